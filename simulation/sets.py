"""A set of instruments, as the department and its policies see it."""

import math
from collections.abc import Iterable
from itertools import repeat
from typing import NamedTuple

import numpy as np

from scenarios.model import NextClockTime, Scenario
from simulation.clock import snap_all
from simulation.draws.attributes import next_clock_time
from simulation.set_columns import SetColumns, joined
from simulation.workload import Workload

NOT_ARRIVED = -1


class Set(NamedTuple):
    number: int  # its place in the order of arrival, or NOT_ARRIVED in an announcement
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
    announcement: "Set | None"  # of a set that has arrived, if it had one


class Announcements(NamedTuple):
    times: list[float]
    sets: list[Set]


def sets_of(scenario: Scenario, workload: Workload) -> tuple[list[Set], Announcements]:
    """The sets in order of arrival, and all announcements, true and false."""
    columns, per_din = workload.sets, workload.units_per_din
    with_notice = np.flatnonzero(columns.announced < columns.arrival)
    told = joined([columns.rows(with_notice), workload.cancelled])
    announced = _build(scenario, _as_expected(scenario, told), per_din, repeat(NOT_ARRIVED))
    own: list[Set | None] = [None] * len(columns.id)
    for number, announcement in zip(with_notice.tolist(), announced, strict=False):
        own[number] = announcement
    sets = _build(scenario, columns, per_din, range(len(own)), own)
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
    numbers: Iterable[int],
    announcements: Iterable[Set | None] = (),
) -> list[Set]:
    programs = list(scenario.programs.values())
    chosen = [programs[index] for index in columns.program.tolist()]
    fields = zip(
        numbers,
        columns.id.tolist(),
        columns.arrival.tolist(),
        (columns.units / per_din).tolist(),
        columns.units.tolist(),
        [program.name for program in chosen],
        [program.family for program in chosen],
        [None if math.isnan(minutes) else minutes for minutes in columns.duration.tolist()],
        columns.due.tolist(),
        columns.weight.tolist(),
        columns.stream.tolist(),
        announcements or repeat(None),
        strict=False,
    )
    return list(map(Set._make, fields))
