"""What a text file and a workbook's sheet have in common: rows under a header."""

import re
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import Any

from scenarios.logs.tables.columns import Column, row_place
from scenarios.logs.tables.header import Header
from scenarios.quantities import folded, quoted
from scheduling.errors import InputError

_TOTAL = re.compile(r"(?:(?:grand )?totals?|sum|average):?")
_SENTENCE = re.compile(r"[^\W\d]{3}:? +\S|\S +[^\W\d]{3}")  # a word, and more
_ROWS_SAMPLED = 200
_MOST_CLOSING_NOTES = 10


class Table(ABC):
    header: Header
    opening: Sequence[Sequence[str]]  # the first rows, titles and header included
    sheet: str | None = None  # its name, in a workbook that has several

    def __init__(self) -> None:
        self.notes: list[str] = []  # sentences on how it was read
        self.warnings: list[str] = []
        self._short_rows: dict[int, int] = {}  # the cells that each has, before it is filled up

    @abstractmethod
    def _body(self, key: int) -> Iterator[tuple[int, Sequence[Any]]]:
        """Numbered rows of data, without empty ones and repeats of the header."""

    @abstractmethod
    def _texts(self, cells: Sequence[Any]) -> list[str]:
        """The cells as text, without surrounding spaces."""

    @cached_property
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
        ending: deque[Sequence[Any]] = deque(maxlen=_MOST_CLOSING_NOTES + 1)
        for row, cells in self._body(key):
            rows.append(row)
            ending.append(cells)
            for position, append in appends:
                append(cells[position])
        count = len(rows) - self._closing_notes(rows, list(map(self._texts, ending)))
        for each in (rows, *kept.values()):
            del each[count:]
        self._check_short_rows(rows, max(kept))
        place, headings = self.header.place, [cell.strip() for cell in self.header.cells]
        return {
            at: Column(place=place, heading=headings[at], cells=self._texts(column), rows=rows)
            for at, column in kept.items()
        }

    def _closing_notes(self, rows: Sequence[int], ending: Sequence[Sequence[str]]) -> int:
        """How many of the last rows are a sentence each, below an empty row. Refuses a total."""
        count = 0
        for back in range(1, len(ending) if len(self.header.headings) > 1 else 0):
            texts = list(filter(None, ending[-back]))
            if len(texts) != 1 or not _SENTENCE.search(texts[0]):
                break
            if rows[-back] - rows[-back - 1] > 1:
                count = back
        place = self.header.place
        if count:
            text = quoted("".join(ending[-count]))
            self.warnings.append(
                f"{row_place(place, rows[-count])}: From {text} on, the rows are taken for notes."
            )
        last = ending[-count - 1] if ending else ()
        if label := _TOTAL.fullmatch(next(filter(None, map(folded, last)), "")):
            cause = f"The last row starts with {quoted(label[0])}, so it is not one of the others"
            raise InputError(cause, "Delete the row", row_place(place, rows[-count - 1]))
        return count

    def _check_short_rows(self, rows: Sequence[int], last_needed: int) -> None:
        """Some programs leave out a row's last cells if they are empty."""
        short = [row for row in self._short_rows if row <= rows[-1]]
        for row in short:
            if (count := self._short_rows[row]) <= last_needed:
                raise InputError(
                    f"The row has {count} cell{'s' * (count > 1)}, and so none for column "
                    f"{quoted(self.header.cells[last_needed].strip())}",
                    "Add the missing cells, or delete the row if it is a note or a total",
                    row_place(self.header.place, row),
                )
        if short:
            self.warnings.append(
                f"{row_place(self.header.place, short[0])}: The row has fewer cells than the "
                f"header, as {len(short):,} of {len(rows):,} do. The last are taken to be missing."
            )


def trimmed(cells: Sequence[str]) -> list[str]:
    """A row up to its last filled cell, folded so that it can be compared with the header."""
    texts = [cell and folded(cell) for cell in cells]
    while texts and not texts[-1]:
        texts.pop()
    return texts
