"""An array, with what its file says of it."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import DTypeLike

from markovfield._base import checks
from markovfield._base.errors import InputError
from markovfield._base.result import Frozen
from markovfield._base.storage import storable

ChannelAxis = int | Literal["auto"] | None
MAX_CHANNELS = 256


@storable("segmentation.Geometry")
@dataclass(frozen=True, eq=False)
class Geometry(Frozen):
    """Where an image's pixels lie.

    Attributes
    ----------
    spacing : tuple of float or None
        The side of a pixel along each spatial axis.
    unit : str or None
        The unit of `spacing`.
    affine : ndarray or None
        4 x 4, from array indices to RAS+ coordinates, as in NIfTI.
    space : int
        The NIfTI code of the space that `affine` maps to.
    transform : tuple of float or None
        (a, b, c, d, e, f): a pixel's corner is at x = a column + b row + c,
        y = d column + e row + f.
    crs : str or None
        The coordinate system of `transform` or `control_points`, as well-known text.
    control_points : ndarray or None
        Rows of (row, column, x, y, z), for a scene that has no `transform`.
    """

    spacing: tuple[float, ...] | None = None
    unit: str | None = None
    affine: np.ndarray | None = None
    space: int = 1
    transform: tuple[float, ...] | None = None
    crs: str | None = None
    control_points: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Image:
    """An array with what its file says of it. `read_image` returns one, and every model takes one.

    Attributes
    ----------
    data : ndarray
        The true values; ``numpy.asarray(image)`` gives them too.
    mask : ndarray of bool or None
        False where a pixel is nodata or transparent.
    channel_axis : int or None or "auto"
        The axis of `data` that holds channels.
    geometry : Geometry
        Spacing and georeference.
    """

    data: np.ndarray
    mask: np.ndarray | None = None
    channel_axis: ChannelAxis = "auto"
    geometry: Geometry = field(default_factory=Geometry)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.data, dtype=dtype, copy=copy)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of `data`."""
        return self.data.shape

    @property
    def dtype(self) -> np.dtype:
        """The type of `data`."""
        return self.data.dtype


def is_lazy(image: object) -> bool:
    return hasattr(image.data if isinstance(image, Image) else image, "map_overlap")


def resolved_channel_axis(image: Image, channel_axis: ChannelAxis) -> int | None:
    """The caller's choice, else the file's, else a guess."""
    automatic = isinstance(channel_axis, str) and channel_axis == "auto"
    return find_channel_axis(
        np.shape(image.data), image.channel_axis if automatic else channel_axis
    )


def find_channel_axis(shape: tuple[int, ...], channel_axis: ChannelAxis) -> int | None:
    ndim = len(shape)
    if isinstance(channel_axis, str) and channel_axis == "auto":
        axis = ndim - 1 if ndim >= 3 and shape[-1] <= 4 else None
    elif channel_axis is None:
        axis = None
    else:
        axis = checks.integer("channel_axis", channel_axis, -ndim, ndim - 1) % ndim
    if not 1 <= ndim - (axis is not None) <= 3 or 0 in shape:
        raise InputError(
            f"an image needs 1 to 3 spatial axes, none empty, and this has shape {shape}; "
            "if one axis holds channels, name it with channel_axis"
        )
    if axis is not None and shape[axis] > MAX_CHANNELS:
        raise InputError(
            f"axis {axis} has {shape[axis]:,} channels and the limit is {MAX_CHANNELS}; "
            "check channel_axis, or reduce the channels first"
        )
    return axis


def spatial_shape(image: Image) -> tuple[int, ...]:
    channel_axis = find_channel_axis(image.shape, image.channel_axis)
    return tuple(side for axis, side in enumerate(image.shape) if axis != channel_axis)


def layers_of(image: Image) -> np.ndarray:
    """The values as files take them: channels last, even if there is only one, and no booleans."""
    axis = find_channel_axis(image.shape, image.channel_axis)
    layers = image.data[..., None] if axis is None else np.moveaxis(image.data, axis, -1)
    return layers.astype(np.uint8) if layers.dtype == bool else layers
