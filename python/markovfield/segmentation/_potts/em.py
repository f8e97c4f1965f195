"""Mean-field EM for Gaussian classes that each have their own covariance."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from markovfield import _core
from markovfield.segmentation._common.labels import class_order
from markovfield.segmentation._scene.pixels import Pixels

from .search import Search
from .shading import make_shading, unshaded
from .solution import Solution, class_distances
from .start import start_classes


class _Outcome(NamedTuple):
    solution: Solution
    counts: np.ndarray

    @property
    def spread(self) -> float:
        """The mean over pixels of the log determinant of their class's covariance."""
        log_determinants = np.linalg.slogdet(self.solution.classes.covariances)[1]
        return float(np.average(log_determinants, weights=self.counts))


@dataclass(frozen=True)
class Em:
    pixels: Pixels
    field: _core.Field
    n_classes: int
    settings: _core.MixtureSettings
    trusts_maps: bool  # as `start_classes` takes it
    seed: int
    run: _core.Run

    def _start(self, pixels: Pixels) -> _core.Gaussians:
        return start_classes(pixels, self.n_classes, self.seed, self.run, self.trusts_maps)

    def _iterate(self, start: _core.Gaussians, shading: _core.Shading | None = None) -> _Outcome:
        fit = _core.fit_mixture(self.field, start, self.settings, shading)
        gain = shading.gain().reshape(self.pixels.shape) if shading else None
        labels = self.field.labels()
        solution = Solution(
            labels, fit.classes, fit.coupling, fit.trace, fit.converged, fit.log_weights, gain
        )
        return _Outcome(solution, fit.counts)

    def solve(self, may_search: bool = True) -> Solution:
        """It leaves the labels in the field too."""
        first = self._iterate(self._start(self.pixels))
        distances = class_distances(first.solution.classes).min(axis=1)
        twins = distances.min() < 1.25
        splinter = ((first.counts < 0.02 * self.pixels.count) & (distances < 5)).any()
        if self.pixels.prior_maps is not None or not may_search or not (twins or splinter):
            return first.solution
        # k-means may have halved a large or wide class and missed another, which the search finds.
        found = Search(self.n_classes, max_rounds=4).solve(self.pixels, self.seed, self.run)
        if found.n_classes < self.n_classes:
            return first.solution
        order = class_order(found.classes.means)
        rival = self._iterate(
            _core.Gaussians(found.classes.means[order], found.classes.covariances[order])
        )
        best = rival if twins or rival.spread < first.spread else first
        self.field.set_labels(best.solution.labels, self.n_classes)
        return best.solution

    def solve_shaded(self, degree: int) -> Solution:
        """From a flat gain, EM sticks if the shading spans the gap between classes. A gain from
        local differences is misled by smooth anatomy, so it must give clearly tighter classes."""

        def iterate(from_differences: bool) -> _Outcome:
            shading = make_shading(self.field, self.pixels, degree)
            if from_differences:
                shading.start_from_differences()
            return self._iterate(self._start(unshaded(self.pixels, shading.gain())), shading)

        flat = iterate(from_differences=False)
        rival = iterate(from_differences=True)
        return rival.solution if rival.spread < flat.spread - 0.1 else flat.solution
