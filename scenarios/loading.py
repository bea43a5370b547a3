"""From a file, a bundled example, a mapping or a log to a checked `Scenario`."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from scenarios import limits, run_size
from scenarios.demand import with_demand
from scenarios.documents import Node, located_in, nested, under
from scenarios.documents.validation import validate
from scenarios.documents.yaml_text import dump_yaml
from scenarios.exports.options import LogOptions
from scenarios.feasibility import Fleet, unusable_washers
from scenarios.model import Prices, Program, Scenario, Staff, Washer
from scenarios.overrides import with_overrides
from scenarios.policy_entries import build_policies
from scenarios.schema import ScenarioFile, check_format
from scenarios.sources import Opened, open_source
from scenarios.staff import build_staff
from scenarios.streams import Arrivals, build_arrivals
from scenarios.washers import build_programs, build_washers
from scheduling.errors import InputError


def load_scenario(
    source: str | Path | Mapping[str, object],
    overrides: Mapping[str, object] | None = None,
    log_options: LogOptions | None = None,
    chosen_policies: Collection[str] = (),
) -> Scenario:
    """Read and check a scenario.

    `source` is a YAML file, a bundled example's name, or the same data as a mapping; or a log,
    with `log_options`. `overrides` maps dotted paths, such as `washers.0.count`, to values; a
    string is read as YAML. A path may lead into one of `chosen_policies` that is not listed.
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


def _build(document: Node, opened: Opened) -> Scenario:
    with located_in(document):
        if version := document.child("format"):
            with under("format"):
                check_format(version.plain())
        written = validate(document.plain(), ScenarioFile)
        scenario = _resolve(written, replace(opened, document=document))
    if opened.export is None:
        return scenario
    from scenarios.exports.assumptions import explained  # slow to import, as in `sources`

    return explained(scenario, document, opened.export)


def _resolve(written: ScenarioFile, source: Opened) -> Scenario:
    _check_counts(written)
    run_length = _run_length(written)
    programs = build_programs(written.programs)
    with under("arrivals"):
        arrivals = build_arrivals(
            written.arrivals, programs, run_length, source.document, source.folder
        )
    with under("washers"):
        groups = build_washers(written.washers, programs, arrivals.weekday)
    staff = build_staff(written.staff, arrivals.weekday)
    unusable = _check_can_run(arrivals, groups, programs, staff, run_length)
    with under("policies"):
        policies = build_policies(written.policies, source.document, source.folder)
    name = written.name or source.default_name
    scenario = Scenario(
        name=name,
        run_length=run_length,
        warmup=written.warmup,
        replications=written.replications,
        replications_given="replications" in written.model_fields_set,
        seed=written.seed,
        objective=written.objective,
        programs=programs,
        washers=tuple(washer for group in groups for washer in group),
        streams=tuple(arrivals.streams),
        policies=policies,
        first_date=arrivals.first_date,
        origin=source.origin,
        text=_standalone_text(source, name, written),
        warnings=(*arrivals.warnings, *unusable),
        assumptions=tuple(
            sentence for each in arrivals.listings if each for sentence in each.assumptions
        ),
        staff=staff,
        prices=Prices(**dict(written.prices)),
        backlog_at=written.backlog_at,
        matters=written.matters,
        currency=written.currency or "",
    )
    with under("demand"):
        return with_demand(scenario, written.demand)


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
        run_size.check_days(written.run_length)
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
    staff: Staff | None,
    run_length: float,
) -> list[str]:
    """Refuse what cannot run. Returns warnings of washers that can never be used."""
    with under("arrivals"):
        arrivals_end = run_size.check_streams(arrivals.streams, run_length)
    for position, group in enumerate(groups):
        if group:
            with under("washers", position):
                run_size.check_washer(group[0], arrivals_end)
    if staff:
        with under("staff"):
            run_size.check_staff(staff)
    fleet = Fleet(groups, programs, staff)
    for position, stream in enumerate(arrivals.streams):
        with under("arrivals", position):
            fleet.check(stream, arrivals.listings[position])
    return unusable_washers(groups, staff, arrivals.streams, arrivals_end + run_size.CLEARING_TIME)


def _standalone_text(source: Opened, name: str, written: ScenarioFile) -> str:
    """YAML that gives the same scenario under any file name and in any folder."""
    paths: dict[str, Path] = {}
    for position, stream in enumerate(written.arrivals):
        files = {"file": stream.file}
        files |= {f"lookup.{at}.file": each.file for at, each in enumerate(stream.lookup)}
        for key, file in files.items():
            if file:
                paths[f"arrivals.{position}.{key}"] = (source.folder / file).absolute()
    document = source.document
    entries = with_overrides(document, paths).value
    assert isinstance(entries, dict)  # the schema has passed it
    rest = {key: node for key, node in entries.items() if key != "name"}
    return dump_yaml(Node({"name": Node(name, document.place), **rest}, document.place))
