"""The part of a long series on which starts compete."""

import numpy as np

from markovfield.hmm._data.samples import Samples

PART = 2**14  # samples
_STRETCH = 512
_UNUSUAL = 4  # stretches


def _spread(count: int, wanted: int) -> np.ndarray:
    return np.unique(np.linspace(0, count - 1, max(wanted, 1)).astype(int))


def _with_unusual(
    rows: np.ndarray, cuts: np.ndarray, chosen: np.ndarray, usable: np.ndarray
) -> np.ndarray:
    """Adds the stretches that are least like any chosen one, where a rare state may be."""
    traits = []
    for feature in rows.T[:8]:
        is_seen = ~np.isnan(feature)
        values = np.where(is_seen, feature - feature[is_seen.argmax()], 0)
        counts = np.maximum(np.add.reduceat(is_seen, cuts, dtype=int), 1)
        traits.append(np.add.reduceat(values, cuts) / counts)
        squares = np.add.reduceat(np.square(values, out=values), cuts) / counts
        traits.append(np.sqrt(np.maximum(squares - traits[-1] ** 2, 0)))
    points = np.transpose(traits)[usable]
    points /= points.std(axis=0) + 1e-300
    distances = np.min([np.abs(points - points[i]).max(axis=1) for i in chosen], axis=0)
    for _ in range(_UNUSUAL):
        chosen = np.append(chosen, distances.argmax())
        distances = np.minimum(distances, np.abs(points - points[chosen[-1]]).max(axis=1))
    return np.unique(chosen)


def _part(samples: Samples, size: int, is_ordered: bool) -> Samples:
    starts, n = samples.starts, len(samples.rows)
    cuts = np.arange(0, n, _STRETCH)
    own_start = starts[np.searchsorted(starts, cuts, "right") - 1]
    cuts = np.unique(np.where(cuts - own_start < _STRETCH, own_start, cuts))
    is_usable = np.logical_or.reduceat(~np.isnan(samples.rows).all(axis=1), cuts)
    if is_ordered:
        owners = np.searchsorted(starts, cuts, "right")
        candidates = np.unique(owners[is_usable])
        is_usable &= np.isin(
            owners, candidates[_spread(len(candidates), len(candidates) * size // n)]
        )
    usable = np.flatnonzero(is_usable)
    chosen = _spread(len(usable), size // _STRETCH * (2 if is_ordered else 1))
    chosen = usable[_with_unusual(samples.rows, cuts, chosen, usable)]
    ends = np.r_[cuts[1:], n]
    kept = np.concatenate([np.arange(cuts[i], ends[i]) for i in chosen])
    is_first = np.diff(np.searchsorted(starts, kept, "right"), prepend=0) > 0
    if not is_ordered:
        is_first |= np.diff(kept, prepend=0) > 1
    return samples.taken(kept, np.diff(np.flatnonzero(is_first), append=len(kept)))


def _sorted(samples: Samples) -> Samples:
    """With the sequences in an order that does not depend on how they were given."""
    if samples.lengths is None or len(samples.lengths) == 1:
        return samples
    firsts = samples.starts[:-1]
    order = np.lexsort((np.add.reduceat(np.nansum(samples.rows, axis=1), firsts), samples.lengths))
    lengths = samples.lengths[order]
    moves = np.repeat(firsts[order] - (np.cumsum(lengths) - lengths), lengths)
    return samples.taken(np.arange(len(samples.rows)) + moves, lengths)


def contested_part(samples: Samples, n_states: int, is_ordered: bool) -> Samples:
    """Evenly spread stretches that hold something, in which short sequences stay whole.

    Where zeros put the states in an order, it takes fewer sequences and joins each one's stretches,
    since none can begin in the middle.
    """
    size = max(PART, 50 * n_states)
    return _sorted(samples if len(samples.rows) <= size else _part(samples, size, is_ordered))
