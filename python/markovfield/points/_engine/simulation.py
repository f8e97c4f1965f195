"""Simulation by births, deaths and moves."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from markovfield import _core
from markovfield._base import checks
from markovfield._base.errors import ConvergenceWarning, InputError, warn
from markovfield._base.provenance import traced
from markovfield._base.run import Progress, Rng, run_jobs, running, seed_from
from markovfield.points._data.pattern import PointPattern
from markovfield.points._data.summaries import UNIT_BALL
from markovfield.points._data.window import Window, WindowLike, as_window
from markovfield.points._terms.interactions import Interaction, check_interaction
from markovfield.points._terms.trend import (
    Trend,
    checked_trend,
    covariates,
    tile_breaks,
    tile_centres,
)

from .design import check_periodic

MAX_POINTS = 50_000_000
TILES = 2**18  # on which a trend function is taken as constant
_BYTES_PER_POINT = 160


def _warn_of_jams(n_jammed: int, count: int) -> None:
    if n_jammed:
        which = "the simulation" if count == 1 else f"{n_jammed} of {count} simulations"
        warn(
            f"{which} stopped at the cap on steps, short of equilibrium: the points are too "
            "crowded to be replaced, so there may be too few; give simulate more steps",
            ConvergenceWarning,
        )


@dataclass(frozen=True)
class Simulator:
    interaction: Interaction
    coefficients: np.ndarray
    trend: Trend
    window: Window
    expand: float = 0.0
    periodic: bool = False
    steps: int | None = None
    usual_intensity: float = 0.0  # of the observed pattern, if there is one

    def __post_init__(self) -> None:
        checks.number("expand", self.expand, 0, 1e50)
        if self.steps is not None:
            checks.integer("steps", self.steps, 0, 2**62)
        if not self.interaction._is_valid(self._theta):
            raise InputError(
                "these coefficients are no valid point process: with attraction and no hard core, "
                "points pile up without end; use Geyer or SquareWell"
            )

    @property
    def _theta(self) -> np.ndarray:
        return self.coefficients[1 + len(self.trend) :]

    def _process(self, arena: Window) -> _core.Process:
        origin, d = arena.bounds[:, 0], arena.dimensions
        breaks, _ = tile_breaks(self.trend, arena, TILES)
        centres = tile_centres(breaks)
        columns = covariates(
            self.trend, centres, needed=arena._contains(centres) if self.trend else False
        )
        logs = np.nan_to_num(columns @ self.coefficients[: columns.shape[1]], nan=-np.inf)
        if logs.max() + np.log(arena._sides).sum() > 200:
            raise InputError(f"a log intensity of {logs.max():g} is too high to simulate")
        if self.periodic:
            check_periodic(arena, self.interaction._reach)
        edges = [(b - start).tolist() for b, start in zip(breaks, origin, strict=True)]
        edges += [[0.0, 0.0]] * (3 - d)
        interaction = self.interaction._for_core(arena._slack)
        return _core.Process(
            arena._for_core(origin),
            edges,
            np.exp(logs),
            interaction,
            self._theta.tolist(),
            self.periodic,
        )

    def _expected_points(self, mass: float, arena: Window) -> float:
        """Roughly, by the Poisson-saddlepoint equation n = mass exp(-n excluded volume / size)."""
        d, distances = arena.dimensions, np.linspace(0, self.interaction._reach, 257)
        repulsion = -np.expm1(
            np.minimum(self.interaction._potential(self._theta, distances[1:]), 0)
        )
        crowding = repulsion @ np.diff(UNIT_BALL[d] * distances**d) / arena._sides.prod()
        return min(mass, np.log1p(mass * crowding) / crowding) if crowding > 0 else mass

    def draw(self, count: int, seed: int, run: _core.Run) -> list[PointPattern]:
        patterns, n_jammed = self._draw(0, count, seed, run)
        _warn_of_jams(n_jammed, count)
        return patterns

    def _draw(
        self, first: int, count: int, seed: int, run: _core.Run
    ) -> tuple[list[PointPattern], int]:
        """Patterns number `first` onward, of the family that `seed` names; and how many jammed."""
        arena = self.window._grown(self.expand) or self.window
        process = self._process(arena)
        expected = self._expected_points(process.mass(), arena)
        expected = expected if self.steps is None else min(expected, self.steps)
        if expected > MAX_POINTS:
            raise InputError(
                f"about {expected:.3g} points would be drawn, "
                f"over the limit of {MAX_POINTS:,}; shrink the window"
            )
        checks.memory(
            expected * (_BYTES_PER_POINT + 48 * count),
            "this simulation",
            "draw fewer patterns or shrink the window",
        )

        attractive = self.interaction._attracts_pairs(self._theta)
        most = float(MAX_POINTS)
        if attractive or (self._theta > 0).any():
            usual = self.usual_intensity * arena.size or process.mass() * (2 if attractive else 200)
            most = min(most, 10 * usual + 500)
        # A collapse can take a while to begin, so pair attraction is given time to show it.
        least_steps = 200_000 if attractive else 0
        try:
            drawn, n_jammed = process.simulate(
                first, count, self.steps, least_steps, int(most), seed, run
            )
        except _core.Runaway:
            raise InputError(
                f"the simulation ran away, past {most:,.0f} points: the attraction collapses the "
                "pattern into one cluster; use Geyer with a small saturation"
            ) from None
        drawn = [np.minimum(points + arena.bounds[:, 0], arena.bounds[:, 1]) for points in drawn]
        kept = (
            points[self.window._contains(points)] if self.expand else points for points in drawn
        )
        return [PointPattern._simulated(points, self.window) for points in kept], n_jammed

    def _measure(
        self,
        measure: Callable[[PointPattern], float | np.ndarray],
        first: int,
        count: int,
        seed: int,
        threads: int | None,
    ) -> tuple[list[float | np.ndarray], int]:
        with running(threads, None, "Simulation") as run:
            patterns, n_jammed = self._draw(first, count, seed, run)
        return [measure(pattern) for pattern in patterns], n_jammed

    def replicate(
        self,
        measure: Callable[[PointPattern], float | np.ndarray],
        count: int,
        seed: int,
        threads: int | None,
        progress: Progress,
        executor: Executor | None,
    ) -> np.ndarray:
        """`measure` of each of `count` simulated patterns."""
        batch = max(10, count // 50)
        jobs = [
            partial(self._measure, measure, i, min(batch, count - i), seed, threads)
            for i in range(0, count, batch)
        ]
        values, n_jammed = zip(*run_jobs(jobs, executor, progress, "Simulation"), strict=True)
        _warn_of_jams(sum(n_jammed), count)
        return np.concatenate(values)


@traced
def simulate(
    interaction: Interaction,
    coefficients: ArrayLike,
    window: WindowLike,
    *,
    trend: Trend | None = None,
    steps: int | None = None,
    expand: float = 0.0,
    periodic: bool = False,
    rng: Rng = None,
    threads: int | None = None,
    progress: Progress = None,
) -> PointPattern:
    """Draw a pattern from a Gibbs process, by Metropolis-Hastings from the empty pattern.

    Parameters
    ----------
    interaction, trend
        As for `GibbsProcess`.
    coefficients : array_like
        log_beta, then the trend's, then the interaction's.
    window : sequence of (low, high), shapely polygon or Window
    steps : int, optional
        Proposals to make. By default, twice as many as it takes to replace every point ten times,
        or forty under attraction. Points too crowded for that stop at a cap, with a warning.
    expand : float
        Simulate in a window this much larger on every side and cut it back, to approach a
        stationary process. With 0 the density is that of the window itself.
    periodic : bool
        Join the opposite sides of a box.
    rng, threads, progress
        As for `GibbsProcess.fit`.

    Returns
    -------
    PointPattern
    """
    check_interaction(interaction)
    if interaction._is_hard_core_unknown:
        raise InputError('simulation needs a number for the hard core, not "auto"')
    trend = checked_trend(trend)
    names = ("log_beta", *trend, *interaction._names)
    values = np.atleast_1d(checks.numeric_array("coefficients", coefficients)).astype(float)
    if values.shape != (len(names),):
        raise InputError(f"coefficients must be {len(names)} numbers: {', '.join(names)}")
    if not all(
        abs(v) < 1e100 or (v < 0 and name.startswith("log_gamma"))
        for name, v in zip(names, values, strict=True)
    ):
        raise InputError("coefficients must be finite, though a log_gamma may be minus infinity")
    simulator = Simulator(
        interaction, values, trend, as_window(window), expand, bool(periodic), steps
    )
    with running(threads, progress, "Simulation") as run:
        return simulator.draw(1, seed_from(rng), run)[0]
