"""The kinds of value that only the keys on the department's work take."""

from typing import Annotated, TypeAlias

from pydantic import PlainValidator, WithJsonSchema

from scenarios.calendars import DAY
from scenarios.documents import as_text, describe, under
from scenarios.fields import above_zero, at_least_zero, read_proportion, read_time
from scenarios.json_forms import PROPORTION, TIME, any_of, list_of
from scenarios.rounds import Rounds
from scheduling.errors import InputError

_SHORTEST_ROUND = 1 / 60
_EARLIEST_LONE_ROUND = 6 * 60  # `collect: 14:00` is a time of day, and `collect: 1:30` an interval


def _read_time_of_day(written: object) -> float:
    if (minute := at_least_zero(read_time, written)) > DAY:
        raise InputError(f"{describe(written)} is not a time of day", "Give one such as 07:00")
    return float(minute % DAY)


def _read_rounds(written: object) -> Rounds:
    if not isinstance(written, list | tuple):
        if (interval := float(above_zero(read_time, written))) < _SHORTEST_ROUND:
            raise InputError("rounds are less than a second apart", "Give a longer time")
        if ":" in str(written) and _EARLIEST_LONE_ROUND <= interval < DAY:
            return Rounds((interval,), DAY)
        return Rounds((0.0,), interval)
    if not written:
        raise InputError("there are no rounds", "List their times, such as [10:00, 14:00]")
    times = set()
    for position, entry in enumerate(written):
        with under(position):
            times.add(_read_time_of_day(entry))
    return Rounds(tuple(sorted(times)), DAY)


def _read_switch(written: object) -> bool:
    if isinstance(written, bool):
        return written
    word = as_text(written, "true or false").strip().lower()
    if word not in ("true", "false", "yes", "no"):
        raise InputError(f"{describe(written)} is given", "Give true or false")
    return word in ("true", "yes")


Collection: TypeAlias = Annotated[
    Rounds, PlainValidator(_read_rounds), WithJsonSchema(any_of(TIME, list_of(TIME)))
]
Factor: TypeAlias = Annotated[
    float,
    PlainValidator(lambda v: float(at_least_zero(read_proportion, v))),
    WithJsonSchema(PROPORTION),
]
Switch: TypeAlias = Annotated[
    bool, PlainValidator(_read_switch), WithJsonSchema({"enum": [True, False, "yes", "no"]})
]
TimeOfDay: TypeAlias = Annotated[float, PlainValidator(_read_time_of_day), WithJsonSchema(TIME)]
