"""Warnings about a log that can be read, but may not mean what it says."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np

from scenarios.calendars import DAY
from scenarios.logs.headings import names_date, unit_of
from scenarios.logs.rows import Rows
from scenarios.logs.tables.columns import Column, row_place
from scenarios.logs.tables.table import Table
from scenarios.logs.times.moments import Kind, kind_of
from scenarios.logs.times.notations import look_like_clocks
from scenarios.model import Floats, Listed
from scenarios.quantities import folded, quoted

_LATE_START_DAYS = 20  # a spreadsheet's day numbers, read as minutes, start later than this
_LONG_GAP_DAYS = 180
_LATEST_TIME_OF_DAY = {Kind.CLOCK: DAY, Kind.NUMBER: 2400}  # a number may be 1415 for 14:15
_OVERNIGHT_STEP = 6 * 60
# An id changes no result, and exports have many headings with that word.
_RESEMBLING = {
    **{role: rf"\b{role}(s|me)?\b" for role in ("size", "program", "due", "weight", "expected")},
    "sets": r"^((number|no\.?) of )?(sets|trays)$|^(qty|quantity|(set |tray )?count)$",
}
_STEP_HEADING = re.compile(
    r"(scan |process )?(activity|event|step|stage|action|scan)( type| name)?|concept:name"
)
_SHORTEST_ROUND = 60  # minutes; no set is washed, sterilised and used again any sooner
_ROWS_COMPARED = 5_000


def doubts_about_columns(rows: Rows, settled: Collection[str], arrival: Floats) -> Iterator[str]:
    """About the columns that were not read. The `settled` roles need none."""
    header = rows.table.header
    used = {at for positions in rows.roles.positions.values() for at in positions}
    unread = [name for at, name in header.headings.items() if at not in rows.columns]
    yield from _data_among_titles(rows.table, rows.roles.positions["arrival"][-1])
    for role, pattern in _RESEMBLING.items():
        for heading in unread if role not in settled else ():
            if re.search(pattern, folded(heading)):
                yield (
                    f"{header.place}: Column {quoted(heading)} is ignored. "
                    f"To use it, add `columns: {{{role}: {heading}}}`."
                )
    if len(rows.parts("arrival")) == 1 and "date" not in settled:
        unused = [name for at, name in header.headings.items() if at not in used]
        yield from _merged_days(rows["arrival"], arrival, unused)
        yield from _clocks_as_minutes(rows["arrival"], arrival)


def several_scans(rows: Rows) -> Iterator[str]:
    """A sign that each row is one step of a set's round, and only some rows are arrivals."""
    header = rows.table.header
    for at, heading in header.headings.items():
        if _STEP_HEADING.fullmatch(folded(heading)):
            steps = Counter(rows.table.sample[at])
            if 1 < len(steps) < steps.total():
                listing = ", ".join(map(quoted, list(steps)[:5]))
                yield (
                    f"{header.place}: Every row counts as an arrival, though column "
                    f"{quoted(heading)} has {listing}. If a row is one scan, keep the arrivals "
                    f"with `where: {{{heading}: VALUE}}`."
                )
                return


def untimed_rows(whole: Rows, kept: Rows) -> Iterator[str]:
    if len(kept) < len(whole):
        column = whole["arrival"]
        yield (
            f"{row_place(column.place, column.rows[column.cells.index('')])}: Rows with nothing in "
            f"column {quoted(column.heading)} are left out: {len(whole) - len(kept):,} of "
            f"{len(whole):,}."
        )


def repeated_rows(listed: Listed, rows: Sequence[int], place: str) -> Iterator[str]:
    """A sign that a set was scanned twice, or that two exports overlap."""
    if listed.id is None:
        return
    tied = np.flatnonzero(np.diff(listed.arrival) == 0)
    columns: list[Any] = [listed.arrival, listed.id, *filter(None, (listed.size, listed.program))]
    seen: dict[tuple[object, ...], int] = {}
    copies = [
        (rows[index], rows[original])
        for index in np.union1d(tied, tied + 1).tolist()
        if listed.id[index]
        and (original := seen.setdefault(tuple(each[index] for each in columns), index)) != index
    ]
    if copies:
        yield (
            f"{row_place(place, copies[0][0])}: The row has the same id and time as row "
            f"{copies[0][1]}. Such repeats count as further sets: {len(copies):,} in all."
        )


def quick_returns(listed: Listed, rows: Sequence[int], place: str) -> Iterator[str]:
    """A sign that rows are scans: many ids come again sooner than a set could."""
    if listed.id is None:
        return
    last_seen: dict[str | None, float] = {}
    returns = []
    for index, name in enumerate(listed.id[:_ROWS_COMPARED]):
        if name and 0 < listed.arrival[index] - last_seen.get(name, -np.inf) < _SHORTEST_ROUND:
            returns.append(index)
        last_seen[name] = listed.arrival[index]
    if len(returns) > max(1, min(len(rows), _ROWS_COMPARED) / 5):
        yield (
            f"{row_place(place, rows[returns[0]])}: {quoted(listed.id[returns[0]] or '')} arrives "
            "again within an hour, as many sets do. If a row is one scan, keep the arrivals with "
            "`where: {HEADING: VALUE}`."
        )


def _data_among_titles(table: Table, position: int) -> Iterator[str]:
    header = table.header
    for row, cells in enumerate(table.opening[: max(header.row - 1, 0)], start=1):
        if position < len(cells) and cells[position][:1].isdigit():
            yield (
                f"{row_place(header.place, row)}: Rows above the header in row {header.row} are "
                "taken for titles. If they are arrivals, move the header above them."
            )
            return


def _merged_days(column: Column, minutes: Floats, headings: Sequence[str]) -> Iterator[str]:
    """Signs that clock times, in the file's order and without dates, span several days."""
    kind = kind_of(column.cells[0]) if minutes.size else Kind.OTHER
    if kind not in _LATEST_TIME_OF_DAY or minutes.max() > _LATEST_TIME_OF_DAY[kind]:
        return
    advice = (
        "All arrivals are counted from one midnight. For several days, write each date beside its "
        "time, or name a column of dates with `columns: {date: HEADING}`."
    )
    steps = np.diff(minutes)
    backwards = np.flatnonzero(steps < 0)
    if dated := [heading for heading in headings if names_date(heading)]:
        yield f"{column.place}: Column {quoted(dated[0])} is ignored. {advice}"
    elif kind is Kind.CLOCK and backwards.size and steps[backwards].max() < -_OVERNIGHT_STEP:
        index = backwards[0] + 1
        yield (
            f"{row_place(column.place, column.rows[index])}: The clock goes back from "
            f"{quoted(column.cells[index - 1])} to {quoted(column.cells[index])}. {advice}"
        )


def _clocks_as_minutes(column: Column, minutes: Floats) -> Iterator[str]:
    if minutes.max(initial=0) > _LATEST_TIME_OF_DAY[Kind.NUMBER] or unit_of(column.heading):
        return
    if look_like_clocks(set(column.cells)) and minutes.max() == max(map(int, column.cells)):
        fault = "is read as minutes, though every number there could be a clock time"
        remedy = "If they are, write them as 08:30 or 0830"
        yield str(column.refusal(int(minutes.argmax()), fault, remedy))


def odd_times(listed: Listed, rows: Sequence[int], place: str) -> Iterator[str]:
    """The first of each kind: no rows, a late start, a long gap, and a set due too early."""
    days = listed.arrival / DAY
    if not days.size:
        yield f"{place}: The log has no rows under its header, so no set arrives."
    if days.size and days[0] > _LATE_START_DAYS:
        yield (
            f"{row_place(place, rows[0])}: The first arrival is on day {int(days[0]) + 1}, as a "
            "bare number is minutes. If the column holds dates, save them as 2026-03-02 08:30."
        )
    for index in np.flatnonzero(np.diff(days) > _LONG_GAP_DAYS)[:1]:
        yield (
            f"{row_place(place, rows[index + 1])}: This arrival comes "
            f"{days[index + 1] - days[index]:.0f} days after the one before it, in row "
            f"{rows[index]}. Check their years: in a date such as 26-03-14, the year is the last."
        )
    if listed.due is not None:
        for index in np.flatnonzero(listed.due < listed.arrival)[:1]:
            yield (
                f"{row_place(place, rows[index])}: This set is due before it arrives. In a log, "
                "`due` is a time on the clock of `arrival`, and not a delay after it."
            )
