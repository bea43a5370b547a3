"""Checks a draft as a run would, and tells what is wrong or has changed in the forms' words."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, cast

from scenarios.loading import open_text
from scenarios.model import Scenario
from scenarios.reading.documents import Keys, dotted
from scenarios.reading.quantities import quoted
from scenarios.reading.text import decoded
from scheduling.errors import InputError
from washplan._app.describe.binding import Box, Input, bound
from washplan._app.describe.controls import Spot
from washplan._app.describe.draft import parsed
from washplan._app.describe.editor import value_at
from washplan._app.describe.forms import PARTS
from washplan._app.wording import without_folder

_ORIGIN = "the text"
_SECTIONS = {
    "programs": "the wash programs",
    "washers": "the washers",
    "stations": "the stations",
    "staff": "the staff",
    "arrivals": "the streams of sets",
    "cases": "the operations",
    "demand": "the growth",
    "policies": "today's loading rule",
}
# What the library says to the author of a file, and what to tell the user of a form instead.
_REWORDED = {
    r"the key 'arrivals' is missing.*": "There is no work. Add a stream, or operations.",
    r"(the key '\w+' is missing|one of '.*' is needed|nothing is given).*": "This is needed.",
    r"nobody has the task '(.*)'\. .*": r"Nobody has the task '\1'. Tick it under Staff.",
    r"the stream never ends.*": "This stream never ends. Give a period, under Rules and run.",
    r"the sinks have a cost, but no number.*": "Give the number of sinks too, under Staff.",
    r"(.*) Add 'count: (\d+)'\.": r"\1 Put \2 under 'How many'.",
    r"(.*) Raise trays\..*\.stock, or (.*)": r"\1 Raise the stock under Trays, or \2",
    r"(.*) or remove the key to run all\.": r"\1 at least.",
    r"(.*not in rising order\.).*": r"\1 Give the least first.",
    r"(.*) Add it under 'trays'.*": r"\1 Add it under Trays.",
    r"(there are .*, but no) 'trays'.*": r"\1 trays. Add a tray type, under Trays.",
    r"(.*) Add 'staff'\.": r"\1 Add staff, under Staff.",
    r"(.*?): There is no column 'arrival'.*": r"\1: washplan cannot tell which column has the "
    "times. Choose it under 'Columns of the table'.",
    r"there are no cases to delay.*": "There are no operations to delay. Choose another aim.",
    r"'(\w+)' and 'types' are given together.*": r"Empty '\1', since each tray type has its own.",
}


@dataclass(frozen=True)
class Fault:
    """Why a draft cannot be saved.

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


def loaded(content: bytes, path: Path, overrides: Mapping[str, object] | None = None) -> Scenario:
    """What the content describes as the file at `path`, with the checks of `load_scenario`."""
    from analysis.experiments.preparation import Source, prepare  # slow to import

    opened = open_text(decoded(content, ["cp1252"])[0], path, _ORIGIN)
    return prepare([cast(Source, opened)], overrides or {}, [])[0]


def loads(content: bytes, path: Path, overrides: Mapping[str, object] | None = None) -> bool:
    """Whether the content could be run."""
    try:
        loaded(content, path, overrides)
    except InputError:
        return False
    return True


def fault_of(error: InputError, content: bytes, path: Path, spot: Spot) -> Fault:
    """The error at its field, or at the nearest box, or else at its line of the text."""
    at_line = re.match(rf"{_ORIGIN}, line (\d+):? ?", error.place)
    line = int(at_line[1]) if at_line else 0
    table = error.place[at_line.end() :] if at_line else error.place.removeprefix(_ORIGIN)
    cause, key = error.cause.removeprefix(f"{error.key}: "), error.key
    told = without_folder(str(InputError(cause, error.remedy, table)), path.parent)
    if spot.data is None:
        return Fault(_capital(told), line=line)
    if (option := _option_at_fault(content, path, spot.data)) is not None:
        key = f"options.{option}"
        told = f"The alternative {quoted(option)} does not fit the department as it is: {cause}. "
        told += "Remove it, or mend it under 'Edit as text'."
    elif missing := re.match(r"the key '(\w+)' is missing|one of '(\w+)', .* is needed", cause):
        key = f"{key}.{missing[1] or missing[2]}".lstrip(".")
    elif table and not key:
        key = next((dotted(x.path) for x in _inputs(spot) if _names_table(x, table)), "")
    place = None if cause.startswith("there is no key") else _nearest(key, spot)
    if place is None:
        return Fault(_capital(told), line=line)
    part, item = place
    is_own = isinstance(item, Input) or option is not None or key == "arrivals"
    near = item.owner if isinstance(item, Input) else item
    text = reworded(told, [*_inputs(spot), *near.inputs()], is_own)
    return Fault(text, part, item.id, item.trail, line)


def _names_table(each: Input, place: str) -> bool:
    return each.path[-1] == "file" and str(each.spot.value) in place


def _option_at_fault(content: bytes, path: Path, data: Any) -> str | None:
    options = data.get("options")
    if not options or not isinstance(options, dict) or not loads(content, path, {"options": None}):
        return None
    alone = (
        name for name in options if not loads(content, path, {"options": {name: options[name]}})
    )
    return next(alone, None)


def _inputs(spot: Spot) -> list[Input]:
    return [each for part in PARTS for each in bound(part, spot).inputs()]


def _nearest(key: str, spot: Spot) -> tuple[str, Box | Input] | None:
    """The input or box whose path is the longest start of `key`, with its part."""
    best, found = (0, False), None
    for part in PARTS:
        for item in bound(part, spot).walk():
            if isinstance(item, Input) and not item.widgets:
                continue
            for path in map(dotted, (item.path, as_written(spot.data, item.path))):
                is_field = isinstance(item, Input) and (
                    path != dotted(item.owner.path) or item.path[0] == "policies"
                )
                rank = (len(item.path), is_field)
                if path and f"{key}.".startswith(f"{path}.") and rank > best:
                    best, found = rank, (part, item)
    return found


def as_written(data: Any, path: Keys) -> Keys:
    """A path without the positions in lists of one that are written as their entry alone."""
    return tuple(
        key
        for depth, key in enumerate(path)
        if isinstance(key, str) or isinstance(value_at(data, path[:depth]), list)
    )


def reworded(text: str, inputs: Iterable[Input], is_at_its_field: bool = True) -> str:
    """A message with the forms' labels for keys. A later input's label wins over an earlier's."""
    for pattern, instead in _REWORDED.items():
        is_apt = is_at_its_field or instead != "This is needed."
        if is_apt and (found := re.fullmatch(pattern, text)):
            text = found.expand(instead)
            break
    # A remedy that shows how to write something in a file is of no use in a form.
    text = re.sub(r"(?<=[.?]) [A-Z][^.]*(?:[{\[]|\bnull\b).*", "", text)
    labels = {
        each.field.key.rpartition(".")[2]: each.field.label
        for each in inputs
        if isinstance(each.field.key, str)
    }
    text = re.sub(r"(?<!^)(?<!task )'(\w+)'", lambda x: f"'{labels.get(x[1], x[1])}'", text)
    return _capital(text.replace("task 'preclean'", "task 'Cleaning at the sinks'"))


def warnings_of(scenario: Scenario, spot: Spot, folder: Path) -> list[str]:
    """What looks doubtful, though it can be run."""
    inputs = _inputs(spot) if scenario.warnings else []
    return [reworded(without_folder(each, folder), inputs) for each in scenario.warnings]


def assumptions_of(scenario: Scenario | None) -> list[str]:
    """What the fit assumed, without its advice on options and keys."""
    from analysis.report.kit.lay_words import without_instructions  # slow to import

    assumed = scenario.calibration.assumed if scenario and scenario.calibration else ()
    return list(map(without_instructions, assumed))


def edited_since_the_check(scenario: Scenario | None) -> list[str]:
    """What has changed since the model was compared with its log, in words."""
    edited = scenario.calibration.edited if scenario and scenario.calibration else ()
    return [_SECTIONS[each] for each in edited]


class Difference(NamedTuple):
    """A field that two versions of a scenario fill differently."""

    trail: Sequence[str]
    theirs: str
    mine: str


def differences(theirs: bytes, mine: bytes) -> list[Difference]:
    """The fields that differ, if both versions parse."""
    if None in (versions := [parsed(theirs), parsed(mine)]):
        return []
    other, own = ({x.trail: x.words for x in _inputs(Spot(data))} for data in versions)
    rows = (Difference(x, other.get(x, ""), own.get(x, "")) for x in {**other, **own})
    return [row for row in rows if row.theirs != row.mine]


def _capital(text: str) -> str:
    return text if re.match(r"\S+\.\w+[,:]", text) else text[:1].upper() + text[1:]
