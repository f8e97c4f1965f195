"""A smooth gain that multiplies the image."""

import dataclasses

import numpy as np

from markovfield import _core
from markovfield.segmentation._scene.pixels import Pixels


def unshaded(pixels: Pixels, gain: np.ndarray | None) -> Pixels:
    if gain is None:
        return pixels
    zero = pixels.scaling.zero.astype(np.float32)[:, None, None, None]
    values = (pixels.values - zero) / gain.reshape(pixels.values.shape[1:]) + zero
    if pixels.mask is not None:
        values *= pixels.mask
    return dataclasses.replace(pixels, values=values)


def make_shading(field: _core.Field, pixels: Pixels, degree: int) -> _core.Shading:
    return _core.Shading(field, degree, pixels.scaling.zero.tolist(), pixels.spread(8192))
