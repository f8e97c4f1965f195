"""The result of the finite and infinite Potts mixtures."""

import dataclasses
from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np

from markovfield import _core
from markovfield._base.errors import InputError
from markovfield._base.storage import storable
from markovfield.segmentation._common.labels import class_order, renumbered
from markovfield.segmentation._common.protocols import Model
from markovfield.segmentation._common.result import Segmentation
from markovfield.segmentation._field.lattice import make_field
from markovfield.segmentation._field.priors import Prior
from markovfield.segmentation._scene.pixels import Pixels, prepare
from markovfield.segmentation._scene.scene import Scene


def bytes_per_pixel(n_classes: int) -> int:
    return 4 + 4 * n_classes


def set_prior_maps(field: _core.Field, maps: np.ndarray | None, weight: float) -> None:
    if maps is not None:
        field.set_priors(weight * np.log2(np.maximum(maps, 1e-30)))


def _dark_level(pixels: Pixels) -> np.ndarray:
    """The standardised value of 0, about which a gain multiplies."""
    return -pixels.scaling.centre[pixels.scaling.kept] / pixels.scaling.scale


def unshaded(pixels: Pixels, gain: np.ndarray) -> np.ndarray:
    dark = _dark_level(pixels).astype(np.float32)[:, None, None, None]
    return (pixels.values - dark) / gain.reshape(pixels.values.shape[1:]) + dark


def shading_settings(pixels: Pixels, degree: int) -> tuple[int, list[float], np.ndarray]:
    return degree, _dark_level(pixels).tolist(), pixels.spread(8192)


class Mixture(Model, Protocol):
    """A `PottsMixture` or an `InfinitePottsMixture`."""

    @property
    def method(self) -> str: ...
    @property
    def neighborhood(self) -> str: ...
    @property
    def max_iter(self) -> int: ...
    @property
    def tol(self) -> float: ...
    @property
    def alpha(self) -> float: ...
    @property
    def prior(self) -> Prior | None: ...
    @property
    def shading(self) -> int: ...
    @property
    def prior_weight(self) -> float: ...

    def _target(self, pixels: Pixels, coupling: float) -> _core.Target: ...


@storable("segmentation.PottsSegmentation")
@dataclass(frozen=True, eq=False, repr=False)
class PottsSegmentation(Segmentation):
    """A `Segmentation` by a `PottsMixture` or an `InfinitePottsMixture`.

    Its `trace` holds the share of all probability that each EM iteration moved, the score after
    each round of the search, or the log posterior after each sweep of a sampler.

    Attributes
    ----------
    coupling : float
        The cost in nats of a pair of unequal neighbours, as given or estimated.
    shading : ndarray or None
        The gain at each pixel, with mean 1, if the model asked for one.
        The image divided by it has the class means.
    prior_order : ndarray or None
        For each class, the index of its map in `prior_maps`.
    """

    model: Mixture
    coupling: float
    shading: np.ndarray | None = None
    prior_order: np.ndarray | None = None
    _power: float = 1.0  # on the densities
    _log_weights: np.ndarray | None = None
    _clip_margin: np.ndarray | None = None
    _votes: np.ndarray | None = None  # how often a sampler drew each class, as (pixels, K)

    @classmethod
    def _sorted(
        cls, pixels: Pixels, labels: np.ndarray, classes: _core.Gaussians, **fields: Any
    ) -> "PottsSegmentation":
        """From the core's classes, in any order."""
        order = class_order(classes.means)
        means, covariances = pixels.scaling.restore(classes, order)
        for name in fields.keys() & {"_log_weights", "_votes"}:
            fields[name] = fields[name][..., order]
        return cls(
            labels=renumbered(labels, order).reshape(pixels.shape),
            means=means,
            covariances=covariances,
            _pixels=pixels,
            prior_order=None if pixels.prior_maps is None else order,
            **fields,
        )

    def _engine(
        self, pixels: Pixels, gain: np.ndarray | None, run: _core.Run
    ) -> tuple[_core.Field, _core.Gaussians, _core.Potential]:
        values = pixels.values if gain is None else unshaded(pixels, gain)
        if self._clip_margin is not None:
            values = _core.clip_to_neighbours(values, pixels.mask, self._clip_margin.tolist(), run)
        field = make_field(pixels, self.model.neighborhood, run, values)
        if pixels.prior_maps is not None:
            if self.prior_order is None or len(pixels.prior_maps) != self.n_classes:
                raise InputError(
                    f"prior_maps need a fit that had them too, and {self.n_classes} maps"
                )
            set_prior_maps(field, pixels.prior_maps[self.prior_order], self.model.prior_weight)
        classes = _core.Gaussians(*pixels.scaling.standardise(self.means, self.covariances))
        offsets = [] if self._log_weights is None else self._log_weights.tolist()
        return field, classes, _core.Potential(classes, self.coupling, self._power, offsets)

    def _probabilities(self, run: _core.Run) -> np.ndarray:
        if self._votes is not None:
            return self._votes / np.maximum(
                self._votes.sum(axis=1, keepdims=True, dtype=np.float32), 1
            )
        field, _, potential = self._engine(self._pixels, self.shading, run)
        field.set_labels(self.labels, self.n_classes)
        return _core.probabilities_near_labels(field, potential)

    def _predict(self, scene: Scene, seed: int, run: _core.Run) -> Self:
        pixels = prepare(
            scene, self._pixels.scaling, np.float32, bytes_per_pixel(self.n_classes), run
        )
        field, classes, potential = self._engine(pixels, None, run)
        shading = None
        if self.shading is not None:
            shading = _core.Shading(field, *shading_settings(pixels, self.model.shading))
            shading.start_from_differences()
        _core.label_by_mean_field(field, classes, potential, shading)
        if self.model.method == "search":
            field.move_regions(potential, False, 0)
        return dataclasses.replace(
            self,
            labels=field.labels().reshape(pixels.shape),
            shading=shading.gain().reshape(pixels.shape) if shading else None,
            _pixels=pixels,
            _votes=None,
        )

    def _without_pixels(self) -> Self:
        return dataclasses.replace(super()._without_pixels(), _votes=None)

    def _facts(self) -> dict[str, float]:
        return {"coupling": self.coupling}

    def _maps(self) -> dict[str, np.ndarray]:
        return (
            {} if self.shading is None else {"shading": np.where(self.labels, self.shading, np.nan)}
        )
