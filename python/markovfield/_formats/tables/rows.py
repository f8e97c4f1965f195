"""A table's cells as text, from a delimited file or an Excel workbook."""

import csv
import io
import itertools
import re
import zipfile
from collections.abc import Iterable, Iterator

from markovfield._base import checks
from markovfield._base.errors import InputError, import_extra
from markovfield._base.files import PathLike, as_path
from markovfield._formats.text import read_text

from .numbers import looks_numeric

Row = tuple[int, list[str]]  # the number that an editor would show, and the cells
PREVIEW = 200  # rows from which a table's layout is told


def _split(text: str, delimiter: str) -> Iterator[Row]:
    lines: Iterable[str] = io.StringIO(text)
    if delimiter == " ":
        lines = (re.sub(r" +(?=[(\[])", "", line.replace("\t", " ").strip()) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    return ((reader.line_num, cells) for cells in reader)


def _delimiter(text: str) -> str:
    """The one that puts the most of the text's start into rows of several numbers, or failing
    that, of several cells."""
    if declared := re.match(r'"?sep=([^"\n])', text):
        return declared[1]

    def score(delimiter: str) -> int:
        rows = itertools.islice(_split(text[:100_000], delimiter), PREVIEW)
        numbers = ([cell for cell in cells if looks_numeric(cell)] for _, cells in rows)
        return sum(1000 + sum(map(len, cells)) for cells in numbers if len(cells) > 1)

    def split_rows(delimiter: str) -> int:
        widths = [
            len(row)
            for _, row in itertools.islice(_split(text[:100_000], delimiter), PREVIEW)
            if row
        ]
        usual = max(set(widths), key=widths.count, default=0)
        return widths.count(usual) if usual > 1 else 0

    best = max("\t;,| ", key=score)
    return best if score(best) else max("\t;,| ", key=split_rows)


def _sheet_rows(path: PathLike, sheet: str | None) -> Iterator[Row]:
    with open(as_path(path), "rb") as file:
        members = zipfile.ZipFile(file).infolist()
        if not any(member.filename.startswith("xl/") for member in members):
            raise InputError(f"{path} is a Word, OpenDocument or zip file; save it as CSV or xlsx")
        checks.memory(
            4 * sum(member.file_size for member in members), f"reading {path}", "save it as CSV"
        )
        book = import_extra("openpyxl", "points", "An Excel file").load_workbook(
            file, read_only=True, data_only=True
        )
        if sheet is not None and sheet not in book.sheetnames:
            raise InputError(f"{path} has the sheets {', '.join(book.sheetnames)}, and not {sheet}")
        sheets = book.worksheets if sheet is None else [book[sheet]]
        for page in sheets:
            page.reset_dimensions()
        with_numbers = (
            page
            for page in sheets
            if any(
                isinstance(v, int | float)
                for row in page.iter_rows(max_row=PREVIEW, values_only=True)
                for v in row
            )
        )
        for number, row in enumerate(next(with_numbers, sheets[0]).iter_rows(values_only=True), 1):
            yield number, ["" if value is None else str(value) for value in row]


def read_rows(path: PathLike, sheet: str | None) -> tuple[Iterator[Row], str]:
    """The rows, and their delimiter; a workbook's is empty."""
    if as_path(path).is_file() and zipfile.is_zipfile(as_path(path)):
        return _sheet_rows(path, sheet), ""
    text = read_text(path)
    delimiter = _delimiter(text)
    if "#" in text:
        text = re.sub(r"(?m)^#[ \t]+", "#", text)
    return _split(text, delimiter), delimiter


def check_row(number: int, row: list[str], width: int, delimiter: str) -> None:
    """Refuse a row whose cells may have slid out of their columns."""
    if not delimiter:
        return
    if any(line.count(delimiter) >= width - 1 > 0 for cell in row for line in cell.split("\n")[1:]):
        raise InputError(f"an unclosed quote joins several rows, up to row {number}; remove it")
    if "".join(row[width:]).strip() or (delimiter == " " and len(row) < width):
        raise InputError(
            f"row {number} has {len(row)} cells and not {width}; is one missing, "
            "or are there decimal commas?"
        )


def is_totals(row: list[str]) -> bool:
    words = r"(grand )?(total|sum|summe|mean|average)s?:?"
    return any(re.fullmatch(words, cell.strip().lower()) for cell in row)
