"""Whether a run's backlog keeps growing."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scenarios.model import Floats
from simulation.records import Records

_GROWTH = 1.3  # from the middle third to the last; steady growth from nothing gives 2


class Backlog(NamedTuple):
    """The fewest sets that wait at any time in a third of the arrivals' span.

    Only the fewest tell whether a department catches up: the most follow the daily rush.
    """

    middle: float
    last: float
    sets: float  # that arrived
    one_round: float  # the sets that all washers together take in one cycle each
    span: float  # minutes from the first arrival to the last
    clearing: float  # minutes from the last arrival to the last start; infinite if some never do

    @property
    def grows(self) -> bool:
        """Beyond the square root of the sets, which chance alone reaches near full load."""
        beyond_chance = self.last > max(math.sqrt(self.sets), self.one_round)
        return beyond_chance and self.last > _GROWTH * self.middle


def backlog_of(arrival: Floats, records: Records, washers: int) -> Backlog:
    if not len(arrival):
        return Backlog(0, 0, 0, 0, 0, 0)
    _, middle, last = fewest_waiting(arrival, records, 3)
    last_start = records.for_each_set(records.cycles.start, math.inf).max()
    loads = records.cycles.sets
    return Backlog(
        middle=middle,
        last=last,
        sets=len(arrival),
        one_round=washers * (float(loads.mean()) if len(loads) else 1),
        span=float(np.ptp(arrival)),
        clearing=float(last_start - arrival.max()),
    )


def fewest_waiting(arrival: Floats, records: Records, parts: int) -> list[int]:
    """The fewest sets that wait at any time in each of some equal parts of the arrivals' span."""
    if not len(arrival):
        return [0] * parts
    start = np.sort(records.for_each_set(records.cycles.start, math.inf))
    arrival, fewest = np.sort(arrival), []
    for since, until in pairwise(np.linspace(arrival[0], arrival[-1], parts + 1)):
        times = np.append(start[(start > since) & (start <= until)], since)
        waiting = np.searchsorted(arrival, times, "right") - np.searchsorted(start, times, "right")
        fewest.append(int(waiting.min()))
    return fewest
