"""The sheets of an Excel workbook, with each cell as the text that a CSV file would hold."""

import io
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from itertools import islice
from typing import Any

from python_calamine import (
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)
from xlsxwriter.utility import xl_col_to_name

from scenarios.logs.tables.header import ROWS_SEARCHED, find_header
from scenarios.logs.tables.table import Table, trimmed
from scenarios.logs.tables.workbook_inspection import (
    SAVE_AS_XLSX,
    SheetAnnotations,
    XlsInspector,
    XlsxInspector,
)
from scenarios.reading.quantities import folded, quoted
from scenarios.reading.text import ZIP_SIGNATURE
from scheduling.errors import InputError, placed, suggest

# A clock time past 24:00 comes as a date soon after the workbook's day 0, which is one of these.
_DAY_ZERO, _MAC_DAY_ZERO = datetime(1899, 12, 31), datetime(1904, 1, 1)
_FIRST_REAL_YEAR = 1905


def read_sheets(content: bytes, path: str, name: str | None, wanted: Sequence[str]) -> list[Table]:
    """The sheet of this name or number, or else every visible one that is not empty."""
    with placed(path), _damage_named():
        inspector = (
            XlsxInspector(content) if content.startswith(ZIP_SIGNATURE) else XlsInspector(content)
        )
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        names = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
        if name is not None:
            names = [_named(name, [each.name for each in sheets])]
    tables: list[Table] = []
    for own in names:
        place = f"{path}, sheet {quoted(own)}" if len(sheets) > 1 else path
        with placed(place), _damage_named():
            annotations = inspector.inspect(own)
            sheet = book.get_sheet_by_name(own, load_merged_cells=True)
            if sheet.start is not None:
                tables.append(_Sheet(sheet, annotations, place, wanted))
                tables[-1].sheet = own if len(sheets) > 1 else None
    if not tables:
        cause = f"The {'sheet' if name else 'workbook'} is empty"
        raise InputError(cause, "Fill it with a header and rows", path)
    return tables


@contextmanager
def _damage_named() -> Iterator[None]:
    try:
        yield
    except PasswordError:
        remedy = "Save a copy without the password"
        raise InputError("The workbook is protected by a password", remedy) from None
    except (InputError, ImportError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:  # a panic in calamine's Rust is no Exception
        raise InputError("The file is damaged, or is not a workbook", SAVE_AS_XLSX) from error


def _named(name: str, names: Sequence[str]) -> str:
    by_number = {str(number): own for number, own in enumerate(names, start=1)}
    known = by_number | {folded(own): own for own in names}
    if folded(name) not in known:
        raise InputError(f"There is no sheet {quoted(name)}", suggest(name[:100], names))
    return known[folded(name)]


class _Sheet(Table):
    """One sheet of a workbook, as a table."""

    def __init__(
        self,
        sheet: CalamineSheet,
        annotations: SheetAnnotations,
        place: str,
        wanted: Sequence[str],
    ) -> None:
        super().__init__()
        self._sheet = sheet
        # Rows come from the sheet's first, but columns only from the first that is filled.
        self._left = left = sheet.start[1] if sheet.start else 0
        self.stored, self.hidden_rows = (
            annotations.stored,
            {row + 1 for row in annotations.hidden_rows},
        )
        self._shown: dict[int, dict[int, str]] = defaultdict(dict)
        for (row, column), text in annotations.texts.items():
            if 0 <= column - left < sheet.width:
                self._shown[row][column - left] = text
        self._merges: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
            if bottom > top and 0 <= column - left < sheet.width:
                self._merges[top].append((column - left, bottom))
        self.opening = [self._texts(cells) for cells in islice(sheet.iter_rows(), ROWS_SEARCHED)]
        self.header = find_header({",": self.opening}, wanted, place)

    def _letters(self, position: int) -> str:
        return str(xl_col_to_name(self._left + position))

    def _texts(self, cells: Sequence[Any]) -> list[str]:
        kinds = set(map(type, cells))
        # Among dates with times, one at midnight comes as a date alone.
        has_times = date in kinds and (datetime in kinds or any(":" in str(x) for x in cells))
        spellings = _SPELLINGS | {date: _midnight} if has_times else _SPELLINGS
        if len(kinds) == 1:
            return list(map(spellings.get(kinds.pop(), str), cells))
        return [spellings.get(type(cell), str)(cell) for cell in cells]

    def _body(self, key: int) -> Iterator[tuple[int, list[Any]]]:
        headings = trimmed(self.header.cells)
        suspects = {"", self.header.cells[key].lower()}
        for row, cells in self._rows():
            is_suspect = isinstance(cells[key], str) and cells[key].strip().lower() in suspects
            if is_suspect and (
                cells.count("") == len(cells) or trimmed(self._texts(cells)) in ([], headings)
            ):
                continue
            yield row, cells

    def _rows(self) -> Iterator[tuple[int, list[Any]]]:
        """Under the header, as they look: a merged cell's value is in each of its rows."""
        merged: list[tuple[int, int, Any]] = []
        with placed(self.header.place), _damage_named():
            for index, cells in islice(enumerate(self._sheet.iter_rows()), self.header.row, None):
                if index in self._shown:
                    for at, text in self._shown[index].items():
                        cells[at] = text
                if merged or index in self._merges:
                    merged = [each for each in merged if each[1] >= index]
                    merged += [(at, last, cells[at]) for at, last in self._merges.get(index, ())]
                    for at, _, value in merged:
                        cells[at] = value
                yield index + 1, cells


@lru_cache(maxsize=4096)
def _number(value: float) -> str:
    return str(int(value)) if value.is_integer() and abs(value) < 1e18 else repr(value)


def _date_and_time(value: datetime) -> str:
    if value.year < _FIRST_REAL_YEAR:
        return _duration(value - (_DAY_ZERO if value < _MAC_DAY_ZERO else _MAC_DAY_ZERO))
    if value.microsecond and value.year < date.max.year:
        # A workbook keeps times as fractions of a day, so 08:30 may be 08:29:59.999.
        value += timedelta(microseconds=round(value.microsecond, -4) - value.microsecond)
    return value.isoformat(" ")


def _midnight(value: date) -> str:
    return _date_and_time(datetime.combine(value, time()))


def _clock(value: time) -> str:
    return _duration(datetime.combine(_DAY_ZERO, value) - _DAY_ZERO)


def _duration(value: timedelta) -> str:
    minutes, seconds = divmod(round(value.total_seconds(), 2), 60)
    text = f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:05.2f}".removesuffix(".00")
    return text if 0 <= minutes < 1000 * 60 else f"{value.total_seconds()} s"


_SPELLINGS: dict[type, Callable[[Any], str]] = {
    str: str.strip,
    float: _number,
    datetime: _date_and_time,
    date: lambda value: _midnight(value) if value.year < _FIRST_REAL_YEAR else value.isoformat(),
    time: _clock,
    timedelta: _duration,
}
