"""Combine Job (section 5.2), whose makespan is at most twice that of Split Job."""

from bisect import bisect_right, insort
from collections.abc import Iterable

import numpy as np

from scheduling.budget import Budget
from scheduling.kernels.packing import bins_as_lists, first_fit
from scheduling.model.problem import Plan, Problem
from scheduling.papers.equal_durations.split_job import FractionalBatch, split_problem
from scheduling.timing import dispatch


def solve(problem: Problem, _: Budget) -> Plan:
    """Plan by Combine Job, with Split Job's bound."""
    fractional_batches, bound = split_problem(problem)
    whole_batches, left_over = _reinsert_split_jobs(problem, fractional_batches)
    added = bins_as_lists(
        first_fit(np.array(left_over, np.int64), problem.size, int(problem.capacity[0]))
    )
    batches = by_ready_time(problem, whole_batches) + by_ready_time(problem, added)
    return dispatch(problem, batches, bound, work=len(problem.size))


def by_ready_time(problem: Problem, batches: Iterable[list[int]]) -> list[list[int]]:
    """The batches that hold a job, in order of their latest release."""
    release = problem.release.tolist()
    return sorted(filter(None, batches), key=lambda jobs: max(release[job] for job in jobs))


def _reinsert_split_jobs(
    problem: Problem, fractional_batches: list[FractionalBatch[int]]
) -> tuple[list[list[int]], list[int]]:
    """Take the split jobs out, and offer each batch those that it need not wait for.

    Gives the batches, and the jobs that none took, the largest first.
    """
    size, release = problem.size.tolist(), problem.release.tolist()
    split = {
        job for each in fractional_batches for job, part in each.parts.items() if part < size[job]
    }
    unreleased = sorted(split, key=release.__getitem__, reverse=True)
    offered: list[tuple[int, int]] = []  # (size, -job) ascending, so ties go in input order
    batches = []
    for fractional in fractional_batches:
        while unreleased and release[unreleased[-1]] <= fractional.ready:
            job = unreleased.pop()
            insort(offered, (size[job], -job))
        batch = [job for job in fractional.parts if job not in split]
        room = int(problem.capacity[0]) - sum(size[job] for job in batch)
        while fitting := bisect_right(offered, (room, 0)):
            batch.append(-offered.pop(fitting - 1)[1])
            room -= size[batch[-1]]
        batches.append(batch)
    return batches, [-negated for _, negated in reversed(offered)]
