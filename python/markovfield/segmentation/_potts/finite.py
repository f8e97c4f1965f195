"""A finite Gaussian mixture under a Potts prior (Subakan)."""

import dataclasses
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from markovfield import _core
from markovfield._base import checks
from markovfield._base.errors import InputError, warn
from markovfield._base.result import settle
from markovfield._base.storage import storable
from markovfield.segmentation._common.labels import MAX_CLASSES
from markovfield.segmentation._field.lattice import lattice_image, measure_noise
from markovfield.segmentation._field.model import Chains, FieldModel
from markovfield.segmentation._field.priors import Prior, conjugate_prior
from markovfield.segmentation._scene.pixels import Pixels, prepare
from markovfield.segmentation._scene.scene import Scene

from .infinite import InfinitePottsMixture
from .result import PottsSegmentation, bytes_per_pixel, set_prior_maps, shading_settings, unshaded
from .sampling import check_shared, fit_by_sampling
from .start import start_classes


def _nearest_distances(fit: dict[str, Any]) -> np.ndarray:
    """From each class to the nearest other, in the standard deviations of the narrower one."""
    means = fit["means"]
    gaps = (means[:, None] - means).swapaxes(1, 2)
    squares = (gaps * np.linalg.solve(fit["covariances"], gaps)).sum(axis=1)
    np.fill_diagonal(squares, np.inf)
    return np.sqrt(np.abs(np.maximum(squares, squares.T)).min(axis=1))


def _spread(fit: dict[str, Any]) -> float:
    """The mean over pixels of the log determinant of their class's covariance."""
    return float(np.average(np.linalg.slogdet(fit["covariances"])[1], weights=fit["counts"]))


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
        degree = (
            3 * int(self.shading) if isinstance(self.shading, bool | np.bool_) else self.shading
        )
        settle(
            self,
            n_classes=checks.integer("n_classes", self.n_classes, 1, MAX_CLASSES),
            shading=checks.integer("shading", degree, 0, 8),
            prior_weight=checks.number("prior_weight", self.prior_weight, 0, 1e6),
        )
        if self.shading and self.method != "em":
            raise InputError('shading needs method="em"')

    def _em(
        self,
        pixels: Pixels,
        image: _core.LatticeImage,
        start: _core.Gaussians,
        shading: _core.Shading | None = None,
    ) -> dict[str, Any]:
        given = None if isinstance(self.coupling, str) else self.coupling
        limits = (self.max_iter, self.tol) if self.method == "em" else (30, 1e-3)
        settings = _core.MixtureSettings(given, *limits, pixels.scaling.floor.tolist())
        return image.fit_mixture(start, settings, shading) | {"labels": image.labels()}

    def _plain_em(
        self, pixels: Pixels, image: _core.LatticeImage, seed: int, run: _core.Run
    ) -> dict[str, Any]:
        fit = self._em(pixels, image, start_classes(pixels, self.n_classes, seed, run))
        distances = _nearest_distances(fit)
        twins = distances.min() < 1.25
        splinter = ((fit["counts"] < 0.02 * pixels.count) & (distances < 5)).any()
        if pixels.prior_maps is not None or not (twins or splinter):
            return fit
        # k-means may have halved a large or wide class and missed another, which the search finds.
        found = InfinitePottsMixture(max_classes=self.n_classes, max_iter=4)._search(
            pixels, seed, run
        )
        if found.n_classes < self.n_classes:
            return fit
        start = _core.Gaussians(*pixels.scaling.standardise(found.means, found.covariances))
        rival = self._em(pixels, image, start)
        fit = rival if twins or _spread(rival) < _spread(fit) else fit
        image.set_labels(fit["labels"], self.n_classes)
        return fit

    def _shaded_em(
        self, pixels: Pixels, image: _core.LatticeImage, seed: int, run: _core.Run
    ) -> dict[str, Any]:
        """From a flat gain, EM sticks if the shading spans the gap between classes. A gain from
        local differences is misled by smooth anatomy, so it must give clearly tighter classes."""
        fits = []
        for flat in True, False:
            shading = _core.Shading(image, *shading_settings(pixels, self.shading))
            if not flat:
                shading.start_from_differences()
            corrected = dataclasses.replace(pixels, values=unshaded(pixels, shading.gain()))
            fit = self._em(
                pixels, image, start_classes(corrected, self.n_classes, seed, run), shading
            )
            fits.append(fit | {"shading": shading.gain().reshape(pixels.shape)})
        return fits[int(_spread(fits[1]) < _spread(fits[0]) - 0.1)]

    def _target(self, pixels: Pixels, coupling: float) -> _core.Target:
        prior = conjugate_prior(self.prior, pixels.scaling, measure_noise(pixels))
        return _core.Target(prior, coupling, self.alpha, self.n_classes, infinite=False)

    def _fit(self, scene: Scene, seed: int, run: _core.Run) -> PottsSegmentation:
        if scene.prior_maps is not None and self.method != "em":
            raise InputError('prior_maps need method="em"')
        pixels = prepare(scene, self.despeckle, np.float32, bytes_per_pixel(self.n_classes), run)
        pixels.sample(self.n_classes, size=512)  # refuses too few distinct values
        image = lattice_image(pixels, self.neighborhood, run)
        set_prior_maps(image, pixels.prior_maps, self.prior_weight)
        fit = (self._shaded_em if self.shading else self._plain_em)(pixels, image, seed, run)
        if self.method == "em":
            return PottsSegmentation._sorted(
                pixels,
                fit["labels"],
                fit,
                model=self,
                coupling=fit["coupling"],
                shading=fit.get("shading"),
                _log_weights=fit["log_weights"],
            )
        result = fit_by_sampling(self, pixels, image, fit["coupling"], seed, run)
        if result.n_classes < self.n_classes:
            warn(
                f'the sampler kept {result.n_classes} of {self.n_classes} classes; try method="em"'
            )
        return result

    def _sample(self, scene: Scene, chains: Chains, run: _core.Run) -> dict[str, Any]:
        pixels = prepare(scene, False, np.float32, bytes_per_pixel(self.n_classes), run)
        image = lattice_image(pixels, self.neighborhood, run)
        fits = [self._plain_em(pixels, image, start_seed, run) for start_seed in chains.start_seeds]
        target, starts = self._target(pixels, fits[0]["coupling"]), [fit["labels"] for fit in fits]
        return image.sample(target, self.method == "collapsed", np.stack(starts), *chains.schedule)
