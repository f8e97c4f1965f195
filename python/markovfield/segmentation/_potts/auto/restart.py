"""With the number of classes given: whether a Gaussian pilot has failed, and how to start again."""

from functools import cached_property

import numpy as np

from markovfield.segmentation._common.labels import MAX_CLASSES
from markovfield.segmentation._potts.em import Em
from markovfield.segmentation._potts.solution import Solution, class_distances
from markovfield.segmentation._scene.pixels import Pixels

from .blurred import LIGHT_BLUR, Thresholds, has_smooth_noise, principal_grey
from .count import Peaks

_WHITE = 0.1  # the residual correlation under which Gaussian classes are right
_FAINT = 3  # standard deviations, within which classes need a blur to be told apart


def _misses(pilot: Solution, levels: list[float]) -> bool:
    if pilot.classes.means.shape[1] > 1:
        return False
    errors = np.abs(np.sort(pilot.classes.means[:, 0]) - levels)
    return bool(errors.max() > np.diff(levels).min() / 4)


class Restart:
    """Each way to start again labels the field of `em`."""

    def __init__(self, em: Em) -> None:
        self._em = em

    @cached_property
    def _grey(self) -> Pixels | None:
        """The image as one channel, if thresholds on that can start its classes."""
        pixels = self._em.pixels
        grey, share = principal_grey(pixels, pixels.values)
        return grey if share > 0.9 and pixels.prior_maps is None else None

    @cached_property
    def _thresholds(self) -> Thresholds | None:
        return Thresholds(self._grey, self._em.field, self._em.run) if self._grey else None

    def _is_blurred(self, pilot: Solution) -> bool:
        return pilot.residual_correlation(self._em.pixels) >= _WHITE

    def _as_layers(self) -> bool:
        return bool(self._thresholds and self._thresholds.as_layers(self._em.n_classes))

    def decide(self) -> tuple[Solution | None, float]:
        """The pilot if it stands; else None, and the blur under which the field was labelled."""
        em = self._em
        may_search = not has_smooth_noise(em.pixels)
        pilot = None
        if em.n_classes >= 3 and self._grey:
            # Layers need nothing from the pilot, which on a blurred image creeps on for long.
            pilot = em.solve_unless(self._is_blurred, may_search)
            if pilot is None and self._as_layers():
                return None, LIGHT_BLUR
        pilot = pilot or em.solve(may_search)
        blur = self._after(pilot)
        return (None, blur) if blur else (pilot, 0)

    def _after(self, pilot: Solution) -> float | None:
        k, field, run = pilot.n_classes, self._em.field, self._em.run
        if k == 1:
            return None
        is_blurred = self._is_blurred(pilot)
        is_faint = class_distances(pilot.classes).min(axis=1).max() < _FAINT
        if not (is_blurred or is_faint):
            return None
        if is_blurred and self._as_layers():
            return LIGHT_BLUR
        if is_faint and self._grey:
            peaks = Peaks(self._grey, 1, MAX_CLASSES, run)
            if peaks.choose(k) and (is_blurred or _misses(pilot, peaks.levels)):
                peaks.label(self._grey, field, run)
                return peaks.blur
        # With like variances, no class of the pilot can have taken the halos.
        variances = np.trace(pilot.classes.covariances, axis1=1, axis2=2)
        took_halos = is_blurred and variances.max() > 1.5**2 * variances.min()
        if took_halos and self._thresholds and self._thresholds.about_medians_or_tail(k):
            return LIGHT_BLUR
        field.set_labels(pilot.labels, k)
        return LIGHT_BLUR if is_blurred else None
