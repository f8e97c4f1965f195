"""Markov models that find structure in images, point patterns and sequences."""

import importlib
from typing import TYPE_CHECKING

from ._base.errors import ConvergenceWarning, InputError

__version__ = "0.1.0"
__all__ = ["ConvergenceWarning", "InputError", "check_outputs", "load"]

# These are imported on first use, so that `markovfield --help` need not wait for NumPy.
_HOMES = {"check_outputs": "_base.files", "load": "_base.loading"}

if TYPE_CHECKING:
    from ._base.files import check_outputs
    from ._base.loading import load
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
