"""The entry point, which chooses among the searches."""

from scheduling.budget import Budget, Meter
from scheduling.model.assumptions import EQUAL_DURATIONS, EQUAL_SIZES, ONE_MACHINE
from scheduling.model.problem import Board, Problem
from scheduling.techniques.suffixes import beam, catalogue, cycles, forwards, loads, seats
from scheduling.techniques.suffixes.backlog import Backlog, backlog_of
from scheduling.techniques.suffixes.prices import price_suffixes
from scheduling.techniques.suffixes.regrouping import regroup

_REGROUPING_SHARE, _MOST_REGROUPING = 0.45, 10_000_000  # of the budget, and work


def improve(problem: Problem, budget: Budget, board: Board) -> int:
    """Has nothing to give if sizes and durations both differ and there are several machines."""
    meter, backlog = Meter(budget), backlog_of(problem)
    if EQUAL_SIZES.holds(problem):
        forwards.try_briefly(problem, meter, board)
        if seats.suits(backlog):
            beam.close_gap(problem, seats.Seats(backlog), beam.NARROW + beam.WIDE, meter, board)
    elif EQUAL_DURATIONS.holds(problem):
        cycles.close_gap(problem, backlog, meter, board)
    elif ONE_MACHINE.holds(problem):
        _search_loads(problem, backlog, meter, board)
    return meter.work


def _search_loads(problem: Problem, backlog: Backlog, meter: Meter, board: Board) -> None:
    """Narrow beams settle most problems. Wide ones are slow, and need a good plan to beat."""
    listed = catalogue.list_loads(backlog)
    if listed is None:
        _regroup_briefly(problem, meter, board)
        return
    space = loads.Loads(backlog, listed, price_suffixes(backlog, listed, meter), meter)
    board.prove(space.bound)
    beam.close_gap(problem, space, beam.NARROW, meter, board)
    _regroup_briefly(problem, meter, board)
    beam.close_gap(problem, space, beam.WIDE, meter, board)


def _regroup_briefly(problem: Problem, meter: Meter, board: Board) -> None:
    with meter.stage(_REGROUPING_SHARE, _MOST_REGROUPING) as brief:
        regroup(problem, brief, board)
