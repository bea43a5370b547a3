"""Overrides, and the section `options`: changes to a scenario's document by dotted path."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from scenarios.format.arrivals import StreamSection, default_stream_name
from scenarios.format.cases import CaseSection
from scenarios.format.machines import MachineSection, ProgramSection
from scenarios.format.policies import DEFAULT_POLICIES, GivenPolicy
from scenarios.format.scenario import PricesSection, ScenarioFile
from scenarios.format.staff import ShiftSection, StaffSection
from scenarios.format.stations import StationSection, TraySection
from scenarios.reading.documents import Keys, Node, dotted, from_python
from scenarios.reading.fields import Section, read_needs
from scenarios.reading.limits import DEEPEST_NESTING
from scenarios.reading.quantities import folded, quoted
from scenarios.reading.yaml_text import read_value
from scheduling.errors import InputError, argument_place, placed, suggest

_LISTS = ("washers", "arrivals", "policies", "stations", "cases")
_INDEX = re.compile(r"\[(\d+|\*)\]")  # washers[0] is washers.0
_SECTION_BY_PATH: dict[str, type[Section]] = {
    "washers.*": MachineSection,
    "programs.*": ProgramSection,
    "arrivals.*": StreamSection,
    "staff": StaffSection,
    "prices": PricesSection,
}
_LOOP_SECTION_BY_PATH: dict[str, type[Section]] = {
    "stations.*": StationSection,
    "trays.*": TraySection,
    "cases.*": CaseSection,
}
# The lists that take a new entry by name: the key that holds the name, and an entry's other keys.
_NAMED_BY = {
    "washers": ("id", MachineSection.model_fields),
    "arrivals": ("name", StreamSection.model_fields),
    "shifts": ("name", ShiftSection.model_fields),
    "stations": ("name", StationSection.model_fields),
    "machines": ("id", MachineSection.model_fields),
    "cases": ("name", CaseSection.model_fields),
}
_EXAMPLES: dict[Keys, str] = {
    ("washers",): "washers.big={capacity: 12}",
    ("programs",): "programs.quick={duration: 30}",
    ("arrivals",): "arrivals.clinic={rate: 2}",
    ("staff", "shifts"): "staff.shifts.late={count: 2, hours: 14:00-22:00}",
    ("stations",): "stations.hold={delay: 30}",
    ("trays",): "trays.knee={stock: 8, size: 2}",
    ("cases",): "cases.knees={rate: 1, needs: {knee: 2}, duration: 90}",
}


def with_overrides(
    document: Node, overrides: Mapping[str, object], chosen_policies: Collection[str] = ()
) -> Node:
    """Apply each override to the document in turn. Lists of one are written out as lists.

    A path may lead into one of `chosen_policies` even if the document does not list it.
    """
    document = _with_given(_with_lists(document), chosen_policies)
    for path, written in overrides.items():
        place = (
            written.place
            if isinstance(written, Node)
            else argument_place("overrides", path, key=str(path))
        )
        steps = [step.strip() for step in _INDEX.sub(r".\1", str(path)).split(".")]
        if not all(steps) or len(steps) > DEEPEST_NESTING:
            raise InputError("this is not a path", "Write one such as washers.0.count", place)
        value = read_value(written, place)
        _check_not_misplaced(steps, document, place)
        _check_count(steps, value.value, place)
        change = _Override(document, value, chosen_policies)
        document = _with_given(_with_lists(change.applied(document, (), steps)), chosen_policies)
    return document


def _with_given(document: Node, chosen_policies: Collection[str]) -> Node:
    """The document with each chosen policy that brings its own keys among its `policies`."""
    given = [each for each in chosen_policies if isinstance(each, GivenPolicy)]
    if not (given and isinstance(document.value, dict)):
        return document
    node = document.child("policies") or Node(None, document.place)
    usual = [Node(name, node.place) for name in DEFAULT_POLICIES]
    listed = node.value if isinstance(node.value, list) else usual
    for policy in given:
        listed = policy.among(listed)
    return replace(document, value={**document.value, "policies": Node(listed, node.place)})


def _check_not_misplaced(steps: list[str], document: Node, place: str) -> None:
    """A key that belongs further down gets its whole path. The schema names other faults."""
    if steps[0] in ScenarioFile.model_fields:
        return
    sections = _SECTION_BY_PATH | {
        path: x for path, x in _LOOP_SECTION_BY_PATH.items() if document.child(path[:-2])
    }
    parents = [parent for parent, section in sections.items() if steps[0] in section.model_fields]
    if parents:
        paths = " or ".join(quoted(".".join([parent, *steps])) for parent in parents)
        raise InputError(
            f"there is no key {quoted(steps[0])} at the top", f"Did you mean {paths}?", place
        )


def _check_count(steps: list[str], value: object, place: str) -> None:
    if steps[-1] == "count" and str(value).startswith("+"):
        raise InputError("a count is replaced, and not added to", "Give the new total", place)
    if _lists_machines(steps) and str(value).isdigit():
        path = ".".join(steps)
        raise InputError(f"'{path}' is a list of groups", f"Did you mean '{path}.0.count'?", place)


def _lists_machines(keys: Sequence[str | int]) -> bool:
    return tuple(keys) == ("washers",) or (
        len(keys) == 3 and tuple(keys[::2]) == ("stations", "machines")
    )


def _with_lists(document: Node) -> Node:
    if not isinstance(document.value, dict):
        return document
    entries = dict(document.value)
    for key in _LISTS:
        node = entries.get(key)
        if node and node.value and not isinstance(node.value, list):
            entries[key] = Node([node], node.place)
    return replace(document, value=entries)


class _Override:
    """Puts one value at a path. Nodes are copied, never changed, as an alias may share them."""

    def __init__(self, document: Node, value: Node, chosen_policies: Collection[str]) -> None:
        self._document = document
        self._chosen_policies = chosen_policies
        self._value = value
        self._place = value.place

    def applied(self, node: Node | None, keys: Keys, steps: list[str]) -> Node:
        """What replaces `node`, which is under `keys`, when `steps` lead on to the value."""
        if not steps:
            return self._value
        node = self._spelled_out(node, keys)
        if isinstance(node.value, list):
            items = list(node.value)
            if added := self._new_entry(items, keys, steps):
                return replace(node, value=[*items, added])
            if keys == ("policies",):
                items += self._unlisted_policy(items, steps)
            positions, rest = self._positions(items, keys, steps)
            for position in positions:
                items[position] = self.applied(items[position], (*keys, position), rest)
            if not rest and self._value.value is None:
                items = [item for item in items if item is not self._value]
            return replace(node, value=items)
        if isinstance(node.value, dict):
            entries = dict(node.value)
            names, rest = self._names(entries, keys, steps)
            for name in names:
                entries[name] = self.applied(entries.get(name), (*keys, name), rest)
                if not rest and self._value.value is None and node.child(name):
                    del entries[name]
            return replace(node, value=entries)
        raise InputError(
            f"'{dotted(keys)}' is a single value, with no {quoted(steps[0])} in it",
            f"Set '{dotted(keys)}' as a whole",
            self._place,
        )

    def _spelled_out(self, node: Node | None, keys: Keys) -> Node:
        """The long form of a default or a short form, so that a path can lead into it."""
        value = node.value if node and node.value != "" else None
        place = node.place if node else self._place
        match keys, value:
            case ("policies",), None:
                return from_python(DEFAULT_POLICIES, place)
            case (*_, "objective"), None | str():
                # A name is a sum of one term. A policy's default is the scenario's objective.
                usual = node if value else self._document.child("objective")
                if usual and isinstance(usual.value, dict):
                    return usual
                return from_python({str((usual and usual.value) or "flow_time"): 1}, place)
            case ("policies", _) | ("stations", _, "policy"), str():
                return Node({"name": node}, place)
            case ("washers", _, "programs") | ("stations", _, "machines", _, "programs"), _ if (
                not isinstance(value, dict)
            ):
                return self._programs_run(keys, value, place)
            case (*_, "needs"), str() | list() if node:
                with placed(place):
                    return from_python(read_needs(node.plain()), place)
            case (
                (
                    ("washers", _, "stops")
                    | ("stations", _, "machines")
                    | ("stations", _, "machines", _, "stops")
                    | ("staff", "shifts")
                    | ("arrivals" | "cases", _, "lookup")
                ),
                None | dict(),
            ):
                return Node([] if value is None else [node], place)
        return Node({} if value is None else value, place)

    def _programs_run(self, keys: Keys, written: object, place: str) -> Node:
        """A machine's programs as a map. By default they are all those of its station."""
        if isinstance(written, list):
            return Node({str(item.value): Node({}, item.place) for item in written}, place)
        if written is not None:
            return Node({str(written): Node({}, place)}, place)
        programs: Node | None = self._document
        for key in (*keys[:-3], "programs"):
            programs = programs.child(key) if programs else None
        names = programs.value if programs and isinstance(programs.value, dict) else {}
        return Node({name: Node({}, place) for name in names}, place)

    def _new_entry(self, items: list[Node], keys: Keys, steps: list[str]) -> Node | None:
        """The entry that the path's last step adds, by the next position or by a new name."""
        step, value = steps[0], self._value.value
        if len(steps) > 1 or value is None:
            return None
        if step == str(len(items)):
            # Without an id, new washers would be numbered from W1, as those of a group W are.
            ids = {str(own.value) for item in items if (own := item.child("id"))}
            spare = next(
                (letter for letter in "XYZABCDEFGH" if letter not in ids), f"G{len(items)}"
            )
            return self._named("id", spare) if keys == ("washers",) and "W" in ids else self._value
        name_key, fields = _NAMED_BY.get(str(keys[-1]) if keys else "", ("", {}))
        names = [name for at, item in enumerate(items) for name in _names_of(item, keys, at)]
        # A name that is nearly an entry's, or one washer's of a group, is a slip and not a new one.
        is_taken = folded(step) in map(folded, names) or _group_of(step, items)
        if not name_key or is_taken or step in fields or not any(map(str.isalpha, step)):
            return None
        return self._named(name_key, step) if isinstance(value, dict) else None

    def _unlisted_policy(self, items: list[Node], steps: list[str]) -> list[Node]:
        listed = {name for item in items for name in _names_of(item, ("policies",), 0)}
        names = [name for name, rest in _splits(steps) if rest and name in self._chosen_policies]
        return [Node(name, self._place) for name in names[:1] if name not in listed]

    def _named(self, key: str, name: str) -> Node:
        if not isinstance(self._value.value, dict):
            return self._value
        return Node({key: Node(name, self._place), **self._value.value}, self._place)

    def _names(
        self, entries: dict[str, Node], keys: Keys, steps: list[str]
    ) -> tuple[list[str], list[str]]:
        """The keys that the first steps name, and the steps that are left."""
        if steps[0] == "*" and entries:
            return list(entries), steps[1:]
        for name, rest in _splits(steps):
            if name in entries:
                return [name], rest
        if keys[-1:] == ("choice",) or keys[:-1] == ("options",):  # their keys may hold dots
            return [".".join(steps)], []
        # The schema catches a misspelt key, but would take a misspelt program for a new one.
        if (keys[-1:] == ("programs",) or keys == ("trays",)) and len(steps) > 1:
            raise self._not_found(keys, steps[0], list(entries))
        return steps[:1], steps[1:]

    def _positions(
        self, items: list[Node], keys: Keys, steps: list[str]
    ) -> tuple[list[int], list[str]]:
        """The list entries that the first steps name, and the steps that are left."""
        positions = [str(position) for position in range(len(items))]
        if steps[0] == "*" and items:
            return list(range(len(items))), steps[1:]
        if steps[0] in positions:
            return [int(steps[0])], steps[1:]
        names = [_names_of(item, keys, position) for position, item in enumerate(items)]
        for name, rest in _splits(steps):
            by_label = [position for position, own in enumerate(names) if name in own[:1]]
            if found := by_label or [position for position, own in enumerate(names) if name in own]:
                return found, rest
        if _lists_machines(keys) and (group := _group_of(steps[0], items)):
            path, noun = dotted(keys), str(keys[-1])[:-1]
            raise InputError(
                f"{quoted(steps[0])} is one {noun} of the group {quoted(group)}",
                f"Change the group, as in {path}.{group}.count=3, and add any {noun} that "
                f"differs, as in {path}.big={{capacity: 12}}",
                self._place,
            )
        known = dict.fromkeys(name for own in names for name in own)
        raise self._not_found(keys, steps[0], [*known, *positions[:10]])

    def _not_found(self, keys: Keys, step: str, known: list[str]) -> InputError:
        remedy = suggest(step, known) if known else f"Set '{dotted(keys)}' as a whole"
        if known and step.isdigit():
            remedy = f"Positions count from 0. {remedy}"
        _, fields = _NAMED_BY.get(str(keys[-1]), ("", {}))
        if step in fields and known:
            remedy += f" The entry comes before the key, as in {dotted(keys)}.0.{step}"
        elif example := _EXAMPLES.get(keys):
            remedy = f"{remedy if known else ''} To add one, give all its keys at once: {example}"
        return InputError(
            f"'{dotted(keys)}' has no entry {quoted(step)}", remedy.strip(), self._place
        )


def _group_of(washer: str, groups: list[Node]) -> str | None:
    """The id of the group that numbers one of its washers so."""
    for group in groups:
        name, count = (
            str(node.value) if node else "" for node in map(group.child, ("id", "count"))
        )
        size = int(count) if re.fullmatch("[0-9]{1,4}", count) else 1
        if size > 1 and washer in (f"{name}{number + 1}" for number in range(size)):
            return name or None
    return None


def _splits(steps: list[str]) -> list[tuple[str, list[str]]]:
    """Each name that the path could start with, longest first, as a name may hold dots."""
    return [(".".join(steps[:end]), steps[end:]) for end in range(len(steps), 0, -1)]


def _names_of(item: Node, keys: Keys, position: int) -> list[str]:
    """What a list entry answers to, with the name that results show first."""
    if keys == ("policies",) and isinstance(item.value, str):
        return [item.value]
    children = (item.child(key) for key in ("label", "name", "id"))
    names = [str(child.value) for child in children if child and child.value is not None]
    is_stream = keys in (("arrivals",), ("cases",))
    return names or ([default_stream_name(position, str(keys[0]))] if is_stream else [])
