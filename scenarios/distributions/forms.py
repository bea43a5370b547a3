"""The shapes that a distribution's parameters take, given the JSON Schema of one value."""

from collections.abc import Callable
from typing import TypeAlias

from scenarios.json_forms import PROPORTION, Json, any_of, keyed, list_of, map_of

Form: TypeAlias = Callable[[Json], Json]


def single(value: Json) -> Json:
    return value


def listed(length: int) -> Form:
    return lambda value: {**list_of(value), "minItems": length, "maxItems": length}


def named(**descriptions: str) -> Form:
    def form(value: Json) -> Json:
        keys = {name: {**value, "description": text} for name, text in descriptions.items()}
        return {**keyed(keys), "required": list(keys)}

    return form


mean_and_sd = named(mean="The mean.", sd="The standard deviation.")


def mean_alone(value: Json) -> Json:
    return any_of(value, named(mean="The mean.")(value))


def weighted(value: Json) -> Json:
    return any_of(map_of(PROPORTION), list_of(value))
