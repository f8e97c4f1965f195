"""Root and log scales, for noise that grows with the signal, as speckle does."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from markovfield import _core
from markovfield._base.result import Frozen
from markovfield._base.storage import storable
from markovfield.segmentation._scene.pixels import Pixels

_SAMPLE = 2**13
_FUNCTIONS = {"root": np.sqrt, "log": np.log2}


@storable("segmentation.Compression")
@dataclass(frozen=True, eq=False)
class Compression(Frozen):
    """The map (function(x + offset) - centre) / spread, where x counts from the image's own 0."""

    function: str
    offset: np.ndarray  # of each kept channel, like the other two
    centre: np.ndarray
    spread: np.ndarray

    def _for_core(self, pixels: Pixels) -> list[_core.Compression]:
        channels = zip(pixels.scaling.zero, self.offset, self.centre, self.spread, strict=True)
        return [_core.Compression(self.function == "log", *channel) for channel in channels]

    def of(self, pixels: Pixels, run: _core.Run) -> Pixels:
        values = _core.compress(pixels.values, pixels.mask, self._for_core(pixels), run)
        return dataclasses.replace(pixels, values=values)

    def undo(self, values: np.ndarray, pixels: Pixels) -> np.ndarray:
        """Standardised values, from rows of compressed ones."""
        plain = self.centre + self.spread * values
        light = np.exp2(plain) if self.function == "log" else np.maximum(plain, 0) ** 2
        return light - self.offset + pixels.scaling.zero


def compressed(pixels: Pixels, compression: Compression | None, run: _core.Run) -> Pixels:
    return compression.of(pixels, run) if compression else pixels


def _fitted(function: str, light: np.ndarray) -> Compression:
    """To a sample of (channels, pixels), counted from 0."""
    offset = np.array([1e-3 * np.median(x[x > 0]) for x in light])
    values = _FUNCTIONS[function](light + offset[:, None])
    return Compression(function, offset, values.mean(axis=1), values.std(axis=1))


def choose_compression(pixels: Pixels) -> Compression | None:
    """The scale on which nearby pixels are most alike, if that is clearly not the image's own.

    Noise lowers the correlation between pixels, and does so least where it has one size everywhere.
    """
    zero = pixels.scaling.zero
    sample = pixels.spread(_SAMPLE)
    # Resampling, or subtracting a noise floor, leaves a few negative values; they count as 0.
    if np.mean(pixels.flat[:, sample] < (zero - 1e-6 * np.abs(zero))[:, None], axis=1).max() > 0.01:
        return None

    def correlation(compression: Compression | None, lag: int) -> float:
        channels = compression._for_core(pixels) if compression else []
        return _core.correlation_when_compressed(pixels.values, pixels.mask, sample, lag, channels)

    far = correlation(None, 3)
    if 1.15 * far > 1:
        return None
    light = np.maximum(pixels.flat[:, sample[::2]] - zero[:, None], 0)
    if not np.ptp(light, axis=1).all():
        return None
    candidates = [_fitted(function, light) for function in _FUNCTIONS]
    scores = [correlation(candidate, 3) for candidate in candidates]
    best = candidates[np.argmax(scores)]
    chance = max(0.02, 3 / math.sqrt(len(sample)))
    if max(scores) <= max(chance, 1.15 * far):
        return None
    # Noise that is itself correlated hides the gain between next neighbours.
    is_plain = max(scores) > 1.6 * far
    gain = 0.85 if is_plain else 1.03
    return best if correlation(best, 1) > gain * correlation(None, 1) else None
