"""Nested bin packing: jobs have a size and a level, and a bin has the level of its highest job.

A packing gives each job's bin. Its counts are, for each level, the bins of that level or higher.
"""

from typing import NamedTuple

import numpy as np

from scheduling.model.problem import Ints
from scheduling.techniques.cumulative import sums_from

LOOSE = -1  # the bin of a job that has none


class Goods(NamedTuple):
    size: Ints  # [job]
    level: Ints  # [job]
    capacity: int
    step: Ints  # [level], 1 or more: what a bin of this level costs beyond one of the level below

    def cost(self, counts: Ints) -> int:
        return int(self.step @ counts)

    def from_each_level(self, amounts: Ints) -> Ints:
        """[level]: the sum of the jobs' amounts, over this level and the higher ones."""
        sums = np.zeros(len(self.step), np.int64)
        np.add.at(sums, self.level, amounts)
        return sums_from(sums)

    def spare_room(self, counts: Ints) -> Ints:
        """[level]: what its jobs and the higher ones leave of their bins."""
        return counts * self.capacity - self.from_each_level(self.size)

    def bin_levels(self, bin_of: Ints) -> Ints:
        """[bin]: its level, or -1 if it is empty."""
        levels = np.full(bin_of.max() + 1, -1)
        np.maximum.at(levels, bin_of[bin_of != LOOSE], self.level[bin_of != LOOSE])
        return levels

    def counts(self, bin_of: Ints) -> Ints:
        return sums_from(np.bincount(self.bin_levels(bin_of) + 1, minlength=len(self.step) + 1)[1:])


class Kinds(NamedTuple):
    """Jobs that are alike, by rising level and then by rising size."""

    size: Ints  # [kind], as are the next two
    level: Ints
    demand: Ints
    of_job: Ints  # [job]


class Box(NamedTuple):
    """Limits on the counts. Neither rises with the level."""

    fewest: Ints  # [level]
    most: Ints  # [level]


def kinds_of(goods: Goods) -> Kinds:
    span = goods.capacity + 1
    keys, of_job, demand = np.unique(
        goods.level * span + goods.size, return_inverse=True, return_counts=True
    )
    return Kinds(keys % span, keys // span, demand, of_job)
