"""A log that is given in place of a scenario.

It is read by its options, a scenario's document is written for it, and all that had to be guessed
or assumed is told in sentences.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from scenarios.logs.keys import LogKeys, LogOptions
from scenarios.logs.lookups import LookupTable, read_lookup
from scenarios.logs.reading import Log, load_log, opened
from scenarios.logs.roles import UnclearArrivalError, named_roles, wanted_headings
from scenarios.model import Listed, Scenario
from scenarios.reading.documents import Node, as_text, from_python, located_in, under
from scenarios.reading.frames import held_table, row_place
from scenarios.reading.quantities import folded, quoted
from scenarios.reading.validation import validate
from scenarios.reading.yaml_text import read_value
from scheduling.errors import InputError, argument_place, command, setting
from scheduling.frames import is_frame

_DAYS_THEN_RANGE = re.compile(r"^([A-Za-z][A-Za-z, -]*?):? +(?=\d)")  # mon-fri 07:00-22:00
_PROGRAM = "standard"
_EQUIPMENT = {"washers": 4, "capacity": 6, "cycle": 60}


@dataclass(frozen=True)
class Export:
    """A log that was read with no scenario to describe it."""

    log: Log
    stream: Node  # its entry of `arrivals`, with every guess written out

    @property
    def keys(self) -> dict[str, Any]:
        """The stream's keys that say how to read the log."""
        entries = self.stream.plain()
        assert isinstance(entries, dict)
        return {key: value for key, value in entries.items() if key in LogKeys.model_fields}

    @property
    def assumptions(self) -> tuple[str, ...]:
        """Sentences on what was guessed, and on how the log was read."""
        return (*self.log.guesses, *self.log.notes)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Sentences on what looks wrong in the log."""
        return self.log.warnings


def read_export(
    path: str | Path, options: LogOptions, override: Callable[[Node], Node] | None = None
) -> Export:
    """Read a log, and guess what `options` leaves open. `override` may change `arrivals`."""
    settled, said = _lookup_keys(Path(path), options)
    stream = _stream(Path(path), options, settled)
    document = Node({"arrivals": Node([stream], stream.place)}, stream.place)
    document = override(document) if override else document
    streams = document.child("arrivals")
    if not (streams and isinstance(streams.value, list) and len(streams.value) == 1):
        remedy = f"Write a scenario to have other arrivals; {command('fit', 'LOG')} gives a start"
        raise InputError("a log is one stream", remedy, document.place_of("arrivals", 1))
    stream = streams.value[0]
    own = stream.value if isinstance(stream.value, dict) else {}
    with located_in(document), under("arrivals", 0):
        keys = _log_keys(stream)
        if keys.file is None:
            raise InputError("the log is taken away", "Leave its 'file' as it is")
    try:
        log = load_log(keys, Path(), guess=True)
    except UnclearArrivalError as error:
        needs_size = not (error.has_sizes or "size" in own or keys.lookup)
        more = f". As it has no sizes, a run needs {setting(size='X')} too" if needs_size else ""
        raise InputError(error.cause, error.remedy + more, error.place, error.key) from None
    except InputError as error:
        raise error.at(stream.place) from None
    log = replace(log, guesses=(*log.guesses, *said)) if said else log
    return Export(log, _merged(stream, from_python(log.guessed_keys, stream.place)))


def _lookup_keys(path: Path, options: LogOptions) -> tuple[dict[str, object], list[str]]:
    """The keys that a lookup table's content and the other options imply, and what to say of them.

    The option `size` covers what a table of sizes lacks. If the log has not the heading of the
    table's values, they are looked up in the one column that mostly holds them.
    """
    settled: dict[str, object] = {}
    said = []
    with suppress(InputError):  # reading the log reports it
        keys = export_keys(path, options)
        for lookup in keys.lookup:
            table = read_lookup(lookup, opened(Path(lookup.file or ""), keys), None)
            if (
                options.get("size") is not None
                and "size" in table.roles
                and "sets" not in table.roles
            ):
                settled["default"] = {}
            if lookup.by is None and (by := _column_holding(table, path, keys)):
                settled["by"] = by
                said.append(f"Column {quoted(by)} is looked up, as it holds the table's values.")
    return settled, said


def _column_holding(table: LookupTable, path: Path, keys: LogKeys) -> str | None:
    wanted = [*wanted_headings(named_roles(keys.columns)), table.by]
    sheets = opened(path, keys).tables(keys.sheet, wanted)
    if any(each.header.find(table.by) is not None for each in sheets):
        return None
    found = {
        heading
        for each in sheets
        for at, heading in each.header.headings.items()
        if 2 * sum(folded(x) in table.entries for x in each.sample[at]) > len(each.sample[at])
    }
    return found.pop() if len(found) == 1 else None


def export_keys(path: str | Path, options: LogOptions) -> LogKeys:
    """The keys that a log's options stand for."""
    stream = _stream(Path(path), options)
    document = Node({"arrivals": Node([stream], stream.place)}, stream.place)
    with located_in(document), under("arrivals", 0):
        return _log_keys(stream)


def _log_keys(stream: Node) -> LogKeys:
    own = stream.value if isinstance(stream.value, dict) else {}
    return validate({key: own[key].plain() for key in own if key in LogKeys.model_fields}, LogKeys)


def _stream(path: Path, options: LogOptions, settled: Mapping[str, object] | None = None) -> Node:
    given: Mapping[str, object] = options
    entries = {"name": Node("log", str(path)), "file": Node(held_table(path) or path, str(path))}
    for key in LogKeys.model_fields:
        if key != "lookup" and given.get(key) is not None:
            entries[key] = from_python(given[key], argument_place(key))
    if options.get("lookup") is not None:
        lookup = {"file": options.get("lookup"), "by": options.get("lookup_by")}
        stated = {k: v for k, v in lookup.items() if is_frame(v) or v}
        entries["lookup"] = from_python({**stated, **(settled or {})}, argument_place("lookup"))
    elif options.get("lookup_by") is not None:
        remedy = f"Add {setting(lookup='FILE')}"
        raise InputError("there is no table to look in", remedy, argument_place("lookup_by"))
    if options.get("size") is not None:
        entries["size"] = option_value(options, "size")
    return Node(entries, str(path))


def option_value(options: Mapping[str, object], key: str) -> Node:
    """The value of an option that is given, at the place of its argument."""
    written = options[key]
    if key == "hours" and isinstance(written, str):
        written = _DAYS_THEN_RANGE.sub(r"\1: ", written)
    if isinstance(written, str) and not written.strip():
        raise InputError("nothing is given", "Give a value", argument_place(key))
    return read_value(written, argument_place(key))


def _merged(written: Node | None, added: Node) -> Node:
    if not (written and isinstance(written.value, dict) and isinstance(added.value, dict)):
        return added
    more = {key: _merged(written.child(key), node) for key, node in added.value.items()}
    return Node({**written.value, **more}, written.place)


def check_equipment(path: str | Path, options: LogOptions) -> None:
    """Refuse options that lack the washers' number, capacity or cycle time."""
    if missing := [key for key in _EQUIPMENT if options.get(key) is None]:
        raise InputError(
            "this is a log, which does not say what the washers are like",
            f"Add {setting(**{key: _EQUIPMENT[key] for key in missing})} with your own "
            "figures, or name the log in a scenario, under arrivals as 'file:'",
            str(path),
            missing[0],
        )


def document_for(export: Export, options: LogOptions) -> Node:
    """The scenario document that a log and its options stand for."""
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
    given = argument_place("washers")
    entries = {
        "programs": Node(programs or {_PROGRAM: program}, place),
        "washers": Node([Node({"id": Node("W", place), **washers}, given)], given),
        "arrivals": Node([export.stream], place),
    }
    return Node(entries, place)


def check_sizes(export: Export) -> None:
    """Refuse sets without a size. A guessed one could change the answer a hundredfold."""
    log, place = export.log, export.stream.place
    if _is_given(export.stream, "size") or not (lacking := _without_size(log.listed)):
        return
    if len(lacking) == len(log.rows):
        raise InputError(
            "the log gives no sizes, and they are never guessed",
            "Give the room that a set takes, in the units of the capacity, as in "
            f"{setting(size=2)}; or name a column with {setting(columns={'size': 'HEADING'})}, "
            f"or a table with {setting(lookup='FILE')}",
            place,
            "size",
        )
    raise InputError(
        f"the set has no size, which holds for {len(lacking):,} of {len(log.rows):,} rows",
        f"Fill them in, or give their size, as in {setting(size=2)}",
        row_place(place, min(log.rows[index] for index in lacking)),
        "size",
    )


def _is_given(stream: Node, key: str) -> bool:
    node = stream.child(key)
    return node is not None and node.value is not None


def _without_size(listed: Listed) -> list[int]:
    sizes = listed.size or [None] * len(listed.arrival)
    return [index for index, size in enumerate(sizes) if size is None]


def explained(scenario: Scenario, document: Node, export: Export) -> Scenario:
    """The log's scenario with all that it assumes."""
    assumptions = (*_assumptions_of(scenario, document), *export.assumptions)
    return replace(scenario, assumptions=assumptions)


def _assumptions_of(scenario: Scenario, document: Node) -> Iterator[str]:
    """What the scenario holds that its log does not say, once overrides have had their turn."""
    stream, washers = scenario.streams[0], scenario.washers
    listed, streams = stream.source, document.child("arrivals")
    written = streams.child(0) if streams else None
    if not (isinstance(listed, Listed) and written):
        return
    if (size := written.child("size")) and (count := len(_without_size(listed))):
        subject = "Every set" if count == len(listed.arrival) else f"Each of {count:,} unsized rows"
        yield f"{subject} is given size {_spelled(size)}, as the log has none for it."
    if listed.sets is None and not _is_given(written, "sets"):
        yield "Each row is one set."
    yield _fleet(scenario)
    if all(washer.hours.always for washer in washers):
        yield "The washers are always open: a cycle may start at any hour of any day."
    elif (groups := document.child("washers")) and isinstance(groups.value, list):
        for hours in filter(None, (group.child("hours") for group in groups.value)):
            yield f"Cycles may start only at these hours: {_spelled(hours)}."
    programs = scenario.programs.values()
    if len(programs) > 1 and len({each.family for each in programs}) == 1:
        names = ", ".join(quoted(each.name) for each in programs)
        yield f"Sets of different programs may share a batch: {names}."
    if not any(each.breakdowns or each.stops for each in washers) and not any(
        each.fail_rate for each in programs
    ):
        yield "No washer stops or breaks down, and no cycle fails."
    if scenario.staff is None:
        yield "Pre-cleaning, loading and unloading take no time."
    if not stream.notice:
        yield "Policies learn of a set only when it arrives."


def _fleet(scenario: Scenario) -> str:
    washers = scenario.washers
    capacities = {float(each.capacity) for each in washers}
    cycles = {program.duration.mean for each in washers for program in each.programs.values()}
    capacity, cycle = (" or ".join(f"{x:g}" for x in sorted(of)) for of in (capacities, cycles))
    subject = "There is 1 washer" if len(washers) == 1 else f"There are {len(washers)} washers"
    return f"{subject} of capacity {capacity}, and a cycle lasts {cycle} min."


def _spelled(node: Node) -> str:
    if isinstance(node.value, dict):
        return "; ".join(f"{key} {_spelled(child)}" for key, child in node.value.items())
    if isinstance(node.value, list):
        return ", ".join(map(_spelled, node.value))
    return "nothing" if node.value in (None, "") else as_text(node.value)
