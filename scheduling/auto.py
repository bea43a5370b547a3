"""The default method: an algorithm portfolio, chosen by the problem's objective and features.

The general searches run first, briefly. If the problem is still open, the first entry of
`PORTFOLIOS` that fits it runs in two search threads, which share an incumbent. Kernels and HiGHS
release the interpreter's lock, so threads run in parallel.
"""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from typing import NamedTuple, TypeAlias

from scheduling import branch_and_bound, local_search
from scheduling.budget import Budget, Meter, import_off_the_clock
from scheduling.model.assumptions import (
    EQUAL_WEIGHTS,
    IDENTICAL_MACHINES,
    NO_CALENDAR,
    NO_RELEASES,
    ONE_FAMILY,
    Assumption,
)
from scheduling.model.problem import Board, Plan, Problem
from scheduling.objectives import FLOW_TIME, MAKESPAN

# A technique posts plans and bounds to the board, and returns the work that it did. It returns
# when its budget ends, or early if it has no more to give.
Technique: TypeAlias = Callable[[Problem, Budget, Board], int]
Lane: TypeAlias = Sequence[str]  # techniques as module:function, run one after another

_QUICK_TRY = 50_000  # work, within which most small problems are proven
_FIRST_POLISH = 300_000  # work
_SHORT_BUDGET = 500_000  # work, or microseconds; too little to set up a specialised technique
EXACT_UP_TO = 60  # jobs

_SECOND_LANE_SHARE = 0.3  # of the budget, when there is one core


def run_lanes(lanes: tuple[Lane, Lane], problem: Problem, budget: Budget, board: Board) -> int:
    """The first lane is the one that proves, and the second mostly finds plans."""
    meter = Meter(budget._replace(cores=1, stop=board.closed))
    if budget.cores == 1:
        meter.work += _run(lanes[1], problem, meter.share(_SECOND_LANE_SHARE), board, 1)
        return meter.work + _run(lanes[0], problem, meter.share(), board, 0)
    running = [
        _in_background(lane, problem, meter.share(), board, number)
        for number, lane in enumerate(lanes)
    ]
    try:
        while wait(running, timeout=0.1).not_done:  # a plain wait ignores Ctrl-C on Windows
            pass
    finally:
        board.closed.set()
        wait(running, timeout=1)
    return sum(lane.result() for lane in running)


def _run(lane: Lane, problem: Problem, budget: Budget, board: Board, number: int) -> int:
    meter = Meter(budget._replace(seed=2 * budget.seed + number + 1))
    for location in lane:
        if not meter.exhausted:
            technique: Technique = import_off_the_clock(location)
            meter.work += technique(problem, meter.share(), board)
    return meter.work


def _in_background(
    lane: Lane, problem: Problem, budget: Budget, board: Board, number: int
) -> Future[int]:
    """A daemon thread, and not a pool's, so that Ctrl-C need not wait for the compiler."""
    outcome: Future[int] = Future()

    def work() -> None:
        try:
            outcome.set_result(_run(lane, problem, budget, board, number))
        except BaseException as error:
            board.closed.set()
            outcome.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return outcome


_EXACT = "scheduling.auto:exact_if_small"
_LOCAL = "scheduling.local_search:improve"
_PATTERNS = "scheduling.techniques.bin_packing.technique:improve"
_REPACK = "scheduling.techniques.bin_packing.technique:polish"
_SUFFIXES = "scheduling.techniques.backward_search.technique:improve"
_PATHS = "scheduling.techniques.lagrangian_search.technique:improve"

_PLAIN = (IDENTICAL_MACHINES, ONE_FAMILY, NO_CALENDAR)
_PATH_MODEL = (ONE_FAMILY, NO_CALENDAR, NO_RELEASES, EQUAL_WEIGHTS)


def exact_if_small(problem: Problem, budget: Budget, board: Board) -> int:
    """Beyond a few dozen jobs, the core is better spent on a second local search."""
    small = len(problem.release) <= EXACT_UP_TO
    return branch_and_bound.improve(problem, budget, board) if small else 0


class Route(NamedTuple):
    objective: int | None
    assumptions: tuple[Assumption, ...]
    lanes: tuple[Lane, Lane]


ROUTES = (
    Route(MAKESPAN, (*_PLAIN, NO_RELEASES), ((_PATTERNS, _EXACT, _LOCAL), (_REPACK, _LOCAL))),
    Route(MAKESPAN, _PLAIN, ((_SUFFIXES, _EXACT, _LOCAL), (_LOCAL,))),
    Route(FLOW_TIME, _PATH_MODEL, ((_PATHS, _EXACT, _LOCAL), (_LOCAL,))),
    Route(None, (), ((_EXACT, _LOCAL), (_LOCAL,))),
)


def route_for(problem: Problem) -> Route:
    return next(
        route
        for route in ROUTES
        if route.objective in (None, problem.objective)
        and all(assumption.holds(problem) for assumption in route.assumptions)
    )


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
