"""The search for Gaussian classes of unknown number."""

import math
from dataclasses import dataclass

from markovfield import _core
from markovfield.segmentation._field.lattice import make_field, measure_noise, relative_sides
from markovfield.segmentation._field.priors import Prior, conjugate_prior
from markovfield.segmentation._scene.pixels import Pixels

from .solution import Solution


@dataclass(frozen=True)
class Search:
    max_classes: int
    max_rounds: int
    coupling: float = 2.0
    alpha: float = 1.0
    prior: Prior | None = None
    coarseness: float = 1.0
    tol: float = 3e-3
    neighborhood: str = "axial"

    def solve(self, pixels: Pixels, seed: int, run: _core.Run) -> Solution:
        noise = measure_noise(pixels)
        # About 2.3 standard deviations from the class mean, where a normal class loses little.
        margin = 1.5 * noise
        values = _core.clip_to_neighbours(pixels.values, pixels.mask, margin.tolist(), run)
        field = make_field(pixels, self.neighborhood, run, values)
        settings = _core.SearchSettings(
            prior=conjugate_prior(self.prior, pixels.scaling, noise),
            coupling=self.coupling,
            class_cost=10 - math.log(self.alpha),
            coarseness=self.coarseness,
            max_classes=self.max_classes,
            max_rounds=self.max_rounds,
            tolerance=self.tol,
            # Less noise needs less blur, which keeps narrow classes apart.
            sigma=(min(2.0, 10 * noise.max()) / relative_sides(pixels)).tolist(),
        )
        fit = _core.search_classes(field, settings, seed)
        return Solution(
            field.labels(),
            fit.classes,
            self.coupling,
            fit.trace,
            fit.converged,
            power=1 / self.coarseness,
            clip_margin=margin,
        )
