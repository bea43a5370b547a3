"""Takes each scenario up each stressor's rungs, until its policies have broken."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from analysis.experiments.experiment import Experiment
from analysis.experiments.runner import ExperimentRunner
from analysis.metrics.intervals import Key
from analysis.studies.stress.breaking import MISSES, Break, break_of, default_targets, surely_meets
from analysis.studies.stress.stressors import STRESSORS, DoesNotApplyError, Rung
from analysis.studies.targets import Target
from analysis.studies.variants import AS_WRITTEN
from scenarios.model import Scenario
from scheduling.errors import InputError
from simulation.policies.registry import contestants
from simulation.workload.randomness import is_random

_FEWEST_RUNGS = 3  # for a curve, even if every target is missed before


class Step(NamedTuple):
    """A rung once it has been run."""

    rung: Rung
    breaks: dict[str, Break | None]  # by policy
    close: frozenset[str]  # the policies for which chance may have decided whether they break

    def key(self, policy: str) -> Key:
        return Key(self.rung.scenario.name, policy)


@dataclass
class Ladder:
    scenario: Scenario
    stressor: str
    steps: list[Step] = field(default_factory=list)  # the first is the scenario as written

    @property
    def policies(self) -> list[str]:
        return [entry.label for entry in contestants(self.scenario)]

    def endurance(self, policy: str) -> int:
        """How many steps come before the policy's first break: all of them, if it never does."""
        broken = (at for at, step in enumerate(self.steps) if step.breaks[policy])
        return next(broken, len(self.steps))

    def endurance_range(self, policy: str) -> tuple[int, int]:
        """The least and the most that `endurance` could be, however the close calls go."""
        states = [(bool(step.breaks[policy]), policy in step.close) for step in self.steps]
        return (
            next((at for at, (broken, close) in enumerate(states) if broken or close), len(states)),
            next((at for at, state in enumerate(states) if state == (True, False)), len(states)),
        )

    def is_close(self, policy: str) -> bool:
        """Whether more replications might move the policy's breaking point."""
        least, most = self.endurance_range(policy)
        return least < most

    def surely_outlasts(self, policy: str, other: str) -> bool:
        return self.endurance_range(policy)[0] > self.endurance_range(other)[1]

    def breaking_step(self, policy: str) -> Step | None:
        return next((step for step in self.steps if step.breaks[policy]), None)

    @property
    def is_high_enough(self) -> bool:
        if all(each and each.reason != MISSES for each in self.steps[-1].breaks.values()):
            return True
        return len(self.steps) > _FEWEST_RUNGS and all(map(self.breaking_step, self.policies))


class Ascent(NamedTuple):
    feet: list[Step]  # each scenario as written
    experiment: Experiment  # of the scenarios and all the rungs that were reached
    ladders: list[Ladder]
    targets: tuple[Target, ...]
    left_out: dict[tuple[str, str], str]  # why, by scenario and stressor

    def ladders_of(self, foot: Step) -> list[Ladder]:
        return [each for each in self.ladders if each.scenario is foot.rung.scenario]


def climb(
    runner: ExperimentRunner,
    scenarios: Sequence[Scenario],
    stressors: Sequence[str],
    replications: int,
    targets: tuple[Target, ...],
) -> Ascent:
    def repeated(scenario: Scenario) -> Scenario:
        return replace(scenario, replications=replications if is_random(scenario) else 1)

    def step(rung: Rung, experiment: Experiment) -> Step:
        keys = [Key(rung.scenario.name, entry.label) for entry in contestants(rung.scenario)]
        breaks = {key.policy: break_of(experiment, key, targets) for key in keys}
        sure = {
            key.policy: found.sure if found else surely_meets(experiment, key, targets)
            for key, found in zip(keys, breaks.values(), strict=True)
        }
        return Step(rung, breaks, frozenset(policy for policy in sure if not sure[policy]))

    scenarios = list(map(repeated, scenarios))
    unstressed = runner.run(scenarios, continue_on_error=True)
    targets = targets or default_targets(unstressed, scenarios[0])
    feet = [step(Rung(0, AS_WRITTEN, each, 0), unstressed) for each in scenarios]
    ladders, left_out = [], dict[tuple[str, str], str]()
    climbing: list[tuple[Ladder, Iterator[Rung]]] = []
    for scenario, foot in zip(scenarios, feet, strict=True):
        for name in stressors:
            level, usual = STRESSORS[name].unstressed, STRESSORS[name].usual
            lowest = foot.rung._replace(level=level, applied=usual(scenario) if usual else level)
            ladders.append(Ladder(scenario, name, [foot._replace(rung=lowest)]))
            climbing.append((ladders[-1], _rungs(scenario, name, left_out)))
    # All ladders take a step together, which keeps the workers busy.
    while reached := [(lad, rest, rung) for lad, rest in climbing if (rung := next(rest, None))]:
        rungs = [rung._replace(scenario=repeated(rung.scenario)) for *_, rung in reached]
        experiment = runner.run([rung.scenario for rung in rungs], continue_on_error=True)
        for (ladder, *_), rung in zip(reached, rungs, strict=True):
            ladder.steps.append(step(rung, experiment))
        climbing = [(ladder, rest) for ladder, rest, _ in reached if not ladder.is_high_enough]
    ladders = [ladder for ladder in ladders if ladder.steps[1:]]
    whole = _gathered(runner, scenarios, ladders)
    # That the upper rungs are overloaded is a finding, and no cause for a warning.
    return Ascent(feet, replace(whole, warnings=unstressed.warnings), ladders, targets, left_out)


def _rungs(scenario: Scenario, name: str, left_out: dict[tuple[str, str], str]) -> Iterator[Rung]:
    try:
        for rung in STRESSORS[name].rungs(scenario):
            named = replace(rung.scenario, name=f"{scenario.name}: {rung.words}")
            yield rung._replace(scenario=named)
    except DoesNotApplyError as error:
        left_out[scenario.name, name] = str(error)
    except InputError as error:
        left_out[scenario.name, name] = error.cause  # such as a limit on the sets in a run


def _gathered(
    runner: ExperimentRunner, scenarios: list[Scenario], ladders: list[Ladder]
) -> Experiment:
    """One experiment. The laboratory has kept the runs, so nothing is simulated again."""
    rungs = [(step.rung.scenario, each.scenario) for each in ladders for step in each.steps[1:]]
    whole = runner.run([*scenarios, *(rung for rung, _ in rungs)], continue_on_error=True)
    return replace(whole, baselines={rung.name: foot.name for rung, foot in rungs})
