"""markovfield segment"""

from pathlib import Path

import click

from ._job import FILE, Job, job_options


@click.command()
@click.argument("image", type=FILE)
@click.option("-o", "--output", type=FILE, help="Write the labels to this image file.")
@click.option("--model", type=click.Choice(["chain"]), default="chain")
@click.option("--classes", type=int, required=True, help="The number of classes.")
@click.option("--regimes", type=int, default=2, help="chain: the number of regimes.")
@click.option("--mask", type=FILE, help="An image that is 0 where pixels are left out.")
@job_options
def segment(
    job: Job, image: Path, output: Path | None, model: str, classes: int, regimes: int, mask: Path
) -> None:
    """Segment a picture, volume or signal."""
    from ..segmentation import TripletChain, read_image

    job.check_outputs([output], [image, mask])
    region = read_image(mask) if mask else None
    result = TripletChain(classes, regimes).fit(read_image(image), region, **job.arguments)
    if output:
        result.write_labels(output)
    job.draw(result.plot_overview)
    job.report(result.summary(), result.to_dict())
