"""The one decoder for users' text files."""

import codecs
import gzip
import re
from pathlib import Path

from markovfield._base import checks
from markovfield._base.errors import InputError, reading
from markovfield._base.files import PathLike, as_path

MAX_BYTES = 2**32  # after decompression
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a Word, Excel or zip file",
    b"\xd0\xcf\x11\xe0": "an old Word or Excel file",
    b"{\\rtf": "a Word (RTF) file",
    b"%PDF": "a PDF",
    b"BZh9": "a bzip2 archive",
    b"\xfd7zXZ": "an xz archive",
}


def _contents(path: Path) -> bytes:
    with open(path, "rb") as raw:
        file = gzip.GzipFile(fileobj=raw) if raw.peek(2).startswith(b"\x1f\x8b") else raw
        pieces: list[bytes] = []
        while piece := file.read(2**24):
            pieces.append(piece)
            if len(pieces) * 2**24 > MAX_BYTES:
                raise InputError(
                    f"{path} holds over {MAX_BYTES >> 30} GB of text; use a part of it"
                )
            checks.memory(4 * 2**24 * len(pieces), f"reading {path}", "use a part of it")
    return b"".join(pieces)


def read_text(path: PathLike) -> str:
    """The text of a file, perhaps gzipped, in UTF-8, -16, -32 or Windows-1252, with "\\n"
    newlines."""
    with reading(path, "text"):
        raw = _contents(as_path(path))
        for signature, kind in _NOT_TEXT.items():
            if raw.startswith(signature):
                raise InputError(f"{path} is {kind}; save it as plain text")
        encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
        even, odd = raw[:2000:2].count(0), raw[1:2000:2].count(0)
        if encoding is None and max(even, odd) > min(len(raw), 2000) / 4:
            encoding = "utf-16-le" if odd > even else "utf-16-be"
        try:
            text = raw.decode(encoding or "utf-8")
        except UnicodeDecodeError:
            text = raw.decode(encoding or "cp1252", "replace")
    # Joined files have byte-order marks inside, and DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{path} is a binary file; save it as plain text")
    return re.sub(r"\r+\n?", "\n", text) if "\r" in text else text
