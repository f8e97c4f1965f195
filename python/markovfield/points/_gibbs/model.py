"""Gibbs point processes, fitted by pseudolikelihood (Clyde and Strauss 1991)."""

import dataclasses
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from markovfield._base import checks
from markovfield._base.errors import ConvergenceWarning, InputError, warn
from markovfield._base.provenance import traced
from markovfield._base.run import Progress, Rng, run_jobs, running, seed_from
from markovfield._base.storage import storable
from markovfield.points._data.pattern import PointPattern
from markovfield.points._engine.design import with_estimated_hard_core
from markovfield.points._engine.variance import covariance
from markovfield.points._terms.interactions import Geyer, SquareWell, Strauss

from .profile import RadiusProfile, at_each_radius
from .result import GibbsFit
from .settings import ProcessSettings, checked_pattern
from .studies import MeshStudy


@storable("points.GibbsProcess")
@dataclass(frozen=True, eq=False)
class GibbsProcess(ProcessSettings):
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

    @traced
    def fit(
        self,
        pattern: PointPattern,
        *,
        rng: Rng = None,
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
            solution = self._solve(pattern, seed_from(rng), run, warn_of_ties=True)
            problem, terms, estimate, design, n_points_used = solution
            share = n_points_used / len(problem.events)
            fit = GibbsFit(
                model=self,
                pattern=pattern,
                interaction=problem.interaction,
                coefficients=solution.coefficients,
                covariance=covariance(problem, terms, estimate, share),
                log_pseudolikelihood=estimate.log_pseudolikelihood,
                n_points_used=n_points_used,
                mesh_error=estimate.error,
                design=design,
                hard_core_is_chosen=self.interaction._is_hard_core_unknown,
            )
        for note in fit._notes():
            warn(note)
        if not fit.converged and self.tol > 0:
            warn(
                f"the mesh is at its finest, and the estimate still moves by {fit.mesh_error:.2g}",
                ConvergenceWarning,
            )
        return fit

    @traced
    def profile(
        self,
        pattern: PointPattern,
        radii: ArrayLike | None = None,
        *,
        rng: Rng = None,
        threads: int | None = None,
        progress: Progress = None,
        executor: Executor | None = None,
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
        if not isinstance(self.interaction, Strauss | SquareWell | Geyer):
            raise InputError("a profile needs a Strauss, SquareWell or Geyer interaction")
        with running(threads, None, "Profile") as run:
            periodic = self.correction == "periodic"
            base = with_estimated_hard_core(
                self.interaction, checked_pattern(pattern), periodic, run
            )
        assert isinstance(base, Strauss | SquareWell | Geyer)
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
        seed = seed_from(rng)
        models = at_each_radius(dataclasses.replace(self, interaction=base), radii)
        jobs = [partial(model._log_pseudolikelihood, pattern, seed, threads) for model in models]
        values = np.array(run_jobs(jobs, executor, progress, "Profile"))
        best = dataclasses.replace(models[values.argmax()], border=self.border)
        fit = dataclasses.replace(
            best.fit(pattern, rng=seed, threads=threads),
            radius_is_chosen=len(radii) > 1,
            hard_core_is_chosen=self.interaction._is_hard_core_unknown,
        )
        return RadiusProfile(radii, values, fit)

    @traced
    def mesh_study(
        self,
        pattern: PointPattern,
        cell_sizes: ArrayLike,
        *,
        rng: Rng = None,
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
        sizes = checks.finite_array("cell_sizes", cell_sizes).ravel()
        seed = seed_from(rng)
        models = [dataclasses.replace(self, method="logistic", cell_size=size) for size in sizes]
        models.append(dataclasses.replace(self, method="limit", cell_size=None, subset=1.0))
        jobs = [partial(model._coefficients, pattern, seed, threads) for model in models]
        table = np.array(run_jobs(jobs, None, progress, "Mesh study"))
        return MeshStudy(self._names, sizes, table[:-1], table[-1])
