"""Files that are read and written tile by tile: TIFF, Zarr and .npy."""

import dataclasses
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from markovfield._base import checks
from markovfield._base.errors import InputError, import_extra, reading
from markovfield._base.files import suffix_of

from . import geotiff, tiff
from .image import Geometry, Image, find_channel_axis

Put = Callable[[tuple[slice, ...], np.ndarray], None]


def is_zarr(path: Path) -> bool:
    return any((path / name).exists() for name in ("zarr.json", ".zarray", ".zgroup"))


def _open_zarr(path: Path) -> tuple[Any, list[str]]:
    """The array, or a group's finest level; and its axes' names, if it has any."""
    node = import_extra("zarr", "dask", "Zarr").open(path, mode="r")
    if hasattr(node, "shape"):
        return node, list(
            getattr(node.metadata, "dimension_names", None)
            or node.attrs.get("_ARRAY_DIMENSIONS", [])
        )
    if scales := node.attrs.get("ome", node.attrs).get("multiscales"):
        names = [
            axis["name"] if isinstance(axis, dict) else axis
            for axis in scales[0].get("axes", "tczyx")
        ]
        return node[scales[0]["datasets"][0]["path"]], names
    if len(arrays := list(node.array_keys())) != 1:
        raise InputError(f"{path} is a Zarr group of {len(arrays)} arrays; give the folder of one")
    return _open_zarr(path / arrays[0])


@dataclass(frozen=True)
class _Source:
    """Slices of a file. It opens the file for each, so it can be sent to any worker."""

    path: Path
    kind: str
    shape: tuple[int, ...]
    dtype: Any

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __getitem__(self, where: tuple[slice, ...]) -> np.ndarray:
        with reading(self.path, "an image"):
            if self.kind == "zarr":
                return _open_zarr(self.path)[0][where]
            if self.kind == "npy":
                return np.array(np.load(self.path, mmap_mode="r")[where])
            if self.kind == "stack":
                with import_extra("tifffile", "images", "TIFF").imread(
                    self.path, aszarr=True, level=0
                ) as store:
                    return import_extra("zarr", "dask", "A tiled TIFF stack").open(store, mode="r")[
                        where
                    ]
            with geotiff.open_dataset(self.path) as dataset:
                window = [
                    part.indices(side)[:2]
                    for part, side in zip(where[:2], self.shape, strict=False)
                ]
                data, valid = geotiff.read_window(dataset, tuple(window))
                return valid if self.kind == "mask" else data[..., where[2]]


def _describe(path: Path) -> tuple[_Source, list[str], Geometry] | None:
    """The file's source, its axes' names and its geometry; None if it cannot be read in tiles."""
    if is_zarr(path):
        array, names = _open_zarr(path)
        notes = dict(array.attrs.get("geometry", {}))
        for key, value in notes.items():
            notes[key] = (
                np.array(value)
                if key in ("affine", "control_points")
                else tuple(value)
                if isinstance(value, list)
                else value
            )
        return _Source(path, "zarr", array.shape, array.dtype), names, Geometry(**notes)
    if suffix_of(path) == ".npy":
        array = np.load(path, mmap_mode="r")
        return _Source(path, "npy", array.shape, array.dtype), [], Geometry()
    if suffix_of(path) not in (".tif", ".tiff", ".btf", ".tf8"):
        return None
    with import_extra("tifffile", "images", "TIFF").TiffFile(path) as file:
        series = file.series[0]
        placed = tiff.needs_gdal(file, path)
        if not placed and len(tiff.parts_of(file)) > 1:
            return None
        # GDAL reads a window fastest, but applies no palette or orientation.
        if series.axes not in ("YX", "YXS", "SYX") or not (placed or tiff.is_shown_as_stored(file)):
            return _Source(path, "stack", series.shape, series.dtype), list(series.axes), Geometry()
        calibrated = tiff.geometry_of(file, 2)
    with geotiff.open_dataset(path) as dataset:
        corner = geotiff.read_window(dataset, ((0, 1), (0, 1)))[0]
        source = _Source(path, "raster", (*dataset.shape, corner.shape[-1]), corner.dtype)
        geometry = geotiff.geometry_of(dataset)
        return source, ["y", "x", "c"], geometry if placed or not calibrated.spacing else calibrated


def suggested_tile(path: Path) -> int | None:
    """A tile's side if the file is too large to segment whole, and can be read in tiles."""
    with reading(path, "an image"):
        if not path.exists() or (found := _describe(path.absolute())) is None:
            return None
    shape = found[0].shape
    if math.prod(shape) < min(2**28, checks.available_memory() / 64):
        return None
    return {1: 2**20, 2: 1024}.get(sum(side > 16 for side in shape), 128)


def read(path: Path, tile: int) -> Image:
    dask_array = import_extra("dask.array", "dask", "Reading in tiles")
    if (found := _describe(path.absolute())) is None:
        raise InputError(f"{path} cannot be read in tiles; convert it to a tiled TIFF or to Zarr")
    source, names, geometry = found

    def wrap(part: _Source) -> Any:
        meta = np.empty((0,) * part.ndim, part.dtype)
        return dask_array.from_array(
            part, tile, name=False, fancy=False, meta=meta, inline_array=True
        )

    data, axis = wrap(source), None
    mask = (
        wrap(_Source(source.path, "mask", source.shape[:2], np.dtype(bool)))
        if source.kind == "raster"
        else None
    )
    if len(names) == data.ndim:
        spare = [
            side == 1 and str(name).lower() not in ("x", "y")
            for name, side in zip(names, data.shape, strict=True)
        ]
        names = [str(name).lower() for name, unused in zip(names, spare, strict=True) if not unused]
        data = data[tuple(0 if unused else slice(None) for unused in spare)]
        axis = next(
            (i for i, name in enumerate(names) if name in ("c", "s", "band", "channel")), None
        )
    else:
        axis = find_channel_axis(data.shape, "auto")
    if source.kind == "stack":
        layers = data[..., None] if axis is None else dask_array.moveaxis(data, axis, -1)
        with import_extra("tifffile", "images", "TIFF").TiffFile(path) as file:
            return tiff.shown(layers, file)
    if axis is None:
        return Image(data, mask, None, geometry)
    return Image(dask_array.moveaxis(data, axis, -1), mask, -1, geometry)


def read_whole(path: Path) -> Image:
    image = read(path, 2**20)
    checks.memory(image.data.nbytes, f"reading {path}", "use --tile")
    return dataclasses.replace(image, data=np.asarray(image.data))


def check_writable(path: Path, ndim: int) -> None:
    if suffix_of(path) not in (".zarr", *[".tif", ".tiff"] * (ndim == 2)):
        raise InputError(
            f"cannot write {path} in tiles, as a lazy or very large image needs; "
            "use .zarr, or .tif for a picture"
        )


@contextmanager
def create(
    path: Path, shape: tuple[int, ...], dtype: Any, geometry: Geometry, n_labels: int | None
) -> Iterator[Put]:
    """A function that writes one tile of a new file. `shape` and the tiles have channels last."""
    if suffix_of(path) != ".zarr":
        with geotiff.create(path, shape, dtype, geometry, n_labels) as dataset:
            yield lambda where, tile: dataset.write(
                np.moveaxis(tile, -1, 0), window=tuple((s.start, s.stop) for s in where)
            )
        return
    ndim, single = len(shape) - 1, shape[-1] == 1
    chunks = [min(side, {1: 2**20, 2: 1024, 3: 128}[ndim]) for side in shape[:-1]]
    notes = {k: np.asarray(v).tolist() for k, v in vars(geometry).items() if v is not None}
    array = import_extra("zarr", "dask", "Zarr").create_array(
        str(path),
        shape=shape[: len(shape) - single],
        chunks=(*chunks, shape[-1])[: len(shape) - single],
        dtype=dtype,
        dimension_names=[*"zyx"[-ndim:], "c"][: len(shape) - single],
        attributes={"geometry": notes},
    )
    yield lambda where, tile: array.__setitem__(where, tile[..., 0] if single else tile)
