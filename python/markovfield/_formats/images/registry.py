"""The image formats, and reading and writing through them."""

import dataclasses
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from markovfield._base import checks
from markovfield._base.errors import InputError, reading
from markovfield._base.files import PathLike, as_path, replacing, suffix_of
from markovfield._base.provenance import traced

from . import dicom, nifti, npy, picture, tiff, zarr
from .format import HEAD_BYTES, Format, Layout, Put
from .image import Image, is_lazy, layers_of, spatial_shape

# The first that recognises a file reads it. Pillow is last, since it is offered all the rest.
FORMATS = (zarr.FORMAT, nifti.FORMAT, npy.FORMAT, dicom.FORMAT, tiff.FORMAT, picture.FORMAT)


def _format_of(path: Path) -> Format:
    head = b""
    if not path.is_dir():
        with open(path, "rb") as file:
            head = file.read(HEAD_BYTES)
    return next(format for format in FORMATS if format.recognises(path, head))


def _suggested_tile(shape: tuple[int, ...]) -> int | None:
    """None if the image can be segmented whole."""
    if math.prod(shape) < min(2**28, checks.available_memory() / 64):
        return None
    long_axes = sum(side > 16 for side in shape)
    return {1: 2**20, 2: 1024}.get(long_axes, 128)


def _read(path: Path, tile: int | Literal["auto"] | None) -> Image:
    format = _format_of(path)
    tiled = None if tile is None else format.open_tiles(path.absolute())
    if tile == "auto":
        tile = _suggested_tile(tiled.values.shape) if tiled else None
    if tile is None:
        return format.read(path)
    if tiled is None:
        raise InputError(f"{path} cannot be read in tiles; convert it to a tiled TIFF or to Zarr")
    return tiled.image(checks.integer("tile", tile, 64, 2**20))


@traced
def read_image(path: PathLike, *, tile: int | Literal["auto"] | None = None) -> Image:
    """Read a picture or volume at full depth, as a viewer would show it.

    Parameters
    ----------
    path : str or path-like
        PNG, JPEG or ``.npy``; with the ``images`` extra, TIFF, GeoTIFF, NIfTI, and DICOM as one
        file or as a folder that holds one series; with the ``dask`` extra, Zarr.
    tile : int or "auto", optional
        Open a TIFF, Zarr or ``.npy`` lazily, as a Dask array with tiles of this side. "auto" does
        so only if the image is too large to segment whole.

    Returns
    -------
    Image
        The values, with the file's nodata or transparency as its mask, and its geometry.
    """
    with reading(path, "an image"):
        return _read(as_path(path), tile)


def _format_for(path: PathLike, layout: Layout, tiled: bool) -> Format:
    """The format that the name asks for, if it can hold such an image."""
    suffix, ndim = suffix_of(as_path(path)), len(layout.shape)
    by_suffix = {ending: format for format in reversed(FORMATS) for ending in format.suffixes}
    format = by_suffix.get(suffix)
    if tiled and (format is None or ndim not in format.tiled_ndims):
        raise InputError(
            f"cannot write {path} in tiles, as a lazy or very large image needs; "
            "use .zarr, or .tif for a picture"
        )
    if format is None:
        raise InputError(f"cannot write {path}: the name must end in one of {', '.join(by_suffix)}")
    if not format.holds(suffix, layout):
        raise InputError(
            f"{path} cannot hold {ndim}-D data of type {layout.dtype} in {layout.channels} "
            f"channels; use {'.npy' if ndim == 1 else '.tif or .npy'}"
        )
    return format


def check_format(path: PathLike, image: Image, dtype: DTypeLike = "uint8") -> None:
    """Refuse a file name whose format cannot hold a map of an image, before a long fit makes one.

    Parameters
    ----------
    path : str or path-like
    image : Image
        The map of a lazy one is written in tiles, which fewer formats allow.
    dtype : data type
        The map's: uint8 for labels, and float32 for probabilities.
    """
    layout = Layout(spatial_shape(image), 1, np.dtype(dtype), image.geometry)
    _format_for(path, layout, is_lazy(image))


def write_image(path: PathLike, image: ArrayLike | Image) -> None:
    """Write an image, whole or not at all.

    Parameters
    ----------
    path : str or path-like
        The ending chooses the format: ``.png``, ``.jpg``, ``.tif``, ``.nii``, ``.nii.gz``,
        ``.npy`` or ``.zarr``. A ``.tif`` is a GeoTIFF if the image has a georeference.
    image : array_like or Image
        The values.
    """
    if not isinstance(image, Image):
        image = Image(checks.numeric_array("the image", image))
    write(path, image, image)


def write(path: PathLike, image: Image, source: object, n_labels: int | None = None) -> None:
    """`source` is the object that the image was made from; a label map has `n_labels`."""
    image = dataclasses.replace(image, data=checks.numeric_array("the image", image.data))
    layers = layers_of(image)
    layout = Layout(layers.shape[:-1], layers.shape[-1], layers.dtype, image.geometry, n_labels)
    format = _format_for(path, layout, tiled=False)
    assert format.write
    with replacing(path, source) as temporary:
        format.write(temporary, image, layout)


@contextmanager
def writing_tiles(path: PathLike, layout: Layout, source: object) -> Iterator[Put]:
    format = _format_for(path, layout, tiled=True)
    assert format.create_tiles
    with replacing(path, source) as temporary, format.create_tiles(temporary, layout) as put:
        yield put
