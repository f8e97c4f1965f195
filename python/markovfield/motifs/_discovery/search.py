"""One run of a `MotifFinder`: the prepared sequences, and motif after motif."""

import dataclasses
from itertools import combinations
from typing import NamedTuple

import numpy as np

from markovfield import _core
from markovfield._base.errors import InputError, warn
from markovfield._base.mcmc import monte_carlo_p
from markovfield.motifs._data.motif import Motif, core_sites, site_table
from markovfield.motifs._data.sequences import Sequences, encode
from markovfield.motifs.metrics import correlation

from . import significance
from .settings import FinderSettings

_LARGE = 20_000  # letters from which the background is Markov, and sequences can be held out
_PIECE = 500  # letters into which long sequences are cut for the search, under "any"
_HELD_OUT_SHARE = 0.25
_BEYOND_DOUBT = 1e-20
_MANY_SITES = 50


class _Search(NamedTuple):
    corpus: _core.Corpus
    found: _core.MotifFit
    tested: _core.MotifModel  # the paper's fit, under one of its methods
    evidence: float  # for that
    paper_fit: _core.PaperFit | None = None  # if it was made on all the sequences


class _Choice(NamedTuple):
    motif: _core.MotifModel
    p_value: float
    paper_fit: _core.PaperFit | None = None


def _confusable(a: Motif, b: Motif) -> bool:
    return a.n_sites > 0 and b.n_sites > 0 and correlation(a, b) > 0.5


def _background_order(size: int, letters: str) -> int:
    if size < _LARGE:
        return 0
    if len(letters) <= 4:
        return 2
    return 1 if size >= 25 * _LARGE else 0


class Discovery:
    def __init__(
        self,
        model: FinderSettings,
        sequences: Sequences,
        control: Sequences | None,
        letters: str,
        seed: int,
        run: _core.Run,
    ) -> None:
        self.model = model
        self.letters = letters
        self.run = run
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
        self.unique = self._without_overlaps()
        # Large sets have sites enough to part similar motifs without sampling.
        untangles = (
            model.method == "exclusion" and model.occurrences != "any" and len(codes) < _LARGE
        )
        self.unerased = self._text_of(self.whole) if untangles else None

        if control is None:
            source, size = self.unique.pieces(*self.pieces[: self.n_searched].T), self.size
        else:
            control_codes, control_starts = encode(control, letters)
            source = _core.Text(control_codes, control_starts, len(letters), self.strands)
            size = len(control_codes)
        order = model.background_order
        if order is None:
            order = _background_order(size, letters)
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

    def _without_overlaps(self) -> _core.Text:
        """The text that is searched and tested, in which a stretch that sequences share by
        overlapping stands only once."""
        text, pieces = self._text_of(self.whole), self.pieces[: self.n_searched]
        longest = max(self.model._widths[1] + 20, 50)
        masked = text.mask_overlaps(pieces[:, 0], pieces[:, 1], longest, self.run)
        if np.diff(pieces).sum() - masked < self.model._widths[0]:
            return self._text_of(self.whole)  # one long repeat, which overlaps only itself
        if (share := masked / np.diff(pieces).sum()) > 0.05:
            warn(
                f"{share:.0%} of the letters repeat other sequences, as overlapping copies do; "
                "they get sites, but add no significance"
            )
        return text

    def _seed(self) -> int:
        return int(self.random.integers(2**63))

    def _text_of(self, pieces: np.ndarray) -> _core.Text:
        return self.text.pieces(pieces[:, 0], pieces[:, 1])

    def _corpus(self, text: _core.Text) -> _core.Corpus:
        return _core.Corpus(text, self.background, self.run)

    def _exclusion(self, corpus: _core.Corpus) -> _core.Exclusion:
        negligible = 2e-3 if self.size >= _LARGE and self.model.tol > 0 else 1e-8
        return _core.Exclusion(corpus, self.occurrences, negligible, self.run)

    def _paper_fit(self, pieces: np.ndarray, found: _core.MotifModel) -> _core.PaperFit:
        """The paper's method on some of the sequences, at the width that the search found."""
        model, run = self.model, self.run
        width = len(found.matrix)
        plain = _core.Corpus(
            self._text_of(pieces), _core.Background(self.background.frequencies), run
        )
        if model.method == "gibbs":
            return plain.sample_sites(width, min(model.max_iter, 100), self._seed(), run)
        if model.start == "seeds":
            start = found.matrix
        else:
            start = plain.medoid_start(width, self._seed(), run)
        beta = model.beta if model.method == "mrf" else 0
        return plain.fit_window_mixture(start, beta, model.max_iter, 1000 * model.tol, run)

    def _search(self, first: int) -> _Search | None:
        """On the pieces from `first` on; None if no window is open."""
        pieces = self.pieces[first : max(self.n_searched, first + 1)]
        corpus = self._corpus(self.unique.pieces(*pieces.T))
        if (found := corpus.search(self.search, self.run)) is None:
            return None
        if self.model.method == "exclusion":
            return _Search(corpus, found, found.motif, found.evidence)
        fit = self._paper_fit(self.pieces[first:] if first else self.whole, found.motif)
        smoothed = 0.99 * fit.matrix + 0.01 * np.array(self.background.frequencies)
        tested = _core.MotifModel(smoothed, found.motif.rate)
        evidence = self._exclusion(corpus).iterate(tested, 1, 0).evidence
        return _Search(corpus, found, tested, evidence, None if first else fit)

    @property
    def _kept_word(self) -> int:
        """The length of the words whose counts a shuffle keeps."""
        if len(self.letters) > 4:
            return 1
        return 3 if self.size >= _LARGE else 2

    def _p_held_out(self, motif: _core.MotifModel) -> float:
        held = self.unique.pieces(*self.pieces[: self.n_held].T)

        def scores(text: _core.Text) -> np.ndarray:
            return self._exclusion(self._corpus(text)).log_likelihoods(motif)

        def shuffled_scores(count: int) -> list[np.ndarray]:
            seeds = [self._seed() for _ in range(count)]
            return [scores(held.shuffled(self._kept_word, seed, self.run)) for seed in seeds]

        # One shuffle settles a common motif, for a small part of the cost.
        real, shuffled = scores(held), shuffled_scores(1)
        p_value = significance.paired(real, shuffled[0])
        if p_value >= _BEYOND_DOUBT / 8:
            letters = np.diff(self.pieces[: self.n_held]).sum()
            shuffled += shuffled_scores(int(np.clip(2**19 // letters, 7, 49)) - 1)
        return 2 * min(p_value, significance.held_out(real, shuffled))

    def _p_of_search(self, search: _Search) -> float:
        def nulls(count: int) -> list[float]:
            word, seed = self._kept_word, self._seed()
            return search.corpus.null_evidence(self.search, count, word, seed, self.run)

        first = nulls(significance.N_FIRST_SHUFFLES) if self.n_held else []
        if first and max(first) >= search.evidence:
            return monte_carlo_p(search.evidence, np.array(first))
        rest = nulls(significance.N_SHUFFLES - len(first))
        return significance.against_shuffles(search.evidence, np.array(first + rest))

    def _needs_whole_test(self, whole: _Search) -> bool:
        """It takes 12 searches. Held-out sequences judge many sites well, and a Bayes factor under
        1 could hardly pass."""
        return self.size < 2 * _LARGE or (whole.found.sites < _MANY_SITES and whole.evidence > 0)

    def _best_motif(self) -> _Choice | None:
        """A few sites cannot spare a share to hold out, so unless that test is decisive, all the
        sequences are searched, and may be tested as a small set's are."""
        results = []
        if self.n_held and (part := self._search(self.n_held)):
            # Bonferroni's rule: each test has a share of the error rate.
            p_value = self._p_held_out(part.tested) / _HELD_OUT_SHARE
            if p_value < _BEYOND_DOUBT or (p_value < 1e-3 and part.found.sites >= _MANY_SITES):
                return _Choice(part.found.motif, p_value)
            results.append(_Choice(part.found.motif, min(p_value, 1)))
            del part
        whole = self._search(0)
        if whole and (not results or self._needs_whole_test(whole)):
            p_value = self._p_of_search(whole) / (1 - _HELD_OUT_SHARE)
            results.insert(0, _Choice(whole.found.motif, min(p_value, 1), whole.paper_fit))
        return min(results, key=lambda choice: choice.p_value, default=None)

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
                text.mask_sites(core_sites(other.sites), other.width)
            before = [_core.Placement(core_sites(m.sites), m.width) for m in two]
            after = self._corpus(text).untangle(before, self._seed(), self.run)
            for i, placement in zip(pair, after, strict=True):
                matrix = placement.counts + 0.1 * motifs[i].background
                sites = site_table(placement.sites)
                motifs[i] = dataclasses.replace(motifs[i], matrix=matrix, sites=sites)
        return motifs

    def next_motif(self, name: str) -> Motif | None:
        """The best motif that is left, whose sites are then masked; None if no window is open."""
        if (best := self._best_motif()) is None:
            return None
        found, p_value, paper_fit = best
        frequencies = np.array(self.background.frequencies)
        fit: _core.MotifFit | _core.PaperFit
        if self.model.method == "exclusion":
            everything = distinct = self._exclusion(self._corpus(self.text))
            if self.size < self.starts[-1]:
                distinct = self._exclusion(self._corpus(self._text_of(self.pieces)))
            fit = distinct.iterate(found, self.model.max_iter, self.model.tol)
            sites = everything.sites(fit.motif)
            matrix = fit.counts + 0.1 * frequencies
        else:
            fit = paper_fit or self._paper_fit(self.whole, found)
            sites, matrix = fit.sites, fit.matrix
        for text in self.text, self.unique:
            text.mask_sites(sites, len(matrix))
        if 2 * sites.strand.sum() > len(sites.strand):  # face the way that most sites do
            matrix = matrix[::-1, ::-1]
            sites = _core.Sites(sites.sequence, sites.start, 1 - sites.strand, sites.score)
        return Motif(
            matrix,
            self.letters,
            frequencies,
            self.model.strands,
            name,
            site_table(sites),
            p_value=p_value,
            trace=fit.trace,
            converged=fit.converged,
        )
