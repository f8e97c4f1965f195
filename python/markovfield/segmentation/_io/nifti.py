"""NIfTI volumes, through nibabel. Axes stay in the file's order."""

import math
from pathlib import Path

import numpy as np

from ... import _checks
from ..._errors import InputError, import_extra
from .._image import Geometry, Image

_UNITS = {"meter": "m", "mm": "mm", "micron": "\u00b5m"}


def read(path: Path) -> Image:
    file = import_extra("nibabel", "images", "NIfTI").load(path, mmap=False)
    header, shape = file.header, file.shape
    _checks.memory(
        math.prod(shape) * (header.get_data_dtype().itemsize + 8), f"reading {path}", "crop it"
    )
    if sum(side > 1 for side in shape[3:]) > 1:
        raise InputError(f"{path} has shape {shape}: save one time point as its own file")
    data = np.asarray(file.dataobj)  # with scl_slope and scl_inter applied
    if data.dtype.names:
        data = np.stack([data[colour] for colour in "RGB"], axis=-1)
    data = data.reshape(*shape[:3], -1)
    sides = np.linalg.norm(file.affine[:3, : len(shape[:3])], axis=0)
    geometry = Geometry(
        spacing=tuple(sides.tolist()) if np.isfinite(sides).all() and sides.all() else None,
        unit={1: "m", 3: "\u00b5m"}.get(int(header["xyzt_units"]) & 7, "mm"),
        affine=file.affine,
        space=int(header["sform_code"] or header["qform_code"] or 1),
    )
    if data.shape[-1] == 1:
        return Image(data[..., 0], None, None, geometry)
    return Image(data, None, -1, geometry)


def write(path: Path, layers: np.ndarray, geometry: Geometry, labels: bool) -> None:
    nibabel = import_extra("nibabel", "images", "NIfTI")
    spatial, channels = layers.shape[:-1], layers.shape[-1]
    data = layers[..., 0] if channels == 1 else layers.reshape(*(*spatial, 1, 1)[:3], channels)
    affine = geometry.affine
    if affine is None:
        affine = np.diag([*(*(geometry.spacing or ()), 1, 1, 1)[:3], 1.0])
    # NIfTI-1 holds each side in 16 bits.
    version = nibabel.Nifti1Image if max(data.shape) < 2**15 else nibabel.Nifti2Image
    file = version(data, affine, dtype=data.dtype)
    file.set_qform(affine, geometry.space)
    file.set_sform(affine, geometry.space)
    file.header.set_xyzt_units(
        {short: name for name, short in _UNITS.items()}.get(geometry.unit or "")
    )
    if labels:
        file.header.set_intent("label")
    nibabel.save(file, path)
