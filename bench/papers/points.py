"""Clyde and Strauss (1991): the redwood models and the 1-D study."""

import warnings

import matplotlib.pyplot as plt
import numpy as np

from bench.measure import data, output, print_table
from markovfield import points

BANDS = (0.05, 0.075, 0.1, 0.125, 0.15, 0.2, 0.25, 0.35)
WELL, UNIT, ALPHA = points.SquareWell(5e-4, hard_core=1e-4), [(0, 1)], 5.2


def redwood():
    pattern = points.read_points(data("points/redwood3.csv"), [(0, 1), (-1, 0)])
    interactions = [points.Poisson()] + [
        points.StepPotential(BANDS[:k], 0.016 - 1e-9) for k in range(1, 9)
    ]
    fits = [points.GibbsProcess(i, correction="none").fit(pattern) for i in interactions]
    print_table(
        [
            {
                "model": k,
                "coefficients": " ".join(f"{c:.3f}" for c in fit.coefficients),
                "log PL": f"{fit.log_pseudolikelihood:.2f}",
            }
            for k, fit in enumerate(fits, 1)
        ]
    )
    figure, (left, middle, right) = plt.subplots(1, 3, figsize=(13, 4), layout="constrained")
    pattern.plot(left)
    fits[-1].plot(middle).set_title("Model 9")
    right.plot(range(1, 10), [fit.log_pseudolikelihood for fit in fits], "o-")
    right.set(xlabel="model", ylabel="log pseudolikelihood")
    figure.savefig(output("redwood.png"), dpi=100)


def one_dimension(count=1000):
    grid = {"correction": "none", "method": "logistic", "cell_size": 1e-4}
    curve = points.simulated_curve(WELL, ALPHA, np.linspace(-3, 0.8, 20), UNIT, 300, rng=0)
    estimators = {
        "alpha known": lambda p: (
            points.GibbsProcess(WELL, log_beta=ALPHA, **grid).fit(p).coefficients[1]
        ),
        "alpha estimated": lambda p: points.GibbsProcess(WELL, **grid).fit(p).coefficients[1],
        "simulated curve": curve.estimate,
    }
    rows = []
    for beta in 0.0, -0.5, -1.0:
        patterns = [points.simulate(WELL, [ALPHA, beta], UNIT, rng=seed) for seed in range(count)]
        errors = {
            name: np.array([estimate(p) for p in patterns]) - beta
            for name, estimate in estimators.items()
        }
        squares = {name: float(np.mean(e[np.isfinite(e)] ** 2)) for name, e in errors.items()}
        rows.append(
            {"beta": beta, "mean count": float(np.mean([len(p) for p in patterns]))} | squares
        )
    print_table(rows)

    figure, (left, middle, right) = plt.subplots(1, 3, figsize=(13, 4), layout="constrained")
    curve.plot(left)
    for name in estimators:
        middle.plot([row["beta"] for row in rows], [row[name] for row in rows], "o-", label=name)
    middle.set(xlabel="beta", ylabel="mean squared error")
    middle.legend()
    points.GibbsProcess(WELL, correction="none").mesh_study(
        patterns[0], np.geomspace(1e-5, 4e-4, 12)
    ).plot(right)
    figure.savefig(output("one-dimension.png"), dpi=100)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    redwood()
    one_dimension()
