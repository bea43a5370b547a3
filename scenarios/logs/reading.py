"""From a log's file to a stream's arrivals, with a cache so that each log is parsed once."""

import hashlib
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from scenarios.logs.diagnostics import (
    early_return_warnings,
    guess_sentences,
    guessed_keys,
    odd_time_warnings,
    reading_notes,
    repeated_row_warnings,
    scan_row_warnings,
    step_columns,
    unread_column_warnings,
    untimed_row_warnings,
)
from scenarios.logs.keys import LogKeys
from scenarios.logs.lookups import LookupTable, read_lookup, read_properties
from scenarios.logs.roles import (
    TIME_ROLES,
    WASH_ROLES,
    Roles,
    assign_case_roles,
    assign_roles,
    named_roles,
    wanted_headings,
)
from scenarios.logs.rows import Rows, may_be_time, or_skip_untimed
from scenarios.logs.tables.columns import NumberParser, picked
from scenarios.logs.tables.files import TableFile
from scenarios.logs.tables.header import names_beginning
from scenarios.logs.tables.table import Table
from scenarios.logs.times.cells import DateOrder, is_clock
from scenarios.logs.times.notations import NUMBER, clock_notation
from scenarios.logs.times.timeline import Timeline, shown_order
from scenarios.logs.times.timestamps import STANDS_FOR_NO_DATE, TimestampReader, Timestamps, first
from scenarios.logs.washes import RecordedWashes
from scenarios.model import Floats, Listed, TheatreList
from scenarios.model.calendars import DAY
from scenarios.reading.documents import from_python, located_in
from scenarios.reading.limits import LARGEST_LOG_MB
from scenarios.reading.quantities import folded, quoted
from scenarios.reading.text import read_bytes
from scenarios.reading.validation import validate
from scheduling.errors import InputError, current_wording

_NUMERIC_ROLES = (*TIME_ROLES, "size", "weight", "duration")
# How long before its row's arrival a clock time may be, when only the row has a date.
_LEAD = {"due": 0, "expected": DAY / 2}
_LONGEST_STEP = 14 * 60  # from an earlier time in a row, such as a case's start, to its arrival
_MOST_LOGS_KEPT = 64
_MOST_ROWS_KEPT = 3_000_000  # but the last two entries, which may be one log, are always kept


@dataclass(frozen=True, kw_only=True)
class Log:
    """The arrivals that were read from a log, with all that the user should be told of it."""

    listed: Listed  # minutes; where there are dates, from 00:00 of `first_date`
    first_date: date | None  # of the earliest arrival
    clock_roles: frozenset[str]  # the columns that hold clock times without dates
    rows: tuple[int, ...]  # each arrival's row in the file: from 1, header included
    warnings: tuple[str, ...]
    notes: tuple[str, ...]  # sentences on how it was read
    guesses: tuple[str, ...]  # sentences on what `guessed_keys` holds
    guessed_keys: Mapping[str, Any]  # the keys that would have left nothing to guess
    theatre: TheatreList | None = None  # if its rows are cases


_cache: dict[str, Log] = {}  # the least recently used comes first


def read_log(path: str | os.PathLike[str], **keys: object) -> Log:
    """Read a log that no scenario names, with the keys that a stream would give it."""
    document = from_python({"file": Path(path), **keys}, os.fspath(path))
    with located_in(document):
        checked = validate(document.plain(), LogKeys)
    return load_log(checked, Path())


def load_log(keys: LogKeys, folder: Path, *, guess: bool = False, trays: Sequence[str] = ()) -> Log:
    """Read a stream's log. `guess` lets headings and cells tell the columns that are not named.

    `trays` are the names that may head the columns of a theatre list's lookup table.
    """
    assert keys.file is not None
    log_file = opened(folder / keys.file, keys)
    tables = [opened(folder / each.file, keys) if each.file else None for each in keys.lookup]
    files = [
        (each.path, hashlib.sha256(each.content).digest()) for each in (log_file, *tables) if each
    ]
    known = list(trays) if keys.holds_cases else None
    name = _cache_key((files, known), keys, guess)
    if (log := _cache.pop(name, None)) is None:
        lookups = [read_lookup(*each, known) for each in zip(keys.lookup, tables, strict=True)]
        log = _parse_log(log_file, keys, lookups, guess)
    _add_to_cache(name, log)
    if guess:  # the scenario that states the guesses is loaded next
        stated = _cache_key((files, known), _with_guesses(keys, log), guess=False)
        _add_to_cache(stated, replace(log, guesses=(), guessed_keys={}))
    return log


def opened(path: Path, keys: LogKeys) -> TableFile:
    """The file of a log or of its lookup table."""
    return TableFile(str(path), read_bytes(path, LARGEST_LOG_MB), keys.encoding)


def _cache_key(files: object, keys: LogKeys, guess: bool) -> str:
    """The key of a log in the cache. It has the files' digests, so a changed file is read anew."""
    return repr(
        (files, [getattr(keys, key) for key in LogKeys.model_fields], guess, current_wording())
    )


def _with_guesses(keys: LogKeys, log: Log) -> LogKeys:
    guessed = dict(log.guessed_keys)
    if "columns" in guessed:
        guessed["columns"] = {**dict(keys.columns or ()), **guessed["columns"]}
    stated = validate({"file": keys.file, **guessed}, LogKeys)
    return keys.model_copy(update={key: getattr(stated, key) for key in guessed})


def _add_to_cache(name: str, log: Log) -> None:
    _cache[name] = log
    while len(_cache) > _MOST_LOGS_KEPT or (
        len(_cache) > 2 and sum(len(each.rows) for each in _cache.values()) > _MOST_ROWS_KEPT
    ):
        del _cache[next(iter(_cache))]


def _parse_log(file: TableFile, keys: LogKeys, lookups: Sequence[LookupTable], guess: bool) -> Log:
    """Parse a log: find its columns, choose its rows, and put their times on one clock."""
    named = named_roles(keys.columns)
    others = [*keys.where, *keys.start_where, *keys.end_where, *(each.by for each in lookups)]
    locate_columns = partial(_locate_columns, named, others, guess, keys.holds_cases)
    table, (roles, positions) = file.open(
        keys.sheet, wanted_headings(named, keys.holds_cases) + others, locate_columns
    )
    steps = [] if keys.holds_cases else step_columns(table)
    whole = Rows.read(table, roles, positions, [*roles.earlier, *steps])
    whole = _without_needless_date(whole.visible() if keys.skip_hidden else whole, keys.dates)
    matching = whole.matching(keys.where)
    numeric = [whole[role] for role in _NUMERIC_ROLES if role in whole]
    number_parser = NumberParser(numeric, table.header.separator)
    rows, reader = timed_rows(matching, number_parser, keys.skip_untimed)

    stamps = {
        role: _past_midnight(rows, reader) if role == "arrival" else reader.read(rows.parts(role))
        for role in TIME_ROLES
        if role in rows
    }
    hints = [whole.parts(role)[0] for role in (*TIME_ROLES, "start", "end") if role in whole]
    order = keys.dates or shown_order(list(stamps.values()), hints, reader.parser)
    timeline = Timeline(stamps["arrival"], order, keys.time_zone)
    washes = RecordedWashes(whole, rows, keys, timeline, reader)
    values: dict[str, Any] = {
        **_times(rows, stamps, timeline),
        **read_properties(rows, number_parser, lookups),
        **{role: getattr(washes, role) for role in WASH_ROLES},
        "id": rows["id"].names() if "id" in rows else None,
        "room": rows["room"].convert(_room_namer()) if "room" in rows else None,
    }
    by_time = np.argsort(timeline.arrival, kind="stable").tolist()
    columns = _in_order(values, by_time)
    of_cases = {role: columns.pop(role, None) for role in ("needs", "duration", "room")}
    listed, numbers = Listed(**columns), picked(rows["arrival"].rows, by_time)

    settled = {*named, *(role for role, column in values.items() if column is not None)}
    used = [role for role in rows.roles.positions if role not in WASH_ROLES or role in washes.roles]
    guessed = guessed_keys(rows, keys, used, order)
    place = table.header.place
    scans = list(scan_row_warnings(rows, steps, keys.where))
    return Log(
        listed=listed,
        first_date=timeline.first_date,
        clock_roles=frozenset(role for role, each in stamps.items() if each.holds_clocks),
        rows=numbers,
        warnings=(
            *table.warnings,
            *(warning for each in lookups for warning in each.warnings),
            *untimed_row_warnings(matching, rows),
            *(remark for each in stamps.values() for remark in timeline.remarks(each)),
            *reader.warnings,
            *washes.warnings,
            *unread_column_warnings(
                rows, settled, timeline.arrival, timeline.first_date is not None, keys.holds_cases
            ),
            *(scans or early_return_warnings(listed, numbers, place)),
            *repeated_row_warnings(listed, numbers, place, "cases" if keys.holds_cases else "sets"),
            *odd_time_warnings(listed, numbers, place),
        ),
        notes=(*reading_notes(whole, rows, lookups, stamps["arrival"], keys), *reader.notes),
        guesses=tuple(guess_sentences(guessed, keys.holds_cases)),
        guessed_keys=guessed,
        theatre=TheatreList(**of_cases) if keys.holds_cases else None,
    )


def _locate_columns(
    named: Mapping[str, Sequence[str]],
    others: Sequence[str],
    guess: bool,
    of_cases: bool,
    table: Table,
) -> tuple[Roles, list[int]]:
    roles = assign_case_roles(table, named) if of_cases else assign_roles(table, named, guess=guess)
    return roles, list(map(table.header.require, others))


def _room_namer() -> Callable[[str], str | None]:
    """Gives each room the spelling that it first has, whatever the letter case of later rows."""
    spellings: dict[str, str] = {}
    return lambda cell: spellings.setdefault(folded(cell), cell) or None


def _without_needless_date(rows: Rows, order: DateOrder | None) -> Rows:
    """Minutes and a log of one day need no date, so one that nobody asked for refuses neither."""
    if "date" not in rows.roles.unasked:
        return rows
    times, parts = rows["arrival"], rows.parts("arrival")
    has_numbers = NUMBER.fullmatch(next(filter(None, times.cells), ""))
    if has_numbers and not clock_notation(times.heading, times.cells):
        return rows.without("date")
    if len(set(rows["date"].cells) - {""}) == 1:
        try:
            stamps = TimestampReader(NumberParser([], ","), parts).arrivals
            stamps.check_order(order or stamps.shown_order())
        except InputError:
            return rows.without("date")
    return rows


def timed_rows(
    rows: Rows, number_parser: NumberParser, skip_untimed: bool
) -> tuple[Rows, TimestampReader]:
    """The rows that have an arrival time, and the reader of their times."""
    if skip_untimed:
        rows = rows.timed()
    rows.check()
    try:
        reader = TimestampReader(number_parser, rows.parts("arrival"))
        missing = reader.arrivals.placeholders(reader.arrivals)
    except InputError as error:
        words = (quoted(x) for x in set(rows["arrival"].cells) if not may_be_time(x))
        if not any(f"{each} is not a valid time" in error.cause for each in words):
            raise
        remedy = error.remedy + or_skip_untimed()
        raise InputError(error.cause, remedy, error.place, error.key) from None
    if (index := first(missing)) is None:
        return rows, reader
    if not skip_untimed:
        remedy = f"Correct it{or_skip_untimed()}"
        raise rows.parts("arrival")[0].refusal(index, STANDS_FOR_NO_DATE, remedy)
    rows = rows.select(np.flatnonzero(~missing).tolist())
    return rows, TimestampReader(number_parser, rows.parts("arrival"))


def _past_midnight(rows: Rows, reader: TimestampReader) -> Timestamps:
    """The arrivals, each a day later if its row starts before midnight and it comes after.

    A theatre list dates a case by its start, so one from 22:30 to 00:40 ends on the next day.
    """
    arrivals = reader.arrivals
    for column in map(rows.columns.__getitem__, rows.roles.earlier):
        is_bare = np.array(arrivals.column.convert(is_clock), bool)
        gaps = np.where(is_bare, arrivals.minutes - reader.clocks(column), np.nan)
        same_day, next_day = gaps >= 0, gaps + DAY <= _LONGEST_STEP
        # The column is of an earlier step if nearly all rows say so.
        fitting = (same_day & (gaps <= _LONGEST_STEP)).sum() + next_day.sum()
        is_earlier = fitting >= 0.75 * np.isfinite(gaps).sum() and (
            names_beginning(column.heading) or same_day.sum() > next_day.sum()
        )
        if is_earlier and (index := first(next_day)) is not None:
            note = (
                f"A time in column {quoted(arrivals.column.heading)} that is before its row's "
                f"{quoted(column.heading)} is taken to be on the next day: {next_day.sum():,} in "
                f"all, from row {column.rows[index]}."
            )
            reader.notes[note] = None
            arrivals = replace(arrivals, minutes=arrivals.minutes + DAY * next_day)
    return arrivals


def _times(rows: Rows, stamps: Mapping[str, Timestamps], timeline: Timeline) -> dict[str, Floats]:
    times = {"arrival": timeline.arrival}
    row_has_date = len(rows.parts("arrival")) == 2
    for role, lead in _LEAD.items():
        if role in stamps:
            not_before = timeline.arrival - lead if row_has_date else None
            times[role] = timeline.place(stamps[role], not_before)
    return times


def _in_order(values: Mapping[str, Any], order: list[int]) -> dict[str, Any]:
    columns: dict[str, Any] = {}
    for role, column in values.items():
        if column is not None:
            is_exact = role in ("id", "size", "program", "washer", "needs", "room")
            columns[role] = picked(column, order) if is_exact else np.array(column, float)[order]
    return columns
