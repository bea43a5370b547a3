"""The paper's Proposed Algorithm: share each job among the machines, then cut shares into lots."""

import heapq
import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from scheduling.budget import Budget
from scheduling.lots.problem import LotPlan, LotProblem, PlannedLot, fluid_bounds, whole_lot_bounds
from scheduling.model.exact_numbers import Rational

_FINEST = 10**12  # exact shares would gain digits with every job


class _MachineTimes(NamedTuple):
    """One machine's times for the current job."""

    unit_time: int
    setup: int
    delay: Rational  # from the end of the job's last lot there to its due date


def solve(problem: LotProblem, _: Budget) -> LotPlan:
    """Plan with whole lots."""
    return LotPlan(_plan(problem, _whole_shares, _whole_sizes), sum(whole_lot_bounds(problem)))


def solve_continuous(problem: LotProblem, _: Budget) -> LotPlan:
    """Plan with lots whose sizes may be fractions."""
    return LotPlan(_plan(problem, _continuous_shares, _sizes), sum(fluid_bounds(problem)))


def _plan(
    problem: LotProblem,
    share_out: Callable[[int, list[_MachineTimes]], Sequence[Rational]],
    cut: Callable[[Rational, int, _MachineTimes], Sequence[Rational]],
) -> list[PlannedLot] | None:
    """None if a setup would start before time 0."""
    dues = [*problem.due.tolist(), 0]
    free_until = [dues[0]] * problem.setup.shape[1]
    lots = []
    for job, demand in enumerate(problem.demand.tolist()):
        delays = [max(0, dues[job] - time) for time in free_until]
        machines = list(
            map(_MachineTimes, problem.unit_time[job].tolist(), problem.setup[job].tolist(), delays)
        )
        for machine, share in enumerate(share_out(demand, machines)):
            if share:
                times = machines[machine]
                sizes = cut(share, _lot_count(share, times, dues[job] - dues[job + 1]), times)
                lots += [PlannedLot(job, machine, size) for size in sizes]
                busy = share * times.unit_time + len(sizes) * times.setup
                free_until[machine] = dues[job] - times.delay - busy
        if min(free_until) < 0:
            return None
    return lots


def _capacities(demand: int, machines: list[_MachineTimes]) -> list[Fraction]:
    """Equation 8: all machines start together. Those that would start too late get nothing."""
    period = math.lcm(*(times.unit_time for times in machines))  # so that speeds are whole
    speed = 0
    work: Rational = demand * period
    for time, setup, delay in sorted(machines, key=lambda times: times.delay + times.setup):
        if (delay + setup) * speed >= work:
            break
        speed += period // time
        work += (delay + setup) * (period // time)
    return [
        Fraction(max(0, work - (delay + setup) * speed), time * speed)
        for time, setup, delay in machines
    ]


def _continuous_shares(demand: int, machines: list[_MachineTimes]) -> list[Fraction]:
    shares = [share.limit_denominator(_FINEST) for share in _capacities(demand, machines)]
    if sum(shares) != demand:
        shares = [Fraction(math.floor(share * _FINEST), _FINEST) for share in shares]
        shares[shares.index(max(shares))] += demand - sum(shares)
    return shares


def _whole_shares(demand: int, machines: list[_MachineTimes]) -> list[int]:
    """Round down, and give each unit left over to the machine that then starts latest.

    A tie goes to the larger share.
    """
    shares = [math.floor(share) for share in _capacities(demand, machines)]

    def turn(machine: int) -> tuple[Rational, int, int]:
        time, setup, delay = machines[machine]
        return delay + setup + time * (shares[machine] + 1), -shares[machine], machine

    queue = sorted(map(turn, range(len(machines))))
    for _ in range(demand - sum(shares)):
        machine = queue[0][-1]
        shares[machine] += 1
        heapq.heapreplace(queue, turn(machine))
    return shares


def _lot_count(share: Rational, times: _MachineTimes, window: int) -> int:
    """Equation 12, or as many setups as fit after the next earlier due date."""
    if not times.setup:
        return math.ceil(share)
    work = share * times.unit_time
    best = (1 + math.isqrt(1 + 8 * work // times.setup)) // 2
    return max(1, min(best, (window - times.delay - work) // times.setup))


def _sizes(share: Rational, count: int, times: _MachineTimes) -> list[Fraction]:
    """Equation 13: each lot is smaller than the one after it by a setup's worth of units."""
    time, setup, _ = times
    parts = (2 * time * share + setup * count * (count - 1 - 2 * lot) for lot in range(count))
    return [Fraction(part, 2 * time * count) for part in parts if part]


def _whole_sizes(share: Rational, count: int, times: _MachineTimes) -> list[Rational]:
    sizes, left = [], share
    for size in _sizes(share, count, times)[: count - 1]:
        sizes.append(min(left, (2 * size.numerator // size.denominator + 1) // 2))
        left -= sizes[-1]
    return sorted(filter(None, [*sizes, left]), reverse=True)
