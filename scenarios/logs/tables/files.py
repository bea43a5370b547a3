"""From a file's bytes to its table, whatever the file's suffix says."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from scenarios.documents.text import WORKBOOK_SIGNATURES
from scenarios.logs.tables.delimited import DelimitedTable
from scenarios.logs.tables.header import TIME_LIKE
from scenarios.logs.tables.records import RecordTable, is_json
from scenarios.logs.tables.table import Table
from scenarios.quantities import quoted
from scheduling.errors import InputError

Layout = TypeVar("Layout")


@dataclass(frozen=True)
class TableFile:
    path: str
    content: bytes
    encoding: str | None  # of text that is not Unicode

    def open(
        self, sheet: str | None, wanted: Sequence[str], lay_out: Callable[[Table], Layout]
    ) -> tuple[Table, Layout]:
        """The one table whose columns `lay_out` accepts, with what it returns."""
        fitting, refusals = [], []
        for table in self._tables(sheet, wanted):
            try:
                fitting.append((table, lay_out(table)))
            except InputError as error:
                refusals.append((table, error))
        if not fitting:
            raise max(refusals, key=lambda each: _likeness_to_a_log(each[0]))[1]
        if len(fitting) > 1:
            names = [table.sheet or "" for table, _ in fitting]
            raise InputError(
                f"Several sheets could be meant: {', '.join(map(quoted, names))}",
                f"Choose one, as in `sheet: {names[0]}`",
                self.path,
            )
        return fitting[0]

    def _tables(self, sheet: str | None, wanted: Sequence[str]) -> list[Table]:
        if self.content.startswith(WORKBOOK_SIGNATURES):
            from scenarios.logs.tables.workbook import read_sheets  # text files do without calamine

            return read_sheets(self.content, self.path, sheet, wanted)
        if sheet is not None:
            cause = "This is a text file, which has no sheets"
            raise InputError(cause, f"Leave out `sheet: {sheet}`", self.path)
        if is_json(self.content):
            return [RecordTable(self.content, self.path, self.encoding)]
        return [DelimitedTable(self.content, self.path, wanted, self.encoding)]


def _likeness_to_a_log(table: Table) -> tuple[bool, bool, int]:
    """A log has words for headings and a column of times, and is larger than its summaries."""
    headings = table.header.headings.values()
    has_times = any(2 * sum(map(bool, map(TIME_LIKE.search, x))) > len(x) for x in table.sample)
    is_named = not any(map(TIME_LIKE.search, headings))
    return has_times, is_named, len(table.opening) * len(headings)
