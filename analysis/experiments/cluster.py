"""Spreads tasks over a Dask cluster, whose workers need share no files with this process."""

import logging
import pickle
import sys
import sysconfig
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from itertools import islice
from typing import Any

import cloudpickle
import distributed

from analysis.experiments.cancellation import check_cancelled
from analysis.experiments.fingerprint import software
from analysis.experiments.workers import Done, Task
from scheduling.errors import InputError, argument_place, placed
from scheduling.user_code import OUR_FOLDERS

_CONNECT_SECONDS = 10
_NO_WORKER_SECONDS = 120  # for which the cluster may be without any
_CHUNK_SECONDS = 0.5  # of work, against which the scheduler's overhead is small
_LARGEST_CHUNK = 256  # tasks
_CHUNKS_FOR_EACH_WORKER = 4
_ONE_AT_A_TIME = threading.Lock()  # a run changes the process's state, and threads gain nothing


@contextmanager
def cluster_workers(address: str) -> Iterator["ClusterWorkers"]:
    """Connect to the Dask scheduler at this address for the length of the block."""
    with placed(argument_place("cluster", address)), _connected(address) as client:
        yield ClusterWorkers(client)


def _connected(address: str) -> Any:
    remedy = "Give the address that 'dask scheduler' prints, such as tcp://10.0.0.5:8786"
    if not address.strip():
        raise InputError("the address is empty", remedy)
    try:
        with warnings.catch_warnings(action="ignore"):  # the versions that matter are checked
            return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except OSError:
        raise InputError("no scheduler answers there", remedy) from None
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"this address cannot be used ({error})", remedy) from None


class ClusterWorkers:
    """The workers of a Dask cluster, which get tasks in chunks of about half a second's work."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._last_seen = time.monotonic()
        self._told_of_waiting = False

    @property
    def count(self) -> int:
        """The number of workers, or 1 while it waits for the first to join."""
        with _cluster_errors_named():
            workers = len(self._client.nthreads())
        if workers:
            self._last_seen, self._told_of_waiting = time.monotonic(), False
        elif time.monotonic() - self._last_seen > _NO_WORKER_SECONDS:
            raise InputError(
                f"the cluster has had no worker for {_NO_WORKER_SECONDS} s",
                "Start one with 'dask worker'",
            )
        elif not self._told_of_waiting:
            self._told_of_waiting = True
            logging.getLogger("washplan").info("Waiting for a worker to join the cluster.")
        return max(workers, 1)

    def map(self, do: Callable[[Task], Done], tasks: Iterable[Task]) -> Generator[Done, None, None]:
        """Yield what `do` gives for each task, in order.

        The scheduler keeps each chunk until it is done, so a lost worker loses nothing.
        """
        rest, size = iter(tasks), 1
        under_way: deque[Any] = deque()
        try:
            while True:
                check_cancelled()
                room = _CHUNKS_FOR_EACH_WORKER * self.count - len(under_way)
                while room > 0 and (chunk := list(islice(rest, size))):
                    under_way.append(self._send(do, chunk))
                    room -= 1
                if not under_way:
                    return
                if (answer := self._answer(under_way[0])) is not None:
                    under_way.popleft()
                    done, seconds = answer
                    fitting = int(_CHUNK_SECONDS * len(done) / max(seconds, 1e-6))
                    size = max(1, min(fitting, 2 * size, _LARGEST_CHUNK))
                    yield from done
        finally:
            for future in under_way:
                future.release()

    def _send(self, do: Callable[[Task], Done], tasks: list[Task]) -> Any:
        chunk = _with_user_modules((do, tasks))
        with _cluster_errors_named(), warnings.catch_warnings(action="ignore"):  # of a large log
            return self._client.submit(_run_chunk, chunk, software(), pure=False)

    def _answer(self, future: Any) -> tuple[list[Any], float] | None:
        """A chunk's results and the seconds that it took, or None while it is unfinished."""
        with _cluster_errors_named():
            try:
                answer = pickle.loads(future.result(timeout=2))
            except TimeoutError:
                return None
        if isinstance(answer, InputError):
            raise answer
        return answer[0], answer[1]


def _run_chunk(chunk: bytes, expected: dict[str, str]) -> bytes:
    """Run on a worker. Bad input comes back as a value, which Dask does not log as a crash."""
    with _ONE_AT_A_TIME:
        began = time.perf_counter()
        try:
            _check_software(expected)
            do, tasks = _unpacked(chunk)
            answer: object = ([do(task) for task in tasks], time.perf_counter() - began)
        except InputError as error:
            answer = error
        return bytes(cloudpickle.dumps(answer))


def _check_software(expected: dict[str, str]) -> None:
    for name, found in software().items():
        if found != expected.get(name):
            raise InputError(
                f"a worker has {name} {found} and this machine has {expected.get(name)}, so its "
                "results could differ, or it could crash",
                "Install the same versions everywhere, and restart the workers",
            )


def _unpacked(chunk: bytes) -> Any:
    try:
        return pickle.loads(chunk)
    except ImportError as error:
        cause = f"a worker lacks the module '{error.name}', which your policy uses"
        raise InputError(cause, "Install it on the workers") from None


def _with_user_modules(value: object) -> bytes:
    """Pickle the user's own modules by value, since workers cannot import them."""
    places = (sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib"))
    installed = (*places, *OUR_FOLDERS)
    registered = cloudpickle.list_registry_pickle_by_value()
    user_modules = {
        module
        for name, module in list(sys.modules.items())
        if (file := str(getattr(module, "__dict__", {}).get("__file__"))).endswith(".py")
        and not (file.startswith(installed) or "-packages" in file or name in registered)
        and module.__name__ == name
    }
    for module in user_modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(value))
    except (TypeError, pickle.PicklingError) as error:
        cause = f"a policy cannot be sent to the workers ({error})"
        raise InputError(cause, "Name it by its file, as in my_rules.py:name") from None
    finally:
        for module in user_modules:
            cloudpickle.unregister_pickle_by_value(module)


@contextmanager
def _cluster_errors_named() -> Iterator[None]:
    try:
        yield
    except distributed.KilledWorker:
        raise InputError(
            "the same runs ended several workers, perhaps for lack of memory",
            "See the workers' logs",
        ) from None
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"the cluster could not take the work ({error})",
            "Install the same washplan[cluster] on the scheduler and on every worker",
        ) from None
    except (OSError, CancelledError, distributed.client.ClosedClientError):
        raise InputError("the scheduler was lost", "Start it again") from None
