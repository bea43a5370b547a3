"""The moving-interval heuristic: wait for k jobs and a machine, then run the longest jobs."""

from typing import NamedTuple

import numpy as np

from scheduling.budget import Budget, BudgetTracker
from scheduling.kernels.arrays import copy_from
from scheduling.kernels.compiled import inline_kernel, kernel
from scheduling.kernels.sorting import heap_pop, heap_push
from scheduling.model.problem import NEVER, Ints, Plan, Problem
from scheduling.papers.equal_sizes.instance import (
    LABEL,
    START,
    EqualSizeInstance,
    equal_size_instance,
    new_schedule,
    occupy,
    plan_of,
    root_bounds,
)

_UNBATCHED = -1


class _PassState(NamedTuple):
    """The scratch space of the heuristic's pass for one k."""

    priority: Ints  # [job], greater for a longer one
    queue: Ints  # a heap of the released jobs that have no batch
    free: Ints  # [machine], rising
    schedule: Ints


def solve(problem: Problem, budget: Budget) -> Plan:
    """Plan by the best k that the budget reaches, with the best of LB1 to LB3."""
    tracker, instance = BudgetTracker(budget), equal_size_instance(problem)
    bound = max(root_bounds(instance))
    schedule, _ = best_interval(instance, bound, tracker)
    return plan_of(problem, instance, schedule, bound, tracker.work)


def best_interval(
    instance: EqualSizeInstance, bound: int, tracker: BudgetTracker
) -> tuple[Ints, int]:
    """The best schedule and its makespan, for k from 1 up as far as the budget goes."""
    count = len(instance.release)
    priority = -np.argsort(instance.longest_first)
    state = _PassState(
        priority, np.empty(count, np.int64), instance.ready.copy(), new_schedule(instance)
    )
    best, makespan = state.schedule, NEVER
    for awaited in range(1, count + 1):
        value = _run_pass(instance, state, awaited)
        tracker.work += 3 + count // 16
        if value < makespan:
            best, makespan = state.schedule.copy(), value
        if makespan <= bound or tracker.exhausted:
            break
    return best, makespan


@kernel
def _run_pass(instance: EqualSizeInstance, state: _PassState, awaited: int) -> int:
    count, schedule = len(instance.release), state.schedule
    copy_from(instance.ready, state.free)
    for job in range(count):
        schedule[LABEL, job] = _UNBATCHED
    batched = released = makespan = 0
    last = count - 1
    while batched < count:
        while schedule[LABEL, last] != _UNBATCHED:
            last -= 1
        # Every batched job was released by now, so they count towards the position.
        now = max(state.free[0], instance.release[min(batched + awaited - 1, last)])
        while released < count and instance.release[released] <= now:
            heap_push(state.queue, released - batched, released, state.priority)
            released += 1
        end = now + instance.duration[state.queue[0]]
        batched += _take_longest(instance, state, released - batched, now)
        occupy(state.free, 0, end)
        makespan = max(makespan, end)
    return makespan


@inline_kernel
def _take_longest(instance: EqualSizeInstance, state: _PassState, queued: int, now: int) -> int:
    longest, members = state.queue[0], min(instance.per_batch, queued)
    for taken in range(members):
        job = heap_pop(state.queue, queued - taken, state.priority)
        state.schedule[START, job], state.schedule[LABEL, job] = now, longest
    return members
