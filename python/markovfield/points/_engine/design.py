"""From a pattern and a model to the rows of a regression."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from markovfield import _core
from markovfield._base.errors import InputError, warn
from markovfield._base.result import Frozen, counted
from markovfield._base.storage import storable
from markovfield.points._data.pattern import PointPattern
from markovfield.points._data.window import Window, with_ties
from markovfield.points._terms.interactions import Interaction
from markovfield.points._terms.trend import Trend, covariates, tile_breaks

MAX_CELLS = 2**34


@storable("points.Design")
@dataclass(frozen=True, eq=False)
class Design(Frozen):
    """The logistic regression behind a fit. Equal rows are collapsed into one weighted row.

    The log odds of `response` are ``matrix @ coefficients + offset``.

    Attributes
    ----------
    matrix : ndarray
        (rows, coefficients), starting with a column of ones.
    response : ndarray
        1 for a point and 0 for empty cells.
    weights : ndarray
        The number of cells that each row stands for.
    offset : float
        The logarithm of a cell's size.
    """

    matrix: np.ndarray
    response: np.ndarray
    weights: np.ndarray
    offset: float


def with_estimated_hard_core(
    interaction: Interaction, pattern: PointPattern, periodic: bool, run: _core.Run
) -> Interaction:
    if not interaction._is_hard_core_unknown:
        return interaction
    n = len(pattern)
    smallest = _core.nearest_distances(pattern.points, run).min()
    if periodic and 0 < smallest < np.inf:
        window = pattern.window
        wrapped, _ = _periodic_copies(pattern.points - window.bounds[:, 0], window._sides, smallest)
        smallest = _core.nearest_distances(wrapped, run).min()
    if not 0 < smallest < np.inf:
        raise InputError("a hard core cannot be estimated from one point or from repeated points")
    return interaction._with_hard_core(smallest * n / (n + 1))


def _periodic_copies(
    points: np.ndarray, sides: np.ndarray, reach: float
) -> tuple[np.ndarray, np.ndarray]:
    """The points, then their copies within `reach` of the box; and the original of each."""
    copies, sources = [], []
    for shift in itertools.product((0, -1, 1), repeat=len(sides)):
        moved = points + shift * sides
        is_near = (np.abs(moved - sides / 2) <= sides / 2 + 1.001 * reach).all(axis=1)
        sources.append(np.flatnonzero(is_near) if any(shift) else np.arange(len(points)))
        copies.append(moved[sources[-1]])
    return np.concatenate(copies), np.concatenate(sources)


def check_periodic(window: Window, reach: float) -> None:
    if window.wkt or 2 * reach >= window._sides.min():
        raise InputError(
            "periodic edges need a box more than twice as wide as the interaction's reach"
        )


class Problem:
    """A pattern under one model, in coordinates that start at the window's corner."""

    def __init__(
        self,
        pattern: PointPattern,
        interaction: Interaction,
        trend: Trend,
        border: float,
        periodic: bool,
        run: _core.Run,
    ) -> None:
        window, n = pattern.window, len(pattern)
        self.interaction = interaction
        self.trend = trend
        self.periodic = periodic
        self.run = run
        self.origin = window.bounds[:, 0]
        self.slack = window._slack
        self.local = pattern.points - self.origin
        self.used = (
            window._is_within(pattern.points, border - self.slack) if border else np.ones(n, bool)
        )
        if (domain := window._grown(-border)) is None or not self.used.any():
            raise InputError(f'a border of {border:g} leaves no points; try correction="none"')
        self.domain: Window = domain
        self._core_domain = domain._for_core(self.origin)
        # Each point's row of `events`, or -1.
        self._rows = np.where(self.used, np.cumsum(self.used, dtype=np.int32) - 1, -1)
        self._all = self.local
        if periodic:
            check_periodic(window, interaction._reach)
            self._all, sources = _periodic_copies(self.local, window._sides, interaction._reach)
            self._rows = self._rows[sources]
        self._observed = _core.Observed(self._all, interaction._for_core(self.slack), run)
        # Stored by column: NumPy is slow along short rows.
        columns = np.empty((1 + len(trend) + len(interaction._names), np.count_nonzero(self.used)))
        columns[: 1 + len(trend)] = covariates(trend, pattern.points[self.used]).T if trend else 1
        self._observed.statistics(self._rows[:n], columns[1 + len(trend) :], run)
        self.events = columns.T

    def check_distances(self, warn_of_ties: bool) -> None:
        """Refuse pairs inside the hard core, and warn of those that lie on a radius."""
        hard_core, radii = self.interaction._hard_core, np.array(self.interaction._radii)
        if not warn_of_ties or self.interaction._kind == "lennard_jones":
            radii = np.empty(0)
        above = with_ties(radii, self.slack)
        below = radii - (above - radii)
        limits = np.r_[with_ties(hard_core, self.slack), np.column_stack([below, above]).ravel()]
        if not hard_core and not len(radii):
            return
        pairs = self._observed.count_pairs(np.maximum.accumulate(limits), self.run) / 2
        if hard_core and pairs[0]:
            smallest = _core.nearest_distances(self._all, self.run).min()
            remedy = f"the smallest distance is {smallest:.6g}, so choose less"
            if self.interaction._kind == "lennard_jones":
                remedy = f"that is a quarter of the scale, so choose one under {4 * smallest:.6g}"
            raise InputError(
                f"the hard core {hard_core:g} is broken by {counted(round(pairs[0]), 'pair')} of "
                f"points; {remedy if smallest else 'remove the repeated points'}"
            )
        for radius, ties in zip(radii, pairs[2::2] - pairs[1::2], strict=True):
            if ties:
                warn(
                    f"{ties:.0f} pairs tie with the radius {radius:g} and count as within "
                    "it; try one nearby"
                )

    def _nodes(self, axis: int, breaks: list[np.ndarray], spacing: float) -> _core.Nodes:
        """Midpoints at most `spacing` apart, placed so that none straddles a tile or a corner."""
        if axis >= self.domain.dimensions:
            return _core.Nodes(np.zeros(1), np.ones(1), np.zeros(1))
        cuts = breaks[axis]
        if self.domain.wkt and len(corners := np.unique(self.domain._edges()[:, 1])) <= 8192:
            cuts = np.union1d(cuts, corners)
        counts = np.ceil(np.diff(cuts) / spacing).astype(int).clip(1)
        widths = np.repeat(np.diff(cuts) / counts, counts)
        positions = cuts[0] + np.cumsum(widths) - widths / 2
        return _core.Nodes(
            positions - self.origin[axis], widths, np.searchsorted(breaks[axis], positions)
        )

    def _x_breaks(self, breaks: list[np.ndarray]) -> list[float]:
        return (breaks[0][1:-1] - self.origin[0]).tolist()

    def _expand(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The core's sums as covariates, weights and mean positions."""
        rows = rows[rows[:, 0] > 1e-14 * rows[:, 0].sum()]  # slivers of rounding may lie in gaps
        means = rows[:, 1:] / rows[:, :1]
        positions = means[:, : self.domain.dimensions] + self.origin
        return np.hstack([covariates(self.trend, positions), means[:, 3:]]), rows[:, 0], positions

    def first_spacing(self) -> float:
        """Between lines: errors at the circles' edges average out, so many points need few."""
        d, sides = self.domain.dimensions, self.domain._sides
        n = len(self.local)
        radius = min(self.interaction._reach, sides.max()) or sides.max()
        if self.interaction._kind == "lennard_jones":
            spacing = radius / (8 if d == 3 else 16) / max(1, (1000 / n) ** (1 / d))
            return max(spacing, (sides.prod() / 2**26) ** (1 / d))
        radius = (self.interaction._radii or (radius,))[-1]
        spacing = min(radius, 2 * radius / (1e4 / n) ** (1 / max(d - 1, 1)), sides.max() / 32)
        return max(spacing, sides[1:].max(initial=0) / 2 ** (16 // max(d - 1, 1)))

    def work(self, spacing: float) -> float:
        """Roughly, the chords or cells that `quadrature` would handle."""
        d, sides = self.domain.dimensions, self.domain._sides
        if self.interaction._kind == "lennard_jones":
            return float(100 * (sides / spacing).clip(1).prod())
        crossings = np.minimum(2 * self.interaction._reach, sides[1:]) / spacing
        chords = len(self.local) * crossings.prod() * (1 + len(self.interaction._radii))
        return float(10 * (chords + 10 * (sides[1:d] / spacing).clip(1).prod()))

    def quadrature(
        self, spacing: float, breaks: list[np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Rows whose weights are sizes, for the integral of the conditional intensity."""
        mesh = _core.Mesh(
            self._nodes(1, breaks, spacing), self._nodes(2, breaks, spacing), self._x_breaks(breaks)
        )
        if self.interaction._kind != "lennard_jones":
            return self._expand(self._observed.scan_lines(self._core_domain, mesh, self.run))
        count = math.ceil(self.domain._sides[0] / spacing)
        step = self.domain._sides[0] / count
        grid = _core.Grid(
            self.domain.bounds[0, 0] - self.origin[0] + step / 2, step, count, np.empty(0), 1, 0
        )
        return self._expand(
            step * self._observed.sample_grid(self._core_domain, mesh, grid, self.run)
        )

    def logistic_design(
        self, cell_size: float | None, subset: float, random: bool, seed: int
    ) -> Design:
        """The paper's grid, except that a point's row is taken at the point, not its cell's
        centre."""
        d, sides = self.domain.dimensions, self.domain._sides
        cell_size = cell_size or float(
            (sides.prod() / max(2**20, 256 * len(self.local))) ** (1 / d)
        )
        counts = np.maximum(np.ceil(sides / cell_size - 1e-9), 1)
        if counts.prod() > MAX_CELLS or counts.max() > 2**26:
            raise InputError(
                f"a cell_size of {cell_size:g} makes {counts.prod():.3g} cells, "
                "over the limit; enlarge it"
            )
        steps, low = sides / counts, self.domain.bounds[:, 0] - self.origin
        stride = 1 if random else round(min(subset ** (-1 / d), counts.max()))
        first = np.minimum(stride // 2, counts - 1)
        centres = [
            low[a] + steps[a] * (np.arange(first[a], counts[a], stride) + 0.5) for a in range(d)
        ]

        cells = np.clip((self.local[self.used] - low) // steps, 0, counts - 1) - first
        on_grid = (cells % stride == 0).all(axis=1) & (cells >= 0).all(axis=1)
        numbers = np.ravel_multi_index(
            tuple((cells[on_grid] // stride).astype(int).T[::-1]), [len(c) for c in centres[::-1]]
        )
        grid = _core.Grid(
            centres[0][0],
            steps[0] * stride,
            len(centres[0]),
            np.unique(numbers),
            subset if random else 1,
            seed,
        )
        events = self.events[on_grid][grid.keeps(numbers)]
        if not len(events):
            raise InputError("no point lies in the chosen cells; raise subset")

        breaks, _ = tile_breaks(self.trend, self.domain, 2**16)
        y, z = (
            _core.Nodes(
                centres[a],
                np.ones(len(centres[a])),
                np.searchsorted(breaks[a] - self.origin[a], centres[a]),
            )
            if a < d
            else self._nodes(a, breaks, 1)
            for a in (1, 2)
        )
        mesh = _core.Mesh(y, z, self._x_breaks(breaks))
        empty, weights, _ = self._expand(
            self._observed.sample_grid(self._core_domain, mesh, grid, self.run)
        )
        response = np.r_[np.ones(len(events)), np.zeros(len(empty))]
        return Design(
            np.vstack([events, empty]),
            response,
            np.r_[np.ones(len(events)), weights],
            float(np.log(steps).sum()),
        )

    def pair_variance(self, events: np.ndarray, theta: np.ndarray, core: float) -> np.ndarray:
        originals = len(self.local)
        return self._observed.pair_variance(
            events.T, self._rows, originals, theta.tolist(), core, self.run
        )

    def probe(
        self, owners: np.ndarray, offsets: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Look at an offset from each of the events `owners`, as if that event were gone.

        Returns which probes find room in the domain, and their places and statistics.
        """
        local = self.local[self.used][owners] + offsets
        if self.periodic:
            local %= self.domain._sides
        table = self._observed.statistics_without(local, owners, self._rows, self.run)
        kept = np.flatnonzero(table[:, 0])
        kept = kept[self.domain._contains(local[kept] + self.origin)]
        return kept, local[kept] + self.origin, table[kept, 1:]
