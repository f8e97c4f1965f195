"""Gains from a second thread and from wide vectors, and the cost of starting up."""

import subprocess
import sys
import time

import numpy as np

from bench.cases import patterns, scenes, sequences
from bench.measure import print_table, timed
from markovfield import _core
from markovfield.motifs import MotifFinder
from markovfield.points import GibbsProcess, Strauss
from markovfield.segmentation import PottsMixture, ReversibleJump


def wall(call, repeats=3):
    return timed(call, repeats, time.perf_counter)[0]


def python(*arguments):
    return wall(
        lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True), 9
    )


def main():
    rng = np.random.default_rng(0)
    grey = np.kron(rng.integers(0, 4, (64, 64)), np.full((32, 32), 2.5, np.float32)).astype(
        np.float32
    )
    grey += rng.standard_normal(grey.shape, np.float32)
    cases = {
        "PottsMixture(4), 2048 x 2048": (PottsMixture(4), grey),
        "ReversibleJump, 2048 x 2048": (ReversibleJump(), scenes.voronoi(5, 2048)[0]),
        "GibbsProcess, a million points": (
            GibbsProcess(Strauss(0.5)),
            patterns.strauss(10**6, steps=5 * 10**6),
        ),
        "MotifFinder, 100,000 x 100": (MotifFinder(), sequences.planted(0, n=100_000)[0]),
    }
    rows = []
    for name, (model, given) in cases.items():
        one, two = (wall(lambda m=model, x=given, n=n: m.fit(x, rng=0, threads=n)) for n in (1, 2))
        rows.append({"fit": name, "1 thread, s": one, "2 threads, s": two, "gain": one / two})
    print_table(rows)

    chosen = _core.active_isa().name
    _core.set_isa(_core.Isa.baseline)
    baseline = wall(lambda: PottsMixture(4).fit(grey, rng=0, threads=1))
    print(
        f"PottsMixture(4): {chosen} is {baseline / rows[0]['1 thread, s']:.1f} times as "
        "fast as the baseline"
    )
    extra = python("-c", "import numpy, markovfield") - python("-c", "import numpy")
    print(
        f"import markovfield: {1000 * extra:.0f} ms beyond numpy; --help: "
        f"{python('-m', 'markovfield', '--help'):.2f} s"
    )


if __name__ == "__main__":
    main()
