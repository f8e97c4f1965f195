"""What the finite and infinite mixtures share: their settings, and fitting by a sampler."""

import numpy as np

from markovfield import _core
from markovfield._base import checks
from markovfield._base.result import settle
from markovfield.segmentation._common.labels import renumbered
from markovfield.segmentation._field.lattice import NEIGHBORHOODS
from markovfield.segmentation._field.priors import check_prior
from markovfield.segmentation._scene.pixels import Pixels

from .result import Mixture, PottsSegmentation

_WINDOW = 20  # sweeps over which a sampler's progress is judged, and its votes are counted


def check_shared(model: Mixture) -> None:
    settle(
        model,
        alpha=checks.number("alpha", model.alpha, 1e-100, 1e12),
        max_iter=checks.integer("max_iter", model.max_iter),
        tol=checks.number("tol", model.tol, 0),
    )
    checks.choice("neighborhood", model.neighborhood, NEIGHBORHOODS)
    check_prior(model.prior)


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
) -> PottsSegmentation:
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
    return PottsSegmentation._sorted(
        pixels,
        labels,
        classes,
        trace=np.concatenate(traces),
        converged=converged,
        model=model,
        coupling=coupling,
        _log_weights=np.log(counts[occupied] / pixels.count),
        _votes=votes[:, occupied],
    )
