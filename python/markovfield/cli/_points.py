"""markovfield points"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from markovfield import InputError

from ._job import FILE, Job, job_options, make_folder

if TYPE_CHECKING:
    import numpy as np

# Each interaction's class, and the options that it takes, in order.
_INTERACTIONS = {
    "poisson": ("Poisson", ()),
    "hard-core": ("HardCore", ("radius",)),
    "strauss": ("Strauss", ("radius",)),
    "square-well": ("SquareWell", ("radius", "hard_core")),
    "step": ("StepPotential", ("radius", "hard_core")),
    "lennard-jones": ("LennardJones", ("radius",)),
    "geyer": ("Geyer", ("radius", "saturation")),
}


def _interaction(name: str, **options: Any) -> Any:
    """With a stand-in radius where a profile is to choose one."""
    from markovfield import points

    kind, takes = _INTERACTIONS[name]
    for option, value in options.items():
        if value not in (None, ()) and option not in takes:
            raise InputError(f"--{option.replace('_', '-')} does not apply to --interaction {name}")
    radii = options["radius"]
    if name == "step" and not radii:
        raise InputError("--interaction step needs one --radius for each band")
    if name != "step" and (len(radii) > 1 or (name == "lennard-jones" and not radii)):
        raise InputError(f"--interaction {name} needs one --radius")
    if not radii:
        options["radius"] = "auto" if name == "hard-core" else 1e50
    elif name != "step":
        options["radius"] = radii[0]
    if options["saturation"] is None:
        options["saturation"] = 2.0
    values = [options[option] for option in takes if options[option] is not None]
    return getattr(points, kind)(*values)


def _trend(terms: tuple[str, ...]) -> dict[str, Callable[[np.ndarray], np.ndarray]]:
    from markovfield.points import Raster

    axes = {"x": lambda xy: xy[:, 0], "y": lambda xy: xy[:, 1]}
    return {Path(term).stem: axes[term] if term in axes else Raster.read(term) for term in terms}


def _column(text: str | None) -> str | int | None:
    return int(text) if text and text.isdecimal() else text


@click.command()
@click.argument("table", type=FILE)
@click.option(
    "--interaction", type=click.Choice(list(_INTERACTIONS)), default="strauss", show_default=True
)
@click.option(
    "--radius",
    type=float,
    multiple=True,
    help="Repeat it for the bands of a step potential.  [default: chosen from the data]",
)
@click.option("--hard-core", type=float, help="square-well, step: the least distance.")
@click.option("--saturation", type=float, help="geyer.  [default: 2]")
@click.option("--window", type=float, nargs=4, metavar="X0 X1 Y0 Y1", help="A rectangle.")
@click.option("--window-file", type=FILE, help="A polygon, as WKT or GeoJSON.")
@click.option(
    "--trend", multiple=True, metavar="x|y|FILE", help="A coordinate or GeoTIFF; repeatable."
)
@click.option("--correction", type=click.Choice(["border", "none", "periodic"]), default="border")
@click.option("--x", metavar="COLUMN", help="By heading, or by number from 0.")
@click.option("--y", metavar="COLUMN")
@click.option("--decimal", type=click.Choice([".", ","]), help="The table's decimal mark.")
@click.option("--sheet", help="Of an Excel workbook.")
@click.option("--drop-missing", is_flag=True, help="Drop rows that lack a coordinate.")
@click.option(
    "--simulations",
    type=click.IntRange(0),
    default=99,
    show_default=True,
    help="For the figure's envelope, and the test of a chosen radius; 0 for neither.",
)
@click.option(
    "-o", "--output", type=FILE, metavar="DIR", help="Write the table, figure and fit here."
)
@job_options
def points(
    job: Job,
    table: Path,
    interaction: str,
    window: tuple[float, ...] | None,
    window_file: Path | None,
    trend: tuple[str, ...],
    correction: str,
    x: str | None,
    y: str | None,
    decimal: str | None,
    sheet: str | None,
    drop_missing: bool,
    simulations: int,
    output: Path | None,
    **options: Any,
) -> None:
    """Fit a Gibbs process to a table of points."""
    from markovfield.points import GibbsProcess, read_points, read_window

    if window and window_file:
        raise InputError("give --window or --window-file, not both")
    files = [output / name for name in ("coefficients.csv", "fit.npz", "fit.png")] if output else []
    if output:
        make_folder(output)
    job.check_outputs(
        [f for f in files if not (job.plot and f.suffix == ".png")],
        [table, window_file, *map(Path, trend)],
    )
    box = [window[:2], window[2:]] if window else None
    region = read_window(window_file) if window_file else box
    pattern = read_points(
        table,
        region,
        x=_column(x),
        y=_column(y),
        drop_missing=drop_missing,
        decimal=decimal,
        sheet=sheet,
    )
    model = GibbsProcess(_interaction(interaction, **options), _trend(trend), correction)
    if options["radius"] or interaction in ("poisson", "hard-core"):
        fit = model.fit(pattern, **job.arguments)
        summary, facts = fit.summary(), fit.to_dict()
    else:
        profile = model.profile(pattern, **job.arguments)
        fit, summary, facts = profile.best, profile.summary(), profile.best.to_dict()
        if simulations:
            test = profile.test(simulations, **job.arguments)
            summary += f"\ntest of no interaction, allowing for that choice: {test.summary()}"
            facts["profile_p_value"] = test.p_value

    envelope = None
    if (job.plot or output) and simulations and fit.is_valid:
        try:
            envelope = fit.envelope("L", simulations, **job.arguments)
            summary += f"\n{envelope.summary()}"
            facts["envelope_p_value"] = envelope.p_value
        except InputError as error:
            warnings.warn(f"no envelope: {error}", stacklevel=1)
    if output:
        fit.write_coefficients(files[0])
        fit.save(files[1])
    job.draw(lambda: fit.plot_overview(envelope), files[2] if output else None)
    job.report(summary, facts)
