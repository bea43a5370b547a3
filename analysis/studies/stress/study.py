"""A whole stress test: what was asked for, and what was found."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from analysis.experiments.runner import ExperimentRunner
from analysis.studies.stress.adversary.worst_days import WorstDay, find_worst_days
from analysis.studies.stress.effort import sized
from analysis.studies.stress.ladders import Ascent, climb
from analysis.studies.stress.stressors import STRESSORS
from analysis.studies.targets import Target, check_measured, read_targets
from scenarios.model import Scenario
from scheduling.errors import InputError, suggest
from simulation.policies.registry import RECORDED, contestants

ADVERSARY = "adversary"
_MOST_EFFORT = 1000


@dataclass(frozen=True)
class Request:
    scenarios: tuple[Scenario, ...]  # the one as written, and then its options
    stressors: tuple[str, ...]  # the adversary may be among them
    targets: tuple[Target, ...]
    effort: float
    fixed: frozenset[str]  # the scenario's keys that the user gave for this test


@dataclass(frozen=True)
class StressTest:
    request: Request
    ascent: Ascent
    worst_days: list[WorstDay]
    savings: list[str]  # sentences on where it ran less than the scenario asks for


def checked_request(
    scenarios: Sequence[Scenario],
    stressors: str | Sequence[str],
    targets: str | Sequence[str],
    effort: float,
    fixed: Collection[str],
) -> Request:
    known = (*STRESSORS, ADVERSARY)
    names = tuple(dict.fromkeys([stressors] if isinstance(stressors, str) else stressors)) or known
    for name in names:
        if name not in known:
            raise InputError(f"there is no stressor '{name}'", suggest(name, known), "--stressor")
    if not (isinstance(effort, int | float) and 0 < effort <= _MOST_EFFORT):
        remedy = f"Give a number above 0 and up to {_MOST_EFFORT:,}; 1 is the usual"
        raise InputError(f"an effort of {effort!r} was asked for", remedy, "--effort")
    if not all(map(contestants, scenarios)):
        raise InputError("none of the policies makes decisions", "Name one that does", "--policy")
    check_measured(goals := read_targets(targets), scenarios)
    return Request(tuple(scenarios), names, goals, effort, frozenset(fixed))


def stress_test(runner: ExperimentRunner, request: Request) -> StressTest:
    # What was recorded is history, which no stress can change.
    deciding = [
        replace(each, policies=tuple(entry for entry in each.policies if entry.name != RECORDED))
        for each in request.scenarios
    ]
    scenarios, replications, shorter, fewer = sized(deciding, request.effort, request.fixed)
    stressors = [name for name in request.stressors if name != ADVERSARY]
    ascent = climb(runner, scenarios, stressors, replications, request.targets)
    searched = ADVERSARY in request.stressors
    worst_days = find_worst_days(runner, scenarios[0], request.effort) if searched else []
    repeated = any(each.replications > 1 for each in ascent.experiment.scenarios)
    return StressTest(request, ascent, worst_days, list(filter(None, (shorter, fewer * repeated))))
