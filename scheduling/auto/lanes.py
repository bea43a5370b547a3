"""Run techniques side by side. Kernels and HiGHS release the interpreter, so threads suffice."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from typing import TypeAlias

from scheduling.board import Board
from scheduling.budget import Budget, Meter
from scheduling.clock import import_off_the_clock
from scheduling.problem import Problem

# A technique posts plans and bounds to the board, and returns the work that it did. It returns
# when its budget ends, or early if it has no more to give.
Technique: TypeAlias = Callable[[Problem, Budget, Board], int]
Lane: TypeAlias = Sequence[str]  # techniques as module:function, run one after another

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
