"""K, L, the pair correlation and the nearest-neighbour distribution."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from markovfield import _core
from markovfield._base import checks
from markovfield._base.errors import InputError
from markovfield._base.figures import axes
from markovfield._base.result import Result, text_table
from markovfield._base.storage import storable

from .window import Window, with_ties

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NAMES = ("L", "K", "pcf", "G")
UNIT_BALL = {1: 2.0, 2: np.pi, 3: 4 * np.pi / 3}


def checked_radii(radii: ArrayLike | None, name: str, n: int, window: Window) -> np.ndarray:
    if radii is None:
        d = window.dimensions
        # Out to about 5 neighbours for G, and 200 for the others.
        reach = ((5 if name == "G" else 200) * window.size / max(n, 1) / UNIT_BALL[d]) ** (1 / d)
        return np.linspace(0, min(reach, window._sides.min() / 4), 129)[1:]
    array = np.atleast_1d(checks.finite_array("radii", radii))
    if (
        array.ndim != 1
        or not array.size
        or array[0] < 0
        or array[-1] > 1e60
        or (np.diff(array) <= 0).any()
    ):
        raise InputError("radii must be rising distances, none negative")
    return array


def _ripley(
    points: np.ndarray, window: Window, radii: np.ndarray, correction: str, run: _core.Run
) -> np.ndarray:
    n = len(points)
    margins = window._margins(points) if correction == "border" else np.empty(0)
    sides = window._sides.tolist() if correction == "translation" else []
    limits = with_ties(radii, window._slack)
    pairs = _core.count_pairs(points, limits, margins, sides, run)
    centres = n - np.searchsorted(np.sort(margins), limits)
    values = window.size * pairs / np.maximum(centres * (n - 1), 1)
    # Where the border leaves no centre, the last estimate is carried on as a Poisson K would go.
    known = np.count_nonzero(centres)
    ball = UNIT_BALL[window.dimensions] * radii**window.dimensions
    excess = (values - ball)[known - 1] if known else 0
    values[known:] = ball[known:] + excess
    return values


def _kaplan_meier(
    points: np.ndarray, window: Window, radii: np.ndarray, correction: str, run: _core.Run
) -> np.ndarray:
    nearest = _core.nearest_distances(points, run)
    seen = np.minimum(nearest, np.inf if correction == "none" else window._margins(points))
    order = np.lexsort([nearest > seen, seen])
    survival = np.cumprod(1 - (nearest == seen)[order] / np.arange(len(points), 0, -1))
    reached = np.searchsorted(seen[order], with_ties(radii, window._slack), side="right")
    return 1 - np.r_[1, survival][reached]


def summary_function(
    points: np.ndarray,
    window: Window,
    name: str,
    radii: ArrayLike | None,
    correction: str | None,
    run: _core.Run,
) -> SummaryFunction:
    checks.choice("name", name, NAMES)
    corrections = [None, "border", "none"]
    if not window.wkt:
        corrections.append("translation")
    checks.choice("correction", correction, corrections)
    correction = correction or ("border" if window.wkt else "translation")
    radii, d = checked_radii(radii, name, len(points), window), window.dimensions
    ball = UNIT_BALL[d] * radii**d
    if name == "G":
        values = _kaplan_meier(points, window, radii, correction, run)
        return SummaryFunction(name, radii, values, -np.expm1(-len(points) / window.size * ball))
    if name == "pcf":
        # A box kernel as wide, by standard deviation, as Stoyan's rule makes it.
        half = 0.15 * np.sqrt(3 / 5) * (window.size / max(len(points), 1)) ** (1 / d)
        ends, index = np.unique(
            np.r_[np.maximum(radii - half, 0), radii + half], return_inverse=True
        )
        inner, outer = index.reshape(2, -1)
        k = _ripley(points, window, ends, correction, run)
        values = (k[outer] - k[inner]) / np.maximum(
            UNIT_BALL[d] * (ends[outer] ** d - ends[inner] ** d), 1e-300
        )
        return SummaryFunction(name, radii, np.maximum(values, 0), np.ones(len(radii)))
    k = np.maximum(_ripley(points, window, radii, correction, run), 0)
    if name == "K":
        return SummaryFunction(name, radii, k, ball)
    return SummaryFunction(name, radii, (k / UNIT_BALL[d]) ** (1 / d), radii)


@storable("points.SummaryFunction")
@dataclass(frozen=True, eq=False, repr=False)
class SummaryFunction(Result):
    """A function of distance, estimated from a pattern.

    Attributes
    ----------
    name : str
    radii, values : ndarray
    poisson : ndarray
        The values that complete randomness would give.
    """

    name: str
    radii: np.ndarray
    values: np.ndarray
    poisson: np.ndarray

    def summary(self) -> str:
        """Tabulate the function at a few distances."""
        rows = np.column_stack([self.radii, self.values, self.poisson])[
            :: len(self.radii) // 8 or 1
        ]
        return f"{self.name} function\n" + text_table(["r", self.name, "Poisson"], rows.tolist())

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the function (for L, less r), on `ax` or a new figure, and return the axes."""
        ax = axes(ax)
        ax.plot(self.radii, self.values - self._baseline, color="black", label="observed")
        ax.plot(self.radii, self.poisson - self._baseline, ":", color="C3", label="Poisson")
        ax.set(xlabel="distance r", ylabel="L(r) - r" if self.name == "L" else f"{self.name}(r)")
        ax.legend()
        return ax

    @property
    def _baseline(self) -> np.ndarray:
        return self.radii if self.name == "L" else np.zeros(len(self.radii))
