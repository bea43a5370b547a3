"""The moving-interval heuristic: wait for k jobs and a machine, then run the longest jobs."""

from typing import NamedTuple

import numpy as np

from scheduling.budget import Budget, Meter
from scheduling.kernels.arrays import copy_from
from scheduling.kernels.compiled import kernel, step
from scheduling.kernels.sorting import heap_pop, heap_push
from scheduling.model.problem import NEVER, Ints, Plan, Problem
from scheduling.papers.equal_sizes.instance import (
    LABEL,
    START,
    Shop,
    new_schedule,
    occupy,
    plan_of,
    root_bounds,
    shop_of,
)

_UNBATCHED = -1


class _Pass(NamedTuple):
    priority: Ints  # [job], greater for a longer one
    queue: Ints  # a heap of the released jobs that have no batch
    free: Ints  # [machine], rising
    schedule: Ints


def solve(problem: Problem, budget: Budget) -> Plan:
    meter, shop = Meter(budget), shop_of(problem)
    bound = max(root_bounds(shop))
    schedule, _ = best_interval(shop, bound, meter)
    return plan_of(problem, shop, schedule, bound, meter.work)


def best_interval(shop: Shop, bound: int, meter: Meter) -> tuple[Ints, int]:
    """The best schedule and its makespan, for k from 1 up as far as the budget goes."""
    count = len(shop.release)
    priority = -np.argsort(shop.longest_first)
    state = _Pass(priority, np.empty(count, np.int64), shop.ready.copy(), new_schedule(shop))
    best, makespan = state.schedule, NEVER
    for awaited in range(1, count + 1):
        value = _run_pass(shop, state, awaited)
        meter.work += 3 + count // 16
        if value < makespan:
            best, makespan = state.schedule.copy(), value
        if makespan <= bound or meter.exhausted:
            break
    return best, makespan


@kernel
def _run_pass(shop: Shop, state: _Pass, awaited: int) -> int:
    count, schedule = len(shop.release), state.schedule
    copy_from(shop.ready, state.free)
    for job in range(count):
        schedule[LABEL, job] = _UNBATCHED
    batched = admitted = makespan = 0
    last = count - 1
    while batched < count:
        while schedule[LABEL, last] != _UNBATCHED:
            last -= 1
        # Every batched job was released by now, so they count towards the position.
        now = max(state.free[0], shop.release[min(batched + awaited - 1, last)])
        while admitted < count and shop.release[admitted] <= now:
            heap_push(state.queue, admitted - batched, admitted, state.priority)
            admitted += 1
        end = now + shop.duration[state.queue[0]]
        batched += _take_longest(shop, state, admitted - batched, now)
        occupy(state.free, 0, end)
        makespan = max(makespan, end)
    return makespan


@step
def _take_longest(shop: Shop, state: _Pass, queued: int, now: int) -> int:
    longest, members = state.queue[0], min(shop.per_batch, queued)
    for taken in range(members):
        job = heap_pop(state.queue, queued - taken, state.priority)
        state.schedule[START, job], state.schedule[LABEL, job] = now, longest
    return members
