"""Solve a segment of a run as if it had the washers to itself, and carry the plan out.

A job lasts from the beginning of its loading to the end of its unloading. Instances count the
clock's ticks, since whole numbers are scaled far more quickly than fractions of minutes. Only a run
of decades, whose ticks are too many, counts minutes.
"""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from scenarios.model import Scenario, Washer, has_price
from scenarios.model.availability import blocked_periods
from scenarios.model.calendars import DAY, Period
from scheduling.budget import Budget
from scheduling.model.exact_numbers import Rational, rational
from scheduling.model.instance import LARGEST_NUMBER, Instance, Job, Machine
from scheduling.model.problem import Plan
from scheduling.model.scaling import Prices, ScaledInstance, scale
from scheduling.objectives import weights_of
from simulation.clock import TICKS_PER_MINUTE, ticks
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
_COUNTS = ("late_jobs", "batches")  # the terms that are not times

_exact_weight = lru_cache(1000)(rational)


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
        due = workload.sets.due
        far = max(workload.cutoff, float(due[np.isfinite(due)].max(initial=0)))
        self._per_minute = TICKS_PER_MINUTE if 2 * ticks(far) < LARGEST_NUMBER else 1
        self._terms = weights_of(scenario.batch_objective)
        self.is_priced = has_price(scenario.batch_objective)
        # The bound of a segment that says nothing.
        self.no_bound = -math.inf if "max_lateness" in self._terms else 0.0
        self.reference_end = reference.for_each_set(reference.cycles.emptied, math.inf)

    def solve(
        self, numbers: range, assumed: Assumptions, effort: float = 1
    ) -> tuple[list[PlannedBatch], float]:
        """A segment's batches, and a bound on its maximum or on its total cost.

        Where cycles have a price, that bounds the run only if `is_whole`. Otherwise see `bound`.
        """
        if NO_BATCH in self._guide.cycle_of_set[numbers]:
            # Its waits end at the cutoff, which no plan that washes all would bound.
            return [], self.no_bound
        instance, prices = self._instance(numbers, assumed), self._prices(numbers, floored=False)
        scaled = scale(instance, prices=prices)
        plan = self._search(scaled, numbers, effort)
        batches = [
            PlannedBatch(
                int(machine), self._minutes(start), self._minutes(end), [int(job) for job in jobs]
            )
            for machine, start, end, jobs in scaled.true_batches(plan)
        ]
        if prices:  # a cycle is charged to the first of its longest sets
            for washer, _, _, members in batches:
                members.sort(key=lambda number: prices[number - numbers.start][washer])
        return batches, self._true_bound(scaled, plan.bound, numbers, assumed)

    def is_whole(self, numbers: range) -> bool:
        """Whether no cycle of these sets can hold another set, or fall within the warm-up."""
        return len(numbers) == len(self.sets) and self.sets[0].arrival >= self._scenario.warmup

    def bound(self, numbers: range, assumed: Assumptions, effort: float = 1) -> float:
        """A bound on a segment's cost. The bounds of a run's segments add up to a valid one.

        A cycle may hold sets of two segments, and must be paid for once. So a segment pays only for
        those that start before the next one's first arrival. From then on, it has a second copy
        of each washer, whose cycles are free. With an effort of 0 there is no search.
        """
        from scheduling.bounds import lower_bound

        if not self.is_priced:
            return self.solve(numbers, assumed, effort)[1]
        first = next((n for n in numbers if self.sets[n].arrival >= self._scenario.warmup), None)
        if first is None or NO_BATCH in self._guide.cycle_of_set[numbers]:
            return 0
        numbers = range(first, numbers.stop)
        instance, prices = self._instance(numbers, assumed), self._prices(numbers, floored=True)
        assert prices is not None
        if numbers.stop < len(self.sets):
            instance = _with_copies(instance, self._exact(self.sets[numbers.stop].arrival))
            prices = [[*row, *[0] * len(row)] for row in prices]
        scaled = scale(instance, prices=prices)
        found = (
            self._search(scaled, numbers, effort).bound if effort else lower_bound(scaled.problem)
        )
        return self._true_bound(scaled, found, numbers, assumed)

    def _search(self, scaled: ScaledInstance, numbers: range, effort: float) -> Plan:
        """It starts from the reference run's cycles."""
        from scheduling import auto
        from scheduling.timing import lay_out

        cycles = self._guide.cycle_of_set[numbers]
        problem = scaled.problem._replace(break_ties="flow_time" not in self._terms)
        members: dict[int, list[int]] = {cycle: [] for cycle in np.unique(cycles).tolist()}
        for job, cycle in enumerate(cycles.tolist()):
            members[cycle].append(job)
        sequences: list[list[list[int]]] = [[] for _ in problem.ready]
        for cycle, jobs in members.items():
            sequences[self._guide.cycles.washer[cycle]].append(jobs)
        budget = Budget(work=min(_MOST_WORK, int(effort * self._work * len(numbers)) or 1))
        return auto.solve_value_first(problem, budget, lay_out(problem, sequences, 0, 0))

    def _terms_of(self, numbers: range) -> dict[str, Rational]:
        """A segment's terms. A sum's makespan is the last one's, and `batches` has the prices."""
        terms = {term: x for term, x in self._terms.items() if term != "cost"}
        if self._scenario.batch_objective != "makespan" and numbers.stop < len(self.sets):
            terms.pop("makespan", None)
        return terms | ({"batches": 1} if self.is_priced else {})

    def _true_bound(
        self, scaled: ScaledInstance, bound: int, numbers: range, assumed: Assumptions
    ) -> float:
        """The real objective counts from arrivals, and not the unloading. Due times have moved."""
        terms = self._terms_of(numbers)
        has_due = any(job.due is not None for job in scaled.instance.jobs)
        if not terms or ("max_lateness" in terms and not has_due):
            return self.no_bound
        before_release = math.fsum(
            self._weight(item) * (assumed.releases[item.number] - item.arrival - assumed.unloading)
            for item in self.sets[numbers.start : numbers.stop]
        )
        left_out = (
            terms.get("flow_time", 0) * before_release
            - terms.get("makespan", 0) * assumed.unloading
        )
        return max(self._minutes(scaled.true_bound(bound)) + left_out, self.no_bound)

    def _prices(self, numbers: range, *, floored: bool) -> Prices | None:
        """By set and washer, the price of a cycle whose longest set it is.

        With `floored`, the least price of any cycle that holds the set.
        """
        if not self.is_priced:
            return None
        scenario, sets = self._scenario, self.sets[numbers.start : numbers.stop]
        any_is_longest = not np.isnan(self._workload.sets.duration).all()

        def price(washer: Washer, name: str) -> Rational:
            own = washer.programs.get(name)
            charged = [
                each
                for each in washer.programs.values()
                if each is own or (floored and own and each.family == own.family)
                if own and (any_is_longest or each.duration.mean >= own.duration.mean)
            ]
            money = rational(min(map(scenario.prices.of_cycle, charged), default=0))
            each_cycle: Rational = (
                self._terms.get("batches", 0) + self._terms.get("cost", 0) * money
            )
            return each_cycle

        rows = {
            name: [price(each, name) for each in scenario.washers] for name in scenario.programs
        }
        return [rows[item.program] for item in sets]

    def _instance(self, numbers: range, assumed: Assumptions) -> Instance:
        # Further off, the washers count as always available, which only relaxes the problem.
        window = (self.sets[numbers[0]].arrival, float(self.reference_end[numbers].max()) + DAY / 4)
        machines = [self._machine(each, window, assumed) for each in range(len(assumed.hours))]
        jobs = [self._job(self.sets[number], assumed) for number in numbers]
        terms = self._terms_of(numbers) or {"flow_time": 1}
        objective = {
            term: x * (self._per_minute if term in _COUNTS else 1) for term, x in terms.items()
        }
        return Instance(machines=machines, jobs=jobs, objective=objective)

    def _machine(self, position: int, window: Period, assumed: Assumptions) -> Machine:
        washer, outages = self._scenario.washers[position], self._workload.outages[position]
        stops = [period for stop in blocked_periods(washer) for period in stop.between(*window)]
        stops += [(a, b) for a, b in outages if b > window[0] and a < window[1]]
        return Machine(
            id=str(position),
            capacity=int(washer.capacity * self._workload.units_per_din),
            stops=self._on_the_clock([(start + assumed.unloading, end) for start, end in stops]),
            closed=self._on_the_clock(assumed.hours[position].closed_between(*window)),
        )

    def _job(self, item: Set, assumed: Assumptions) -> Job:
        handling = self._exact(assumed.loading) + self._exact(assumed.unloading)
        # A maximum has no weights by which to leave the warm-up out.
        is_early = "max_lateness" in self._terms and item.arrival < self._scenario.warmup
        return Job(
            id=str(item.number),
            release=self._exact(assumed.releases[item.number]),
            size=item.units,
            duration={
                str(position): self._exact(item.duration or programs[item.program]) + handling
                for position, programs in enumerate(assumed.durations)
                if item.program in programs
            },
            due=None
            if math.isinf(item.due) or is_early
            else self._exact(item.due) + self._exact(assumed.unloading),
            weight=_exact_weight(self._weight(item)),
            family=item.family,
        )

    def _weight(self, item: Set) -> float:
        return item.weight if item.arrival >= self._scenario.warmup else 0

    def _exact(self, minutes: float) -> Rational:
        if self._per_minute == 1:
            return Fraction(ticks(minutes), TICKS_PER_MINUTE)
        return min(ticks(minutes), LARGEST_NUMBER)  # a stop may end far beyond the run

    def _minutes(self, time: Rational) -> float:
        return float(time / self._per_minute)

    def _on_the_clock(self, periods: list[Period]) -> list[tuple[Rational, Rational]]:
        exact = [(self._exact(a), self._exact(b)) for a, b in periods]
        return [(a, b) for a, b in exact if a < b]


def _with_copies(instance: Instance, ready: Rational) -> Instance:
    """The instance with a second copy of each machine, which is ready at that time."""
    copies = [replace(each, id=f"{each.id} again", ready=ready) for each in instance.machines]
    jobs = []
    for job in instance.jobs:
        assert isinstance(job.duration, dict)
        again = {f"{name} again": time for name, time in job.duration.items()}
        jobs.append(replace(job, duration=job.duration | again))
    return replace(instance, machines=[*instance.machines, *copies], jobs=jobs)
