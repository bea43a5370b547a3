"""Timing of batches: the earliest start that a calendar allows, and plans from batch sequences."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

from scheduling.kernels.compiled import inline_kernel
from scheduling.model.problem import CANNOT, Periods, Plan, Problem
from scheduling.objectives import FLOW_TIME, batch_cost, job_cost, total_cost

# What breaks ties. As a literal, it would have `cost_at` compiled a second time.
TIE_OBJECTIVE: Any = np.int64(FLOW_TIME)

Jobs: TypeAlias = Sequence[int]


@inline_kernel
def has_calendar(problem: Problem) -> bool:
    """Whether any machine has a stop or a closed period."""
    return len(problem.stops.spans) + len(problem.closed.spans) > 0


@inline_kernel
def run_alike(problem: Problem, one: int, other: int) -> bool:
    """Whether two machines take the same loads, and need the same time for each."""
    duration, job = problem.duration, 0
    while job < len(duration) and duration[job, one] == duration[job, other]:
        job += 1
    return job == len(duration) and problem.capacity[one] == problem.capacity[other]


@inline_kernel
def earliest_start(problem: Problem, machine: int, time: int, duration: int) -> int:
    """The first instant from `time` at which `machine` is open and has `duration` before a stop."""
    if len(problem.stops.spans) == 0 and len(problem.closed.spans) == 0:
        return time
    while True:
        opened = _first_gap(problem.closed, machine, time, 1)
        time = _first_gap(problem.stops, machine, opened, duration)
        if time == opened:
            return time


@inline_kernel
def _first_gap(periods: Periods, machine: int, time: int, length: int) -> int:
    low, high = periods.first[machine], periods.first[machine + 1]
    while low < high:
        middle = (low + high) // 2
        if periods.spans[middle, 1] <= time:
            low = middle + 1
        else:
            high = middle
    while low < periods.first[machine + 1] and periods.spans[low, 0] < time + length:
        time = periods.spans[low, 1]
        low += 1
    return time


@inline_kernel
def cost_at(problem: Problem, objective: int, job: int, end: int) -> int:
    """The cost of one of the problem's jobs under an objective, if it ends at `end`."""
    return job_cost(objective, problem.weight[job], problem.release[job], problem.due[job], end)


def lay_out(
    problem: Problem, sequences: Sequence[Iterable[Jobs]], bound: int = 0, work: int = 0
) -> Plan:
    """Run each machine's batches in their order, as early as possible. Empty ones are skipped."""
    timeline = _Timeline(problem)
    for machine, batches in enumerate(sequences):
        for jobs in filter(len, batches):
            timeline.append(machine, jobs)
    return timeline.plan(bound, work)


def dispatch(problem: Problem, batches: Iterable[Jobs], bound: int = 0, work: int = 0) -> Plan:
    """Give each batch in turn to the machine that is free first, of those that can take it."""
    timeline = _Timeline(problem)
    for jobs in filter(len, batches):
        fits = problem.capacity >= problem.size[jobs].sum()
        able = np.flatnonzero(fits & (problem.duration[jobs] != CANNOT).all(axis=0)).tolist()
        timeline.append(min(able, key=timeline.free.__getitem__), jobs)
    return timeline.plan(bound, work)


class _Timeline:
    """A plan under construction, to whose machines batches are appended."""

    def __init__(self, problem: Problem) -> None:
        self.free: list[int] = problem.ready.tolist()
        self._problem = problem
        self._release, self._duration = problem.release.tolist(), problem.duration.T.tolist()
        self._machine, self._start = [-1] * len(self._release), [0] * len(self._release)
        self._weight, self._due = problem.weight.tolist(), problem.due.tolist()
        self._costs: list[int] = []

    def append(self, machine: int, jobs: Jobs) -> None:
        problem = self._problem
        length = max(self._duration[machine][job] for job in jobs)
        start = max(self.free[machine], *(self._release[job] for job in jobs))
        start = int(earliest_start(problem, machine, start, length))
        end = self.free[machine] = start + length
        for job in jobs:
            self._machine[job], self._start[job] = machine, start
            terms = self._weight[job], self._release[job], self._due[job]
            self._costs.append(job_cost(problem.objective, *terms, end))
        self._costs.append(batch_cost(problem.objective, end))

    def plan(self, bound: int, work: int) -> Plan:
        machine, start = np.array(self._machine, np.int64), np.array(self._start, np.int64)
        value = total_cost(self._problem.objective, self._costs or [0])
        return Plan(machine, start, value, int(bound), int(work))
