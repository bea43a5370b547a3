"""The fewest bins of each level or higher: they alone hold all jobs of that level or higher."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from scheduling.budget import Meter
from scheduling.model.problem import NEVER, Ints
from scheduling.techniques.measures import Measure, rounded_measures, threshold_measures
from scheduling.techniques.patterns.goods import Box, Goods
from scheduling.techniques.patterns.master import UnsolvedError
from scheduling.techniques.patterns.pricing import TooLargeError
from scheduling.techniques.patterns.relaxation import Relaxation
from scheduling.techniques.tails import greatest_from

_MOST_THRESHOLDS = 100
_MOST_PARTS = 19


def quick_floors(goods: Goods) -> Ints:
    floors = np.zeros_like(goods.step)
    for size, capacity in _measures(goods.size, goods.capacity):
        floors = np.maximum(floors, -(-goods.from_each_level(size) // capacity))
    return floors


def _measures(size: Ints, capacity: int) -> Iterator[Measure]:
    yield Measure(size, capacity)
    yield from threshold_measures(size, capacity, _MOST_THRESHOLDS)
    yield from rounded_measures(size, capacity, _MOST_PARTS)
    yield Measure((2 * size > capacity).astype(np.int64), 1)


def priced_floors(goods: Goods, floors: Ints, known: Ints, meter: Meter) -> Ints:
    """Raise the floors by the programme for plain bin packing, from the top while the meter lasts.

    `known` are the counts of some packing, which no floor can pass.
    """
    flat = Goods(goods.size, np.zeros_like(goods.level), goods.capacity, np.ones(1, np.int64))
    floors = floors.copy()
    with suppress(UnsolvedError, TooLargeError):
        relaxation = Relaxation(flat, meter)
        kinds = relaxation.kinds
        for level in reversed(range(len(floors))):
            if floors[level] < known[level]:
                demand = np.bincount(kinds.of_job[goods.level >= level], minlength=len(kinds.size))
                box = Box(floors[[level]], known[[level]])
                floors[level] = relaxation.solve(demand, box, NEVER).bound
                floors = greatest_from(floors)
    return floors
