"""The fewest bins of each level or higher: they alone hold all jobs of that level or higher.

MERGED: Branch on the counts of bins, and look for the packings of the cheapest counts that remain.

Without the linear programme, each box proposes its fewest bins. That is quick, and enough where
jobs are small. With it, a box proposes the programme's counts once they are whole.
"""

import heapq
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from typing import NamedTuple

import numpy as np

from scheduling.budget import Meter
from scheduling.model.problem import NEVER, Floats, Ints
from scheduling.techniques.bin_packing.column_generation import Mix, Relaxation, UnsolvedError
from scheduling.techniques.bin_packing.feasibility import EFFORTS, Conflict, Packer
from scheduling.techniques.bin_packing.incumbent import PackingBoard
from scheduling.techniques.bin_packing.instance import Box, Goods
from scheduling.techniques.bin_packing.knapsack import TooLargeError
from scheduling.techniques.cumulative import greatest_from
from scheduling.techniques.dual_feasible_functions import (
    Measure,
    rounded_measures,
    threshold_measures,
)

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


_WHOLE = 1e-4
_MOST_CHILDREN = 400
_WORK_FOR_A_BOX = 20


class _Node(NamedTuple):
    bound: int
    age: int  # falls, so that the newest of equals comes first
    box: Box
    tries: int  # how often its counts have been left unsettled


class Tree:
    def __init__(
        self, packings: PackingBoard, box: Box, relaxation: Relaxation | None, meter: Meter
    ) -> None:
        self._packings, self._goods, self._meter = packings, packings.goods, meter
        self._relaxation, self._packer = relaxation, Packer(packings.goods, meter)
        self._ages = count(0, -1)
        self._open: list[_Node] = []
        self._unsettled: list[_Node] = []
        self._lead = 0  # of the work on open boxes over that on unsettled ones
        self._push(self._open, 0, box)

    def plunge(self, counts: Ints) -> None:
        """Find a good packing soon, by adding a bin at the tightest level until there is one."""
        while not self._meter.exhausted and self._goods.cost(counts) < self._packings.cutoff:
            bin_of, conflict = self._packer.settle(counts, self._packings.best, EFFORTS[0])
            if bin_of is not None:
                self._packings.offer(bin_of)
            level = self._tightest_first(counts, conflict)[0]
            counts = greatest_from(counts + (np.arange(len(counts)) == level))

    def search(self) -> None:
        while not self._meter.exhausted and (queue := self._next_queue()):
            began = self._meter.work
            self._visit(heapq.heappop(queue))
            self._lead += (self._meter.work - began) * (1 if queue is self._open else -1)
            self._prove(self._packings.cutoff)

    def _next_queue(self) -> list[_Node] | None:
        cutoff = self._packings.cutoff
        queues = [self._open, self._unsettled]
        for queue in reversed(queues) if self._lead > 0 else queues:
            if queue and queue[0].bound < cutoff and queue[0].tries < len(EFFORTS):
                return queue
        self._prove(cutoff)
        return None

    def _prove(self, bound: int) -> None:
        """`bound` holds for all that is not in a queue."""
        waiting = self._open[:1] + self._unsettled[:1]
        self._packings.prove(min([bound, *(node.bound for node in waiting)]))

    def _visit(self, node: _Node) -> None:
        if (relaxation := self._relaxation) is None:
            return self._settle(node, node.box.fewest)
        if node.tries:
            relaxation.master.forbid_swaps()
        cutoff = self._packings.cutoff
        bound, mix = relaxation.solve(relaxation.kinds.demand, node.box, cutoff)
        node = node._replace(bound=max(bound, node.bound))
        if node.bound >= cutoff:
            return None
        self._prove(node.bound)
        if not (doubt := _doubt(mix)).any():
            return self._settle(node, _rounded(node.box, mix))
        level = int(np.argmax(doubt * self._goods.step))
        most = node.box.fewest[level] + int(mix.extra_bins[level])
        return self._branch(node.bound, node.box, level, most)

    def _settle(self, node: _Node, counts: Ints) -> None:
        effort = EFFORTS[node.tries]
        bin_of, conflict = self._packer.settle(counts, self._packings.best, effort)
        if bin_of is None and conflict is None and self._relaxation:
            bin_of = self._packer.round_off(self._relaxation, counts, effort)
        if bin_of is None:
            return self._go_beyond(node, counts, conflict)
        self._packings.offer(bin_of)
        # Rounding can leave the bound just short of the cost, and cheaper counts in the box.
        level = int(np.argmax(counts - node.box.fewest))
        if counts[level] > node.box.fewest[level]:
            self._branch(node.bound, node.box, level, counts[level] - 1)
        return None

    def _go_beyond(self, node: _Node, counts: Ints, conflict: Conflict | None) -> None:
        """Open the boxes with more bins. Counts that were not refuted wait for a greater effort."""
        levels = self._tightest_first(counts, conflict)
        if len(levels) > _MOST_CHILDREN:
            self._push(self._unsettled, node.bound, node.box, node.tries + 1)
            return
        refuted = conflict.counts if conflict else counts
        for box in reversed(list(_beyond(node.box, refuted, levels))):
            self._push(self._open, node.bound, box)
        if conflict is None:
            self._push(self._unsettled, node.bound, Box(node.box.fewest, counts), node.tries + 1)

    def _tightest_first(self, counts: Ints, conflict: Conflict | None) -> Ints:
        """The levels at which another bin may help."""
        levels = np.arange(len(counts))[conflict.levels if conflict else slice(None)]
        spare = self._goods.spare_room(conflict.counts if conflict else counts)
        return levels[np.argsort(spare[levels], kind="stable")]

    def _branch(self, bound: int, box: Box, level: int, most: int) -> None:
        for part in _split(box, level, most):
            self._push(self._open, bound, part)

    def _push(self, queue: list[_Node], bound: int, box: Box, tries: int = 0) -> None:
        self._meter.work += _WORK_FOR_A_BOX + len(box.most) // 4
        bound = max(bound, self._goods.cost(box.fewest))
        if bound < self._packings.cutoff:
            heapq.heappush(queue, _Node(bound, next(self._ages), box, tries))


def _doubt(mix: Mix) -> Floats:
    """[level]: how far its count is from a whole number."""
    distance = np.abs(mix.extra_bins - mix.extra_bins.round())
    return np.where(distance > _WHOLE, distance, 0)


def _rounded(box: Box, mix: Mix) -> Ints:
    return greatest_from(box.fewest + mix.extra_bins.round().astype(np.int64))


def _split(box: Box, level: int, most: int) -> tuple[Box, Box]:
    """The parts of the box with at most so many bins at the level, and with more."""
    below, above = box.most.copy(), box.fewest.copy()
    below[level], above[level] = most, most + 1
    return Box(box.fewest, np.minimum.accumulate(below)), Box(greatest_from(above), box.most)


def _beyond(box: Box, counts: Ints, levels: Ints) -> Iterator[Box]:
    """Parts of the box that together hold whatever exceeds the counts at one of the levels."""
    for level in levels.tolist():
        if counts[level] < box.most[level]:
            box, above = _split(box, level, counts[level])
            yield above
