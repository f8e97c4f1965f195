"""Fits, simulation and envelopes beside spatstat (Debian's r-cran-spatstat), and large patterns."""

import shutil
import subprocess
import tempfile

import numpy as np

from bench.cases.patterns import strauss
from bench.measure import data, peak_memory, print_table, timed
from markovfield.points import GibbsProcess, Strauss, read_points

MODEL = GibbsProcess(Strauss(0.5))
RMH = """rmh(rmhmodel(cif="strauss", par=list(beta=2, gamma=0.5, r=0.5), w=Window(X)),
  start=list(x.start=X), control=list(nrep={}, expand=1), verbose=FALSE)"""


def spatstat(pattern, expression, setup=""):
    """The CPU seconds of an R expression on the pattern X, and the number that it leaves in
    `value`."""
    (x0, x1), (y0, y1) = pattern.window.bounds
    with tempfile.NamedTemporaryFile("w") as file:
        codes = np.unique(pattern.types, return_inverse=True)[1] if pattern.type_names else None
        np.savetxt(file.name, pattern.points if codes is None else np.c_[pattern.points, codes])
        script = f"""suppressMessages(library(spatstat)); set.seed(1)
        xy <- read.table("{file.name}")
        X <- ppp(xy[,1], xy[,2], c({x0}, {x1}), c({y0}, {y1})); value <- 0
        if (ncol(xy) > 2) marks(X) <- factor(paste0("t", xy[,3]))
        invisible(vcov(ppm(cells ~ 1, Strauss(0.1)))); {setup}
        time <- system.time({{ {expression} }}); cat(time[1] + time[2], value)"""
        printed = subprocess.run(
            ["Rscript", "-"], input=script, text=True, capture_output=True, check=True
        )
    return [float(word) for word in printed.stdout.split()[-2:]]


def spatstat_fit(pattern, options=""):
    return spatstat(
        pattern, f"f <- ppm(X ~ 1, Strauss(0.5){options}); vcov(f); value <- coef(f)[2]"
    )


def row(task, ours, theirs):
    return {"task": task, "markovfield": ours, "spatstat": theirs, "ratio": theirs / ours}


def main():
    if not shutil.which("Rscript"):
        return print("skipped: Rscript is not on PATH")
    small, large, rows = strauss(1000), strauss(100_000), []
    seconds, fit = timed(lambda: MODEL.fit(large, threads=1))
    theirs, log_gamma = spatstat_fit(large)
    rows.append(row("fit and errors, 100,000 points, s", seconds, theirs))
    print(
        f"log gamma: true {np.log(0.5):.3f}, markovfield {fit.coefficients[1]:.3f}, "
        f"spatstat {log_gamma:.3f}"
    )
    theirs = spatstat(small, "ppm(X ~ 1, Strauss(0.5), nd=512)")[0]
    rows.append(
        row("fit, 1,000 points, nd=512, s", timed(lambda: MODEL.fit(small, threads=1))[0], theirs)
    )
    for n, pattern, steps in (1000, small, 500_000), (100_000, large, 30_000):
        ours = timed(lambda n=n: strauss(n, steps=5_000_000))[0] / 5
        theirs = (
            spatstat(pattern, RMH.format(steps))[0] - spatstat(pattern, RMH.format(1))[0]
        ) / steps
        rows.append(row(f"a simulation step, {n:,} points, \u00b5s", ours, 1e6 * theirs))

    pines = read_points(data("points/swedishpines.csv"), [(0, 96), (0, 100)])
    fit = GibbsProcess(Strauss(7.5)).fit(pines)
    theirs = spatstat(
        pines, "envelope(f, Lest, nsim=99, verbose=FALSE)", "f <- ppm(X ~ 1, Strauss(7.5))"
    )[0]
    rows.append(
        row(
            "99-run envelope, swedishpines, s",
            timed(lambda: fit.envelope(rng=0, threads=1))[0],
            theirs,
        )
    )
    print_table(rows)

    million = strauss(10**6, steps=10**7)
    peak, (seconds, _) = peak_memory(lambda: timed(lambda: MODEL.fit(million, threads=1), 1))
    print(f"{len(million):,} points: {peak / 1e6:.0f} MB, {seconds:.1f} s")


if __name__ == "__main__":
    main()
