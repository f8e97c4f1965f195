"""Prints the tables of docs/calibration.md. Name some parts to run only those."""

import sys
import warnings

from bench.measure import print_table

from . import classes, intervals, sizes

PARTS = {"intervals": intervals.rows, "sizes": sizes.rows, "classes": classes.rows}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name in sys.argv[1:] or PARTS:
        print_table(list(PARTS[name]()))
