"""Prior maps in the forms that users have them. A Dask array stays lazy throughout."""

from typing import cast

import numpy as np

from markovfield._base import checks
from markovfield._base.errors import InputError, warn
from markovfield._formats.images.image import Image, is_lazy

_CONFIDENCE = 0.9  # in each label of a label image


def _as_array(maps: object) -> np.ndarray:
    if isinstance(maps, Image):
        is_stack = isinstance(maps.channel_axis, int)
        return np.moveaxis(maps.data, cast(int, maps.channel_axis), -1) if is_stack else maps.data
    if isinstance(maps, list | tuple) and any(map(is_lazy, maps)):
        return np.stack([_as_array(one) for one in maps])
    return cast(np.ndarray, maps) if is_lazy(maps) else checks.numeric_array("prior_maps", maps)


def _from_labels(labels: np.ndarray, n_classes: int) -> np.ndarray:
    low, high = float(labels.min()), float(labels.max())
    if not (labels == np.round(labels.astype(np.float32))).all() or low < 0:
        raise InputError(
            "prior_maps is one map, but no label image; give a probability map for each of the "
            f"{n_classes} classes, or whole labels from 1, with 0 for unknown"
        )
    if high == n_classes:
        first = 1
    elif (low, high) == (0, n_classes - 1):
        warn(f"the labels 0 to {high:g} of prior_maps were taken for the {n_classes} classes")
        first = 0
    else:
        raise InputError(
            f"the label image in prior_maps runs from {low:g} to {high:g}; number its "
            f"{n_classes} classes from 1 to {n_classes}, with 0 for unknown"
        )
    other = (1 - _CONFIDENCE) / max(n_classes - 1, 1)
    is_class = np.stack([labels == first + k for k in range(n_classes)])
    return np.where(is_class, np.float32(_CONFIDENCE), np.float32(other))


def stacked_prior_maps(maps: object, shape: tuple[int, ...], n_classes: int | None) -> np.ndarray:
    """As (classes, *shape)."""
    array = _as_array(maps)
    if array.shape == shape:
        # A model with no number of classes refuses the maps later, whatever they are.
        return _from_labels(array, n_classes) if n_classes else array[None]
    if array.shape[:-1] == shape:
        return np.moveaxis(array, -1, 0)
    if array.shape[1:] != shape:
        raise InputError(
            f"prior_maps has shape {array.shape}, but the image's pixels have {shape}; give a map "
            "of that shape for each class, or a label image"
        )
    return array
