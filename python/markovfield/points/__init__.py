"""Gibbs point processes: fitting, checking and simulation."""

from ._design import Design
from ._diagnostics import Comparison, Envelope, Residuals
from ._fit import GibbsFit
from ._interactions import (
    Geyer,
    HardCore,
    LennardJones,
    Poisson,
    SquareWell,
    StepPotential,
    Strauss,
)
from ._io import read_points
from ._model import GibbsProcess
from ._pattern import PointPattern
from ._simulation import simulate
from ._studies import MeshStudy, RadiusProfile, SimulatedCurve, simulated_curve
from ._summaries import SummaryFunction
from ._trend import Raster
from ._window import Window, read_window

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
