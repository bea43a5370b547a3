"""A log's rows with their columns by role, and the choice of some of them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from scenarios.logs.roles import Roles
from scenarios.logs.tables.columns import DITTOS, FORMULA_ERROR, Column
from scenarios.logs.tables.table import Table
from scenarios.logs.times.cells import CellKind, kind_of
from scenarios.reading.quantities import folded, quoted
from scheduling.errors import InputError, setting, suggest

NULLS = frozenset({"NULL", "null", "\\N", "NaT"})  # how databases export an empty cell
_DIGIT = re.compile(r"\d")
_MOST_VALUES_SUGGESTED = 30


def or_skip_untimed() -> str:
    """The end of a remedy for a row that has no usable arrival time."""
    return f", or leave out such rows with {setting(skip_untimed=True)}"


@dataclass(frozen=True)
class Rows:
    """Some of a log's rows, whose columns are looked up by role, as in `rows["size"]`."""

    table: Table
    roles: Roles
    columns: Mapping[int, Column]  # by position
    needed: frozenset[int]  # the positions of those that are read for more than a hint

    @classmethod
    def read(
        cls, table: Table, roles: Roles, others: Sequence[int], hints: Sequence[int]
    ) -> "Rows":
        """The roles' columns, and those at the other positions."""
        needed = frozenset({*others, *(at for each in roles.positions.values() for at in each)})
        columns = table.columns({*needed, *hints}, key=roles.positions["arrival"][-1])
        dates = (*roles.positions.get("date", ()), *roles.positions["arrival"])[:-1]
        for at in dates:
            columns[at] = _carried_down(columns[at], table.notes)
        for at in needed - {*others, *roles.positions.get("id", ())}:
            if not NULLS.isdisjoint(cells := columns[at].cells):
                columns[at] = replace(columns[at], cells=["" if x in NULLS else x for x in cells])
        for at in others:
            columns[at].check_calculated()
        return cls(table, roles, columns, needed)

    def check(self) -> None:
        """Refuse the rows that are cut short, and formulas that have no value."""
        self.table.check_rows(self["arrival"].rows, max(self.needed))
        for role in self.roles.positions:
            for column in self.parts(role) if role not in self.roles.unasked else ():
                column.check_calculated()
                if role == "arrival":
                    column.check_errors("a valid time", or_skip_untimed())
                elif role in ("size", "sets", "weight", "duration"):
                    column.check_errors("a number")
                elif role not in ("id", "washer"):
                    column.check_errors(
                        "a name" if role in ("program", "needs", "room") else "a valid time"
                    )

    def __contains__(self, role: str) -> bool:
        return role in self.roles.positions

    def __getitem__(self, role: str) -> Column:
        return self.columns[self.roles.positions[role][-1]]

    def __len__(self) -> int:
        return len(self["arrival"].cells)

    def parts(self, role: str) -> tuple[Column, ...]:
        """A time's one column, or its date's and its clock time's."""
        positions = self.roles.positions[role]
        if role == "arrival" and len(positions) == 1:
            positions = self.roles.positions.get("date", ()) + positions
        return tuple(self.columns[at] for at in positions)

    def headed(self, heading: str) -> Column:
        """The column with this heading."""
        return self.columns[self.table.header.require(heading)]

    def without(self, role: str) -> "Rows":
        """The same rows, with no column in this role."""
        positions = {own: at for own, at in self.roles.positions.items() if own != role}
        return replace(self, roles=replace(self.roles, positions=positions))

    def matching(self, conditions: Mapping[str, Sequence[str]]) -> "Rows":
        """The rows that have one of the values under each heading."""
        if not conditions:
            return self
        kept: Sequence[int] = range(len(self))
        for heading, values in conditions.items():
            column, wanted = self.headed(heading), set(map(folded, values))
            texts = column.convert(folded)
            # A workbook may show the number 7 as 007, and either will do.
            if padded := {folded(x): n for x, n in self.table.stored.items() if n in wanted}:
                texts = [text if text in wanted else padded.get(text, text) for text in texts]
            matches = [index for index in kept if texts[index] in wanted]
            if kept and not matches:
                raise _no_row(column, values[0], kept)
            if len(wanted) > 1:  # a misspelt one would lose its rows unnoticed
                present = set(texts)
                for value in values:
                    if present and folded(value) not in present:
                        raise _no_row(column, value, range(len(texts)))
            kept = matches
        return self.select(kept)

    def visible(self) -> "Rows":
        """The rows that the workbook does not hide."""
        hidden = self.table.hidden_rows
        return self.select([at for at, row in enumerate(self["arrival"].rows) if row not in hidden])

    def timed(self) -> "Rows":
        """The rows that have an arrival time, and not a word or a formula's error in its place."""
        *dates, times = self.parts("arrival")
        for column in (*dates, times):
            column.check_calculated()
        kept = [index for index, is_time in enumerate(times.convert(may_be_time)) if is_time]
        for column in dates:
            has_date = column.convert(may_be_time)
            kept = [
                at
                for at in kept
                if has_date[at] or kind_of(times.cells[at]) is CellKind.DATE_AND_TIME
            ]
        return self.select(kept)

    def select(self, kept: Sequence[int]) -> "Rows":
        """The rows at these positions."""
        return replace(self, columns={at: each.select(kept) for at, each in self.columns.items()})


def may_be_time(cell: str) -> bool:
    """Whether a cell has a digit, and is not a formula's error."""
    return bool(_DIGIT.search(cell)) and not FORMULA_ERROR.fullmatch(cell)


def _carried_down(dates: Column, notes: list[str]) -> Column:
    """With each date in the empty cells below it, if a date is written once for all its rows.

    Where neighbouring rows repeat a date, an empty cell is a missing one, and stays empty.
    """
    if DITTOS.isdisjoint(dates.cells) or any(
        above == cell and cell not in DITTOS for above, cell in pairwise(dates.cells)
    ):
        return dates
    cells, filled, last = list(dates.cells), [], ""
    for index, cell in enumerate(cells):
        if cell not in DITTOS:
            last = cell if may_be_time(cell) else ""
        elif last:
            cells[index] = last
            filled.append(dates.rows[index])
    if filled:
        notes.append(
            f"Each date in column {quoted(dates.heading)} is carried down to the rows below it "
            f"that have none: {len(filled):,} in all, from row {filled[0]}."
        )
    return replace(dates, cells=cells)


def _no_row(column: Column, value: str, among: Iterable[int]) -> InputError:
    found = list(dict.fromkeys(column.cells[index][:100] for index in among))
    return InputError(
        f"There is no row to keep with {quoted(value)} in column {quoted(column.heading)}",
        suggest(value[:100], found[:_MOST_VALUES_SUGGESTED]),
        column.place,
    )
