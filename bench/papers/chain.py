"""The synthetic experiments of Lanchantin and Pieczynski (2004), and three designs with K=3."""

import matplotlib.pyplot as plt
import numpy as np

from bench.cases.chains import DESIGNS
from bench.measure import output, print_table
from markovfield.segmentation import TripletChain
from markovfield.segmentation.metrics import error_rate


def errors(design, seed):
    chain, image, labels, regimes = design(seed)
    k, m = labels.max().astype(int), regimes.max().astype(int)
    fits = {
        "true parameters": chain.predict(image),
        "EM": TripletChain(k, m).fit(image, rng=seed),
        "SEM": TripletChain(k, m, "sem").fit(image, rng=seed),
        "free matrix": TripletChain(k, m, transitions="free").fit(image, rng=seed),
        "plain chain": TripletChain(k, 1).fit(image, rng=seed),
    }
    row = {name: 100 * np.mean(fit.labels != labels) for name, fit in fits.items()}
    return row | {"regime error, EM": 100 * error_rate(fits["EM"].regimes, regimes)}


def figure():
    figure, grid = plt.subplots(2, 6, figsize=(13, 4.8), layout="constrained")
    for row, name in zip(grid, DESIGNS, strict=False):
        _, image, labels, regimes = DESIGNS[name](0)
        plain, triplet = (TripletChain(2, m).fit(image, rng=0) for m in (1, 3))
        panels = {
            "true regimes": regimes,
            "true classes": labels,
            "observed": image,
            f"plain chain, {np.mean(plain.labels != labels):.1%}": plain.labels,
            f"triplet chain, {np.mean(triplet.labels != labels):.1%}": triplet.labels,
            "found regimes": triplet.regimes,
        }
        for ax, (title, panel) in zip(row, panels.items(), strict=True):
            ax.imshow(panel, cmap="gray", interpolation="nearest")
            ax.set(title=title, xticks=[], yticks=[])
        row[0].set_ylabel(name)
    figure.savefig(output("chain-experiments.png"), dpi=100)


def main():
    rows = []
    for name, design in DESIGNS.items():
        runs = [errors(design, seed) for seed in range(10)]
        means = {key: float(np.mean([run[key] for run in runs])) for key in runs[0]}
        excess = max(run["EM"] - run["true parameters"] for run in runs)
        rows.append({"error, %": name, **means, "worst EM excess": float(excess)})
    print_table(rows)
    figure()


if __name__ == "__main__":
    main()
