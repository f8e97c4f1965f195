"""How often the 95% intervals of a Gibbs process hold the true coefficients."""

import numpy as np

from bench.cases.patterns import clustered
from markovfield import points

N_PATTERNS = 300
SLOPE = 0.8
# An interaction, its coefficients, and log_beta for a sparse and for a dense pattern.
PROCESSES = {
    "Poisson": (points.Poisson(), [], (-1, 1)),
    "HardCore": (points.HardCore(0.5), [], (-0.7, 2.1)),
    "Strauss": (points.Strauss(0.5), [-0.7], (-0.5, 2)),
    "Strauss, strong": (points.Strauss(0.5), [-2.5], (0.3, 2)),
    "SquareWell": (points.SquareWell(0.7, 0.4), [0.3], (-0.8, 0.7)),
    "StepPotential": (points.StepPotential([0.5, 0.8], 0.25), [-0.8, 0.2], (-0.4, 1.2)),
    "Geyer": (points.Geyer(0.4, 2), [0.4], (-1.2, -0.3)),
    "LennardJones": (points.LennardJones(0.35), [1, 0.8], (-0.5, 1)),
}


def coverage(model, draw, truth, count):
    """Of each coefficient; and the mean number of points."""
    fits = [model.fit(draw(seed), threads=1) for seed in range(count)]
    ends = np.array([fit.intervals() for fit in fits])
    covered = (ends[..., 0] < truth) & (truth < ends[..., 1])
    return covered.mean(axis=0), np.mean([len(fit.pattern) for fit in fits])


def own_model(interaction, theta, log_beta, with_trend, count=N_PATTERNS, side=16, fitted=None):
    """With a trend the edges are corrected by a border; without, they are periodic."""
    window = [(0, side)] * 2
    trend = {"x": points.Raster([np.linspace(-0.5, 0.5, 8)], window)} if with_trend else {}
    truth = [log_beta, *[SLOPE for _ in trend], *theta]
    correction = "border" if with_trend else "periodic"
    model = points.GibbsProcess(fitted or interaction, trend, correction, tol=0.05)

    steps = 150 * side**2 if max(theta, default=0) > 0 else None  # attraction's default is slow

    def draw(seed):
        return points.simulate(
            interaction, truth, window, trend=trend, steps=steps, periodic=not with_trend, rng=seed
        )

    return coverage(model, draw, truth, count)


def _row(name, results):
    """Each cell spans the coefficients."""
    row = {"process": name, "points": " to ".join(f"{results[i][1]:,.0f}" for i in (0, -1))}
    headings = "sparse", "sparse, trend", "dense", "dense, trend"
    for heading, (shares, _) in zip(headings, results, strict=True):
        row[heading] = "-".join(dict.fromkeys(f"{100 * f(shares):.0f}" for f in (min, max)))
    return row


def _slope_under_clustering(n_parents):
    model = points.GibbsProcess(points.Poisson(), {"x": lambda xy: xy[:, 0]}, tol=0.02)
    shares, n = coverage(model, lambda seed: clustered(seed, n_parents), 0, N_PATTERNS)
    return shares[1:], n


def rows():
    for name, (interaction, theta, log_betas) in PROCESSES.items():
        yield _row(name, [own_model(interaction, theta, b, t) for b in log_betas for t in (0, 1)])
    core, _, log_betas = PROCESSES["HardCore"]
    estimated = points.HardCore("auto")
    yield _row(
        'HardCore("auto")',
        [own_model(core, [], b, t, fitted=estimated) for b in log_betas for t in (0, 1)],
    )
    sparse, dense = map(_slope_under_clustering, (15, 100))
    row = _row("Poisson fitted to clusters", [sparse, sparse, dense, dense])
    yield row | {"sparse": "", "dense": ""}
