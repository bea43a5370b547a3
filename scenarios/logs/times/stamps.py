"""A column of times, as an array for each part of them."""

import re
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from scenarios.logs.tables.columns import Column
from scenarios.logs.times.dates import DateOrder
from scenarios.logs.times.moments import MomentReader, is_clock
from scenarios.model import Floats

Flags: TypeAlias = NDArray[np.bool_]

_TERSE_CLOCK = re.compile(r"(\d\d|\d\d?(?=\.))\.?([0-5]\d)")  # 0830 and 8.30


@dataclass(frozen=True)
class Stamps:
    column: Column
    date_column: Column  # the same one, unless the dates stand apart
    month_first: Floats  # the date's ordinal when read so, or 0
    day_first: Floats
    minutes: Floats  # after the date's 00:00, or after time 0; NaN where absent
    offsets: Floats  # minutes ahead of UTC; NaN where absent

    @cached_property
    def dated(self) -> Flags:
        return self.month_first + self.day_first > 0

    @cached_property
    def zoned(self) -> Flags:
        return ~np.isnan(self.offsets)

    @cached_property
    def filled(self) -> Flags:
        return self.dated | ~np.isnan(self.minutes)

    @cached_property
    def bare_clocks(self) -> Flags:
        """The cells that are a time of day with no date."""
        undated = self.filled & ~self.dated
        return undated & np.array(self.column.convert(is_clock), bool) if undated.any() else undated

    def days(self, order: DateOrder | None) -> Floats:
        return self.day_first if order == "day-first" else self.month_first

    def shown_order(self) -> DateOrder | None:
        """The order of the first date that exists in only one."""
        if (index := first((self.day_first == 0) != (self.month_first == 0))) is None:
            return None
        return "day-first" if self.day_first[index] else "month-first"

    def check_order(self, order: DateOrder | None) -> None:
        if order and (index := first(self.dated & (self.days(order) == 0))) is not None:
            raise self.date_column.refusal(
                index,
                f"is not a date when the log is read {order}",
                "Write every date in one order, and name it with `dates: day-first` or "
                "`dates: month-first`",
            )
        if not order and (index := first(self.day_first != self.month_first)) is not None:
            days = self.day_first[index], self.month_first[index]
            one, other = (date.fromordinal(int(day or max(days))) for day in days)
            raise self.date_column.refusal(
                index,
                f"may be {one.day} {one:%B} or {other.day} {other:%B}",
                "Say which with `dates: day-first` or `dates: month-first`",
            )


def read_stamps(columns: tuple[Column, ...], reader: MomentReader) -> Stamps:
    """From one column, or from a column of dates and one of clock times."""
    if len(columns) == 1:
        return _parsed(columns[0], reader)
    dates = _parsed(columns[0], reader)
    times = _parsed(replace(columns[1], cells=columns[1].convert(_with_colon)), reader)
    if (index := first(times.filled & ~times.dated & ~times.bare_clocks)) is not None:
        raise times.column.refusal(index, "is not a time of day", "Write one such as 08:30")
    if (index := first(times.bare_clocks & ~dates.dated)) is not None:
        raise dates.column.refusal(index, "is not a date", "Write one such as 2026-03-02")
    return replace(
        times,
        date_column=dates.column,
        month_first=np.where(times.bare_clocks, dates.month_first, times.month_first),
        day_first=np.where(times.bare_clocks, dates.day_first, times.day_first),
    )


def first(flags: Flags) -> int | None:
    return int(flags.argmax()) if flags.any() else None


def _parsed(column: Column, reader: MomentReader) -> Stamps:
    parts = np.fromiter(column.convert(reader.read), dtype=(np.float64, 4))
    return Stamps(column, column, *parts.T)


def _with_colon(cell: str) -> str:
    terse = _TERSE_CLOCK.fullmatch(cell)
    return f"{terse[1]}:{terse[2]}" if terse else cell
