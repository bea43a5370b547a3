"""The problem as the methods see it, the cost of a plan, and the paper's lower bound (equation 19).

The bound is repaired, as docs/papers/yusriski-2026.md explains.
"""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from scheduling.errors import InputError
from scheduling.lots.instance import LotInstance, LotJob
from scheduling.model.exact_numbers import Rational
from scheduling.model.problem import Ints

LARGEST_COST = 2**58  # leaves room in 64 bits for sums of costs and prices


class LotProblem(NamedTuple):
    """An instance with whole times, and its jobs numbered from the latest due date back."""

    demand: Ints  # [job], above 0
    due: Ints  # [job], never rising
    unit_time: Ints  # [job, machine], above 0
    setup: Ints  # [job, machine]


class PlannedLot(NamedTuple):
    """A lot without times: so many units of one job on one machine."""

    job: int
    machine: int
    size: Rational


class LotPlan(NamedTuple):
    """What a method returns: its best lots, and a proven lower bound."""

    lots: list[PlannedLot] | None  # each machine's from its last to its first; None if none found
    bound: Rational  # NEVER if there is no schedule at all


def scale(instance: LotInstance) -> tuple[LotProblem, list[LotJob], Fraction]:
    """The problem, the jobs in its order, and its unit of time."""
    jobs = sorted((job for job in instance.jobs if job.demand), key=lambda job: -job.due)
    rows = [(job.due, *job.unit_time, *job.setup) for job in jobs]
    times = {time for row in rows for time in row}
    unit = Fraction(
        math.gcd(*(time.numerator for time in times)),
        math.lcm(*(time.denominator for time in times)),
    )
    if max(times) / unit * sum(job.demand for job in jobs) > LARGEST_COST:
        raise InputError(
            "the times have too many digits to be added exactly", "Round them to fewer decimals"
        )
    whole = {time: int(time / unit) for time in times}
    table = np.array([[whole[time] for time in row] for row in rows], np.int64)
    unit_time, setup = (part.copy() for part in np.hsplit(table[:, 1:], 2))
    demand = np.array([job.demand for job in jobs], np.int64)
    return LotProblem(demand, table[:, 0].copy(), unit_time, setup), jobs, unit


def starts(problem: LotProblem, lots: Iterable[PlannedLot]) -> Iterator[Rational]:
    """The start of each lot.

    Each lot ends at its due date, or when the next one's setup starts if that is earlier.
    """
    due, unit_time, setup = problem.due.tolist(), problem.unit_time.tolist(), problem.setup.tolist()
    free_until = [due[0]] * len(setup[0])
    for job, machine, size in lots:
        start = min(due[job], free_until[machine]) - size * unit_time[job][machine]
        free_until[machine] = start - setup[job][machine]
        yield start


def flow_time(problem: LotProblem, lots: list[PlannedLot]) -> Rational:
    """The total actual flow time: for each unit, from its lot's start to its due date."""
    timed = zip(lots, starts(problem, lots), strict=True)
    return sum(lot.size * (int(problem.due[lot.job]) - start) for lot, start in timed)


def cost_ceiling(problem: LotProblem) -> int:
    """More than any schedule costs, as no lot starts before time 0."""
    return int(problem.demand @ problem.due) + 1


def fluid_bounds(problem: LotProblem) -> list[Fraction]:
    """For each job, n² / (2 Σ 1/t): its cost in endlessly small lots, alone and without setups."""
    bounds = []
    for demand, times in zip(problem.demand.tolist(), problem.unit_time.tolist(), strict=True):
        period = math.lcm(*times)
        bounds.append(Fraction(demand**2 * period, 2 * sum(period // time for time in times)))
    return bounds


def whole_lot_bounds(problem: LotProblem) -> list[int]:
    """For each job, a lower bound on its cost in whole lots.

    A machine's q whole units cost at least t(1 + ... + q), which is tq/2 above the fluid.
    """
    quickest = (problem.demand * problem.unit_time.min(axis=1)).tolist()
    return [
        math.ceil(fluid + Fraction(time, 2))
        for fluid, time in zip(fluid_bounds(problem), quickest, strict=True)
    ]
