"""Segmentation by reversible jumps between numbers of classes (Kato 2008)."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from markovfield import _core
from markovfield._base import checks
from markovfield._base.errors import InputError
from markovfield._base.result import settle
from markovfield._base.run import Progress, running, seed_from
from markovfield._base.storage import storable
from markovfield._formats.images.image import ChannelAxis
from markovfield.segmentation._common.labels import MAX_CLASSES, class_order, renumbered
from markovfield.segmentation._field.lattice import lattice_image, measure_noise, total_weight
from markovfield.segmentation._field.model import Chains, FieldModel
from markovfield.segmentation._field.priors import (
    KnownVariance,
    Prior,
    check_prior,
    conjugate_prior,
)
from markovfield.segmentation._scene.pixels import Pixels
from markovfield.segmentation._scene.scene import Scene, checked_scene
from markovfield.segmentation.metrics import boundary_map

from .features import Features
from .result import Guide, JumpSegmentation, guided_lattice, halved_axes, prepare_for_jumps


@storable("segmentation.ReversibleJump")
@dataclass(frozen=True)
class ReversibleJump(FieldModel[JumpSegmentation]):
    """Gaussian classes of colour that split and merge until their number fits the image.

    The default method is an annealed optimiser. It lowers a tempered negative log-likelihood, plus
    the contrast-weighted length of the boundaries, plus a cost for each class.
    `sample` is exact reversible-jump MCMC on

        uniform(class count) Dirichlet(weights; alpha) prior(classes)
        product over pixels of (weight density) exp(-coupling unequal axial pairs),

    where the last factor is left unnormalised, and a class may be empty.

    Parameters
    ----------
    detail : float
        From about 0.3 (coarse) to 3 (fine); it multiplies the weight of the data. "guided" only.
    color_space : {"lab", "luv", "lhs", None}
        What RGB pictures are converted to. They must span their type's range if unsigned, or
        [0, 1] if float. Grey and multispectral images and volumes are never converted.
    method : {"guided", "kato"}
        "kato" is the paper's annealer; it uses LHS unless `color_space` is "luv" or None.
    min_classes, max_classes : int
        Bounds on the number of classes.
    coupling : float, optional
        The cost in nats of one pair of unequal axial neighbours. By default about 2 for "guided"
        on a picture, 5 for "kato", and 2 for `sample`.
    n_sweeps : int, optional
        The length of the annealing schedule: by default 24 for "guided" and 200 for "kato".
    alpha : float
        For `sample`: the Dirichlet concentration of each weight.
    prior : NormalGamma or NormalInverseWishart, optional
        For `sample`, in the image's own units, so it turns colour conversion off there.
        By default a weak one, from the image's noise.
    despeckle : bool
        Replace a few lone, extreme pixels by their neighbours' median, with a warning.
    """

    detail: float = 1.0
    color_space: str | None = "lab"
    method: str = "guided"
    min_classes: int = 1
    max_classes: int = 50
    coupling: float | None = None
    n_sweeps: int | None = None
    alpha: float = 1.0
    prior: Prior | None = None
    despeckle: bool = True

    def __post_init__(self) -> None:
        checks.choice("color_space", self.color_space, ("lab", "luv", "lhs", None))
        checks.choice("method", self.method, ("guided", "kato"))
        check_prior(self.prior)
        if isinstance(self.prior, KnownVariance):
            raise InputError("splits change covariances, so the prior cannot be a KnownVariance")
        most = checks.integer("max_classes", self.max_classes, 1, MAX_CLASSES)
        settle(
            self,
            detail=checks.number("detail", self.detail, 1e-3, 1e3),
            max_classes=most,
            min_classes=checks.integer("min_classes", self.min_classes, 1, most),
            alpha=checks.number("alpha", self.alpha, 1e-3, 1e6),
        )
        if self.coupling is not None:
            settle(self, coupling=checks.number("coupling", self.coupling, 0, 1e6))
        if self.n_sweeps is not None:
            settle(self, n_sweeps=checks.integer("n_sweeps", self.n_sweeps))

    @property
    def _bounds(self) -> _core.Bounds:
        return _core.Bounds(self.min_classes, self.max_classes)

    def _coupling(self, pixels: Pixels) -> float:
        if self.coupling is not None:
            return self.coupling
        # Guided: a pixel unlike all its neighbours pays 14 nats where there is no contrast.
        return 5.0 if self.method == "kato" else 14.1 / total_weight(pixels, "full")

    def _settings(self, pixels: Pixels, factor: float = 1.0) -> _core.GuidedSettings:
        return _core.GuidedSettings(
            factor * self.detail, self._coupling(pixels), self._bounds, self.n_sweeps or 24
        )

    def _fit(self, scene: Scene, seed: int, run: _core.Run) -> JumpSegmentation:
        pixels = prepare_for_jumps(scene, self.despeckle, run)
        if self.min_classes > 1:
            pixels.sample(self.min_classes)  # refuses too few distinct values
        if self.method == "kato":
            space = "lhs" if self.color_space == "lab" else self.color_space
            features = Features.choose(scene, pixels, space, textured=False, offset=0.45)
            image = lattice_image(pixels, "axial", run, features.of(pixels, run))
            fit = _core.fit_kato(
                image, self._coupling(pixels), self._bounds, self.n_sweeps or 200, seed
            )
            guide = None
        else:
            features = Features.choose(scene, pixels, self.color_space, textured=True)
            halved = halved_axes(pixels)
            image, pyramid = guided_lattice(pixels, features, halved, (0, 0), run)
            fit = _core.fit_guided(image, pyramid, self._settings(pixels), seed)
            guide = Guide(fit["power"], fit["least_size"], pyramid.contrast(), halved)

        labels = image.labels()
        own = _core.fit_classes(
            pixels.values, labels, len(fit["means"]), pixels.scaling.floor.tolist(), run
        )
        order = class_order(own["means"])
        order = order[own["counts"][order] > 0]
        means, covariances = pixels.scaling.restore(own["means"][order], own["covariances"][order])
        return JumpSegmentation(
            model=self,
            labels=renumbered(labels, order).reshape(pixels.shape),
            means=means,
            covariances=covariances,
            trace=fit["trace"],
            converged=bool(np.ptp(fit["class_trace"][-3:]) == 0),
            _pixels=pixels,
            class_trace=fit["class_trace"],
            coupling=self._coupling(pixels),
            _features=features,
            _feature_means=fit["means"][order],
            _feature_covariances=fit["covariances"][order],
            _log_weights=None if guide else np.log(fit["weights"][order]),
            _guide=guide,
        )

    def _guided_chains(
        self, scene: Scene, pixels: Pixels, factors: Any, seed: int, run: _core.Run
    ) -> np.ndarray:
        features = Features.choose(scene, pixels, self.color_space, textured=True)
        image, pyramid = guided_lattice(pixels, features, halved_axes(pixels), (0, 0), run)
        return _core.guided_chains(
            image, pyramid, [self._settings(pixels, f) for f in factors], seed
        )

    def boundaries(
        self,
        image: Any,
        mask: Any = None,
        *,
        n_chains: int = 24,
        channel_axis: ChannelAxis = "auto",
        spacing: Any = None,
        rng: Any = None,
        threads: int | None = None,
        progress: Progress = None,
    ) -> np.ndarray:
        """Map how often annealers, from coarse to fine, put a boundary at each pixel.

        Parameters
        ----------
        image, mask, channel_axis, spacing, rng, threads, progress
            As for `fit`.
        n_chains : int
            Guided annealers, run in parallel, from 0.4 to 2.5 times `detail`. Under "lab" or "luv"
            they alternate between the two, so that their errors differ.

        Returns
        -------
        ndarray of float32
            The image's spatial shape, in [0, 1]: the share of chains, blurred by one pixel.
        """
        count = checks.integer("n_chains", n_chains, 1, 1024)
        scene = checked_scene(image, mask, channel_axis, spacing)
        with running(threads, progress, "Boundaries") as run:
            pixels = prepare_for_jumps(scene, self.despeckle, run)
            if self.method == "kato":
                seeds = np.random.default_rng(seed_from(rng)).integers(2**63, size=count).tolist()
                chains: Any = [self._fit(scene, seed, run).labels for seed in seeds]
            else:
                factors, seed, chains = (
                    np.geomspace(0.4, 2.5, count) if count > 1 else [1],
                    seed_from(rng),
                    [],
                )
                other = {"lab": "luv", "luv": "lab"}.get(self.color_space or "", self.color_space)
                for i, model in enumerate(
                    [self, dataclasses.replace(self, color_space=other)][:count]
                ):
                    chains.extend(model._guided_chains(scene, pixels, factors[i::2], seed ^ i, run))
            share = np.zeros((1, *pixels.values.shape[1:]), np.float32)
            for labels in chains:
                share += boundary_map(labels.reshape(pixels.shape))
            blurred = _core.blur(share, pixels.mask, (1, 1, 1), run).reshape(pixels.shape)
        # The blur leaves a straight line 0.4 of its height.
        return np.minimum(blurred / np.float32(0.4 * count), 1)

    def _sample(self, scene: Scene, chains: Chains, run: _core.Run) -> dict[str, Any]:
        pixels = prepare_for_jumps(scene, False, run)
        starter = dataclasses.replace(self, method="guided", coupling=None, n_sweeps=None)
        if self.prior is not None:
            starter = dataclasses.replace(starter, color_space=None)
        starts = starter._guided_chains(
            scene, pixels, [1.0] * len(chains.start_seeds), chains.start_seeds[0], run
        )
        features = Features.choose(scene, pixels, starter.color_space, textured=False)
        if features.space is not None:
            colours = features.of(pixels, run).reshape(3, *pixels.shape)
            pixels = prepare_for_jumps(dataclasses.replace(scene, data=colours), False, run)
        prior = conjugate_prior(self.prior, pixels.scaling, measure_noise(pixels))
        coupling = 2.0 if self.coupling is None else self.coupling
        image = lattice_image(pixels, "axial", run)
        return _core.sample_jumps(
            image, prior, self.alpha, coupling, self._bounds, starts, *chains.schedule
        )
