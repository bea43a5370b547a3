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

from scenarios.logs.keys import LogKeys
from scenarios.model import Listed, Scenario
from scenarios.model.calendars import DAY
from scenarios.reading.documents import Keys
from scenarios.reading.fields import read_needs, read_number, read_proportion, read_time
from scenarios.reading.quantities import one_line, parse_number, quoted
from scheduling.errors import InputError
from washplan._app.describe.editor import entries_of, value_at
from washplan._app.wording import DAYS_A_YEAR, respelt

Choices: TypeAlias = Mapping[str, str]  # each value, with what the form calls it
Typed: TypeAlias = Mapping[str, list[str]]  # by the name of a widget

_CURRENCY = "[€£$]|[A-Z]{3}"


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
        return [Widget("text", [single_text(spot.value)])]

    def read(self, typed: Typed, spot: Spot) -> Any:
        """The new value, or None for none."""
        return first_typed(typed) or None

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
        return [Widget("text", [with_minutes(single_text(spot.value))])]

    def read(self, typed: Typed, spot: Spot) -> Any:
        return without_minutes(first_typed(typed)) or None


class Listing(Words):
    """Several values with commas between them."""

    def widgets(self, spot: Spot) -> list[Widget]:
        return [Widget("text", [joined(spot.value)])]

    def read(self, typed: Typed, spot: Spot) -> Any:
        values = split(first_typed(typed))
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
        text = single_text(spot.value)
        with suppress(InputError):
            text = decimal(self.shown(text))
        currency = value_at(spot.data, ("currency",))
        unit = self.unit.format(money=currency if isinstance(currency, str) else "")
        return [Widget("text", [text], unit=unit.strip())]

    def read(self, typed: Typed, spot: Spot) -> Any:
        if not (text := first_typed(typed)):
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
        return [select(single_text(spot.value), choices)]


class Switch(Control):
    """Yes or no."""

    def widgets(self, spot: Spot) -> list[Widget]:
        text = single_text(spot.value)
        known = {"": "", "no": "", "false": "", "yes": "true", "true": "true"}
        return [select(known.get(text.lower(), text), {"": "No", "true": "Yes"})]


class Table(Control):
    """A table of the app's folder. One that lists a stream's sets or cases is summarised."""

    def widgets(self, spot: Spot) -> list[Widget]:
        return [select(single_text(spot.value), {name: name for name in spot.tables})]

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
        return list(value) if isinstance(value, dict) else list(map(single_text, entries_of(value)))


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
            return [select(single_text(spot.value), choices, redraws=True)]
        columns = columns_of(self._shares(spot.value).items(), self.noun, "Share", names=names)
        return [select(self._SEVERAL, choices, redraws=True), *columns]

    def read(self, typed: Typed, spot: Spot) -> Any:
        if first_typed(typed) != self._SEVERAL:
            return first_typed(typed) or None
        if not isinstance(spot.value, dict | list):
            return dict.fromkeys(self.names(spot), "1") or None
        shares = typed_shares(typed)
        return {"choice": shares} if shares and list(spot.value) == ["choice"] else shares or None

    @staticmethod
    def _shares(value: Any) -> dict[str, Any]:
        if isinstance(value, dict) and list(value) == ["choice"]:
            value = value["choice"]
        if isinstance(value, dict):
            return value
        return {single_text(name): str(entries_of(value).count(name)) for name in entries_of(value)}


@dataclass(frozen=True)
class Needs(Control):
    """How many trays of each type."""

    names: Callable[[Spot], Choices]

    def widgets(self, spot: Spot) -> list[Widget]:
        value = spot.value or {}
        needs = value if isinstance(value, dict) else read_needs(value)
        rows = [(name, str(count)) for name, count in needs.items()]
        return columns_of(rows, "Tray", "How many", names=self.names(spot))

    def read(self, typed: Typed, spot: Spot) -> Any:
        return _pairs(typed) or None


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
        return [select(given, choices, redraws=True)]

    def read(self, typed: Typed, spot: Spot) -> Any:
        source, keys = first_typed(typed), {*self._CHOICES, *LogKeys.model_fields}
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
        widgets = [select(single_text(given.get("name")), choices, label="Rule", redraws=True)]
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
        if not (name := first_typed(typed)):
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
        return {**self.settings.get(single_text(given.get("name")), {}), **named}

    @staticmethod
    def _given(value: Any) -> dict[str, Any]:
        return dict(value) if isinstance(value, dict) else {"name": value}


def counted(number: float, noun: str, plural: str = "") -> str:
    """A number with its noun."""
    return f"{number:,g} {noun if number == 1 else plural or f'{noun}s'}"


def single_text(value: Any) -> str:
    """A value as one line. Raises InputError for a list or a map."""
    if isinstance(value, dict | list):
        raise InputError("this is not a single value")
    return one_line(value or "").strip()


def first_typed(typed: Typed, name: str = "") -> str:
    """What was typed in a widget that holds one value."""
    return next(iter(typed.get(name, ())), "")


def joined(value: Any) -> str:
    """A list's values with commas between them."""
    return ", ".join(map(single_text, entries_of(value)))


def split(text: str) -> list[str]:
    """The values of a list. A comma between digits may be a decimal one, and so parts nothing."""
    if ";" in text and not re.search(", ", text):
        text = ";".join(respelt(part.strip()) for part in text.split(";"))
    parts = re.split(r";|,(?![0-9])|(?<![0-9]),|(?<=:[0-9]{2}),", text)
    return [part.strip() for part in parts if part.strip()]


def with_minutes(text: str) -> str:
    """A time with its unit, if it is a bare number."""
    return re.sub(r"^(-?[0-9.]+)$", r"\1 min", text)


def without_minutes(text: str) -> str:
    """A time in minutes as a bare number."""
    return re.sub(r"^(-?[0-9.]+) ?min$", r"\1", text)


def select(value: str, choices: Choices, **others: Any) -> Widget:
    """A list that also offers the file's own value, so that showing it changes nothing."""
    return Widget(
        "select", [value], choices={**choices, value: choices.get(value, value)}, **others
    )


def columns_of(
    rows: Iterable[Sequence[Any]], *labels: str, names: Choices | None = None
) -> list[Widget]:
    """A table with an empty row at its end. With `names`, its first column is a choice of them."""
    cells = [[*map(single_text, row)] for row in rows] + [[""] * len(labels)]
    choices = {} if names is None else {"": "", **{row[0]: row[0] for row in cells}, **names}
    return [
        Widget("column", [row[at] for row in cells], f"c{at}", label, {} if at else choices)
        for at, label in enumerate(labels)
    ]


def typed_rows(typed: Typed, width: int) -> list[tuple[str, ...]]:
    """The rows of a table that are not empty."""
    columns = (typed.get(f"c{at}", []) for at in range(width))
    return [row for row in zip_longest(*columns, fillvalue="") if any(row)]


def _pairs(typed: Typed) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for key, value in typed_rows(typed, 2):
        if not key or not value:
            raise InputError("a row is half empty", "Fill in both cells, or empty both")
        if key in pairs:
            raise InputError(f"{quoted(key)} is in two rows", "Keep one of them")
        pairs[key] = value
    return pairs


def typed_shares(typed: Typed) -> dict[str, str]:
    """Shares by value. Among percentages a bare number is one too, and not a hundred times more."""
    pairs = _pairs(typed)
    if not any(each.endswith("%") for each in pairs.values()):
        return pairs
    kept = {key: each.endswith("%") or each.startswith(("0.", ".")) for key, each in pairs.items()}
    return {key: each if kept[key] else f"{each}%" for key, each in pairs.items()}
