"""The entry point: solve the path model's relaxation, and then search from its prices."""

import math
from typing import NamedTuple

import numpy as np

from scheduling.budget import Budget, BudgetTracker
from scheduling.model.problem import Floats, Incumbent, Ints, Problem
from scheduling.papers.path_model.column_generation import PathRelaxation
from scheduling.papers.path_model.graph import PathGraph, first_schedule, graph_of
from scheduling.papers.path_model.pricing import can_price
from scheduling.techniques.lagrangian_search.search import (
    SearchState,
    advance,
    new_search,
    rounding_margin,
)
from scheduling.techniques.lagrangian_search.states import (
    NONE,
    SortedInstance,
    flip,
    insert,
    is_left,
    sorted_instance,
)
from scheduling.timing import lay_out

_MOST_MACHINES = 20  # in the search
_RELAXATION_SHARE = 0.4  # of the budget, when the search follows

_MOST_ROOTS = 1000


def improve(problem: Problem, budget: Budget, incumbent: Incumbent) -> int:
    """Offer plans and bounds for flow time, and return the work.

    The problem must have equal weights, one family, and no releases or calendars.
    """
    tracker, graph = BudgetTracker(budget), graph_of(problem)
    if not graph.scale:
        incumbent.prove(0)
    if not graph.scale or not can_price(graph):
        return 0
    alike = (graph.duration == graph.duration[0]).all() and np.ptp(graph.capacity) == 0
    searchable = alike and len(problem.ready) <= _MOST_MACHINES
    relaxation = PathRelaxation(graph, first_schedule(graph))
    with tracker.stage(_RELAXATION_SHARE if searchable else 1) as stage:
        relaxation.solve(stage, cutoff=_best_cost(graph, incumbent))
    incumbent.offer(relaxation.schedule.plan(problem, graph, relaxation.bound, tracker.work))
    if searchable and not incumbent.closed.is_set() and not tracker.exhausted:
        _search(problem, relaxation, tracker, incumbent)
    return tracker.work


def _search(
    problem: Problem, relaxation: PathRelaxation, tracker: BudgetTracker, incumbent: Incumbent
) -> None:
    graph = relaxation.graph
    instance = sorted_instance(graph)
    search = new_search(instance, len(problem.ready))
    _open_roots(instance, search, relaxation)
    control = search.control[0]
    for work in tracker.slices():
        control.best_cost = known = _best_cost(graph, incumbent)
        tracker.work += advance(instance, search, work)
        if control.best_cost < known:
            incumbent.offer(
                lay_out(problem, _best_sequences(problem, instance, search), 0, tracker.work)
            )
        incumbent.prove(graph.flow_time(_proven_cost(search)))
        if control.finished or incumbent.closed.is_set():
            break


def _best_cost(graph: PathGraph, incumbent: Incumbent) -> int:
    return -((graph.offset - incumbent.plan.value) // graph.scale)


def _open_roots(instance: SortedInstance, search: SearchState, relaxation: PathRelaxation) -> None:
    graph, duals, states = relaxation.graph, relaxation.duals, search.states
    relaxation.pricer.price(graph.remaining, duals)
    ready = np.sort(graph.ready[graph.group_of])
    roots = _cheapest_job_counts(ready, relaxation.pricer.tables.to_end[0])
    search.prices[0] = duals[instance.original]
    search.control[0].rows, search.control[0].abandoned_bound = 1, roots.others + duals.sum()
    for job in range(len(duals)):
        flip(states, NONE, job)
    for counts, cost in zip(roots.counts, roots.cost, strict=True):
        new = states.next_free[0]
        states.key[new] = states.key[NONE]
        states.key[new, : len(ready)] = counts
        record = states.record[new]
        record.spent, record.left = counts @ ready, len(duals)
        record.bound = cost + duals.sum()
        insert(states)


def _proven_cost(search: SearchState) -> int:
    states, control = search.states, search.control[0]
    best, tops = int(control.best_cost), states.top[states.top != NONE]
    least = states.record["bound"][tops].min(initial=control.abandoned_bound)
    return best if least == np.inf else min(best, math.ceil(least - rounding_margin(best)))


def _best_sequences(
    problem: Problem, instance: SortedInstance, search: SearchState
) -> list[list[list[int]]]:
    states, batches = search.states, []
    state = search.control[0].best_state
    while (parent := states.record[state].parent) != NONE:
        jobs = range(len(instance.size))
        run = [job for job in jobs if is_left(states, parent, job) > is_left(states, state, job)]
        batches.append(instance.original[run].tolist())
        state = parent
    nodes = np.zeros(states.machines, np.int64)
    nodes[np.argsort(problem.ready, kind="stable")] = states.key[state, : states.machines]
    sequences: list[list[list[int]]] = [[] for _ in nodes]
    for batch in reversed(batches):
        machine = nodes.argmax()
        sequences[machine].append(batch)
        nodes[machine] -= len(batch)
    return sequences


class _JobCounts(NamedTuple):
    """The roots of the search: ways to say how many jobs each machine takes."""

    counts: Ints  # [root, machine]
    cost: Floats  # [root]
    others: float  # the least cost of those that are left out


def _cheapest_job_counts(ready: Ints, to_end: Floats) -> _JobCounts:
    """The cheapest ways to divide the number of jobs among the machines.

    `ready` ascends, and `to_end[count]` is the cost of a machine's path with that many jobs. A
    machine that is ready at time t adds t for each of its jobs, and is otherwise like the rest. So
    in some best schedule, a machine that is ready sooner takes no fewer jobs.
    """
    each = np.arange(len(to_end))
    costs = np.outer(ready, each) + to_end
    counts, spent, others = np.zeros((1, 0), np.int64), np.zeros(1), np.inf
    for cost, later in zip(costs, _least_later(costs), strict=True):
        left = each[-1] - counts.sum(axis=1, keepdims=True) - each
        allowed = (left >= 0) & (each <= counts.min(axis=1, keepdims=True, initial=each[-1]))
        total = np.where(allowed, spent[:, None] + cost + later[left, each], np.inf)
        row, count = np.nonzero(total < np.inf)
        order = np.argsort(total[row, count], kind="stable")
        others = total[row, count][order[_MOST_ROOTS:]].min(initial=others)
        row, count = row[order[:_MOST_ROOTS]], count[order[:_MOST_ROOTS]]
        counts, spent = np.column_stack([counts[row], count]), spent[row] + cost[count]
    return _JobCounts(counts, spent, others)


def _least_later(costs: Floats) -> list[Floats]:
    """For each machine, the least cost of those after it, by [their jobs, the most on one]."""
    each = np.arange(costs.shape[1])
    left = each[:, None] - each
    tables = [np.where(each[:, None] == 0, np.zeros(len(each)), np.inf)]
    for cost in costs[:0:-1]:
        exactly = np.where(left >= 0, cost + tables[-1][left, each], np.inf)
        tables.append(np.minimum.accumulate(exactly, axis=1))
    return tables[::-1]
