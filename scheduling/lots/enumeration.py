"""The paper's enumeration and its branch and bound, which walk the same tree.

A path lists lots job by job, machine by machine and from the largest down. So the leaves are
all the allocations of demand, each with all the partitions of its shares.
"""

from typing import NamedTuple

import numpy as np

from scheduling.budget import Budget, BudgetTracker
from scheduling.kernels.compiled import inline_kernel, kernel
from scheduling.lots import proposed
from scheduling.lots.problem import (
    LotPlan,
    LotProblem,
    PlannedLot,
    cost_ceiling,
    flow_time,
    whole_lot_bounds,
)
from scheduling.model.problem import NEVER, Floats, Ints

_ROUNDED_DOWN = 1 - 1e-9  # more than floating point can be out by
_DEPTH, _BEST_COST, _BEST_LENGTH = range(3)


class _Bounds(NamedTuple):
    """The tables behind the bound on the units that are left."""

    prune: bool
    speed: Floats  # [job, machine], Σ 1/t over this machine and those after it
    quickest: Ints  # [job, machine], the least t among the same
    later_jobs: Ints  # [job], a bound on all the jobs after it


class _Path(NamedTuple):
    """The lots from the root to the current node, and the best schedule so far."""

    job: Ints  # [depth], as are the next five
    machine: Ints
    size: Ints  # of the lot being tried; 0 before the first on this machine
    left: Ints  # units of the job that earlier depths have not placed
    cost: Ints  # of the lots at earlier depths
    was_free_until: Ints  # to undo the lot
    free_until: Ints  # [machine], the start of its earliest setup
    best: Ints  # [depth, (job, machine, size)]
    counters: Ints  # _DEPTH is -1 once the whole tree has been walked


def enumerate_all(problem: LotProblem, budget: Budget) -> LotPlan:
    """Try every leaf, as far as the budget goes."""
    return _search(problem, BudgetTracker(budget), None, prune=False)


def branch_and_bound(problem: LotProblem, budget: Budget) -> LotPlan:
    """Start from the Proposed Algorithm's schedule, and prune by `whole_lot_bounds`."""
    tracker = BudgetTracker(budget)
    return _search(problem, tracker, proposed.solve(problem, budget).lots, prune=True)


def _search(
    problem: LotProblem, tracker: BudgetTracker, lots: list[PlannedLot] | None, *, prune: bool
) -> LotPlan:
    by_job = np.array(whole_lot_bounds(problem), np.int64)
    backwards = problem.unit_time[:, ::-1]
    bounds = _Bounds(
        prune,
        np.cumsum(1 / backwards, axis=1)[:, ::-1].copy(),
        np.minimum.accumulate(backwards, axis=1)[:, ::-1].copy(),
        by_job.sum() - by_job.cumsum(),
    )
    path = _root(problem, int(flow_time(problem, lots)) if lots else cost_ceiling(problem))
    for work in tracker.slices():
        _advance(problem, bounds, path, work)
        tracker.work += work
        if path.counters[_DEPTH] < 0:
            break
    depth, best_cost, length = path.counters.tolist()
    if length:
        lots = [PlannedLot(*lot) for lot in path.best[:length].tolist()]
    if depth >= 0:
        return LotPlan(lots, int(by_job.sum()))
    return LotPlan(lots, best_cost if lots else NEVER)


def _root(problem: LotProblem, best_cost: int) -> _Path:
    depths = int(problem.demand.sum())
    job, machine, size, left, cost, was_free_until = np.zeros((6, depths), np.int64)
    left[0] = problem.demand[0]
    free_until = np.full(problem.setup.shape[1], problem.due[0])
    best, counters = np.zeros((depths, 3), np.int64), np.array([0, best_cost, 0], np.int64)
    return _Path(job, machine, size, left, cost, was_free_until, free_until, best, counters)


@kernel
def _advance(problem: LotProblem, bounds: _Bounds, path: _Path, work: int) -> None:
    depth = path.counters[_DEPTH]
    while work > 0 and depth >= 0:
        work -= 1
        if not _next_lot(problem, path, depth):
            depth -= 1
            continue
        job, machine, size = path.job[depth], path.machine[depth], path.size[depth]
        end = min(problem.due[job], path.free_until[machine])
        start = end - size * problem.unit_time[job, machine]
        path.free_until[machine] = start - problem.setup[job, machine]
        cost = path.cost[depth] + size * (problem.due[job] - start)
        left = path.left[depth] - size
        if left == 0 and job == len(problem.due) - 1:
            _record(path, depth + 1, cost)
        elif not bounds.prune or (
            cost + _remaining_bound(bounds, job, machine, left) < path.counters[_BEST_COST]
        ):
            depth += 1
            path.job[depth] = job if left else job + 1
            path.machine[depth] = machine if left else 0
            path.left[depth] = left if left else problem.demand[job + 1]
            path.size[depth], path.cost[depth] = 0, cost
    path.counters[_DEPTH] = depth


@inline_kernel
def _next_lot(problem: LotProblem, path: _Path, depth: int) -> bool:
    """Undo the lot at this depth, and choose a smaller one or a later machine. False if none."""
    job, machine, size = path.job[depth], path.machine[depth], path.size[depth]
    if size:
        path.free_until[machine] = path.was_free_until[depth]
        size -= 1
        machine += size == 0
    while size == 0 and machine < len(path.free_until):
        room = min(problem.due[job], path.free_until[machine]) - problem.setup[job, machine]
        size = min(path.left[depth], max(0, room) // problem.unit_time[job, machine])
        if depth and path.job[depth - 1] == job and path.machine[depth - 1] == machine:
            size = min(size, path.size[depth - 1])
        machine += size == 0
    if size == 0:
        return False
    path.machine[depth], path.size[depth] = machine, size
    path.was_free_until[depth] = path.free_until[machine]
    return True


@inline_kernel
def _remaining_bound(bounds: _Bounds, job: int, machine: int, left: int) -> int:
    """The bound of `whole_lot_bounds`, with the job's units left kept to the machines left."""
    own = left * (left / bounds.speed[job, machine] + bounds.quickest[job, machine]) / 2
    return int(bounds.later_jobs[job] + int(np.ceil(min(own * _ROUNDED_DOWN, NEVER))))


@inline_kernel
def _record(path: _Path, length: int, cost: int) -> None:
    if cost < path.counters[_BEST_COST]:
        path.counters[_BEST_COST], path.counters[_BEST_LENGTH] = cost, length
        for depth in range(length):
            path.best[depth, 0] = path.job[depth]
            path.best[depth, 1] = path.machine[depth]
            path.best[depth, 2] = path.size[depth]
