"""Spread tasks over this machine's cores."""

import warnings
from collections.abc import Callable, Generator, Sequence
from typing import TypeVar

import joblib

from analysis.interrupts import interrupts_ignored
from scheduling.errors import InputError

Task = TypeVar("Task")
Done = TypeVar("Done")


def worker_count(jobs: int | None) -> int:
    """All cores, unless the user gives a number."""
    if jobs is not None and jobs < 1:
        raise InputError(f"{jobs} worker processes were asked for", "Give 1 or more", "--jobs")
    return jobs or int(joblib.cpu_count())


def run_tasks(
    do: Callable[[Task], Done], tasks: Sequence[Task], workers: int
) -> Generator[Done, None, None]:
    """What `do` gives for each task, in order. Closing the generator ends the workers' work."""
    if min(workers, len(tasks)) == 1:
        yield from map(do, tasks)
        return
    parallel = joblib.Parallel(min(workers, len(tasks)), return_as="generator", max_nbytes=None)
    # Workers start here and inherit the deafness, so Ctrl-C is handled once, by this process.
    with interrupts_ignored():
        finished = parallel(joblib.delayed(do)(task) for task in tasks)
    try:
        for done in finished:  # noqa: UP028 (closed below, without joblib's warning)
            yield done
    finally:
        with warnings.catch_warnings(action="ignore"):
            finished.close()
