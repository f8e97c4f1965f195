"""The settings of a `GibbsProcess`, whose docstring describes them, and estimates under them."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from markovfield import _core
from markovfield._base import checks
from markovfield._base.errors import InputError
from markovfield._base.result import settle
from markovfield._base.run import running
from markovfield.points._data.pattern import PointPattern
from markovfield.points._engine.design import Design, Problem, with_estimated_hard_core
from markovfield.points._engine.estimation import Estimate, Terms, limit_estimate, logistic_estimate
from markovfield.points._terms.interactions import Interaction, check_interaction
from markovfield.points._terms.trend import checked_trend


def checked_pattern(pattern: object) -> PointPattern:
    if not isinstance(pattern, PointPattern):
        raise InputError(f"give a PointPattern(points, window), not a {type(pattern).__name__}")
    if not len(pattern):
        raise InputError("the pattern has no points to fit")
    return pattern


class Solution(NamedTuple):
    problem: Problem
    terms: Terms
    estimate: Estimate
    design: Design | None
    n_points_used: int

    @property
    def coefficients(self) -> np.ndarray:
        return self.terms.coefficients(self.estimate.theta)


@dataclass(frozen=True)
class ProcessSettings:
    interaction: Interaction
    trend: Any = None  # given as a Trend or None, and kept as a dict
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
        if self.correction != "border":
            return 0.0
        return interaction._reach if self.border is None else self.border

    def _problem(self, pattern: PointPattern, run: _core.Run) -> Problem:
        checks.memory(
            len(checked_pattern(pattern)) * (150 + 32 * len(self._names)),
            "this fit",
            "use a part of the window",
        )
        periodic = self.correction == "periodic"
        interaction = with_estimated_hard_core(self.interaction, pattern, periodic, run)
        return Problem(
            pattern,
            interaction,
            self.trend,
            self._border(interaction),
            periodic,
            run,
        )

    def _solve(
        self, pattern: PointPattern, seed: int, run: _core.Run, warn_of_ties: bool
    ) -> Solution:
        problem = self._problem(pattern, run)
        problem.check_distances(warn_of_ties)
        events, design = problem.events, None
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
        return Solution(problem, terms, estimate, design, len(events))

    def _solve_quietly(self, pattern: PointPattern, seed: int, threads: int | None) -> Solution:
        with running(threads, None, "GibbsProcess") as run:
            return self._solve(pattern, seed, run, warn_of_ties=False)

    def _log_pseudolikelihood(self, pattern: PointPattern, seed: int, threads: int | None) -> float:
        """Minus infinity if the model cannot be fitted."""
        try:
            return self._solve_quietly(pattern, seed, threads).estimate.log_pseudolikelihood
        except InputError:
            return -np.inf

    def _coefficients(self, pattern: PointPattern, seed: int, threads: int | None) -> np.ndarray:
        return self._solve_quietly(pattern, seed, threads).coefficients
