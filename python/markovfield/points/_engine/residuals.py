"""Observed and fitted numbers of points on a grid of bins."""

import numpy as np

from markovfield import _core

from .basis import FORBIDDEN
from .mesh import Mesh, Rows, first_spacing
from .problem import Problem


def even_bins(problem: Problem, count: int) -> list[np.ndarray]:
    return [np.linspace(low, high, count + 1) for low, high in problem.domain.bounds]


def fitted_tiles(
    problem: Problem, coefficients: np.ndarray, bins: list[np.ndarray], run: _core.Run
) -> list[Rows]:
    """For each type, parts of the bins, weighted by the number of points that the fit expects."""
    layout, finite = problem.layout, np.maximum(coefficients, FORBIDDEN)
    edges, _ = problem.trend.breaks(problem.domain, 1024)
    breaks = [np.union1d(*two) for two in zip(bins, edges, strict=True)]
    mesh = Mesh.spaced(problem, first_spacing(problem, len(problem.local) or 1) / 2, breaks)
    tiles = mesh.tiles(finite[layout.interaction], run)
    return [
        rows._replace(weights=rows.weights * np.exp(rows.matrix @ finite[own] + rows.offsets))
        for own, rows in zip(layout.trend_columns, tiles, strict=True)
    ]


def counts_in_bins(
    problem: Problem, coefficients: np.ndarray, bins: list[np.ndarray], run: _core.Run
) -> tuple[np.ndarray, np.ndarray]:
    """Observed and fitted, each as [type][x][y][z]."""
    places = np.clip(problem.local[problem.used] + problem.origin, *problem.domain.bounds.T)
    observed = [np.histogramdd(own, bins)[0] for own in np.split(places, problem.starts[1:-1])]
    fitted = [
        np.histogramdd(rows.positions, bins, weights=rows.weights)[0]
        for rows in fitted_tiles(problem, coefficients, bins, run)
    ]
    return np.array(observed), np.array(fitted)


def _clear_excess(observed: np.ndarray, fitted: np.ndarray, n_coefficients: int) -> float:
    """Pearson's statistic over its degrees of freedom, or 0 unless it is far beyond chance."""
    observed, fitted = observed[fitted >= 1], fitted[fitted >= 1]
    if (freedom := len(fitted) - n_coefficients) < 3:
        return 0.0
    ratio = np.sum((observed - fitted) ** 2 / fitted) / freedom
    # Wilson and Hilferty's cube root, with the variance that Poisson counts give.
    variance = np.mean(2 + 1 / fitted) / freedom / 9
    is_clear = (np.cbrt(ratio) - 1 + variance) / np.sqrt(variance) > 3.7
    return float(ratio) if is_clear and ratio > 1.3 else 0.0


def _halved(counts: np.ndarray) -> np.ndarray:
    for axis in range(1, counts.ndim):
        counts = np.add.reduceat(counts, np.arange(0, counts.shape[axis], 2), axis)
    return counts


def excess_dispersion(problem: Problem, coefficients: np.ndarray, run: _core.Run) -> float:
    """How many times more than Poisson counts those in bins vary; 0 if not clearly more.

    The figure is that of the smallest bins in which some type shows it.
    """
    d = problem.domain.dimensions
    halvings = min(round(np.log2(max(len(problem.used), 3) / 3) / d), 12 // d)
    if halvings < 1:
        return 0.0
    observed, fitted = counts_in_bins(problem, coefficients, even_bins(problem, 2**halvings), run)
    for _ in range(halvings):
        pairs = zip(observed, fitted, strict=True)
        if excess := max(_clear_excess(*pair, problem.trend_width) for pair in pairs):
            return excess
        observed, fitted = _halved(observed), _halved(fitted)
    return 0.0
