"""What forms are declared with: fields, groups and lists, and their conditions and choices."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from washplan._app.describe.controls import Choices, Control, Spot
from washplan._app.describe.editor import entries_of, value_at

Item: TypeAlias = "Field | Group | Entries | Callable[[Spot], Sequence[Item] | str]"
Condition: TypeAlias = Callable[[Spot], object]


@dataclass(frozen=True)
class Field:
    """One value of a form.

    Attributes:
        key: its dotted path within the entry, or its keys if one is a name of the user's.
        default: what it means to leave it empty.
        when: whether the entry has this field.
        is_essential: emptying it removes the section that holds it.
    """

    key: str | tuple[str, ...]
    label: str
    control: Control = field(default_factory=Control)
    default: str = ""
    hint: str = ""
    when: Condition | None = None
    is_essential: bool = False


@dataclass(frozen=True)
class Group:
    """Fields under a heading. With `new`, it is a section under `key` that a file may lack."""

    title: str
    items: Sequence[Item]
    hint: str = ""
    key: str = ""
    is_folded: bool = False
    when: Condition | None = None
    new: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Entries:
    """A list, or a map by name, whose entries have the same fields.

    Attributes:
        new: what can be added, by the text of its button. Without any, none can be removed.
        name_key: the key of an entry's name, or None for a map, whose keys are the names.
        least: how many entries must remain.
        is_ordered: the entries can be moved.
    """

    key: str
    title: str
    noun: str
    items: Sequence[Item]
    hint: str = ""
    new: Mapping[str, Any] = field(default_factory=dict)
    name_key: str | None = "name"
    least: int = 0
    is_ordered: bool = False
    when: Condition | None = None


class Name(Control):
    """An entry's name, which other parts of the file may refer to. Its place is the entry's."""

    is_late = True


def has(*keys: str) -> Condition:
    """Whether the entry gives any of these dotted keys."""
    return lambda spot: any(spot.get(*key.split(".")) is not None for key in keys)


def lacks(*keys: str) -> Condition:
    """Whether the entry gives none of these dotted keys."""
    return lambda spot: not has(*keys)(spot)


def stations_of(data: Any) -> dict[str, Any]:
    """The stations that have a name, by it."""
    stations = entries_of(value_at(data, ("stations",)))
    return {x["name"]: x for x in stations if isinstance(value_at(x, ("name",)), str)}


def tasks(spot: Spot) -> Choices:
    """The work that people can be given."""
    later = {name: name for name, each in stations_of(spot.data).items() if not each.get("delay")}
    return {"preclean": "Cleaning at the sinks", "washers": "Loading the washers", **later}


def names_in(value: Any) -> Choices:
    """The keys of a map."""
    return {name: name for name in value} if isinstance(value, dict) else {}


def station_names(spot: Spot) -> Choices:
    """The stations that a route can have."""
    return names_in(stations_of(spot.data))


def tray_names(spot: Spot) -> Choices:
    """The types of tray."""
    return names_in(spot.data.get("trays"))


def wash_programs(spot: Spot) -> Choices:
    """The washers' programs."""
    return names_in(spot.data.get("programs"))


def own_programs(spot: Spot) -> Choices:
    """The programs of the station that a machine belongs to."""
    return names_in(value_at(spot.data, (*spot.path[:-3], "programs")))


def table_headings(spot: Spot) -> Choices:
    """The headings of the table of the stream that holds this place."""
    file, sheet = (value_at(spot.data, (*spot.path[:2], key)) for key in ("file", "sheet"))
    found = spot.headings(file, sheet and str(sheet)) if isinstance(file, str) else ()
    return {each: each for each in found}


def earlier_steps(spot: Spot) -> Choices:
    """Where a station's failed load can return to."""
    own = value_at(spot.data, (*spot.path[:-1], "name"))
    others = {name: name for name in station_names(spot) if name != own}
    return {"sink": "The sinks", "washers": "The washers", **others}


def fixed(choices: Choices) -> Callable[[Spot], Choices]:
    """Choices that are the same everywhere."""
    return lambda _: choices
