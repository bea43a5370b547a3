"""Set-covering relaxations of one machine's makespan, by column generation over a list of batches.

Every feasible batch is listed, so that pricing is exact. `price_suffixes` covers each suffix by
itself. `solve_relaxation` weighs all suffixes together: it covers the jobs with fractions of
batches, fits each suffix's batches between its release and the makespan, and adds cuts that give
suffixes the counts of long batches that dual feasible functions show them to need.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scheduling.budget import BudgetTracker
from scheduling.highs.linear import LinearProgramme
from scheduling.kernels.compiled import kernel
from scheduling.model.problem import Floats, Ints
from scheduling.techniques.backward_search.beam import BackwardInstance
from scheduling.techniques.cumulative import suffix_sums
from scheduling.techniques.dual_feasible_functions import rounding_functions, threshold_functions

EMPTY = 0  # the batch without jobs

_MOST_JOBS, _MOST_BATCHES = 250, 2_000_000
_NEW_COLUMNS = 40  # in a round of pricing
_TOLERANCE = 1e-6

PRICE_SCALE = 1024  # the suffixes' prices are whole numbers, with so many to a tick

_MOST_PARTS = 6

_MOST_ROUNDS = 8  # of adding counts
_SHORTFALL = 1e-3  # of a batch, that makes a count worth adding
_ROUNDING = 1e-11  # of the sums in a `DualBound`


class FeasibleBatches(NamedTuple):
    """Every set of jobs that fits the machine, as a prefix tree.

    Each batch is an earlier one with one more job. The batches of a suffix come before the others.
    """

    rest: Ints  # [batch], the batch without its last job
    last: Ints  # [batch]
    leader: Ints  # [batch]
    length: Ints  # [batch]
    room: Ints  # [batch]

    def jobs_of(self, batch: int) -> Iterator[int]:
        """The batch's jobs, from the last to the first."""
        while batch != EMPTY:
            yield int(self.last[batch])
            batch = self.rest[batch]


def enumerate_batches(instance: BackwardInstance) -> FeasibleBatches | None:
    """List every feasible batch, or give None if there are too many."""
    count = len(instance.size)
    if count > _MOST_JOBS:
        return None
    table = np.empty((len(FeasibleBatches._fields), min(_MOST_BATCHES, 2**count)), np.int64)
    table[:, EMPTY] = EMPTY, -1, count, 0, instance.capacity
    batches, listed = FeasibleBatches(*table), 1
    for job in range(count):
        rest = np.flatnonzero(batches.room[:listed] >= instance.size[job])
        new = slice(listed, listed + len(rest))
        if new.stop > _MOST_BATCHES:
            return None
        batches.rest[new], batches.last[new] = rest, job
        batches.leader[new] = np.minimum(batches.leader[rest], job)
        batches.length[new] = np.maximum(batches.length[rest], instance.duration[job])
        batches.room[new] = batches.room[rest] - instance.size[job]
        listed = new.stop
    return FeasibleBatches(*table[:, :listed])


def _entering_columns(gain: Floats) -> Ints:
    """The batches to add to a programme, given what each would gain in longest durations."""
    gaining = np.flatnonzero(gain > _TOLERANCE)
    if len(gaining) <= _NEW_COLUMNS:
        return gaining
    return gaining[np.argpartition(-gain[gaining], _NEW_COLUMNS)[:_NEW_COLUMNS]]


def _round_work(batches: int) -> int:
    """The work of solving a programme again, and pricing so many batches."""
    return 1000 + batches // 100


@kernel
def _price_sums(batches: FeasibleBatches, prices: Floats, count: int) -> Floats:
    """The sum of its jobs' prices, for each of the first `count` batches."""
    worth = np.zeros(count)
    for batch in range(1, count):
        worth[batch] = worth[batches.rest[batch]] + prices[batches.last[batch]]
    return worth


def price_suffixes(
    instance: BackwardInstance, batches: FeasibleBatches, tracker: BudgetTracker
) -> Ints:
    """[job, suffix]: prices whose sum over any of the suffix's jobs bounds their batches' time.

    They are the duals of a covering, scaled down until no batch is worth more than its length.
    Suffixes that the budget does not reach get none.
    """
    count, unit = len(instance.size), float(instance.duration.max())
    prices, length = np.zeros((count, count), np.int64), batches.length.clip(1) / unit
    programme = LinearProgramme("primal")
    starts = np.searchsorted(batches.last, np.arange(count + 1))
    for suffix in range(count):
        programme.add_empty_rows(np.ones(1))
        entering, known = starts[suffix : suffix + 1], starts[suffix + 1]  # the new job by itself
        while len(entering):
            if tracker.exhausted:
                return prices
            for batch in entering:
                jobs = np.fromiter(batches.jobs_of(batch), np.int64)
                programme.add_column(length[batch], jobs, np.ones(len(jobs)))
            programme.run()
            duals = np.maximum(programme.solution().row_dual, 0)
            worth = _price_sums(batches, duals, known)
            entering = _entering_columns(worth - length[:known])
            tracker.work += _round_work(known)
        excess = max(1.0, (worth / length[:known]).max()) * (1 + 1e-12)
        prices[: suffix + 1, suffix] = duals * (PRICE_SCALE * unit / excess)
    return prices


class BatchCountBounds(NamedTuple):
    """Lower bounds on how many long batches each suffix needs, from dual feasible functions.

    Level l is the jobs, or the batches, that last `lengths[l]` or more.
    """

    lengths: Ints  # [level], rising
    needed: Ints  # [suffix, level]: its jobs of the level need this many batches
    dff: Ints  # [suffix, level]: the dual feasible function that shows it
    dff_size: Ints  # [function, job]
    dff_capacity: Ints  # [function]


def batch_count_bounds(instance: BackwardInstance) -> BatchCountBounds:
    lengths, size, capacity = np.unique(instance.duration), instance.size, instance.capacity
    functions = (
        *threshold_functions(size, capacity),
        *rounding_functions(size, capacity, _MOST_PARTS),
    )
    dff_size, dff_capacity = map(np.array, zip(*functions, strict=True))
    reaches = instance.duration[:, None] >= lengths
    needed, dff = np.zeros((2, *reaches.shape), np.int64)
    for index in range(len(dff_capacity)):
        batches = -(-(reaches * dff_size[index, :, None]).cumsum(axis=0) // dff_capacity[index])
        dff[batches > needed] = index
        needed = np.maximum(needed, batches)
    return BatchCountBounds(lengths, needed, dff, dff_size, dff_capacity)


class DualBound(NamedTuple):
    """A dual solution of the makespan's relaxation, which bounds any set of jobs that is left.

    It puts a value on time, and a price on each job and on each batch that a count needs. No batch
    earns more than its time is worth, so the jobs that are left can never earn more than the time
    that is left. Values are in ticks of the makespan.
    """

    price: Floats  # [job]
    time_value: Floats  # [job], the value of a tick in the suffixes from this job on; then 0
    release_value: Floats  # [job], the value in them of the time before their releases; then 0
    count_dual: Floats  # [count]
    dff_size: Ints  # [job, count], under its dual feasible function; 0 if the job is not in it
    dff_capacity: Ints  # [count], under the same function
    reduced_cost: Floats  # [batch], the value of its time less all that it earns
    value: float  # all that the jobs and counts earn, and the value of the time before releases
    margin: float  # covers rounding, and reduced costs just below 0
    bound: int


def solve_relaxation(
    instance: BackwardInstance, batches: FeasibleBatches, tracker: BudgetTracker
) -> DualBound:
    """Generate columns and cuts for the makespan's relaxation, and give its dual solution.

    Any duals give a valid bound, so the budget may end at any time.
    """
    programme = _MakespanProgramme(instance, batches)
    entering, rounds = np.searchsorted(batches.last, np.arange(len(instance.size))), 0
    while True:
        dual_bound = programme.solve_with(entering)
        tracker.work += 3 * _round_work(len(batches.last))
        entering = _entering_columns(-dual_bound.reduced_cost / programme.unit)
        rounds += len(entering) == 0
        if tracker.exhausted or rounds > _MOST_ROUNDS:
            return dual_bound
        if len(entering) == 0 and not programme.add_counts():
            return dual_bound


class _MakespanProgramme:
    """The restricted master of the makespan's relaxation.

    Its rows are the jobs, the suffixes and the counts. Its first column is the makespan.
    """

    def __init__(self, instance: BackwardInstance, batches: FeasibleBatches) -> None:
        self.unit = float(instance.duration.max())
        self._instance = instance
        self._batches = batches
        self._counts = batch_count_bounds(instance)
        self._level = np.searchsorted(self._counts.lengths, batches.length)  # [batch]
        self._cell = batches.leader * len(self._counts.lengths) + self._level  # [batch]
        self._columns = self._row_suffix = self._row_level = np.empty(0, np.int64)
        self._lp = LinearProgramme("dual")
        jobs = len(instance.size)
        self._lp.add_empty_rows(np.ones(jobs))
        self._lp.add_empty_rows((instance.release - instance.release[0]) / self.unit)
        self._lp.add_column(1, np.arange(jobs, 2 * jobs), np.ones(jobs))

    def solve_with(self, entering: Ints) -> DualBound:
        jobs = len(self._instance.size)
        for batch in entering:
            leader = self._batches.leader[batch]
            counted = (self._row_suffix >= leader) & (self._row_level <= self._level[batch])
            met = np.array([*self._batches.jobs_of(batch), *(2 * jobs + np.flatnonzero(counted))])
            timed = np.arange(jobs + leader, 2 * jobs)
            times = np.full(len(timed), -self._batches.length[batch] / self.unit)
            self._lp.add_column(0, np.append(met, timed), np.append(np.ones(len(met)), times))
        self._columns = np.append(self._columns, entering)
        self._lp.run()
        duals = np.maximum(self._lp.solution().row_dual, 0)
        price, weight, count_dual = np.split(duals, [jobs, 2 * jobs])
        return self._dual_bound(price * self.unit, weight, count_dual * self.unit)

    def add_counts(self) -> bool:
        """For each level, the count that falls furthest short among the suffixes that are tight."""
        needed, jobs = self._counts.needed, len(self._instance.size)
        solution = self._lp.solution()
        leader, level = self._batches.leader[self._columns], self._level[self._columns]
        used = np.zeros(needed.shape)
        np.add.at(used, (leader, level), solution.col_value[1:])
        short = needed - suffix_sums(used.cumsum(axis=0).T).T
        short *= np.array(solution.row_dual[jobs : 2 * jobs])[:, None] > 0
        levels = np.flatnonzero(short.max(axis=0) > _SHORTFALL)
        suffixes = short.argmax(axis=0)[levels]
        for suffix, least in zip(suffixes, levels, strict=True):
            counted = (leader <= suffix) & (level >= least)
            self._lp.add_covering_row(needed[suffix, least], 1 + np.flatnonzero(counted))
        self._row_suffix = np.append(self._row_suffix, suffixes)
        self._row_level = np.append(self._row_level, levels)
        return len(levels) > 0

    def _dual_bound(self, price: Floats, weight: Floats, count_dual: Floats) -> DualBound:
        instance, batches, counts, jobs = self._instance, self._batches, self._counts, len(price)
        binding = count_dual > 0
        suffix = self._row_suffix[binding]
        level = self._row_level[binding]
        count_dual = count_dual[binding]
        time_value = suffix_sums(np.append(weight, 0))
        release_value = suffix_sums(np.append(weight * instance.release, 0))
        count_duals = np.zeros((jobs + 1, len(counts.lengths)))
        count_duals[suffix, level] = count_dual
        cost = time_value[:, None] * counts.lengths - suffix_sums(count_duals).cumsum(axis=1)
        reduced_cost = cost.ravel()[self._cell] - _price_sums(batches, price, len(batches.last))
        dual_value = price.sum() + count_dual @ counts.needed[suffix, level] + release_value[0]
        horizon = instance.release[0] + instance.duration.sum()
        margin = _ROUNDING * (dual_value + horizon) - jobs * min(0.0, reduced_cost.min())
        dff = counts.dff[suffix, level]
        about = np.arange(jobs)[:, None] <= suffix
        about &= instance.duration[:, None] >= counts.lengths[level]
        dff_size = np.ascontiguousarray(counts.dff_size[dff].T * about)
        bound = math.ceil((dual_value - margin) / max(1.0, time_value[0]))
        return DualBound(
            price,
            time_value,
            release_value,
            count_dual,
            dff_size,
            counts.dff_capacity[dff],
            reduced_cost,
            dual_value,
            margin,
            bound,
        )
