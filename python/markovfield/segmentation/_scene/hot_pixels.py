"""Lone extreme pixels, on which a Gaussian mixture would otherwise spend a class."""

import itertools

import numpy as np

from markovfield import _core


def find_fences(ordered: np.ndarray) -> tuple[float, float]:
    """Bounds far outside the bulk of a sorted sample: 7 standard deviations, if it is normal."""
    tail = len(ordered) // 50
    low, high = ordered[tail], ordered[-1 - tail]
    margin = 1.25 * (high - low) if tail and high > low else np.inf
    return low - margin, high + margin


def find_hot_pixels(
    values: np.ndarray, mask: np.ndarray | None, fences: np.ndarray, run: _core.Run
) -> tuple[np.ndarray, np.ndarray]:
    """Flat indices of pixels beyond a fence and unlike their neighbours; those ones' medians."""
    shape, flat = values.shape[1:], values.reshape(len(values), -1)
    beyond = [_core.beyond(x, low, high, run) for x, low, high in zip(flat, *fences, strict=True)]
    suspects = np.unique(np.concatenate(beyond))
    hot, medians = [np.empty(0, np.intp)], [flat[:, :0]]

    steps = np.array(
        [s for s in itertools.product(*[(-1, 0, 1) if n > 1 else (0,) for n in shape]) if any(s)]
    )
    if not len(suspects) or not len(steps):
        return hot[0], medians[0]
    reach = (fences[1] - fences[0])[:, None, None] / 4
    # In a picture a few hot pixels may touch; in a signal, a pair is already a state.
    largest, links = 4 if len(steps) > 2 else 1, [np.empty((0, len(steps)), np.intp)]
    for batch in np.array_split(suspects, len(suspects) // 4096 + 1):
        places = np.stack(np.unravel_index(batch, shape), axis=-1)[:, None] + steps
        around = np.ravel_multi_index(tuple(np.moveaxis(places, -1, 0)), shape, mode="clip")
        present = ((places >= 0) & (places < shape)).all(axis=-1)
        if mask is not None:
            present &= mask.ravel()[around]
        alike = (np.abs(flat[:, around] - flat[:, batch, None]) < reach).all(axis=0) & present
        lone = (alike.sum(axis=1) < largest) & (present & ~alike).any(axis=1)
        if lone.any():
            hot.append(batch[lone])
            links.append(np.where(alike, around, batch[:, None])[lone])
            others = np.where((present & ~alike)[lone], flat[:, around[lone]], np.nan)
            medians.append(np.nanmedian(others, axis=-1))
    pixels = np.concatenate(hot)
    small = _in_small_clusters(pixels, np.concatenate(links), largest)
    return pixels[small], np.concatenate(medians, axis=1)[:, small]


def _in_small_clusters(pixels: np.ndarray, links: np.ndarray, largest: int) -> np.ndarray:
    """Which of the rising `pixels` are in a cluster of at most `largest` that links to no other."""
    rows = np.minimum(np.searchsorted(pixels, links), len(pixels) - 1)
    cluster = np.arange(len(pixels))
    for _ in range(largest):
        cluster = np.minimum(cluster, cluster[rows].min(axis=1))
    leaks = ((pixels[rows] != links) | (cluster[rows] != cluster[:, None])).any(axis=1)
    return np.bincount(cluster, 1 + largest * leaks, len(pixels))[cluster] <= largest
