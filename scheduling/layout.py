"""From batches as lists of jobs to a plan, for methods that assemble their answer in Python."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np

from scheduling.problem import CANNOT, MAKESPAN, Plan, Problem
from scheduling.timing import earliest_start, job_cost

Jobs: TypeAlias = Sequence[int]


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
    def __init__(self, problem: Problem) -> None:
        self.free: list[int] = problem.ready.tolist()
        self._problem = problem
        self._release, self._duration = problem.release.tolist(), problem.duration.T.tolist()
        self._machine, self._start = [-1] * len(self._release), [0] * len(self._release)
        self._value = 0

    def append(self, machine: int, jobs: Jobs) -> None:
        problem = self._problem
        length = max(self._duration[machine][job] for job in jobs)
        start = max(self.free[machine], *(self._release[job] for job in jobs))
        start = int(earliest_start(problem, machine, start, length))
        end = self.free[machine] = start + length
        for job in jobs:
            self._machine[job], self._start[job] = machine, start
            self._value += int(job_cost(problem, job, end))
        if problem.objective == MAKESPAN:
            self._value = max(self._value, end)

    def plan(self, bound: int, work: int) -> Plan:
        machine, start = np.array(self._machine, np.int64), np.array(self._start, np.int64)
        return Plan(machine, start, self._value, int(bound), int(work))
