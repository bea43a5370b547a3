"""The solver's clock. It stops for compilation, so that a first solve gets its whole limit."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pkgutil import resolve_name
from typing import Any


class _Clock:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._running = threading.Event()
        self._running.set()
        self._pauses = 0
        self._lost = 0.0
        self._stopped_at: float | None = None

    def now(self) -> float:
        stopped_at = self._stopped_at
        return time.perf_counter() - self._lost if stopped_at is None else stopped_at

    def pause(self) -> None:
        with self._lock:
            self._stopped_at = self.now()
            self._pauses += 1
            self._running.clear()

    def resume(self) -> None:
        with self._lock:
            self._pauses -= 1
            if self._pauses == 0 and self._stopped_at is not None:
                self._lost = time.perf_counter() - self._stopped_at
                self._stopped_at = None
                self._running.set()

    def wait_while_paused(self) -> None:
        """So that one thread does not search for free while another compiles."""
        if self._pauses:
            self._running.wait()

    @contextmanager
    def paused(self) -> Iterator[None]:
        self.pause()
        try:
            yield
        finally:
            self.resume()


clock = _Clock()


def import_off_the_clock(location: str) -> Any:
    """What `module:name` stands for. The first import of a kernel loads numba, which is slow."""
    with clock.paused():
        return resolve_name(location)
