"""What was measured of a policy at one step of a ladder."""

import math
from typing import NamedTuple

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Estimate
from analysis.studies.stress.ladders import Ascent, Step
from simulation.hindsight import HINDSIGHT

LOSS = "loss"
SOLVER_METRICS = ("solver_work", "proven_share")
_UNDEFINED = Estimate(math.nan, math.nan, math.nan)


class Reading(NamedTuple):
    """Everything is undefined where the policy failed."""

    experiment: Experiment
    step: Step
    policy: str

    @property
    def is_overloaded(self) -> bool:
        return self.step.key(self.policy) in self.experiment.overloaded

    def of(self, metric: str) -> Estimate:
        key = self.step.key(self.policy)
        if key in self.experiment.failures:
            return _UNDEFINED
        return self.experiment.samples.of(key, metric)

    def loss(self, against: str = "objective") -> Estimate:
        """Its objective less one of hindsight's metrics, paired by replication."""
        entries = self.step.rung.scenario.policies
        return self.above(next(each.label for each in entries if each.name == HINDSIGHT), against)

    def above(self, other: str, its_metric: str = "objective") -> Estimate:
        keys = self.step.key(self.policy), self.step.key(other)
        if any(key in self.experiment.failures for key in keys):
            return _UNDEFINED
        return self.experiment.samples.difference(*keys, "objective", its_metric)


class Strain(NamedTuple):
    """One measure of a policy without stress, and at its worst."""

    usual: float
    worst: float
    level: str  # in words; empty if there is no steady level at which the measure is defined


def strain(ascent: Ascent, foot: Step, policy: str, measure: str) -> Strain:
    """`measure` is a metric or LOSS. Overloaded levels have no steady value, and do not count."""

    def value(reading: Reading) -> float:
        return (reading.loss() if measure == LOSS else reading.of(measure)).mean

    steps = [foot, *(step for each in ascent.ladders_of(foot) for step in each.steps[1:])]
    readings = [Reading(ascent.experiment, step, policy) for step in steps]
    steady = [(value(each), each.step.rung.words) for each in readings if not each.is_overloaded]
    defined = [each for each in steady if not math.isnan(each[0])] or [(math.nan, "")]
    worst = (min if measure == "proven_share" else max)(defined, key=lambda each: each[0])
    return Strain(value(readings[0]), *worst)
