"""The one place where true quantities become integers, and a plan becomes true times again.

Where no unit measures the data exactly, every quantity is rounded in the direction that makes
the problem easier. The integer problem is then a relaxation, so its bounds hold for the true one.
"""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import TypeAlias

import numpy as np

from scheduling.errors import InputError
from scheduling.model.exact_numbers import Number, Rational, common_unit, rational
from scheduling.model.instance import ExactBatch, Instance, Machine
from scheduling.model.problem import (
    CANNOT,
    NEVER,
    Ints,
    Periods,
    Plan,
    Problem,
    batches_of,
    make_periods,
    no_periods,
    with_terms,
)
from scheduling.objectives import OBJECTIVES, PLAIN_OBJECTIVES, Rates, uses_due_times, weights_of

_MOST_UNITS = 2**36  # of all sizes together, or of all weights, which leaves 2**24 for ticks
_MOST_TICKS = 2**48
_MOST_SLOPE = 2**38  # of a weighted sum: how much its value can rise in one tick

Load: TypeAlias = tuple[Rational, int, list[int]]  # its earliest start, its machine and its jobs
Prices: TypeAlias = Sequence[Sequence[Rational]]  # [job][machine], of a batch charged to that job


@dataclass(frozen=True)
class ScaledInstance:
    """An instance, its integer problem, and the units that link them."""

    instance: Instance
    problem: Problem
    origin: Rational  # the true time of tick 0
    tick: Rational
    weight_unit: Rational
    rounded: bool  # some time or size is not a whole number of its unit
    value_unit: Rational
    value_origin: Rational  # the true value of a plan whose value in the problem is 0

    def true_bound(self, bound: int) -> Rational:
        """A lower bound on the instance, from one on the problem."""
        value = self.value_origin + int(bound) * self.value_unit
        return value if self.instance.objective == "max_lateness" else max(value, 0)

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
        loads: list[Load] = [
            (self.origin + start * self.tick, machine, jobs)
            for start, machine, jobs in batches_of(plan)
        ]
        size, capacity = self.problem.size, self.problem.capacity
        # A load that is too large even when rounded is the method's fault, for the verifier to see.
        overfull = any(sum(size[jobs].tolist()) > capacity[at] for _, at, jobs in loads)
        return earliest_batches(self.instance, loads, split=not overfull)

    def rounding_mattered(self, plan: Plan, batches: Sequence[ExactBatch]) -> bool:
        """Whether a load had to be split, or starts later than the rounding errors add up to."""
        if len(batches) > len(batches_of(plan)):
            return True
        latest = {
            job.id: self.origin + (start + len(plan.start) + 2) * self.tick
            for job, start in zip(self.instance.jobs, plan.start.tolist(), strict=True)
        }
        return any(batch.start > latest[batch.jobs[0]] for batch in batches)


def earliest_batches(
    instance: Instance, loads: Sequence[Load], *, split: bool = True
) -> list[ExactBatch]:
    """Run each machine's loads in their order, each as early as the true numbers allow."""
    machines, jobs = instance.machines, instance.jobs
    free = [rational(machine.ready) for machine in machines]
    blocks = [_blocks(machine) for machine in machines]
    batches = []
    for not_before, index, members in loads:
        machine = machines[index]
        for load in _within_capacity(instance, members, machine) if split else [members]:
            length = max(rational(jobs[job].duration_on(machine) or 0) for job in load)
            released = max(rational(jobs[job].release) for job in load)
            start = _after_blocks(blocks[index], max(not_before, free[index], released), length)
            free[index] = start + length
            ids = tuple(jobs[job].id for job in load)
            batches.append(ExactBatch(machine.id, start, free[index], ids))
    return sorted(batches, key=lambda batch: batch.start)


def start_finder(machine: Machine) -> Callable[[Rational, Rational], Rational]:
    """A function that gives the first instant, from a time, at which a length may start."""
    blocks = _blocks(machine)
    return cache(lambda time, length: _after_blocks(blocks.copy(), time, length))


def _within_capacity(instance: Instance, members: list[int], machine: Machine) -> list[list[int]]:
    """Split a load that fitted only because its sizes were rounded down."""
    loads: list[list[int]] = []
    room: Rational = 0
    for job in members:
        size = rational(instance.jobs[job].size)
        if size > room:
            loads.append([])
            room = rational(machine.capacity)
        loads[-1].append(job)
        room -= size
    return loads


def scale(
    instance: Instance, *, cautious: bool = False, prices: Prices | None = None
) -> ScaledInstance:
    """Turn an instance with at least one job into integers, exactly wherever they can hold it.

    With `cautious` it rounds the other way, so that what fits the problem really fits. Such a
    problem gives no bound. `prices` take the place of 1 for each batch in the term `batches`.
    """
    jobs, machines, objective = instance.jobs, instance.machines, weights_of(instance.objective)
    size, capacity, sizes_rounded = _scale_sizes(instance, cautious)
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
    due, due_origin = _due_times(instance, origin, horizon)

    total_weight = sum(weight.tolist())
    slopes = _slopes(objective, weight_unit)
    steepest = _in_all(slopes, total_weight)
    slope_unit, _ = common_unit(slopes.values(), steepest, _MOST_SLOPE)
    most_ticks = min(
        _MOST_TICKS, NEVER // (4 * max(total_weight, sum(size.tolist()), steepest // slope_unit))
    )
    span = horizon - min([0, *due.values()])
    times = [*lengths.values(), *release, *ready, *edges, *due.values()]
    tick, times_rounded = common_unit(times, span, most_ticks)
    if min(lengths.values()) < tick:
        raise _too_wide("times")
    rounded = _rounded_up if cautious else _rounded_down
    in_ticks = rounded(list(lengths.values()), tick).tolist()
    ticks = {None: CANNOT} | dict(zip(lengths, in_ticks, strict=True))
    families: dict[str | None, int] = {}
    problem = Problem(
        objective=OBJECTIVES.index(next(iter(objective))),
        break_ties=instance.break_ties,
        release=rounded(release, tick),
        size=size,
        duration=np.array([ticks[time] for time in written], np.int64).reshape(len(jobs), -1),
        due=np.array(
            [-(-due[job] // tick) if job in due else NEVER for job in range(len(jobs))],
            np.int64,
        ),
        weight=weight,
        family=np.array([families.setdefault(job.family, len(families)) for job in jobs], np.int64),
        capacity=capacity,
        ready=rounded(ready, tick),
        stops=_periods(stops, tick, cautious),
        closed=_periods(closed, tick, cautious),
    )
    worth = {term: slope * tick for term, slope in slopes.items()}
    if len(objective) == 1 and next(iter(objective)) in PLAIN_OBJECTIVES:
        (value_unit,) = worth.values()
        flow_worth = worth.get("flow_time", 0)
    else:
        worth["late_jobs"] = objective.get("late_jobs", 0) * weight_unit
        worth["batches"] = objective.get("batches", 0)
        extent = steepest * span + worth["late_jobs"] * total_weight
        problem, value_unit = _with_rates(problem, worth, prices, extent, slope_unit * tick)
        flow_worth = worth.get("flow_time", 0) // value_unit * value_unit
    value_origin = objective.get("makespan", 0) * origin - due_origin
    if times_rounded and flow_worth:
        # A release that was rounded down made its job's flow time look longer.
        added = sum(w * (time % tick) for w, time in zip(weight.tolist(), release, strict=True))
        value_origin -= Fraction(added * flow_worth) / tick
    is_rounded = sizes_rounded or times_rounded
    return ScaledInstance(
        instance, problem, origin, tick, weight_unit, is_rounded, value_unit, value_origin
    )


def _due_times(
    instance: Instance, origin: Rational, horizon: Rational
) -> tuple[dict[int, Rational], Rational]:
    """By job, the due times that can matter, and how much earlier they were made.

    Under `max_lateness` they all move until the last is at 0, so that no lateness is negative.
    """
    if not uses_due_times(instance.objective):
        return {}, 0
    jobs = enumerate(instance.jobs)
    due = {index: rational(job.due) - origin for index, job in jobs if job.due is not None}
    if instance.objective != "max_lateness" or not due:
        return {job: time for job, time in due.items() if time < horizon}, 0
    beyond = min(due.values()) + horizon
    last = max(time for time in due.values() if time < beyond)
    return {job: time - last for job, time in due.items() if time < beyond}, last


def _slopes(objective: dict[str, Rational], weight_unit: Rational) -> dict[str, Rational]:
    """Of each term that grows with time, the worth of a unit of time, for one unit of weight."""
    units = {"flow_time": weight_unit, "tardiness": weight_unit, "makespan": 1, "max_lateness": 1}
    return {term: weight * units[term] for term, weight in objective.items() if term in units}


def _in_all(slopes: dict[str, Rational], total_weight: int) -> Rational:
    """What it costs at most to delay every job by a unit of time."""
    weighted = ("flow_time", "tardiness")
    return sum(x * (total_weight if term in weighted else 1) for term, x in slopes.items())


def _with_rates(
    problem: Problem,
    worth: dict[str, Rational],
    prices: Prices | None,
    extent: Rational,
    fallback: Rational,
) -> tuple[Problem, Rational]:
    """The problem with its `Terms`, and the unit of its value.

    `worth` is the true worth of a unit of each term, and `extent` the most that all but the batches
    can add up to. Where no unit measures them all, they are rounded down: if possible to
    `fallback`, which measures those that grow with time.
    """
    each = {price: price * worth["batches"] for row in prices or [[1]] for price in row}
    extent += max(each.values()) * len(problem.size)
    others = [amount for term, amount in worth.items() if term != "batches"]
    unit, rounded = common_unit([*others, *each.values()], extent, NEVER // 4)
    if rounded and (parts := fallback * (NEVER // 4) // extent):
        unit = Fraction(fallback) / parts
    rates = Rates(**{term: amount // unit for term, amount in worth.items() if term != "batches"})
    if len(each) == 1:
        return with_terms(problem, rates._replace(batches=max(each.values()) // unit)), unit
    table = np.array([[each[price] // unit for price in row] for row in prices or ()], np.int64)
    return with_terms(problem, rates._replace(batches=1), table), unit


def _scale_sizes(instance: Instance, cautious: bool) -> tuple[Ints, Ints, bool]:
    sizes = [rational(job.size) for job in instance.jobs]
    # Room beyond the total size is never used, and neither is part of a unit.
    total = sum(sizes)
    capacities = [min(rational(machine.capacity), total) for machine in instance.machines]
    unit, rounded = common_unit(sizes, total, _MOST_UNITS)
    if min(sizes) < unit:
        raise _too_wide("sizes")
    size, capacity = _rounded_down(sizes, unit), _rounded_down(capacities, unit)
    if cautious:
        # A job that all but fills a machine must still fit it.
        fitted = [min(room for room in capacities if room >= each) for each in sizes]
        size = np.minimum(_rounded_up(sizes, unit), _rounded_down(fitted, unit))
    return size, capacity, rounded


def _too_wide(what: str) -> InputError:
    return InputError(
        f"the smallest and the largest of the {what} are too many digits apart",
        "Look for a mistyped number, or round the smallest up",
    )


def _rounded_down(numbers: Sequence[Rational], unit: Rational) -> Ints:
    return np.array([number // unit for number in numbers], np.int64)


def _rounded_up(numbers: Sequence[Rational], unit: Rational) -> Ints:
    return np.array([-(-number // unit) for number in numbers], np.int64)


def _periods(
    by_machine: list[list[tuple[Rational, Rational]]], tick: Rational, grown: bool
) -> Periods:
    """Shrunk to whole ticks, or else grown."""
    if not any(by_machine):
        return no_periods(len(by_machine))
    return make_periods(
        [
            [(a // tick, -(-b // tick)) if grown else (-(-a // tick), b // tick) for a, b in each]
            for each in by_machine
        ]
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
