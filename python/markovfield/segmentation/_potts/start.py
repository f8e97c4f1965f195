"""Starting classes for a finite Potts mixture."""

import numpy as np

from markovfield import _core
from markovfield.segmentation._field.lattice import measure_noise
from markovfield.segmentation._scene.pixels import Pixels


def _favoured(pixels: Pixels, maps: np.ndarray) -> np.ndarray:
    """For each map, some of the pixels where it is over half its greatest value."""
    flat = maps.reshape(len(maps), -1)
    return np.concatenate([_core.spread_pixels(len(row), row > row.max() / 2, 256) for row in flat])


def start_classes(
    pixels: Pixels, n_classes: int, seed: int, run: _core.Run, trusts_maps: bool = False
) -> _core.Gaussians:
    """k-means, on a denoised sample, weighted by any prior maps.

    With `trusts_maps`, a class starts from the pixels that its map favours, however few they are.
    """
    indices = pixels.sample(n_classes)
    if trusts_maps and pixels.prior_maps is not None:
        indices = np.concatenate([indices, _favoured(pixels, pixels.prior_maps)])
    noise = measure_noise(pixels)
    labels = _core.cluster_pixels(
        pixels.values, pixels.mask, indices, noise, n_classes, 3, seed, run
    )
    shares = np.eye(n_classes)[:, labels]
    values = pixels.flat[:, indices]

    if (maps := pixels.prior_maps) is not None:
        from scipy.optimize import linear_sum_assignment

        beliefs = maps.reshape(n_classes, -1)[:, indices] + 1e-9
        beliefs /= beliefs.sum(axis=0)
        if trusts_maps:
            # A small floor over the whole image would outweigh a small structure.
            beliefs = np.maximum(beliefs - beliefs.min(axis=1, keepdims=True), 1e-9) ** 2
        shares = beliefs * (
            0.1 + shares[linear_sum_assignment(beliefs @ shares.T, maximize=True)[1]]
        )

    shares += 1e-12
    shares /= shares.sum(axis=1, keepdims=True)
    means = shares @ values.T
    residuals = values.T - means[:, None]
    covariances = (residuals.swapaxes(1, 2) * shares[:, None]) @ residuals
    if maps is None:  # in their final order, which spares renumbering the pixels
        order = np.argsort(means[:, 0])
        means, covariances = means[order], covariances[order]
    ridge = pixels.scaling.floor + 1e-9 * np.einsum("kcc->kc", covariances)
    return _core.Gaussians(means, covariances + ridge[:, None] * np.eye(len(values)))
