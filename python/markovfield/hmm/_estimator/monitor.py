"""The course of a fit."""

import sys
from collections import deque


class ConvergenceMonitor:
    """A model's `monitor_`: `history` has the log-likelihood before each of `iter` iterations."""

    def __init__(self, tol: float, n_iter: int, verbose: bool) -> None:
        self.tol, self.n_iter, self.verbose = tol, n_iter, verbose
        self.history: deque[float] = deque()
        self.iter = 0

    def __repr__(self) -> str:
        return f"ConvergenceMonitor(iter={self.iter}, converged={self.converged})"

    def _reset(self) -> None:
        self.history.clear()
        self.iter = 0

    def report(self, log_prob: float) -> None:
        """Note the log-likelihood of an iteration."""
        gain = log_prob - self.history[-1] if self.history else float("nan")
        self.history.append(log_prob)
        self.iter += 1
        if self.verbose:
            print(f"{self.iter:10} {log_prob:16.8f} {gain:+16.8f}", file=sys.stderr)

    @property
    def converged(self) -> bool:
        """Whether the last iteration gained less than `tol`. Running out of them does not count."""
        if len(self.history) < 2:
            return False
        # At a tolerance of 0, rounding must not end the fit.
        least_gain = self.tol or -1e-10 * abs(self.history[-1])
        return self.history[-1] - self.history[-2] < least_gain
