"""The pricing problem: each machine's best plan when every unit earns its job's price.

It is solved by a labelling algorithm, in whole numbers so that bounds are exact. Jobs are added
from the latest due date back. A *label* is a plan so far: until when it leaves the machine free,
and its cost less its earnings. Only labels that no other dominates in both are kept.

With at most n lots, a job's cost is convex in its units: one more, in lot i (from 0) that holds u,
adds t·(all the units) + t·u + s·i. So each unit goes where the rank t·u + s·i is least. A lot's
next rank is its last plus t, so the ranks taken are also the queue of those to come.
"""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from scheduling.budget import BudgetTracker
from scheduling.kernels.compiled import inline_kernel, kernel
from scheduling.lots.problem import LARGEST_COST, LotProblem, PlannedLot
from scheduling.model.problem import NEVER, Ints

MOST_LABELS = 2**20  # for one machine

# A label, and after it the fields of the cursor.
_FREE_UNTIL, _COST, _PARENT, _UNITS, _LOTS = range(5)
_MACHINE, _JOB, _FIRST, _NEW, _END, _LIMIT, _MADE, _OPENED, _QUEUE, _OWN_COST = range(10)
_PAUSED, _DONE, _NO_PLAN, _FULL = range(4)

_FINEST_PRICE = 2**16  # parts of a unit of time


class Subproblem(NamedTuple):
    """The jobs' prices, and the range of units that each machine may make of each job."""

    price: Ints  # [job]
    fewest: Ints  # [job, machine], units
    most: Ints  # [job, machine]


class _LabellingState(NamedTuple):
    """The labels, the algorithm's place among machines and jobs, and the best plans so far."""

    labels: Ints  # [label, field]; _FIRST.._NEW precede the job, and _NEW.._END include it
    ranks: Ints  # [unit], of those made so far
    cursor: Ints  # all 0 to begin
    units: Ints  # [job, machine], of the best plans, as is the next
    lots: Ints
    net_cost: Ints  # [machine]


def _new_labelling_state(problem: LotProblem) -> _LabellingState:
    return _LabellingState(
        np.empty((MOST_LABELS, _LOTS + 1), np.int64),
        np.empty(problem.demand.max(), np.int64),
        np.zeros(_OWN_COST + 1, np.int64),
        np.zeros_like(problem.setup),
        np.zeros_like(problem.setup),
        np.zeros(problem.setup.shape[1], np.int64),
    )


@kernel
def _advance(
    problem: LotProblem, subproblem: Subproblem, state: _LabellingState, work: int
) -> tuple[int, int]:
    """Extend labels for about this much work. Return the outcome, and the work done."""
    at, done = state.cursor, 0
    while done < work:
        if at[_MACHINE] == len(state.net_cost):
            return _DONE, done
        if at[_END] + at[_NEW] - at[_FIRST] >= len(state.labels):
            return _FULL, done
        done += 1 + (at[_NEW] - at[_FIRST]) // 16
        if at[_END] == 0:
            _begin_machine(problem, state)
        if _add_unit(problem, subproblem, state) or at[_LIMIT] == 0:
            _extend_labels(problem, subproblem, state)
            if at[_LIMIT] == 0:
                at[_LIMIT] = 1 if problem.setup[at[_JOB], at[_MACHINE]] else NEVER
        elif at[_OPENED] == at[_LIMIT]:
            _restart(at, at[_LIMIT] + 1)
        elif at[_END] == at[_NEW]:
            return _NO_PLAN, done
        else:
            _end_job(problem, state)
    return _PAUSED, done


@inline_kernel
def _begin_machine(problem: LotProblem, state: _LabellingState) -> None:
    state.labels[0, _FREE_UNTIL], state.labels[0, _COST] = problem.due[0], 0
    at = state.cursor
    at[_JOB], at[_FIRST], at[_NEW], at[_END] = 0, 0, 1, 1


@inline_kernel
def _restart(at: Ints, limit: int) -> None:
    at[_LIMIT], at[_MADE], at[_OPENED], at[_QUEUE], at[_OWN_COST] = limit, 0, 0, 0, 0


@inline_kernel
def _add_unit(problem: LotProblem, subproblem: Subproblem, state: _LabellingState) -> bool:
    """False if one more unit is not allowed, or is not needed and costs more than it earns."""
    at = state.cursor
    job, machine, made = at[_JOB], at[_MACHINE], at[_MADE]
    if at[_LIMIT] == 0 or made == subproblem.most[job, machine]:
        return False
    time, setup = problem.unit_time[job, machine], problem.setup[job, machine]
    rank = state.ranks[at[_QUEUE]] + time if made else NEVER
    opens = 1 if at[_OPENED] < at[_LIMIT] and setup * at[_OPENED] < rank else 0
    if opens:
        rank = setup * at[_OPENED]
    extra = time * (made + 1) + rank
    if made >= subproblem.fewest[job, machine] and extra >= subproblem.price[job]:
        return False
    if time * (made + 1) + setup * (at[_OPENED] + opens) > problem.due[job]:
        return False
    state.ranks[made] = rank
    at[_MADE] += 1
    at[_OPENED] += opens
    at[_QUEUE] += 1 - opens
    at[_OWN_COST] += extra
    return True


@inline_kernel
def _extend_labels(problem: LotProblem, subproblem: Subproblem, state: _LabellingState) -> None:
    at, labels = state.cursor, state.labels
    job, machine, made = at[_JOB], at[_MACHINE], at[_MADE]
    seen_with_fewer_lots = at[_OPENED] < at[_LIMIT] < NEVER
    if made < subproblem.fewest[job, machine] or seen_with_fewer_lots:
        return
    busy = made * problem.unit_time[job, machine] + at[_OPENED] * problem.setup[job, machine]
    next_due = problem.due[job + 1] if job + 1 < len(problem.due) else 0
    for parent in range(at[_FIRST], at[_NEW]):
        end = labels[parent, _FREE_UNTIL]
        if end < busy:
            break
        each = problem.due[job] - end - subproblem.price[job]
        cost = labels[parent, _COST] + at[_OWN_COST] + made * each
        _keep(state, min(end - busy, next_due), cost, parent)


@inline_kernel
def _keep(state: _LabellingState, free_until: int, cost: int, parent: int) -> None:
    """Put a label among the job's, which fall in both time and cost, unless one beats it."""
    at, labels = state.cursor, state.labels
    place, high = at[_NEW], at[_END]
    while place < high:
        middle = (place + high) // 2
        if labels[middle, _FREE_UNTIL] >= free_until:
            place = middle + 1
        else:
            high = middle
    if place > at[_NEW]:
        if labels[place - 1, _COST] <= cost:
            return
        if labels[place - 1, _FREE_UNTIL] == free_until:
            place -= 1
    while high < at[_END] and labels[high, _COST] >= cost:
        high += 1
    _move_tail(state, high, place + 1 - high)
    labels[place, _FREE_UNTIL], labels[place, _COST] = free_until, cost
    labels[place, _PARENT] = parent
    labels[place, _UNITS], labels[place, _LOTS] = at[_MADE], at[_OPENED]


@inline_kernel
def _move_tail(state: _LabellingState, first: int, shift: int) -> None:
    end = state.cursor[_END]
    for count in range(end - first if shift else 0):
        label = first + count if shift < 0 else end - 1 - count
        for field in range(_LOTS + 1):
            state.labels[label + shift, field] = state.labels[label, field]
    state.cursor[_END] += shift


@inline_kernel
def _end_job(problem: LotProblem, state: _LabellingState) -> None:
    at = state.cursor
    _restart(at, 0)
    at[_FIRST], at[_NEW] = at[_NEW], at[_END]
    at[_JOB] += 1
    if at[_JOB] == len(problem.due):
        machine, label = at[_MACHINE], at[_END] - 1
        state.net_cost[machine] = state.labels[label, _COST]
        for job in range(len(problem.due) - 1, -1, -1):
            state.units[job, machine] = state.labels[label, _UNITS]
            state.lots[job, machine] = state.labels[label, _LOTS]
            label = state.labels[label, _PARENT]
        at[_MACHINE] += 1
        at[_END] = 0


class LimitError(Exception):
    """The budget, or the memory for labels, has run out."""


class MachinePlans(NamedTuple):
    """A plan for each machine. Together they need not meet the demand."""

    units: Ints  # [job, machine], as is the next
    lots: Ints
    costs: Ints  # [machine], in ticks
    bound: int  # in units of time, on every schedule within the subproblem's ranges


class Pricer:
    """Solves the pricing problem for all machines within a budget."""

    def __init__(self, problem: LotProblem, tracker: BudgetTracker) -> None:
        demand, *times = problem
        longest, units = max(int(each.max()) for each in times), int(demand.sum())
        self.ticks = max(1, min(_FINEST_PRICE, LARGEST_COST // (longest * units * units)))
        self.highest_price = min(longest * units * self.ticks, LARGEST_COST // units)
        self._problem = LotProblem(demand, *(each * self.ticks for each in times))
        self._state = _new_labelling_state(problem)
        self._tracker = tracker

    def best_plans(self, subproblem: Subproblem) -> MachinePlans | None:
        """Each machine's best plan, or None if one cannot make its fewest units in time.

        Prices are in ticks. Every schedule earns price · demand, and none has a lower net cost on
        any machine. So the sum of the two is a bound, whatever the prices.
        """
        state = self._state
        state.cursor.fill(0)
        for work in self._tracker.slices():
            outcome, done = _advance(self._problem, subproblem, state, 10 * work)
            self._tracker.work += 1 + done // 10
            if outcome == _NO_PLAN:
                return None
            if outcome == _FULL:
                break
            if outcome == _DONE:
                total = sum(state.net_cost.tolist()) + int(subproblem.price @ self._problem.demand)
                costs = state.net_cost + subproblem.price @ state.units
                return MachinePlans(
                    state.units.copy(), state.lots.copy(), costs, -(-total // self.ticks)
                )
        raise LimitError


def planned_lots(problem: LotProblem, plans: MachinePlans) -> list[PlannedLot]:
    """Cut the plans' units into lots of the best sizes."""
    lots = []
    for job, machine in np.argwhere(plans.units).tolist():
        tables = plans.units, plans.lots, problem.unit_time, problem.setup
        sizes = _best_sizes(*(int(table[job, machine]) for table in tables))
        lots += [PlannedLot(job, machine, size) for size in sizes]
    return lots


def _best_sizes(units: int, lots: int, time: int, setup: int) -> list[int]:
    """The sizes that come of taking the lowest ranks, as `_add_unit` does one at a time."""

    def up_to(rank: int) -> Ints:
        return np.maximum(0, (rank - setup * np.arange(lots)) // time + 1)

    last = bisect_left(range(units * time), units, key=lambda rank: int(up_to(rank).sum()))
    sizes = up_to(last - 1)
    sizes[np.flatnonzero(up_to(last) > sizes)[: units - sizes.sum()]] += 1
    return [size for size in sizes.tolist() if size]
