"""NumPy's own files."""

from pathlib import Path

import numpy as np

from markovfield._base import checks

from .format import Format
from .image import Image
from .tiles import Source, TiledFile


def _mapped(path: Path) -> np.ndarray:
    return checks.numeric_array(str(path), np.load(path, mmap_mode="r", allow_pickle=False))


def _read(path: Path) -> Image:
    mapped = _mapped(path)
    checks.memory(mapped.nbytes, f"reading {path}", "use --tile")
    return Image(np.array(mapped))


def _read_part(path: Path, where: tuple[slice, ...]) -> np.ndarray:
    return np.array(_mapped(path)[where])


def _open_tiles(path: Path) -> TiledFile:
    mapped = _mapped(path)
    return TiledFile(Source(path, _read_part, mapped.shape, mapped.dtype))


FORMAT = Format(
    recognises=lambda path, head: head.startswith(b"\x93NUMPY"),
    read=_read,
    open_tiles=_open_tiles,
    suffixes=(".npy",),
    write=lambda path, image, layout: np.save(path, image.data),
)
