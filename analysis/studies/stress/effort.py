"""How long and how often a stress test runs a scenario, since it runs dozens of versions of it."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from analysis.studies.stress.written import as_written
from scenarios.model import Floats, PolicyEntry, Scenario
from scenarios.model.calendars import DAY, WEEK
from simulation.hindsight import HINDSIGHT
from simulation.workload import draw_workload

SIZE_KEYS = ("replications", "run_length")  # of a scenario; they are cut unless the user sets them
_SETS = 1500  # at an effort of 1: the most in a run, and about all that a rung's runs bring
_FEWEST_SETS, _FEWEST_REPLICATIONS = 300, 3
_HINDSIGHT_WORK = 3000  # for each set; ten times as much mostly tightens the bound


class Sized(NamedTuple):
    scenarios: list[Scenario]
    replications: int  # of a rung with anything random
    shorter: str  # this and the next say what was saved, if anything was
    fewer: str


def sized(scenarios: Sequence[Scenario], effort: float, fixed: Collection[str]) -> Sized:
    """All alike, so that they stay paired. `fixed` has the keys that the user has insisted on."""
    arrival, shorter, fewer = draw_workload(scenarios[0], 1).sets.arrival, "", ""
    most_sets = max(round(_SETS * effort), _FEWEST_SETS)
    if "run_length" not in fixed and (length := _length_for(arrival, most_sets)):
        warmup = scenarios[0].warmup
        scenarios = [_shortened(each, length) for each in scenarios]
        arrival = arrival[arrival < length]
        left = scenarios[0].warmup
        lead_in = f", with a warm-up of {_span(left)}" if left else ", with no warm-up"
        shorter = (
            f"Runs were cut to their first {_span(length)}{lead_in * (left < warmup)}. "
            "Raise --effort, or give --set run_length=TIME, for longer ones."
        )
    replications = written = as_written(scenarios[0])[1].replications
    affordable = round(_SETS * effort / max(len(arrival), 1) / len(scenarios))
    if "replications" not in fixed and written > max(affordable, _FEWEST_REPLICATIONS):
        replications = max(affordable, _FEWEST_REPLICATIONS)
        fewer = (
            f"Levels had {replications} replications, and not the scenario's {written:,}. "
            "Raise --effort, or give --replications, for more."
        )
    scenarios = [
        replace(each, policies=tuple(_with_work(entry, effort) for entry in each.policies))
        for each in scenarios
    ]
    return Sized(scenarios, replications, shorter, fewer)


def _length_for(arrival: Floats, most_sets: int) -> float | None:
    """Whole weeks, days or hours, as long as they keep a fair part of the sets."""
    if len(arrival) <= most_sets:
        return None
    lengths = (float(arrival[most_sets] // unit * unit) for unit in (WEEK, DAY, 60, 1))
    return next((each for each in lengths if np.sum(arrival < each) >= most_sets / 3), None)


def _shortened(scenario: Scenario, length: float) -> Scenario:
    length = min(length, scenario.run_length)
    warmup = scenario.warmup if scenario.warmup <= length / 2 else length / 2 // DAY * DAY
    return replace(scenario, run_length=length, warmup=warmup)


def _with_work(entry: PolicyEntry, effort: float) -> PolicyEntry:
    if entry.name != HINDSIGHT:
        return entry
    return replace(
        entry, settings={"work": max(round(_HINDSIGHT_WORK * effort), 1), **entry.settings}
    )


def _span(minutes: float) -> str:
    return f"{minutes / DAY:g} d" if minutes % DAY == 0 else f"{minutes / 60:.3g} h"
