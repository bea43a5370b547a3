"""From a log's file to a stream's arrivals."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any

import numpy as np

from scenarios.calendars import DAY
from scenarios.logs.doubts import doubts_about_columns, odd_times, several_scans
from scenarios.logs.keys import LogKeys
from scenarios.logs.lookups import LookupTable, read_properties
from scenarios.logs.numerals import Numerals
from scenarios.logs.roles import (
    TIME_ROLES,
    WASH_ROLES,
    Roles,
    assign_roles,
    named_roles,
    wanted_headings,
)
from scenarios.logs.rows import Rows
from scenarios.logs.tables.columns import picked
from scenarios.logs.tables.files import TableFile
from scenarios.logs.tables.table import Table
from scenarios.logs.times.dates import DateOrder
from scenarios.logs.times.moments import Kind, MomentReader, are_day_numbers, kind_of
from scenarios.logs.times.stamps import Stamps, read_stamps
from scenarios.logs.times.timeline import Timeline, shown_order
from scenarios.logs.washes import Washes
from scenarios.model import Floats, Listed
from scenarios.quantities import folded, quoted
from scheduling.errors import InputError

_NUMERIC_ROLES = (*TIME_ROLES, "size", "weight")
# How long before its row's arrival a clock time may be, when only the row has a date.
_LEAD = {"due": 0, "expected": DAY / 2}
_MEANINGS = {
    "arrival": "when each set arrives",
    "date": "the date of each row",
    "id": "each set's name",
    "size": "each set's size",
    "program": "each set's program",
    "due": "when each set is due",
    "expected": "when each set was expected",
    "sets": "the number of sets in each row",
    "start": "when each wash really began",
    "end": "when each wash really ended",
    "washer": "the washer that really took each set",
}


@dataclass(frozen=True, kw_only=True)
class Log:
    listed: Listed  # minutes; where there are dates, from 00:00 of `first_date`
    first_date: date | None  # of the earliest arrival
    rows: tuple[int, ...]  # each arrival's row in the file: from 1, header included
    warnings: tuple[str, ...]
    notes: tuple[str, ...]  # sentences on how it was read
    guesses: tuple[str, ...]  # sentences on what `guessed_keys` holds
    guessed_keys: Mapping[str, Any]  # the keys that would have left nothing to guess


def parse_log(file: TableFile, keys: LogKeys, lookups: Sequence[LookupTable], guess: bool) -> Log:
    named = named_roles(keys.columns)
    others = [*keys.where, *keys.start_where, *keys.end_where, *(each.by for each in lookups)]
    lay_out = partial(_lay_out, named, others, guess)
    table, (roles, positions) = file.open(keys.sheet, wanted_headings(named) + others, lay_out)
    whole = _without_idle_date(Rows.read(table, roles, positions), keys.dates)
    rows = whole.matching(keys.where)

    numeric = [whole[role] for role in _NUMERIC_ROLES if role in whole]
    numerals = Numerals(numeric, table.header.separator)
    day_numbers = are_day_numbers(rows["arrival"].cells)
    reader = MomentReader(numerals, day_numbers=day_numbers)
    stamps = {role: read_stamps(rows.parts(role), reader) for role in TIME_ROLES if role in rows}
    hints = [whole.parts(role)[0] for role in (*TIME_ROLES, "start", "end") if role in whole]
    order = keys.dates or shown_order(list(stamps.values()), hints, reader)
    timeline = Timeline(stamps["arrival"], order, keys.time_zone)
    washes = Washes(whole, rows, keys, timeline, reader)
    values: dict[str, Any] = {
        **_times(rows, stamps, timeline),
        **read_properties(rows, numerals, lookups),
        **{role: getattr(washes, role) for role in WASH_ROLES},
        "id": rows["id"].names() if "id" in rows else None,
    }
    by_time = np.argsort(timeline.arrival, kind="stable").tolist()
    listed, numbers = _listed(values, by_time), picked(rows["arrival"].rows, by_time)

    settled = {*named, *(role for role, column in values.items() if column is not None)}
    used = [role for role in rows.roles.positions if role not in WASH_ROLES or role in washes.roles]
    guessed = _guessed_keys(rows, keys, used, order)
    return Log(
        listed=listed,
        first_date=timeline.first_date,
        rows=numbers,
        warnings=(
            *(remark for each in stamps.values() for remark in timeline.remarks(each)),
            *washes.warnings,
            *doubts_about_columns(rows, settled, timeline.arrival),
            *(() if keys.where else several_scans(rows)),
            *odd_times(listed, numbers, table.header.place),
        ),
        notes=tuple(_notes(whole, rows, lookups, stamps["arrival"], keys)),
        guesses=tuple(_guesses(guessed)),
        guessed_keys=guessed,
    )


def _lay_out(
    named: Mapping[str, Sequence[str]], others: Sequence[str], guess: bool, table: Table
) -> tuple[Roles, list[int]]:
    return assign_roles(table, named, guess=guess), list(map(table.header.require, others))


def _without_idle_date(rows: Rows, order: DateOrder | None) -> Rows:
    """A log of one day needs no date, so one that nobody asked for is no reason to refuse it."""
    if "date" in rows.roles.unasked and len(set(rows["date"].cells) - {""}) == 1:
        try:
            stamps = read_stamps(rows.parts("arrival"), MomentReader(Numerals([], ",")))
            stamps.check_order(order or stamps.shown_order())
        except InputError:
            return rows.without("date")
    return rows


def _times(rows: Rows, stamps: Mapping[str, Stamps], timeline: Timeline) -> dict[str, Floats]:
    times = {"arrival": timeline.arrival}
    row_has_date = len(rows.parts("arrival")) == 2
    for role, lead in _LEAD.items():
        if role in stamps:
            not_before = timeline.arrival - lead if row_has_date else None
            times[role] = timeline.place(stamps[role], not_before)
    return times


def _listed(values: Mapping[str, Any], order: list[int]) -> Listed:
    columns: dict[str, Any] = {}
    for role, column in values.items():
        if column is not None:
            is_exact = role in ("id", "size", "program", "washer")
            columns[role] = picked(column, order) if is_exact else np.array(column, float)[order]
    return Listed(**columns)


def _guessed_keys(
    rows: Rows, keys: LogKeys, roles: Sequence[str], order: DateOrder | None
) -> dict[str, Any]:
    headings, named = rows.table.header.headings, named_roles(keys.columns)
    columns = {}
    for role in roles:
        own = [headings[at] for at in rows.roles.positions[role]]
        goes_without_saying = role in wanted_headings({}) and list(map(folded, own)) == [role]
        if role not in named and not goes_without_saying:
            columns[role] = own[0] if len(own) == 1 else own
    found = {
        "sheet": None if keys.sheet else rows.table.sheet,
        "columns": columns,
        "dates": None if keys.dates else order,
    }
    return {key: value for key, value in found.items() if value}


def _guesses(guessed: Mapping[str, Any]) -> Iterator[str]:
    if "sheet" in guessed:
        yield f"Of the workbook's sheets, only {quoted(guessed['sheet'])} is read."
    for role, own in guessed.get("columns", {}).items():
        if isinstance(own, str):
            yield f"Column {quoted(own)} is taken for {_MEANINGS[role]}."
        else:
            yield f"Columns {' and '.join(map(quoted, own))} are taken for {_MEANINGS[role]}."
    if "dates" in guessed:
        yield f"Dates are read {guessed['dates']}, as some of them can be read no other way."


def _notes(
    whole: Rows, rows: Rows, lookups: Sequence[LookupTable], arrivals: Stamps, keys: LogKeys
) -> Iterator[str]:
    if not rows.table.header.row:
        yield "The log has no header, so its one column is taken for the arrivals."
    if keys.where:
        yield f"{len(rows):,} of the log's {len(whole):,} rows are kept as arrivals."
    if len(rows) and not arrivals.dated.any():
        unit = "clock times" if arrivals.bare_clocks.all() else "minutes"
        yield f"The log has no dates, so its times are {unit} from 00:00 of a Monday."
    if (
        arrivals.dated.any()
        and kind_of(arrivals.column.cells[0]) is Kind.NUMBER
        and len(rows.parts("arrival")) == 1
    ):
        yield "The times are taken for a spreadsheet's day numbers, and not for minutes."
    if keys.time_zone is None and arrivals.zoned.any() and not arrivals.offsets.any():
        yield "The log's times are in UTC, and so are opening hours without `time_zone: ZONE`."
    for table in lookups:
        if table.default is not None:
            values = rows.headed(table.by).convert(folded)
            if count := sum(value not in table.entries for value in values):
                yield f"{count:,} rows are not in {table.origin}, and take its default."
