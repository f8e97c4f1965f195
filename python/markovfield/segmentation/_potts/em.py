"""Mean-field EM for Gaussian classes that each have their own covariance."""

from collections.abc import Callable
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

    @property
    def has_twins(self) -> bool:
        return bool(class_distances(self.solution.classes).min() < 1.25)

    @property
    def is_suspect(self) -> bool:
        """Whether two classes are alike, or a small one is a splinter of another."""
        is_near = class_distances(self.solution.classes).min(axis=1) < 5
        is_small = self.counts < 0.02 * self.counts.sum()
        return self.has_twins or bool((is_near & is_small).any())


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

    def _outcome(self, fit: _core.MixtureFit, gain: np.ndarray | None = None) -> _Outcome:
        labels = self.field.labels()
        solution = Solution(
            labels, fit.classes, fit.coupling, fit.trace, fit.converged, fit.log_weights, gain
        )
        return _Outcome(solution, fit.counts)

    def _iterate(self, start: _core.Gaussians, shading: _core.Shading | None = None) -> _Outcome:
        fit = _core.fit_mixture(self.field, start, self.settings, shading)
        return self._outcome(fit, shading.gain().reshape(self.pixels.shape) if shading else None)

    def solve(self, may_search: bool = True) -> Solution:
        """It leaves the labels in the field too."""
        return self._mended(self._iterate(self._start(self.pixels)), may_search)

    def solve_unless(
        self, is_futile: Callable[[Solution], bool], may_search: bool
    ) -> Solution | None:
        """As `solve`, but None if the first few iterations show that there is no use in more."""
        gave_up = False

        def gives_up(fit: _core.MixtureFit) -> bool:
            nonlocal gave_up
            early = self._outcome(fit)
            gave_up = not (may_search and early.is_suspect) and is_futile(early.solution)
            return gave_up

        fit = _core.fit_mixture(self.field, self._start(self.pixels), self.settings, None, gives_up)
        return None if gave_up else self._mended(self._outcome(fit), may_search)

    def _mended(self, first: _Outcome, may_search: bool) -> Solution:
        if self.pixels.prior_maps is not None or not may_search or not first.is_suspect:
            return first.solution
        # k-means may have halved a large or wide class and missed another, which the search finds.
        found = Search(self.n_classes, max_rounds=4).solve(self.pixels, self.seed, self.run)
        if found.n_classes < self.n_classes:
            return first.solution
        order = class_order(found.classes.means)
        rival = self._iterate(
            _core.Gaussians(found.classes.means[order], found.classes.covariances[order])
        )
        best = rival if first.has_twins or rival.spread < first.spread else first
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
