"""What the finite and infinite mixtures share: their settings, and fitting by a sampler."""

from typing import Any

import numpy as np

from markovfield import _core
from markovfield._base import checks
from markovfield._base.result import settle
from markovfield.segmentation._common.labels import renumbered
from markovfield.segmentation._field.lattice import NEIGHBORHOODS
from markovfield.segmentation._field.priors import check_prior
from markovfield.segmentation._scene.pixels import Pixels

from .result import PottsSegmentation

_WINDOW = 20  # sweeps over which a sampler's progress is judged, and its votes are counted


def check_shared(model: Any) -> None:
    settle(
        model,
        alpha=checks.number("alpha", model.alpha, 1e-100, 1e12),
        max_iter=checks.integer("max_iter", model.max_iter),
        tol=checks.number("tol", model.tol, 0),
    )
    checks.choice("neighborhood", model.neighborhood, NEIGHBORHOODS)
    check_prior(model.prior)


def fit_by_sampling(
    model: Any,
    pixels: Pixels,
    image: _core.LatticeImage,
    coupling: float,
    seed: int,
    run: _core.Run,
) -> PottsSegmentation:
    """Sweep from the image's labels until the posterior stops rising; then each pixel votes."""
    target, random = model._target(pixels, coupling), np.random.default_rng(seed)
    state, traces, converged, sweeps = image.labels(), [], False, 0
    while sweeps < model.max_iter and not converged:
        count = min(_WINDOW, model.max_iter - sweeps)
        record = image.sample(
            target, model.method == "collapsed", state, 0, count, int(random.integers(2**63))
        )
        state, sweeps = record["labels"][-1], sweeps + count
        traces.append(record["trace"])
        gain = (traces[-1].mean() - traces[-2].mean()) / _WINDOW if len(traces) > 1 else np.inf
        converged = bool(model.tol > 0 and gain < model.tol * pixels.count)

    draws = record["labels"][record["n_classes"] == np.bincount(record["n_classes"]).argmax()]
    votes = np.stack(
        [(draws == k).sum(axis=0, dtype=np.uint8) for k in range(1, draws.max() + 1)], 1
    )
    labels = (votes.argmax(axis=1) + 1).astype(np.uint8) * (state > 0)
    counts = np.bincount(labels)[1:]
    occupied = np.flatnonzero(counts)
    labels = renumbered(labels, occupied)
    fit = _core.fit_classes(
        pixels.values, labels, len(occupied), pixels.scaling.floor.tolist(), run
    )
    return PottsSegmentation._sorted(
        pixels,
        labels,
        fit | {"trace": np.concatenate(traces), "converged": converged},
        model=model,
        coupling=coupling,
        _log_weights=np.log(counts[occupied] / pixels.count),
        _votes=votes[:, occupied],
    )
