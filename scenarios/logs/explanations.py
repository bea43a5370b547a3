"""What was guessed or assumed in reading a log, as keys and as sentences."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from scenarios.logs.keys import LogKeys
from scenarios.logs.lookups import LookupTable
from scenarios.logs.roles import named_roles, wanted_headings
from scenarios.logs.rows import Rows
from scenarios.logs.times.dates import DateOrder
from scenarios.logs.times.stamps import Stamps
from scenarios.quantities import folded, quoted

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


def guessed_keys(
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


def guesses(guessed: Mapping[str, Any]) -> Iterator[str]:
    if "sheet" in guessed:
        yield f"Of the workbook's sheets, only {quoted(guessed['sheet'])} is read."
    for role, own in guessed.get("columns", {}).items():
        if isinstance(own, str):
            yield f"Column {quoted(own)} is taken for {_MEANINGS[role]}."
        else:
            yield f"Columns {' and '.join(map(quoted, own))} are taken for {_MEANINGS[role]}."
    if "dates" in guessed:
        yield f"Dates are read {guessed['dates']}, as some of them can be read no other way."


def notes(
    whole: Rows, rows: Rows, lookups: Sequence[LookupTable], arrivals: Stamps, keys: LogKeys
) -> Iterator[str]:
    if not rows.table.header.row:
        yield "The log has no header, so its one column is taken for the arrivals."
    yield from rows.table.notes
    named, parts = (
        named_roles(keys.columns),
        [rows.columns[at] for at in rows.roles.positions["arrival"]],
    )
    if len(named.get("arrival", parts)) < len(parts):
        headings = " and ".join(quoted(part.heading) for part in parts)
        yield f"Columns {headings} are taken for {_MEANINGS['arrival']}."
    if "weight" in rows and "weight" not in named and rows["weight"].heading != "weight":
        yield (
            f"Column {quoted(rows['weight'].heading)} is taken for {_MEANINGS['weight']}. "
            "If it is a mass, leave it out with `columns: {weight: []}`."
        )
    if keys.skip_hidden and rows.table.hidden_rows:
        yield "The rows that the workbook hides are left out."
    elif rows.table.hidden_rows and (hidden := rows.table.hidden_rows & set(rows["arrival"].rows)):
        yield (
            f"Rows that are hidden in the workbook, by a filter or by hand, count too: "
            f"{len(hidden):,} of {len(rows):,}, from row {min(hidden)}. "
            "Leave them out with `skip_hidden: true`."
        )
    if keys.where:
        yield f"{len(rows):,} of the log's {len(whole):,} rows are kept as arrivals."
    if len(rows) and not arrivals.dated.any():
        unit = "clock times" if arrivals.bare_clocks.all() else "minutes"
        yield f"The log has no dates, so its times are {unit} from 00:00 of a Monday."
    if keys.time_zone is None and arrivals.zoned.any() and not arrivals.offsets.any():
        yield "The log's times are in UTC, and so are opening hours without `time_zone: ZONE`."
    for table in lookups:
        lacks = partial(table.lacks, rows.table.stored)
        if table.default is not None and (count := sum(rows.headed(table.by).convert(lacks))):
            yield f"{count:,} rows are not in {table.origin}, and take its default."
