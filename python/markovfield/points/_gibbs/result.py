"""A fitted Gibbs process."""

from __future__ import annotations

import dataclasses
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from markovfield._base import checks
from markovfield._base.errors import InputError, warn
from markovfield._base.figures import axes, new_figure
from markovfield._base.files import PathLike, write_text
from markovfield._base.provenance import traced
from markovfield._base.result import Facts, Result, text_table
from markovfield._base.run import Progress, Rng, running, seed_from
from markovfield._base.storage import Fields, migration, storable
from markovfield._formats.tables.writing import table_text
from markovfield.points._data.pattern import PointPattern
from markovfield.points._data.window import WindowLike, as_window
from markovfield.points._engine.design import Design
from markovfield.points._engine.simulation import TILES, Simulator
from markovfield.points._terms.interactions import Interaction
from markovfield.points._terms.trend import rasterised, tile_breaks, tile_centres

from .diagnostics import Comparison, Envelope, Residuals
from .settings import ProcessSettings

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@storable("points.GibbsFit")
@dataclass(frozen=True, eq=False, repr=False)
class GibbsFit(Result):
    """A `GibbsProcess` with its coefficients estimated.

    Attributes
    ----------
    model : GibbsProcess
    pattern : PointPattern
    interaction
        The model's, with any "auto" hard core filled in.
    coefficients : ndarray
        log_beta, the trend's and the interaction's. A band with no pairs has minus infinity.
    covariance : ndarray
        Of the coefficients, by the sandwich estimate of Coeurjolly and Rubak (2013), with the
        term that a hard core adds.
    log_pseudolikelihood : float
    n_points_used : int
        Those outside the border, and in the chosen cells.
    mesh_error : float or None
        For "limit": how far the last refinement moved any coefficient.
    design : Design or None
        For "logistic": the regression's rows.
    radius_is_chosen, hard_core_is_chosen : bool
        Whether they were chosen from this pattern. The errors take both as known.
    """

    model: ProcessSettings
    pattern: PointPattern
    interaction: Interaction
    coefficients: np.ndarray
    covariance: np.ndarray
    log_pseudolikelihood: float
    n_points_used: int
    mesh_error: float | None
    design: Design | None
    radius_is_chosen: bool = False
    hard_core_is_chosen: bool = False

    @property
    def names(self) -> np.ndarray:
        """The coefficients' names."""
        return np.array(self.model._names)

    @property
    def standard_errors(self) -> np.ndarray:
        """Of the coefficients."""
        return np.sqrt(self.covariance.diagonal())

    @property
    def is_valid(self) -> bool:
        """Whether the fitted density can be normalised, and so is a point process."""
        return self.interaction._is_valid(self._theta)

    @property
    def converged(self) -> bool:
        """Whether the mesh was refined to the model's tolerance; always, on a fixed grid."""
        return self.mesh_error is None or self.mesh_error <= self.model.tol

    @property
    def _theta(self) -> np.ndarray:
        return self.coefficients[1 + len(self.model.trend) :]

    def intervals(self, level: float = 0.95) -> np.ndarray:
        """Return normal confidence intervals, as a (low, high) row for each coefficient.

        Parameters
        ----------
        level : float
            The coverage.
        """
        half = (
            NormalDist().inv_cdf(0.5 + checks.number("level", level, 1e-9, 1 - 1e-12) / 2)
            * self.standard_errors
        )
        centres = np.where(np.isfinite(half), self.coefficients, 0)
        return np.column_stack([centres - half, centres + half])

    def _simulator(self, window: WindowLike | None, steps: int | None, expand: float) -> Simulator:
        window = self.pattern.window if window is None else as_window(window)
        if window.dimensions != self.pattern.window.dimensions:
            raise InputError("the window must have the dimensions of the fitted pattern")
        periodic = self.model.correction == "periodic" and not window.wkt
        usual = len(self.pattern) / self.pattern.window.size
        return Simulator(
            self.interaction,
            self.coefficients,
            self.model.trend,
            window,
            expand,
            periodic,
            steps,
            usual,
        )

    def _null_simulator(self) -> Simulator:
        """A border fit describes a process that goes on beyond the window, where no trend is
        known."""
        stationary = self.model.correction == "border" and not self.model.trend
        return self._simulator(None, None, 2 * self.interaction._reach if stationary else 0)

    @traced
    def simulate(
        self,
        n_patterns: int = 1,
        *,
        window: WindowLike | None = None,
        steps: int | None = None,
        expand: float = 0.0,
        rng: Rng = None,
        threads: int | None = None,
        progress: Progress = None,
    ) -> list[PointPattern]:
        """Draw independent patterns from the fitted process.

        Parameters
        ----------
        n_patterns : int
        window : optional
            By default the pattern's.
        steps, expand, rng, threads, progress
            As for `markovfield.points.simulate`.

        Returns
        -------
        list of PointPattern
        """
        count = checks.integer("n_patterns", n_patterns)
        simulator = self._simulator(window, steps, expand)
        checks.memory(1000 * count, "this simulation", "draw fewer patterns")
        with running(threads, progress, "Simulation") as run:
            return simulator.draw(count, seed_from(rng), run)

    @traced
    def envelope(
        self,
        name: str = "L",
        n_simulations: int = 99,
        *,
        kind: str = "pointwise",
        radii: ArrayLike | None = None,
        rng: Rng = None,
        threads: int | None = None,
        progress: Progress = None,
        executor: Executor | None = None,
    ) -> Envelope:
        """Compare a summary function of the pattern with those of simulations from the fit.

        Parameters
        ----------
        name, radii
            As for `PointPattern.summary_function`.
        n_simulations : int
        kind : {"pointwise", "global"}
            "pointwise" spans the simulations at each distance. "global" is a band of constant
            width that a curve from the model leaves anywhere with probability at most 5%
            (or 1 / (n_simulations + 1), if that is more).
        rng, threads, progress
            As for `GibbsProcess.fit`.
        executor : concurrent.futures.Executor, optional
            Runs the simulations. The result does not depend on it.

        Returns
        -------
        Envelope
        """
        checks.choice("kind", kind, ("pointwise", "global"))
        count = checks.integer("n_simulations", n_simulations, 1, 10**6)
        observed = self.pattern.summary_function(name, radii, threads=threads)
        measure = partial(_curve, name, observed.radii, threads)
        curves = self._null_simulator().replicate(
            measure, count, seed_from(rng), threads, progress, executor
        )
        return Envelope(name, observed.radii, observed.values, observed.poisson, curves, kind)

    @traced
    def compare(
        self,
        simpler: GibbsFit,
        n_simulations: int = 99,
        *,
        rng: Rng = None,
        threads: int | None = None,
        progress: Progress = None,
        executor: Executor | None = None,
    ) -> Comparison:
        """Test a simpler model nested in this one, by their pseudolikelihood ratio.

        The ratio is not chi-squared, so it is ranked among those of simulations from the simpler
        fit. Both models are refitted with the same border.

        Parameters
        ----------
        simpler : GibbsFit
            A fit to the same pattern.
        n_simulations, rng, threads, progress, executor
            As for `envelope`.

        Returns
        -------
        Comparison
        """
        if not isinstance(simpler, GibbsFit) or not np.array_equal(
            simpler.pattern.points, self.pattern.points
        ):
            raise InputError("compare needs another fit to the same pattern")
        sizes = [
            len(f.coefficients) + bool(f.interaction._hard_core) - (f.model.log_beta is not None)
            for f in (simpler, self)
        ]
        if sizes[0] >= sizes[1] or simpler.interaction._hard_core > self.interaction._hard_core:
            raise InputError("the other fit must be the simpler: call larger.compare(simpler)")
        if self.radius_is_chosen:
            warn(
                "compare takes the chosen radius as known, so its p is too small; use profile.test"
            )
        count = checks.integer("n_simulations", n_simulations, 1, 10**6)
        seed = seed_from(rng)
        border = max(self.model._border(f.interaction) for f in (self, simpler))
        larger = dataclasses.replace(self.model, border=border)
        null = dataclasses.replace(
            larger,
            interaction=simpler.model.interaction,
            trend=simpler.model.trend,
            log_beta=simpler.model.log_beta,
        )
        measure = partial(_ratio, null, larger, seed, threads)
        ratios = simpler._null_simulator().replicate(
            measure, count, seed, threads, progress, executor
        )
        return Comparison(measure(self.pattern), ratios)

    @traced
    def residuals(self, bandwidth: float | None = None, *, threads: int | None = None) -> Residuals:
        """Map the observed points less the fitted conditional intensity, smoothed.

        Parameters
        ----------
        bandwidth : float, optional
            The standard deviation of the Gaussian kernel; by default an eighth of the shortest
            side.
        threads : int, optional
            As for `GibbsProcess.fit`.

        Returns
        -------
        Residuals
        """
        from scipy.ndimage import gaussian_filter

        with running(threads, None, "Residuals") as run:
            problem = self.model._problem(self.pattern, run)
            domain, d = problem.domain, problem.domain.dimensions
            bins = [
                np.linspace(low, high, {1: 512, 2: 96, 3: 24}[d] + 1) for low, high in domain.bounds
            ]
            breaks = [
                np.union1d(*two)
                for two in zip(bins, tile_breaks(self.model.trend, domain, 1)[0], strict=True)
            ]
            rows, weights, positions = problem.quadrature(problem.first_spacing() / 2, breaks)
        fitted = weights * np.exp(rows @ np.maximum(self.coefficients, -1e200))
        places = np.clip(self.pattern.points[problem.used], *domain.bounds.T)
        raw = np.histogramdd(places, bins)[0] - np.histogramdd(positions, bins, weights=fitted)[0]
        size = domain._sides / raw.shape
        bandwidth = (
            domain._sides.min() / 8
            if bandwidth is None
            else checks.positive("bandwidth", bandwidth)
        )
        inside = domain._contains(tile_centres(bins)).reshape(raw.T.shape)
        sigma = np.minimum(bandwidth / size[::-1], 1000)
        smooth, cover = (
            gaussian_filter(a, sigma, mode="constant") for a in (raw.T, inside * size.prod())
        )
        return Residuals(
            np.where(inside, smooth / np.maximum(cover, 1e-300), 0),
            inside,
            domain.bounds,
            float(raw.sum()),
        )

    def _notes(self) -> list[str]:
        notes = [
            f"{name} is minus infinity: no pair of points lies in its band"
            for name in self.names[self.coefficients == -np.inf]
        ]
        if not self.is_valid:
            notes.append(
                "the fit is no valid point process, since it attracts with no hard core; try Geyer"
            )
        if self.radius_is_chosen:
            notes.append(
                "the radius was chosen from these data, so the intervals are too narrow and are no "
                "test of interaction; the profile's test is"
            )
        return notes

    def to_dict(self) -> Facts:
        """Return the summary's figures as plain values, ready for JSON."""
        arrays = {
            name: getattr(self, name).tolist()
            for name in ("names", "coefficients", "standard_errors")
        }
        return {
            "interaction": repr(self.interaction),
            "correction": self.model.correction,
            "method": self.model.method,
            "n_points": len(self.pattern),
            "n_points_used": self.n_points_used,
            "window": self.pattern.window.bounds.tolist(),
            "window_is_estimated": self.pattern.window_is_estimated,
            "radius_is_chosen": self.radius_is_chosen,
            "hard_core_is_chosen": self.hard_core_is_chosen,
            **arrays,
            "intervals": self.intervals().tolist(),
            "log_pseudolikelihood": self.log_pseudolikelihood,
            "is_valid": self.is_valid,
            "converged": self.converged,
            "mesh_error": self.mesh_error,
            "notes": self._notes(),
        }

    def summary(self) -> str:
        """Describe the fit, with a table of the coefficients."""
        mesh = "" if self.mesh_error is None else f"; mesh error {self.mesh_error:.1g}"
        notes = self._notes()
        if self.hard_core_is_chosen:
            notes.append("the hard core was chosen from these data, just under the least distance")
        return "\n".join(
            [
                f"{self.interaction} fitted to {self.pattern.summary()}",
                f"correction {self.model.correction}, {self.n_points_used:,} points used; "
                f"log pseudolikelihood {self.log_pseudolikelihood:.7g}{mesh}",
                text_table(["", "estimate", "std. error", "2.5%", "97.5%"], self._rows()),
                *(f"note: {note}" for note in notes),
            ]
        )

    def write_coefficients(self, path: PathLike) -> None:
        """Write each coefficient's estimate, standard error and 95% interval as CSV.

        Parameters
        ----------
        path : str or path-like
        """
        header = ["name", "estimate", "standard_error", "lower", "upper"]
        write_text(path, table_text(header, self._rows(), ","), self)

    def _rows(self) -> list[tuple[str | float, ...]]:
        numbers = np.column_stack([self.coefficients, self.standard_errors, self.intervals()])
        return [
            (name, *row) for name, row in zip(self.names.tolist(), numbers.tolist(), strict=True)
        ]

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the factor by which a pair multiplies the density, and return the axes."""
        ax = axes(ax)
        radii = self.interaction._radii
        spacing = (self.pattern.window.size / len(self.pattern)) ** (
            1 / self.pattern.window.dimensions
        )
        distances = np.linspace(
            0, 1.4 * (radii[-1] if radii else self.interaction._reach or spacing), 701
        )[1:]

        def factor(theta: np.ndarray) -> np.ndarray:
            return np.exp(np.minimum(self.interaction._potential(theta, distances), 50))

        ax.axhline(1, color="0.6", linestyle=":")
        fitted = factor(self._theta)
        ax.plot(distances, fitted)
        if self.interaction._kind != "lennard_jones" and radii:
            ends = np.where(np.isfinite(self._theta), self.intervals()[-len(radii) :].T, -np.inf)
            ax.fill_between(distances, factor(ends[0]), factor(ends[1]), alpha=0.2, linewidth=0)
        top = min(ax.get_ylim()[1], 3 * max(fitted.max(), 1))
        ax.set(
            xlabel="distance",
            ylabel="exp(pair potential)",
            title="fitted potential",
            ylim=(-0.03 * top, top),
        )
        return ax

    def plot_overview(self, envelope: Envelope | None = None) -> Figure:
        """Draw the pattern, the potential, and an envelope or else the L function.

        Returns
        -------
        matplotlib.figure.Figure
        """
        figure = new_figure(13, 4.2)
        panels = self.pattern, self, envelope or self.pattern.summary_function("L")
        for panel, ax in zip(panels, figure.subplots(1, 3), strict=True):
            panel.plot(ax)
        return figure

    def _for_saving(self) -> GibbsFit:
        """A file can hold no function, so trend functions are saved as fine rasters."""
        trend = rasterised(self.model.trend, self.pattern.window, TILES)
        return dataclasses.replace(self, model=dataclasses.replace(self.model, trend=trend))


@migration("points.GibbsFit", to_format=3)
def _with_given_radius(fields: Fields) -> Fields:
    is_estimated = fields["model"].interaction._is_hard_core_unknown
    return fields | {"radius_is_chosen": False, "hard_core_is_chosen": is_estimated}


def _curve(name: str, radii: np.ndarray, threads: int | None, pattern: PointPattern) -> np.ndarray:
    return pattern.summary_function(name, radii, threads=threads).values


def _ratio(
    null: ProcessSettings,
    larger: ProcessSettings,
    seed: int,
    threads: int | None,
    pattern: PointPattern,
) -> float:
    """A pattern that the larger model cannot fit is no evidence for it."""
    low, high = (model._log_pseudolikelihood(pattern, seed, threads) for model in (null, larger))
    return 2 * (high - low) if np.isfinite(low) and np.isfinite(high) else 0.0
