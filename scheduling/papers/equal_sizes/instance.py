"""The problem and its schedules, in the form that all of this paper's methods share.

MERGED: LB1 to LB3: bounds on when the jobs that are `left` end, given rising `free` times.
"""

from typing import NamedTuple

import numpy as np

from scheduling.kernels.compiled import kernel, step
from scheduling.model.problem import NEVER, Ints, Plan, Problem
from scheduling.timing import dispatch

# The rows of a schedule, which has a column for each job. Jobs with one LABEL form a batch, and
# of START only the order counts.
START, LABEL = range(2)


class Shop(NamedTuple):
    """Jobs are numbered in order of release. Machines are alike, so only their times matter."""

    original: Ints  # [job], its position in the problem
    release: Ints  # [job]
    duration: Ints  # [job]
    longest_first: Ints  # the jobs, with ties in order of release
    ready: Ints  # rising, and none before the first release
    per_batch: int  # how many jobs a batch holds


def shop_of(problem: Problem) -> Shop:
    original = np.argsort(problem.release, kind="stable")
    release, duration = problem.release[original], problem.duration[original, 0]
    ready = np.maximum(np.sort(problem.ready)[: len(release)], release[0])
    per_batch = min(int(problem.capacity[0] // problem.size[0]), len(release))
    return Shop(original, release, duration, np.argsort(-duration, kind="stable"), ready, per_batch)


def new_schedule(shop: Shop) -> Ints:
    return np.zeros((2, len(shop.release)), np.int64)


def plan_of(problem: Problem, shop: Shop, schedule: Ints, bound: int, work: int) -> Plan:
    """Batches taken in order of start, each by the first free machine, start no later."""
    order = np.lexsort((schedule[LABEL], schedule[START]))
    batches = np.split(shop.original[order], np.flatnonzero(np.diff(schedule[LABEL, order])) + 1)
    return dispatch(problem, [jobs.tolist() for jobs in batches], bound, work)


@step
def occupy(free: Ints, machine: int, until: int) -> None:
    """Keep a machine busy for longer, and `free` in rising order."""
    while machine + 1 < len(free) and free[machine + 1] < until:
        free[machine] = free[machine + 1]
        machine += 1
    free[machine] = until


def root_bounds(shop: Shop) -> tuple[int, int, int]:
    return _all_three(shop, np.ones(len(shop.release), np.int64), shop.ready)


@kernel
def _all_three(shop: Shop, left: Ints, free: Ints) -> tuple[int, int, int]:
    return job_bound(shop, left, free), load_bound(shop, left, free), count_bound(shop, left, free)


@step
def job_bound(shop: Shop, left: Ints, free: Ints) -> int:
    """LB1: each job needs its own duration, once it is released and a machine is free."""
    bound = 0
    for job in range(len(left)):
        bound = max(bound, left[job] * (max(free[0], shop.release[job]) + shop.duration[job]))
    return bound


@step
def load_bound(shop: Shop, left: Ints, free: Ints) -> int:
    """LB2: full batches, longest jobs first, take the least time, which the machines share."""
    total = room = 0
    released = NEVER
    for job in shop.longest_first:
        if left[job]:
            released = min(released, shop.release[job])
            if room == 0:
                total += shop.duration[job]
                room = shop.per_batch
            room -= 1
    bound = NEVER
    for machine in range(len(free)):
        if free[machine] >= bound:
            break
        total += max(free[machine], released)
        bound = (total + machine) // (machine + 1)
    return bound


@step
def count_bound(shop: Shop, left: Ints, free: Ints) -> int:
    """LB3: the jobs from any release on need so many batches, none below their shortest job.

    Say that the batches make some rounds of the machines, and the last round ends on `machine`.
    Either one that is free no sooner than it runs in every round, or some machine runs once more.
    """
    bound = room = 0
    rounds, machine, shortest = 0, len(free) - 1, NEVER
    for job in range(len(left) - 1, -1, -1):
        if left[job]:
            shortest = min(shortest, shop.duration[job])
            if room == 0:
                room, machine = shop.per_batch, machine + 1
                if machine == len(free):
                    rounds, machine = rounds + 1, 0
                begin = max(shop.release[job], min(free[machine], free[0] + shortest))
                bound = max(bound, begin + rounds * shortest)
            room -= 1
    return bound
