"""Which policies a scenario is run under."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from scenarios.model import PolicyEntry, Scenario
from scheduling.errors import InputError, suggest
from scheduling.own_code import names_a_file
from simulation.hindsight import HINDSIGHT
from simulation.policies.table import POLICIES, checked


def choose_policies(
    scenario: Scenario, wanted: Sequence[Any], objects: Mapping[str, object], *, hindsight: bool
) -> tuple[PolicyEntry, ...]:
    """The wanted ones, or else the scenario's, checked. `objects` are the user's own, by name."""
    entries = _select(scenario.policies, wanted, objects) if wanted else scenario.policies
    if hindsight and all(entry.name != HINDSIGHT for entry in entries):
        entries = (*entries, _plain(unused(HINDSIGHT, {e.label for e in entries}), HINDSIGHT))
    return tuple(checked(replace(each, code=objects.get(each.name)), scenario) for each in entries)


def unused(name: str, used: set[str]) -> str:
    candidates = (name, *(f"{name} ({copy})" for copy in range(2, len(used) + 2)))
    return next(candidate for candidate in candidates if candidate not in used)


def _select(
    written: Sequence[PolicyEntry], wanted: Sequence[Any], objects: Mapping[str, object]
) -> tuple[PolicyEntry, ...]:
    """Each wanted policy as the scenario has it, by label or name, or else with its defaults."""
    chosen: dict[str, PolicyEntry] = {}
    for name in map(str, wanted):
        entries = [entry for entry in written if entry.label == name and name not in objects]
        entries = entries or [entry for entry in written if entry.name == name]
        if not (entries or name in (*POLICIES, *objects, HINDSIGHT) or names_a_file(name)):
            known = dict.fromkeys([*(entry.label for entry in written), *POLICIES])
            raise InputError(f"there is no policy '{name}'", suggest(name, known), "--policy")
        chosen.update((entry.label, entry) for entry in entries or [_plain(name, name)])
    return tuple(chosen.values())


def _plain(label: str, name: str) -> PolicyEntry:
    return PolicyEntry(name=name, label=label, settings={}, place="--policy", setting_places={})
