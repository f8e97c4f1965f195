"""Files that are written whole or not at all."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import InputError
from .provenance import inputs_of

PathLike = str | os.PathLike[str]


def as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a file name is needed, not a {type(path).__name__}")
    return Path(path).expanduser()


def suffix_of(path: Path) -> str:
    """The lower-case ending that names the format, as in ".tif" or ".nii.gz"."""
    return "".join(path.suffixes[-2 if path.suffix.lower() == ".gz" else -1 :]).lower()


def _identity(path: Path) -> object:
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


def _folders_above(path: Path) -> set[object]:
    """Both as it is named and as its links lead."""
    return set(map(_identity, [*path.absolute().parents, *Path(os.path.realpath(path)).parents]))


def _check_losses(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse a name under which writing would lose an input, or more than an earlier output."""
    read = {_identity(path): path for path in inputs}
    remedy = "choose another name for the output"
    for path in outputs:
        if _identity(path) in read:
            raise InputError(f"{path} is also an input; {remedy}")
        if not path.exists():
            continue
        if folders := read.keys() & _folders_above(path):
            raise InputError(f"{path} is also an input, as part of {read[folders.pop()]}; {remedy}")
        if path.is_file():
            continue
        if not path.is_dir():
            raise InputError(f"cannot write {path}: it is not a regular file")
        if not _is_zarr_array(path) and (suffix_of(path) != ".zarr" or any(path.iterdir())):
            raise InputError(f"cannot write {path}: it is a folder or Zarr group; name a new one")
        for source in read.values():
            if _identity(path) in _folders_above(source):
                raise InputError(f"{path} holds {source}, which is also an input; {remedy}")


def check_outputs(outputs: Iterable[PathLike], inputs: Iterable[PathLike] = ()) -> None:
    """Refuse files that cannot or must not be written, before a long job makes them.

    Parameters
    ----------
    outputs : iterable of str or path-like
        Each must differ from the others, and lie in a folder that can be written.
    inputs : iterable of str or path-like
        Files and folders. No output may replace one, or a file inside one.
    """
    paths = [as_path(path) for path in outputs]
    _check_losses(paths, map(as_path, inputs))
    written = set()
    for path in paths:
        if _identity(path) in written:
            raise InputError(f"{path} is also another output; choose another name")
        written.add(_identity(path))
        try:
            tempfile.TemporaryFile(dir=path.parent).close()
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from error


@contextmanager
def replacing(path: PathLike, source: object) -> Iterator[Path]:
    """Give a temporary name beside `path`, which takes its place if the block succeeds.

    Every file is written through this. `source` is the object that the file is made from.
    """
    _check_losses([as_path(path)], inputs_of(source))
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


def write_text(path: PathLike, text: str, source: object) -> None:
    with replacing(path, source) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="replace", newline="")


def is_same_file(path: PathLike, other: PathLike) -> bool:
    return _identity(as_path(path)) == _identity(as_path(other))
