"""A smooth gain that multiplies the image."""

import dataclasses

import numpy as np

from markovfield import _core
from markovfield.segmentation._field.lattice import labelled_field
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


def gain_of_interiors(
    pixels: Pixels, degree: int, labels: np.ndarray, classes: _core.Gaussians, run: _core.Run
) -> np.ndarray:
    field = labelled_field(pixels, labels, len(classes.means), run)
    shading = make_shading(field, pixels, degree)
    _core.fit_gain_to_interiors(field, classes, shading)
    return shading.gain().reshape(pixels.shape)
