"""Files that are written whole or not at all."""

import csv
import io
import itertools
import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ._errors import InputError

PathLike = str | os.PathLike[str]


ZARR_MARKS = ("zarr.json", ".zarray", ".zgroup")


def as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a file name is needed, not a {type(path).__name__}")
    return Path(path).expanduser()


def suffix_of(path: Path) -> str:
    """The lower-case ending that names the format, as in ".tif" or ".nii.gz"."""
    return "".join(path.suffixes[-2 if path.suffix.lower() == ".gz" else -1 :]).lower()


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Give a temporary name beside `path`, which takes its place if the block succeeds."""
    target = Path(os.path.realpath(as_path(path)))
    if target.exists() and not (target.is_file() or target.is_dir()):
        raise InputError(f"cannot write {path}: it is not a regular file")
    # Writers choose a format by the ending, so it is kept.
    temporary = target.with_name(f".{os.urandom(6).hex()}{suffix_of(as_path(path))}")
    try:
        yield temporary
        if temporary.is_file():
            with open(temporary, "rb") as file:
                os.fsync(file.fileno())
            if target.is_file():
                shutil.copymode(target, temporary)
        if temporary.is_dir() and any((target / name).exists() for name in ZARR_MARKS):
            # A folder cannot be replaced in one step; the old store goes only once the new is in.
            old = target.rename(temporary.with_suffix(".old"))
            os.replace(temporary, target)
            temporary = old
        else:
            os.replace(temporary, target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        if temporary.is_dir():
            shutil.rmtree(temporary)
        elif temporary.exists():
            temporary.unlink()


def table_text(header: Sequence[str], rows: Iterable[Sequence[Any]], delimiter: str) -> str:
    """CSV or TSV in which no text can be taken for a formula by a spreadsheet."""

    def safe(cell: Any) -> Any:
        risky = (
            isinstance(cell, str) and cell not in "+-" and cell.lstrip().startswith(tuple("=+-@"))
        )
        return f"'{cell}" if risky else cell

    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerows(map(safe, row) for row in itertools.chain([header], rows))
    return text.getvalue()


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="replace", newline="")
