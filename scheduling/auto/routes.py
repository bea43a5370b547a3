"""Which techniques `auto` runs on which problems. The first route that fits is taken."""

from typing import NamedTuple

from scheduling import branch_and_bound
from scheduling.assumptions import (
    EQUAL_WEIGHTS,
    IDENTICAL_MACHINES,
    NO_CALENDAR,
    NO_RELEASES,
    ONE_FAMILY,
    Assumption,
)
from scheduling.auto.lanes import Lane
from scheduling.board import Board
from scheduling.budget import Budget
from scheduling.problem import FLOW_TIME, MAKESPAN, Problem

EXACT_UP_TO = 60  # jobs

_EXACT = "scheduling.auto.routes:exact_if_small"
_LOCAL = "scheduling.local_search:improve"
_PATTERNS = "scheduling.techniques.patterns.technique:improve"
_REPACK = "scheduling.techniques.patterns.technique:polish"
_SUFFIXES = "scheduling.techniques.suffixes.technique:improve"
_PATHS = "scheduling.techniques.path_proofs.technique:improve"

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
