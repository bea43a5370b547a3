"""The arrays of a playout."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scheduling.kernels.compiled import allocating_step, step
from scheduling.problem import Floats, Ints, Problem

NOT_STARTED = -1
BEST, TRIAL = range(2)  # the rows of `Scratch.load`: the best load so far, and the one being tried


class Choices(NamedTuple):
    machine: Ints  # [choice, waiting job]: where it starts at 0, or NOT_STARTED
    wait: Ints  # [choice]: until when the other idle machines are held
    arrivals: Ints  # [choice]: this many end the wait early
    planned: Ints  # [choice, machine]: its next start, unless an unannounced job comes first

    @staticmethod
    def of(
        choices: Sequence[tuple[Sequence[tuple[int, Sequence[int]]], int, int]],
        waiting: int,
        planned: Ints,
    ) -> "Choices":
        """From ((machine, jobs) pairs, wait, arrivals) for each."""
        machine = np.full((len(choices), waiting), NOT_STARTED, np.int64)
        for row, (loads, _, _) in zip(machine, choices, strict=True):
            for position, jobs in loads:
                row[list(jobs)] = position
        wait, arrivals = np.array([choice[1:] for choice in choices], np.int64).T.copy()
        return Choices(machine, wait, arrivals, planned)


class Scratch(NamedTuple):
    free: Ints  # [machine], when
    queue: Ints  # the released jobs that are left, by `rank`
    load: Ints  # [row, member], a place in the queue
    rank: Floats  # [job], the lower the sooner


@allocating_step
def new_scratch(problem: Problem, jobs: int) -> Scratch:
    return Scratch(
        np.empty(len(problem.ready), np.int64),
        np.empty(jobs, np.int64),
        np.empty((2, jobs), np.int64),
        np.empty(jobs, np.float64),
    )


@step
def enqueue(scratch: Scratch, queued: int, job: int) -> int:
    place = queued
    while place and scratch.rank[scratch.queue[place - 1]] > scratch.rank[job]:
        scratch.queue[place] = scratch.queue[place - 1]
        place -= 1
    scratch.queue[place] = job
    return queued + 1
