"""Which of a scenario's policies is best, by how much, and how far it is from hindsight."""

import math
from functools import partial
from typing import NamedTuple

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Estimate, Key, Samples
from analysis.metrics.registry import METRICS
from analysis.report.answer.advice import as_finding, as_order, is_shown, unpriced_trade_off
from analysis.report.answer.comparison import (
    PairedComparison,
    competing_keys,
    entry_of,
    headline_metrics,
    key_named,
    keys_of,
    scenario_of,
    todays_key,
)
from analysis.report.answer.loop import service_in_words
from analysis.report.answer.ranking import (
    compared_with,
    is_cheaper,
    lead,
    ranked_policies,
    recommended,
)
from analysis.report.answer.sentences import (
    NO_SETS,
    Answer,
    certainty,
    consumption,
    consumption_alone,
    drawbacks,
    fewer_late,
    fewest_cycles,
    gains,
    headline,
    saves_only_cycles,
    too_small,
    trade_off,
)
from analysis.report.kit.wording import (
    amount,
    counted,
    interval_name,
    minutes,
    number,
    objective_name,
    objective_value,
    terms_in_words,
    with_interval,
)
from scenarios.model import PolicyEntry, Scenario, has_terms
from scheduling.errors import listed
from simulation.hindsight import HINDSIGHT
from simulation.hindsight.assumptions import relaxations
from simulation.policies.registry import POLICIES, is_simple, settings_of
from simulation.policies.rules import FullLoadSettings, MinimumBatchSettings, SoakSettings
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
        sentences = (_alone_in_loop if scenario.has_loop else _alone)(experiment, scenario, best)
    else:
        if chosen != best:
            rival, role = best, "the best for service"
        sentences = _compared(PairedComparison(experiment, chosen, rival), ranked, role)
        sentences += _others_overloaded(experiment, scenario, rival)
    notes = [
        *simple_rule(experiment, chosen),
        *_other_objectives(experiment, scenario),
        *_hindsight_sentences(scenario, samples, chosen),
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
    """The sentences that set the recommended policy, which is our side, against its rival."""
    experiment, chosen, rival = pair
    tied, close = lead(experiment, ranked, "objective")
    scenarios, today = pair.scenarios, todays_key(pair.scenarios[0])
    if chosen != ranked[0]:
        why = "cheaper" if is_cheaper(pair) else "simpler"
        if is_cheaper(pair) and saves_only_cycles(pair):
            why = "lighter on cycles"
        how = "just" if pair.is_exact_tie("objective") else "about"
        order = as_order(scenarios, f"Use {chosen.policy}")
        first = f"{order}: it is {why} than {rival.policy}, and {how} as good."
        if not is_shown(pair._replace(theirs=today), "objective"):
            first = f"{chosen.policy} is {why} than {rival.policy}, and may be about as good."
            first = as_finding(scenarios, first)
    elif traded := unpriced_trade_off(experiment, chosen, [today, *ranked]):
        first = traded
    elif tied:
        names = listed([key.policy for key in (chosen, *tied)])
        first = as_finding(scenarios, f"{names} tie for best.")
    elif close and rival not in close:
        others = listed([key.policy for key in close])
        first = f"{chosen.policy} is best, though its lead over {others} is within noise."
        first = as_finding(scenarios, first)
    else:
        first = as_finding(scenarios, headline(pair, "objective", chosen.policy, rival.policy))
    small = too_small(pair, "objective", chosen.policy, rival.policy)
    service = [
        *gains(pair, "objective", f"under {rival.policy}", role),
        *small,
        *fewer_late(pair),
        *drawbacks(pair, f"under {chosen.policy}"),
    ]
    spending = consumption(pair, chosen.policy if tied or small else "it")
    return [
        first,
        " ".join(service),
        " ".join([*spending, *([] if small else trade_off(pair))]),
        *fewest_cycles(experiment, ranked, chosen, rival),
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
        *consumption_alone(experiment, key),
    ]


def _alone_in_loop(experiment: Experiment, scenario: Scenario, key: Key) -> list[str]:
    samples, main = experiment.samples, headline_metrics(scenario)[0]
    found, sure = samples.of(key, main), ""
    if ends := with_interval(found, METRICS[main].unit)[1].strip("()"):
        name, unit = interval_name(samples.confidence), " min" * (not scenario.has_cases)
        sure = f"The {name} for {METRICS[main].title.lower()} is {ends}{unit}."
    elif math.isnan(found.low) and is_random(scenario):
        sure = "That is from one replication: run more to see how sure it is."
    return [
        f"Under {key.policy}, {service_in_words(experiment, key)}.",
        sure,
        *consumption_alone(experiment, key),
    ]


def _all_overloaded(experiment: Experiment, winner: Key, rival: Key | None) -> list[str]:
    metric, what = "mean_wait", "sets wait"
    if scenario_of(experiment, winner).has_loop:
        metric, what = "mean_loop_time", "the time from use to store is"
    waits = [
        f"{minutes(experiment.samples.of(key, metric).mean)} under {key.policy}"
        for key in (winner, rival)
        if key is not None
    ]
    ahead = rival is not None and not PairedComparison(experiment, winner, rival).is_exact_tie(
        "objective"
    )
    return [
        "The department is overloaded: it never catches up under "
        f"{'any of these policies' if rival else winner.policy}.",
        f"{f'{winner.policy} does least badly. ' * ahead}In this run {what} "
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
    if scenario.has_loop and has_terms(scenario.batch_objective):
        return _best_by_objective(experiment, scenario)
    if (
        scenario.has_loop
        and scenario.objective == scenario.batch_objective
        and plans["plans_for"].notna().any()
    ):
        better = "case_delay" if scenario.has_cases else "loop_time"
        return [
            f"The planners aim at {terms_in_words(scenario.objective)}, which ends at a station, "
            f"but are judged here by the whole loop: try the objective {better}."
        ]
    for label, objective in plans.dropna().drop_duplicates().itertuples(index=False):
        if objective not in (str(scenario.objective), str(scenario.batch_objective)):
            labels.setdefault(objective, []).append(label)
    return [
        f"Planned for {objective.replace('_', ' ')} instead: {', '.join(names)}."
        for objective, names in labels.items()
    ]


def _best_by_objective(experiment: Experiment, scenario: Scenario) -> list[str]:
    """A loop is ranked by its service, so this names the best by an objective such as a price."""
    means = {
        key: mean
        for key in ranked_policies(experiment, scenario)
        if experiment.keeps_up(key)
        and not math.isnan(mean := experiment.samples.of(key, "objective").mean)
    }
    if len(means) < 2:
        return []
    best, second, *_ = sorted(means, key=lambda key: round(means[key], 9))
    pair = PairedComparison(experiment, best, second)
    ours, theirs = (objective_value(scenario, means[key]) for key in (best, second))
    outcome = (
        f"{best.policy} and {second.policy} tie for best, at {ours}"
        if pair.tied("objective")
        else f"{best.policy} is best, at {ours} against {theirs} under {second.policy}: "
        + pair.margin("objective", share=False)
    )
    return [
        "That advice goes by the service of the whole loop. By the scenario's own objective, "
        f"{terms_in_words(scenario.objective)}, {outcome}."
    ]


def rule_in_words(entry: PolicyEntry) -> str:
    """What a built-in policy does under this entry's settings, as one sentence."""
    kind = POLICIES[entry.name]
    if entry.name == "needed-first":
        return (
            "Start at once, and at every station take first the trays whose type the store will "
            "run short of soonest, going by the known cases."
        )
    match settings_of(entry):
        case FullLoadSettings(fill=fill, patience=patience):
            enough = f"is {100 * float(fill):.4g}% full"
        case MinimumBatchSettings(sets=sets, patience=patience):
            enough = f"has {counted(sets, 'set')}"
        case SoakSettings(soak=soak):
            return f"Start a load once its oldest set has soaked for {amount(soak)} min."
        case _:
            return kind.summary
    return (
        f"Start a load once it {enough}, the next set does not fit, or its oldest set has been "
        f"ready for {amount(patience)} min."
    )


class HindsightGap(NamedTuple):
    """How far a policy's objective lies above the hindsight plan, and above its bound."""

    policy: str
    to_plan: Estimate
    to_bound: Estimate
    closed: float  # the share of the first policy's distance to the plan; NaN if that is 0


def hindsight_gaps(scenario: Scenario, samples: Samples) -> list[HindsightGap]:
    """The gap of each competing policy. Empty if hindsight was not run."""
    if (best := key_named(scenario, HINDSIGHT)) is None:
        return []
    keys = competing_keys(scenario)
    to_plan = [samples.difference(key, best, "objective") for key in keys]
    return [
        HindsightGap(
            key.policy,
            distance,
            samples.difference(key, best, "objective", "hindsight_bound").within(0, math.inf),
            1 - distance.mean / to_plan[0].mean if to_plan[0].mean > 1e-9 else math.nan,
        )
        for key, distance in zip(keys, to_plan, strict=True)
    ]


def _hindsight_sentences(scenario: Scenario, samples: Samples, winner: Key) -> list[str]:
    """What the hindsight plan reaches, and how far `winner` is from it."""
    if (best := key_named(scenario, HINDSIGHT)) is None:
        return []
    value, bound = (samples.of(best, metric).mean for metric in ("objective", "hindsight_bound"))
    shown = partial(objective_value, scenario)
    proof = "which is proven optimal" if value == bound else f"and none can beat {shown(bound)}"
    if math.isnan(bound) and scenario.objective == "max_lateness":
        proof = "with no proven bound"
    sentences = [
        f"Knowing every arrival, the best plan found has a {objective_name(scenario)} of "
        f"{shown(value)}, {proof}."
    ]
    rows = hindsight_gaps(scenario, samples)
    for row in rows:
        if row.policy == winner.policy:
            closed = f", and closes {row.closed:.0%} of the distance from {rows[0].policy}"
            above = f"{row.policy} is {shown(row.to_plan.mean)} above that plan"
            sentences.append(f"{above}{closed if row.closed > 0 else ''}.")
    if left_out := relaxations(scenario):
        sentences.append(
            f"With {' and '.join(left_out)}, the bound is a relaxation: it takes the most "
            "favourable view of them, and may be out of any plan's reach."
        )
    return [" ".join(sentences)]
