"""The path model's linear relaxation, by column generation with dual smoothing (Wentges 1997).

The master's rows are the jobs, then each group's nodes. The row of node 0 counts the group's paths.
The first columns are the entries, at which paths begin, and the arcs follow. `integer_model` has
the same rows and columns.
"""

import math
from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from scheduling.budget import BudgetTracker
from scheduling.highs.integer import Mip, whole_bound
from scheduling.highs.linear import LinearProgramme
from scheduling.model.problem import NEVER, Floats, Ints
from scheduling.papers.path_model.graph import (
    Arcs,
    PathGraph,
    Schedule,
    distinct,
    joined,
    preemptive_bound,
    rounded,
)
from scheduling.papers.path_model.pricing import Pricer, estimated_duals

_WORK_FOR_A_SOLVE = 500
_COLUMNS_FOR_A_ROW = 8  # beyond which the costliest half is dropped
_PIVOTS_IN_A_CALL = 2000  # between two chances to hear Ctrl-C

_VOLUME_STEPS_FOR_A_JOB = 8
_ARCS_FOR_A_JOB = 2  # looked at in each round
_SMOOTHING = (0.9, 0.7, 0.4, 0.0)  # the weight of the best duals, lowered until an arc improves
_WORK_FOR_A_ROUND = 800  # outside the kernels and HiGHS


class _Columns(NamedTuple):
    """Columns of the model, as costs and a sparse matrix."""

    cost: Floats  # [column]
    column: Ints  # [entry of the matrix], ascending; the next two go with it
    row: Ints
    coefficient: Floats


class RestrictedMaster:
    """The linear programme over the arcs generated so far.

    The first arcs must hold a whole schedule.
    """

    def __init__(self, graph: PathGraph, arcs: Arcs) -> None:
        self._graph = graph
        self._unit = float(graph.duration.max())  # of cost, as HiGHS's tolerances are absolute
        self._lp = LinearProgramme("primal")
        demand, entries = _demand(graph), _entries(graph)
        self._lp.add_empty_rows(demand, demand)
        self._first_arc = len(entries.cost)
        self._add_columns(entries)
        self._add_columns(_columns(graph, arcs))
        self.arcs = arcs
        self.value = math.inf
        self.flow = np.zeros(0)  # [arc]
        self._duals = np.zeros(len(demand))

    @property
    def job_duals(self) -> Floats:
        return self._duals[: len(self._graph.size)]

    def solve(self, tracker: BudgetTracker) -> bool:
        """Reach the optimum from the last basis, unless the budget ends first."""
        if not self._reaches_optimum(tracker):
            return False
        solution = self._lp.solution()
        self.value = self._lp.value * self._unit
        self.flow = np.array(solution.col_value)[self._first_arc :]
        self._duals = np.array(solution.row_dual) * self._unit
        return True

    def improving(self, arcs: Arcs) -> Arcs:
        """Those of the arcs whose reduced cost is negative."""
        return arcs.pick(self._reduced_costs(arcs) < -1e-6 * self._unit)

    def add(self, arcs: Arcs) -> None:
        """Add the arcs as columns, after dropping the costliest if there are many."""
        if len(self.arcs.tail) > _COLUMNS_FOR_A_ROW * len(self._duals):
            self._drop_costly_columns()
        self._add_columns(_columns(self._graph, arcs))
        self.arcs = joined([self.arcs, arcs])

    def _reaches_optimum(self, tracker: BudgetTracker) -> bool:
        pivot_work = 5 + len(self._duals) // 4
        while not tracker.exhausted:
            most = min(_PIVOTS_IN_A_CALL, 1 + tracker.work_left // pivot_work)
            pivots = self._lp.run(seconds=tracker.seconds_left, pivots=most)
            tracker.work += _WORK_FOR_A_SOLVE + pivot_work * pivots
            if not self._lp.needs_more_pivots:
                return self._lp.is_optimal
        return False

    def _drop_costly_columns(self) -> None:
        costs = self._reduced_costs(self.arcs)
        costly = costs > max(np.median(costs), 1e-3 * self._unit)  # so none is in the basis
        self._lp.drop_columns(self._first_arc + np.flatnonzero(costly))
        self.arcs = self.arcs.pick(~costly)

    def _reduced_costs(self, arcs: Arcs) -> Floats:
        nodes = self._duals[len(self._graph.size) :].reshape(len(self._graph.ready), -1)
        earned = (arcs.members * self.job_duals).sum(axis=1)
        passed = nodes[arcs.group, arcs.head] - nodes[arcs.group, arcs.tail]
        return np.asarray(arcs.costs(self._graph) - earned - passed)

    def _add_columns(self, columns: _Columns) -> None:
        starts = np.searchsorted(columns.column, np.arange(len(columns.cost)))
        self._lp.add_columns(columns.cost / self._unit, starts, columns.row, columns.coefficient)


def integer_model(graph: PathGraph, arcs: Arcs, taken: int) -> tuple[Mip, Floats]:
    """The model, whose last variables are the arcs, and the solution of the first `taken` arcs."""
    entries, columns, demand = _entries(graph), _columns(graph, arcs), _demand(graph)
    cost = np.concatenate([entries.cost, columns.cost])
    mip = Mip(
        cost=cost,
        low=np.zeros(len(cost)),
        high=np.r_[np.full(len(entries.cost), graph.machines.max()), np.ones(len(arcs.tail))],
        integer=np.ones(len(cost), np.bool_),
        row_low=demand,
        row_high=demand,
        rows=np.concatenate([entries.row, columns.row]),
        variables=np.concatenate([entries.column, columns.column + len(entries.cost)]),
        coefficients=np.concatenate([entries.coefficient, columns.coefficient]),
    )
    on_path = columns.column < taken
    met = np.bincount(columns.row[on_path], columns.coefficient[on_path], len(demand))
    return mip, np.concatenate([(demand - met)[entries.row], np.arange(len(arcs.tail)) < taken])


def _node_rows(graph: PathGraph, group: Ints, node: Ints) -> Ints:
    return len(graph.size) + group * (len(graph.size) + 1) + node


def _demand(graph: PathGraph) -> Floats:
    nodes = np.zeros((len(graph.ready), len(graph.size) + 1))
    nodes[:, 0] = graph.machines
    return np.concatenate([graph.remaining, nodes.ravel()])


def _entries(graph: PathGraph) -> _Columns:
    group, node = np.indices((len(graph.ready), len(graph.size) + 1)).reshape(2, -1)
    if len(graph.group_of) == 1:
        group, node = group[:1], graph.remaining.sum(keepdims=True)
    cost = (graph.ready[group] * node).astype(np.float64)
    return _Columns(cost, np.arange(len(cost)), _node_rows(graph, group, node), np.ones(len(cost)))


def _columns(graph: PathGraph, arcs: Arcs) -> _Columns:
    carrier, job = np.nonzero(arcs.members)
    each = np.arange(len(arcs.tail))
    column = np.concatenate([carrier, each, each])
    ends = [_node_rows(graph, arcs.group, node) for node in (arcs.head, arcs.tail)]
    coefficient = np.concatenate([np.ones(len(job) + len(each)), -np.ones(len(each))])
    order = np.argsort(column, kind="stable")
    cost = arcs.costs(graph).astype(np.float64)
    return _Columns(cost, column[order], np.concatenate([job, *ends])[order], coefficient[order])


class PathRelaxation:
    """The linear relaxation over all arcs, with its best duals and its best rounded schedule.

    Its bound is valid at every moment. The graph must be one that `can_price` accepts. `schedule`
    supplies the first columns, and gives way to any better one that rounding finds.
    """

    def __init__(
        self,
        graph: PathGraph,
        schedule: Schedule,
        pricer: Pricer | None = None,
        duals: Floats | None = None,
    ) -> None:
        self.graph = graph
        self.schedule = schedule
        self.pricer = pricer or Pricer(graph)
        self.duals = estimated_duals(graph) if duals is None else duals  # the best so far
        self.dual_bound = -np.inf  # what they prove
        self.generated: list[Arcs] = []  # all that have been in the master
        self.master_duals: list[Floats] = []  # of each round
        self._preemptive = preemptive_bound(graph)

    @property
    def bound(self) -> int:
        """The best lower bound so far on the cost in the graph."""
        return max(self._preemptive, whole_bound(self.dual_bound))

    def solve(
        self, tracker: BudgetTracker, columns: Sequence[Arcs] = (), cutoff: int = NEVER
    ) -> None:
        """Go on until the bound is the relaxation's own, or reaches the cutoff or the schedule."""
        graph, jobs = self.graph, int(self.graph.remaining.sum())
        target = min(cutoff, self.schedule.cost)
        if self.bound < target and not tracker.exhausted:
            steps = min(_VOLUME_STEPS_FOR_A_JOB * jobs, tracker.work_left // (3 * self.pricer.work))
            self._keep(*self.pricer.improve(graph.remaining, self.duals, target, steps, tracker))
        if self.bound >= target or tracker.exhausted:
            return
        self._price(self.duals, tracker)
        cheap = self.pricer.cheapest_arcs(_ARCS_FOR_A_JOB * jobs)
        self._round(cheap, np.zeros(len(cheap.tail)))
        self.generated.append(distinct(joined([self.schedule.arcs(graph), cheap, *columns])))
        master = RestrictedMaster(graph, self.generated[-1])
        while master.solve(tracker):
            tracker.work += _WORK_FOR_A_ROUND
            self.master_duals.append(master.job_duals)
            used = master.flow > 1e-6
            self._round(master.arcs.pick(used), master.flow[used])
            arcs = self._improving_arcs(master, _ARCS_FOR_A_JOB * jobs, tracker)
            if self.bound >= min(cutoff, whole_bound(master.value)) or not len(arcs.tail):
                return
            master.add(arcs)
            self.generated.append(arcs)

    def _improving_arcs(self, master: RestrictedMaster, most: int, tracker: BudgetTracker) -> Arcs:
        """The master's duals swing widely, so pricing uses a point between them and the best."""
        for weight in _SMOOTHING:
            self._price(weight * self.duals + (1 - weight) * master.job_duals, tracker)
            arcs = master.improving(self.pricer.cheapest_arcs(most))
            if len(arcs.tail) or tracker.exhausted:
                break
        return arcs

    def _round(self, arcs: Arcs, flow: Floats) -> None:
        found = rounded(self.graph, arcs, flow)
        self.schedule = min(self.schedule, found, key=attrgetter("cost"))

    def _price(self, duals: Floats, tracker: BudgetTracker) -> None:
        tracker.work += self.pricer.work
        self._keep(self.pricer.price(self.graph.remaining, duals), duals)

    def _keep(self, bound: float, duals: Floats) -> None:
        if bound > self.dual_bound:
            self.dual_bound, self.duals = bound, duals
