"""What the two tables of a day have in common: columns found by heading or content, and times."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from fractions import Fraction
from pathlib import Path
from typing import Any, ClassVar

from scenarios.distributions.discrete import ONE
from scenarios.logs.keys import LogKeys
from scenarios.logs.reading import Log, load_log
from scenarios.logs.rows import NULLS
from scenarios.logs.tables.columns import Column, NumberParser
from scenarios.logs.tables.files import TableFile
from scenarios.logs.tables.header import stem
from scenarios.logs.tables.table import Table
from scenarios.model import Listed, Scenario, Stream, Tray
from scenarios.model.calendars import ALWAYS
from scenarios.reading.documents import from_python, located_in
from scenarios.reading.frames import row_place
from scenarios.reading.limits import LARGEST_LOG_MB
from scenarios.reading.quantities import folded, quoted
from scenarios.reading.text import read_bytes
from scenarios.reading.validation import validate
from scheduling.errors import InputError

TRAY_HEADING = "(instrument )?(tray|set|kit)( type| name)?|container (type|name)"


@dataclass
class Notes:
    """What the user is told of a day's inputs, in sentences."""

    assumptions: list[str] = field(default_factory=list)
    reading: list[str] = field(default_factory=list)  # on how the files were read
    warnings: list[str] = field(default_factory=list)


class _CaseKeys(LogKeys):
    holds_cases: ClassVar[bool] = True


def checked_keys(path: Path, keys: Mapping[str, Any], *, of_cases: bool = True) -> LogKeys:
    """A log's keys, checked as those of a stream are."""
    document = from_python({"file": path, **keys}, str(path))
    with located_in(document):
        return validate(document.plain(), _CaseKeys if of_cases else LogKeys)


def table_file(path: Path, encoding: str | None) -> TableFile:
    """A table's bytes."""
    return TableFile(str(path), read_bytes(path, LARGEST_LOG_MB), encoding)


class Sheet:
    """A table whose columns are given roles one by one, and whose cells are looked up by row."""

    def __init__(
        self,
        path: Path,
        keys: Mapping[str, Any],
        named: Mapping[str, Sequence[str]],
        usual: Sequence[str],
        locate: Callable[[Table], Sequence[int]],
    ) -> None:
        """`keys` are a log's, `named` the user's headings, and `usual` others that mark the header.

        `locate` refuses a table that is not the one, and else gives the columns that it has a use
        for, of which every row should fill the last.
        """
        self.path, self._named, self._keys = path, named, keys
        checked = checked_keys(path, keys)
        wanted = [*usual, *(heading for each in named.values() for heading in each)]
        self.table, self.located = table_file(path, checked.encoding).open(
            checked.sheet, wanted, locate
        )
        self._header = header = self.table.header
        self._columns = self.table.columns(header.headings, key=self.located[-1])
        self.rows = self._columns[self.located[-1]].rows
        self._index = {row: index for index, row in enumerate(self.rows)}
        self.roles = {role: header.require(each[-1]) for role, each in named.items() if each}
        self._taken = {*self.located, *self.roles.values()}
        self.guessed: dict[str, str] = {}  # the headings that are not their roles' own names

    def __contains__(self, role: str) -> bool:
        return role in self.roles

    def __getitem__(self, role: str) -> Column:
        column = self._columns[self.roles[role]]
        column.check_calculated()
        if role != "id":
            column.check_errors("a value")
        return replace(column, cells=["" if cell in NULLS else cell for cell in column.cells])

    def find(self, role: str, pattern: str = "") -> bool:
        """Give a role to the free column of that name, or else with such a heading."""
        if role not in self._named and role not in self.roles:
            free = self.free()
            own = [at for at, name in free.items() if folded(name) == folded(role)]
            if len(own) > 1:
                self._header.find(role)  # refuses the two
            alike = [at for at, x in free.items() if pattern and re.fullmatch(pattern, stem(x))]
            if own or alike:
                self.give(role, (own or alike)[0])
        return role in self.roles

    def find_by_cells(self, role: str, known: Collection[str]) -> bool:
        """Give a role to the free column that has most cells among the folded names `known`."""
        if role not in self._named and role not in self.roles:
            counts = {at: self._matches(at, known) for at in self.free()}
            if any(counts.values()):
                self.give(role, max(counts, key=counts.__getitem__))
        return role in self.roles

    def best_for(self, heading: str, known: Collection[str]) -> Column | None:
        """The column to look up among `known`: that of the heading, or with most such cells."""
        if (at := self._header.find(heading)) is None:
            others = {self.roles.get("id"), self.roles.get("room"), *self.located}
            counts = {x: self._matches(x, known) for x in self._header.headings if x not in others}
            at = max(counts, key=counts.__getitem__) if any(counts.values()) else None
        if at is None:
            return None
        if "procedure" not in self.roles:
            self.give("procedure", at)
        return self._columns[at]

    def give(self, role: str, position: int) -> None:
        """Give a role to the column at that position."""
        self.roles[role], heading = position, self._header.headings[position]
        self._taken.add(position)
        if folded(heading) != folded(role):
            self.guessed[role] = heading

    def release_located(self) -> None:
        """Let the columns by which the table was told take any role."""
        self._taken = set(self.roles.values())

    def both_halves(self, role: str) -> list[str]:
        """A time's heading, with that of a free column that is its date or its time of day."""
        (own,) = self.heading(role)
        others = [name for name in self.free().values() if stem(name) == stem(own)]
        return [own, *others] if len(others) == 1 else [own]

    def heading(self, role: str) -> list[str]:
        """A role's heading as a log's `columns` take it: in a list, which may be empty."""
        return [self._header.headings[self.roles[role]]] if role in self else []

    def by_row(self, column: Column | str, parse: Callable[[str], Any] = str) -> dict[int, Any]:
        """The parsed cells of a column or a role, by row, without the empty ones."""
        if isinstance(column, str):
            if column not in self:
                return {}
            column = self[column]
        filled = column.select([index for index, cell in enumerate(column.cells) if cell])
        return dict(zip(filled.rows, filled.convert(parse), strict=True))

    def keep(self, rows: Collection[int]) -> None:
        """Forget all other rows, so that nothing in them is refused."""
        indices = sorted(self._index[row] for row in rows)
        self._columns = {at: each.select(indices) for at, each in self._columns.items()}
        self.rows = [self.rows[index] for index in indices]
        self._index = {row: index for index, row in enumerate(self.rows)}

    def numbers(self, *roles: str) -> NumberParser:
        """A parser for the numbers in these columns."""
        return NumberParser([self[each] for each in roles if each in self], self._header.separator)

    def place(self, row: int) -> str:
        """The place of a row, for a message."""
        return row_place(self._header.place, row)

    def guesses(self) -> list[str]:
        """A sentence on the columns that were taken by a heading or content of their own."""
        taken = ", ".join(f"{quoted(name)} for {role}" for role, name in self.guessed.items())
        return [f"{self.path.name}: The columns are read as {taken}."] * bool(taken)

    def log(
        self,
        columns: Mapping[str, Sequence[str]],
        near: date | None,
        *,
        of_cases: bool = True,
        **keys: Any,
    ) -> Log:
        """The table as a log with these columns. A date that reads both ways goes by `near`."""
        unused = dict.fromkeys(["id", "needs", "duration", "room"] if of_cases else [], ())
        keys = {**self._keys, "sheet": self.table.sheet, "columns": {**unused, **columns}, **keys}

        def read(order: str | None) -> Log:
            checked = checked_keys(self.path, {**keys, "dates": order}, of_cases=of_cases)
            return load_log(checked, Path())

        try:
            return read(keys.get("dates"))
        except InputError:
            readings = []
            for order in ("month-first", "day-first") if near and not keys.get("dates") else ():
                with suppress(InputError):
                    readings.append(read(order))
            if not (near and readings):
                raise
            return min(readings, key=lambda each: abs((each.first_date or near) - near))

    def free(self) -> dict[int, str]:
        """The headings of the columns that have no role yet, by position."""
        return {at: name for at, name in self._header.headings.items() if at not in self._taken}

    def _matches(self, position: int, known: Collection[str]) -> int:
        return sum(folded(cell) in known for cell in self._columns[position].cells)


def listed_stream(name: str, like: Stream, source: Listed, tray: Tray | None = None) -> Stream:
    """A stream of known times, whose sets are like another stream's, or are trays of one type.

    It has none of what decides when and how many sets come by chance, such as busy and quiet days.
    """
    return Stream(
        name=name,
        source=source,
        hours=ALWAYS,
        count=None,
        sets=ONE,
        size=(tray or like).size,
        programs=(tray or like).programs,
        route=(tray or like).route,
        duration=like.duration,
        due=like.due,
        weight=like.weight,
        notice=like.notice,
        forecast=None,
        place=like.place,
        fast_track=like.fast_track,
        # Its times are arrivals, unless the caller adds a journey. Only that is known of the soak.
        min_soak=max(like.min_soak - (like.transport.lowest if like.transport else 0), 0),
        max_soak=like.max_soak - (like.transport.mean if like.transport else 0),
    )


def usual_sets(scenario: Scenario, stream: Stream) -> Stream:
    """What stands for a stream's sets of no known type. Cases' take the first tray's route."""
    return replace(stream, route=scenario.trays[0].route) if stream.cases else stream


def known_program(scenario: Scenario) -> Callable[[str], str]:
    """A parser for a program's name, in any letter case."""
    by_folded = {folded(name): name for name in scenario.programs}

    def parse(cell: str) -> str:
        if folded(cell) not in by_folded:
            remedy = f"Use one of: {', '.join(scenario.programs)}"
            raise InputError(f"there is no program {quoted(cell)}", remedy)
        return by_folded[folded(cell)]

    return parse


def fitting_size(scenario: Scenario, numbers: NumberParser) -> Callable[[str], Fraction | None]:
    """A parser for a set's size, which some washer must take."""
    largest = max(washer.capacity for washer in scenario.washers)

    def parse(cell: str) -> Fraction | None:
        if (size := numbers.size(cell)) is not None and size > largest:
            cause = f"{quoted(cell)} is over the largest washer's capacity of {float(largest):g}"
            raise InputError(cause, "Correct the size")
        return size

    return parse
