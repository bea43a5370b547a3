"""Timing of batches: the earliest start that a calendar allows, and plans from batch sequences."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

from scheduling.kernels.compiled import inline_kernel
from scheduling.model.problem import CANNOT, Periods, Plan, Problem
from scheduling.objectives import Terms, load_costs, peak_rate

Jobs: TypeAlias = Sequence[int]


@inline_kernel
def has_calendar(problem: Problem) -> bool:
    """Whether any machine has a stop or a closed period."""
    return len(problem.stops.spans) + len(problem.closed.spans) > 0


@inline_kernel
def run_alike(problem: Problem, one: int, other: int) -> bool:
    """Whether two machines take the same loads, at the same duration and price."""
    duration, job = problem.duration, 0
    while job < len(duration) and duration[job, one] == duration[job, other]:
        job += 1
    alike = job == len(duration) and problem.capacity[one] == problem.capacity[other]
    return alike and _priced_alike(problem.terms, one, other)


@inline_kernel
def _priced_alike(terms: Terms | None, one: int, other: int) -> bool:
    if terms is not None:
        for job in range(len(terms.price)):
            if terms.price[job, one] != terms.price[job, other]:
                return False
    return True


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
        self._cost = self._peak = 0
        # Lists are quicker to read than arrays.
        columns: dict[str, Any] = {key: getattr(problem, key).tolist() for key in ("weight", "due")}
        self._listed = problem._replace(**columns | {"release": self._release})

    def append(self, machine: int, jobs: Jobs) -> None:
        problem = self._problem
        length = max(self._duration[machine][job] for job in jobs)
        start = max(self.free[machine], *(self._release[job] for job in jobs))
        start = int(earliest_start(problem, machine, start, length))
        end = self.free[machine] = start + length
        for job in jobs:
            self._machine[job], self._start[job] = machine, start
        cost, peak = load_costs(self._listed, machine, jobs, start, end)
        self._cost, self._peak = self._cost + cost, max(self._peak, peak)

    def plan(self, bound: int, work: int) -> Plan:
        machine, start = np.array(self._machine, np.int64), np.array(self._start, np.int64)
        value = int(self._cost + peak_rate(self._problem) * self._peak)
        return Plan(machine, start, value, int(bound), int(work))
