"""A set of instruments, as the department and its policies see it."""

import math
from collections.abc import Iterable
from itertools import repeat
from typing import NamedTuple

import numpy as np

from scenarios.model import NextClockTime, Scenario
from scheduling.model.problem import Ints
from simulation.clock import snap, snap_all
from simulation.workload import Workload
from simulation.workload.attributes import next_clock_time
from simulation.workload.columns import SetColumns, due_times, joined, soak_due_times

NOT_ARRIVED = -1
HEAD_START = 2**40  # in rank, of a fast-track set


class Set(NamedTuple):
    """One set of instruments, which is washed whole. Times are minutes from the run's start."""

    number: int  # its place in the order of arrival if no case is late; NOT_ARRIVED if announced
    id: str
    arrival: float  # in an announcement, when it is expected
    size: float  # in DIN, for reading
    units: int  # the same size, exact, for adding up
    program: str
    family: str | None
    duration: float | None  # its own washing time, in place of its program's
    due: float  # infinite if it has none
    weight: float
    stream: int  # position in the scenario
    announcement: "Set | None"  # of a set that has arrived, if it had one; see also `View.coming`
    used: float  # when its soak began
    soak_due: float  # the end of a cycle that starts at its maximum soak
    fast_track: bool
    rank: int  # its place in the queue: as `number`, but fast-track sets come first
    tray: str | None = None  # its type, if it belongs to a finite stock

    def on_arrival(self, now: float, used: float, rank: int) -> "Set":
        """The set as it really arrives. A tray whose case was delayed is used later than drawn."""
        due, soak_due = self.due, self.soak_due
        if used != self.used and soak_due < math.inf:
            soak_due = snap(soak_due + (used - self.used))
            due = soak_due if due < math.inf else due  # a tray has no other due time
        tail = self.announcement, used, soak_due, self.fast_track, rank, self.tray
        return tuple.__new__(Set, (*self[:2], now, *self[3:8], due, *self[9:11], *tail))


class Announcements(NamedTuple):
    """The sets that are announced in a run, and when, in order of that time."""

    times: list[float]
    sets: list[Set]


def sets_of(scenario: Scenario, workload: Workload) -> tuple[list[Set], Announcements]:
    """The sets in order of arrival, and all announcements, true and false."""
    columns, per_din = workload.sets, workload.units_per_din
    with_notice = np.flatnonzero(columns.announced < columns.arrival)
    told = joined([columns.rows(with_notice), workload.cancelled])
    announced = _build(
        scenario, _as_expected(scenario, told), per_din, np.full(len(told.id), NOT_ARRIVED)
    )
    own: list[Set | None] = [None] * len(columns.id)
    for number, announcement in zip(with_notice.tolist(), announced, strict=False):
        own[number] = announcement
    names = [*(tray.name for tray in scenario.trays), None]  # NO_TRAY is -1
    trays = [names[tray] for tray in workload.loop.trips.tray.tolist()] if workload.loop else []
    sets = _build(scenario, columns, per_din, np.arange(len(own)), own, trays)
    # By what is said and not by what will happen, so that the order gives nothing away.
    order = np.lexsort((told.stream, told.expected, told.announced)).tolist()
    return sets, Announcements(told.announced[order].tolist(), [announced[i] for i in order])


def _as_expected(scenario: Scenario, sets: SetColumns) -> SetColumns:
    """A due time that hangs on the real arrival would reveal it, so it hangs on the expected."""
    due = sets.due.copy()
    for position, stream in enumerate(scenario.streams):
        own = (sets.stream == position) & ~sets.due_is_fixed
        if isinstance(stream.due, NextClockTime):
            due[own] = next_clock_time(stream.due, sets.expected[own])
        else:
            due[own] += (sets.expected - sets.arrival)[own]
    return sets._replace(arrival=sets.expected, due=snap_all(due))


def _build(
    scenario: Scenario,
    columns: SetColumns,
    per_din: int,
    numbers: Ints,
    announcements: Iterable[Set | None] = (),
    trays: Iterable[str | None] = (),
) -> list[Set]:
    programs = list(scenario.programs.values())
    chosen = [programs[index] for index in columns.program.tolist()]
    fast_track = np.array([stream.fast_track for stream in scenario.streams])[columns.stream]
    number, arrival = numbers.tolist(), columns.arrival.tolist()
    fields = zip(
        number,
        columns.id.tolist(),
        arrival,
        (columns.units / per_din).tolist(),
        columns.units.tolist(),
        [program.name for program in chosen],
        [program.family for program in chosen],
        [None if math.isnan(minutes) else minutes for minutes in columns.duration.tolist()],
        due_times(scenario, columns).tolist(),
        columns.weight.tolist(),
        columns.stream.tolist(),
        announcements or repeat(None),
        columns.used.tolist() if columns.journey.any() else arrival,
        soak_due_times(scenario, columns).tolist(),
        fast_track.tolist(),
        (numbers - HEAD_START * fast_track).tolist() if fast_track.any() else number,
        trays or repeat(None),
        strict=False,
    )
    return list(map(tuple.__new__, repeat(Set), fields))  # as `Set._make`, at half the cost
