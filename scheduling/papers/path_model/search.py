"""The tree search as Python drives it, in the graph's own numbering of jobs."""

import numpy as np

from scheduling.budget import Meter
from scheduling.model.problem import Ints
from scheduling.papers.path_model.graph import Flags, Graph
from scheduling.papers.path_model.schedules import Schedule
from scheduling.papers.path_model.tree import (
    BEST,
    DEPTH,
    NODES,
    PRICED,
    WORK,
    Jobs,
    Prices,
    Tree,
    advance,
)

_NO_PRICES = Prices(np.zeros(0), np.zeros(0, np.int64), np.zeros((0, 0, 0)), np.zeros(0))


class Search:
    def __init__(self, graph: Graph, schedule: Schedule, prices: Prices = _NO_PRICES) -> None:
        self._order = np.argsort(-graph.duration[0], kind="stable")
        duration, size = graph.duration[0, self._order], graph.size[self._order]
        by_area = np.argsort(duration * size, kind="stable")
        self._jobs = Jobs(duration, size, by_area, int(graph.capacity[0]), prices is not _NO_PRICES)
        self._prices = prices
        count = len(size)
        job, began, room, cost, branch = np.zeros((5, count + 1), np.int64)
        placed, best_batch = np.zeros(count, np.bool_), np.zeros(count, np.int64)
        self.tree = Tree(placed, job, began, room, cost, branch, best_batch, np.zeros(5, np.int64))
        branch[0] = count + 1  # the root has no batch to add to, or to close
        self.tree.counters[[BEST, PRICED]] = schedule.cost, -1
        self.best = schedule

    @property
    def depth(self) -> int:
        return int(self.tree.counters[DEPTH])

    @property
    def nodes(self) -> int:
        return int(self.tree.counters[NODES])

    def advance(self, work: int, meter: Meter) -> int:
        counters = self.tree.counters
        counters[WORK] = 0
        event = advance(self._jobs, self._prices, self.tree, work)
        meter.work += int(counters[WORK])
        if counters[BEST] < self.best.cost:
            batches = _batches(self._order, self.tree.best_batch)
            self.best = Schedule(int(counters[BEST]), [batches])
        return event

    def unplaced(self) -> Flags:
        todo = np.empty_like(self.tree.placed)
        todo[self._order] = ~self.tree.placed
        return todo

    def complete_with(self, rest: Schedule) -> None:
        """Keep the placed batches followed by `rest`, if that is the best schedule so far."""
        cost = int(self.tree.cost[self.depth]) + rest.cost
        if cost < self.best.cost:
            path = slice(1, self.depth + 1)
            placed = _batches(self._order[self.tree.job[path]], self.tree.began[path])
            self.best = Schedule(cost, [placed + rest.sequences[0]])
            self.tree.counters[BEST] = cost


def _batches(jobs: Ints, labels: Ints) -> list[list[int]]:
    return [jobs[labels == label].tolist() for label in np.unique(labels)]
