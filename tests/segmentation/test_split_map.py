import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from markovfield import _core

cases = given(d=st.integers(1, 4), seed=st.integers(0, 2**32))


def symmetric(triangle, d):
    matrix = np.zeros((d, d))
    matrix[np.triu_indices(d)] = triangle
    return (matrix + np.triu(matrix, 1).T).ravel().tolist()


def pack(*parts):
    """(scalar, vector, symmetric matrix) triples as one vector, with upper triangles only."""
    d = len(parts[0][1])
    return np.concatenate(
        [[s, *v, *np.reshape(m, (d, d))[np.triu_indices(d)]] for s, v, m in parts]
    )


def fields(component):
    return component.weight, component.mean, component.covariance


def split(x, d):
    parent, auxiliary = (
        (half[0], half[1 : 1 + d].tolist(), symmetric(half[1 + d :], d)) for half in np.split(x, 2)
    )
    return _core.split(_core.Component(*parent), _core.Auxiliary(*auxiliary))


def random_input(d, seed):
    rng = np.random.default_rng(seed)
    root, v, turn = (
        rng.normal(size=(d, d)),
        rng.normal(size=d),
        np.linalg.qr(rng.normal(size=(d, d)))[0],
    )
    return pack(
        (rng.uniform(0.1, 1), rng.normal(size=d), root @ root.T + 0.2 * np.eye(d)),
        (
            rng.uniform(0.05, 0.95),
            v / np.linalg.norm(v) * rng.uniform(0, 0.95),
            turn * rng.uniform(0.05, 0.95, d) @ turn.T,
        ),
    )


@cases
def test_merge_undoes_split(d, seed):
    two = split(x := random_input(d, seed), d)
    one = _core.merge(two.first, two.second)
    auxiliary = one.auxiliary.u, one.auxiliary.v, one.auxiliary.b
    np.testing.assert_allclose(pack(fields(one.parent), auxiliary), x, atol=1e-10)


@cases
def test_moments_match_and_covariances_stay_positive(d, seed):
    def moments(c):
        assert np.linalg.eigvalsh(np.reshape(c.covariance, (d, d))).min() > 0
        return c.weight * pack((1, c.mean, c.covariance + np.outer(c.mean, c.mean).ravel()))

    two = split(random_input(d, seed), d)
    np.testing.assert_allclose(
        moments(two.first) + moments(two.second), moments(two.parent), atol=1e-10
    )


@cases
def test_the_jacobian_matches_finite_differences(d, seed):
    def children(x):
        return pack(fields((two := split(x, d)).first), fields(two.second))

    x = random_input(d, seed)
    slopes = [(children(x + step) - children(x - step)) / 2e-6 for step in 1e-6 * np.eye(len(x))]
    assert np.linalg.slogdet(slopes)[1] == pytest.approx(split(x, d).log_jacobian(), abs=1e-5)
