"""Find a policy's runs in an experiment, and compare two policies replication by replication.

The intervals are those of paired differences under common random numbers.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Estimate, Key
from analysis.metrics.registry import METRICS
from analysis.report.kit.wording import (
    interval_name,
    is_weighted,
    minutes,
    number,
    objective_value,
    percent,
    unit_of,
)
from scenarios.model import PolicyEntry, Scenario
from simulation.policies.registry import contestants
from simulation.workload.randomness import is_random

SAME = 1e-9  # a smaller difference is rounding error
_SAME_WORKLOAD = 0.01  # the share by which two sides' sets may differ in number
CASE_DELAY, LOOP_TIME = "mean_case_delay", "mean_loop_time"
_SHARE_FOR_A_MINUTE = 0.001  # what each minute of `matters` stands for in a share
_PART_FOR_A_MINUTE = 0.002  # likewise, as a part of an objective that is neither time nor share
_FEWEST_DELAYED = 0.1  # the least share of the cases that a difference in delay is spread over


def service_metric(*scenarios: Scenario) -> str:
    """The mean time that tells the service of all these scenarios.

    It is the cases' delay, or without cases the loop time, or with washers alone the wait.
    """
    if all(each.has_cases for each in scenarios):
        return CASE_DELAY
    return LOOP_TIME if all(each.has_loop for each in scenarios) else "mean_wait"


def headline_metrics(*scenarios: Scenario) -> list[str]:
    """The metrics that a reader of these scenarios wants first, in that order."""
    service = service_metric(*scenarios)
    if service == "mean_wait":
        return ["mean_wait", "p95_wait"]
    back_late = ["back_late_share"] * any(map(has_back_by, scenarios))
    if service == LOOP_TIME:
        return [LOOP_TIME, "p95_loop_time", *back_late]
    cases = [stream.cases for each in scenarios for stream in each.streams if stream.cases]
    cancelled = ["cancelled_share"] * any(math.isfinite(each.cancel_after) for each in cases)
    return ["delayed_share", *cancelled, CASE_DELAY, *back_late, LOOP_TIME]


def has_back_by(scenario: Scenario) -> bool:
    """Whether any set has a time by which it should be back in the store."""
    return any(route.back_by is not None for route in scenario.routes)


def ranking_metrics(scenarios: Sequence[Scenario], metric: str) -> list[str]:
    """What ranks choices in these scenarios. Each metric breaks the ties of those before it.

    With washers alone `metric` leads. A loop is never ranked by a time that ends at the washers:
    its cases lead, unless it has none or its objective is the loop time.
    """
    service = service_metric(*scenarios)
    if service == "mean_wait":
        return [metric, service]
    first = []
    if metric == "objective" and all(each.objective == "loop_time" for each in scenarios):
        first = [metric if any(map(is_weighted, scenarios)) else LOOP_TIME]
    shares = [name for name in headline_metrics(*scenarios) if METRICS[name].unit == "share"]
    return list(dict.fromkeys([*first, service, *shares, LOOP_TIME]))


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
    def service(self) -> str:
        """The mean time that tells both sides' service."""
        return service_metric(*self.scenarios)

    @property
    def headline(self) -> str:
        """The one metric to quote for both sides."""
        return headline_metrics(*self.scenarios)[0]

    @property
    def has_loop(self) -> bool:
        """Whether both sides go on after the washers."""
        return self.service != "mean_wait"

    @property
    def work(self) -> str:
        """The metric that counts the work: cases if any, since a cancelled one brings no sets."""
        return "cases" if self.service == CASE_DELAY else "sets"

    @property
    def has_same_workload(self) -> bool:
        """Whether both sides have much the same work, so that their costs compare."""
        ours, theirs = self.means(self.work)
        demands = {each.demand for each in self.scenarios}
        is_close = abs(ours - theirs) <= _SAME_WORKLOAD * ours or self.within_noise(self.work)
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

    def unit(self, metric: str) -> str:
        """A metric's unit. That of the objective depends on the scenario."""
        return unit_of(metric, METRICS[metric].unit, self.scenarios[0])

    def figures(self, metric: str) -> tuple[str, str]:
        """Both sides' time or share in words."""
        ours, theirs = map(percent if _is_share(metric) else minutes, self.means(metric))
        return ours, theirs

    def difference(self, metric: str) -> Estimate:
        """The paired difference in a metric, with its confidence interval."""
        return self.experiment.samples.difference(self.ours, self.theirs, metric)

    def tied(self, metric: str) -> bool:
        """Whether the two means are equal but for rounding error, or undefined."""
        return not abs(self.difference(metric).mean) > SAME

    def within_noise(self, metric: str) -> bool:
        """Whether the interval of the difference holds 0."""
        return self.difference(metric).low <= 0 <= self.difference(metric).high

    def least_that_matters(self, metric: str) -> float:
        """The scenario's `matters` as a difference in this metric.

        A mean delay of 3 minutes can be 5% of the cases an hour late, so there `matters` is for
        each delayed case. In a share, 5 minutes stand for 1 in 200, and in an objective such as
        cycles or money for 1%.
        """
        if self.unit(metric) == "share":
            return self.matters * _SHARE_FOR_A_MINUTE
        if metric == "objective" and not self.unit(metric):
            return self.matters * _PART_FOR_A_MINUTE * max(self.means(metric))
        if metric == CASE_DELAY:
            return self.matters * max(_FEWEST_DELAYED, *self.means("delayed_share"))
        return self.matters

    def metrics_that_matter(self, metric: str) -> list[str]:
        """Those of `ranking_metrics` that are worth paying for.

        A shorter loop is not, where cases tell the service and the objective does not ask for it.
        """
        first, *others = ranking_metrics(self.scenarios, metric)
        return [first, *(name for name in others if name != LOOP_TIME or name == self.service)]

    def is_too_small(self, metric: str = "") -> bool:
        """Whether a metric, or by default the service, differs by too little to matter."""
        if not metric:
            return all(map(self.is_too_small, self.metrics_that_matter(self.service)))
        return self.steady and abs(self.difference(metric).mean) < self.least_that_matters(metric)

    def may_matter(self, metric: str) -> bool:
        """Whether the interval of the difference reaches as far as what matters."""
        least = max(self.least_that_matters(metric), SAME)
        return any(abs(end) >= least for end in self.difference(metric)[1:])

    def is_unsettled(self, metric: str) -> bool:
        """Whether the interval of any of `metrics_that_matter` reaches as far as what matters."""
        return any(map(self.may_matter, self.metrics_that_matter(metric)))

    def is_as_good(self, metric: str) -> bool:
        """Whether our side is behind by too little to matter, in all `metrics_that_matter`."""
        return self.steady and all(
            self.difference(name).mean < max(self.least_that_matters(name), SAME)
            or (self.has_loop and self.tied(name))
            for name in self.metrics_that_matter(metric)
        )

    def are_equally_good(self, metric: str) -> bool:
        """Whether the sides differ by too little to matter, in all `metrics_that_matter`."""
        return self.is_as_good(metric) and self.reversed().is_as_good(metric)

    def differs(self, metric: str) -> bool:
        """Whether there is a difference, and it is not within noise."""
        return not (self.tied(metric) or self.within_noise(metric))

    def deciding_metric(self, metric: str) -> str:
        """The first of `ranking_metrics` in which the sides differ, or else the last."""
        names = ranking_metrics(self.scenarios, metric)
        return next((name for name in names if not self.tied(name)), names[-1])

    def is_exact_tie(self, metric: str) -> bool:
        """Whether the sides tie in all of `ranking_metrics`."""
        return self.tied(self.deciding_metric(metric))

    def is_clear(self, metric: str) -> bool:
        """Whether the better of the two by `metric` is surely so."""
        decider = self.deciding_metric(metric)
        doubt = self.tied(decider) or self.within_noise(decider) or self.is_untested(decider)
        return not (self.steady and doubt)

    def margin(self, metric: str, *, share: bool = True) -> str:
        """The difference in words: "0.80 min or 41% less (95% interval 0.70 to 0.90)"."""
        if self.tied(metric):
            return "no difference"
        scale = 100 if self.unit(metric) == "share" else 1
        mean, low, high = (scale * each for each in self.difference(metric))
        if mean < 0:
            low, high = -high, -low
        base = self.means(metric)[1]
        part = f" or {abs(mean) / base:.0%}" if share and base and abs(mean) > base / 100 else ""
        size = minutes(abs(mean))
        if metric == "objective":
            size = objective_value(self.scenarios[0], abs(mean))
        text = f"{size}{part} {'less' if mean < 0 else 'more'}"
        if scale == 100:
            text = f"{number(abs(mean))} in 100 {'fewer' if mean < 0 else 'more'}"
        if math.isnan(low):
            return text
        noise = ", so within noise" if self.within_noise(metric) else ""
        name = interval_name(self.experiment.samples.confidence)
        return f"{text} ({name} {number(low)} to {number(high)}{noise})"


def _is_share(metric: str) -> bool:
    return METRICS[metric].unit == "share"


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


def todays_key(scenario: Scenario) -> Key:
    """The department as it is run today: under the first policy that makes decisions."""
    return [*competing_keys(scenario), *keys_of(scenario).values()][0]
