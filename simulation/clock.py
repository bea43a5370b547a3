"""Simulated time: minutes to everyone else, whole microseconds inside SimPy.

With floats alone, a cycle from 0.1 to 60.1 and an arrival at 60.1 could miss each other by a
rounding error, and a policy would decide between the two.
"""

from collections.abc import Generator
from typing import Any, TypeAlias

import numpy as np
import simpy
from numpy.typing import ArrayLike, NDArray

from scenarios.model import Floats

TICKS_PER_MINUTE = 60_000_000

Process: TypeAlias = Generator[simpy.Event, Any, None]


class Environment(simpy.Environment):
    """A SimPy environment that counts ticks, and runs one instant at a time."""

    def __init__(self) -> None:
        super().__init__()
        self.ticks, self.minutes = 0, 0.0  # the time now
        self._at_end: list[simpy.Event] = []
        # SimPy binds these once only for its own class.
        for name in ("event", "timeout", "process"):
            setattr(self, name, getattr(self, name))

    def until(self, time: float) -> simpy.Event:
        """An event at `time`, in minutes, or at once if that has passed."""
        return simpy.Timeout(self, max(0, ticks(time) - self.ticks))

    def end_of_instant(self) -> simpy.Event:
        """An event that follows all the others of this instant."""
        self._at_end.append(self.event())
        return self._at_end[-1]

    def run_instant(self) -> None:
        """Process every event of the next instant, including those that it gives rise to."""
        queue, step = self._queue, self.step
        self.ticks = instant = int(queue[0][0])
        self.minutes = instant / TICKS_PER_MINUTE
        while True:
            step()
            if not queue or queue[0][0] != instant:
                if not self._at_end:
                    return
                for event in self._at_end:
                    event.succeed()
                self._at_end.clear()


class Handover(simpy.Event):
    """An event that resumes its one process at once, and can be waited for again and again."""

    def give(self, value: object) -> None:
        """Run the waiting process up to its next `yield`."""
        self._ok, self._value = True, value
        self.callbacks.pop()(self)


def ticks(minutes: float) -> int:
    """A time in minutes, as the nearest whole number of ticks."""
    return round(minutes * TICKS_PER_MINUTE)


def minutes(ticks: float) -> float:
    """A time in ticks, as minutes."""
    return ticks / TICKS_PER_MINUTE


def snap(minutes: float) -> float:
    """The nearest instant that the clock can show."""
    return round(minutes * TICKS_PER_MINUTE) / TICKS_PER_MINUTE


def all_ticks(minutes: ArrayLike) -> NDArray[np.int64]:
    """`ticks` for an array."""
    return np.asarray(np.rint(np.multiply(minutes, TICKS_PER_MINUTE)), np.int64)


def snap_all(minutes: Floats) -> Floats:
    """`snap` for an array."""
    return np.rint(minutes * TICKS_PER_MINUTE) / TICKS_PER_MINUTE
