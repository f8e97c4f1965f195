"""Checks of a fitted process: envelopes, calibrated comparisons and residuals."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from markovfield._base.figures import axes
from markovfield._base.mcmc import monte_carlo_p
from markovfield._base.result import Result
from markovfield._base.storage import storable
from markovfield.points._data.summaries import SummaryFunction

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@storable("points.Envelope")
@dataclass(frozen=True, eq=False, repr=False)
class Envelope(SummaryFunction):
    """An observed `SummaryFunction` among those of simulated patterns.

    Attributes
    ----------
    simulations : ndarray
        (simulations, radii).
    kind : {"pointwise", "global"}
    """

    simulations: np.ndarray
    kind: str

    @property
    def mean(self) -> np.ndarray:
        """Of all the curves, the observed one included, which keeps them exchangeable."""
        return (self.simulations.sum(axis=0) + self.values) / (len(self.simulations) + 1)

    @property
    def lower(self) -> np.ndarray:
        """The envelope's lower edge."""
        return (
            self.simulations.min(axis=0)
            if self.kind == "pointwise"
            else self.mean - self._half_width
        )

    @property
    def upper(self) -> np.ndarray:
        """The envelope's upper edge."""
        return (
            self.simulations.max(axis=0)
            if self.kind == "pointwise"
            else self.mean + self._half_width
        )

    @property
    def p_value(self) -> float:
        """Of the largest deviation from the mean; conservative, as the model was fitted to the
        data."""
        return monte_carlo_p(np.abs(self.values - self.mean).max(), self._deviations)

    @property
    def _deviations(self) -> np.ndarray:
        return np.abs(self.simulations - self.mean).max(axis=1)

    @property
    def _half_width(self) -> float:
        return np.sort(self._deviations)[-max(1, (len(self.simulations) + 1) // 20)]

    def summary(self) -> str:
        """Say where the observed curve leaves the envelope, and give the global p-value."""
        outside = np.count_nonzero((self.values < self.lower) | (self.values > self.upper))
        return (
            f"{self.kind} {self.name} envelope of {len(self.simulations)} simulations: outside at "
            f"{outside} of {len(self.radii)} distances; global p = {self.p_value:.3g}"
        )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the envelope and the observed curve, on `ax` or a new figure, and return the
        axes."""
        ax = axes(ax)
        edges = self.lower - self._baseline, self.upper - self._baseline
        ax.fill_between(
            self.radii, *edges, color="0.85", label=f"{len(self.simulations)} simulations"
        )
        ax.plot(self.radii, self.mean - self._baseline, "--", color="C0", label="their mean")
        ax.set_title(f"{self.kind} envelope; global p = {self.p_value:.2g}")
        return super().plot(ax)


@storable("points.Comparison")
@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """A pseudolikelihood-ratio test of a simpler model, calibrated by simulation.

    Attributes
    ----------
    statistic : float
        Twice the gain in log pseudolikelihood.
    simulations : ndarray
        The same for patterns drawn from the simpler fit.
    """

    statistic: float
    simulations: np.ndarray

    @property
    def p_value(self) -> float:
        """Small if the simpler model will not do."""
        return monte_carlo_p(self.statistic, self.simulations)

    def summary(self) -> str:
        """Give the statistic and its p-value."""
        return (
            f"ratio statistic {self.statistic:.4g}; "
            f"p = {self.p_value:.3g} from {len(self.simulations)} simulations"
        )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the statistic among the simulated ones, and return the axes."""
        ax = axes(ax)
        ax.hist(self.simulations, bins=20, color="0.7", label="under the simpler model")
        ax.axvline(self.statistic, color="C3", label="observed")
        ax.set(xlabel="twice the gain in log pseudolikelihood", ylabel="simulations")
        ax.legend()
        return ax


@storable("points.Residuals")
@dataclass(frozen=True, eq=False, repr=False)
class Residuals(Result):
    """Smoothed raw residuals: positive where there are more points than the fit explains.

    Attributes
    ----------
    values : ndarray
        Points per unit size, indexed as a `Raster` is; 0 where not `inside`.
    inside : ndarray of bool
        The cells within the window, less its border.
    extent : ndarray
        The cells' outer edges.
    total : float
        The sum of the raw residuals, near 0 when log_beta was estimated.
    """

    values: np.ndarray
    inside: np.ndarray
    extent: np.ndarray
    total: float

    def summary(self) -> str:
        """Give the range of the map."""
        return (
            f"smoothed residuals from {self.values.min():.3g} to {self.values.max():.3g}; "
            f"total {self.total:.2g}"
        )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the map (of a box, its mean over z), and return the axes."""
        ax = axes(ax)
        shown = np.ma.masked_array(self.values, ~self.inside)
        if shown.ndim == 1:
            ax.plot(np.linspace(self.extent[0, 0], self.extent[0, 1], len(shown)), shown)
        else:
            shown = shown.mean(axis=0) if shown.ndim == 3 else shown
            limit = np.abs(shown).max()
            image = ax.imshow(
                shown,
                origin="lower",
                extent=tuple(self.extent[:2].ravel()),
                cmap="RdBu_r",
                vmin=-limit,
                vmax=limit,
            )
            ax.figure.colorbar(image, ax=ax, label="points per unit size", shrink=0.8)
        ax.set_title("smoothed residuals")
        return ax
