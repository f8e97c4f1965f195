"""Point patterns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from markovfield._base import checks
from markovfield._base.errors import InputError, warn
from markovfield._base.figures import axes
from markovfield._base.provenance import traced
from markovfield._base.result import Result, settle
from markovfield._base.run import Progress, running
from markovfield._base.storage import storable
from markovfield._formats.tables.columns import choose_columns

from .summaries import SummaryFunction, summary_function
from .window import Window, as_window

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _coordinates(points: ArrayLike, dimensions: int | None) -> np.ndarray:
    if hasattr(points, "columns"):
        names = list(points.columns)
        columns = [np.asarray(cast(Mapping[str, ArrayLike], points)[name]) for name in names]
        numeric = [i for i, column in enumerate(columns) if column.dtype.kind in "iuf"]
        chosen = choose_columns(names, [None] * (dimensions or min(2, len(names))), numeric)
        points = np.column_stack([columns[i] for i in chosen])
    array = np.array(checks.numeric_array("points", points), dtype=float, order="C")
    array[np.ma.getmask(points)] = np.nan
    if array.ndim == 1 and (dimensions in (None, 1) or not array.size):
        array = array.reshape(-1, dimensions or 1)
    if array.ndim != 2 or array.shape[1] not in ((dimensions,) if dimensions else (1, 2, 3)):
        raise InputError(f"points must have shape (n, {dimensions or '1 to 3'}), not {array.shape}")
    if not np.isfinite(array).all():
        rows = np.flatnonzero(~np.isfinite(array).all(axis=1))
        raise InputError(
            f"{len(rows)} points lack a finite coordinate, first row {rows[0]}; drop them"
        )
    return array


def _estimated_window(points: np.ndarray) -> Window:
    """The bounding box, widened by one average gap (Ripley and Rasson 1977)."""
    if len(points) < 2 or not np.ptp(points, axis=0).all():
        raise InputError("these points span no window; give one")
    gap = np.ptp(points, axis=0) / (len(points) - 1)
    window = as_window(np.column_stack([points.min(axis=0) - gap, points.max(axis=0) + gap]))
    warn("no window was given, so one was estimated from the points; the true one is better")
    return window


def _count_repeats(points: np.ndarray) -> int:
    first = np.sort(points[:, 0])
    if not (first[1:] == first[:-1]).any():
        return 0
    ordered = points[np.lexsort(points.T)]
    return int((ordered[1:] == ordered[:-1]).all(axis=1).sum())


@storable("points.PointPattern")
@dataclass(frozen=True, eq=False, repr=False)
class PointPattern(Result):
    """Points, and the window in which they were looked for.

    Parameters
    ----------
    points : array_like or data frame
        (n, dimensions), for 1 to 3 dimensions. A frame's columns are found by name.
    window : sequence of (low, high), shapely polygon or Window, optional
        By default it is estimated from the points, with a warning.
    window_is_estimated : bool
        Set when that happened.
    """

    points: np.ndarray
    window: Any = None  # given as anything WindowLike, and kept as a Window
    window_is_estimated: bool = False

    def __post_init__(self) -> None:
        window = None if self.window is None else as_window(self.window)
        points = _coordinates(self.points, window.dimensions if window else None)
        if window is None:
            settle(self, window_is_estimated=True)
            window = _estimated_window(points)
        doubtful = points[~window._contains(points)]
        if outside := np.count_nonzero(window._margins(doubtful) < -window._slack):
            raise InputError(
                f"{outside} of {len(points)} points lie outside the window; widen it or drop them"
            )
        if repeats := _count_repeats(points):
            warn(f"{repeats} points repeat the position of another")
        settle(self, points=points, window=window)

    @classmethod
    def _simulated(cls, points: np.ndarray, window: Window) -> PointPattern:
        """With no checks: there is nothing to warn the user of."""
        pattern = object.__new__(cls)
        settle(pattern, points=points, window=window, window_is_estimated=False)
        return pattern

    def __len__(self) -> int:
        return len(self.points)

    @traced
    def summary_function(
        self,
        name: str = "L",
        radii: ArrayLike | None = None,
        *,
        correction: str | None = None,
        threads: int | None = None,
        progress: Progress = None,
    ) -> SummaryFunction:
        """Estimate a function of distance, assuming that the pattern is stationary.

        Parameters
        ----------
        name : {"L", "K", "pcf", "G"}
            Besag's L, Ripley's K, the pair correlation, or the nearest-neighbour distribution.
        radii : array_like, optional
            Rising distances. By default 128, up to at most a quarter of the window's shortest side.
        correction : {"translation", "border", "none"}, optional
            By default "translation" in a box and "border" in a polygon. For G, either one means
            the Kaplan-Meier estimate.
        threads : int, optional
            By default, every core that this process may use.
        progress : bool or callable, optional
            True for a bar, or a function that receives the share of the work done.

        Returns
        -------
        SummaryFunction
        """
        with running(threads, progress, name) as run:
            return summary_function(self.points, self.window, name, radii, correction, run)

    def summary(self) -> str:
        """Give the number of points, the window and the intensity."""
        box = " x ".join(f"[{low:.8g}, {high:.8g}]" for low, high in self.window.bounds)
        place = f"a polygon within {box}" if self.window.wkt else box
        if self.window_is_estimated:
            place += " (estimated from the points)"
        return f"{len(self):,} points in {place}, intensity {len(self) / self.window.size:.4g}"

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the points (of a box, from above), on `ax` or a new figure, and return the axes."""
        ax = axes(ax, 5, 5)
        if self.window.dimensions == 1:
            ax.eventplot(self.points[:, 0], linewidths=0.6)
            ax.set(xlim=self.window.bounds[0], yticks=[])
        else:
            for ring in self.window._rings():
                ax.plot(*ring.T, color="0.3", linewidth=1)
            size = np.clip(60 / np.sqrt(len(self) + 1), 0.3, 4.5)
            ax.plot(*self.points.T[:2], "o", markersize=size, markeredgewidth=0, rasterized=True)
            ax.set_aspect("equal")
        ax.set_title(f"{len(self):,} points")
        return ax
