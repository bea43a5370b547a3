"""A brief run of the search of Ozturk, Begen and Zaric, for jobs of one size.

It works forwards in time, which is quickest when all jobs are released early.
"""

import numpy as np

from scheduling.budget import Meter
from scheduling.model.problem import Board, Problem
from scheduling.papers.equal_sizes import instant_search
from scheduling.papers.equal_sizes.shop import new_schedule, plan_of, shop_of

_MOST_WORK = 600_000  # about a tenth of a second, as that search does not hear the board close
_BLANK = -1


def try_briefly(problem: Problem, meter: Meter, board: Board) -> None:
    shop, known = shop_of(problem), board.plan
    schedule = np.full_like(new_schedule(shop), _BLANK)
    with meter.stage(0.5, _MOST_WORK) as brief:
        bound = instant_search.improve(shop, schedule, known.value, known.bound, brief)
    if (schedule != _BLANK).all():
        board.offer(plan_of(problem, shop, schedule, 0, 0))
    board.prove(bound)
