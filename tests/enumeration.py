"""Exact posteriors over the labels of tiny images, by brute force."""

import itertools
from collections import Counter

import numpy as np
from scipy.special import gammaln, softmax
from scipy.stats import multivariate_normal, multivariate_t


def edges(shape, full=False, spacing=None):
    """Each unordered pair of neighbours as (flat index, flat index, weight)."""
    sides = np.ones(len(shape)) if spacing is None else np.divide(spacing, min(spacing))
    places = np.array(list(np.ndindex(shape)))
    return [
        (i, j, 1 / np.linalg.norm(step * sides))
        for i, j in itertools.combinations(range(len(places)), 2)
        if (step := np.abs(places[i] - places[j])).max() == 1 and (full or step.sum() == 1)
    ]


def unequal(labels, pairs):
    return sum(weight * (labels[i] != labels[j]) for i, j, weight in pairs)


def log_marginal(points, mean, kappa, dof, scale):
    """By the chain rule, one predictive density at a time. dof=None: `scale` is the covariance."""
    total, d, scale = 0.0, points.shape[1], np.atleast_2d(scale).astype(float)
    mean = np.broadcast_to(mean, d).astype(float)
    for x in points:
        if dof is None:
            total += multivariate_normal(mean, scale * (1 + 1 / kappa)).logpdf(x)
        else:
            total += multivariate_t(
                mean, scale * (1 + 1 / kappa) / (dof - d + 1), dof - d + 1
            ).logpdf(x)
            scale, dof = scale + kappa / (kappa + 1) * np.outer(x - mean, x - mean), dof + 1
        mean, kappa = (kappa * mean + x) / (kappa + 1), kappa + 1
    return total


def canonical(labels):
    names = {}
    return tuple(names.setdefault(label, len(names)) for label in labels)


def partition_terms(points, pairs, coupling, prior):
    """For each partition: its class sizes, and its log Potts factor plus log marginals."""
    partitions, marginals, terms = [()], {}, {}
    for _ in points:
        partitions = [(*z, k) for z in partitions for k in range(max(z, default=-1) + 2)]
    for z in partitions:
        members = [tuple(np.flatnonzero(np.equal(z, k))) for k in range(max(z) + 1)]
        for group in set(members) - marginals.keys():
            marginals[group] = log_marginal(points[list(group)], *prior)
        terms[z] = np.bincount(z), sum(marginals[g] for g in members) - coupling * unequal(z, pairs)
    return terms


def log_dirichlet_multinomial(sizes, classes, share):
    """Of a partition: summed over the ways to give its groups labels."""
    if len(sizes) > classes:
        return -np.inf
    namings = gammaln(classes + 1) - gammaln(classes - len(sizes) + 1)
    constant = gammaln(classes * share) - gammaln(classes * share + sizes.sum())
    return namings + constant + (gammaln(sizes + share) - gammaln(share)).sum()


def normalised(log_weights):
    return dict(zip(log_weights, softmax(list(log_weights.values())), strict=True))


def total_variation(draws, posterior, key=canonical):
    rows, counts = np.unique(draws.reshape(len(draws), -1), axis=0, return_counts=True)
    seen = Counter()
    for row, count in zip(rows.tolist(), counts, strict=True):
        seen[key(row)] += count / len(draws)
    return sum(abs(seen[z] - posterior.get(z, 0)) for z in seen.keys() | posterior.keys()) / 2
