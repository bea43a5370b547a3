"""Numbers, shares and times, read from text as people write them."""

import re
import unicodedata
from fractions import Fraction

from scenarios.model.calendars import DAY, WEEK
from scheduling.errors import InputError, suggest
from scheduling.model.exact_numbers import exact
from scheduling.model.instance import LARGEST_NUMBER

_LONGEST_TEXT = 100
_SMALLEST_NUMBER = Fraction(1, 10**30)
_DECIMAL = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?"
_UNSIGNED = rf"{_DECIMAL}(?: ?/ ?{_DECIMAL})?"
_NUMBER = re.compile(rf"([-+]?)(?:([0-9]+) (?=[0-9]+ ?/))?({_DECIMAL})(?: ?/ ?({_DECIMAL}))?")
_CLOCK = re.compile(r"([0-9]+):([0-9]{2})(?::([0-9]{2}(?:\.[0-9]+)?))?(?: ?([ap])\.?m\.?)?")
_WHOLE_HOUR = re.compile(r"([0-9]{1,2})()() ?([ap])\.?m\.?")
_AMOUNT_AND_UNIT = re.compile(rf" ?({_UNSIGNED}) ?([a-z]+)")
_MINUTES_IN = {
    name: minutes
    for names, minutes in [
        ("s sec secs second seconds", Fraction(1, 60)),
        ("min m mins minute minutes", Fraction(1)),
        ("h hr hrs hour hours", Fraction(60)),
        ("d day days", Fraction(DAY)),
        ("w wk week weeks", Fraction(WEEK)),
    ]
    for name in names.split()
}
_SPACING = re.compile(r"[\s_\u200b\ufeff]+")
ANY_NUMBER = "Write one such as 6, 2.5 or 1/6"
_TIME_REMEDY = "Write minutes, such as 90, a time with its unit, such as 1.5 h, or 8:30"


def tidy(text: str) -> str:
    """Lower case with single spaces, and plain signs for those that word processors put in."""
    text = re.sub("(?<=[0-9])(?=[\u00bc-\u00be\u2150-\u215e])", " ", text)
    text = unicodedata.normalize("NFKC", text).replace("\u2044", "/")
    return " ".join(re.sub("[\u2010-\u2015\u2212]", "-", text).lower().split())


def folded(text: str) -> str:
    """A name without the differences of case and spacing that a reader overlooks."""
    return _SPACING.sub(" ", unicodedata.normalize("NFKC", text)).strip().casefold()


def one_line(text: str) -> str:
    """With a space for each line break, and for whatever else cannot be printed."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def quoted(text: str) -> str:
    """A user's text for a message: on one line, and cut short if it is long."""
    shown = one_line(text[:60])
    return f"'{shown}...'" if len(text) > 60 else f"'{shown}'"


def parse_number(text: str) -> Fraction:
    """The exact value of `2`, `-2.5`, `1e3`, `1/6` or `1 1/2`."""
    tidied = tidy(text)
    match = _NUMBER.fullmatch(tidied) if len(tidied) <= _LONGEST_TEXT else None
    if not match:
        raise InputError(f"{quoted(text)} is not a number", _remedy(text, ANY_NUMBER))
    sign, whole, numerator, denominator = match.groups()
    divisor = _decimal(denominator or "1", text)
    if divisor == 0:
        raise InputError(f"{quoted(text)} divides by 0", "Write a fraction such as 1/6")
    value = _in_range(int(whole or 0) + _decimal(numerator, text) / divisor, text)
    return -value if sign == "-" else value


def parse_share(text: str) -> Fraction:
    """The value of `0.8`, `4/5` or `80%`."""
    number = text.strip()
    return parse_number(number[:-1]) / 100 if number.endswith("%") else parse_number(text)


def parse_minutes(text: str) -> float:
    """The minutes in `90`, `90 s`, `1.5 h`, `1 h 30 min`, `8:30`, `08:30:15` or `2:30 pm`."""
    return float(parse_exact_minutes(text))


def parse_exact_minutes(text: str) -> Fraction:
    """As `parse_minutes`, without rounding."""
    tidied = tidy(text)
    if not tidied or len(tidied) > _LONGEST_TEXT:
        raise InputError(f"{quoted(text)} is not a time", _TIME_REMEDY)
    if _NUMBER.fullmatch(tidied):
        return parse_number(text)
    if clock := _CLOCK.fullmatch(tidied) or _WHOLE_HOUR.fullmatch(tidied):
        return _in_range(_clock_minutes(clock, text), text)
    minutes = _in_range(_sum_of_units(tidied.removeprefix("-"), text), text)
    return -minutes if tidied.startswith("-") else minutes


def parse_clock_time(text: str) -> float:
    """The minute of the day at `07:00`, `7 am` or `24:00`. A bare number is too vague."""
    tidied = tidy(text)
    clock = _CLOCK.fullmatch(tidied) or _WHOLE_HOUR.fullmatch(tidied)
    if not clock or len(tidied) > _LONGEST_TEXT or (minutes := _clock_minutes(clock, text)) > DAY:
        raise InputError(f"{quoted(text)} is not a time of day", "Write one from 00:00 to 24:00")
    return float(minutes)


def _decimal(digits: str, text: str) -> Fraction:
    if digits.isdigit():
        return Fraction(int(digits))  # a fraction's two parts may be of any size
    # The float comes first, as the exact value of 1e999999999 would fill the memory.
    return _in_range(exact(min(float(digits), 2.0 * LARGEST_NUMBER)), text)


def _in_range(value: Fraction, text: str) -> Fraction:
    if value > LARGEST_NUMBER:
        raise InputError(f"{quoted(text)} is too large", f"Stay within {LARGEST_NUMBER:.0e}")
    if 0 < value < _SMALLEST_NUMBER:
        raise InputError(f"{quoted(text)} is too close to 0", "Write 0, or a larger number")
    return value


def _clock_minutes(clock: re.Match[str], text: str) -> Fraction:
    hours, minutes, seconds = (Fraction(part or 0) for part in clock.groups()[:3])
    half = clock[4]
    if minutes >= 60 or seconds >= 60 or (half and not 1 <= hours <= 12):
        raise InputError(f"{quoted(text)} is not a time on the clock", "Write one such as 08:30")
    if half:
        hours = hours % 12 + (12 if half == "p" else 0)
    return 60 * hours + minutes + seconds / 60


def _sum_of_units(tidied: str, text: str) -> Fraction:
    total, position = Fraction(0), 0
    while position == 0 or position < len(tidied):
        part = _AMOUNT_AND_UNIT.match(tidied, position)
        if not part:
            raise InputError(f"{quoted(text)} is not a time", _remedy(text, _TIME_REMEDY))
        if part[2] not in _MINUTES_IN:
            raise InputError(
                f"{quoted(text)} has the unknown unit '{part[2]}'",
                suggest(part[2], ["s", "min", "h", "d", "w"]),
            )
        total += parse_number(part[1]) * _MINUTES_IN[part[2]]
        position = part.end()
    return total


def _remedy(text: str, usual: str) -> str:
    if re.search("[0-9],[0-9]", text):
        return "Write decimals with a point, and thousands without a separator"
    return usual
