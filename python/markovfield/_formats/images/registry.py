"""Image files: one module for each family of formats."""

from pathlib import Path
from typing import Any

import numpy as np

from markovfield._base import checks
from markovfield._base.errors import InputError, reading
from markovfield._base.files import PathLike, as_path, replacing, suffix_of
from markovfield._base.result import made_from

from . import dicom, lazy, nifti, picture, tiff
from .image import Geometry, Image, find_channel_axis

_PICTURES, _TIFFS, _NIFTIS = (".png", ".jpg", ".jpeg"), (".tif", ".tiff"), (".nii", ".nii.gz")


def read_image(path: PathLike, *, tile: int | None = None) -> Image:
    """Read a picture or volume at full depth, as a viewer would show it.

    Parameters
    ----------
    path : str or path-like
        PNG, JPEG or ``.npy``; with the ``images`` extra, TIFF, GeoTIFF, NIfTI, and DICOM as one
        file or as a folder that holds one series; with the ``dask`` extra, Zarr.
    tile : int, optional
        Open a TIFF, Zarr or ``.npy`` lazily, as a Dask array with tiles of this side.

    Returns
    -------
    Image
        The values, with the file's nodata or transparency as its mask, and its geometry.
    """
    file = as_path(path)
    with reading(path, "an image"):
        if tile is None:
            return made_from(_read(file), file)
        return made_from(lazy.read(file, checks.integer("tile", tile, 64, 2**20)), file)


def _read(file: Path) -> Image:
    if lazy.is_zarr(file):
        return lazy.read_whole(file)
    if file.is_dir():
        return dicom.read_series(file)
    if suffix_of(file) in _NIFTIS:
        return nifti.read(file)
    with open(file, "rb") as stream:
        head = stream.read(352)
    if head.startswith(b"\x93NUMPY"):
        return Image(_read_array(file))
    if dicom.has_signature(head) or suffix_of(file) == ".dcm":
        return dicom.read(file)
    if head[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"):
        return tiff.read(file)
    return picture.read(file, head)


def _read_array(path: Path) -> np.ndarray:
    mapped = checks.numeric_array(str(path), np.load(path, mmap_mode="r", allow_pickle=False))
    checks.memory(mapped.nbytes, f"reading {path}", "use --tile")
    return np.array(mapped)


def check_writable(path: Path, ndim: int, dtype: Any, channels: int = 1) -> None:
    """Refuse a format that cannot hold an image of `ndim` spatial axes."""
    suffix = suffix_of(path)
    if suffix not in (known := (*_PICTURES, *_TIFFS, *_NIFTIS, ".npy", ".zarr")):
        raise InputError(f"cannot write {path}: the name must end in one of {', '.join(known)}")
    deep = np.dtype(dtype) == np.uint16 and suffix == ".png" and channels == 1
    fits = ndim == 2 and channels in (1, 3) and (np.dtype(dtype) == np.uint8 or deep)
    if (suffix in _PICTURES and not fits) or (suffix in _TIFFS and ndim == 1):
        raise InputError(
            f"{path} cannot hold {ndim}-D data of type {np.dtype(dtype)} in {channels} channels; "
            f"use {'.npy' if ndim == 1 else '.tif or .npy'}"
        )


def write_image(path: PathLike, image: Any) -> None:
    """Write an image, whole or not at all.

    Parameters
    ----------
    path : str or path-like
        The ending chooses the format: ``.png``, ``.jpg``, ``.tif``, ``.nii``, ``.nii.gz``,
        ``.npy`` or ``.zarr``. A ``.tif`` is a GeoTIFF if the image has a georeference.
    image : array_like or Image
        The values.
    """
    _write(path, image if isinstance(image, Image) else Image(image), labels=False)


def write_labels(path: PathLike, labels: np.ndarray, geometry: Geometry) -> None:
    _write(path, Image(labels, None, None, geometry), labels=True)


def _write(path: PathLike, image: Image, labels: bool) -> None:
    data = checks.numeric_array("the image", image.data)
    axis, suffix = find_channel_axis(data.shape, image.channel_axis), suffix_of(as_path(path))
    # The writers take channels last, even if there is only one.
    layers = data[..., None] if axis is None else np.moveaxis(data, axis, -1)
    layers = layers.astype(np.uint8) if layers.dtype == bool else layers
    check_writable(as_path(path), layers.ndim - 1, layers.dtype, layers.shape[-1])
    with replacing(path) as temporary:
        if suffix in _PICTURES:
            picture.write(temporary, layers, labels)
        elif suffix in _TIFFS:
            tiff.write(temporary, Image(layers, image.mask, -1, image.geometry), labels)
        elif suffix == ".zarr":
            with lazy.create(temporary, layers.shape, layers.dtype, image.geometry, None) as put:
                put(tuple(slice(0, side) for side in layers.shape[:-1]), layers)
        elif suffix in _NIFTIS:
            nifti.write(temporary, layers, image.geometry, labels)
        else:
            np.save(temporary, data)
