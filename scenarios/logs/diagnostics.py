"""What the user is told of a log that could be read: guesses, notes and warnings."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from scenarios.logs.keys import LogKeys
from scenarios.logs.lookups import LookupTable
from scenarios.logs.roles import CASE_HEADINGS, named_roles, wanted_headings
from scenarios.logs.rows import NULLS, Rows, may_be_time
from scenarios.logs.tables.columns import Column, NumberParser, picked
from scenarios.logs.tables.header import names_date, names_duration, stem, unit_of
from scenarios.logs.tables.table import Table
from scenarios.logs.times.cells import CellKind, DateOrder, kind_of
from scenarios.logs.times.notations import look_like_clocks
from scenarios.logs.times.timestamps import Timestamps
from scenarios.model import Floats, Listed
from scenarios.model.calendars import DAY
from scenarios.reading.frames import row_place
from scenarios.reading.quantities import folded, quoted
from scheduling.errors import InputError, setting

_MEANINGS = {
    "arrival": "when each set arrives",
    "date": "the date of each row",
    "id": "each set's name",
    "size": "each set's size",
    "program": "each set's program",
    "due": "when each set is due",
    "weight": "how much each set counts in the objective",
    "expected": "when each set was expected",
    "sets": "the number of sets in each row",
    "start": "when each wash really began",
    "end": "when each wash really ended",
    "washer": "the washer that really took each set",
}
_CASE_MEANINGS = {
    **_MEANINGS,
    "arrival": "when each case is scheduled to start",
    "id": "each case's name",
    "needs": "each case's trays",
    "duration": "how long each case is booked for",
    "room": "each case's operating room",
}
_LATE_START_DAYS = 20  # a spreadsheet's day numbers, read as minutes, start later than this
_LONG_GAP_DAYS = 180
_LATEST_TIME_OF_DAY = {CellKind.CLOCK: DAY, CellKind.NUMBER: 2400}  # a number may be 1415 for 14:15
_OVERNIGHT_STEP = 6 * 60
# An id changes no result, and exports have many headings with that word.
_RESEMBLING = {
    **{role: rf"\b{role}(s|me)?\b" for role in ("size", "program", "due", "weight", "expected")},
    "sets": r"^((number|no\.?) of )?(sets|trays)$|^(qty|quantity|(set |tray )?count)$",
}
_STEP_HEADING = re.compile(
    r"(scan |process )?(activity|event|step|stage|action|scan)( type| name)?|concept:name"
)
# A process log has a row for the start of each step, and another for its completion.
_BEGUN = re.compile(r"start(ed)?|beg[iu]nn?|d[eé]but|inicio|inizio")
_COMPLETED = re.compile(r"completed?|end(ed|e)?|finish(ed)?|done|stop(ped)?|fine?")
_DOUBLE_SCAN = 15  # minutes, within which an id that comes again was likely scanned twice
_SHORTEST_ROUND = 60  # minutes; no set is washed, sterilised and used again any sooner


class UndatedRemark(str):
    """A warning or note that holds only until the clock times of a `role` are given their days."""

    role: str

    def __new__(cls, text: str, role: str = "") -> "UndatedRemark":
        remark = super().__new__(cls, text)
        remark.role = role
        return remark


def still_open(remarks: Sequence[str], dated_roles: Collection[str]) -> list[str]:
    """The warnings or notes that still hold once these roles' times have their days."""
    return [
        each
        for each in remarks
        if not (isinstance(each, UndatedRemark) and each.role in dated_roles)
    ]


def guessed_keys(
    rows: Rows, keys: LogKeys, roles: Sequence[str], order: DateOrder | None
) -> dict[str, Any]:
    """The stream's keys that state what had to be guessed: the sheet, columns and date order."""
    headings, named = rows.table.header.headings, named_roles(keys.columns)
    columns = {}
    for role in roles:
        own = [headings[at] for at in rows.roles.positions[role]]
        plain = wanted_headings({}, keys.holds_cases)
        spelled = ["arrival" if folded(each) == "scheduled" else folded(each) for each in own]
        goes_without_saying = role in plain and spelled == [role]
        if role not in named and not goes_without_saying:
            columns[role] = own[0] if len(own) == 1 else own
    found = {
        "sheet": None if keys.sheet else rows.table.sheet,
        "columns": columns,
        "dates": None if keys.dates else order,
    }
    return {key: value for key, value in found.items() if value}


def guess_sentences(guessed: Mapping[str, Any], of_cases: bool = False) -> Iterator[str]:
    """A sentence for each of the guessed keys."""
    meanings = _CASE_MEANINGS if of_cases else _MEANINGS
    if "sheet" in guessed:
        yield f"Of the workbook's sheets, only {quoted(guessed['sheet'])} is read."
    for role, own in guessed.get("columns", {}).items():
        if isinstance(own, str):
            yield f"Column {quoted(own)} is taken for {meanings[role]}."
        else:
            yield f"Columns {' and '.join(map(quoted, own))} are taken for {meanings[role]}."
    if "dates" in guessed:
        yield f"Dates are read {guessed['dates']}, as some of them can be read no other way."


def reading_notes(
    whole: Rows, rows: Rows, lookups: Sequence[LookupTable], arrivals: Timestamps, keys: LogKeys
) -> Iterator[str]:
    """Sentences on how the log was read, and on what was assumed."""
    if not rows.table.header.row:
        yield "The log has no header, so its one column is taken for the arrivals."
    yield from rows.table.notes
    named, parts = (
        named_roles(keys.columns),
        [rows.columns[at] for at in rows.roles.positions["arrival"]],
    )
    if len(named.get("arrival", parts)) < len(parts):
        headings = " and ".join(quoted(part.heading) for part in parts)
        meanings = _CASE_MEANINGS if keys.holds_cases else _MEANINGS
        yield f"Columns {headings} are taken for {meanings['arrival']}."
    if "weight" in rows and "weight" not in named and rows["weight"].heading != "weight":
        yield (
            f"Column {quoted(rows['weight'].heading)} is taken for {_MEANINGS['weight']}. "
            f"If it is a mass, leave it out with {setting(columns={'weight': []})}."
        )
    if keys.skip_hidden and rows.table.hidden_rows:
        yield "The rows that the workbook hides are left out."
    elif rows.table.hidden_rows and (hidden := rows.table.hidden_rows & set(rows["arrival"].rows)):
        yield (
            f"Rows that are hidden in the workbook, by a filter or by hand, count too: "
            f"{len(hidden):,} of {len(rows):,}, from row {min(hidden)}. "
            f"Leave them out with {setting(skip_hidden=True)}."
        )
    if keys.where:
        yield f"{len(rows):,} of the log's {len(whole):,} rows are kept as arrivals."
    if len(rows) and not arrivals.dated.any():
        unit = "clock times" if arrivals.bare_clocks.all() else "minutes"
        note = f"The log has no dates, so its times are {unit} from 00:00 of a Monday."
        yield UndatedRemark(note, "date")
    if keys.time_zone is None and arrivals.zoned.any() and not arrivals.offsets.any():
        zone = setting(time_zone="ZONE")
        yield f"The log's times are in UTC, and so are opening hours without {zone}."
    for table in lookups:
        lacks = partial(table.lacks, rows.table.stored)
        if table.default and (count := sum(rows.headed(table.by).convert(lacks))):
            yield f"{count:,} rows are not in {table.origin}, and take its default."


def unread_column_warnings(
    rows: Rows, settled: Collection[str], arrival: Floats, dated: bool, of_cases: bool
) -> Iterator[str]:
    """Warnings of unread columns that look useful. The `settled` roles need none."""
    header = rows.table.header
    used = {at for positions in rows.roles.positions.values() for at in positions}
    unread = {at: name for at, name in header.headings.items() if at not in rows.needed}
    yield from _data_among_titles(rows.table, rows.roles.positions["arrival"][-1])
    for role in ("needs", "duration", "room") if of_cases else _RESEMBLING:
        for at, heading in unread.items() if role not in settled else ():
            if (
                re.fullmatch(CASE_HEADINGS[role], stem(heading))
                if of_cases
                else re.search(_RESEMBLING[role], folded(heading))
                and _could_serve(rows, at, role, dated)
            ):
                yield (
                    f"{header.place}: Column {quoted(heading)} is ignored. "
                    f"To use it, add {setting(columns={role: heading})}."
                )
    if len(rows.parts("arrival")) == 1 and "date" not in settled:
        unused = [name for at, name in header.headings.items() if at not in used]
        yield from _merged_days(rows["arrival"], arrival, unused)
        yield from _clocks_as_minutes(rows["arrival"], arrival)


def _could_serve(rows: Rows, at: int, role: str, dated: bool) -> bool:
    """Whether a column's first cells would be accepted in a role."""
    heading, cells = rows.table.header.cells[at], rows.table.sample[at]
    if names_duration(heading):
        return False
    if role in ("due", "expected"):
        kinds = (
            {CellKind.DATE, CellKind.DATE_AND_TIME} if dated else {CellKind.NUMBER, CellKind.CLOCK}
        )
        if len(rows.parts("arrival")) == 2:
            kinds.add(CellKind.CLOCK)
        return all(kind_of(cell) in kinds for cell in cells if cell not in NULLS)
    number_parser = NumberParser([], rows.table.header.separator)
    parsers = {
        "size": number_parser.size,
        "weight": number_parser.weight,
        "sets": number_parser.count,
    }
    try:
        for cell in set(cells) - NULLS if role in parsers else ():
            parsers[role](cell)
    except InputError:
        return False
    return True


def step_columns(table: Table) -> list[int]:
    """The columns that seem to say which step of a set's round a row is, or which end of one."""

    def has_both_ends(cells: Sequence[str]) -> bool:
        values = set(map(folded, set(cells)))
        return any(map(_BEGUN.fullmatch, values)) and any(map(_COMPLETED.fullmatch, values))

    return [
        at
        for at, heading in table.header.headings.items()
        if _STEP_HEADING.fullmatch(folded(heading)) or has_both_ends(table.sample[at])
    ]


def scan_row_warnings(
    rows: Rows, positions: Sequence[int], filtered: Collection[str]
) -> Iterator[str]:
    """A warning if each row seems to be one step of a set's round, and not an arrival."""
    if filtered and "id" in rows and len(set(rows["id"].cells)) == len(rows):
        return
    for column in map(rows.columns.__getitem__, positions):
        steps = Counter(filter(None, column.cells))
        is_chosen = folded(column.heading) in map(folded, filtered)
        # Two rows show it only if they are of one set.
        recurs = len(steps) < steps.total() or ("id" in rows and len(set(rows["id"].cells)) == 1)
        if len(steps) > 1 and recurs and not is_chosen:
            listing = ", ".join(map(quoted, list(steps)[:5]))
            yield (
                f"{column.place}: Every row {'that is kept ' * bool(filtered)}counts as an "
                f"arrival, though column {quoted(column.heading)} has {listing}. If a row is one "
                f"scan, keep the arrivals with {setting(where={column.heading: 'VALUE'})}."
            )
            return


def untimed_row_warnings(whole: Rows, kept: Rows) -> Iterator[str]:
    """A warning for each cause for which rows were left out for want of an arrival time."""
    if len(kept) == len(whole):
        return
    parts, timed = whole.parts("arrival"), set(kept["arrival"].rows)
    filled = set(whole.timed()["arrival"].rows)
    gone: dict[tuple[int, bool], list[int]] = {}  # by the part at fault, and if it is a placeholder
    for index, row in enumerate(parts[-1].rows):
        if row not in timed:
            has_time = may_be_time(parts[-1].cells[index])
            gone.setdefault((0 if has_time else len(parts) - 1, row in filled), []).append(index)
    for (part, is_placeholder), indices in gone.items():
        column = parts[part]
        cell = next(filter(None, picked(column.cells, indices)), "")
        unusable = f"no usable {'date' if part < len(parts) - 1 else 'time'}" if cell else "nothing"
        yield (
            f"{row_place(column.place, column.rows[indices[0]])}: Rows with "
            f"{'a placeholder for a missing date' if is_placeholder else unusable} in column "
            f"{quoted(column.heading)} are left out: {len(indices):,} of {len(whole):,}."
            + (f" One of them has {quoted(cell)}." if cell else "")
        )


def repeated_row_warnings(
    listed: Listed, rows: Sequence[int], place: str, noun: str
) -> Iterator[str]:
    """A warning of rows with the same id and time, as from a double scan or overlapping exports."""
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
            f"{copies[0][1]}. Such repeats count as further {noun}: {len(copies):,} in all."
        )


def early_return_warnings(listed: Listed, rows: Sequence[int], place: str) -> Iterator[str]:
    """A warning if an id comes again too soon, as when rows are scans or one is made twice."""
    if listed.id is None or len(set(listed.id)) == len(rows):
        return
    times = listed.arrival.tolist()
    last_seen: dict[str | None, int] = {}
    returns = []
    for index, name in enumerate(listed.id):
        before = last_seen.get(name, index)
        if name and 0 < times[index] - times[before] < _SHORTEST_ROUND:
            returns.append((index, before))
        last_seen[name] = index
    doubles = [(one, other) for one, other in returns if times[one] - times[other] <= _DOUBLE_SCAN]
    if len(returns) > max(1, len(rows) / 5):
        index = returns[0][0]
        yield (
            f"{row_place(place, rows[index])}: {quoted(listed.id[index] or '')} arrives "
            "again within an hour, as many sets do. If a row is one scan, keep the arrivals with "
            f"{setting(where={'HEADING': 'VALUE'})}, and delete any that were scanned twice."
        )
    elif doubles:
        index, before = doubles[0]
        yield (
            f"{row_place(place, rows[index])}: {quoted(listed.id[index] or '')} arrives again "
            f"within {_DOUBLE_SCAN} minutes of row {rows[before]}. Such repeats count as further "
            f"sets: {len(doubles):,} in all. If it was scanned twice, delete the row."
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
    kind = kind_of(column.cells[0]) if minutes.size else CellKind.OTHER
    if kind not in _LATEST_TIME_OF_DAY or minutes.max() > _LATEST_TIME_OF_DAY[kind]:
        return
    advice = (
        "All arrivals are counted from one midnight. For several days, write each date beside its "
        f"time, or name a column of dates with {setting(columns={'date': 'HEADING'})}."
    )
    steps = np.diff(minutes)
    backwards = np.flatnonzero(steps < 0)
    if dated := [heading for heading in headings if names_date(heading)]:
        yield f"{column.place}: Column {quoted(dated[0])} is ignored. {advice}"
    elif kind is CellKind.CLOCK and backwards.size and steps[backwards].max() < -_OVERNIGHT_STEP:
        index = backwards[0] + 1
        yield UndatedRemark(
            f"{row_place(column.place, column.rows[index])}: The clock goes back from "
            f"{quoted(column.cells[index - 1])} to {quoted(column.cells[index])}. {advice}",
            "arrival",
        )


def _clocks_as_minutes(column: Column, minutes: Floats) -> Iterator[str]:
    if minutes.max(initial=0) > _LATEST_TIME_OF_DAY[CellKind.NUMBER] or unit_of(column.heading):
        return
    if look_like_clocks(set(column.cells)) and minutes.max() == max(map(int, column.cells)):
        fault = "is read as minutes, though every number there could be a clock time"
        remedy = "If they are, write them as 08:30 or 0830"
        yield str(column.refusal(int(minutes.argmax()), fault, remedy))


def odd_time_warnings(listed: Listed, rows: Sequence[int], place: str) -> Iterator[str]:
    """Warnings of no rows, a late start, a long gap and a set due too early, each at most once."""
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
            yield UndatedRemark(
                f"{row_place(place, rows[index])}: This set is due before it arrives. In a log, "
                "`due` is a time on the clock of `arrival`, and not a delay after it.",
                "due",
            )
