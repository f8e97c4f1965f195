"""Many images in one run of `markovfield segment`."""

from __future__ import annotations

import threading
from pathlib import Path
from typing import TYPE_CHECKING

from markovfield import InputError

from ._job import Job, make_folder, one_line
from ._segment_task import Task

if TYPE_CHECKING:
    from distributed import Client

_stopping = threading.Event()


def _output_name(path: Path) -> str:
    """The input's stem, in the nearest format that holds labels without loss."""
    if path.name.lower().endswith((".nii", ".nii.gz", ".tif", ".tiff", ".npy", ".zarr")):
        return path.name
    if path.is_dir():
        return f"{path.absolute().name}.nii.gz"
    is_dicom = path.suffix.lower() in ("", ".dcm", ".ima")
    return f"{path.stem}.nii.gz" if is_dicom else f"{path.stem}.png"


def _check_stop(share: float) -> None:
    if _stopping.is_set():
        raise InterruptedError


def _run_one(task: Task, path: Path, output: Path, seed: int) -> dict[str, object]:
    try:
        result = task.run(task.read(path), output, None, rng=seed, threads=1, progress=_check_stop)
        return {"status": "done", **result.to_dict()}
    except (InputError, MemoryError) as error:
        return {"status": "failed", "error": str(error) or "out of memory"}


def _run_all(
    job: Job, task: Task, pairs: list[tuple[Path, Path]], client: Client | None
) -> list[dict[str, object]]:
    """Each (image, output), on the cluster if there is a client and else on threads."""
    from concurrent.futures import ThreadPoolExecutor

    import rich.console
    import rich.progress

    from markovfield import runtime_info

    if client:
        executor = client.get_executor(pure=False)
    else:
        executor = ThreadPoolExecutor(job.threads or int(runtime_info()["threads"]))
    console, hidden = rich.console.Console(stderr=True), not job.arguments["progress"]
    _stopping.clear()
    with executor:
        futures = [executor.submit(_run_one, task, *pair, job.seed) for pair in pairs]
        try:
            tracked = rich.progress.track(futures, "Images", console=console, disable=hidden)
            return [future.result() for future in tracked]
        except KeyboardInterrupt:
            _stopping.set()
            raise
        finally:
            for future in futures:
                future.cancel()


def run_batch(
    job: Job,
    task: Task,
    images: tuple[Path, ...],
    folder: Path,
    resume: bool,
    client: Client | None,
) -> int:
    """Returns the exit status. Outputs are written whole, so one that exists is finished."""
    outputs = [folder / _output_name(path) for path in images]
    task.check()
    make_folder(folder)
    # Resuming replaces no file, so its outputs may lie inside an input that is a folder.
    spared = [path for path in images if not (resume and path.resolve() == folder.resolve())]
    job.check_outputs(outputs, [*spared, task.mask, task.fit])
    records: list[dict[str, object]] = [
        {"image": str(i), "output": str(o), "status": "skipped"}
        for i, o in zip(images, outputs, strict=True)
    ]
    pending = [i for i, output in enumerate(outputs) if not (resume and output.exists())]
    pairs = [(images[i].absolute(), outputs[i].absolute()) for i in pending]
    outcomes = _run_all(job, task, pairs, client)
    for i, outcome in zip(pending, outcomes, strict=True):
        records[i] |= outcome

    failed = [record for record in records if record["status"] == "failed"]
    for record in failed:
        one_line("error", f"{record['image']}: {record['error']}")
    statuses = [record["status"] for record in records]
    tally = ", ".join(f"{statuses.count(s)} {s}" for s in ("done", "skipped", "failed"))
    job.report("\n".join([*(f"{r['status']}: {r['image']}" for r in records), tally]), records)
    return 2 if failed else 0
