"""Whether pixels that a fit is p sure of are right p of the time, and when fits warn."""

import warnings

import numpy as np
from scipy.ndimage import gaussian_filter

from bench.cases import scans
from bench.measure import data
from markovfield.segmentation import KnownChain, PottsMixture, TripletChain


def chains(count=8):
    steps = 0.85 * np.eye(3) + 0.05
    chain = KnownChain([0, 1.5, 3], np.ones(3), steps)
    return [chain.simulate(20_000, rng=seed)[:2] for seed in range(count)]


def scenes(kind, count=8):
    make, rng = scans.degraded(data("scans")).scene, np.random.default_rng(2026)
    drawn = (make(kind, 2 + i % 3, rng, separation=2.0) for i in range(count))
    return [(image, truth - truth.min() + 1) for image, truth in drawn]


def one_class(count=8):
    """Speckle, correlated as a radar's is, with nothing in it."""
    rng = np.random.default_rng(2026)
    fields = gaussian_filter(rng.normal(size=(count, 8, 128, 128)), (0, 0, 0.8, 0.8))
    return [(image, np.ones(image.shape, int)) for image in (fields**2).mean(axis=1)]


def reliability(make_model, cases):
    claims, hits, n_warned = [], [], 0
    for image, truth in cases:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            fit = make_model(max(int(truth.max()), 2)).fit(image, rng=0, threads=1)
        n_warned += any("class" in str(warning.message) for warning in caught)
        claims.append(fit.probabilities.max(axis=-1).ravel())
        hits.append((fit.probabilities.argmax(axis=-1) + 1 == truth).ravel())
    claim, hit = np.concatenate(claims), np.concatenate(hits)
    row = {"error claimed": f"{1 - claim.mean():.1%}", "error made": f"{1 - hit.mean():.1%}"}
    for name, low, high in ("0.7-0.9", 0.7, 0.9), ("0.9-0.99", 0.9, 0.99), ("over 0.99", 0.99, 2):
        row[f"right at {name}"] = f"{hit[(low <= claim) & (claim < high)].mean():.1%}"
    return row | {"fits that warn": f"{n_warned} of {len(cases)}"}


def rows():
    studies = [
        ("TripletChain", "its own model", chains()),
        ("TripletChain", "regions, white noise", scenes("white")),
        ("PottsMixture", "regions, white noise", scenes("white")),
        ("PottsMixture", "blurred regions", scenes("psf1")),
        ("PottsMixture", "blurred noise too", scenes("both1")),
        ("PottsMixture", "speckle", scenes("speckle4")),
        ("PottsMixture", "real nuclei", scans.load(data("scans"), "nuclei")),
        ("PottsMixture", "real rock", scans.load(data("scans"), "rock")),
        ("PottsMixture", "one class, two asked for", one_class()),
    ]
    models = {"TripletChain": TripletChain, "PottsMixture": PottsMixture}
    for name, kind, cases in studies:
        yield {"model": name, "data": kind} | reliability(models[name], cases)
