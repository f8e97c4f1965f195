"""Files that are written whole or not at all."""

import json
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import InputError

PathLike = str | os.PathLike[str]


def as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a file name is needed, not a {type(path).__name__}")
    return Path(path).expanduser()


def suffix_of(path: Path) -> str:
    """The lower-case ending that names the format, as in ".tif" or ".nii.gz"."""
    return "".join(path.suffixes[-2 if path.suffix.lower() == ".gz" else -1 :]).lower()


def identity(path: Path) -> object:
    """Equal for two names of one file, links included."""
    try:
        status = path.stat()
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino


def _is_zarr_array(folder: Path) -> bool:
    try:
        notes = json.loads((folder / "zarr.json").read_bytes())
        return notes["node_type"] == "array"
    except (OSError, ValueError, KeyError, TypeError):
        return (folder / ".zarray").exists()


def check_output(path: PathLike, inputs: Iterable[Path] = ()) -> None:
    """Refuse a name under which writing would lose an input, or more than an earlier output."""
    target = as_path(path)
    if identity(target) in map(identity, inputs):
        raise InputError(f"{path} is also an input; choose another name for the output")
    if target.is_dir():
        if not _is_zarr_array(target) and (suffix_of(target) != ".zarr" or any(target.iterdir())):
            raise InputError(f"cannot write {path}: it is a folder or Zarr group; name a new one")
    elif target.exists() and not target.is_file():
        raise InputError(f"cannot write {path}: it is not a regular file")


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Give a temporary name beside `path`, which takes its place if the block succeeds."""
    check_output(path)
    target = Path(os.path.realpath(as_path(path)))
    # Writers choose a format by the ending, so it is kept.
    temporary = target.with_name(f".{os.urandom(6).hex()}{suffix_of(as_path(path))}")
    try:
        yield temporary
        if temporary.is_file():
            with open(temporary, "rb") as file:
                os.fsync(file.fileno())
            if target.is_file():
                shutil.copymode(target, temporary)
        if temporary.is_dir() and _is_zarr_array(target):
            # A folder cannot be replaced in one step; the old store goes only once the new is in.
            old = target.rename(temporary.with_suffix(".old"))
            os.replace(temporary, target)
            temporary = old
        else:
            os.replace(temporary, target)
    except OSError as error:
        cause = error.strerror or f"the disk may be full ({error})"
        raise InputError(f"cannot write {path}: {cause}") from error
    finally:
        if temporary.is_dir():
            shutil.rmtree(temporary)
        elif temporary.exists():
            temporary.unlink()


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="replace", newline="")
