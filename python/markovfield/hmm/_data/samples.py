"""The one place where a user's samples, lengths and known states are checked."""

from __future__ import annotations

import os
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from markovfield import _core
from markovfield._base import checks
from markovfield._base.errors import InputError

from .series import Series

SeriesLike = ArrayLike | Series  # a pandas table too


class Samples(NamedTuple):
    rows: np.ndarray  # (samples, channels) of float64; NaN is missing
    lengths: np.ndarray | None = None  # None: one sequence
    known: np.ndarray | None = None  # each sample's state, or -1
    columns: tuple[str, ...] = ()
    symbols: tuple[str, ...] = ()

    def for_core(self, run: _core.Run) -> _core.Series:
        return _core.Series(self.rows, self.lengths, self.known, run)

    @property
    def starts(self) -> np.ndarray:
        """Of each sequence, then the end."""
        return np.r_[0, len(self.rows) if self.lengths is None else np.cumsum(self.lengths)]

    @property
    def n_observed(self) -> int:
        return len(self.rows) - int(np.count_nonzero(np.isnan(self.rows).all(axis=1)))

    def refuse_infinities(self) -> None:
        if (infinite := np.isinf(self.rows)).any():
            row = infinite.argmax() // self.rows.shape[1]
            raise InputError(f"row {row} of X is infinite; write NaN for a missing value")

    def taken(self, kept: np.ndarray, lengths: np.ndarray) -> Samples:
        known = None if self.known is None else self.known[kept]
        return self._replace(rows=self.rows[kept], lengths=lengths, known=known)


def _as_rows(X: ArrayLike) -> np.ndarray:
    if isinstance(X, str | os.PathLike):
        raise InputError(f"an array is needed, not a file name; use read_series({str(X)!r})")
    if hasattr(X, "iloc"):
        dtypes = X.dtypes.items() if X.ndim == 2 else [(X.name, X.dtype)]  # type: ignore[union-attr]
        for name, dtype in dtypes:
            if dtype.kind not in "biuf":
                raise InputError(
                    f"the column {name!r} holds {dtype}, and not numbers; leave it out"
                )
        X = X.to_numpy(float, na_value=np.nan)  # type: ignore[union-attr]
    elif isinstance(X, np.ma.MaskedArray):
        X = np.where(np.ma.getmaskarray(X), np.nan, checks.numeric_array("X", X.data))
    rows = checks.numeric_array("X", X)
    if not 1 <= rows.ndim <= 2 or not rows.size:
        raise InputError(
            f"X must have the shape (samples, features), not {rows.shape}; "
            "put several sequences end to end, and give their lengths"
        )
    return np.ascontiguousarray(rows.reshape(len(rows), -1), float)


def _checked_lengths(lengths: ArrayLike, n: int) -> np.ndarray:
    values = checks.numeric_array("lengths", lengths).ravel()
    if not values.size or not (values.min() >= 1 and _core.are_whole(values, np.inf)):
        raise InputError("lengths must be whole numbers, each at least 1")
    if (total := values.sum(dtype=float)) != n:
        raise InputError(f"lengths add up to {total:,.0f}, but X has {n:,} samples")
    return values.astype(np.intp, copy=False)


def checked_samples(X: SeriesLike, lengths: ArrayLike | None) -> Samples:
    if type(X) is np.ndarray and X.ndim == 2 and X.size and X.dtype == float and lengths is None:
        return Samples(X)  # the usual case, which must be quick for a short series
    symbols: tuple[str, ...] = ()
    if isinstance(X, Series):
        columns, symbols = X.columns, X.symbols
        lengths = X.lengths if lengths is None else lengths
        X = X.values
    elif hasattr(X, "columns"):
        columns = tuple(X.columns)
    else:
        columns = (X.name,) if hasattr(X, "name") else ()
    if not all(isinstance(name, str) for name in columns):
        columns = ()
    rows = _as_rows(X)
    lengths = None if lengths is None else _checked_lengths(lengths, len(rows))
    return Samples(rows, lengths, None, columns, symbols)


def checked_states(states: ArrayLike, n: int, n_states: int) -> np.ndarray:
    known = checks.numeric_array("states", states).ravel().astype(float)
    if len(known) != n:
        raise InputError(f"states has {len(known):,} entries, but X has {n:,} samples")
    if not _core.are_whole(known + 1, n_states + 1):
        raise InputError(f"states must be from 0 to {n_states - 1}, or -1 where unknown")
    return np.nan_to_num(known, nan=-1).astype(np.int32)
