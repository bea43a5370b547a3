"""A log's rows with their columns by role, and the choice of some of them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from scenarios.logs.roles import Roles
from scenarios.logs.tables.columns import Column
from scenarios.logs.tables.table import Table
from scenarios.quantities import folded, quoted
from scheduling.errors import InputError, suggest

_NULLS = frozenset({"NULL", "null", "\\N", "NaT"})  # how databases export an empty cell
_MOST_VALUES_SUGGESTED = 30


@dataclass(frozen=True)
class Rows:
    table: Table
    roles: Roles
    columns: Mapping[int, Column]  # by position

    @classmethod
    def read(cls, table: Table, roles: Roles, others: Sequence[int]) -> "Rows":
        """The roles' columns, and those at the other positions."""
        positions = {*others, *(at for each in roles.positions.values() for at in each)}
        columns = table.columns(positions, key=roles.positions["arrival"][-1])
        for at in positions - {*others, *roles.positions.get("id", ())}:
            if not _NULLS.isdisjoint(cells := columns[at].cells):
                columns[at] = replace(columns[at], cells=["" if x in _NULLS else x for x in cells])
        return cls(table, roles, columns)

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
        return self.columns[self.table.header.require(heading)]

    def without(self, role: str) -> "Rows":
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
            matches = [index for index in kept if texts[index] in wanted]
            if kept and not matches:
                raise _no_row(column, values[0], kept)
            if len(wanted) > 1:  # a misspelt one would lose its rows unnoticed
                present = set(texts)
                for value in values:
                    if present and folded(value) not in present:
                        raise _no_row(column, value, range(len(texts)))
            kept = matches
        return self._select(kept)

    def timed(self) -> "Rows":
        """The rows that have an arrival time."""
        return self._select([index for index, cell in enumerate(self["arrival"].cells) if cell])

    def _select(self, kept: Sequence[int]) -> "Rows":
        return replace(self, columns={at: each.select(kept) for at, each in self.columns.items()})


def _no_row(column: Column, value: str, among: Iterable[int]) -> InputError:
    found = list(dict.fromkeys(column.cells[index][:100] for index in among))
    return InputError(
        f"There is no row to keep with {quoted(value)} in column {quoted(column.heading)}",
        suggest(value[:100], found[:_MOST_VALUES_SUGGESTED]),
        column.place,
    )
