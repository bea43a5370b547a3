"""Numbers with decimal commas and thousands separators."""

import re
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

from scenarios.logs.tables.columns import Column
from scenarios.quantities import parse_number, quoted
from scheduling.errors import InputError

_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<group>[.,\s'\u2019])\d{3}(?:(?P=group)\d{3})*"
    r"(?:(?!(?P=group))(?P<mark>[.,])\d+)?"
)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")  # 1,234 and 1.234
_DECIMAL = re.compile(r"[+-]?\d*([.,])\d+")
_SHORT_DECIMAL = re.compile(r"[0-9]{1,14}(?:[.,][0-9]{1,20})?")
_SIZE_UNIT = re.compile(r"(?<=\d) ?din$", re.IGNORECASE)
_LONG_DECIMALS = re.compile(r"\.([0-9]{6,})$")
_FINEST_PART = 60
_OTHER_MARK = {".": ",", ",": "."}


class Numerals:
    """How one log writes its numbers."""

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
        if not cell:
            return None
        if cell[0].isalpha():
            remedy = "Write one such as 2.5 or 1/6, or look up such words with `lookup`"
            raise InputError(f"{quoted(cell)} is not a number", remedy)
        if (size := parse_number(text := self.plain(_SIZE_UNIT.sub("", cell)))) <= 0:
            raise InputError(f"{quoted(cell)} is not above 0", "Give the room that the set takes")
        return _unrounded(size, text)

    def weight(self, cell: str) -> float | None:
        if not cell:
            return None
        if (short := self.short_decimal(cell)) is not None:
            return short
        if (weight := parse_number(self.plain(cell))) < 0:
            raise InputError(f"{quoted(cell)} is negative", "Give a weight of 0 or more")
        return float(weight)

    def count(self, cell: str) -> int | None:
        if not cell:
            return None
        if (count := parse_number(self.plain(cell))) < 0 or count.denominator != 1:
            raise InputError(f"{quoted(cell)} is not a count", "Give a whole number, 0 or more")
        return int(count)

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
