"""Starting classes for a finite Potts mixture."""

import numpy as np

from markovfield import _core
from markovfield._base.errors import InputError
from markovfield.segmentation._field.lattice import noise_level, sample_with_neighbours
from markovfield.segmentation._scene.pixels import Pixels


def _denoised(values: np.ndarray, around: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """Each pixel averaged with those of its neighbours that noise could explain."""
    noise = noise_level(values, around, floor)
    neighbours, centre = around.reshape(-1, *values.shape), values.mean(axis=1, keepdims=True)
    products = np.nan_to_num((neighbours - centre) * (values - centre), copy=False)
    if products.sum() <= 0.05 * len(neighbours) * ((values - centre) ** 2).sum():
        return values  # neighbours tell nothing of one another
    alike = (np.abs(neighbours - values) < 4 * noise[:, None].astype(np.float32)).all(axis=1)
    return (values + np.where(alike[:, None], neighbours, 0).sum(axis=0)) / (1 + alike.sum(axis=0))


def start_classes(pixels: Pixels, n_classes: int, seed: int, run: _core.Run) -> _core.Gaussians:
    """k-means, on a denoised sample."""
    indices, values, around = sample_with_neighbours(pixels, 4096)
    points = _denoised(values, around, pixels.scaling.floor).T
    if max(len(np.unique(channel)) for channel in values) < n_classes and pixels.count > 4096:
        # The sample missed some rare value.
        rare = pixels.distinct(n_classes)[:4096]
        indices = np.concatenate([indices, np.full(len(rare), indices[0])])
        points, values = np.concatenate([points, rare]), np.hstack([values, rare.T])
    shares = np.eye(n_classes)[:, _core.kmeans(points, n_classes, 3, seed, run)]

    if (maps := pixels.prior_maps) is not None:
        from scipy.optimize import linear_sum_assignment

        if len(maps) != n_classes:
            raise InputError(f"{n_classes} classes need as many prior_maps, not {len(maps)}")
        beliefs = maps.reshape(n_classes, -1)[:, indices] + 1e-9
        beliefs /= beliefs.sum(axis=0)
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
