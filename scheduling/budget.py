"""How long a method may search, by the clock or by counted work.

The solver's clock stops for compilation, so that a first solve gets its whole time limit.
"""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pkgutil import resolve_name
from typing import Any, NamedTuple

from scheduling.model.problem import NEVER

_FIRST_SLICE = 200
_SHORTEST_SLICE, _LONGEST_SLICE = 0.002, 0.025  # seconds


class _Clock:
    """A clock that can be paused, by any number of threads at once."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._running = threading.Event()
        self._running.set()
        self._pauses = 0
        self._lost = 0.0
        self._stopped_at: float | None = None

    def now(self) -> float:
        """The seconds on this clock, from an arbitrary origin."""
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
        """Block while the clock is stopped, so that no thread searches while another compiles."""
        if self._pauses:
            self._running.wait()

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Stop the clock for the duration of the block."""
        self.pause()
        try:
            yield
        finally:
            self.resume()


clock = _Clock()


def import_off_the_clock(location: str) -> Any:
    """Import `module:name` with the clock stopped, since a first kernel loads numba slowly."""
    with clock.paused():
        return resolve_name(location)


class Budget(NamedTuple):
    """Limits on one solve. With no limit in seconds, the result does not depend on the clock."""

    seconds: float = math.inf
    work: int = NEVER  # a unit is one node of a search, or one move tried
    seed: int = 0
    cores: int = 1  # more than one makes the result depend on timing
    stop: threading.Event | None = None  # ends the search early once it is set


class BudgetTracker:
    """Tracks the time and work that a search has spent of its budget."""

    __slots__ = ("_deadline", "budget", "work")

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.work = 0  # the method adds what it has done
        self._deadline = clock.now() + budget.seconds

    @property
    def seconds_left(self) -> float:
        """The time that remains, which is 0 once the budget's `stop` is set."""
        if self.budget.stop is not None and self.budget.stop.is_set():
            return 0.0
        return max(0.0, self._deadline - clock.now())

    @property
    def work_left(self) -> int:
        """The work that remains."""
        return max(0, self.budget.work - self.work)

    @property
    def exhausted(self) -> bool:
        """Whether the time or the work has run out."""
        return self.work >= self.budget.work or not self.seconds_left

    def share(self, part: float = 1.0, most_work: int = NEVER) -> Budget:
        """A budget of `part` of what is left, with no more than `most_work`."""
        work = NEVER if self.budget.work == NEVER else int(self.work_left * part)
        return self.budget._replace(seconds=self.seconds_left * part, work=min(work, most_work))

    @contextmanager
    def stage(self, part: float = 1.0, most_work: int = NEVER) -> Iterator["BudgetTracker"]:
        """A tracker for such a share. What it counts is added to this one when the block ends."""
        stage = BudgetTracker(self.share(part, most_work))
        try:
            yield stage
        finally:
            self.work += stage.work

    def slices(self) -> Iterator[int]:
        """Amounts of work that each take milliseconds, until the budget is spent.

        Python sees the clock and Ctrl-C only between kernel calls. The amounts follow the
        machine's speed, so a kernel must reach the same state however its work is sliced.
        """
        amount, first = _FIRST_SLICE, clock.now()
        while not self.exhausted:
            clock.wait_while_paused()
            began = clock.now()
            yield min(amount, self.work_left)
            took = clock.now() - began
            # Long slices spare a thread the wait for the interpreter's lock after each one.
            aim = min(_LONGEST_SLICE, (began - first) / 8, self.seconds_left / 2)
            if took > 0:
                amount = max(1, int(amount * min(8.0, max(aim, _SHORTEST_SLICE) / took)))
