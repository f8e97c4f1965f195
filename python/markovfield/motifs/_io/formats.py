"""The files that other motif tools read: minimal MEME, JASPAR, HOMER, and sites as TSV and BED."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import count

import numpy as np

from markovfield._base.errors import InputError, reading, warn
from markovfield._base.files import PathLike
from markovfield._base.provenance import traced
from markovfield._formats.tables.writing import table_text
from markovfield._formats.text import read_text
from markovfield.motifs._data.motif import Motif
from markovfield.motifs._data.sequences import ALPHABETS

_REGION = re.compile(r"(?:.*::)?(.+):([\d,]+)-([\d,]+)(?:\(([-+.]?)\))?")
_MEME_SITES = 20  # what the format assumes when the number is not known


def _rows(matrix: np.ndarray, separator: str = " ") -> list[str]:
    return [separator.join(f"{value:.6f}" for value in row) for row in matrix]


def _in_meme_order(symbols: Iterable[str]) -> str:
    """The suite orders a custom alphabet itself: letters, then digits, then symbols."""
    return "".join(sorted(symbols, key=lambda c: (not c.isalpha(), not c.isdigit(), c)))


def _word(name: str) -> str:
    """A name as a field of MEME or BED: printable ASCII with no spaces, and not too long."""
    return re.sub(r"[^!-~]", "_", name)[:255]


def _identifiers(motifs: Sequence[Motif]) -> list[str]:
    """MEME needs each to be unique, and to hold no equals sign."""
    names = [_word(motif.name or "motif").replace("=", "_") for motif in motifs]
    for i, name in enumerate(names):
        if name in names[:i]:
            names[i] = next(new for n in count(2) if (new := f"{name}_{n}") not in names)
    return names


def meme_text(motifs: Sequence[Motif]) -> str:
    first = motifs[0] if motifs else Motif(np.ones((1, 4)))
    letters, lines = first.alphabet, ["MEME version 4", ""]
    if letters in ALPHABETS.values():
        lines += [f"ALPHABET= {letters}", ""]
    else:
        letters = _in_meme_order(letters)
        if foreign := re.sub(r"[A-Z0-9*.-]", "", letters):
            warn(f"the MEME Suite does not read the symbols {foreign}; use letters or digits")
        lines += ['ALPHABET "custom"', *letters, "END ALPHABET", ""]
    order = [first.alphabet.index(letter) for letter in letters]
    if letters == "ACGT":
        lines += ["strands: + -" if first.strands == "both" else "strands: +", ""]
    shares = " ".join(f"{c} {p:.6f}" for c, p in zip(letters, first.background[order], strict=True))
    lines += ["Background letter frequencies", shares, ""]
    for motif, name in zip(motifs, _identifiers(motifs), strict=True):
        lines += [
            f"MOTIF {name} {motif.consensus}",
            f"letter-probability matrix: alength= {len(letters)} w= {motif.width} "
            f"nsites= {motif.n_sites or _MEME_SITES} E= {motif.p_value or 0:.2e}",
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


def _sites(motifs: Sequence[Motif]) -> Iterator[tuple[Motif, int, int, str, float]]:
    for motif in motifs:
        for index, start, strand, score in motif.sites.tolist():
            yield motif, index, start, strand, score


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
        if (origin := high - length) in (low, max(low - 1, 0)):
            return region[1], origin, region[4] == "-"
    return name or f"sequence_{index + 1}", 0, False


def bed_text(motifs: Sequence[Motif], names: Sequence[str], lengths: np.ndarray) -> str:
    lines = []
    for motif, index, start, strand, score in _sites(motifs):
        chromosome, origin, backward = _place(names[index], index, lengths[index])
        if backward:
            start, strand = lengths[index] - start - motif.width, "+" if strand == "-" else "-"
        chromosome = re.sub(r"^[-=+@#]", "_", _word(chromosome))
        fields = (
            chromosome,
            origin + start,
            origin + start + motif.width,
            _word(motif.name or "motif"),
            min(max(round(10 * score), 0), 1000),
            "." if motif.alphabet == ALPHABETS["protein"] else strand,
        )
        lines.append("\t".join(map(str, fields)) + "\n")
    return "".join(lines)


def _meme_letters(header: str, listed: str) -> str:
    """The alphabet in the order of the columns; `listed` are the letters of the background."""
    if standard := re.search(r"(?m)^\s*ALPHABET\s*=\s*(\S+)", header):
        return standard[1]
    # MEME's own output has lines of stars around the definition.
    block = r"(?ms)^\s*ALPHABET\b[^\n]*\n(?:\*{5,}\n)?(.*?)^\s*(?:END ALPHABET|\*{5})"
    if not (custom := re.search(block, header)):
        return listed
    lines = re.sub(r'"(?:\\.|[^"\\\n])*"|#.*', "", custom[1]).splitlines()  # names and comments
    # Core symbols stand alone or as "A ~ T"; lines with "=" are ambiguous symbols.
    symbols = {
        part.split()[0]
        for line in lines
        if "=" not in line[1:]
        for part in line.split("~")
        if part.strip()
    }
    # Only the background can show a symbol that the definition takes for syntax.
    return _in_meme_order(symbols | (set(listed) & set("#~")))


def _meme_header(header: str) -> tuple[str, list[float] | None, str]:
    found = re.search(r"Background letter frequencies[^\n]*\n((?:\s*\S[ \t]+[\d.eE+-]+)+)", header)
    words = found[1].split() if found else []
    listed = "".join(words[::2])
    letters = _meme_letters(header, listed).upper()
    shares = dict(zip(listed.upper(), map(float, words[1::2]), strict=True))
    if {letters, listed.upper()} == {"ACGT", "ACGU"}:  # RNA motifs often have a DNA background
        shares = dict(zip(letters, shares.values(), strict=True))
    background = [max(shares[letter], 1e-6) for letter in letters if letter in shares]
    if shares and len(background) < len(letters):
        warn(f"the background lacks some of the letters {letters}; equal frequencies are used")
        background = []
    strands = re.search(r"strands:([^\n]*)", header)
    return letters, background or None, "both" if not strands or "-" in strands[1] else "given"


def _meme_motif(entry: str, letters: str, background: list[float] | None, strands: str) -> Motif:
    name = entry.split()[0]
    # A row is any line that starts as a number, so that a faulty one is not taken for the end.
    pattern = r"letter-probability matrix:?(.*)\n((?:\s*[-+]?[\d.].*(?:\n|$))+)"
    if not (block := re.search(pattern, entry)):
        raise InputError(f"motif {name} has no letter-probability matrix")
    notes = dict(re.findall(r"(\w+)\s*=\s*(\S+)", block[1]))
    rows = [line.partition("#")[0].split() for line in block[2].splitlines() if line.strip()]
    shape = int(notes.get("w", len(rows))), int(notes.get("alength", len(rows[0])))
    if {(len(rows), len(row)) for row in rows} != {shape}:
        raise InputError(
            f"the matrix of motif {name} is incomplete: "
            f"it must have {shape[0]} rows of {shape[1]} numbers"
        )
    return Motif(
        np.array(rows, float),
        letters or ALPHABETS["dna" if shape[1] == 4 else "protein"],
        background,
        strands,
        name,
        n_sites=round(float(notes.get("nsites", _MEME_SITES))),
    )


@traced
def read_meme(path: PathLike) -> list[Motif]:
    """Read motifs in the minimal MEME format, or from MEME's full text output.

    Parameters
    ----------
    path : str or path-like

    Returns
    -------
    list of Motif
        With no sites and no p-value: the format's E is not one in general.
    """
    header, *entries = re.split(r"(?m)^[ \t]*MOTIF[ \t]+", read_text(path).replace("\xa0", " "))
    if header.lstrip().startswith("<"):
        raise InputError(f"{path} is HTML or XML; give MEME's text output, such as meme.txt")
    if "MEME version" not in header:
        raise InputError(f'{path} is not in MEME format: it has no "MEME version" line')
    with reading(path, "MEME motifs"):
        settings = _meme_header(header)
        return [_meme_motif(entry, *settings) for entry in entries]
