"""`Section`, the base class of every map of keys, and the types of value that keys take."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from fractions import Fraction
from typing import Annotated, TypeAlias, get_args

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainValidator,
    WithJsonSchema,
    model_validator,
)

from scenarios.model import LoopObjective, StationObjective
from scenarios.model.calendars import DAY, Rounds
from scenarios.reading.documents import as_list, as_text, describe, nested, under
from scenarios.reading.json_schema import (
    NAME,
    NULL,
    NUMBER,
    PROPORTION,
    TIME,
    Json,
    any_of,
    keyed,
    list_of,
    map_of,
)
from scenarios.reading.quantities import (
    ANY_NUMBER,
    folded,
    parse_exact_minutes,
    parse_number,
    parse_share,
    quoted,
)
from scheduling.errors import InputError, suggest
from scheduling.model.instance import checked_objective
from scheduling.objectives import OBJECTIVES, Objective, weights_of

_SCENARIO_TERMS = (*OBJECTIVES, "cost")
_LOOP_OBJECTIVES = get_args(LoopObjective)
_WEIGHED_IN_TIME = ("batches", "late_jobs")  # beside flow time, each is worth so many minutes
_TIMES_SIGN = "[x*\u00d7]"
_COUNTED = (  # "hip x2", "hip: 2", "hip (2)" and "2 x hip"; "hip 2" is a name
    re.compile(rf"(?P<name>.+?)(?: {_TIMES_SIGN}| ?[*\u00d7:=]) ?(?P<count>[0-9]{{1,9}})", re.I),
    re.compile(rf"(?P<name>.+?) ?\({_TIMES_SIGN}?(?P<count>[0-9]{{1,9}})\)", re.I),
    re.compile(r"(?P<count>[0-9]{1,9})(?: ?x | ?[*\u00d7] ?)(?P<name>.+)", re.I),
)
_SHORTEST_ROUND = 1 / 60
_EARLIEST_LONE_ROUND = 6 * 60  # `collect: 14:00` is a time of day, and `collect: 1:30` an interval


class Section(BaseModel):
    """Base class of a map with known keys. A key whose value is null counts as left out."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        defer_build=True,
        arbitrary_types_allowed=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, written: object) -> object:
        fields = cls.model_fields
        if not isinstance(written, Mapping):
            raise InputError(
                f"{describe(written)} is given where keys and values are needed",
                f"Write 'key: value', with keys among: {', '.join(fields)}",
            )
        for key in written:
            check_known(key, fields, "key", key)
        return {key: value for key, value in written.items() if value is not None}


def check_known(name: str, known: Collection[str], kind: str, *keys: str | int) -> None:
    """Refuse a name, found under `keys`, that is not among the known ones."""
    if name not in known:
        remedy = suggest(name[:100], known) if known else "Remove it, as none is taken here"
        raise nested(InputError(f"there is no {kind} {quoted(name)}", remedy), *keys)


def check_one_of(section: Section, *keys: str) -> None:
    """Refuse a section that gives none of these keys, or more than one."""
    given = [key for key in keys if getattr(section, key) is not None]
    choices = ", ".join(f"'{key}'" for key in keys)
    if not given:
        raise InputError(f"one of {choices} is needed", "Add it")
    if len(given) > 1:
        cause = f"'{given[0]}' and '{given[1]}' are given together"
        raise nested(InputError(cause, f"Keep one of {choices}; null removes a key"), given[1])


def read_name(written: object) -> str:
    """Read a name: any text that is not blank."""
    name = as_text(written, "a name").strip()
    if not name or any("\ud800" <= letter <= "\udfff" for letter in name):
        raise InputError(f"{quoted(name)} is not a name", "Give one with a letter or a digit")
    return name


def read_number(written: object) -> Fraction:
    """Read a number exactly."""
    return parse_number(as_text(written, "a number"))


def read_time(written: object) -> Fraction:
    """Read a time exactly, as minutes."""
    return parse_exact_minutes(as_text(written, "a time, such as 90 or 1.5 h"))


def read_proportion(written: object) -> Fraction:
    """Read a number that may be written as a percentage."""
    return parse_share(as_text(written, "a number, such as 0.8 or 80%"))


def at_least_zero(read: Callable[[object], Fraction], written: object) -> Fraction:
    """Read a value with `read`, and refuse a negative one."""
    if (number := read(written)) < 0:
        raise InputError(f"{describe(written)} is negative", "Give 0 or more")
    return number


def above_zero(read: Callable[[object], Fraction], written: object) -> Fraction:
    """Read a value with `read`, and refuse one of 0 or less."""
    if (number := read(written)) <= 0:
        raise InputError(f"{describe(written)} is too small", "Give more than 0")
    return number


def read_whole(written: object) -> Fraction:
    """Read a whole number."""
    try:
        number = read_number(written)
    except InputError as error:
        if error.remedy != ANY_NUMBER:
            raise
        raise InputError(error.cause, "Write a whole one, such as 3") from None
    if number.denominator != 1:
        raise InputError(f"{describe(written)} is not a whole number", "Round it")
    return number


def _read_share(written: object) -> float:
    if not 0 <= (share := read_proportion(written)) <= 1:
        raise InputError(
            f"{describe(written)} is not between 0 and 1", "Give a share, such as 0.8 or 80%"
        )
    return float(share)


def read_objective(written: object, terms: Collection[str] = OBJECTIVES) -> Objective:
    """Read an objective: the name of one of the terms, or a map of them to their weights."""
    if not isinstance(written, Mapping):
        name = read_name(as_text(written, "a name, or a sum such as {flow_time: 1, batches: 30}"))
        if name != "cost":  # which gets its own message where it is not known
            check_known(name, terms, "objective")
        return checked_objective(name, terms)
    weights = {}
    for term, weight in written.items():
        if term != "cost":
            check_known(str(term), terms, "objective", term)
        if weight is not None:
            with under(term):
                read = read_time if term in _WEIGHED_IN_TIME else read_number
                weights[term] = at_least_zero(read, weight)
    return checked_objective(weights, terms)


def _read_scenario_objective(written: object) -> object:
    if isinstance(written, str):
        if (name := read_name(written)) in _LOOP_OBJECTIVES:
            return name
        check_known(name, (*_SCENARIO_TERMS, *_LOOP_OBJECTIVES), "objective")
    elif isinstance(written, Mapping) and (whole := [x for x in _LOOP_OBJECTIVES if x in written]):
        cause = f"{whole[0]} stands alone, and cannot be part of a weighted sum"
        remedy = "Give it as the whole objective, or weigh flow_time or tardiness instead"
        raise nested(InputError(cause, remedy), whole[0])
    objective = read_objective(written, _SCENARIO_TERMS)
    (term, weight), *others = weights_of(objective).items()
    # Unlike the name makespan, a sum that holds it is shared among the sets.
    return objective if others or weight != 1 or term == "makespan" else term


def _objective_schema(terms: Collection[str], *others: str) -> Json:
    weights = {x: any_of(NUMBER, NULL) | {"description": f"The weight of {x}."} for x in terms}
    return any_of({"enum": [*terms, *others]}, keyed(weights))


def read_needs(written: object) -> dict[str, int]:
    """Read how many trays of each type: from a map, a list, or text such as `hip x2; basic`."""
    needs = Counter[str]()
    if isinstance(written, Mapping):
        for name, count in written.items():
            with under(name):
                needs[read_name(name)] += int(at_least_zero(read_whole, count))
        return dict(needs)
    if not isinstance(written, list | tuple):
        text = as_text(written, "trays, such as {hip: 2, basic: 1}")
        # Commas part the trays only where nothing else does, since a name may hold one.
        parts = re.split("[;|\n]" if re.search("[;|\n]", text) else r",| \+ ", text)
        written = [part for part in parts if part.strip() and folded(part) != "none"]
    for part in written:
        if isinstance(part, Mapping):
            needs.update(read_needs(part))
            continue
        name = " ".join(read_name(part).split())
        match = next(filter(None, (each.fullmatch(name) for each in _COUNTED)), None)
        needs[match["name"] if match else name] += int(match["count"]) if match else 1
    return dict(needs)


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


Name: TypeAlias = Annotated[str, PlainValidator(read_name), WithJsonSchema(NAME)]
Minutes: TypeAlias = Annotated[
    float, PlainValidator(lambda v: float(at_least_zero(read_time, v))), WithJsonSchema(TIME)
]
PositiveMinutes: TypeAlias = Annotated[
    float, PlainValidator(lambda v: float(above_zero(read_time, v))), WithJsonSchema(TIME)
]
Amount: TypeAlias = Annotated[
    float, PlainValidator(lambda v: float(at_least_zero(read_number, v))), WithJsonSchema(NUMBER)
]
Size: TypeAlias = Annotated[
    Fraction, PlainValidator(lambda v: above_zero(read_number, v)), WithJsonSchema(NUMBER)
]
Share: TypeAlias = Annotated[float, PlainValidator(_read_share), WithJsonSchema(PROPORTION)]
Count: TypeAlias = Annotated[
    int, PlainValidator(lambda v: int(at_least_zero(read_whole, v))), WithJsonSchema(NUMBER)
]
PositiveCount: TypeAlias = Annotated[
    int, PlainValidator(lambda v: int(above_zero(read_whole, v))), WithJsonSchema(NUMBER)
]
InstanceObjective: TypeAlias = Annotated[
    Objective,
    PlainValidator(lambda v: read_objective(v)),
    WithJsonSchema(_objective_schema(OBJECTIVES)),
]
ScenarioObjective: TypeAlias = Annotated[
    StationObjective | LoopObjective,
    PlainValidator(_read_scenario_objective),
    WithJsonSchema(_objective_schema(_SCENARIO_TERMS, *_LOOP_OBJECTIVES)),
]
Needs: TypeAlias = Annotated[
    dict[str, int],
    PlainValidator(read_needs),
    WithJsonSchema(any_of(map_of(NUMBER), list_of(any_of(NAME, map_of(NUMBER))), NAME)),
]
Names: TypeAlias = Annotated[list[Name], BeforeValidator(as_list)]
Times: TypeAlias = Annotated[list[Minutes], BeforeValidator(as_list)]
CollectionRounds: TypeAlias = Annotated[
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
