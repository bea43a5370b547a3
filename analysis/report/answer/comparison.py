"""Find a policy's runs in an experiment, and compare two policies replication by replication.

The intervals are those of paired differences under common random numbers.
"""

import math
from typing import NamedTuple

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Estimate, Key
from analysis.report.kit.wording import interval_name, minutes, number
from scenarios.model import PolicyEntry, Scenario
from simulation.policies.registry import contestants
from simulation.workload.randomness import is_random

SAME = 1e-9  # a smaller difference is rounding error
_SAME_WORKLOAD = 0.01  # the share by which two sides' sets may differ in number


class PairedComparison(NamedTuple):
    """Two sets of runs, compared by their differences replication by replication.

    A difference is `ours` less `theirs`, so a negative one in a wait favours our side.
    """

    experiment: Experiment
    ours: Key
    theirs: Key

    @property
    def scenarios(self) -> tuple[Scenario, Scenario]:
        """Our side's scenario, and theirs."""
        return scenario_of(self.experiment, self.ours), scenario_of(self.experiment, self.theirs)

    @property
    def steady(self) -> bool:
        """Whether neither side is overloaded.

        Otherwise a difference in waiting only tells how long the run was.
        """
        return not {self.ours, self.theirs} & self.experiment.overloaded.keys()

    @property
    def is_random(self) -> bool:
        """Whether chance plays a part on either side."""
        return any(map(is_random, self.scenarios))

    @property
    def matters(self) -> float:
        """The least difference in a mean time that is worth acting on."""
        return scenario_of(self.experiment, self.theirs).matters

    @property
    def has_same_workload(self) -> bool:
        """Whether both sides wash much the same number of sets, so that their costs compare."""
        ours, theirs = self.means("sets")
        demands = {each.demand for each in self.scenarios}
        is_close = abs(ours - theirs) <= _SAME_WORKLOAD * ours or self.within_noise("sets")
        return is_close and len(demands) == 1

    def reversed(self) -> "PairedComparison":
        """The same comparison with its sides exchanged."""
        return self._replace(ours=self.theirs, theirs=self.ours)

    def is_untested(self, metric: str) -> bool:
        """Whether chance plays a part, and one replication cannot show how large."""
        return self.is_random and math.isnan(self.difference(metric).low)

    def means(self, metric: str) -> tuple[float, float]:
        """Our side's mean of a metric, and theirs."""
        samples = self.experiment.samples
        return samples.of(self.ours, metric).mean, samples.of(self.theirs, metric).mean

    def difference(self, metric: str) -> Estimate:
        """The paired difference in a metric, with its confidence interval."""
        return self.experiment.samples.difference(self.ours, self.theirs, metric)

    def tied(self, metric: str) -> bool:
        """Whether the two means are equal but for rounding error, or undefined."""
        return not abs(self.difference(metric).mean) > SAME

    def within_noise(self, metric: str) -> bool:
        """Whether the interval of the difference holds 0."""
        return self.difference(metric).low <= 0 <= self.difference(metric).high

    def is_too_small(self, metric: str = "mean_wait") -> bool:
        """Whether a mean time differs by less than the scenario's `matters`."""
        return self.steady and abs(self.difference(metric).mean) < self.matters

    def may_matter(self, metric: str) -> bool:
        """Whether the interval of the difference reaches as far as `matters`."""
        return any(abs(end) >= self.matters for end in self.difference(metric)[1:])

    def is_as_good(self, metric: str) -> bool:
        """Whether our side is behind by too little to matter, in `metric` and in the mean wait."""
        gaps = (self.difference(name).mean for name in (metric, "mean_wait"))
        return self.steady and all(gap < max(self.matters, SAME) for gap in gaps)

    def are_equally_good(self, metric: str) -> bool:
        """Whether the sides differ by too little to matter, in `metric` and in the mean wait."""
        return self.is_as_good(metric) and self.reversed().is_as_good(metric)

    def differs(self, metric: str) -> bool:
        """Whether there is a difference, and it is not within noise."""
        return not (self.tied(metric) or self.within_noise(metric))

    def _deciding_metric(self, metric: str) -> str:
        return "mean_wait" if self.tied(metric) else metric

    def is_exact_tie(self, metric: str) -> bool:
        """Whether the sides tie both in `metric` and in the mean wait, which breaks ties."""
        return self.tied(self._deciding_metric(metric))

    def is_clear(self, metric: str) -> bool:
        """Whether the better of the two by `metric` is surely so."""
        decider = self._deciding_metric(metric)
        doubt = self.tied(decider) or self.within_noise(decider) or self.is_untested(decider)
        return not (self.steady and doubt)

    def margin(self, metric: str, *, share: bool = True) -> str:
        """The difference in words: "0.80 min or 41% less (95% interval 0.70 to 0.90)"."""
        if self.tied(metric):
            return "no difference"
        mean, low, high = self.difference(metric)
        if mean < 0:
            low, high = -high, -low
        base = self.means(metric)[1]
        percent = f" or {abs(mean) / base:.0%}" if share and base and abs(mean) > base / 100 else ""
        text = f"{minutes(abs(mean))}{percent} {'less' if mean < 0 else 'more'}"
        if math.isnan(low):
            return text
        noise = ", so within noise" if self.within_noise(metric) else ""
        name = interval_name(self.experiment.samples.confidence)
        return f"{text} ({name} {number(low)} to {number(high)}{noise})"


def keys_of(scenario: Scenario) -> dict[str, Key]:
    """Every policy's runs, by its label."""
    return {entry.label: Key(scenario.name, entry.label) for entry in scenario.policies}


def key_named(scenario: Scenario, name: str) -> Key | None:
    """The runs of the built-in policy `name`, whatever its label."""
    labels = (entry.label for entry in scenario.policies if entry.name == name)
    return next((Key(scenario.name, label) for label in labels), None)


def scenario_of(experiment: Experiment, key: Key) -> Scenario:
    """The scenario that a key's runs simulate."""
    return next(each for each in experiment.scenarios if each.name == key.scenario)


def entry_of(experiment: Experiment, key: Key) -> PolicyEntry:
    """The scenario's entry for the policy of a key's runs."""
    return next(each for each in scenario_of(experiment, key).policies if each.label == key.policy)


def replications(experiment: Experiment, scenario: Scenario) -> dict[str, int]:
    """How many replications each policy had, by its label.

    They may differ, and exceed what the scenario asks for.
    """
    runs = experiment.runs
    counts = runs.loc[runs["scenario"] == scenario.name, "policy"].value_counts(sort=False)
    return {str(label): int(count) for label, count in counts.items()}


def competing_keys(scenario: Scenario) -> list[Key]:
    """The runs of the policies that make decisions, so without hindsight and `recorded`."""
    return [Key(scenario.name, entry.label) for entry in contestants(scenario)]
