"""markovfield demo"""

import gzip
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from ._job import FILE, Job, job_options, make_folder


def _examples(job: Job) -> Iterator[tuple[str, Any]]:
    import numpy as np
    from matplotlib.cbook import get_sample_data

    from .. import segmentation

    with gzip.open(get_sample_data("s1045.ima.gz", asfileobj=False)) as file:
        mri = np.frombuffer(file.read(), ">u2").reshape(256, 256)
    photograph = segmentation.read_image(get_sample_data("grace_hopper.jpg", asfileobj=False))
    yield "mri-chain", segmentation.TripletChain(4).fit(mri, mri > 0, **job.arguments)
    yield "mri-potts", segmentation.PottsMixture(4).fit(mri, mri > 0, **job.arguments)
    yield "mri-infinite", segmentation.InfinitePottsMixture(coarseness=2).fit(mri, **job.arguments)
    yield "photograph-jump", segmentation.ReversibleJump().fit(photograph, **job.arguments)


@click.command()
@click.option(
    "-o", "--output", type=FILE, default="markovfield-demo", show_default=True, metavar="DIR"
)
@job_options
def demo(job: Job, output: Path) -> None:
    """Run each job on an example, and draw its result in DIR."""
    from .._figures import save_figure

    make_folder(output)
    job.check_outputs([], [])
    summaries, facts = [], {}
    for name, result in _examples(job):
        save_figure(result.plot_overview(), path := output / f"{name}.png")
        summaries.append(f"{path}\n{result.summary()}")
        facts[name] = {"figure": str(path), **result.to_dict()}
    job.report("\n\n".join(summaries), facts)
