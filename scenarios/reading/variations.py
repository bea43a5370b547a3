"""The values that a study gives to paths of a scenario."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from scenarios.reading.documents import Node, from_python
from scenarios.reading.limits import check_limit
from scenarios.reading.quantities import (
    parse_clock_time,
    parse_exact_minutes,
    parse_number,
    parse_share,
    quoted,
)
from scenarios.reading.yaml_text import parse_yaml
from scheduling.errors import InputError, Place, argument_place, placed
from scheduling.model.exact_numbers import plain

MOST_COMBINATIONS = 1_000
WASHER_COUNT = re.compile(r"washers\.[^.]+\.count")

_RANGE = re.compile(r"([-+\d./]*?) ?\.\.+ ?([^:/.][^:]*?)?(?: ?: ?([^:]*))?")
_CLOCK = re.compile(r"\d\d?:\d\d")
_CLOCK_RANGE = re.compile(r"(\d\d?:\d\d) ?\.\. ?(\d\d?:\d\d)(?: ?: ?(.+))?")
_HYPHENATED = re.compile(r"[\d.]+-[\d.]+")
_LONGEST_LIST = 6
_FORMS = "Write a range such as 2..5 or 1..2:0.25, or a list such as 6,8,10"


class Value(NamedTuple):
    """One of the values that a varied path takes."""

    text: str  # as results show it
    node: Node

    @property
    def plain(self) -> object:
        """A number if it is one, for JSON and tables."""
        with suppress(InputError):
            return plain(parse_number(self.text))
        return self.node.plain()

    @property
    def position(self) -> float | None:
        """Its place on an axis, if it is a number, a share or a time."""
        if _CLOCK.fullmatch(self.text):
            with suppress(InputError):
                return parse_clock_time(self.text)
        for parse in (parse_share, parse_exact_minutes):
            with suppress(InputError):
                return float(parse(self.text))
        return None


def read_variations(vary: Mapping[str, object], *, as_grid: bool = True) -> dict[str, list[Value]]:
    """Each path's values, from text such as `2..5` or `6,8,10`, or from any iterable.

    The limit is on their combinations if they are `as_grid`, or else on each path's values.
    """
    if not isinstance(vary, Mapping):
        raise InputError(
            "this is not a map", "Give one such as {'demand': [1, 1.3]}", argument_place("vary")
        )
    variations: dict[str, list[Value]] = {}
    for path, written in vary.items():
        with placed(place := argument_place("vary", path, key=str(path))):
            room = MOST_COMBINATIONS // math.prod(map(len, variations.values() if as_grid else ()))
            values: dict[str, Value] = {}
            for value in each_value(written, place):
                values[value.text] = value
                if len(values) > room:
                    raise InputError(
                        f"that makes more than {MOST_COMBINATIONS:,} combinations, the limit",
                        "Give fewer values",
                    )
            if not values:
                raise InputError("there are no values", _FORMS)
            variations[path] = list(values.values())
    return variations


def each_value(written: object, place: Place) -> Iterator[Value]:
    """The values of a list, of text that lists values and ranges, or a single value."""
    if isinstance(written, str):
        items: Iterable[object] = (
            each for part in _parts(written) for each in _expanded(part, place)
        )
    elif isinstance(written, Iterable) and not isinstance(written, Mapping):
        items = written
    else:
        items = [written]
    for item in items:
        if not isinstance(item, str):
            node = from_python(item, place)
            yield Value(spelled(node.plain()), node)
        elif len(nodes := parse_yaml(item, lambda _: place)) == 1:
            yield Value(item, nodes[0])
        else:
            raise InputError("a value is empty", _FORMS)


def _parts(text: str) -> Iterator[str]:
    """Split at the commas that are outside brackets and quotes."""
    depth, first = 0, 0
    for mark in re.finditer(r"""[][{},]|"[^"]*"|'[^']*'""", text):
        depth += (mark[0] in "[{") - (mark[0] in "]}")
        if mark[0] == "," and depth == 0:
            yield text[first : mark.start()].strip()
            first = mark.end()
    yield text[first:].strip()


def _expanded(part: str, place: Place) -> Iterator[str]:
    if _HYPHENATED.fullmatch(part) and "hours" not in place.key:
        raise InputError(f"{quoted(part)} is not a range", f"Write {part.replace('-', '..')}")
    if clock := _CLOCK_RANGE.fullmatch(part):
        yield from _clock_times(part, *clock.groups())
        return
    if not (match := _RANGE.fullmatch(part)):
        yield part
        return
    if not (match[1] and match[2]):
        raise InputError(f"the range {quoted(part)} lacks an end", _FORMS)
    low, high = parse_number(match[1]), parse_number(match[2])
    if match[3] is None and not low.denominator == high.denominator == 1:
        raise InputError(f"the range {quoted(part)} needs a step", f"Write, say, {part}:0.1")
    step = Fraction(1) if match[3] is None else parse_number(match[3])
    if step <= 0:
        raise InputError(f"the step of {quoted(part)} is not above 0", _FORMS)
    if high < low:
        raise InputError(f"the range {quoted(part)} runs backwards", "Put the lower end first")
    count = (high - low) // step + 1
    check_limit(count, MOST_COMBINATIONS, "combinations", "Give fewer values")
    for number in (low + step * index for index in range(count)):
        decimal = str(plain(number))
        yield decimal if Fraction(decimal) == number else str(number)


def _clock_times(part: str, first: str, last: str, step: str | None) -> Iterator[str]:
    low, high = int(parse_clock_time(first)), int(parse_clock_time(last))
    minutes = parse_exact_minutes(step or "1 h")
    if minutes < 1 or minutes.denominator > 1:
        cause = f"the step of {quoted(part)} is not in whole minutes"
        raise InputError(cause, "Write, say, 06:00..12:00:30 min")
    if high < low:
        raise InputError(f"the range {quoted(part)} runs backwards", "Put the earlier time first")
    for minute in range(low, high + 1, int(minutes)):
        yield "{:02}:{:02}".format(*divmod(minute, 60))


def spelled_values(values: Sequence[Value]) -> str:
    """As a list, or as a range if they are many whole numbers in a row."""
    texts = [value.text for value in values]
    first = values[0].plain
    in_a_row = isinstance(first, int) and texts == [str(first + at) for at in range(len(texts))]
    return f"{first}..{texts[-1]}" if in_a_row and len(texts) > _LONGEST_LIST else ",".join(texts)


def spelled(value: object) -> str:
    """As YAML on one line."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {spelled(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(spelled, value)) + "]"
    return "null" if value is None else str(value)
