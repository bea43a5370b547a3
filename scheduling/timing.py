"""When a batch can start, and what its jobs cost: the arithmetic that all methods share."""

from scheduling.kernels.compiled import step
from scheduling.problem import FLOW_TIME, TARDINESS, Periods, Problem


@step
def has_calendar(problem: Problem) -> bool:
    return len(problem.stops.spans) + len(problem.closed.spans) > 0


@step
def run_alike(problem: Problem, one: int, other: int) -> bool:
    """Whether two machines take the same loads, and need the same time for each."""
    duration, job = problem.duration, 0
    while job < len(duration) and duration[job, one] == duration[job, other]:
        job += 1
    return job == len(duration) and problem.capacity[one] == problem.capacity[other]


@step
def earliest_start(problem: Problem, machine: int, time: int, duration: int) -> int:
    """The first instant from `time` at which `machine` is open and has `duration` before a stop."""
    if len(problem.stops.spans) == 0 and len(problem.closed.spans) == 0:
        return time
    while True:
        opened = _first_gap(problem.closed, machine, time, 1)
        time = _first_gap(problem.stops, machine, opened, duration)
        if time == opened:
            return time


@step
def _first_gap(periods: Periods, machine: int, time: int, length: int) -> int:
    low, high = periods.first[machine], periods.first[machine + 1]
    while low < high:
        middle = (low + high) // 2
        if periods.spans[middle, 1] <= time:
            low = middle + 1
        else:
            high = middle
    while low < periods.first[machine + 1] and periods.spans[low, 0] < time + length:
        time = periods.spans[low, 1]
        low += 1
    return time


@step
def flow_cost(problem: Problem, job: int, end: int) -> int:
    """The job's weighted flow time if it ends at `end`."""
    return problem.weight[job] * (end - problem.release[job])


@step
def job_cost(problem: Problem, job: int, end: int) -> int:
    """What the job adds to a summed objective if it ends at `end`; 0 under makespan."""
    if problem.objective == FLOW_TIME:
        return flow_cost(problem, job, end)
    if problem.objective == TARDINESS and end > problem.due[job]:
        return problem.weight[job] * (end - problem.due[job])
    return 0
