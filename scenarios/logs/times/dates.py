"""The usual spellings of a date."""

import re
import unicodedata
from contextlib import suppress
from datetime import date
from typing import Literal, TypeAlias

DateOrder: TypeAlias = Literal["month-first", "day-first"]

# In English, German, French, Spanish, Italian, Dutch and Portuguese, without accents.
_MONTHS = (
    "january janvier enero gennaio januari janeiro janner",
    "february fevrier febrero febbraio februari fevereiro",
    "march marz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_FILLER = re.compile(
    r"\b(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|at|of|de|um|a)\b"
    r"|^(?:mo|di|mi|do|fr|sa|so|lundi|mardi|(?:mercre|jeu|vendre|same)di|dimanche|\w+tag|mittwoch)\b"
    r"|(?<=\d)(?:st|nd|rd|th|er)\b|(?<=\d{4}):\s*$|(?<=\d)[t_]\s*$|[年月日년월일]"
)
_THREE_PARTS = re.compile(r"[\s,./-]*(?:(\d{1,4}(?!\d)|[a-z]+(?![a-z]))[\s,./-]*){3}", re.ASCII)
_PART = re.compile(r"\d+|[a-z]+")
_COMPACT = re.compile(r"\s*(\d{4})(\d\d)(\d\d)\s*")
_FIRST_SHORT_YEAR = 1969  # as in POSIX: 69 is 1969, and 68 is 2068


def read_date(text: str) -> tuple[int, int] | None:
    """The day's ordinal when read month first and day first, or 0 where there is no such day."""
    match _parts(text):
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
        text = unicodedata.normalize("NFC", text)
    text = _FILLER.sub(" ", " ".join(text.lower().split()))
    if compact := _COMPACT.fullmatch(text):
        return list(compact.groups())
    return _PART.findall(text) if _THREE_PARTS.fullmatch(text) else []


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
