"""The sandwich variance of a pseudolikelihood estimate."""

import functools

import numpy as np

from markovfield._base.errors import warn
from markovfield.points._data.summaries import UNIT_BALL
from markovfield.points._terms.trend import covariates

from .design import Problem
from .estimation import Estimate, Terms, solve_scaled

_PROBES = 2**15


@functools.cache
def _spread_in_ball(dimensions: int) -> np.ndarray:
    """Evenly spread places in the unit ball, from a Kronecker sequence."""
    steps = np.sqrt([2, 3, 5])[:dimensions]
    cube = 2 * (np.arange(1, 2 * _PROBES + 1)[:, None] * steps % 1) - 1
    return np.random.default_rng(0).permutation(cube[(cube**2).sum(axis=1) < 1][:_PROBES])


def _unseen_pairs(
    problem: Problem, terms: Terms, coefficients: np.ndarray, core: float
) -> np.ndarray:
    """The part of the score's variance that comes from pairs within `core`, as centred terms.

    It is the integral of t(u) t(v)' lambda(u) lambda(v) (1 - exp potential(u - v)). Observed pairs
    cannot estimate it, since there are next to none. By the Georgii-Nguyen-Zessin formula, u can
    run over the points, each taken away in turn, and v over probes around it.
    """
    d, n = problem.domain.dimensions, len(problem.events)
    offsets = core * _spread_in_ball(d)
    owners = np.arange(len(offsets)) * n // len(offsets)
    kept, places, statistics = problem.probe(owners, offsets)
    rows = np.hstack([covariates(problem.trend, places), statistics])
    allowed = terms.allowed(rows)
    kept, rows = kept[allowed], rows[allowed]
    distances = np.linalg.norm(offsets[kept], axis=1)
    repulsion = -np.expm1(
        problem.interaction._potential(coefficients[terms.interaction], distances)
    )
    weights = repulsion * np.exp(rows @ np.where(terms.forbidden, 0, coefficients))
    weights *= UNIT_BALL[d] * core**d * n / len(offsets)
    return ((problem.events[owners[kept]] - terms.centre).T * weights) @ (rows - terms.centre)


def _orthogonalising(columns: np.ndarray) -> np.ndarray:
    """A change of basis for terms, such as powers of map coordinates, that are nearly collinear."""
    sizes = np.linalg.norm(columns, axis=0) + 1e-300
    triangle = np.linalg.qr(columns / sizes, mode="r")
    if len(triangle) < len(sizes) or np.abs(np.diagonal(triangle)).min() < 1e-10:
        return np.eye(len(sizes))
    return np.linalg.inv(triangle) / sizes[:, None]


def covariance(problem: Problem, terms: Terms, fit: Estimate, share: float = 1.0) -> np.ndarray:
    """Coeurjolly and Rubak's sandwich; for a Poisson model, the inverse information.

    `share` is the part of the cells that the fit used.
    """
    events = problem.events - terms.centre if terms.centre.any() else problem.events
    free = np.ix_(terms.free, terms.free)
    basis = np.eye(len(terms.names))
    if problem.interaction._reach and terms.interaction.start > 2:
        trend = slice(1, terms.interaction.start)
        basis[trend, trend] = _orthogonalising(events[:, trend])
        events = events @ basis
    information = basis[free].T @ fit.information @ basis[free] / share
    bread = (events.T @ events)[free] if problem.interaction._reach else information
    if problem.interaction._kind == "lennard_jones":
        # Both estimate one matrix. Under these heavy-tailed terms, the sum over a few hundred
        # points gives errors that are too large, and the integral errors that are too small.
        bread = (bread + information) / 2
    with np.errstate(all="ignore"):
        coefficients = terms.coefficients(fit.theta)
        theta = coefficients[terms.interaction]
        core = problem.interaction._opaque_radius(theta)
        pairs = problem.pair_variance(events, theta, core)
        if core:
            pairs += basis.T @ _unseen_pairs(problem, terms, coefficients, core) @ basis
        pairs = pairs[free]
        scale = np.sqrt(bread.diagonal()) + 1e-300
        if len(bread) and not np.linalg.eigvalsh(bread / scale / scale[:, None])[0] > 1e-12:
            bread = information  # too few distinct points to estimate it from
        variance = solve_scaled(bread, solve_scaled(bread, bread / share + (pairs + pairs.T) / 2).T)
        back = terms.to_coefficients @ basis[free]
        full = back @ variance @ back.T
    unknown = (
        terms.forbidden | (terms.free & ~(full.diagonal() > 0)) | ~np.isfinite(full).all(axis=0)
    )
    if (unknown & terms.free).any():
        warn("too few close pairs for a variance: some standard errors are infinite")
    full[unknown], full[:, unknown] = 0, 0
    full[unknown, unknown] = np.inf
    return full
