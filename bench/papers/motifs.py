"""Blekas's one- and two-motif experiments, and faint motifs in large sets."""

import itertools
import warnings
from concurrent.futures import ProcessPoolExecutor

import matplotlib.pyplot as plt
import numpy as np

from bench.cases.sequences import DESIGNS, LETTERS, accuracy, faint, planted
from bench.measure import output, print_table
from markovfield.motifs import MotifFinder, metrics

METHODS, MUTATIONS = ("ml", "mrf", "gibbs", "exclusion"), (0.05, 0.1, 0.2, 0.3)
PROBLEMS = list(itertools.product(LETTERS, ("repetitive", "pair")))
warnings.simplefilter("ignore")


def trial(method, design, seed):
    sequences, truths = planted(seed, *design)
    model = MotifFinder(len(truths), 16, strands="given", method=method)
    return accuracy(model.fit(sequences, rng=seed, threads=1).motifs, truths)


def finds_faint(seed):
    sequences, truth = faint(seed)
    (motif,) = MotifFinder().fit(sequences, rng=seed, threads=1).motifs
    return metrics.correlation(motif, truth) > 0.8


def main(pool):
    def mean(method, designs, count):
        jobs = [
            pool.submit(trial, method, d, 1000 + seed) for seed, d in enumerate(designs * count)
        ]
        return np.mean([job.result() for job in jobs], axis=0).tolist()

    names = "l1", "KL", "precision", "recall"
    print_table(
        [
            {"method": m}
            | dict(zip(names, mean(m, DESIGNS, 20 if m == "exclusion" else 3), strict=True))
            for m in METHODS
        ]
    )

    figure, grid = plt.subplots(2, 4, figsize=(13, 6), layout="constrained", sharex=True)
    for problem, column in zip(PROBLEMS, grid.T, strict=True):
        for method in METHODS:
            scores = np.array([mean(method, [(*problem, rate)], 2) for rate in MUTATIONS])
            for ax, values, name in zip(column, scores.T, names, strict=False):
                ax.plot(MUTATIONS, values, "o-", label=method)
                ax.set(ylabel=name, xlabel="mutation rate", title=", ".join(problem))
    grid[0, 0].legend()
    figure.savefig(output("planted-motifs.png"), dpi=100)

    found = sum(pool.map(finds_faint, range(1000, 1200)))
    print(f"faint motifs in large sets: {found} of 200 found")


if __name__ == "__main__":
    with ProcessPoolExecutor() as workers:
        main(workers)
