"""The usual spellings of a date."""

import re
import unicodedata
from contextlib import suppress
from datetime import date
from typing import Literal, TypeAlias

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
_FILLER = re.compile(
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


def read_date(text: str) -> tuple[int, int] | None:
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
    text = _FILLER.sub(" ", " ".join(text.lower().split()))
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
