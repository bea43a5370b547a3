"""The linear programme over patterns, which are the ways to fill a bin.

It has a row for each kind, whose demand must be met, and one for each level, which counts its
bins. The fewest bins of the box are paid for already, more cost their step, and any beyond the box
cost a fine. It only suggests prices and bins: no bound rests on its floating-point answers.

MERGED: What any prices on the jobs prove about the counts.

If no bin of level k holds more than V[k] in value, the bins together hold at most the sum of
(V[k] - V[k - 1]) * counts[k], and that must reach the value of all jobs. Prices are whole numbers,
so the inequality is exact, however inexact the linear programme that suggested them.

MERGED: Column generation: solve the programme over all patterns, while knowing only a few.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import chain, compress
from typing import NamedTuple, TypeAlias

import numpy as np

from scheduling.budget import Meter
from scheduling.highs.linear import LinearProgramme
from scheduling.model.problem import NEVER, Floats, Ints
from scheduling.techniques.bin_packing.instance import Box, Goods, Kinds, kinds_of
from scheduling.techniques.bin_packing.knapsack import Knapsack, TooLargeError

Pattern: TypeAlias = tuple[int, ...]  # the kind of each job, from the last kind to the first

TOLERANCE = 1e-6
_FINE = 30.0  # in bins of the highest level
_PIVOTS_AT_ONCE = 200  # between looks at the budget
_WORK_FOR_A_SOLVE = 500
_SPARE_PATTERNS, _PATTERNS_FOR_A_KIND = 200, 6  # beyond which the dearer half is forgotten


class UnsolvedError(Exception):
    """The budget ended, or HiGHS failed."""


class Mix(NamedTuple):
    extra_cost: float  # beyond that of the fewest bins
    extra_bins: Floats  # [level], likewise
    usage: dict[Pattern, float]  # of the patterns in use
    swaps: dict[int, dict[int, float]]  # for a kind, how many of its places go to each other kind
    price: Floats  # [kind]
    bin_price: Floats  # [level]


class Master:
    def __init__(self, goods: Goods, kinds: Kinds, meter: Meter) -> None:
        self._meter, self._levels, self._kinds = meter, len(goods.step), len(kinds.size)
        self._level_row: list[int] = (self._kinds + kinds.level).tolist()
        self._rows, self._unit = self._kinds + self._levels, float(goods.step.sum())
        self._swaps = _swaps(kinds)
        self._first_swap = 3 * self._levels
        self._first_pattern = self._first_swap + len(self._swaps)
        self._patterns: list[Pattern] = []
        self._known: set[Pattern] = set()
        self._dearness = np.zeros(0)  # [pattern], its reduced cost at the last solve
        self._lp = LinearProgramme("dual", scaled=False)
        self._lp.add_empty_rows(np.zeros(self._rows), 0)
        counters = [{row: -1, row - 1: 1} for row in range(self._kinds + 1, self._rows)]
        for cost in (0, goods.step / self._unit, _FINE):
            self._add_columns([{self._kinds: -1}, *counters], cost)
        self._add_columns([{giver: -1, taker: 1} for giver, taker in self._swaps], 0)
        self.add((kind,) for kind in range(self._kinds))

    def forbid_swaps(self) -> None:
        """This tightens the programme a little, and slows it."""
        self._lp.set_most(self._first_swap, np.zeros(len(self._swaps)))

    def add(self, patterns: Iterable[Pattern]) -> bool:
        """Whether any of them was new."""
        new = [pattern for pattern in dict.fromkeys(patterns) if pattern not in self._known]
        if new:
            self._forget_dear_patterns()
            self._known.update(new)
            self._patterns += new
            self._add_columns([self._column(pattern) for pattern in new], 0)
            self._lp.use("primal")
        return bool(new)

    def pose(self, demand: Ints, box: Box) -> None:
        self._lp.set_least(demand.astype(float))
        self._lp.set_most(0, np.concatenate([box.fewest, box.most - box.fewest]).astype(float))
        self._lp.use("dual")

    def solve(self) -> Mix:
        self._run()
        solution = self._lp.solution()
        values, duals = np.array(solution.col_value), np.array(solution.row_dual)
        flow, usage = np.split(values, [self._first_swap, self._first_pattern])[1:]
        self._dearness = np.array(solution.col_dual[self._first_pattern :])
        swaps: dict[int, dict[int, float]] = {}
        for at in np.flatnonzero(flow > TOLERANCE).tolist():
            giver, taker = self._swaps[at]
            swaps.setdefault(giver, {})[taker] = flow[at]
        return Mix(
            self._lp.value * self._unit,
            values[self._levels : 2 * self._levels],
            {self._patterns[at]: usage[at] for at in np.flatnonzero(usage > TOLERANCE).tolist()},
            swaps,
            np.maximum(duals[: self._kinds], 0),
            -duals[self._kinds :],
        )

    def _run(self) -> None:
        run_work, pivot_work = _WORK_FOR_A_SOLVE + 2 * self._rows, 10 + self._rows // 10
        while not self._meter.exhausted:
            self._meter.work += run_work + pivot_work * self._lp.run(pivots=_PIVOTS_AT_ONCE)
            if self._lp.is_optimal:
                return
            if not self._lp.needs_more_pivots:
                break
        raise UnsolvedError

    def _column(self, pattern: Pattern) -> dict[int, int]:
        column = {self._level_row[pattern[0]]: 1}
        for kind in pattern:
            column[kind] = column.get(kind, 0) + 1
        return column

    def _add_columns(self, columns: Sequence[dict[int, int]], cost: float | Floats) -> None:
        starts = np.cumsum([0, *map(len, columns)])[:-1]
        rows = np.fromiter(chain.from_iterable(columns), np.int64)
        entries = np.fromiter(chain.from_iterable(map(dict.values, columns)), float)
        self._lp.add_columns(np.zeros(len(columns)) + cost, starts, rows, entries)

    def _forget_dear_patterns(self) -> None:
        if len(self._dearness) > _SPARE_PATTERNS + _PATTERNS_FOR_A_KIND * self._kinds:
            kept = np.ones(len(self._patterns), bool)
            kept[: len(self._dearness)] = self._dearness <= max(
                TOLERANCE, np.median(self._dearness)
            )
            kept[: self._kinds] = True  # the bins with one job, which keep the programme feasible
            self._lp.drop_columns(self._first_pattern + np.flatnonzero(~kept))
            self._patterns = list(compress(self._patterns, kept))
            self._known, self._dearness = set(self._patterns), np.zeros(0)


def _swaps(kinds: Kinds) -> list[tuple[int, int]]:
    """Pairs of a kind and a next lesser one, neither larger nor higher, which can take its place.

    They keep the prices in order, and that saves most rounds of column generation.
    """
    pairs = []
    for giver in range(1, len(kinds.size)):
        earlier = kinds.size[giver - 1 :: -1]
        largest = np.maximum.accumulate(np.where(earlier <= kinds.size[giver], earlier, 0))
        records = np.flatnonzero(np.diff(largest, prepend=0))
        pairs += [(giver, giver - 1 - back) for back in records.tolist()]
    return pairs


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
