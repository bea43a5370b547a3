"""Opening hours and arrival rates, as they are written by weekday and time of day."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, TypeAlias

from pydantic import PlainValidator, WithJsonSchema

from scenarios.model import Rates
from scenarios.model.calendars import ALWAYS, DAY, Hours, Period
from scenarios.reading.documents import as_text, describe, nested, under
from scenarios.reading.fields import at_least_zero, read_number
from scenarios.reading.json_schema import NULL, NUMBER, Json, any_of, list_of, map_of
from scenarios.reading.quantities import parse_clock_time, quoted, tidy
from scheduling.errors import InputError, suggest

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_EVERY_DAY = range(7)
_DASH = re.compile(" ?- ?| to ")
_RANGE_REMEDY = "Write one such as 07:00-22:00, or under weekdays, {mon-fri: 07:00-22:00}"


def read_hours(written: object) -> Hours:
    """Read hours from one range, a list of them, or a map of weekdays to either.

    The week starts on Monday.
    """
    if not isinstance(written, Mapping):
        return _on_days(_EVERY_DAY, _ranges(written))
    periods: list[Period] = []
    for key, days in _days_by_key(written):
        with under(key):
            periods += _on_days(days, _ranges(written[key])).periods
    return Hours.weekly(periods)


def read_rates(written: object) -> Rates:
    """Read rates from a number an hour, a map of ranges to numbers, or weekdays with either."""
    if not isinstance(written, Mapping):
        return Rates(((ALWAYS, _rate(written)),))
    if any(":" in key or key[:1].isdigit() for key in written):
        return Rates(tuple(_rates_on(_EVERY_DAY, written)))
    per_hour: list[tuple[Hours, float]] = []
    for key, days in _days_by_key(written):
        with under(key):
            per_hour += _rates_on(days, written[key])
    return Rates(tuple(sorted(per_hour, key=_in_time_order)))


def _rates_on(days: Sequence[int], written: object) -> list[tuple[Hours, float]]:
    if not isinstance(written, Mapping):
        return [(_on_days(days, [(0, DAY)]), _rate(written))]
    per_hour = []
    for key, rate in written.items():
        with under(key):
            per_hour.append((_on_days(days, _ranges(key)), _rate(rate)))
    return sorted(per_hour, key=_in_time_order)


def _in_time_order(entry: tuple[Hours, float]) -> tuple[tuple[Period, ...], float]:
    """So that the order of keys cannot change what is drawn."""
    return entry[0].periods, entry[1]


def _rate(written: object) -> float:
    return float(at_least_zero(read_number, written))


def _on_days(days: Sequence[int], ranges: Sequence[Period]) -> Hours:
    return Hours.weekly((day * DAY + a, day * DAY + b) for day in days for a, b in ranges)


def _ranges(written: object) -> list[Period]:
    if isinstance(written, list):
        ranges = []
        for position, entry in enumerate(written):
            with under(position):
                ranges += _ranges(as_text(entry, "a range, such as 07:00-22:00"))
        return ranges
    text = tidy(as_text(written, "a range, such as 07:00-22:00, or 'closed'"))
    if text in ("always", "closed"):
        return [(0, DAY)] if text == "always" else []
    return [_range(part.strip()) for part in text.split(",")]


def _range(text: str) -> Period:
    ends = _DASH.split(text)
    if len(ends) != 2 or not all(end[:1].isdigit() and not end.isdigit() for end in ends):
        raise InputError(f"{quoted(text)} is not a range of clock times", _RANGE_REMEDY)
    start, end = map(parse_clock_time, ends)
    if start == end or start - end == DAY:
        raise InputError(
            f"{quoted(text)} ends when it starts", "Write 00:00-24:00 for a whole day, or 'closed'"
        )
    return start, end if end > start else end + DAY


def _days_by_key(written: Mapping[str, object]) -> Iterator[tuple[str, list[int]]]:
    if not written:
        raise InputError(f"{describe(written)} is given", "Name some weekdays, or remove the key")
    key_of_day: dict[int, str] = {}
    for key in written:
        with under(key):
            days = sorted({day for part in tidy(key).split(",") for day in _days(part.strip())})
        for day in days:
            if key_of_day.setdefault(day, key) != key:
                cause = f"{_WEEKDAYS[day].title()} is also in {quoted(key_of_day[day])}"
                raise nested(InputError(cause, "Name each day once"), key)
        yield key, days


def _days(text: str) -> list[int]:
    ends = _DASH.split(text, maxsplit=1)
    first, last = _weekday(ends[0]), _weekday(ends[-1])
    return [(first + step) % 7 for step in range((last - first) % 7 + 1)]


def _weekday(text: str) -> int:
    for day, name in enumerate(_WEEKDAYS):
        if len(text) >= 2 and name.startswith(text):
            return day
    names = [name[:3] for name in _WEEKDAYS]
    raise InputError(f"{quoted(text)} is not a weekday", suggest(text, names))


def _by_weekday(value: Json) -> Json:
    """An editor reads `{sat,sun: closed}` as two keys, of which the first is null."""
    day = "|".join(
        "{}{}(?:{}[A-Za-z]*)?".format(*(f"[{letter.upper()}{letter}]" for letter in name))
        for name in _WEEKDAYS
    )
    offered = ["mon-fri", "sat-sun", *(name[:3] for name in _WEEKDAYS)]
    return {
        "type": "object",
        "properties": {key: {"description": "On these weekdays."} for key in offered},
        "patternProperties": {
            f"^(?:{day})(?:[^A-Za-z]+(?:[Tt][Oo] +)?(?:{day}))*$": any_of(value, NULL)
        },
        "additionalProperties": False,
    }


_RANGE: Json = {"type": "string", "examples": ["07:00-22:00", "always", "closed"]}
_RANGES = any_of(_RANGE, list_of(_RANGE))
_DAY_RATES = any_of(
    NUMBER, {**map_of(NUMBER), "propertyNames": {"pattern": "[0-9]|^(always|closed)$"}}
)

WeeklyHours: TypeAlias = Annotated[
    Hours, PlainValidator(read_hours), WithJsonSchema(any_of(_RANGES, _by_weekday(_RANGES)))
]
HourlyRates: TypeAlias = Annotated[
    Rates, PlainValidator(read_rates), WithJsonSchema(any_of(_DAY_RATES, _by_weekday(_DAY_RATES)))
]
