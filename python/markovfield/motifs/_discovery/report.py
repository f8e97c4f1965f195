"""The HTML report: one file, with its pictures inside and no scripts."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING, Protocol

import numpy as np

from markovfield.motifs._data.motif import Motif

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHOWN_SITES = 200
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 62rem; margin: 2rem auto; padding: 0 1rem; }
table { border-collapse: collapse; }
th, td { padding: 0.2rem 0.9rem; border-bottom: 1px solid #ddd; text-align: left; overflow-wrap:
anywhere; } img { max-width: 100%; }
section { margin-top: 2.5rem; }
"""


class _Found(Protocol):
    """A `MotifSet`."""

    @property
    def model(self) -> object: ...
    @property
    def motifs(self) -> tuple[Motif, ...]: ...
    @property
    def names(self) -> tuple[str, ...]: ...
    @property
    def lengths(self) -> np.ndarray: ...

    def summary(self) -> str: ...


def plot_positions(motif: Motif, lengths: np.ndarray, ax: Axes) -> None:
    from matplotlib.ticker import MaxNLocator

    sites = motif.sites
    places = 100 * (sites["start"] + motif.width / 2) / lengths[sites["sequence"]]
    strands = "+-" if motif.strands == "both" else "+"
    ax.hist(
        [places[sites["strand"] == s] for s in strands],
        range(0, 101, 4),
        stacked=True,
        label=list(strands),
    )
    ax.set(xlabel="site's position, % of its sequence", ylabel="sites", xlim=(0, 100))
    ax.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    ax.spines[["top", "right"]].set_visible(False)
    if len(strands) > 1:
        ax.legend(title="strand", frameon=False, loc="upper left", bbox_to_anchor=(1, 1))


def _picture(motif: Motif, lengths: np.ndarray) -> str:
    from matplotlib.figure import Figure

    figure, png = Figure((10, 2.3), layout="constrained"), io.BytesIO()
    left, right = figure.subplots(1, 2, width_ratios=(2, 1))
    motif.plot(left)
    plot_positions(motif, lengths, right)
    figure.savefig(png, format="png", dpi=150)
    source = base64.b64encode(png.getvalue()).decode()
    return f'<img alt="Logo and site positions" src="data:image/png;base64,{source}">'


def _table(header: list[str], rows: Iterable[Iterable[object]]) -> str:
    def line(cells: Iterable[object], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>\n"

    return f"<table>{line(header, 'th')}{''.join(line(row, 'td') for row in rows)}</table>"


def _section(motif: Motif, found: _Found) -> str:
    best = motif.sites[np.argsort(-motif.sites["score"], kind="stable")[:_SHOWN_SITES]].tolist()
    rows = [
        (index, found.names[index], start, strand, f"{score:.1f}")
        for index, start, strand, score in best
    ]
    holders = len(np.unique(motif.sites["sequence"]))
    verdict = "" if (motif.p_value or 0) <= 0.05 else " This motif is not significant."
    return (
        f"<section><h2>{escape(motif.name)}: {escape(motif.consensus)}</h2>\n"
        f"<p>{motif.n_sites:,} sites, in {holders:,} of {len(found.names):,} sequences; "
        f"p = {motif.p_value:.2g}.{verdict}</p>\n"
        f"{_picture(motif, found.lengths)}\n"
        f"<details><summary>The {len(rows)} best sites (sequences and starts count from "
        "0)</summary>\n"
        + _table(["sequence", "name", "start", "strand", "score, bits"], rows)
        + "</details></section>\n"
    )


def html(found: _Found) -> str:
    rows = [
        (m.name, m.consensus, m.width, f"{m.n_sites:,}", f"{m.p_value:.2g}") for m in found.motifs
    ]
    overview = _table(["motif", "consensus", "width", "sites", "p-value"], rows) if rows else ""
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>Motifs</title><style>{_STYLE}</style></head><body>\n"
        f"<h1>Motifs</h1><p>{escape(found.summary().splitlines()[0])}.</p>\n"
        + overview
        + "".join(_section(motif, found) for motif in found.motifs)
        + f"<p><small>Settings: {escape(repr(found.model))}</small></p></body></html>\n"
    )
