"""The integer programme of section 5.3. Numbers in brackets are the paper's constraints.

Constraints (7) and (8) settle each batch's machine, so the variables that they fix at 0 are left
out, and (3) with them. What remains is a row of slots, each of which may hold a batch.
"""

from typing import NamedTuple

import numpy as np

from scheduling.highs.integer import Mip, MipBuilder, trusted_unit
from scheduling.model.problem import Floats, Ints, Problem
from scheduling.papers.equal_durations.split_job import usable_capacity


class Formulation(NamedTuple):
    mip: Mip
    assigned: Ints  # [slot, job], the variable x
    tick: int  # the problem's time for one unit of the model's

    def batches(self, values: Floats) -> list[list[int]]:
        return [np.flatnonzero(chosen).tolist() for chosen in values[self.assigned] > 0.5]


def slot_machines(problem: Problem, latest: int) -> list[int]:
    """Each slot's machine: all in turn, for as long as they can end a batch by `latest`."""
    jobs, ready = len(problem.size), _ready(problem)
    cycles = np.clip((latest - ready) // problem.duration[0, 0], 0, jobs)
    slots = [m for turn in range(cycles.max()) for m in np.flatnonzero(cycles > turn).tolist()]
    return slots[:jobs] if _start_together(problem) else slots


def formulate(problem: Problem, machines: list[int], earliest: int, latest: int) -> Formulation:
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
    return Formulation(model.build(), np.array(assigned, np.int64), tick)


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
