"""Which policies a scenario is run under."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from scenarios.model import PolicyEntry, Scenario
from scheduling.errors import InputError, suggest
from scheduling.user_code import names_a_file
from simulation.hindsight import HINDSIGHT
from simulation.policies.registry import POLICIES, RECORDED, checked
from simulation.recorded import has_record


def choose_policies(
    scenario: Scenario,
    wanted: Sequence[Any],
    objects: Mapping[str, object],
    *,
    hindsight: bool,
    recorded: bool = False,
) -> tuple[PolicyEntry, ...]:
    """The wanted ones, or else the scenario's, checked. `objects` are the user's own, by name.

    `recorded` says that this is the department as written, of which a log may have the real washes.
    """
    entries = _select(scenario.policies, wanted, objects) if wanted else scenario.policies
    if hindsight:
        entries = _including(entries, HINDSIGHT)
    if recorded and has_record(scenario):
        entries = _including(entries, RECORDED)
    else:
        entries = _without_record(entries, refuse=recorded and scenario.demand == 1)
    return tuple(checked(replace(each, code=objects.get(each.name)), scenario) for each in entries)


def _including(entries: tuple[PolicyEntry, ...], name: str) -> tuple[PolicyEntry, ...]:
    if any(entry.name == name for entry in entries):
        return entries
    return (*entries, _plain(unused(name, {entry.label for entry in entries}), name))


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
        if not (
            entries or name in (*POLICIES, *objects, HINDSIGHT, RECORDED) or names_a_file(name)
        ):
            known = dict.fromkeys([*(entry.label for entry in written), *POLICIES])
            raise InputError(f"there is no policy '{name}'", _remedy(name, known), "--policy")
        chosen.update((entry.label, entry) for entry in entries or [_plain(name, name)])
    return tuple(chosen.values())


def _remedy(name: str, known: Collection[str]) -> str:
    parts = name.replace(",", " ").split()
    if len(parts) > 1 and all(part in known for part in parts):
        return "Repeat the option: " + " ".join(f"--policy {part}" for part in parts)
    return suggest(name, known)


def _plain(label: str, name: str) -> PolicyEntry:
    return PolicyEntry(name=name, label=label, settings={}, place="--policy", setting_places={})
