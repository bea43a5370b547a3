"""The one place where true quantities become integers, and a plan becomes true times again.

Where no unit measures the data exactly, every quantity is rounded in the direction that makes
the problem easier. The integer problem is then a relaxation, so its bounds hold for the true one.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from scheduling.errors import InputError
from scheduling.exact_numbers import Number, Rational, common_unit, rational
from scheduling.instance import OBJECTIVES, Instance, Machine
from scheduling.problem import (
    CANNOT,
    NEVER,
    Ints,
    Periods,
    Plan,
    Problem,
    batches_of,
    make_periods,
    no_periods,
)
from scheduling.solution import ExactBatch

_MOST_UNITS = 2**36  # of all sizes together, or of all weights, which leaves 2**24 for ticks
_MOST_TICKS = 2**48


@dataclass(frozen=True)
class Scaled:
    """An instance, its integer problem, and the units that link them."""

    instance: Instance
    problem: Problem
    origin: Rational  # the true time of tick 0
    tick: Rational
    weight_unit: Rational
    rounded: bool  # some time or size is not a whole number of its unit

    def true_bound(self, bound: int) -> Rational:
        """A lower bound on the instance, from one on the problem."""
        if self.instance.objective == "makespan":
            return self.origin + bound * self.tick
        cost = bound * self.tick
        if self.rounded and self.instance.objective == "flow_time":
            # A release that was rounded down made its job's flow time look longer.
            for job, weight in zip(self.instance.jobs, self.problem.weight.tolist(), strict=True):
                cost -= weight * ((rational(job.release) - self.origin) % self.tick)
        return max(cost * self.weight_unit, 0)

    def true_batches(self, plan: Plan) -> list[ExactBatch]:
        """The plan's batches in its order, none earlier than planned, on the true times."""
        if self.rounded:
            return self._laid_out_again(plan)
        machines, jobs = self.instance.machines, self.instance.jobs
        lengths = self.problem.duration[np.arange(len(jobs)), plan.machine].tolist()
        return [
            ExactBatch(
                machines[machine].id,
                self.origin + start * self.tick,
                self.origin + (start + max([lengths[job] for job in members])) * self.tick,
                tuple([jobs[job].id for job in members]),
            )
            for start, machine, members in batches_of(plan)
        ]

    def _laid_out_again(self, plan: Plan) -> list[ExactBatch]:
        machines, jobs = self.instance.machines, self.instance.jobs
        free = [rational(machine.ready) for machine in machines]
        blocks = [_blocks(machine) for machine in machines]
        batches = []
        for planned, index, members in batches_of(plan):
            machine = machines[index]
            for load in self._within_capacity(members, index):
                length = max(rational(jobs[job].duration_on(machine) or 0) for job in load)
                released = max(rational(jobs[job].release) for job in load)
                start = max(self.origin + planned * self.tick, free[index], released)
                start = _after_blocks(blocks[index], start, length)
                free[index] = start + length
                ids = tuple(jobs[job].id for job in load)
                batches.append(ExactBatch(machine.id, start, free[index], ids))
        return sorted(batches, key=lambda batch: batch.start)

    def _within_capacity(self, members: list[int], machine: int) -> list[list[int]]:
        """Split a load that fitted only because its sizes were rounded down."""
        if sum(self.problem.size[members].tolist()) > self.problem.capacity[machine]:
            return [members]  # the method's own fault, left for the verifier to report
        loads: list[list[int]] = []
        room: Rational = 0
        for job in members:
            size = rational(self.instance.jobs[job].size)
            if size > room:
                loads.append([])
                room = rational(self.instance.machines[machine].capacity)
            loads[-1].append(job)
            room -= size
        return loads


def scale(instance: Instance) -> Scaled:
    """Turn an instance with at least one job into integers, exactly wherever they can hold it."""
    jobs, machines = instance.jobs, instance.machines
    size, capacity, sizes_rounded = _scale_sizes(instance)
    weights = [rational(job.weight) for job in jobs]
    weight_unit, _ = common_unit(weights, sum(weights), _MOST_UNITS)
    weight = _rounded_down(weights, weight_unit)

    released = [rational(job.release) for job in jobs]
    origin = min(released)

    def since_origin(time: Number) -> Rational:
        return max(rational(time) - origin, 0)

    release = [time - origin for time in released]
    ready = [since_origin(machine.ready) for machine in machines]
    written = [job.duration_on(machine) for job in jobs for machine in machines]
    lengths = {time: rational(time) for time in set(written) if time is not None}
    stops = [[(since_origin(a), since_origin(b)) for a, b in each.stops] for each in machines]
    closed = [[(since_origin(a), since_origin(b)) for a, b in each.closed] for each in machines]
    edges = [edge for periods in stops + closed for period in periods for edge in period]
    horizon = max(release + ready + edges) + len(jobs) * max(lengths.values())
    due = {
        index: rational(job.due) - origin
        for index, job in enumerate(jobs)
        if instance.objective == "tardiness" and job.due is not None and job.due < origin + horizon
    }

    most_ticks = min(_MOST_TICKS, NEVER // (4 * max(sum(weight.tolist()), sum(size.tolist()))))
    span = horizon - min([0, *due.values()])
    times = [*lengths.values(), *release, *ready, *edges, *due.values()]
    tick, times_rounded = common_unit(times, span, most_ticks)
    if min(lengths.values()) < tick:
        raise _too_wide("times")
    ticks = {None: CANNOT} | {time: length // tick for time, length in lengths.items()}
    families: dict[str | None, int] = {}
    problem = Problem(
        objective=OBJECTIVES.index(instance.objective),
        break_ties=False,
        release=_rounded_down(release, tick),
        size=size,
        duration=np.array([ticks[time] for time in written], np.int64).reshape(len(jobs), -1),
        due=np.array(
            [-(-due[job] // tick) if job in due else NEVER for job in range(len(jobs))],
            np.int64,
        ),
        weight=weight,
        family=np.array([families.setdefault(job.family, len(families)) for job in jobs], np.int64),
        capacity=capacity,
        ready=_rounded_down(ready, tick),
        stops=_shrunk(stops, tick),
        closed=_shrunk(closed, tick),
    )
    return Scaled(instance, problem, origin, tick, weight_unit, sizes_rounded or times_rounded)


def _scale_sizes(instance: Instance) -> tuple[Ints, Ints, bool]:
    sizes = [rational(job.size) for job in instance.jobs]
    # Room beyond the total size is never used, and neither is part of a unit.
    total = sum(sizes)
    capacities = [min(rational(machine.capacity), total) for machine in instance.machines]
    unit, rounded = common_unit(sizes, total, _MOST_UNITS)
    if min(sizes) < unit:
        raise _too_wide("sizes")
    return _rounded_down(sizes, unit), _rounded_down(capacities, unit), rounded


def _too_wide(what: str) -> InputError:
    return InputError(
        f"the smallest and the largest of the {what} are too many digits apart",
        "Look for a mistyped number, or round the smallest up",
    )


def _rounded_down(numbers: Sequence[Rational], unit: Rational) -> Ints:
    return np.array([number // unit for number in numbers], np.int64)


def _shrunk(by_machine: list[list[tuple[Rational, Rational]]], tick: Rational) -> Periods:
    if not any(by_machine):
        return no_periods(len(by_machine))
    return make_periods(
        [[(-(-a // tick), b // tick) for a, b in periods] for periods in by_machine]
    )


_Blocks: TypeAlias = deque[tuple[Rational, Rational, bool]]  # start, end, and whether a stop


def _blocks(machine: Machine) -> _Blocks:
    kinds = ((machine.stops, True), (machine.closed, False))
    return deque(sorted((rational(a), rational(b), stop) for each, stop in kinds for a, b in each))


def _after_blocks(blocks: _Blocks, start: Rational, length: Rational) -> Rational:
    """The first start that the blocks allow. Those that are over are dropped for good."""
    while True:
        while blocks and blocks[0][1] <= start:
            blocks.popleft()
        for begins, ends, is_stop in blocks:
            if begins >= start + length:
                return start
            if start < ends and (is_stop or begins <= start):
                start = ends
                break
        else:
            return start
