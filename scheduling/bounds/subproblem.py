"""What is left to schedule. The bounds work on it, so they serve a search's nodes and its root."""

import math
from typing import NamedTuple

import numpy as np

from scheduling.kernels.compiled import allocating_kernel, inline_kernel
from scheduling.kernels.sorting import sort_by
from scheduling.model.problem import CANNOT, NEVER, Ints, Problem
from scheduling.timing import earliest_start, has_calendar

# The rows of `Subproblem.jobs`, each with a cell for each job. First, those that never change.
SHORTEST = 0  # the job's least duration on any machine
BY_SIZE, BY_DURATION, BY_RELEASE = 1, 2, 3  # the jobs in rising order
WAITING = 4  # 1 if the job is still to be scheduled; the caller sets it
END_ALONE = 5  # when a waiting job would end if no other were left
COUNTED = 6  # 1 if the bound that is being worked out looks at the job
ENDS = 7  # [rank]: see `ordered_ends.bound_ordered_ends`
ITEMS, KEYS = 8, 9  # working space

# The rows of `Subproblem.machines`.
FREE = 0  # when the machine can next start, or NEVER; the caller sets it
BY_FREE = 1  # the machines in rising order
NEXT_END, BATCHES = 2, 3  # working space


class Subproblem(NamedTuple):
    """The jobs that still wait and the times at which machines are free, with working space.

    They are rows of a few tables, as each further array would slow every call between kernels.
    """

    jobs: Ints
    machines: Ints
    families: Ints  # [family, tally], working space
    amounts: np.ndarray  # [row, job], working space for floats
    capacity: int  # of the largest machine
    least_capacity: int
    duration_unit: int  # divides every duration
    has_calendar: bool  # some machine has a stop or a closed period


@allocating_kernel
def whole_problem(problem: Problem) -> Subproblem:
    """The subproblem before anything is scheduled."""
    job_count, machine_count = problem.duration.shape
    jobs = np.empty((KEYS + 1, job_count), np.int64)
    machines = np.empty((BATCHES + 1, machine_count), np.int64)
    family_count = unit = largest = 0
    smallest = NEVER
    for machine in range(machine_count):
        machines[FREE, machine], machines[BY_FREE, machine] = problem.ready[machine], machine
        largest = max(largest, problem.capacity[machine])
        smallest = min(smallest, problem.capacity[machine])
    for job in range(job_count):
        jobs[WAITING, job], jobs[SHORTEST, job] = 1, NEVER
        jobs[BY_SIZE, job] = jobs[BY_DURATION, job] = jobs[BY_RELEASE, job] = job
        family_count = max(family_count, problem.family[job] + 1)
        for machine in range(machine_count):
            duration = problem.duration[job, machine]
            if duration != CANNOT:
                jobs[SHORTEST, job] = min(jobs[SHORTEST, job], duration)
                unit = math.gcd(unit, duration)
    sort_by(jobs[BY_SIZE], job_count, problem.size)
    sort_by(jobs[BY_DURATION], job_count, jobs[SHORTEST])
    sort_by(jobs[BY_RELEASE], job_count, problem.release)
    families = np.empty((family_count, 4), np.int64)
    amounts = np.empty((3, job_count), np.float64)
    return Subproblem(
        jobs, machines, families, amounts, largest, smallest, unit, has_calendar(problem)
    )


@inline_kernel
def list_counted(rest: Subproblem, keys: Ints) -> None:
    """List the counted jobs in ITEMS, by their keys."""
    listed = 0
    for job in range(len(keys)):
        rest.jobs[ITEMS, listed] = job
        listed += rest.jobs[COUNTED, job]
    sort_by(rest.jobs[ITEMS], listed, keys)


@inline_kernel
def root_cuts(problem: Problem) -> int:
    """How many instants a bound tries on a whole problem, where more pay than at a node."""
    return min(100, 4 * len(problem.size))


@inline_kernel
def update_earliest_ends(problem: Problem, rest: Subproblem) -> bool:
    """Bring END_ALONE and BY_FREE up to date, as bounds need. False if a job has no machine."""
    free = rest.machines[FREE]
    sort_by(rest.machines[BY_FREE], len(free), free)
    for job in range(len(problem.release)):
        if rest.jobs[WAITING, job]:
            end = NEVER
            for machine in range(len(free)):
                duration = problem.duration[job, machine]
                time = max(free[machine], problem.release[job])
                if duration != CANNOT and time + duration < end:
                    if rest.has_calendar:
                        time = earliest_start(problem, machine, time, duration)
                    end = min(end, time + duration)
            if end == NEVER:
                return False
            rest.jobs[END_ALONE, job] = end
    return True
