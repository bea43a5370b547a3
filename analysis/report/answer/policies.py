"""Which of a scenario's policies is best, by how much and how surely."""

import math

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Key
from analysis.report.answer.comparison import PairedComparison
from analysis.report.answer.distances import hindsight_sentences
from analysis.report.answer.lead import compared_with, lead
from analysis.report.answer.lookup import keys_of
from analysis.report.answer.ranking import ranked_policies
from analysis.report.answer.sentences import (
    NO_SETS,
    certainty,
    gains,
    headline,
    price,
    price_alone,
    thriftiest,
)
from analysis.report.kit.wording import listed, minutes, number
from scenarios.model import Scenario
from simulation.randomness import is_random


def policies_answer(experiment: Experiment, scenario: Scenario) -> list[str]:
    """Sentences, the headline first."""
    samples, ranked = experiment.samples, ranked_policies(experiment, scenario)
    winner, (rival, role) = ranked[0], compared_with(experiment, scenario)
    if not samples.of(winner, "sets").mean:
        return [NO_SETS]
    notes = [
        *_other_objectives(experiment, scenario),
        *hindsight_sentences(scenario, samples, winner),
    ]
    if winner in experiment.overloaded:
        return [*_all_overloaded(experiment, winner, rival), *notes]
    if rival is None:
        return [*_alone(experiment, scenario, winner), *notes]
    pair, (tied, close) = (
        PairedComparison(experiment, winner, rival),
        lead(experiment, ranked, "objective"),
    )
    first = headline(pair, "objective", winner.policy, rival.policy)
    if tied:
        first = f"{listed([key.policy for key in (winner, *tied)])} tie for best."
    elif close and rival not in close:
        others = listed([key.policy for key in close])
        first = f"{winner.policy} is best, though its lead over {others} is within noise."
    return [
        first,
        *gains(pair, "objective", f"under {rival.policy}", role),
        *price(pair, winner.policy if tied else "it"),
        *thriftiest(experiment, ranked, rival),
        *certainty(pair, "objective"),
        *_others_overloaded(experiment, scenario, rival),
        *notes,
    ]


def _alone(experiment: Experiment, scenario: Scenario, key: Key) -> list[str]:
    wait, longest = (experiment.samples.of(key, name) for name in ("mean_wait", "max_wait"))
    if wait.high > wait.low:
        sure = (
            f"The 95% interval of that mean is {number(max(0, wait.low))} to {minutes(wait.high)}. "
        )
    elif math.isnan(wait.low) and is_random(scenario):
        sure = "That is from one replication: run more to see how sure it is. "
    else:
        sure = ""
    return [
        f"Under {key.policy}, sets wait {minutes(wait.mean)} on average.",
        f"{sure}The longest wait is {minutes(longest.mean)}.",
        *price_alone(experiment, key),
    ]


def _all_overloaded(experiment: Experiment, winner: Key, rival: Key | None) -> list[str]:
    waits = [
        f"{minutes(experiment.samples.of(key, 'mean_wait').mean)} under {key.policy}"
        for key in (winner, rival)
        if key is not None
    ]
    ahead = rival is not None and not PairedComparison(experiment, winner, rival).is_dead_heat(
        "objective"
    )
    return [
        "The department is overloaded: it never catches up under "
        f"{'any of these policies' if rival else winner.policy}.",
        f"{f'{winner.policy} does least badly. ' * ahead}In this run sets wait "
        f"{listed(waits)} on average, and that would keep growing in a longer one.",
    ]


def _others_overloaded(experiment: Experiment, scenario: Scenario, rival: Key | None) -> list[str]:
    keys = keys_of(scenario).values()
    names = [key.policy for key in keys if key in experiment.overloaded and key != rival]
    return [f"Under {listed(names)} the department is overloaded."] if names else []


def _other_objectives(experiment: Experiment, scenario: Scenario) -> list[str]:
    runs = experiment.runs
    plans = runs.loc[runs["scenario"] == scenario.name, ["policy", "plans_for"]]
    labels: dict[str, list[str]] = {}
    for label, objective in plans.dropna().drop_duplicates().itertuples(index=False):
        if objective != scenario.objective:
            labels.setdefault(objective, []).append(label)
    return [
        f"Planned for {objective.replace('_', ' ')} instead: {', '.join(names)}."
        for objective, names in labels.items()
    ]
