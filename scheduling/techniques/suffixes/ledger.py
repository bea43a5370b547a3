"""One inequality that weighs all suffixes together, from the makespan's linear relaxation.

The programme covers the jobs with fractions of loads, fits each suffix's loads between its release
and the makespan, and gives suffixes the counts of long batches that they need. Its duals put a
value on time, and pay a price for each job and a bonus for each needed batch. No load earns more
than its time is worth, so the jobs that are left can never earn more than the time that is left.
"""

import math
from typing import NamedTuple

import numpy as np

from scheduling.budget import Meter
from scheduling.highs.linear import LinearProgramme
from scheduling.model.problem import Floats, Ints
from scheduling.techniques.suffixes.backlog import Backlog
from scheduling.techniques.suffixes.catalogue import Catalogue, best_loads, round_work, worth_of
from scheduling.techniques.suffixes.counts import count_batches
from scheduling.techniques.tails import sums_from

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
