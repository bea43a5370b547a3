"""From a file's bytes to its table, whatever its suffix says: CSV, TSV, JSON or a workbook."""

import csv
import json
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any, TypeVar

from scenarios.logs.tables.header import ROWS_SEARCHED, TIME_LIKE, Header, find_header
from scenarios.logs.tables.table import Table, trimmed
from scenarios.reading.frames import row_place
from scenarios.reading.limits import MOST_COLUMNS, MOST_ROWS, check_limit
from scenarios.reading.quantities import folded, quoted
from scenarios.reading.text import WORKBOOK_SIGNATURES, decoded
from scheduling.errors import InputError, placed, setting

Layout = TypeVar("Layout")
_SEPARATORS = "\t;|,"  # the comma is last, so that a lone column keeps its decimal commas
_DECLARED_SEPARATOR = re.compile(r'"?sep=([^\w\n" ])"?[,;\t ]*\n', re.IGNORECASE)
_MARKUP = re.compile(r"\s*<(?:\?xml|!doctype|html|table)\b", re.IGNORECASE)
_CODE_PAGES = [f"cp{number}" for number in (1252, 1250, 1251, 1253, 1254, 1257, 932, 936, 949)]
_BYTES_SEARCHED = 2**16
_BLOCK = 2**16  # characters that are split into lines at once
# After a comment or a code fence too, so that the refusal names that line.
_JSON_OPENING = re.compile(rb'[\xef\xbb\xbf\xfe\xff\s]*(?:(?://|/\*|#|```).*\s+)?(?:\[\s*)?\{\s*"')
_SPACE = re.compile(r"\s*")
_BYTES_SNIFFED = 4096
_FORMULA = re.compile(r"'*(?:\s*[=+\-@]|[\t\r])")


def formula_safe(text: str) -> str:
    """A CSV cell that a spreadsheet shows and does not run. A log's reader drops the apostrophe."""
    return f"'{text}" if _FORMULA.match(text) else text


_JSON_REMEDY = 'Give one list, such as [{"id": "A", "arrival": "2026-03-02 08:30"}], or a CSV file'


@dataclass(frozen=True)
class TableFile:
    """The bytes of a log or a lookup table, in any of the formats that are read."""

    path: str
    content: bytes
    encoding: str | None  # of text that is not Unicode

    def open(
        self, sheet: str | None, wanted: Sequence[str], locate_columns: Callable[[Table], Layout]
    ) -> tuple[Table, Layout]:
        """The one table whose columns `locate_columns` accepts, with what it returns."""
        fitting, refusals = [], []
        for table in self.tables(sheet, wanted):
            try:
                fitting.append((table, locate_columns(table)))
            except InputError as error:
                refusals.append((table, error))
        if not fitting:
            raise max(refusals, key=lambda each: likeness_to_a_log(each[0]))[1]
        if len(fitting) > 1:
            names = [table.sheet or "" for table, _ in fitting]
            raise InputError(
                f"Several sheets could be meant: {', '.join(map(quoted, names))}",
                f"Choose one, as in {setting(sheet=names[0])}",
                self.path,
            )
        return fitting[0]

    def tables(self, sheet: str | None, wanted: Sequence[str]) -> list[Table]:
        """The named sheet, or else every table that the file shows."""
        if self.content.startswith(WORKBOOK_SIGNATURES):
            from scenarios.logs.tables.workbook import read_sheets  # text files do without calamine

            return read_sheets(self.content, self.path, sheet, wanted)
        if sheet is not None:
            cause = "This is a text file, which has no sheets"
            raise InputError(cause, f"Leave out {setting(sheet=sheet)}", self.path)
        if _is_json(self.content):
            return [_RecordTable(self.content, self.path, self.encoding)]
        return [_DelimitedTable(self.content, self.path, wanted, self.encoding)]


def likeness_to_a_log(table: Table) -> tuple[bool, bool, int]:
    """A log has words for headings and a column of times, and is larger than its summaries."""
    headings = table.header.headings.values()
    has_times = any(2 * sum(map(bool, map(TIME_LIKE.search, x))) > len(x) for x in table.sample)
    is_named = not any(map(TIME_LIKE.search, headings))
    return has_times, is_named, len(table.opening) * len(headings)


class _DelimitedTable(Table):
    """A CSV or TSV file, as spreadsheets and tracking systems save it."""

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
                f"another code page, as in {setting(encoding='cp1251')}."
            )
        self.header = find_header(openings, wanted, path)
        self.opening = openings[self.header.separator]

    def _texts(self, cells: Sequence[str]) -> list[str]:
        texts = list(map(str.strip, cells))
        if "\0'" not in "\0" + "\0".join(texts):
            return texts
        return [x[1:] if x[:1] == "'" and _FORMULA.match(x) else x for x in texts]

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
        row_text = "" if self.is_private else f" {quoted(separator.join(cells))}"
        count = f"{len(cells)} cell{'s' * (len(cells) > 1)}"
        cause = f"The row{row_text} has {count}, but the rows above have {width}"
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


def _is_json(content: bytes) -> bool:
    return _JSON_OPENING.match(content[:_BYTES_SNIFFED].replace(b"\0", b"")) is not None


class _RecordTable(Table):
    """A JSON list of records, with a row for each record and a column for each key.

    The keys count as row 1, so the first record is row 2, as it would be in a spreadsheet.
    """

    def __init__(self, content: bytes, path: str, encoding: str | None) -> None:
        super().__init__()
        with placed(path):
            try:
                values = list(_json_values(decoded(content, [encoding or "cp1252"])[0]))
                self._records = [dict(_leaves(each)) for each in _records(values)]
            except json.JSONDecodeError as error:
                cause = f"This is not valid JSON ({error.msg})"
                place = f"{path}, line {error.lineno}"
                raise InputError(cause, "Correct it, or export it again", place) from None
            except RecursionError:
                raise InputError("The values are nested too deeply", _JSON_REMEDY) from None
            keys = list(dict.fromkeys(key for record in self._records for key in record))
            check_limit(len(self._records), MOST_ROWS, "rows", "Export a shorter period")
            check_limit(len(keys), MOST_COLUMNS, "columns", _JSON_REMEDY)
        self.header = Header(place=path, separator=",", row=1, cells=keys)
        first = self._records[:ROWS_SEARCHED]
        self.opening = [keys, *(self._texts(list(map(each.get, keys))) for each in first)]

    def _texts(self, cells: Sequence[Any]) -> list[str]:
        return ["" if cell is None else str(cell).strip() for cell in cells]

    def _body(self, key: int) -> Iterator[tuple[int, list[Any]]]:
        for row, record in enumerate(self._records, start=2):
            yield row, list(map(record.get, self.header.cells))


def _json_values(text: str) -> Iterator[Any]:
    """The file's one value, or one for each line. Numbers stay as they are written."""
    decoder, end = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str), 0
    while (space := _SPACE.match(text, end)) and space.end() < len(text):
        value, end = decoder.raw_decode(text, space.end())
        yield value


def _records(values: list[Any]) -> list[dict[str, Any]]:
    found = _leaves(values[0]) if len(values) == 1 else [("", values)]
    lists = {
        name: value
        for name, value in found
        if isinstance(value, list) and any(value) and all(isinstance(x, dict) for x in value)
    }
    if len(lists) > 1:
        raise InputError(f"There are several lists: {', '.join(map(quoted, lists))}", _JSON_REMEDY)
    if not lists:
        raise InputError("This is JSON, but it has no list of records", _JSON_REMEDY)
    return lists.popitem()[1]


def _leaves(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Each value that is not an object, under its keys joined by dots."""
    if not isinstance(value, dict):
        yield path, value
        return
    for key, child in value.items():
        yield from _leaves(child, f"{path}.{key}" if path else key)
