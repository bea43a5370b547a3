"""CSV and TSV files, as spreadsheets and tracking systems save them."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice

from scenarios.documents.text import decoded
from scenarios.limits import MOST_COLUMNS, MOST_ROWS, check_limit
from scenarios.logs.tables.columns import row_place
from scenarios.logs.tables.header import ROWS_SEARCHED, find_header
from scenarios.logs.tables.table import Table, trimmed
from scenarios.quantities import folded, quoted
from scheduling.errors import InputError, placed

_SEPARATORS = "\t;|,"  # the comma is last, so that a lone column keeps its decimal commas
_DECLARED_SEPARATOR = re.compile(r'"?sep=([^\w\n" ])"?[,;\t ]*\n', re.IGNORECASE)
_MARKUP = re.compile(r"\s*<(?:\?xml|!doctype|html|table)\b", re.IGNORECASE)
_CODE_PAGES = [f"cp{number}" for number in (1252, 1250, 1251, 1253, 1254, 1257, 932, 936, 949)]
_BYTES_SEARCHED = 2**16
_BLOCK = 2**16  # characters that are split into lines at once


class DelimitedTable(Table):
    def __init__(
        self, content: bytes, path: str, wanted: Sequence[str], encoding: str | None
    ) -> None:
        super().__init__()
        with placed(path):
            lines = content.count(b"\n") or content.count(b"\r")
            check_limit(lines - 1, MOST_ROWS, "rows", "Export a shorter period")
            self._text, used = decoded(content, [encoding] if encoding else _pages(content, wanted))
            if _MARKUP.match(self._text):
                raise InputError(
                    "This is a web page or XML, and not a table",
                    "Export the log as CSV or xlsx. If a spreadsheet shows this file as a table, "
                    "you can save it from there",
                )
            openings = _openings(self._text)
        if not (encoding or used.startswith("utf")):
            self.notes.append(
                f"The file is not Unicode, and is read as {used}. If letters look wrong, name "
                "another code page, as in `encoding: cp1251`."
            )
        self.header = find_header(openings, wanted, path)
        self.opening = openings[self.header.separator]

    def _texts(self, cells: Sequence[str]) -> list[str]:
        return list(map(str.strip, cells))

    def _body(self, key: int) -> Iterator[tuple[int, list[str]]]:
        headings, named = trimmed(self.header.cells), len(self.header.cells)
        suspects = {"", self.header.cells[key].strip().lower()}
        width = None
        for row, cells in islice(self._rows(), self.header.row, None):
            if len(cells) != width or cells[key].strip().lstrip("\ufeff").lower() in suspects:
                if not cells or trimmed(cells) in ([], headings):
                    continue
                if len(cells) < len(headings):
                    self._short_rows[row] = len(cells)
                    yield row, cells + [""] * (named - len(cells))
                    continue
                # Spare separators may end every row. On one row alone, they hint at shifted cells.
                if width is None and self._fits(cells):
                    width = len(cells)
                if len(cells) != width:
                    raise self._wrong_width(row, cells, width or len(headings))
            if len(cells) > named and not self._fits(cells):
                raise self._wrong_width(row, cells, named)
            yield row, cells

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        """Numbered rows. Quoting is strict, or a stray quote would swallow the rows after it."""
        separator = self.header.separator
        text = re.sub(rf'" +(?={re.escape(separator)}|\n|\Z)', '"', self._text)
        reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True, strict=True)
        row = 0
        try:
            for row, cells in enumerate(reader, start=1):
                yield row, cells
        except csv.Error:
            raise InputError(
                "A cell opens with a quotation mark and does not end with one, or is too long",
                'Close or remove the mark; inside a quoted cell, write it twice ("")',
                row_place(self.header.place, row + 1),
            ) from None

    def _fits(self, cells: Sequence[str]) -> bool:
        return not "".join(cells[len(self.header.cells) :]).strip()

    def _wrong_width(self, row: int, cells: Sequence[str], width: int) -> InputError:
        separator = self.header.separator
        remedy = "Add the missing cells, or delete the row if it is a note or a total"
        if len(cells) > width:
            remedy = f"Remove the extra cells, or put quotes round one that holds {separator!r}"
        row_text = quoted(separator.join(cells))
        count = f"{len(cells)} cell{'s' * (len(cells) > 1)}"
        cause = f"The row {row_text} has {count}, but the rows above have {width}"
        return InputError(cause, remedy, row_place(self.header.place, row))


def _pages(content: bytes, wanted: Sequence[str]) -> list[str]:
    """The code pages to try if the file is not Unicode. One that shows a wanted heading leads."""
    telling, opening = (
        [folded(each) for each in wanted if not each.isascii()],
        content[:_BYTES_SEARCHED],
    )

    def shown(page: str) -> int:
        text = folded(opening.decode(page, "ignore")) if telling else ""
        return sum(heading in text for heading in telling)

    return [max(_CODE_PAGES, key=shown), "cp1250"]


def _lines(text: str) -> Iterator[str]:
    """With their ends. Unlike `splitlines`, only a line feed ends one."""

    def blocks() -> Iterator[list[str]]:
        start = 0
        while start < len(text):
            end = text.find("\n", start + _BLOCK) + 1 or len(text)
            *whole, rest = text[start:end].split("\n")
            yield [f"{line}\n" for line in whole] + [rest] * bool(rest)
            start = end

    return chain.from_iterable(blocks())


def _openings(text: str) -> dict[str, list[list[str]]]:
    """The first rows, as each possible separator splits them."""
    declared = _DECLARED_SEPARATOR.match(text)
    separators = declared[1] if declared else _SEPARATORS
    for line in islice(_lines(text), ROWS_SEARCHED):
        cells = max(map(line.count, separators)) + 1
        check_limit(cells, MOST_COLUMNS, "columns", "Put each arrival on a line of its own")
    openings: dict[str, list[list[str]]] = {}
    for separator in separators:
        reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True)
        openings[separator] = []
        with suppress(csv.Error):  # reported with its row if this separator is the right one
            openings[separator].extend(islice(reader, ROWS_SEARCHED))
    return openings
