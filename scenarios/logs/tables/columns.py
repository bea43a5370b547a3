"""Columns of text that remember where each cell came from, and the numbers in them."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import TypeVar

from scenarios.logs.keys import names_keys
from scenarios.reading.frames import row_place
from scenarios.reading.quantities import parse_minutes, parse_number, quoted
from scheduling.errors import InputError, argument, setting

Value = TypeVar("Value")

DITTOS = frozenset({"", '"', "''", "\u201d", "\u3003", "ditto", "idem", "dito"})  # "as above"
UNCALCULATED = "#formula not calculated"  # the text of such a cell
# A failed formula in any language, such as #N/A, #WERT! or Err:502, or a column's ##### saved.
FORMULA_ERROR = re.compile(r"#(?:N/[ABD]|NV|N\.A\.|[¡¿]?[^\W\d][\w/. ]*[!?]|#{2,})|Err:\d{3}")
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<group>[.,\s'\u2019])\d{3}(?:(?P=group)\d{3})*"
    r"(?:(?!(?P=group))(?P<mark>[.,])\d+)?"
)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")  # 1,234 and 1.234
_DECIMAL = re.compile(r"[+-]?\d*([.,])\d+")
_SHORT_DECIMAL = re.compile(r"[0-9]{1,14}(?:[.,][0-9]{1,20})?")
_BARE = re.compile(r"[0-9.]+")
_SIZE_UNIT = re.compile(r"(?<=\d) ?din$", re.IGNORECASE)
_LONG_DECIMALS = re.compile(r"\.([0-9]{6,})$")
_FINEST_PART = 60
_OTHER_MARK = {".": ",", ",": "."}


@dataclass(frozen=True, kw_only=True)
class Column:
    """One column of a table as text, with the row that each cell came from."""

    place: str  # the file, and its sheet if it has several
    heading: str  # as the file spells it
    cells: Sequence[str]  # without surrounding spaces
    rows: Sequence[int]  # of each cell: from 1, header included
    letters: str = ""  # its name in a workbook, such as C

    def convert(self, parse: Callable[[str], Value]) -> list[Value]:
        """Parse every cell, and each different text only once."""
        values: dict[str, Value] = {}
        for cell in dict.fromkeys(self.cells):
            try:
                values[cell] = parse(cell)
            except InputError as error:
                raise self.locate(error, self.cells.index(cell)) from None
        return list(map(values.__getitem__, self.cells))

    def names(self) -> list[str | None]:
        """The cells as names: None if empty, and with one spelling for each accent and space."""
        return [
            unicodedata.normalize("NFC", cell).replace("\xa0", " ") or None for cell in self.cells
        ]

    def locate(self, error: InputError, index: int) -> InputError:
        """The error as that of one cell."""
        cause = f"In column {quoted(self.heading)}, {error.cause[:1].lower()}{error.cause[1:]}"
        return InputError(cause, error.remedy, row_place(self.place, self.rows[index]))

    def refusal(self, index: int, fault: str, remedy: str) -> InputError:
        """An error that quotes a cell, and goes on with `fault`."""
        cell = self.cells[index]
        subject = quoted(cell) if cell else "an empty cell"
        return self.locate(InputError(f"{subject} {fault}", remedy), index)

    def check_calculated(self) -> None:
        """Refuse a formula that the workbook holds no value for."""
        if self.letters and UNCALCULATED in self.cells:
            index = self.cells.index(UNCALCULATED)
            cause = f"The formula in cell {self.letters}{self.rows[index]} was never calculated"
            remedy = (
                "Open the workbook in a spreadsheet and save it; in LibreOffice, "
                "press Ctrl+Shift+F9 first"
            )
            raise self.locate(InputError(cause, remedy), index)

    def check_errors(self, wanted: str, way_out: str = "") -> None:
        """Refuse a failed formula. `wanted` is what the cell should be, such as "a number"."""
        for cell in self.cells:
            if cell[:1] in "#E" and FORMULA_ERROR.fullmatch(cell):
                index = self.cells.index(cell)
                name = f"cell {self.letters}{self.rows[index]}" if self.letters else "the cell"
                fault = f"is not {wanted}, but a spreadsheet's error"
                raise self.refusal(index, fault, f"Correct {name}{way_out}")

    def select(self, indices: Sequence[int]) -> "Column":
        """The cells at these positions."""
        return replace(self, cells=picked(self.cells, indices), rows=picked(self.rows, indices))


def picked(values: Sequence[Value], indices: Sequence[int]) -> tuple[Value, ...]:
    """The values at these positions."""
    return tuple(map(values.__getitem__, indices))


class NumberParser:
    """Parses numbers with the decimal mark and thousands separator that one log uses."""

    def __init__(self, columns: Sequence[Column], separator: str) -> None:
        self._columns = columns
        self._separator = separator

    def plain(self, text: str) -> str:
        """The text with a decimal point, and no separator between thousands."""
        if either := _EITHER_WAY.fullmatch(text):
            if self._decimal_mark(text, either[1]) != either[1]:
                return text.replace(either[1], "")
        elif grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped["group"], "")
        return text.replace(",", ".") if text.count(",") == 1 and "." not in text else text

    def short_decimal(self, text: str) -> float | None:
        """The value of an everyday unsigned number, found far sooner than by the exact parser."""
        if not _SHORT_DECIMAL.fullmatch(text):
            return None
        return float(self.plain(text) if text[-4:-3] in (".", ",") else text.replace(",", "."))

    def size(self, cell: str) -> Fraction | None:
        """Parse a size above 0, or None for an empty cell."""
        if not cell:
            return None
        if cell[0].isalpha():
            lookup = argument("lookup") if names_keys() else setting(lookup="FILE")
            remedy = f"Write one such as 2.5 or 1/6, or look up such words with {lookup}"
            raise InputError(f"{quoted(cell)} is not a number", remedy)
        if (size := parse_number(text := self.plain(_SIZE_UNIT.sub("", cell)))) <= 0:
            raise InputError(f"{quoted(cell)} is not above 0", "Give the room that the set takes")
        return _unrounded(size, text)

    def weight(self, cell: str) -> float | None:
        """Parse a weight of 0 or more, or None for an empty cell."""
        if not cell:
            return None
        if (short := self.short_decimal(cell)) is not None:
            return short
        if (weight := parse_number(self.plain(cell))) < 0:
            raise InputError(f"{quoted(cell)} is negative", "Give a weight of 0 or more")
        return float(weight)

    def count(self, cell: str) -> int | None:
        """Parse a whole number of 0 or more, or None for an empty cell."""
        if not cell:
            return None
        if (count := parse_number(self.plain(cell))) < 0 or count.denominator != 1:
            raise InputError(f"{quoted(cell)} is not a count", "Give a whole number, 0 or more")
        return int(count)

    def minutes(self, cell: str, unit: str = "minutes") -> float | None:
        """Parse a length of time, or None for an empty cell. A bare number is in `unit`."""
        if not cell:
            return None
        text = self.plain(cell)
        if (minutes := parse_minutes(f"{text} {unit}" if _BARE.fullmatch(text) else text)) < 0:
            raise InputError(f"{quoted(cell)} is negative", "Give a time such as 90 or 1:30")
        return minutes

    def _decimal_mark(self, text: str, mark: str) -> str:
        if len(self._marks_shown) == 1:
            return next(iter(self._marks_shown))
        # Spreadsheets part cells with semicolons where the decimal mark is a comma.
        if not self._marks_shown and mark == ("," if self._separator == ";" else "."):
            return mark
        raise InputError(
            f"{quoted(text)} may have decimals or thousands",
            f"Write {text.replace(mark, '')} or {text.replace(mark, '.')}0",
        )

    @cached_property
    def _marks_shown(self) -> set[str]:
        """The decimal marks of the numbers that read only one way."""
        marks = set()
        for cell in {cell for column in self._columns for cell in column.cells}:
            if _EITHER_WAY.fullmatch(cell):
                continue
            if decimal := _DECIMAL.fullmatch(cell):
                marks.add(decimal[1])
            elif grouped := _GROUPED.fullmatch(cell):
                marks.add(grouped["mark"] or _OTHER_MARK.get(grouped["group"], ""))
        return marks - {""}


def _unrounded(size: Fraction, text: str) -> Fraction:
    """A spreadsheet saves 1/6 as 0.166666667, and six of those would not fit in 1."""
    if decimals := _LONG_DECIMALS.search(text):
        simple = size.limit_denominator(_FINEST_PART)
        if simple and 2 * abs(simple - size) * 10 ** len(decimals[1]) <= 1:
            return simple
    return size
