"""Split Job on an instance's true numbers.

Scaling keeps only the capacity that whole jobs can use, whereas parts of jobs can use all of it.
"""

from dataclasses import dataclass, replace

import numpy as np

from scheduling.methods import METHODS
from scheduling.model.exact_numbers import exact, plain
from scheduling.model.instance import Instance
from scheduling.model.scaling import scale
from scheduling.papers.equal_durations.split_job import fill_backwards, starts_in_turn

_SPLIT_JOB = replace(METHODS["combine-job"], name="Split Job")  # which assumes the same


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
    jobs, machines = instance.jobs, instance.machines
    if not jobs:
        return SplitSchedule(name=instance.name, bound=0, batches=())
    _check(instance)
    size = [exact(job.size) for job in jobs]
    duration = min(exact(job.duration_on(machines[0]) or 0) for job in jobs)
    filled = fill_backwards([exact(job.release) for job in jobs], size, exact(machines[0].capacity))
    starts = starts_in_turn(filled, [exact(machine.ready) for machine in machines], duration)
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
