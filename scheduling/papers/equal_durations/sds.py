"""SDS (section 4.1), which is exact when the sizes are strongly divisible.

Such jobs always pack into their total size over the capacity, rounded up. So a running total
tells when the rest need one batch fewer, where the paper runs first fit after each job.
"""

import heapq
from collections.abc import Iterator

import numpy as np

from scheduling.budget import Budget
from scheduling.model.problem import Plan, Problem
from scheduling.papers.equal_durations.split_job import split_problem
from scheduling.timing import dispatch


def solve(problem: Problem, _: Budget) -> Plan:
    """Plan by SDS, with Split Job's bound."""
    bound = split_problem(problem)[1]
    return dispatch(problem, list(_batches(problem)), bound, work=len(problem.size))


def _batches(problem: Problem) -> Iterator[list[int]]:
    """Add jobs in order of release, and close a batch once the rest need one batch fewer."""
    size, capacity = problem.size.tolist(), int(problem.capacity[0])
    unbatched = sum(size)
    members: list[tuple[int, int, int]] = []  # a heap: the largest first, and then the oldest
    load = 0
    for place, job in enumerate(np.argsort(problem.release, kind="stable").tolist()):
        heapq.heappush(members, (-size[job], place, job))
        load += size[job]
        if load > (unbatched - 1) % capacity:
            # On overflow the largest fill the batch exactly. The evicted open the next one.
            batch, room = [], capacity
            while members and room:
                batch.append(heapq.heappop(members)[-1])
                room -= size[batch[-1]]
            load -= capacity - room
            unbatched -= capacity - room
            yield batch
