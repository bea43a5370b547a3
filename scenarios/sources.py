"""From what the user named (a file, a bundled example, a mapping or a log) to a document."""

import os
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from scenarios.documents import Node, from_python
from scenarios.documents.text import WORKBOOK_SIGNATURES, read_text
from scenarios.documents.yaml_text import parse_yaml
from scenarios.examples import example_text, list_examples
from scenarios.exports.options import LogOptions, flag_of
from scenarios.limits import LARGEST_SCENARIO_MB, MOST_ENTRIES
from scenarios.overrides import with_overrides
from scheduling.errors import InputError, suggest

if TYPE_CHECKING:
    from scenarios.exports.reading import Export

_SCENARIO_SUFFIXES = (".yaml", ".yml")
_LOG_SUFFIXES = (".csv", ".tsv", ".tab", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_SCENARIO_KEY = re.compile(rb"""(?:^|[\n\r{,]|\xbf|\xfe|\xff)[ "']*(?:programs|washers)["']? *:""")
_JSON_LOG = re.compile(rb'\A[^{"]*\[\s*\{|"[^"]{0,20}\d:\d\d')  # a list of records, or a time
_BYTES_SNIFFED = 2**20


@dataclass(frozen=True)
class Opened:
    document: Node
    origin: str
    default_name: str
    folder: Path = Path()  # that logs are relative to
    export: "Export | None" = None  # the log that was given in place of a scenario


def is_log(source: object) -> bool:
    """Whether a source is a log and not a scenario, by its suffix or else by what it holds."""
    if not isinstance(source, str | os.PathLike):
        return False
    path = Path(source)
    if path.suffix.lower() in _LOG_SUFFIXES:
        return True
    # A pipe is not looked into, as it can be read only once.
    if path.suffix.lower() in _SCENARIO_SUFFIXES or not os.path.isfile(path):  # noqa: PTH113
        return False
    try:
        with path.open("rb") as file:
            opening = file.read(_BYTES_SNIFFED)
    except OSError:
        return False
    text = opening.replace(b"\0", b"")  # as UTF-16 has them
    if path.suffix.lower() == ".json" and not _JSON_LOG.search(text):
        return False
    return opening.startswith(WORKBOOK_SIGNATURES) or not _SCENARIO_KEY.search(text)


def open_source(
    source: str | Path | Mapping[str, object],
    overrides: Mapping[str, object],
    log_options: LogOptions,
    chosen_policies: Collection[str],
) -> Opened:
    """The source's document, with the overrides applied."""
    if not isinstance(source, Mapping) and is_log(source):
        return _from_log(source, overrides, log_options, chosen_policies)
    opened = _from_scenario(source)
    if given := [key for key, value in log_options.items() if value is not None]:
        raise InputError(
            f"this is for a log, but {opened.origin} is a scenario",
            "Leave it out, and change the scenario's value with --set, as in "
            "`--set washers.0.count=5`",
            flag_of(given[0]),
        )
    document = with_overrides(opened.document, overrides, chosen_policies)
    return Opened(document, opened.origin, opened.default_name, opened.folder)


def _from_log(
    path: str | Path,
    overrides: Mapping[str, object],
    options: LogOptions,
    chosen_policies: Collection[str],
) -> Opened:
    # Slow to import, and most scenarios have no log.
    from scenarios.exports.reading import read_export
    from scenarios.exports.scenario import check_equipment, check_sizes, document_for

    if os.path.exists(path):  # noqa: PTH110
        check_equipment(path, options)
    # Changes to the stream may say how to read the log, so they come before the guesses.
    early = {key: value for key, value in overrides.items() if str(key).startswith("arrivals")}
    export = read_export(path, options, early)
    check_sizes(export)
    late = {key: value for key, value in overrides.items() if key not in early}
    document = with_overrides(document_for(export, options), late, chosen_policies)
    return Opened(document, os.fspath(path), Path(path).stem, export=export)


def _from_scenario(source: str | Path | Mapping[str, object]) -> Opened:
    if isinstance(source, Mapping):
        return Opened(from_python(source, "scenario", by_path=True), "scenario", "scenario")
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"a scenario cannot be read from a Python {type(source).__name__}",
            "Give a file's path, an example's name or a dict",
        )
    origin, path = os.fspath(source), Path(source)
    # Unlike Path's methods, these do not raise on a name that is too long.
    is_file = os.path.exists(path) and not os.path.isdir(path)  # noqa: PTH110, PTH112
    if not is_file and origin in list_examples():
        return Opened(_parse(example_text(origin), origin), origin, origin)
    if not os.path.exists(path) and not path.suffix and origin == path.name:  # noqa: PTH110
        remedy = suggest(origin, list_examples())
        raise InputError("there is no such file or bundled example", remedy, origin)
    text = read_text(path, LARGEST_SCENARIO_MB)
    return Opened(_parse(text, origin), origin, path.stem, path.parent)


def _parse(text: str, origin: str) -> Node:
    documents = parse_yaml(text, lambda line: f"{origin}, line {line}", MOST_ENTRIES)
    if not documents:
        raise InputError("the file is empty", "Start from an example: see 'washplan init'", origin)
    if len(documents) > 1:
        raise InputError(
            "a second YAML document starts here",
            "Keep one scenario in a file, with no '---' inside it",
            documents[1].place,
        )
    return documents[0]
