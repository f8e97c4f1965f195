"""The region in which a pattern was observed."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from types import ModuleType
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from markovfield import _core
from markovfield._base import checks
from markovfield._base.errors import InputError, import_extra
from markovfield._base.result import Frozen, settle
from markovfield._base.storage import storable

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry


def import_shapely() -> ModuleType:
    return import_extra("shapely", "points", "A polygon window")


WindowLike: TypeAlias = "Window | ArrayLike | BaseGeometry"


def with_ties(radii: ArrayLike, slack: float) -> np.ndarray:
    """Radii widened so that rounding cannot break a tie. `slack` is that of the coordinates."""
    return np.asarray(radii) * (1 + 1e-12) + slack


@storable("points.Window")
@dataclass(frozen=True, eq=False)
class Window(Frozen):
    """An interval, rectangle, box or polygon. Functions that take a window make one for you.

    Attributes
    ----------
    bounds : ndarray
        (dimensions, 2): the least and greatest coordinate along each axis.
    wkt : str or None
        A polygon's outline, as well-known text.
    """

    bounds: np.ndarray
    wkt: str | None = None

    def __post_init__(self) -> None:
        bounds = np.atleast_2d(checks.finite_array("window", self.bounds))
        if bounds.shape not in ((1, 2), (2, 2), (3, 2)) or (bounds[:, 0] >= bounds[:, 1]).any():
            raise InputError(
                "window must be a polygon or a (low, high) pair for each of 1 to 3 axes, "
                f"not {bounds.tolist()}"
            )
        largest = np.abs(bounds).max()
        if largest > 1e50 or (np.diff(bounds) < max(1e-50, 1e-11 * largest)).any():
            raise InputError(
                "the window is too large or too thin to compute with; shift or rescale it"
            )
        settle(self, bounds=bounds)

    @property
    def dimensions(self) -> int:
        """1, 2 or 3."""
        return len(self.bounds)

    @property
    def size(self) -> float:
        """The length, area or volume."""
        return float(self.polygon.area if self.wkt else self._sides.prod())

    @cached_property
    def polygon(self) -> BaseGeometry:
        """The shapely geometry, or None for a box."""
        return import_shapely().from_wkt(self.wkt) if self.wkt else None

    @property
    def _sides(self) -> np.ndarray:
        return self.bounds[:, 1] - self.bounds[:, 0]

    @property
    def _slack(self) -> float:
        """How far rounding may have moved a coordinate."""
        return 2e-15 * float(np.abs(self.bounds).max())

    def _margins(self, points: np.ndarray) -> np.ndarray:
        """Each point's distance to the boundary, negative outside."""
        if not self.wkt:
            columns = zip(points.T, self.bounds, strict=True)
            return np.minimum.reduce([np.minimum(x - low, high - x) for x, (low, high) in columns])
        shapely, margins = import_shapely(), np.empty(len(points))
        edges = shapely.STRtree(shapely.linestrings(self._edges().reshape(-1, 2, 2)))
        for start in range(0, len(points), 2**14):
            part = shapely.points(points[start : start + 2**14])
            margins[start : start + 2**14] = edges.query_nearest(
                part, return_distance=True, all_matches=False
            )[1]
        return np.where(self._contains(points), margins, -margins)

    def _is_within(self, points: np.ndarray, margin: float) -> np.ndarray:
        """Whether each point is at least this far inside."""
        if self.wkt:
            return self._margins(points) >= margin
        columns = zip(points.T, self.bounds + np.array([margin, -margin]), strict=True)
        return np.logical_and.reduce([(x >= low) & (x <= high) for x, (low, high) in columns])

    def _contains(self, points: np.ndarray) -> np.ndarray:
        if not self.wkt:
            return self._is_within(points, 0)
        return import_shapely().intersects_xy(self.polygon, points[:, 0], points[:, 1])

    def _grown(self, distance: float) -> Window | None:
        """Eroded by a negative distance; None if nothing is left."""
        if distance == 0:
            return self
        if self.wkt:
            grown = self.polygon.buffer(distance, quad_segs=64)
            return as_window(grown) if grown.area > 0 else None
        bounds = self.bounds + np.array([-distance, distance])
        return Window(bounds) if (bounds[:, 0] < bounds[:, 1]).all() else None

    def _rings(self) -> list[np.ndarray]:
        if not self.wkt:
            (x0, x1), (y0, y1) = self.bounds[:2]
            return [np.array([(x0, y0), (x1, y0), (x1, y1), (x0, y1), (x0, y0)])]
        shapely = import_shapely()
        return [
            shapely.get_coordinates(ring)
            for ring in shapely.get_rings(shapely.get_parts(self.polygon))
        ]

    def _edges(self) -> np.ndarray:
        return np.vstack([np.hstack([ring[:-1], ring[1:]]) for ring in self._rings()])

    def _for_core(self, origin: np.ndarray) -> _core.Window:
        low, high = np.pad(self.bounds.T - origin, ((0, 0), (0, 3 - self.dimensions))).tolist()
        edges = (self._edges() - np.tile(origin, 2)).tolist() if self.wkt else []
        return _core.Window(self.dimensions, low, high, edges)


def as_window(window: WindowLike) -> Window:
    if isinstance(window, Window):
        return window
    wkt = None
    if hasattr(window, "geom_type"):
        shapely = import_shapely()
        if not isinstance(window, shapely.Polygon | shapely.MultiPolygon) or window.is_empty:
            raise InputError(f"a window must be a polygon with an area, not {str(window)[:40]}")
        if not window.is_valid:
            raise InputError(
                f"the window's polygon is not valid: {shapely.is_valid_reason(window)}"
            )
        if not window.equals(window.envelope):
            wkt = shapely.to_wkt(window, rounding_precision=-1, output_dimension=2)
        window = np.reshape(window.bounds, (2, 2)).T
    return Window(checks.finite_array("window", window), wkt)
