"""Move a packing towards better counts a few levels at a time, repacking after each move."""

import numpy as np
from numpy.typing import NDArray

from scheduling.budget import Meter
from scheduling.model.problem import Ints
from scheduling.techniques.patterns.packing_board import PackingBoard
from scheduling.techniques.patterns.repacking import repack
from scheduling.techniques.tails import greatest_from

_WORK_FOR_A_BIN, _LEAST_WORK = 3, 300  # of a move in the first round
_GROWTH = 3  # of that work from round to round


def descend(packings: PackingBoard, bin_of: Ints, goal: Ints, rounds: int, meter: Meter) -> None:
    """Counts below the goal rise to it at once. A round lowers the others until each has failed."""
    goods, random = packings.goods, np.random.default_rng(meter.budget.seed % 2**32 + meter.work)
    counts = np.maximum(goods.counts(bin_of), goal)
    for effort in _GROWTH ** np.arange(rounds):
        failed, stride = np.zeros(len(goal), bool), 1
        work = int(effort * (_LEAST_WORK + _WORK_FOR_A_BIN * counts[0]))
        while not meter.exhausted and len(levels := _draw(counts, goal, failed, stride, random)):
            lowered = counts.copy()
            lowered[levels] -= 1
            packed = repack(goods, bin_of, greatest_from(lowered), meter, work)
            if packed is None:
                failed[levels[0]], stride = len(levels) == 1, (len(levels) + 1) // 2
            else:
                bin_of, counts = packed, np.maximum(goods.counts(packed), goal)
                stride = 2 * len(levels)
                packings.offer(packed)


def _draw(
    counts: Ints, goal: Ints, failed: NDArray[np.bool_], most: int, random: np.random.Generator
) -> Ints:
    """Levels that have a bin of their own, and more bins than the goal."""
    able = (counts > goal) & (np.diff(counts, append=0) < 0) & ~failed
    return random.permutation(np.flatnonzero(able))[:most]
