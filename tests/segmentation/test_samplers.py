import numpy as np
import pytest
from scipy.special import gammaln

from enumeration import (
    canonical,
    edges,
    log_dirichlet_multinomial,
    normalised,
    partition_terms,
    total_variation,
)
from markovfield.segmentation import (
    InfinitePottsMixture,
    KnownVariance,
    NormalGamma,
    NormalInverseWishart,
    PottsMixture,
)

GREY = 100 + 10 * np.array([[0.1, 0.4, 2.2], [-0.3, 1.6, 2.6]])[..., None]
TWO_CHANNELS = np.dstack([GREY, [[1.0, 0.2, 3.1], [0.5, 2.0, 1.9]]])
SCALE = [[150, 4], [4, 2]]
# An image, a prior, and the same prior as (mean, kappa, dof, scale).
PRIORS = {
    "normal-gamma": (GREY, NormalGamma(108, 0.3, 2, 90), (108, 0.3, 4, 180)),
    "known variance": (GREY, KnownVariance(108, 0.3, 60), (108, 0.3, None, 60)),
    "wishart": (
        TWO_CHANNELS,
        NormalInverseWishart((108, 1), 0.3, 4, SCALE),
        ((108, 1), 0.3, 4, SCALE),
    ),
}


def terms(name, coupling, **graph):
    image, _, prior = PRIORS[name]
    return partition_terms(image.reshape(6, -1), edges((2, 3), **graph), coupling, prior).items()


@pytest.mark.parametrize("name", PRIORS)
@pytest.mark.parametrize("method", ["gibbs", "collapsed"])
def test_finite_samplers_match_enumeration(name, method):
    image, prior, _ = PRIORS[name]
    posterior = normalised(
        {z: t + log_dirichlet_multinomial(n, 3, 2 / 3) for z, (n, t) in terms(name, 0.4)}
    )
    draws = PottsMixture(3, 0.4, method, alpha=2, prior=prior).sample(
        image, 60_000, n_chains=2, rng=0
    )
    assert total_variation(draws.labels, posterior) < 0.02
    assert draws.r_hat < 1.01


@pytest.mark.parametrize("name", PRIORS)
@pytest.mark.parametrize("most", [2, 32])
def test_the_infinite_sampler_matches_enumeration(name, most):
    image, prior, _ = PRIORS[name]
    graph = terms(name, 0.3, full=True, spacing=(2, 1))
    logs = {z: t + len(n) * np.log(1.5) + gammaln(n).sum() for z, (n, t) in graph if len(n) <= most}
    model = InfinitePottsMixture(0.3, 1.5, prior, most, neighborhood="full")
    draws = model.sample(image, 100_000, spacing=(2, 1), rng=0)
    posterior = normalised(logs)
    assert total_variation(draws.labels, posterior) < 0.02
    counts = np.bincount([max(z) + 1 for z in posterior], list(posterior.values()))
    shares = draws.class_count_posterior
    np.testing.assert_allclose(shares, counts[: len(shares)], atol=0.01)
    assert np.array_equal(draws.labels.max(axis=(1, 2)), draws.n_classes)
    # The trace is the log posterior, up to one constant.
    gaps = [draws.trace[i] - logs[canonical(draws.labels[i].ravel())] for i in range(200)]
    assert np.ptp(gaps) < 1e-4


def test_edge_weights_enter_the_posterior():
    image, prior, plain = PRIORS["normal-gamma"]
    weights = np.random.default_rng(0).uniform(0, 3, (2, 2, 3))
    pairs = [(i, j, weights[int(j == i + 1)].flat[i]) for i, j, _ in edges((2, 3))]
    graph = partition_terms(image.reshape(6, 1), pairs, 0.5, plain).items()
    posterior = normalised({z: t + log_dirichlet_multinomial(n, 2, 0.5) for z, (n, t) in graph})
    for method in "gibbs", "collapsed":
        draws = PottsMixture(2, 0.5, method, prior=prior).sample(
            image, 80_000, edge_weights=weights, rng=0
        )
        assert total_variation(draws.labels, posterior) < 0.02
