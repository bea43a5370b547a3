"""The fields for what repeats each week: opening or working hours, and rates of arrival."""

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from scenarios.distributions import read_distribution
from scenarios.reading.fields import read_time
from scenarios.reading.quantities import quoted, tidy
from scenarios.reading.timetables import read_hours, read_rates
from scheduling.errors import InputError
from washplan._app.describe.controls import (
    Control,
    Spot,
    Typed,
    Widget,
    Words,
    columns_of,
    decimal,
    first_typed,
    joined,
    typed_rows,
)
from washplan._app.describe.editor import value_at

# German and French words in hours, and what a scenario has for them.
_FOREIGN = {
    "mon": "montag|lun(di)?",
    "tue": "di(enstag)?|mar(di)?",
    "wed": "mi(ttwoch)?|mer(credi)?",
    "thu": "do(nnerstag)?|jeu(di)?",
    "fri": "freitag|ven(dredi)?",
    "sat": "samstag|sam(edi)?",
    "sun": "so(nntag)?|dim(anche)?",
    "-": "bis|à|au",
    "": "uhr",
}
_HOURS_REMEDY = "Write days and times, such as Mon-Fri 07:00-15:00; Sat 08:00-12:00"


@dataclass(frozen=True)
class Hours(Words):
    """Weekly hours, as text such as `Mon-Fri 07:00-15:00; Sat 08:00-12:00`, and on a grid."""

    has_grid: bool = True

    def widgets(self, spot: Spot) -> list[Widget]:
        days = spot.value if isinstance(spot.value, dict) else {"": spot.value}
        text = "; ".join(f"{key.title()} {joined(each)}".strip() for key, each in days.items())
        return [Widget("hours" if self.has_grid else "text", [text])]

    def read(self, typed: Typed, spot: Spot) -> Any:
        if not (text := _in_english(first_typed(typed))):
            return None
        old = spot.value if isinstance(spot.value, dict) else {"": spot.value}
        spelling = {tidy(key): key for key in old}
        days: dict[str, list[str]] = {}
        # A comma before a weekday starts other days, if a time came before it.
        for part in re.split(r";|(?<=[0-9]), ?(?=[a-z]{2})", text):
            if match := re.fullmatch(r"(.*?):? ?((?:[0-9]|closed|always).*)", part.strip()):
                key = re.sub("^(daily|every day)$", "", match[1])
                ranges = [_clock_range(each.strip()) for each in match[2].split(",")]
                days.setdefault(spelling.get(key, key), []).extend(ranges)
            elif part.strip():
                raise InputError(f"{quoted(part.strip())} has no times", _HOURS_REMEDY)
        new = {key: each[0] if len(each) == 1 else each for key, each in days.items()}
        new |= {key: old[key] for key in new if key in old and joined(old[key]) == joined(new[key])}
        value = new[""] if list(new) == [""] else {k or "mon-sun": v for k, v in new.items()}
        try:
            read_hours(value)
        except InputError as error:
            is_general = "{" in error.remedy or "key" in error.remedy or "Use one" in error.remedy
            cause = error.cause.replace("'' is not a weekday", "a weekday is missing")
            raise InputError(cause, _HOURS_REMEDY if is_general else error.remedy) from None
        return value

    def summary(self, spot: Spot) -> str:
        if spot.value is None:
            return ""
        minutes = sum(end - start for start, end in self.periods(spot))
        return f"{decimal(minutes / 60, 4)} hours a week."

    def periods(self, spot: Spot) -> list[list[float]]:
        """The open periods in minutes from Monday at 00:00, for the grid."""
        with suppress(InputError):
            hours = read_hours("always" if spot.value is None else spot.value)
            return list(map(list, hours.periods))
        return []


def _in_english(text: str) -> str:
    """Tidied days and times, such as `lun au ven 6h30 à 14h`, in a scenario's words."""
    text = tidy(text)
    for own, foreign in _FOREIGN.items():
        text = re.sub(rf"\b(?:{foreign})\b\.?", own, text)
    text = re.sub(r"(?<=[a-z]) - (?=[a-z])", "-", text)
    text = re.sub(r"(?<=[0-9]) ?h(?:([0-9]{2})|\b)", lambda x: f":{x[1]}" * bool(x[1]), text)
    return text.strip()


def _clock_range(text: str) -> str:
    """A range such as 7-15.30 with its times written in full."""
    if match := re.fullmatch(r"(\d\d?)(?:[:.](\d\d))? ?(?:-|to) ?(\d\d?)(?:[:.](\d\d))?", text):
        return "{:0>2}:{}-{:0>2}:{}".format(*match.groups("00"))
    return text


class Rates(Control):
    """Arrivals an hour, by weekday and time of day."""

    def widgets(self, spot: Spot) -> list[Widget]:
        value = spot.value
        is_daily = not isinstance(value, dict) or any(key[:1].isdigit() for key in value)
        rows = [
            (days.title(), hours, rate)
            for days, each in ({"": value} if is_daily else value).items()
            for hours, rate in (each if isinstance(each, dict) else {"": each}).items()
        ]
        return columns_of(rows, "Days", "Hours", "An hour")

    def read(self, typed: Typed, spot: Spot) -> Any:
        spelling = {tidy(key): key for key in spot.value} if isinstance(spot.value, dict) else {}
        table: dict[str, dict[str, str]] = {}
        for days, hours, rate in typed_rows(typed, 3):
            own = table.setdefault(spelling.get(tidy(days), _in_english(days)), {})
            if (hours := _clock_range(_in_english(hours))) in own:
                raise InputError("two rows have the same days and hours", "Keep one of them")
            if not rate:
                raise InputError("a row has no number", "Give one, or empty the row")
            own[hours] = rate
        if not table:
            raise InputError("the table is empty", "Give at least one number an hour")
        days_rates = {
            days: own[""] if list(own) == [""] else {k or "00:00-24:00": v for k, v in own.items()}
            for days, own in table.items()
        }
        if list(table) == [""]:
            return days_rates[""]
        return {days or "mon-sun": each for days, each in days_rates.items()}

    def summary(self, spot: Spot) -> str:
        return f"About {decimal(weekly_arrivals(value_at(spot.data, spot.path[:-1])), 3)} a week."


def weekly_arrivals(stream: Any) -> float:
    """How often a stream with a `rate` or a `gap` brings something in a week, before any growth."""
    hours = read_hours(stream.get("hours") or "always")
    if stream.get("rate") is None:
        gap = read_distribution(stream.get("gap"), read_time).mean
        return sum(end - start for start, end in hours.periods) / gap if gap else 0
    return sum(
        rate * (end - start) / 60
        for when, rate in read_rates(stream["rate"]).per_hour
        for start, end in when.shared_with(hours).periods
    )
