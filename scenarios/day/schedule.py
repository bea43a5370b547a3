"""A day's theatre list, or list of sets, as streams that take the place of a scenario's own."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from scenarios.day import progress
from scenarios.day.progress import Known
from scenarios.day.sheets import (
    TRAY_HEADING,
    Notes,
    Sheet,
    fitting_size,
    known_program,
    listed_stream,
    table_file,
    usual_sets,
)
from scenarios.distributions.discrete import ZERO, Constant
from scenarios.feasibility import WasherFeasibility
from scenarios.format.arrivals import Listing, select
from scenarios.format.cases import CaseSection, Stocks
from scenarios.logs.diagnostics import still_open
from scenarios.logs.keys import Lookup
from scenarios.logs.lookups import LookupTable, read_lookup
from scenarios.logs.roles import (
    CASE_HEADINGS,
    UnclearArrivalError,
    assign_case_roles,
    assign_roles,
)
from scenarios.logs.tables.header import stem
from scenarios.logs.tables.table import Table
from scenarios.model import Cases, Distribution, Listed, Scenario, Stream, TheatreList, Tray
from scenarios.model.calendars import DAY, WEEK
from scenarios.reading.fields import read_needs
from scenarios.reading.limits import MOST_ENTRIES
from scenarios.reading.quantities import folded, quoted
from scenarios.reading.validation import validate
from scenarios.reading.yaml_text import parse_yaml
from scheduling.errors import InputError, argument, argument_place, listed, setting, suggest

ROLES = (
    *("scheduled", "arrival", "date", "end", "id", "room", "duration", "procedure", "needs"),
    *("tray", "quantity", "sets", "size", "program", "due", "weight"),
    *progress.HEADINGS,
)
_HEADINGS = {  # by the stem of a heading
    "room": CASE_HEADINGS["room"],
    "duration": CASE_HEADINGS["duration"],
    "id": CASE_HEADINGS["id"] + "|barcode",
    "procedure": "(planned |primary )?(procedure|operation|surgery)( name| description)?|stream"
    "|eingriff|intervention|acte",
    "needs": CASE_HEADINGS["needs"],
    "sets": "sets|number (sets|trays)",
    "quantity": "quantity|qty|count",
    "size": "size( din)?|din",
    "program": "(wash )?program(me)?",
}
_END_HEADING = (
    "((planned|scheduled|booked|expected) )?(end|finish)"
    "|(op |geplantes )?ende|naht(zeit)?|(heure (de )?)?fin( pr[eé]vue)?"
)
_ARRIVAL_HEADING = re.compile("arrivals?|arrived|received|intake")
_NO_LIMIT = 10**9  # the stock of sets that no store runs out of
_USUAL_DURATION = 90  # minutes
_MOST_SETS_OF_A_CASE = 1000


class CaseOptions(NamedTuple):
    """What the user says of the list's cases, in place of what the scenario says."""

    duration: Distribution | None = None  # of those to which nothing else gives one
    overrun: Distribution | None = None
    transport: Distribution | None = None
    sets_per_case: int | None = None  # of those whose trays nothing names
    lookup: Path | None = None
    lookup_by: str | None = None


class ListedCase(NamedTuple):
    """One case of a list."""

    id: str
    scheduled: float
    room: str | None
    procedure: str
    needs: Counter[str]
    known: Known = Known()


@dataclass
class _Booking:
    """A case while its rows are read."""

    id: str
    row: int  # its first
    scheduled: float
    room: str | None
    procedure: str
    duration: float  # as booked, or NaN
    like: Stream  # the scenario's stream that describes it
    needs: Counter[str] = field(default_factory=Counter)
    known: Known = field(default_factory=Known)

    def time(self, now: float) -> float:
        """When a run takes it up. Only a case that may have begun is before `now`."""
        known = self.known
        if known.is_waiting:
            return max(self.scheduled, now)
        if known.started is not None:
            return max(known.started, 0)
        latest = now if known.over_by is None else known.over_by
        return max(min(self.scheduled, latest - 1), 0) if known.has_begun else self.scheduled


class Demand(NamedTuple):
    """What a list brings."""

    streams: tuple[Stream, ...]
    cases: tuple[ListedCase, ...] = ()
    plain: tuple[Tray, ...] = ()  # types without a limit, for the cases that simply bring sets


class Schedule:
    """A list whose times have been read. `demand` reads the rest, once its day is known."""

    def __init__(
        self,
        path: Path,
        scenario: Scenario,
        keys: Mapping[str, Any],
        named: Mapping[str, Sequence[str]],
        options: CaseOptions,
        near: date | None,
        notes: Notes,
    ) -> None:
        """`keys` are a log's, and `named` the user's headings by role."""
        self._scenario, self._options, self._notes = scenario, options, notes
        self._sections = _case_sections(scenario)
        timed = {role: named[role] for role in ("scheduled", "arrival", "date") if role in named}
        timed = {"date" if role == "date" else "arrival": each for role, each in timed.items()}
        theirs = [dict(each.columns or ()) for each in self._sections.values()]
        columns: dict[str, list[str]] = {}

        def locate(table: Table) -> list[int]:
            found = _time_columns(table, timed, theirs)
            columns.update({k: [table.header.headings[at] for at in v] for k, v in found.items()})
            return [*found.get("date", ()), *found["arrival"]]

        usual = ["arrival", "scheduled", "start", "id", "room", "duration", "procedure", "needs"]
        self._sheet = sheet = Sheet(path, keys, named, usual, locate)
        locate(sheet.table)  # a workbook's other sheets were tried too
        self._find_columns(theirs)
        time = columns["arrival"][-1]
        if "arrival" not in timed and folded(time) not in ("scheduled", "arrival"):
            sheet.guessed["the time"] = time
        tells_of_cases = any(each in sheet for each in ("room", "duration", "procedure", "needs"))
        is_arrival = _ARRIVAL_HEADING.fullmatch(stem(time)) or "arrival" in named or "size" in sheet
        self._of_sets = bool(is_arrival) and not tells_of_cases and "scheduled" not in named
        if self._of_sets:
            own = {role: sheet.heading(role) for role in ("id", "size", "program", "sets")}
            own["sets"] = own["sets"] or sheet.heading("quantity")
            own |= {role: list(named[role]) for role in ("due", "weight") if role in named}
            lookup = [{"file": options.lookup, "by": options.lookup_by}] if options.lookup else []
            self.log = sheet.log({**columns, **own}, near, of_cases=False, lookup=lookup)
        else:
            own = {role: sheet.heading(role) for role in ("room", "duration")}
            self.log = sheet.log({**columns, **own}, near)
        if not self.log.rows:
            raise InputError("The list has no rows", "Give the day's cases", str(path))
        self._near = near
        # In a list that goes room by room, the clock goes back and the day does not change.
        notes.warnings += still_open(self.log.warnings, ["arrival"] * ("room" in sheet))
        notes.reading += [f"{path.name}: {each}" for each in still_open(self.log.notes, ["date"])]

    def _find_columns(self, theirs: Sequence[Mapping[str, Any]]) -> None:
        """The headings of the scenario's own lists come before the usual ones."""
        sheet = self._sheet
        for role, pattern in (progress.HEADINGS | _HEADINGS).items():
            own = [re.escape(stem(each[role][-1])) for each in theirs if each.get(role)]
            sheet.find(role, "|".join(own))
            sheet.find(role, pattern)
        if "needs" in sheet and "sets" not in sheet:
            cells = list(filter(None, sheet["needs"].cells))
            if cells and all(map(str.isdigit, cells)):  # a column "Trays" may only count them
                sheet.guessed.pop("needs", None)
                sheet.give("sets", sheet.roles.pop("needs"))
        if "needs" not in sheet:
            sheet.find("tray", TRAY_HEADING)

    def demand(
        self, kept: Sequence[int], shift: float, replaced: Sequence[Stream], today: date, now: float
    ) -> Demand:
        """The streams of the log's rows at `kept`, with `shift` added to their times.

        `replaced` are the scenario's streams whose place they take. The forecast starts at `now`,
        in minutes from 00:00 of `today`.
        """
        sheet, self._today, self._now = self._sheet, today, now
        sheet.keep([self.log.rows[index] for index in kept])
        self._statuses = {} if self._of_sets else progress.read_statuses(sheet, self._notes)
        off = {row for row, status in self._statuses.items() if status == progress.CANCELLED}
        if not (kept := [index for index in kept if self.log.rows[index] not in off]):
            raise InputError("Every case of the day is cancelled", "Give another", str(sheet.path))
        if off:
            self._notes.assumptions.append(f"Cancelled rows are left out: {len(off):,} in all.")
        sheet.keep(rows := [self.log.rows[index] for index in kept])
        times = select(self.log.listed, np.array(kept, np.intp))
        due = None if times.due is None else times.due + shift
        times = replace(times, arrival=times.arrival + shift, due=due, expected=None)
        usual = main_stream(replaced, of_cases=not self._of_sets)
        if self._of_sets:
            found = Demand(tuple(self._streams_of_sets(times, rows, usual)))
        else:
            assert self.log.theatre is not None
            theatre = select(self.log.theatre, np.array(kept, np.intp))
            found = self._of_cases(times, theatre, rows, usual)
        self._notes.reading += sheet.guesses()
        return found

    def _streams_of_sets(self, sets: Listed, rows: Sequence[int], like: Stream) -> Iterator[Stream]:
        """One for each type of tray that the rows name."""
        scenario, sheet = self._scenario, self._sheet
        by_folded = {folded(tray.name): tray for tray in scenario.trays}
        has_types = by_folded and sheet.find_by_cells("tray", by_folded)
        types = sheet.by_row("tray", lambda cell: _tray(cell, by_folded)) if has_types else {}
        sets = Listing(sets).with_programs(scenario.programs).listed
        feasibility = WasherFeasibility(
            [[washer] for washer in scenario.washers], scenario.programs, scenario.staff
        )
        for name in dict.fromkeys(types.get(row, "") for row in rows):
            own = np.flatnonzero([types.get(row, "") == name for row in rows])
            stream = listed_stream(
                f"list: {name or like.name}",
                usual_sets(scenario, like),
                select(sets, own),
                by_folded.get(folded(name)),
            )
            feasibility.check(stream, sheet.path, [rows[index] for index in own.tolist()])
            yield stream
        self._notes.assumptions.append(
            "The list's rows are sets, and its times are when they reach the department. What a "
            f"row does not say of its set is as for {quoted(like.name)}."
        )

    def _of_cases(
        self, times: Listed, theatre: TheatreList, rows: Sequence[int], usual: Stream
    ) -> Demand:
        scenario, sheet = self._scenario, self._sheet
        streams = {folded(stream.name): stream for stream in scenario.streams}
        entries, values = self._looked_up()
        column = sheet.best_for("stream", streams)
        likes = sheet.by_row(column, lambda cell: streams.get(folded(cell))) if column else {}
        written = self._written_needs(by_cells=not entries)
        ids, procedures = sheet.by_row("id"), sheet.by_row("procedure")
        booked = self._booked(times, theatre, rows)
        cases: dict[object, _Booking] = {}
        for index, row in enumerate(rows):
            time, room = float(times.arrival[index]), theatre.room[index] if theatre.room else None
            procedure = procedures.get(row, "")
            mark = ids.get(row) or room or (procedure if "tray" in sheet else None)
            key = (time, mark) if mark and row in written else row  # a row for each tray
            like = likes.get(row) or usual
            new = _Booking(ids.get(row, ""), row, time, room, procedure, math.nan, like)
            case = cases.setdefault(key, new)
            case.needs.update(written.get(row, {}))
            if math.isnan(case.duration):
                case.duration = booked[index]
            if math.isnan(case.duration):
                case.duration = entries.get(row, {}).get("duration", math.nan)
        found = list(cases.values())
        self._name(found)
        plain = self._settle_needs(found, written, entries, values, usual)
        self._settle_progress(found, dict(zip(rows, times.arrival.tolist(), strict=True)))
        by_stream: dict[tuple[str, bool], list[_Booking]] = {}
        for case in sorted(found, key=lambda each: each.time(self._now)):
            is_sure = case.known.has_begun and bool(case.like.cases and case.like.cases.called_off)
            by_stream.setdefault((case.like.name, is_sure), []).append(case)
        told = (ListedCase(x.id, x.scheduled, x.room, x.procedure, x.needs, x.known) for x in found)
        own = (self._stream_of_cases(each, is_sure=key[1]) for key, each in by_stream.items())
        return Demand(tuple(own), tuple(told), plain)

    def _settle_progress(self, cases: Sequence[_Booking], booked: Mapping[int, float]) -> None:
        """Give each case what its first row says of how far it has come."""
        if not self._now:
            return
        sheet = self._sheet
        times = (progress.read_times(sheet, x, booked, self._today) for x in ("started", "ended"))
        started, ended = times
        entries = [
            progress.Entry(
                sheet.place(x.row),
                x.room,
                x.scheduled,
                self._statuses.get(x.row),
                started.get(x.row),
                ended.get(x.row),
            )
            for x in cases
        ]
        known = progress.what_is_known(entries, self._now, self._notes, has_ends="ended" in sheet)
        for case, own in zip(cases, known, strict=True):
            case.known = own

    def _booked(self, times: Listed, theatre: TheatreList, rows: Sequence[int]) -> list[float]:
        """Each row's duration, from that column or else from the time of its end."""
        if theatre.duration is not None:
            return [float(each) for each in theatre.duration]
        if not (self._sheet.find("end", _END_HEADING) and any(self._sheet["end"].cells)):
            return [math.nan] * len(rows)
        columns = {"arrival": self._sheet.heading("end"), "date": []}
        log = self._sheet.log(columns, self.log.first_date or self._near, skip_untimed=True)
        ends = dict(zip(log.rows, log.listed.arrival.tolist(), strict=True))
        starts = zip(rows, times.arrival.tolist(), strict=True)
        return [(ends.get(row, math.nan) - start) % DAY for row, start in starts]

    def _written_needs(self, *, by_cells: bool) -> dict[int, dict[str, int]]:
        """The trays that each row names itself: in a list, one with its quantity, or by column."""
        sheet, trays = self._sheet, self._scenario.trays
        count = sheet.numbers("quantity").count
        if "needs" in sheet:
            return sheet.by_row("needs", read_needs)
        by_column: dict[int, dict[str, int]] = {}
        for tray in trays if "tray" not in sheet else ():
            if sheet.find(role := f"tray {tray.name}", re.escape(stem(tray.name))):
                del sheet.guessed[role]
                counts = sheet.by_row(role, lambda x: 1 if folded(x) in ("x", "yes") else count(x))
                for row in sheet.rows:
                    by_column.setdefault(row, {})[tray.name] = counts.get(row, 0)
        if by_column:
            return by_column
        if by_cells:
            sheet.find_by_cells("tray", {folded(tray.name) for tray in trays})
        counts = sheet.by_row("quantity", count)
        names = sheet.by_row("tray", lambda cell: read_needs(f"{cell};"))  # keeps a comma whole
        return {
            row: {name: number * counts.get(row, 1) for name, number in needs.items()}
            for row, needs in names.items()
        }

    def _looked_up(self) -> tuple[dict[int, dict[str, Any]], list[str]]:
        """What the lookup tables say of each row, and the procedures that they know."""
        sheet, found, values = self._sheet, dict[int, dict[str, Any]](), list[str]()
        for table, is_given in self._lookups():
            column = sheet.best_for(table.by, table.entries)
            if column is None and is_given and "procedure" not in sheet:
                cause = f"no column of {sheet.path.name} has the values of {table.origin}"
                remedy = f"Name the list's column with {setting(lookup_by='HEADING')}"
                raise InputError(cause, remedy, argument_place("lookup"))
            values += table.values
            self._notes.warnings += table.warnings
            cells = sheet.by_row(column or "procedure", folded)
            for row in sheet.rows:
                if entry := table.entries.get(cells.get(row, ""), table.default):
                    found[row] = {**entry, **found.get(row, {})}
        return found, values

    def _lookups(self) -> Iterator[tuple[LookupTable, bool]]:
        """The user's table, and then those of the scenario's cases."""
        options, trays = self._options, [tray.name for tray in self._scenario.trays]
        if options.lookup:
            lookup = validate({"file": str(options.lookup), "by": options.lookup_by}, Lookup)
            file, faults = table_file(options.lookup, None), []
            for known in (trays, None):  # of needs and durations, and of numbers of sets
                try:
                    yield read_lookup(lookup, file, known), True
                except InputError as error:
                    faults.append(error)
            if len(faults) == 2:
                raise faults[0]
        for section in self._sections.values():
            for each in section.lookup:
                own = table_file(Path(each.file), section.encoding) if each.file else None
                yield read_lookup(each, own, trays), False

    def _name(self, cases: Sequence[_Booking]) -> None:
        """Give each case an id of its own."""
        seen: dict[str, _Booking] = {}
        repeats = []
        for case in cases:
            if (first := seen.setdefault(case.id, case)) is not case and case.id:
                repeats += [case] * (first.scheduled == case.scheduled)
                case.id += f" (row {case.row})"
            case.id = case.id or f"row {case.row}"
        if repeats:
            self._notes.warnings.append(
                f"{self._sheet.place(repeats[0].row)}: The row has the id and time of an earlier "
                f"one. Such repeats count as further cases: {len(repeats):,} in all."
            )

    def _settle_needs(
        self,
        cases: Sequence[_Booking],
        written: Mapping[int, object],
        entries: Mapping[int, Mapping[str, Any]],
        values: Sequence[str],
        usual: Stream,
    ) -> tuple[Tray, ...]:
        """Give each case its trays, and return the types that stand for plain sets."""
        scenario, sheet, notes = self._scenario, self._sheet, self._notes
        stocks, numbers = Stocks(scenario.trays), sheet.numbers("size", "sets", "quantity")
        counts = sheet.by_row("sets" if "sets" in sheet else "quantity", numbers.count)
        sizes = sheet.by_row("size", fitting_size(scenario, numbers))
        programs = sheet.by_row("program", known_program(scenario))
        plain: dict[object, Tray] = {}
        sources = Counter[str]()
        for case in cases:
            entry, like, row = entries.get(case.row, {}), case.like, case.row
            needs = case.needs if row in written else entry.get("needs")
            count = counts.get(row, entry.get("sets"))
            if needs is None and count is None and like.cases and like.cases.needs:
                needs = like.cases.needs
                sources[f"those of the scenario's {quoted(like.name)}"] += 1
            elif row not in written and needs is not None:
                sources["looked up by procedure"] += 1
            if needs is not None and scenario.trays:
                try:
                    case.needs = Counter(stocks.checked(needs))
                except InputError as error:
                    raise InputError(error.cause, error.remedy, sheet.place(row)) from None
                continue
            count = self._options.sets_per_case if count is None else count
            if needs is not None:
                count = sum(needs.values())
            elif count is None:
                if scenario.trays and (like.cases or like is usual):
                    raise self._no_needs(case, values)
                # An arrival of a fitted stream is a trolley, which tells nothing of a case.
                count = 1 if scenario.calibration else max(round(like.sets.mean), 1)
                notes.warnings.append(
                    f"A case is taken to bring {count} set{'s' * (count > 1)}. A column 'sets' or "
                    f"{argument('sets_per_case')} gives the real number."
                )
            if count > _MOST_SETS_OF_A_CASE:
                cause = f"the case brings {count:,} sets, and the limit is {_MOST_SETS_OF_A_CASE:,}"
                raise InputError(cause, "Correct the number", sheet.place(row))
            size, program = sizes.get(row, entry.get("size")), programs.get(row)
            like = usual_sets(scenario, like)
            tray = Tray(
                name=f"set of kind {len(plain) + 1}",
                stock=_NO_LIMIT,
                size=like.size if size is None else Constant(size),
                programs={program: 1.0} if program else like.programs,
                route=like.route,
            )
            case.needs = +Counter({plain.setdefault((like.name, size, program), tray).name: count})
            if size is None:
                notes.assumptions.append(f"Sets of no type are like those of {quoted(like.name)}.")
        for source, count in sources.items():
            notes.assumptions.append(f"The trays of {_cases(count, len(cases))} are {source}.")
        return tuple(plain.values())

    def _no_needs(self, case: _Booking, values: Sequence[str]) -> InputError:
        what = quoted(case.procedure) if case.procedure else "this case"
        hint = suggest(case.procedure[:100], values[:500]) if case.procedure and values else ""
        free = [] if "needs" in self._sheet else list(map(quoted, self._sheet.free().values()))
        return InputError(
            f"nothing says which trays {what} needs",
            f"{hint} "
            * hint.endswith("?")
            + f"If one of the columns {listed(free, 12)} has them, name it as in "
            f"{setting(columns={'needs': 'HEADING'})}. "
            * bool(free)
            + "Write them in a column 'needs', as in 'hip x2; basic' or 'none', or give a table of "
            f"trays by procedure with {setting(lookup='FILE')}. To forecast without knowing the "
            f"trays, give {setting(sets_per_case='N')}",
            self._sheet.place(case.row),
        )

    def _stream_of_cases(self, cases: Sequence[_Booking], *, is_sure: bool) -> Stream:
        """With `is_sure` they have begun, and so none is called off."""
        like, options, say = cases[0].like, self._options, self._notes.assumptions.append
        rules = like.cases or Cases(needs={}, duration=ZERO, notice=WEEK)
        name, unbooked = quoted(like.name), [each for each in cases if math.isnan(each.duration)]
        duration = options.duration or rules.duration
        if unbooked and not options.duration:
            some = f"With no duration in the list, {_cases(len(unbooked), len(cases))}"
            if like.cases:
                for case in unbooked:
                    case.duration = _usually_booked(rules.listed, case.needs)
                say(f"{some} last as long as such cases of {name} do.")
            else:
                duration = Constant(Fraction(_USUAL_DURATION))
                self._notes.warnings.append(
                    f"{some} are taken to last {_USUAL_DURATION} minutes. Add a column "
                    f"'duration', or give {setting(duration='TIME')}."
                )
        overrun, transport = options.overrun or rules.overrun, options.transport or like.transport
        theirs = {
            "overrun": rules.overrun and not options.overrun,
            "collection rounds": like.rounds,
            "transport": like.transport and not options.transport,
            "share of cases called off": rules.called_off,
            "limit on a case's wait": rules.cancel_after < math.inf,
        }
        if taken := [term for term, is_taken in theirs.items() if is_taken]:
            say(f"From the scenario's {name}, the list takes the {listed(taken)}.")
        if overrun is None and len(unbooked) < len(cases):
            say(
                "Cases last exactly as booked, so the ranges are too narrow if they overrun. "
                f"Allow for that with {argument('overrun')}."
            )
        if not (transport or like.rounds):
            say(
                f"Sets arrive as soon as their case ends. Change that with {argument('transport')}."
            )
        times = Listed(
            arrival=np.array([case.time(self._now) for case in cases]),
            id=tuple(case.id for case in cases),
        )
        theatre = TheatreList(
            needs=tuple(dict(case.needs) for case in cases),
            duration=np.array([case.duration for case in cases]),
            room=tuple(case.room for case in cases),
        )
        rules = replace(rules, called_off=0) if is_sure else rules
        return replace(
            listed_stream(f"{'begun' if is_sure else 'list'}: {like.name}", like, times),
            rounds=like.rounds,
            transport=transport,
            min_soak=like.min_soak,
            max_soak=like.max_soak,
            cases=replace(rules, duration=duration, overrun=overrun, listed=theatre),
        )


def main_stream(streams: Sequence[Stream], *, of_cases: bool) -> Stream:
    """The first stream of cases, or of sets, and else the first of all."""
    return next((each for each in streams if bool(each.cases) == of_cases), streams[0])


def _cases(count: int, total: int) -> str:
    return "all cases" if count == total else f"{count:,} of {total:,} cases"


def _tray(cell: str, by_folded: Mapping[str, Tray]) -> str:
    if folded(cell) not in by_folded:
        remedy = suggest(cell[:100], [tray.name for tray in by_folded.values()])
        raise InputError(f"there is no tray {quoted(cell)}", remedy)
    return by_folded[folded(cell)].name


def _usually_booked(theatre: TheatreList | None, needs: Mapping[str, int]) -> float:
    """The median of a scenario's own cases with the same trays, or NaN if it lists none."""
    if theatre is None or theatre.needs is None or theatre.duration is None:
        return math.nan
    alike = theatre.duration[[each == dict(needs) for each in theatre.needs]]
    return float(np.median(known)) if len(known := alike[~np.isnan(alike)]) else math.nan


def _case_sections(scenario: Scenario) -> dict[str, CaseSection]:
    """The keys of each stream of cases, by its name. Its files' paths are absolute."""
    names = [stream.name for stream in scenario.streams if stream.cases]
    if not names:
        return {}
    document = parse_yaml(scenario.text, lambda _: scenario.origin, MOST_ENTRIES)[0]
    written: Any = document.plain()
    return {x: validate(keys, CaseSection) for x, keys in zip(names, written["cases"], strict=True)}


def _time_columns(
    table: Table, named: Mapping[str, Sequence[str]], theirs: Sequence[Mapping[str, Any]]
) -> dict[str, Sequence[int]]:
    """The columns of the rows' times, under `arrival`, and of any `date` beside them."""
    roles = None
    for columns in theirs if "arrival" not in named else ():
        if own := columns.get("scheduled") or columns.get("arrival"):
            with suppress(InputError):
                roles = assign_case_roles(table, {**named, "arrival": own})
    try:
        roles = roles or assign_case_roles(table, named)
    except UnclearArrivalError:
        roles = assign_roles(table, named, guess=True)
    if "date" not in roles.positions and "date" not in named:  # under whichever heading
        time = [table.header.headings[at] for at in roles.positions["arrival"]]
        roles = assign_roles(table, {"arrival": time}, guess=True)
    return {role: roles.positions[role] for role in ("arrival", "date") if role in roles.positions}
