"""Synthetic triplet chains: the two experiments of Lanchantin and Pieczynski, and three more."""

import numpy as np

from markovfield.segmentation import KnownChain, hilbert_scan

SHAPE = (128, 128)
PAPER = [[[0.98, 0.02], [0.02, 0.98]], [[0.5, 0.5], [0.5, 0.5]], [[0.02, 0.98], [0.98, 0.02]]]


def _cycle(shift, probability):
    return probability * np.roll(np.eye(3), shift, axis=1) + (1 - probability) / 3


def _markov(means, variances, within, between):
    chain = KnownChain.switching(means, variances, within, between)
    return lambda rng: (chain, *chain.simulate(SHAPE, rng=rng))


def _three_blocks(rng):
    """Experiment 1: the regimes fill a quarter, a quarter and a half of the scan."""
    rng, order = np.random.default_rng(rng), hilbert_scan(SHAPE)
    image, (labels, regimes) = np.empty(len(order)), np.empty((2, len(order)), np.uint8)
    quarter = len(order) // 4
    for regime, part in enumerate(np.split(order, [quarter, 2 * quarter])):
        plain = KnownChain([1, 3], [1, 1], PAPER[regime])
        image[part], labels[part], _ = plain.simulate(len(part), rng=rng)
        regimes[part] = regime + 1
    leave = 1 / quarter
    between = [[1 - leave, leave, 0], [0, 1 - leave, leave], [0, 0, 1]]
    chain = KnownChain.switching([1, 3], [1, 1], PAPER, between)
    return chain, *(array.reshape(SHAPE) for array in (image, labels, regimes))


def _two_regimes(stay):
    return [[stay, 1 - stay], [1 - stay, stay]]


# Each design takes a seed and gives the true chain, an image, its classes and its regimes.
DESIGNS = {
    "experiment 1": _three_blocks,
    "experiment 2": _markov(
        [1, 3], [1, 1], PAPER, [[0.99, 0.01, 0], [0, 0.97, 0.03], [0.03, 0, 0.97]]
    ),
    "opposite cycles": _markov(
        [0, 2, 4], [1, 1, 1], [_cycle(1, 0.9), _cycle(-1, 0.9)], _two_regimes(0.99)
    ),
    "smooth and rough": _markov(
        [0, 2, 4], [1, 1, 1], [_cycle(0, 0.97), _cycle(0, 0)], _two_regimes(0.998)
    ),
    "unequal classes": _markov(
        [0, 1.5, 5],
        [0.5, 1, 2],
        [[[0.98, 0.015, 0.005], [0.05, 0.94, 0.01], [0.1, 0.1, 0.8]], _cycle(1, 0.7)],
        [[0.997, 0.003], [0.01, 0.99]],
    ),
}
