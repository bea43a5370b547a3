"""The integer programme of section 5.3. Numbers in brackets are the paper's constraints.

It is asked for a makespan from Split Job's up to below Combine Job's. Constraints (7) and (8)
settle each batch's machine, so the variables that they fix at 0 are left out, and (3) with them.
What remains is a row of slots, each of which may hold a batch.
"""

from typing import NamedTuple

import numpy as np

from scheduling.budget import Budget, BudgetTracker
from scheduling.highs.integer import Mip, MipBuilder, solve_mip, trusted_unit
from scheduling.model.problem import Floats, Ints, Plan, Problem
from scheduling.papers.equal_durations import combine_job
from scheduling.papers.equal_durations.split_job import usable_capacity
from scheduling.timing import dispatch

# A cell is one job in one slot.
_MOST_CELLS = 100_000
_SECONDS_FOR_A_CELL = 3e-5  # to build the model and send it, with a margin
_WORK_FOR_A_CELL = 100  # for the root, which HiGHS counts as one node however long it takes


def solve(problem: Problem, budget: Budget) -> Plan:
    """Improve on Combine Job with HiGHS, if the budget allows for the model."""
    tracker = BudgetTracker(budget)
    best = combine_job.solve(problem, budget)
    if best.value == best.bound:
        return best
    latest = best.value - 1
    machines = _slot_machines(problem, latest)
    cells = len(machines) * len(problem.size)
    tracker.work = best.work + cells * _WORK_FOR_A_CELL
    if (
        cells > _MOST_CELLS
        or tracker.exhausted
        or cells * _SECONDS_FOR_A_CELL > tracker.seconds_left
    ):
        return best
    model = _formulate(problem, machines, best.bound, latest)
    result = solve_mip(model.mip, tracker.share())
    bound = _next_possible_end(problem, min(best.value, max(best.bound, result.bound * model.tick)))
    if result.values is not None:
        best = _improved(problem, best, model.batches(result.values))
    return best._replace(bound=bound, work=tracker.work + result.work)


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


class _SlotModel(NamedTuple):
    """The integer programme, and the means to read batches from its solution."""

    mip: Mip
    assigned: Ints  # [slot, job], the variable x
    tick: int  # the problem's time for one unit of the model's

    def batches(self, values: Floats) -> list[list[int]]:
        return [np.flatnonzero(chosen).tolist() for chosen in values[self.assigned] > 0.5]


def _slot_machines(problem: Problem, latest: int) -> list[int]:
    """Each slot's machine: all in turn, for as long as they can end a batch by `latest`."""
    jobs, ready = len(problem.size), _ready(problem)
    cycles = np.clip((latest - ready) // problem.duration[0, 0], 0, jobs)
    slots = [m for turn in range(cycles.max()) for m in np.flatnonzero(cycles > turn).tolist()]
    return slots[:jobs] if _start_together(problem) else slots


def _formulate(problem: Problem, machines: list[int], earliest: int, latest: int) -> _SlotModel:
    """The model of the schedules that end from `earliest` to `latest`, in the given slots.

    Numbers too long for HiGHS are rounded down, which makes it a relaxation.
    """
    times = [*problem.release.tolist(), *_ready(problem)[machines], problem.duration[0, 0]]
    tick = trusted_unit(np.array(times), latest)
    model = MipBuilder()
    assigned = [[model.variable() for _ in problem.size] for _ in machines]
    opened = [model.variable() for _ in machines]
    makespan = model.variable(cost=1, low=earliest // tick, high=latest // tick)
    _pack(model, problem, assigned, opened)
    _break_symmetry(model, problem, machines, opened)

    duration, ready = int(problem.duration[0, 0]) // tick, _ready(problem)
    ends: dict[int, list[tuple[int, float]]] = {}  # minus the end of each machine's last slot
    for machine, members, is_open in zip(machines, assigned, opened, strict=True):
        start = model.variable(high=latest // tick, integer=False)
        releases = np.maximum(problem.release, ready[machine]) // tick
        for member, release in zip(members, releases.tolist(), strict=True):
            model.constrain([(start, 1), (member, -release)], low=0)  # (4)
        model.constrain([(start, 1), *ends.get(machine, [])], low=0)  # (5)
        ends[machine] = [(start, -1), (is_open, -duration)]
    for end in ends.values():
        model.constrain([(makespan, 1), *end], low=0)  # (6)
    return _SlotModel(model.build(), np.array(assigned, np.int64), tick)


def _pack(
    model: MipBuilder, problem: Problem, assigned: list[list[int]], opened: list[int]
) -> None:
    unit = trusted_unit(problem.size, int(problem.capacity[0]))
    sizes, capacity = (problem.size // unit).tolist(), int(problem.capacity[0]) // unit
    for choices in zip(*assigned, strict=True):
        model.constrain([(choice, 1) for choice in choices], low=1, high=1)  # (1)
    for members, is_open in zip(assigned, opened, strict=True):
        model.constrain([*zip(members, sizes, strict=True), (is_open, -capacity)], high=0)  # (2)


def _break_symmetry(
    model: MipBuilder, problem: Problem, machines: list[int], opened: list[int]
) -> None:
    """Open the first slots first: over all machines if they start together, or else on each."""
    together = _start_together(problem)
    if together:
        fewest = -(-int(problem.size.sum()) // usable_capacity(problem))
        for is_open in opened[:fewest]:
            model.constrain([(is_open, 1)], low=1)  # (7)
    previous: dict[int, int] = {}
    for machine, is_open in zip(machines, opened, strict=True):
        row = 0 if together else machine
        if row in previous:
            model.constrain([(previous[row], 1), (is_open, -1)], low=0)  # (9)
        previous[row] = is_open


def _ready(problem: Problem) -> Ints:
    return np.maximum(problem.ready, problem.release.min())


def _start_together(problem: Problem) -> bool:
    return bool(np.ptp(_ready(problem)) == 0)
