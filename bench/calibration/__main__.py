"""Prints the tables of docs/calibration.md. Name some parts to run only those."""

import sys
import warnings

from bench.measure import print_table

from . import classes, intervals, sizes

PARTS = {
    "intervals": intervals.rows,
    "contrasts": intervals.contrast_rows,
    "sizes": sizes.rows,
    "classes": classes.rows,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name in sys.argv[1:] or PARTS:
        rows = []
        for row in PARTS[name]():
            print(*row.values(), sep="; ", file=sys.stderr)  # a sign of life
            rows.append(row)
        print_table(rows)
