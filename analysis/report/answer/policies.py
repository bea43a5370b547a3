"""Which of a scenario's policies is best, by how much and how surely."""

import math

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Key
from analysis.report.answer.choice import is_cheaper, recommended
from analysis.report.answer.comparison import PairedComparison
from analysis.report.answer.distances import hindsight_sentences
from analysis.report.answer.lead import compared_with, lead
from analysis.report.answer.lookup import entry_of, keys_of, scenario_of
from analysis.report.answer.ranking import ranked_policies
from analysis.report.answer.rules import rule_in_words
from analysis.report.answer.sentences import (
    NO_SETS,
    Answer,
    certainty,
    drawbacks,
    fewer_late,
    gains,
    headline,
    price,
    price_alone,
    thriftiest,
    too_small,
    trade,
)
from analysis.report.kit.wording import interval_name, listed, minutes, number
from scenarios.model import Scenario
from simulation.policies.registry import is_simple
from simulation.workload.randomness import is_random


def policies_answer(experiment: Experiment, scenario: Scenario) -> Answer:
    """Which of the scenario's policies to use, and why."""
    samples, ranked = experiment.samples, ranked_policies(experiment, scenario)
    best, (rival, role) = ranked[0], compared_with(experiment, scenario)
    if not samples.of(best, "sets").mean:
        return Answer([NO_SETS], best, rival)
    chosen = recommended(experiment, ranked, "objective")
    if best in experiment.overloaded:
        sentences = _all_overloaded(experiment, best, rival)
    elif rival is None:
        sentences = _alone(experiment, scenario, best)
    else:
        if chosen != best:
            rival, role = best, "the best for service"
        sentences = _compared(PairedComparison(experiment, chosen, rival), ranked, role)
        sentences += _others_overloaded(experiment, scenario, rival)
    notes = [
        *simple_rule(experiment, chosen),
        *_other_objectives(experiment, scenario),
        *hindsight_sentences(scenario, samples, chosen),
    ]
    return Answer([*sentences, *notes], chosen, rival)


def simple_rule(experiment: Experiment, chosen: Key) -> list[str]:
    """The chosen policy's rule if staff can follow it by hand, or else the best such rule."""
    ranked = ranked_policies(experiment, scenario_of(experiment, chosen))
    for key in (chosen, *ranked):
        if is_simple(entry := entry_of(experiment, key)):
            rule = rule_in_words(entry)
            role = ", the best simple rule" * (key != chosen)
            return [f"Under {key.policy}{role}, staff {rule[0].lower()}{rule[1:]}"]
    return []


def _compared(pair: PairedComparison, ranked: list[Key], role: str) -> list[str]:
    """Our side is the recommended policy."""
    experiment, chosen, rival = pair
    tied, close = lead(experiment, ranked, "objective")
    if chosen != ranked[0]:
        why = "cheaper" if is_cheaper(pair) else "simpler"
        how = "just" if pair.is_dead_heat("objective") else "about"
        first = f"Use {chosen.policy}: it is {why} than {rival.policy}, and {how} as good."
    elif tied:
        first = f"{listed([key.policy for key in (chosen, *tied)])} tie for best."
    elif close and rival not in close:
        others = listed([key.policy for key in close])
        first = f"{chosen.policy} is best, though its lead over {others} is within noise."
    else:
        first = headline(pair, "objective", chosen.policy, rival.policy)
    small = too_small(pair, "objective", chosen.policy, rival.policy)
    service = [
        *gains(pair, "objective", f"under {rival.policy}", role),
        *small,
        *fewer_late(pair),
        *drawbacks(pair, f"under {chosen.policy}"),
    ]
    bill = price(pair, chosen.policy if tied or small else "it")
    return [
        first,
        " ".join(service),
        " ".join([*bill, *([] if small else trade(pair))]),
        *thriftiest(experiment, ranked, chosen, rival),
        *certainty(pair, "objective"),
    ]


def _alone(experiment: Experiment, scenario: Scenario, key: Key) -> list[str]:
    samples, runs = experiment.samples, experiment.runs
    wait, typical = (samples.of(key, name) for name in ("mean_wait", "max_wait"))
    if wait.high > wait.low:
        name = interval_name(samples.confidence)
        sure = f"The {name} of that mean is {number(wait.low)} to {minutes(wait.high)}. "
    elif math.isnan(wait.low) and is_random(scenario):
        sure = "That is from one replication: run more to see how sure it is. "
    else:
        sure = ""
    own = (runs["scenario"] == key.scenario) & (runs["policy"] == key.policy)
    longest = f"The longest wait is {minutes(typical.mean)}."
    if samples.count(key) > 1:
        longest = (
            f"A typical run's longest wait is {minutes(typical.mean)}, and the longest in all "
            f"{samples.count(key):,} runs is {minutes(runs.loc[own, 'max_wait'].max())}."
        )
    return [
        f"Under {key.policy}, sets wait {minutes(wait.mean)} on average.",
        sure + longest,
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
