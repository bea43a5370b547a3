"""The problem and its schedules as all of this paper's methods see them, and its bounds LB1 to LB3.

Each bound is on when the jobs that are `left` end, given the machines' rising `free` times.
"""

from typing import NamedTuple

import numpy as np

from scheduling.kernels.compiled import inline_kernel, kernel
from scheduling.model.problem import NEVER, Ints, Plan, Problem
from scheduling.timing import dispatch

# The rows of a schedule, which has a column for each job. Jobs with one LABEL form a batch, and
# of START only the order counts.
START, LABEL = range(2)


class EqualSizeInstance(NamedTuple):
    """The problem with its jobs numbered in order of release.

    Machines are alike, so only their ready times matter.
    """

    original: Ints  # [job], its position in the problem
    release: Ints  # [job]
    duration: Ints  # [job]
    longest_first: Ints  # the jobs, with ties in order of release
    ready: Ints  # rising, and none before the first release
    per_batch: int  # how many jobs a batch holds


def equal_size_instance(problem: Problem) -> EqualSizeInstance:
    """Sort the jobs and machines of a problem with equal sizes and identical machines."""
    original = np.argsort(problem.release, kind="stable")
    release, duration = problem.release[original], problem.duration[original, 0]
    ready = np.maximum(np.sort(problem.ready)[: len(release)], release[0])
    per_batch = min(int(problem.capacity[0] // problem.size[0]), len(release))
    return EqualSizeInstance(
        original, release, duration, np.argsort(-duration, kind="stable"), ready, per_batch
    )


def new_schedule(instance: EqualSizeInstance) -> Ints:
    """A blank schedule: the rows START and LABEL, with a column for each job."""
    return np.zeros((2, len(instance.release)), np.int64)


def plan_of(
    problem: Problem, instance: EqualSizeInstance, schedule: Ints, bound: int, work: int
) -> Plan:
    """Turn a schedule into a plan.

    Batches taken in order of start, each by the first free machine, start no later.
    """
    order = np.lexsort((schedule[LABEL], schedule[START]))
    batches = np.split(
        instance.original[order], np.flatnonzero(np.diff(schedule[LABEL, order])) + 1
    )
    return dispatch(problem, [jobs.tolist() for jobs in batches], bound, work)


@inline_kernel
def occupy(free: Ints, machine: int, until: int) -> None:
    """Keep a machine busy for longer, and `free` in rising order."""
    while machine + 1 < len(free) and free[machine + 1] < until:
        free[machine] = free[machine + 1]
        machine += 1
    free[machine] = until


def root_bounds(instance: EqualSizeInstance) -> tuple[int, int, int]:
    """LB1, LB2 and LB3 for the whole instance."""
    return _all_three(instance, np.ones(len(instance.release), np.int64), instance.ready)


@kernel
def _all_three(instance: EqualSizeInstance, left: Ints, free: Ints) -> tuple[int, int, int]:
    return (
        job_bound(instance, left, free),
        load_bound(instance, left, free),
        count_bound(instance, left, free),
    )


@inline_kernel
def job_bound(instance: EqualSizeInstance, left: Ints, free: Ints) -> int:
    """LB1: each job needs its own duration, once it is released and a machine is free."""
    bound = 0
    for job in range(len(left)):
        bound = max(
            bound, left[job] * (max(free[0], instance.release[job]) + instance.duration[job])
        )
    return bound


@inline_kernel
def load_bound(instance: EqualSizeInstance, left: Ints, free: Ints) -> int:
    """LB2: full batches, longest jobs first, take the least time, which the machines share."""
    total = room = 0
    released = NEVER
    for job in instance.longest_first:
        if left[job]:
            released = min(released, instance.release[job])
            if room == 0:
                total += instance.duration[job]
                room = instance.per_batch
            room -= 1
    bound = NEVER
    for machine in range(len(free)):
        if free[machine] >= bound:
            break
        total += max(free[machine], released)
        bound = (total + machine) // (machine + 1)
    return bound


@inline_kernel
def count_bound(instance: EqualSizeInstance, left: Ints, free: Ints) -> int:
    """LB3: the jobs from any release on need so many batches, none below their shortest job.

    Say that the batches make some rounds of the machines, and the last round ends on `machine`.
    Either one that is free no sooner than it runs in every round, or some machine runs once more.
    """
    bound = room = 0
    rounds, machine, shortest = 0, len(free) - 1, NEVER
    for job in range(len(left) - 1, -1, -1):
        if left[job]:
            shortest = min(shortest, instance.duration[job])
            if room == 0:
                room, machine = instance.per_batch, machine + 1
                if machine == len(free):
                    rounds, machine = rounds + 1, 0
                begin = max(instance.release[job], min(free[machine], free[0] + shortest))
                bound = max(bound, begin + rounds * shortest)
            room -= 1
    return bound
