"""Parses one cell of a time column: minutes, a clock time, a date, or a date with a time."""

import re
import unicodedata
from contextlib import suppress
from datetime import date
from enum import Enum, auto
from functools import cache, lru_cache
from math import nan
from typing import Literal, TypeAlias

from scenarios.logs.tables.columns import NumberParser
from scenarios.model.calendars import DAY
from scenarios.reading.quantities import parse_minutes, quoted
from scheduling.errors import InputError

DateOrder: TypeAlias = Literal["month-first", "day-first"]

# In English, German, French, Spanish, Italian, Dutch, Portuguese, Polish and the Scandinavian
# languages, without accents.
_MONTHS = (
    "january janvier enero gennaio januari janeiro janner stycznia styczen",
    "february fevrier febrero febbraio februari fevereiro lutego luty",
    "march marz mrz mars marzo maart mrt marco marts marca marzec",
    "april avril abril aprile kwietnia kwiecien",
    "may mayo maggio mei maio maja",
    "june juni juin junio giugno junho czerwca czerwiec",
    "july juli juillet julio luglio julho lipca lipiec",
    "august aout agosto augustus augusti sierpnia sierpien",
    "september septembre septiembre setiembre settembre setembro wrzesnia wrzesien",
    "october oktober octobre octubre ottobre outubro pazdziernika",
    "november novembre noviembre novembro listopada",
    "december dezember decembre diciembre dicembre dezembro desember grudnia grudzien",
)
_WEEKDAYS = (
    " monday montag lundi lunes lunedi maandag segunda mandag poniedzialek pn"
    " tuesday dienstag mardi martes martedi dinsdag terca tisdag tirsdag wtorek"
    " wednesday weds mittwoch mercredi miercoles mercoledi woensdag quarta onsdag sroda"
    " thursday donnerstag jeudi jueves giovedi donderdag quinta torsdag czwartek"
    " friday freitag vendredi viernes venerdi vrijdag sexta fredag piatek pt"
    " saturday samstag sonnabend samedi sabado sabato zaterdag lordag sobota"
    " sunday sonntag dimanche domingo domenica zondag sondag niedziela ndz"
)
_DATE_FILLER = re.compile(
    r"\b(?:at|on|the|of|del?|den|um|om|as?|las?|le|alle|ore|feira|kl|r|godz)\b"
    r"|(?<=\d)(?:st|nd|rd|th|er|o)\b|(?<=\d{4}):\s*$|(?<=\d)[t_]\s*$"
    r"|\([^\W\d]\)|星期.|.曜日|.요일|[年月日년월일()@°]"
)
_PARTS = re.compile(r"[\s,./-]*(?:(\d{1,4}(?!\d)|[a-z]+(?![a-z]))[\s,./-]*){3,4}", re.ASCII)
_PART = re.compile(r"\d+|[a-z]+")
_COMPACT = re.compile(r"\s*(\d{4})(\d\d)(\d\d)\s*")
_UNACCENTED = str.maketrans("øØłŁ", "oOlL")  # Unicode does not take these letters apart
ZERO_DATE = 1  # the ordinal of 0000-00-00 and of a spreadsheet's 00/01/1900, which mean "none"
_FIRST_SHORT_YEAR = 1969  # as in POSIX: 69 is 1969, and 68 is 2068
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
# The date's two ordinals from `_read_date`, or zeros; minutes after its 00:00, or after time 0;
# and minutes ahead of UTC. NaN where absent. A plain tuple, as a log may need millions.
_ParsedTime: TypeAlias = tuple[int, int, float, float]


class CellKind(Enum):
    """What a cell looks like: a number, a clock time, a date, or a date with a time."""

    OTHER = auto()
    NUMBER = auto()
    CLOCK = auto()
    DATE = auto()  # alone, or at 00:00
    DATE_AND_TIME = auto()


class TimeParser:
    """Parses one log's times, with caches for the dates and clock times that recur."""

    def __init__(self, number_parser: NumberParser) -> None:
        self._number_parser = number_parser
        self._date = lru_cache(maxsize=_MOST_DATES_KEPT)(_read_date)
        self._hour_and_minute = cache(_hour_and_minute)
        self._offset = cache(_offset_minutes)
        self._time_of_day = lru_cache(maxsize=_SECONDS_A_DAY)(self._read_time_of_day)

    def read(self, cell: str) -> _ParsedTime:
        """Parse one cell. An empty one has no date and NaN for its minutes."""
        if not cell:
            return 0, 0, nan, nan
        moment = None
        if len(cell) <= _LONGEST_CELL:
            moment = self._date_then_clock(cell) if ":" in cell else self._plain_minutes(cell)
            moment = moment or self._with_clock(cell) or self._without_clock(cell)
        if moment is None:
            raise InputError(f"{quoted(cell)} is not a valid time", _HOW_TO_WRITE)
        return moment

    def _plain_minutes(self, cell: str) -> _ParsedTime | None:
        minutes = self._number_parser.short_decimal(cell)
        return None if minutes is None else (0, 0, minutes, nan)

    def _date_then_clock(self, cell: str) -> _ParsedTime | None:
        """A short cut for the commonest shape, whose halves have mostly been seen before."""
        head, _, tail = cell.partition("T" if "T" in cell[8:11] else " ")
        if tail and (day := self._date(head)) and (time := self._time_of_day(tail)):
            return day + time
        return None

    def _read_time_of_day(self, text: str) -> tuple[float, float] | None:
        time = self._clock(_CLOCK.fullmatch(text))
        return time if time and time[0] <= DAY else None

    def _with_clock(self, cell: str) -> _ParsedTime | None:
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

    def _without_clock(self, cell: str) -> _ParsedTime | None:
        number = self._number_parser.plain(cell)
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


def kind_of(cell: str) -> CellKind:
    """What a cell looks like, whichever log it is in."""
    try:
        month_first, day_first, minutes, _ = _ANY_LOG.read(cell)
    except InputError:
        return CellKind.OTHER
    if month_first or day_first:
        return CellKind.DATE_AND_TIME if minutes > 0 else CellKind.DATE
    return CellKind.CLOCK if is_clock(cell) else CellKind.NUMBER


def _read_date(text: str) -> tuple[int, int] | None:
    """The day's ordinal when read month first and day first, or 0 where there is no such day."""
    match _parts(text):
        case ["0000", "00", "00"] | ["00", "00", "0000" | "00"] | ["1900", "01", "00"]:
            readings = ZERO_DATE, ZERO_DATE
        case [first, second, "1900"] if {first.lstrip("0"), second.lstrip("0")} == {"", "1"}:
            readings = ZERO_DATE, ZERO_DATE
        case [month, day, year] if month.isalpha():
            readings = (_ordinal(year, month, day),) * 2
        case [year, month, day] if len(year) == 4:
            readings = (_ordinal(year, month, day),) * 2
        case [day, month, year] if month.isalpha():
            readings = (_ordinal(year, month, day),) * 2
        case [first, second, year]:
            readings = _ordinal(year, first, second), _ordinal(year, second, first)
        case _:
            return None
    return readings if any(readings) else None


def _parts(text: str) -> list[str]:
    if not text.isascii():
        text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
        text = unicodedata.normalize("NFC", text).translate(_UNACCENTED)
    text = _DATE_FILLER.sub(" ", " ".join(text.lower().split()))
    if compact := _COMPACT.fullmatch(text):
        return list(compact.groups())
    parts = _PART.findall(text) if _PARTS.fullmatch(text) else []
    # Only a fourth part is a weekday, as the Spanish "mar" is both Tuesday and March.
    for at in (0, -1):
        if len(parts) == 4 and len(parts[at]) > 1 and f" {parts[at]}" in _WEEKDAYS:
            del parts[at]
    return parts


def _ordinal(year: str, month: str, day: str) -> int:
    with suppress(ValueError):
        if len(year) == 2:
            full_year = _FIRST_SHORT_YEAR + (int(year) - _FIRST_SHORT_YEAR) % 100
            return date(full_year, _month_number(month), int(day)).toordinal()
        if len(year) == 4:
            return date(int(year), _month_number(month), int(day)).toordinal()
    return 0


def _month_number(month: str) -> int:
    if month.isalpha() and len(month) >= 3:
        found = [number for number, names in enumerate(_MONTHS, 1) if f" {month}" in f" {names}"]
        if len(found) == 1:
            return found[0]
    return int(month)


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


_ANY_LOG = TimeParser(NumberParser([], ","))
