"""Zarr arrays, and the finest level of an OME-Zarr group."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from markovfield._base import checks
from markovfield._base.errors import InputError, import_extra

from .format import Format, Layout, Put
from .image import Geometry, Image, layers_of
from .tiles import Source, TiledFile

if TYPE_CHECKING:
    import zarr

_CHUNK_SIDES = {1: 2**20, 2: 1024, 3: 128}  # by the number of spatial axes


def _is_zarr(path: Path, head: bytes) -> bool:
    return any((path / name).exists() for name in ("zarr.json", ".zarray", ".zgroup"))


def _open(path: Path) -> tuple[zarr.Array, list[str]]:
    """The array, or a group's finest level; and its axes' names, if it has any."""
    node = import_extra("zarr", "dask", "Zarr").open(path, mode="r")
    if hasattr(node, "shape"):
        names = getattr(node.metadata, "dimension_names", None)
        return node, list(names or node.attrs.get("_ARRAY_DIMENSIONS", []))
    if scales := node.attrs.get("ome", node.attrs).get("multiscales"):
        axes = scales[0].get("axes", "tczyx")
        names = [axis["name"] if isinstance(axis, dict) else axis for axis in axes]
        return node[scales[0]["datasets"][0]["path"]], names
    arrays = list(node.array_keys())
    if len(arrays) != 1:
        raise InputError(f"{path} is a Zarr group of {len(arrays)} arrays; give the folder of one")
    return _open(path / arrays[0])


def _geometry(attribute: Any) -> Geometry:
    fields = dict(attribute)
    for name, value in fields.items():
        if name in ("affine", "control_points"):
            fields[name] = np.array(value)
        elif isinstance(value, list):
            fields[name] = tuple(value)
    return Geometry(**fields)


def _read_part(path: Path, where: tuple[slice, ...]) -> np.ndarray:
    return np.asarray(_open(path)[0][where])


def _open_tiles(path: Path) -> TiledFile:
    array, names = _open(path)
    values = Source(path, _read_part, array.shape, array.dtype)
    return TiledFile(values, tuple(map(str, names)), _geometry(array.attrs.get("geometry", {})))


def _read(path: Path) -> Image:
    image = _open_tiles(path.absolute()).image(2**20)
    checks.memory(image.data.nbytes, f"reading {path}", "use --tile")
    return dataclasses.replace(image, data=np.asarray(image.data))


@contextmanager
def _create_tiles(path: Path, layout: Layout) -> Iterator[Put]:
    shape = list(layout.shape)
    names = list("zyx"[-len(shape) :])
    chunks = [min(side, _CHUNK_SIDES[len(shape)]) for side in shape]
    if layout.channels > 1:
        shape.append(layout.channels)
        names.append("c")
        chunks.append(layout.channels)
    known = {name: value for name, value in vars(layout.geometry).items() if value is not None}
    array = import_extra("zarr", "dask", "Zarr").create_array(
        str(path),
        shape=tuple(shape),
        chunks=tuple(chunks),
        dtype=layout.dtype,
        dimension_names=names,
        attributes={"geometry": {name: np.asarray(v).tolist() for name, v in known.items()}},
    )

    def put(where: tuple[slice, ...], tile: np.ndarray) -> None:
        array[where] = tile if layout.channels > 1 else tile[..., 0]

    yield put


def _write(path: Path, image: Image, layout: Layout) -> None:
    with _create_tiles(path, layout) as put:
        put(tuple(slice(0, side) for side in layout.shape), layers_of(image))


FORMAT = Format(
    recognises=_is_zarr,
    read=_read,
    open_tiles=_open_tiles,
    suffixes=(".zarr",),
    write=_write,
    create_tiles=_create_tiles,
    tiled_ndims=(1, 2, 3),
)
