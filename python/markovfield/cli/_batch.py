"""Many images in one run of `markovfield segment`."""

import threading
from pathlib import Path
from typing import Any

from markovfield import InputError

from ._job import Job, make_folder, one_line
from ._segment_task import Task

_stopping = threading.Event()


def _output_name(path: Path) -> str:
    """The input's stem, in the nearest format that holds labels without loss."""
    from markovfield._base.files import suffix_of

    suffix = suffix_of(path)
    if suffix in (".nii", ".nii.gz", ".tif", ".tiff", ".npy", ".zarr"):
        return path.name
    if path.is_dir():
        return f"{path.absolute().name}.nii.gz"
    return path.name[: len(path.name) - len(suffix)] + (
        ".nii.gz" if suffix in ("", ".dcm", ".ima") else ".png"
    )


def _check_stop(share: float) -> None:
    if _stopping.is_set():
        raise InterruptedError


def _run_one(task: Task, path: Path, output: Path, seed: int) -> dict[str, Any]:
    try:
        result = task.run(task.read(path), output, None, rng=seed, threads=1, progress=_check_stop)
        return {"status": "done", **result.to_dict()}
    except (InputError, MemoryError) as error:
        return {"status": "failed", "error": str(error) or "out of memory"}


def run_batch(
    job: Job, task: Task, images: tuple[Path, ...], folder: Path, resume: bool, client: Any
) -> int:
    """Returns the exit status. Outputs are written whole, so one that exists is finished."""
    from concurrent.futures import ThreadPoolExecutor
    from functools import partial

    from markovfield._base.run import run_jobs, thread_count

    outputs = [folder / _output_name(path) for path in images]
    task.check()
    make_folder(folder)
    job.check_outputs(outputs, [*images, task.mask, task.fit])
    records = [
        {"image": str(i), "output": str(o), "status": "skipped"}
        for i, o in zip(images, outputs, strict=True)
    ]
    pending = [i for i, output in enumerate(outputs) if not (resume and output.exists())]
    jobs = [
        partial(_run_one, task, images[i].absolute(), outputs[i].absolute(), job.seed)
        for i in pending
    ]

    _stopping.clear()
    with (
        client.get_executor(pure=False)
        if client
        else ThreadPoolExecutor(thread_count(job.threads)) as executor
    ):
        try:
            outcomes = run_jobs(jobs, executor, job.arguments["progress"], "Images")
        except KeyboardInterrupt:
            _stopping.set()
            raise
    for i, outcome in zip(pending, outcomes, strict=True):
        records[i] |= outcome

    failed = [record for record in records if record["status"] == "failed"]
    for record in failed:
        one_line("error", f"{record['image']}: {record['error']}")
    statuses = [record["status"] for record in records]
    tally = ", ".join(f"{statuses.count(s)} {s}" for s in ("done", "skipped", "failed"))
    job.report("\n".join([*(f"{r['status']}: {r['image']}" for r in records), tally]), records)
    return 2 if failed else 0
