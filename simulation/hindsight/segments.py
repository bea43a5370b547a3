"""Solve a segment of a run as if it had the washers to itself, and carry the plan out.

A job lasts from the beginning of its loading to the end of its unloading.
"""

import math
from collections import deque
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple, assert_never

import numpy as np

from scenarios.model import Scenario
from scenarios.model.availability import blocked_periods
from scenarios.model.calendars import DAY, Period
from scheduling.budget import Budget
from scheduling.model.instance import Instance, Job, Machine
from scheduling.model.scaling import scale
from simulation.clock import TICKS_PER_MINUTE, snap, ticks
from simulation.hindsight.assumptions import Assumptions
from simulation.records import NO_BATCH, Records
from simulation.sets import Set, sets_of
from simulation.view import Decision, Load, View
from simulation.workload import Workload


class PlannedBatch(NamedTuple):
    """One cycle of a plan made in hindsight."""

    washer: int
    start: float
    end: float
    numbers: list[int]


class PlanFollower:
    """A policy that starts each washer's planned loads in order, and a failed one again."""

    def __init__(self, plan: Sequence[PlannedBatch]) -> None:
        self._planned: dict[int, deque[PlannedBatch]] = {}
        for batch in plan:
            self._planned.setdefault(batch.washer, deque()).append(batch)
        self._last: dict[int, PlannedBatch] = {}

    def decide(self, view: View) -> Decision:
        loads, times = [], []
        for washer in view.free:
            planned = self._planned.get(washer.position, deque())
            last = self._last.pop(washer.position, None)
            if last and view.arrived[last.numbers[0]] in view.queue:
                planned.appendleft(last)
            if planned and planned[0].start > view.now:
                times.append(planned[0].start)
            elif planned:
                sets = [view.arrived[number] for number in planned[0].numbers]
                if all(item in view.queue and washer.can_take(item, view.now) for item in sets):
                    loads.append(Load(washer, sets))
                    self._last[washer.position] = planned.popleft()
        return Decision(loads, min(times, default=None))


_MOST_WORK = 200_000_000


class SegmentSolver:
    """Plans and bounds a range of a run's sets, as an offline scheduling problem."""

    def __init__(
        self, scenario: Scenario, workload: Workload, reference: Records, work: int
    ) -> None:
        """The search starts from `reference`, and may do `work` for each set."""
        self._scenario, self._workload, self._guide, self._work = (
            scenario,
            workload,
            reference,
            work,
        )
        self.sets = sets_of(scenario, workload)[0]
        self.reference_end = reference.for_each_set(reference.cycles.emptied, math.inf)

    def solve(
        self, numbers: range, assumed: Assumptions, effort: float = 1
    ) -> tuple[list[PlannedBatch], float]:
        """A segment's batches, and a bound on its makespan or on its total cost."""
        from scheduling import auto
        from scheduling.timing import lay_out

        cycles = self._guide.cycle_of_set[numbers]
        if NO_BATCH in cycles:
            return [], 0  # its waits end at the cutoff, which no plan that washes all would bound
        scaled = scale(self._instance(numbers, assumed))
        problem = scaled.problem._replace(break_ties=self._scenario.batch_objective != "flow_time")
        members: dict[int, list[int]] = {cycle: [] for cycle in np.unique(cycles).tolist()}
        for job, cycle in enumerate(cycles.tolist()):
            members[cycle].append(job)
        sequences: list[list[list[int]]] = [[] for _ in assumed.durations]
        for cycle, jobs in members.items():
            sequences[self._guide.cycles.washer[cycle]].append(jobs)
        budget = Budget(work=min(_MOST_WORK, int(effort * self._work * len(numbers)) or 1))
        plan = auto.solve(problem, budget, lay_out(problem, sequences, 0, 0))
        batches = [
            PlannedBatch(int(machine), snap(float(start)), float(end), [int(job) for job in jobs])
            for machine, start, end, jobs in scaled.true_batches(plan)
        ]
        bound = float(scaled.true_bound(int(plan.bound))) + self._left_out(numbers, assumed)
        return batches, max(bound, 0)

    def _left_out(self, numbers: range, assumed: Assumptions) -> float:
        """The real objective less the jobs': it counts from arrivals, and not the unloading."""
        match self._scenario.batch_objective:
            case "makespan":
                return -assumed.unloading
            case "tardiness":
                return 0  # the due times have been moved
            case "flow_time":
                return math.fsum(
                    self._weight(item)
                    * (assumed.releases[item.number] - item.arrival - assumed.unloading)
                    for item in self.sets[numbers.start : numbers.stop]
                )
        assert_never(self._scenario.batch_objective)

    def _instance(self, numbers: range, assumed: Assumptions) -> Instance:
        # Further off, the washers count as always available, which only relaxes the problem.
        window = (self.sets[numbers[0]].arrival, float(self.reference_end[numbers].max()) + DAY / 4)
        machines = [self._machine(each, window, assumed) for each in range(len(assumed.hours))]
        jobs = [self._job(self.sets[number], assumed) for number in numbers]
        return Instance(machines=machines, jobs=jobs, objective=self._scenario.batch_objective)

    def _machine(self, position: int, window: Period, assumed: Assumptions) -> Machine:
        washer, outages = self._scenario.washers[position], self._workload.outages[position]
        stops = [period for stop in blocked_periods(washer) for period in stop.between(*window)]
        stops += [(a, b) for a, b in outages if b > window[0] and a < window[1]]
        return Machine(
            id=str(position),
            capacity=int(washer.capacity * self._workload.units_per_din),
            stops=_on_the_clock([(start + assumed.unloading, end) for start, end in stops]),
            closed=_on_the_clock(assumed.hours[position].closed_between(*window)),
        )

    def _job(self, item: Set, assumed: Assumptions) -> Job:
        handling = _exact(assumed.loading) + _exact(assumed.unloading)
        return Job(
            id=str(item.number),
            release=_exact(assumed.releases[item.number]),
            size=item.units,
            duration={
                str(position): _exact(item.duration or programs[item.program]) + handling
                for position, programs in enumerate(assumed.durations)
                if item.program in programs
            },
            due=None if math.isinf(item.due) else _exact(item.due) + _exact(assumed.unloading),
            weight=self._weight(item),
            family=item.family,
        )

    def _weight(self, item: Set) -> float:
        return item.weight if item.arrival >= self._scenario.warmup else 0


def _exact(minutes: float) -> Fraction:
    return Fraction(ticks(minutes), TICKS_PER_MINUTE)


def _on_the_clock(periods: list[Period]) -> list[tuple[Fraction, Fraction]]:
    return [(_exact(a), _exact(b)) for a, b in periods if ticks(a) < ticks(b)]
