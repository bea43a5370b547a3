"""Branch and price on one machine.

Once a batch is closed, the jobs that are left form a smaller problem of the same kind, and its
relaxation is solved. Its duals then bound the nodes that fill the next batch.
"""

import numpy as np

from scheduling.budget import Budget, BudgetTracker
from scheduling.model.problem import Plan, Problem
from scheduling.papers.path_model import branch_and_bound
from scheduling.papers.path_model.branch_and_bound import (
    CLOSED_A_BATCH,
    FINISHED,
    NEEDS_PRICES,
    PRICED,
    DepthFirstSearch,
    NodePrices,
    cut_off,
)
from scheduling.papers.path_model.column_generation import PathRelaxation
from scheduling.papers.path_model.graph import Arcs, Schedule, first_schedule, graph_of, joined
from scheduling.papers.path_model.price_and_branch import best_over_batches
from scheduling.papers.path_model.pricing import can_price

_HEURISTIC_SHARE = 0.1  # of the budget, for the integer programmes at the root
_WORK_IN_A_CALL = 20_000
_WORK_FOR_A_NODE = 200  # outside the kernels and HiGHS
_MOST_REMEMBERED = 1_000_000


def solve(problem: Problem, budget: Budget) -> Plan:
    """Search with the relaxation's bounds, or without them if the problem is too large to price."""
    return solve_counting_nodes(problem, budget)[0]


def solve_counting_nodes(problem: Problem, budget: Budget) -> tuple[Plan, int]:
    """The plan of `solve`, and the number of nodes that it opened."""
    tracker, graph = BudgetTracker(budget), graph_of(problem)
    if not can_price(graph):
        return branch_and_bound.solve_counting_nodes(problem, tracker.share())
    root = PathRelaxation(graph, first_schedule(graph))
    root.solve(tracker)
    with tracker.stage(_HEURISTIC_SHARE) as stage:
        pricing = _BranchAndPrice(root, best_over_batches(root, stage), tracker)
    finished, best = pricing.run(), pricing.search.best
    plan = best.plan(problem, graph, best.cost if finished else root.bound, tracker.work)
    return plan, pricing.search.nodes


class _BranchAndPrice:
    """A depth-first search that solves a relaxation whenever it closes a batch."""

    def __init__(self, root: PathRelaxation, schedule: Schedule, tracker: BudgetTracker) -> None:
        self._root, self._tracker = root, tracker
        items, tables = root.pricer.items, root.pricer.tables
        duals, size = np.zeros(len(items.size)), items.size[items.job[0]]
        self._prices = NodePrices(duals, size, tables.profit[0], tables.to_end[0])
        self.search = DepthFirstSearch(root.graph, schedule, self._prices)
        self._relaxations = {0: root}  # by depth, along the current path
        self._bounds: dict[bytes, int] = {}  # by the set of jobs left

    def run(self) -> bool:
        """Whether the best schedule was proven within the budget."""
        search, tracker = self.search, self._tracker
        while search.best.cost > self._root.bound:
            if tracker.exhausted:
                return False
            event = search.advance(min(_WORK_IN_A_CALL, tracker.work_left), tracker)
            if event == FINISHED:
                break
            if event == NEEDS_PRICES:
                self._load_prices(self._relaxations[search.path.counters[PRICED]])
            elif event == CLOSED_A_BATCH and not self._may_improve():
                cut_off(search.path)
        return True

    def _load_prices(self, relaxation: PathRelaxation) -> None:
        pricer = relaxation.pricer
        pricer.price(relaxation.graph.remaining, relaxation.duals)
        self._prices.dual[:] = relaxation.duals[pricer.items.job[0]]
        self._tracker.work += pricer.work

    def _may_improve(self) -> bool:
        """Bound the jobs that are left after the batch just closed."""
        search, remaining = self.search, self.search.unplaced()
        spent, key = int(search.path.cost[search.depth]), np.packbits(remaining).tobytes()
        if spent + self._bounds.get(key, 0) >= search.best.cost:
            return False
        parent = self._relaxations[search.path.began[search.depth]]
        graph = parent.graph._replace(remaining=remaining)
        node = PathRelaxation(graph, first_schedule(graph), parent.pricer, parent.duals)
        node.solve(self._tracker, _inherited(parent, node), cutoff=search.best.cost - spent)
        self._tracker.work += _WORK_FOR_A_NODE
        search.path.counters[PRICED] = -1  # the tables have been overwritten
        search.complete_with(node.schedule)
        self._relaxations[search.depth] = node
        if len(self._bounds) < _MOST_REMEMBERED:
            self._bounds[key] = node.bound
        return spent + node.bound < search.best.cost


def _inherited(parent: PathRelaxation, node: PathRelaxation) -> list[Arcs]:
    """Nodes count from the end of the schedule, so the parent's later arcs keep their costs."""
    if not parent.generated:
        return []
    arcs, remaining = joined(parent.generated), node.graph.remaining
    return [arcs.pick((arcs.tail <= remaining.sum()) & ~arcs.members[:, ~remaining].any(axis=1))]
