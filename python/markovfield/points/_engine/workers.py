"""Work on each of several patterns: on this thread, on a pool of threads, or by an executor."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from markovfield import _core
from markovfield._base.run import Progress, run_jobs, running, thread_count

T = TypeVar("T")
Job = Callable[[_core.Run], T]


def _alone(job: Job[T], threads: int) -> T:
    with running(threads, None, "GibbsProcess") as run:
        return job(run)


@dataclass(frozen=True)
class Workers:
    run: _core.Run
    executor: Executor | None = None
    threads_each: int = 1

    def each(self, jobs: Sequence[Job[T]]) -> list[T]:
        if self.executor is None:
            return [job(self.run) for job in jobs]
        alone = [partial(_alone, job, self.threads_each) for job in jobs]
        return run_jobs(alone, self.executor, None, "GibbsProcess")


@contextmanager
def working(
    n_patterns: int, threads: int | None, progress: Progress, executor: Executor | None = None
) -> Iterator[Workers]:
    """Many patterns get a thread each; a few get all the threads in turn."""
    count = thread_count(threads)
    with running(threads, progress, "GibbsProcess") as run:
        if executor is not None:
            yield Workers(run, executor, 1 if threads is None else count)
        elif count > 1 and n_patterns >= 2 * count:
            with ThreadPoolExecutor(count) as pool:
                yield Workers(run, pool)
        else:
            yield Workers(run)
