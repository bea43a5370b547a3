"""One cell of a time column: minutes, a clock time, or a date with a time."""

import re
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
# Hours ahead of UTC. Of the names that several countries use, these are the British and American.
_ZONES = {
    **dict.fromkeys(("z", "utc", "gmt", "wet"), 0),
    **{"bst": 1, "west": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2, "eest": 3},
    **{"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
    **{"aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
}
_CLOCK = re.compile(
    r"""(?=\d)(?<!\d)
    (?: (\d{1,3}:\d\d) (?::([0-5]\d(?:[.,]\d+|:\d{3,9})?))? (?!\d)  # 8:30 and 8:30:15.5
      | (?<![.,])(\d\d?(?:h|[ ]h[ ]\d\d|[hu]\d\d))(?:min|m)?$   # 8h30
      | (?:(?<=[\d,ml.][ ])|(?<=^\d{4}-\d\d-\d\d-))
        (\d\d?\.\d\d) (?:\.([0-5]\d(?:\.\d+)?))?                # 8.30, after a date
        (?=$|\s*(?:[ap]m|uhr|uur)$)
      | (?:(?<=\dT)|(?<=^\d{8}[ _]))(\d{4}) ([0-5]\d)?          # 20260302T083000
      | (?<![.,:])(\d\d?(?:\.\d\d)?) (?=\s*[ap]\.?\s?m\b)       # 8 am
    )
    (?:\s*([ap])\.?\s?m\b\.?|\s*(?:uhr|uur|hrs?|hs?)\b)?
    (?:\s*(?P<zone>(?:utc|gmt)?[+-]\d\d?(?::?\d\d)?(?!\d)|(?:ZONES)\b)
       (?:\[[\w/]+\]|\s\([a-z ]+\)|\s(?:ZONES)\b)?              # the offset's name after it
    )?""".replace("ZONES", "|".join(_ZONES)),
    re.VERBOSE | re.IGNORECASE,
)
_HOUR_AND_MINUTE = re.compile(r"(\d+?)\D*(\d\d)?$")
# Chinese, Japanese and Korean name the half of the day before the time.
_HALF_FIRST = re.compile(r"(?:(上午|午前|오전)|下午|午後|오후) ?([\d:]+)$")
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

    def __init__(self, numerals: Numerals) -> None:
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
        cell = _HALF_FIRST.sub(lambda half: f" {half[2]} {'am' if half[1] else 'pm'}", cell).strip()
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
            minutes += float(second[0].replace(",", ".").replace(":", ".")) / 60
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
    hour = int(clock.partition(":")[0])
    if half and (hour == 0 if half in "aA" else 12 < hour < 24):
        half = None  # 14:05 PM says the same thing twice
    try:
        return parse_minutes(f"{clock} {half}m" if half else clock)
    except InputError:
        return None


def _offset_minutes(zone: str | None) -> float:
    if zone is None:
        return nan
    if (offset := _OFFSET.search(zone)) is None:
        return 60 * _ZONES.get(zone.lower(), nan)
    sign, hours, minutes = offset.groups("0")
    if int(hours) > 14 or int(minutes) >= 60:
        raise InputError(f"{quoted(zone)} is not a time-zone offset", "Write one such as +01:00")
    return int(sign + hours) * 60 + int(sign + minutes)


_ANY_LOG = MomentReader(Numerals([], ","))
