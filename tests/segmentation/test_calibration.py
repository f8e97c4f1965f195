"""Diagnostics certify only chains that mixed, and classes that are not there give a warning."""

import warnings

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter

from bench.calibration.classes import one_class
from bench.cases.scenes import blobs
from markovfield import ConvergenceWarning, _core
from markovfield.segmentation import (
    Draws,
    InfinitePottsMixture,
    PottsMixture,
    ReversibleJump,
    TripletChain,
)

SERIES = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(4, 5001)))


def diagnosed(chains):
    n = chains.size
    return Draws(np.ones((n, 1), np.uint8), np.ones(n, int), chains.ravel(), len(chains), {})


@pytest.mark.parametrize(
    "chains, has_mixed",
    [
        (SERIES, True),
        (SERIES.round(), True),
        (SERIES**9, True),
        (SERIES + np.c_[[0, 0, 0, 4]], False),
        (SERIES * np.c_[[1, 1, 1, 4]], False),
        (1 / SERIES + np.c_[[0, 0, 0, 4]], False),
    ],
)
def test_diagnostics_match_arviz(chains, has_mixed):
    draws = diagnosed(chains)
    assert draws.r_hat == pytest.approx(array_stats.rhat(chains, chain_axis=0, draw_axis=1))
    assert (draws.r_hat < 1.05) == has_mixed == ("not mixed" not in draws.summary())
    if has_mixed:
        size = array_stats.ess(chains, chain_axis=0, draw_axis=1)
        assert draws.effective_sample_size == pytest.approx(size, rel=0.02)
    assert len(draws.plot().lines) == 4


def test_a_short_or_constant_trace_is_no_evidence():
    short = diagnosed(SERIES[:1, :10])
    assert short.r_hat is None and "too short" in short.summary()
    assert diagnosed(np.ones((2, 50))).r_hat == np.inf


@pytest.mark.parametrize("model", [InfinitePottsMixture(), ReversibleJump()])
@pytest.mark.parametrize("n_chains", [1, 3])
def test_a_count_is_certified_only_where_it_moves(model, n_chains):
    with pytest.warns(ConvergenceWarning, match="never moved"):
        stuck = model.sample(blobs(30, size=48)[0], 100, n_chains=n_chains, rng=0)
    assert stuck.r_hat == np.inf and "probability" not in stuck.summary()
    with pytest.warns(ConvergenceWarning, match="no posterior"):
        assert stuck.class_count_posterior.sum() == pytest.approx(1)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        mixed = model.sample(SERIES[:2, :3], 4000, n_chains=n_chains, rng=0)
    assert mixed.r_hat < 1.05 and "probability" in mixed.summary()


def test_a_stray_pixel_is_no_move():
    labels = np.tile(np.repeat(np.uint8([1, 2]), 50), (200, 1))
    labels[::7, 0] = 3
    draws = Draws(labels, labels.max(axis=1), SERIES[0, :200], 1, {}, count_is_free=True)
    assert draws.r_hat == np.inf


def test_chains_at_different_counts_are_not_mixed():
    labels, counts = np.ones((4000, 1), np.uint8), np.repeat([2, 5], 2000)
    draws = Draws(labels, counts, SERIES[:2, :2000].ravel(), 2, {})
    assert draws.r_hat == np.inf and "probability" not in draws.summary()


def test_modes_with_equal_traces_are_not_mixed():
    labels = np.repeat(np.uint8([[1, 1, 2], [1, 2, 2]]), 2000, axis=0)
    assert Draws(labels, labels.max(axis=1), SERIES[:2, :2000].ravel(), 2, {}).r_hat == np.inf


@pytest.mark.filterwarnings("error")
def test_small_spots_give_no_warning():
    rng = np.random.default_rng(0)
    spots = np.kron(rng.random((50, 50)) < 0.07, np.ones((3, 3)))
    fit = PottsMixture(2).fit(3.2 * spots + rng.normal(size=spots.shape), rng=0)
    assert np.mean(fit.labels - 1 == spots) > 0.98


def test_chains_start_from_different_counts():
    image = blobs(30, size=48)[0]
    first = InfinitePottsMixture().sample(image, 1, n_chains=3, burn_in=0, rng=0).n_classes
    assert first[1] < first[0] < first[2]


def test_a_fixed_count_is_judged_by_the_trace():
    draws = PottsMixture(3, 0.4).sample(SERIES[:2, :3], 500, n_chains=2, rng=0)
    assert np.ptp(draws.n_classes) > 0
    assert draws.r_hat == diagnosed(draws.trace.reshape(2, -1)).r_hat


def test_probabilities_are_not_bent_to_the_labels():
    image, _ = blobs(4)
    fit = ReversibleJump(min_classes=4).fit(image, rng=0)
    assert 0 < np.mean(fit.probabilities.argmax(axis=-1) + 1 != fit.labels) < 0.1


@pytest.mark.parametrize("model", [TripletChain(2, 1), PottsMixture(2), ReversibleJump()])
def test_probabilities_keep_to_the_threads_of_their_call(model, monkeypatch):
    image, counts, real = blobs(24, size=40)[0], [], _core.Run
    fit = model.fit(image, rng=0, threads=3)
    predicted = fit.predict(image, threads=1)
    monkeypatch.setattr(_core, "Run", lambda n, hook: counts.append(n) or real(n, hook))
    assert fit.probabilities.shape == predicted.probabilities.shape
    assert counts == [3, 1]


@pytest.mark.filterwarnings("ignore::markovfield.ConvergenceWarning", "ignore:.*hot pixel")
@pytest.mark.parametrize("model", [PottsMixture(2), TripletChain(2, 1, max_iter=50)])
def test_classes_that_are_not_there_give_a_warning(model):
    for image in one_class(1)[0][0], np.random.default_rng(0).normal(size=(70, 90)):
        with pytest.warns(UserWarning, match="not told apart|left empty"):
            model.fit(image, rng=0)


def test_a_tiny_or_empty_class_gives_a_warning():
    image, truth = blobs(24, size=64)
    maps = [truth == 1, truth == 2, np.zeros(truth.shape)]
    with pytest.warns(UserWarning, match="tiny class|left empty"):
        PottsMixture(3).fit(image, prior_maps=maps, rng=0)
    spot = np.kron([[0.0, 1]], np.ones((64, 32))) + 0.01 * SERIES[0, :4096].reshape(64, 64)
    spot[9:12, 9:12] = 0.5
    with pytest.warns(UserWarning, match="class 2 has 9 pixels"):
        PottsMixture(3, noise="gaussian").fit(spot, rng=0)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(6))
def test_true_classes_give_no_warning(seed):
    image, truth = blobs(seed)
    assert InfinitePottsMixture().fit(image, rng=0).n_classes == truth.max()
