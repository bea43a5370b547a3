"""The problem and its schedules, in the form that all of this paper's methods share."""

from typing import NamedTuple

import numpy as np

from scheduling.kernels.compiled import step
from scheduling.model.problem import Ints, Plan, Problem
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
