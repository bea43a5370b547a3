"""Longer runs of a department, and the backlog that shows whether its queue is stable."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from analysis.experiments.replication import CancellablePolicy
from analysis.metrics.loop import short_of
from analysis.metrics.run import Run, WorkloadData
from scenarios.model import BatchSpec, Floats, Listed, PolicyEntry, Rates, Scenario
from scenarios.model.calendars import DAY, WEEK
from scheduling.errors import InputError, listed
from simulation.engine import simulate
from simulation.policies.registry import POLICIES, is_simple, make_policy
from simulation.records import CALLED_OFF, LoopRecords, Records
from simulation.workload import Workload, draw_workload
from simulation.workload.loop import NO_CASE

_GROWTH = 1.3  # from the middle third to the last; steady growth from nothing gives 2

SHIFT_MINUTES = 12 * 60  # a run as short as this stands for one working day
_SETS_FOR_A_RULE, _SETS_FOR_A_PLANNER = 20_000, 2_000
_FEWEST_SETS, _MOST_SETS = 200, 200_000
_LONGEST = 3 * 520 * WEEK
_MOST_TYPES = 4  # of tray that a warning names
_PARTS = 9  # of a run, in each of which the shortest queue is noted

# The work of each thing that a run does. A unit takes roughly a microsecond.
_SET, _TASK, _WASHER_DAY, _SEARCH_STEP, _SET_PASSED_OVER = 20, 8, 10, 0.15, 0.08
_QUICK_SOLVE, _SLOW_SOLVE = 80, 3_000
_SET_IN_OWN_POLICY = 1_000  # what the user's code does cannot be counted, so it is taken to be slow


_Line: TypeAlias = tuple[Floats, Floats]  # when each wait began, and when it ended


class Backlog(NamedTuple):
    """How far behind a run is: the fewest sets that wait in its middle and last thirds.

    The thirds are those of the arrivals' span. Only the fewest tell whether a department catches
    up: the most follow the daily rush. In the sterile loop, the lines of all stations count, and
    so do the cases that wait for trays.
    """

    middle: float
    last: float
    sets: float  # that arrived
    one_round: float  # the sets that all washers together take in one cycle each
    span: float  # minutes from the first arrival to the last
    clearing: float  # minutes from the last arrival to the last start; infinite if some never do
    where: str = ""  # in the sterile loop, which line grows and how fast, as a clause

    @property
    def grows(self) -> bool:
        """Whether it grows beyond the sets' square root, which chance reaches near full load."""
        beyond_chance = self.last > max(math.sqrt(self.sets), self.one_round)
        return beyond_chance and self.last > _GROWTH * self.middle


def backlog_of(scenario: Scenario, workload: WorkloadData, records: Records) -> Backlog:
    """Measure a run's backlog."""
    demand, line = _demand_and_waits(workload, records)
    if not len(line[0]):
        return Backlog(0, 0, 0, 0, 0, 0)
    _, middle, last = _fewest_waiting(demand, line, 3)
    machines = [len(scenario.washers)]
    machines += [len(each.machines) for each in scenario.stations if isinstance(each, BatchSpec)]
    loads = [each.cycles.sets for _, each in sorted(records.batches.items())]
    backlog = Backlog(
        middle=middle,
        last=last,
        sets=records.set_count or len(demand),
        one_round=sum(
            count * (float(sets.mean()) if len(sets) else 1)
            for count, sets in zip(machines, loads, strict=False)  # a log has only the washers
        ),
        span=float(np.ptp(demand)),
        clearing=float(line[1].max() - demand.max()),
    )
    if records.loop and last > middle:
        return backlog._replace(where=_growing_line(Run(scenario, workload, records), demand))
    return backlog


def _demand_and_waits(workload: WorkloadData, records: Records) -> tuple[Floats, _Line]:
    """When sets and cases come from outside, and all the waits in the department."""
    if (loop := records.loop) is None:
        arrival = workload.sets.arrival
        return arrival, (arrival, records.for_each_set(records.cycles.start, math.inf))
    demand = np.append(loop.sets.arrival[loop.case == NO_CASE], loop.cases.scheduled)
    (asked, decided), visits = _waiting_cases(loop), records.visits
    return demand, (np.append(visits.arrival, asked), np.append(visits.start, decided))


def _waiting_cases(loop: LoopRecords) -> _Line:
    asked, decided, outcome = loop.outcomes
    return asked[outcome != CALLED_OFF], decided[outcome != CALLED_OFF]


def _growing_line(run: Run, demand: Floats) -> str:
    """The station whose line grows fastest, or else the trays that ever more cases wait for.

    A slow station can hold no more trays than there are, so it shows as a line of cases too.
    """
    visits, loop = run.records.visits, run.records.loop
    assert loop is not None
    fewest = {}
    for position, name in run.stations.items():
        own = visits.station == position
        fewest[name] = _fewest_waiting(demand, (visits.arrival[own], visits.start[own]), 3)
    growth = {name: last - middle for name, (_, middle, last) in fewest.items()}
    station, span = max(growth, key=growth.__getitem__), float(np.ptp(demand))
    _, middle, last = _fewest_waiting(demand, _waiting_cases(loop), 3)
    if growth[station] >= last - middle:
        return f"the queue at {station} {_grows_by(growth[station], span, 'sets')}"
    held = short_of(run).sum(axis=0)
    scarce = [t.name for t, n in zip(run.scenario.trays, held, strict=True) if 2 * n > held.max()]
    station = max(fewest, key=lambda name: fewest[name][-1])
    why = (
        f"and the queue at {station} never empties"
        if fewest[station][-1]
        else "since the stock is too small"
    )
    line = f"the line of cases that wait for {listed(scarce, _MOST_TYPES)} trays"
    return f"{line} {_grows_by(last - middle, span, 'cases')}, {why}"


def _fewest_waiting(demand: Floats, line: _Line, parts: int) -> list[int]:
    """The fewest that wait at any time in each of some equal parts of the demand's span."""
    if not len(demand):
        return [0] * parts
    (arrival, start), fewest = np.sort(line), []
    for since, until in pairwise(np.linspace(demand.min(), demand.max(), parts + 1)):
        times = np.append(start[(start > since) & (start <= until)], since)
        waiting = np.searchsorted(arrival, times, "right") - np.searchsorted(start, times, "right")
        fewest.append(int(waiting.min()))
    return fewest


class LongRun(NamedTuple):
    """A task of the overload check: one policy in a lengthened scenario."""

    scenario: Scenario
    policy: PolicyEntry
    replication: int


class RunEffort(NamedTuple):
    """A run's computing time, estimated from its records to be the same on every machine."""

    steady: float  # in proportion to the run's length
    queueing: float  # of going through the queue, so quadratic in the length if the queue grows


class LongRunResult(NamedTuple):
    """How the queue behaved in one longer run, and what the run cost."""

    backlog: Backlog
    fewest: list[int]  # waiting sets in each part of the run but the first, which starts empty
    work: RunEffort

    def rises(self, standard_errors: float) -> bool:
        """Whether the queue grows, by so much more than it varies from one part to the next."""
        steps = np.diff(self.fewest)
        error = steps.std(ddof=1) / math.sqrt(len(steps))
        return self.backlog.grows and bool(steps.mean() > standard_errors * error)

    @property
    def recovers(self) -> bool:
        """Whether the queue is back at its shortest in the last third."""
        third = _PARTS // 3
        return min(self.fewest[-third:]) <= min(self.fewest[:-third]) + self.backlog.one_round

    @property
    def always_recovers(self) -> bool:
        """Whether the queue is back at its shortest in every part."""
        return max(self.fewest) <= min(self.fewest) + self.backlog.one_round


def can_be_lengthened(scenario: Scenario) -> bool:
    """Whether every stream goes on for as long as the run does."""
    return not any(isinstance(s.source, Listed) or s.count is not None for s in scenario.streams)


def period(scenario: Scenario) -> int:
    """After how many minutes its calendars repeat: 0 if it has none."""
    calendars = [machine.hours for machine in scenario.machines]
    for stream in scenario.streams:
        calendars.append(stream.hours)
        if isinstance(stream.source, Rates):
            calendars += [hours for hours, _ in stream.source.per_hour]
    calendars += [crew.hours for crew in scenario.staff.crews] if scenario.staff else []
    repeats = [stop.every for each in scenario.machines for stop in each.stops if stop.every]
    repeats += [DAY for each in scenario.machines if each.test_cycle]
    repeats += [DAY for each in scenario.streams if each.rounds]
    if all(hours.always for hours in calendars) and not repeats:
        return 0
    daily = all(hours.from_weekday(1) == hours for hours in calendars)
    return DAY if daily and max(repeats, default=0) <= DAY else WEEK


def longer_lengths(scenario: Scenario, policy: PolicyEntry, sets_in_a_run: float) -> list[int]:
    """Run lengths that about double up to the full one, which settles any doubt.

    There are none if its own runs are long enough to judge by, or cannot be made longer.
    """
    if not can_be_lengthened(scenario):
        return []
    repeats = period(scenario) or 1
    per_minute = sets_in_a_run / max(scenario.run_length, repeats)

    def whole(minutes: float) -> int:
        return 3 * repeats * math.ceil(minutes / (3 * repeats))

    wanted = _SETS_FOR_A_RULE if is_simple(policy) else _SETS_FOR_A_PLANNER
    full = whole(min(wanted / per_minute, _LONGEST))
    if full <= scenario.run_length or full * per_minute > _MOST_SETS:
        return []
    # In a run of a few outages' length, one outage looks like growth without end.
    shortest = max(scenario.run_length, _FEWEST_SETS / per_minute, _PARTS * _outage(scenario))
    halved = {whole(full / 2**times) for times in range(full.bit_length())}
    return sorted({full, *(length for length in halved if length > shortest)})


def _outage(scenario: Scenario) -> float:
    """The minutes of the longest planned stop or mean repair."""
    stops = [stop.end - stop.start for each in scenario.machines for stop in each.stops]
    repairs = [each.breakdowns.repair.mean for each in scenario.machines if each.breakdowns]
    return max(stops + repairs, default=0)


def lengthened(scenario: Scenario, length: int) -> Scenario:
    """The scenario with this run length and no name or policies, so that equal ones run once."""
    return replace(scenario, name="", run_length=length, replications=1, policies=())


def simulate_long_run(run: LongRun) -> LongRunResult | None:
    """Simulate a longer run and measure its queue.

    It gives None for a fault that only this further run meets, which must not end the experiment.
    """
    scenario, entry, replication = run
    try:
        workload = replace(draw_workload(scenario, replication), cutoff=scenario.run_length)
        records = simulate(
            scenario, workload, CancellablePolicy(make_policy(entry, scenario)), entry.label
        )
    except InputError:
        return None
    arrival = (records.loop or workload).sets.arrival
    return LongRunResult(
        backlog_of(scenario, workload, records),
        _fewest_waiting(*_demand_and_waits(workload, records), _PARTS)[1:],
        effort_of(scenario, entry, arrival, records),
    )


def effort_of(
    scenario: Scenario, entry: PolicyEntry, arrival: Floats, records: Records
) -> RunEffort:
    """Estimate what a finished run cost."""
    cycles, solver = records.cycles, records.solver
    waiting = np.searchsorted(np.sort(arrival), cycles.start, "right") - np.cumsum(cycles.sets)
    is_quick = entry.name == "rolling" and entry.settings.get("method", "auto") == "auto"
    days = float(np.ptp(arrival)) / DAY if len(arrival) and period(scenario) else 0
    steady = (
        (len(records.visits.set) if records.loop else len(arrival))
        * (_SET if entry.name in POLICIES else _SET_IN_OWN_POLICY)
        + len(records.tasks.kind) * _TASK
        + days * len(scenario.machines) * _WASHER_DAY
        + solver.solves * (_QUICK_SOLVE if is_quick else _SLOW_SOLVE)
        + solver.work * _SEARCH_STEP
    )
    return RunEffort(steady, float(waiting.clip(0).sum()) * _SET_PASSED_OVER)


def excess_load(scenario: Scenario) -> str:
    """In words, that no policy could keep up with a long run's work; or else nothing."""
    if any(each.cases and each.cases.cancel_after < math.inf for each in scenario.streams):
        return ""  # a cancelled case brings no work
    try:
        workload = draw_workload(scenario, 1)
    except InputError:
        return ""
    load = _least_load(scenario, workload)
    if load > 1 + 3 / math.sqrt(len(workload.sets.arrival) + 1):
        return f"{load:.2f} times as much arrives as the washers could take with full loads"
    return ""


def growth_in_words(backlog: Backlog) -> str:
    """How fast the queue grows, as a clause."""
    growth = backlog.last - backlog.middle
    return backlog.where or f"the queue {_grows_by(growth, backlog.span, 'sets')}"


def _grows_by(in_a_third: float, span: float, things: str) -> str:
    a_day = in_a_third / (span / 3) * DAY
    return f"grows by about {a_day:,.{0 if a_day >= 10 else 1}f} {things} a day"


def _least_load(scenario: Scenario, workload: Workload) -> float:
    """Work over time, if each set shared a full load on its best washer and nothing failed."""
    sets, length = workload.sets, scenario.run_length
    least = np.full(len(sets.arrival), math.inf)
    available = 0.0
    for washer in scenario.washers:
        means = [
            washer.programs[name].duration.mean if name in washer.programs else math.inf
            for name in scenario.programs
        ]
        minutes = np.where(np.isnan(sets.duration), np.array(means)[sets.program], sets.duration)
        share = sets.units / float(washer.capacity * workload.units_per_din)
        least = np.minimum(least, minutes * share)
        # A cycle may start just before each closing.
        closings = 0 if washer.hours.always else len(washer.hours.periods) * length / WEEK
        overrun = closings * minutes[np.isfinite(minutes)].max(initial=0)
        available += min(length, float(washer.hours.open_minutes(0, length)) + overrun)
    return float(least.sum() / available)
