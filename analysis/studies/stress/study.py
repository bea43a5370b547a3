"""A whole stress test: what was asked for, how much of it is run, and what was found."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from analysis.experiments.runner import ExperimentRunner
from analysis.report.kit.changes import read_text
from analysis.studies.stress.adversary.worst_days import WorstDay, find_worst_days
from analysis.studies.stress.breaking_points import StressRuns, ramp_up
from analysis.studies.stress.stressors import STRESSORS
from analysis.studies.targets import Target, check_measured, read_targets
from scenarios.model import Floats, PolicyEntry, Scenario
from scenarios.model.calendars import DAY, WEEK
from scheduling.errors import InputError, argument, argument_place, setting, suggest
from simulation.hindsight import HINDSIGHT
from simulation.policies.registry import RECORDED, contestants
from simulation.workload import draw_workload

_ADVERSARY = "adversary"
_MOST_EFFORT = 1000
SIZE_KEYS = ("replications", "run_length")  # of a scenario; they are cut unless the user sets them
_SETS = 1500  # at an effort of 1: the most in a run, and about all that a level's runs bring
_FEWEST_SETS, _FEWEST_REPLICATIONS = 300, 3
_FEWEST_WITH_CASES = 8  # at an effort of 1, since delayed cases come in clusters
_HINDSIGHT_WORK = 3000  # for each set; ten times as much mostly tightens the bound


@dataclass(frozen=True)
class Request:
    """The checked arguments of a stress test."""

    scenarios: tuple[Scenario, ...]  # the one as written, and then its options
    stressors: tuple[str, ...]  # the adversary may be among them
    targets: tuple[Target, ...]
    effort: float
    fixed: frozenset[str]  # the scenario's keys that the user gave for this test

    @property
    def asks_for_worst_days(self) -> bool:
        """Whether the adversary is among the stressors."""
        return _ADVERSARY in self.stressors


@dataclass(frozen=True)
class StressTest:
    """A finished stress test: its request, the runs at each level, and the worst days."""

    request: Request
    runs: StressRuns
    worst_days: list[WorstDay]
    reductions: list[str]  # sentences on where it ran less than the scenario asks for


def checked_request(
    scenarios: Sequence[Scenario],
    stressors: str | Sequence[str],
    targets: str | Sequence[str],
    effort: float,
    fixed: Collection[str],
    own_metrics: Collection[str] = (),
) -> Request:
    """Check the arguments of a stress test, and raise `InputError` for a bad one."""
    known = (*STRESSORS, _ADVERSARY)
    has_loop = any(each.has_loop for each in scenarios)
    usual = (
        *(name for name, each in STRESSORS.items() if has_loop or not each.for_loop),
        _ADVERSARY,
    )
    names = tuple(dict.fromkeys([stressors] if isinstance(stressors, str) else stressors)) or usual
    for name in names:
        if name not in known:
            raise InputError(
                f"there is no stressor '{name}'", suggest(name, known), argument_place("stressors")
            )
    if not (isinstance(effort, int | float) and 0 < effort <= _MOST_EFFORT):
        remedy = f"Give a number above 0 and up to {_MOST_EFFORT:,}; 1 is the usual"
        raise InputError(f"an effort of {effort!r} was asked for", remedy, argument_place("effort"))
    if not all(map(contestants, scenarios)):
        raise InputError(
            "none of the policies makes decisions", "Name one that does", argument_place("policies")
        )
    check_measured(goals := read_targets(targets, own_metrics), scenarios)
    return Request(tuple(scenarios), names, goals, effort, frozenset(fixed))


def stress_test(runner: ExperimentRunner, request: Request) -> StressTest:
    """Raise each stressor until the policies break, and search for their worst days."""
    # What was recorded is history, which no stress can change.
    deciding = [
        replace(each, policies=tuple(entry for entry in each.policies if entry.name != RECORDED))
        for each in request.scenarios
    ]
    scenarios, replications, shorter, fewer = _size_runs(deciding, request.effort, request.fixed)
    stressors = [name for name in request.stressors if name != _ADVERSARY]
    runs = ramp_up(runner, scenarios, stressors, replications, request.targets)
    searched = request.asks_for_worst_days and not scenarios[0].has_loop
    worst_days = find_worst_days(runner, scenarios[0], request.effort) if searched else []
    repeated = any(each.replications > 1 for each in runs.experiment.scenarios)
    return StressTest(request, runs, worst_days, list(filter(None, (shorter, fewer * repeated))))


class RunSize(NamedTuple):
    """Scenarios cut to what the effort affords, and sentences on what was cut."""

    scenarios: list[Scenario]
    replications: int  # of a level with anything random
    shorter: str  # this and the next say what was saved, if anything was
    fewer: str


def _size_runs(scenarios: Sequence[Scenario], effort: float, fixed: Collection[str]) -> RunSize:
    """Cut run length and replications to the effort, since dozens of levels will be run.

    All scenarios are cut alike, so that they stay paired. `fixed` has the keys that the user has
    insisted on.
    """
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
            f"Raise {argument('effort')}, or give {setting(overrides={'run_length': 'TIME'})}, "
            "for longer ones."
        )
    replications = written = read_text(scenarios[0].text)[1].replications
    affordable = round(_SETS * effort / max(len(arrival), 1) / len(scenarios))
    if scenarios[0].has_cases:
        affordable = max(affordable, round(_FEWEST_WITH_CASES * effort))
    if "replications" not in fixed and written > max(affordable, _FEWEST_REPLICATIONS):
        replications = max(affordable, _FEWEST_REPLICATIONS)
        fewer = (
            f"Levels had {replications} replications, and not the scenario's {written:,}. "
            f"Raise {argument('effort')}, or give {argument('replications')}, for more."
        )
    scenarios = [
        replace(each, policies=tuple(_with_work(entry, effort) for entry in each.policies))
        for each in scenarios
    ]
    return RunSize(scenarios, replications, shorter, fewer)


def _length_for(arrival: Floats, most_sets: int) -> float | None:
    """A run length in whole weeks, days or hours that keeps a fair part of `most_sets`."""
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
