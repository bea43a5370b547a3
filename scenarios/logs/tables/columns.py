"""Columns of text that remember where each cell came from."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from scenarios.quantities import quoted
from scheduling.errors import InputError

Value = TypeVar("Value")

DITTOS = frozenset({"", '"', "''", "\u201d", "\u3003", "ditto", "idem", "dito"})  # "as above"
UNCALCULATED = "#formula not calculated"  # the text of such a cell
# A failed formula in any language, such as #N/A, #WERT! or Err:502, or a column's ##### saved.
FORMULA_ERROR = re.compile(r"#(?:N/[ABD]|NV|N\.A\.|[¡¿]?[^\W\d][\w/. ]*[!?]|#{2,})|Err:\d{3}")


@dataclass(frozen=True, kw_only=True)
class Column:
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
        """With None for an empty cell, and with one spelling for each accent and space."""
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
        return replace(self, cells=picked(self.cells, indices), rows=picked(self.rows, indices))


def picked(values: Sequence[Value], indices: Sequence[int]) -> tuple[Value, ...]:
    return tuple(map(values.__getitem__, indices))


def row_place(place: str, row: int) -> str:
    return f"{place}, row {row}"
