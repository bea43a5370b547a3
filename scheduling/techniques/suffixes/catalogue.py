"""Every load that fits the machine, so that a linear programme can price them all exactly."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scheduling.kernels.compiled import kernel
from scheduling.model.problem import Floats, Ints
from scheduling.techniques.suffixes.backlog import Backlog

EMPTY = 0  # the load without jobs

_MOST_JOBS, _MOST_LOADS = 250, 2_000_000
_NEW_COLUMNS = 40  # in a round of pricing
_TOLERANCE = 1e-6


class Catalogue(NamedTuple):
    """Each load is an earlier one with one more job. The loads of a suffix come before others."""

    rest: Ints  # [load], the load without its last job
    last: Ints  # [load]
    leader: Ints  # [load]
    length: Ints  # [load]
    room: Ints  # [load]

    def jobs_of(self, load: int) -> Iterator[int]:
        while load != EMPTY:
            yield int(self.last[load])
            load = self.rest[load]


def list_loads(backlog: Backlog) -> Catalogue | None:
    """None if there are too many."""
    count = len(backlog.size)
    if count > _MOST_JOBS:
        return None
    table = np.empty((len(Catalogue._fields), min(_MOST_LOADS, 2**count)), np.int64)
    table[:, EMPTY] = EMPTY, -1, count, 0, backlog.capacity
    loads, listed = Catalogue(*table), 1
    for job in range(count):
        rest = np.flatnonzero(loads.room[:listed] >= backlog.size[job])
        new = slice(listed, listed + len(rest))
        if new.stop > _MOST_LOADS:
            return None
        loads.rest[new], loads.last[new] = rest, job
        loads.leader[new] = np.minimum(loads.leader[rest], job)
        loads.length[new] = np.maximum(loads.length[rest], backlog.duration[job])
        loads.room[new] = loads.room[rest] - backlog.size[job]
        listed = new.stop
    return Catalogue(*table[:, :listed])


def best_loads(gain: Floats) -> Ints:
    """The loads to add to a programme, given what each would gain in longest durations."""
    gaining = np.flatnonzero(gain > _TOLERANCE)
    if len(gaining) <= _NEW_COLUMNS:
        return gaining
    return gaining[np.argpartition(-gain[gaining], _NEW_COLUMNS)[:_NEW_COLUMNS]]


def round_work(loads: int) -> int:
    """The work of solving a programme again, and pricing so many loads."""
    return 1000 + loads // 100


@kernel
def worth_of(loads: Catalogue, prices: Floats, count: int) -> Floats:
    """The sum of its jobs' prices, for each of the first `count` loads."""
    worth = np.zeros(count)
    for load in range(1, count):
        worth[load] = worth[loads.rest[load]] + prices[loads.last[load]]
    return worth
