"""The linear relaxation over patterns, solved by column generation (Gilmore and Gomory 1961).

A *pattern* is a way to fill a bin. The master programme has a row for each kind of job, whose
demand must be met, and one for each level, which counts its bins. The fewest bins of the box are
paid for already, more have their marginal cost, and any beyond the box cost a penalty.

The master only suggests prices and bins: no bound rests on its floating-point answers. Bounds come
from a `DualCut`, which is exact.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import chain, compress
from typing import NamedTuple, TypeAlias

import numpy as np

from scheduling.budget import BudgetTracker
from scheduling.highs.linear import LinearProgramme
from scheduling.model.problem import NEVER, Floats, Ints
from scheduling.techniques.bin_packing.instance import (
    BinPackingInstance,
    CountBox,
    JobKinds,
    kinds_of,
)
from scheduling.techniques.bin_packing.knapsack import PricingKnapsack, TooLargeError

Pattern: TypeAlias = tuple[int, ...]  # the kind of each job, from the last kind to the first

TOLERANCE = 1e-6
_PENALTY = 30.0  # in bins of the highest level
_PIVOTS_AT_ONCE = 200  # between looks at the budget
_WORK_FOR_A_SOLVE = 500
_SPARE_PATTERNS, _PATTERNS_FOR_A_KIND = 200, 6  # beyond which the costlier half is forgotten

_MARGIN = 1e-10  # far above the relative error of the sums in `_least_cost`

_MOST_KINDS = 5_000
_TOP_PRICE = 2**30
_FEWEST_NEW_PATTERNS = 30
_STEPS_IN_A_UNIT = 200


class UnsolvedError(Exception):
    """The master has no solution, because the budget ended or HiGHS failed."""


class MasterSolution(NamedTuple):
    """A primal and dual solution of the restricted master."""

    extra_cost: float  # beyond that of the fewest bins
    extra_bins: Floats  # [level], likewise
    usage: dict[Pattern, float]  # of the patterns in use
    swaps: dict[int, dict[int, float]]  # for a kind, how many of its places go to each other kind
    price: Floats  # [kind]
    bin_price: Floats  # [level]


class RestrictedMaster:
    """The linear programme over the patterns generated so far."""

    def __init__(
        self, instance: BinPackingInstance, kinds: JobKinds, tracker: BudgetTracker
    ) -> None:
        self._tracker, self._levels, self._kinds = (
            tracker,
            len(instance.marginal_cost),
            len(kinds.size),
        )
        self._level_row: list[int] = (self._kinds + kinds.level).tolist()
        self._rows, self._unit = self._kinds + self._levels, float(instance.marginal_cost.sum())
        self._swaps = _swaps(kinds)
        self._first_swap = 3 * self._levels
        self._first_pattern = self._first_swap + len(self._swaps)
        self._patterns: list[Pattern] = []
        self._known: set[Pattern] = set()
        self._reduced_costs = np.zeros(0)  # [pattern], at the last solve
        self._lp = LinearProgramme("dual", scaled=False)
        self._lp.add_empty_rows(np.zeros(self._rows), 0)
        counters = [{row: -1, row - 1: 1} for row in range(self._kinds + 1, self._rows)]
        for cost in (0, instance.marginal_cost / self._unit, _PENALTY):
            self._add_columns([{self._kinds: -1}, *counters], cost)
        self._add_columns([{giver: -1, taker: 1} for giver, taker in self._swaps], 0)
        self.add((kind,) for kind in range(self._kinds))

    def forbid_swaps(self) -> None:
        """Fix the columns of `_swaps` at 0, which tightens the programme a little, and slows it."""
        self._lp.set_most(self._first_swap, np.zeros(len(self._swaps)))

    def add(self, patterns: Iterable[Pattern]) -> bool:
        """Add the patterns as columns, and say whether any of them was new."""
        new = [pattern for pattern in dict.fromkeys(patterns) if pattern not in self._known]
        if new:
            self._drop_costly_columns()
            self._known.update(new)
            self._patterns += new
            self._add_columns([self._column(pattern) for pattern in new], 0)
            self._lp.use("primal")
        return bool(new)

    def set_limits(self, demand: Ints, box: CountBox) -> None:
        """Set the demand for each kind, and the limits on the counts."""
        self._lp.set_least(demand.astype(float))
        self._lp.set_most(0, np.concatenate([box.fewest, box.most - box.fewest]).astype(float))
        self._lp.use("dual")

    def solve(self) -> MasterSolution:
        """Solve from the last basis, or raise UnsolvedError."""
        self._run()
        solution = self._lp.solution()
        values, duals = np.array(solution.col_value), np.array(solution.row_dual)
        flow, usage = np.split(values, [self._first_swap, self._first_pattern])[1:]
        self._reduced_costs = np.array(solution.col_dual[self._first_pattern :])
        swaps: dict[int, dict[int, float]] = {}
        for at in np.flatnonzero(flow > TOLERANCE).tolist():
            giver, taker = self._swaps[at]
            swaps.setdefault(giver, {})[taker] = flow[at]
        return MasterSolution(
            self._lp.value * self._unit,
            values[self._levels : 2 * self._levels],
            {self._patterns[at]: usage[at] for at in np.flatnonzero(usage > TOLERANCE).tolist()},
            swaps,
            np.maximum(duals[: self._kinds], 0),
            -duals[self._kinds :],
        )

    def _run(self) -> None:
        run_work, pivot_work = _WORK_FOR_A_SOLVE + 2 * self._rows, 10 + self._rows // 10
        while not self._tracker.exhausted:
            self._tracker.work += run_work + pivot_work * self._lp.run(pivots=_PIVOTS_AT_ONCE)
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

    def _drop_costly_columns(self) -> None:
        if len(self._reduced_costs) > _SPARE_PATTERNS + _PATTERNS_FOR_A_KIND * self._kinds:
            kept = np.ones(len(self._patterns), bool)
            threshold = max(TOLERANCE, np.median(self._reduced_costs))
            kept[: len(self._reduced_costs)] = self._reduced_costs <= threshold
            kept[: self._kinds] = True  # the bins with one job, which keep the programme feasible
            self._lp.drop_columns(self._first_pattern + np.flatnonzero(~kept))
            self._patterns = list(compress(self._patterns, kept))
            self._known, self._reduced_costs = set(self._patterns), np.zeros(0)


def _swaps(kinds: JobKinds) -> list[tuple[int, int]]:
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


class DualCut(NamedTuple):
    """An inequality that job prices prove for every packing: coefficient @ counts >= right_side.

    If no bin of level k holds more than V[k] in value, the bins together hold at most the sum of
    (V[k] - V[k - 1]) * counts[k], and that must reach the value of all jobs. Prices are whole
    numbers, so the inequality is exact, however inexact the linear programme that suggested them.
    """

    coefficient: Ints  # [level]
    right_side: int


def _cut_from(right_side: int, bin_value: Ints) -> DualCut:
    """The cut for bins that are worth at most the greatest `bin_value` up to their level."""
    return DualCut(np.diff(np.maximum.accumulate(bin_value), prepend=0), right_side)


def _least_cost(instance: BinPackingInstance, box: CountBox, cut: DualCut) -> int:
    """A bound on the cost of counts in the box that meet the cut, or NEVER if none do.

    What the fewest bins lack is bought in fractions, at the levels where it is cheapest.
    """
    lacking = cut.right_side - int(cut.coefficient @ box.fewest)
    if lacking <= 0:
        return instance.cost(box.fewest)
    useful = np.flatnonzero(cut.coefficient)
    coefficient = np.minimum(cut.coefficient[useful], lacking)  # as counts are whole numbers
    rate = instance.marginal_cost[useful] / coefficient
    order = np.argsort(rate)
    added = np.minimum(np.cumsum((coefficient * (box.most - box.fewest)[useful])[order]), lacking)
    if added.max(initial=0) < lacking:
        return NEVER
    extra = np.diff(added, prepend=0) @ rate[order]
    return instance.cost(box.fewest) + math.ceil(extra * (1 - _MARGIN))


class RelaxationResult(NamedTuple):
    """A proven bound, and the master's last solution."""

    bound: int  # on the cost of the packings in the box
    solution: MasterSolution


class PatternRelaxation:
    """The linear relaxation over all patterns, which generates them as it needs them."""

    def __init__(self, instance: BinPackingInstance, tracker: BudgetTracker) -> None:
        self.instance, self.kinds, self.tracker = instance, kinds_of(instance), tracker
        if len(self.kinds.size) > _MOST_KINDS:
            raise TooLargeError
        self.master = RestrictedMaster(instance, self.kinds, tracker)
        self._knapsack = PricingKnapsack(self.kinds.size, instance.capacity)

    def add_packing(self, bin_of: Ints) -> None:
        """Add the bins of a packing as patterns."""
        bins: dict[int, list[int]] = {}
        for kind, chosen in zip(self.kinds.of_job.tolist(), bin_of.tolist(), strict=True):
            bins.setdefault(chosen, []).append(kind)
        self.master.add(tuple(sorted(kinds, reverse=True)) for kinds in bins.values())

    def solve(self, demand: Ints, box: CountBox, cutoff: int) -> RelaxationResult:
        """Generate patterns until the bound reaches `cutoff`, or can rise no further."""
        self.master.set_limits(demand, box)
        bound = paid = self.instance.cost(box.fewest)
        while True:
            solution = self.master.solve()
            if solution.extra_cost <= bound - paid + TOLERANCE:
                return RelaxationResult(bound, solution)
            proven, patterns = self._price(solution, demand, box)
            bound = max(bound, proven)
            if bound >= cutoff or not self.master.add(patterns):
                return RelaxationResult(bound, solution)

    def _price(
        self, solution: MasterSolution, demand: Ints, box: CountBox
    ) -> tuple[int, list[Pattern]]:
        scale = _TOP_PRICE / max(solution.price.max(), TOLERANCE)
        price = (solution.price * scale).astype(np.int64)
        priced = self._knapsack.best_bins(demand, price)
        self.tracker.work += priced.steps // _STEPS_IN_A_UNIT + len(price)
        # Allowing a bin at least its price in the programme makes the bound reach the optimum.
        highest = _TOP_PRICE * demand.sum()
        bin_value = np.clip(solution.bin_price * scale, 0, highest).astype(np.int64)
        np.maximum.at(bin_value, self.kinds.level, priced.value)
        cut = _cut_from(int(price @ demand), bin_value)
        profit = priced.value / scale - solution.bin_price[self.kinds.level]
        leaders = np.flatnonzero((profit > TOLERANCE / 10) & (priced.value > 0))
        leaders = leaders[np.argsort(-profit[leaders], kind="stable")]
        chosen = leaders[: _FEWEST_NEW_PATTERNS + len(price) // 4].tolist()
        return _least_cost(self.instance, box, cut), [priced.contents(kind) for kind in chosen]
