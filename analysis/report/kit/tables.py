"""Tables, as the macro `table` takes them."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

Cell: TypeAlias = str | tuple[str, str]  # a text, or a value and its small print: ("4", "(3 to 6)")

OVERLOADED = "overloaded"


class Row(NamedTuple):
    label: str
    cells: Sequence[Cell]
    tag: str = ""  # a word beside the label, such as "best" or OVERLOADED
    highlighted: bool = False


class Table(NamedTuple):
    headings: Sequence[str]  # the first is that of the labels
    rows: Sequence[Row]
    text_columns: int = 0  # how many of a row's first cells are words, and so set to the left
