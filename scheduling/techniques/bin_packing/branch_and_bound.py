"""Best-first branch and bound over the counts of bins, and lower bounds on each count at the root.

A node is a box of counts. Without the linear programme, each box proposes its fewest bins. That is
quick, and enough where jobs are small. With it, the search is a branch and price, and a box
proposes the programme's counts once they are whole. Each proposal is then packed or refuted.
"""

import heapq
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from typing import NamedTuple

import numpy as np

from scheduling.budget import BudgetTracker
from scheduling.model.problem import NEVER, Floats, Ints
from scheduling.techniques.bin_packing.column_generation import (
    MasterSolution,
    PatternRelaxation,
    UnsolvedError,
)
from scheduling.techniques.bin_packing.feasibility import EFFORTS, Conflict, FeasibilityChecker
from scheduling.techniques.bin_packing.incumbent import PackingIncumbent
from scheduling.techniques.bin_packing.instance import BinPackingInstance, CountBox
from scheduling.techniques.bin_packing.knapsack import TooLargeError
from scheduling.techniques.cumulative import suffix_maxima
from scheduling.techniques.dual_feasible_functions import (
    DualFeasibleFunction,
    rounding_functions,
    threshold_functions,
)

_MOST_THRESHOLDS = 100
_MOST_PARTS = 19

_INTEGRALITY = 1e-4
_MOST_CHILDREN = 400
_WORK_FOR_A_BOX = 20


def dual_feasible_bounds(instance: BinPackingInstance) -> Ints:
    """[level]: a lower bound on its count, from dual feasible functions.

    The bins of a level or higher must alone hold all jobs of that level or higher.
    """
    min_counts = np.zeros_like(instance.marginal_cost)
    for size, capacity in _dual_feasible_functions(instance.size, instance.capacity):
        min_counts = np.maximum(min_counts, -(-instance.sums_from_level(size) // capacity))
    return min_counts


def _dual_feasible_functions(size: Ints, capacity: int) -> Iterator[DualFeasibleFunction]:
    yield DualFeasibleFunction(size, capacity)
    yield from threshold_functions(size, capacity, _MOST_THRESHOLDS)
    yield from rounding_functions(size, capacity, _MOST_PARTS)
    yield DualFeasibleFunction((2 * size > capacity).astype(np.int64), 1)


def column_generation_bounds(
    instance: BinPackingInstance, min_counts: Ints, known: Ints, tracker: BudgetTracker
) -> Ints:
    """Raise `min_counts` by the relaxation of plain bin packing, from the top level down.

    It stops when the budget ends. `known` are the counts of some packing, which no bound can pass.
    """
    flat = BinPackingInstance(
        instance.size, np.zeros_like(instance.level), instance.capacity, np.ones(1, np.int64)
    )
    min_counts = min_counts.copy()
    with suppress(UnsolvedError, TooLargeError):
        relaxation = PatternRelaxation(flat, tracker)
        kinds = relaxation.kinds
        for level in reversed(range(len(min_counts))):
            if min_counts[level] < known[level]:
                demand = np.bincount(
                    kinds.of_job[instance.level >= level], minlength=len(kinds.size)
                )
                box = CountBox(min_counts[[level]], known[[level]])
                min_counts[level] = relaxation.solve(demand, box, NEVER).bound
                min_counts = suffix_maxima(min_counts)
    return min_counts


class _Node(NamedTuple):
    """A box of counts that waits in a queue."""

    bound: int
    order: int  # falls, so that the newest of equals comes first
    box: CountBox
    tries: int  # how often its counts have been left undecided


class CountSearch:
    """The branch and bound over counts, with or without a linear relaxation."""

    def __init__(
        self,
        packings: PackingIncumbent,
        box: CountBox,
        relaxation: PatternRelaxation | None,
        tracker: BudgetTracker,
    ) -> None:
        self._packings, self._instance, self._tracker = packings, packings.instance, tracker
        self._relaxation, self._checker = relaxation, FeasibilityChecker(packings.instance, tracker)
        self._order = count(0, -1)
        self._open: list[_Node] = []
        self._undecided: list[_Node] = []
        self._lead = 0  # of the work on open boxes over that on undecided ones
        self._push(self._open, 0, box)

    def plunge(self, counts: Ints) -> None:
        """Find a good packing soon, by adding a bin at the tightest level until there is one."""
        while not self._tracker.exhausted and self._instance.cost(counts) < self._packings.cutoff:
            bin_of, conflict = self._checker.check(counts, self._packings.best, EFFORTS[0])
            if bin_of is not None:
                self._packings.offer(bin_of)
            level = self._tightest_first(counts, conflict)[0]
            counts = suffix_maxima(counts + (np.arange(len(counts)) == level))

    def search(self) -> None:
        """Visit nodes until none can improve on the incumbent, or the budget ends."""
        while not self._tracker.exhausted and (queue := self._next_queue()):
            began = self._tracker.work
            self._visit(heapq.heappop(queue))
            self._lead += (self._tracker.work - began) * (1 if queue is self._open else -1)
            self._prove(self._packings.cutoff)

    def _next_queue(self) -> list[_Node] | None:
        cutoff = self._packings.cutoff
        queues = [self._open, self._undecided]
        for queue in reversed(queues) if self._lead > 0 else queues:
            if queue and queue[0].bound < cutoff and queue[0].tries < len(EFFORTS):
                return queue
        self._prove(cutoff)
        return None

    def _prove(self, bound: int) -> None:
        """`bound` holds for all that is not in a queue."""
        waiting = self._open[:1] + self._undecided[:1]
        self._packings.prove(min([bound, *(node.bound for node in waiting)]))

    def _visit(self, node: _Node) -> None:
        if (relaxation := self._relaxation) is None:
            return self._check_counts(node, node.box.fewest)
        if node.tries:
            relaxation.master.forbid_swaps()
        cutoff = self._packings.cutoff
        bound, solution = relaxation.solve(relaxation.kinds.demand, node.box, cutoff)
        node = node._replace(bound=max(bound, node.bound))
        if node.bound >= cutoff:
            return None
        self._prove(node.bound)
        if not (fractionality := _fractionality(solution)).any():
            return self._check_counts(node, _rounded(node.box, solution))
        level = int(np.argmax(fractionality * self._instance.marginal_cost))
        most = node.box.fewest[level] + int(solution.extra_bins[level])
        return self._branch(node.bound, node.box, level, most)

    def _check_counts(self, node: _Node, counts: Ints) -> None:
        effort = EFFORTS[node.tries]
        bin_of, conflict = self._checker.check(counts, self._packings.best, effort)
        if bin_of is None and conflict is None and self._relaxation:
            bin_of = self._checker.dive_and_repack(self._relaxation, counts, effort)
        if bin_of is None:
            return self._branch_above(node, counts, conflict)
        self._packings.offer(bin_of)
        # Rounding can leave the bound just short of the cost, and cheaper counts in the box.
        level = int(np.argmax(counts - node.box.fewest))
        if counts[level] > node.box.fewest[level]:
            self._branch(node.bound, node.box, level, counts[level] - 1)
        return None

    def _branch_above(self, node: _Node, counts: Ints, conflict: Conflict | None) -> None:
        """Open the boxes with more bins. Counts that were not refuted wait for a greater effort."""
        levels = self._tightest_first(counts, conflict)
        if len(levels) > _MOST_CHILDREN:
            self._push(self._undecided, node.bound, node.box, node.tries + 1)
            return
        refuted = conflict.counts if conflict else counts
        for box in reversed(list(_beyond(node.box, refuted, levels))):
            self._push(self._open, node.bound, box)
        if conflict is None:
            self._push(
                self._undecided, node.bound, CountBox(node.box.fewest, counts), node.tries + 1
            )

    def _tightest_first(self, counts: Ints, conflict: Conflict | None) -> Ints:
        """The levels at which another bin may help."""
        levels = np.arange(len(counts))[conflict.levels if conflict else slice(None)]
        spare = self._instance.spare_capacity(conflict.counts if conflict else counts)
        return levels[np.argsort(spare[levels], kind="stable")]

    def _branch(self, bound: int, box: CountBox, level: int, most: int) -> None:
        for part in _split(box, level, most):
            self._push(self._open, bound, part)

    def _push(self, queue: list[_Node], bound: int, box: CountBox, tries: int = 0) -> None:
        self._tracker.work += _WORK_FOR_A_BOX + len(box.most) // 4
        bound = max(bound, self._instance.cost(box.fewest))
        if bound < self._packings.cutoff:
            heapq.heappush(queue, _Node(bound, next(self._order), box, tries))


def _fractionality(solution: MasterSolution) -> Floats:
    """[level]: how far its count is from a whole number."""
    distance = np.abs(solution.extra_bins - solution.extra_bins.round())
    return np.where(distance > _INTEGRALITY, distance, 0)


def _rounded(box: CountBox, solution: MasterSolution) -> Ints:
    return suffix_maxima(box.fewest + solution.extra_bins.round().astype(np.int64))


def _split(box: CountBox, level: int, most: int) -> tuple[CountBox, CountBox]:
    """The parts of the box with at most so many bins at the level, and with more."""
    below, above = box.most.copy(), box.fewest.copy()
    below[level], above[level] = most, most + 1
    below, above = np.minimum.accumulate(below), suffix_maxima(above)
    return CountBox(box.fewest, below), CountBox(above, box.most)


def _beyond(box: CountBox, counts: Ints, levels: Ints) -> Iterator[CountBox]:
    """Parts of the box that together hold whatever exceeds the counts at one of the levels."""
    for level in levels.tolist():
        if counts[level] < box.most[level]:
            box, above = _split(box, level, counts[level])
            yield above
