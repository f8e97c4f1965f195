"""markovfield motifs"""

import re
from pathlib import Path
from typing import Any

import click

from markovfield import InputError

from ._job import FILE, Job, job_options, make_folder

_FILES = {
    "meme": "motifs.meme",
    "jaspar": "motifs.jaspar",
    "homer": "motifs.homer",
    "tsv": "sites.tsv",
    "bed": "sites.bed",
    "html": "report.html",
}


@click.command()
@click.argument("fasta", type=FILE)
@click.option(
    "-o", "--output", type=FILE, default="markovfield-motifs", show_default=True, metavar="DIR"
)
@click.option("--count", default="1", metavar="N|auto", show_default=True, help="How many motifs.")
@click.option("--width", default="6-30", metavar="W|LEAST-MOST", show_default=True)
@click.option(
    "--occurrences",
    type=click.Choice(["zoops", "oops", "any"]),
    default="zoops",
    help="At most one, one, or any number of sites a sequence.",
)
@click.option("--strands", type=click.Choice(["both", "given"]), default="both")
@click.option("--alphabet", default="auto", help="dna, rna, protein, or the letters themselves.")
@click.option(
    "--method", type=click.Choice(["exclusion", "mrf", "ml", "gibbs"]), default="exclusion"
)
@click.option("--control", type=FILE, help="Sequences from which to learn the background.")
@click.option(
    "--mask-repeats/--keep-repeats", default=True, help="Leave out simple tandem repeats."
)
@job_options
def motifs(
    job: Job,
    fasta: Path,
    output: Path,
    count: str,
    width: str,
    control: Path | None,
    **settings: Any,
) -> None:
    """Find motifs in sequences, and write them with their sites and a report to DIR."""
    from markovfield.motifs import MotifFinder, read_fasta

    if not re.fullmatch(r"\d{1,9}([-,:]\d{1,9})?", width) or not re.fullmatch(
        r"\d{1,9}|auto", count
    ):
        raise InputError("--width must be like 16 or 8-20, and --count a number or auto")
    widths = [int(number) for number in re.findall(r"\d+", width)]
    n_motifs = count if count == "auto" else int(count)
    model = MotifFinder(
        n_motifs, widths[0] if len(widths) == 1 else (widths[0], widths[1]), **settings
    )
    sequences, controls = read_fasta(fasta), read_fasta(control) if control else None
    make_folder(output)
    job.check_outputs(
        [output / name for name in (*_FILES.values(), "motifs.npz")], [fasta, control]
    )
    found = model.fit(sequences, control=controls, **job.arguments)

    nucleotides = all(motif.alphabet in ("ACGT", "ACGU") for motif in found.motifs)
    for kind, name in _FILES.items():
        if nucleotides or kind not in ("jaspar", "homer"):
            found.write(output / name, kind)
        else:  # an earlier run's would pass for this one's
            (output / name).unlink(missing_ok=True)
    found.save(output / "motifs.npz")
    job.draw(found.plot_overview)
    job.report(f"{found.summary()}\nreport: {output / 'report.html'}", found.to_dict())
