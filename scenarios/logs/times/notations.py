"""Times that are written as bare numbers, and yet are not minutes.

One cell cannot tell: `1415` may be minutes or a quarter past two. A whole column often can.
"""

import re
from collections.abc import Callable, Collection, Sequence, Set
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from itertools import filterfalse

from scenarios.logs.tables.header import names_date, names_time, unit_of
from scenarios.model.calendars import DAY

NUMBER = re.compile(r"[0-9]{1,14}(?:[.,][0-9]{1,20})?")

_SECONDS_A_DAY = 86_400
_DAY_ZERO = datetime(1899, 12, 30)  # of a spreadsheet's day numbers
_UNIX_ZERO = datetime(1970, 1, 1)
# Each of these three covers about the years 2000 to 2099, or to 2033 for Unix time.
_DAY_NUMBER = re.compile(r"(?:3[6-9]|[4-6][0-9]|7[0-2])[0-9]{3}(?:[.,][0-9]{1,20})?")
_UNIX_TIME = re.compile(r"1[0-9]{9}(?:[0-9]{3}|[.,][0-9]{1,9})?")
_COMPACT = re.compile(r"20\d\d(?:0[1-9]|1[0-2])[0-3]\d(?:[0-2]\d[0-5]\d(?:[0-5]\d)?)?", re.ASCII)
# What stands for "none" among dates that are written as numbers.
NO_DATE_NUMBER = re.compile(
    r"0+|1|2958465(?:[.,]\d+)?|(?:00010101|17530101|19[07]00101|99991231)\d*"
)
_HHMM = re.compile(r"(?:[01]?\d|2[0-3])?[0-5]\d|\d|2400", re.ASCII)
_HHMMSS = re.compile(r"(?:[01]?\d|2[0-3])[0-5]\d[0-5]\d", re.ASCII)
_DOTTED = re.compile(r"(?:[01]?\d|2[0-3])[.,][0-5]\d", re.ASCII)
_FRACTION = re.compile(r"0(?:[.,][0-9]{1,20})?")
_MANY_DECIMALS = re.compile(r"[.,][0-9]{4}")
# Of so many different minutes, some would end in 60 to 99, which no clock time does.
_ENOUGH_CLOCK_TIMES = 12


@dataclass(frozen=True)
class Notation:
    """A way of writing times as bare numbers, such as Unix time or 1415 for 14:15."""

    meaning: str  # for a note
    cell: re.Pattern[str]
    spell: Callable[[float], str]  # as the same time is usually written


def notation_of(heading: str, cells: Sequence[str]) -> Notation | None:
    """The notation of a column that stands alone.

    None if its numbers are minutes, or if it has other cells.
    """
    unit = unit_of(heading)
    if unit == "minutes" or not any(cells) or not _all(NUMBER, cells):
        return None
    is_fine = any(map(_MANY_DECIMALS.search, cells))
    if dates := list(filterfalse(NO_DATE_NUMBER.fullmatch, filter(None, cells))):
        if _all(_COMPACT, dates):
            return _COMPACT_STAMPS
        if _all(_UNIX_TIME, dates):
            return _UNIX_TIMES
        if _all(_DAY_NUMBER, dates) and (
            names_date(heading) or (is_fine and _within_a_decade(dates))
        ):
            return DAY_NUMBERS
    if any(map(_is_padded, cells)):
        for clocks, width in ((_HHMM_CLOCKS, 4), (_DOTTED_CLOCKS, 5), (_HHMMSS_CLOCKS, 6)):
            if _all(clocks.cell, cells) and set(map(len, cells)) <= {0, width}:
                return clocks
    if is_fine and not unit and _all(_FRACTION, cells):
        return _DAY_FRACTIONS
    return unit_notation(heading)


def unit_notation(heading: str) -> Notation | None:
    """The notation that a unit in the heading gives, such as `Arrival (h)`."""
    unit = unit_of(heading)
    if unit is None:
        return None
    return Notation(unit, NUMBER, partial(_minutes, _MINUTES_IN[unit]))


def date_notation(cells: Sequence[str]) -> Notation | None:
    """The notation of a column that is known to hold dates."""
    numbers = set(filterfalse(NO_DATE_NUMBER.fullmatch, _numbers_among(cells)))
    choices = (_COMPACT_STAMPS, DAY_NUMBERS)
    return next((each for each in choices if numbers and _all(each.cell, numbers)), None)


def clock_notation(heading: str, cells: Sequence[str]) -> Notation | None:
    """The notation of a column beside one of dates, if its numbers are plainly times of day."""
    if not (numbers := _numbers_among(cells)):
        return None
    unit, highest = unit_of(heading), max(float(each.replace(",", ".")) for each in numbers)
    if unit != "minutes" and _all(_HHMM, numbers):
        is_plain = any(map(_is_padded, numbers)) or (highest > DAY and names_time(heading))
        if is_plain or look_like_clocks(numbers):
            return _HHMM_CLOCKS
        if not unit:
            return None
    if not unit or any(map(_is_padded, numbers)):
        for notation in (_DOTTED_CLOCKS, _DAY_FRACTIONS, _HHMMSS_CLOCKS):
            if _all(notation.cell, numbers) and not _all(_DAY_NUMBER, numbers):
                return notation
    # Without a unit, numbers up to 24 may as well be hours.
    if (unit or highest > 24) and highest * (minutes := _MINUTES_IN[unit or "minutes"]) <= DAY:
        meaning = f"{unit or 'minutes'} after midnight"
        return Notation(meaning, NUMBER, lambda number: _clock(number * minutes * 60))
    return None


def look_like_clocks(numbers: Set[str]) -> bool:
    """Whether so many are such as 830 and 1415 that they are unlikely to be minutes."""
    enough = len(numbers) >= _ENOUGH_CLOCK_TIMES
    return enough and _all(_HHMM, numbers) and max(map(len, numbers)) > 2


def _within_a_decade(days: Sequence[str]) -> bool:
    """If not, they are likelier the minutes of a run's fourth to seventh week."""
    whole = [int(each[:5]) for each in days if each]
    return max(whole) - min(whole) <= 3653


def _numbers_among(cells: Sequence[str]) -> set[str]:
    return set(filter(NUMBER.fullmatch, set(cells)))


def _all(pattern: re.Pattern[str], cells: Collection[str]) -> bool:
    return all(map(pattern.fullmatch, filter(None, cells)))


def _is_padded(number: str) -> bool:
    return number[:1] == "0" and number[1:2].isdigit()


def _minutes(in_unit: float, number: float) -> str:
    return f"{number * in_unit:.9f}"


def _clock(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def _day_number(number: float) -> str:
    return str(_DAY_ZERO + timedelta(seconds=round(number * _SECONDS_A_DAY)))


def _unix_time(number: float) -> str:
    return f"{_UNIX_ZERO + timedelta(seconds=number / 1000 if number > 1e11 else number)}Z"


def _compact_stamp(number: float) -> str:
    digits = f"{number:.0f}"
    return f"{digits[:4]}-{digits[4:6]}-{digits[6:8]}{'T' * (len(digits) > 8)}{digits[8:]}"


def _hhmmss(number: float) -> str:
    return ":".join(re.findall("..", f"{number:06.0f}"))


_MINUTES_IN = {"seconds": 1 / 60, "minutes": 1, "hours": 60, "days": DAY}
DAY_NUMBERS = Notation("a spreadsheet's day numbers", _DAY_NUMBER, _day_number)
_UNIX_TIMES = Notation("Unix times", _UNIX_TIME, _unix_time)
_COMPACT_STAMPS = Notation("dates that start with the year", _COMPACT, _compact_stamp)
DATE_NOTATIONS = (DAY_NUMBERS, _UNIX_TIMES, _COMPACT_STAMPS)
_HHMM_CLOCKS = Notation("clock times, as 1415 for 14:15", _HHMM, lambda n: _hhmmss(n * 100))
_HHMMSS_CLOCKS = Notation("clock times, as 141500 for 14:15", _HHMMSS, _hhmmss)
_DOTTED_CLOCKS = Notation("clock times, as 14.15 for 14:15", _DOTTED, lambda n: _hhmmss(n * 1e4))
_DAY_FRACTIONS = Notation("fractions of a day", _FRACTION, lambda n: _clock(n * _SECONDS_A_DAY))
