"""Diagnostics of MCMC. A series holds the draws of several chains, one chain after another."""

import math

import numpy as np

LEAST_DRAWS = 20


def _halves(series: np.ndarray, n_chains: int) -> np.ndarray | None:
    """Each chain's two halves as rows, if they are long enough to judge."""
    chains = series.reshape(n_chains, -1).astype(float)
    half = chains.shape[1] // 2
    return None if 2 * half < LEAST_DRAWS else chains[:, -2 * half :].reshape(-1, half)


def _variances(halves: np.ndarray) -> tuple[float, float]:
    """The variance within chains, and the estimate that also counts their disagreement."""
    within = halves.var(axis=1, ddof=1).mean()
    return within, within * (1 - 1 / halves.shape[1]) + halves.mean(axis=1).var(ddof=1)


def r_hat(series: np.ndarray, n_chains: int) -> float | None:
    if (halves := _halves(series, n_chains)) is None:
        return None
    within, pooled = _variances(halves)
    return math.sqrt(pooled / within) if within else math.inf if np.ptp(halves) else 1.0


def effective_sample_size(series: np.ndarray, n_chains: int) -> float | None:
    """By Geyer's initial monotone sequence of autocorrelations."""
    if (halves := _halves(series, n_chains)) is None:
        return None
    if not np.ptp(halves):
        return float(halves.size)
    n, (within, pooled) = halves.shape[1], _variances(halves)
    spectrum = np.abs(np.fft.rfft(halves - halves.mean(axis=1, keepdims=True), 2 * n)) ** 2
    correlation = 1 - (within - np.fft.irfft(spectrum)[:, :n].mean(axis=0) / n) / pooled
    pairs = correlation[: n // 2 * 2].reshape(-1, 2).sum(axis=1)
    time = 2 * np.maximum(np.minimum.accumulate(pairs), 0).sum() - 1
    return float(halves.size / max(time, 1))
