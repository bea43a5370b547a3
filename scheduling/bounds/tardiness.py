"""A bound on weighted tardiness for a whole problem, from the weight overdue at each instant."""

import math

from scheduling.bounds.fluid import AREA, FLOAT_MARGIN, measure_areas
from scheduling.bounds.remainder import (
    BY_RELEASE,
    COUNTED,
    FREE,
    ITEMS,
    KEYS,
    WAITING,
    Remainder,
)
from scheduling.kernels.compiled import step
from scheduling.kernels.sorting import sort_by
from scheduling.problem import NEVER, Problem


@step
def overdue_bound(problem: Problem, rest: Remainder, cuts: int) -> int:
    """Tardiness is the integral over time of the weight that is due and unfinished.

    Time is cut into spans. The jobs due when a span begins have an area, of size times duration.
    Whatever exceeds the area that the machines offer by its end is unfinished all through it.
    """
    jobs = rest.jobs
    for job in range(len(problem.due)):
        jobs[COUNTED, job] = jobs[WAITING, job] & (problem.due[job] != NEVER)
    count = measure_areas(problem, rest)
    listed, first_due, area, rate = 0, NEVER, 0.0, 0.0
    for job in range(len(problem.due)):
        if jobs[COUNTED, job]:
            jobs[ITEMS, listed] = job
            listed += 1
            first_due, area = min(first_due, problem.due[job]), area + rest.amounts[AREA, job]
    sort_by(jobs[ITEMS], count, jobs[KEYS])
    for machine in range(len(problem.capacity)):
        rate += problem.capacity[machine]
    # Any last instant is valid. This is about when the machines have offered the whole area.
    last = problem.release[jobs[BY_RELEASE, 0]] + int(area / rate)
    span = max(1, (last - first_due) // cuts + 1)
    bound = 0
    for time in range(first_due, last, span):
        bound += span * _unfinished_weight(problem, rest, count, time, time + span - 1)
    return bound


@step
def _unfinished_weight(problem: Problem, rest: Remainder, count: int, due: int, time: int) -> int:
    """The least weight, among the jobs due by `due`, that ends after `time`.

    At best, the excess area belongs to the jobs with the least weight for their area.
    """
    excess = weight = 0.0
    for job in rest.jobs[ITEMS, :count]:
        if problem.due[job] <= due:
            excess += rest.amounts[AREA, job] * (1 - FLOAT_MARGIN)
    released = problem.release[rest.jobs[BY_RELEASE, 0]]
    for machine in range(len(problem.capacity)):
        open_for = max(0, time - max(rest.machines[FREE, machine], released))
        excess -= float(problem.capacity[machine]) * open_for
    for job in rest.jobs[ITEMS, :count]:
        if excess > 0 and problem.due[job] <= due:
            weight += problem.weight[job] * min(1.0, excess / rest.amounts[AREA, job])
            excess -= rest.amounts[AREA, job]
    return math.ceil(weight * (1 - FLOAT_MARGIN))
