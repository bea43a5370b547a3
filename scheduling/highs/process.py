"""HiGHS in a process of its own, because it can overrun its time limit and ignores Ctrl-C."""

import atexit
import os
import pickle
import queue
import subprocess
import sys
import threading
from contextlib import suppress

from scheduling.clock import clock
from scheduling.highs import engine
from scheduling.highs.engine import Report


class EngineProcess:
    """Starting one takes a fifth of a second, so one that finishes its work is kept for more."""

    def __init__(self) -> None:
        self._owner = os.getpid()
        self._process = subprocess.Popen(
            [sys.executable, "-P", engine.__file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            start_new_session=True,
        )
        self._reports: queue.SimpleQueue[Report | None] = queue.SimpleQueue()
        threading.Thread(target=self._read, daemon=True).start()
        if self._reports.get() is None:
            raise RuntimeError("the process for HiGHS did not start")

    @staticmethod
    def borrow() -> "EngineProcess":
        while _idle:
            if (kept := _idle.pop())._owner == os.getpid() and kept._process.poll() is None:
                return kept
        with clock.paused():
            return EngineProcess()

    def give_back(self) -> None:
        _idle.append(self)

    def send(self, request: object) -> None:
        assert self._process.stdin is not None
        with suppress(BrokenPipeError):  # `receive` tells of its end
            pickle.dump(request, self._process.stdin)
            self._process.stdin.flush()

    def receive(self, seconds: float) -> Report | None:
        """The next report, if one comes in time. A process that has died reports its end."""
        try:
            return self._reports.get(timeout=seconds) or (True, None, -float("inf"), 0)
        except queue.Empty:
            return None

    def end(self) -> None:
        if self._owner == os.getpid():
            self._process.kill()
            self._process.wait()
            assert self._process.stdin is not None
            with suppress(BrokenPipeError):
                self._process.stdin.close()

    def _read(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as replies, suppress(EOFError, pickle.UnpicklingError):
            while True:
                self._reports.put(pickle.load(replies))
        self._reports.put(None)


_idle: list[EngineProcess] = []


@atexit.register
def _end_idle_processes() -> None:
    while _idle:
        _idle.pop().end()
