"""What a run leaves behind: flat tables of visits, cycles and tasks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from scenarios.model import Floats, Program, Scenario
from scenarios.model.availability import daily_test_periods
from scenarios.model.calendars import Period
from scheduling.model.problem import Ints
from simulation.sets import Set
from simulation.view import SolverEffort
from simulation.workload.columns import SetColumns
from simulation.workload.loop import CaseColumns

OUTCOMES = ("done", "failed", "aborted")
DONE, FAILED, ABORTED = range(3)
SINK, SOAK, WASHERS = range(3)  # the positions of the stations, whether or not a scenario has them
FIRST_LATER = 3  # the position of the first of `Scenario.stations`
CASE_OUTCOMES = ("done", "cancelled", "called off")
PERFORMED, CANCELLED, CALLED_OFF = range(3)
NO_BATCH = EVERY_MACHINE = -1


class TaskKind(IntEnum):
    """What a person can do, in order of priority."""

    UNLOAD = 0
    LOAD = 1
    SERVE = 2  # a set at a manual station


class Visits(NamedTuple):
    """One entry each time that a set reached a station, or rejoined its queue after a cycle.

    A time that the run did not reach is infinite.
    """

    set: Ints
    station: Ints
    batch: Ints  # among that station's cycles, or NO_BATCH
    arrival: Floats
    start: Floats
    end: Floats


class CycleColumns(NamedTuple):
    """One entry for each cycle of a batch station, in order of start."""

    washer: Ints  # position in the scenario
    start: Floats
    end: Floats
    units: Ints
    sets: Ints
    outcome: Ints
    water: Floats
    energy: Floats
    cost: Floats
    taken: Floats  # when the policy chose the load, and its sets left the queue
    emptied: Floats  # when the unloading was done


class Requeues(NamedTuple):
    """One entry each time that a set left the queue and was not washed."""

    set: Ints
    cycle: Ints  # or NO_BATCH, if the load never started
    taken: Floats
    returned: Floats


class Tasks(NamedTuple):
    """One entry for each thing that a person did."""

    kind: Ints  # a TaskKind
    station: Ints
    subject: Ints  # the set that was served, or else the machine
    crew: Ints
    start: Floats
    end: Floats


class Stalls(NamedTuple):
    """Periods in which a washer waited for a person."""

    washer: Ints  # EVERY_MACHINE while a decision was put off, as nobody could have loaded
    start: Floats
    end: Floats


class SolverTotals(NamedTuple):
    """What a planning policy's solves took, added up over a run."""

    solves: int = 0
    proven: int = 0
    work: int = 0
    seconds: float = 0.0


class BatchRecords(NamedTuple):
    """What one batch station's machines did."""

    cycles: CycleColumns
    requeues: Requeues
    stalls: Stalls


class Absences(NamedTuple):
    """One entry for each shift from which some of a crew were absent."""

    crew: Ints
    people: Ints
    start: Floats
    end: Floats


class CaseOutcomes(NamedTuple):
    """What became of each case. Its delay is `decided` less `asked`."""

    asked: Floats  # for its trays: as scheduled, or once its room was free
    decided: Floats  # when it began, was cancelled or was called off
    outcome: Ints


@dataclass(frozen=True)
class LoopRecords:
    """What a run of the sterile loop adds. The first seven have an entry for each set."""

    sets: SetColumns  # as they really arrived; all the records number the sets by this table
    tray: Ints  # position in the scenario, or NO_TRAY
    case: Ints  # position in `cases`, or NO_CASE
    back_by: Floats  # infinite if it has none
    stored: Floats  # infinite if it never was
    units: Ints  # with a column for each later station, as has the next
    program: Ints  # position among that station's programs
    cases: CaseColumns
    outcomes: CaseOutcomes
    outages: Mapping[int, tuple[list[Period], ...]]  # of each machine, by later batch station


@dataclass(frozen=True)
class Records:
    """Everything that happened in one run."""

    set_count: int
    visits: Visits  # those of one set at one station are in order of time
    batches: Mapping[int, BatchRecords]  # by station
    tasks: Tasks
    absences: Absences
    solver: SolverTotals
    loop: LoopRecords | None = None
    simulated: bool = True  # a log's own record does not say what anything waited for

    @property
    def washers(self) -> BatchRecords:
        return self.batches[WASHERS]

    @property
    def cycles(self) -> CycleColumns:
        """The washers' cycles."""
        return self.washers.cycles

    @cached_property
    def cycle_of_set(self) -> Ints:
        """For each set, the first cycle that washed it, or NO_BATCH."""
        visits, found = self.visits, np.full(self.set_count, NO_BATCH)
        own = np.flatnonzero((visits.station == WASHERS) & (visits.batch != NO_BATCH))
        washed = own[self.cycles.outcome[visits.batch[own]] == DONE]
        sets, first = np.unique(visits.set[washed], return_index=True)
        found[sets] = visits.batch[washed[first]]
        return found

    def for_each_set(self, of_cycles: Floats, unwashed: float) -> Floats:
        """From a column of `cycles`, the value of the cycle that washed each set."""
        return np.append(of_cycles, unwashed)[self.cycle_of_set]  # NO_BATCH is -1

    @property
    def stored(self) -> Floats:
        """For each set, when it left its last station; infinite if it never did."""
        return self.loop.stored if self.loop else self.for_each_set(self.cycles.emptied, np.inf)

    def renumbered(self, order: Ints) -> "Records":
        """The same records, with the sets that came numbered by their places in `order`."""
        new = np.zeros(self.set_count, np.int64)
        new[order] = np.arange(len(order))
        subject, served = self.tasks.subject.copy(), self.tasks.kind == TaskKind.SERVE
        subject[served] = new[subject[served]]
        return replace(
            self,
            set_count=len(order),
            visits=self.visits._replace(set=new[self.visits.set]),
            tasks=self.tasks._replace(subject=subject),
            batches={
                station: each._replace(requeues=each.requeues._replace(set=new[each.requeues.set]))
                for station, each in self.batches.items()
            },
        )

    def reached(self, station: int) -> Floats:
        """For each set, when it first came to that station or a later one; infinite if never."""
        own, found = self.visits.station >= station, np.full(self.set_count, np.inf)
        np.minimum.at(found, self.visits.set[own], self.visits.arrival[own])
        return found


class Recorder:
    """Collects a run's rows as they happen, and turns them into `Records`."""

    def __init__(self) -> None:
        self._visits: list[float] = []  # row after row, which takes less memory than tuples
        self._tasks: list[float] = []
        self.absences: list[tuple[int, int, float, float]] = []
        self._batches: dict[int, BatchRecorder] = {}
        self._solver = SolverTotals()
        self.visited, self.worked = self._visits.extend, self._tasks.extend  # each takes a row

    def batches_at(self, station: int) -> "BatchRecorder":
        """The recorder of one batch station's cycles."""
        return self._batches.setdefault(station, BatchRecorder())

    def visits_from(self, first: int) -> list[tuple[Any, ...]]:
        """The rows of `Visits` so far, from that one on."""
        width = len(Visits._fields)
        return list(zip(*[iter(self._visits[first * width :])] * width, strict=True))

    def solved(self, effort: SolverEffort) -> None:
        """Add a solve to the totals."""
        solves, proven, work, seconds = self._solver
        self._solver = SolverTotals(
            solves + 1, proven + effort.proven, work + effort.work, seconds + effort.seconds
        )

    def records(self, set_count: int) -> Records:
        """All that has been noted, as arrays."""
        return Records(
            set_count=set_count,
            visits=Visits._make(_columns([self._visits], whole=3, times=3)),
            batches={station: each.records() for station, each in self._batches.items()},
            tasks=Tasks._make(_columns([self._tasks], whole=4, times=2)),
            absences=Absences._make(_columns(self.absences, whole=2, times=2)),
            solver=self._solver,
        )


class BatchRecorder:
    """Collects the rows of one batch station."""

    def __init__(self) -> None:
        self._started: list[tuple[int, float, int, int, Program, float]] = []
        self._ends: list[float] = []
        self._outcomes: list[int] = []
        self._emptied: dict[int, float] = {}
        self._requeues: list[tuple[int, int, float, float]] = []
        self._stalls: list[tuple[int, float, float]] = []

    def started(
        self, washer: int, now: float, units: int, sets: int, program: Program, taken: float
    ) -> int:
        """Note a cycle's start, and return its number."""
        self._started.append((washer, now, units, sets, program, taken))
        self._ends.append(now)
        self._outcomes.append(ABORTED)
        return len(self._ends) - 1

    def ended(self, cycle: int, now: float, outcome: int) -> None:
        """Note a cycle's end."""
        self._ends[cycle], self._outcomes[cycle] = now, outcome

    def outcome(self, cycle: int) -> int:
        """How a cycle ended."""
        return self._outcomes[cycle]

    def started_from(self, first: int) -> list[tuple[float, Program]]:
        """The start and the program of each cycle so far, from that one on."""
        return [(row[1], row[4]) for row in self._started[first:]]

    def emptied(self, cycle: int, now: float) -> None:
        """Note the end of unloading, where that is later than the cycle's end."""
        self._emptied[cycle] = now

    def requeued(self, sets: Sequence[Set], cycle: int, taken: float, now: float) -> None:
        """Note that sets are back in the queue."""
        self._requeues += [(item.number, cycle, taken, now) for item in sets]

    def stalled(self, washer: int, start: float, end: float) -> None:
        """Note a wait for a person, if it took any time."""
        if start < end:
            self._stalls.append((washer, start, end))

    def records(self) -> BatchRecords:
        """All that has been noted, as arrays."""
        return BatchRecords(
            cycles=self._cycles(),
            requeues=Requeues._make(_columns(self._requeues, whole=2, times=2)),
            stalls=Stalls._make(_columns(self._stalls, whole=1, times=2)),
        )

    def _cycles(self) -> CycleColumns:
        washer, start, units, sets, programs, taken = (
            [row[i] for row in self._started] for i in range(6)
        )
        water, energy, cost = (
            np.array([getattr(program, key) for program in programs], np.float64)
            for key in ("water", "energy", "cost")
        )
        starts = np.array(start, np.float64)
        emptied = ends = np.array(self._ends, np.float64)
        if self._emptied:
            emptied = ends.copy()
            emptied[list(self._emptied)] = list(self._emptied.values())
        return CycleColumns(
            washer=np.array(washer, np.int64),
            start=starts,
            end=ends,
            units=np.array(units, np.int64),
            sets=np.array(sets, np.int64),
            outcome=np.array(self._outcomes, np.int64),
            water=water,
            energy=energy,
            cost=cost,
            taken=starts if taken == start else np.array(taken, np.float64),
            emptied=emptied,
        )


def _columns(rows: Sequence[Sequence[float]], whole: int, times: int) -> list[Ints | Floats]:
    """From rows that have so many whole numbers, and then so many times. They may be joined."""
    table = np.fromiter(chain.from_iterable(rows), np.float64).reshape(-1, whole + times).T
    return [*table[:whole].astype(np.int64), *table[whole:]]


class TestColumns(NamedTuple):
    """One entry for each daily test cycle that was run."""

    washer: Ints
    start: Floats
    end: Floats
    water: Floats
    energy: Floats
    cost: Floats


def tests_run(scenario: Scenario, cycles: CycleColumns) -> TestColumns:
    """The daily tests that were run: those followed by a cycle before the washer's next test.

    Their time is always kept free, but they use water and energy only on days of use.
    """
    rows = []
    for position, washer in enumerate(scenario.washers):
        if (test := washer.test_cycle) is None:
            continue
        used = cycles.start[cycles.washer == position]
        until = float(used.max(initial=0)) + 1
        periods = (each for stop in daily_test_periods(washer) for each in stop.between(0, until))
        starts = np.sort([start for start, _ in periods])
        latest = np.unique(np.searchsorted(starts, used, "right")) - 1
        rows += [
            (position, start, start + test.duration, test.water, test.energy, test.cost)
            for start in starts[latest[latest >= 0]].tolist()
        ]
    washers, *rest = np.array(rows, np.float64).reshape(-1, len(TestColumns._fields)).T
    return TestColumns(washers.astype(np.int64), *rest)
