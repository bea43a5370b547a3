"""Split Job (section 4.2): optimal if jobs may be split, and so a bound if they may not."""

import heapq
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Generic, TypeVar

import numpy as np

from scheduling.model.problem import Problem

Exact = TypeVar("Exact", int, Fraction)


@dataclass(slots=True)
class Filling(Generic[Exact]):
    """A batch that may hold parts of jobs."""

    ready: Exact  # the latest of its releases
    parts: dict[int, Exact]  # how much of each job's size it holds


def fill_backwards(
    release: Sequence[Exact], size: Sequence[Exact], capacity: Exact
) -> list[Filling[Exact]]:
    """Fill batches to the brim from the last release down, and give the earliest first.

    In no schedule is the k-th batch from the end ready sooner than here.
    """
    batches: list[Filling[Exact]] = []
    room = 0 * capacity
    for job in sorted(range(len(size)), key=lambda job: (release[job], job), reverse=True):
        left = size[job]
        while left:
            if not room:
                batches.append(Filling(release[job], {}))
                room = capacity
            part = batches[-1].parts[job] = min(left, room)
            left, room = left - part, room - part
    return batches[::-1]


def starts_in_turn(
    batches: Iterable[Filling[Exact]], machines_ready: Iterable[Exact], duration: Exact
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


def split_problem(problem: Problem) -> tuple[list[Filling[int]], int]:
    """Split Job's batches, the earliest first, and their makespan."""
    release: list[int] = problem.release.tolist()
    batches = fill_backwards(release, problem.size.tolist(), usable_capacity(problem))
    duration = int(problem.duration[0, 0])
    last_start, _ = max(starts_in_turn(batches, problem.ready.tolist(), duration))
    return batches, last_start + duration
