"""What a text file and a workbook's sheet have in common: rows under a header."""

import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from itertools import islice
from typing import Any

from scenarios.logs.tables.columns import Column, row_place
from scenarios.logs.tables.header import Header
from scenarios.quantities import folded, quoted
from scheduling.errors import InputError

_TOTAL = re.compile(r"(?:(?:grand )?totals?|sum|average):?")
_ROWS_SAMPLED = 200


class Table(ABC):
    header: Header
    opening: Sequence[Sequence[str]]  # the first rows, titles and header included
    sheet: str | None = None  # its name, in a workbook that has several

    @abstractmethod
    def _body(self, key: int) -> Iterator[tuple[int, Sequence[Any]]]:
        """Numbered rows of data, without empty ones and repeats of the header."""

    @abstractmethod
    def _texts(self, cells: Sequence[Any]) -> list[str]:
        """The cells as text, without surrounding spaces."""

    def sample(self) -> list[list[str]]:
        """Each column's first filled cells."""
        rows = [self._texts(cells) for _, cells in islice(self._body(0), _ROWS_SAMPLED)]
        return [
            [cells[at] for cells in rows if at < len(cells) and cells[at]]
            for at in range(len(self.header.cells))
        ]

    def columns(self, positions: Collection[int], key: int) -> dict[int, Column]:
        """The columns at these positions. Every row of data should fill the one at `key`."""
        rows: list[int] = []
        kept: dict[int, list[Any]] = {position: [] for position in (key, *positions)}
        appends = [(position, column.append) for position, column in kept.items()]
        cells: Sequence[Any] = []
        for row, cells in self._body(key):
            rows.append(row)
            for position, append in appends:
                append(cells[position])
        place = self.header.place
        if label := _TOTAL.fullmatch(next(filter(None, map(folded, self._texts(cells))), "")):
            cause = f"The last row starts with {quoted(label[0])}, so it is not one of the others"
            raise InputError(cause, "Delete the row", row_place(place, rows[-1]))
        headings = [cell.strip() for cell in self.header.cells]
        return {
            at: Column(place=place, heading=headings[at], cells=self._texts(column), rows=rows)
            for at, column in kept.items()
        }


def trimmed(cells: Sequence[str]) -> list[str]:
    """A row up to its last filled cell, folded so that it can be compared with the header."""
    texts = [cell and folded(cell) for cell in cells]
    while texts and not texts[-1]:
        texts.pop()
    return texts
