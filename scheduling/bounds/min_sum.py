"""Lower bounds on weighted tardiness, and on flow time, which is tardiness against the releases.

There are three: a matching of ordered completion times to due times; a fluid relaxation, which
gives a mean busy time bound; and a continuous knapsack on the weight that is overdue at each
instant. The weight of late jobs is bounded by the ordered completion times, and by that knapsack.
"""

import math

from scheduling.bounds.ordered_ends import bound_ordered_ends
from scheduling.bounds.subproblem import (
    BY_FREE,
    BY_RELEASE,
    COUNTED,
    END_ALONE,
    ENDS,
    FREE,
    ITEMS,
    KEYS,
    SHORTEST,
    WAITING,
    Subproblem,
    list_counted,
)
from scheduling.kernels.compiled import inline_kernel
from scheduling.kernels.sorting import float_key, heap_pop, heap_push, sort_by
from scheduling.model.problem import NEVER, Ints, Problem
from scheduling.objectives import (
    valid_for,
)

MIN_SUM_BOUND_VALID_FOR = valid_for("flow_time", "tardiness")
OVERDUE_BOUND_VALID_FOR = valid_for("tardiness")

_FLOAT_MARGIN = 1e-9  # above the relative error of a million additions
# The rows of `Subproblem.amounts`.
_FLUID_END, _AREA, _AREA_LEFT = range(3)


@inline_kernel
def min_sum_bound(problem: Problem, rest: Subproblem, due: Ints, cutoff: int) -> int:
    """A bound on the waiting jobs' weighted time past `due`. It stops trying at `cutoff`."""
    for job in range(len(due)):
        matters = (problem.weight[job] > 0) & (due[job] != NEVER)
        rest.jobs[COUNTED, job] = rest.jobs[WAITING, job] & matters
    bound = _matching_bound(problem, rest, due)
    for _ in range(2):
        if bound >= cutoff:
            break
        processed, dropped = _fluid_bound(problem, rest, due)
        bound = max(bound, processed)
        if not dropped:
            break
    return bound


@inline_kernel
def _matching_bound(problem: Problem, rest: Subproblem, due: Ints) -> int:
    """A bound that matches the ordered completion times to the times from which jobs pay more.

    Each job pays for ending as it would alone, and at the least weight for ending later. Lateness
    is convex, so the total beyond those ends is least if the i-th job to end is the one with the
    i-th earliest time from which it pays more.
    """
    jobs = rest.jobs
    count = bound_ordered_ends(problem, rest)
    listed = alone = beyond = 0
    lightest = NEVER
    for job in jobs[BY_RELEASE]:
        if jobs[COUNTED, job]:
            jobs[ITEMS, listed] = job
            listed += 1
            jobs[KEYS, job] = max(due[job], jobs[END_ALONE, job])
            alone += problem.weight[job] * (jobs[KEYS, job] - due[job])
            lightest = min(lightest, problem.weight[job])
    sort_by(jobs[ITEMS], count, jobs[KEYS])
    for rank in range(count):
        beyond += max(0, jobs[ENDS, rank] - jobs[KEYS, jobs[ITEMS, rank]])
    return alone + lightest * beyond


@inline_kernel
def _fluid_bound(problem: Problem, rest: Subproblem, due: Ints) -> tuple[int, bool]:
    """A bound from the fluid relaxation, and whether any job ceased to be counted.

    The tardiness of any set of jobs is at least its lateness, which the relaxation bounds. Early
    jobs only weaken that, so they cease to be counted.
    """
    _solve_fluid_relaxation(problem, rest)
    ends, dues, others, dropped = 0.0, 0, 0, False
    for job in range(len(due)):
        if rest.jobs[COUNTED, job]:
            ends += problem.weight[job] * rest.amounts[_FLUID_END, job]
            dues += problem.weight[job] * due[job]
            if rest.amounts[_FLUID_END, job] < due[job]:
                rest.jobs[COUNTED, job], dropped = 0, True
        elif rest.jobs[WAITING, job]:
            others += problem.weight[job] * max(0, rest.jobs[END_ALONE, job] - due[job])
    return math.ceil(ends * (1 - _FLOAT_MARGIN)) - dues + others, dropped


@inline_kernel
def _solve_fluid_relaxation(problem: Problem, rest: Subproblem) -> None:
    """Give each counted job a _FLUID_END. No plan has a lower weighted sum of these jobs' ends.

    In a plan, a job fills its size of a machine for at least its shortest duration before it
    ends, so it ends half that duration after the mean instant of that area. Let areas flow at
    any rate up to the capacity of the free machines. The weighted sum of mean instants is then
    least if the released job with most weight for its area always takes the whole flow.
    """
    jobs, amounts, heap = rest.jobs, rest.amounts, rest.jobs[ITEMS]
    unfinished = _measure_areas(problem, rest)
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
            processed = min(amounts[_AREA_LEFT, job], (event - now) * rate)
            span = processed / rate
            amounts[_FLUID_END, job] += processed / amounts[_AREA, job] * (now + span / 2)
            amounts[_AREA_LEFT, job] -= processed
            if amounts[_AREA_LEFT, job] > 0:
                break
            now += span
            heap_pop(heap, queued, jobs[KEYS])
            queued -= 1
            unfinished -= 1
        now = event


@inline_kernel
def _measure_areas(problem: Problem, rest: Subproblem) -> int:
    """Set each job's _AREA, and in KEYS its weight for that area. Returns how many are counted.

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
        amounts[_AREA, job] = amounts[_AREA_LEFT, job] = area
        amounts[_FLUID_END, job] = jobs[SHORTEST, job] / 2
        jobs[KEYS, job] = float_key(problem.weight[job] / area)
    return count


@inline_kernel
def overdue_bound(problem: Problem, rest: Subproblem, cuts: int) -> int:
    """A bound on weighted tardiness, as the integral over time of the weight that is overdue.

    Time is cut into spans. The jobs due when a span begins have an area, of size times duration.
    Whatever exceeds the area that the machines offer by its end is unfinished all through it.
    """
    jobs = rest.jobs
    for job in range(len(problem.due)):
        jobs[COUNTED, job] = jobs[WAITING, job] & (problem.due[job] != NEVER)
    count = _measure_areas(problem, rest)
    listed, first_due, area, rate = 0, NEVER, 0.0, 0.0
    for job in range(len(problem.due)):
        if jobs[COUNTED, job]:
            jobs[ITEMS, listed] = job
            listed += 1
            first_due, area = min(first_due, problem.due[job]), area + rest.amounts[_AREA, job]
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


@inline_kernel
def late_jobs_bound(problem: Problem, rest: Subproblem, cuts: int) -> int:
    """A bound on the weight of the waiting jobs that end after they are due.

    Some are late even alone. Of the others, the i-th that is on time cannot be due before the i-th
    ordered completion time, so Moore and Hodgson's rule drops the lightest that must go. With
    `cuts` above 1, so many due times are also tested for the area that is due by them.
    """
    jobs, items, surely = rest.jobs, rest.jobs[ITEMS], 0
    for job in range(len(problem.due)):
        is_late = jobs[WAITING, job] and jobs[END_ALONE, job] > problem.due[job]
        surely += problem.weight[job] if is_late else 0
        matters = not is_late and problem.weight[job] > 0 and problem.due[job] != NEVER
        jobs[COUNTED, job] = jobs[WAITING, job] & matters
    count = bound_ordered_ends(problem, rest)
    list_counted(rest, problem.due)
    kept = dropped = 0
    for rank in range(count):
        job = items[rank]
        jobs[KEYS, job] = -problem.weight[job]
        heap_push(items, kept, job, jobs[KEYS])  # the heap takes the places that have been read
        if jobs[ENDS, kept] > problem.due[job]:
            dropped += problem.weight[heap_pop(items, kept + 1, jobs[KEYS])]
        else:
            kept += 1
    if cuts > 1:
        _measure_areas(problem, rest)
        list_counted(rest, jobs[KEYS])
        for rank in range(0, count, count // cuts + 1):
            due = problem.due[items[rank]]
            dropped = max(dropped, _unfinished_weight(problem, rest, count, due, due))
    return surely + dropped


@inline_kernel
def _unfinished_weight(problem: Problem, rest: Subproblem, count: int, due: int, time: int) -> int:
    """The least weight, among the jobs due by `due`, that ends after `time`.

    At best, the excess area belongs to the jobs with the least weight for their area.
    """
    excess = weight = 0.0
    for job in rest.jobs[ITEMS, :count]:
        if problem.due[job] <= due:
            excess += rest.amounts[_AREA, job] * (1 - _FLOAT_MARGIN)
    released = problem.release[rest.jobs[BY_RELEASE, 0]]
    for machine in range(len(problem.capacity)):
        open_for = max(0, time - max(rest.machines[FREE, machine], released))
        excess -= float(problem.capacity[machine]) * open_for
    for job in rest.jobs[ITEMS, :count]:
        if excess > 0 and problem.due[job] <= due:
            weight += problem.weight[job] * min(1.0, excess / rest.amounts[_AREA, job])
            excess -= rest.amounts[_AREA, job]
    return math.ceil(weight * (1 - _FLOAT_MARGIN))
