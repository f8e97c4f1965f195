import itertools

import numpy as np
import pytest
from hmmlearn.hmm import GaussianHMM
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import multivariate_normal

from bench.cases.chains import DESIGNS
from markovfield import ConvergenceWarning, InputError
from markovfield.segmentation import KnownChain, TripletChain, hilbert_scan
from markovfield.segmentation.metrics import error_rate


def random_chain(classes, regimes, channels, seed=0):
    rng = np.random.default_rng(seed)
    roots = rng.normal(size=(classes, channels, channels))
    covariances = roots @ roots.swapaxes(1, 2) + np.eye(channels)
    steps = rng.dirichlet(np.ones(classes * regimes), classes * regimes)
    return KnownChain(2 * rng.normal(size=(classes, channels)), covariances, steps)


def enumerate_paths(chain, x):
    """Every path of joint states, its posterior probability, and the log-likelihood."""
    states, classes = len(chain.transitions), len(chain.means)
    paths = np.array(list(itertools.product(range(states), repeat=len(x))))
    gaussians = zip(chain.means, chain.covariances, strict=True)
    density = np.stack([np.atleast_1d(multivariate_normal(m, c).pdf(x)) for m, c in gaussians], 1)
    joint = density[np.arange(len(x)), paths % classes].prod(axis=1) / states
    joint *= chain.transitions[paths[:, :-1], paths[:, 1:]].prod(axis=1)
    return paths, joint / joint.sum(), np.log(joint.sum())


def as_hmmlearn(means, covariances, transitions):
    states, regimes = len(transitions), len(transitions) // len(means)
    model = GaussianHMM(states, "full", implementation="scaling", init_params="", covars_prior=0)
    model.startprob_, model.transmat_ = np.full(states, 1 / states), transitions.copy()
    model.means_ = np.tile(means, (regimes, 1))
    model.covars_ = np.tile(covariances, (regimes, 1, 1))
    return model


@given(st.lists(st.integers(1, 23), min_size=1, max_size=3))
def test_scan_visits_every_pixel_once_by_unit_steps(shape):
    order = hilbert_scan(shape)
    assert np.array_equal(np.sort(order), np.arange(np.prod(shape)))
    steps = np.diff(np.unravel_index(order, shape), axis=1)
    assert (np.abs(steps).sum(axis=0) == 1).all()


def test_scan_keeps_a_signal_as_it_is_and_fills_quadrants_in_turn():
    assert np.array_equal(hilbert_scan(101), np.arange(101))
    for square in np.split(hilbert_scan((32, 32)), 16):
        assert np.ptp(np.unravel_index(square, (32, 32)), axis=1).tolist() == [7, 7]


@pytest.mark.parametrize(
    "classes, regimes, channels, n",
    [(2, 1, 1, 13), (2, 2, 2, 7), (3, 2, 3, 5), (5, 1, 1, 4), (2, 3, 1, 1)],
)
def test_posteriors_match_enumeration(isa, classes, regimes, channels, n):
    chain = random_chain(classes, regimes, channels)
    x = chain.simulate(n, rng=1)[0].reshape(n, channels)
    paths, posterior, log_likelihood = enumerate_paths(chain, x)
    result = chain.predict(x, channel_axis=1)
    by_class = np.stack([posterior @ (paths % classes == k) for k in range(classes)], 1)
    by_regime = np.stack([posterior @ (paths // classes == u) for u in range(regimes)], 1)
    assert result.log_likelihood == pytest.approx(log_likelihood, rel=1e-10)
    np.testing.assert_allclose(result.probabilities, by_class, atol=1e-7)
    assert np.array_equal(result.labels, by_class.argmax(axis=1) + 1)
    if n > 1:
        assert np.array_equal(result.regimes, by_regime.argmax(axis=1) + 1)


@pytest.mark.parametrize("regimes, n", [(2, 3), (1, 10)])
def test_draws_match_enumeration(isa, regimes, n):
    chain = KnownChain([0, 2], [1, 1], random_chain(2, regimes, 1).transitions)
    x = np.array([1, 0.5, 1.5, -3, 5, 5, -3, 1, 1, 1.2])[:n]
    _, posterior, _ = enumerate_paths(chain, x)
    labels, drawn = chain.predict(x).sample(40_000, rng=0, threads=1)
    codes = ((drawn - 1) * 2 + labels - 1) @ (2 * regimes) ** np.arange(n)[::-1]
    assert (
        np.abs(np.bincount(codes, minlength=len(posterior)) / len(codes) - posterior).sum() < 0.04
    )


@pytest.fixture(scope="module", params=["plain", "sticky and weak", "triplet"])
def long_case(request):
    chain = {
        "plain": random_chain(6, 1, 1),
        "sticky and weak": KnownChain([0, 0.02, 0.05], [1, 1, 1], 1e-5 + (1 - 3e-5) * np.eye(3)),
        "triplet": DESIGNS["experiment 2"](0)[0],
    }[request.param]
    x = chain.simulate(1_000_003, rng=2)[0]
    peer = as_hmmlearn(chain.means, chain.covariances, chain.transitions)
    return chain, x, *peer.score_samples(x[:, None])


def test_a_million_samples_match_hmmlearn(isa, long_case):
    chain, x, log_likelihood, posterior = long_case
    result = chain.predict(x)
    assert result.log_likelihood == pytest.approx(log_likelihood, rel=1e-8)
    by_class = posterior.reshape(len(x), -1, len(chain.means)).sum(axis=1)
    assert np.abs(result.probabilities - by_class).max() < 1e-6


@pytest.mark.parametrize("classes, channels", [(2, 1), (3, 2), (5, 1), (12, 1)])
def test_an_em_step_matches_hmmlearn(isa, classes, channels):
    x = random_chain(classes, 1, channels).simulate(9001, rng=3)[0].reshape(-1, channels)
    one, two = (
        TripletChain(classes, 1, max_iter=n, tol=0, despeckle=False).fit(x, channel_axis=1, rng=0)
        for n in (1, 2)
    )
    peer = as_hmmlearn(one.means, one.covariances, one.transitions)
    peer.n_iter, peer.params = 1, "tmc"
    peer.fit(x)
    order = np.argsort(peer.means_[:, 0])
    np.testing.assert_allclose(two.means, peer.means_[order], atol=1e-7)
    np.testing.assert_allclose(two.covariances, peer.covars_[order], atol=1e-7)
    np.testing.assert_allclose(two.transitions, peer.transmat_[np.ix_(order, order)], atol=1e-7)


@pytest.mark.parametrize("name", DESIGNS)
def test_fits_come_close_to_the_true_parameters(name):
    for seed in range(10):
        chain, image, labels, regimes = DESIGNS[name](seed)
        fit = TripletChain(labels.max(), regimes.max()).fit(image, rng=seed)
        floor = np.mean(chain.predict(image).labels != labels)
        assert np.mean(fit.labels != labels) < floor + 0.005
        assert fit.converged
        assert fit.trace[-1] == pytest.approx(fit.log_likelihood, rel=1e-5)
        assert (np.diff(fit.trace) > -1e-6).all()


@pytest.mark.parametrize("settings", [{"method": "sem"}, {"transitions": "free"}])
def test_variants_find_classes_and_regimes(settings):
    _, image, labels, regimes = DESIGNS["experiment 2"](0)
    fit = TripletChain(2, 3, **settings).fit(image, rng=0)
    assert np.mean(fit.labels != labels) < 0.065
    assert error_rate(fit.regimes, regimes) < 0.09
    np.testing.assert_allclose(fit.transitions.sum(axis=1), 1)
    assert (np.diff(fit.trace) < -1e-3).any() == ("method" in settings)  # only draws lose ground
    # Under switching, the next regime does not depend on the class.
    switches = fit.transitions.reshape(3, 2, 3, 2).sum(axis=-1)
    assert np.allclose(switches[:, 0], switches[:, 1]) == ("transitions" not in settings)


def test_free_regimes_are_aligned_across_classes():
    from markovfield.segmentation._chain.model import _name_states

    frequency = DESIGNS["smooth and rough"](0)[0].transitions
    shuffled = np.array([0, 4, 2, 3, 1, 5])
    states = _name_states(frequency[np.ix_(shuffled, shuffled)], np.arange(3), align=True)
    assert shuffled[states].tolist() == list(range(6))


def test_search_finds_the_sizes():
    image = DESIGNS["smooth and rough"](0)[1]
    search = TripletChain.search(image, [2, 3], [1, 2], rng=0)
    assert (search.best.n_classes, search.best.n_regimes) == (3, 2)
    assert search.table["n_parameters"].tolist() == [6, 10, 12, 20]
    assert search.best.bic == search.table["bic"].min()
    assert search.best.bic == pytest.approx(-2 * search.best.log_likelihood + 20 * np.log(128**2))
    assert len(search.plot().lines) == 2


def test_running_out_of_iterations_warns_and_tol_zero_runs_them_all():
    image = DESIGNS["experiment 2"](0)[1]
    with pytest.warns(ConvergenceWarning):
        assert not TripletChain(2, 3, max_iter=1).fit(image, rng=0).converged
    fit = TripletChain(2, 1, max_iter=150, tol=0).fit(image, rng=0)
    assert (fit.n_iter, fit.converged) == (150, False)


def test_fifteen_states_on_few_samples_give_a_transition_matrix():
    x = random_chain(3, 1, 1).simulate(3000, rng=0)[0]
    for model in TripletChain(15, 1, tol=1e-4), TripletChain(5, 3, "sem", transitions="free"):
        np.testing.assert_allclose(model.fit(x, rng=0).transitions.sum(axis=1), 1)


@pytest.mark.parametrize(
    "settings, cause",
    [
        ((0,), "n_classes must"),
        ((2.5,), "n_classes must be a whole"),
        ((2, 0), "n_regimes must"),
        ((2, 2, "viterbi"), "method must"),
        ((100, 100), "joint states"),
        ((2, 2, "em", 10, -1), "tol must"),
    ],
)
def test_bad_settings_are_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        TripletChain(*settings)
