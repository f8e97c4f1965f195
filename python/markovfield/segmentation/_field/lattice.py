"""Neighbourhoods, and statistics of neighbouring pixels."""

import dataclasses
import itertools

import numpy as np

from markovfield import _core
from markovfield._base.errors import InputError
from markovfield.segmentation._scene.pixels import Pixels

NEIGHBORHOODS = ("axial", "full")


def relative_sides(pixels: Pixels) -> np.ndarray:
    """A pixel's side along each of three axes, over the shortest side that matters."""
    sides = np.ones(3)
    sides[3 - len(pixels.shape) :] = pixels.geometry.spacing or 1
    long_axes = np.array(pixels.values.shape[1:]) > 1
    return np.where(long_axes, sides / sides[long_axes].min(initial=np.inf), 1)


def _steps(ndim: int, neighborhood: str) -> np.ndarray:
    """One of each opposite pair of steps, in the order that edge weights are given."""
    steps = np.eye(ndim, dtype=int).tolist()
    if neighborhood == "full":
        every = itertools.product((-1, 0, 1), repeat=ndim)
        steps += [list(s) for s in every if s > (0,) * ndim and np.count_nonzero(s) > 1]
    return np.pad(steps, ((0, 0), (3 - ndim, 0)))


def _usable_steps(pixels: Pixels, neighborhood: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Which of the steps fit inside the image; those steps; and their weights."""
    steps = _steps(len(pixels.shape), neighborhood)
    usable = (np.abs(steps) < pixels.values.shape[1:]).all(axis=1)
    return usable, steps[usable], 1 / np.linalg.norm(steps[usable] * relative_sides(pixels), axis=1)


def total_weight(pixels: Pixels, neighborhood: str) -> float:
    """Of an inner pixel's neighbours."""
    return 2 * max(1.0, float(_usable_steps(pixels, neighborhood)[2].sum()))


def make_field(
    pixels: Pixels, neighborhood: str, run: _core.Run, values: np.ndarray | None = None
) -> _core.Field:
    """The pixels, or `values` in their place, on the graph of their neighbours."""
    usable, steps, weights = _usable_steps(pixels, neighborhood)
    values = pixels.values if values is None else values
    field = _core.Field(values, pixels.mask, steps.tolist(), weights.tolist(), run)
    if pixels.edge_weights is not None:
        _check_directions(pixels.edge_weights, len(usable))
        field.set_edge_weights(pixels.edge_weights[usable])
    return field


def _check_directions(edge_weights: np.ndarray, count: int) -> None:
    if len(edge_weights) != count:
        raise InputError(
            f"edge_weights needs {count} maps for this neighborhood, one for each "
            f"direction, not {len(edge_weights)}"
        )


def prior_agreement(pixels: Pixels, neighborhood: str, power: float, run: _core.Run) -> np.ndarray:
    """The pixels' edge weights, weakened where their prior maps change."""
    assert pixels.prior_maps is not None
    steps = _steps(len(pixels.shape), neighborhood).tolist()
    maps = pixels.prior_maps.reshape(-1, *pixels.values.shape[1:])
    weights = _core.prior_agreement(maps, power, steps, run).reshape(-1, *pixels.shape)
    if pixels.edge_weights is not None:
        _check_directions(pixels.edge_weights, len(steps))
        weights *= pixels.edge_weights
    return weights


def measure_noise(pixels: Pixels, lag: int = 1, size: int = 4096) -> np.ndarray:
    """Each channel's standard deviation, from the differences between pixels `lag` apart."""
    sample = pixels.spread(size)
    return _core.noise_level(pixels.values, pixels.mask, sample, lag, pixels.scaling.floor)


def labelled_field(
    pixels: Pixels, labels: np.ndarray, n_classes: int, run: _core.Run
) -> _core.Field:
    """For measuring the shapes of regions: axial neighbours, and no edge weights."""
    field = make_field(dataclasses.replace(pixels, edge_weights=None), "axial", run)
    field.set_labels(labels, n_classes)
    return field
