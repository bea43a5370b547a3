"""Documents: what a user wrote, as a tree whose every value knows where it was written."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import time, timedelta
from decimal import Decimal
from numbers import Real
from pathlib import PurePath
from typing import TypeAlias

import numpy as np

from scenarios.reading.frames import as_file
from scenarios.reading.limits import DEEPEST_NESTING, MOST_VALUES, most_values
from scenarios.reading.quantities import quoted
from scheduling.errors import InputError, Place, placed
from scheduling.frames import is_frame, records

Keys: TypeAlias = tuple[str | int, ...]


@dataclass(frozen=True, slots=True)
class Node:
    """A value of a document, with the place where it was written.

    The value is a dict or list of nodes, or a single value. From YAML, that is text or None.
    """

    value: object
    place: str

    def plain(self) -> object:
        """The same data without places."""
        if isinstance(self.value, dict):
            return {key: child.plain() for key, child in self.value.items()}
        if isinstance(self.value, list):
            return [child.plain() for child in self.value]
        return self.value

    def child(self, key: str | int) -> "Node | None":
        """The node under a key or at a position, or None."""
        if isinstance(self.value, dict):
            return self.value.get(key)
        if isinstance(self.value, list) and isinstance(key, int) and key < len(self.value):
            found: Node = self.value[key]
            return found
        return None

    def place_of(self, *keys: str | int) -> Place:
        """Where the value under `keys` is, or else the nearest value that would hold it."""
        node = self
        for key in keys:
            if (child := node.child(key)) is None:
                break
            node = child
        place = Place.of(node.place)
        if place.argument and not place.entry:  # an argument that stands in for keys of a scenario
            return place
        return Place(place, dotted(keys), place.argument, place.entry)


class NestedError(InputError):
    """An error that knows the keys which lead to its value, but not yet its place."""

    keys: Keys = ()

    def located(self, document: Node) -> InputError:
        """The error with the place that its keys lead to in the document."""
        place, path = document.place_of(*self.keys), dotted(self.keys)
        is_named = place.key == place.argument or path in ("", place, place.entry)
        cause = self.cause if is_named else f"{path}: {self.cause}"
        return InputError(cause, self.remedy, place)


def nested(error: InputError, *keys: str | int) -> InputError:
    """The same error as seen from above `keys`, unless it has a place already."""
    if error.place:
        return error
    result = NestedError(error.cause, error.remedy)
    result.keys = keys + (error.keys if isinstance(error, NestedError) else ())
    return result


@contextmanager
def under(*keys: str | int) -> Iterator[None]:
    """Errors raised inside are about the value under `keys`."""
    try:
        yield
    except InputError as error:
        raise nested(error, *keys) from None


@contextmanager
def located_in(document: Node) -> Iterator[None]:
    """Errors raised inside get their place from `document`."""
    try:
        yield
    except NestedError as error:
        raise error.located(document) from None
    except InputError as error:
        raise error.at(document.place) from None


def dotted(keys: Keys) -> str:
    """Keys as a path, such as `washers.0.count`."""
    return ".".join(map(str, keys))


def describe(value: object) -> str:
    """A value in a few words, for a message."""
    if isinstance(value, Mapping):
        return "a map of keys" if value else "an empty map"
    if isinstance(value, list | tuple):
        return f"a list of {len(value)}" if value else "an empty list"
    return "nothing" if value is None or value == "" else quoted(as_text(value))


def as_text(value: object, wanted: str = "a single value") -> str:
    """A single value as YAML would spell it, so that every source is read by the same rules."""
    if isinstance(value, str) and value:
        return value
    if value is None or isinstance(value, str | Mapping | list | tuple):
        raise InputError(f"{describe(value)} is given", f"Give {wanted}")
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(f"{value} is not a finite number", f"Give {wanted}")
    if isinstance(value, timedelta):
        return f"{value.total_seconds()} s"
    if not isinstance(value, Real | Decimal | PurePath | time):
        raise InputError(f"a Python {type(value).__name__} is given", f"Give {wanted}")
    try:
        return str(value)
    except ValueError:  # Python does not print thousands of digits
        raise InputError("the number is too large", "Give a smaller one") from None


def as_list(written: object) -> object:
    """The value as a list, since a list of one may be written as its entry alone."""
    return written if isinstance(written, list | tuple) else [written]


def from_python(data: object, place: str, *, by_path: bool = False) -> Node:
    """A tree of Python data. Its values are all at `place`, or `by_path` at their dotted paths."""
    count = 0

    def convert(value: object, keys: Keys) -> Node:
        nonlocal count
        count += 1
        here = Place(dotted(keys), dotted(keys)) if by_path and keys else place
        check_extent(len(keys), count, place)
        if isinstance(value, range | list | tuple):
            check_extent(0, count + len(value[: MOST_VALUES + 1]), place)
        if is_frame(value) and keys[-1:] in (("jobs",), ("machines",)):
            with placed(here):
                value = records(value)
        elif is_frame(value) and keys[-1:] in ((), ("file",)):
            value = as_file(value)
        if hasattr(value, "__array__"):
            check_extent(0, count + np.size(value), place)
            array = np.asarray(value)
            value = (array.astype("m8[us]") if array.dtype.kind == "m" else array).tolist()
        if isinstance(value, list | tuple | range):
            return Node([convert(item, (*keys, i)) for i, item in enumerate(value)], here)
        try:
            if isinstance(value, Mapping):
                named = {as_text(key, "text as a key"): item for key, item in value.items()}
                if len(named) < len(value):
                    raise InputError("a key is given both as a number and as text", "Keep one")
                return Node({key: convert(item, (*keys, key)) for key, item in named.items()}, here)
            if value is not None and not isinstance(value, str):
                as_text(value, "a number, text, a list or a dict")
        except InputError as error:
            raise error.at(here) from None
        return Node(value, here)

    return convert(data, ())


def check_extent(depth: int, values: int, place: str) -> None:
    """Refuse a document that is nested too deeply or has too many values."""
    if depth > DEEPEST_NESTING:
        raise InputError(
            f"values are nested more than {DEEPEST_NESTING} deep, which is the limit",
            "Check the brackets and the indentation",
            place,
        )
    if values > most_values():
        raise InputError(
            f"there are more than {most_values():,} values, which is the limit",
            "Use fewer; a long list of arrivals belongs in a log",
            place,
        )
