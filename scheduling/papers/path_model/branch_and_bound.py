"""Depth-first branch and bound on one machine, which places one job at each depth.

Jobs are numbered from the longest to the shortest. A branch either adds a later job to the open
batch, or closes that batch and opens the next with any job, which is then its longest. With the
preemptive bound alone, this is the paper's comparator. `branch_and_price.py` adds prices to it.
"""

from typing import NamedTuple

import numpy as np

from scheduling.budget import Budget, BudgetTracker
from scheduling.kernels.compiled import inline_kernel, kernel
from scheduling.model.problem import Floats, Ints, Plan, Problem
from scheduling.papers.path_model.graph import (
    Flags,
    PathGraph,
    Schedule,
    first_schedule,
    graph_of,
    preemptive_bound,
)

# Why `_advance` returns. The last two arise only in a search with prices.
PAUSED, FINISHED, CLOSED_A_BATCH, NEEDS_PRICES = range(4)
# The cells of `SearchPath.counters`. PRICED is the depth whose remaining jobs the prices are for.
_DEPTH, _BEST, _NODES, _WORK, PRICED = range(5)

_MARGIN = 1 - 1e-9  # for rounding errors in the bounds


class _SortedJobs(NamedTuple):
    """The jobs from the longest to the shortest, and whether the search has prices."""

    duration: Ints  # [job], descending
    size: Ints  # [job]
    by_area: Ints  # the jobs in ascending order of size times duration
    capacity: int
    with_prices: bool


class NodePrices(NamedTuple):
    """The tables of pricing for the jobs that were left when the open batch began."""

    dual: Floats  # [job]
    size: Ints  # [job], in the units of `profit`
    profit: Floats  # [job, count, room]
    to_end: Floats  # [node]


class SearchPath(NamedTuple):
    """The path from the root to the current node. At depth d, d jobs are placed."""

    placed: Flags  # [job]
    job: Ints  # [depth], the last one placed
    began: Ints  # [depth], the depth before the open batch's first job
    room: Ints  # [depth], in the open batch
    cost: Ints  # [depth], of all arcs so far, the open one included
    branch: Ints  # [depth], the next: below n to add that job, n to close, above n to open
    best_batch: Ints  # [job], the `began` of its batch in the best schedule found
    counters: Ints


@kernel
def _advance(jobs: _SortedJobs, prices: NodePrices, path: SearchPath, work: int) -> int:
    counters, count = path.counters, len(jobs.size)
    stop = counters[_WORK] + work
    while counters[_WORK] < stop:
        depth = counters[_DEPTH]
        branch = _next_branch(jobs, path, depth)
        if branch > 2 * count:
            if depth == 0:
                return FINISHED
            path.placed[path.job[depth]] = False
            counters[_DEPTH] -= 1
            continue
        began = depth if branch > count else path.began[depth]
        if jobs.with_prices and counters[PRICED] != began:
            counters[PRICED] = began
            return NEEDS_PRICES
        path.branch[depth] = branch + 1
        counters[_WORK] += 1 + count // 200
        closing = branch == count
        if not closing:
            _place(jobs, path, branch if branch < count else 2 * count - branch, began)
        if (closing and not _may_close(jobs, path)) or _is_pruned(jobs, prices, path, closing):
            cut_off(path)
        elif counters[_DEPTH] == count:
            _record(path)
        elif closing and jobs.with_prices:
            return CLOSED_A_BATCH
    return PAUSED


@inline_kernel
def cut_off(path: SearchPath) -> None:
    """Drop the branches that the current node has left."""
    path.branch[path.counters[_DEPTH]] = 2 * len(path.placed) + 1


@inline_kernel
def _next_branch(jobs: _SortedJobs, path: SearchPath, depth: int) -> int:
    count, branch = len(jobs.size), path.branch[depth]
    while branch < count and (path.placed[branch] or jobs.size[branch] > path.room[depth]):
        branch += 1
    while count < branch <= 2 * count and path.placed[2 * count - branch]:
        branch += 1
    path.branch[depth] = branch
    return int(branch)


@inline_kernel
def _place(jobs: _SortedJobs, path: SearchPath, job: int, began: int) -> None:
    depth = path.counters[_DEPTH]
    room, cost = path.room[depth], path.cost[depth]
    if began == depth:
        room, cost = jobs.capacity, cost + (len(jobs.size) - depth) * jobs.duration[job]
    depth += 1
    path.placed[job] = True
    path.job[depth], path.began[depth], path.branch[depth] = job, began, job + 1
    path.room[depth], path.cost[depth] = room - jobs.size[job], cost
    path.counters[_DEPTH] = depth
    path.counters[_NODES] += 1


@inline_kernel
def _may_close(jobs: _SortedJobs, path: SearchPath) -> bool:
    """A batch that breaks either rule can be strictly improved, so every optimum keeps both."""
    depth = path.counters[_DEPTH]
    began = path.began[depth]
    length = jobs.duration[path.job[began + 1]]
    if began > 0:  # Smith's rule: the duration per job never falls
        before = path.began[began]
        if length * (began - before) < jobs.duration[path.job[before + 1]] * (depth - began):
            return False
    for job in range(len(jobs.size)):  # no job waits that could ride along for nothing
        fits = jobs.size[job] <= path.room[depth] and jobs.duration[job] <= length
        if fits and not path.placed[job]:
            return False
    return True


@inline_kernel
def _is_pruned(jobs: _SortedJobs, prices: NodePrices, path: SearchPath, closing: bool) -> bool:
    depth = path.counters[_DEPTH]
    rest = _preemptive_rest(jobs, path, 0 if closing else path.room[depth])
    if jobs.with_prices:
        rest = max(rest, _priced_rest(prices, path, closing))
    allowed = path.counters[_BEST] - 1 - path.cost[depth]
    return bool(allowed < 0 or rest * _MARGIN > allowed + 1e-4)


@inline_kernel
def _preemptive_rest(jobs: _SortedJobs, path: SearchPath, room: int) -> float:
    """The preemptive bound on the jobs that cannot join the open batch."""
    last, elapsed, bound = path.job[path.counters[_DEPTH]], 0.0, 0.0
    for job in jobs.by_area:
        if not path.placed[job] and (job < last or jobs.size[job] > room):
            time = float(jobs.duration[job]) * jobs.size[job] / jobs.capacity
            bound += elapsed + (time + jobs.duration[job]) / 2
            elapsed += time
    return bound


@inline_kernel
def _priced_rest(prices: NodePrices, path: SearchPath, closing: bool) -> float:
    """The Lagrangian bound, with the open batch's jobs already in its knapsack."""
    depth = path.counters[_DEPTH]
    left, room = len(path.placed) - depth, prices.profit.shape[2] - 1
    for earlier in range(path.began[depth] + 1, depth + 1):
        room -= prices.size[path.job[earlier]]
    cheapest = prices.to_end[left]
    for count in range(1, 1 if closing else min(left + 1, prices.profit.shape[1])):
        earned = prices.profit[path.job[depth] + 1, count, room]
        cheapest = min(cheapest, prices.to_end[left - count] - earned)
    price_sum, magnitude = 0.0, 0.0
    for job in range(len(path.placed)):
        magnitude += np.abs(prices.dual[job])
        if not path.placed[job]:
            price_sum += prices.dual[job]
    return float(price_sum + cheapest - (1 - _MARGIN) * magnitude)


@inline_kernel
def _record(path: SearchPath) -> None:
    count = len(path.placed)
    path.counters[_BEST] = path.cost[count]
    for depth in range(1, count + 1):
        path.best_batch[path.job[depth]] = path.began[depth]
    cut_off(path)


_NO_PRICES = NodePrices(np.zeros(0), np.zeros(0, np.int64), np.zeros((0, 0, 0)), np.zeros(0))


class DepthFirstSearch:
    """Drives the compiled search, and keeps its best schedule in the graph's numbering of jobs."""

    def __init__(
        self, graph: PathGraph, schedule: Schedule, prices: NodePrices = _NO_PRICES
    ) -> None:
        self._order = np.argsort(-graph.duration[0], kind="stable")
        duration, size = graph.duration[0, self._order], graph.size[self._order]
        by_area = np.argsort(duration * size, kind="stable")
        self._jobs = _SortedJobs(
            duration, size, by_area, int(graph.capacity[0]), prices is not _NO_PRICES
        )
        self._prices = prices
        count = len(size)
        job, began, room, cost, branch = np.zeros((5, count + 1), np.int64)
        placed, best_batch = np.zeros(count, np.bool_), np.zeros(count, np.int64)
        self.path = SearchPath(
            placed, job, began, room, cost, branch, best_batch, np.zeros(5, np.int64)
        )
        branch[0] = count + 1  # the root has no batch to add to, or to close
        self.path.counters[[_BEST, PRICED]] = schedule.cost, -1
        self.best = schedule

    @property
    def depth(self) -> int:
        return int(self.path.counters[_DEPTH])

    @property
    def nodes(self) -> int:
        return int(self.path.counters[_NODES])

    def advance(self, work: int, tracker: BudgetTracker) -> int:
        """Search for about this much work, and say why it stopped."""
        counters = self.path.counters
        counters[_WORK] = 0
        event = _advance(self._jobs, self._prices, self.path, work)
        tracker.work += int(counters[_WORK])
        if counters[_BEST] < self.best.cost:
            batches = _batches(self._order, self.path.best_batch)
            self.best = Schedule(int(counters[_BEST]), [batches])
        return event

    def unplaced(self) -> Flags:
        """[job]: whether it has no batch at the current node."""
        remaining = np.empty_like(self.path.placed)
        remaining[self._order] = ~self.path.placed
        return remaining

    def complete_with(self, rest: Schedule) -> None:
        """Keep the placed batches followed by `rest`, if that is the best schedule so far."""
        cost = int(self.path.cost[self.depth]) + rest.cost
        if cost < self.best.cost:
            placed_depths = slice(1, self.depth + 1)
            placed = _batches(
                self._order[self.path.job[placed_depths]], self.path.began[placed_depths]
            )
            self.best = Schedule(cost, [placed + rest.sequences[0]])
            self.path.counters[_BEST] = cost


def _batches(jobs: Ints, labels: Ints) -> list[list[int]]:
    return [jobs[labels == label].tolist() for label in np.unique(labels)]


def solve(problem: Problem, budget: Budget) -> Plan:
    """Search with the preemptive bound alone."""
    return solve_counting_nodes(problem, budget)[0]


def solve_counting_nodes(problem: Problem, budget: Budget) -> tuple[Plan, int]:
    """The plan of `solve`, and the number of nodes that it opened."""
    tracker, graph = BudgetTracker(budget), graph_of(problem)
    search = DepthFirstSearch(graph, first_schedule(graph))
    finished = any(search.advance(work, tracker) == FINISHED for work in tracker.slices())
    bound = search.best.cost if finished else preemptive_bound(graph)
    return search.best.plan(problem, graph, bound, tracker.work), search.nodes
