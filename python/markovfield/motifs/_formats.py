"""The files that other motif tools read: minimal MEME, JASPAR, HOMER, and sites as TSV and BED."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._errors import InputError, reading
from .._files import PathLike, table_text
from .._text import read_text
from ._motif import Motif
from ._sequences import ALPHABETS

_REGION = re.compile(r"(?:.*::)?(.+):([\d,]+)-([\d,]+)(?:\(([-+.]?)\))?")


def _rows(matrix: np.ndarray, separator: str = " ") -> list[str]:
    return [separator.join(f"{value:.6f}" for value in row) for row in matrix]


def meme_text(motifs: Sequence[Motif]) -> str:
    first = motifs[0] if motifs else Motif(np.ones((1, 4)))
    letters, lines = first.alphabet, ["MEME version 4", ""]
    if letters in ALPHABETS.values():
        lines += [f"ALPHABET= {letters}", ""]
    else:
        # The suite orders a custom alphabet itself: letters, then digits, then symbols.
        letters = "".join(sorted(letters, key=lambda c: (not c.isalpha(), not c.isdigit(), c)))
        lines += ['ALPHABET "custom"', *letters, "END ALPHABET", ""]
    order = [first.alphabet.index(letter) for letter in letters]
    if letters == "ACGT":
        lines += ["strands: + -" if first.strands == "both" else "strands: +", ""]
    shares = " ".join(f"{c} {p:.6f}" for c, p in zip(letters, first.background[order], strict=True))
    lines += ["Background letter frequencies", shares, ""]
    for motif in motifs:
        lines += [
            f"MOTIF {motif.name} {motif.consensus}",
            f"letter-probability matrix: alength= {len(letters)} w= {motif.width} "
            f"nsites= {max(motif.n_sites, 1)} E= {motif.p_value or 0:.2e}",
            *_rows(motif.matrix[:, order]),
            "",
        ]
    return "\n".join(lines)


def _check_nucleotides(motifs: Sequence[Motif], kind: str) -> None:
    if any(motif.alphabet not in ("ACGT", "ACGU") for motif in motifs):
        raise InputError(f"the {kind} format holds only nucleotide motifs; use the MEME format")


def jaspar_text(motifs: Sequence[Motif]) -> str:
    _check_nucleotides(motifs, "JASPAR")
    lines = []
    for motif in motifs:
        counts = _rows(motif.matrix.T * max(motif.n_sites, 1))
        lines += [f">{motif.name} {motif.consensus}", *map("{} [ {} ]".format, "ACGT", counts)]
    return "".join(f"{line}\n" for line in lines)


def homer_text(motifs: Sequence[Motif]) -> str:
    _check_nucleotides(motifs, "HOMER")
    lines = []
    for motif in motifs:
        # HOMER scores in nats against equal frequencies, with no probability under 0.001.
        floored = Motif(0.996 * motif.matrix + 0.001)
        best = np.log(4 * floored.matrix.max(axis=1)).sum()
        threshold = min(floored._threshold(1e-4)[0] * math.log(2), best - 0.01)
        log_p = math.log(motif.p_value or 1)
        header = f">{floored.consensus}\t{motif.name}\t{threshold:.4f}\t{log_p:.4f}"
        lines += [header, *_rows(floored.matrix, "\t")]
    return "".join(f"{line}\n" for line in lines)


def _sites(motifs: Sequence[Motif]) -> Iterator[tuple[Any, ...]]:
    return ((motif, *site) for motif in motifs for site in motif.sites.tolist())


def sites_text(motifs: Sequence[Motif], names: Sequence[str]) -> str:
    rows = (
        (motif.name, index, names[index], start, start + motif.width, strand, round(score, 3))
        for motif, index, start, strand, score in _sites(motifs)
    )
    return table_text(["motif", "sequence", "name", "start", "end", "strand", "score"], rows, "\t")


def _place(name: str, index: int, length: int) -> tuple[str, int, bool]:
    """The chromosome, the 0-based start of the sequence on it, and whether it reads backward."""
    if region := _REGION.fullmatch(name):
        low, high = (int(number.replace(",", "") or 0) for number in region.group(2, 3))
        # bedtools counts from 0 and samtools from 1; the length tells them apart.
        return region[1], low - (high - low + 1 == length and low > 0), region[4] == "-"
    return name or f"sequence_{index + 1}", 0, False


def bed_text(motifs: Sequence[Motif], names: Sequence[str], lengths: np.ndarray) -> str:
    lines = []
    for motif, index, start, strand, score in _sites(motifs):
        chromosome, origin, backward = _place(names[index], index, lengths[index])
        if backward:
            start, strand = lengths[index] - start - motif.width, "+" if strand == "-" else "-"
        chromosome = re.sub(r"\s|^[-=+@#]", "_", chromosome)
        fields = (
            chromosome,
            origin + start,
            origin + start + motif.width,
            motif.name,
            min(max(round(10 * score), 0), 1000),
            strand,
        )
        lines.append("\t".join(map(str, fields)) + "\n")
    return "".join(lines)


def _meme_header(header: str) -> tuple[str | None, dict[str, float], str]:
    letters = None
    if standard := re.search(r"(?m)^\s*ALPHABET\s*=\s*(\S+)", header):
        letters = standard[1].upper()
    elif custom := re.search(r"(?ms)^\s*ALPHABET\b[^\n]*\n(.*?)^\s*(END ALPHABET|\*{5})", header):
        # Core symbols stand alone or as "A ~ T"; lines with "=" are ambiguous symbols.
        lines = [re.sub(r'"[^"]*"', "", line) for line in custom[1].splitlines()]
        symbols = {
            part.split()[0]
            for line in lines
            if "=" not in line[1:]
            for part in line.split("~")
            if part.strip()
        }
        letters = "".join(sorted(symbols, key=lambda c: (not c.isalpha(), not c.isdigit(), c)))
    shares = re.search(r"Background letter frequencies[^\n]*\n((?:\s*\S[ \t]+[\d.eE+-]+)+)", header)
    words = shares[1].split() if shares else []
    strands = re.search(r"strands:([^\n]*)", header)
    both = not strands or "-" in strands[1]
    return (
        letters,
        dict(zip(words[::2], map(float, words[1::2]), strict=True)),
        "both" if both else "given",
    )


def _meme_motif(entry: str, letters: str | None, shares: dict[str, float], strands: str) -> Motif:
    name = entry.split()[0]
    if not (
        block := re.search(
            r"letter-probability matrix:?([^\n]*)\n((?:\s*[\d.][\d.eE+\- \t]*(?:\n|$))+)", entry
        )
    ):
        raise InputError(f"motif {name} has no letter-probability matrix")
    notes = dict(re.findall(r"(\w+)\s*=\s*(\S+)", block[1]))
    rows = [line.split() for line in block[2].splitlines() if line.strip()]
    if len(set(map(len, rows))) > 1 or len(rows) != int(notes.get("w", len(rows))):
        raise InputError(f"the matrix of motif {name} is incomplete")
    letters = letters or ALPHABETS["dna" if len(rows[0]) == 4 else "protein"]
    background = (
        [max(shares[letter], 1e-6) for letter in letters] if shares.keys() >= set(letters) else None
    )
    return Motif(
        np.array(rows, float),
        letters,
        background,
        strands,
        name,
        n_sites=round(float(notes.get("nsites", 20))),
    )


def read_meme(path: PathLike) -> list[Motif]:
    """Read motifs in the minimal MEME format.

    Parameters
    ----------
    path : str or path-like

    Returns
    -------
    list of Motif
        With no sites and no p-value: the format's E is not one in general.
    """
    header, *entries = re.split(r"(?m)^[ \t]*MOTIF[ \t]+", read_text(path))
    if "MEME version" not in header:
        raise InputError(f'{path} is not in MEME format: it has no "MEME version" line')
    with reading(path, "MEME motifs"):
        settings = _meme_header(header)
        return [_meme_motif(entry, *settings) for entry in entries]
