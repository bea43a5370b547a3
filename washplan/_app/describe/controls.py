"""The kinds of field: how each shows a scenario's value, and reads it back from what was typed."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import zip_longest
from typing import Any, ClassVar, TypeAlias

import numpy as np

from scenarios.distributions import read_distribution
from scenarios.logs.keys import LogKeys
from scenarios.model import Distribution, Listed, Scenario
from scenarios.model.calendars import DAY
from scenarios.reading.documents import Keys
from scenarios.reading.fields import read_needs, read_number, read_proportion, read_time
from scenarios.reading.quantities import one_line, parse_number, quoted, tidy
from scenarios.reading.timetables import read_hours, read_rates
from scheduling.errors import InputError
from washplan._app.describe.editor import entries_of, value_at
from washplan._app.wording import DAYS_A_YEAR, respelt

Choices: TypeAlias = Mapping[str, str]  # each value, with what the form calls it
Typed: TypeAlias = Mapping[str, list[str]]  # by the name of a widget

_CURRENCY = "[€£$]|[A-Z]{3}"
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
class Spot:
    """A place in a scenario's data, with all that a field may need to know there.

    Attributes:
        saved: the data as the file has it.
        tables: the names of the tables in the app's folder.
        scenario: what the data describes, if it has been checked and found right.
        headings: gives those of a table, by its name and its sheet.
    """

    data: Any
    path: Keys = ()
    saved: Any = None
    tables: Sequence[str] = ()
    scenario: Scenario | None = None
    headings: Callable[[str, str | None], Sequence[str]] = lambda *_: ()

    @property
    def value(self) -> Any:
        return value_at(self.data, self.path)

    def get(self, *keys: str | int) -> Any:
        return value_at(self.data, (*self.path, *keys))

    def into(self, *keys: str | int) -> "Spot":
        return replace(self, path=(*self.path, *keys))


@dataclass(frozen=True)
class Widget:
    """One input of a field. Its kind is text, select, checks, hours, or column (of a table)."""

    kind: str
    values: list[str]
    name: str = ""
    label: str = ""
    choices: Choices = field(default_factory=dict)
    unit: str = ""
    redraws: bool = False  # a change to it brings other inputs


class Control:
    """A kind of field. This one is a single value, taken as it is typed."""

    is_late = False  # it rewrites a whole entry, so the entry's other fields are read first

    def widgets(self, spot: Spot) -> list[Widget]:
        """The inputs that show the value. Raises InputError for one that they cannot show."""
        return [Widget("text", [_text(spot.value)])]

    def read(self, typed: Typed, spot: Spot) -> Any:
        """The new value, or None for none."""
        return _one(typed) or None

    def respelt(self, widget: str, text: str) -> str:
        """What was typed in a widget, with a number such as 1,5 as a scenario spells it."""
        return respelt(text)

    def summary(self, spot: Spot) -> str:
        """What the value comes to, in a sentence. Raises InputError if it is wrong."""
        return ""

    def words(self, spot: Spot) -> str:
        """The value in a few words."""
        widgets = self.widgets(spot)
        columns = [each.values for each in widgets if each.kind == "column"]
        parts = [
            ", ".join(f"{each.choices.get(x, x)} {each.unit}".strip() for x in each.values if x)
            for each in widgets
            if each.kind != "column"
        ]
        parts += [" ".join(row).strip() for row in zip(*columns, strict=True)]
        return ", ".join(filter(None, parts))


class Words(Control):
    """Text that is never a number."""

    def respelt(self, widget: str, text: str) -> str:
        return text


class Time(Control):
    """A length of time. A bare number is shown with its unit."""

    def widgets(self, spot: Spot) -> list[Widget]:
        return [Widget("text", [_with_minutes(_text(spot.value))])]

    def read(self, typed: Typed, spot: Spot) -> Any:
        return _without_minutes(_one(typed)) or None


class Listing(Words):
    """Several values with commas between them."""

    def widgets(self, spot: Spot) -> list[Widget]:
        return [Widget("text", [_joined(spot.value)])]

    def read(self, typed: Typed, spot: Spot) -> Any:
        values = _split(_one(typed))
        is_alone = len(values) == 1 and not isinstance(spot.value, list)
        return values[0] if is_alone else values or None


@dataclass(frozen=True)
class Scaled(Control):
    """A number that the form shows in another unit than the file does."""

    unit: str
    shown: Callable[[str], Fraction]
    written: Callable[[Fraction], str]
    least: float = 0
    most: float = math.inf

    def respelt(self, widget: str, text: str) -> str:
        if "{money}" in self.unit:
            text = re.sub(rf"^(?:{_CURRENCY}) ?| ?(?:{_CURRENCY})$", "", text) or text
        return respelt(text, may_be_thousands=self.unit.endswith("a year"))

    def widgets(self, spot: Spot) -> list[Widget]:
        text = _text(spot.value)
        with suppress(InputError):
            text = decimal(self.shown(text))
        currency = value_at(spot.data, ("currency",))
        unit = self.unit.format(money=currency if isinstance(currency, str) else "")
        return [Widget("text", [text], unit=unit.strip())]

    def read(self, typed: Typed, spot: Spot) -> Any:
        if not (text := _one(typed)):
            return None
        number = parse_number(text.removesuffix(self.unit).strip() or text)
        if not self.least <= number <= self.most:
            bound = f"from {self.least} to {self.most}"
            wanted = bound if self.most < math.inf else f"of {self.least} or more"
            raise InputError(f"{quoted(text)} is out of range", f"Give a number {wanted}")
        return self.written(number)


def decimal(number: Fraction | float, digits: int = 10) -> str:
    """A number without an exponent or needless zeros."""
    return np.format_float_positional(float(number), digits, fractional=False, trim="-")


def _daily(yearly: Fraction) -> str:
    daily = yearly / DAYS_A_YEAR
    return decimal(daily) if (daily * 1000).denominator == 1 else f"{decimal(yearly)}/{DAYS_A_YEAR}"


def money(per: str) -> Scaled:
    """A price that the form and the file give in the same unit."""
    return Scaled(f"{{money}} {per}", read_number, decimal)


PERCENT = Scaled("%", lambda x: read_proportion(x) * 100, lambda x: f"{decimal(x)}%", most=100)
GROWTH = Scaled("%", lambda x: read_proportion(x) * 100 - 100, lambda x: decimal(1 + x / 100), -100)
DAYS = Scaled("days", lambda x: read_time(x) / DAY, lambda x: f"{decimal(x)} d")
YEARLY = Scaled("{money} a year", lambda x: read_number(x) * DAYS_A_YEAR, _daily)
WATER = Scaled("{money} a m³", lambda x: read_number(x) * 1000, lambda x: decimal(x / 1000))


@dataclass(frozen=True)
class Select(Control):
    """One of some choices. `blank` is what it means to choose none."""

    choices: Callable[[Spot], Choices]
    blank: str = ""

    def widgets(self, spot: Spot) -> list[Widget]:
        choices = ({"": self.blank} if self.blank else {}) | dict(self.choices(spot))
        return [_select(_text(spot.value), choices)]


class Switch(Control):
    """Yes or no."""

    def widgets(self, spot: Spot) -> list[Widget]:
        text = _text(spot.value)
        known = {"": "", "no": "", "false": "", "yes": "true", "true": "true"}
        return [_select(known.get(text.lower(), text), {"": "No", "true": "Yes"})]


class Table(Control):
    """A table of the app's folder. One that lists a stream's sets or cases is summarised."""

    def widgets(self, spot: Spot) -> list[Widget]:
        return [_select(_text(spot.value), {name: name for name in spot.tables})]

    def summary(self, spot: Spot) -> str:
        section, position, *rest = spot.path
        if spot.scenario is None or len(rest) > 1:
            return ""
        before = len(entries_of(spot.data.get("arrivals"))) if section == "cases" else 0
        stream = spot.scenario.streams[before + int(position)]
        if not isinstance(stream.source, Listed) or not len(times := stream.source.arrival):
            return ""
        days = len(np.unique(times // DAY))
        rooms = set(stream.cases.listed.room or ()) if stream.cases and stream.cases.listed else ()
        return (
            f"It lists {counted(len(times), 'case' if stream.cases else 'arrival')} on "
            f"{counted(days, 'day')}{f', in {len(rooms)} rooms' * (len(rooms) > 1)}: "
            f"about {decimal(len(times) / days, 3)} a day."
        )


@dataclass(frozen=True)
class Checks(Control):
    """Any of some choices. A value that is left out stands for all, or for what is `inherited`."""

    choices: Callable[[Spot], Choices]
    inherited: Keys = ()

    def widgets(self, spot: Spot) -> list[Widget]:
        chosen = self._chosen(spot)
        choices = dict(self.choices(spot))
        choices |= {name: name for name in chosen if name not in choices}
        return [Widget("checks", [name for name in choices if name in chosen], choices=choices)]

    def read(self, typed: Typed, spot: Spot) -> Any:
        ticked = list(filter(None, typed[""]))
        if isinstance(spot.value, dict):
            return {name: spot.value.get(name, {}) for name in ticked}
        chosen = [name for name in self._chosen(spot) if name in ticked]
        for position, name in enumerate(ticked):  # the file's own order stays
            if name not in chosen:
                chosen.insert(chosen.index(ticked[position - 1]) + 1 if position else 0, name)
        return chosen

    def _chosen(self, spot: Spot) -> list[str]:
        value = spot.value
        if value is None and self.inherited:
            value = value_at(spot.data, self.inherited)
        if value is None:
            return list(self.choices(spot))
        return list(value) if isinstance(value, dict) else list(map(_text, entries_of(value)))


@dataclass(frozen=True)
class Mix(Control):
    """One of some names, or several with the share of each."""

    names: Callable[[Spot], Choices]
    noun: str
    blank: str
    _SEVERAL = "*"

    def widgets(self, spot: Spot) -> list[Widget]:
        names = self.names(spot)
        choices = {"": self.blank, **names, self._SEVERAL: "A mix of several"}
        if not isinstance(spot.value, dict | list):
            return [_select(_text(spot.value), choices, redraws=True)]
        columns = _columns(self._shares(spot.value).items(), self.noun, "Share", names=names)
        return [_select(self._SEVERAL, choices, redraws=True), *columns]

    def read(self, typed: Typed, spot: Spot) -> Any:
        if _one(typed) != self._SEVERAL:
            return _one(typed) or None
        if not isinstance(spot.value, dict | list):
            return dict.fromkeys(self.names(spot), "1") or None
        shares = _weights(typed)
        return {"choice": shares} if shares and list(spot.value) == ["choice"] else shares or None

    @staticmethod
    def _shares(value: Any) -> dict[str, Any]:
        if isinstance(value, dict) and list(value) == ["choice"]:
            value = value["choice"]
        if isinstance(value, dict):
            return value
        return {_text(name): str(entries_of(value).count(name)) for name in entries_of(value)}


@dataclass(frozen=True)
class Needs(Control):
    """How many trays of each type."""

    names: Callable[[Spot], Choices]

    def widgets(self, spot: Spot) -> list[Widget]:
        value = spot.value or {}
        needs = value if isinstance(value, dict) else read_needs(value)
        rows = [(name, str(count)) for name, count in needs.items()]
        return _columns(rows, "Tray", "How many", names=self.names(spot))

    def read(self, typed: Typed, spot: Spot) -> Any:
        return _pairs(typed) or None


@dataclass(frozen=True)
class Hours(Words):
    """Weekly hours, as text such as `Mon-Fri 07:00-15:00; Sat 08:00-12:00`, and on a grid."""

    has_grid: bool = True

    def widgets(self, spot: Spot) -> list[Widget]:
        days = spot.value if isinstance(spot.value, dict) else {"": spot.value}
        text = "; ".join(f"{key.title()} {_joined(each)}".strip() for key, each in days.items())
        return [Widget("hours" if self.has_grid else "text", [text])]

    def read(self, typed: Typed, spot: Spot) -> Any:
        if not (text := _in_english(_one(typed))):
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
        new |= {
            key: old[key] for key in new if key in old and _joined(old[key]) == _joined(new[key])
        }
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
        return _columns(rows, "Days", "Hours", "An hour")

    def read(self, typed: Typed, spot: Spot) -> Any:
        spelling = {tidy(key): key for key in spot.value} if isinstance(spot.value, dict) else {}
        table: dict[str, dict[str, str]] = {}
        for days, hours, rate in _rows(typed, 3):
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


_SPREAD = {"mean": "Average", "sd": "Spread"}
# Each distribution in plain words, with the names of its parameters.
_DISTRIBUTIONS: dict[str, tuple[str, Mapping[str, str]]] = {
    "constant": ("Always the same", {"value": "Value"}),
    "lognormal": ("Varies about an average", _SPREAD),
    "triangular": ("Least, usual and most", {"0": "Least", "1": "Usual", "2": "Most"}),
    "uniform": ("Anywhere in a range", {"0": "Least", "1": "Most"}),
    "integers": ("A whole number in a range", {"0": "Least", "1": "Most"}),
    "exponential": ("Purely by chance", {"mean": "Average"}),
    "choice": ("A few values, with shares", {}),
    "empirical": ("One of my measurements", {"values": "Measurements, with commas between them"}),
    "normal": ("Varies evenly (normal)", _SPREAD),
    "gamma": ("Varies (gamma)", _SPREAD),
    "weibull": ("Varies (Weibull)", _SPREAD),
}
_ONLY_IF_WRITTEN = ("normal", "gamma", "weibull")
_SHAPED = {"shape": "Shape", "scale": "Scale"}


@dataclass(frozen=True)
class Random(Control):
    """A time or an amount that may vary from one draw to the next."""

    is_time: bool = True
    is_whole: bool = False
    is_signed: bool = False
    example: float = 10  # minutes, for a time that is made to vary before it has a value

    def respelt(self, widget: str, text: str) -> str:
        return text if widget == "values" else respelt(text)

    def widgets(self, spot: Spot) -> list[Widget]:
        kind, given, factor = self._parts(spot.value)
        offered = {
            name: words
            for name, (words, _) in _DISTRIBUTIONS.items()
            if name == kind or self._offers(name)
        }
        widgets = [_select(kind, offered, name="kind", label="How it varies", redraws=True)]
        if kind == "choice" and isinstance(given, dict):
            widgets += _columns(given.items(), "Minutes" if self.is_time else "Value", "Share")
        for name, label in self._labels(kind, given).items():
            text = _joined(given.get(name) if isinstance(given, dict) else given)
            is_time = self.is_time and name != "shape" and factor is None
            widgets.append(Widget("text", [_with_minutes(text) if is_time else text], name, label))
        if factor is not None:
            widgets.append(Widget("text", [_text(factor)], "factor", "Multiplied by"))
        return widgets

    def read(self, typed: Typed, spot: Spot) -> Any:
        value = self._read_as_shown(typed, spot)
        kind = _one(typed, "kind")
        if kind == self._parts(spot.value)[0] or kind not in _DISTRIBUTIONS:
            return value
        mean = self.example if self.is_time else 1.0
        with suppress(InputError):
            mean = self.distribution(value).mean
            saved = value_at(spot.saved, spot.path)  # to look at another kind loses nothing
            is_alike = math.isclose(self.distribution(saved).mean, mean, rel_tol=0.02)
            if is_alike and self._parts(saved)[0] == kind:
                return saved
        return self._around(mean, kind)

    def summary(self, spot: Spot) -> str:
        if not isinstance(spot.value, dict):
            return ""
        distribution = self.distribution(spot.value)
        draws = distribution.draw(np.random.default_rng(0), 4000)
        low, high = np.quantile(draws, [0.05, 0.95], method="nearest")
        return (
            f"On average {self._amount(distribution.mean)}. Nine in ten lie between about "
            f"{self._amount(low, 2)} and {self._amount(high, 2)}."
        )

    def words(self, spot: Spot) -> str:
        if isinstance(spot.value, dict):
            return f"about {self._amount(self.distribution(spot.value).mean)}"
        return _with_minutes(_text(spot.value)) if self.is_time else _text(spot.value)

    def _offers(self, kind: str) -> bool:
        if self.is_whole:
            return kind in ("constant", "integers", "choice", "empirical")
        if self.is_signed and kind in ("normal", "lognormal", "exponential"):
            return kind == "normal"
        return kind not in _ONLY_IF_WRITTEN and not (kind == "integers" and self.is_time)

    @staticmethod
    def _parts(value: Any) -> tuple[str, Any, Any]:
        """A distribution's name, its parameters by name if they have names, and its `scale`."""
        if not isinstance(value, dict):
            return "constant", {"value": _text(value)}, None
        names = [key for key in value if key != "scale" and value[key] is not None]
        if len(names) != 1 or (kind := names[0]) not in _DISTRIBUTIONS:
            raise InputError("this is not a distribution")
        given, labels = value[kind], _DISTRIBUTIONS[kind][1]
        if "0" in labels:
            given = {str(position): each for position, each in enumerate(entries_of(given))}
        elif kind not in ("choice", "empirical") and not isinstance(given, dict):
            given = {next(iter(labels)): given}
        return kind, given, value.get("scale")

    @staticmethod
    def _labels(kind: str, given: Any) -> Mapping[str, str]:
        if not isinstance(given, dict):
            return _DISTRIBUTIONS["empirical"][1]
        return _SHAPED if kind == "weibull" and "shape" in given else _DISTRIBUTIONS[kind][1]

    def _read_as_shown(self, typed: Typed, spot: Spot) -> Any:
        kind, given, factor = self._parts(spot.value)
        shown = {each.name: each.values[0] for each in self.widgets(spot)}
        new: Any
        if not isinstance(given, dict):
            new = _split(_one(typed, "values"))
        elif kind == "choice":
            new = _weights(typed)
        else:
            new = {
                name: given.get(name, "")
                if _one(typed, name) == shown[name]
                else _without_minutes(_one(typed, name))
                for name in self._labels(kind, given)
            }
            if not any(new.values()):
                new = None
            elif "0" in new:
                new = list(new.values())
            elif len(new) == 1 and not isinstance(value_at(spot.value, (kind,)), dict):
                [new] = new.values()
        if not new or not isinstance(spot.value, dict):
            return new or None
        scale = {"scale": _one(typed, "factor")} if factor and _one(typed, "factor") else {}
        return {kind: new, **scale}

    def _around(self, mean: float, kind: str) -> Any:
        """A distribution of this kind with about that mean, for the user to adjust."""
        whole = self.is_whole or kind == "integers"
        low, usual, high, spread = (
            str(max(1, round(x))) if whole else _without_minutes(self._amount(x))
            for x in (mean - abs(mean) / 2, mean, mean + abs(mean) / 2, abs(mean) / 3)
        )
        given = {
            "triangular": [low, usual, high],
            "uniform": [low, high],
            "integers": [low, high],
            "exponential": usual,
            "choice": {usual: "100%"},
            "empirical": [usual],
        }
        spread_about = {"mean": usual, "sd": spread}
        return usual if kind == "constant" else {kind: given.get(kind, spread_about)}

    def distribution(self, value: Any) -> Distribution:
        """What a value draws from. Raises InputError if it is wrong."""
        read = read_time if self.is_time else read_number
        return read_distribution(value, read, signed=self.is_signed)

    def _amount(self, number: float, digits: int = 3) -> str:
        if not self.is_time:
            return decimal(number, digits)
        if 0 < abs(number) < 1:
            return f"{decimal(number * 60, digits)} s"
        in_hours = abs(number) >= 180
        return f"{decimal(number / 60, digits)} h" if in_hours else f"{decimal(number, digits)} min"


class Source(Control):
    """Where a stream's times come from. Its value is the whole stream."""

    is_late = True
    _CHOICES: ClassVar[Choices] = {
        "rate": "At random, so many an hour",
        "gap": "With a time between them",
        "times": "At times that I list",
        "file": "From a table",
    }

    def widgets(self, spot: Spot) -> list[Widget]:
        given = next((key for key in self._CHOICES if spot.get(key) is not None), "")
        choices = {
            k: v for k, v in self._CHOICES.items() if k != "file" or spot.tables or k == given
        }
        return [_select(given, choices, redraws=True)]

    def read(self, typed: Typed, spot: Spot) -> Any:
        source, keys = _one(typed), {*self._CHOICES, *LogKeys.model_fields}
        first = {"rate": "2", "gap": "30", "times": ["08:00"], "file": next(iter(spot.tables), "")}
        new = {source: first[source]} if source in first else {}
        saved = value_at(spot.saved, spot.path)  # to look at another source loses nothing
        if isinstance(saved, dict) and source in saved and saved.get("name") == spot.get("name"):
            new = {key: value for key, value in saved.items() if key in keys}
        return {key: value for key, value in spot.value.items() if key not in keys} | new


@dataclass(frozen=True)
class Rule(Control):
    """A loading rule with its settings. Settings that the form lacks stay while the rule does."""

    names: Choices
    settings: Mapping[str, Mapping[str, tuple[str, Control]]]  # by rule, and then by key
    blank: str = ""

    def respelt(self, widget: str, text: str) -> str:
        return text if widget == "label" else respelt(text)

    def widgets(self, spot: Spot) -> list[Widget]:
        given = self._given(spot.value)
        choices = ({"": self.blank} if self.blank else {}) | dict(self.names)
        widgets = [_select(_text(given.get("name")), choices, label="Rule", redraws=True)]
        for key, (label, control) in self._settings(given).items():
            [widget] = control.widgets(Spot(given, (key,)))
            widgets.append(replace(widget, name=key, label=label))
        return widgets

    def read(self, typed: Typed, spot: Spot) -> Any:
        given = self._given(spot.value)
        shown = {each.name: each.values for each in self.widgets(spot)}
        for key, (_, control) in self._settings(given).items():
            if typed[key] != shown[key]:
                given[key] = control.read({"": typed[key]}, Spot(given, (key,)))
        if not (name := _one(typed)):
            return None
        if name != given.get("name"):
            saved = self._given(value_at(spot.saved, spot.path))
            given = (saved if saved.get("name") == name else {"name": name}) | {
                "label": given.get("label")
            }
        given = {key: value for key, value in given.items() if value is not None}
        return given if len(given) > 1 else name

    def _settings(self, given: Mapping[str, Any]) -> Mapping[str, tuple[str, Control]]:
        named = {} if self.blank else {"label": ("Its name in answers", Control())}
        return {**self.settings.get(_text(given.get("name")), {}), **named}

    @staticmethod
    def _given(value: Any) -> dict[str, Any]:
        return dict(value) if isinstance(value, dict) else {"name": value}


def counted(number: float, noun: str, plural: str = "") -> str:
    """A number with its noun."""
    return f"{number:,g} {noun if number == 1 else plural or f'{noun}s'}"


def _text(value: Any) -> str:
    if isinstance(value, dict | list):
        raise InputError("this is not a single value")
    return one_line(value or "").strip()


def _one(typed: Typed, name: str = "") -> str:
    return next(iter(typed.get(name, ())), "")


def _joined(value: Any) -> str:
    return ", ".join(map(_text, entries_of(value)))


def _split(text: str) -> list[str]:
    """The values of a list. A comma between digits may be a decimal one, and so parts nothing."""
    if ";" in text and not re.search(", ", text):
        text = ";".join(respelt(part.strip()) for part in text.split(";"))
    parts = re.split(r";|,(?![0-9])|(?<![0-9]),|(?<=:[0-9]{2}),", text)
    return [part.strip() for part in parts if part.strip()]


def _with_minutes(text: str) -> str:
    return re.sub(r"^(-?[0-9.]+)$", r"\1 min", text)


def _without_minutes(text: str) -> str:
    return re.sub(r"^(-?[0-9.]+) ?min$", r"\1", text)


def _select(value: str, choices: Choices, **others: Any) -> Widget:
    """A list that also offers the file's own value, so that showing it changes nothing."""
    return Widget(
        "select", [value], choices={**choices, value: choices.get(value, value)}, **others
    )


def _columns(
    rows: Iterable[Sequence[Any]], *labels: str, names: Choices | None = None
) -> list[Widget]:
    """A table with an empty row at its end. With `names`, its first column is a choice of them."""
    cells = [[*map(_text, row)] for row in rows] + [[""] * len(labels)]
    choices = {} if names is None else {"": "", **{row[0]: row[0] for row in cells}, **names}
    return [
        Widget("column", [row[at] for row in cells], f"c{at}", label, {} if at else choices)
        for at, label in enumerate(labels)
    ]


def _rows(typed: Typed, width: int) -> list[tuple[str, ...]]:
    columns = (typed.get(f"c{at}", []) for at in range(width))
    return [row for row in zip_longest(*columns, fillvalue="") if any(row)]


def _pairs(typed: Typed) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for key, value in _rows(typed, 2):
        if not key or not value:
            raise InputError("a row is half empty", "Fill in both cells, or empty both")
        if key in pairs:
            raise InputError(f"{quoted(key)} is in two rows", "Keep one of them")
        pairs[key] = value
    return pairs


def _weights(typed: Typed) -> dict[str, str]:
    """Shares by value. Among percentages a bare number is one too, and not a hundred times more."""
    pairs = _pairs(typed)
    if not any(each.endswith("%") for each in pairs.values()):
        return pairs
    kept = {key: each.endswith("%") or each.startswith(("0.", ".")) for key, each in pairs.items()}
    return {key: each if kept[key] else f"{each}%" for key, each in pairs.items()}
