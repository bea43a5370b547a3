"""The scenario that a log and a few options stand for."""

from pathlib import Path

from scenarios.documents import Node
from scenarios.exports.options import LogOptions
from scenarios.exports.reading import Export, option_value
from scenarios.model import Listed
from scenarios.quantities import folded
from scheduling.errors import InputError

_PROGRAM = "standard"
_EXAMPLES = {"washers": 4, "capacity": 6, "cycle": 60}
_SIZE_REMEDY = (
    "Give the room that a set takes, in the units of the capacity, as in `--size 2`; or name a "
    "column with `--column size=HEADING`, or a table with `--lookup FILE`"
)


def check_equipment(path: str | Path, options: LogOptions) -> None:
    if missing := [key for key in _EXAMPLES if options.get(key) is None]:
        raise InputError(
            "this is a log, which does not say what the washers are like",
            f"Add `{' '.join(f'--{key} {_EXAMPLES[key]}' for key in missing)}` with your own "
            "figures, or name the log in a scenario, under arrivals as 'file:'",
            str(path),
        )


def document_for(export: Export, options: LogOptions) -> Node:
    place = export.stream.place
    spellings = dict.fromkeys(export.log.listed.program or [None])
    names = {name and folded(name): name for name in reversed(spellings)}.values()
    program = Node({"duration": option_value(options, "cycle")}, place)
    # The first program is for the rows that name none.
    programs = {name or _PROGRAM: program for name in sorted(names, key=lambda name: name or "")}
    washers = {
        "count": option_value(options, "washers"),
        "capacity": option_value(options, "capacity"),
    }
    if options.get("hours") is not None:
        washers["hours"] = option_value(options, "hours")
    entries = {
        "programs": Node(programs or {_PROGRAM: program}, place),
        "washers": Node([Node({"id": Node("W", place), **washers}, "--washers")], "--washers"),
        "arrivals": Node([export.stream], place),
    }
    return Node(entries, place)


def check_sizes(export: Export) -> None:
    """A guessed size could change the answer a hundredfold, so none is guessed."""
    log, place = export.log, export.stream.place
    if is_given(export.stream, "size") or not (lacking := without_size(log.listed)):
        return
    if len(lacking) == len(log.rows):
        raise InputError("the log gives no sizes, and they are never guessed", _SIZE_REMEDY, place)
    raise InputError(
        f"the set has no size, which holds for {len(lacking):,} of {len(log.rows):,} rows",
        "Fill them in, or give their size, as in `--size 2`",
        f"{place}, row {min(log.rows[index] for index in lacking)}",
    )


def is_given(stream: Node, key: str) -> bool:
    node = stream.child(key)
    return node is not None and node.value is not None


def without_size(listed: Listed) -> list[int]:
    sizes = listed.size or [None] * len(listed.arrival)
    return [index for index, size in enumerate(sizes) if size is None]
