"""One policy's run of one replication, and the quantities that several metrics share."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from scenarios.model import WASHERS_TASK, BatchSpec, Floats, ManualSpec, Scenario
from scenarios.model.availability import as_washers
from scenarios.model.calendars import DAY, Period, merged
from scheduling.model.problem import Ints
from simulation.records import (
    FIRST_LATER,
    NO_BATCH,
    SINK,
    SOAK,
    WASHERS,
    Records,
    TestColumns,
    tests_run,
)
from simulation.workload import Workload
from simulation.workload.columns import SetColumns, due_times
from simulation.workload.loop import NO_CASE

Result = TypeVar("Result")
_ROUNDING = 1e-8  # minutes, and less than a tick


class WorkloadData(Protocol):
    """The part of a workload that the metrics need, which a stored trace has too."""

    @property
    def sets(self) -> SetColumns: ...

    @property
    def units_per_din(self) -> int: ...

    @property
    def outages(self) -> tuple[list[Period], ...]: ...

    @property
    def cutoff(self) -> float: ...


def station_names(scenario: Scenario) -> dict[int, str]:
    """The names of a department's stations, in order, by their positions in the records."""
    names = {}
    if scenario.staff and scenario.staff.preclean is not None:
        names[SINK] = "sink"
    if any(stream.min_soak for stream in scenario.streams):
        names[SOAK] = "soak"
    names[WASHERS] = WASHERS_TASK
    return names | dict(enumerate((each.name for each in scenario.stations), FIRST_LATER))


class _StationWorkload(NamedTuple):
    """A workload with the sizes, programs and outages of a later batch station."""

    sets: SetColumns
    units_per_din: int
    outages: tuple[list[Period], ...]
    cutoff: float


class Run:
    """One policy's run of one replication, with the quantities that metrics are computed from.

    Arrays of sets and cycles leave out those of the warm-up, unless they say otherwise.
    """

    def __init__(
        self,
        scenario: Scenario,
        workload: WorkloadData,
        records: Records,
        bound: float = math.nan,
        stream: int | None = None,
    ) -> None:
        """Given a `stream`, by position, only its sets count."""
        if records.loop and isinstance(workload, Workload):
            workload = replace(workload, sets=records.loop.sets)  # as they really arrived
        self.scenario, self.workload, self.records = scenario, workload, records
        self.bound = bound  # on the objective, for a run in hindsight
        self._cache: dict[object, Any] = {}
        self.cycles, self.solver = records.cycles, records.solver
        self.counted_cycles = self.cycles.start >= scenario.warmup

        counted = workload.sets.arrival >= scenario.warmup
        if stream is not None:
            counted &= workload.sets.stream == stream
        self.counted = counted  # for every set
        self.arrival, self.weight = workload.sets.arrival[counted], workload.sets.weight[counted]
        self.unwashed: NDArray[np.bool_] = records.cycle_of_set[counted] == NO_BATCH
        start = records.for_each_set(self.cycles.start, unwashed=workload.cutoff)[counted]
        self.end = records.for_each_set(self.cycles.end, unwashed=workload.cutoff)[counted]
        self.wait: Floats = start - self.arrival
        self.flow_time: Floats = self.end - self.arrival
        self.due: Floats = due_times(scenario, workload.sets)[counted]
        self.tardiness: Floats = np.maximum(self.end - self.due, 0)
        self.journey: Floats = workload.sets.journey[counted]

        self.makespan = float(self.cycles.end.max(initial=0))
        paid_until = planned = scenario.run_length
        if math.isinf(planned):
            planned, paid_until = 0, (self._last_demand() // DAY + 1) * DAY
        self.window = (scenario.warmup, max(scenario.warmup, planned, self.makespan))
        # Wages and daily costs run for this period, which no policy can lengthen.
        self.paid = (scenario.warmup, max(scenario.warmup, float(paid_until)))
        self.days_begun = math.ceil((self.paid[1] - scenario.warmup) / DAY)

    def _last_demand(self) -> float:
        """When the last set arrives, or the last case is scheduled. No policy can move it."""
        times, loop = self.workload.sets.arrival, self.records.loop
        if loop:
            times = np.append(times[loop.case == NO_CASE], loop.cases.scheduled)
        return float(times.max(initial=0))

    def once(self, compute: Callable[["Run"], Result]) -> Result:
        """Compute and cache a quantity that several metrics share."""
        if compute not in self._cache:
            self._cache[compute] = compute(self)
        result: Result = self._cache[compute]
        return result

    @property
    def reaches_store(self) -> bool:
        """Whether it says when sets were stored. A log's record ends at the washers."""
        return self.records.loop is not None or not self.scenario.stations

    @cached_property
    def loop_window(self) -> Period:
        """The window, prolonged until the last set leaves a station."""
        if self.records.loop is None:
            return self.window
        ends = np.append(self.records.visits.end, self.records.stored)
        return self.window[0], float(ends[np.isfinite(ends)].max(initial=self.window[1]))

    @cached_property
    def stations(self) -> dict[int, str]:
        """The names of the department's stations, by their positions in the records."""
        return station_names(self.scenario)

    @cached_property
    def places(self) -> dict[int, int | None]:
        """The manual stations by position, each with its places, or None for no limit."""
        staff = self.scenario.staff
        return ({SINK: staff.sinks} if staff and SINK in self.stations else {}) | {
            position: station.places
            for position, station in enumerate(self.scenario.stations, FIRST_LATER)
            if isinstance(station, ManualSpec)
        }

    @property
    def batch_stations(self) -> dict[int, "Run"]:
        """By position, a run whose washers are that station's machines. The washers' is this."""
        return {WASHERS: self, **self._later_batch_stations}

    @cached_property
    def _later_batch_stations(self) -> dict[int, "Run"]:
        return {
            position: self._seen_from(position, station)
            for position, station in enumerate(self.scenario.stations, FIRST_LATER)
            if isinstance(station, BatchSpec) and self.records.loop
        }

    def _seen_from(self, position: int, station: BatchSpec) -> "Run":
        records, drawn, loop = self.records, self.workload, self.records.loop
        assert loop is not None
        sets = drawn.sets._replace(
            units=loop.units[:, position - FIRST_LATER],
            program=loop.program[:, position - FIRST_LATER],
            duration=np.full(records.set_count, np.nan),
        )
        renumbered = np.where(np.arange(max(self.stations) + 1) == position, WASHERS, FIRST_LATER)
        visits = records.visits._replace(station=renumbered[records.visits.station])
        tasks = records.tasks._replace(station=renumbered[records.tasks.station])
        batches = {WASHERS: records.batches[position]}
        run = Run(
            as_washers(self.scenario, station),
            _StationWorkload(sets, drawn.units_per_din, loop.outages[position], drawn.cutoff),
            replace(records, visits=visits, tasks=tasks, batches=batches, loop=None),
        )
        run.window, run.paid, run.days_begun = self.loop_window, self.paid, self.days_begun
        return run

    @property
    def utilisation(self) -> float:
        """The washers' running time within open hours, over their open time."""
        open_time = float(self.open_time.sum())
        return min(float(self.open_running_time.sum()) / open_time, 1.0) if open_time else math.nan

    @cached_property
    def capacity(self) -> Floats:
        """Each washer's capacity, in the units of `cycles.units`."""
        per_din = self.workload.units_per_din
        return np.array([float(washer.capacity * per_din) for washer in self.scenario.washers])

    @cached_property
    def open_time(self) -> Floats:
        """Each washer's open minutes within the window."""
        return np.array([each.hours.open_minutes(*self.window) for each in self.scenario.washers])

    @cached_property
    def running_time(self) -> Floats:
        """Every cycle's minutes within the window."""
        return np.clip(self.cycles.end, *self.window) - np.clip(self.cycles.start, *self.window)

    @cached_property
    def open_running_time(self) -> Floats:
        """The part of `running_time` within its washer's hours."""
        minutes = self.running_time.copy()
        for position, washer in enumerate(self.scenario.washers):
            if not washer.hours.always:
                own = self.cycles.washer == position
                minutes[own] = washer.hours.open_minutes(
                    np.clip(self.cycles.start[own], *self.window),
                    np.clip(self.cycles.end[own], *self.window),
                )
        return minutes

    @property
    def overtime(self) -> Floats:
        """Every cycle's minutes outside its washer's hours."""
        closed = self.running_time - self.open_running_time
        return np.where(closed > _ROUNDING, closed, 0)

    @property
    def downtime(self) -> Floats:
        """Each washer's minutes broken down within the window."""
        since, until = self.window
        return np.array(
            [
                sum(max(0.0, min(end, until) - max(start, since)) for start, end in merged(outages))
                for outages in self.workload.outages
            ],
            np.float64,
        )

    @cached_property
    def tests(self) -> TestColumns:
        """The test cycles after the warm-up."""
        tests = tests_run(self.scenario, self.cycles)
        return TestColumns._make(column[tests.start >= self.scenario.warmup] for column in tests)

    @property
    def max_soak(self) -> Floats:
        """Each set's longest allowed soak."""
        limits = np.array([stream.max_soak for stream in self.scenario.streams], np.float64)
        return limits[self.workload.sets.stream[self.counted]]

    @property
    def over_soak(self) -> NDArray[np.bool_]:
        """For each set, whether it soaked for longer than allowed."""
        return np.asarray(self.journey + self.wait > self.max_soak + _ROUNDING)

    @property
    def daily_finishes(self) -> Floats:
        """For each day with arrivals, when the last of them is washed, from that day's 00:00."""
        if not len(self.arrival):
            return self.arrival
        first: Ints
        days, first = np.unique(self.arrival // DAY, return_index=True)
        return np.maximum.reduceat(self.end, first) - days * DAY
