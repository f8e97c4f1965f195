"""Fitting either mixture by a sampler."""

import numpy as np

from markovfield import _core
from markovfield.segmentation._common.labels import renumbered
from markovfield.segmentation._scene.pixels import Pixels

from .settings import Mixture
from .solution import Solution

_WINDOW = 20  # sweeps over which a sampler's progress is judged, and its votes are counted


def _votes(draws: _core.Draws) -> np.ndarray:
    """As (pixels, classes), among the draws that have the most frequent number of classes."""
    labels = draws.labels[draws.n_classes == np.bincount(draws.n_classes).argmax()]
    votes = [(labels == k).sum(axis=0, dtype=np.uint8) for k in range(1, labels.max() + 1)]
    return np.stack(votes, axis=1)


def fit_by_sampling(
    model: Mixture,
    pixels: Pixels,
    field: _core.Field,
    coupling: float,
    seed: int,
    run: _core.Run,
) -> Solution:
    """Sweep from the image's labels until the posterior stops rising; then each pixel votes."""
    target, random = model._target(pixels, coupling), np.random.default_rng(seed)
    collapsed = model.method == "collapsed"
    state = field.labels()
    traces: list[np.ndarray] = []
    converged = False
    for done in range(0, model.max_iter, _WINDOW):
        sweeps, key = min(_WINDOW, model.max_iter - done), int(random.integers(2**63))
        draws = _core.sample_mixture(field, target, collapsed, state, 0, sweeps, key)
        state = draws.labels[-1]
        traces.append(draws.trace)
        if model.tol > 0 and len(traces) > 1:
            gain = (traces[-1].mean() - traces[-2].mean()) / _WINDOW
            converged = bool(gain < model.tol * pixels.count)
        if converged:
            break

    votes = _votes(draws)
    labels = (votes.argmax(axis=1) + 1).astype(np.uint8) * (state > 0)
    counts = np.bincount(labels)[1:]
    occupied = np.flatnonzero(counts)
    labels = renumbered(labels, occupied)
    floor = pixels.scaling.floor.tolist()
    classes, _ = _core.fit_classes(pixels.values, labels, len(occupied), floor, run)
    log_weights = np.log(counts[occupied] / pixels.count)
    trace = np.concatenate(traces)
    return Solution(
        labels, classes, coupling, trace, converged, log_weights, votes=votes[:, occupied]
    )
