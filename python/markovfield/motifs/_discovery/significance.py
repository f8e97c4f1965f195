"""P-values for a motif that allow for the search that found it."""

import math
from functools import cache

import numpy as np

N_SHUFFLES = 12


@cache
def _gumbel_samples() -> tuple[np.ndarray, np.ndarray]:
    draws = np.random.default_rng(0).gumbel(size=(20_000, N_SHUFFLES))
    return draws.mean(axis=1), draws.std(axis=1)


def against_shuffles(evidence: float, nulls: np.ndarray) -> float:
    """The best of many local optima is about Gumbel. Its location and scale are unknown, so the
    tail is averaged over the error of estimating them from so few shuffles."""
    # Sequences too short or plain to shuffle give equal nulls, which prove nothing.
    excess = (evidence - nulls.mean()) / max(float(nulls.std()), 0.5)
    means, deviations = _gumbel_samples()
    tails = -np.expm1(-np.exp(np.minimum(-(means + excess * deviations), 50)))
    return max(float(tails.mean()), 1e-300)


def held_out(real: np.ndarray, shuffled: np.ndarray) -> float:
    """With no motif, each sequence is as likely to score below its shuffle as above it."""
    gains = real - shuffled
    z = gains.sum() / max(math.sqrt(gains @ gains), 1e-9)
    return max(math.erfc(z / math.sqrt(2)) / 2, 1e-300)
