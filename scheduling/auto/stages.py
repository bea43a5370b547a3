"""First the general searches, briefly; then, if the problem is still open, its route."""

from scheduling import branch_and_bound, local_search
from scheduling.auto.lanes import run_lanes
from scheduling.auto.routes import EXACT_UP_TO, route_for
from scheduling.board import Board
from scheduling.budget import Budget, Meter
from scheduling.problem import Plan, Problem

_QUICK_TRY = 50_000  # work, within which most small problems are proven
_FIRST_POLISH = 300_000  # work
_SHORT_BUDGET = 500_000  # work, or microseconds; too little to set up a specialised technique


def solve(problem: Problem, budget: Budget, plan: Plan | None = None) -> Plan:
    """The result is no worse than `plan`."""
    meter, small = Meter(budget), len(problem.release) <= EXACT_UP_TO
    short = problem.break_ties or min(budget.work, budget.seconds * 1e6) <= _SHORT_BUDGET
    if small:
        quick = _brief(meter, 0.5, _QUICK_TRY)
        plan = branch_and_bound.solve(problem, quick, plan)
        meter.work += plan.work
        # Ties are settled only if the search ended before its budget did.
        if plan.bound == plan.value and not (problem.break_ties and plan.work >= quick.work):
            return plan
    polish = meter.share(0.5 if small else 1) if short else _brief(meter, 0.1, _FIRST_POLISH)
    plan = local_search.solve(problem, polish, plan)
    meter.work += plan.work
    if plan.bound == plan.value or meter.exhausted or (short and not small):
        return plan._replace(work=meter.work)
    if short:
        plan = branch_and_bound.solve(problem, meter.share(), plan)
        return plan._replace(work=meter.work + plan.work)
    board = Board(plan)
    meter.work += run_lanes(route_for(problem).lanes, problem, meter.share(), board)
    return board.plan._replace(work=meter.work)


def _brief(meter: Meter, part: float, most_work: int) -> Budget:
    """Never without work, so that a search which does none can be told from one that ran out."""
    share = meter.share(part, most_work)
    return share._replace(work=max(1, share.work))
