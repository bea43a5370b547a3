"""The compact model (1)-(9) on one machine, which assigns the n jobs to n numbered batches."""

import numpy as np

from scheduling.budget import Budget, BudgetTracker
from scheduling.highs.integer import LARGEST_TRUSTED, Mip, MipBuilder, solve_mip
from scheduling.model.problem import Plan, Problem
from scheduling.papers.path_model.graph import (
    PathGraph,
    first_schedule,
    graph_of,
    preemptive_bound,
    sequenced,
)

_MOST_JOBS = 200
_SECONDS_FOR_A_PAIR = 6e-5  # to build the rows of a job and a batch
_WORK_FOR_A_PAIR = 1000  # at the root of HiGHS's search, which its node limit does not hold back


def solve(problem: Problem, budget: Budget) -> Plan:
    """Improve on a greedy schedule with HiGHS, if the budget allows for the model."""
    tracker, graph, jobs = BudgetTracker(budget), graph_of(problem), len(problem.size)
    schedule, bound = first_schedule(graph), preemptive_bound(graph)
    affordable = (
        jobs <= _MOST_JOBS
        and tracker.work_left >= jobs**2 * _WORK_FOR_A_PAIR
        and tracker.seconds_left > jobs**2 * _SECONDS_FOR_A_PAIR
    )
    if affordable and bound < schedule.cost:
        tracker.work += jobs**2 * _WORK_FOR_A_PAIR
        result = solve_mip(_compact_model(graph), tracker.share())
        tracker.work += result.work
        if result.values is not None:
            batch_of = result.values[: jobs**2].reshape(jobs, jobs).argmax(axis=1)
            batches = [np.flatnonzero(batch_of == batch).tolist() for batch in np.unique(batch_of)]
            if all(graph.size[batch].sum() <= graph.capacity[0] for batch in batches):
                schedule = min(schedule, sequenced(graph, batches))
        if max(graph.duration.sum(), graph.capacity[0]) <= LARGEST_TRUSTED:
            bound = max(bound, result.bound)
    return schedule.plan(problem, graph, bound, tracker.work)


def _compact_model(graph: PathGraph) -> Mip:
    """The first variables say whether job j is in batch k, at position j * n + k."""
    durations, sizes, model = graph.duration[0].tolist(), graph.size.tolist(), MipBuilder()
    horizon, each = sum(durations), range(len(sizes))
    holds = [[model.variable() for _ in each] for _ in each]
    job_end = [model.variable(cost=1, high=horizon, integer=False) for _ in each]
    for job in each:
        model.constrain(((variable, 1) for variable in holds[job]), low=1, high=1)
    previous_end: list[tuple[int, float]] = []
    for batch in each:
        length, end = (model.variable(high=horizon, integer=False) for _ in range(2))
        model.constrain(((holds[job][batch], sizes[job]) for job in each), high=graph.capacity[0])
        model.constrain([(end, 1), (length, -1), *previous_end], low=0)
        previous_end = [(end, -1)]
        for job in each:
            held = holds[job][batch]
            model.constrain([(length, 1), (held, -durations[job])], low=0)
            model.constrain([(job_end[job], 1), (end, -1), (held, -horizon)], low=-horizon)
    return model.build()
