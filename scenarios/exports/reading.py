"""Reads a log by its flags, and writes out what had to be guessed."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scenarios.documents import Node, from_python, located_in, under
from scenarios.documents.validation import validate
from scenarios.exports.flag_wording import error_with_flags, with_flags
from scenarios.exports.options import LogOptions, flag_of
from scenarios.logs.arrivals import Log
from scenarios.logs.keys import LogKeys
from scenarios.logs.reading import load_log
from scenarios.logs.roles import UnclearArrivalError
from scenarios.overrides import read_value, with_overrides
from scheduling.errors import InputError

_DAYS_THEN_RANGE = re.compile(r"^([A-Za-z][A-Za-z, -]*?):? +(?=\d)")  # mon-fri 07:00-22:00


@dataclass(frozen=True)
class Export:
    """A log that was read with no scenario to describe it."""

    log: Log
    stream: Node  # its entry of `arrivals`, with every guess written out

    @property
    def keys(self) -> dict[str, Any]:
        entries = self.stream.plain()
        assert isinstance(entries, dict)
        return {key: value for key, value in entries.items() if key in LogKeys.model_fields}

    @property
    def assumptions(self) -> tuple[str, ...]:
        return tuple(map(with_flags, (*self.log.guesses, *self.log.notes)))

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(map(with_flags, self.log.warnings))


def read_export(
    path: str | Path, options: LogOptions, overrides: Mapping[str, object] | None = None
) -> Export:
    """Read a log, and guess what `options` leaves open. `overrides` may change `arrivals`."""
    stream = _stream(Path(path), options)
    document = Node({"arrivals": Node([stream], stream.place)}, stream.place)
    document = with_overrides(document, overrides or {})
    streams = document.child("arrivals")
    if not (streams and isinstance(streams.value, list) and len(streams.value) == 1):
        remedy = "Write a scenario to have other arrivals; 'washplan fit' gives a start"
        raise InputError("a log is one stream", remedy, document.place_of("arrivals", 1))
    stream = streams.value[0]
    with located_in(document), under("arrivals", 0):
        own = stream.value if isinstance(stream.value, dict) else {}
        known = {key: own[key].plain() for key in own if key in LogKeys.model_fields}
        keys = validate(known, LogKeys)
        if keys.file is None:
            raise InputError("the log is taken away", "Leave its 'file' as it is")
    try:
        log = load_log(keys, Path(), guess=True)
    except UnclearArrivalError as error:
        needs_size = not (error.has_sizes or "size" in own or keys.lookup)
        more = ". As it has no sizes, a run needs `--size X` too" if needs_size else ""
        raise error_with_flags(InputError(error.cause, error.remedy + more, error.place)) from None
    except InputError as error:
        raise error_with_flags(error.at(stream.place)) from None
    return Export(log, _merged(stream, from_python(log.guessed_keys, stream.place)))


def _stream(path: Path, options: LogOptions) -> Node:
    given: Mapping[str, object] = options
    entries = {"name": Node("log", str(path)), "file": Node(path, str(path))}
    for key in LogKeys.model_fields:
        if key != "lookup" and given.get(key) is not None:
            entries[key] = from_python(given[key], flag_of(key))
    if options.get("lookup") is not None:
        lookup = {"file": options.get("lookup"), "by": options.get("lookup_by")}
        entries["lookup"] = from_python({k: v for k, v in lookup.items() if v}, "--lookup")
    elif options.get("lookup_by") is not None:
        raise InputError("there is no table to look in", "Add `--lookup FILE`", "--lookup-by")
    if options.get("size") is not None:
        entries["size"] = option_value(options, "size")
    return Node(entries, str(path))


def option_value(options: Mapping[str, object], key: str) -> Node:
    """The value of an option that is given, at the place of its flag."""
    written = options[key]
    if key == "hours" and isinstance(written, str):
        written = _DAYS_THEN_RANGE.sub(r"\1: ", written)
    if isinstance(written, str) and not written.strip():
        raise InputError("nothing is given", "Give a value", flag_of(key))
    return read_value(written, flag_of(key))


def _merged(written: Node | None, added: Node) -> Node:
    if not (written and isinstance(written.value, dict) and isinstance(added.value, dict)):
        return added
    more = {key: _merged(written.child(key), node) for key, node in added.value.items()}
    return Node({**written.value, **more}, written.place)
