"""NIfTI volumes, through nibabel. Axes stay in the file's order."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np

from markovfield._base import checks
from markovfield._base.errors import InputError, import_extra
from markovfield._base.files import suffix_of

from . import units
from .format import Format, Layout
from .image import Geometry, Image, layers_of

if TYPE_CHECKING:
    from nibabel import Nifti1Image
    from nibabel.arrayproxy import ArrayProxy

_SUFFIXES = (".nii", ".nii.gz")
_UNITS = {1: "m", 2: "mm", 3: "\u00b5m"}


def _values(file: Nifti1Image) -> np.ndarray:
    """The true values, by two rules of the standard that nibabel does not follow."""
    stored = cast("ArrayProxy", file.dataobj)
    offset = max(stored.offset, file.header.single_vox_offset)  # 0 means after the header
    scaling = (1, 0) if stored.dtype.names else (stored.slope, stored.inter)  # none for colours
    layout = (stored.shape, stored.dtype, offset, *scaling)
    return np.asarray(type(stored)(stored.file_like, layout, mmap=False))


def _geometry(file: Nifti1Image) -> Geometry:
    space = int(file.header["sform_code"] or file.header["qform_code"])
    # Each side is taken square to the earlier ones, so that a sheared voxel keeps its volume.
    sides = np.abs(np.linalg.qr(file.affine[:3, : len(file.shape[:3])])[1].diagonal())
    return Geometry(
        spacing=tuple(sides.tolist()) if np.isfinite(sides).all() and sides.all() else None,
        unit=_UNITS.get(int(file.header["xyzt_units"]) & 7, "mm"),
        affine=file.affine if space else None,  # with neither code, nibabel's is a guess
        space=space or 1,
    )


def _read(path: Path) -> Image:
    file = import_extra("nibabel", "images", "NIfTI").load(path)
    header, shape = file.header, file.shape
    checks.memory(
        math.prod(shape) * (header.get_data_dtype().itemsize + 8), f"reading {path}", "crop it"
    )
    if sum(side > 1 for side in shape[3:]) > 1:
        raise InputError(f"{path} has shape {shape}: save one time point as its own file")
    data = _values(file)
    if data.dtype.names:
        data = np.stack([data[colour] for colour in "RGB"], axis=-1)
    data, geometry = data.reshape(*shape[:3], -1), _geometry(file)
    if data.shape[-1] == 1:
        return Image(data[..., 0], None, None, geometry)
    return Image(data, None, -1, geometry)


def _unit_code(unit: str | None) -> tuple[int, float]:
    """The code of the nearest unit that NIfTI has, and the factor that converts to it."""
    factors = {code: f for code, name in _UNITS.items() if (f := units.ratio(unit, name))}
    return min(factors.items(), key=lambda pair: abs(math.log(pair[1])), default=(0, 1.0))


def _write(path: Path, image: Image, layout: Layout) -> None:
    nibabel = import_extra("nibabel", "images", "NIfTI")
    layers, geometry = layers_of(image), image.geometry
    if layout.channels == 1:
        data = layers[..., 0]
    else:  # channels go on the fourth axis, however few the spatial ones
        data = layers.reshape(*(*layout.shape, 1, 1)[:3], layout.channels)
    data = data.astype(np.float32) if data.dtype == np.float16 else data
    affine, space = geometry.affine, geometry.space
    if affine is None:  # code 0 claims no orientation
        affine, space = np.diag([*(*(geometry.spacing or ()), 1, 1, 1)[:3], 1.0]), 0
    unit, factor = _unit_code(geometry.unit)
    affine = np.diag([factor, factor, factor, 1]) @ affine
    # NIfTI-1 holds each side in 16 bits.
    version = nibabel.Nifti1Image if max(data.shape) < 2**15 else nibabel.Nifti2Image
    file = version(data, affine, dtype=data.dtype)
    file.set_qform(affine, space)
    file.set_sform(affine, space)
    file.header.set_xyzt_units(unit)
    if layout.n_labels is not None:
        file.header.set_intent("label")
    nibabel.save(file, path)


FORMAT = Format(
    recognises=lambda path, head: suffix_of(path) in _SUFFIXES and path.is_file(),
    read=_read,
    suffixes=_SUFFIXES,
    write=_write,
)
