"""What the registry needs to know of a file format."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .image import Geometry, Image
from .tiles import TiledFile

HEAD_BYTES = 352  # of a file, by which its format is told


@dataclass(frozen=True)
class Layout:
    """An image that is to be written, less its values."""

    shape: tuple[int, ...]  # spatial
    channels: int
    dtype: np.dtype
    geometry: Geometry
    n_labels: int | None = None  # of a label map


# Writes one tile, with channels last, at its spatial slices.
Put = Callable[[tuple[slice, ...], np.ndarray], None]


@dataclass(frozen=True)
class Format:
    # From the path and the file's head, which is empty for a folder.
    recognises: Callable[[Path, bytes], bool]
    read: Callable[[Path], Image]
    # None if this file cannot be read in tiles.
    open_tiles: Callable[[Path], TiledFile | None] = lambda path: None

    suffixes: tuple[str, ...] = ()  # under which it is written
    holds: Callable[[str, Layout], bool] = lambda suffix, layout: True
    write: Callable[[Path, Image, Layout], None] | None = None
    create_tiles: Callable[[Path, Layout], AbstractContextManager[Put]] | None = None
    tiled_ndims: tuple[int, ...] = ()  # the numbers of spatial axes that `create_tiles` takes
