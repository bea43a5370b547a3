import numpy as np
from hypothesis import given

from scheduling.local_search.annealing import advance, begin, new_search
from scheduling.model.problem import NEVER
from scheduling.objectives import TARDINESS
from scheduling.timing import earliest_start
from tests.scheduling.helpers import problem_of
from tests.scheduling.strategies import instances


def recomputed(problem, schedule):
    """Flow time, tardiness and overload, from nothing but which job is in which batch."""
    flow = tardiness = overload = placed = 0
    for machine, time in enumerate(problem.ready):
        for batch in schedule.sequence[machine, : schedule.machines[machine].length]:
            jobs = schedule.jobs["batch"] == batch
            duration = problem.duration[jobs, machine].max()
            time = max(time, problem.release[jobs].max())
            time = earliest_start(problem, machine, time, duration) + duration
            assert schedule.batches[batch].end == time
            flow += problem.weight[jobs] @ (time - problem.release[jobs])
            tardiness += problem.weight[jobs] @ np.maximum(0, time - problem.due[jobs])
            overload += max(0, problem.size[jobs].sum() - problem.capacity[machine])
            placed += jobs.sum()
    assert placed == len(problem.size)
    return flow, tardiness if problem.objective == TARDINESS else 0, overload


@given(instances(min_jobs=5, max_jobs=25, max_machines=4))
def test_running_totals_equal_recomputed_ones(instance):
    problem = problem_of(instance)
    search = new_search(problem, 0)
    begin(problem, search, False, -1, -1)  # bounds that the search cannot meet
    totals = search.schedule.totals[0]
    for _ in range(12):
        advance(problem, search, 2500, NEVER)
        expected = recomputed(problem, search.schedule)
        assert (totals.flow, totals.cost, totals.overload) == expected
