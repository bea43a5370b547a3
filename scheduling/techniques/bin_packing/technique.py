"""The entry points: `improve` proves, and `polish` only looks for plans."""

from contextlib import suppress

import numpy as np

from scheduling.budget import Budget, Meter
from scheduling.model.problem import NEVER, Board, Problem
from scheduling.techniques.bin_packing.branch_and_bound import Tree, priced_floors, quick_floors
from scheduling.techniques.bin_packing.column_generation import TOLERANCE, Relaxation, UnsolvedError
from scheduling.techniques.bin_packing.diving import dive
from scheduling.techniques.bin_packing.incumbent import PackingBoard
from scheduling.techniques.bin_packing.instance import LOOSE, Box
from scheduling.techniques.bin_packing.knapsack import TooLargeError
from scheduling.techniques.bin_packing.repacking import descend
from scheduling.techniques.cumulative import greatest_from

_SMALL_JOBS_IN_A_BIN = 4  # on average, from which on the floors are nearly the optimum
_LONG_SEARCH, _SHORT_SEARCH = 6_000_000, 100_000  # work, without the linear programme
_FEW_ROUNDS, _MANY_ROUNDS = 4, 9


def improve(problem: Problem, budget: Budget, board: Board) -> int:
    meter, packings = Meter(budget), PackingBoard(problem, board)
    goods = packings.goods
    floors = quick_floors(goods)
    packings.prove(goods.cost(floors))
    if len(floors) > 1:
        with meter.stage(0.15) as stage:
            floors = priced_floors(goods, floors, goods.counts(packings.best), stage)
        packings.prove(goods.cost(floors))
    box = Box(floors, goods.from_each_level(np.ones_like(goods.size)))
    small_jobs = len(floors) > 1 and len(goods.size) >= _SMALL_JOBS_IN_A_BIN * floors[0]
    with meter.stage(0.6, _LONG_SEARCH if small_jobs else _SHORT_SEARCH) as stage:
        tree = Tree(packings, box, None, stage)
        tree.plunge(floors)
        tree.search()
    with suppress(UnsolvedError, TooLargeError):
        if not meter.exhausted and goods.cost(floors) < packings.cutoff:
            _search_with_programme(packings, box, meter)
    return meter.work


def polish(problem: Problem, budget: Budget, board: Board) -> int:
    meter, packings = Meter(budget), PackingBoard(problem, board)
    floors = quick_floors(packings.goods)
    packings.prove(packings.goods.cost(floors))
    for rounds in range(1, _MANY_ROUNDS):  # each time from the best packing of either lane
        descend(packings, packings.best, floors, rounds, meter)
    return meter.work


def _search_with_programme(packings: PackingBoard, box: Box, meter: Meter) -> None:
    relaxation = Relaxation(packings.goods, meter)
    relaxation.learn(packings.best)
    cutoff = packings.cutoff
    bound, mix = relaxation.solve(relaxation.kinds.demand, box, cutoff)
    packings.prove(min(bound, cutoff))
    if bound < cutoff and len(box.fewest) > 1:
        dived = dive(relaxation, box, NEVER, 1, np.random.default_rng(meter.budget.seed % 2**32))
        start = packings.best if LOOSE in dived else dived
        packings.offer(start)
        goal = greatest_from(box.fewest + np.ceil(mix.extra_bins - TOLERANCE).astype(np.int64))
        with meter.stage(0.3) as stage:
            descend(packings, start, goal, _FEW_ROUNDS, stage)
    Tree(packings, box, relaxation, meter).search()
