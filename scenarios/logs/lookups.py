"""What a log's rows are like, such as sizes or a case's trays, from its cells or from a table."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate
from typing import Any, Self, TypeAlias

from scenarios.logs.keys import Lookup, LookupEntry, names_keys
from scenarios.logs.roles import CASE_HEADINGS
from scenarios.logs.rows import Rows
from scenarios.logs.tables.columns import DITTOS, Column, NumberParser
from scenarios.logs.tables.files import TableFile
from scenarios.logs.tables.header import stem, unit_of
from scenarios.logs.tables.table import Table
from scenarios.reading.fields import read_needs
from scenarios.reading.frames import row_place
from scenarios.reading.quantities import folded, quoted
from scheduling.errors import InputError, setting, suggest

_Entry: TypeAlias = Mapping[str, Any]  # by role, without what is left empty

_ROLES = tuple(LookupEntry.model_fields)
_OTHER_NAMES = {
    "size": r"(set )?size\b.*|din",
    "program": r"(wash )?program(me)?",
    "sets": r"(number of |no\.? of )?sets",
}
_SET_ROLES = ("size", "program", "sets", "weight")
_CASE_NAMES = {  # by the stem of a heading
    "needs": CASE_HEADINGS["needs"],
    "tray": "(instrument )?(tray|set|kit)( type| name)?",
    "quantity": "quantity|qty|count|number|amount",
    "duration": CASE_HEADINGS["duration"],
}
_OF_TRAY = "tray "
_TICKS = {"x": 1, "y": 1, "yes": 1, "\u2713": 1, "": 0, "-": 0, "n": 0, "no": 0}
_MOST_VALUES_SUGGESTED = 500


class TableNeeds(dict[str, int]):
    """A procedure's trays, with the row of the table that names each, for messages."""

    def __init__(self) -> None:
        super().__init__()
        self.places: dict[str, str] = {}

    def add(self, needs: Mapping[str, int], place: str) -> Self:
        """Add the trays of one row."""
        for name, count in needs.items():
            self[name], self.places[name] = self.get(name, 0) + count, place
        return self


@dataclass(frozen=True)
class LookupTable:
    """A table that gives a row's properties, such as its size or needs, by one of its cells."""

    by: str  # the log's heading
    entries: Mapping[str, _Entry]  # by folded value
    values: Sequence[str]  # as they are written
    default: _Entry | None
    origin: str  # for messages
    warnings: Sequence[str] = ()

    @property
    def roles(self) -> list[str]:
        """The roles that it gives a value for."""
        entries = [*self.entries.values(), self.default or {}]
        return [role for role in _ROLES if any(role in entry for entry in entries)]

    def lacks(self, stored: Mapping[str, str], cell: str) -> bool:
        """Whether it has no entry for a cell, as that is shown or as a workbook stores it."""
        return folded(cell) not in self.entries and stored.get(cell) not in self.entries


def read_lookup(lookup: Lookup, file: TableFile | None, trays: Sequence[str] | None) -> LookupTable:
    """Read a lookup table from its keys, or from its file.

    `trays` are the scenario's, if the log is a theatre list.
    """
    default = None if lookup.default is None else _given(dict(lookup.default))
    if file is None:
        entries: dict[str, _Entry] = {}
        for value, written in (lookup.table or {}).items():
            entry = _given(dict(written))
            if entries.setdefault(folded(value), entry) != entry:
                cause = f"the lookup table has {quoted(value)} twice, in different letter cases"
                raise InputError(cause, "Keep one")
        return LookupTable(
            lookup.by or "", entries, list(lookup.table or ()), default, "the lookup table"
        )
    named = _given(dict(lookup.columns or ()))
    wanted = [*named.values(), *filter(None, [lookup.by])]
    if trays is None:
        wanted, locate = [*wanted, *_SET_ROLES], partial(_locate_columns, named, lookup.by)
    else:
        wanted += [*_CASE_NAMES, "procedure", "trays"]  # no tray: a row of data may name one
        locate = partial(_locate_case_columns, named, lookup.by, trays)
    table, positions = file.open(lookup.sheet, wanted, locate)
    columns = table.columns(positions.values(), key=positions.get("tray", positions["by"]))
    by_role = {role: columns[at] for role, at in positions.items()}
    table.check_rows(by_role["by"].rows, max(positions.values()))
    for role, column in by_role.items():
        column.check_calculated()
        if role != "by":
            column.check_errors("a name" if role in ("program", "needs", "tray") else "a number")
    values = by_role.pop("by")
    if "tray" in by_role:  # a procedure may be written once, beside the first of its trays
        values = replace(values, cells=list(accumulate(values.cells, _or_above)))
    by_tray = any(role.startswith("tray") for role in by_role)
    number_parser = NumberParser(list(by_role.values()), table.header.separator)
    entries = (_entries_by_tray if by_tray else _entries)(values, by_role, number_parser)
    entries = {
        n: entries[folded(x)] for x, n in table.stored.items() if folded(x) in entries
    } | entries
    by, warnings = lookup.by or values.heading, list(_unread_tray_warnings(table, positions))
    return LookupTable(by, entries, values.cells, default, table.header.place, warnings)


def _or_above(above: str, cell: str) -> str:
    return above if cell in DITTOS else cell


def read_properties(
    rows: Rows, number_parser: NumberParser, tables: Sequence[LookupTable]
) -> dict[str, list[Any]]:
    """The values of each role that the log or a table gives, with None where neither does."""
    # A column of words such as "large" may itself be what a table is looked up by.
    translated = {
        role
        for table in tables
        for role in table.roles
        if role in rows and rows[role] is rows.headed(table.by)
    }
    own_roles = [role for role in _ROLES if role in rows and role not in translated]
    values = {
        role: rows[role].convert(_parser(role, number_parser, rows[role])) for role in own_roles
    }
    for table in tables:
        column = rows.headed(table.by)
        entries = column.convert(partial(_look_up, table, rows.table.stored))
        for role in table.roles:
            own = values.setdefault(role, [None] * len(entries))
            for index, entry in enumerate(entries):
                if own[index] is None:
                    if entry is None:
                        raise _missing(table, column, index)
                    own[index] = entry.get(role)
    return values


def _look_up(table: LookupTable, stored: Mapping[str, str], cell: str) -> _Entry | None:
    """By what the cell shows, or else by the number that a workbook stores for it."""
    return table.entries.get(folded(cell), table.entries.get(stored.get(cell, cell), table.default))


def _missing(table: LookupTable, column: Column, index: int) -> InputError:
    cells = {folded(cell): cell for cell in dict.fromkeys(column.cells)}
    del cells[folded(column.cells[index])]
    others = [quoted(cell) for value, cell in cells.items() if value not in table.entries]
    fault = f"is not in {table.origin}"
    if others:
        more = f" and {len(others) - 5:,} more" if len(others) > 5 else ""
        fault += f", which also lacks {', '.join(others[:5])}{more}"
    remedy = "Add it to the table, or " + (
        "give the `lookup` a `default`"
        if names_keys()
        else f"add {setting(overrides={'arrivals.0.lookup.0.default': 'SIZE'})}"
    )
    hint = suggest(column.cells[index][:100], table.values[:_MOST_VALUES_SUGGESTED])
    return column.refusal(index, fault, f"{hint} {remedy}" if hint.endswith("?") else remedy)


def _locate_columns(named: Mapping[str, str], by: str | None, table: Table) -> dict[str, int]:
    header = table.header
    positions = {role: header.require(heading) for role, heading in named.items()}
    for role in _SET_ROLES:
        pattern = _OTHER_NAMES.get(role, role)
        alike = [at for at, name in header.headings.items() if re.fullmatch(pattern, folded(name))]
        at = header.find(role) if len(alike) != 1 else alike[0]
        if at is not None and at not in positions.values():
            positions.setdefault(role, at)
    if not positions.keys() - {"by"} or not header.row:
        raise header.refusal(
            "The lookup table has no column 'size', 'program', 'sets' or 'weight'",
            "Give one of its columns such a heading",
        )
    return _with_key_column(positions, by, table)


def _locate_case_columns(
    named: Mapping[str, str], by: str | None, trays: Sequence[str], table: Table
) -> dict[str, int]:
    """The column of one tray has the role `_OF_TRAY` + its name."""
    header = table.header
    positions = {role: header.require(heading) for role, heading in named.items()}
    if by and "by" not in positions and (key := header.find(by)) is not None:
        positions["by"] = key
    for role, pattern in _CASE_NAMES.items():
        free = {at: x for at, x in header.headings.items() if at not in positions.values()}
        alike = [at for at, name in free.items() if re.fullmatch(pattern, stem(name))]
        if alike and not (role == "tray" and "needs" in positions):
            positions.setdefault(role, alike[0])
    if "needs" in positions and ("tray" in positions or "quantity" in positions):
        positions.setdefault("tray", positions.pop("needs"))
    if not positions.keys() & {"needs", "tray"}:
        positions.pop("quantity", None)
        for name in trays:
            if (at := header.find(name)) is not None and at not in positions.values():
                positions[_OF_TRAY + name] = at
    if not positions.keys() - {"by"} or not header.row:
        raise header.refusal(
            "The lookup table has no column 'needs', 'tray' or 'duration', nor one for a tray",
            "Give one of its columns such a heading, or name it under the lookup's 'columns'",
        )
    return _with_key_column(positions, by, table)


def _with_key_column(positions: dict[str, int], by: str | None, table: Table) -> dict[str, int]:
    header = table.header
    if "by" not in positions:
        free = [at for at in header.headings if at not in positions.values()]
        at = header.find(by or "")
        if not free:
            cause = "The lookup table has no column for the values to look up"
            raise header.refusal(cause, "Add one, with the heading that it has in the log")
        positions["by"] = at if at is not None and at in free else free[0]
    return positions


def _entries(
    values: Column, columns: Mapping[str, Column], number_parser: NumberParser
) -> dict[str, _Entry]:
    parsed = {
        role: column.convert(_parser(role, number_parser, column))
        for role, column in columns.items()
    }
    entries: dict[str, _Entry] = {}
    for index, value in enumerate(values.convert(folded)):
        entry = _given({role: cells[index] for role, cells in parsed.items()})
        if not value:
            raise values.refusal(index, "cannot be looked up", "Fill it in, or delete the row")
        if "needs" in entry:
            place = row_place(values.place, values.rows[index])
            entry["needs"] = TableNeeds().add(entry["needs"], place)
        if entries.setdefault(value, entry) != entry:
            raise values.refusal(index, "is also in an earlier row, which differs", "Keep one")
    return entries


def _entries_by_tray(
    values: Column, columns: Mapping[str, Column], number_parser: NumberParser
) -> dict[str, _Entry]:
    """The entries of a table with a row for each procedure and tray, or a column for each tray."""
    rows: list[dict[str, int]] = [{} for _ in values.cells]
    if "tray" in columns and "quantity" in columns:
        counts = columns["quantity"].convert(number_parser.count)
        for index, (name, count) in enumerate(zip(columns["tray"].cells, counts, strict=True)):
            if count and not name:
                raise columns["tray"].refusal(index, "names no tray", "Fill it in")
            if name and folded(name) != "none":
                rows[index] = {name: 1 if count is None else count}
    elif "tray" in columns:  # the semicolon keeps a name with a comma whole
        rows = columns["tray"].convert(lambda cell: read_needs(f"{cell};"))
    for role, column in columns.items():
        if role.startswith(_OF_TRAY):
            counts = column.convert(
                lambda x: _TICKS[folded(x)] if folded(x) in _TICKS else number_parser.count(x)
            )
            for row, count in zip(rows, counts, strict=True):
                row.update({role.removeprefix(_OF_TRAY): count} if count else {})
    durations: list[float | None] = [None] * len(rows)
    if booked := columns.get("duration"):
        durations = booked.convert(_parser("duration", number_parser, booked))
    entries: dict[str, dict[str, Any]] = {}
    for index, value in enumerate(values.convert(folded)):
        if not value:
            raise values.refusal(index, "cannot be looked up", "Fill it in, or delete the row")
        if value in entries and "tray" not in columns:
            if entries[value]["needs"] != rows[index]:
                raise values.refusal(index, "is also in an earlier row, which differs", "Keep one")
            rows[index] = {}
        entry = entries.setdefault(value, {})
        if "tray" not in columns or columns["tray"].cells[index]:  # an empty cell says nothing
            place = row_place(values.place, values.rows[index])
            entry.setdefault("needs", TableNeeds()).add(rows[index], place)
        if (own := durations[index]) is not None and entry.setdefault("duration", own) != own:
            raise values.refusal(index, "has another duration in an earlier row", "Keep one")
    return dict(entries)


def _unread_tray_warnings(table: Table, positions: Mapping[str, int]) -> Iterator[str]:
    """Where trays have a column each, another column of small counts may be a misspelt tray's."""
    if any(role.startswith(_OF_TRAY) for role in positions):
        for at, heading in table.header.headings.items():
            cells = [folded(cell) for cell in table.sample[at]]
            are_counts = all(x in _TICKS or (len(x) == 1 and x.isdigit()) for x in cells)
            if at not in positions.values() and cells and are_counts:
                yield (
                    f"{table.header.place}: Column {quoted(heading)} is ignored, as there is no "
                    "such tray under 'trays'."
                )


def _parser(role: str, number_parser: NumberParser, column: Column) -> Callable[[str], Any]:
    parsers: dict[str, Callable[[str], Any]] = {
        "needs": lambda cell: read_needs(cell) if cell else None,
        "duration": partial(number_parser.minutes, unit=unit_of(column.heading) or "minutes"),
        "size": number_parser.size,
        "sets": number_parser.count,
        "weight": number_parser.weight,
    }
    return parsers.get(role, lambda cell: cell or None)


def _given(values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}
