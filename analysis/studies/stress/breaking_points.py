"""Raise each stressor level by level until the policies break: a step-stress test.

A policy breaks when it fails, leaves sets unwashed, is overloaded or misses a target.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from analysis.experiments.experiment import Experiment
from analysis.experiments.runner import ExperimentRunner
from analysis.metrics.intervals import Estimate, Key
from analysis.report.answer.comparison import competing_keys, key_named, scenario_of
from analysis.report.kit.page import OVERLOADED
from analysis.studies.stress.stressors import STRESSORS, DoesNotApplyError, Stress
from analysis.studies.targets import Target
from analysis.studies.variants import AS_WRITTEN
from scenarios.model import Scenario
from scheduling.errors import InputError
from simulation.hindsight import HINDSIGHT
from simulation.policies.registry import contestants
from simulation.workload.randomness import is_random

FAILS, UNWASHED, MISSES = "fails", "leaves sets", "misses target"
_FEWEST_LEVELS = 3  # for a curve, even if every target is missed before
MORE_DELAYED = 5  # percentage points of the cases, that the default target allows
LOSS = "loss"
SOLVER_METRICS = ("solver_work", "proven_share")
_UNDEFINED = Estimate(math.nan, math.nan, math.nan)


def loop_metrics(scenario: Scenario) -> tuple[str, ...]:
    """What a stress test shows of the sterile loop at each level, if the scenario has it."""
    of_cases = ("delayed_share", "mean_case_delay") * scenario.has_cases
    return of_cases + ("mean_loop_time", "p95_loop_time") * scenario.has_loop


class Break(NamedTuple):
    """Why a policy counts as broken at one level."""

    reason: str
    detail: str
    sure: bool = True  # False if the interval of a missed target reaches back to it, or is unknown


def _break_of(experiment: Experiment, key: Key, targets: Sequence[Target]) -> Break | None:
    """The gravest reason for which a policy has broken, or None if it holds."""
    if key in experiment.failures:
        return Break(FAILS, experiment.failures[key])
    if (unwashed := experiment.samples.of(key, "unwashed").mean) > 0:
        return Break(UNWASHED, f"{unwashed:.3g} sets a run are never washed")
    if (
        scenario_of(experiment, key).has_loop
        and (unfinished := experiment.samples.of(key, "unfinished").mean) > 0
    ):
        return Break(UNWASHED, f"{unfinished:.3g} sets a run never reach the store")
    if key in experiment.overloaded:
        return Break(OVERLOADED, experiment.overloaded[key])
    misses = [
        Break(MISSES, f"{target.metric} is {found.mean:.4g}", known and target.surely_missed(found))
        for target, found, known in _measured(experiment, key, targets)
        if not target.holds(found.mean)
    ]
    return max(misses, key=lambda miss: miss.sure, default=None)


def _surely_meets(experiment: Experiment, key: Key, targets: Sequence[Target]) -> bool:
    """Whether each target is met by its whole interval."""
    measured = _measured(experiment, key, targets)
    return all(known and target.surely_met(found) for target, found, known in measured)


def _measured(
    experiment: Experiment, key: Key, targets: Sequence[Target]
) -> Iterator[tuple[Target, Estimate, bool]]:
    """The targets that apply, each with its estimate and whether that one's error is known."""
    scenario = scenario_of(experiment, key)
    for target in targets:
        if not math.isnan((found := experiment.samples.of(key, target.metric)).mean):
            yield target, found, not (math.isnan(found.low) and is_random(scenario))


def _default_targets(unstressed: Experiment, scenario: Scenario) -> tuple[Target, ...]:
    """A margin on the best policy's figure without stress. All policies share it.

    That is some more cases delayed, or else one cycle on the 95th percentile loop time or wait.
    """
    metric = "p95_loop_time" if scenario.has_loop else "p95_wait"
    metric = "delayed_share" if scenario.has_cases else metric
    keys = (key for key in competing_keys(scenario) if key not in unstressed.failures)
    values = [unstressed.samples.of(key, metric).mean for key in keys]
    if not (values := [value for value in values if not math.isnan(value)]):
        return ()
    if scenario.has_cases:
        percent = math.ceil(round(100 * min(values), 9)) + MORE_DELAYED
        return (Target(metric, "<=", min(percent, 100) / 100),)
    cycles = [
        (stream.duration or scenario.programs[name].duration).mean * share
        for stream in scenario.streams
        for name, share in stream.programs.items()
    ]
    limit = math.ceil(min(values) + sum(cycles) / len(scenario.streams))
    return (Target(metric, "<=", limit),)


class Step(NamedTuple):
    """One level of a ramp once it has been run, and which policies broke at it."""

    stress: Stress
    breaks: dict[str, Break | None]  # by policy
    close: frozenset[str]  # the policies for which chance may have decided whether they break

    def key(self, policy: str) -> Key:
        """The key of a policy's runs at this level."""
        return Key(self.stress.scenario.name, policy)


@dataclass
class Ramp:
    """The rising levels of one stressor on one scenario, as far as they were run."""

    scenario: Scenario
    stressor: str
    steps: list[Step] = field(default_factory=list)  # the first is the scenario as written

    @property
    def policies(self) -> list[str]:
        """The labels of the policies that are tested."""
        return [entry.label for entry in contestants(self.scenario)]

    def steps_held(self, policy: str) -> int:
        """How many steps come before the policy's first break: all of them, if it never does."""
        broken = (at for at, step in enumerate(self.steps) if step.breaks[policy])
        return next(broken, len(self.steps))

    def steps_held_range(self, policy: str) -> tuple[int, int]:
        """The least and the most that `steps_held` could be, however the close calls go."""
        states = [(bool(step.breaks[policy]), policy in step.close) for step in self.steps]
        return (
            next((at for at, (broken, close) in enumerate(states) if broken or close), len(states)),
            next((at for at, state in enumerate(states) if state == (True, False)), len(states)),
        )

    def is_close(self, policy: str) -> bool:
        """Whether more replications might move the policy's breaking point."""
        least, most = self.steps_held_range(policy)
        return least < most

    def surely_outlasts(self, policy: str, other: str) -> bool:
        """Whether `policy` holds longer than `other`, however the close calls go."""
        return self.steps_held_range(policy)[0] > self.steps_held_range(other)[1]

    def breaking_step(self, policy: str) -> Step | None:
        """The first step at which a policy breaks, if there is one."""
        return next((step for step in self.steps if step.breaks[policy]), None)

    @property
    def is_high_enough(self) -> bool:
        """Whether every policy has broken, so that a further level would show nothing."""
        if all(each and each.reason != MISSES for each in self.steps[-1].breaks.values()):
            return True
        return len(self.steps) > _FEWEST_LEVELS and all(map(self.breaking_step, self.policies))


class StressRuns(NamedTuple):
    """All the ramps of a stress test, with their unstressed baselines and their runs."""

    baselines: list[Step]  # each scenario as written
    experiment: Experiment  # of the scenarios and all the levels that were reached
    ramps: list[Ramp]
    targets: tuple[Target, ...]
    left_out: dict[tuple[str, str], str]  # why, by scenario and stressor

    def ramps_of(self, baseline: Step) -> list[Ramp]:
        """The ramps that start from one scenario."""
        return [each for each in self.ramps if each.scenario is baseline.stress.scenario]


def ramp_up(
    runner: ExperimentRunner,
    scenarios: Sequence[Scenario],
    stressors: Sequence[str],
    replications: int,
    targets: tuple[Target, ...],
) -> StressRuns:
    """Run each scenario at rising levels of each stressor, until its policies have broken."""

    def repeated(scenario: Scenario) -> Scenario:
        return replace(scenario, replications=replications if is_random(scenario) else 1)

    def step(stress: Stress, experiment: Experiment) -> Step:
        keys = competing_keys(stress.scenario)
        breaks = {key.policy: _break_of(experiment, key, targets) for key in keys}
        sure = {
            key.policy: found.sure if found else _surely_meets(experiment, key, targets)
            for key, found in zip(keys, breaks.values(), strict=True)
        }
        return Step(stress, breaks, frozenset(policy for policy in sure if not sure[policy]))

    scenarios = list(map(repeated, scenarios))
    unstressed = runner.run(scenarios, continue_on_error=True)
    targets = targets or _default_targets(unstressed, scenarios[0])
    baselines = [step(Stress(0, AS_WRITTEN, each, 0), unstressed) for each in scenarios]
    ramps, left_out = [], dict[tuple[str, str], str]()
    rising: list[tuple[Ramp, Iterator[Stress]]] = []
    for scenario, baseline in zip(scenarios, baselines, strict=True):
        for name in stressors:
            level, usual = STRESSORS[name].unstressed, STRESSORS[name].usual
            lowest = baseline.stress._replace(
                level=level, applied=usual(scenario) if usual else level
            )
            ramps.append(Ramp(scenario, name, [baseline._replace(stress=lowest)]))
            rising.append((ramps[-1], _stresses(scenario, name, left_out)))
    # All ramps take a step together, which keeps the workers busy.
    while reached := [
        (each, rest, stress) for each, rest in rising if (stress := next(rest, None))
    ]:
        stresses = [stress._replace(scenario=repeated(stress.scenario)) for *_, stress in reached]
        levels = [stress.scenario for stress in stresses]
        origins = {stress.scenario.name: ramp.scenario for ramp, _, stress in reached}
        experiment = runner.run(levels, continue_on_error=True, hindsight_from=origins)
        for (ramp, *_), stress in zip(reached, stresses, strict=True):
            ramp.steps.append(step(stress, experiment))
        rising = [(ramp, rest) for ramp, rest, _ in reached if not ramp.is_high_enough]
    ramps = [ramp for ramp in ramps if ramp.steps[1:]]
    whole = _gathered(runner, scenarios, ramps)
    # That the upper levels are overloaded is a finding, and no cause for a warning.
    return StressRuns(
        baselines, replace(whole, warnings=unstressed.warnings), ramps, targets, left_out
    )


def _stresses(
    scenario: Scenario, name: str, left_out: dict[tuple[str, str], str]
) -> Iterator[Stress]:
    try:
        for stress in STRESSORS[name].stresses(scenario):
            named = replace(stress.scenario, name=f"{scenario.name}: {stress.words}")
            yield stress._replace(scenario=named)
    except DoesNotApplyError as error:
        left_out[scenario.name, name] = str(error)
    except InputError as error:
        left_out[scenario.name, name] = error.cause  # such as a limit on the sets in a run


def _gathered(runner: ExperimentRunner, scenarios: list[Scenario], ramps: list[Ramp]) -> Experiment:
    """One experiment. The runner has kept the runs, so nothing is simulated again."""
    stresses = [(step.stress.scenario, each.scenario) for each in ramps for step in each.steps[1:]]
    whole = runner.run(
        [*scenarios, *(stress for stress, _ in stresses)],
        continue_on_error=True,
        hindsight_from={stress.name: baseline for stress, baseline in stresses},
    )
    return replace(whole, baselines={stress.name: baseline.name for stress, baseline in stresses})


class Measurement(NamedTuple):
    """What was measured of one policy at one step. All is undefined where the policy failed."""

    experiment: Experiment
    step: Step
    policy: str

    @property
    def is_overloaded(self) -> bool:
        """Whether the policy never catches up at this step."""
        return self.step.key(self.policy) in self.experiment.overloaded

    def of(self, metric: str) -> Estimate:
        """The estimate of a metric."""
        key = self.step.key(self.policy)
        if key in self.experiment.failures:
            return _UNDEFINED
        return self.experiment.samples.of(key, metric)

    def loss(self, against: str = "objective") -> Estimate:
        """Its objective less one of hindsight's metrics, paired by replication.

        It is undefined where hindsight is not run, as in the sterile loop.
        """
        best = key_named(self.step.stress.scenario, HINDSIGHT)
        return self.above(best.policy, against) if best else _UNDEFINED

    def above(self, other: str, its_metric: str = "objective") -> Estimate:
        """Its objective less another policy's metric, paired by replication."""
        keys = self.step.key(self.policy), self.step.key(other)
        if any(key in self.experiment.failures for key in keys):
            return _UNDEFINED
        return self.experiment.samples.difference(*keys, "objective", its_metric)


class Degradation(NamedTuple):
    """One measure of a policy without stress, and at its worst."""

    usual: float
    worst: float
    level: str  # in words; empty if there is no steady level at which the measure is defined


def degradation(runs: StressRuns, baseline: Step, policy: str, measure: str) -> Degradation:
    """How much worse a measure gets under stress.

    `measure` is a metric or LOSS. Overloaded levels have no steady value, and do not count.
    """

    def value(measurement: Measurement) -> float:
        return (measurement.loss() if measure == LOSS else measurement.of(measure)).mean

    steps = [baseline, *(step for each in runs.ramps_of(baseline) for step in each.steps[1:])]
    measurements = [Measurement(runs.experiment, step, policy) for step in steps]
    steady = [
        (value(each), each.step.stress.words) for each in measurements if not each.is_overloaded
    ]
    defined = [each for each in steady if not math.isnan(each[0])] or [(math.nan, "")]
    worst = (min if measure == "proven_share" else max)(defined, key=lambda each: each[0])
    return Degradation(value(measurements[0]), *worst)
