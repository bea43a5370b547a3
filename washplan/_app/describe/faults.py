"""Finds a draft's errors, each at its field.

The scenario's reader stops at its first error. So the value at fault is given a stand-in, in a copy
that is never saved, and the copy is read again. An error that rests on a stand-in is not shown.
"""

import re
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from scenarios.reading.documents import Keys, Node, dotted, from_python
from scenarios.reading.quantities import quoted
from scheduling.errors import InputError
from washplan._app.describe.binding import Box, Input, as_written, everything
from washplan._app.describe.checking import ORIGIN, capital, checked, opened, reworded
from washplan._app.describe.controls import Spot
from washplan._app.describe.draft import Changes, Draft
from washplan._app.describe.editor import value_at, values_in
from washplan._app.describe.layout import Name
from washplan._app.wording import without_folder

_MOST_READINGS = 60
_MOST_SECONDS = 2  # of the processor's time
_ANY_AMOUNT = "60"  # serves as a time, a size or a count


class _Relation(NamedTuple):
    """A check of several values against each other.

    Attributes:
        cause: a pattern for its error.
        keys: the last key of each value that it rests on, with spaces between them.
        is_local: those values are all in the map that has the error.
    """

    cause: str
    keys: str
    is_local: bool = False

    def rests_on(self, path: Keys, error: InputError) -> bool:
        is_near = dotted(path[:-1]) == error.key.rpartition(".")[0]
        return path[-1] in self.keys.split() and (is_near or not self.is_local)


_RELATIONS = (
    _Relation("brings a set of", "capacity size count programs program types route"),
    _Relation(r"which no \w+ runs|there are no (washer|machine)s", "count programs program"),
    _Relation(
        "brings sets for the program",
        "hours breaks duration start end every at end_by_closing load count tasks",
    ),
    _Relation("nobody has the task|nobody is ever on duty", "tasks count hours"),
    _Relation("but the stock is", "stock needs"),
    _Relation("a warm-up of|the stream never ends", "warmup run_length"),
    _Relation("there is no (station|task)|comes before this station", "name route tasks"),
    _Relation("the stop ends at|a stop of", "start end every", is_local=True),
    _Relation("the longest soak", "min max", is_local=True),
    _Relation("names, but no count", "names count", is_local=True),
    _Relation("the sinks have a cost", "sinks sink_cost_per_day", is_local=True),
)


@dataclass(frozen=True)
class Fault:
    """A reason why a draft cannot be saved.

    Attributes:
        part: the part of the page that has the place to mend, or none if only the text has it.
        id: of the input or the box at fault.
        line: of the text, or 0.
    """

    text: str
    part: str = ""
    id: str = ""
    trail: tuple[str, ...] = ()
    line: int = 0


def faults_of(draft: Draft, error: InputError | None, path: Path, spot: Spot) -> list[Fault]:
    """What the fields refused, the reader's `error`, and the errors that it hides.

    They are in the order of the page. The search is limited, so there may be more.
    """
    if error is None and not draft.refused:
        return []
    if spot.data is None:
        return [_in_the_text(error, path)] if error else []
    search = _Search(draft, path, spot)
    with suppress(_SpentError):
        search.run(error)
    order = {item.id: position for position, (_, item) in enumerate(search.items)}
    return sorted(search.found.values(), key=lambda x: (order.get(x.id, len(order)), x.line))


class _SpentError(Exception):
    """The search has had all the readings or the time that it may."""


class _Search:
    """A search for one draft's errors.

    Attributes:
        found: one fault at most for each input or box, and for each key that only the text has.
    """

    def __init__(self, draft: Draft, path: Path, spot: Spot) -> None:
        self.items = everything(spot)
        self.found: dict[str, Fault] = {}
        self._inputs = [item for _, item in self.items if isinstance(item, Input)]
        self._path, self._data, self._saved = path, spot.data, spot.saved
        self._content = draft.content
        self._readings, self._deadline = 0, time.thread_time() + _MOST_SECONDS
        # Each value that is not what the user means, with the check that it failed, if any.
        self._stand_ins: dict[Keys, _Relation | None] = {}
        for part, item in self.items:
            if isinstance(item, Input) and (refusal := draft.refused.get(item.id)):
                self.found[item.id] = Fault(reworded(str(refusal), []), part, item.id, item.trail)
                self._stand_ins[self._written(item)] = None

    def run(self, error: InputError | None) -> None:
        if error is None:
            return
        try:
            self._source = opened(self._content, self._path)
        except InputError:
            self.found[""] = _in_the_text(error, self._path)
            return
        if (options := self._data.get("options")) and isinstance(options, dict):
            without: dict[Keys, None] = {("options",): None}
            if (own := self._error_with(without)) is None:
                self._try_each(options, error)
                return
            self._keep(without)
            error = own
        while error is not None:
            relation = next((x for x in _RELATIONS if re.search(x.cause, error.cause)), None)
            fault, item = self._placed(error)
            if not (relation and self._follows(error, relation)):
                self.found.setdefault(fault.id or error.key, fault)
            error = self._next_after(error, item, relation)

    def _try_each(self, options: Mapping[str, Any], error: InputError) -> None:
        """Find the alternatives that do not fit a department which is right in itself."""
        fault, _ = self._placed(error)
        self.found[""] = fault  # unless an alternative takes the blame
        for name, changes in options.items():
            if own := self._error_with({("options",): {name: changes}}):
                text = (
                    f"The alternative {quoted(name)} does not fit the department as it is: "
                    f"{own.cause.removeprefix(f'{own.key}: ')}. "
                    "Remove it, or mend it under 'Edit as text'."
                )
                if place := self._nearest(f"options.{name}"):
                    part, item = place
                    self.found.pop("", None)
                    text = reworded(text, self._inputs)
                    self.found[item.id] = Fault(text, part, item.id, item.trail)

    def _follows(self, error: InputError, relation: _Relation) -> bool:
        """Whether the error may be due to a stand-in. One that passed this very check is safe."""
        stand_ins = self._stand_ins.items()
        return any(relation.rests_on(x, error) and met is not relation for x, met in stand_ins)

    def _next_after(
        self, error: InputError, item: Box | Input | None, relation: _Relation | None
    ) -> InputError | None:
        """Keep the first stand-ins that get past the error. Gives the next error, if any shows."""
        for changes in self._tries(error, item, relation):
            following = self._error_with(changes)
            is_past = following is None or (
                (following.key, following.cause) != (error.key, error.cause)
                and not (isinstance(item, Input) and self._placed(following)[1] is item)
            )
            if is_past:
                self._keep(changes)
                self._stand_ins = dict.fromkeys(changes, relation) | self._stand_ins
                return following
        return None

    def _tries(
        self, error: InputError, item: Box | Input | None, relation: _Relation | None
    ) -> Iterator[Changes]:
        """Stand-ins that may get past an error, the saved values first."""
        if relation:
            paths = (self._written(each) for each in self._inputs if each.path)
            undone = {
                path: saved
                for path in sorted(paths, key=lambda each: dotted(each) != error.key)
                if relation.rests_on(path, error) and path not in self._stand_ins
                if (saved := value_at(self._saved, path)) != value_at(self._data, path)
            }
            yield from ({path: saved} for path, saved in undone.items())
            if len(undone) > 1:
                yield undone
        if isinstance(item, Input):
            path = self._written(item)
            values = _stand_ins_for(item, value_at(self._saved, path))
            yield from ({path: x} for x in values if x != value_at(self._data, path))
        elif keys := next((x for x, _ in values_in(self._data) if dotted(x) == error.key), ()):
            value = value_at(self._data, keys)
            if error.cause.removeprefix(f"{error.key}: ").startswith("there is no key"):
                meant = re.fullmatch(r"Did you mean '(.*)'\?", error.remedy)
                if meant and value_at(self._data, right := (*keys[:-1], meant[1])) is None:
                    yield {keys: None, right: value}
                yield {keys: None}
            elif (saved := value_at(self._saved, keys)) not in (None, value):
                yield {keys: saved}

    def _error_with(self, changes: Mapping[Keys, Any]) -> InputError | None:
        self._readings += 1
        is_late = time.thread_time() > self._deadline
        if self.found and (is_late or self._readings > _MOST_READINGS):
            raise _SpentError
        try:
            checked(replace(self._source, document=_with(self._source.document, changes)))
        except InputError as error:
            return error
        return None

    def _keep(self, changes: Mapping[Keys, Any]) -> None:
        self._source = replace(self._source, document=_with(self._source.document, changes))

    def _written(self, item: Box | Input) -> Keys:
        return as_written(self._data, item.path)

    def _placed(self, error: InputError) -> tuple[Fault, Box | Input | None]:
        """The error at its field, or at the nearest box, or else at its line of the text."""
        fault, table = _in_the_text(error, self._path), _line_and_table(error)[1]
        cause, key = error.cause.removeprefix(f"{error.key}: "), error.key
        if missing := re.match(r"the key '(\w+)' is missing|one of '(\w+)', .* is needed", cause):
            key = f"{key}.{missing[1] or missing[2]}".lstrip(".")
        elif table and not key:
            key = next((dotted(x.path) for x in self._inputs if _names_table(x, table)), "")
        if cause.startswith("there is no key") or (place := self._nearest(key)) is None:
            return fault, None
        part, item = place
        near = item.owner if isinstance(item, Input) else item
        is_own = isinstance(item, Input) or key == "arrivals"
        text = reworded(_told(error, self._path), [*self._inputs, *near.inputs()], is_own)
        return Fault(text, part, item.id, item.trail, fault.line), item

    def _nearest(self, key: str) -> tuple[str, Box | Input] | None:
        """The input or box whose path is the longest start of `key`, with its part."""
        best, found = (0, False), None
        for part, item in self.items:
            if not item.path or not key.startswith(str(item.path[0])):
                continue
            if isinstance(item, Input) and not item.widgets:
                continue
            for path in map(dotted, (item.path, self._written(item))):
                is_field = isinstance(item, Input) and (
                    path != dotted(item.owner.path) or item.path[0] == "policies"
                )
                rank = (len(item.path), is_field)
                if f"{key}.".startswith(f"{path}.") and rank > best:
                    best, found = rank, (part, item)
        return found


def _stand_ins_for(each: Input, saved: Any) -> Iterator[Any]:
    """Values that a field may accept. None leaves the value out."""
    if saved is not None:
        yield saved
    if each.path[-1] == "file" or isinstance(each.field.control, Name):
        return  # without these, much else would be wrong
    if each.field.default:
        yield None
    new = each.owner.declared.new.values() if each.owner.declared else ()
    yield from filter(None, (value_at(x, each.path[len(each.owner.path) :]) for x in new))
    yield _ANY_AMOUNT
    if not each.field.default and isinstance(each.path[-1], str):
        yield None


def _with(document: Node, changes: Mapping[Keys, Any]) -> Node:
    """A document with other values at some paths. The rest keep their lines."""

    def changed(node: Node, path: Keys, value: Any) -> Node:
        if not path:
            return from_python(value, node.place)
        key, entries = path[0], node.value
        child = changed(node.child(key) or Node({}, node.place), path[1:], value)
        if isinstance(entries, list):
            return Node([child if at == key else x for at, x in enumerate(entries)], node.place)
        entries = {**(entries if isinstance(entries, dict) else {}), key: child}
        if child.value is None:
            del entries[key]
        return Node(entries, node.place)

    for path, value in changes.items():
        document = changed(document, path, value)
    return document


def _line_and_table(error: InputError) -> tuple[int, str]:
    """An error's line of the text, or 0, and the place in a table that it names, if any."""
    if at_line := re.match(rf"{ORIGIN}, line (\d+):? ?", error.place):
        return int(at_line[1]), error.place[at_line.end() :]
    return 0, error.place.removeprefix(ORIGIN)


def _told(error: InputError, path: Path) -> str:
    cause, table = error.cause.removeprefix(f"{error.key}: "), _line_and_table(error)[1]
    return without_folder(str(InputError(cause, error.remedy, table)), path.parent)


def _in_the_text(error: InputError, path: Path) -> Fault:
    return Fault(capital(_told(error, path)), line=_line_and_table(error)[0])


def _names_table(each: Input, place: str) -> bool:
    return each.path[-1:] == ("file",) and str(each.spot.value) in place
