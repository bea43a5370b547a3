"""A page that prints on two sheets of A4 or US Letter, however much it has to say.

No script measures the page, so the height of each part is worked out here, from the widths of
Arial's letters and the lengths in sheets.html. Each sheet gets the largest type in which it fits.
What does not fit in the smallest is left off the paper, which says so, and stays on the screen.
"""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from importlib.metadata import version
from typing import NamedTuple

from analysis.report.kit.page import Cell, Row, Table, fragment

_WIDTH, _HEIGHT = 700, 945  # pixels: A4's width and Letter's height, within the margins
_SIZES = [each / 4 for each in range(52, 33, -1)]  # of the type, in pixels: from 9.75 to 6.4 points
_COMFORTABLE = 10.5
_LINE, _SMALL, _LEAD, _TITLE = 1.3, 0.86, 1.35, 1.7  # in ems, as are all heights below
_LONGEST_TITLE, _LONGEST_PARAGRAPH, _LONG_ITEM = 110, 700, 20  # letters, letters and ems

_LETTERS = {"ijl'|": 0.23, " ,.:;!/ftI[]": 0.28, 'r()-"': 0.34, "ckJsvxyz": 0.5, "w&": 0.73}
_LETTERS |= {"mM%": 0.89, "W@": 1.02, "CDGHNOQRU": 0.78}
_WIDTHS = {letter: width for letters, width in _LETTERS.items() for letter in letters}


class Item(NamedTuple):
    """One entry of a list, which opens with its label in bold."""

    label: str
    text: str


class Bar(NamedTuple):
    """One bar of a `BarChart`."""

    label: str
    length: float  # as a share of the chart's width
    text: str
    is_solid: bool = False
    is_open_ended: bool = False  # its value is off the scale, or keeps growing


class BarChart(NamedTuple):
    """Level bars that are told apart without colour, and a dashed line across them."""

    title: str
    bars: Sequence[Bar]
    line: float | None  # as a share of the chart's width


@dataclass(frozen=True, kw_only=True)
class Part:
    """A section of a sheet. Its contents follow each other in this order."""

    title: str = ""
    box: str = ""  # the class of a frame round it: decision, good, doubtful or bad
    above: Sequence[Item] = ()
    lead: str = ""  # in large type
    text: Sequence[Item] = ()
    table: Table | None = None
    shares: Sequence[float] = ()  # of the table's width, for each column
    charts: Sequence[BarChart] = ()
    items: Sequence[Item] = ()  # in two columns
    notes: Sequence[str] = ()  # in small type
    unprinted: frozenset[int] = frozenset()  # the positions of rows, or else of items


class Sheet(NamedTuple):
    """Parts that fit on one sheet in type of this size."""

    parts: Sequence[Part]
    size: float

    @property
    def unprinted(self) -> int:
        """How many rows and items are only on the screen."""
        return sum(len(part.unprinted) for part in self.parts)


def two_sheets(
    title: str, kind: str, first: Sequence[Part], either: Part, second: Sequence[Part], link: str
) -> str:
    """The whole page. `either` ends the first sheet, unless both read better with it on the second.

    `link` is the file that has the details.
    """
    title = clipped(title, _LONGEST_TITLE)
    sheets = _fitted([*first, either], title), _fitted(second)
    if sheets[0].size < _COMFORTABLE:
        moved = _fitted(first, title), _fitted([either, *second])
        sheets = min(
            (sheets, moved),
            key=lambda both: (sum(x.unprinted for x in both), -min(x.size for x in both)),
        )
    most = max(sheets[0].size, _COMFORTABLE)  # the small print is not to look the larger
    sheets = sheets[0], sheets[1]._replace(size=min(sheets[1].size, most))
    return fragment(
        "sheets.html", title=title, kind=kind, sheets=sheets, link=link, version=version("washplan")
    )


def clipped(text: str, most: int = _LONGEST_PARAGRAPH) -> str:
    """The text, cut short with an ellipsis if it has more than so many letters."""
    return text if len(text) <= most else f"{text[: most - 1]}\N{HORIZONTAL ELLIPSIS}"


def _fitted(parts: Sequence[Part], title: str = "") -> Sheet:
    parts = list(parts)

    def excess(size: float) -> float:
        width = _WIDTH / size
        frame = 2 * _LINE + 1.2 + 1.15 * _TITLE * _lines(title, width / _TITLE, bold=True)
        return frame + sum(_height(part, width) for part in parts) - _HEIGHT / size

    size = next((each for each in _SIZES if excess(each) <= 0), _SIZES[-1])
    while excess(size) > 0:
        heights = [_printed(part, _WIDTH / size) for part in parts]
        at = max(range(len(parts)), key=lambda each: sum(heights[each].values()))
        if not (own := heights[at]):
            break
        tallest = max(own, key=own.__getitem__)
        gone = tallest if own[tallest] > _LONG_ITEM else max(own)
        parts[at] = replace(parts[at], unprinted=parts[at].unprinted | {gone})
    return Sheet(parts, size)


def _height(part: Part, width: float) -> float:
    height = 0.75 + 1.8 * bool(part.title)
    if part.box:
        height, width = height + 1.3, width - 2.4
    height += sum(_item(each, width) for each in (*part.above, *part.text))
    height += (1.2 * _LEAD * _lines(part.lead, width / _LEAD, bold=True) + 0.3) * bool(part.lead)
    height += sum(_SMALL * _LINE * _lines(note, width / _SMALL) + 0.3 for note in part.notes)
    height += (2 * _LINE + 0.3) * bool(part.unprinted)
    for chart in part.charts:
        height += 0.5 + _LINE * _lines(chart.title, width, bold=True)
        for bar in chart.bars:
            texts = _lines(bar.label, 0.3 * width - 0.5), _lines(bar.text, 0.2 * width - 0.5)
            height += max(1.55, _LINE * max(texts))
    printed = _printed(part, width).values()
    if part.table:
        label, *headings = part.table.headings
        return (
            height + sum(printed) + _row(Row(label, headings, highlighted=True), part.shares, width)
        )
    # No item is split between the columns, so one of them may be longer by a whole item.
    return height + (sum(printed) + max(printed, default=0)) / 2


def _printed(part: Part, width: float) -> dict[int, float]:
    """The height of each row or item that is printed, by its position."""
    heights = (_item(each, width / 2 - 1.9) for each in part.items)
    if part.table:
        heights = (_row(each, part.shares, width) for each in part.table.rows)
    return {at: height for at, height in enumerate(heights) if at not in part.unprinted}


def _item(item: Item, width: float) -> float:
    # A further letter for every ten stands for the label's bold type.
    text = f"{item.label}{'n' * (len(item.label) // 10 + bool(item.label))} {item.text}"
    return _LINE * _lines(text, width) + 0.3


def _row(row: Row, shares: Sequence[float], width: float) -> float:
    def height(cell: Cell, room: float) -> float:
        text, small = (cell, "") if isinstance(cell, str) else cell
        return _lines(text, room, bold=row.highlighted) + _SMALL * _lines(small, room / _SMALL)

    cells = zip(((row.label, row.tag), *row.cells), shares, strict=True)
    return _LINE * max(height(cell, share * width - 0.8) for cell, share in cells) + 0.45


@lru_cache(maxsize=4096)
def _lines(text: str, width: float, *, bold: bool = False) -> int:
    """How many lines a text takes in so many ems. A word that is wider than a line is broken."""
    width /= 1.1 if bold else 1.02
    count, used = 0, width
    for word in filter(None, re.split(r"[ \t\r\n]", text)):
        length = sum(map(_letter, word))
        if used + _WIDTHS[" "] + length <= width:
            used += _WIDTHS[" "] + length
        else:
            whole, used = divmod(length, width - 1) if length > width else (0, length)
            count += 1 + int(whole)
    return count


def _letter(letter: str) -> float:
    if letter.isascii():
        return _WIDTHS.get(letter, 0.68 if letter.isupper() else 0.57)
    plain = unicodedata.normalize("NFKD", letter)[0]
    if plain.isascii():
        return _letter(plain)
    return 0.8 if ord(letter) < 0x2000 else 1.25  # alphabets; symbols and ideographs
