"""Neighbourhoods, and statistics of neighbouring pixels."""

import itertools

import numpy as np

from markovfield import _core
from markovfield._base.errors import InputError
from markovfield.segmentation._scene.pixels import Pixels
from markovfield.segmentation._scene.scaling import spread_indices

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
        if len(pixels.edge_weights) != len(usable):
            raise InputError(
                f"edge_weights needs {len(usable)} maps for this neighborhood, one for each "
                f"direction, not {len(pixels.edge_weights)}"
            )
        field.set_edge_weights(pixels.edge_weights[usable])
    return field


def sample_with_neighbours(
    pixels: Pixels, size: int, lag: int = 1
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Flat indices, their values as (channel, pixel), and their axial neighbours' values as
    (axis, side, channel, pixel), with NaN for a neighbour that is absent."""
    shape, flat = pixels.values.shape[1:], pixels.values.reshape(len(pixels.values), -1)
    indices = spread_indices(pixels.shape, pixels.mask, size)
    places, strides = np.unravel_index(indices, shape), (shape[1] * shape[2], shape[2], 1)
    axes = [axis for axis in range(3) if shape[axis] > 1]
    around = np.empty((len(axes), 2, len(flat), len(indices)), flat.dtype)
    for row, axis in zip(around, axes, strict=True):
        for out, step in zip(row, (-lag, lag), strict=True):
            present = (places[axis] >= -step) & (places[axis] < shape[axis] - step)
            neighbours = indices + step * strides[axis] * present
            if pixels.mask is not None:
                present &= pixels.mask.ravel()[neighbours]
            out[:] = np.where(present, flat.take(neighbours, axis=1), np.nan)
    return indices, flat.take(indices, axis=1), around


def noise_level(values: np.ndarray, around: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """Each channel's noise, as a standard deviation, from differences between neighbours."""
    levels = np.sqrt(floor)
    for c, centre in enumerate(values):
        # Only where the image is not flat on the other side: so a flat background does not hide
        # the noise, and a drawing has none.
        steps = np.abs(around[:, 1, c] - centre)[around[:, 0, c] != centre]
        if len(steps := np.sort(steps[~np.isnan(steps)])):
            # The smallest 80% of |N(0, 2)| have mean 0.79. Unlike a median, it survives rounding.
            levels[c] = max(levels[c], steps[: -(len(steps) // 5) or None].mean(dtype=float) / 0.79)
    return levels


def measure_noise(pixels: Pixels, lag: int = 1, size: int = 4096) -> np.ndarray:
    _, values, around = sample_with_neighbours(pixels, size, lag)
    return noise_level(values, around, pixels.scaling.floor)
