"""Bounds on weighted tardiness, and on flow time, which is tardiness against the releases."""

import math

from scheduling.bounds.fluid import FLOAT_MARGIN, FLUID_END, pour
from scheduling.bounds.ranks import bound_ends
from scheduling.bounds.remainder import (
    ALONE,
    BY_RELEASE,
    COUNTED,
    ENDS,
    ITEMS,
    KEYS,
    WAITING,
    Remainder,
)
from scheduling.kernels.compiled import step
from scheduling.kernels.sorting import sort_by
from scheduling.problem import NEVER, Ints, Problem


@step
def summed_bound(problem: Problem, rest: Remainder, due: Ints, enough: int) -> int:
    """A bound on the waiting jobs' weighted time past `due`. It stops trying at `enough`."""
    for job in range(len(due)):
        matters = (problem.weight[job] > 0) & (due[job] != NEVER)
        rest.jobs[COUNTED, job] = rest.jobs[WAITING, job] & matters
    bound = _matched_bound(problem, rest, due)
    for _ in range(2):
        if bound >= enough:
            break
        poured, dropped = _poured_bound(problem, rest, due)
        bound = max(bound, poured)
        if not dropped:
            break
    return bound


@step
def _matched_bound(problem: Problem, rest: Remainder, due: Ints) -> int:
    """Each job pays for ending as it would alone, and at the least weight for ending later.

    Lateness is convex, so the total beyond those ends is least if the i-th job to end is the
    one with the i-th earliest time from which it pays more.
    """
    jobs = rest.jobs
    count = bound_ends(problem, rest)
    listed = alone = beyond = 0
    lightest = NEVER
    for job in jobs[BY_RELEASE]:
        if jobs[COUNTED, job]:
            jobs[ITEMS, listed] = job
            listed += 1
            jobs[KEYS, job] = max(due[job], jobs[ALONE, job])
            alone += problem.weight[job] * (jobs[KEYS, job] - due[job])
            lightest = min(lightest, problem.weight[job])
    sort_by(jobs[ITEMS], count, jobs[KEYS])
    for rank in range(count):
        beyond += max(0, jobs[ENDS, rank] - jobs[KEYS, jobs[ITEMS, rank]])
    return alone + lightest * beyond


@step
def _poured_bound(problem: Problem, rest: Remainder, due: Ints) -> tuple[int, bool]:
    """The tardiness of any set of jobs is at least its lateness, which `pour` bounds.

    Early jobs only weaken that, so they cease to be counted. Also returns whether any did.
    """
    pour(problem, rest)
    ends, dues, others, dropped = 0.0, 0, 0, False
    for job in range(len(due)):
        if rest.jobs[COUNTED, job]:
            ends += problem.weight[job] * rest.amounts[FLUID_END, job]
            dues += problem.weight[job] * due[job]
            if rest.amounts[FLUID_END, job] < due[job]:
                rest.jobs[COUNTED, job], dropped = 0, True
        elif rest.jobs[WAITING, job]:
            others += problem.weight[job] * max(0, rest.jobs[ALONE, job] - due[job])
    return math.ceil(ends * (1 - FLOAT_MARGIN)) - dues + others, dropped
