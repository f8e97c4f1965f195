"""The model that the options of markovfield points describe."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from markovfield import InputError

if TYPE_CHECKING:
    import numpy as np

    from markovfield.points import ClusterProcess, GibbsProcess, Raster

# Each interaction's class, and the options that it takes, in order.
INTERACTIONS = {
    "poisson": ("Poisson", ()),
    "hard-core": ("HardCore", ("radius",)),
    "strauss": ("Strauss", ("radius",)),
    "square-well": ("SquareWell", ("radius", "hard_core")),
    "step": ("StepPotential", ("radius", "hard_core")),
    "lennard-jones": ("LennardJones", ("radius",)),
    "geyer": ("Geyer", ("radius", "saturation")),
    "area": ("AreaInteraction", ("radius",)),
    "soft-core": ("SoftCore", ("radius", "kappa", "cutoff")),
    "diggle-gratton": ("DiggleGratton", ("radius", "hard_core")),
    "multi-strauss": ("MultiStrauss", ("radius", "hard_core")),
    "multi-hard-core": ("MultiHardCore", ("radius",)),
    "multi-geyer": ("MultiGeyer", ("radius", "saturation")),
    "thomas": ("ClusterProcess", ("max_radius",)),
    "lgcp": ("ClusterProcess", ("max_radius",)),
}
_PROFILED = ("strauss", "square-well", "geyer")
_DEFAULTS = {"saturation": 2.0, "kappa": 0.5}


def _factor(path: Path) -> Raster:
    import numpy as np

    from markovfield.points import Raster

    raster = Raster.read(path)
    codes = np.unique(raster.values[~np.isnan(raster.values)])
    if (codes % 1).any():
        raise InputError(f"{path} holds fractions, so it is no factor; give it as --trend")
    return Raster(raster.values, raster.extent, {code: f"{code:.0f}" for code in codes})


@dataclass(frozen=True)
class ModelOptions:
    interaction: str
    radius: tuple[float, ...]
    pair: tuple[tuple[str, str, float], ...]
    hard_core: float | None
    saturation: float | None
    kappa: float | None
    cutoff: float | None
    max_radius: float | None
    trend: tuple[str, ...]
    factor: tuple[Path, ...]
    offset: Path | None
    gaps: str
    correction: str
    by_type: tuple[str, ...]
    by_group: tuple[str, ...]
    by_pattern: tuple[str, ...]

    @property
    def files(self) -> list[Path | None]:
        return [*map(Path, self.trend), *self.factor, self.offset]

    @property
    def name(self) -> str:
        """A radius for a pair of types asks for the interaction's multitype form."""
        typed = f"multi-{self.interaction}"
        return typed if self.pair and typed in INTERACTIONS else self.interaction

    @property
    def is_cluster(self) -> bool:
        return INTERACTIONS[self.name][0] == "ClusterProcess"

    @property
    def needs_profile(self) -> bool:
        return self.name in _PROFILED and not self.radius

    def check(self) -> None:
        name = self.name
        takes = [*INTERACTIONS[name][1]]
        if name.startswith("multi"):
            takes.append("pair")
        options = ["radius", "pair", "hard_core", "saturation", "kappa", "cutoff", "max_radius"]
        if self.is_cluster:
            options += ["by_type", "by_group", "by_pattern"]
        for option in options:
            if getattr(self, option) not in (None, ()) and option not in takes:
                flag = option.replace("_", "-")
                raise InputError(f"--{flag} does not apply to --interaction {name}")
        if name == "step" and not self.radius:
            raise InputError("--interaction step needs one --radius for each band")
        is_lacking = "radius" in takes and not (self.radius or self.pair)
        if (is_lacking and name not in (*_PROFILED, "hard-core")) or (
            len(self.radius) > 1 and name != "step"
        ):
            raise InputError(f"--interaction {name} needs one --radius")

    def _radius(self, type_names: tuple[str, ...]) -> object:
        """With a stand-in where a profile is to choose one."""
        if self.pair:
            pairs = itertools.combinations_with_replacement(type_names, 2)
            radii = dict.fromkeys(pairs, self.radius[0]) if self.radius else {}
            return radii | {(min(a, b), max(a, b)): radius for a, b, radius in self.pair}
        if not self.radius:
            return "auto" if self.name == "hard-core" else 1e50
        return self.radius if self.name == "step" else self.radius[0]

    def _covariates(self) -> dict[str, Callable[[np.ndarray], np.ndarray]]:
        from markovfield.points import Raster

        axes = {"x": lambda p: p[:, 0], "y": lambda p: p[:, 1], "z": lambda p: p[:, 2]}
        paths = list(dict.fromkeys([*map(Path, self.trend), *self.factor]))
        stems = [path.stem for path in paths]
        covariates: dict[str, Callable[[np.ndarray], np.ndarray]] = {}
        for path in paths:
            name = path.stem if stems.count(path.stem) == 1 else path.as_posix()
            if path in self.factor:
                covariates[name] = _factor(path)
            else:
                covariates[name] = axes.get(str(path)) or Raster.read(path)
        return covariates

    def model(self, type_names: tuple[str, ...]) -> GibbsProcess | ClusterProcess:
        from markovfield import points

        offset = points.Raster.read(self.offset) if self.offset else None
        if self.is_cluster:
            return points.ClusterProcess(
                self.name, self._covariates(), offset, self.max_radius, self.gaps
            )
        kind, takes = INTERACTIONS[self.name]
        given = _DEFAULTS | {k: v for k, v in vars(self).items() if v is not None}
        given["radius"] = self._radius(type_names)
        if self.name == "diggle-gratton":
            given.setdefault("hard_core", "auto")
        return points.GibbsProcess(
            getattr(points, kind)(*(given[option] for option in takes if option in given)),
            self._covariates(),
            self.correction,
            offset=offset,
            by_type=self.by_type,
            by_group=self.by_group,
            by_pattern=self.by_pattern,
            gaps=self.gaps,
        )
