"""Maximum pseudolikelihood by Newton's method."""

from dataclasses import dataclass

import numpy as np

from markovfield._base.errors import InputError
from markovfield.points._terms.trend import tile_breaks

from .design import Design, Problem

ANY_MESH = 1e9  # a tolerance that the first mesh meets
_MOST_WORK = 3e9
_MOST_TILES = 2**18
_MOST_ROWS = 2**19


class Terms:
    """Which coefficients are estimated, and a basis in which that is well conditioned."""

    def __init__(
        self,
        names: tuple[str, ...],
        events: np.ndarray,
        n_trend: int,
        counts_pairs: bool,
        log_beta: float | None,
    ) -> None:
        self.names, self.fixed = names, np.zeros(len(names))
        self.interaction = slice(1 + n_trend, None)
        # A band that holds no pair is best explained as forbidden.
        self.forbidden = (np.arange(len(names)) > n_trend) & counts_pairs & ~events.any(axis=0)
        self.free = ~self.forbidden
        self.centre = np.zeros(len(names))
        if log_beta is None:
            self.centre[1 : 1 + n_trend] = events[:, 1 : 1 + n_trend].mean(axis=0)
        else:
            self.fixed[0], self.free[0] = log_beta, False

    def allowed(self, rows: np.ndarray) -> np.ndarray:
        return rows[:, self.forbidden].sum(axis=1) < 1e-9

    def centred(self, rows: np.ndarray) -> np.ndarray:
        rows = rows - self.centre if self.centre.any() else rows
        return rows if self.free.all() else rows[:, self.free]

    @property
    def to_coefficients(self) -> np.ndarray:
        """The matrix that takes the centred, free coefficients to all of the model's."""
        matrix = np.eye(len(self.names))
        matrix[0] -= self.centre
        return matrix[:, self.free]

    def coefficients(self, theta: np.ndarray) -> np.ndarray:
        return np.where(self.forbidden, -np.inf, self.fixed + self.to_coefficients @ theta)

    def size_of(self, change: np.ndarray, events: np.ndarray) -> float:
        """Trend terms may be nearly collinear, so theirs counts by its effect on the log intensity:
        at the points, or at the origin if that is not far beyond them."""
        full, trend = self.to_coefficients @ change, slice(self.interaction.start)
        effect = np.abs(events[:: len(events) // 1000 + 1, trend] @ full[trend]).max()
        return max(effect, min(abs(full[0]), 30 * effect), *np.abs(full[self.interaction]))

    def check_rank(self, rows: np.ndarray) -> None:
        """Name the first term that the earlier ones explain."""
        rows = rows[:: len(rows) // 50_000 + 1]
        columns = self.centred(rows)
        sizes = np.linalg.norm(columns, axis=0) + 1e-6 * np.abs(self.centre[self.free]) * np.sqrt(
            len(rows)
        )
        # Lennard-Jones terms span many decades, so no one row may dominate.
        columns = columns / np.maximum(sizes, 1e-300)
        columns /= np.maximum(np.linalg.norm(columns, axis=1, keepdims=True), 1e-300)
        columns /= np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
        independence = np.zeros(columns.shape[1])
        independence[: len(columns)] = np.abs(np.diagonal(np.linalg.qr(columns, mode="r")))
        independence[
            np.ptp(rows[:, self.free], axis=0) < 1e-13 * np.abs(self.centre[self.free])
        ] = 0
        if (independence < 1e-7).any():
            name = np.array(self.names)[self.free][np.argmax(independence < 1e-7)]
            raise InputError(
                f"the term {str(name)!r} is constant or collinear with earlier terms; remove it"
            )


def solve_scaled(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    scale = np.sqrt(np.abs(matrix.diagonal())) + 1e-300
    return (np.linalg.solve(matrix / scale / scale[:, None], (right.T / scale).T).T / scale).T


@dataclass(frozen=True)
class Objective:
    """totals . theta - sum of weights * g(rows theta + offset); g is exp, or log(1 + exp)."""

    totals: np.ndarray
    rows: np.ndarray
    weights: np.ndarray
    offset: float
    logistic: bool

    def value(self, theta: np.ndarray) -> float:
        eta = self.rows @ theta + self.offset
        return float(
            self.totals @ theta
            - self.weights @ (np.logaddexp(0, eta) if self.logistic else np.exp(eta))
        )

    def derivatives(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gradient, and minus the Hessian."""
        eta = self.rows @ theta + self.offset
        mean = np.exp(-np.logaddexp(0, -eta) if self.logistic else eta)
        variance = self.weights * mean * (1 - mean if self.logistic else 1)
        return self.totals - (self.weights * mean) @ self.rows, (self.rows.T * variance) @ self.rows

    def maximise(self, theta: np.ndarray, terms: Terms) -> np.ndarray:
        with np.errstate(all="ignore"):
            value, step = self.value(theta), theta
            for _ in range(200):
                gradient, information = self.derivatives(theta)
                try:
                    step = solve_scaled(information, gradient)
                except np.linalg.LinAlgError:
                    break
                # The second test fails on a slope that flattens out toward infinity.
                if (
                    abs(gradient @ step) < 1e-10 * (1 + abs(value)) ** 0.5
                    and (np.abs(step) < 1e-4 * np.abs(theta) + 1e-3 / self._typical).all()
                ):
                    return theta + step
                for _ in range(60):
                    if (trial := self.value(theta + step)) >= value - 1e-13 * abs(value):
                        break
                    step = step / 2
                else:
                    break
                theta, value = theta + step, trial
        names = np.array(terms.names)[terms.free]
        worst = (
            names[1:][np.nan_to_num(np.abs(theta) * np.ptp(self.rows, axis=0))[1:].argmax()]
            if len(names) > 1
            else names[0]
        )
        raise InputError(
            f"the pseudolikelihood has no maximum: {worst} runs off to infinity; "
            "use fewer terms or another radius"
        )

    @property
    def _typical(self) -> np.ndarray:
        """The size of each covariate."""
        return (
            np.minimum(np.abs(self.rows[:: len(self.rows) // 1000 + 1]).mean(axis=0), 1e100)
            + 1e-300
        )


@dataclass(frozen=True)
class Estimate:
    theta: np.ndarray  # centred and free
    log_pseudolikelihood: float
    information: np.ndarray
    error: float | None = None


def _estimate(
    terms: Terms,
    events: np.ndarray,
    rows: np.ndarray,
    weights: np.ndarray,
    log_cell: float | None,
    start: np.ndarray | None,
) -> Estimate:
    """With `log_cell`, a logistic regression whose rows include the events."""
    allowed = terms.allowed(rows)
    rows, weights = rows[allowed], weights[allowed]
    logistic = log_cell is not None
    n_event_rows = len(events) if logistic else 0
    if len(rows) <= n_event_rows:
        raise InputError(
            "the hard cores leave no room for another point; use a smaller radius or finer cells"
        )
    totals = terms.centred(events).sum(axis=0)
    objective = Objective(
        totals, terms.centred(rows), weights, terms.fixed[0] + (log_cell or 0), logistic
    )
    if start is None or not np.isfinite(objective.value(start)):
        terms.check_rank(np.vstack([events[:: len(events) // 5000 + 1], rows]))
        start = np.zeros(len(totals))
        if terms.free[0]:
            start[0] = np.log(len(events) / weights.sum()) - objective.offset
    theta = objective.maximise(start, terms)
    value = objective.value(theta) + len(events) * terms.fixed[0]
    return Estimate(theta, value, objective.derivatives(theta)[1])


def logistic_estimate(design: Design, terms: Terms) -> Estimate:
    return _estimate(
        terms,
        design.matrix[design.response > 0],
        design.matrix,
        design.weights,
        design.offset,
        None,
    )


def limit_estimate(problem: Problem, terms: Terms, tol: float) -> Estimate:
    """Halve the mesh until no coefficient moves by `tol`."""
    spacing = problem.first_spacing()
    tiles = 1024
    last = None
    while True:
        breaks, exact_trend = tile_breaks(problem.trend, problem.domain, tiles)
        rows, weights, _ = problem.quadrature(spacing, breaks)
        fit = _estimate(terms, problem.events, rows, weights, None, last.theta if last else None)
        straight = problem.domain.dimensions == 1 and problem.interaction._kind != "lennard_jones"
        exact_lines = straight or not (problem.interaction._reach or problem.domain.wkt)
        change = terms.size_of(fit.theta - last.theta, problem.events) if last else np.inf
        error = 0.0 if exact_lines and exact_trend else float(change)
        finer_lines = not exact_lines and problem.work(spacing / 2) < _MOST_WORK
        finer_tiles = not exact_trend and tiles < _MOST_TILES and len(rows) < _MOST_ROWS
        if error <= tol or tol >= ANY_MESH or (last and not finer_lines and not finer_tiles):
            return Estimate(fit.theta, fit.log_pseudolikelihood, fit.information, error)
        if finer_lines or not last:
            spacing /= 2
        if finer_tiles:
            tiles *= 4
        last = fit
        problem.run.report(min(0.9, tol / error))
