"""Price and branch: solve the relaxation, and then an integer programme over its batches."""

from collections.abc import Iterator

import numpy as np

from scheduling.budget import Budget, BudgetTracker
from scheduling.highs.integer import solve_mip
from scheduling.model.problem import Plan, Problem
from scheduling.papers.path_model.column_generation import PathRelaxation, integer_model
from scheduling.papers.path_model.graph import (
    Arcs,
    Flags,
    PathGraph,
    Schedule,
    along_paths,
    distinct,
    first_schedule,
    graph_of,
    joined,
    preemptive_bound,
)
from scheduling.papers.path_model.pricing import can_price

_ARCS_FOR_A_JOB = (40, 100, 300)  # in one integer programme after another
_WORK_FOR_AN_ARC = 300  # at the root of HiGHS's search, which its node limit does not hold back
_MOST_PLACES = 4_000_000  # batches times nodes
_LEAST_SECONDS = 0.1
_OPTIONS = {"mip_allow_restart": False, "mip_pscost_minreliable": 0}


def solve(problem: Problem, budget: Budget) -> Plan:
    """Plan by price and branch, with the relaxation's bound."""
    tracker, graph = BudgetTracker(budget), graph_of(problem)
    schedule, bound = first_schedule(graph), preemptive_bound(graph)
    if can_price(graph):
        relaxation = PathRelaxation(graph, schedule)
        relaxation.solve(tracker)
        schedule, bound = best_over_batches(relaxation, tracker), relaxation.bound
    return schedule.plan(problem, graph, bound, tracker.work)


def best_over_batches(relaxation: PathRelaxation, tracker: BudgetTracker) -> Schedule:
    """Search the first and the generated batches, at the places of least reduced cost."""
    graph, schedule = relaxation.graph, relaxation.schedule
    for most in (factor * len(graph.size) for factor in _ARCS_FOR_A_JOB):
        affordable = tracker.work_left >= most * _WORK_FOR_AN_ARC
        if schedule.cost == relaxation.bound or not affordable:
            break
        if tracker.seconds_left < _LEAST_SECONDS:
            break
        gap = schedule.cost - relaxation.dual_bound
        batches = _known_batches(relaxation)
        arcs = relaxation.pricer.best_arcs_for(graph, relaxation.duals, batches, most, gap)
        schedule = _best_paths(graph, schedule, arcs, tracker)
        if len(arcs.tail) < most:
            break
    return schedule


def consecutive_batches(graph: PathGraph, group: int) -> Flags:
    """The paper's INITCOLS: each job alone, and then joined by the next longer ones that fit."""
    order = np.argsort(graph.duration[group], kind="stable")
    growing, load = np.eye(len(order), dtype=np.bool_)[order], graph.size[order]
    batches = [growing.copy()]
    for place, job in enumerate(order):
        joins = np.flatnonzero(load[:place] + graph.size[job] <= graph.capacity[group])
        growing[joins, job] = True
        load[joins] += graph.size[job]
        batches.append(growing[joins])
    return np.concatenate(batches)


def _known_batches(relaxation: PathRelaxation) -> Flags:
    graph, most = relaxation.graph, _MOST_PLACES // relaxation.graph.duration.size
    batches = np.zeros((0, len(graph.size)), np.bool_)
    for more in _batches_by_promise(relaxation):
        batches = np.concatenate([batches, more])
        if len(batches) >= 2 * most:  # as many are repeats
            break
    nowhere = np.zeros(len(batches), np.int64)
    return distinct(Arcs(nowhere, nowhere, batches)).members[:most]


def _batches_by_promise(relaxation: PathRelaxation) -> Iterator[Flags]:
    graph = relaxation.graph
    yield from (arcs.members for arcs in reversed(relaxation.generated))
    yield from (consecutive_batches(graph, group) for group in range(len(graph.ready)))
    for duals in [relaxation.duals, *reversed(relaxation.master_duals)]:
        yield relaxation.pricer.best_batches(graph.remaining, duals)


def _best_paths(
    graph: PathGraph, schedule: Schedule, offered: Arcs, tracker: BudgetTracker
) -> Schedule:
    known = schedule.arcs(graph)
    arcs = distinct(joined([known, offered]))
    mip, start = integer_model(graph, arcs, len(known.tail))
    tracker.work += _WORK_FOR_AN_ARC * len(offered.tail)
    result = solve_mip(mip, tracker.share(), start, _OPTIONS)
    tracker.work += result.work
    if result.values is None:
        return schedule
    found = along_paths(graph, arcs.pick(result.values[-len(arcs.tail) :] > 0.5))
    return found if found.cost < schedule.cost else schedule
