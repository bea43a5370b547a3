"""The relaxation in which jobs are poured through the machines like a liquid."""

import math

from scheduling.bounds.remainder import (
    BY_FREE,
    BY_RELEASE,
    COUNTED,
    FREE,
    ITEMS,
    KEYS,
    SHORTEST,
    Remainder,
)
from scheduling.kernels.compiled import step
from scheduling.kernels.sorting import float_key, heap_pop, heap_push
from scheduling.problem import NEVER, Problem

FLOAT_MARGIN = 1e-9  # above the relative error of a million additions

# The rows of `Remainder.amounts`.
FLUID_END, AREA, _UNPOURED = range(3)


@step
def pour(problem: Problem, rest: Remainder) -> None:
    """Give each counted job a FLUID_END. No plan has a lower weighted sum of these jobs' ends.

    In a plan, a job fills its size of a machine for at least its shortest duration before it
    ends, so it ends half that duration after the mean instant of that area. Let areas flow at
    any rate up to the capacity of the free machines. The weighted sum of mean instants is then
    least if the released job with most weight for its area always takes the whole flow.
    """
    jobs, amounts, heap = rest.jobs, rest.amounts, rest.jobs[ITEMS]
    unfinished = measure_areas(problem, rest)
    place = opened = queued = 0
    now = rate = 0.0
    while unfinished:
        event = math.inf
        while place < len(heap):
            job = jobs[BY_RELEASE, place]
            if jobs[COUNTED, job]:
                if problem.release[job] > now:
                    event = problem.release[job]
                    break
                heap_push(heap, queued, job, jobs[KEYS])
                queued += 1
            place += 1
        while opened < len(problem.capacity):
            machine = rest.machines[BY_FREE, opened]
            if rest.machines[FREE, machine] > now:
                event = min(event, rest.machines[FREE, machine])
                break
            rate += problem.capacity[machine]
            opened += 1
        while queued and rate > 0 and now < event:
            job = heap[0]
            poured = min(amounts[_UNPOURED, job], (event - now) * rate)
            span = poured / rate
            amounts[FLUID_END, job] += poured / amounts[AREA, job] * (now + span / 2)
            amounts[_UNPOURED, job] -= poured
            if amounts[_UNPOURED, job] > 0:
                break
            now += span
            heap_pop(heap, queued, jobs[KEYS])
            queued -= 1
            unfinished -= 1
        now = event


@step
def measure_areas(problem: Problem, rest: Remainder) -> int:
    """Set each job's AREA, and in KEYS its weight for that area. Returns how many are counted.

    A job that leaves no room for another is taken to fill its machine.
    """
    jobs, amounts = rest.jobs, rest.amounts
    smallest, count = NEVER, 0
    for job in range(len(problem.size)):
        smallest = min(smallest, problem.size[job] if jobs[COUNTED, job] else NEVER)
        count += jobs[COUNTED, job]
    for job in range(len(problem.size)):
        size = problem.size[job]
        width = max(size, rest.least_capacity) if size + smallest > rest.capacity else size
        area = float(width) * jobs[SHORTEST, job]
        amounts[AREA, job] = amounts[_UNPOURED, job] = area
        amounts[FLUID_END, job] = jobs[SHORTEST, job] / 2
        jobs[KEYS, job] = float_key(problem.weight[job] / area)
    return count
