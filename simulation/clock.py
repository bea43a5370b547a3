"""Simulated time: minutes to everyone else, whole microseconds inside SimPy.

With floats alone, a cycle from 0.1 to 60.1 and an arrival at 60.1 could miss each other by a
rounding error, and a policy would decide between the two.
"""

from collections.abc import Generator
from typing import TypeAlias

import numpy as np
import simpy
from numpy.typing import ArrayLike, NDArray

from scenarios.model import Floats

TICKS_PER_MINUTE = 60_000_000

Process: TypeAlias = Generator[simpy.Event, None, None]


def ticks(minutes: float) -> int:
    return round(minutes * TICKS_PER_MINUTE)


def minutes(ticks: float) -> float:
    return ticks / TICKS_PER_MINUTE


def until(env: simpy.Environment, time: float) -> simpy.Event:
    """An event at `time`, or at once if that has passed."""
    return env.timeout(max(0, ticks(time) - env.now))


def snap(minutes: float) -> float:
    """The nearest instant that the clock can show."""
    return round(minutes * TICKS_PER_MINUTE) / TICKS_PER_MINUTE


def all_ticks(minutes: ArrayLike) -> NDArray[np.int64]:
    return np.asarray(np.rint(np.multiply(minutes, TICKS_PER_MINUTE)), np.int64)


def snap_all(minutes: Floats) -> Floats:
    return np.rint(minutes * TICKS_PER_MINUTE) / TICKS_PER_MINUTE
