"""Ask the paper's integer programme for a makespan from Split Job's up to below Combine Job's."""

import numpy as np

from scheduling.budget import Budget, Meter
from scheduling.highs.integer import solve_mip
from scheduling.model.problem import Plan, Problem
from scheduling.papers.equal_durations import combine_job
from scheduling.papers.equal_durations.formulation import formulate, slot_machines
from scheduling.timing import dispatch

# A cell is one job in one slot.
_MOST_CELLS = 100_000
_SECONDS_FOR_A_CELL = 3e-5  # to build the model and send it, with a margin
_WORK_FOR_A_CELL = 100  # for the root, which HiGHS counts as one node however long it takes


def solve(problem: Problem, budget: Budget) -> Plan:
    meter = Meter(budget)
    best = combine_job.solve(problem, budget)
    if best.value == best.bound:
        return best
    latest = best.value - 1
    machines = slot_machines(problem, latest)
    cells = len(machines) * len(problem.size)
    meter.work = best.work + cells * _WORK_FOR_A_CELL
    if cells > _MOST_CELLS or meter.exhausted or cells * _SECONDS_FOR_A_CELL > meter.seconds_left:
        return best
    model = formulate(problem, machines, best.bound, latest)
    result = solve_mip(model.mip, meter.share())
    bound = _next_possible_end(problem, min(best.value, max(best.bound, result.bound * model.tick)))
    if result.values is not None:
        best = _improved(problem, best, model.batches(result.values))
    return best._replace(bound=bound, work=meter.work + result.work)


def _improved(problem: Problem, best: Plan, batches: list[list[int]]) -> Plan:
    """A model with rounded numbers may overfill a batch, or end later than it seems to."""
    if any(problem.size[jobs].sum() > problem.capacity[0] for jobs in batches):
        return best
    found = dispatch(problem, combine_job.by_ready_time(problem, batches), best.bound, best.work)
    return found if found.value < best.value else best


def _next_possible_end(problem: Problem, time: int) -> int:
    """Without needless waits, a schedule ends whole cycles after a release or a ready time."""
    origins = np.concatenate([problem.release, problem.ready])
    return time + int(((origins - time) % problem.duration[0, 0]).min())
