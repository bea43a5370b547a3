"""Sizes, programs, numbers of sets and weights, from a log's cells or else from a table."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

from scenarios.logs.keys import Lookup, LookupEntry, names_keys
from scenarios.logs.rows import Rows
from scenarios.logs.tables.columns import Column, NumberParser
from scenarios.logs.tables.files import TableFile
from scenarios.logs.tables.table import Table
from scenarios.reading.quantities import folded, quoted
from scheduling.errors import InputError, setting, suggest

_Entry: TypeAlias = Mapping[str, Any]  # by role, without what is left empty

_ROLES = tuple(LookupEntry.model_fields)
_OTHER_NAMES = {
    "size": r"(set )?size\b.*|din",
    "program": r"(wash )?program(me)?",
    "sets": r"(number of |no\.? of )?sets",
}
_MOST_VALUES_SUGGESTED = 500


@dataclass(frozen=True)
class LookupTable:
    """A table that gives a row's size, program, sets or weight by one of its cells."""

    by: str  # the log's heading
    entries: Mapping[str, _Entry]  # by folded value
    values: Sequence[str]  # as they are written
    default: _Entry | None
    origin: str  # for messages

    @property
    def roles(self) -> list[str]:
        """The roles that it gives a value for."""
        entries = [*self.entries.values(), self.default or {}]
        return [role for role in _ROLES if any(role in entry for entry in entries)]

    def lacks(self, stored: Mapping[str, str], cell: str) -> bool:
        """Whether it has no entry for a cell, as that is shown or as a workbook stores it."""
        return folded(cell) not in self.entries and stored.get(cell) not in self.entries


def read_lookup(lookup: Lookup, file: TableFile | None) -> LookupTable:
    """Read a lookup table from its keys, or from its file."""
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
    wanted = [*named.values(), *filter(None, [lookup.by]), *_ROLES]
    table, positions = file.open(lookup.sheet, wanted, partial(_locate_columns, named, lookup.by))
    columns = table.columns(positions.values(), key=positions["by"])
    by_role = {role: columns[at] for role, at in positions.items()}
    table.check_rows(by_role["by"].rows, max(positions.values()))
    for role, column in by_role.items():
        column.check_calculated()
        if role != "by":
            column.check_errors("a name" if role == "program" else "a number")
    values = by_role.pop("by")
    entries = _entries(
        values, by_role, NumberParser(list(by_role.values()), table.header.separator)
    )
    entries = {
        n: entries[folded(x)] for x, n in table.stored.items() if folded(x) in entries
    } | entries
    return LookupTable(
        lookup.by or values.heading, entries, values.cells, default, table.header.place
    )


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
    values = {role: rows[role].convert(_parser(role, number_parser)) for role in own_roles}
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
    for role in _ROLES:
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
        role: column.convert(_parser(role, number_parser)) for role, column in columns.items()
    }
    entries: dict[str, _Entry] = {}
    for index, value in enumerate(values.convert(folded)):
        entry = _given({role: cells[index] for role, cells in parsed.items()})
        if not value:
            raise values.refusal(index, "cannot be looked up", "Fill it in, or delete the row")
        if entries.setdefault(value, entry) != entry:
            raise values.refusal(index, "is also in an earlier row, which differs", "Keep one")
    return entries


def _parser(role: str, number_parser: NumberParser) -> Callable[[str], Any]:
    numbers = {
        "size": number_parser.size,
        "sets": number_parser.count,
        "weight": number_parser.weight,
    }
    return numbers.get(role, lambda cell: cell or None)


def _given(values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}
