"""Interactions between points. A pair is within a radius if its distance is at most that."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from markovfield import _core
from markovfield._base import checks
from markovfield._base.errors import InputError
from markovfield._base.result import settle
from markovfield._base.storage import storable
from markovfield.points._data.window import with_ties

CoreRadius = float | Literal["auto"]


def _length(name: str, value: object) -> float:
    return checks.number(name, checks.positive(name, value), 1e-60, 1e60)


def _core_radius(name: str, value: CoreRadius, below: float = np.inf) -> CoreRadius:
    if isinstance(value, str) and value == "auto":
        return value
    if _length(name, value) >= below:
        raise InputError(f"{name} must be less than the radius {below:g}, not {value}")
    return float(value)


class Interaction:
    """A step potential unless a subclass says otherwise."""

    _kind: ClassVar[str] = "step"

    @property
    def _radii(self) -> tuple[float, ...]:
        return (self.radius,) if hasattr(self, "radius") else ()

    @property
    def _given_hard_core(self) -> CoreRadius:
        return getattr(self, "hard_core", None) or 0.0

    @property
    def _is_hard_core_unknown(self) -> bool:
        return self._given_hard_core == "auto"

    @property
    def _hard_core(self) -> float:
        """Once it is known."""
        return float(self._given_hard_core)

    @property
    def _reach(self) -> float:
        """The farthest that a point can be and still affect a location."""
        return max(self._radii) if self._radii else self._hard_core

    @property
    def _names(self) -> tuple[str, ...]:
        return ("log_gamma",) * len(self._radii)

    def _with_hard_core(self, radius: CoreRadius) -> "Interaction":
        return dataclasses.replace(self, hard_core=radius)  # type: ignore[type-var]

    def _is_valid(self, theta: np.ndarray) -> bool:
        """Whether the density can be normalised. Attraction needs a hard core to stop a pile-up."""
        return bool(self._hard_core or (theta <= 0).all() or theta[0] == -np.inf)

    def _attracts_pairs(self, theta: np.ndarray) -> bool:
        return bool((theta > 0).any())

    def _opaque_radius(self, theta: np.ndarray) -> float:
        """Out to which pairs may be forbidden, or too rare to be seen."""
        forbidden = [r for r, value in zip(self._radii, theta, strict=True) if value == -np.inf]
        return max((self._hard_core, *forbidden))

    def _potential(self, theta: np.ndarray, distances: np.ndarray) -> np.ndarray:
        """What a lone pair adds to the log density."""
        return self._for_core().pair_potential(theta, distances)

    def _for_core(self, slack: float = 0.0) -> _core.Interaction:
        hard_core = float(with_ties(self._hard_core, slack)) if self._hard_core else 0.0
        radii = with_ties(self._radii, slack).tolist()
        kind = _core.InteractionKind.__members__[self._kind]
        saturation, scale = getattr(self, "saturation", 0), getattr(self, "scale", 0)
        return _core.Interaction(
            kind, hard_core, radii, saturation, scale, getattr(self, "powers", (0, 0))
        )


def check_interaction(interaction: object) -> None:
    if not isinstance(interaction, Interaction):
        raise InputError(
            f"interaction must be one such as Strauss(0.5) or Poisson(), not {interaction!r}"
        )


@storable("points.Poisson")
@dataclass(frozen=True)
class Poisson(Interaction):
    """No interaction."""


@storable("points.HardCore")
@dataclass(frozen=True)
class HardCore(Interaction):
    """No two points lie within `radius`.

    Parameters
    ----------
    radius : float or "auto"
        "auto" is estimated in a fit, as the smallest distance times n / (n + 1).
    """

    radius: CoreRadius

    def __post_init__(self) -> None:
        settle(self, radius=_core_radius("radius", self.radius))

    @property
    def _radii(self) -> tuple[float, ...]:
        return ()

    @property
    def _given_hard_core(self) -> CoreRadius:
        return self.radius

    def _with_hard_core(self, radius: CoreRadius) -> "HardCore":
        return HardCore(radius)


@storable("points.Strauss")
@dataclass(frozen=True)
class Strauss(Interaction):
    """Each pair within `radius` multiplies the density by gamma. A valid process has gamma <= 1.

    Parameters
    ----------
    radius : float
    """

    radius: float

    def __post_init__(self) -> None:
        settle(self, radius=_length("radius", self.radius))


@storable("points.SquareWell")
@dataclass(frozen=True)
class SquareWell(Interaction):
    """A `Strauss` interaction with a hard core, so that gamma may exceed 1.

    Parameters
    ----------
    radius : float
    hard_core : float or "auto"
        As for `HardCore`.
    """

    radius: float
    hard_core: CoreRadius = "auto"

    def __post_init__(self) -> None:
        radius = _length("radius", self.radius)
        settle(self, radius=radius, hard_core=_core_radius("hard_core", self.hard_core, radius))


@storable("points.StepPotential")
@dataclass(frozen=True)
class StepPotential(Interaction):
    """A pair in the band (radii[k - 1], radii[k]] multiplies the density by that band's gamma.

    Parameters
    ----------
    radii : sequence of float
        Rising. The first band starts at the hard core, or at 0.
    hard_core : float or "auto", optional
        As for `HardCore`.
    """

    radii: Sequence[float]
    hard_core: CoreRadius | None = None

    def __post_init__(self) -> None:
        radii = tuple(
            _length("a radius", r) for r in checks.finite_array("radii", self.radii).ravel()
        )
        if not 0 < len(radii) <= _core.MAX_TERMS or (np.diff(radii) <= 0).any():
            raise InputError(
                f"radii must be 1 to {_core.MAX_TERMS} rising distances, not {self.radii}"
            )
        settle(self, radii=radii)
        if self.hard_core is not None:
            settle(self, hard_core=_core_radius("hard_core", self.hard_core, radii[0]))

    @property
    def _radii(self) -> tuple[float, ...]:
        return tuple(self.radii)

    @property
    def _names(self) -> tuple[str, ...]:
        return tuple(f"log_gamma_{k + 1}" for k in range(len(self.radii)))


@storable("points.LennardJones")
@dataclass(frozen=True)
class LennardJones(Interaction):
    """A pair at distance d adds -theta_12 (scale / d)^12 + theta_6 (scale / d)^6 to the log
    density.

    As in spatstat, pairs beyond 4 `scale` add nothing, and pairs within `scale` / 4 are forbidden.

    Parameters
    ----------
    scale : float
        About the distance between neighbours.
    powers : (int, int)
        In place of 12 and 6.
    """

    scale: float
    powers: tuple[int, int] = (12, 6)

    _kind: ClassVar[str] = "lennard_jones"

    def __post_init__(self) -> None:
        powers = tuple(checks.integer("a power", p, 1, 48) for p in np.ravel(self.powers))
        if len(powers) != 2 or powers[0] <= powers[1]:
            raise InputError(f"powers must be two integers, the larger first, not {self.powers}")
        settle(self, scale=_length("scale", self.scale), powers=powers)

    @property
    def _radii(self) -> tuple[float, ...]:
        return (4 * self.scale,)

    @property
    def _given_hard_core(self) -> CoreRadius:
        return self.scale / 4

    @property
    def _names(self) -> tuple[str, ...]:
        return tuple(f"theta_{power}" for power in self.powers)

    def _is_valid(self, theta: np.ndarray) -> bool:
        return bool(theta[0] > 0 or (theta[0] == 0 and theta[1] <= 0))

    def _attracts_pairs(self, theta: np.ndarray) -> bool:
        return bool(theta[1] > 0)

    def _opaque_radius(self, theta: np.ndarray) -> float:
        distances = np.linspace(self._hard_core, self._reach, 376)
        return float(distances[self._potential(theta, distances) < -1].max(initial=self._hard_core))


@storable("points.Geyer")
@dataclass(frozen=True)
class Geyer(Interaction):
    """The density has gamma to the power of the sum over points of min(saturation, neighbours).

    It is valid for any gamma, which makes it the model for clustering.

    Parameters
    ----------
    radius : float
        Within which points are neighbours.
    saturation : float
    """

    radius: float
    saturation: float

    _kind: ClassVar[str] = "geyer"

    def __post_init__(self) -> None:
        saturation = checks.number("saturation", self.saturation, 1e-3, 1e9)
        settle(self, radius=_length("radius", self.radius), saturation=saturation)

    @property
    def _reach(self) -> float:
        return 2 * self.radius

    def _is_valid(self, theta: np.ndarray) -> bool:
        return True

    def _attracts_pairs(self, theta: np.ndarray) -> bool:
        return False
