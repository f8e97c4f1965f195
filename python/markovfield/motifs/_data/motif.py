"""One motif, and scanning for it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike

from markovfield import _core
from markovfield._base import checks
from markovfield._base.errors import InputError
from markovfield._base.figures import axes
from markovfield._base.result import Result, counted, settle
from markovfield._base.run import Progress, running
from markovfield._base.storage import storable

from .sequences import ALPHABETS, SequencesLike, as_sequences, check_alphabet, encode

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SITE = [("sequence", "i8"), ("start", "i8"), ("strand", "U1"), ("score", "f8")]
_STEPS_PER_BIT = 128  # a power of two, so that sums of scores are exact in float32


def site_table(sites: _core.Sites, dtype: DTypeLike = SITE) -> np.ndarray:
    """The core's sites as a structured array, in order of position."""
    sequence, start, strand = sites.sequence, sites.start, sites.strand
    order = np.argsort(sequence << 32 | start << 1 | strand, kind="stable")
    table = np.zeros(len(order), dtype)
    table["sequence"] = sequence[order]
    table["start"] = start[order]
    table["strand"] = np.where(strand[order], "-", "+")
    table["score"] = sites.score[order]
    return table


def core_sites(table: np.ndarray) -> _core.Sites:
    return _core.Sites(table["sequence"], table["start"], table["strand"] == "-", table["score"])


def _tail_probabilities(steps: np.ndarray, background: np.ndarray) -> np.ndarray:
    """Entry i is the chance that a random window scores at least i steps above the lowest score."""
    chances = np.ones(1)
    for column in steps - steps.min(axis=1, keepdims=True):
        wider = np.zeros(len(chances) + column.max())
        for shift, probability in zip(column, background, strict=True):
            wider[shift : shift + len(chances)] += probability * chances
        chances = wider
    return np.minimum(np.cumsum(chances[::-1])[::-1], 1)


@storable("motifs.Motif")
@dataclass(frozen=True, eq=False, repr=False)
class Motif(Result):
    """A position weight matrix. `MotifFinder` and `read_meme` make them, and so can you.

    Parameters
    ----------
    matrix : array_like
        (width, letters): counts or probabilities. Rows are scaled to sum to 1.
    alphabet : str
        The letters, in the order of the columns.
    background : array_like, optional
        The letters' frequencies; by default equal.
    strands : {"both", "given"}
        Those that `scan` searches. Only DNA has both.
    name : str
    sites : structured ndarray
        Where it was found: `sequence` (index), `start` (from 0, counted on the given strand),
        `strand` ("+" or "-") and `score` (bits, against the background).
    n_sites : int, optional
        By default, the number of `sites`.
    p_value : float or None
        The chance of so strong a motif in shuffled sequences, allowing for the search.
    trace : ndarray
        The objective at each iteration of the final fit.
    converged : bool
    """

    matrix: np.ndarray
    alphabet: str = "ACGT"
    background: Any = None
    strands: str = "both"
    name: str = "motif"
    sites: np.ndarray = field(default_factory=lambda: np.zeros(0, SITE))
    n_sites: Any = None
    p_value: float | None = None
    trace: np.ndarray = field(default_factory=lambda: np.zeros(0))
    converged: bool = True

    def __post_init__(self) -> None:
        check_alphabet(self.alphabet)
        checks.choice("strands", self.strands, ("both", "given"))
        letters = ALPHABETS.get(self.alphabet, self.alphabet.upper())
        matrix = checks.finite_array("matrix", self.matrix)
        shares = (
            np.ones(len(letters))
            if self.background is None
            else checks.finite_array("background", self.background)
        )
        if matrix.shape[1:] != (len(letters),) or not 0 < len(matrix) <= _core.MAX_WIDTH:
            raise InputError(
                f"matrix must have 1 to {_core.MAX_WIDTH} rows and a column for each of "
                f"{letters}, not shape {matrix.shape}"
            )
        if shares.shape != (len(letters),) or (shares <= 0).any() or shares.max() > 1e100:
            raise InputError(f"background must be {len(letters)} positive frequencies")
        if (matrix < 0).any() or not matrix.any(axis=1).all() or matrix.max() > 1e100:
            raise InputError("each row of the matrix needs a positive entry, and none negative")
        settle(
            self,
            matrix=_normalised(matrix),
            alphabet=letters,
            background=_normalised(shares),
            strands=self.strands if letters == "ACGT" else "given",
            n_sites=len(self.sites)
            if self.n_sites is None
            else checks.integer("n_sites", self.n_sites, 0),
        )
        super().__post_init__()

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.matrix)

    @property
    def consensus(self) -> str:
        """The most frequent letter of each column."""
        return "".join(self.alphabet[i] for i in self.matrix.argmax(axis=1))

    def _steps(self) -> np.ndarray:
        """Log odds, with a tenth of a percent of background so that no letter is impossible."""
        odds = 0.999 * self.matrix / np.maximum(self.background, 1e-4) + 0.001
        return np.rint(_STEPS_PER_BIT * np.log2(odds)).astype(int)

    def _threshold(self, p_value: float) -> tuple[float, np.ndarray, int]:
        """In bits, just under the least score that is so rare; the tail; and the lowest step."""
        steps = self._steps()
        tail, lowest = _tail_probabilities(steps, self.background), int(steps.min(axis=1).sum())
        return (lowest + np.count_nonzero(tail > p_value) - 0.5) / _STEPS_PER_BIT, tail, lowest

    def scan(
        self,
        sequences: SequencesLike,
        p_value: float = 1e-4,
        *,
        threads: int | None = None,
        progress: Progress = None,
    ) -> np.ndarray:
        """Find every window that matches better than chance; windows may overlap.

        Parameters
        ----------
        sequences : Sequences or iterable of str
        p_value : float
            The largest probability that a window of independent background letters scores as well.
            A motif of 6 letters or fewer never reaches the default.
        threads, progress
            As for `MotifFinder.fit`.

        Returns
        -------
        structured ndarray
            The fields of `sites`, and `p_value`.
        """
        threshold, tail, lowest = self._threshold(checks.number("p_value", p_value, 0, 1))
        codes, starts = encode(as_sequences(sequences), self.alphabet)
        checks.memory(300 * p_value * len(codes), "this scan", "lower p_value")
        strands = 2 if self.strands == "both" else 1
        with running(threads, progress, "Scan") as run:
            text = _core.Text(codes, starts, len(self.alphabet), strands)
            corpus = _core.Corpus(text, _core.Background(self.background.tolist()), run)
            hits = corpus.scan(self._steps() / _STEPS_PER_BIT, threshold, run)
        sites = site_table(hits, [*SITE, ("p_value", "f8")])
        sites["p_value"] = tail[np.rint(sites["score"] * _STEPS_PER_BIT).astype(int) - lowest]
        return sites

    def summary(self) -> str:
        """Give the consensus, the number of sites and the p-value."""
        significance = "" if self.p_value is None else f", p = {self.p_value:.2g}"
        return f"{self.name}: {self.consensus}, {counted(self.n_sites, 'site')}{significance}"

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the sequence logo, on `ax` or a new figure, and return the axes."""
        import logomaker
        import pandas

        ax = axes(ax, 1.2 + 0.33 * self.width, 2.2)
        most = np.log2(len(self.alphabet))
        bits = most + (self.matrix * np.log2(np.maximum(self.matrix, 1e-300))).sum(
            axis=1, keepdims=True
        )
        heights = pandas.DataFrame(
            self.matrix * bits, range(1, self.width + 1), list(self.alphabet)
        )
        if self.alphabet == ALPHABETS["protein"]:
            colours: str | dict[str, str] = "chemistry"
        elif self.alphabet in ALPHABETS.values():
            colours = "classic"
        else:
            colours = {letter: f"C{i % 10}" for i, letter in enumerate(self.alphabet)}
        logomaker.Logo(heights.where(heights > 0.005, 0), color_scheme=colours, ax=ax)
        ax.set(ylim=(0, most), ylabel="bits", xticks=range(1, self.width + 1, 1 + self.width // 21))
        ax.spines[["top", "right"]].set_visible(False)
        return ax


def _normalised(values: np.ndarray) -> np.ndarray:
    """Rows that already sum to 1 keep their bits."""
    sums = values.sum(axis=-1, keepdims=True)
    return values / np.where(np.abs(sums - 1) < 1e-12, 1, sums)
