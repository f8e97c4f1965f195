"""Where a fit ended, before its classes are sorted and put in the image's units."""

from dataclasses import dataclass

import numpy as np

from markovfield import _core
from markovfield.segmentation._scene.pixels import Pixels


@dataclass(frozen=True)
class Solution:
    labels: np.ndarray  # flat
    classes: _core.Gaussians  # of the values that were fitted
    coupling: float
    trace: np.ndarray
    converged: bool
    log_weights: np.ndarray | None = None
    gain: np.ndarray | None = None
    power: float = 1.0  # on the densities
    clip_margin: np.ndarray | None = None
    votes: np.ndarray | None = None
    gain_classes: _core.Gaussians | None = None  # the pilot's, under which the gain was found
    start_blur: float | None = None  # only if the classes were measured on their interiors

    @property
    def n_classes(self) -> int:
        return len(self.classes.means)

    def residual_correlation(self, pixels: Pixels) -> float:
        """Between neighbours. It is near 0 where edges are sharp and the noise is white."""
        sample = pixels.spread(8192)
        return _core.residual_correlation(
            pixels.values, pixels.mask, sample, self.labels, self.classes
        )


def class_distances(classes: _core.Gaussians) -> np.ndarray:
    """Between each two classes, in the standard deviations of the narrower; infinite to itself."""
    gaps = (classes.means[:, None] - classes.means).swapaxes(1, 2)
    squares = (gaps * np.linalg.solve(classes.covariances, gaps)).sum(axis=1)
    np.fill_diagonal(squares, np.inf)
    return np.sqrt(np.abs(np.maximum(squares, squares.T)))
