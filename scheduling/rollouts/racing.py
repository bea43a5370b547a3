"""Find the best choice with few playouts: all meet the same futures, and losers drop out."""

import math

import numpy as np

from scheduling.futures import Futures
from scheduling.kernels.compiled import kernel, step
from scheduling.problem import Floats, Ints, Problem
from scheduling.rollouts.dispatching import rank_of
from scheduling.rollouts.playout import play
from scheduling.rollouts.state import Choices, new_scratch

_FIRST_HEAT = 40  # futures, enough to meet a rare costly one; each heat adds half as many
_SURE = 2.5  # standard errors by which a choice must trail to drop out


@kernel
def race(
    problem: Problem, futures: Futures, choices: Choices, head_start: float, work: int
) -> tuple[int, int]:
    """The choice with the lowest mean cost, or the first of equals, and the jobs played in all.

    The last choice is the default. It counts as cheaper by `head_start`, and it stands unless
    another is surely better, since among many choices one always looks better by luck.
    """
    count, options = len(futures.first) - 1, len(choices.wait)
    scratch = new_scratch(problem, len(problem.size))
    for job in range(len(problem.size)):
        scratch.rank[job] = rank_of(problem, job)
    costs, totals = np.empty((options, count)), np.zeros(options)
    running = np.ones(options, np.int64)
    played, heat_ends, spent, left = 0, _FIRST_HEAT, 0, options
    while played < count and left > 1 and (spent < work or played < 2):
        for choice in range(options):
            if running[choice]:
                costs[choice, played] = play(problem, futures, choices, choice, played, scratch)
                costs[choice, played] -= head_start * (choice == options - 1)
                totals[choice] += costs[choice, played]
                spent += futures.first[0] + futures.first[played + 1] - futures.first[played]
        played += 1
        if played == heat_ends:
            heat_ends += heat_ends // 2
            leader = _leader(totals, running)
            for choice in range(options):
                sure = _SURE if choice < options - 1 else _SURE + 1
                if (
                    running[choice]
                    and choice != leader
                    and _trails(costs, choice, leader, played, sure)
                ):
                    running[choice] = 0
                    left -= 1
    leader = _leader(totals, running)
    # Many futures leave little room for luck, so the test gets milder.
    sure = _SURE * 3 / math.sqrt(max(played, 9))
    if running[-1] and played > 1 and not _trails(costs, options - 1, leader, played, sure):
        return options - 1, spent
    return leader, spent


@step
def _leader(totals: Floats, running: Ints) -> int:
    leader = -1
    for choice in range(len(totals)):
        if running[choice] and (leader < 0 or totals[choice] < totals[leader]):
            leader = choice
    return leader


@step
def _trails(costs: Floats, choice: int, leader: int, played: int, sure: float) -> bool:
    total, squares = 0.0, 0.0
    for future in range(played):
        behind = costs[choice, future] - costs[leader, future]
        total += behind
        squares += behind * behind
    variance = max(squares - total * total / played, 0.0) / (played - 1)
    return total >= sure * math.sqrt(variance * played)
