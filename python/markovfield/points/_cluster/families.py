"""The pair correlations of cluster processes, and their fit to an estimate of K."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


def _thomas_excess(parent_intensity: float, scale: float, radii: np.ndarray) -> np.ndarray:
    return -np.expm1(-((radii / (2 * scale)) ** 2)) / parent_intensity


def _lgcp_excess(variance: float, scale: float, radii: np.ndarray) -> np.ndarray:
    """The integral of 2 pi r (exp(variance exp(-r / scale)) - 1), by the exponential's series."""
    from scipy.special import gammainc, gammaln

    n = np.arange(1, 20 + 4 * variance)[:, None]
    weights = np.exp(n * np.log(variance) - gammaln(n + 1)) / n**2
    return 2 * np.pi * scale**2 * np.sum(weights * gammainc(2, n * radii / scale), axis=0)


class Family(NamedTuple):
    strength: str  # the name of the parameter beside the scale
    excess: Callable[[float, float, np.ndarray], np.ndarray]  # K(r) - pi r^2
    # From the excess of the pair correlation at 0, and the scale, to the first parameter.
    from_peak: Callable[[float, float], float]
    reach: float  # in scales: beyond it the pair correlation is 1


FAMILIES = {
    "thomas": Family(
        "parent_intensity",
        _thomas_excess,
        lambda peak, scale: 1 / (4 * np.pi * scale**2 * peak),
        7,
    ),
    "lgcp": Family("variance", _lgcp_excess, lambda peak, _: float(np.log1p(peak)), 12),
}
# The search covers these peaks, and these scales as shares of the largest radius.
_LOWEST, _HIGHEST = np.log([1e-4, 1e-3]), np.log([1e7, 2])


class Shape(NamedTuple):
    strength: float
    scale: float
    is_at_limit: bool  # of the search, so that the data do not settle it
    converged: bool


def minimum_contrast(family: Family, radii: np.ndarray, observed: np.ndarray) -> Shape:
    """Minimise the sum of (observed K^(1/4) - model's K^(1/4))^2."""
    from scipy.optimize import least_squares

    largest = radii[-1]
    shares, target = radii / largest, (observed / largest**2) ** 0.25

    def gaps(logs: np.ndarray, step: int = 1) -> np.ndarray:
        peak, scale = np.exp(logs)
        at = shares[::step]
        model = np.pi * at**2 + family.excess(family.from_peak(peak, scale), scale, at)
        return model**0.25 - target[::step]

    peaks, scales = np.log([0.01, 0.1, 1, 10, 100, 1e4]), np.log([0.003, 0.02, 0.1, 0.3, 1])
    starts = [
        min((np.array([peak, scale]) for peak in peaks), key=lambda x: np.sum(gaps(x, 8) ** 2))
        for scale in scales
    ]
    starts.sort(key=lambda x: np.sum(gaps(x, 8) ** 2))
    settings = {"bounds": (_LOWEST, _HIGHEST), "xtol": 1e-8, "ftol": 1e-12, "gtol": 1e-12}
    best = min((least_squares(gaps, x, **settings) for x in starts[:2]), key=lambda fit: fit.cost)
    peak, scale = np.exp(best.x) * [1, largest]
    is_at_limit = (np.minimum(best.x - _LOWEST, _HIGHEST - best.x) < 0.05).any()
    return Shape(
        float(family.from_peak(peak, scale)), float(scale), bool(is_at_limit), best.success
    )
