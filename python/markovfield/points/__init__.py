"""Gibbs point processes: fitting, checking and simulation."""

from ._data.pattern import PointPattern
from ._data.summaries import SummaryFunction
from ._data.window import Window
from ._engine.design import Design
from ._engine.simulation import simulate
from ._gibbs.diagnostics import Comparison, Envelope, Residuals
from ._gibbs.model import GibbsProcess
from ._gibbs.profile import RadiusProfile
from ._gibbs.result import GibbsFit
from ._gibbs.studies import MeshStudy, SimulatedCurve, simulated_curve
from ._io import read_points, read_window
from ._terms.interactions import (
    Geyer,
    HardCore,
    LennardJones,
    Poisson,
    SquareWell,
    StepPotential,
    Strauss,
)
from ._terms.trend import Raster

__all__ = [
    "Comparison",
    "Design",
    "Envelope",
    "Geyer",
    "GibbsFit",
    "GibbsProcess",
    "HardCore",
    "LennardJones",
    "MeshStudy",
    "PointPattern",
    "Poisson",
    "RadiusProfile",
    "Raster",
    "Residuals",
    "SimulatedCurve",
    "SquareWell",
    "StepPotential",
    "Strauss",
    "SummaryFunction",
    "Window",
    "read_points",
    "read_window",
    "simulate",
    "simulated_curve",
]
