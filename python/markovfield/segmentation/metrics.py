"""Scores of a segmentation against a reference."""

from typing import Any

import numpy as np

from .. import _checks
from .._errors import InputError

__all__ = ["dice", "error_rate"]


def _pair(labels: Any, truth: Any) -> tuple[np.ndarray, np.ndarray]:
    found, true = _checks.numeric_array("labels", labels), _checks.numeric_array("truth", truth)
    if found.shape != true.shape or not found.size:
        raise InputError(f"labels and truth need one shape, not {found.shape} and {true.shape}")
    return found, true


def _overlaps(labels: Any, truth: Any) -> Any:
    """A sparse table of the pixels that each label shares with each true label."""
    from scipy.sparse import coo_array

    rows, columns = (np.unique(a.ravel(), return_inverse=True)[1] for a in _pair(labels, truth))
    table = coo_array((np.ones(len(rows)), (rows, columns)))
    table.sum_duplicates()
    return table


def error_rate(labels: Any, truth: Any) -> float:
    """Return the share of pixels that are wrong under the best one-to-one renaming of labels.

    Parameters
    ----------
    labels, truth : array_like
        Label maps of one shape.
    """
    from scipy.optimize import linear_sum_assignment

    table = _overlaps(labels, truth).toarray()
    return float(1 - table[linear_sum_assignment(table, maximize=True)].sum() / table.sum())


def dice(found: Any, truth: Any) -> float:
    """Return twice the overlap of two sets over the sum of their sizes; 1 if both are empty.

    Parameters
    ----------
    found, truth : array_like
        Of one shape, and non-zero inside the set.
    """
    a, b = _pair(found, truth)
    total = np.count_nonzero(a) + np.count_nonzero(b)
    return float(2 * np.count_nonzero(np.logical_and(a, b)) / total) if total else 1.0
