"""Point patterns, and the fits that spatstat gives for them."""

import json

import numpy as np

from markovfield import points


def reference_cases(folder):
    document = json.loads((folder / "reference.json").read_text())
    return next(value for value in document.values() if isinstance(value, list))


def reference_problem(folder, case, **settings):
    """The model and the pattern of one reference case."""
    if case["window_wkt_file"]:
        window = points.read_window(folder / case["window_wkt_file"])
    else:
        window = np.reshape(case["window_xmin_xmax_ymin_ymax"], (2, 2))
    radii, hard_core = case["radii"], case["hard_core"]
    interaction = {
        "poisson": lambda: points.Poisson(),
        "hardcore": lambda: points.HardCore(hard_core),
        "strauss": lambda: points.Strauss(radii[0]),
        "strauss_hard": lambda: points.SquareWell(radii[0], hard_core),
        "step": lambda: points.StepPotential(radii, hard_core),
        "geyer": lambda: points.Geyer(radii[0], case["saturation"]),
        "lennard_jones": lambda: points.LennardJones(case["sigma0"]),
    }[case["model"]]()
    elevation = np.loadtxt(folder / "bei_elev.csv", delimiter=",")
    terms = {
        "x": lambda xy: xy[:, 0],
        "y": lambda xy: xy[:, 1],
        "elev": points.Raster.from_nodes(elevation, 5 * np.arange(201), 5 * np.arange(101)),
    }
    trend = {name: terms[name] for name in case["trend"]}
    model = points.GibbsProcess(interaction, trend, case["correction"], **settings)
    return model, points.read_points(folder / case["points_file"], window)


def strauss(n, rng=0, **settings):
    """About n points with beta 2, gamma 0.5 and radius 0.5."""
    side = np.sqrt(n / 1.21)
    return points.simulate(
        points.Strauss(0.5), np.log([2, 0.5]), [(0, side)] * 2, rng=rng, **settings
    )


def clustered(seed, n_parents, offspring=8, spread=0.02):
    """A Thomas process, wrapped around the unit square."""
    rng = np.random.default_rng(seed)
    parents = rng.random((rng.poisson(n_parents), 2))
    centres = np.repeat(parents, rng.poisson(offspring, len(parents)), axis=0)
    return points.PointPattern(rng.normal(centres, spread) % 1, [(0, 1)] * 2)


def log_gaussian(seed, n_points, variance=1.0, scale=0.05, cells=128):
    """A log-Gaussian Cox process with an exponential covariance, wrapped around the unit square."""
    rng = np.random.default_rng(seed)
    steps = np.fft.fftfreq(cells)
    spectrum = np.fft.fft2(variance * np.exp(-np.hypot(steps[:, None], steps) / scale)).real
    field = np.fft.ifft2(np.sqrt(spectrum.clip(0)) * np.fft.fft2(rng.normal(size=spectrum.shape)))
    counts = rng.poisson(n_points / cells**2 * np.exp(field.real - variance / 2))
    corners = np.repeat(np.argwhere(counts), counts[counts > 0], axis=0)
    return points.PointPattern((corners + rng.random(corners.shape)) / cells, [(0, 1)] * 2)
