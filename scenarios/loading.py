"""From a file, a bundled example, a mapping or a log to a checked `Scenario`."""

import os
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from scenarios.examples import FOLDER, example_data, example_text, list_examples
from scenarios.format.calibration import (
    assumed_in,
    build_calibration,
    section_digests,
    still_assumed,
)
from scenarios.format.overrides import with_overrides
from scenarios.format.scenario import ScenarioFile, build_scenario, check_format
from scenarios.logs.keys import KEY_WORDING, LogOptions
from scenarios.model import Scenario
from scenarios.reading.documents import Node, from_python, located_in, under
from scenarios.reading.frames import held_table
from scenarios.reading.limits import LARGEST_SCENARIO_MB, MOST_ENTRIES
from scenarios.reading.text import WORKBOOK_SIGNATURES, read_text
from scenarios.reading.validation import validate
from scenarios.reading.yaml_text import dump_yaml, parse_yaml
from scheduling.errors import (
    InputError,
    argument,
    argument_place,
    command,
    current_wording,
    setting,
    suggest,
    worded,
)

if TYPE_CHECKING:
    from scenarios.logs.exports import Export

_SCENARIO_SUFFIXES = (".yaml", ".yml")
_LOG_SUFFIXES = (".csv", ".tsv", ".tab", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_SCENARIO_KEY = re.compile(rb"""(?:^|[\n\r{,]|\xbf|\xfe|\xff)[ "']*(?:programs|washers)["']? *:""")
_JSON_LOG = re.compile(rb'\A[^{"]*\[\s*\{|"[^"]{0,20}\d:\d\d')  # a list of records, or a time
_BYTES_SNIFFED = 2**20


@dataclass(frozen=True)
class OpenedSource:
    """What the user named, read into a document that is not yet checked."""

    document: Node
    origin: str
    default_name: str
    folder: Path = Path()  # that logs are relative to
    export: "Export | None" = None  # the log that was given in place of a scenario
    digests: Mapping[str, str] = field(default_factory=dict)  # of its sections, before overrides
    assumed: tuple[str, ...] = ()  # by the fit that wrote it


def load_scenario(
    source: str | Path | Mapping[str, object] | OpenedSource,
    overrides: Mapping[str, object] | None = None,
    log_options: LogOptions | None = None,
    chosen_policies: Collection[str] = (),
) -> Scenario:
    """Read and check a scenario, without running it.

    Args:
        source: a YAML file, a bundled example's name, or the same data as a mapping. It may also
            be a log, with `log_options`.
        overrides: values by dotted path, such as `{"washers.0.count": 5}`. A string is read as
            YAML.
        log_options: for a log, the washers and how to read the file, such as
            `{"washers": 4, "capacity": 6, "cycle": 60}`.
        chosen_policies: policies that an override's path may name, though the scenario does not
            list them.

    Returns:
        The scenario, with its named alternatives under `options`. The names and settings of its
        policies are checked only when it is run.

    Raises:
        InputError: if the source cannot be read or describes a department that cannot run. The
            error gives the place, the cause and a remedy.
    """
    opened = open_source(source, overrides or {}, log_options or {}, chosen_policies)
    document = opened.document
    scenario = _build(document, opened)
    options = document.child("options")
    if options is None or not isinstance(options.value, dict):
        return scenario
    built = []
    for name, changes in options.value.items():
        own = {"name": Node(name, changes.place), "options": None}
        changed = with_overrides(document, {**changes.value, **own}, chosen_policies)
        built.append(_build(changed, opened))
    return replace(scenario, options=tuple(built))


def _build(document: Node, opened: OpenedSource) -> Scenario:
    wording = KEY_WORDING if opened.export is None else current_wording()
    with located_in(document), worded(wording):
        if version := document.child("format"):
            with under("format"):
                check_format(version.plain())
        written = validate(keys := document.plain(), ScenarioFile)
        scenario = build_scenario(written, document, opened.folder)
        name = scenario.name or opened.default_name
        text = _standalone_text(document, opened.folder, name, written)
    assumed = still_assumed(opened.assumed, written.calibration, keys)
    calibration = build_calibration(written.calibration, opened.digests, assumed)
    scenario = replace(
        scenario, name=name, origin=opened.origin, text=text, calibration=calibration
    )
    if opened.export is None:
        return scenario
    from scenarios.logs.exports import explained  # slow to import

    return explained(scenario, document, opened.export)


def _standalone_text(document: Node, folder: Path, name: str, written: ScenarioFile) -> str:
    """YAML that gives the same scenario under any file name and in any folder."""
    paths: dict[str, Path] = {}
    for (section, position), stream in written.sources.items():
        files = {"file": stream.file}
        files |= {f"lookup.{at}.file": each.file for at, each in enumerate(stream.lookup)}
        for key, file in files.items():
            if file:
                path = Path(file) if held_table(file) else (folder / file).absolute()
                paths[f"{section}.{position}.{key}"] = path
    entries = with_overrides(document, paths).value
    assert isinstance(entries, dict)  # the schema has passed it
    rest = {key: node for key, node in entries.items() if key != "name"}
    return dump_yaml(Node({"name": Node(name, document.place), **rest}, document.place))


def is_log(source: object) -> bool:
    """Whether a source is a log and not a scenario, by its suffix or else by what it holds."""
    if not isinstance(source, str | os.PathLike):
        return False
    path = Path(source)
    if path.suffix.lower() in _LOG_SUFFIXES or held_table(path):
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
    source: str | Path | Mapping[str, object] | OpenedSource,
    overrides: Mapping[str, object],
    log_options: LogOptions,
    chosen_policies: Collection[str],
) -> OpenedSource:
    """The source's document, with the overrides applied."""
    if not isinstance(source, Mapping | OpenedSource) and is_log(source):
        return _from_log(source, overrides, log_options, chosen_policies)
    opened = source if isinstance(source, OpenedSource) else _with_digests(_from_scenario(source))
    if given := [key for key, value in log_options.items() if value is not None]:
        raise InputError(
            f"this is for a log, but {opened.origin} is a scenario",
            f"Leave it out, and change the scenario's value with {argument('overrides')}, as in "
            + setting(overrides={"washers.0.count": 5}),
            argument_place(given[0]),
        )
    document = with_overrides(opened.document, overrides, chosen_policies)
    return replace(opened, document=document)


def _from_log(
    path: str | Path,
    overrides: Mapping[str, object],
    options: LogOptions,
    chosen_policies: Collection[str],
) -> OpenedSource:
    # Slow to import, and most scenarios have no log.
    from scenarios.logs.exports import check_equipment, check_sizes, document_for, read_export

    if os.path.exists(path) or held_table(path):  # noqa: PTH110
        check_equipment(path, options)
    # Changes to the stream may say how to read the log, so they come before the guesses.
    early = {key: value for key, value in overrides.items() if str(key).startswith("arrivals")}
    export = read_export(path, options, lambda document: with_overrides(document, early))
    check_sizes(export)
    late = {key: value for key, value in overrides.items() if key not in early}
    document = with_overrides(document_for(export, options), late, chosen_policies)
    return OpenedSource(document, str(path), Path(path).stem, export=export)


def _from_scenario(source: str | Path | Mapping[str, object]) -> OpenedSource:
    if isinstance(source, Mapping):
        return OpenedSource(from_python(source, "scenario", by_path=True), "scenario", "scenario")
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"a scenario cannot be read from a Python {type(source).__name__}",
            "Give a file's path, an example's name or a dict",
        )
    origin, path = os.fspath(source), Path(source)
    # Unlike Path's methods, these do not raise on a name that is too long.
    is_file = os.path.exists(path) and not os.path.isdir(path)  # noqa: PTH110, PTH112
    if not is_file and origin in list_examples():
        folder = FOLDER if example_data(origin) else Path()
        return OpenedSource(_parse_scenario(example_text(origin), origin), origin, origin, folder)
    if not os.path.exists(path) and not path.suffix and origin == path.name:  # noqa: PTH110
        remedy = suggest(origin, list_examples())
        raise InputError("there is no such file or bundled example", remedy, origin)
    return open_text(read_text(path, LARGEST_SCENARIO_MB), path, origin)


def open_text(text: str, path: Path, origin: str) -> OpenedSource:
    """A scenario's text as if it were the file at `path`, which messages call `origin`."""
    document = _parse_scenario(text, origin)
    opened = OpenedSource(document, origin, path.stem, path.parent, assumed=assumed_in(text))
    return _with_digests(opened)


def _with_digests(opened: OpenedSource) -> OpenedSource:
    if opened.digests or not opened.document.child("calibration"):
        return opened
    return replace(opened, digests=section_digests(opened.document.plain()))


def _parse_scenario(text: str, origin: str) -> Node:
    documents = parse_yaml(text, lambda line: f"{origin}, line {line}", MOST_ENTRIES)
    if not documents:
        remedy = f"Start from an example: see {command('examples')}"
        raise InputError("the file is empty", remedy, origin)
    if len(documents) > 1:
        raise InputError(
            "a second YAML document starts here",
            "Keep one scenario in a file, with no '---' inside it",
            documents[1].place,
        )
    return documents[0]
