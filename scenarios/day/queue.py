"""What is in a department at one instant: which set, of which type, where, and since when."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, timedelta
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from scenarios.day.sheets import TRAY_HEADING, Notes, Sheet, fitting_size, known_program, usual_sets
from scenarios.logs.reading import Log
from scenarios.logs.scans import read_scans
from scenarios.logs.tables.header import stem
from scenarios.logs.tables.table import Table
from scenarios.logs.trips import Trips
from scenarios.model import WASHERS_TASK, BatchSpec, DelaySpec, Scenario, Stream, Tray, Washer
from scenarios.model.calendars import DAY
from scenarios.reading.quantities import folded, quoted
from scenarios.situation import days_later
from scheduling.errors import InputError, argument, listed, setting, suggest

SINK, SOAK, STORE, THEATRE = "sink", "soak", "store", "theatre"
_HEADINGS = {  # by the stem of a heading, in the order in which they are looked for
    "since": "since|arrivals?|arrived|received|intake|(last )?(scan|scanned|seen)|",
    "started": "start(ed)?|began|begun|loaded|(cycle|task) start(ed)?",
    "station": "station|location|stage|step|where|area",
    "machine": "machine( id)?|washer( id)?|sterili[sz]er",
    "tray": f"{TRAY_HEADING}|type",
    "id": "id|(container |set )?barcode|set|tray|kit|serial",
    "size": "size( din)?|din",
    "program": "(wash )?program(me)?",
}
ROLES = (*_HEADINGS, "date", "activity")
_OTHER_NAMES = {
    SINK: "sinks?|pre-? ?clean(ing)?|decontam(ination)?|arrived|received",
    SOAK: "soak(ing)?",
    WASHERS_TASK: "wash(ers?|ing)?",
    STORE: "(sterile )?stor(e|ed|age)",
    THEATRE: "theat(re|er)s?|or|in use",
}
_LAST_NUMBER = re.compile(r"(\d{1,9})\D*$")
_STALE = 4 * DAY  # since its last scan, after which a set has surely left; it spans a long weekend
_BY_ID = "Write a machine's id, or give it your name as its 'id' in the scenario"
_OVERDUE = 1.5  # times the mean of a set's last delays, after which its store scan was missed
_SAME_LOAD = 0.5  # of a cycle; a set that went in so long before a machine's last has come out


@dataclass
class PresentSet:
    """A set that is out of the store when a day's forecast starts."""

    id: str
    place: str  # for messages
    since: float  # when it reached its station, or with no station the department
    like: Stream
    tray: Tray | None = None
    size: Fraction | None = None
    program: str | None = None
    station: str | None = None  # None before the first
    started: float | None = None
    machine: str | None = None  # as written, until `into_machines` has given it the id
    arrived: float | None = None  # at the department, if a scan shows it


def mean_times(scenario: Scenario, kind: Tray | Stream) -> dict[str, float]:
    """The mean time of the work at each station of a route, or of its quickest program."""

    def cycle(machines: Sequence[Washer]) -> float:
        return min(each.duration.mean for one in machines for each in one.programs.values())

    sink = kind.route.preclean or (scenario.staff.preclean if scenario.staff else None)
    times = {SINK: sink.mean if sink else 0, SOAK: 0, WASHERS_TASK: cycle(scenario.washers)}
    for step in kind.route.steps:
        if isinstance(station := scenario.stations[step.station], BatchSpec):
            times[station.name] = cycle(station.machines)
        else:
            times[station.name] = step.time.mean if step.time else 0
    return times


class Layout:
    """A scenario's stations, machines and types of set, by the names that people write."""

    def __init__(self, scenario: Scenario, usual: Stream) -> None:
        self.scenario, self.usual = scenario, usual_sets(scenario, usual)
        self.order = [SINK, SOAK, WASHERS_TASK, *(each.name for each in scenario.stations)]
        self.machines: dict[str, Sequence[Washer]] = {WASHERS_TASK: scenario.washers} | {
            each.name: each.machines for each in scenario.stations if isinstance(each, BatchSpec)
        }
        self.delays = {each.name for each in scenario.stations if isinstance(each, DelaySpec)}
        self.trays = {folded(tray.name): tray for tray in scenario.trays}
        self.streams = {folded(x.name): usual_sets(scenario, x) for x in scenario.streams}
        self._ids = {folded(x.id): at for at, each in self.machines.items() for x in each}

    @property
    def names(self) -> set[str]:
        """The folded names of its stations and machines."""
        return {*map(folded, self.order), *self._ids}

    def locate(self, name: str) -> tuple[str, str | None]:
        """The station that a name stands for, and the name again if it is a machine's."""
        wanted = folded(name)
        if station := self._station(wanted):
            return station, None
        numbered = _LAST_NUMBER.search(wanted) and self._station(
            _LAST_NUMBER.sub("", wanted).strip()
        )
        if station := self._ids.get(wanted) or (numbered if numbered in self.machines else None):
            return station, name
        places = [*self.order, STORE, THEATRE]
        remedy = suggest(name[:100], places)
        if not remedy.endswith("?"):
            machines = " ".join(map(self.machines_in_words, self.machines))
            remedy = f"The stations are {listed(places, len(places))}. {machines} {_BY_ID}"
        raise InputError(f"there is no station or machine {quoted(name)}", remedy)

    def machines_in_words(self, station: str) -> str:
        """A sentence on a station's machines, by which people can tell which is which."""
        told = [
            f"{each.id} (holds {float(each.capacity):g}, about "
            f"{min(x.duration.mean for x in each.programs.values()):.0f} min)"
            for each in self.machines[station]
        ]
        return f"At {quoted(station)}, the scenario has {listed(told, 12)}."

    def machine(self, station: str, name: str) -> Washer | None:
        """A station's machine of that id, or else the one with the same number, as in Washer 2."""
        machines = self.machines[station]
        if own := [each for each in machines if folded(each.id) == folded(name)]:
            return own[0]
        if folded(name) in self._ids or not (number := _LAST_NUMBER.search(name)):
            return None
        place = int(number[1]) - 1
        return machines[place] if 0 <= place < len(machines) else None

    def route(self, item: PresentSet) -> list[str]:
        """The stations that a set goes through."""
        steps = (item.tray or item.like).route.steps
        return [*self.order[:3], *(self.scenario.stations[step.station].name for step in steps)]

    def move_on(self, item: PresentSet, since: float) -> None:
        """Put a set at the station after its own, or in the store."""
        route, here = self.route(item), item.station or SINK
        if here in route:
            ahead = route[route.index(here) + 1 :]
        else:
            ahead = [each for each in self.order[self.order.index(here) :] if each in route]
        item.station, item.since = next(iter(ahead), STORE), since
        item.started, item.machine = since if item.station in self.delays else None, None

    def _station(self, wanted: str) -> str | None:
        own = (name for name in self.order if folded(name) == wanted)
        others = (name for name, pattern in _OTHER_NAMES.items() if re.fullmatch(pattern, wanted))
        return next(own, None) or next(others, None)


class _ManyRepeatsError(InputError):
    """Raised for a table in which so many ids come again that its rows may be scans."""


class QueueTable:
    """A table with a row for each set that is out of the store."""

    def __init__(
        self,
        path: Path,
        layout: Layout,
        keys: Mapping[str, Any],
        named: Mapping[str, Sequence[str]],
        near: date | None,
        notes: Notes,
    ) -> None:
        """`keys` are a log's, and `named` the user's headings by role."""
        self.layout, self.notes = layout, notes

        def locate(table: Table) -> list[int]:
            header = table.header
            given = [header.require(each[-1]) for each in named.values() if each]
            known = "|".join(_HEADINGS.values())
            found = given or [
                at for at, x in header.headings.items() if re.fullmatch(known, stem(x))
            ]
            if not (found and header.row):
                remedy = (
                    "Head its columns 'id', 'tray', 'station' and 'since', or name them as in "
                    + setting(columns={"station": "HEADING"})
                )
                raise header.refusal("No column says which set is where", remedy)
            return [max(found, key=lambda at: len(table.sample[at]))]

        self._sheet = sheet = Sheet(path, keys, named, [*_HEADINGS, "arrival", "type"], locate)
        sheet.release_located()
        sheet.find("date")
        sheet.find("id")
        if not sheet.find("tray") or not _has_any(sheet, "tray", {*layout.trays, *layout.streams}):
            if "tray" in sheet and "tray" not in named and "id" not in sheet:
                sheet.give("id", sheet.roles.pop("tray"))  # a column "tray" of barcodes
            sheet.find_by_cells("tray", {*layout.trays, *layout.streams})
        for role in sorted(_HEADINGS, key=lambda each: each == "tray"):
            sheet.find(role, _HEADINGS[role])
        sheet.find_by_cells("station", layout.names)
        if sheet.rows and not any(map(sheet.by_row, ("station", "machine"))):
            notes.warnings.append(
                f"{path.name}: No row says where its set is, so all are taken to wait at the first "
                f"station. Name such a column with {setting(columns={'station': 'HEADING'})}."
            )
        self.has_ids = "id" in sheet
        self._check_ids()
        self._logs = {
            role: self._times(role, named.get(role), near)
            for role in ("since", "started")
            if role in sheet and any(sheet[role].cells)
        }
        sheet.table.check_rows(sheet.rows, max(sheet.roles.values()))
        notes.warnings += sheet.table.warnings
        notes.reading += [*sheet.guesses(), *(f"{path.name}: {x}" for x in sheet.table.notes)]

    def _check_ids(self) -> None:
        ids, first = self._sheet.by_row("id"), dict[str, int]()
        repeats = [row for row, name in ids.items() if first.setdefault(name, row) != row]
        if repeats:
            name, kind = ids[repeats[0]], _ManyRepeatsError
            raise (kind if len(repeats) > len(ids) / 3 else InputError)(
                f"the set {quoted(name)} is in row {first[name]} too",
                f"Keep its last row. If these are no ids, give {setting(columns={'id': []})}",
                self._sheet.place(repeats[0]),
            )

    def _times(self, role: str, named: Sequence[str] | None, near: date | None) -> Log:
        sheet = self._sheet
        headings = named or sheet.both_halves(role)
        columns = {"arrival": headings, "date": sheet.heading("date") if len(headings) < 2 else []}
        log, column = sheet.log(columns, near, skip_untimed=True), sheet[role]
        timed = set(log.rows)
        for index, row in enumerate(column.rows):
            if column.cells[index] and row not in timed:
                raise column.refusal(index, "is not a time", "Write one such as 14:30, or nothing")
        return log

    @property
    def latest(self) -> tuple[date, float] | None:
        """Its last time, in minutes from 00:00 of a date, if it has dates."""
        dated = [(x.first_date, x.listed.arrival[-1]) for x in self._logs.values() if x.first_date]
        return max(dated, key=lambda each: each[0].toordinal() * DAY + each[1], default=None)

    def sets(self, today: date, now: float) -> Iterator[PresentSet]:
        """With times in minutes from 00:00 of `today`."""
        sheet, layout, scenario = self._sheet, self.layout, self.layout.scenario
        ids, kinds = sheet.by_row("id"), sheet.by_row("tray", self._kind)
        stations, machines = sheet.by_row("station", layout.locate), sheet.by_row("machine")
        sizes = sheet.by_row("size", fitting_size(scenario, sheet.numbers("size")))
        programs = sheet.by_row("program", known_program(scenario))
        times = {role: self._on_the_clock(log, today) for role, log in self._logs.items()}
        for row in sheet.rows:
            tray, like = kinds.get(row, (None, layout.usual))
            name, place = ids.get(row, f"row {row}"), sheet.place(row)
            item = PresentSet(name, place, now, like, tray, sizes.get(row), programs.get(row))
            try:
                item.station, item.machine = stations.get(row, (None, None))
                if written := machines.get(row):
                    self._name_machine(item, written)
                own = {role: each[row] for role, each in times.items() if row in each}
                self._time(item, own, now)
            except InputError as error:
                raise error.at(place) from None
            yield item

    def _kind(self, cell: str) -> tuple[Tray | None, Stream]:
        layout, name = self.layout, folded(cell)
        if layout.trays and name not in layout.trays and name not in layout.streams:
            remedy = suggest(cell[:100], [tray.name for tray in layout.trays.values()])
            raise InputError(f"there is no tray {quoted(cell)}", remedy)
        return layout.trays.get(name), layout.streams.get(name, layout.usual)

    def _name_machine(self, item: PresentSet, written: str) -> None:
        """At a manual station, the column may name a sink or a table."""
        if item.station is None:
            item.station, item.machine = self.layout.locate(written)
        elif item.station in self.layout.machines:
            item.machine = written

    def _on_the_clock(self, log: Log, today: date) -> dict[int, tuple[float, bool]]:
        """By row, the time and whether it is a clock time that has yet to be given its day."""
        days = (log.first_date - today).days if log.first_date else 0
        is_clock = "arrival" in log.clock_roles
        times = zip(log.rows, log.listed.arrival.tolist(), strict=True)
        return {row: (time + days * DAY, is_clock) for row, time in times}

    def _time(self, item: PresentSet, given: Mapping[str, tuple[float, bool]], now: float) -> None:
        """Give a set its times, and check them and its station."""
        layout, is_coming, times = self.layout, item.station in (None, THEATRE), {}
        for role, (time, is_clock) in given.items():
            if is_clock and is_coming:
                time += DAY * float(days_later(np.array(time - now)))
            elif is_clock and time > now:
                time -= DAY
                if now - time > DAY * 3 / 4:
                    self.notes.warnings.append(
                        f"{item.place}: A time after {argument('at')} is taken to be of the day "
                        "before. If that is wrong, correct it, or write dates."
                    )
            if time > now and not is_coming and item.station != STORE:
                cause = f"the set is at its station from a time after {argument('at')}"
                raise InputError(cause, "Correct one of the two times")
            times[role] = time
        item.since = min(times.values(), default=now)
        if item.station == THEATRE:
            journey = item.like.transport.mean if item.like.transport else 0
            item.station, item.since = None, item.since if item.since > now else now + journey
        if item.station in (None, STORE):
            return
        if item.station not in layout.route(item):
            kind = quoted((item.tray or item.like).name)
            cause = f"the route of {kind} does not go through {quoted(item.station)}"
            raise InputError(cause, "Correct the station or the type")
        item.started = times.get("started")
        if item.started is None and (item.machine or item.station in layout.delays):
            item.started = item.since
        if item.machine and not layout.machine(item.station, item.machine):
            cause = f"there is no machine {quoted(item.machine)} at {quoted(item.station)}"
            raise InputError(cause, f"{layout.machines_in_words(item.station)} {_BY_ID}")


class QueueScans:
    """Recent scans, of which each set's last tells where it is."""

    def __init__(self, path: Path, trips: Trips, layout: Layout, notes: Notes) -> None:
        self.layout, self._path, self._trips, self._notes = layout, path, trips, notes
        times = trips.sets[["arrival", "stored"]], trips.visits[["start", "end"]]
        last = float(np.nanmax([each.max().max() for each in times]))
        self.latest = trips.monday + timedelta(last // DAY), last % DAY
        self._stations = self._matched()
        notes.reading += [f"{path.name}: {each}" for each in trips.assumptions]

    def _matched(self) -> dict[str, str]:
        """The scenario's station for each of the scans': by name, or else by kind and order."""
        layout, found = self.layout, {}
        kinds = dict.fromkeys(layout.order[3:], "manual") | dict.fromkeys(layout.delays, "delay")
        kinds |= {name: "batch" for name in layout.machines if name != WASHERS_TASK}
        names = [each.name for each in self._trips.stations]
        for station in self._trips.stations:
            free = (x for x in kinds if kinds[x] == station.kind and x not in names)
            own = station.name if station.name in layout.order else next(free, None)
            if own is None:
                raise InputError(
                    f"the scans show a station {quoted(station.name)}, which the scenario lacks",
                    "Use the scenario that was fitted to such scans, or give a row for each set",
                    str(self._path),
                )
            found[station.name] = own
            names.append(own)
        return found

    def sets(self, today: date, now: float) -> Iterator[PresentSet]:
        """With times in minutes from 00:00 of `today`. Scans after `now` are passed over."""
        layout, trips = self.layout, self._trips
        shift = (trips.monday - today).days * DAY
        sets, visits, until = trips.sets, trips.visits, now - shift
        visits = visits[visits[["start", "end"]].min(axis=1) <= until]
        last = visits.drop_duplicates("trip", keep="last").set_index("trip")
        begun = sets[(sets["arrival"] <= until) | sets.index.isin(last.index)]
        begun = begun.drop_duplicates("barcode", keep="last")
        rows: Any = begun[~(begun["stored"] <= until)].join(last).itertuples()
        stale, unknown = 0, set()
        for row in rows:
            tray = layout.trays.get(folded(row.type))
            like = layout.streams.get(folded(row.type), layout.usual)
            item = PresentSet(row.barcode, str(self._path), row.arrival + shift, like, tray)
            item.arrived = None if math.isnan(row.arrival) else item.since
            if row.end <= until:
                item.station = self._stations[row.station]
                layout.move_on(item, row.end + shift)
            elif not math.isnan(row.start):
                item.station, item.since = self._stations[row.station], row.start + shift
                item.started = item.since
                item.machine = row.machine or None if item.station in layout.machines else None
                if item.station not in layout.route(item):
                    layout.move_on(item, item.since)
            if item.station == STORE:
                continue
            if item.since < now - _STALE:
                stale += 1
                continue
            unknown |= {row.type} if layout.trays and row.type and not tray else set()
            yield item
        self._notes.assumptions.append(
            "The queue's rows are scans. Each set is where its last one leaves it, and a tray "
            "that none shows in the department is in the store."
            + f" So are the {stale:,} that have had no scan for four days."
            * bool(stale)
        )
        if unknown:
            names = listed([quoted(each) for each in sorted(unknown)])
            self._notes.warnings.append(f"The scenario has no tray for the queue's {names}.")

    def without_overdue(self, sets: Sequence[PresentSet], now: float) -> list[PresentSet]:
        """Without the sets that had only delays left, which are long over."""

        def is_overdue(item: PresentSet) -> bool:
            times = mean_times(self.layout.scenario, item.tray or item.like)
            rest = list(times)[list(times).index(item.station) :] if item.station in times else []
            is_last = bool(rest) and self.layout.delays.issuperset(rest)
            return is_last and now - item.since > _OVERDUE * sum(map(times.__getitem__, rest))

        kept = [each for each in sets if not is_overdue(each)]
        if count := len(sets) - len(kept):
            self._notes.assumptions.append(
                f"Sets that should long have reached the store, {count:,} in all, are taken to be "
                "there without a scan."
            )
        return kept


def open_queue(
    path: Path,
    layout: Layout,
    keys: Mapping[str, Any],
    named: Mapping[str, Sequence[str]],
    near: date | None,
    notes: Notes,
) -> QueueTable | QueueScans:
    """A table with a row for each set, or else one with a row for each scan."""

    def as_scans() -> QueueScans | None:
        roles = {"since": "arrival", "tray": "type", "station": "activity"}
        options: Any = {**keys, "columns": {roles.get(k, k): each for k, each in named.items()}}
        trips = read_scans(path, options)
        return QueueScans(path, trips, layout, notes) if trips else None

    if "activity" in named and (scans := as_scans()):
        return scans
    own = Notes()
    try:
        table = QueueTable(path, layout, keys, named, near, own)
    except _ManyRepeatsError:
        if scans := as_scans():
            return scans
        raise
    except InputError:
        with suppress(InputError):
            if scans := as_scans():
                return scans
        raise
    with suppress(InputError):
        if not table.has_ids and (scans := as_scans()):
            return scans
    notes.reading += own.reading
    notes.warnings += own.warnings
    table.notes = notes
    return table


def _has_any(sheet: Sheet, role: str, known: set[str]) -> bool:
    return not known.isdisjoint(map(folded, sheet[role].cells))


def into_machines(
    sets: Sequence[PresentSet], layout: Layout, now: float, notes: Notes
) -> list[PresentSet]:
    """The sets that are not in the store, with each that is in a cycle given its machine's id.

    A machine holds only its last load. The sets of an earlier one have moved on.
    """
    sets, moved = [replace(each) for each in sets], []
    for station, machines in layout.machines.items():
        cycle = min(each.duration.mean for one in machines for each in one.programs.values())
        inside = [each for each in sets if each.station == station and each.started is not None]
        began: dict[str, float] = {}  # by id, the start of each machine's last load
        given: dict[object, Washer | None] = {}  # for the loads that name no known machine
        known = [each.machine and layout.machine(station, each.machine) for each in inside]
        idle = [each for each in machines if each not in known]
        pairs = sorted(zip(inside, known, strict=True), key=lambda each: -(each[0].started or 0))
        for item, machine in pairs:
            started = item.started or 0.0
            if not machine:
                if (load := item.machine or round(started)) not in given:
                    given[load] = idle.pop(0) if idle else None
                machine = given[load]
            if machine and started > began.setdefault(machine.id, started) - _SAME_LOAD * cycle:
                item.machine = machine.id
            else:
                moved.append(item)
                layout.move_on(item, min(started + cycle, now))
    if moved:
        notes.warnings.append(
            f"{moved[0].place}: The machine of {quoted(moved[0].id)} has been loaded since. Such "
            f"sets are taken to have moved on: {len(moved):,} in all."
        )
    return [each for each in sets if each.station != STORE]
