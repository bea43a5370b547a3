"""How each choice of department and policy stands against the targets, and which one won."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Estimate, Key
from analysis.report.answer.comparison import (
    competing_keys,
    headline_metrics,
    scenario_of,
    service_metric,
)
from analysis.report.answer.prices import total_capacity, unpriced_resources, unpriced_things
from analysis.report.kit.changes import in_words, only_adds
from analysis.studies.capacity.rare_events import RareEvent, undersampled
from analysis.studies.targets import Target, read_amount
from analysis.studies.variants import Grid
from scenarios.model import Scenario
from scheduling.errors import InputError, argument_place, placed

Status: TypeAlias = Literal["meets", "undecided", "misses", "overloaded", "unconfirmed"]

_SURE_ENOUGH_TO_DROP = 0.99  # above the usual level, since a dropped choice gets no appeal
_ROUNDING = 1e-6
NEARLY = 0.05  # of a limit: an undecided choice that is further beyond it does not open an answer


class Goal(NamedTuple):
    """What `capacity` is asked for: the least cost within targets, or the most for a budget."""

    targets: Sequence[Target]  # the budget among them
    budget: Target | None = None
    service: str = ""  # the metric to make least within the budget

    @staticmethod
    def of(targets: Sequence[Target], budget: float | str | None, scenario: Scenario) -> "Goal":
        """A budget is spent on the first target that is a ceiling, or else on the main metric."""
        if budget is None:
            return Goal(targets)
        with placed(argument_place("budget")):
            limit = Target("cost_per_year", "<=", read_amount("cost_per_year", str(budget)))
            if not limit.limit:
                raise InputError("0 is given", "Give what the whole department may cost in a year")
        own = (t.metric for t in targets if t.is_ceiling and not t.metric.startswith("cost"))
        return Goal([*targets, limit], limit, next(own, headline_metrics(scenario)[0]))

    def evaluate(self, experiment: Experiment) -> "Evaluation":
        """How each choice in the experiment stands against this goal."""
        return Evaluation(experiment, self)


class Evaluation:
    """How each choice in an experiment stands against the targets, and what it costs.

    A choice is a department under one of its competing policies.
    """

    def __init__(self, experiment: Experiment, goal: Goal) -> None:
        self.experiment, self._samples = experiment, experiment.samples
        self.goal, self.targets = goal, goal.targets
        self.service = service_metric(*experiment.scenarios)  # it decides among equal prices
        self.scenarios = {
            key: each for each in experiment.scenarios for key in competing_keys(each)
        }
        self.priced = any(self._samples.of(key, "cost").mean > 0 for key in self.scenarios)

    def status(self, key: Key) -> Status:
        """Whether a choice surely meets every target, surely misses one, or is undecided."""
        if key in self.experiment.overloaded:
            return "overloaded"
        if self.left_over(key):
            return "misses"  # the times of what is left over are understated
        if all(each.surely_met(self._samples.of(key, each.metric)) for each in self.targets):
            return "meets"
        level = max(_SURE_ENOUGH_TO_DROP, self._samples.confidence)
        wide = ((t, self._samples.of(key, t.metric, level)) for t in self.targets)
        return "misses" if any(t.surely_missed(found) for t, found in wide) else "undecided"

    def seems_enough(self, key: Key) -> bool:
        """Whether its estimates meet every target, whatever their intervals."""
        return all(t.holds(self._samples.of(key, t.metric).mean) for t in self.targets)

    def left_over(self, key: Key) -> str:
        """The word for the sets that its runs never get done, or nothing if there are none."""
        names = ("unwashed", "unfinished")
        return next((name for name in names if self._samples.of(key, name).mean > 0), "")

    def is_hopeless(self, key: Key) -> bool:
        """Whether it can meet no target, as it is overloaded or leaves sets over."""
        return key in self.experiment.overloaded or bool(self.left_over(key))

    def price(self, key: Key) -> Estimate:
        """The cost of a run, or without any costs the department's `size`."""
        if self.priced:
            return self._samples.of(key, "cost")
        return Estimate(size(self.scenarios[key]), math.nan, math.nan)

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
        """A sort key: `price_key`, and among equal prices the best service."""
        return (*self.price_key(key), self._rounded(key, self.service), self.shortfall(key))

    def best_first(self, key: Key) -> tuple[float, ...]:
        """A sort key: what a budget is spent on if there is one, and then `cheapest_first`."""
        service = self._rounded(key, self.goal.service) if self.goal.service else 0
        return (service, *self.cheapest_first(key))

    def _rounded(self, key: Key, metric: str) -> float:
        mean = self._samples.of(key, metric).mean
        return math.inf if math.isnan(mean) else round(mean, 9)

    def undersampled(self, key: Key) -> list[RareEvent]:
        """The rare events that could make it miss a target, and that its runs are too few for."""
        return undersampled(self.scenarios[key], key, self._samples, self.targets)

    def nearest_first(self, key: Key) -> tuple[float, ...]:
        """A sort key: how far a choice's means are beyond the targets, and then its price."""
        return (self.is_hopeless(key), self.shortfall(key), *self.cheapest_first(key))

    def shortfall(self, key: Key) -> float:
        """How far its estimates are beyond the targets at worst, as a share of the limit."""
        means = ((each, self._samples.of(key, each.metric).mean) for each in self.targets)
        return round(max(target.shortfall(mean) for target, mean in means), 9)


def size(scenario: Scenario) -> float:
    """What stands in for the cost where nothing has a price.

    It is the washers' total capacity, or in a loop the number of things.
    """
    return unpriced_things(scenario) if scenario.has_loop else total_capacity(scenario)


class Searched(NamedTuple):
    """How far a search went, where there were too many combinations to simulate them all."""

    combinations: int
    simulated: int  # of those
    runs: int  # before the confirmation
    policy: str
    untried_policies: Sequence[str]
    untried_options: Sequence[str]
    is_cut_short: bool  # its budget of runs ended before its steps did
    at_highest: Sequence[str]  # the paths that the answer has raised to the end of their range


class Runs(NamedTuple):
    """One department's runs under one policy, with the experiment that holds them."""

    experiment: Experiment
    key: Key

    @property
    def scenario(self) -> Scenario:
        """The department."""
        return scenario_of(*self)

    def of(self, metric: str) -> Estimate:
        """A metric's estimate and interval."""
        return self.experiment.samples.of(self.key, metric)


class Growth(NamedTuple):
    """Today's department, where the answer is for other work than the scenario's file has."""

    before: Runs  # with the file's work
    after: Runs  # with the answer's

    @property
    def in_words(self) -> str:
        """How the work differs, such as "25% more surgery"."""
        return in_words(self.before.scenario, self.after.scenario)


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
    searched: Searched | None = None  # None if every combination was simulated
    growth: Growth | None = None
    overrides: Sequence[str] = ()  # in words; not those of the work, the prices or the runs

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
    def in_doubt(self) -> list[Key]:
        """The choices that might be enough, and cheaper than the best, or for a budget better."""
        evaluation, best = self.evaluation, self.best
        rank = evaluation.best_first if evaluation.goal.budget else evaluation.price_key
        return [
            key
            for key, status in self.statuses.items()
            if status in ("undecided", "unconfirmed") and (best is None or rank(key) < rank(best))
        ]

    @cached_property
    def lesser(self) -> Key | None:
        """A cheaper choice that may be enough too, and to which the best only adds."""
        evaluation, best = self.evaluation, self.best
        if best is None or evaluation.goal.budget:
            return None
        if self.searched and any(path.endswith(".stock") for path in self.grid.variations):
            return None  # a tray or two fewer would always be one

        fresh, price = self.confirmations, evaluation.price_key(best)
        open_ = (
            key
            for key, status in self.statuses.items()
            if status == "undecided"
            or (status == "unconfirmed" and fresh[key].status(key) == "undecided")
        )
        near = (key for key in open_ if evaluation.shortfall(key) <= NEARLY)
        parts = [
            key
            for key in near
            if evaluation.price_key(key) < price
            and only_adds(evaluation.scenarios[key], evaluation.scenarios[best], best.policy)
        ]
        return min(
            parts,
            key=lambda k: (not evaluation.seems_enough(k), k.policy != best.policy),
            default=None,
        )

    @property
    def advised(self) -> Key:
        """The choice that the answer opens with."""
        return self.lesser or self.shown

    @property
    def baseline(self) -> Key | None:
        """What the answer is set against: today's department, or without one the best for less."""
        today = self.grid.todays_key
        if today is None:
            return None if self.lesser else self.nearest_cheaper
        return None if today == self.advised else today

    @property
    def nearest_cheaper(self) -> Key | None:
        """Of the other departments that cost less, the one that comes closest to the targets."""
        evaluation, shown = self.evaluation, self.shown
        others = (key for key in self.statuses if key.scenario != shown.scenario)
        cheaper = [key for key in others if evaluation.extra_cost(key, shown).mean < 0]
        return min(cheaper, key=evaluation.nearest_first, default=None)
