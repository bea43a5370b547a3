"""One cell of a time column: minutes, a clock time, or a date with a time."""

import re
from collections.abc import Sequence
from datetime import date
from enum import Enum, auto
from functools import cache, lru_cache
from math import nan
from typing import TypeAlias

from scenarios.calendars import DAY
from scenarios.logs.numerals import Numerals
from scenarios.logs.times.dates import read_date
from scenarios.quantities import parse_minutes, quoted
from scheduling.errors import InputError

_HOW_TO_WRITE = "Write minutes (510), a clock time (8:30) or a date and time (2026-03-02 08:30)"
_LONGEST_CELL = 80
_SECONDS_A_DAY = 86_400
_MOST_DATES_KEPT = 20_000
_DAY_ZERO = date(1899, 12, 30).toordinal()  # of a spreadsheet's day numbers
_DAY_NUMBERS = range(36_526, 73_051)  # the years 2000 to 2099
_FIVE_DIGITS = re.compile(r"[0-9]{5}(?:[.,][0-9]{1,20})?")
_CLOCK = re.compile(
    r"""(?=\d)(?<!\d)
    (?: (\d{1,3}:\d\d) (?::([0-5]\d(?:[.,]\d+)?))? (?!\d)       # 8:30 and 8:30:15.5
      | (?<![.,])(\d\d?h\d\d)$                                  # 8h30
      | (?<=\d[ ]|,[ ])(\d\d?\.\d\d) (?:\.([0-5]\d))?$          # 8.30, after a date
      | (?<=\dT)(\d{4}) ([0-5]\d)?                              # 20260302T083000
      | (?<![.,:])(\d\d?(?:\.\d\d)?) (?=\s*[ap]\.?\s?m\b)       # 8 am
    )
    (?:\s*([ap])\.?\s?m\b\.?)?
    (?:\s*(?P<zone>(?:utc|gmt)?[+-]\d\d?(?::?\d\d)?(?!\d)|(?:z|utc|gmt)\b))?""",
    re.VERBOSE | re.IGNORECASE,
)
_HOUR_AND_MINUTE = re.compile(r"(\d+?)\D?(\d\d)?$")
_OFFSET = re.compile(r"([+-])(\d\d??):?(\d\d)?$")


# The date's two ordinals from `read_date`, or zeros; minutes after its 00:00, or after time 0;
# and minutes ahead of UTC. NaN where absent. A plain tuple, as a log may need millions.
Moment: TypeAlias = tuple[int, int, float, float]


class Kind(Enum):
    """What a cell looks like."""

    OTHER = auto()
    NUMBER = auto()
    CLOCK = auto()
    DATE = auto()  # alone, or at 00:00
    DATE_AND_TIME = auto()


class MomentReader:
    """Reads one log's times, whose dates and clock times recur."""

    def __init__(self, numerals: Numerals, *, day_numbers: bool = False) -> None:
        self._day_numbers = day_numbers
        self._numerals = numerals
        self._date = lru_cache(maxsize=_MOST_DATES_KEPT)(read_date)
        self._hour_and_minute = cache(_hour_and_minute)
        self._offset = cache(_offset_minutes)
        self._time_of_day = lru_cache(maxsize=_SECONDS_A_DAY)(self._read_time_of_day)

    def read(self, cell: str) -> Moment:
        if not cell:
            return 0, 0, nan, nan
        moment = None
        if len(cell) <= _LONGEST_CELL:
            moment = self._date_then_clock(cell) if ":" in cell else self._plain_minutes(cell)
            moment = moment or self._with_clock(cell) or self._without_clock(cell)
        if moment is None:
            raise InputError(f"{quoted(cell)} is not a valid time", _HOW_TO_WRITE)
        return moment

    def _plain_minutes(self, cell: str) -> Moment | None:
        minutes = self._numerals.short_decimal(cell)
        if minutes is not None and self._day_numbers and int(minutes) in _DAY_NUMBERS:
            day, seconds = divmod(round(minutes * _SECONDS_A_DAY), _SECONDS_A_DAY)
            return _DAY_ZERO + day, _DAY_ZERO + day, seconds / 60, nan
        return None if minutes is None else (0, 0, minutes, nan)

    def _date_then_clock(self, cell: str) -> Moment | None:
        """A short cut for the commonest shape, whose halves have mostly been seen before."""
        head, _, tail = cell.partition("T" if "T" in cell[8:11] else " ")
        if tail and (day := self._date(head)) and (time := self._time_of_day(tail)):
            return day + time
        return None

    def _read_time_of_day(self, text: str) -> tuple[float, float] | None:
        time = self._clock(_CLOCK.fullmatch(text))
        return time if time and time[0] <= DAY else None

    def _with_clock(self, cell: str) -> Moment | None:
        clock = _CLOCK.search(cell)
        if not clock or not (time := self._clock(clock)):
            return None
        if clock[0] == cell:
            return None if clock["zone"] else (0, 0, *time)  # 08:30-09:00 is a range
        day = self._date(f"{cell[: clock.start()]} {cell[clock.end() :]}")
        return day + time if day and time[0] <= DAY else None

    def _clock(self, clock: re.Match[str] | None) -> tuple[float, float] | None:
        """The minutes and the offset."""
        if not clock:
            return None
        *spellings, half, zone = clock.groups()
        digits, *second = filter(None, spellings)
        if (minutes := self._hour_and_minute(digits, half)) is None:
            return None
        if second:
            minutes += float(second[0].replace(",", ".")) / 60
        return minutes, self._offset(zone)

    def _without_clock(self, cell: str) -> Moment | None:
        number = self._numerals.plain(cell)
        if day := self._date(cell):
            return *day, nan, nan
        try:
            minutes = parse_minutes(number)
        except InputError:
            return None
        if minutes < 0:
            raise InputError(f"{quoted(cell)} is before time 0", "Count from an earlier midnight")
        # 3/4 is likelier a date without its year than three quarters of a minute.
        return None if "/" in cell else (0, 0, minutes, nan)


def is_clock(cell: str) -> bool:
    """Whether it is a time of day alone, as against minutes or a date."""
    return len(cell) <= _LONGEST_CELL and _CLOCK.fullmatch(cell) is not None


def are_day_numbers(cells: Sequence[str]) -> bool:
    """Whether they are a spreadsheet's dates and times, saved without their format.

    As days they are all whole seconds, and as minutes some are neither that nor short decimals.
    """
    if not all(map(_FIVE_DIGITS.fullmatch, cells)):
        return False
    numbers = [float(cell.replace(",", ".")) for cell in cells]

    def is_whole(number: float) -> bool:
        return abs(number - round(number)) < 0.005

    return all(
        int(each) in _DAY_NUMBERS and is_whole(each * _SECONDS_A_DAY) for each in numbers
    ) and any(not (is_whole(each * 60) or is_whole(each * 1000)) for each in numbers)


def kind_of(cell: str) -> Kind:
    try:
        month_first, day_first, minutes, _ = _ANY_LOG.read(cell)
    except InputError:
        return Kind.OTHER
    if month_first or day_first:
        return Kind.DATE_AND_TIME if minutes > 0 else Kind.DATE
    return Kind.CLOCK if is_clock(cell) else Kind.NUMBER


def _hour_and_minute(digits: str, half: str | None) -> float | None:
    """Minutes after midnight, or None if no clock shows this."""
    clock = _HOUR_AND_MINUTE.sub(lambda parts: f"{parts[1]}:{parts[2] or '00'}", digits)
    try:
        return parse_minutes(f"{clock} {half}m" if half else clock)
    except InputError:
        return None


def _offset_minutes(zone: str | None) -> float:
    if zone is None:
        return nan
    if (offset := _OFFSET.search(zone)) is None:
        return 0
    sign, hours, minutes = offset.groups("0")
    if int(hours) > 14 or int(minutes) >= 60:
        raise InputError(f"{quoted(zone)} is not a time-zone offset", "Write one such as +01:00")
    return int(sign + hours) * 60 + int(sign + minutes)


_ANY_LOG = MomentReader(Numerals([], ","))
