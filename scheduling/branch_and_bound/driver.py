"""The branch and bound's entry points. They run the kernel in slices, to heed time and Ctrl-C."""

from collections import defaultdict

from scheduling.bounds.priced import NO_PRICES, Prices
from scheduling.branch_and_bound.tree import Cutoff, TreeSearch, advance, make_search
from scheduling.budget import Budget, BudgetTracker
from scheduling.model.problem import NEVER, Incumbent, Plan, Problem, batches_of
from scheduling.objectives import (
    FLOW_TIME,
    require,
    valid_for,
)

VALID_FOR = valid_for(
    *("makespan", "flow_time", "tardiness", "late_jobs", "max_lateness", "batches"),
    *("weighted_sum", "sum_with_maximum"),
)

_FIRST_WORK = 1000  # enough for most epochs, and over within a millisecond or so
_NOTHING_KNOWN = (NEVER, NEVER, 0)
_REUSE_UP_TO = 10  # jobs; so small a problem takes about as long to make room for as to solve

# By jobs and machines. A thread takes a search out while it uses it.
_spare_searches: defaultdict[tuple[int, ...], list[TreeSearch]] = defaultdict(list)


def solve(problem: Problem, budget: Budget, start: Plan | None = None) -> Plan:
    """The best plan found within the budget. Its bound equals its value once that is proven.

    The result is no worse than `start`, whose bound is trusted and whose work is not counted.
    """
    require(VALID_FOR, problem.objective, "the branch and bound")
    if not problem.break_ties:
        return _search(problem, budget, start)[0]
    if problem.objective == FLOW_TIME:
        return _search(problem._replace(break_ties=False), budget, start)[0]
    return _search_with_ties(problem, budget, start)


def improve(
    problem: Problem, budget: Budget, incumbent: Incumbent, prices: Prices = NO_PRICES
) -> int:
    """Search until the budget ends, pruning by the incumbent and updating it. Returns the work."""
    require(VALID_FOR, problem.objective, "the branch and bound")
    tracker = BudgetTracker(budget)
    search = make_search(len(problem.size), len(problem.ready), budget.work)._replace(prices=prices)
    amounts, amount, fresh = tracker.slices(), 1, True
    while amount:
        known = (incumbent.plan.value, 0, incumbent.plan.bound)
        finished, value, _, bound, tracker.work = advance(
            problem, search, known, fresh, tracker.work + amount
        )
        # A value below the incumbent's is the search's own, so the search holds its plan.
        incumbent.offer(_plan_of(search, value, bound, 0))
        amount, fresh = 0 if finished else next(amounts, 0), False
    return min(tracker.work, budget.work)


def _search_with_ties(problem: Problem, budget: Budget, start: Plan | None) -> Plan:
    """Unless the problem is easy, settle the value first, so as not to polish a poor plan."""
    tracker = BudgetTracker(budget)
    plan, finished = _search(problem, Budget(work=min(_FIRST_WORK, budget.work)), start)
    if finished:
        return plan
    tracker.work = plan.work
    for break_ties, part in ((False, 0.5), (True, 1.0)):
        if not tracker.exhausted:
            plan, _ = _search(problem._replace(break_ties=break_ties), tracker.share(part), plan)
            tracker.work += plan.work
    return plan._replace(work=tracker.work)


def _search(problem: Problem, budget: Budget, start: Plan | None) -> tuple[Plan, bool]:
    """The best plan, and whether the search came to its end."""
    tracker = BudgetTracker(budget)
    known = _NOTHING_KNOWN if start is None else _cutoff_of(problem, start)
    search = _new_or_spare_search(problem, budget.work)
    until = min(_FIRST_WORK, budget.work)
    finished, value, tie, bound, tracker.work = advance(problem, search, known, True, until)
    for amount in () if finished else tracker.slices():
        until = tracker.work + amount
        finished, value, tie, bound, tracker.work = advance(problem, search, known, False, until)
        if finished:
            break
    plan = _plan_of(search, value, bound, min(tracker.work, budget.work))
    if len(problem.size) <= _REUSE_UP_TO:
        _spare_searches[problem.duration.shape].append(search)
    if start is not None and (value, tie) == known[:2]:
        return start._replace(bound=bound, work=plan.work), finished
    return plan, finished


def _new_or_spare_search(problem: Problem, work: int) -> TreeSearch:
    job_count, machine_count = shape = problem.duration.shape
    if job_count > _REUSE_UP_TO:
        return make_search(job_count, machine_count, work)
    try:
        return _spare_searches[shape].pop()
    except IndexError:
        return make_search(job_count, machine_count, NEVER)


def _plan_of(search: TreeSearch, value: int, bound: int, work: int) -> Plan:
    return Plan(search.plan[0].copy(), search.plan[1].copy(), value, bound, work)


def _cutoff_of(problem: Problem, plan: Plan) -> Cutoff:
    """The plan's value, its weighted flow time if ties are broken, and its bound."""
    flow = 0
    if problem.break_ties:
        for start, machine, jobs in batches_of(plan):
            end = start + problem.duration[jobs, machine].max()
            flow += int(problem.weight[jobs] @ (end - problem.release[jobs]))
    return int(plan.value), flow, int(plan.bound)
