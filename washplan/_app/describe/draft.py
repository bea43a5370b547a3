"""What a form does to a scenario's content: typed values, and entries added, moved or removed."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import count
from typing import Any, TypeAlias

from werkzeug.datastructures import MultiDict

from scenarios.format.arrivals import default_stream_name
from scenarios.format.calibration import assumed_in
from scenarios.format.policies import DEFAULT_POLICIES
from scenarios.reading.documents import Keys
from scenarios.reading.fields import read_needs
from scenarios.reading.quantities import folded, quoted
from scheduling.errors import InputError, listed
from washplan._app.describe.binding import Box, Input, bound
from washplan._app.describe.controls import Spot, Typed
from washplan._app.describe.editor import (
    EARLIER,
    comments_in,
    data_of,
    edited,
    entries_of,
    text_of,
    value_at,
    values_in,
    with_text,
)
from washplan._app.describe.forms import NEW_TRAY
from washplan._app.describe.layout import Entries, Name, stations_of

Changes: TypeAlias = dict[Keys, Any]

_ASSUMED = re.compile(r"# ?ASSUMED(?:: *(.*))?")
_EDITED = " (since edited)"


class Draft:
    """A scenario's content with edits that are not yet saved.

    Attributes:
        refused: by an input's id, why what was typed there was not taken.
        typed: by an input's id, what was typed there, if it was refused.
    """

    def __init__(self, content: bytes, spot: Spot, loads: Callable[[bytes], bool]) -> None:
        """`spot` has what the fields need besides the data, and `loads` checks some content."""
        self.content = content
        self.refused: dict[str, InputError] = {}
        self.typed: dict[str, Typed] = {}
        self._spot = spot
        self._loads = loads

    @property
    def data(self) -> Any:
        """Its values, or None if it does not parse."""
        return parsed(self.content)

    def form(self, part: str) -> Box:
        return bound(part, replace(self._spot, data=self.data))

    def fill_in(self, part: str, posted: MultiDict[str, str]) -> None:
        """Take each field of a part whose posted text is not what the page showed."""
        before = self.content
        changed = [(x, typed) for x in self.form(part).inputs() if (typed := _typed(x, posted))]
        # Names come last, the innermost first, since the paths of other fields may hold them.
        changed.sort(key=lambda pair: _turn(pair[0]))
        gone: list[Keys] = []
        for each, typed in changed:
            try:
                if isinstance(each.field.control, Name):
                    self._rename(each.owner, next(iter(typed[""]), ""))
                elif each.path[:-1] not in gone:
                    gone += self._set(each, typed)
            except InputError as error:
                self.refused[each.id], self.typed[each.id] = error, typed
        self.content = _with_marks(before, self.content)

    def add(self, box: Box, choice: int) -> int:
        """Add the section, or an entry to the list. Gives the entry's position."""
        assert box.declared is not None
        new = list(box.declared.new.values())[choice]
        if not isinstance(declared := box.declared, Entries):
            self._change({box.path: new})
            return 0
        changes: Changes = {}
        position = len(box.items)
        if box.path == ("staff", "shifts") and not position:
            staff = self.data["staff"]
            team = {key: staff[key] for key in ("count", "hours") if staff.get(key) is not None}
            changes = {(*box.path, 0): {"name": "team", **team}}
            changes |= {("staff", key): None for key in team}
            position = 1
        if box.path == ("cases",):
            trays = self.data.get("trays")
            tray = next(iter(trays)) if trays and isinstance(trays, dict) else "basic"
            changes = {} if trays else {("trays", tray): NEW_TRAY}
            new = {**new, "needs": {tray: "1"}}
        if declared.key in ("lookup", "table"):
            needs = {"needs": dict.fromkeys(list(self.data.get("trays") or ())[:1], "1")}
            if declared.key == "table":
                new = needs
            elif "file" in new:
                new = {"file": next(iter(self._spot.tables), "")}
            else:
                new = new | {"table": {"procedure": needs}}
        key: str | int = position
        if declared.name_key is None:
            key = self._free_name(declared.noun)
        elif declared.key not in ("stops", "policies", "lookup"):
            name = self._free_name(new.get("name") or declared.noun.split()[0])
            new = {declared.name_key: name} | new | {declared.name_key: name}
            if declared.name_key == "id" and box.items:
                last = box.spot.get(position - 1, "capacity")
                new["capacity"] = last or new["capacity"]
        self._change(changes | {(*box.path, key): new})
        return position

    def remove(self, box: Box) -> str:
        """Remove a section or an entry. Gives a sentence on what else that changed."""
        if options := sorted({name for name, _, _ in _option_paths(self.data, box.path)}):
            raise InputError(
                f"{box.title or 'the staff'} cannot be removed, because it is changed by the "
                f"alternative {listed(list(map(quoted, options)))}",
                "Remove that first, under Rules and run",
            )
        changes = dict(_references(self.data, box.path, box.name, None))
        if changes and box.path[0:1] + box.path[2:] != ("stations",):
            raise InputError(
                f"{quoted(box.name)} cannot be removed, because {self._users(changes)} uses it",
                "Choose another there first",
            )
        note = " It was taken out of the routes and the tasks too." * bool(changes)
        with self._unless_tables_object(box, "removed"):
            self._change(changes)
            if isinstance(position := box.path[-1], int):
                later = range(position + 1, box.siblings)
                self._change(self._renumbered(box.path[:-1], {at: at - 1 for at in later}))
            self._change({box.path[:-1] if box.siblings == 1 else box.path: None})
        return f"Removed {box.title or 'the staff'}.{note}"

    def write_out(self, lookup: Box, by: str, rows: Mapping[str, Any]) -> None:
        """Put the rows of a lookup table in the place of its file."""
        changes: Changes = {(*lookup.path, "by"): by, (*lookup.path, "table"): rows}
        given = (key for key in ("file", "sheet", "columns") if lookup.spot.get(key) is not None)
        self._change(changes | {(*lookup.path, key): None for key in given})
        # Added afresh, it gets a line for each row, and not one long line within its braces.
        path, text = lookup.path[:-1], text_of(self.content)
        afresh = edited(edited(self.content, {path: None}), {path: value_at(self.data, path)})
        if text_of(afresh).count("#") == text.count("#"):
            self.content = afresh

    def move_up(self, box: Box) -> None:
        """Swap an entry with the one before it."""
        at = box.position
        self._change(
            self._renumbered(box.path[:-1], {at: at - 1, at - 1: at}) | {box.path: EARLIER}
        )

    def _set(self, each: Input, typed: Typed) -> list[Keys]:
        """Write a field's value. Gives the section that went with it, if one did."""
        control, path = each.field.control, each.path
        typed = {
            x.name: [
                text if text in (*x.values, *x.choices) else control.respelt(x.name, text)
                for text in typed[x.name]
            ]
            for x in each.widgets
        }
        value = control.read(
            typed, replace(each.spot, data=self.data) if control.is_late else each.spot
        )
        if value is None and each.field.is_essential:
            self._change({path[:-1]: None})
            return [path[:-1]]
        if value is None and each.spot.value is not None:
            if path[-1] in ("delay", "times") and len(path) == 3:  # it says what the entry is
                raise InputError("this is needed", "Fill it in")
            while len(path) > len(each.owner.path) + 1 and len(value_at(self.data, path[:-1])) == 1:
                path = path[:-1]
        self._change({path: value})
        return []

    def _rename(self, entry: Box, name: str) -> None:
        *within, key = entry.path
        if not name and (entry.name_key is None or within == ["stations"]):
            raise InputError("a name is needed", "Give one")
        section = value_at(self.data, tuple(within))
        others = (
            [
                value_at(x, (entry.name_key,))
                for at, x in enumerate(entries_of(section))
                if at != key
            ]
            if entry.name_key
            else [each for each in section if each != key]
        )
        if folded(name) in [folded(each) for each in others if isinstance(each, str)]:
            raise InputError(f"another is already called {quoted(name)}", "Choose another name")
        with self._unless_tables_object(entry, "renamed"):
            self._change(dict(_references(self.data, entry.path, entry.name, name)))
            self._give_name(entry, name)

    @contextmanager
    def _unless_tables_object(self, entry: Box, verb: str) -> Iterator[None]:
        """Undo the block's changes if one fails, or if a table needs the entry as it was."""
        before = self.content
        try:
            yield
            tables = list(dict.fromkeys(tables_named(self.data)))
            is_in_tables = entry.path[0] in ("trays", "programs") and tables
            if is_in_tables and not self._loads(self.content) and self._loads(before):
                raise InputError(
                    f"{quoted(entry.name)} cannot be {verb}, because the sets or cases that come "
                    f"from {listed(tables)} use it",
                    "Change that first. A table of trays by procedure can be edited under Demand",
                )
        except InputError:
            self.content = before
            raise

    def _give_name(self, entry: Box, name: str) -> None:
        step = name or str(entry.position)
        moved = _option_paths(self.data, entry.path, by_name_only=True)
        self._change(_with_option_paths(self.data, {(x, y): make(step) for x, y, make in moved}))
        if entry.name_key:
            self._change({(*entry.path, entry.name_key): name or None})
        else:
            section = value_at(self.data, entry.path[:-1])
            self._change({entry.path[:-1]: _renamed(section, entry.name, name)})

    def _renumbered(self, path: Keys, positions: Mapping[int, int]) -> Changes:
        """The changes by which alternatives that go by position keep to their entries."""
        moved = {
            (option, written): make(str(new))
            for old, new in positions.items()
            for option, written, make in _option_paths(
                self.data, (*path, old), by_position_only=True
            )
        }
        return _with_option_paths(self.data, moved)

    def _change(self, changes: Changes) -> None:
        if any(path[0] == "policies" for path in changes) and self.data.get("policies") is None:
            self.content = edited(self.content, {("policies",): list(DEFAULT_POLICIES)})
        self.content = edited(self.content, changes)

    def _free_name(self, wanted: str) -> str:
        taken = {
            folded(each)
            for path, value in values_in(self.data)
            for each in (path[-1], value if path[-1] in ("name", "id") else "")
            if isinstance(each, str)
        }
        # Letters, since the machines of a group get numbers after its name.
        letters = (chr(ord("B") + turn % 25) * (turn // 25 + 1) for turn in count())
        name = wanted
        while folded(name) in taken:
            name = f"{wanted} {next(letters)}"
        return name

    def _users(self, changes: Changes) -> str:
        section, key, *_ = next(iter(changes))
        name = value_at(self.data, (section, key, "id" if section == "washers" else "name"))
        noun = {"trays": "tray type", "options": "alternative", "washers": "washer group"}
        own = (
            quoted(name)
            if isinstance(name, str)
            else key + 1
            if isinstance(key, int)
            else quoted(key)
        )
        return (
            f"the {noun.get(str(section), 'station' if section == 'stations' else 'stream')} {own}"
        )


def parsed(content: bytes) -> Any:
    """A file's values, or None if it does not parse."""
    with suppress(InputError):
        return data_of(text_of(content))
    return None


def tables_named(data: Any) -> Iterator[str]:
    """The files that a scenario's streams read."""
    return (x for path, x in values_in(data) if path[-1] == "file" and isinstance(x, str))


def assumed_values(content: bytes) -> dict[Keys, str]:
    """The values that a fit marked as assumed and that nobody has edited, each with any reason."""
    text = text_of(content)
    comments = comments_in(text) if "ASSUMED" in text else {}
    marks = {path: _ASSUMED.fullmatch(each.text.strip()) for path, each in comments.items()}
    return {path: x[1] or "" for path, x in marks.items() if x and not x[0].endswith(_EDITED)}


def assumed_in_words(content: bytes) -> dict[Keys, str]:
    """The values that only a fit's opening comment calls assumed, while they are as it says."""
    data, said = parsed(content), " ".join(assumed_in(text_of(content)))
    paths: list[Keys] = []
    if size := re.search(r"Every set has size (\S+)\.(?: |$)", said):
        sizes = (path for path, value in values_in(data) if value == size[1] and path[-1] == "size")
        paths += [path for path in sizes if path[0] == "trays" and len(path) == 3]
    limits: dict[str, Keys] = {"the sinks": ("staff", "sinks")}
    for position, station in enumerate(entries_of(data.get("stations"))):
        limits[f"'{value_at(station, ('name',))}'"] = ("stations", position, "places")
    for place, path in limits.items():
        if f"At {place} there is room for everybody" in said and value_at(data, path) is None:
            paths.append(path)
    return dict.fromkeys(paths, "")


def _with_marks(before: bytes, after: bytes) -> bytes:
    """The content in which each assumed value that has changed says so."""
    old, new = parsed(before), parsed(after)
    was_assumed = assumed_values(before) if before != after else {}
    for path in was_assumed.keys() & assumed_values(after) if was_assumed else ():
        if value_at(old, path) != value_at(new, path):
            text = text_of(after)
            end = comments_in(text)[path].end
            after = with_text(after, text[:end].rstrip(" \t") + _EDITED + text[end:])
    return after


def combined(base: bytes, mine: bytes, theirs: bytes) -> bytes | None:
    """`theirs` with the values that `mine` changed in `base`, or None if the two disagree."""
    old, own, other = map(parsed, (base, mine, theirs))
    if old is None or own is None or other is None:
        return None
    changes, others = dict(_differences(old, own)), dict(_differences(old, other))
    for path, value in list(changes.items()):
        if path in others and others[path] == value:
            del changes[path]
        elif any(path[: len(each)] == each[: len(path)] for each in others):
            return None
    with suppress(InputError):
        return _with_marks(theirs, edited(theirs, changes))
    return None


def _differences(old: Any, new: Any, path: Keys = ()) -> Iterator[tuple[Keys, Any]]:
    """The changes from one value to another. A list whose entries have moved changes as a whole."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in {**old, **new}:
            yield from _differences(old.get(key), new.get(key), (*path, key))
    elif old != new:
        if isinstance(old, list) and isinstance(new, list) and _are_in_place(old, new):
            for position, (before, after) in enumerate(zip(old, new, strict=True)):
                yield from _differences(before, after, (*path, position))
        else:
            yield path, new


def _are_in_place(old: list[Any], new: list[Any]) -> bool:
    return len(old) == len(new) and all(
        isinstance(a, dict)
        and isinstance(b, dict)
        and (a == b or b not in old)
        and all(a.get(key) == b.get(key) for key in ("name", "id"))
        for a, b in zip(old, new, strict=True)
    )


def _typed(each: Input, posted: MultiDict[str, str]) -> Typed | None:
    """What was posted for an input, unless that is what it showed."""
    shown = {widget.name: widget.values for widget in each.widgets}
    typed = {
        widget.name: [
            text if text in widget.choices else text.strip()
            for text in posted.getlist(each.name_of(widget)) or widget.values
        ]
        for widget in each.widgets
    }
    return None if all(_filled(typed[x]) == _filled(shown[x]) for x in shown) else typed


def _filled(texts: list[str]) -> list[tuple[int, str]]:
    return [(position, text.strip()) for position, text in enumerate(texts) if text.strip()]


def _turn(each: Input) -> tuple[int, int]:
    control = each.field.control
    return control.is_late + isinstance(control, Name), -len(each.owner.path) * control.is_late


def _references(data: Any, entry: Keys, old: str, new: str | None) -> Iterator[tuple[Keys, Any]]:
    """The changes that follow when a station, a tray or a program is renamed, or removed."""
    for path, value in values_in(data):
        steps = [str(each) for each in path]
        if path[0] == "options":  # whose keys are paths themselves
            steps = ".".join(steps[2:]).split(".")
        if value is None or not _refers_to(entry, steps, data):
            continue
        name = old
        if steps[-1] == "needs":  # where a tray may be in any letter case, and within a text
            with suppress(InputError):
                needs = value if isinstance(value, dict) else read_needs(value)
                value = {key: str(count) for key, count in needs.items()}
                name = next((key for key in value if folded(key) == folded(old)), old)
        if (changed := _renamed(value, name, new)) != value:
            is_a_list = steps[-1] in ("route", "tasks")
            yield path, (changed or []) if is_a_list else changed or None


def _refers_to(entry: Keys, steps: list[str], data: Any) -> bool:
    """Whether the value at the end of `steps` holds names of this entry's kind."""
    match entry, steps:
        case ("stations", _), [*_, "route" | "tasks" | "on_failure"]:
            return True
        case ("stations", _), ["trays" | "arrivals", *_, "at"]:
            return True
        case ("trays", _), ["cases" | "arrivals", *_, "needs" | "types"]:
            return True
        case ("programs", _), ["washers", *_, "programs"]:
            return True
        case ("programs", _), ["trays" | "arrivals", *between, "program"]:
            return "at" not in between[-2:-1]
        case ("stations", at, "programs", _), [*_, "at", station, "program"]:
            return bool(station == value_at(data, ("stations", at, "name")))
        case ("stations", at, "programs", _), ["stations", *between, "programs"]:
            own = (str(at), "*", value_at(data, ("stations", at, "name")))
            is_lone = between[:1] == ["machines"] and len(stations_of(data)) == 1
            return is_lone or ("machines" in between and between[0] in own)
    return False


def _renamed(value: Any, old: str, new: str | None) -> Any:
    """A name, a list of names or a map by name, with `new` for `old`, or without it."""
    if isinstance(value, dict):
        if list(value) == ["choice"] and old != "choice":
            return {"choice": _renamed(value["choice"], old, new)}
        return {(new if k == old else k): v for k, v in value.items() if new or k != old}
    if isinstance(value, list):
        return [new if each == old else each for each in value if new or each != old]
    return new if value == old else value


def _option_paths(
    data: Any, path: Keys, *, by_name_only: bool = False, by_position_only: bool = False
) -> Iterator[tuple[str, str, Callable[[str], str]]]:
    """Each alternative's dotted path that leads to or into the entry at `path`.

    With the alternative's name and the dotted path comes what writes it with another last step.
    """
    spellings = [_spellings(data, path[: depth + 1]) for depth in range(len(path))]
    if isinstance(path[-1], int) and (by_name_only or by_position_only):
        by_position = {str(path[-1]), default_stream_name(path[-1], str(path[0]))}
        spellings[-1] = [x for x in spellings[-1] if (x in by_position) == by_position_only]
    *above, last = ("|".join(map(re.escape, each)) or "(?!)" for each in spellings)
    starts = ["".join(rf"(?:{each}|\*)\." for each in above)]
    match path:
        case "stations", _ if not by_position_only:
            starts.append(r".*\.at\.")
        case "trays", _:
            starts.append(r".*\.(?:needs|types)\.(?:choice\.)?")
        case "programs", _:
            starts.append(r"washers\..*\.programs\.")
    pattern = re.compile(rf"((?:{'|'.join(starts)}))(?:{last})(\..*|)")
    options = data.get("options") if path[0] != "options" else None
    for name, changes in options.items() if isinstance(options, dict) else ():
        for written in changes if isinstance(changes, dict) else ():
            if found := pattern.fullmatch(re.sub(r"\[(\d+|\*)\]", r".\1", written)):
                yield name, written, _between(found[1], found[2])


def _between(start: str, end: str) -> Callable[[str], str]:
    return lambda step: start + step + end


def _spellings(data: Any, path: Keys) -> list[str]:
    """What a dotted path may have for the last of these keys."""
    if not isinstance(key := path[-1], int):
        return [key]
    entry = value_at(data, path)
    names = [value_at(entry, (each,)) for each in ("label", "name", "id")] + [entry]
    own = [each for each in names if isinstance(each, str)]
    is_unnamed_stream = not own and path[:-1] in (("arrivals",), ("cases",))
    return [str(key), *own, *[default_stream_name(key, str(path[0]))] * is_unnamed_stream]


def _with_option_paths(data: Any, moved: Mapping[tuple[str, str], str]) -> Changes:
    return {
        ("options", name): {moved.get((name, k), k): v for k, v in data["options"][name].items()}
        for name in dict.fromkeys(name for name, _ in moved)
    }
