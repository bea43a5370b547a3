"""How each choice of department and policy stands against the targets, and which one won."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Estimate, Key
from analysis.report.answer.comparison import competing_keys
from analysis.report.answer.ranking import total_capacity
from analysis.studies.capacity.rare_events import RareEvent, undersampled
from analysis.studies.targets import Target
from analysis.studies.variants import Grid
from scenarios.model import Scenario
from scenarios.model.calendars import WEEK

Status: TypeAlias = Literal["meets", "undecided", "misses", "overloaded", "unconfirmed"]

_SURE_ENOUGH_TO_DROP = 0.99  # above the usual level, since a dropped choice gets no appeal
_ROUNDING = 1e-6


def unpriced_resources(scenario: Scenario) -> tuple[float, ...]:
    """The capacity, hours, people and sinks that `cost` does not count. Less is cheaper."""
    staff, washers = scenario.staff, scenario.washers
    free = [washer for washer in washers if not washer.cost_per_day]
    unpaid = [crew for crew in staff.crews if not crew.cost_per_hour] if staff else []
    return (
        float(sum(washer.capacity for washer in free)),
        len(free),
        sum(float(washer.hours.open_minutes(0, WEEK)) for washer in washers) / len(washers),
        sum(crew.count * float(crew.hours.open_minutes(0, WEEK)) for crew in unpaid),
        (staff.sinks or math.inf) if staff and not staff.sink_cost_per_day else 0,
    )


class Evaluation:
    """How each choice in an experiment stands against the targets, and what it costs.

    A choice is a department under one of its competing policies.
    """

    def __init__(self, experiment: Experiment, targets: Sequence[Target]) -> None:
        self.experiment, self.targets, self._samples = experiment, targets, experiment.samples
        self.scenarios = {
            key: each for each in experiment.scenarios for key in competing_keys(each)
        }
        self.priced = any(self._samples.of(key, "cost").mean > 0 for key in self.scenarios)

    def status(self, key: Key) -> Status:
        """Whether a choice surely meets every target, surely misses one, or is undecided."""
        if key in self.experiment.overloaded:
            return "overloaded"
        if self._samples.of(key, "unwashed").mean > 0:
            return "misses"  # the waits of what is left unwashed are understated
        if all(each.surely_met(self._samples.of(key, each.metric)) for each in self.targets):
            return "meets"
        level = max(_SURE_ENOUGH_TO_DROP, self._samples.confidence)
        wide = ((t, self._samples.of(key, t.metric, level)) for t in self.targets)
        return "misses" if any(t.surely_missed(found) for t, found in wide) else "undecided"

    def price(self, key: Key) -> Estimate:
        """The cost of a run, or without any costs the total capacity."""
        if self.priced:
            return self._samples.of(key, "cost")
        return Estimate(total_capacity(self.scenarios[key]), math.nan, math.nan)

    def extra_cost(self, key: Key, other: Key) -> Estimate:
        """What `key` costs more, replication by replication. Its interval is never undefined."""
        found = Estimate(self.price(key).mean - self.price(other).mean, math.nan, math.nan)
        if self.priced:
            found = self._samples.difference(key, other, "cost")
        ends = [found.mean] * 3 if math.isnan(found.low) else found
        return Estimate(*(0.0 if abs(end) < _ROUNDING else end for end in ends))

    def price_key(self, key: Key) -> tuple[float, ...]:
        """A sort key: the price, and then the resources that have none."""
        return (round(self.price(key).mean, 6), *unpriced_resources(self.scenarios[key]))

    def cheapest_first(self, key: Key) -> tuple[float, ...]:
        """A sort key: `price_key`, and among equal prices the shortest mean wait."""
        wait = self._samples.of(key, "mean_wait").mean
        wait = math.inf if math.isnan(wait) else round(wait, 9)
        return (*self.price_key(key), wait, self._shortfall(key))

    def undersampled(self, key: Key) -> list[RareEvent]:
        """The rare events that could make it miss a target, and that its runs are too few for."""
        return undersampled(self.scenarios[key], key, self._samples, self.targets)

    def nearest_first(self, key: Key) -> tuple[float, ...]:
        """A sort key: how far a choice's means are beyond the targets, and then its price."""
        hopeless = key in self.experiment.overloaded or self._samples.of(key, "unwashed").mean > 0
        return (hopeless, self._shortfall(key), *self.cheapest_first(key))

    def _shortfall(self, key: Key) -> float:
        means = ((each, self._samples.of(key, each.metric).mean) for each in self.targets)
        return round(max(target.shortfall(mean) for target, mean in means), 9)


@dataclass(frozen=True)
class Selection:
    """The choice that `capacity` selected, and all that it rests on."""

    grid: Grid  # with each choice once
    evaluation: Evaluation
    statuses: Mapping[Key, Status]  # cheapest first
    shown: Key  # the best, or else the nearest
    ties: Sequence[Key]  # they meet the targets too, and cost the same within noise
    confirmations: Mapping[Key, Evaluation]  # on fresh seeds, of each choice that has led
    experiment: Experiment  # the evaluation's, and today's department even if no choice
    duplicates: int  # the choices left out because an earlier one is the same

    @property
    def best(self) -> Key | None:
        """The cheapest choice that meets the targets, if any does."""
        return self.shown if self.statuses[self.shown] == "meets" else None

    @cached_property
    def undersampled(self) -> list[RareEvent]:
        """The rare events that keep the best from being confirmed."""
        return self.evaluation.undersampled(self.best) if self.best else []

    @property
    def lacks_fresh_runs(self) -> bool:
        """Whether the best's interval on fresh seeds, though not its estimate, crosses a target."""
        fresh = self.confirmations.get(self.shown)
        return bool(self.best and fresh and fresh.status(self.shown) != "meets")

    @property
    def is_provisional(self) -> bool:
        """Whether there is a best that more replications could still overturn."""
        return self.lacks_fresh_runs or bool(self.undersampled)

    @property
    def baseline(self) -> Key | None:
        """What the answer is set against: today's department, or without one the best for less."""
        today = self.grid.todays_key
        if today is None:
            return self.nearest_cheaper
        return None if today == self.shown else today

    @property
    def nearest_cheaper(self) -> Key | None:
        """Of the other departments that cost less, the one that comes closest to the targets."""
        evaluation, shown = self.evaluation, self.shown
        others = (key for key in self.statuses if key.scenario != shown.scenario)
        cheaper = [key for key in others if evaluation.extra_cost(key, shown).mean < 0]
        return min(cheaper, key=evaluation.nearest_first, default=None)
