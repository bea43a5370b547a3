"""The declared forms, filled with one scenario's values: the boxes and inputs of a page."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from scenarios.format.policies import DEFAULT_POLICIES
from scenarios.reading.documents import Keys
from scenarios.reading.quantities import one_line
from scheduling.errors import InputError
from washplan._app.describe.controls import Spot, Widget
from washplan._app.describe.editor import entries_of, value_at
from washplan._app.describe.forms import PARTS
from washplan._app.describe.layout import Entries, Field, Group, Item, Name

_MOST_IN_A_BRIEF = 3


@dataclass
class Input:
    """A field at one place of the scenario.

    Attributes:
        id: goes by positions and not by names, so that renaming leaves it as it is.
        trail: the titles of the part and the entries that hold it, and then its label.
        widgets: none if the forms cannot show the value.
    """

    id: str
    field: Field
    spot: Spot
    owner: "Box"
    trail: tuple[str, ...]
    widgets: list[Widget]
    kind: str = "input"

    @property
    def path(self) -> Keys:
        """Where the value is written."""
        name_key = self.owner.name_key if isinstance(self.field.control, Name) else None
        return (*self.spot.path, name_key) if name_key else self.spot.path

    def name_of(self, widget: Widget) -> str:
        """The name under which a widget is posted."""
        return f"{self.id}.{widget.name}" if widget.name else self.id

    @cached_property
    def summary(self) -> str:
        with suppress(InputError):
            return self.field.control.summary(self.spot) if self.widgets else ""
        return ""

    @cached_property
    def words(self) -> str:
        if isinstance(self.field.control, Name):
            return self.owner.name
        with suppress(InputError):
            return self.field.control.words(self.spot)
        return "(see the text)"


@dataclass
class Box:
    """A group, a list of entries, one entry, or a note. `declared` is None for a note."""

    id: str
    kind: str
    title: str
    declared: Group | Entries | None
    spot: Spot
    trail: tuple[str, ...]
    items: list["Box | Input"] = field(default_factory=list)
    name: str = ""  # of an entry, with its position among so many
    position: int = 0
    siblings: int = 0

    @property
    def path(self) -> Keys:
        return self.spot.path

    @property
    def name_key(self) -> str | None:
        return self.declared.name_key if isinstance(self.declared, Entries) else None

    @property
    def is_absent(self) -> bool:
        """Whether it is a section that the file lacks."""
        return self.kind == "group" and bool(self.declared and self.declared.new) and not self.items

    @property
    def can_go(self) -> bool:
        """Whether it can be removed."""
        if isinstance(self.declared, Entries):
            is_open = bool(self.declared.new) or self.path[0] == "options"
            return self.kind == "entry" and is_open and self.siblings > self.declared.least
        return bool(self.declared and self.declared.new and self.items)

    @property
    def can_be_written_out(self) -> bool:
        """Whether it is a file of trays by procedure, whose rows the forms could hold instead."""
        is_lookup = self.path[:1] + self.path[2:-1] == ("cases", "lookup")
        return self.kind == "entry" and is_lookup and self.spot.get("file") is not None

    @property
    def brief(self) -> str:
        """Its first values, to show while it is folded."""
        own = [each for each in self.items if isinstance(each, Input)]
        inputs = [x for x in own if x.field.key] or [x for x in self.inputs() if x.field.key]
        filled = (each for each in inputs if each.spot.value is not None and each.words)
        first = [x for x, _ in zip(filled, range(_MOST_IN_A_BRIEF), strict=False)]
        return " · ".join(f"{each.field.label}: {each.words}" for each in first)

    def walk(self) -> Iterator["Box | Input"]:
        yield self
        for item in self.items:
            yield from item.walk() if isinstance(item, Box) else [item]

    def inputs(self) -> Iterator[Input]:
        return (each for each in self.walk() if isinstance(each, Input))

    def find(self, wanted: str) -> "Box | None":
        return next((x for x in self.walk() if isinstance(x, Box) and x.id == wanted), None)


def bound(part: str, spot: Spot) -> Box:
    """One part of the page for the data of `spot`."""
    if spot.data.get("policies") is None:
        spot = replace(spot, data={**spot.data, "policies": list(DEFAULT_POLICIES)})
    declared = PARTS[part]
    box = Box(f"part-{part}", "part", declared.title, declared, spot, (declared.title,))
    box.items = list(_items(declared.items, box, ""))
    return box


def everything(spot: Spot) -> list[tuple[str, Box | Input]]:
    """The boxes and inputs of all parts, in the page's order, each with its part."""
    return [(part, item) for part in PARTS for item in bound(part, spot).walk()]


def all_inputs(spot: Spot) -> list[Input]:
    """The inputs of all parts."""
    return [item for _, item in everything(spot) if isinstance(item, Input)]


def as_written(data: Any, path: Keys) -> Keys:
    """A path without the positions in lists of one that are written as their entry alone."""
    return tuple(
        key
        for depth, key in enumerate(path)
        if isinstance(key, str) or isinstance(value_at(data, path[:depth]), list)
    )


def _items(items: Sequence[Item], owner: Box, prefix: str) -> Iterator[Box | Input]:
    """`owner` is the entry or section that holds the items, and `prefix` starts their ids."""
    spot = owner.spot
    for item in items:
        if callable(item):
            if not isinstance(made := item(spot), str):
                yield from _items(made, owner, prefix)
            else:
                yield Box(f"{prefix}note", "note", made, None, spot, owner.trail)
        elif item.when and not item.when(spot):
            continue
        elif isinstance(item, Field):
            yield _input(item, owner, prefix)
        elif isinstance(item, Group):
            yield _group(item, owner, prefix)
        elif (box := _list(item, owner, prefix)).items or item.new:
            yield box


def _input(declared: Field, owner: Box, prefix: str) -> Input:
    key, control = declared.key, declared.control
    keys = key if isinstance(key, tuple) else tuple(filter(None, key.split(".")))
    spot, own = owner.spot.into(*keys), "-".join(keys) or type(control).__name__.lower()
    if isinstance(key, tuple):
        own = f"at-{hashlib.sha256(own.encode()).hexdigest()[:8]}"
    widgets = []
    with suppress(InputError):
        is_name = isinstance(control, Name)
        widgets = [Widget("text", [one_line(owner.name)])] if is_name else control.widgets(spot)
    return Input(prefix + own, declared, spot, owner, (*owner.trail, declared.label), widgets)


def _group(declared: Group, owner: Box, prefix: str) -> Box:
    slug = declared.key or "about-" + re.sub(r"\W+", "-", declared.title.lower())
    spot = owner.spot.into(declared.key) if declared.key else owner.spot
    box = Box(prefix + slug, "group", declared.title, declared, spot, owner.trail)
    if not declared.key:
        box.items = list(_items(declared.items, owner, prefix))
    elif isinstance(spot.value, dict):
        box.items = list(_items(declared.items, box, f"{box.id}-"))
    return box


def _list(declared: Entries, owner: Box, prefix: str) -> Box:
    spot = owner.spot.into(declared.key)
    box = Box(f"{prefix}{declared.key}-list", "list", declared.title, declared, spot, owner.trail)
    value = spot.value
    keys: Sequence[str | int] = range(len(entries_of(value)))
    if declared.name_key is None:
        keys = list(value) if isinstance(value, dict) else []
    for position, key in enumerate(keys):
        own = spot.into(key)
        name = own.get(declared.name_key) if declared.name_key else key
        name = name if isinstance(name, str) else ""
        title = _title(declared, name, position)
        entry_id, trail = f"{prefix}{declared.key}-{position}", (*owner.trail, title)
        entry = Box(entry_id, "entry", title, declared, own, trail, [], name, position, len(keys))
        if isinstance(own.value, dict) or not own.value or declared.key == "policies":
            entry.items = list(_items(declared.items, entry, f"{entry_id}-"))
        if entry.items or declared.new:
            box.items.append(entry)
    return box


def _title(declared: Entries, name: str, position: int) -> str:
    if declared.key == "policies":
        return f"Rule {position + 1}" + ": today's practice" * (not position)
    noun = declared.noun.capitalize()
    if not name:
        return f"{noun} {position + 1}"
    return f"{noun} {name}" if declared.key in ("washers", "machines", "programs") else name
