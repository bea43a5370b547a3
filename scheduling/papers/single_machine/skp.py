"""SKP, by successive knapsacks: the longest job left opens a batch, and a knapsack fills it.

The knapsack seeks the greatest *area*, which is a job's size times its duration. It keeps the
Pareto front of fillings, those that no lighter one matches in area (Nemhauser and Ullmann 1969), so
it needs no table as long as the capacity.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from scheduling.budget import Budget, BudgetTracker
from scheduling.kernels.compiled import inline_kernel, kernel
from scheduling.kernels.packing import UNPACKED, first_fit
from scheduling.model.problem import NEVER, Ints, Plan, Problem
from scheduling.papers.single_machine.longest_first import (
    SortedJobs,
    as_plan,
    longest_first,
    run_to_end,
    split_bound,
)

_MOST_FILLINGS = 2**20  # that one knapsack looks at, which limits its time and its memory
_TICKS_PER_FILLING = 3

_LOAD, _AREA, _LAST_JOB, _WITHOUT_IT = range(4)  # the columns of `_KnapsackState.fillings`
_EMPTY = 0  # the filling without a job
_LONGEST, _BATCHES, _TICKS, _STORED, _BEST = range(5)  # the cells of `_KnapsackState.counts`


class _KnapsackState(NamedTuple):
    """The batches formed so far, and the memory of the current knapsack."""

    batch_of: Ints  # [job], or UNPACKED
    fillings: Ints  # [filling, column], of the present knapsack
    fronts: Ints  # [0 or 1, place]: fillings by rising load, before and after a job is offered
    counts: Ints


def solve(problem: Problem, budget: Budget) -> Plan:
    """Plan by SKP. If the budget ends first, first fit packs the jobs that are left."""
    tracker, jobs = BudgetTracker(budget), longest_first(problem)
    state = _new_state(jobs)
    batch_of = state.batch_of
    if not run_to_end(partial(_advance, jobs, state), tracker):
        left = np.flatnonzero(batch_of == UNPACKED)
        batch_of[left] = state.counts[_BATCHES] + first_fit(left, jobs.size, jobs.capacity)[left]
    return as_plan(problem, jobs, batch_of, split_bound(jobs), tracker.work)


def _new_state(jobs: SortedJobs) -> _KnapsackState:
    count = len(jobs.size)
    rows = min(_MOST_FILLINGS, 2 * count * min(jobs.capacity, 2**count))
    fillings = np.empty((rows, 4), np.int64)
    fillings[_EMPTY] = 0
    batch_of = np.full(count, UNPACKED, np.int64)
    return _KnapsackState(batch_of, fillings, np.empty((2, rows), np.int64), np.zeros(5, np.int64))


@kernel
def _advance(jobs: SortedJobs, state: _KnapsackState, until: int) -> tuple[int, bool]:
    counts = state.counts
    while counts[_LONGEST] < len(jobs.size) and counts[_TICKS] < until:
        if state.batch_of[counts[_LONGEST]] == UNPACKED:
            _form_batch(jobs, state, counts[_LONGEST])
        counts[_LONGEST] += 1
    return counts[_TICKS], counts[_LONGEST] == len(jobs.size)


@inline_kernel
def _form_batch(jobs: SortedJobs, state: _KnapsackState, longest: int) -> None:
    batch_of, batch = state.batch_of, state.counts[_BATCHES]
    batch_of[longest] = batch
    room = jobs.capacity - jobs.size[longest]
    filling = _best_filling(jobs, state, longest, room)
    room -= state.fillings[filling, _LOAD]
    while filling != _EMPTY:
        batch_of[state.fillings[filling, _LAST_JOB]] = batch
        filling = state.fillings[filling, _WITHOUT_IT]
    # Only a knapsack that was cut short leaves room for more.
    for job in range(longest, len(batch_of)):
        if jobs.size[job] <= room and batch_of[job] == UNPACKED:
            batch_of[job] = batch
            room -= jobs.size[job]
    state.counts[_BATCHES] += 1
    state.counts[_TICKS] += len(batch_of) - longest


@inline_kernel
def _best_filling(jobs: SortedJobs, state: _KnapsackState, longest: int, room: int) -> int:
    state.fronts[0, 0] = state.counts[_BEST] = _EMPTY
    state.counts[_STORED] = 1
    side, width, seen = 0, 1, 1
    for job in range(longest, len(jobs.size)):
        if width == 0 or seen + 2 * width > len(state.fillings):
            break
        if jobs.size[job] <= room and state.batch_of[job] == UNPACKED:
            seen += 2 * width
            width = _merge_job(
                jobs, state, job, room, state.fronts[side, :width], state.fronts[1 - side]
            )
            side = 1 - side
    state.counts[_TICKS] += _TICKS_PER_FILLING * seen
    return int(state.counts[_BEST])


@inline_kernel
def _merge_job(
    jobs: SortedJobs, state: _KnapsackState, job: int, room: int, front: Ints, merged: Ints
) -> int:
    """Merge the front with its fillings plus the job, and give the new front's width."""
    fillings, size = state.fillings, jobs.size[job]
    kept = grown = width = 0
    area_to_beat = -1
    while True:
        load_kept = fillings[front[kept], _LOAD] if kept < len(front) else NEVER
        load_grown = fillings[front[grown], _LOAD] + size if grown < len(front) else NEVER
        if min(load_kept, load_grown) > room:
            return width
        if load_kept <= load_grown:
            filling = front[kept]
            kept += 1
        else:
            filling = _grow(jobs, state, front[grown], job)
            grown += 1
        load, area = fillings[filling, _LOAD], fillings[filling, _AREA]
        if area > area_to_beat:
            area_to_beat = area
            if area > fillings[state.counts[_BEST], _AREA]:
                state.counts[_BEST] = filling
            if width > 0 and fillings[merged[width - 1], _LOAD] == load:
                width -= 1
            # No later job is longer, so none brings more area for its size.
            if area + (room - load) * jobs.duration[job] > fillings[state.counts[_BEST], _AREA]:
                merged[width] = filling
                width += 1


@inline_kernel
def _grow(jobs: SortedJobs, state: _KnapsackState, filling: int, job: int) -> int:
    fillings, grown = state.fillings, int(state.counts[_STORED])
    state.counts[_STORED] += 1
    fillings[grown, _LOAD] = fillings[filling, _LOAD] + jobs.size[job]
    fillings[grown, _AREA] = fillings[filling, _AREA] + jobs.size[job] * jobs.duration[job]
    fillings[grown, _LAST_JOB] = job
    fillings[grown, _WITHOUT_IT] = filling
    return grown
