"""Add replications until intervals are as narrow as asked: a sequential stopping rule."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from analysis.experiments.experiment import Experiment
from analysis.experiments.runner import ExperimentRunner
from analysis.metrics.intervals import Key
from analysis.studies.targets import check_metric, read_amount, read_metric
from scenarios.model import Scenario
from scenarios.reading.limits import MOST_REPLICATIONS
from scenarios.reading.quantities import parse_share
from scheduling.errors import InputError, argument, argument_place, placed
from simulation.workload.randomness import is_random

FEWEST_REPLICATIONS = 5  # the spread of fewer says too little to stop on
FRESH_SEED = 1_000_003  # added to the scenario's, to test a winner on draws that did not pick it
_USUAL_MOST = 10_000
_FASTEST_GROWTH = 4


@dataclass(frozen=True)
class Precision:
    """The half-width that a metric's confidence interval may have at most."""

    metric: str
    half_width: float
    relative: bool  # to the mean

    def __str__(self) -> str:
        width = f"{100 * self.half_width:.10g}%" if self.relative else f"{self.half_width:.10g}"
        return f"{self.metric}={width}"

    def excess(self, experiment: Experiment, key: Key) -> float:
        """How many times too wide the interval's longer side is, or 0 if it has no width."""
        mean, low, high = experiment.samples.of(key, self.metric)
        allowed = self.half_width * (abs(mean) if self.relative else 1)
        return max(high - mean, mean - low) / allowed if high > low and allowed else 0


def read_precisions(written: object, own: Collection[str] = ()) -> tuple[Precision, ...]:
    """Parse `0.5`, `5%` or `p95_wait=2`, or a list of such."""
    if written is None:
        return ()
    listed = written if isinstance(written, list | tuple) else [written]
    return tuple(_read_precision(str(each), own) for each in listed)


def _read_precision(text: str, own: Collection[str]) -> Precision:
    with placed(argument_place("precision", text)):
        name, _, width = (part.strip() for part in text.rpartition("="))
        metric, relative = read_metric(name or "mean_wait", own), width.endswith("%")
        half_width = float(parse_share(width)) if relative else read_amount(metric, width)
        if half_width <= 0:
            raise InputError("no interval is that narrow", "Give more than 0, such as 0.5 or 5%")
        return Precision(metric, half_width, relative)


def check_most_replications(most: int | None) -> None:
    """Raise `InputError` unless the limit on replications is absent or within range."""
    if most is not None and not (isinstance(most, int) and 2 <= most <= MOST_REPLICATIONS):
        remedy = f"Give a whole number from 2 to {MOST_REPLICATIONS:,}, which is the limit"
        raise InputError(f"{most} is given", remedy, argument_place("max_replications"))


def run_precisely(
    runner: ExperimentRunner,
    scenarios: Sequence[Scenario],
    wanted: Sequence[Precision],
    most: int | None,
) -> Experiment:
    """Run the scenarios, and add replications until they are precise enough or have `most`.

    All policies of a scenario get the same replications, so that all of them pair.
    """
    if not wanted:
        return runner.run(scenarios)
    for precision in wanted:
        with placed(argument_place("precision")):
            check_metric(precision.metric, scenarios)
    most = most or _USUAL_MOST
    scenarios = [_at_least(each, min(FEWEST_REPLICATIONS, most)) for each in scenarios]
    while True:
        experiment = runner.run(scenarios)
        excesses = [_widest(experiment, each, wanted) for each in scenarios]
        grown = [
            _at_least(each, min(_needed(each.replications, excess), most))
            for each, excess in zip(scenarios, excesses, strict=True)
        ]
        if [each.replications for each in grown] == [each.replications for each in scenarios]:
            break
        scenarios = grown
    return experiment.with_warnings(
        *(
            f"After {each.replications:,} replications, an interval of '{each.name}' is still "
            f"{excess:.2f} times as wide as asked. "
            f"Raise {argument('max_replications')} to about "
            f"{math.ceil(each.replications * excess**2):,}."
            for each, excess in zip(scenarios, excesses, strict=True)
            if excess > 1
        )
    )


def on_fresh_seeds(scenario: Scenario) -> Scenario:
    """The same scenario with other draws."""
    return replace(scenario, seed=scenario.seed + FRESH_SEED)


def _at_least(scenario: Scenario, replications: int) -> Scenario:
    if replications <= scenario.replications or not is_random(scenario):
        return scenario
    return replace(scenario, replications=replications)


def _widest(experiment: Experiment, scenario: Scenario, wanted: Sequence[Precision]) -> float:
    """The largest `excess` of a scenario's policies. An overloaded one has no steady value."""
    keys = (Key(scenario.name, entry.label) for entry in scenario.policies)
    steady = [key for key in keys if key not in experiment.overloaded]
    return max((each.excess(experiment, key) for key in steady for each in wanted), default=0)


def _needed(replications: int, excess: float) -> int:
    """The replications for the next round.

    Width falls with the square root. A tenth more saves a round that would just miss.
    """
    if excess <= 1:
        return replications
    return math.ceil(replications * min(1.1 * excess * excess, _FASTEST_GROWTH))
