"""A JSON list of records as a table, with a row for each record and a column for each key."""

import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

from scenarios.documents.text import decoded
from scenarios.limits import MOST_COLUMNS, MOST_ROWS, check_limit
from scenarios.logs.tables.header import ROWS_SEARCHED, Header
from scenarios.logs.tables.table import Table
from scenarios.quantities import quoted
from scheduling.errors import InputError, placed

# After a comment or a code fence too, so that the refusal names that line.
_OPENING = re.compile(rb'[\xef\xbb\xbf\xfe\xff\s]*(?:(?://|/\*|#|```).*\s+)?(?:\[\s*)?\{\s*"')
_SPACE = re.compile(r"\s*")
_BYTES_SNIFFED = 4096
_REMEDY = 'Give one list, such as [{"id": "A", "arrival": "2026-03-02 08:30"}], or a CSV file'


def is_json(content: bytes) -> bool:
    return _OPENING.match(content[:_BYTES_SNIFFED].replace(b"\0", b"")) is not None


class RecordTable(Table):
    """The keys count as row 1, so the first record is row 2, as it would be in a spreadsheet."""

    def __init__(self, content: bytes, path: str, encoding: str | None) -> None:
        super().__init__()
        with placed(path):
            try:
                values = list(_values(decoded(content, [encoding or "cp1252"])[0]))
                self._records = [dict(_leaves(each)) for each in _records(values)]
            except json.JSONDecodeError as error:
                cause = f"This is not valid JSON ({error.msg})"
                place = f"{path}, line {error.lineno}"
                raise InputError(cause, "Correct it, or export it again", place) from None
            except RecursionError:
                raise InputError("The values are nested too deeply", _REMEDY) from None
            keys = list(dict.fromkeys(key for record in self._records for key in record))
            check_limit(len(self._records), MOST_ROWS, "rows", "Export a shorter period")
            check_limit(len(keys), MOST_COLUMNS, "columns", _REMEDY)
        self.header = Header(place=path, separator=",", row=1, cells=keys)
        first = self._records[:ROWS_SEARCHED]
        self.opening = [keys, *(self._texts(list(map(each.get, keys))) for each in first)]

    def _texts(self, cells: Sequence[Any]) -> list[str]:
        return ["" if cell is None else str(cell).strip() for cell in cells]

    def _body(self, key: int) -> Iterator[tuple[int, list[Any]]]:
        for row, record in enumerate(self._records, start=2):
            yield row, list(map(record.get, self.header.cells))


def _values(text: str) -> Iterator[Any]:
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
        raise InputError(f"There are several lists: {', '.join(map(quoted, lists))}", _REMEDY)
    if not lists:
        raise InputError("This is JSON, but it has no list of records", _REMEDY)
    return lists.popitem()[1]


def _leaves(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Each value that is not an object, under its keys joined by dots."""
    if not isinstance(value, dict):
        yield path, value
        return
    for key, child in value.items():
        yield from _leaves(child, f"{path}.{key}" if path else key)
