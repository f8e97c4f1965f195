"""Markov models that find structure in images, point patterns and sequences."""

from ._errors import ConvergenceWarning, InputError
from ._storage import load

__version__ = "0.1.0"
__all__ = ["ConvergenceWarning", "InputError", "load"]
