"""Depth-first search on one machine, which places one job at each depth.

Jobs are numbered from the longest to the shortest. A branch either adds a later job to the open
batch, or closes that batch and opens the next with any job, which is then its longest.

MERGED: The tree search as Python drives it, in the graph's own numbering of jobs.

MERGED: The paper's comparator: the branching of branch and price, with the preemptive bound alone.
"""

from typing import NamedTuple

import numpy as np

from scheduling.budget import Budget, Meter
from scheduling.kernels.compiled import kernel, step
from scheduling.model.problem import Floats, Ints, Plan, Problem
from scheduling.papers.path_model.graph import (
    Flags,
    Graph,
    Schedule,
    first_schedule,
    graph_of,
    preemptive_bound,
)

# Why `advance` returns. The last two arise only in a search with prices.
PAUSED, FINISHED, CLOSED_A_BATCH, NEEDS_PRICES = range(4)
# The cells of `Tree.counters`. PRICED is the depth whose remaining jobs the prices are for.
DEPTH, BEST, NODES, WORK, PRICED = range(5)

_MARGIN = 1 - 1e-9  # for rounding errors in the bounds


class Jobs(NamedTuple):
    duration: Ints  # [job], descending
    size: Ints  # [job]
    by_area: Ints  # the jobs in ascending order of size times duration
    capacity: int
    with_prices: bool


class Prices(NamedTuple):
    """The tables of pricing for the jobs that were left when the open batch began."""

    dual: Floats  # [job]
    size: Ints  # [job], in the units of `profit`
    profit: Floats  # [job, count, room]
    to_end: Floats  # [node]


class Tree(NamedTuple):
    """At depth d, d jobs are placed."""

    placed: Flags  # [job]
    job: Ints  # [depth], the last one placed
    began: Ints  # [depth], the depth before the open batch's first job
    room: Ints  # [depth], in the open batch
    cost: Ints  # [depth], of all arcs so far, the open one included
    branch: Ints  # [depth], the next: below n to add that job, n to close, above n to open
    best_batch: Ints  # [job], the `began` of its batch in the best schedule found
    counters: Ints


@kernel
def advance(jobs: Jobs, prices: Prices, tree: Tree, work: int) -> int:
    counters, count = tree.counters, len(jobs.size)
    stop = counters[WORK] + work
    while counters[WORK] < stop:
        depth = counters[DEPTH]
        branch = _next_branch(jobs, tree, depth)
        if branch > 2 * count:
            if depth == 0:
                return FINISHED
            tree.placed[tree.job[depth]] = False
            counters[DEPTH] -= 1
            continue
        began = depth if branch > count else tree.began[depth]
        if jobs.with_prices and counters[PRICED] != began:
            counters[PRICED] = began
            return NEEDS_PRICES
        tree.branch[depth] = branch + 1
        counters[WORK] += 1 + count // 200
        closing = branch == count
        if not closing:
            _place(jobs, tree, branch if branch < count else 2 * count - branch, began)
        if (closing and not _may_close(jobs, tree)) or _is_beaten(jobs, prices, tree, closing):
            cut_off(tree)
        elif counters[DEPTH] == count:
            _record(tree)
        elif closing and jobs.with_prices:
            return CLOSED_A_BATCH
    return PAUSED


@step
def cut_off(tree: Tree) -> None:
    """Drop the branches that the current node has left."""
    tree.branch[tree.counters[DEPTH]] = 2 * len(tree.placed) + 1


@step
def _next_branch(jobs: Jobs, tree: Tree, depth: int) -> int:
    count, branch = len(jobs.size), tree.branch[depth]
    while branch < count and (tree.placed[branch] or jobs.size[branch] > tree.room[depth]):
        branch += 1
    while count < branch <= 2 * count and tree.placed[2 * count - branch]:
        branch += 1
    tree.branch[depth] = branch
    return int(branch)


@step
def _place(jobs: Jobs, tree: Tree, job: int, began: int) -> None:
    depth = tree.counters[DEPTH]
    room, cost = tree.room[depth], tree.cost[depth]
    if began == depth:
        room, cost = jobs.capacity, cost + (len(jobs.size) - depth) * jobs.duration[job]
    depth += 1
    tree.placed[job] = True
    tree.job[depth], tree.began[depth], tree.branch[depth] = job, began, job + 1
    tree.room[depth], tree.cost[depth] = room - jobs.size[job], cost
    tree.counters[DEPTH] = depth
    tree.counters[NODES] += 1


@step
def _may_close(jobs: Jobs, tree: Tree) -> bool:
    """A batch that breaks either rule can be strictly improved, so every optimum keeps both."""
    depth = tree.counters[DEPTH]
    began = tree.began[depth]
    length = jobs.duration[tree.job[began + 1]]
    if began > 0:  # Smith's rule: the duration per job never falls
        before = tree.began[began]
        if length * (began - before) < jobs.duration[tree.job[before + 1]] * (depth - began):
            return False
    for job in range(len(jobs.size)):  # no job waits that could ride along for nothing
        fits = jobs.size[job] <= tree.room[depth] and jobs.duration[job] <= length
        if fits and not tree.placed[job]:
            return False
    return True


@step
def _is_beaten(jobs: Jobs, prices: Prices, tree: Tree, closing: bool) -> bool:
    depth = tree.counters[DEPTH]
    rest = _preemptive_rest(jobs, tree, 0 if closing else tree.room[depth])
    if jobs.with_prices:
        rest = max(rest, _priced_rest(prices, tree, closing))
    allowed = tree.counters[BEST] - 1 - tree.cost[depth]
    return bool(allowed < 0 or rest * _MARGIN > allowed + 1e-4)


@step
def _preemptive_rest(jobs: Jobs, tree: Tree, room: int) -> float:
    """The preemptive bound on the jobs that cannot join the open batch."""
    last, poured, bound = tree.job[tree.counters[DEPTH]], 0.0, 0.0
    for job in jobs.by_area:
        if not tree.placed[job] and (job < last or jobs.size[job] > room):
            time = float(jobs.duration[job]) * jobs.size[job] / jobs.capacity
            bound += poured + (time + jobs.duration[job]) / 2
            poured += time
    return bound


@step
def _priced_rest(prices: Prices, tree: Tree, closing: bool) -> float:
    """The Lagrangian bound, with the open batch's jobs already in its knapsack."""
    depth = tree.counters[DEPTH]
    left, room = len(tree.placed) - depth, prices.profit.shape[2] - 1
    for earlier in range(tree.began[depth] + 1, depth + 1):
        room -= prices.size[tree.job[earlier]]
    cheapest = prices.to_end[left]
    for count in range(1, 1 if closing else min(left + 1, prices.profit.shape[1])):
        earned = prices.profit[tree.job[depth] + 1, count, room]
        cheapest = min(cheapest, prices.to_end[left - count] - earned)
    owed, magnitude = 0.0, 0.0
    for job in range(len(tree.placed)):
        magnitude += np.abs(prices.dual[job])
        if not tree.placed[job]:
            owed += prices.dual[job]
    return float(owed + cheapest - (1 - _MARGIN) * magnitude)


@step
def _record(tree: Tree) -> None:
    count = len(tree.placed)
    tree.counters[BEST] = tree.cost[count]
    for depth in range(1, count + 1):
        tree.best_batch[tree.job[depth]] = tree.began[depth]
    cut_off(tree)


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


def solve(problem: Problem, budget: Budget) -> Plan:
    return solve_counting_nodes(problem, budget)[0]


def solve_counting_nodes(problem: Problem, budget: Budget) -> tuple[Plan, int]:
    meter, graph = Meter(budget), graph_of(problem)
    search = Search(graph, first_schedule(graph))
    finished = any(search.advance(work, meter) == FINISHED for work in meter.slices())
    bound = search.best.cost if finished else preemptive_bound(graph)
    return search.best.plan(problem, graph, bound, meter.work), search.nodes
