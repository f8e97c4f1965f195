"""A finite Gaussian mixture under a Potts prior (Subakan)."""

import dataclasses
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from markovfield import _core
from markovfield._base import checks
from markovfield._base.errors import InputError, warn
from markovfield._base.result import settle
from markovfield._base.storage import storable
from markovfield.segmentation._common.labels import MAX_CLASSES
from markovfield.segmentation._field.lattice import make_field, measure_noise
from markovfield.segmentation._field.model import FieldModel, Schedule
from markovfield.segmentation._field.priors import Prior, conjugate_prior
from markovfield.segmentation._scene.pixels import Pixels, prepare
from markovfield.segmentation._scene.scene import Scene

from .infinite import InfinitePottsMixture
from .result import PottsSegmentation, bytes_per_pixel, set_prior_maps, shading_settings, unshaded
from .sampling import check_shared, fit_by_sampling
from .start import start_classes


class _Solution(NamedTuple):
    """Where one run of EM ended."""

    fit: _core.MixtureFit
    labels: np.ndarray
    gain: np.ndarray | None

    @property
    def spread(self) -> float:
        """The mean over pixels of the log determinant of their class's covariance."""
        log_determinants = np.linalg.slogdet(self.fit.classes.covariances)[1]
        return float(np.average(log_determinants, weights=self.fit.counts))


def _nearest_distances(classes: _core.Gaussians) -> np.ndarray:
    """From each class to the nearest other, in the standard deviations of the narrower one."""
    gaps = (classes.means[:, None] - classes.means).swapaxes(1, 2)
    squares = (gaps * np.linalg.solve(classes.covariances, gaps)).sum(axis=1)
    np.fill_diagonal(squares, np.inf)
    return np.sqrt(np.abs(np.maximum(squares, squares.T)).min(axis=1))


@storable("segmentation.PottsMixture")
@dataclass(frozen=True)
class PottsMixture(FieldModel[PottsSegmentation]):
    """A given number of Gaussian classes, under a prior that neighbours agree.

    The default method maximises the mean-field bound on the likelihood.
    The two samplers, and `sample`, draw labels z from

        Dirichlet-multinomial(z; alpha / K) exp(-coupling unequal pairs) marginal likelihoods.

    Parameters
    ----------
    n_classes : int
        The number of classes, K.
    coupling : float or "auto"
        The cost in nats of one pair of unequal neighbours. "auto" is estimated by
        pseudolikelihood during EM; the samplers hold it at that estimate.
    method : {"em", "gibbs", "collapsed"}
        Mean-field EM, or the paper's regular or collapsed Gibbs sampler. `sample` is collapsed
        under "collapsed" and regular otherwise.
    max_iter : int
        The most iterations or sweeps.
    tol : float
        EM stops when an iteration moves less than this share of all probability; a sampler, when
        a sweep adds less to the log posterior of a pixel. With 0, all `max_iter` run.
    neighborhood : {"axial", "full"}
        4 or 8 neighbours in a picture; 6 or 26 in a volume.
    shading : bool or int
        Also fit a smooth gain that multiplies the image: a polynomial of this total degree,
        or 3 for True. EM only.
    prior_weight : float
        The power to which `prior_maps` are raised. EM only.
    alpha : float
        The samplers' total Dirichlet concentration.
    prior : NormalGamma or NormalInverseWishart or KnownVariance, optional
        The samplers' prior on a class. By default a weak one, from the image's noise.
    despeckle : bool
        Replace a few lone, extreme pixels by their neighbours' median, with a warning.
    """

    n_classes: int
    coupling: float | str = "auto"
    method: str = "em"
    max_iter: int = 300
    tol: float = 4e-3
    neighborhood: str = "axial"
    shading: bool | int = False
    prior_weight: float = 1.0
    alpha: float = 1.0
    prior: Prior | None = None
    despeckle: bool = True

    _guides: ClassVar[tuple[str, ...]] = ("edge_weights", "prior_maps")

    def __post_init__(self) -> None:
        check_shared(self)
        checks.choice("method", self.method, ("em", "gibbs", "collapsed"))
        if not (isinstance(self.coupling, str) and self.coupling == "auto"):
            settle(self, coupling=checks.number("coupling", self.coupling, 0, 1e6))
        degree = self.shading
        if isinstance(degree, bool | np.bool_):
            degree = 3 if degree else 0
        settle(
            self,
            n_classes=checks.integer("n_classes", self.n_classes, 1, MAX_CLASSES),
            shading=checks.integer("shading", degree, 0, 8),
            prior_weight=checks.number("prior_weight", self.prior_weight, 0, 1e6),
        )
        if self.shading and self.method != "em":
            raise InputError('shading needs method="em"')

    def _check_tileable(self) -> None:
        if self.shading:
            raise InputError(
                "a shading field spans the whole image, so it cannot be fitted in tiles"
            )

    def _em(
        self,
        pixels: Pixels,
        field: _core.Field,
        start: _core.Gaussians,
        shading: _core.Shading | None = None,
    ) -> _Solution:
        given = None if isinstance(self.coupling, str) else self.coupling
        limits = (self.max_iter, self.tol) if self.method == "em" else (30, 1e-3)
        settings = _core.MixtureSettings(given, *limits, pixels.scaling.floor.tolist())
        fit = _core.fit_mixture(field, start, settings, shading)
        gain = shading.gain().reshape(pixels.shape) if shading else None
        return _Solution(fit, field.labels(), gain)

    def _plain_em(self, pixels: Pixels, field: _core.Field, seed: int, run: _core.Run) -> _Solution:
        first = self._em(pixels, field, start_classes(pixels, self.n_classes, seed, run))
        distances = _nearest_distances(first.fit.classes)
        twins = distances.min() < 1.25
        splinter = ((first.fit.counts < 0.02 * pixels.count) & (distances < 5)).any()
        if pixels.prior_maps is not None or not (twins or splinter):
            return first
        # k-means may have halved a large or wide class and missed another, which the search finds.
        found = InfinitePottsMixture(max_classes=self.n_classes, max_iter=4)._search(
            pixels, seed, run
        )
        if found.n_classes < self.n_classes:
            return first
        start = _core.Gaussians(*pixels.scaling.standardise(found.means, found.covariances))
        rival = self._em(pixels, field, start)
        best = rival if twins or rival.spread < first.spread else first
        field.set_labels(best.labels, self.n_classes)
        return best

    def _shaded_em(
        self, pixels: Pixels, field: _core.Field, seed: int, run: _core.Run
    ) -> _Solution:
        """From a flat gain, EM sticks if the shading spans the gap between classes. A gain from
        local differences is misled by smooth anatomy, so it must give clearly tighter classes."""

        def solve(flat: bool) -> _Solution:
            shading = _core.Shading(field, *shading_settings(pixels, self.shading))
            if not flat:
                shading.start_from_differences()
            corrected = dataclasses.replace(pixels, values=unshaded(pixels, shading.gain()))
            start = start_classes(corrected, self.n_classes, seed, run)
            return self._em(pixels, field, start, shading)

        from_flat = solve(flat=True)
        from_differences = solve(flat=False)
        return from_differences if from_differences.spread < from_flat.spread - 0.1 else from_flat

    def _target(self, pixels: Pixels, coupling: float) -> _core.Target:
        prior = conjugate_prior(self.prior, pixels.scaling, measure_noise(pixels))
        return _core.Target(prior, coupling, self.alpha, self.n_classes, infinite=False)

    def _fit(self, scene: Scene, seed: int, run: _core.Run) -> PottsSegmentation:
        if scene.prior_maps is not None and self.method != "em":
            raise InputError('prior_maps need method="em"')
        pixels = prepare(scene, self.despeckle, np.float32, bytes_per_pixel(self.n_classes), run)
        pixels.check_distinct(self.n_classes)
        field = make_field(pixels, self.neighborhood, run)
        set_prior_maps(field, pixels.prior_maps, self.prior_weight)
        solve = self._shaded_em if self.shading else self._plain_em
        fit, labels, gain = solve(pixels, field, seed, run)
        if self.method == "em":
            return PottsSegmentation._sorted(
                pixels,
                labels,
                fit.classes,
                trace=fit.trace,
                converged=fit.converged,
                model=self,
                coupling=fit.coupling,
                shading=gain,
                _log_weights=fit.log_weights,
            )
        result = fit_by_sampling(self, pixels, field, fit.coupling, seed, run)
        if result.n_classes < self.n_classes:
            warn(
                f'the sampler kept {result.n_classes} of {self.n_classes} classes; try method="em"'
            )
        return result

    def _sample(
        self, scene: Scene, start_seeds: list[int], schedule: Schedule, run: _core.Run
    ) -> _core.Draws:
        pixels = prepare(scene, False, np.float32, bytes_per_pixel(self.n_classes), run)
        field = make_field(pixels, self.neighborhood, run)
        solutions = [self._plain_em(pixels, field, seed, run) for seed in start_seeds]
        target = self._target(pixels, solutions[0].fit.coupling)
        starts = np.stack([solution.labels for solution in solutions])
        return _core.sample_mixture(field, target, self.method == "collapsed", starts, *schedule)
