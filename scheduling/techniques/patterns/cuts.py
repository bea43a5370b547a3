"""What any prices on the jobs prove about the counts.

If no bin of level k holds more than V[k] in value, the bins together hold at most the sum of
(V[k] - V[k - 1]) * counts[k], and that must reach the value of all jobs. Prices are whole numbers,
so the inequality is exact, however inexact the linear programme that suggested them.
"""

import math
from typing import NamedTuple

import numpy as np

from scheduling.model.problem import NEVER, Ints
from scheduling.techniques.patterns.goods import Box, Goods

_MARGIN = 1e-10  # far above the relative error of the sums below


class Cut(NamedTuple):
    """Every packing has gain @ counts >= worth."""

    gain: Ints  # [level]
    worth: int


def cut_from(worth: int, bin_value: Ints) -> Cut:
    """No bin of a level is worth more than the greatest `bin_value` up to that level."""
    return Cut(np.diff(np.maximum.accumulate(bin_value), prepend=0), worth)


def least_cost(goods: Goods, box: Box, cut: Cut) -> int:
    """A bound on the cost of counts in the box that meet the cut, or NEVER if none do.

    What the fewest bins lack is bought in fractions, at the levels where it is cheapest.
    """
    lacking = cut.worth - int(cut.gain @ box.fewest)
    if lacking <= 0:
        return goods.cost(box.fewest)
    useful = np.flatnonzero(cut.gain)
    gain = np.minimum(cut.gain[useful], lacking)  # counts are whole, so any more is of no use
    rate = goods.step[useful] / gain
    order = np.argsort(rate)
    bought = np.minimum(np.cumsum((gain * (box.most - box.fewest)[useful])[order]), lacking)
    if bought.max(initial=0) < lacking:
        return NEVER
    extra = np.diff(bought, prepend=0) @ rate[order]
    return goods.cost(box.fewest) + math.ceil(extra * (1 - _MARGIN))
