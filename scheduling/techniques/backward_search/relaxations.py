"""Every load that fits the machine, so that a linear programme can price them all exactly.

MERGED: Prices for each suffix by itself, from covering its jobs with fractions of loads.

MERGED: How many long batches each suffix needs, from measures under which no load exceeds a whole.

MERGED: One inequality that weighs all suffixes together, from the makespan's linear relaxation.

The programme covers the jobs with fractions of loads, fits each suffix's loads between its release
and the makespan, and gives suffixes the counts of long batches that they need. Its duals put a
value on time, and pay a price for each job and a bonus for each needed batch. No load earns more
than its time is worth, so the jobs that are left can never earn more than the time that is left.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scheduling.budget import Meter
from scheduling.highs.linear import LinearProgramme
from scheduling.kernels.compiled import kernel
from scheduling.model.problem import Floats, Ints
from scheduling.techniques.backward_search.beam import Backlog
from scheduling.techniques.cumulative import sums_from
from scheduling.techniques.dual_feasible_functions import rounded_measures, threshold_measures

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


PARTS = 1024  # of a tick: the unit of prices


def price_suffixes(backlog: Backlog, loads: Catalogue, meter: Meter) -> Ints:
    """[job, suffix], in PARTS. Any of a suffix's jobs need batches as long as their prices' sum.

    They are the programme's duals, scaled down until no load is worth more than its length.
    Suffixes that the budget does not reach get none.
    """
    count, unit = len(backlog.size), float(backlog.duration.max())
    prices, length = np.zeros((count, count), np.int64), loads.length.clip(1) / unit
    programme = LinearProgramme("primal")
    starts = np.searchsorted(loads.last, np.arange(count + 1))
    for suffix in range(count):
        programme.add_empty_rows(np.ones(1))
        entering, known = starts[suffix : suffix + 1], starts[suffix + 1]  # the new job by itself
        while len(entering):
            if meter.exhausted:
                return prices
            for load in entering:
                jobs = np.fromiter(loads.jobs_of(load), np.int64)
                programme.add_column(length[load], jobs, np.ones(len(jobs)))
            programme.run()
            duals = np.maximum(programme.solution().row_dual, 0)
            worth = worth_of(loads, duals, known)
            entering = best_loads(worth - length[:known])
            meter.work += round_work(known)
        excess = max(1.0, (worth / length[:known]).max()) * (1 + 1e-12)
        prices[: suffix + 1, suffix] = duals * (PARTS * unit / excess)
    return prices


_MOST_PARTS = 6


class Counts(NamedTuple):
    """Level l is the jobs, or the batches, that last `lengths[l]` or more."""

    lengths: Ints  # [level], rising
    needed: Ints  # [suffix, level]: its jobs of the level need this many batches
    measure: Ints  # [suffix, level]: the one that shows it
    bulk: Ints  # [measure, job]
    whole: Ints  # [measure]


def count_batches(backlog: Backlog) -> Counts:
    lengths, size, capacity = np.unique(backlog.duration), backlog.size, backlog.capacity
    measures = *threshold_measures(size, capacity), *rounded_measures(size, capacity, _MOST_PARTS)
    bulk, whole = map(np.array, zip(*measures, strict=True))
    reaches = backlog.duration[:, None] >= lengths
    needed, measure = np.zeros((2, *reaches.shape), np.int64)
    for index in range(len(whole)):
        batches = -(-(reaches * bulk[index, :, None]).cumsum(axis=0) // whole[index])
        measure[batches > needed] = index
        needed = np.maximum(needed, batches)
    return Counts(lengths, needed, measure, bulk, whole)


_MOST_ROUNDS = 8  # of adding counts
_SHORTFALL = 1e-3  # of a batch, that makes a count worth adding
_ROUNDING = 1e-11  # of the sums in the inequality


class Ledger(NamedTuple):
    """Values are in ticks of the makespan."""

    price: Floats  # [job]
    rate: Floats  # [job], the value of a tick in the suffixes from this job on; then 0
    closed: Floats  # [job], the value in those suffixes of the time before their releases; then 0
    bonus: Floats  # [count]
    bulk: Ints  # [job, count]: 0 for a job that the count is not about
    whole: Ints  # [count], the most bulk in a batch
    loss: Floats  # [load], the value of its time less all that it earns
    margin: float  # covers rounding, and losses just below 0
    bound: int


def draw_up(backlog: Backlog, loads: Catalogue, meter: Meter) -> Ledger:
    """Any duals give a valid ledger, so the budget may end at any time."""
    programme = _Programme(backlog, loads)
    entering, rounds = np.searchsorted(loads.last, np.arange(len(backlog.size))), 0
    while True:
        ledger = programme.solve_with(entering)
        meter.work += 3 * round_work(len(loads.last))
        entering = best_loads(-ledger.loss / programme.unit)
        rounds += len(entering) == 0
        if meter.exhausted or rounds > _MOST_ROUNDS:
            return ledger
        if len(entering) == 0 and not programme.add_counts():
            return ledger


class _Programme:
    """Its rows are the jobs, the suffixes and the counts. Its first column is the makespan."""

    def __init__(self, backlog: Backlog, loads: Catalogue) -> None:
        self.unit = float(backlog.duration.max())
        self._backlog, self._loads, self._counts = backlog, loads, count_batches(backlog)
        self._level = np.searchsorted(self._counts.lengths, loads.length)  # [load]
        self._cell = loads.leader * len(self._counts.lengths) + self._level  # [load]
        self._columns = self._row_suffix = self._row_level = np.empty(0, np.int64)
        self._lp = LinearProgramme("dual")
        jobs = len(backlog.size)
        self._lp.add_empty_rows(np.ones(jobs))
        self._lp.add_empty_rows((backlog.release - backlog.release[0]) / self.unit)
        self._lp.add_column(1, np.arange(jobs, 2 * jobs), np.ones(jobs))

    def solve_with(self, entering: Ints) -> Ledger:
        jobs = len(self._backlog.size)
        for load in entering:
            leader = self._loads.leader[load]
            counted = (self._row_suffix >= leader) & (self._row_level <= self._level[load])
            met = np.array([*self._loads.jobs_of(load), *(2 * jobs + np.flatnonzero(counted))])
            timed = np.arange(jobs + leader, 2 * jobs)
            times = np.full(len(timed), -self._loads.length[load] / self.unit)
            self._lp.add_column(0, np.append(met, timed), np.append(np.ones(len(met)), times))
        self._columns = np.append(self._columns, entering)
        self._lp.run()
        duals = np.maximum(self._lp.solution().row_dual, 0)
        price, weight, bonus = np.split(duals, [jobs, 2 * jobs])
        return self._ledger(price * self.unit, weight, bonus * self.unit)

    def add_counts(self) -> bool:
        """For each level, the count that falls furthest short among the suffixes that are tight."""
        needed, jobs = self._counts.needed, len(self._backlog.size)
        solution = self._lp.solution()
        leader, level = self._loads.leader[self._columns], self._level[self._columns]
        used = np.zeros(needed.shape)
        np.add.at(used, (leader, level), solution.col_value[1:])
        short = needed - sums_from(used.cumsum(axis=0).T).T
        short *= np.array(solution.row_dual[jobs : 2 * jobs])[:, None] > 0
        levels = np.flatnonzero(short.max(axis=0) > _SHORTFALL)
        suffixes = short.argmax(axis=0)[levels]
        for suffix, least in zip(suffixes, levels, strict=True):
            counted = (leader <= suffix) & (level >= least)
            self._lp.add_covering_row(needed[suffix, least], 1 + np.flatnonzero(counted))
        self._row_suffix = np.append(self._row_suffix, suffixes)
        self._row_level = np.append(self._row_level, levels)
        return len(levels) > 0

    def _ledger(self, price: Floats, weight: Floats, bonus: Floats) -> Ledger:
        backlog, loads, counts, jobs = self._backlog, self._loads, self._counts, len(price)
        paid = bonus > 0
        suffix, level, bonus = self._row_suffix[paid], self._row_level[paid], bonus[paid]
        rate = sums_from(np.append(weight, 0))
        closed = sums_from(np.append(weight * backlog.release, 0))
        bonuses = np.zeros((jobs + 1, len(counts.lengths)))
        bonuses[suffix, level] = bonus
        cost = rate[:, None] * counts.lengths - sums_from(bonuses).cumsum(axis=1)
        loss = cost.ravel()[self._cell] - worth_of(loads, price, len(loads.last))
        earned = price.sum() + bonus @ counts.needed[suffix, level] + closed[0]
        horizon = backlog.release[0] + backlog.duration.sum()
        margin = _ROUNDING * (earned + horizon) - jobs * min(0.0, loss.min())
        measure = counts.measure[suffix, level]
        about = np.arange(jobs)[:, None] <= suffix
        about &= backlog.duration[:, None] >= counts.lengths[level]
        bulk = np.ascontiguousarray(counts.bulk[measure].T * about)
        bound = math.ceil((earned - margin) / max(1.0, rate[0]))
        return Ledger(price, rate, closed, bonus, bulk, counts.whole[measure], loss, margin, bound)
