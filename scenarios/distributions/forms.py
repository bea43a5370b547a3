"""The shapes that a distribution's parameters take, given the JSON Schema of one value."""

from collections.abc import Callable
from typing import TypeAlias

from scenarios.json_forms import PROPORTION, Json, any_of, keyed, list_of, map_of

Form: TypeAlias = Callable[[Json], Json]


def single(value: Json) -> Json:
    return value


def listed(length: int) -> Form:
    return lambda value: {**list_of(value), "minItems": length, "maxItems": length}


def named(*names: str) -> Form:
    return lambda value: {**keyed(dict.fromkeys(names, value)), "required": list(names)}


def single_or_named(name: str) -> Form:
    return lambda value: any_of(value, named(name)(value))


def weighted(value: Json) -> Json:
    return any_of(map_of(PROPORTION), list_of(value))
