"""A policy at other values of its keys, and the usual range of each key of the simple rules."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import yaml

from scenarios.model import PolicyEntry, Scenario
from scenarios.reading.variations import spelled
from simulation.policies.user_policy import typed
from simulation.workload import Workload, draw_workload

Settings: TypeAlias = Mapping[str, Any]  # numbers as numbers, times in minutes


def with_settings(entry: PolicyEntry, settings: Settings, label: str = "") -> PolicyEntry:
    """The entry with these keys set. By default they are spelled in its label."""
    written = {key: _as_written(value) for key, value in settings.items()}
    label = label or f"{entry.label} {spelled_settings(settings)}"
    return replace(entry, label=label, settings={**entry.settings, **written})


def spelled_settings(settings: Settings) -> str:
    """Such as "fill=0.8 patience=30"."""
    return " ".join(f"{key}={spelled(value)}" for key, value in settings.items())


def _as_written(value: object) -> object:
    """A scenario's values are text until the policy reads them."""
    if isinstance(value, bool):
        return str(value).lower()
    return str(value) if isinstance(value, int | float) else value


def scenario_line(entry: PolicyEntry, settings: Settings) -> str:
    """The policy with these keys set, as a line of a scenario's `policies`."""
    kept = {key: typed(value) for key, value in entry.settings.items()}
    text = yaml.safe_dump(
        {"name": entry.name, **kept, **settings},
        default_flow_style=True,
        sort_keys=False,
        allow_unicode=True,
        width=10**6,
    )
    return f"- {text.strip()}"


def usual_range(key: str, scenario: Scenario) -> tuple[float, float]:
    """Any fill, up to twice the sets of a typical full load, and a hold of up to two cycles."""
    if key == "fill":
        return 0.1, 1
    if key == "sets":
        full = sets_in_a_full_load(scenario, draw_workload(scenario, 1))
        return 1, min(max(4, math.ceil(2 * full)), 300)
    programs = (each for washer in scenario.washers for each in washer.programs.values())
    return 0, 10 * max(3, math.ceil(max(each.duration.mean for each in programs) / 5))


def sets_in_a_full_load(scenario: Scenario, sample: Workload) -> float:
    """How many sets of the sample's mean size fill the largest washer."""
    size = sample.sets.units.mean() / sample.units_per_din if len(sample.sets.units) else 1
    return float(max(washer.capacity for washer in scenario.washers) / size)
