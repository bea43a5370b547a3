"""How many long batches each suffix needs, from measures under which no load exceeds a whole."""

from typing import NamedTuple

import numpy as np

from scheduling.model.problem import Ints
from scheduling.techniques.measures import rounded_measures, threshold_measures
from scheduling.techniques.suffixes.backlog import Backlog

_MOST_PARTS = 6


class Counts(NamedTuple):
    """Level l is the jobs, or the batches, that last `lengths[l]` or more."""

    lengths: Ints  # [level], rising
    needed: Ints  # [suffix, level]: its jobs of the level need this many batches
    measure: Ints  # [suffix, level]: the one that shows it
    bulk: Ints  # [measure, job]
    whole: Ints  # [measure]


def count_batches(backlog: Backlog) -> Counts:
    lengths, size, capacity = np.unique(backlog.duration), backlog.size, backlog.capacity
    measures = *threshold_measures(size, capacity), *rounded_measures(size, capacity, _MOST_PARTS)
    bulk, whole = map(np.array, zip(*measures, strict=True))
    reaches = backlog.duration[:, None] >= lengths
    needed, measure = np.zeros((2, *reaches.shape), np.int64)
    for index in range(len(whole)):
        batches = -(-(reaches * bulk[index, :, None]).cumsum(axis=0) // whole[index])
        measure[batches > needed] = index
        needed = np.maximum(needed, batches)
    return Counts(lengths, needed, measure, bulk, whole)
