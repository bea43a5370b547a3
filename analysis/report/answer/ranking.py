"""Which policy is best in a scenario, and which scenario is best."""

import math
from typing import NamedTuple

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Key
from analysis.report.kit.changes import department_digest
from scenarios.model import Scenario
from simulation.policies.registry import contestants, is_simple


class Contest(NamedTuple):
    winner: Key
    runner_up: Key | None
    rival: Key | None  # of a planner, the best simple rule; otherwise the runner-up
    rival_role: str


def ranked_policies(experiment: Experiment, scenario: Scenario) -> list[Key]:
    """Those that compete, best first. In a dead heat a simple rule wins."""
    plans = _whether_each_plans(scenario)
    return sorted(plans, key=lambda key: (*_standing(experiment, key, "objective"), plans[key]))


def contest(experiment: Experiment, scenario: Scenario) -> Contest:
    plans, (winner, *others) = _whether_each_plans(scenario), ranked_policies(experiment, scenario)
    runner_up = others[0] if others else None
    if plans[winner] and (simple := [key for key in others if not plans[key]]):
        return Contest(winner, runner_up, simple[0], "the best simple rule")
    return Contest(winner, runner_up, runner_up, "the runner-up")


def ranked_scenarios(experiment: Experiment) -> list[Key]:
    """Each scenario under its best policy, best first. In a dead heat the earlier one wins."""
    metric = common_metric(experiment)
    winners = [contest(experiment, scenario).winner for scenario in experiment.scenarios]
    return sorted(winners, key=lambda key: _standing(experiment, key, metric))


def ranked_choices(experiment: Experiment) -> list[Key]:
    """Every scenario under every policy that competes, best first."""
    metric = common_metric(experiment)
    keys = [key for each in experiment.scenarios for key in ranked_policies(experiment, each)]
    return sorted(keys, key=lambda key: _standing(experiment, key, metric))


def duplicates(experiment: Experiment) -> dict[str, str]:
    """Each scenario that has an earlier one's department and policies, with that one's name."""
    first_with: dict[object, str] = {}
    found = {}
    for each in experiment.scenarios:
        policies = tuple(repr((p.name, p.label, dict(p.settings))) for p in contestants(each))
        found[each.name] = first_with.setdefault((department_digest(each), policies), each.name)
    return {name: earlier for name, earlier in found.items() if name != earlier}


def common_metric(experiment: Experiment) -> str:
    """The objective if it means the same in every scenario, or else the mean wait."""
    meanings = {
        (each.objective, each.run_length if each.objective == "makespan" else None)
        for each in experiment.scenarios
    }
    return "objective" if len(meanings) == 1 else "mean_wait"


def _whether_each_plans(scenario: Scenario) -> dict[Key, bool]:
    real = contestants(scenario) or scenario.policies
    return {Key(scenario.name, entry.label): not is_simple(entry) for entry in real}


def _standing(experiment: Experiment, key: Key, metric: str) -> tuple[float, ...]:
    """Whatever has sets and keeps up comes first, then the lower `metric`, then the mean wait."""
    means = [experiment.samples.of(key, name).mean for name in (metric, "mean_wait")]
    rounded = (math.inf if math.isnan(mean) else round(mean, 9) for mean in means)
    return (not experiment.samples.of(key, "sets").mean, key in experiment.overloaded, *rounded)
