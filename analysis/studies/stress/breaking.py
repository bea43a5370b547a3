"""What it means for a policy to break."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Estimate, Key
from analysis.studies.targets import Target
from scenarios.model import Scenario
from simulation.policies.registry import contestants
from simulation.workload.randomness import is_random

FAILS, UNWASHED, OVERLOADED, MISSES = "fails", "leaves sets", "overloaded", "misses target"


class Break(NamedTuple):
    reason: str
    detail: str
    sure: bool = True  # False if the interval of a missed target reaches back to it, or is unknown


def break_of(experiment: Experiment, key: Key, targets: Sequence[Target]) -> Break | None:
    """The gravest reason, or None if the policy holds."""
    if key in experiment.failures:
        return Break(FAILS, experiment.failures[key])
    if (unwashed := experiment.samples.of(key, "unwashed").mean) > 0:
        return Break(UNWASHED, f"{unwashed:.3g} sets a run are never washed")
    if key in experiment.overloaded:
        return Break(OVERLOADED, experiment.overloaded[key])
    misses = [
        Break(MISSES, f"{target.metric} is {found.mean:.4g}", known and target.surely_missed(found))
        for target, found, known in _measured(experiment, key, targets)
        if not target.holds(found.mean)
    ]
    return max(misses, key=lambda miss: miss.sure, default=None)


def surely_meets(experiment: Experiment, key: Key, targets: Sequence[Target]) -> bool:
    """Whether each target is met by its whole interval."""
    measured = _measured(experiment, key, targets)
    return all(known and target.surely_met(found) for target, found, known in measured)


def _measured(
    experiment: Experiment, key: Key, targets: Sequence[Target]
) -> Iterator[tuple[Target, Estimate, bool]]:
    """The targets that apply, each with its estimate and whether that one's error is known."""
    scenario = next(each for each in experiment.scenarios if each.name == key.scenario)
    for target in targets:
        if not math.isnan((found := experiment.samples.of(key, target.metric)).mean):
            yield target, found, not (math.isnan(found.low) and is_random(scenario))


def default_targets(unstressed: Experiment, scenario: Scenario) -> tuple[Target, ...]:
    """One cycle more than the best policy's 95th percentile wait. All policies share it."""
    keys = [Key(scenario.name, entry.label) for entry in contestants(scenario)]
    waits = [
        unstressed.samples.of(k, "p95_wait").mean for k in keys if k not in unstressed.failures
    ]
    if not (waits := [wait for wait in waits if not math.isnan(wait)]):
        return ()
    cycles = [
        (stream.duration or scenario.programs[name].duration).mean * share
        for stream in scenario.streams
        for name, share in stream.programs.items()
    ]
    limit = math.ceil(min(waits) + sum(cycles) / len(scenario.streams))
    return (Target("p95_wait", "<=", limit),)
