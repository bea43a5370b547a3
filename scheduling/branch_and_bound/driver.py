"""Runs the search in slices, so that Python hears the clock and Ctrl-C."""

from collections import defaultdict

from scheduling.branch_and_bound.tree import Known, Search, advance, make_search
from scheduling.budget import Budget, Meter
from scheduling.model.problem import NEVER, Board, Plan, Problem, batches_of
from scheduling.objectives import FLOW_TIME

_FIRST_WORK = 1000  # enough for most epochs, and over within a millisecond or so
_NOTHING_KNOWN = (NEVER, NEVER, 0)
_REUSE_UP_TO = 10  # jobs; so small a problem takes about as long to make room for as to solve

# By jobs and machines. A thread takes a search out while it uses it.
_spares: defaultdict[tuple[int, ...], list[Search]] = defaultdict(list)


def solve(problem: Problem, budget: Budget, incumbent: Plan | None = None) -> Plan:
    """The best plan found within the budget. Its bound equals its value once that is proven.

    The result is no worse than `incumbent`, whose bound is trusted and whose work is not counted.
    """
    if not problem.break_ties:
        return _search(problem, budget, incumbent)[0]
    if problem.objective == FLOW_TIME:
        return _search(problem._replace(break_ties=False), budget, incumbent)[0]
    return _search_with_ties(problem, budget, incumbent)


def improve(problem: Problem, budget: Budget, board: Board) -> int:
    """Prune by the board's plan as that gets better, and post each better plan and bound."""
    meter = Meter(budget)
    search = make_search(len(problem.size), len(problem.ready), budget.work)
    amounts, amount, fresh = meter.slices(), 1, True
    while amount:
        known = (board.plan.value, 0, board.plan.bound)
        finished, value, _, bound, meter.work = advance(
            problem, search, known, fresh, meter.work + amount
        )
        # A value below the board's is the search's own, so the search holds its plan.
        board.offer(_plan_of(search, value, bound, 0))
        amount, fresh = 0 if finished else next(amounts, 0), False
    return min(meter.work, budget.work)


def _search_with_ties(problem: Problem, budget: Budget, incumbent: Plan | None) -> Plan:
    """Unless the problem is easy, settle the value first, so as not to polish a poor plan."""
    meter = Meter(budget)
    plan, finished = _search(problem, Budget(work=min(_FIRST_WORK, budget.work)), incumbent)
    if finished:
        return plan
    meter.work = plan.work
    for break_ties, part in ((False, 0.5), (True, 1.0)):
        if not meter.exhausted:
            plan, _ = _search(problem._replace(break_ties=break_ties), meter.share(part), plan)
            meter.work += plan.work
    return plan._replace(work=meter.work)


def _search(problem: Problem, budget: Budget, incumbent: Plan | None) -> tuple[Plan, bool]:
    """The best plan, and whether the search came to its end."""
    meter = Meter(budget)
    known = _NOTHING_KNOWN if incumbent is None else _standing(problem, incumbent)
    search = _room_for(problem, budget.work)
    until = min(_FIRST_WORK, budget.work)
    finished, value, tie, bound, meter.work = advance(problem, search, known, True, until)
    for amount in () if finished else meter.slices():
        until = meter.work + amount
        finished, value, tie, bound, meter.work = advance(problem, search, known, False, until)
        if finished:
            break
    plan = _plan_of(search, value, bound, min(meter.work, budget.work))
    if len(problem.size) <= _REUSE_UP_TO:
        _spares[problem.duration.shape].append(search)
    if incumbent is not None and (value, tie) == known[:2]:
        return incumbent._replace(bound=bound, work=plan.work), finished
    return plan, finished


def _room_for(problem: Problem, work: int) -> Search:
    job_count, machine_count = shape = problem.duration.shape
    if job_count > _REUSE_UP_TO:
        return make_search(job_count, machine_count, work)
    try:
        return _spares[shape].pop()
    except IndexError:
        return make_search(job_count, machine_count, NEVER)


def _plan_of(search: Search, value: int, bound: int, work: int) -> Plan:
    return Plan(search.plan[0].copy(), search.plan[1].copy(), value, bound, work)


def _standing(problem: Problem, plan: Plan) -> Known:
    """The plan's value, its weighted flow time if ties are broken, and its bound."""
    flow = 0
    if problem.break_ties:
        for start, machine, jobs in batches_of(plan):
            end = start + problem.duration[jobs, machine].max()
            flow += int(problem.weight[jobs] @ (end - problem.release[jobs]))
    return int(plan.value), flow, int(plan.bound)
