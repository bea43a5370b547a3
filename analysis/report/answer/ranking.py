"""Rank policies and scenarios, test how firm the lead is, and choose what to recommend.

The recommendation is the cheapest choice within the indifference zone of the best: the scenario's
`matters` is the least difference that is worth acting on.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Key
from analysis.report.answer.comparison import PairedComparison, entry_of, ranking_metrics
from analysis.report.answer.prices import unpriced_extras
from analysis.report.kit.changes import department_digest, same_department
from scenarios.model import Scenario
from scheduling.objectives import is_sum
from simulation.policies.registry import contestants, is_simple


class BestPolicies(NamedTuple):
    """A scenario's best policy, the second best, and the one to compare the best with."""

    winner: Key
    runner_up: Key | None
    rival: Key | None  # of a planner, the best simple rule; otherwise the runner-up
    rival_role: str


def ranked_policies(experiment: Experiment, scenario: Scenario) -> list[Key]:
    """The policies that compete, best first. In an exact tie a simple rule wins."""
    plans = _whether_each_plans(scenario)
    metrics = ranking_metrics([scenario], "objective")
    return sorted(plans, key=lambda key: (*_rank_key(experiment, key, metrics), plans[key]))


def best_policies(experiment: Experiment, scenario: Scenario) -> BestPolicies:
    """Pick a scenario's winner, its runner-up and its rival."""
    plans, (winner, *others) = _whether_each_plans(scenario), ranked_policies(experiment, scenario)
    runner_up = others[0] if others else None
    if plans[winner] and (simple := [key for key in others if not plans[key]]):
        return BestPolicies(winner, runner_up, simple[0], "the best simple rule")
    return BestPolicies(winner, runner_up, runner_up, "the runner-up")


def ranked_scenarios(experiment: Experiment) -> list[Key]:
    """Each scenario under its best policy, best first. In an exact tie the earlier one wins."""
    metrics = ranking_metrics(experiment.scenarios, common_metric(experiment))
    winners = [best_policies(experiment, scenario).winner for scenario in experiment.scenarios]
    return sorted(winners, key=lambda key: _rank_key(experiment, key, metrics))


def ranked_choices(experiment: Experiment) -> list[Key]:
    """Every scenario under every policy that competes, best first."""
    metrics = ranking_metrics(experiment.scenarios, common_metric(experiment))
    keys = [key for each in experiment.scenarios for key in ranked_policies(experiment, each)]
    return sorted(keys, key=lambda key: _rank_key(experiment, key, metrics))


def duplicates(experiment: Experiment) -> dict[str, str]:
    """Each scenario that has an earlier one's department and policies, with that one's name."""
    first_with: dict[object, str] = {}
    found = {}
    for each in experiment.scenarios:
        policies = tuple(repr((p.name, p.label, dict(p.settings))) for p in contestants(each))
        found[each.name] = first_with.setdefault((department_digest(each), policies), each.name)
    return {name: earlier for name, earlier in found.items() if name != earlier}


def common_metric(experiment: Experiment) -> str:
    """The metric that ranks scenarios: their objective if they share it, or the mean wait."""
    meanings = {
        (each.objective, None if is_sum(each.batch_objective) else each.run_length)
        for each in experiment.scenarios
    }
    return "objective" if len(meanings) == 1 else "mean_wait"


def _whether_each_plans(scenario: Scenario) -> dict[Key, bool]:
    real = contestants(scenario) or scenario.policies
    return {Key(scenario.name, entry.label): not is_simple(entry) for entry in real}


def _rank_key(experiment: Experiment, key: Key, metrics: list[str]) -> tuple[float, ...]:
    """Whatever has sets and keeps up comes first, and then the lower of each metric in turn."""
    means = [experiment.samples.of(key, name).mean for name in metrics]
    rounded = (math.inf if math.isnan(mean) else round(mean, 9) for mean in means)
    return (not experiment.samples.of(key, "sets").mean, key in experiment.overloaded, *rounded)


class Lead(NamedTuple):
    """The alternatives that the best does not surely beat."""

    tied: list[Key]  # with the winner, which is not among them
    close: list[Key]  # behind, but perhaps by chance


def lead(experiment: Experiment, ranked: Sequence[Key], metric: str) -> Lead:
    """Test the first of `ranked` against each of the others."""
    pairs = (PairedComparison(experiment, ranked[0], key) for key in ranked[1:])
    doubtful = [pair for pair in pairs if not pair.is_clear(metric)]
    tied = [pair.theirs for pair in doubtful if pair.is_exact_tie(metric)]
    return Lead(tied, [pair.theirs for pair in doubtful if pair.theirs not in tied])


def compared_with(experiment: Experiment, scenario: Scenario) -> tuple[Key | None, str]:
    """The winner's rival and its role. A tie says little, so then the best that is behind."""
    ranked, result = ranked_policies(experiment, scenario), best_policies(experiment, scenario)
    tied = lead(experiment, ranked, "objective").tied
    behind = [key for key in ranked[1:] if key not in tied]
    if result.rival in tied and behind:
        return behind[0], "the next best"
    return result.rival, result.rival_role


def recommended(experiment: Experiment, ranked: Sequence[Key], metric: str) -> Key:
    """The cheapest choice that is behind the best by too little to matter.

    `ranked` is best first by `metric`. Where none is clearly cheaper, today's department comes
    first, and then a simple rule.
    """
    best, first = ranked[0], experiment.scenarios[0].name
    near = [
        key
        for key in ranked
        if key == best or PairedComparison(experiment, key, best).is_as_good(metric)
    ]
    today = next((key for key in ranked if key.scenario == first), best)
    if today not in near:  # then a change that gains too little on today's is no stand-in
        near = [
            key
            for key in near
            if key == best or not PairedComparison(experiment, today, key).is_as_good(metric)
        ]
    near.sort(key=lambda key: (key.scenario != first, not is_simple(entry_of(experiment, key))))
    chosen = near[0]
    for key in near[1:]:
        if is_cheaper(PairedComparison(experiment, key, chosen)):
            chosen = key
    return chosen


def is_cheaper(pair: PairedComparison) -> bool:
    """Whether our side clearly spends less: in money, in what has no price, or else in cycles."""
    ours, theirs = pair.scenarios
    if unpriced_extras(ours, theirs):
        return False
    if pair.differs("cost_per_year"):
        return pair.difference("cost_per_year").mean < 0
    if ours is not theirs and not same_department(ours, theirs):
        return bool(unpriced_extras(theirs, ours))
    fewer_cycles = pair.differs("batches") and pair.difference("batches").mean < 0
    return fewer_cycles and pair.tied("cost_per_year")
