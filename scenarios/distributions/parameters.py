"""A distribution's parameters: how they are read, and their JSON Schema for editors."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias, TypeVar

from scenarios.reading.documents import describe, under
from scenarios.reading.fields import at_least_zero, check_known, read_proportion
from scenarios.reading.json_schema import NUMBER, PROPORTION, Json, any_of, keyed, list_of, map_of
from scheduling.errors import InputError

T = TypeVar("T")


@dataclass(frozen=True)
class Parameters:
    """What is written after a distribution's name, with methods that read it.

    Values come out multiplied by `scale`, and none is negative unless `signed`.
    """

    written: object
    read: Callable[[object], Fraction]  # a number or a time
    scale: Fraction = Fraction(1)
    signed: bool = False

    def value(self, written: object) -> Fraction:
        """Read one value."""
        return (
            self.read(written) if self.signed else at_least_zero(self.read, written)
        ) * self.scale

    def ascending(self, *names: str) -> list[Fraction]:
        """Read a list such as `[low, high]`, whose values must not fall."""
        form = f"[{', '.join(names)}]"
        if not isinstance(self.written, list) or len(self.written) != len(names):
            raise InputError(f"{describe(self.written)} is given", f"Give {form}")
        values = []
        for position, written in enumerate(self.written):
            with under(position):
                values.append(self.value(written))
        if values != sorted(values):
            shown = ", ".join(map(describe, self.written))
            raise InputError(f"{shown} are not in rising order", f"Give {form}")
        return values

    def named(self, *names: str) -> list[Fraction]:
        """Read a map with exactly these keys, and return their values in this order."""
        form = f"{{{', '.join(f'{name}: ...' for name in names)}}}"
        if not isinstance(self.written, Mapping):
            raise InputError(f"{describe(self.written)} is given", f"Give {form}")
        for key in self.written:
            check_known(key, names, "key", key)
        values = []
        for name in names:
            if name not in self.written:
                raise InputError(f"the key '{name}' is missing", f"Give {form}")
            with under(name):
                values.append(self.value(self.written[name]))
        return values


def read_shares(written: object, read: Callable[[object], T]) -> dict[T, Fraction]:
    """The share of each value of `{value: weight}`, or of a list of equally likely values."""
    if not isinstance(written, Mapping | list):
        raise InputError(f"{describe(written)} is given", "Give {value: weight, ...}")
    weights: dict[T, Fraction] = {}
    if isinstance(written, list):
        counts: Counter[T] = Counter()
        for position, each in enumerate(written):
            with under(position):
                counts[read(each)] += 1
        weights = {value: Fraction(times) for value, times in counts.items()}
    else:
        for key, weight in written.items():
            with under(key):
                value = read(key)
                weights[value] = weights.get(value, 0) + at_least_zero(read_proportion, weight)
    if not (total := sum(weights.values())):
        raise InputError("there is nothing to choose", "Give a value with a weight above 0")
    return {value: weight / total for value, weight in weights.items() if weight}


Form: TypeAlias = Callable[[Json], Json]


def single(value: Json) -> Json:
    """The form of one value."""
    return value


def listed(length: int) -> Form:
    """The form of a list of so many values."""
    return lambda value: {**list_of(value), "minItems": length, "maxItems": length}


def named(**descriptions: str) -> Form:
    """The form of a map with these keys, each with its description."""

    def form(value: Json) -> Json:
        keys = {name: {**value, "description": text} for name, text in descriptions.items()}
        return {**keyed(keys), "required": list(keys)}

    return form


mean_and_sd = named(mean="The mean.", sd="The standard deviation.")


def mean_alone(value: Json) -> Json:
    """The form of a mean, with or without its key."""
    return any_of(value, named(mean="The mean.")(value))


def shape_and_scale(value: Json) -> Json:
    """The form of a shape with a scale, or of a mean with an sd."""
    form = named(shape="", scale="The value that 63% lie below.")(value)
    form["properties"]["shape"] = {**NUMBER, "description": "Above 1, values lie closer together."}
    return any_of(form, mean_and_sd(value))


def observations(value: Json) -> Json:
    """The form of a list of values."""
    return {**list_of(value), "minItems": 1}


def weighted(value: Json) -> Json:
    """The form of `{value: weight, ...}`, or of a list of values."""
    return any_of(map_of(PROPORTION), list_of(value))
