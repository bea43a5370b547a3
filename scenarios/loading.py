"""From a file, a bundled example or a mapping to a checked `Scenario`."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from scenarios import limits
from scenarios.documents import Node, from_python, located_in, nested, under
from scenarios.examples import example_text, list_examples
from scenarios.feasibility import Fleet
from scenarios.log_options import LogOptions
from scenarios.model import Program, Scenario, Washer
from scenarios.overrides import with_overrides
from scenarios.policy_entries import build_policies
from scenarios.schema import ScenarioFile, check_format
from scenarios.streams import Arrivals, build_arrivals
from scenarios.text import read_text
from scenarios.validation import validate
from scenarios.washers import build_programs, build_washers
from scenarios.yaml_text import dump_yaml, parse_yaml
from scheduling.errors import InputError, suggest


@dataclass(frozen=True)
class _Source:
    document: Node
    origin: str
    default_name: str
    folder: Path  # that logs are relative to


def load_scenario(
    source: str | Path | Mapping[str, object],
    overrides: Mapping[str, object] | None = None,
    log_options: LogOptions | None = None,
) -> Scenario:
    """Read and check a scenario.

    `source` is a YAML file, a bundled example's name, or the same data as a mapping. `overrides`
    maps dotted paths, such as `washers.0.count`, to values; a string is read as YAML.
    """
    opened = _open(source)
    document = with_overrides(opened.document, overrides or {})
    scenario = _build(document, opened)
    options = document.child("options")
    if options is None or not isinstance(options.value, dict):
        return scenario
    built = []
    for name, changes in options.value.items():
        own = {"name": Node(name, changes.place), "options": None}
        built.append(_build(with_overrides(document, {**changes.value, **own}), opened))
    return replace(scenario, options=tuple(built))


def _build(document: Node, opened: _Source) -> Scenario:
    with located_in(document):
        if version := document.child("format"):
            with under("format"):
                check_format(version.plain())
        written = validate(document.plain(), ScenarioFile)
        return _resolve(written, replace(opened, document=document))


def _open(source: str | Path | Mapping[str, object]) -> _Source:
    if isinstance(source, Mapping):
        return _Source(
            from_python(source, "scenario", by_path=True), "scenario", "scenario", Path()
        )
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"a scenario cannot be read from a Python {type(source).__name__}",
            "Give a file's path, an example's name or a dict",
        )
    origin, path = os.fspath(source), Path(source)
    # Unlike Path's methods, these do not raise on a name that is too long.
    is_file = os.path.exists(path) and not os.path.isdir(path)  # noqa: PTH110, PTH112
    if not is_file and origin in list_examples():
        return _Source(_parse(example_text(origin), origin), origin, origin, Path())
    if not os.path.exists(path) and not path.suffix and origin == path.name:  # noqa: PTH110
        remedy = suggest(origin, list_examples())
        raise InputError("there is no such file or bundled example", remedy, origin)
    if path.suffix.lower() in (".csv", ".tsv"):
        remedy = "Name it in a scenario, under arrivals as 'file:'; 'washplan init' gives a start"
        raise InputError("this is a log and not a scenario", remedy, origin)
    return _Source(_parse(read_text(path), origin), origin, path.stem, path.parent)


def _parse(text: str, origin: str) -> Node:
    documents = parse_yaml(text, lambda line: f"{origin}, line {line}")
    if not documents:
        raise InputError("the file is empty", "Start from an example: see 'washplan init'", origin)
    if len(documents) > 1:
        raise InputError(
            "a second YAML document starts here",
            "Keep one scenario in a file, with no '---' inside it",
            documents[1].place,
        )
    return documents[0]


def _resolve(written: ScenarioFile, source: _Source) -> Scenario:
    _check_counts(written)
    run_length = _run_length(written)
    programs = build_programs(written.programs)
    with under("arrivals"):
        arrivals = build_arrivals(
            written.arrivals, programs, run_length, source.document, source.folder
        )
    with under("washers"):
        groups = build_washers(written.washers, programs, arrivals.weekday)
    _check_can_run(arrivals, groups, programs, run_length)
    with under("policies"):
        policies = build_policies(written.policies, source.document, source.folder)
    name = written.name or source.default_name
    return Scenario(
        name=name,
        run_length=run_length,
        warmup=written.warmup,
        replications=written.replications,
        seed=written.seed,
        objective=written.objective,
        programs=programs,
        washers=tuple(washer for group in groups for washer in group),
        streams=tuple(arrivals.streams),
        policies=policies,
        first_date=arrivals.first_date,
        origin=source.origin,
        text=_standalone_text(source.document, name, arrivals),
        warnings=tuple(arrivals.warnings),
    )


def _check_counts(written: ScenarioFile) -> None:
    with under("replications"):
        limits.check_limit(written.replications, limits.MOST_REPLICATIONS, "runs", "Give fewer")
    for key in ("programs", "washers", "arrivals", "policies", "options"):
        with under(key):
            count = len(getattr(written, key))
            limits.check_limit(count, limits.MOST_ENTRIES, "entries", "Give fewer")


def _run_length(written: ScenarioFile) -> float:
    if written.run_length is None:
        for position, stream in enumerate(written.arrivals):
            if stream.count is None and stream.times is None and stream.file is None:
                error = InputError(
                    "the stream never ends, and the scenario has no 'run_length'",
                    "Add one, such as 'run_length: 5 d', or give the stream a 'count'",
                )
                raise nested(error, "arrivals", position)
        return math.inf
    with under("run_length"):
        limits.check_days(written.run_length)
    if written.warmup >= written.run_length:
        error = InputError(
            f"a warm-up of {written.warmup:g} min leaves nothing of a run of "
            f"{written.run_length:g} min",
            "Shorten it, or lengthen 'run_length'",
        )
        raise nested(error, "warmup")
    return written.run_length


def _check_can_run(
    arrivals: Arrivals,
    groups: Sequence[Sequence[Washer]],
    programs: Mapping[str, Program],
    run_length: float,
) -> None:
    with under("arrivals"):
        arrivals_end = limits.check_streams(arrivals.streams, run_length)
    for position, group in enumerate(groups):
        if group:
            with under("washers", position):
                limits.check_washer(group[0], arrivals_end)
    fleet = Fleet(groups, programs)
    for position, stream in enumerate(arrivals.streams):
        with under("arrivals", position):
            fleet.check(stream, arrivals.listings[position])


def _standalone_text(document: Node, name: str, arrivals: Arrivals) -> str:
    """YAML that gives the same scenario under any file name and in any folder."""
    paths = {
        f"arrivals.{position}.file": listing.path.absolute()
        for position, listing in enumerate(arrivals.listings)
        if listing and listing.path
    }
    entries = with_overrides(document, paths).value
    assert isinstance(entries, dict)  # the schema has passed it
    rest = {key: node for key, node in entries.items() if key != "name"}
    return dump_yaml(Node({"name": Node(name, document.place), **rest}, document.place))
