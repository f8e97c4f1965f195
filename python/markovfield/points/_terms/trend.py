"""Covariates: functions of position, and rasters."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from markovfield._base import checks
from markovfield._base.errors import InputError, reading
from markovfield._base.files import PathLike, as_path
from markovfield._base.provenance import traced
from markovfield._base.result import Frozen, settle
from markovfield._base.storage import storable
from markovfield._formats.images import geotiff
from markovfield.points._data.window import Window, as_window

Trend = Mapping[str, Callable[[np.ndarray], ArrayLike]]
_NO_TRANSFORM = (1, 0, 0, 0, 1, 0)
_MOST_EDGES = {1: 2**18, 2: 1024, 3: 100}  # along an axis, for a raster to be followed exactly


@storable("points.Raster")
@dataclass(frozen=True, eq=False)
class Raster(Frozen):
    """A covariate that is constant on each cell of a grid. Calling it gives its values at points.

    Parameters
    ----------
    values : array_like
        Indexed [y, x], with the first row at the lowest y; [x] on a line and [z, y, x] in a box.
        NaN or a masked entry is a gap.
    extent : sequence of (low, high)
        The outer edges of the cells: x first, as for a window.
    """

    values: np.ndarray
    extent: Any

    def __post_init__(self) -> None:
        values = np.array(checks.numeric_array("a raster", self.values), dtype=float)
        values[np.ma.getmask(self.values)] = np.nan
        bounds = as_window(self.extent).bounds
        if values.ndim != len(bounds) or not values.size:
            raise InputError(
                f"a raster of shape {values.shape} does not fit an extent of {len(bounds)} axes"
            )
        settle(self, values=values, extent=bounds)

    @classmethod
    @traced
    def from_nodes(cls, values: ArrayLike, *coordinates: ArrayLike) -> "Raster":
        """Make a raster from values at evenly spaced nodes; a point takes the nearest node's.

        Parameters
        ----------
        values : array_like
            As for `Raster`.
        *coordinates : array_like
            The nodes' rising x coordinates, then their y coordinates, and so on.

        Returns
        -------
        Raster
        """
        nodes = [checks.finite_array("coordinates", axis).ravel() for axis in coordinates]
        even = all(len(x) > 1 and np.allclose(np.diff(x), x[1] - x[0], atol=0) for x in nodes)
        if not even or np.shape(values) != tuple(map(len, nodes[::-1])):
            raise InputError("give evenly spaced x and y coordinates, one for each column and row")
        return cls(
            np.asanyarray(values),
            [(x[0] - (x[1] - x[0]) / 2, x[-1] + (x[1] - x[0]) / 2) for x in nodes],
        )

    @classmethod
    @traced
    def read(cls, path: PathLike, band: int = 1) -> "Raster":
        """Read one band of a GeoTIFF, with nodata as gaps. It needs the ``images`` extra.

        Parameters
        ----------
        path : str or path-like
            In the same coordinate system as the points.
        band : int
            From 1.

        Returns
        -------
        Raster
        """
        with reading(path, "a GeoTIFF"):
            image = geotiff.read(as_path(path), checks.integer("band", band))
        transform = image.geometry.transform
        if transform is None or transform == _NO_TRANSFORM or transform[1] or transform[3]:
            raise InputError(f"{path} is rotated or has no georeference; warp it to north-up")
        checks.memory(24 * image.data.size, f"reading {path}", "crop it to the window")
        width, _, x, _, height, y = transform
        rows, columns = image.shape
        values = image.data if image.mask is None else np.ma.array(image.data, mask=~image.mask)
        rising = values[:: int(np.sign(height)), :: int(np.sign(width))]
        return cls(rising, np.sort([(x, x + width * columns), (y, y + height * rows)]))

    def __call__(self, points: ArrayLike) -> np.ndarray:
        counts, (low, high) = np.array(self.values.shape[::-1]), self.extent.T
        places = (np.asarray(points, float) - low) / ((high - low) / counts)
        inside = ((places >= -1e-6) & (places <= counts + 1e-6)).all(axis=1)
        # On the line between two cells, the one with the even index counts, as in spatstat.
        index = np.clip(np.rint(np.nan_to_num(places) - 0.5), 0, counts - 1).astype(np.intp)
        return np.where(inside, self.values[tuple(index.T[::-1])], np.nan)

    def _edges_in(self, window: Window) -> list[np.ndarray] | None:
        """Of the cells, along each axis; None if the window has other dimensions."""
        if len(self.extent) != window.dimensions:
            return None
        inner = []
        for axis, count in enumerate(self.values.shape[::-1]):
            edges = np.linspace(self.extent[axis, 0], self.extent[axis, 1], count + 1)
            low, high = window.bounds[axis]
            inner.append(edges[(edges > low) & (edges < high)])
        return inner


def checked_trend(trend: Trend | None) -> Trend:
    if not isinstance(trend, Mapping | None):
        raise InputError(
            f"trend must map names to functions or rasters, not be a {type(trend).__name__}"
        )
    for name, term in (trend or {}).items():
        if not isinstance(name, str) or not callable(term):
            raise InputError(f"the trend term {name!r} needs a text name, and a function or Raster")
    return dict(trend or {})


def covariates(trend: Trend, points: np.ndarray, needed: np.ndarray | bool = True) -> np.ndarray:
    """A column of ones, and one for each term. Gaps are an error at the `needed` points."""
    columns = np.ones((1 + len(trend), len(points)))
    for column, (name, term) in zip(columns[1:], trend.items(), strict=True):
        if isinstance(term, Raster) and len(term.extent) != points.shape[1]:
            raise InputError(f"the raster {name!r} and the points differ in dimensions")
        try:
            given = term(points.copy())
        except TypeError as error:
            raise InputError(
                f"the trend term {name!r} must take one array of points, as in "
                f"lambda xy: xy[:, 0]; it raised: {error}"
            ) from error
        values = checks.numeric_array(f"the trend term {name!r}", given)
        if values.shape not in ((len(points),), (len(points), 1)):
            raise InputError(
                f"the trend term {name!r} must give one value a point, not shape {values.shape}"
            )
        column[:] = np.where(np.ma.getmask(given), np.nan, values).ravel()
        if len(gaps := np.flatnonzero(~(np.abs(column) < 1e100) & needed)):
            place = ", ".join(f"{x:.8g}" for x in points[gaps[0]])
            note = " (a saved fit holds a function as a raster)" if isinstance(term, Raster) else ""
            raise InputError(
                f"the trend term {name!r} has no value at ({place}); "
                f"fill its gaps or shrink the window{note}"
            )
    return columns.T


def tile_breaks(trend: Trend, window: Window, tiles: int) -> tuple[list[np.ndarray], bool]:
    """For each axis, the edges of tiles on which the trend is taken as constant; and whether it is.

    They follow rasters' cells. For functions, there are also about `tiles` equal ones in all.
    """
    d, exact = window.dimensions, True
    breaks = list(window.bounds)
    for term in trend.values():
        edges = term._edges_in(window) if isinstance(term, Raster) else None
        if edges is None or max(map(len, edges)) > _MOST_EDGES[d]:
            count = round(tiles ** (1 / d))
            edges = [np.linspace(low, high, count + 1) for low, high in window.bounds]
            exact = False
        breaks = [np.union1d(a, b) for a, b in zip(breaks, edges, strict=True)]
    return breaks, exact


def tile_centres(breaks: list[np.ndarray]) -> np.ndarray:
    """As rows, in the order [z][y][x]."""
    grids = np.meshgrid(*[(edges[1:] + edges[:-1]) / 2 for edges in breaks[::-1]], indexing="ij")
    return np.column_stack([grid.ravel() for grid in grids[::-1]])


def rasterised(trend: Trend, window: Window, tiles: int) -> dict[str, Raster]:
    """Functions become the rasters that simulation would use for them."""
    rasters = {}
    for name, term in trend.items():
        if not isinstance(term, Raster):
            breaks, _ = tile_breaks({name: term}, window, tiles)
            values = covariates({name: term}, tile_centres(breaks), needed=False)[:, 1]
            term = Raster(values.reshape([len(b) - 1 for b in breaks[::-1]]), window.bounds)
        rasters[name] = term
    return rasters
