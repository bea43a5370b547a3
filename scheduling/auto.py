"""The default method: an algorithm portfolio, chosen by the problem's objective and features.

The general searches run first, briefly. If the problem is still open, the first entry of
`PORTFOLIOS` that fits it runs in two search threads, which share an incumbent. Kernels and HiGHS
release the interpreter's lock, so threads run in parallel. Maximum lateness takes the portfolios of
makespan, where it can be reversed in time.
"""

import threading
from concurrent.futures import Future, wait
from typing import NamedTuple, TypeAlias

from scheduling import branch_and_bound, local_search
from scheduling.budget import Budget, BudgetTracker, import_off_the_clock
from scheduling.model.assumptions import (
    EQUAL_WEIGHTS,
    IDENTICAL_MACHINES,
    LARGEST_TAKES_ALL,
    NO_CALENDAR,
    NO_RELEASES,
    ONE_FAMILY,
    Assumption,
)
from scheduling.model.problem import Incumbent, Plan, Problem
from scheduling.objectives import SUMMED, ObjectiveSet, covers, valid_for
from scheduling.techniques.time_reversal import TimeReversal, is_reversible

_EXACT_UP_TO = 60  # jobs
_QUICK_TRY = 50_000  # work, within which most small problems are proven
_FIRST_LOCAL_SEARCH = 300_000  # work
_SHORT_BUDGET = 500_000  # work, or microseconds; too little to set up a specialised technique
_VALUE_SHARE = 0.75  # of the budget, where ties are broken afterwards
_SECOND_THREAD_SHARE = 0.3  # of the budget, when there is one core


class Technique(NamedTuple):
    """A search that improves a shared incumbent, and the problems that it is valid for.

    Its function is `improve(problem, budget, incumbent)`, which returns the work that it did. It
    returns when its budget ends, or early if it has no more to give.
    """

    location: str  # module:function, imported on first use
    objectives: ObjectiveSet
    assumptions: tuple[Assumption, ...] = ()

    def accepts(self, problem: Problem) -> bool:
        """Whether the problem has one of the objectives and meets all the assumptions."""
        return covers(self.objectives, problem.objective) and all(
            assumption.holds(problem) for assumption in self.assumptions
        )


SearchThread: TypeAlias = tuple[Technique, ...]  # run one after another
Portfolio: TypeAlias = tuple[SearchThread, SearchThread]  # the first proves, the second finds plans

_PLAIN = (IDENTICAL_MACHINES, ONE_FAMILY, NO_CALENDAR)

_EXACT = Technique("scheduling.auto:exact_if_small", branch_and_bound.VALID_FOR)
_LOCAL = Technique("scheduling.local_search:improve", local_search.VALID_FOR)
_BIN_PACKING = Technique(
    "scheduling.techniques.bin_packing.technique:improve",
    valid_for("makespan"),
    (*_PLAIN, NO_RELEASES),
)
_REPACK = _BIN_PACKING._replace(location="scheduling.techniques.bin_packing.technique:polish")
_FEWEST_BATCHES = Technique(
    "scheduling.techniques.bin_packing.fewest_batches:improve",
    valid_for("batches"),
    (LARGEST_TAKES_ALL,),
)
_FEWER_BATCHES = _FEWEST_BATCHES._replace(
    location="scheduling.techniques.bin_packing.fewest_batches:polish"
)
_BACKWARD = Technique(
    "scheduling.techniques.backward_search.technique:improve", valid_for("makespan"), _PLAIN
)
_REOPTIMISE = _BACKWARD._replace(location="scheduling.techniques.backward_search.technique:polish")
_LAGRANGIAN = Technique(
    "scheduling.techniques.lagrangian_search.technique:improve",
    valid_for("flow_time"),
    (ONE_FAMILY, NO_CALENDAR, NO_RELEASES, EQUAL_WEIGHTS),
)
_TIME_INDEXED = Technique(
    "scheduling.techniques.time_indexed.technique:improve", SUMMED | valid_for("sum_with_maximum")
)

PORTFOLIOS: tuple[Portfolio, ...] = (
    ((_BIN_PACKING, _EXACT, _LOCAL), (_REPACK, _LOCAL)),
    ((_FEWEST_BATCHES, _EXACT, _LOCAL), (_FEWER_BATCHES, _LOCAL)),
    ((_BACKWARD, _EXACT, _LOCAL), (_REOPTIMISE, _LOCAL)),
    ((_LAGRANGIAN, _EXACT, _LOCAL), (_LOCAL,)),
    ((_TIME_INDEXED, _EXACT, _LOCAL), (_LOCAL,)),
    ((_EXACT, _LOCAL), (_LOCAL,)),
)


def solve(problem: Problem, budget: Budget, plan: Plan | None = None) -> Plan:
    """The best plan found within the budget, with a bound. It is no worse than `plan`."""
    tracker, small = BudgetTracker(budget), len(problem.release) <= _EXACT_UP_TO
    short = problem.break_ties or min(budget.work, budget.seconds * 1e6) <= _SHORT_BUDGET
    if small:
        quick = _brief(tracker, 0.5, _QUICK_TRY)
        plan = branch_and_bound.solve(problem, quick, plan)
        tracker.work += plan.work
        # Ties are settled only if the search ended before its budget did.
        if plan.bound == plan.value and not (problem.break_ties and plan.work >= quick.work):
            return plan
    heuristic = (
        tracker.share(0.5 if small else 1) if short else _brief(tracker, 0.1, _FIRST_LOCAL_SEARCH)
    )
    plan = local_search.solve(problem, heuristic, plan)
    tracker.work += plan.work
    if plan.bound == plan.value or tracker.exhausted or (short and not small):
        return plan._replace(work=tracker.work)
    if short:
        plan = branch_and_bound.solve(problem, tracker.share(), plan)
        return plan._replace(work=tracker.work + plan.work)
    if is_reversible(problem) and IDENTICAL_MACHINES.holds(problem) and ONE_FAMILY.holds(problem):
        reversal = TimeReversal(problem)
        return reversal.restore(_by_portfolio(reversal.problem, tracker, reversal.reverse(plan)))
    return _by_portfolio(problem, tracker, plan)


def _by_portfolio(problem: Problem, tracker: BudgetTracker, plan: Plan) -> Plan:
    incumbent = Incumbent(plan)
    tracker.work += run_portfolio(portfolio_for(problem), problem, tracker.share(), incumbent)
    return incumbent.plan._replace(work=tracker.work)


def solve_value_first(problem: Problem, budget: Budget, plan: Plan) -> Plan:
    """As `solve`, which keeps to the general searches when it must break ties.

    Given work enough, a sum's value and bound are first sought without regard to ties.
    """
    if (
        not problem.break_ties
        or budget.work <= 2 * _SHORT_BUDGET
        or not covers(SUMMED, problem.objective)
    ):
        return solve(problem, budget, plan)
    tracker = BudgetTracker(budget)
    plan = solve(problem._replace(break_ties=False), tracker.share(_VALUE_SHARE), plan)
    tracker.work = plan.work
    plan = solve(problem, tracker.share(), plan)
    return plan._replace(work=tracker.work + plan.work)


def _brief(tracker: BudgetTracker, part: float, most_work: int) -> Budget:
    """Never without work, so that a search which does none can be told from one that ran out."""
    share = tracker.share(part, most_work)
    return share._replace(work=max(1, share.work))


def exact_if_small(problem: Problem, budget: Budget, incumbent: Incumbent) -> int:
    """Branch and bound on a few dozen jobs. On more, a second local search uses the core better."""
    small = len(problem.release) <= _EXACT_UP_TO
    return branch_and_bound.improve(problem, budget, incumbent) if small else 0


def portfolio_for(problem: Problem) -> Portfolio:
    """The first portfolio all of whose techniques are valid for the problem."""
    for portfolio in PORTFOLIOS:
        if all(technique.accepts(problem) for thread in portfolio for technique in thread):
            return portfolio
    raise NotImplementedError("no portfolio is declared valid for this objective")


def run_portfolio(
    portfolio: Portfolio, problem: Problem, budget: Budget, incumbent: Incumbent
) -> int:
    """Run both search threads, side by side or on one core in turn, and return their work."""
    tracker = BudgetTracker(budget._replace(cores=1, stop=incumbent.closed))
    if budget.cores == 1:
        tracker.work += _run(
            portfolio[1], problem, tracker.share(_SECOND_THREAD_SHARE), incumbent, 1
        )
        return tracker.work + _run(portfolio[0], problem, tracker.share(), incumbent, 0)
    running = [
        _in_background(thread, problem, tracker.share(), incumbent, number)
        for number, thread in enumerate(portfolio)
    ]
    try:
        while wait(running, timeout=0.1).not_done:  # a plain wait ignores Ctrl-C on Windows
            pass
    finally:
        incumbent.closed.set()
        wait(running, timeout=1)
    return sum(thread.result() for thread in running)


def _run(
    thread: SearchThread, problem: Problem, budget: Budget, incumbent: Incumbent, number: int
) -> int:
    tracker = BudgetTracker(budget._replace(seed=2 * budget.seed + number + 1))
    for technique in thread:
        if not tracker.exhausted:
            improve = import_off_the_clock(technique.location)
            tracker.work += improve(problem, tracker.share(), incumbent)
    return tracker.work


def _in_background(
    thread: SearchThread, problem: Problem, budget: Budget, incumbent: Incumbent, number: int
) -> Future[int]:
    """Run in a daemon thread, not a pool's, so that Ctrl-C need not wait for the compiler."""
    outcome: Future[int] = Future()

    def work() -> None:
        try:
            outcome.set_result(_run(thread, problem, budget, incumbent, number))
        except BaseException as error:
            incumbent.closed.set()
            outcome.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return outcome
