"""Spreads tasks over this machine's cores."""

import os
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from itertools import chain, islice
from typing import Protocol, TypeVar

import joblib
import psutil

from analysis.experiments.cancellation import check_cancelled
from analysis.files import interrupts_ignored
from scheduling.errors import InputError, argument_place

Task = TypeVar("Task")
Done = TypeVar("Done")

_WATCH_SECONDS = 0.5  # between a worker's looks at whether its parent is alive
# joblib has one pool for the process. Threads take turns, or one's end would kill another's work.
_POOL = threading.RLock()


class Workers(Protocol):
    """Processes that carry out tasks, on this machine or on a cluster."""

    @property
    def count(self) -> int: ...

    def map(self, do: Callable[[Task], Done], tasks: Iterable[Task]) -> Generator[Done, None, None]:
        """Yield what `do` gives for each task, in order. Closing the generator ends the work."""


class LocalWorkers:
    """Worker processes on this machine. With one worker or one task, this process does the work."""

    def __init__(self, jobs: int | None) -> None:
        self.count = _worker_count(jobs)

    def map(self, do: Callable[[Task], Done], tasks: Iterable[Task]) -> Generator[Done, None, None]:
        """Yield what `do` gives for each task, in order. Closing the generator ends the work."""
        rest = iter(tasks)
        first = list(islice(rest, self.count))
        if len(first) <= 1:
            for task in chain(first, rest):
                check_cancelled()
                yield do(task)
            return
        while not _POOL.acquire(timeout=_WATCH_SECONDS):
            check_cancelled()
        try:
            yield from _in_processes(do, chain(first, rest), len(first))
        finally:
            _POOL.release()


class _CancellableParallel(joblib.Parallel):  # type: ignore[misc]
    """Checks for cancellation while it waits. On any exception there, joblib kills its workers."""

    def _wait_retrieval(self) -> bool:
        check_cancelled()
        return bool(super()._wait_retrieval())


def _worker_count(jobs: int | None) -> int:
    """All cores, unless the user gives a number."""
    if jobs is not None and jobs < 1:
        raise InputError(
            f"{jobs} worker processes were asked for", "Give 1 or more", argument_place("jobs")
        )
    return jobs or int(joblib.cpu_count())


def _in_processes(
    do: Callable[[Task], Done], tasks: Iterable[Task], workers: int
) -> Generator[Done, None, None]:
    # A caller's own `parallel_config` must not apply: other backends cannot yield results as they
    # come, and threads would share the state that a run changes.
    with joblib.parallel_config("loky", prefer=None, require=None, verbose=0):
        parallel = _CancellableParallel(
            workers,
            return_as="generator",
            max_nbytes=None,
            initializer=_end_with,
            initargs=(os.getpid(),),
        )
    # Workers start here and so ignore Ctrl-C too, which this process alone handles.
    with interrupts_ignored():
        finished = parallel(joblib.delayed(do)(task) for task in tasks)
    try:
        for done in finished:  # noqa: UP028 (closed below, without joblib's warning)
            yield done
    except BrokenProcessPool:
        raise InputError(
            "a worker process died, perhaps for lack of memory",
            "Use fewer workers",
            argument_place("jobs"),
        ) from None
    finally:
        with warnings.catch_warnings(action="ignore"):
            finished.close()


def _end_with(parent_id: int) -> None:
    """Make this worker end when its parent does. A parent that is killed cannot tell it to."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            parent = psutil.Process(parent_id)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_WATCH_SECONDS)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
