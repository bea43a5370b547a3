"""From what the user asked for to checked scenarios, before any work starts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from analysis.experiments.policy_choice import choose_policies, unused
from scenarios.loading import is_log, load_scenario
from scenarios.logs.keys import LogOptions
from scenarios.model import Scenario
from scenarios.reading.text import files_read
from scheduling.errors import InputError
from scheduling.user_code import SourceFile
from simulation.hindsight import HINDSIGHT
from simulation.policies.registry import POLICIES
from simulation.workload.randomness import has_random_draws, is_random

Source: TypeAlias = str | Path | Mapping[str, object]


def prepare(
    sources: Sequence[Source],
    overrides: Mapping[str, object],
    policies: Sequence[object],
    *,
    hindsight: bool = False,
    varied: bool = False,
    log_options: LogOptions | None = None,
) -> list[Scenario]:
    """Each source's scenario, and then its options. A policy is a name or the user's own object.

    With `varied`, even the first is not the department in which a log's washes were recorded.
    """
    if not sources:
        raise InputError("there is no scenario to run", "Name a YAML file or a bundled example")
    objects: dict[str, object] = {}
    wanted = [_name_of(policy, objects) for policy in policies]
    scenarios: list[Scenario] = []
    any_log = any(map(is_log, sources))  # without one, options for a log are refused
    for source in sources:
        for_log = log_options if is_log(source) or not any_log else None
        with files_read() as read:
            written = load_scenario(_with_names(source, objects), overrides, for_log, wanted)
        for each in (written, *written.options):
            name = unused(each.name, {earlier.name for earlier in scenarios})
            scenario = replace(each, name=name, options=())
            recorded = each is written and not varied
            entries = choose_policies(
                scenario, wanted, objects, hindsight=hindsight, recorded=recorded
            )
            own = (entry.code for entry in entries if isinstance(entry.code, SourceFile))
            inputs = frozenset(read).union(*(code.files for code in own))
            scenario = replace(scenario, policies=entries, inputs=inputs)
            scenarios.append(replace(scenario, replications=_replications(scenario)))
    return scenarios


def _replications(scenario: Scenario) -> int:
    """One if nothing is random. Where only the user's own code may be, it takes asking for more."""
    asked = scenario.replications_given and is_random(scenario)
    return scenario.replications if asked or has_random_draws(scenario) else 1


def _name_of(policy: Any, objects: dict[str, object]) -> Any:
    """A name that stands in for the user's own function, class or object."""
    if not (callable(policy) or hasattr(policy, "decide")):
        return policy
    own = getattr(policy, "label", None) or getattr(policy, "__name__", type(policy).__name__)
    name = unused(str(own), {*objects, *POLICIES, HINDSIGHT})
    objects[name] = policy
    return name


def _with_names(source: Source, objects: dict[str, object]) -> Source:
    if not (isinstance(source, Mapping) and isinstance(listed := source.get("policies"), list)):
        return source
    named = [
        {**entry, "name": _name_of(entry.get("name"), objects)}
        if isinstance(entry, Mapping)
        else _name_of(entry, objects)
        for entry in listed
    ]
    return {**source, "policies": named}
