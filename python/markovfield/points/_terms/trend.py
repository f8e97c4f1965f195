"""The part of a log intensity that depends on place alone: covariates and an offset."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from markovfield._base import checks
from markovfield._base.errors import InputError
from markovfield.points._data.grids import tile_centres
from markovfield.points._data.window import Window

from .raster import Raster

Covariate = Callable[[np.ndarray], ArrayLike]
Covariates = Mapping[str, Covariate]
TILES = 2**18  # on which a function is taken as constant, in simulations and saved fits
_MOST_EDGES = {1: 2**18, 2: 1024, 3: 100}  # along an axis, for a raster to be followed exactly


class Column(NamedTuple):
    term: str
    level: str | None  # of a factor


def checked_covariates(trend: Covariates | None) -> dict[str, Covariate]:
    if not isinstance(trend, Mapping | None):
        raise InputError(
            f"trend must map names to functions or rasters, not be a {type(trend).__name__}"
        )
    for name, term in (trend or {}).items():
        if not isinstance(name, str) or not callable(term):
            raise InputError(f"the trend term {name!r} needs a text name, and a function or Raster")
    return dict(trend or {})


def check_offset(offset: object) -> None:
    if offset is not None and (not callable(offset) or levels_of(offset)):
        raise InputError("offset must be a function or a Raster of numbers, on the log scale")


def levels_of(term: object) -> Mapping[float, str]:
    return (term.levels or {}) if isinstance(term, Raster) else {}


def _values(title: str, term: Covariate, points: np.ndarray) -> np.ndarray:
    if isinstance(term, Raster) and len(term.extent) != points.shape[1]:
        raise InputError(f"the raster of {title} and the points differ in dimensions")
    try:
        given = term(points.copy())
    except TypeError as error:
        raise InputError(
            f"{title} must take one array of points, as in lambda xy: xy[:, 0]; it raised: {error}"
        ) from error
    values = checks.numeric_array(title, given)
    if values.shape not in ((len(points),), (len(points), 1)):
        raise InputError(f"{title} must give one value a point, not shape {values.shape}")
    return np.where(np.ma.getmask(given), np.nan, values).ravel()


def _refuse_gaps(title: str, term: Covariate, places: np.ndarray) -> None:
    if len(places):
        place = ", ".join(f"{x:.8g}" for x in places[0])
        note = " (a saved fit holds a function as a raster)" if isinstance(term, Raster) else ""
        raise InputError(
            f"{title} has no value at ({place}); fill its gaps, shrink the window{note}, "
            'or give gaps="drop" (--gaps drop)'
        )


@dataclass(frozen=True)
class Trend:
    terms: Covariates
    offset: Covariate | None = None
    drops_gaps: bool = False

    def __bool__(self) -> bool:
        return bool(self.terms) or self.offset is not None

    @cached_property
    def columns(self) -> list[Column]:
        """After the intercept's. A factor has one for each level but the first."""
        columns = []
        for name, term in self.terms.items():
            labels = list(dict.fromkeys(levels_of(term).values()))
            columns += [Column(name, x) for x in labels[1:]] if labels else [Column(name, None)]
        return columns

    def at(
        self, points: np.ndarray, needed: np.ndarray | bool = True
    ) -> tuple[np.ndarray, np.ndarray]:
        """A column of ones followed by the `columns`; and the offset, minus infinity in a gap.

        Unless gaps are dropped, one at a `needed` point is an error.
        """
        table, offsets = np.ones((1 + len(self.columns), len(points))), np.zeros(len(points))
        needed = False if self.drops_gaps else needed
        if self.offset is not None:
            offsets = _values("the offset", self.offset, points)
            gaps = ~(offsets < 1e100)
            _refuse_gaps("the offset", self.offset, points[gaps & needed])
            offsets[gaps] = -np.inf
        for name, term in self.terms.items():
            title = f"the trend term {name!r}"
            values = _values(title, term, points)
            if (gaps := ~(np.abs(values) < 1e100)).any():
                _refuse_gaps(title, term, points[gaps & needed])
                values[gaps], offsets[gaps] = 0, -np.inf
            for row, column in zip(table[1:], self.columns, strict=True):
                if column.term == name:
                    codes = [code for code, x in levels_of(term).items() if x == column.level]
                    row[:] = np.isin(values, codes) if codes else values
        return table.T, offsets

    def breaks(self, window: Window, tiles: int) -> tuple[list[np.ndarray], bool]:
        """For each axis, the edges of tiles on which it is taken as constant; and whether it is.

        They follow rasters' cells. For functions, there are also about `tiles` equal ones in all.
        """
        d, exact = window.dimensions, True
        breaks = list(window.bounds)
        for term in filter(None, [*self.terms.values(), self.offset]):
            edges = term._edges_in(window) if isinstance(term, Raster) else None
            if edges is None or max(map(len, edges)) > _MOST_EDGES[d]:
                count = round(tiles ** (1 / d))
                edges = [np.linspace(low, high, count + 1) for low, high in window.bounds]
                exact = False
            breaks = [np.union1d(a, b) for a, b in zip(breaks, edges, strict=True)]
        return breaks, exact

    def _changed(self, change: Callable[[Covariate], Covariate]) -> "Trend":
        terms = {name: change(term) for name, term in self.terms.items()}
        return Trend(terms, None if self.offset is None else change(self.offset), self.drops_gaps)

    def filled_for(self, window: Window) -> "Trend":
        """With rasters carried out to the window's edge, unless gaps are to be dropped."""
        if self.drops_gaps:
            return self
        return self._changed(lambda x: x._filled_for(window) if isinstance(x, Raster) else x)

    def rasterised(self, window: Window) -> "Trend":
        """A file can hold no function, so each becomes the raster that simulation would use."""

        def as_raster(term: Covariate) -> Covariate:
            if isinstance(term, Raster):
                return term
            breaks, _ = Trend({}, term).breaks(window, TILES)
            values = _values("a trend term", term, tile_centres(breaks))
            return Raster(values.reshape([len(b) - 1 for b in breaks[::-1]]), window.bounds)

        return self._changed(as_raster)

    def with_baseline(self, name: str, level: str) -> "Trend":
        raster = self.terms[name]
        assert isinstance(raster, Raster)
        levels = dict(sorted(levels_of(raster).items(), key=lambda item: item[1] != level))
        terms = dict(self.terms)
        terms[name] = dataclasses.replace(raster, levels=levels)
        return dataclasses.replace(self, terms=terms)
