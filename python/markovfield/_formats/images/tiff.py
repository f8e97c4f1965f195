"""TIFF pictures and stacks."""

from __future__ import annotations

import dataclasses
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

import numpy as np

from markovfield._base import checks
from markovfield._base.errors import InputError, import_extra, warn

from . import geotiff, units
from .format import Format, Layout
from .image import Geometry, Image, is_lazy, layers_of
from .picture import TRANSPOSED, orient, split_alpha
from .tiles import Source, TiledFile

if TYPE_CHECKING:
    from tifffile import TiffFile, TiffPageSeries

_WHITE_IS_ZERO, _PALETTE, _CMYK = 0, 3, 5
_GEO_TAGS = (33550, 33922, 34264, 34735, 42113)  # scale, tie points, matrix, keys, nodata
_ORIENTATION, _GDAL_NOTES = 274, 42112
_WORLD_FILES = (".tfw", ".tifw", ".tiffw", ".wld")


def _needs_gdal(file: TiffFile, path: Path) -> bool:
    """Whether the file has a georeference, or GDAL's nodata, scale or offset."""
    tags = file.pages.first.tags
    notes = str(tags.valueof(_GDAL_NOTES, ""))
    return (
        any(tag in tags for tag in _GEO_TAGS)
        or any(f'role="{role}"' in notes for role in ("scale", "offset"))
        or any(path.with_suffix(e).exists() for end in _WORLD_FILES for e in (end, end.upper()))
    )


def _parts_of(file: TiffFile) -> list[TiffPageSeries]:
    """The series of the first image. Pages that were appended one by one each count as one."""
    series = file.series[0]
    parts = [s for s in file.series if (s.shape, s.dtype) == (series.shape, series.dtype)]
    return parts if len(series.pages) == 1 and not file.is_ome else [series]


def _layers(file: TiffFile, path: Path) -> np.ndarray:
    """The first image of the file, with channels last."""
    series, parts = file.series[0], _parts_of(file)
    checks.memory(2 * series.nbytes * len(parts), f"reading {path}", "use --tile")
    if file.is_ome and len(file.series) > 1:
        warn(f"{path} holds {len(file.series)} images; only the first is read")
    data, names = series.asarray(), series.axes
    if len(parts) > 1:
        data, names = np.stack([part.asarray() for part in parts]), "Z" + names
    channels = [i for i, name in enumerate(names) if name in "CS"]
    if not channels and names.endswith("YX") and data.ndim > 3 and data.shape[-1] <= 4:
        channels = [data.ndim - 1]
    data = np.moveaxis(data, channels, range(-len(channels), 0))
    spatial = data.shape[: data.ndim - len(channels)]
    if len(spatial) > 3:
        raise InputError(f"{path} has axes {names}: save one time point as its own file")
    return data.reshape(*spatial, -1)


def _orientation(file: TiffFile) -> int:
    return int(file.pages.first.tags.valueof(_ORIENTATION, 1))


def _ome_sides(file: TiffFile) -> list[tuple[float, str]]:
    try:
        pixels = ElementTree.fromstring(file.ome_metadata or "").find(".//{*}Pixels")
    except ElementTree.ParseError:
        return []
    sizes = {} if pixels is None else pixels.attrib
    return [
        (float(sizes.get(name, 0)), sizes.get(f"{name}Unit", "\u00b5m"))
        for name in ("PhysicalSizeZ", "PhysicalSizeY", "PhysicalSizeX")
    ]


def _imagej_sides(file: TiffFile) -> list[tuple[float, str]]:
    if "unit" not in (notes := file.imagej_metadata or {}):
        return []
    across, down = file.pages.first.resolution
    sides = (abs(float(notes.get("spacing", 1))), 1 / (down or 1), 1 / (across or 1))
    names = (str(notes.get(key, notes["unit"])) for key in ("zunit", "yunit", "unit"))
    # ImageJ escapes all but ASCII.
    plain = (name.encode("raw_unicode_escape").decode("raw_unicode_escape") for name in names)
    return list(zip(sides, plain, strict=True))


def _geometry_of(file: TiffFile, ndim: int) -> Geometry:
    """The calibration that OME or ImageJ records. Other resolutions are for printing."""
    if ndim == 3 and "T" in file.series[0].get_axes(True):  # time has no length
        return Geometry()
    for sides in filter(None, (_ome_sides(file), _imagej_sides(file))):
        unit = sides[-1][1]
        spacing = [side * (units.ratio(own, unit) or 0) for side, own in sides]
        if _orientation(file) in TRANSPOSED:
            spacing[1:] = spacing[2], spacing[1]
        if all(0 < side < np.inf for side in spacing[-ndim:]):
            return Geometry(tuple(spacing[-ndim:]), unit)
    return Geometry()


def _calibration(file: TiffFile) -> tuple[float, float] | None:
    """ImageJ's straight line from stored to true values, which is how it saves signed ones."""
    notes = file.imagej_metadata or {}
    return (float(notes["c0"]), float(notes["c1"])) if notes.get("cf") == 0 else None


def _is_shown_as_stored(file: TiffFile) -> bool:
    recoloured = file.pages.first.photometric in (_WHITE_IS_ZERO, _PALETTE, _CMYK)
    return not recoloured and _orientation(file) == 1 and not _calibration(file)


def _from_palette(layers: Any, colormap: np.ndarray) -> np.ndarray:
    table = (colormap.T >> (8 if colormap.max() > 255 else 0)).astype(np.uint8)

    def look_up(block: np.ndarray) -> np.ndarray:
        return table[block[..., 0].astype(int)]

    if is_lazy(layers):
        return layers[..., :1].map_blocks(look_up, chunks=(*layers.chunks[:-1], 3), dtype=np.uint8)
    return look_up(layers)


def _shown(layers: np.ndarray, file: TiffFile) -> Image:
    """The image that the stored `layers` stand for: a NumPy or Dask array with channels last."""
    page = file.pages.first
    has_alpha = list(page.extrasamples) in ([1], [2])
    if line := _calibration(file):
        layers = layers.astype(np.float32) * line[1] + line[0]
    elif page.photometric == _PALETTE and page.colormap is not None and not file.is_imagej:
        layers, has_alpha = _from_palette(layers, page.colormap), False
    elif page.photometric == _CMYK and layers.dtype.kind == "u":
        light = ~layers[..., :4] / np.iinfo(layers.dtype).max
        rgb = np.rint(light[..., :3] * ~layers[..., 3:4]).astype(layers.dtype)
        layers = np.concatenate([rgb, layers[..., 4:]], axis=-1)
    image = split_alpha(orient(layers, _orientation(file), layers.ndim - 3), has_alpha)
    data = image.data
    if page.photometric == _WHITE_IS_ZERO and data.dtype.kind in "bu" and not file.is_imagej:
        data = ~data if data.dtype == bool else 2**page.bitspersample - 1 - data
    return dataclasses.replace(image, data=data, geometry=_geometry_of(file, layers.ndim - 1))


def _open(path: Path) -> TiffFile:
    return import_extra("tifffile", "images", "TIFF").TiffFile(path)


def _read(path: Path) -> Image:
    with _open(path) as file:
        return geotiff.read(path) if _needs_gdal(file, path) else _shown(_layers(file, path), file)


def _read_part(path: Path, where: tuple[slice, ...]) -> np.ndarray:
    with _open(path) as file, file.aszarr(level=0) as store:
        return import_extra("zarr", "dask", "A tiled TIFF stack").open(store, mode="r")[where]


def _show_tiles(path: Path, layers: np.ndarray) -> Image:
    with _open(path) as file:
        return _shown(layers, file)


def _open_tiles(path: Path) -> TiledFile | None:
    with _open(path) as file:
        series, placed = file.series[0], _needs_gdal(file, path)
        if not placed and len(_parts_of(file)) > 1:
            return None
        # GDAL reads a window fastest, but applies no palette or orientation.
        if series.axes not in ("YX", "YXS", "SYX") or not (placed or _is_shown_as_stored(file)):
            values = Source(path, _read_part, series.shape, series.dtype)
            return TiledFile(values, tuple(series.axes), show=partial(_show_tiles, path))
        calibrated = _geometry_of(file, 2)
    tiled = geotiff.open_tiles(path)
    if placed or not calibrated.spacing:
        return tiled
    return dataclasses.replace(tiled, geometry=calibrated)


def _write(path: Path, image: Image, layout: Layout) -> None:
    geometry = image.geometry
    if geometry.transform or geometry.control_points is not None:
        return geotiff.write(path, image, layout)
    layers = layers_of(image)
    axes = "ZYX"[-len(layout.shape) :]
    notes: dict[str, object] = {}
    options: dict[str, object] = {"photometric": "minisblack", "compression": "zlib"}
    if geometry.spacing and geometry.unit and layers.dtype in (np.uint8, np.uint16, np.float32):
        unit = "".join(c if c.isascii() else f"\\u{ord(c):04X}" for c in geometry.unit)
        notes = {"unit": unit, "spacing": geometry.spacing[0]}
        resolution = [1 / geometry.spacing[-1], 1 / geometry.spacing[-2]]
        options |= {"imagej": True, "resolution": resolution, "compression": None}
    if layout.channels == 1:
        layers = layers[..., 0]
    elif layout.channels == 3 and layers.dtype == np.uint8:
        options["photometric"] = "rgb"
        axes += "S"
    elif "imagej" in options:
        layers = np.moveaxis(layers, -1, -3)
        axes = axes.replace("YX", "CYX")
    else:
        options["planarconfig"] = "contig"
        axes += "S"
    tifffile = import_extra("tifffile", "images", "TIFF")
    tifffile.imwrite(path, layers, metadata={"axes": axes, **notes}, **options)


FORMAT = Format(
    recognises=lambda path, head: head[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    read=_read,
    open_tiles=_open_tiles,
    suffixes=(".tif", ".tiff"),
    holds=lambda suffix, layout: len(layout.shape) > 1,
    write=_write,
    create_tiles=geotiff.create_tiles,
    tiled_ndims=(2,),
)
