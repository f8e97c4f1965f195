"""Patterns and windows from files."""

from __future__ import annotations

import json

from markovfield._base import checks
from markovfield._base.errors import reading
from markovfield._base.files import PathLike
from markovfield._base.provenance import traced
from markovfield._formats.tables.coordinates import read_coordinates
from markovfield._formats.text import read_text
from markovfield.points._data.pattern import PointPattern
from markovfield.points._data.window import Window, WindowLike, as_window, import_shapely


@traced
def read_points(
    path: PathLike,
    window: WindowLike | None = None,
    *,
    x: str | int | None = None,
    y: str | int | None = None,
    z: str | int | None = None,
    drop_missing: bool = False,
    decimal: str | None = None,
    sheet: str | None = None,
) -> PointPattern:
    """Read a pattern from a table with one point a row.

    The encoding, delimiter, decimal mark and heading row are found from the file.

    Parameters
    ----------
    path : str or path-like
        CSV, TSV or other delimited text, perhaps gzipped; or xlsx, with the ``points`` extra.
    window : optional
        As for `PointPattern`. It also says how many coordinates to read; without it, two, or three
        if `z` is given.
    x, y, z : str or int, optional
        The columns, by heading or by number from 0. By default, customary headings such as x and y
        or Easting and Northing, or else the only numeric columns.
    drop_missing : bool
        Drop rows with an empty or NA coordinate, with a warning, instead of raising an error.
    decimal : {".", ","}, optional
        Needed only where the file could be read either way.
    sheet : str, optional
        Of a workbook; by default the first that holds numbers.

    Returns
    -------
    PointPattern
    """
    checks.choice("decimal", decimal, (None, ".", ","))
    window = None if window is None else as_window(window)
    dimensions = 2 if z is None else 3
    wanted = [x, y, z][: window.dimensions if window else dimensions]
    points = read_coordinates(path, wanted, decimal, sheet, drop_missing)
    return PointPattern(points, window)


@traced
def read_window(path: PathLike) -> Window:
    """Read a polygon window, holes included.

    Parameters
    ----------
    path : str or path-like
        Well-known text or GeoJSON. Several polygons are joined.

    Returns
    -------
    Window
    """
    text, shapely = read_text(path).strip(), import_shapely()
    with reading(path, "a WKT or GeoJSON polygon"):
        if not text.startswith("{"):
            return as_window(shapely.from_wkt(text.split(";")[-1]))  # after any "SRID=...;"
        document = json.loads(text)
        parts = [item.get("geometry", item) for item in document.get("features", [document])]
        shapes = [shapely.geometry.shape(part) for part in parts]
        return as_window(shapes[0] if len(shapes) == 1 else shapely.union_all(shapes))
