"""Tables as delimited text."""

import csv
import io
import itertools
from collections.abc import Iterable, Sequence


def table_text(header: Sequence[str], rows: Iterable[Sequence[object]], delimiter: str) -> str:
    """CSV or TSV in which no text can be taken for a formula by a spreadsheet."""

    def safe(cell: object) -> object:
        risky = (
            isinstance(cell, str) and cell not in "+-" and cell.lstrip().startswith(tuple("=+-@"))
        )
        return f"'{cell}" if risky else cell

    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerows(map(safe, row) for row in itertools.chain([header], rows))
    return text.getvalue()
