"""A plan by a dispatching rule, so that the search has an answer however soon it is stopped."""

from scheduling.bounds.subproblem import BY_RELEASE, ITEMS, KEYS, SHORTEST, Subproblem
from scheduling.bounds.subproblem import ENDS as _TRIED
from scheduling.bounds.subproblem import NEXT_END as _FREE
from scheduling.kernels.arrays import copy_from, earliest
from scheduling.kernels.compiled import inline_kernel
from scheduling.kernels.sorting import float_key, heap_pop, heap_push
from scheduling.model.problem import CANNOT, NEVER, Ints, Problem
from scheduling.objectives import (
    FLOW_TIME,
    MAKESPAN,
    TARDINESS,
    added_by_batch,
    job_cost,
    plain_guide,
)
from scheduling.timing import earliest_start

_MOST_MISSES = 32  # jobs that a load may pass over, which keeps the whole at n log n


@inline_kernel
def write_first_plan(
    problem: Problem, rest: Subproblem, machines: Ints, starts: Ints
) -> tuple[int, int]:
    """Fill in each job's machine and start, and return the value and the weighted flow time.

    The most pressing released job goes where it ends soonest, with those that suit its batch.
    """
    heap, keys, tried = rest.jobs[ITEMS], rest.jobs[KEYS], rest.jobs[_TRIED]
    free, arrivals = rest.machines[_FREE], rest.jobs[BY_RELEASE]
    objective, guide = problem.objective, plain_guide(problem.terms, problem.objective)
    copy_from(problem.ready, free)
    for job in range(len(keys)):
        keys[job], machines[job] = _priority(problem, guide, job, rest.jobs[SHORTEST, job]), -1
    arrived = queued = now = value = flow = peak = 0
    while queued or arrived < len(arrivals):
        now = max(now, free[earliest(free)], 0 if queued else problem.release[arrivals[arrived]])
        while arrived < len(arrivals) and problem.release[arrivals[arrived]] <= now:
            heap_push(heap, queued, arrivals[arrived], keys)
            arrived, queued = arrived + 1, queued + 1
        leader = heap[0]
        machine = _soonest_machine(problem, free, leader)
        room, duration = problem.capacity[machine], problem.duration[leader, machine]
        time, taken, count = free[machine], 0, 0
        while queued and room and count - taken < _MOST_MISSES:
            job = tried[count] = heap_pop(heap, queued, keys)
            queued, count = queued - 1, count + 1
            own = problem.duration[job, machine]
            fits = own != CANNOT and problem.size[job] <= room
            # A longer job joins only if the batch then ends as many jobs in a unit of time.
            suits = own * taken <= duration * (taken + 1)
            if fits and suits and problem.family[job] == problem.family[leader]:
                machines[job], room, taken = machine, room - problem.size[job], taken + 1
                time, duration = max(time, problem.release[job]), max(duration, own)
        start = earliest_start(problem, machine, time, duration)
        end = free[machine] = start + duration
        now = max(now, time)
        taken = 0
        for job in tried[:count]:
            if machines[job] < 0:
                heap_push(heap, queued, job, keys)
                queued += 1
            else:
                starts[job], tried[taken], taken = start, job, taken + 1
                value += job_cost(problem, job, start, end)
                flow += problem.weight[job] * (end - problem.release[job])
        added, peak = added_by_batch(problem.terms, problem, machine, tried[:taken], end, peak)
        value = max(value, end) if objective == MAKESPAN else value + added
    return value, flow


@inline_kernel
def _priority(problem: Problem, guide: int, job: int, duration: int) -> int:
    if guide == MAKESPAN:
        return float_key(duration + 1 - 1 / problem.size[job])
    if guide == FLOW_TIME:
        return float_key(problem.weight[job] / (problem.size[job] * duration))
    if guide == TARDINESS:
        return -problem.due[job]
    raise NotImplementedError("no dispatching rule is defined for this objective")


@inline_kernel
def _soonest_machine(problem: Problem, free: Ints, job: int) -> int:
    best, best_end = 0, NEVER
    for machine in range(len(free)):
        duration = problem.duration[job, machine]
        if duration != CANNOT:
            time = max(free[machine], problem.release[job])
            end = earliest_start(problem, machine, time, duration) + duration
            if end < best_end:
                best, best_end = machine, end
    return best
