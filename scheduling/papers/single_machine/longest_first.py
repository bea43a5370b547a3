"""The order that all the paper's methods share, longest job first, and FFLPT and BFLPT in it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from scheduling.budget import Budget, BudgetTracker
from scheduling.kernels.packing import best_fit, first_fit
from scheduling.model.problem import Ints, Plan, Problem

# Kernels count ticks, each about a look at one job. So many make a unit of `Budget.work`.
_TICKS = 256


class SortedJobs(NamedTuple):
    """The jobs from the longest to the shortest, and the machine's capacity."""

    size: Ints  # [job]
    duration: Ints  # [job], never rising
    position: Ints  # [job], in the problem
    capacity: int


def longest_first(problem: Problem) -> SortedJobs:
    """Sort the jobs of a problem with one machine."""
    order = np.argsort(-problem.duration[:, 0], kind="stable")
    # Room that can never be used could overflow a product with a duration.
    capacity = int(min(problem.capacity[0], problem.size.sum()))
    return SortedJobs(problem.size[order], problem.duration[order, 0], order, capacity)


def split_bound(jobs: SortedJobs) -> int:
    """The least running time if jobs could be split: full batches, cut from the jobs in order."""
    batches_needed = -(-np.cumsum(jobs.size) // jobs.capacity)
    return int(jobs.duration[0] + np.diff(batches_needed) @ jobs.duration[1:])


def batch_lengths(jobs: SortedJobs, batch_of: Ints) -> Ints:
    """[batch]: the duration of its longest job."""
    lengths = np.zeros(batch_of.max() + 1, np.int64)
    np.maximum.at(lengths, batch_of, jobs.duration)
    return lengths


def as_plan(problem: Problem, jobs: SortedJobs, batch_of: Ints, bound: int, work: int) -> Plan:
    """Run the batches in order once the machine is ready. `bound` is on the running time."""
    ready, lengths = int(problem.ready[0]), batch_lengths(jobs, batch_of)
    ends = ready + np.cumsum(lengths)
    start = np.empty_like(batch_of)
    start[jobs.position] = (ends - lengths)[batch_of]
    return Plan(np.zeros_like(start), start, int(ends[-1]), ready + bound, work)


def run_to_end(advance: Callable[[int], tuple[int, bool]], tracker: BudgetTracker) -> bool:
    """Drive a kernel until it is done, or else until the budget is spent. True if it is done.

    `advance` goes on until it has counted so many ticks in all, and gives (ticks, done).
    """
    for work in tracker.slices():
        ticks, done = advance((tracker.work + work) * _TICKS)
        tracker.work = int(ticks) // _TICKS
        if done:
            return True
    return False


def fflpt(problem: Problem, _: Budget) -> Plan:
    """Plan by first fit, longest job first."""
    return _pack(problem, first_fit)


def bflpt(problem: Problem, _: Budget) -> Plan:
    """Plan by best fit, longest job first."""
    return _pack(problem, best_fit)


def _pack(problem: Problem, fit: Callable[[Ints, Ints, int], Ints]) -> Plan:
    jobs = longest_first(problem)
    count = len(jobs.size)
    batch_of = fit(np.arange(count), jobs.size, jobs.capacity)
    return as_plan(problem, jobs, batch_of, split_bound(jobs), work=count)
