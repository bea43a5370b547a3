"""A column of times, as an array for each part of them."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property, partial
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from scenarios.logs.keys import names_keys
from scenarios.logs.tables.columns import Column, NumberParser
from scenarios.logs.times.cells import ZERO_DATE, DateOrder, TimeParser, is_clock
from scenarios.logs.times.notations import (
    DATE_NOTATIONS,
    NO_DATE_NUMBER,
    NUMBER,
    Notation,
    clock_notation,
    date_notation,
    notation_of,
    unit_notation,
)
from scenarios.model import Floats
from scenarios.model.calendars import DAY
from scenarios.reading.quantities import quoted
from scheduling.errors import InputError, setting

Flags: TypeAlias = NDArray[np.bool_]

STANDS_FOR_NO_DATE = "is a placeholder for a missing date"

_PLAIN_ISO = re.compile(r"[12]\d{3}-\d\d-\d\d[ T]\d\d:\d\d(?::\d\d)?", re.ASCII)
# What spreadsheets and databases put before a time of day that has no date.
_DUMMY_DATE = re.compile(
    r"(?:(?:1899|1900)[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:1899|1900))[ T]"
)
# Databases write a placeholder where they have no date: one outside these years, or one of these.
_EARLIEST_REAL, _LATEST_REAL = date(1971, 1, 1).toordinal(), date(2250, 1, 1).toordinal()
_PLACEHOLDERS = [
    date(*day).toordinal()
    for day in (
        *((year, 1, 1) for year in (1980, 1990, 2000, 2001, 2050, 2099, 2100, 2200)),
        *((year, 12, 31) for year in (1999, 2049, 2050, 2099, 2100, 2199)),
        *((2038, 1, 19), (2079, 6, 6)),
    )
]
_FAR_DAYS = 366  # from the arrivals; any nearer, and such a date is real
_SHOWN_ZEROS = frozenset({"0", "00:00:00", "24:00:00"})  # a workbook's days 0 and 1


@dataclass(frozen=True)
class Timestamps:
    """A parsed column of times, as arrays of dates, minutes and time-zone offsets."""

    column: Column
    date_column: Column  # the same one, unless the dates stand apart
    month_first: Floats  # the date's ordinal when read so, or 0
    day_first: Floats
    minutes: Floats  # after the date's 00:00, or after time 0; NaN where absent
    offsets: Floats  # minutes ahead of UTC; NaN where absent

    @cached_property
    def dated(self) -> Flags:
        """The cells that have a date."""
        return self.month_first + self.day_first > 0

    @cached_property
    def zoned(self) -> Flags:
        """The cells that have a time-zone offset."""
        return ~np.isnan(self.offsets)

    @cached_property
    def filled(self) -> Flags:
        """The cells that are not empty."""
        return self.dated | ~np.isnan(self.minutes)

    @cached_property
    def bare_clocks(self) -> Flags:
        """The cells that are a time of day with no date."""
        undated = self.filled & ~self.dated
        return undated & np.array(self.column.convert(is_clock), bool) if undated.any() else undated

    @property
    def holds_clocks(self) -> bool:
        """Whether it has no dates, and its first time is a clock time and not minutes."""
        return not self.dated.any() and is_clock(next(filter(None, self.column.cells), ""))

    def days(self, order: DateOrder | None) -> Floats:
        """The ordinal of each cell's date when read in this order, or 0."""
        return self.day_first if order == "day-first" else self.month_first

    def placeholders(self, arrivals: "Timestamps") -> Flags:
        """The cells such as 1900-01-01 and 9999-12-31, which stand for no date at all."""
        days, suspect = self._suspect_days()
        found: Flags = days == ZERO_DATE
        if suspect.any() and arrivals.dated.any():
            usual, odd = arrivals._suspect_days()
            real = arrivals.dated & ~odd
            middle = np.median(usual[real if real.any() else arrivals.dated])
            found |= suspect & (abs(days - middle) > _FAR_DAYS)
        if self.dated.any() and (undated := self.filled & ~self.dated).any():
            zeros = undated & np.array(self.column.convert(_SHOWN_ZEROS.__contains__), bool)
            if (zeros == undated).all():
                found |= zeros
        return found

    def _suspect_days(self) -> tuple[Floats, Flags]:
        days = np.maximum(self.month_first, self.day_first)
        outside = (days < _EARLIEST_REAL) | (days >= _LATEST_REAL)
        return days, self.dated & (outside | np.isin(days, _PLACEHOLDERS))

    def emptied(self, cells: Flags) -> "Timestamps":
        """The same column with these cells empty."""
        return replace(
            self,
            month_first=np.where(cells, 0, self.month_first),
            day_first=np.where(cells, 0, self.day_first),
            minutes=np.where(cells, np.nan, self.minutes),
            offsets=np.where(cells, np.nan, self.offsets),
        )

    def shown_order(self) -> DateOrder | None:
        """The order of the first date that exists in only one."""
        if (index := first((self.day_first == 0) != (self.month_first == 0))) is None:
            return None
        return "day-first" if self.day_first[index] else "month-first"

    def swapped(self) -> int | None:
        """The first date that a spreadsheet seems to have taken in the wrong order.

        Given 05/03/2026 and 13/03/2026, one that reads month first makes a real date of the first
        and leaves the second as text.
        """
        one_way = (self.day_first == 0) != (self.month_first == 0)
        real = self.dated & ~one_way
        if not one_way.any() or (self.day_first != self.month_first)[real].any():
            return None
        days = [date.fromordinal(int(day)) for day in np.unique(self.day_first[real])]
        if any(day.day > 12 for day in days):
            return None
        middle = np.median((self.day_first + self.month_first)[one_way])
        for day in days:
            other = day.replace(month=day.day, day=day.month)
            if abs(day.toordinal() - middle) > abs(other.toordinal() - middle):
                return first(real & (self.day_first == day.toordinal()))
        return None

    def check_order(self, order: DateOrder | None) -> None:
        """Refuse a date that does not exist in `order`, or is ambiguous without one."""
        if order and (index := first(self.dated & (self.days(order) == 0))) is not None:
            raise self.date_column.refusal(
                index,
                f"is not a date when the log is read {order}",
                f"Write every date in one order, and name it with {_either_order()}",
            )
        if not order and (index := first(self.day_first != self.month_first)) is not None:
            days = self.day_first[index], self.month_first[index]
            one, other = (date.fromordinal(int(day or max(days))) for day in days)
            raise self.date_column.refusal(
                index,
                f"may be {one.day} {one:%B} or {other.day} {other:%B}",
                f"Say which with {_either_order()}",
            )


class TimestampReader:
    """Reads one log's columns of times. Bare numbers in any of them mean what the arrivals' do."""

    def __init__(self, number_parser: NumberParser, arrival: tuple[Column, ...]) -> None:
        self.parser = TimeParser(number_parser)
        self.notes: dict[str, None] = {}  # in order, and each once
        self.warnings: dict[str, None] = {}
        self._number_parser = number_parser
        own = arrival[-1]
        has_numbers = len(arrival) == 1 and any(map(NUMBER.fullmatch, own.cells[:1]))
        self._usual = notation_of(own.heading, own.cells) if has_numbers else None
        self._has_minutes = has_numbers and self._usual is None
        self.arrivals = self._joined(arrival)  # with their placeholders

    def read(self, columns: tuple[Column, ...]) -> Timestamps:
        """From one column, or one of dates and one of clock times. Placeholders count as empty."""
        stamps = self._joined(columns)
        missing = stamps.placeholders(self.arrivals)
        if len(columns) == 1 and self.arrivals.dated.any() and not np.nansum(stamps.minutes):
            # A column of nothing but 1900-01-01 00:00 is not one of midnights.
            missing |= np.array(columns[0].convert(_is_day_zero), bool)
        if (index := first(missing)) is None:
            return stamps
        remedy = f"Such times count as missing: {missing.sum():,} of {len(missing):,}"
        self.warnings[str(columns[0].refusal(index, STANDS_FOR_NO_DATE, remedy))] = None
        return stamps.emptied(missing)

    def clocks(self, column: Column) -> Floats:
        """Each cell's time of day, or NaN if it is anything else."""
        notation = clock_notation(column.heading, column.cells)

        def minutes(cell: str) -> float:
            with suppress(InputError):
                cell = self._respelled(notation, cell) if notation else without_dummy_date(cell)
                if is_clock(cell):
                    return self.parser.read(cell)[2]
            return np.nan

        return np.array(column.convert(minutes), float)

    def _joined(self, columns: tuple[Column, ...]) -> Timestamps:
        last = columns[-1]
        if len(columns) == 1:
            own = None if self._has_minutes else notation_of(last.heading, last.cells)
            return self._parsed(last, own or unit_notation(last.heading) or self._usual)
        dates = self._parsed(columns[0], date_notation(columns[0].cells))
        notation = clock_notation(last.heading, last.cells) or date_notation(last.cells)
        times = self._parsed(last, notation)
        if (index := first(times.filled & ~times.dated & ~times.bare_clocks)) is not None:
            raise last.refusal(index, "is not clearly a time of day", "Write one such as 08:30")
        if (index := first(times.bare_clocks & ~dates.dated)) is not None:
            remedy = "Write one such as 2026-03-02"
            raise dates.column.refusal(index, "is not a date", remedy)
        return replace(
            times,
            date_column=dates.column,
            month_first=np.where(times.bare_clocks, dates.month_first, times.month_first),
            day_first=np.where(times.bare_clocks, dates.day_first, times.day_first),
        )

    def _parsed(self, column: Column, notation: Notation | None) -> Timestamps:
        if notation and notation.meaning != "minutes":
            cells = column.convert(partial(self._respelled, notation))
            if cells != column.cells:
                note = f"The numbers in column {quoted(column.heading)} are read as"
                self.notes[f"{note} {notation.meaning}."] = None
                column = replace(column, cells=cells)
        dummy = _DUMMY_DATE.match(next(filter(None, column.cells), ""))
        if dummy and all(cell.startswith(dummy[0]) for cell in column.cells if cell):
            column = replace(column, cells=column.convert(without_dummy_date))
        if stamps := _all_at_once(column):
            return stamps
        parts = np.fromiter(column.convert(self.parser.read), dtype=(np.float64, 4))
        return Timestamps(column, column, *parts.T)

    def _respelled(self, notation: Notation, cell: str) -> str:
        if notation in DATE_NOTATIONS and NO_DATE_NUMBER.fullmatch(cell):
            return "0000-00-00"
        number = self._number_parser.short_decimal(cell) if notation.cell.fullmatch(cell) else None
        return cell if number is None else notation.spell(number)


def _all_at_once(column: Column) -> Timestamps | None:
    """Several times quicker, if every cell is such as 2026-03-02 08:30, as a workbook's are."""
    if not all(map(_PLAIN_ISO.fullmatch, column.cells)):
        return None
    try:
        seconds = np.array(column.cells, "datetime64[s]").astype(np.int64)
    except ValueError:  # reading cell by cell finds the row
        return None
    days, seconds = np.divmod(seconds, DAY * 60)
    ordinals = days + float(date(1970, 1, 1).toordinal())
    minutes = seconds // 60 + seconds % 60 / 60
    return Timestamps(column, column, ordinals, ordinals, minutes, np.full(len(days), np.nan))


def _is_day_zero(cell: str) -> bool:
    return _DUMMY_DATE.match(cell) is not None


def without_dummy_date(cell: str) -> str:
    """The cell without the date of 1899 or 1900 that programs put before a bare time."""
    return cell[dummy.end() :] if (dummy := _DUMMY_DATE.match(cell)) else cell


def first(flags: Flags) -> int | None:
    """The position of the first true flag, or None."""
    return int(flags.argmax()) if flags.any() else None


def _either_order() -> str:
    either = f"{setting(dates='day-first')} or {setting(dates='month-first')}"
    return either if names_keys() else f"{either} (in a scenario, `dates: day-first`)"
