"""markovfield segment"""

import dataclasses
from pathlib import Path
from typing import Any

import click

from .. import InputError
from ._job import FILE, Job, job_options

_MODELS = {
    "chain": "TripletChain",
    "potts": "PottsMixture",
    "infinite": "InfinitePottsMixture",
    "jump": "ReversibleJump",
}
_FLAGS = {"n_classes": "classes", "n_regimes": "regimes"}


def _is_colour(image: Any) -> bool:
    data, axis = image.data, image.channel_axis
    if axis is None or (axis == "auto" and (data.ndim < 3 or data.shape[-1] > 4)):
        return False
    return bool((data[..., 1:] != data[..., :1]).any())


def _model(name: str | None, image: Any, settings: dict[str, Any]) -> Any:
    from .. import segmentation

    given = {key: value for key, value in settings.items() if value is not None}
    name = name or (
        "potts" if "n_classes" in given else "jump" if _is_colour(image) else "infinite"
    )
    if given.get("color_space") == "none":
        given["color_space"] = None
    model = getattr(segmentation, _MODELS[name])
    fields = {field.name for field in dataclasses.fields(model)}
    for key in sorted(given.keys() - fields):
        raise InputError(
            f"--{_FLAGS.get(key, key).replace('_', '-')} does not apply to --model {name}"
        )
    if "n_classes" in fields - given.keys():
        raise InputError(f"--model {name} needs --classes")
    return model(**given)


@click.command()
@click.argument("image", type=FILE)
@click.option("-o", "--output", type=FILE, help="Write the labels to this image file.")
@click.option("--probabilities", type=FILE, help="Write the class probabilities to this file.")
@click.option("--save", type=FILE, help="Save the whole result, as .npz.")
@click.option(
    "--model",
    type=click.Choice(list(_MODELS)),
    help="[default: potts with --classes; else jump for colour and infinite for grey]",
)
@click.option(
    "--classes", "n_classes", type=int, help="The number of classes, for potts and chain."
)
@click.option("--mask", type=FILE, help="An image that is 0 where pixels are left out.")
@click.option("--method", help="The model's algorithm, such as sem, gibbs or collapsed.")
@click.option("--max-iter", type=int, help="The most iterations.")
@click.option(
    "--regimes", "n_regimes", type=int, help="chain: the number of regimes.  [default: 2]"
)
@click.option("--coupling", type=float, help="potts, infinite: nats for unequal neighbours.")
@click.option("--neighborhood", type=click.Choice(["axial", "full"]), help="potts, infinite.")
@click.option("--shading", is_flag=True, default=None, help="potts: also fit a smooth gain field.")
@click.option(
    "--coarseness", type=float, help="infinite: raise it for fewer classes.  [default: 1]"
)
@click.option("--detail", type=float, help="jump: from 0.3 (coarse) to 3 (fine).  [default: 1]")
@click.option("--color-space", type=click.Choice(["lab", "luv", "lhs", "none"]), help="jump.")
@click.option("--min-classes", type=int, help="jump: the fewest classes.")
@click.option("--max-classes", type=int, help="jump, infinite: the most classes.")
@job_options
def segment(
    job: Job,
    image: Path,
    output: Path | None,
    probabilities: Path | None,
    save: Path | None,
    model: str | None,
    mask: Path | None,
    **settings: Any,
) -> None:
    """Segment a picture, volume or signal."""
    from ..segmentation import read_image

    job.check_outputs([output, probabilities, save], [image, mask])
    region = read_image(mask) if mask else None
    pixels = read_image(image)
    result = _model(model, pixels, settings).fit(pixels, region, **job.arguments)
    if output:
        result.write_labels(output)
    if probabilities:
        result.write_probabilities(probabilities)
    if save:
        result.save(save)
    job.draw(result.plot_overview)
    job.report(result.summary(), result.to_dict())
