"""A Gaussian mixture with an unknown number of classes, under a Potts prior (Subakan)."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from markovfield import _core
from markovfield._base import checks
from markovfield._base.result import settle
from markovfield._base.storage import storable
from markovfield.segmentation._common.labels import MAX_CLASSES
from markovfield.segmentation._field.lattice import make_field, measure_noise, relative_sides
from markovfield.segmentation._field.model import FieldModel, Schedule
from markovfield.segmentation._field.priors import Prior, conjugate_prior
from markovfield.segmentation._scene.pixels import Pixels, prepare
from markovfield.segmentation._scene.scene import Scene

from .result import PottsSegmentation, bytes_per_pixel
from .sampling import check_shared, fit_by_sampling
from .start import start_classes


@storable("segmentation.InfinitePottsMixture")
@dataclass(frozen=True)
class InfinitePottsMixture(FieldModel[PottsSegmentation]):
    """Gaussian classes of unknown number, under a prior that neighbours agree.

    The default method searches for labels that maximise

        sum over classes of (log marginal likelihood / coarseness + log alpha - 10)
        - 0.7 coupling unequal pairs,

    then merges classes whose means are within sqrt(coarseness) standard deviations. It first pulls
    in pixels that stand out from all around them, so that heavy tails do not become classes.
    The paper's sampler, and `sample`, draw labels z from

        Chinese restaurant(z; alpha) exp(-coupling unequal pairs) marginal likelihoods,

    which prefers too few classes unless they are well apart.

    Parameters
    ----------
    coupling : float
        The cost in nats of one pair of unequal neighbours.
    alpha : float
        The Chinese restaurant's concentration.
    prior : NormalGamma or NormalInverseWishart or KnownVariance, optional
        The prior on a class. By default a weak one, from the image's noise.
    max_classes : int
        The most classes.
    method : {"search", "collapsed"}
        The search, or the paper's collapsed Gibbs sampler from two classes.
    coarseness : float
        Higher values give fewer classes and smoother regions. Try 2 to 4 on real images.
    max_iter : int
        The most rounds of the search, or sweeps of the sampler.
    tol : float
        The search stops when a round changes the class sizes by less than this share of the
        pixels; the sampler, when a sweep adds less to the log posterior of a pixel.
    neighborhood, despeckle
        As for `PottsMixture`.
    """

    coupling: float = 2.0
    alpha: float = 1.0
    prior: Prior | None = None
    max_classes: int = 32
    method: str = "search"
    coarseness: float = 1.0
    max_iter: int = 200
    tol: float = 3e-3
    neighborhood: str = "axial"
    despeckle: bool = True

    _guides: ClassVar[tuple[str, ...]] = ("edge_weights",)
    shading: ClassVar[int] = 0  # these two are settings of the finite mixture only
    prior_weight: ClassVar[float] = 1.0

    def __post_init__(self) -> None:
        check_shared(self)
        checks.choice("method", self.method, ("search", "collapsed"))
        settle(
            self,
            coupling=checks.number("coupling", self.coupling, 0, 1e6),
            max_classes=checks.integer("max_classes", self.max_classes, 1, MAX_CLASSES),
            coarseness=checks.number("coarseness", self.coarseness, 0.01, 1000),
        )

    def _target(self, pixels: Pixels, coupling: float) -> _core.Target:
        prior = conjugate_prior(self.prior, pixels.scaling, measure_noise(pixels))
        return _core.Target(prior, coupling, self.alpha, self.max_classes, infinite=True)

    def _search(self, pixels: Pixels, seed: int, run: _core.Run) -> PottsSegmentation:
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
            max_rounds=self.max_iter,
            tolerance=self.tol,
            # Less noise needs less blur, which keeps narrow classes apart.
            sigma=(min(2.0, 10 * noise.max()) / relative_sides(pixels)).tolist(),
        )
        fit = _core.search_classes(field, settings, seed)
        return PottsSegmentation._sorted(
            pixels,
            field.labels(),
            fit.classes,
            trace=fit.trace,
            converged=fit.converged,
            model=self,
            coupling=self.coupling,
            _power=1 / self.coarseness,
            _clip_margin=margin,
        )

    def _start(self, pixels: Pixels, field: _core.Field, seed: int, run: _core.Run) -> np.ndarray:
        if self.method == "search":
            return self._search(pixels, seed, run).labels.ravel()
        two = start_classes(pixels, min(2, self.max_classes), seed, run)
        field.icm(_core.Potential(two, 0, 1, []))
        return field.labels()

    def _fit(self, scene: Scene, seed: int, run: _core.Run) -> PottsSegmentation:
        pixels = prepare(scene, self.despeckle, np.float32, bytes_per_pixel(16), run)
        if self.method == "search":
            return self._search(pixels, seed, run)
        field = make_field(pixels, self.neighborhood, run)
        self._start(pixels, field, seed, run)
        return fit_by_sampling(self, pixels, field, self.coupling, seed, run)

    def _sample(
        self, scene: Scene, start_seeds: list[int], schedule: Schedule, run: _core.Run
    ) -> _core.Draws:
        pixels = prepare(scene, False, np.float32, bytes_per_pixel(16), run)
        field = make_field(pixels, self.neighborhood, run)
        starts = np.stack(
            [self._start(pixels, field, start_seed, run) for start_seed in start_seeds]
        )
        return _core.sample_mixture(
            field, self._target(pixels, self.coupling), True, starts, *schedule
        )
