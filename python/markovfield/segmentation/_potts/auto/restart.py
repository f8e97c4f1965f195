"""With the number of classes given: whether a Gaussian pilot has failed, and how to start again."""

import numpy as np

from markovfield import _core
from markovfield.segmentation._common.labels import MAX_CLASSES
from markovfield.segmentation._potts.solution import Solution, class_distances
from markovfield.segmentation._scene.pixels import Pixels

from .blurred import LIGHT_BLUR, Thresholds, principal_grey
from .count import Peaks

_WHITE = 0.1  # the residual correlation under which Gaussian classes are right
_FAINT = 3  # standard deviations, within which classes need a blur to be told apart


def _misses(pilot: Solution, levels: list[float]) -> bool:
    if pilot.classes.means.shape[1] > 1:
        return False
    errors = np.abs(np.sort(pilot.classes.means[:, 0]) - levels)
    return bool(errors.max() > np.diff(levels).min() / 4)


def start_anew(pixels: Pixels, field: _core.Field, pilot: Solution, run: _core.Run) -> float | None:
    """If the pilot has failed, label the field, and return the blur that this took."""
    k = pilot.n_classes
    if k == 1:
        return None
    is_blurred = pilot.residual_correlation(pixels) >= _WHITE
    is_faint = class_distances(pilot.classes).min(axis=1).max() < _FAINT
    if not (is_blurred or is_faint):
        return None
    grey, share = principal_grey(pixels, pixels.values)
    if share > 0.9 and pixels.prior_maps is None:
        thresholds = Thresholds(grey, field, run) if is_blurred else None
        if thresholds and thresholds.as_layers(k):
            return LIGHT_BLUR
        if is_faint:
            peaks = Peaks(grey, 1, MAX_CLASSES, run)
            if peaks.choose(k) and (is_blurred or _misses(pilot, peaks.levels)):
                peaks.label(grey, field, run)
                return peaks.blur
        # With like variances, no class of the pilot can have taken the halos.
        variances = np.trace(pilot.classes.covariances, axis1=1, axis2=2)
        is_uneven = variances.max() > 1.5**2 * variances.min()
        if thresholds and is_uneven and thresholds.about_medians_or_tail(k):
            return LIGHT_BLUR
    field.set_labels(pilot.labels, k)
    return LIGHT_BLUR if is_blurred else None
