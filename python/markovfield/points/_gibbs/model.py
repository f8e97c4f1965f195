"""Gibbs point processes, fitted by pseudolikelihood (Clyde and Strauss 1991)."""

import dataclasses
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from markovfield import _core
from markovfield._base import checks
from markovfield._base.errors import ConvergenceWarning, InputError, warn
from markovfield._base.provenance import traced
from markovfield._base.result import settle
from markovfield._base.run import Progress, run_jobs, running, seed_from
from markovfield._base.storage import storable
from markovfield.points._data.pattern import PointPattern
from markovfield.points._engine.design import Problem, with_estimated_hard_core
from markovfield.points._engine.estimation import (
    Terms,
    covariance,
    limit_estimate,
    logistic_estimate,
)
from markovfield.points._terms.interactions import Interaction, check_interaction
from markovfield.points._terms.trend import checked_trend

from .result import GibbsFit
from .studies import MeshStudy, RadiusProfile


def _checked(pattern: Any) -> PointPattern:
    if not isinstance(pattern, PointPattern):
        raise InputError(f"give a PointPattern(points, window), not a {type(pattern).__name__}")
    if not len(pattern):
        raise InputError("the pattern has no points to fit")
    return pattern


@storable("points.GibbsProcess")
@dataclass(frozen=True)
class GibbsProcess:
    """A process whose log conditional intensity is log_beta + trend terms + interaction terms.

    `fit` maximises Besag's pseudolikelihood.

    Parameters
    ----------
    interaction : Poisson, HardCore, Strauss, SquareWell, StepPotential, LennardJones or Geyer
    trend : dict, optional
        Names mapped to a `Raster`, or to a function from (n, dimensions) points to n values.
    correction : {"border", "none", "periodic"}
        "border" uses only the locations whose neighbourhood lies in the window.
    method : {"limit", "logistic"}
        "logistic" is the paper's regression on a grid of cells; "limit" is its zero-mesh limit.
    border : float, optional
        The border's width; by default the interaction's reach.
    log_beta : float, optional
        Hold the log intensity at this known value.
    tol : float
        "limit": refine the mesh until no coefficient moves by more than this.
    cell_size : float, optional
        "logistic": the side of a cell. By default there are a million cells, or 256 a point.
    subset : float
        "logistic": use only this share of the cells, with the points in them.
    sampling : {"regular", "random"}
        How that subset is chosen. "regular" takes every m-th cell along each axis.
    """

    interaction: Interaction
    trend: Any = None
    correction: str = "border"
    method: str = "limit"
    border: float | None = None
    log_beta: float | None = None
    tol: float = 5e-4
    cell_size: float | None = None
    subset: float = 1.0
    sampling: str = "regular"

    def __post_init__(self) -> None:
        check_interaction(self.interaction)
        checks.choice("correction", self.correction, ("border", "none", "periodic"))
        checks.choice("method", self.method, ("limit", "logistic"))
        checks.choice("sampling", self.sampling, ("regular", "random"))
        settle(
            self,
            trend=checked_trend(self.trend),
            tol=checks.number("tol", self.tol, 0),
            subset=checks.number("subset", self.subset, 1e-9, 1),
        )
        for name, low, high in (
            ("border", 0, 1e60),
            ("log_beta", -500, 500),
            ("cell_size", 1e-60, 1e60),
        ):
            if (value := getattr(self, name)) is not None:
                settle(self, **{name: checks.number(name, value, low, high)})
        if len(set(self._names)) < len(self._names):
            raise InputError(f"a trend term has the name of another coefficient: {self._names}")
        if self.method == "limit" and (self.cell_size or self.subset < 1):
            raise InputError('cell_size and subset need method="logistic"')

    def __hash__(self) -> int:
        return hash((self.interaction, self._names, self.correction, self.method))

    @property
    def _names(self) -> tuple[str, ...]:
        return ("log_beta", *self.trend, *self.interaction._names)

    def _border(self, interaction: Interaction) -> float:
        return (
            0.0
            if self.correction != "border"
            else interaction._reach
            if self.border is None
            else self.border
        )

    @traced
    def fit(
        self,
        pattern: PointPattern,
        *,
        rng: Any = None,
        threads: int | None = None,
        progress: Progress = None,
    ) -> GibbsFit:
        """Estimate the coefficients and their standard errors.

        Parameters
        ----------
        pattern : PointPattern
        rng : optional
            Anything that `numpy.random.default_rng` takes. Only a random subset of cells uses it.
        threads : int, optional
            By default, every core that this process may use. The result does not depend on it.
        progress : bool or callable, optional
            True for a bar, or a function that receives the share of the work done.

        Returns
        -------
        GibbsFit
        """
        with running(threads, progress, "GibbsProcess") as run:
            fit = self._fit(pattern, seed_from(rng), run, thorough=True)
        for note in fit._notes():
            warn(note)
        if not fit.converged and self.tol > 0:
            warn(
                f"the mesh is at its finest, and the estimate still moves by {fit.mesh_error:.2g}",
                ConvergenceWarning,
            )
        return fit

    def _problem(self, pattern: PointPattern, run: _core.Run) -> Problem:
        checks.memory(
            len(_checked(pattern)) * (150 + 32 * len(self._names)),
            "this fit",
            "use a part of the window",
        )
        interaction = with_estimated_hard_core(self.interaction, pattern, run)
        return Problem(
            pattern,
            interaction,
            self.trend,
            self._border(interaction),
            self.correction == "periodic",
            run,
        )

    def _fit(self, pattern: PointPattern, seed: int, run: _core.Run, thorough: bool) -> GibbsFit:
        """Unless `thorough`, with no warnings and no variance."""
        problem, design = self._problem(pattern, run), None
        problem.check_distances(warn_of_ties=thorough)
        events = problem.events
        if self.method == "logistic":
            design = problem.logistic_design(
                self.cell_size, self.subset, self.sampling == "random", seed
            )
            events = design.matrix[design.response > 0]
        counts_pairs = problem.interaction._kind != "lennard_jones"
        terms = Terms(self._names, events, len(self.trend), counts_pairs, self.log_beta)
        estimate = (
            logistic_estimate(design, terms) if design else limit_estimate(problem, terms, self.tol)
        )
        share = len(events) / len(problem.events)
        return GibbsFit(
            model=self,
            pattern=pattern,
            interaction=problem.interaction,
            coefficients=terms.coefficients(estimate.theta),
            covariance=covariance(problem, terms, estimate, share)
            if thorough
            else np.empty((0, 0)),
            log_pseudolikelihood=estimate.log_pseudolikelihood,
            n_points_used=len(events),
            mesh_error=estimate.error,
            design=design,
        )

    def _quick_fit(self, pattern: PointPattern, seed: int, threads: int | None) -> GibbsFit:
        with running(threads, None, "GibbsProcess") as run:
            return self._fit(pattern, seed, run, thorough=False)

    def _log_pseudolikelihood(self, pattern: PointPattern, seed: int, threads: int | None) -> float:
        """Minus infinity if the model cannot be fitted."""
        try:
            return self._quick_fit(pattern, seed, threads).log_pseudolikelihood
        except InputError:
            return -np.inf

    @traced
    def profile(
        self,
        pattern: PointPattern,
        radii: Any = None,
        *,
        rng: Any = None,
        threads: int | None = None,
        progress: Progress = None,
        executor: Any = None,
    ) -> RadiusProfile:
        """Choose the interaction's radius by pseudolikelihood, with one border for all the fits.

        Parameters
        ----------
        pattern, rng, threads, progress
            As for `fit`.
        radii : array_like, optional
            To try in place of the `radius` of a Strauss, square-well or Geyer interaction.
            By default 30, up to 1.5 times the mean spacing of the points.
        executor : concurrent.futures.Executor, optional
            Runs the fits. The result does not depend on it.

        Returns
        -------
        RadiusProfile
        """
        if not (hasattr(self.interaction, "radius") and self.interaction._names):
            raise InputError("a profile needs a Strauss, SquareWell or Geyer interaction")
        with running(threads, None, "Profile") as run:
            base: Any = with_estimated_hard_core(self.interaction, _checked(pattern), run)
        if radii is None:
            window = pattern.window
            spacing = (window.size / len(pattern)) ** (1 / window.dimensions)
            farthest = min(1.5 * spacing, window._sides.min() / 6 * base.radius / base._reach)
            # Uneven fractions keep the radii off the distances of rounded coordinates.
            radii = (
                base._hard_core
                + abs(farthest - base._hard_core) * (np.arange(30) + np.sqrt(0.5)) / 30
            )
        radii = np.unique(checks.finite_array("radii", radii))
        if not len(radii):
            raise InputError("radii must hold at least one distance")
        interactions = [dataclasses.replace(base, radius=radius) for radius in radii]
        border, seed = self._border(interactions[-1]), seed_from(rng)
        models = [dataclasses.replace(self, interaction=i, border=border) for i in interactions]
        jobs = [partial(model._log_pseudolikelihood, pattern, seed, threads) for model in models]
        values = np.array(run_jobs(jobs, executor, progress, "Profile"))
        best = dataclasses.replace(models[values.argmax()], border=self.border)
        return RadiusProfile(radii, values, best.fit(pattern, rng=seed, threads=threads))

    @traced
    def mesh_study(
        self,
        pattern: PointPattern,
        cell_sizes: Any,
        *,
        rng: Any = None,
        threads: int | None = None,
        progress: Progress = None,
    ) -> MeshStudy:
        """Fit the logistic regression at several cell sizes, beside its zero-mesh limit.

        Parameters
        ----------
        pattern, rng, threads, progress
            As for `fit`.
        cell_sizes : array_like

        Returns
        -------
        MeshStudy
        """
        sizes, seed = checks.finite_array("cell_sizes", cell_sizes).ravel(), seed_from(rng)
        models = [dataclasses.replace(self, method="logistic", cell_size=size) for size in sizes]
        models.append(dataclasses.replace(self, method="limit", cell_size=None, subset=1.0))
        fits = run_jobs(
            [partial(m._quick_fit, pattern, seed, threads) for m in models],
            None,
            progress,
            "Mesh study",
        )
        table = np.array([fit.coefficients for fit in fits])
        return MeshStudy(self._names, sizes, table[:-1], table[-1])
