"""TIFF pictures and stacks."""

import dataclasses
import re
from pathlib import Path
from typing import Any

import numpy as np

from ... import _checks
from ..._errors import InputError, import_extra, warn
from .._image import Geometry, Image
from . import geotiff
from .picture import orient, split_alpha

_WHITE_IS_ZERO, _PALETTE, _CMYK = 0, 3, 5
_GEO_TAGS = (33550, 33922, 34264, 34735, 42113)  # scale, tie points, matrix, keys, nodata


def is_georeferenced(page: Any, path: Path) -> bool:
    world_file = any(path.with_suffix(end).exists() for end in (".tfw", ".wld"))
    return world_file or any(tag in page.tags for tag in _GEO_TAGS)


def _layers(file: Any, path: Path) -> np.ndarray:
    """The first image of the file, with channels last."""
    series = file.series[0]
    # Pages that were appended one by one each count as a series.
    parts = [s for s in file.series if (s.shape, s.dtype) == (series.shape, series.dtype)]
    parts = parts if len(series.pages) == 1 and not file.is_ome else [series]
    _checks.memory(2 * series.nbytes * len(parts), f"reading {path}", "use --tile")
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


def _geometry(file: Any, ndim: int) -> Geometry:
    """The calibration that OME or ImageJ records. Other resolutions are for printing."""
    sizes = dict(
        re.findall(
            r'PhysicalSize([XYZ](?:Unit)?)="([^"]+)"',
            (file.ome_metadata or "").split("</Image>")[0],
        )
    )
    units = {sizes.get(f"{axis}Unit", "\u00b5m") for axis in "ZYX"[-ndim:]}
    if len(units) == 1 and all(float(sizes.get(axis, 0)) > 0 for axis in "ZYX"[-ndim:]):
        return Geometry(tuple(float(sizes[axis]) for axis in "ZYX"[-ndim:]), units.pop())
    notes = file.imagej_metadata or {}
    across, down = file.pages[0].resolution
    sides = (abs(float(notes.get("spacing", 1))), 1 / (down or 1), 1 / (across or 1))[-ndim:]
    if "unit" not in notes or not all(0 < side < np.inf for side in sides):
        return Geometry()
    return Geometry(spacing=sides, unit=str(notes["unit"]).replace("\\u00B5", "\u00b5"))


def read(path: Path) -> Image:
    with import_extra("tifffile", "images", "TIFF").TiffFile(path) as file:
        page = file.pages[0]
        if is_georeferenced(page, path):
            return geotiff.read(path)
        layers = _layers(file, path)
        has_alpha = tuple(page.extrasamples) in ((1,), (2,))
        if page.photometric == _PALETTE and not file.is_imagej:
            layers, has_alpha = (
                (page.colormap.T >> (8 if page.colormap.max() > 255 else 0)).astype(np.uint8)[
                    layers[..., 0].astype(int)
                ],
                False,
            )
        elif (
            page.photometric == _WHITE_IS_ZERO and layers.dtype.kind in "bu" and not file.is_imagej
        ):
            layers = ~layers if layers.dtype == bool else 2**page.bitspersample - 1 - layers
        elif page.photometric == _CMYK and layers.dtype.kind == "u":
            light = ~layers[..., :4] / np.iinfo(layers.dtype).max
            rgb = np.rint(light[..., :3] * ~layers[..., 3:4]).astype(layers.dtype)
            layers = np.concatenate([rgb, layers[..., 4:]], axis=-1)
        layers = orient(layers, int(page.tags.valueof(274, 1)), layers.ndim - 3)
        geometry = _geometry(file, layers.ndim - 1)
    return dataclasses.replace(split_alpha(layers, has_alpha), geometry=geometry)


def write(path: Path, image: Image, labels: bool) -> None:
    layers, geometry = image.data, image.geometry
    if geometry.transform or geometry.control_points is not None:
        return geotiff.write(path, image, labels)
    tifffile = import_extra("tifffile", "images", "TIFF")
    depth, channels = "Z" * (layers.ndim - 3), layers.shape[-1]
    options: dict[str, Any] = {"photometric": "minisblack", "metadata": {"axes": depth + "YX"}}
    if geometry.spacing and geometry.unit and layers.dtype in (np.uint8, np.uint16, np.float32):
        unit = geometry.unit.replace("\u00b5", "\\u00B5").encode("ascii", "replace").decode()
        options["metadata"] |= {"unit": unit, "spacing": geometry.spacing[0]}
        options |= {"imagej": True, "resolution": [1 / side for side in geometry.spacing[:-3:-1]]}
    if channels == 1:
        layers = layers[..., 0]
    elif channels == 3 and layers.dtype == np.uint8:
        options["photometric"], options["metadata"]["axes"] = "rgb", depth + "YXS"
    elif "imagej" in options:
        layers, options["metadata"]["axes"] = np.moveaxis(layers, -1, -3), depth + "CYX"
    else:
        options["planarconfig"], options["metadata"]["axes"] = "contig", depth + "YXS"
    tifffile.imwrite(path, layers, compression=None if "imagej" in options else "zlib", **options)
