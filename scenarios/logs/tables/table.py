"""What a text file and a workbook's sheet have in common: rows under a header."""

import re
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Collection, Iterator, Sequence, Set
from functools import cached_property
from itertools import islice
from typing import Any

from scenarios.logs.tables.columns import Column
from scenarios.logs.tables.header import TIME_LIKE, Header
from scenarios.reading.frames import row_place
from scenarios.reading.quantities import folded, quoted
from scheduling.errors import InputError

_ROWS_AT_ONCE = 2_000
_SUM = (
    r"(?:grand |sub-? ?)?(?:totals?|totale|totaal|totalt|totaux)|sum|summe|summa|suma|somme|razem"
    r"|gesamt(?:summe|ergebnis)?|insgesamt|anzahl|aantal|nombre|average|count|number|no\.?|合計|合计"
)
_COUNTED = (
    r"(?:records?|rows?|lines?|entries|items?|sets?|trays?|cases?|scans?|results?|general|général"
    r"|generale|geral|datensätze|zeilen|lignes|enregistrements|registros|filas|righe|rijen)"
    r"(?:\(s\))?"
)
_TOTAL = re.compile(
    rf"[-*=( ]*(?:(?!no\b\W*\d)(?:{_SUM})(?: (?:number|count|of|de|der|{_COUNTED}))*"
    rf"|{_COUNTED} (?:count|total)|end of (?:report|file|data|list))(?:[ :=,;]+[\d,. ]*)?[-*=) ]*"
    rf"|\(?[\d,.]+ {_COUNTED}(?: (?:selected|affected|found|returned|exported))?\)?\.?"
)
_OPENS_LIKE_TOTAL = re.compile(rf"(?:{_SUM})\b")  # but so does a total hip replacement
_NUMBER = re.compile(r"[\d.,]+")
_SENTENCE = re.compile(r"[^\W\d]{3}:? +\S|\S +[^\W\d]{3}")  # a word, and more
_ROWS_SAMPLED = 200
_MOST_CLOSING_NOTES = 10


class Table(ABC):
    """Base class of rows under a header, from a text file or a workbook's sheet."""

    header: Header
    opening: Sequence[Sequence[str]]  # the first rows, titles and header included
    sheet: str | None = None  # its name, in a workbook that has several
    hidden_rows: Set[int] = frozenset()  # by a workbook's filter, or by hand
    is_private = False  # whether its rows may name people, so that no message quotes a whole one

    def __init__(self) -> None:
        self.notes: list[str] = []  # sentences on how it was read
        self.warnings: list[str] = []
        self.stored: dict[str, str] = {}  # the number behind each text that a format pads
        self.on_rows: Callable[[int], object] = lambda _: None  # told how many have been read
        self._total: tuple[int, str] | None = None  # a last row that could pass for data
        self._short_rows: dict[int, int] = {}  # the cells that each has, before it is filled up

    @abstractmethod
    def _body(self, key: int) -> Iterator[tuple[int, Sequence[Any]]]:
        """Numbered rows of data, without empty ones and repeats of the header."""

    @abstractmethod
    def _texts(self, cells: Sequence[Any]) -> list[str]:
        """The cells as text, without surrounding spaces."""

    def _letters(self, position: int) -> str:
        """A column's name in a workbook."""
        return ""

    @cached_property
    def sample(self) -> list[list[str]]:
        """Each column's first filled cells."""
        rows = [self._texts(cells) for _, cells in islice(self._body(0), _ROWS_SAMPLED)]
        return [
            [cells[at] for cells in rows if at < len(cells) and cells[at]]
            for at in range(len(self.header.cells))
        ]

    def columns(self, positions: Collection[int], key: int) -> dict[int, Column]:
        """The columns at these positions. Every row of data should fill the one at `key`.

        Call `check_rows` once it is known which of the rows are used.
        """
        rows: list[int] = []
        kept: dict[int, list[Any]] = {position: [] for position in (key, *positions)}
        ending: deque[Sequence[Any]] = deque(maxlen=_MOST_CLOSING_NOTES + 1)
        body = self._body(key)
        while block := list(islice(body, _ROWS_AT_ONCE)):
            rows += [row for row, _ in block]
            ending.extend(cells for _, cells in block[-_MOST_CLOSING_NOTES - 1 :])
            for position, column in kept.items():
                own = [cells[position] for _, cells in block]
                shared: dict[str, str] = {}  # equal texts take the memory of one
                column += [shared.setdefault(x, x) if type(x) is str else x for x in own]
            self.on_rows(len(rows))
        count = len(rows) - self._closing_rows(rows, list(map(self._texts, ending)), key)
        for each in (rows, *kept.values()):
            del each[count:]
        if short := [row for row in self._short_rows if rows and row <= rows[-1]]:
            self.warnings.append(
                f"{row_place(self.header.place, short[0])}: The row has fewer cells than the "
                f"header, as {len(short):,} of {len(rows):,} do. The last are taken to be missing."
            )
        place, headings = self.header.place, [cell.strip() for cell in self.header.cells]
        return {
            at: Column(
                place=place,
                heading=headings[at],
                cells=self._texts(column),
                rows=rows,
                letters=self._letters(at),
            )
            for at, column in kept.items()
        }

    def _closing_rows(self, rows: Sequence[int], ending: Sequence[Sequence[str]], key: int) -> int:
        """How many of the last rows are totals, or a sentence each below an empty row or total."""
        count = 0
        has_times = any(TIME_LIKE.search(cells[key]) for cells in ending)
        for back in range(1, len(ending)):
            texts, own = list(filter(None, ending[-back])), ending[-back][key]
            label = folded(texts[0]) if texts else ""
            is_untimed = has_times and not TIME_LIKE.search(own)
            if _TOTAL.fullmatch(label):
                if not is_untimed and (_NUMBER.fullmatch(own) or TIME_LIKE.search(own)):
                    self._total = rows[-back], label
                    break
                count = back
            elif is_untimed and _OPENS_LIKE_TOTAL.match(label) and _only_numbers(texts[1:]):
                count = back
            elif len(texts) > 1 or len(self.header.headings) == 1 or not _SENTENCE.search(label):
                break
            elif rows[-back] - rows[-back - 1] > 1:
                count = back
        if count:
            text = "here" if self.is_private else quoted(" ".join(filter(None, ending[-count])))
            self.warnings.append(
                f"{row_place(self.header.place, rows[-count])}: From {text} on, the rows are taken "
                "for totals or notes, and left out."
            )
        return count

    def check_rows(self, used: Sequence[int], last_needed: int) -> None:
        """Refuse a total among the used rows, and a row that ends before a needed column."""
        if self._total and self._total[0] in used:
            row, label = self._total
            cause = f"The last row starts with {quoted(label)}, so it is not one of the others"
            raise InputError(cause, "Delete the row", row_place(self.header.place, row))
        for row in sorted(self._short_rows.keys() & used) if self._short_rows else ():
            if (count := self._short_rows[row]) <= last_needed:
                raise InputError(
                    f"The row has {count} cell{'s' * (count > 1)}, and so none for column "
                    f"{quoted(self.header.cells[last_needed].strip())}",
                    "Add the missing cells, or delete the row if it is a note or a total",
                    row_place(self.header.place, row),
                )


def _only_numbers(texts: Sequence[str]) -> bool:
    return bool(texts) and all(map(_NUMBER.fullmatch, texts))


def trimmed(cells: Sequence[str]) -> list[str]:
    """A row up to its last filled cell, folded so that it can be compared with the header."""
    texts = [cell and folded(cell) for cell in cells]
    while texts and not texts[-1]:
        texts.pop()
    return texts
