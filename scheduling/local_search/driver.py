"""Drive the annealing within a budget."""

import math

import numpy as np

from scheduling.board import Board
from scheduling.bounds import lower_bound
from scheduling.budget import Budget, Meter
from scheduling.clock import clock
from scheduling.local_search.annealing import Search, advance, begin, new_search
from scheduling.local_search.schedule import MACHINE, POSITION, START
from scheduling.problem import FLOW_TIME, Ints, Plan, Problem

_GUESSED_MOVES_A_SECOND = 2e6  # until the first slice has been timed


def solve(problem: Problem, budget: Budget, start: Plan | None = None) -> Plan:
    """The best plan found within the budget, which is never worse than `start`."""
    return _search(problem, budget, start, None)


def improve(problem: Problem, budget: Budget, board: Board) -> int:
    """Post each better plan as it is found, and start each round from the board's best."""
    plan = _search(problem, budget, board.plan, board)
    board.offer(plan)
    return plan.work


def _search(problem: Problem, budget: Budget, start: Plan | None, board: Board | None) -> Plan:
    meter = Meter(budget)
    bound = flow_bound = int(lower_bound(problem))
    if problem.objective == FLOW_TIME and problem.break_ties:
        problem = problem._replace(break_ties=False)
    if problem.break_ties:
        flow_bound = int(lower_bound(problem._replace(objective=FLOW_TIME)))
    search = new_search(problem, budget.seed)
    if start is not None:
        bound = max(bound, int(start.bound))
        _place(start, search.best)
    begin(problem, search, start is not None, bound, flow_bound)
    control, began = search.control[0], clock.now()
    for work in meter.slices():
        if control["finished"]:
            break
        round_ends = meter.work + work > control["round_end"]
        if board is not None and round_ends and not problem.break_ties:
            _adopt_if_better(board.plan, search)
        meter.work += advance(problem, search, work, _horizon(meter, clock.now() - began))
        if board is not None and control["best_value"] < board.plan.value:
            board.offer(_best_plan(search, bound, meter.work))
    return _best_plan(search, bound, meter.work)


def _best_plan(search: Search, bound: int, work: int) -> Plan:
    machine, starts = search.best[:, MACHINE].copy(), search.best[:, START].copy()
    return Plan(machine, starts, int(search.control[0]["best_value"]), bound, work)


def _adopt_if_better(plan: Plan, search: Search) -> None:
    """Have the next round start from another lane's plan."""
    if plan.value < search.control[0]["best_value"]:
        search.control[0]["best_value"] = plan.value
        _place(plan, search.best)


def _place(plan: Plan, placement: Ints) -> None:
    placement[:, MACHINE], placement[:, START] = plan.machine, plan.start
    for machine in set(plan.machine.tolist()):
        jobs = plan.machine == machine
        placement[jobs, POSITION] = np.unique(plan.start[jobs], return_inverse=True)[1]


def _horizon(meter: Meter, elapsed: float) -> int:
    """How many moves the whole budget will allow, at the speed so far."""
    if math.isinf(meter.budget.seconds):
        return meter.budget.work
    speed = meter.work / elapsed if meter.work and elapsed > 0 else _GUESSED_MOVES_A_SECOND
    return int(min(meter.budget.work, meter.work + speed * meter.seconds_left))
