"""Rough guesses at each sample's state, from which a model makes its starting values."""

from functools import cached_property

import numpy as np

from markovfield import _core
from markovfield.hmm._data.samples import Samples

_WINDOWS = 3, 9, 27, 81


class Labeller:
    """`features` has a row for each sample, in which distances mean something."""

    def __init__(
        self,
        samples: Samples,
        features: np.ndarray,
        n_states: int,
        random: np.random.Generator,
        run: _core.Run,
    ) -> None:
        self.samples, self.n_states, self.random, self.run = samples, n_states, random, run
        is_seen = ~np.isnan(features)
        counts = np.maximum(is_seen.sum(axis=0), 1)
        centred = np.where(is_seen, features - np.nansum(features, axis=0) / counts, 0)
        self.points = centred / (np.sqrt((centred**2).sum(axis=0) / counts) + 1e-300)

    def first(self) -> np.ndarray:
        return self._with_known(self._clustered(self.points, tries=4))

    def varied(self, number: int) -> np.ndarray:
        kinds = (
            self._by_random_centres,
            self._by_running_mean,
            self._by_spread,
            self._by_place_in_sequence,
            self._by_random_centres,
            self._by_stretches,
        )
        return self._with_known(kinds[number % len(kinds)]())

    def rearranged(self, probabilities: np.ndarray, dropped: int, halved: int) -> np.ndarray:
        """One state gives up its samples to the next likeliest, and takes a part of another's."""
        others = probabilities.copy()
        others[:, dropped] = -1
        labels = others.argmax(axis=1)
        members = np.flatnonzero(labels == halved)
        if len(members) > 1:
            views = self.points, self.points, self._running(self.points), self._spreads
            points = views[self.random.integers(len(views))][members]
            if self.random.random() < 0.5:
                is_moved = self._clustered(points, count=2) == self.random.integers(2)
            else:
                places = points @ self.random.normal(size=points.shape[1])
                is_moved = places > np.quantile(places, self.random.choice([0.5, 0.8, 0.95]))
            labels[members[is_moved]] = dropped
        return self._with_known(labels)

    def subdivided(self, labels: np.ndarray, count: int) -> np.ndarray:
        """Label k becomes the `count` labels from k * count on."""
        parts = np.full(len(labels), -1)
        for label in range(self.n_states):
            if len(members := np.flatnonzero(labels == label)):
                parts[members] = label * count + self._clustered(self.points[members], count)
        return parts

    def _clustered(self, points: np.ndarray, count: int = 0, tries: int = 1) -> np.ndarray:
        seed = int(self.random.integers(2**63))
        order, labels = np.argsort(points[:, 0]), np.empty(len(points), int)
        # K-means learns from a part of them, which this spreads over the values.
        labels[order] = _core.kmeans_labels(
            points[order], count or self.n_states, tries, seed, self.run
        )
        return labels

    def _running(self, values: np.ndarray, window: int = 0) -> np.ndarray:
        from scipy.ndimage import uniform_filter1d

        return uniform_filter1d(values, window or self.random.choice(_WINDOWS), axis=0)

    @cached_property
    def _spreads(self) -> np.ndarray:
        return self._running(np.abs(np.diff(self.points, axis=0, append=self.points[-1:])), 9)

    def _by_random_centres(self) -> np.ndarray:
        centres = self.points[self.random.integers(len(self.points), size=self.n_states)]
        return (self.points @ centres.T - (centres**2).sum(axis=1) / 2).argmax(axis=1)

    def _by_running_mean(self) -> np.ndarray:
        return self._clustered(self._running(self.points))

    def _by_spread(self) -> np.ndarray:
        spreads = self._running(self._spreads)
        spreads = np.log(spreads.clip(0) + 0.1 * spreads.mean() + 1e-9)
        return self._clustered(
            np.hstack([spreads, self.random.random() * self._running(self.points)])
        )

    def _by_place_in_sequence(self) -> np.ndarray:
        """As in a left-to-right model."""
        starts, lengths = self.samples.starts[:-1], np.diff(self.samples.starts)
        shares = (np.arange(len(self.points)) - np.repeat(starts, lengths)) / np.repeat(
            lengths, lengths
        )
        cuts = np.cumsum(self.random.dirichlet(np.full(self.n_states, 6.0)))
        return np.searchsorted(cuts[:-1], shares)

    def _by_stretches(self) -> np.ndarray:
        """Each state is like one short stretch of the series; the rest have no label."""
        labels, length = np.full(len(self.points), -1), len(self.points) // (8 * self.n_states) + 1
        for state, first in enumerate(self.random.integers(len(labels), size=self.n_states)):
            labels[first : first + length] = state
        return labels

    def _with_known(self, labels: np.ndarray) -> np.ndarray:
        """Renamed to agree with the known states as far as they can, and then made to."""
        if (known := self.samples.known) is None:
            return labels
        from scipy.optimize import linear_sum_assignment

        both, agreement = (known >= 0) & (labels >= 0), np.zeros((self.n_states,) * 2)
        np.add.at(agreement, (labels[both], known[both]), 1)
        names = np.r_[linear_sum_assignment(agreement, maximize=True)[1], -1]
        return np.where(known >= 0, known, names[labels])


def starting_transitions(labels: np.ndarray, n_states: int, stay: float | None) -> np.ndarray:
    """With no chance of staying given, those of the labels, made less sure."""
    if stay is not None:
        return stay * np.eye(n_states) + (1 - stay) / n_states
    steps = (labels[:-1] * n_states + labels[1:])[(labels[:-1] >= 0) & (labels[1:] >= 0)]
    counts = np.bincount(steps, minlength=n_states**2).reshape(n_states, -1) + 1 / n_states
    return 0.9 * counts / counts.sum(axis=1, keepdims=True) + 0.1 / n_states
