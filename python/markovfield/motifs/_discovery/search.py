"""One run of a `MotifFinder`: the prepared sequences, and motif after motif."""

import dataclasses
from itertools import combinations
from typing import Any

import numpy as np

from markovfield import _core
from markovfield._base.errors import InputError, warn
from markovfield.motifs._data.motif import Motif, site_table
from markovfield.motifs._data.sequences import Sequences, encode
from markovfield.motifs.metrics import correlation

from . import significance

_LARGE = 20_000  # letters from which the background is Markov, and sequences can be held out
_PIECE = 500  # letters into which long sequences are cut for the search, under "any"


def _confusable(a: Motif, b: Motif) -> bool:
    return a.n_sites > 0 and b.n_sites > 0 and correlation(a, b) > 0.5


class Discovery:
    def __init__(
        self,
        model: Any,
        sequences: Sequences,
        control: Sequences | None,
        letters: str,
        seed: int,
        run: _core.Run,
    ) -> None:
        self.model, self.letters, self.run = model, letters, run
        self.random = np.random.default_rng(seed)
        self.strands = 2 if letters == "ACGT" and model.strands == "both" else 1
        self.occurrences = _core.Occurrences.__members__[model.occurrences]
        codes, self.starts = encode(sequences, letters)
        self.text = _core.Text(codes, self.starts, len(letters), self.strands)
        self._choose_pieces()
        least, most = model._widths
        self.search = _core.MotifSearch(
            least, min(most, int(np.diff(self.starts).max())), self.occurrences
        )
        if model.mask_repeats:
            # A repeat no longer than the motif may be the motif.
            self.text.mask_repeats(max(least + 4, min(most + 4, 20), 12), run)

        self.whole = np.column_stack([self.starts[:-1], self.starts[1:]])
        # Large sets have sites enough to part similar motifs without sampling.
        untangles = (
            model.method == "exclusion" and model.occurrences != "any" and len(codes) < _LARGE
        )
        self.unerased = self._text_of(self.whole) if untangles else None

        if control is None:
            source, size = self._text_of(self.pieces[: self.n_searched]), self.size
        else:
            control_codes, control_starts = encode(control, letters)
            source, size = (
                _core.Text(control_codes, control_starts, len(letters), self.strands),
                len(control_codes),
            )
        order = model.background_order
        if order is None:
            order = 0 if size < _LARGE else 2 if len(letters) <= 4 else int(size >= 25 * _LARGE)
        if len(letters) ** (order + 1) > 2**14:
            raise InputError(
                f"a background_order of {order} is too high for {len(letters)} letters"
            )
        self.background = _core.Background.estimate(source, order, run)

    def _choose_pieces(self) -> None:
        """The stretches that the search sees: each distinct sequence once, in random order."""
        lengths, least = np.diff(self.starts), self.model._widths[0]
        if lengths.max() < least:
            raise InputError(
                f"the longest sequence has {lengths.max()} letters, "
                f"fewer than the width {least}; lower it"
            )
        if short := np.count_nonzero(lengths < least):
            warn(f"{short} sequences are shorter than the width {least} and can hold no site")
        kept = self.text.distinct(self.run)
        kept = kept[lengths[kept] >= least]
        if repeats := len(lengths) - short - len(kept):
            warn(f"{repeats} sequences are duplicates; they get sites, but add no significance")
        if len(kept) < 3 and self.model.occurrences != "any":
            warn(
                f'"{self.model.occurrences}" allows one site a sequence, and that is too few here; '
                'try occurrences="any" (--occurrences any)'
            )
        firsts, ends = self.starts[kept], self.starts[kept + 1]
        if self.model.occurrences == "any":
            counts = np.maximum(lengths[kept] // _PIECE, 1)
            index = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
            firsts, ends = np.repeat(firsts, counts) + _PIECE * index, np.repeat(ends, counts)
            ends = np.where(index + 1 < np.repeat(counts, counts), firsts + _PIECE, ends)
        self.pieces = np.column_stack([firsts, ends])[self.random.permutation(len(firsts))]
        self.size = int((ends - firsts).sum())
        self.n_held = (
            min(len(firsts) // 4, 2500) if self.size >= _LARGE and len(firsts) >= 100 else 0
        )
        enough = max(2**21, self.size // 4) + self.size * self.n_held // len(firsts)
        self.n_searched = int(np.searchsorted(np.cumsum(np.diff(self.pieces)), enough)) + 1

    def _seed(self) -> int:
        return int(self.random.integers(2**63))

    def _text_of(self, pieces: np.ndarray) -> _core.Text:
        return self.text.pieces(pieces[:, 0], pieces[:, 1])

    def _prepared(self, text: _core.Text) -> _core.Sequences:
        return _core.Sequences(text, self.background, self.run)

    def _exclusion(self, sequences: _core.Sequences) -> _core.Exclusion:
        negligible = 2e-3 if self.size >= _LARGE and self.model.tol > 0 else 1e-8
        return _core.Exclusion(sequences, self.occurrences, negligible, self.run)

    def _paper_fit(self, pieces: np.ndarray, found: dict[str, Any]) -> dict[str, Any]:
        """The paper's method on some of the sequences, at the width that the search found."""
        model, width, run = self.model, len(found["matrix"]), self.run
        plain = _core.Sequences(
            self._text_of(pieces), _core.Background(self.background.frequencies), run
        )
        if model.method == "gibbs":
            return plain.sample_sites(width, min(model.max_iter, 100), self._seed(), run)
        start = (
            found["matrix"]
            if model.start == "seeds"
            else plain.medoid_start(width, self._seed(), run)
        )
        beta = model.beta if model.method == "mrf" else 0
        return plain.fit_window_mixture(start, beta, model.max_iter, 1000 * model.tol, run)

    def _p_value(
        self, training: _core.Sequences, motif: _core.MotifModel, evidence: float
    ) -> float:
        word = 1 if len(self.letters) > 4 else 2 + (self.size >= _LARGE)
        if not self.n_held:
            nulls = training.null_evidence(
                self.search, significance.N_SHUFFLES, word, self._seed(), self.run
            )
            return significance.against_shuffles(evidence, nulls)
        held = self._text_of(self.pieces[: self.n_held])
        texts = held, held.shuffled(word, self._seed(), self.run)
        real, shuffled = (
            self._exclusion(self._prepared(text)).log_likelihoods(motif) for text in texts
        )
        return significance.held_out(real, shuffled)

    def untangled(self, motifs: list[Motif]) -> list[Motif]:
        """Similar motifs that were found in turn, with their sites shared out afresh."""
        for pair in combinations(range(len(motifs)), 2):
            two = [motifs[i] for i in pair]
            if (
                self.unerased is None
                or max(m.p_value or 0 for m in two) > 0.05
                or not _confusable(*two)
            ):
                continue
            text = self.unerased.pieces(self.whole[:, 0], self.whole[:, 1])
            for other in (m for i, m in enumerate(motifs) if i not in pair):
                text.mask_sites(other.sites["sequence"], other.sites["start"], other.width)
            rows = [
                np.column_stack(
                    [s["sequence"], s["start"], s["strand"] == "-", s["score"], np.ones(len(s))]
                )
                for s in (m.sites for m in two)
            ]
            placements = self._prepared(text).untangle(
                rows, [m.width for m in two], self._seed(), self.run
            )
            for i, (sites, counts) in zip(pair, placements, strict=True):
                matrix = counts + 0.1 * motifs[i].background
                motifs[i] = dataclasses.replace(motifs[i], matrix=matrix, sites=site_table(sites))
        return motifs

    def next_motif(self, name: str) -> Motif | None:
        """The best motif that is left, whose sites are then masked; None if no window is open."""
        training = self._prepared(
            self._text_of(self.pieces[self.n_held : max(self.n_searched, self.n_held + 1)])
        )
        if (found := training.search(self.search, self.run)) is None:
            return None
        frequencies = np.array(self.background.frequencies)
        if self.model.method == "exclusion":
            motif = _core.MotifModel(found["matrix"], found["rate"])
            p_value = self._p_value(training, motif, found["evidence"])
            del training
            everything = distinct = self._exclusion(self._prepared(self.text))
            if self.size < self.starts[-1]:
                distinct = self._exclusion(self._prepared(self._text_of(self.pieces)))
            fit = distinct.iterate(motif, self.model.max_iter, self.model.tol)
            rows = everything.sites(_core.MotifModel(fit["matrix"], fit["rate"]))
            matrix = fit["counts"] + 0.1 * frequencies
        else:
            fit = self._paper_fit(self.whole, found)
            rows, matrix = fit["sites"], fit["matrix"]
            tested = self._paper_fit(self.pieces[self.n_held :], found) if self.n_held else fit
            motif = _core.MotifModel(0.99 * tested["matrix"] + 0.01 * frequencies, found["rate"])
            p_value = self._p_value(
                training, motif, self._exclusion(training).iterate(motif, 1, 0)["evidence"]
            )
        self.text.mask_sites(rows[:, 0], rows[:, 1], len(matrix))
        if 2 * rows[:, 2].sum() > len(rows):  # face the way that most sites do
            matrix, rows[:, 2] = matrix[::-1, ::-1], 1 - rows[:, 2]
        return Motif(
            matrix,
            self.letters,
            frequencies,
            self.model.strands,
            name,
            site_table(rows),
            p_value=p_value,
            trace=fit["trace"],
            converged=fit["converged"],
        )
