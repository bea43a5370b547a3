"""Nested bin packing: jobs have a size and a level, and a bin has the level of its highest job.

A *packing* gives each job's bin. Its *counts* are, for each level, the number of bins of that level
or higher.
"""

from typing import NamedTuple

import numpy as np

from scheduling.model.problem import Ints
from scheduling.techniques.cumulative import suffix_sums

UNASSIGNED = -1  # the bin of a job that has none


class BinPackingInstance(NamedTuple):
    """The jobs' sizes and levels, the bins' capacity, and what a bin of each level costs."""

    size: Ints  # [job]
    level: Ints  # [job]
    capacity: int
    marginal_cost: Ints  # [level], 1 or more: what its bins cost beyond those of the level below

    def cost(self, counts: Ints) -> int:
        """The cost of a packing with these counts."""
        return int(self.marginal_cost @ counts)

    def sums_from_level(self, amounts: Ints) -> Ints:
        """[level]: the sum of the jobs' amounts, over this level and the higher ones."""
        sums = np.zeros(len(self.marginal_cost), np.int64)
        np.add.at(sums, self.level, amounts)
        return suffix_sums(sums)

    def spare_capacity(self, counts: Ints) -> Ints:
        """[level]: what its jobs and the higher ones leave of their bins."""
        return counts * self.capacity - self.sums_from_level(self.size)

    def bin_levels(self, bin_of: Ints) -> Ints:
        """[bin]: its level, or -1 if it is empty."""
        levels = np.full(bin_of.max() + 1, -1)
        np.maximum.at(levels, bin_of[bin_of != UNASSIGNED], self.level[bin_of != UNASSIGNED])
        return levels

    def counts(self, bin_of: Ints) -> Ints:
        """[level]: the number of the packing's bins that have this level or a higher one."""
        bins = np.bincount(self.bin_levels(bin_of) + 1, minlength=len(self.marginal_cost) + 1)
        return suffix_sums(bins[1:])


class JobKinds(NamedTuple):
    """The classes of jobs with equal size and level, by rising level and then by rising size."""

    size: Ints  # [kind], as are the next two
    level: Ints
    demand: Ints
    of_job: Ints  # [job]


class CountBox(NamedTuple):
    """Lower and upper limits on the counts of bins. Neither rises with the level."""

    fewest: Ints  # [level]
    most: Ints  # [level]


def kinds_of(instance: BinPackingInstance) -> JobKinds:
    """Group the jobs that have the same size and level."""
    span = instance.capacity + 1
    keys, of_job, demand = np.unique(
        instance.level * span + instance.size, return_inverse=True, return_counts=True
    )
    return JobKinds(keys % span, keys // span, demand, of_job)
