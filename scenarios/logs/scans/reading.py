"""From the file of a log with one row for each scan to its trips."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scenarios.logs.diagnostics import guess_sentences, untimed_row_warnings
from scenarios.logs.exports import export_keys
from scenarios.logs.keys import LogKeys, Lookup, ScanOptions
from scenarios.logs.lookups import LookupTable, read_lookup, read_properties
from scenarios.logs.period import EVERY_DATE, DateRange
from scenarios.logs.reading import opened, timed_rows
from scenarios.logs.roles import Roles, UnclearArrivalError, assign_roles, wanted_headings
from scenarios.logs.rows import Rows
from scenarios.logs.scans.columns import MEANINGS, MOST_LABELS, ColumnSearch, ScanColumns
from scenarios.logs.scans.order import Coded, Codes, Scans, crossed
from scenarios.logs.scans.rebuilding import Rebuilt, rebuild
from scenarios.logs.scans.steps import Steps, found_steps, given_steps, not_understood, read_given
from scenarios.logs.scans.words import heads, meaning_of
from scenarios.logs.tables.columns import NumberParser
from scenarios.logs.tables.table import Table
from scenarios.logs.times.timeline import Timeline, shown_order
from scenarios.logs.times.timestamps import first
from scenarios.logs.trips import Trips
from scenarios.model import Floats
from scenarios.model.calendars import DAY
from scenarios.reading.frames import row_place
from scenarios.reading.quantities import folded, quoted
from scheduling.errors import InputError, argument_place, listed, setting, suggest

_OWN_ROLES = ("time", "barcode", "activity", "type", "machine", "user")  # of no other kind of log
_SAME_ROLES = {"arrival": "time", "barcode": "id", "washer": "machine"}
_MOST_COLUMNS = 40  # that are looked at without being named
ANY_MONDAY = date(2001, 1, 1)  # for a log without dates
_MANY_MISSED = 0.2
_UNTOLD = "Some labels were read by their order and timing alone."


@dataclass
class ScanFindings:
    """What `read_scans` has made of a log so far. It outlasts an error in a later stage."""

    columns: dict[str, list[str]] = field(default_factory=dict)  # the headings of each role
    labels: dict[str, int] = field(default_factory=dict)  # how many scans have each
    steps: dict[str, str] = field(default_factory=dict)  # the commonest step of each label


def read_scans(
    path: str | Path,
    options: ScanOptions,
    on_progress: Callable[[float], object] = lambda _: None,
    dates: DateRange = EVERY_DATE,
    findings: ScanFindings | None = None,
) -> Trips | None:
    """Read a log with one row for each scan, or return None if it is another kind of log.

    `on_progress` is called often with the share that is done, and may raise to cancel. Only the
    scans on `dates` are kept. No user's name or id is in the result, or in any error.
    """
    given = read_given(options.get("scans") or {})
    roles = options.get("columns") or {}
    is_sure = bool(given) or (isinstance(roles, Mapping) and any(x in roles for x in _OWN_ROLES))
    if (named := _named(options, is_sure)) is None:
        return None
    plain: Any = {**options, "columns": None}
    keys = export_keys(path, plain)
    if not (found := _open(Path(path), keys, named, given, is_sure, on_progress)):
        return None
    rows, columns, times = found
    label, place = columns.coded["activity"], rows.table.header.place
    if findings:
        findings.columns = _headings(rows, columns)
        findings.labels = dict(zip(label.names, label.counts().tolist(), strict=True))
    on_progress(0.7)
    kept = dates.holds(times.clock, times.monday if times.is_dated else None)
    scans, read = _scans(columns, times.passed, kept), int(kept.sum())
    steps = None
    if len(scans.row) and len(label.names) <= 2 * MOST_LABELS:
        steps = given_steps(scans, given) if given else found_steps(scans)
    is_said = any(meaning_of(name).subject == "washers" for name in label.names[:MOST_LABELS])
    if steps is None or not (given or is_said or columns.is_ordered or len(rows) < 100):
        cause = "No step is given for the washers"
        if not given:
            cause = "The rows seem to be scans, but it is not clear which are at the washers"
        heading = rows.columns[columns.positions["activity"][0]].heading
        raise not_understood(cause, label, heading, place)
    if findings:
        findings.steps = _steps_by_label(scans.label, steps)
    on_progress(0.8)
    rebuilt = rebuild(scans, steps, times.clock)
    on_progress(0.9)
    lookups = [_lookup(each, keys, rows, columns) for each in keys.lookup]
    sets = _sets(rebuilt, rows, columns, lookups, has_default=options.get("size") is not None)
    flaws = rebuilt.flaws._replace(unusable=rebuilt.flaws.unusable + read - len(scans.row))
    doubt = _passed_over(rows, columns, named)
    trips = Trips(
        monday=times.monday,
        stations=steps.stations,
        sets=sets,
        visits=rebuilt.visits,
        scans=read,
        flaws=flaws,
        assumptions=(
            *_column_sentences(rows, columns, named, keys),
            *filter(None, [doubt]),
            *times.notes,
            *steps.assumptions,
        ),
        warnings=(
            *rows.table.warnings,
            *(warning for each in lookups for warning in each.warnings),
            *times.warnings,
            *_flaw_warnings(rows, columns, rebuilt),
        ),
        doubt=doubt or _UNTOLD * steps.is_guessed,
    )
    on_progress(1.0)
    return trips


def _named(options: ScanOptions, is_sure: bool) -> dict[str, list[str]] | None:
    """The headings that the user gave, by role, or None if the options are for one row a set."""
    written = options.get("columns") or {}
    if not isinstance(written, Mapping):
        return None
    for key in ("start_where", "end_where"):
        if options.get(key) and is_sure:
            remedy = f"Leave it out, and give {setting(scans={'washers.start': 'LABEL'})}"
            raise InputError("this is not for a whole department", remedy, argument_place(key))
        if options.get(key):
            return None
    named = {}
    for key, value in written.items():
        role, place = _SAME_ROLES.get(key, key), argument_place("columns", key)
        headings = list(value) if isinstance(value, list | tuple) else [value]
        most = 2 if role in ("time", "activity") else 1
        is_known = role in (*MEANINGS, "date")
        if not is_sure and not (is_known and len(headings) <= most):
            return None
        if not is_known:
            remedy = suggest(str(key), [*MEANINGS, "barcode", "date"])
            raise InputError(f"a log of scans has no role {quoted(str(key))}", remedy, place)
        if len(headings) > most or (not headings and role == "time"):
            raise InputError(f"{len(headings)} headings are given", "Give one", place)
        if value is not None:
            named[role] = [str(each) for each in headings if each != ""]
    return named


@dataclass(frozen=True)
class _Times:
    """The time of each row, in minutes."""

    monday: date
    clock: Floats  # from 00:00 of `monday`, as the department's clock showed it
    passed: Floats  # on a clock that is never put back
    notes: Sequence[str]
    warnings: Sequence[str]
    is_dated: bool


def _open(
    path: Path,
    keys: LogKeys,
    named: Mapping[str, Sequence[str]],
    given: Mapping[str, Sequence[str]],
    is_sure: bool,
    on_progress: Callable[[float], object],
) -> tuple[Rows, ScanColumns, _Times] | None:
    """The rows, their columns and their times, if they are scans.

    A fault in a log that nothing marks as one of scans is left for the other reader to report.
    """
    wanted = [*wanted_headings({}), *(x for each in named.values() for x in each), *keys.where]
    file = opened(path, keys)
    tried: list[Table] = []
    try:
        table, (roles, positions) = file.open(keys.sheet, wanted, partial(_locate, named, tried))
    except InputError:
        for each in filter(_may_name_people, tried):
            _ = each.sample  # refuses a faulty row, which the other reader would quote
        if is_sure:
            raise
        return None
    headings = table.header.headings
    is_chosen = any(heads("activity", heading) for heading in keys.where)
    if not is_sure and (len(headings) < 3 or "start" in roles.positions or is_chosen):
        return None
    own = {
        x: at for x, at in roles.positions.items() if x in ("arrival", "date", "size", "program")
    }
    taken = {at for each in own.values() for at in each}
    free = [at for at in headings if at not in taken][:_MOST_COLUMNS]
    others = [at for each in positions.values() for at in each]
    lines = max(file.content.count(b"\n"), 1)
    table.on_rows = lambda count: on_progress(0.4 * min(count / lines, 1))
    try:
        others += map(table.header.require, keys.where)
        whole = Rows.read(table, Roles(own, roles.unasked), others, free)
        matching = (whole.visible() if keys.skip_hidden else whole).matching(keys.where)
    except InputError:
        if is_sure or _may_name_people(table):
            raise
        return None
    columns = None
    search = _search(matching, free, positions)
    if is_sure or search.has_candidates():
        on_progress(0.45)
        try:
            rows, times = _times(matching, keys)
        except InputError:
            if is_sure or all(
                any(heads(x, y) for y in headings.values()) for x in ("activity", "id")
            ):
                raise
            return None
        on_progress(0.6)
        labels = [label for each in given.values() for label in each]
        search = search if len(rows) == len(matching) else _search(rows, free, positions)
        columns = search.find(times.passed, labels, is_sure)
    if columns is None and is_sure:
        raise table.header.refusal(
            "It is not clear which columns hold the barcodes and the labels of the scans",
            f"Name them with {setting(columns={'barcode': 'HEADING', 'activity': 'HEADING'})}, "
            f"from {listed([quoted(headings[at]) for at in free], 20) or 'a fuller export'}",
        )
    if columns is None:
        return None
    chosen = {table.header.require(heading) for heading in keys.where}
    return (
        (rows, columns, times)
        if is_sure or chosen.isdisjoint(columns.positions["activity"])
        else None
    )


def _may_name_people(table: Table) -> bool:
    return any(heads(role, x) for role in ("activity", "user") for x in table.header.cells)


def _search(rows: Rows, free: Sequence[int], named: Mapping[str, tuple[int, ...]]) -> ColumnSearch:
    positions = {*free, *(at for each in named.values() for at in each)}
    return ColumnSearch({at: rows.columns[at] for at in sorted(positions)}, named)


def _locate(
    named: Mapping[str, Sequence[str]], tried: list[Table], table: Table
) -> tuple[Roles, dict[str, tuple[int, ...]]]:
    """The roles that any log has, with the time as `arrival`, and the other named columns.

    The table is added to `tried`.
    """
    table.is_private = True
    tried.append(table)
    usual = {role: named[role] for role in ("date", "size", "program") if role in named}
    if "time" in named:
        usual["arrival"] = named["time"]
    try:
        roles = assign_roles(table, usual, guess=True)
    except UnclearArrivalError:
        headings = table.header.headings.values()
        times = [each for each in headings if heads("time", each) and not heads("activity", each)]
        if len(times) != 1:
            remedy = f"Name it with {setting(columns={'time': 'HEADING'})}"
            raise table.header.refusal(
                "It is not clear which column times the scans", remedy
            ) from None
        roles = assign_roles(table, {**usual, "arrival": times}, guess=True)
    own = [role for role in ("id", "activity", "type", "machine", "user") if role in named]
    return roles, {role: tuple(map(table.header.require, named[role])) for role in own}


def _times(matching: Rows, keys: LogKeys) -> tuple[Rows, _Times]:
    numbers = NumberParser([matching["arrival"]], matching.table.header.separator)
    rows, reader = timed_rows(matching, numbers, keys.skip_untimed)
    if not len(rows):
        raise rows.table.header.refusal("The log has no scans", "Export a period that has some")
    stamps = reader.arrivals
    order = keys.dates or shown_order([stamps], [], reader.parser)
    timeline = Timeline(stamps, order, keys.time_zone)
    start = timeline.first_date or ANY_MONDAY
    clock = passed = timeline.arrival + start.weekday() * DAY
    notes = [*guess_sentences({"dates": order} if order and not keys.dates else {}), *reader.notes]
    if stamps.zoned.all():
        passed = stamps.days(order) * DAY + np.nan_to_num(stamps.minutes) - stamps.offsets
        if keys.time_zone is None:  # each time is as the department's clock showed it
            clock = np.maximum(clock + stamps.offsets - stamps.offsets[clock.argmin()], 0)
            stamps = replace(stamps, offsets=np.full(len(rows), np.nan))
            if not reader.arrivals.offsets.any():
                zone = setting(time_zone="ZONE")
                notes.append(f"The log's times are in UTC, and so are all hours without {zone}.")
    else:
        passed = _never_put_back(clock)
    if timeline.first_date is None:
        notes.append(f"The log has no dates, so its times count from Monday {ANY_MONDAY}.")
    warnings = [*untimed_row_warnings(matching, rows), *timeline.remarks(stamps), *reader.warnings]
    monday, is_dated = start - timedelta(start.weekday()), timeline.first_date is not None
    return rows, _Times(monday, clock, passed, notes, warnings, is_dated)


def _never_put_back(clock: Floats) -> Floats:
    """The times with an hour added after each Sunday night on which sorted rows repeat an hour."""
    steps, night = np.diff(clock, prepend=clock[0]), clock % (7 * DAY) - 6 * DAY
    back = (steps < -3) & (steps >= -60) & (night >= 0) & (night < 4 * 60)
    is_unsorted = (steps[~back] < -15).any()
    return clock if is_unsorted else clock + 60 * np.cumsum(back)


def _scans(columns: ScanColumns, time: Floats, kept: NDArray[np.bool_]) -> Scans:
    """Those of the `kept` rows that have a barcode and a label."""
    coded, nothing = columns.coded, Coded.empty(len(time))
    barcode, place = coded["id"].codes, coded.get("machine", nothing)
    rows = np.flatnonzero(kept & (barcode >= 0) & (coded["activity"].codes >= 0))
    if time[0] > time[-1]:  # the latest comes first, in ties too
        rows = rows[::-1]
    rows = rows[np.lexsort((time[rows], barcode[rows]))]
    if "machine" in columns.by_cells:  # should it be a column of people after all
        words = (meaning_of(name).subject.removesuffix("s") for name in place.names)
        names = [f"{word or 'machine'} {number}" for number, word in enumerate(words, 1)]
        place = Coded(place.codes, names)
    types = coded.get("type", nothing)
    of_barcode = _first_filled(types.codes[rows], barcode[rows], len(coded["id"].names))
    return Scans(
        row=rows,
        time=time[rows],
        barcode=barcode[rows],
        label=coded["activity"].at(rows),
        place=place.at(rows),
        type=Coded(of_barcode[barcode[rows]], types.names),
        user=coded.get("user", nothing).codes[rows],
    )


def _first_filled(values: Codes, groups: Codes, count: int) -> Codes:
    """Each group's first value that is not -1, or else -1."""
    firsts, filled = np.full(count, -1), np.flatnonzero(values >= 0)
    found, at = np.unique(groups[filled], return_index=True)
    firsts[found] = values[filled[at]]
    return firsts


def _lookup(keys: Lookup, log: LogKeys, rows: Rows, columns: ScanColumns) -> LookupTable:
    """A lookup table. It goes by the type or the barcode if the log lacks its first heading."""
    table, header = read_lookup(keys, opened(Path(keys.file or ""), log), None), rows.table.header
    if keys.by is None and header.find(table.by) is None:
        for role in ("type", "id"):
            if role in columns.coded and table.entries.keys() & map(
                folded, columns.coded[role].names
            ):
                return replace(table, by=header.headings[columns.positions[role][0]])
    at = header.require(table.by)
    if at not in rows.columns or (at,) == columns.positions.get("user"):
        remedy = f"Name the column of types with {setting(lookup_by='HEADING')}"
        raise header.refusal(f"Sizes cannot be looked up by column {quoted(table.by)}", remedy)
    return table


def _sets(
    rebuilt: Rebuilt,
    rows: Rows,
    columns: ScanColumns,
    lookups: Sequence[LookupTable],
    has_default: bool,
) -> pd.DataFrame:
    """The table of trips. A cell that is empty throughout a trip comes from another of its set."""
    count, ids = len(rebuilt.arrival), columns.coded["id"]
    any_row = _first_filled(rebuilt.row, rebuilt.trip, count)
    barcode = ids.at(any_row)

    def telling_rows(at: int) -> Codes:
        is_filled = np.fromiter(map(bool, rows.columns[at].cells), bool)[rebuilt.row]
        filled = np.where(is_filled, rebuilt.row, -1)
        own = _first_filled(filled, rebuilt.trip, count)
        other = _first_filled(filled, ids.codes[rebuilt.row], len(ids.names))[barcode.codes]
        return np.where(own >= 0, own, np.where(other >= 0, other, any_row))

    types = Coded.empty(count)
    if "type" in columns.coded:
        types = columns.coded["type"].at(telling_rows(columns.positions["type"][0]))
    needed = {rows.table.header.require(each.by) for each in lookups}
    needed |= {rows.roles.positions[role][0] for role in ("size", "program") if role in rows}
    trips = replace(
        rows, columns={at: rows.columns[at].select(telling_rows(at).tolist()) for at in needed}
    )
    tables = [_with_gaps(each, trips, has_default) for each in lookups]
    numbers = NumberParser([trips["size"]] if "size" in rows else [], rows.table.header.separator)
    values = read_properties(trips, numbers, tables)
    return pd.DataFrame(
        {
            "barcode": barcode.categorical(),
            "type": types.categorical(),
            "size": np.array(values.get("size", [None] * count), float),
            "program": Coded.of(
                [x or "" for x in values.get("program", [""] * count)]
            ).categorical(),
            "arrival": rebuilt.arrival,
            "stored": rebuilt.stored,
        }
    )


def _with_gaps(table: LookupTable, trips: Rows, has_default: bool) -> LookupTable:
    """The table, which gives nothing for an empty cell, nor for what the `size` option covers."""
    column = trips.headed(table.by)
    lacking = [x for x in Coded.of(column.cells).names if table.lacks(trips.table.stored, x)]
    if lacking and not has_default and "size" not in trips:
        fault = f"is not in {table.origin}"
        if others := list(map(quoted, lacking[1:])):
            fault += f", which also lacks {listed(others)}"
        remedy = f"Add it to the table, or give the size of such sets, as in {setting(size=2)}"
        raise column.refusal(column.cells.index(lacking[0]), fault, remedy)
    return replace(table, default={})


def _headings(rows: Rows, columns: ScanColumns) -> dict[str, list[str]]:
    positions = {**rows.roles.positions, **columns.positions}
    headings = {role: [rows.columns[at].heading for at in own] for role, own in positions.items()}
    return headings | {"time": [each.heading for each in rows.parts("arrival")]}


def _steps_by_label(labels: Coded, steps: Steps) -> dict[str, str]:
    edges = (f"{each.name}.{edge}" for each in steps.stations for edge in ("start", "end"))
    names, used = ["arrival", *edges, "stored"], steps.step >= 0
    counts = crossed(labels.codes[used], steps.step[used], len(labels.names), len(names))
    return {
        label: names[row.argmax()]
        for label, row in zip(labels.names, counts, strict=True)
        if row.any()
    }


def _column_sentences(
    rows: Rows, columns: ScanColumns, named: Mapping[str, Sequence[str]], keys: LogKeys
) -> Iterator[str]:
    if rows.table.sheet and not keys.sheet:
        yield from guess_sentences({"sheet": rows.table.sheet})
    yield from rows.table.notes
    headings = _headings(rows, columns)
    if parts := [
        f"{' with '.join(map(quoted, headings[role]))} for {meaning}"
        for role, meaning in MEANINGS.items()
        if role in headings and role not in named
    ]:
        yield f"Each row is one scan, and the columns are taken as follows: {'; '.join(parts)}."


def _passed_over(rows: Rows, columns: ScanColumns, named: Mapping[str, Sequence[str]]) -> str:
    """A sentence on a column whose heading promises the labels, if they were taken from another."""
    used = {at for own in columns.positions.values() for at in own}
    headings = rows.table.header.headings
    taken = headings[columns.positions["activity"][0]]
    unused = [x for at, x in headings.items() if at not in used and heads("activity", x)]
    if "activity" in named or heads("activity", taken) or not unused:
        return ""
    return (
        f"Column {quoted(unused[0])} was passed over, as its values follow no order of steps, and "
        f"the steps were read from {quoted(taken)}."
    )


def _flaw_warnings(rows: Rows, columns: ScanColumns, rebuilt: Rebuilt) -> Iterator[str]:
    place = rows.table.header.place
    for role, noun in (("id", "barcode"), ("activity", "label")):
        if (index := first(empty := columns.coded[role].codes < 0)) is not None:
            yield (
                f"{row_place(place, rows['arrival'].rows[index])}: Scans without a {noun} are left "
                f"out: {empty.sum():,} of {len(rows):,}."
            )
    missed = rebuilt.flaws.missed / (rebuilt.flaws.missed + len(rebuilt.row))
    if missed > _MANY_MISSED:
        yield (
            f"{place}: {missed:.0%} of the scans seem to be missed. Check that the labels are read "
            f"rightly, and correct them with {setting(scans={'STEP': 'LABEL'})}."
        )
