"""Warnings about a log that can be read, but may not mean what it says."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from scenarios.calendars import DAY
from scenarios.logs.rows import Rows
from scenarios.logs.tables.columns import Column, row_place
from scenarios.logs.tables.table import Table
from scenarios.logs.times.moments import Kind, kind_of
from scenarios.model import Floats, Listed
from scenarios.quantities import folded, quoted

_LATE_START_DAYS = 20  # a spreadsheet's day numbers, read as minutes, start later than this
_LONG_GAP_DAYS = 180
_OVERNIGHT_STEP = 6 * 60
# An id changes no result, and exports have many headings with that word.
_RESEMBLING = {
    **{role: rf"\b{role}(s|me)?\b" for role in ("size", "program", "due", "weight", "expected")},
    "sets": r"^(number of )?sets$",
}
_STEP_HEADING = re.compile(r"(scan |process )?(activity|event|step|stage|action|scan)( type)?")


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


def several_scans(rows: Rows) -> Iterator[str]:
    """A sign that each row is one step of a set's round, and only some rows are arrivals."""
    header = rows.table.header
    for at, heading in header.headings.items():
        if _STEP_HEADING.fullmatch(folded(heading)):
            steps = Counter(rows.table.sample()[at])
            if 1 < len(steps) < steps.total():
                listing = ", ".join(map(quoted, list(steps)[:5]))
                yield (
                    f"{header.place}: Every row counts as an arrival, though column "
                    f"{quoted(heading)} has {listing}. If a row is one scan, keep the arrivals "
                    f"with `where: {{{heading}: VALUE}}`."
                )
                return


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
    if not minutes.size or minutes.max() > DAY or kind_of(column.cells[0]) is not Kind.CLOCK:
        return
    advice = (
        "All arrivals are put on one day. For several, write each date beside its time, or name "
        "a column of dates with `columns: {date: HEADING}`."
    )
    steps = np.diff(minutes)
    backwards = np.flatnonzero(steps < 0)
    if dated := [heading for heading in headings if re.search(r"\b(date|day)\b", folded(heading))]:
        yield f"{column.place}: Column {quoted(dated[0])} is ignored. {advice}"
    elif backwards.size and steps[backwards].max() < -_OVERNIGHT_STEP:
        index = backwards[0] + 1
        yield (
            f"{row_place(column.place, column.rows[index])}: The clock goes back from "
            f"{quoted(column.cells[index - 1])} to {quoted(column.cells[index])}. {advice}"
        )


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
            f"{rows[index]}. Check their years."
        )
    if listed.due is not None:
        for index in np.flatnonzero(listed.due < listed.arrival)[:1]:
            yield (
                f"{row_place(place, rows[index])}: This set is due before it arrives. In a log, "
                "`due` is a time on the clock of `arrival`, and not a delay after it."
            )
