"""The number of classes in a blurred image: the peaks in the histogram of its flat pixels."""

import math
from itertools import pairwise

import numpy as np

from markovfield import _core
from markovfield.segmentation._common.labels import class_order, count_labels
from markovfield.segmentation._field.lattice import labelled_field, relative_sides, total_weight
from markovfield.segmentation._potts.solution import Solution, class_distances
from markovfield.segmentation._scene.pixels import Pixels

from .blurred import blurred_values

_BLURS = (0.7, 1.4, 2.8)
_LAST_BLUR = 4.0
_LENIENCY = 0.6  # on the strength that a peak needs, where noise hides much of the structure


def _strength(peak: _core.Peak) -> float:
    """The greatest coarseness at which it counts: it must be beyond chance, and plain to see."""
    significance = (math.sqrt(peak.height) - math.sqrt(peak.valley)) / 0.25
    depth = math.log(peak.valley / peak.height, 0.8) if peak.valley else math.inf
    return min(significance, depth)


class Peaks:
    """Those of a grey image, at the least blur that shows the most of them."""

    def __init__(self, grey: Pixels, coarseness: float, most: int, run: _core.Run) -> None:
        self._coarseness = coarseness
        sides = relative_sides(grey).tolist()
        # Whole-numbered values would each make a peak. This is up to about their step.
        resolution = 3 * math.sqrt(grey.scaling.floor.max())

        def histogram(sigma: float) -> _core.FlatHistogram:
            return _core.flat_histogram(grey.values, grey.mask, sigma, sides, resolution, run)

        self._histograms = {sigma: histogram(sigma) for sigma in _BLURS}
        self._coarse = self._histograms[_BLURS[-1]]
        if self._is_noisy(self._coarse):
            self._histograms[_LAST_BLUR] = histogram(_LAST_BLUR)
        found = {sigma: self._strong(histogram) for sigma, histogram in self._histograms.items()}
        self.blur = max(found, key=lambda sigma: len(found[sigma]))
        self._peaks = found[self.blur][:most]

    @staticmethod
    def _is_noisy(histogram: _core.FlatHistogram) -> bool:
        """Whether there is structure, and noise still hides much of it."""
        return 1.25 < histogram.contrast < 6 and histogram.independent_samples > 30

    def _strong(self, histogram: _core.FlatHistogram) -> list[_core.Peak]:
        least = self._coarseness * (_LENIENCY if self._is_noisy(self._coarse) else 1)
        strong = [peak for peak in histogram.peaks if _strength(peak) > least]
        return sorted(strong, key=_strength, reverse=True)

    @property
    def are_unreliable(self) -> bool:
        """In a tiny image or a sparse mask, too few pixels have all their neighbours."""
        return self._histograms[_BLURS[0]].independent_samples < 10

    @property
    def n_firm(self) -> int:
        """How many are clear enough to overrule a search that looks right."""
        return sum(_strength(peak) > 1.25 * self._coarseness for peak in self._peaks)

    def choose(self, n_classes: int) -> bool:
        """Keep the peaks that plainly stand for so many classes, if there are such."""
        tallest = max((peak.height for peak in self._peaks), default=0)
        major = [peak for peak in self._peaks if peak.height > 0.02 * tallest]
        if n_classes == 2 and len(major) == 1 < len(self._peaks):  # rare objects on a background
            self._peaks = sorted(self._peaks, key=_strength)[-2:]
            return True
        return len(major) == len(self._peaks) == n_classes

    @property
    def levels(self) -> list[float]:
        return sorted(peak.level for peak in self._peaks)

    @property
    def hide_classes(self) -> bool:
        """Whether a histogram with one peak is yet more than noise: it is far from normal, and
        wider than the noise between neighbours explains."""
        coarse = self._coarse
        if self._is_noisy(coarse) and coarse.excess_kurtosis < -0.4 * self._coarseness:
            return True
        for histogram in self._histograms.values():
            chance = 3 * math.sqrt(6 / max(histogram.independent_samples, 1e-9))
            # Many noises have a bright tail too, but theirs fades with the blur.
            skewness = abs(histogram.skewness) if coarse.contrast > 1.5 else -histogram.skewness
            if skewness > self._coarseness * max(0.25, chance) and histogram.contrast > 1.5:
                return True
        return False

    def label(self, grey: Pixels, field: _core.Field, run: _core.Run) -> None:
        """Each pixel by the nearest peak."""
        midpoints = [(low + high) / 2 for low, high in pairwise(self.levels)]
        field.label_by_thresholds(blurred_values(grey, self.blur, run), midpoints)


def _has_false_class(solution: Solution, pixels: Pixels, run: _core.Run) -> bool:
    """Whether a class is only a rim between a darker and a brighter one, or only specks."""
    n = solution.n_classes
    field = labelled_field(pixels, solution.labels, n, run)
    order = class_order(solution.classes.means)
    contacts = field.contacts(n)[np.ix_(order, order)]
    unlike = contacts.sum(axis=1)
    pairs = count_labels(solution.labels, n)[order] * total_weight(pixels, "axial")
    both_sides = np.minimum(np.tril(contacts).sum(axis=1), np.triu(contacts).sum(axis=1))
    is_rim = (unlike > 0.2 * pairs) & (both_sides > 0.2 * unlike)
    return bool((is_rim | (unlike > 0.6 * pairs)).any())


def is_sound(found: Solution, peaks: Peaks, pixels: Pixels, run: _core.Run) -> bool:
    """Whether the Gaussian search's answer is right: its residuals are white, its classes are
    real, and it has missed no peak that noise could have hidden from it."""
    is_clean = found.n_classes > 1 and class_distances(found.classes).min() > 6
    return (
        (is_clean or found.n_classes >= peaks.n_firm)
        and found.residual_correlation(pixels) < 0.05
        and not _has_false_class(found, pixels, run)
    )
