"""An interaction as a list of terms, which is the form that the core takes."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from markovfield import _core
from markovfield._base.errors import InputError
from markovfield.points._data.window import with_ties

ANY_TYPE = -1
Kind = Literal["hard_core", "band", "geyer", "power", "ramp", "area"]


class Term(NamedTuple):
    """One statistic or hard core. cpp/points/interaction.hpp defines each kind."""

    kind: Kind
    radius: float
    key: str = ""  # the coefficient's name, without its types
    a: int = ANY_TYPE
    b: int = ANY_TYPE
    inner: float = 0.0
    saturation: float = 0.0
    scale: float = 0.0
    exponent: float = 0.0
    sign: float = 1.0
    floor: float = 1e-9

    @property
    def is_smooth(self) -> bool:
        return self.kind in ("power", "ramp", "area")

    @property
    def is_count(self) -> bool:
        """Whether it is never negative, and 0 for a point with no neighbour."""
        return self.kind in ("band", "geyer", "area")

    def involves(self, code: int) -> bool:
        return self.a in (ANY_TYPE, code) or self.b == code

    def for_core(self, slack: float) -> _core.Term:
        radius = self.radius if self.kind == "ramp" else float(with_ties(self.radius, slack))
        inner = float(with_ties(self.inner, slack)) if self.kind == "band" and self.inner else None
        shape = self.saturation, self.scale, self.exponent, self.sign, self.floor
        kind = _core.TermKind.__members__[self.kind]
        return _core.Term(kind, radius, self.a, self.b, inner or self.inner, *shape)


@dataclass(frozen=True)
class Terms:
    """`theta` always holds one coefficient for each of the `statistics`."""

    all: tuple[Term, ...]
    type_names: tuple[str, ...]

    def __post_init__(self) -> None:
        if len(self.type_names) > _core.MAX_TYPES:
            raise InputError(
                f"there are {len(self.type_names):,} types, and the limit is {_core.MAX_TYPES}; "
                "merge the rare ones"
            )
        if self.most_slots > _core.MAX_TERMS:
            raise InputError(f"a point may have at most {_core.MAX_TERMS} interaction terms")

    @property
    def n_types(self) -> int:
        return len(self.type_names) or 1

    @cached_property
    def statistics(self) -> list[Term]:
        return [term for term in self.all if term.kind != "hard_core"]

    @cached_property
    def slots(self) -> list[list[int]]:
        """For each type, the statistics that involve it."""
        return [
            [k for k, term in enumerate(self.statistics) if term.involves(code)]
            for code in range(self.n_types)
        ]

    @property
    def most_slots(self) -> int:
        return max(map(len, self.slots))

    def between(self, term: Term) -> str:
        """As in "[on,off]"; empty for a term that ignores types."""
        return (
            "" if term.a == ANY_TYPE else f"[{self.type_names[term.a]},{self.type_names[term.b]}]"
        )

    @cached_property
    def reach(self) -> float:
        """The farthest that a point can be and still affect a location."""
        return max((x.radius * (2 if x.kind == "geyer" else 1) for x in self.all), default=0.0)

    @property
    def is_smooth(self) -> bool:
        return any(term.is_smooth for term in self.all)

    @property
    def is_typed(self) -> bool:
        return any(term.a != ANY_TYPE for term in self.all)

    def has(self, kind: Kind) -> bool:
        return any(term.kind == kind for term in self.all)

    def _by_pair(self, terms: list[Term]) -> np.ndarray:
        """The largest radius among `terms`, for each pair of types."""
        radii = np.zeros((self.n_types, self.n_types))
        for term in terms:
            pairs = ... if term.a == ANY_TYPE else ([term.a, term.b], [term.b, term.a])
            radii[pairs] = np.maximum(radii[pairs], term.radius)
        return radii

    @property
    def hard_cores(self) -> np.ndarray:
        return self._by_pair([term for term in self.all if term.kind == "hard_core"])

    def _with(self, theta: np.ndarray) -> Iterator[tuple[Term, float]]:
        return zip(self.statistics, theta.tolist(), strict=True)

    def is_valid(self, theta: np.ndarray) -> bool:
        """Whether the density can be normalised. Attraction needs a hard core to stop a pile-up."""
        forbidden = [x for x, value in self._with(theta) if value == -np.inf and not x.inner]
        is_bounded = (self.hard_cores + self._by_pair(forbidden)).diagonal() > 0
        for term, value in self._with(theta):
            if term.kind == "ramp" and value < 0:
                return False
            if term.kind == "band" and value > 0:
                # Either type of a pair will do: it bounds the neighbours of the other.
                is_held = is_bounded[[term.a, term.b]].any()
                if not (is_bounded.all() if term.a == ANY_TYPE else is_held):
                    return False
        powers = [(x.exponent, x.sign * v) for x, v in self._with(theta) if x.kind == "power" and v]
        return not powers or max(powers)[1] < 0

    def attracts_pairs(self, theta: np.ndarray) -> bool:
        """With no saturation, so that a pattern could collapse."""
        return any(x.kind in ("band", "power") and x.sign * v > 0 for x, v in self._with(theta))

    def opaque_radii(self, theta: np.ndarray) -> np.ndarray:
        """For each pair of types: out to where pairs are forbidden, or too rare to be seen."""
        forbidden = [term for term, value in self._with(theta) if value == -np.inf]
        radii = np.maximum(self.hard_cores, self._by_pair(forbidden))
        steep = [term for term in self.all if term.kind in ("power", "ramp")]
        if steep:
            farthest = max(min(x.radius, 8 * x.scale or x.radius) for x in steep)
            distances = np.linspace(radii.min(), farthest, 376)
            smooth = np.where([term in steep for term in self.statistics], theta, 0)
            blind = self.potential(smooth, distances)
            radii = np.maximum(radii, distances[(blind < -1) & (blind > -np.inf)].max(initial=0))
        return radii

    def potential(
        self, theta: np.ndarray, distances: np.ndarray, a: int = 0, b: int = 0
    ) -> np.ndarray:
        """What a lone pair adds to the log density."""
        return self.for_core().pair_potential(self.by_term(theta), a, b, distances)

    def by_term(self, theta: np.ndarray) -> np.ndarray:
        """As the core takes it, with a place for each hard core."""
        values = np.zeros(len(self.all))
        values[[term.kind != "hard_core" for term in self.all]] = theta
        return values

    def for_core(self, slack: float = 0.0) -> _core.Interaction:
        return _core.Interaction([term.for_core(slack) for term in self.all], self.n_types)
