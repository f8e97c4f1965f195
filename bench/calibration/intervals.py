"""How often the 95% intervals of a point process hold the true coefficients."""

from functools import partial

import numpy as np

from bench.cases.patterns import clustered, log_gaussian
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
    "SoftCore": (points.SoftCore(0.35), [1], (-0.4, 1.5)),
    "DiggleGratton": (points.DiggleGratton(0.8, 0.2), [0.8], (-0.4, 1.5)),
    "AreaInteraction": (points.AreaInteraction(0.3), [1], (-1, -0.2)),
    "Hybrid": (
        points.Hybrid(core=points.HardCore(0.2), far=points.Geyer(0.5, 2)),
        [0.3],
        (-1, 0),
    ),
    "MultiHardCore": (points.MultiHardCore([[0.6, 0.3], [0.3, 0.5]]), [], (-1.2, 1)),
    "MultiStrauss": (points.MultiStrauss(0.7), [-0.7, -0.3, -0.5], (-0.6, 0.8)),
    "MultiGeyer": (points.MultiGeyer(0.5, 2), [0.3, -0.3, 0.2], (-1.2, -0.3)),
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
    types = ["a", "b"] if type(interaction).__name__.startswith("Multi") else []
    truth = [*[log_beta] * (len(types) or 1), *[SLOPE for _ in trend], *theta]
    correction = "border" if with_trend else "periodic"
    model = points.GibbsProcess(fitted or interaction, trend, correction, tol=0.05)

    steps = 150 * side**2 if max(theta, default=0) > 0 else None  # attraction's default is slow

    def draw(seed):
        return points.simulate(
            interaction,
            truth,
            window,
            trend=trend,
            steps=steps,
            periodic=not with_trend,
            rng=seed,
            types=types,
        )

    return coverage(model, draw, truth, count)


def _row(name, results):
    """Each cell spans the coefficients."""
    row = {"process": name, "points": " to ".join(f"{results[i][1]:,.0f}" for i in (0, -1))}
    headings = "sparse", "sparse, trend", "dense", "dense, trend"
    for heading, (shares, _) in zip(headings, results, strict=True):
        row[heading] = "-".join(dict.fromkeys(f"{100 * f(shares):.0f}" for f in (min, max)))
    return row


def slope_under_clustering(model, draw, count=N_PATTERNS):
    """Of x, which has no effect."""
    shares, n = coverage(model, draw, 0, count)
    return shares[1:], n


def _cluster_rows():
    trend = {"x": lambda xy: xy[:, 0]}
    thomas, lgcp = (points.ClusterProcess(kind, trend) for kind in ("thomas", "lgcp"))
    clusters = [partial(clustered, n_parents=n) for n in (15, 100)]
    fields = [partial(log_gaussian, n_points=n) for n in (120, 800)]
    for name, model, draws in (
        ("Poisson fitted to clusters", points.GibbsProcess(points.Poisson(), trend), clusters),
        ("Thomas fitted to clusters", thomas, clusters),
        ("LGCP fitted to clusters", lgcp, clusters),
        ("Thomas fitted to a log-Gaussian field", thomas, fields),
        ("LGCP fitted to a log-Gaussian field", lgcp, fields),
    ):
        sparse, dense = (slope_under_clustering(model, draw) for draw in draws)
        yield _row(name, [sparse, sparse, dense, dense]) | {"sparse": "", "dense": ""}


def contrast_coverage(sizes, spread, count=N_PATTERNS, side=12):
    """Of no difference between two groups whose images each have a log_gamma of their own: by the
    errors between patterns, and by the model's own."""
    strauss, groups = points.Strauss(0.6), np.repeat(["a", "b"], sizes)
    model = points.GibbsProcess(strauss, by_group=["log_gamma"], by_pattern=["log_beta"], tol=0.05)
    covered = []
    for seed in range(count):
        rng = np.random.default_rng(seed)
        thetas = np.minimum(rng.normal(-0.9, spread, len(groups)), 0)
        images = [points.simulate(strauss, [0.8, x], [(0, side)] * 2, rng=rng) for x in thetas]
        fit = model.fit(images, groups, threads=1)
        contrast = fit.contrast("a", "b")
        within = abs(contrast.estimates[0]) < 1.96 * np.hypot(*fit.standard_errors[-2:])
        covered.append((contrast.p_values[0] > 0.05, within))
    return np.mean(covered, axis=0)


def contrast_rows():
    for sizes in (3, 3), (4, 12), (12, 12):
        row = {"images": " and ".join(map(str, sizes))}
        for name, spread in ("alike", 0), ("differing", 0.4):
            between, within = (round(100 * x) for x in contrast_coverage(sizes, spread))
            row |= {f"{name}, between": between, f"{name}, within": within}
        yield row


def rows():
    for name, (interaction, theta, log_betas) in PROCESSES.items():
        yield _row(name, [own_model(interaction, theta, b, t) for b in log_betas for t in (0, 1)])
    core, _, log_betas = PROCESSES["HardCore"]
    estimated = points.HardCore("auto")
    yield _row(
        'HardCore("auto")',
        [own_model(core, [], b, t, fitted=estimated) for b in log_betas for t in (0, 1)],
    )
    yield from _cluster_rows()
