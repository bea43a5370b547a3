"""Split Job (section 4.2): optimal if jobs may be split, and so a bound if they may not.

`split_problem` serves the other methods. `split_instance` works on an instance's true numbers,
because scaling keeps only the capacity that whole jobs can use, and parts of jobs can use it all.
"""

import heapq
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Generic, TypeVar

import numpy as np

from scheduling.methods import METHODS
from scheduling.model.exact_numbers import exact, plain
from scheduling.model.instance import Instance
from scheduling.model.problem import Problem
from scheduling.model.scaling import scale

Exact = TypeVar("Exact", int, Fraction)

_SPLIT_JOB = replace(METHODS["combine-job"], name="Split Job")  # which assumes the same


@dataclass(slots=True)
class FractionalBatch(Generic[Exact]):
    """A batch that may hold parts of jobs."""

    ready: Exact  # the latest of its releases
    parts: dict[int, Exact]  # how much of each job's size it holds


def _fill_backwards(
    release: Sequence[Exact], size: Sequence[Exact], capacity: Exact
) -> list[FractionalBatch[Exact]]:
    """Fill batches to the brim from the last release down, and give the earliest first.

    In no schedule is the k-th batch from the end ready sooner than here.
    """
    batches: list[FractionalBatch[Exact]] = []
    room = 0 * capacity
    for job in sorted(range(len(size)), key=lambda job: (release[job], job), reverse=True):
        left = size[job]
        while left:
            if not room:
                batches.append(FractionalBatch(release[job], {}))
                room = capacity
            part = batches[-1].parts[job] = min(left, room)
            left, room = left - part, room - part
    return batches[::-1]


def _starts_in_turn(
    batches: Iterable[FractionalBatch[Exact]], machines_ready: Iterable[Exact], duration: Exact
) -> Iterator[tuple[Exact, int]]:
    """Each batch's start and machine, when it goes to the machine that is free first."""
    free = sorted((time, machine) for machine, time in enumerate(machines_ready))
    for batch in batches:
        time, machine = free[0]
        start = max(time, batch.ready)
        heapq.heapreplace(free, (start + duration, machine))
        yield start, machine


def usable_capacity(problem: Problem) -> int:
    """The capacity without the remainder that no whole jobs can fill."""
    return int(problem.capacity[0] - problem.capacity[0] % np.gcd.reduce(problem.size))


def split_problem(problem: Problem) -> tuple[list[FractionalBatch[int]], int]:
    """Split Job's batches, the earliest first, and their makespan."""
    release: list[int] = problem.release.tolist()
    batches = _fill_backwards(release, problem.size.tolist(), usable_capacity(problem))
    duration = int(problem.duration[0, 0])
    last_start, _ = max(_starts_in_turn(batches, problem.ready.tolist(), duration))
    return batches, last_start + duration


@dataclass(frozen=True, kw_only=True)
class SplitBatch:
    """Jobs, or parts of them, that run together."""

    machine: str
    start: float
    end: float
    jobs: tuple[str, ...]
    shares: tuple[float, ...]  # how much of each of those jobs is here; 1 is all of it


@dataclass(frozen=True, kw_only=True)
class SplitSchedule:
    """An optimal schedule for jobs that may be split between batches."""

    name: str
    bound: float  # its makespan, which no schedule of whole jobs beats
    batches: tuple[SplitBatch, ...]  # in order of start


def split_instance(instance: Instance) -> SplitSchedule:
    """The optimal schedule of the instance's jobs if they may be split between batches."""
    jobs, machines = instance.jobs, instance.machines
    if not jobs:
        return SplitSchedule(name=instance.name, bound=0, batches=())
    _check(instance)
    size = [exact(job.size) for job in jobs]
    duration = min(exact(job.duration_on(machines[0]) or 0) for job in jobs)
    filled = _fill_backwards(
        [exact(job.release) for job in jobs], size, exact(machines[0].capacity)
    )
    starts = _starts_in_turn(filled, [exact(machine.ready) for machine in machines], duration)
    batches = tuple(
        SplitBatch(
            machine=machines[machine].id,
            start=plain(start),
            end=plain(start + duration),
            jobs=tuple(jobs[job].id for job in sorted(batch.parts)),
            shares=tuple(plain(part / size[job]) for job, part in sorted(batch.parts.items())),
        )
        for batch, (start, machine) in zip(filled, starts, strict=True)
    )
    return SplitSchedule(name=instance.name, bound=batches[-1].end, batches=batches)


def _check(instance: Instance) -> None:
    """Capacities that differ may be equal once scaled, so their ranks stand in for them."""
    capacities = [exact(machine.capacity) for machine in instance.machines]
    _, ranks = np.unique(np.array(capacities, object), return_inverse=True)
    _SPLIT_JOB.check(scale(instance).problem._replace(capacity=ranks))
