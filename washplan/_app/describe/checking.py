"""Checks a draft as a run would, and tells what is wrong or has changed in the forms' words."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple, cast

from scenarios.loading import OpenedSource, open_text
from scenarios.model import Scenario
from scenarios.reading.text import decoded
from scheduling.errors import InputError
from washplan._app.describe.binding import Input, all_inputs
from washplan._app.describe.controls import Spot
from washplan._app.describe.draft import parsed
from washplan._app.wording import without_folder

ORIGIN = "the text"  # what errors call the draft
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


def opened(content: bytes, path: Path) -> OpenedSource:
    """The content as if it were the file at `path`, parsed but not yet checked."""
    return open_text(decoded(content, ["cp1252"])[0], path, ORIGIN)


def checked(source: OpenedSource) -> Scenario:
    """What a source describes, with the checks of `load_scenario`."""
    from analysis.experiments.preparation import Source, prepare  # slow to import

    return prepare([cast(Source, source)], {}, [])[0]


def loads(content: bytes, path: Path) -> bool:
    """Whether the content could be run."""
    try:
        checked(opened(content, path))
    except InputError:
        return False
    return True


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
    return capital(text.replace("task 'preclean'", "task 'Cleaning at the sinks'"))


def warnings_of(scenario: Scenario, spot: Spot, folder: Path) -> list[str]:
    """What looks doubtful, though it can be run."""
    inputs = all_inputs(spot) if scenario.warnings else []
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
    other, own = ({x.trail: x.words for x in all_inputs(Spot(data))} for data in versions)
    rows = (Difference(x, other.get(x, ""), own.get(x, "")) for x in {**other, **own})
    return [row for row in rows if row.theirs != row.mine]


def capital(text: str) -> str:
    """A message with a capital at its start, unless that is a file's name."""
    return text if re.match(r"\S+\.\w+[,:]", text) else text[:1].upper() + text[1:]
