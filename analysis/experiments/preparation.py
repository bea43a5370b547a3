"""Turns what the user asked for into checked scenarios, policies and statistical settings.

It imports neither pandas nor scipy, so that bad input is refused without waiting for them.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from analysis.experiments.own_metrics import OwnMetric, OwnMetrics, read_own_metrics
from scenarios.format.policies import GivenPolicy, given_policies
from scenarios.loading import OpenedSource, is_log, load_scenario, open_source
from scenarios.logs.keys import LogOptions
from scenarios.model import BatchSpec, PolicyEntry, Scenario
from scenarios.reading.frames import TableSource, as_file
from scenarios.reading.quantities import parse_share
from scenarios.reading.text import files_read
from scheduling.arguments import wrong_type
from scheduling.errors import InputError, Place, argument_place, placed, setting, suggest
from scheduling.methods import solver_name
from scheduling.user_code import SourceFile, names_a_file
from simulation.hindsight import HINDSIGHT
from simulation.policies.registry import POLICIES, RECORDED, checked, with_code
from simulation.recorded import has_record
from simulation.workload.randomness import has_random_draws, is_random

CONFIDENCE = 0.95
_SOLVER = "solver: "  # before its name, among the user's objects
_LOWEST, _HIGHEST = 0.5, 0.9999


class LoadedSource:
    """A source that has been read, so that `prepare` can use it any number of times."""

    _public_name = "Scenario"

    def __init__(
        self, source: "Source", overrides: Mapping[str, object], log_options: LogOptions
    ) -> None:
        document, objects, inputs = _unpacked(source, {}, {})
        with files_read() as read:
            opened = open_source(document, overrides, log_options, ())
        self._opened: OpenedSource = replace(opened, folder=opened.folder.absolute())
        self._objects: dict[str, object] = objects
        self._inputs: frozenset[Path] = inputs | read


Source: TypeAlias = TableSource | Mapping[str, object] | LoadedSource
Policies: TypeAlias = Sequence[object] | Mapping[str, object]


class Inference(NamedTuple):
    """The level of every interval, whether all pairs are compared, and the user's own metrics."""

    confidence: float = CONFIDENCE
    all_pairs: bool = False
    metrics: Mapping[str, OwnMetric] = {}
    epochs: bool = False  # each solve of the planners is kept

    @staticmethod
    def read(
        confidence: float | str | None, compare: str | None, metrics: OwnMetrics | None = None
    ) -> "Inference":
        """Check what the user gave: a level such as 0.99 or "99%", and "first" or "all"."""
        if compare not in (None, "first", "all"):
            raise InputError(
                f"{compare!r} is given", "Give first or all", argument_place("compare")
            )
        with placed(argument_place("confidence")):
            level = CONFIDENCE if confidence is None else float(parse_share(str(confidence)))
            if not _LOWEST <= level <= _HIGHEST:
                remedy = f"Give a level from {_LOWEST} to {_HIGHEST}, such as 0.99 or 99%"
                raise InputError(f"{confidence} is given", remedy)
        return Inference(level, compare == "all", read_own_metrics(metrics))

    def arguments(self) -> dict[str, object]:
        """What a command needs to draw them this way again. None is left out."""
        return {
            "confidence": None if self.confidence == CONFIDENCE else self.confidence,
            "compare": "all" if self.all_pairs else None,
        }


def prepare(
    sources: Sequence[Source],
    overrides: Mapping[str, object],
    policies: Policies,
    *,
    hindsight: bool = False,
    varied: bool = False,
    log_options: LogOptions | None = None,
    policies_argument: str = "policies",
    check_keys: bool = True,
) -> list[Scenario]:
    """Load and check each source's scenario, followed by its options, with the policies to run.

    A policy is a name, the user's own object, or a mapping of its keys.
    With `varied`, even the first scenario is not the
    department in which a log's washes were recorded. `policies_argument` is what errors call
    `policies`. Without `check_keys`, the caller completes the policies' keys and checks them.
    """
    if not sources:
        raise InputError("there is no scenario to run", "Name a YAML file or a bundled example")
    objects: dict[str, object] = {}
    place = argument_place(policies_argument)
    wanted = given_policies([_named(x, objects, place) for x in policy_list(policies)], place)
    given, sources = dict(objects), [as_file(source) for source in sources]
    scenarios: list[Scenario] = []
    any_log = any(map(is_log, sources))  # without one, options for a log are refused
    for source in sources:
        for_log = log_options if is_log(source) or not any_log else None
        document, known, earlier_inputs = _unpacked(source, objects, given)
        with files_read() as read:
            written = load_scenario(document, overrides, for_log, wanted)
        for each in (written, *written.options):
            name = unused(each.name, {earlier.name for earlier in scenarios})
            scenario = replace(each, name=name, options=())
            recorded = each is written and not varied
            entries = _choose_policies(
                scenario, wanted, known, place, hindsight=hindsight, recorded=recorded
            )
            entries = tuple(checked(x, scenario) if check_keys else with_code(x) for x in entries)
            scenario = _with_station_policies(scenario, known)
            fixed = (x.policy for x in scenario.stations if isinstance(x, BatchSpec) and x.policy)
            own = (x.code for x in (*entries, *fixed) if isinstance(x.code, SourceFile))
            inputs = earlier_inputs.union(read, *(code.files for code in own))
            scenario = replace(scenario, policies=entries, inputs=inputs)
            scenarios.append(replace(scenario, replications=_replications(scenario)))
    return scenarios


def _with_station_policies(scenario: Scenario, objects: Mapping[str, object]) -> Scenario:
    """The scenario with each station's own policy checked, and its code loaded."""
    stations = list(scenario.stations)
    for position, station in enumerate(stations):
        if isinstance(station, BatchSpec) and (entry := station.policy):
            if entry.name in (HINDSIGHT, RECORDED):
                cause = f"'{entry.name}' cannot decide at a station"
                raise InputError(cause, "Choose a rule or a planner", entry.place)
            entry = replace(entry, code=_code_of(entry, objects))
            entry = checked(entry, scenario, station)
            stations[position] = replace(station, policy=entry)
    return replace(scenario, stations=tuple(stations))


def _replications(scenario: Scenario) -> int:
    """One if nothing is random. Where only the user's own code may be, it takes asking for more."""
    asked = scenario.replications_given and is_random(scenario)
    return scenario.replications if asked or has_random_draws(scenario) else 1


def policy_list(policies: Policies | str) -> list[object]:
    """The policies as a list. A mapping is one policy if it has a `name`, and else is by label."""
    if isinstance(policies, str) or (isinstance(policies, Mapping) and "name" in policies):
        return [policies]
    if not isinstance(policies, Mapping):
        return list(policies)
    return [
        {**(policy if isinstance(policy, Mapping) else {"name": policy}), "label": label}
        for label, policy in policies.items()
    ]


def one_policy(policy: object) -> list[object]:
    """What `prepare` takes for an argument that names one policy, or none."""
    return [] if policy is None or (isinstance(policy, str) and not policy) else [policy]


def _named(policy: object, objects: dict[str, object], place: Place | None = None) -> Any:
    """A policy with a name in place of the user's own object. With `place`, it is an argument."""
    if isinstance(policy, Mapping):
        named = {**policy, "name": _name_of(policy.get("name"), objects)}
        if named["name"] == "rolling" and callable(solver := policy.get("method")):
            others = {key for key, each in objects.items() if each is not solver}
            key = unused(_SOLVER + solver_name(solver), others)
            objects[key], named["method"] = solver, key.removeprefix(_SOLVER)
        return named
    name = _name_of(policy, objects)
    if place and not isinstance(name, str | Path | int):
        wanted = "a policy's name, a dict of its keys, or your own function, class or object"
        raise wrong_type(policy, wanted, place)
    return name


def _code_of(entry: PolicyEntry, objects: Mapping[str, object]) -> object:
    """The user's own policy or solver that an entry names, if it was given as an object."""
    is_planner = entry.name == "rolling"
    return objects.get(f"{_SOLVER}{entry.settings.get('method')}" if is_planner else entry.name)


def _name_of(policy: Any, objects: dict[str, object]) -> Any:
    """A name that stands in for the user's own function, class or object."""
    if not (callable(policy) or hasattr(policy, "decide")):
        return policy
    own = getattr(policy, "label", None) or getattr(policy, "__name__", type(policy).__name__)
    name = unused(str(own), {*objects, *POLICIES, HINDSIGHT})
    objects[name] = policy
    return name


def _unpacked(
    source: Source, objects: dict[str, object], given: Mapping[str, object]
) -> tuple[str | Path | Mapping[str, object] | OpenedSource, dict[str, object], frozenset[Path]]:
    """What to load, the user's own policies by name, and the files that were read already.

    A mapping's own policies are added to `objects`. Those `given` replace a loaded source's.
    """
    if isinstance(source, LoadedSource):
        return source._opened, {**source._objects, **given}, source._inputs
    return _with_names(as_file(source), objects), objects, frozenset()


def _with_names(
    source: str | Path | Mapping[str, object], objects: dict[str, object]
) -> str | Path | Mapping[str, object]:
    if not isinstance(source, Mapping):
        return source

    named = partial(_named, objects=objects)
    source = dict(source)
    if isinstance(policies := source.get("policies"), list | tuple | Mapping):
        source["policies"] = list(map(named, policy_list(policies))) or policies
    if isinstance(stations := source.get("stations"), list):
        source["stations"] = [
            {**x, "policy": named(x["policy"])} if isinstance(x, Mapping) and "policy" in x else x
            for x in stations
        ]
    return source


def _choose_policies(
    scenario: Scenario,
    wanted: Sequence[Any],
    objects: Mapping[str, object],
    place: Place,
    *,
    hindsight: bool,
    recorded: bool = False,
) -> tuple[PolicyEntry, ...]:
    """The wanted policies, or else the scenario's. `objects` are the user's, by name.

    `recorded` says that this is the department as written, of which a log may have the real washes.
    """
    entries = _select(scenario.policies, wanted, objects, place) if wanted else scenario.policies
    if hindsight:
        entries = _including(entries, HINDSIGHT)
    if recorded and has_record(scenario):
        entries = _including(entries, RECORDED)
    else:
        entries = _without_record(entries, refuse=recorded and scenario.demand == 1)
    return tuple(replace(each, code=_code_of(each, objects)) for each in entries)


def _including(entries: tuple[PolicyEntry, ...], name: str) -> tuple[PolicyEntry, ...]:
    if any(entry.name == name for entry in entries):
        return entries
    label = unused(name, {entry.label for entry in entries})
    return (*entries, _plain(label, name, argument_place("policies")))


def _without_record(entries: tuple[PolicyEntry, ...], *, refuse: bool) -> tuple[PolicyEntry, ...]:
    others = tuple(entry for entry in entries if entry.name != RECORDED)
    if not others or (refuse and others != entries):
        raise InputError(
            f"'{RECORDED}' needs a log with each wash's 'start', in the department as written",
            "Name that column under 'columns', or choose another policy",
            next(entry.place for entry in entries if entry.name == RECORDED),
        )
    return others


def unused(name: str, used: set[str]) -> str:
    """The name, or if it is among `used`, the first free one such as "name (2)"."""
    candidates = (name, *(f"{name} ({copy})" for copy in range(2, len(used) + 2)))
    return next(candidate for candidate in candidates if candidate not in used)


def _select(
    written: Sequence[PolicyEntry],
    wanted: Sequence[Any],
    objects: Mapping[str, object],
    place: Place,
) -> tuple[PolicyEntry, ...]:
    """Each wanted policy as the scenario has it, by label or name, or else with its defaults."""
    chosen: dict[str, PolicyEntry] = {}
    for name in wanted:
        if isinstance(name, GivenPolicy):
            entry = next(entry for entry in written if entry.label == name)
            is_own = Place.of(entry.place).argument == place.argument  # so a file is as from here
            chosen[entry.label] = replace(entry, folder=Path()) if is_own else entry
            continue
        entries = [entry for entry in written if entry.label == name and name not in objects]
        entries = entries or [entry for entry in written if entry.name == name]
        if not (
            entries or name in (*POLICIES, *objects, HINDSIGHT, RECORDED) or names_a_file(name)
        ):
            known = dict.fromkeys([*(entry.label for entry in written), *POLICIES])
            raise InputError(f"there is no policy '{name}'", _remedy(name, known), place)
        chosen.update((entry.label, entry) for entry in entries or [_plain(name, name, place)])
    return tuple(chosen.values())


def _remedy(name: str, known: Collection[str]) -> str:
    parts = name.replace(",", " ").split()
    if len(parts) > 1 and all(part in known for part in parts):
        return f"Give each by itself: {setting(policies=parts)}"
    return suggest(name, known)


def _plain(label: str, name: str, place: Place) -> PolicyEntry:
    return PolicyEntry(name=name, label=label, settings={}, place=place, setting_places={})
