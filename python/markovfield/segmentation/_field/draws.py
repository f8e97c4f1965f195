"""Draws from a posterior over label maps, and their diagnostics."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from markovfield._base.figures import axes
from markovfield._base.mcmc import LEAST_DRAWS, effective_sample_size, r_hat
from markovfield._base.result import Result, counted, text_table
from markovfield._base.storage import storable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@storable("segmentation.Draws")
@dataclass(frozen=True, eq=False, repr=False)
class Draws(Result):
    """Label maps drawn by MCMC, one a sweep. Several chains follow one another.

    Attributes
    ----------
    labels : ndarray of uint8
        (draws, *spatial shape), from 1; 0 marks a pixel that was left out.
    n_classes : ndarray
        The number of classes in each draw. The mixtures count occupied classes;
        `ReversibleJump` counts empty ones too.
    trace : ndarray
        The log posterior of each draw, up to a constant.
    n_chains : int
    acceptance_rates : dict
        The share of proposals accepted, for each kind of jump.
    """

    labels: np.ndarray
    n_classes: np.ndarray
    trace: np.ndarray
    n_chains: int
    acceptance_rates: dict[str, float]

    @property
    def class_count_posterior(self) -> np.ndarray:
        """Entry k is the share of draws with k classes."""
        return np.bincount(self.n_classes) / len(self.n_classes)

    @property
    def effective_sample_size(self) -> float | None:
        """The lesser of the trace's and the class count's; None under 20 draws a chain."""
        sizes = [effective_sample_size(s, self.n_chains) for s in (self.trace, self.n_classes)]
        return min(filter(None, sizes), default=None)

    @property
    def r_hat(self) -> float | None:
        """Split R-hat, the greater of the trace's and the class count's; None under 20 draws a
        chain. Above about 1.05, the chains have not mixed."""
        return max(
            filter(None, (r_hat(s, self.n_chains) for s in (self.trace, self.n_classes))),
            default=None,
        )

    def summary(self) -> str:
        """Give the diagnostics and the posterior of the class count."""
        lines = [f"{len(self.trace):,} draws from {counted(self.n_chains, 'chain')}"]
        if self.r_hat is None:
            lines.append(f"too short to judge: diagnostics need {LEAST_DRAWS} draws a chain")
        else:
            lines.append(
                f"effective sample size {self.effective_sample_size:,.0f}; R-hat {self.r_hat:.3f}"
            )
        lines += [f"{move}s accepted: {rate:.1%}" for move, rate in self.acceptance_rates.items()]
        rows = [(k, f"{p:.3f}") for k, p in enumerate(self.class_count_posterior) if p]
        return "\n".join([*lines, text_table(["classes", "probability"], rows)])

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each chain's trace, on `ax` or a new figure, and return the axes."""
        ax = axes(ax)
        ax.plot(self.trace.reshape(self.n_chains, -1).T, linewidth=0.7)
        ax.set(xlabel="draw", ylabel="log posterior")
        return ax
