"""Timing, memory and output helpers for the benchmark scripts."""

import math
import multiprocessing
import os
import re
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parents[1]
OUTPUT = ROOT / "bench/output"


def data(name):
    path = Path(os.environ.get("MARKOVFIELD_DATA", ROOT.parent / "shared/data")) / name
    if not path.exists():
        print(f"skipped: {path} is absent; set MARKOVFIELD_DATA")
        raise SystemExit(0)
    return path


def output(name):
    OUTPUT.mkdir(exist_ok=True)
    return OUTPUT / name


def timed(call, repeats=3, clock=time.process_time):
    """The least CPU time of several calls, and the last result."""
    times = []
    for _ in range(repeats):
        start = clock()
        result = call()
        times.append(clock() - start)
    return min(times), result


def _status(field):
    return 1024 * int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def peak_memory(call):
    """The most bytes that `call` adds to the resident set (Linux), and its result."""
    import ctypes

    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    before = _status("VmRSS")
    result = call()
    return _status("VmHWM") - before, result


def in_new_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def _cell(value):
    if not isinstance(value, float):
        return str(value)
    return "" if math.isnan(value) else f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def table_text(rows):
    """Dictionaries with the same keys, as a Markdown table."""
    lines = [rows[0], ["---"] * len(rows[0]), *(map(_cell, row.values()) for row in rows)]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def print_table(rows):
    print(table_text(rows), flush=True)
