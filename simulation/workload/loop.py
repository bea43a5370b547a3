"""What is drawn for the sterile loop: the cases, their trays, and each set's way to the store.

A tray's arrival depends on the run, because its case may be delayed. So each case's trips are drawn
beforehand as if it started on time. Draws go by stream, type of tray and station, which keeps them
the same under every policy, and when stocks, staff, machines or the demand change.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.distributions.discrete import ONE
from scenarios.model import BatchSpec, Cases, Floats, Listed, NextClockTime, Route, Scenario, Stream
from scenarios.model.calendars import Period
from scheduling.model.problem import Ints
from simulation.clock import snap_all
from simulation.workload.arrivals import expected_deliveries
from simulation.workload.attributes import draw_programs, draw_sets, draw_units
from simulation.workload.columns import SetColumns
from simulation.workload.randomness import RandomStreams
from simulation.workload.streams import StreamDraws

NO_TRAY = NO_CASE = -1
_TOO_LARGE = "Some sets are too large for every machine of '{}'. Each counts as one full load."


class CaseColumns(NamedTuple):
    """A table of cases, as one array for each attribute, in order of scheduled time."""

    id: NDArray[np.object_]
    stream: Ints  # position in the scenario
    scheduled: Floats
    duration: Floats
    expected_duration: Floats  # as booked, with the mean overrun
    called_off: NDArray[np.bool_]
    room: NDArray[np.object_]  # None if it has none
    needs: Ints  # a column for each type of tray


class TripColumns(NamedTuple):
    """What each set meets after the washers. The last four have a column for each later station."""

    tray: Ints  # position in the scenario, or NO_TRAY
    like: Ints  # for a set of no stock, the type of tray whose route it takes, or NO_TRAY
    case: Ints  # position among the cases, or NO_CASE
    allowed: Floats  # from its use to `back_by`, unless that is a clock time; infinite if none
    time: Floats  # of its task or its delay
    units: Ints
    program: Ints  # position among the station's programs
    uniform: Floats  # in [0, 1): the set is sent back if it is below the station's share


@dataclass(frozen=True)
class LoopWorkload:
    """The part of a workload that only a scenario with the sterile loop has."""

    cases: CaseColumns
    trips: TripColumns  # row for row with the workload's sets
    outages: Mapping[int, tuple[list[Period], ...]]  # by position among the later stations


class LoopDraws:
    """Collects the streams' sets and cases, and draws each set's trip."""

    def __init__(self, scenario: Scenario, per_din: int) -> None:
        self._scenario, self._per_din = scenario, per_din
        self._cases: list[CaseColumns] = []
        self._trips: list[TripColumns] = []
        self.warnings: dict[str, None] = {}  # in order, each once

    @property
    def last_case_ends(self) -> float:
        """If no case is delayed. It counts those that are called off or need no tray."""
        ends = (each.scheduled + each.duration for each in self._cases)
        return max((float(each.max(initial=0)) for each in ends), default=0)

    def add_arrivals(self, stream: Stream, sets: SetColumns, random: RandomStreams) -> None:
        """Draw the trips of sets that come from outside."""
        if stream.types and len(sets.id):
            self._add_types(stream, sets, random)
        else:
            self._add_trips(sets, stream.route, NO_TRAY, np.full(len(sets.id), NO_CASE), random)

    def _add_types(self, stream: Stream, sets: SetColumns, random: RandomStreams) -> None:
        """Draw each set's type, and write that type's size and program into `sets`."""
        scenario, first = self._scenario, len(self._trips)
        names = [tray.name for tray in scenario.trays]
        like = draw_programs(stream.types, names, len(sets.id), random.of("types"))
        for place in np.unique(like).tolist():
            tray, rows = scenario.trays[place], np.flatnonzero(like == place)
            own, part = random.of("tray", tray.name), sets.rows(rows)
            if getattr(stream.source, "size", None) is None:  # a log's own values come first
                part.units[:] = draw_units(tray.size, self._per_din, len(rows), own)
            if getattr(stream.source, "program", None) is None:
                part.program[:] = draw_programs(tray.programs, scenario.programs, len(rows), own)
            self._add_trips(part, tray.route, NO_TRAY, np.full(len(rows), NO_CASE), own)
            sets.units[rows], sets.program[rows] = part.units, part.program
            sets.preclean[rows] = part.preclean
        back = np.argsort(np.argsort(like, kind="stable"))
        columns = (np.concatenate(each)[back] for each in zip(*self._trips[first:], strict=True))
        self._trips[first:] = [TripColumns._make(columns)._replace(like=like)]

    def add_cases(self, position: int, random: RandomStreams) -> Iterator[SetColumns]:
        """Draw a stream's cases, and yield their sets of each type as if no case were delayed."""
        stream = self._scenario.streams[position]
        source = stream.source
        if isinstance(source, Listed):
            source = Listed(arrival=source.arrival, id=source.id)
        # Each case is drawn as one set of a stream would be, so `demand` works in the same way.
        plain = replace(stream, source=source, sets=ONE, size=ONE, rounds=None, transport=None)
        draws = StreamDraws(_with_stream(self._scenario, position, plain), position, self._per_din)
        booked, layers = draws.sets_with_layers(random)
        for layer in range(layers.max(initial=0) + 1):
            own = random.of("layer", layer) if layer else random
            yield from self._add_layer(position, booked.rows(layers == layer), own)

    def _add_layer(
        self, position: int, booked: SetColumns, random: RandomStreams
    ) -> Iterator[SetColumns]:
        """Rows that are thinned out or called off get draws too, so the others keep their own."""
        scenario, stream = self._scenario, self._scenario.streams[position]
        assert stream.cases is not None
        needs = _needs_by_row(scenario, stream.cases, booked.row.max(initial=-1) + 1)
        first = sum(len(each.id) for each in self._cases)
        self._cases.append(cases := _draw_cases(stream.cases, booked, needs, random))
        case_of_row = np.full(len(needs), NO_CASE)
        case_of_row[booked.row] = np.arange(len(booked.row))
        for place, tray in enumerate(scenario.trays):
            counts, own = needs[:, place], random.of("tray", tray.name)
            if place and not counts.any():  # the first is kept, so that there is always a table
                continue
            row = np.repeat(np.arange(len(counts)), counts)
            case, copy = case_of_row[row], np.arange(len(row)) - np.searchsorted(row, row) + 1
            used = snap_all(cases.scheduled + cases.duration)[case]
            arrival = snap_all(expected_deliveries(stream, used))
            as_tray = replace(stream, size=tray.size, programs=tray.programs)
            sets = draw_sets(
                _with_stream(scenario, position, as_tray), position, arrival, self._per_din, own
            )
            sets.id[:] = [
                f"{name}/{tray.name}/{number}" if count > 1 else f"{name}/{tray.name}"
                for name, number, count in zip(
                    cases.id[case].tolist(), copy.tolist(), counts[row].tolist(), strict=True
                )
            ]
            route = tray.route
            if scenario.staff and not route.preclean:
                route = replace(route, preclean=scenario.staff.preclean)
            sets = sets._replace(journey=arrival - used, row=row)
            self._add_trips(sets, route, place, first + case, own)
            held = (case != NO_CASE) & ~cases.called_off[case]
            self._trips[-1] = TripColumns._make(column[held] for column in self._trips[-1])
            yield sets.rows(held)

    def tables(self, order: Ints) -> tuple[CaseColumns, TripColumns]:
        """All cases and trips. `order` sorts the sets, taken in the order that they were added."""
        no_cases = [
            *(np.empty(0, kind) for kind in (object, int, float, float, float, bool, object))
        ]
        no_cases.append(np.empty((0, len(self._scenario.trays)), np.int64))
        cases = CaseColumns._make(map(np.concatenate, zip(no_cases, *self._cases, strict=True)))
        trips = TripColumns._make(np.concatenate(x)[order] for x in zip(*self._trips, strict=True))
        by_time = np.argsort(cases.scheduled, kind="stable")
        new_place = np.append(np.argsort(by_time), NO_CASE)
        cases = CaseColumns._make(column[by_time] for column in cases)
        return cases, trips._replace(case=new_place[trips.case])

    def _add_trips(
        self, sets: SetColumns, route: Route, tray: int, case: Ints, random: RandomStreams
    ) -> None:
        """A route's own time at the sinks is written into `sets`."""
        count, shape = len(sets.id), (len(sets.id), len(self._scenario.stations))
        allowed = np.full(count, math.inf)
        if route.back_by and not isinstance(route.back_by, NextClockTime):
            allowed = random.of("back by").draw(route.back_by, count)
        time, uniform = np.zeros(shape), np.ones(shape)
        units, program = np.zeros((2, *shape), np.int64)
        for step in route.steps if count else ():
            station, at = self._scenario.stations[step.station], step.station
            own = random.of("station", station.name)
            if step.time:
                time[:, at] = snap_all(own.of("time").draw(step.time, count))
            if getattr(station, "send_back", 0):
                uniform[:, at] = own.of("send back").generator().random(count)
            if isinstance(station, BatchSpec):
                program[:, at] = draw_programs(step.programs, station.programs, count, own)
                size = draw_units(step.size, self._per_din, count, own) if step.size else sets.units
                units[:, at] = np.minimum(size, self._largest(station)[program[:, at]])
                if (units[:, at] < size).any():
                    self.warnings[_TOO_LARGE.format(station.name)] = None
        kind, like = np.full(count, tray), np.full(count, NO_TRAY)
        self._trips.append(TripColumns(kind, like, case, allowed, time, units, program, uniform))
        if route.preclean and count:
            sets.preclean[:] = snap_all(random.of("preclean").draw(route.preclean, count))

    def _largest(self, station: BatchSpec) -> Ints:
        """By program. The tail of an unbounded size is cut there, as it is at the washers."""
        rooms = [
            [
                int(each.capacity * self._per_din) * (name in each.programs)
                for name in station.programs
            ]
            for each in station.machines
        ]
        return np.asarray(np.max(rooms, axis=0), np.int64)


def _needs_by_row(scenario: Scenario, rules: Cases, count: int) -> Ints:
    """For a stream's first `count` cases, with a column for each type of tray."""
    column = {tray.name: place for place, tray in enumerate(scenario.trays)}
    logged = rules.listed.needs if rules.listed else None
    rows = [rules.needs if each is None else each for each in (logged or (None,))[: count or 1]]
    needs = np.zeros((len(rows), len(column)), np.int64)
    for row, each in enumerate(rows):
        for tray, number in each.items():
            needs[row, column[tray]] = number
    return needs[:count] if logged else needs.repeat(count, axis=0)


def _draw_cases(
    rules: Cases, booked: SetColumns, needs: Ints, random: RandomStreams
) -> CaseColumns:
    count, row, listed = len(needs), booked.row, rules.listed
    duration = random.of("case duration").draw(rules.duration, count)[row]
    expected, room = np.full(len(row), rules.duration.mean), np.full(len(row), None, object)
    if listed and listed.duration is not None:
        logged = listed.duration[row]
        duration, expected = np.where(np.isnan(logged), (duration, expected), logged)
    if listed and listed.room is not None:
        room = np.array(listed.room, object)[row]
    if rules.overrun:
        duration = duration + random.of("overrun").draw(rules.overrun, count)[row]
        expected = expected + rules.overrun.mean
    return CaseColumns(
        id=booked.id,
        stream=booked.stream,
        scheduled=booked.arrival,
        duration=snap_all(np.maximum(duration, 0)),
        expected_duration=np.maximum(expected, 0),
        called_off=random.of("called off").generator().random(count)[row] < rules.called_off,
        room=room,
        needs=needs[row],
    )


def _with_stream(scenario: Scenario, position: int, stream: Stream) -> Scenario:
    streams = scenario.streams
    return replace(scenario, streams=(*streams[:position], stream, *streams[position + 1 :]))
