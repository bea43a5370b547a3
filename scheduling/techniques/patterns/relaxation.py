"""Column generation: solve the programme over all patterns, while knowing only a few."""

from typing import NamedTuple

import numpy as np

from scheduling.budget import Meter
from scheduling.model.problem import Ints
from scheduling.techniques.patterns.cuts import cut_from, least_cost
from scheduling.techniques.patterns.goods import Box, Goods, kinds_of
from scheduling.techniques.patterns.master import TOLERANCE, Master, Mix, Pattern
from scheduling.techniques.patterns.pricing import Knapsack, TooLargeError

_MOST_KINDS = 5_000
_TOP_PRICE = 2**30
_FEWEST_NEW_PATTERNS = 30
_STEPS_IN_A_UNIT = 200


class Relaxed(NamedTuple):
    bound: int  # on the cost of the packings in the box
    mix: Mix


class Relaxation:
    def __init__(self, goods: Goods, meter: Meter) -> None:
        self.goods, self.kinds, self.meter = goods, kinds_of(goods), meter
        if len(self.kinds.size) > _MOST_KINDS:
            raise TooLargeError
        self.master = Master(goods, self.kinds, meter)
        self._knapsack = Knapsack(self.kinds.size, goods.capacity)

    def learn(self, bin_of: Ints) -> None:
        """Add the bins of a packing as patterns."""
        bins: dict[int, list[int]] = {}
        for kind, chosen in zip(self.kinds.of_job.tolist(), bin_of.tolist(), strict=True):
            bins.setdefault(chosen, []).append(kind)
        self.master.add(tuple(sorted(kinds, reverse=True)) for kinds in bins.values())

    def solve(self, demand: Ints, box: Box, cutoff: int) -> Relaxed:
        """Go on until the bound reaches `cutoff`, or can rise no further."""
        self.master.pose(demand, box)
        bound = paid = self.goods.cost(box.fewest)
        while True:
            mix = self.master.solve()
            if mix.extra_cost <= bound - paid + TOLERANCE:
                return Relaxed(bound, mix)
            proven, patterns = self._price(mix, demand, box)
            bound = max(bound, proven)
            if bound >= cutoff or not self.master.add(patterns):
                return Relaxed(bound, mix)

    def _price(self, mix: Mix, demand: Ints, box: Box) -> tuple[int, list[Pattern]]:
        scale = _TOP_PRICE / max(mix.price.max(), TOLERANCE)
        price = (mix.price * scale).astype(np.int64)
        priced = self._knapsack.best_bins(demand, price)
        self.meter.work += priced.steps // _STEPS_IN_A_UNIT + len(price)
        # Allowing a bin at least its price in the programme makes the bound reach the optimum.
        bin_value = np.clip(mix.bin_price * scale, 0, _TOP_PRICE * demand.sum()).astype(np.int64)
        np.maximum.at(bin_value, self.kinds.level, priced.value)
        cut = cut_from(int(price @ demand), bin_value)
        profit = priced.value / scale - mix.bin_price[self.kinds.level]
        leaders = np.flatnonzero((profit > TOLERANCE / 10) & (priced.value > 0))
        leaders = leaders[np.argsort(-profit[leaders], kind="stable")]
        chosen = leaders[: _FEWEST_NEW_PATTERNS + len(price) // 4].tolist()
        return least_cost(self.goods, box, cut), [priced.contents(kind) for kind in chosen]
