"""Solve a lot-sizing instance: scale it, run a method, and verify what comes back."""

from fractions import Fraction

from scheduling.budget import Budget, BudgetTracker, clock, import_off_the_clock
from scheduling.lots.instance import ExactLot, Lot, LotInstance, LotSolution, Status
from scheduling.lots.methods import LotMethod, find_lot_method
from scheduling.lots.problem import scale, starts
from scheduling.lots.verify import verify_lots
from scheduling.model.exact_numbers import plain
from scheduling.model.problem import NEVER
from scheduling.model.verify import ScheduleError

_WAY_BACK = 15  # true times and the verifier take about this many times as long as scaling


def solve_lots(instance: LotInstance, method: str, budget: Budget) -> LotSolution:
    """The best schedule that the method finds within the budget, with a proven bound."""
    chosen, began = find_lot_method(method), clock.now()
    lots, bound = _run(instance, chosen, BudgetTracker(budget))
    value = None if lots is None else verify_lots(instance, lots, whole=chosen.whole_lots)
    return LotSolution(
        name=instance.name,
        status=_status(value, bound),
        value=None if value is None else plain(value),
        bound=None if bound is None else plain(bound),
        method=method,
        seconds=clock.now() - began,
        lots=tuple(
            Lot(machine=machine, job=job, size=plain(size), start=plain(start), end=plain(end))
            for machine, job, size, start, end in lots or ()
        ),
    )


def _run(
    instance: LotInstance, method: LotMethod, tracker: BudgetTracker
) -> tuple[list[ExactLot] | None, Fraction | None]:
    """The lots by machine and time, if any were found, and a bound, unless none can exist."""
    if not any(job.demand for job in instance.jobs):
        return [], Fraction(0)
    solve = import_off_the_clock(method.location)
    began = clock.now()
    problem, jobs, unit = scale(instance)
    seconds = max(0.0, tracker.seconds_left - _WAY_BACK * (clock.now() - began))
    plan = solve(problem, tracker.budget._replace(seconds=seconds))
    bound = None if plan.lots is None and plan.bound == NEVER else plan.bound * unit
    if plan.lots is None:
        return None, bound
    timed = zip(plan.lots, starts(problem, plan.lots), strict=True)
    lots = []
    for (job, machine, size), start in sorted(timed, key=lambda pair: (pair[0].machine, pair[1])):
        end = start * unit + size * jobs[job].unit_time[machine]
        lots.append(ExactLot(instance.machines[machine], jobs[job].id, size, start * unit, end))
    return lots, bound


def _status(value: Fraction | None, bound: Fraction | None) -> Status:
    if value is None:
        return "infeasible" if bound is None else "unknown"
    if bound is None or bound > value:
        raise ScheduleError(f"a method claims a bound above its own value of {plain(value)}")
    return "optimal" if bound == value else "feasible"
