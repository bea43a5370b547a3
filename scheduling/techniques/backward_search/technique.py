"""The entry point, which chooses among the searches.

MERGED: A brief run of the search of Ozturk, Begen and Zaric, for jobs of one size.

It works forwards in time, which is quickest when all jobs are released early.
"""

import numpy as np

from scheduling.budget import Budget, Meter
from scheduling.model.assumptions import EQUAL_DURATIONS, EQUAL_SIZES, ONE_MACHINE
from scheduling.model.problem import Board, Problem
from scheduling.papers.equal_sizes import branch_and_bound
from scheduling.papers.equal_sizes.instance import new_schedule, plan_of, shop_of
from scheduling.techniques.backward_search import (
    beam,
    bisection,
    free_slots,
    job_subsets,
    relaxations,
)
from scheduling.techniques.backward_search.beam import Backlog, backlog_of
from scheduling.techniques.backward_search.large_neighbourhood import regroup
from scheduling.techniques.backward_search.relaxations import price_suffixes

_REGROUPING_SHARE, _MOST_REGROUPING = 0.45, 10_000_000  # of the budget, and work


def improve(problem: Problem, budget: Budget, board: Board) -> int:
    """Has nothing to give if sizes and durations both differ and there are several machines."""
    meter, backlog = Meter(budget), backlog_of(problem)
    if EQUAL_SIZES.holds(problem):
        try_briefly(problem, meter, board)
        if free_slots.suits(backlog):
            beam.close_gap(
                problem, free_slots.Seats(backlog), beam.NARROW + beam.WIDE, meter, board
            )
    elif EQUAL_DURATIONS.holds(problem):
        bisection.close_gap(problem, backlog, meter, board)
    elif ONE_MACHINE.holds(problem):
        _search_loads(problem, backlog, meter, board)
    return meter.work


def _search_loads(problem: Problem, backlog: Backlog, meter: Meter, board: Board) -> None:
    """Narrow beams settle most problems. Wide ones are slow, and need a good plan to beat."""
    listed = relaxations.list_loads(backlog)
    if listed is None:
        _regroup_briefly(problem, meter, board)
        return
    space = job_subsets.Loads(backlog, listed, price_suffixes(backlog, listed, meter), meter)
    board.prove(space.bound)
    beam.close_gap(problem, space, beam.NARROW, meter, board)
    _regroup_briefly(problem, meter, board)
    beam.close_gap(problem, space, beam.WIDE, meter, board)


def _regroup_briefly(problem: Problem, meter: Meter, board: Board) -> None:
    with meter.stage(_REGROUPING_SHARE, _MOST_REGROUPING) as brief:
        regroup(problem, brief, board)


_MOST_WORK = 600_000  # about a tenth of a second, as that search does not hear the board close
_BLANK = -1


def try_briefly(problem: Problem, meter: Meter, board: Board) -> None:
    shop, known = shop_of(problem), board.plan
    schedule = np.full_like(new_schedule(shop), _BLANK)
    with meter.stage(0.5, _MOST_WORK) as brief:
        bound = branch_and_bound.improve(shop, schedule, known.value, known.bound, brief)
    if (schedule != _BLANK).all():
        board.offer(plan_of(problem, shop, schedule, 0, 0))
    board.prove(bound)
