"""What was measured of a policy at one step of a ladder."""

import math
from typing import NamedTuple

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Estimate
from analysis.studies.stress.ladders import Step
from simulation.hindsight import HINDSIGHT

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
        best = self.step.key(next(each.label for each in entries if each.name == HINDSIGHT))
        key = self.step.key(self.policy)
        if {key, best} & self.experiment.failures.keys():
            return _UNDEFINED
        return self.experiment.samples.difference(key, best, "objective", against)
