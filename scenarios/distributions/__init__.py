"""The distributions that a scenario may name, and the types of key that may be random.

A new distribution is a class in `discrete.py` or `continuous.py`, and an entry of `BY_NAME`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated, TypeAlias

from pydantic import PlainValidator, WithJsonSchema

from scenarios.distributions.continuous import (
    Exponential,
    Gamma,
    Lognormal,
    Normal,
    Triangular,
    Uniform,
    Weibull,
)
from scenarios.distributions.discrete import Choice, Constant, Integers
from scenarios.distributions.parameters import (
    Form,
    Parameters,
    listed,
    mean_alone,
    mean_and_sd,
    observations,
    read_shares,
    shape_and_scale,
    single,
    weighted,
)
from scenarios.model import Distribution, NextClockTime
from scenarios.model.calendars import DAY
from scenarios.reading.documents import describe, under
from scenarios.reading.fields import above_zero, check_known, read_name, read_number, read_time
from scenarios.reading.json_schema import NAME, NULL, NUMBER, TIME, Json, any_of, keyed
from scenarios.reading.quantities import parse_clock_time, tidy
from scheduling.errors import InputError


@dataclass(frozen=True)
class DistributionKind:
    """An entry of `BY_NAME`: how a distribution is described, read and shown to editors."""

    summary: str
    read: Callable[[Parameters], Distribution]
    form: Form  # of its parameters, for editors


BY_NAME: Mapping[str, DistributionKind] = {
    "constant": DistributionKind("Always this value.", Constant.read, single),
    "uniform": DistributionKind(
        "Any value of [low, high], equally likely.", Uniform.read, listed(2)
    ),
    "integers": DistributionKind(
        "A whole number of [low, high], both included.", Integers.read, listed(2)
    ),
    "exponential": DistributionKind("Exponential, with this mean.", Exponential.read, mean_alone),
    "triangular": DistributionKind(
        "Of [low, mode, high], the mode is likeliest.", Triangular.read, listed(3)
    ),
    "normal": DistributionKind(
        "Normal. A value that may not be negative is drawn again.",
        Normal.read,
        mean_and_sd,
    ),
    "lognormal": DistributionKind(
        "Lognormal, by the mean and sd of the value itself.",
        Lognormal.read,
        mean_and_sd,
    ),
    "gamma": DistributionKind("Gamma, by its mean and sd.", Gamma.read, mean_and_sd),
    "weibull": DistributionKind(
        "Weibull, by its shape and scale, or by its mean and sd.", Weibull.read, shape_and_scale
    ),
    "empirical": DistributionKind(
        "One of these observations, each equally likely.", Choice.read_observations, observations
    ),
    "choice": DistributionKind(
        "{value: weight, ...}, or a list of equally likely values.", Choice.read, weighted
    ),
}


def read_distribution(
    written: object, read: Callable[[object], Fraction], *, signed: bool = False
) -> Distribution:
    """Read a constant, or `{name: parameters, scale: factor}`.

    `read` parses one number or time. No value is negative unless `signed`.
    """
    if isinstance(written, list):
        raise InputError(
            f"{describe(written)} is given",
            "Give one value, or name a distribution, such as {uniform: [low, high]}",
        )
    if not isinstance(written, Mapping):
        return Constant.read(Parameters(written, read, signed=signed))
    written = {key: value for key, value in written.items() if value is not None}
    names = [key for key in written if key != "scale"]
    for name in names:
        check_known(name, [*BY_NAME, "scale"], "distribution", name)
    if len(names) != 1:
        raise InputError(
            f"{' and '.join(names)} are given together" if names else "no distribution is named",
            f"Give one of: {', '.join(BY_NAME)}",
        )
    with under("scale"):
        scale = above_zero(read, written.get("scale", 1))
    with under(names[0]):
        return BY_NAME[names[0]].read(Parameters(written[names[0]], read, scale, signed))


def _positive(written: object, read: Callable[[object], Fraction]) -> Distribution:
    distribution = read_distribution(written, read)
    if distribution.lowest == 0 and distribution.denominator is not None:
        cause = "it is 0" if distribution.highest == 0 else "it can be 0"
        raise InputError(cause, "Give only values above 0")
    return distribution


def _whole(written: object) -> Distribution:
    distribution = read_distribution(written, read_number)
    if distribution.denominator != 1:
        random = isinstance(written, Mapping)
        raise InputError(
            "it draws fractions" if random else f"{describe(written)} is not a whole number",
            "Give a whole number, {integers: [low, high]} or a choice of whole numbers",
        )
    return distribution


def _due(written: object) -> Distribution | NextClockTime:
    if isinstance(written, str) and (text := tidy(written)).startswith("next"):
        return NextClockTime(parse_clock_time(text.removeprefix("next").strip()) % DAY)
    return read_distribution(written, read_time)


def _program_shares(written: object) -> dict[str, float]:
    if not isinstance(written, Mapping | list):
        return {read_name(written): 1.0}
    if isinstance(written, Mapping) and list(written) == ["choice"]:
        with under("choice"):
            shares = read_shares(written["choice"], read_name)
    else:
        shares = read_shares(written, read_name)
    return {name: float(shares[name]) for name in sorted(shares)}


def _random_form(value: Json) -> Json:
    keys = {
        name: {**any_of(kind.form(value), NULL), "description": kind.summary}
        for name, kind in BY_NAME.items()
    }
    keys["scale"] = {**any_of(value, NULL), "description": "Multiplies every value."}
    # One form and not two, or an editor would call a misspelt name the wrong type of value.
    return {**value, **keyed(keys), "type": [*value["type"], "object"]}


_RANDOM_TIME, _RANDOM_NUMBER = _random_form(TIME), _random_form(NUMBER)
_PROGRAM_CHOICE = {**weighted(NAME), "description": BY_NAME["choice"].summary}
_PROGRAM_SHARES = any_of(NAME, weighted(NAME), keyed({"choice": _PROGRAM_CHOICE}))

RandomTime: TypeAlias = Annotated[
    Distribution,
    PlainValidator(lambda v: read_distribution(v, read_time)),
    WithJsonSchema(_RANDOM_TIME),
]
RandomShift: TypeAlias = Annotated[
    Distribution,
    PlainValidator(lambda v: read_distribution(v, read_time, signed=True)),
    WithJsonSchema(_RANDOM_TIME),
]
RandomAmount: TypeAlias = Annotated[
    Distribution,
    PlainValidator(lambda v: read_distribution(v, read_number)),
    WithJsonSchema(_RANDOM_NUMBER),
]
RandomDuration: TypeAlias = Annotated[
    Distribution, PlainValidator(lambda v: _positive(v, read_time)), WithJsonSchema(_RANDOM_TIME)
]
RandomSize: TypeAlias = Annotated[
    Distribution,
    PlainValidator(lambda v: _positive(v, read_number)),
    WithJsonSchema(_RANDOM_NUMBER),
]
RandomCount: TypeAlias = Annotated[
    Distribution, PlainValidator(_whole), WithJsonSchema(_RANDOM_NUMBER)
]
Due: TypeAlias = Annotated[
    Distribution | NextClockTime,
    PlainValidator(_due),
    WithJsonSchema({**_RANDOM_TIME, "examples": ["next 07:00"]}),
]
ProgramShares: TypeAlias = Annotated[
    dict[str, float], PlainValidator(_program_shares), WithJsonSchema(_PROGRAM_SHARES)
]
