"""The sentences that are said of any winner and its rival, be they policies or scenarios."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Key
from analysis.report.answer.comparison import SAME, PairedComparison, scenario_of
from analysis.report.answer.ranking import is_cheaper, unpriced_extras
from analysis.report.kit.changes import capitalised
from analysis.report.kit.wording import (
    amount,
    minutes,
    money,
    objective_is_waiting,
    objective_name,
    percent,
    period,
)
from scheduling.errors import listed
from scheduling.objectives import DEFINITIONS

NO_SETS = "No sets arrived, so there is nothing to compare."
_FAR_FEWER = 0.9  # of the winner's cycles
_RESOURCES = {
    "batches": ("runs", "cycle", "cycles"),
    "water": ("uses", "litre of water", "litres of water"),
    "cost": ("costs", "", ""),
}


class Answer(NamedTuple):
    """A recommendation in sentences, with the choice that it makes and that choice's rival."""

    sentences: list[str]  # the headline first
    chosen: Key
    rival: Key | None
    details: Sequence[str] = ()  # which only the report gives


def headline(pair: PairedComparison, metric: str, winner: str, rival: str) -> str:
    """A sentence on who is best by `metric`, and whether that is sure."""
    if pair.is_clear(metric):
        return f"{winner} is best."
    if pair.is_exact_tie(metric):
        return f"{winner} and {rival} tie for best."
    if pair.is_untested(metric):
        return f"{winner} is ahead of {rival}, but in one replication that may be chance."
    return f"{winner} is ahead of {rival}, but the difference is within noise."


def gains(pair: PairedComparison, metric: str, rival: str, role: str, where: str = "") -> list[str]:
    """How our side differs, and how surely. `rival` and `where` read like "under fifo"."""
    sets_wait = f"{capitalised(where)}, sets wait" if where else "Sets wait"
    ours, theirs = map(minutes, pair.means("mean_wait"))
    against = f"{rival}, {role}" if role else rival
    if pair.ours in pair.experiment.overloaded:
        return [f"The washing never catches up {where}. Sets wait {theirs} on average {rival}."]
    if not pair.steady:
        return [
            f"{sets_wait} {ours} on average. The washing never catches up {rival}: its "
            f"{theirs} there would keep growing in a longer run."
        ]
    if pair.is_exact_tie(metric):
        return [f"{sets_wait} {ours} on average{f', as {rival}' if where else ' under each'}."]
    scenario, sentences = pair.scenarios[0], []
    if metric == "objective" and pair.tied(metric):
        value = minutes(pair.means(metric)[0])
        sentences = [f"Both have a {objective_name(scenario)} of {value}, so the wait decides."]
    elif metric == "objective" and scenario.batch_objective == "flow_time" and _waits_agree(pair):
        if role and not objective_is_waiting(scenario):  # another rule's waits may be shorter
            against += f" by {objective_name(scenario)}"
    elif metric == "objective":
        value, other = map(minutes, pair.means(metric))
        margin = pair.margin(metric, share=DEFINITIONS[scenario.batch_objective].is_sum)
        its = f"{capitalised(where)}, the" if where else "Its"
        sentences = [
            f"{its} {objective_name(scenario)} is {value}, against {other} {against}: {margin}."
        ]
        against, sets_wait = rival, "Sets wait"
    margin = pair.margin("mean_wait")
    sentences.append(f"{sets_wait} {ours} on average, against {theirs} {against}: {margin}.")
    return [" ".join(sentences)]


def _waits_agree(pair: PairedComparison) -> bool:
    """Whether the mean wait differs the same way as the objective, and just as surely."""
    wait, objective = (pair.difference(name).mean for name in ("mean_wait", "objective"))
    same_way = abs(wait) > SAME and wait * objective > 0
    return same_way and pair.within_noise("mean_wait") == pair.within_noise("objective")


def too_small(pair: PairedComparison, metric: str, ours: str, theirs: str) -> list[str]:
    """That the difference is too small to matter, if so, and which side is cheaper.

    Our side is the recommended one. The sides' names stand in the middle of a sentence.
    """
    if not pair.are_equally_good(metric):
        return []
    if is_cheaper(pair):
        cheaper = f"{ours} is the cheaper choice"
    elif is_cheaper(pair.reversed()):
        cheaper = f"{theirs} is cheaper, but too far behind the best"
    else:
        cheaper = "neither is clearly cheaper"
    if pair.is_exact_tie(metric):
        return [f"Of the two, {cheaper}."] * is_cheaper(pair)
    doubt = " Its interval reaches beyond that, so more replications may change this."
    return [
        f"The difference is too small to matter (under {amount(pair.matters)} min), and {cheaper}."
        + doubt * (pair.may_matter(metric) or pair.may_matter("mean_wait"))
    ]


def drawbacks(pair: PairedComparison, name: str) -> list[str]:
    """Where our side, which is called `name`, is surely worse though its mean may not be."""
    worse = []
    if pair.steady and pair.differs("late_share") and pair.difference("late_share").mean > 0:
        ours, theirs = map(percent, pair.means("late_share"))
        worse.append(f"more sets are late ({ours} against {theirs})")
    if pair.steady and pair.differs("max_wait") and pair.difference("max_wait").mean > 0:
        ours, theirs = map(minutes, pair.means("max_wait"))
        whose = "a typical run's" if pair.experiment.samples.count(pair.ours) > 1 else "its"
        worse.append(f"{whose} longest wait is worse: {ours} against {theirs}")
    return [f"But {name}, {' and '.join(worse)}."] if worse else []


def fewer_late(pair: PairedComparison) -> list[str]:
    """How many of the sets are late on our side, if that is surely fewer."""
    if not (pair.steady and pair.differs("late_share")) or pair.difference("late_share").mean > 0:
        return []
    ours, theirs = map(percent, pair.means("late_share"))
    return [f"Fewer sets are late: {ours} against {theirs}."]


def certainty(pair: PairedComparison, metric: str) -> list[str]:
    """A sentence on how sure a comparison is, where no interval says so."""
    if not pair.is_random:
        return ["Nothing here is random, so this is exact, but for these arrivals only."]
    if pair.steady and pair.is_untested(metric):
        return ["Run more replications to see how sure this is."]
    return []


def trade_off(pair: PairedComparison) -> list[str]:
    """The waiting that our side saves for each extra unit of money, or else each extra cycle.

    Empty unless it surely waits less and surely spends more, on much the same sets.
    """
    saved, sets = -pair.difference("mean_wait").mean, pair.means("sets")[0]
    if not (pair.steady and pair.has_same_workload and saved > SAME) or pair.within_noise(
        "mean_wait"
    ):
        return []
    metric = "batches" if pair.tied("cost") else "cost"
    if metric == "batches" and unpriced_extras(*pair.scenarios):
        return []  # what buys the time is not the cycles
    extra = pair.difference(metric).mean
    if not extra > SAME or pair.within_noise(metric):
        return []
    rate, unit = saved * sets / extra, "cycle"
    if metric == "cost":
        step = 10 ** max(0, math.ceil(-math.log10(rate)))  # so that it buys a minute or more
        currency = pair.scenarios[0].currency
        rate, unit = rate * step, money(step, currency)
        if not currency:
            unit = "unit of money" if step == 1 else f"{unit} units of money"
    return [f"Each extra {unit} saves {minutes(rate)} of waiting, summed over the sets."]


def consumption(pair: PairedComparison, subject: str = "it") -> list[str]:
    """What both sides use in cycles, water and money, as far as the scenario counts them."""
    means = {metric: pair.means(metric) for metric in _RESOURCES if max(pair.means(metric)) > 0}
    differing = [name for name, (ours, theirs) in means.items() if amount(ours) != amount(theirs)]
    all_noise = len(differing) > 1 and all(map(pair.within_noise, differing))
    parts, currency = [], pair.scenarios[0].currency
    for metric, (ours, theirs) in means.items():
        change = "" if all_noise else _change(pair, metric)
        other = money(theirs, currency) if metric == "cost" else amount(theirs)
        against = f"against {other}{change}" if metric in differing else "either way"
        parts.append(f"{_quantity(metric, ours, currency)} {against}")
    spans = set(map(period, pair.scenarios))
    sets, their_sets = map(amount, pair.means("sets"))
    work = "" if sets == their_sets else f", for {sets} sets against {their_sets}"
    span = spans.pop() if len(spans) == 1 else ""
    spending = _consumption_sentence(span, subject, parts, ", all within noise" * all_noise + work)
    if "cost" in means:
        year, other = (money(each, currency) for each in pair.means("cost_per_year"))
        against = "either way" if year == other else f"against {other}"
        spending.append(f"At that rate a year costs {year} {against}.")
    if extras := unpriced_extras(*pair.scenarios):
        spending.append(f"The scenario puts no price on the extra {listed(extras)}.")
    return [" ".join(spending)] if spending else []


def fewest_cycles(
    experiment: Experiment, keys: Sequence[Key], chosen: Key, rival: Key
) -> list[str]:
    """A sentence on a third policy that saves many cycles, which a manager may prefer."""
    steady = [key for key in keys if key not in experiment.overloaded]
    key = min(steady, key=lambda key: experiment.samples.of(key, "batches").mean)
    pair = PairedComparison(experiment, key, chosen)
    cycles, winners = pair.means("batches")
    if key == rival or cycles >= _FAR_FEWER * winners or pair.within_noise("batches"):
        return []
    fewest = (
        f"{key.policy} runs the fewest cycles, {amount(cycles)}{_change(pair, 'batches')}, and "
        f"its sets wait {minutes(pair.means('mean_wait')[0])}."
    )
    return [" ".join([fewest, *trade_off(pair.reversed())])]


def consumption_alone(experiment: Experiment, key: Key) -> list[str]:
    """What one policy uses in cycles, water and money, with nothing to set it against."""
    means = {metric: experiment.samples.of(key, metric).mean for metric in _RESOURCES}
    scenario = scenario_of(experiment, key)
    parts = [_quantity(name, mean, scenario.currency) for name, mean in means.items() if mean > 0]
    spending = _consumption_sentence(period(scenario), "it", parts)
    if (year := experiment.samples.of(key, "cost_per_year").mean) > 0:
        spending.append(f"At that rate a year costs {money(year, scenario.currency)}.")
    return [" ".join(spending)] if spending else []


def _quantity(metric: str, value: float, currency: str) -> str:
    if metric == "cost":
        return f"costs {money(value, currency)}"
    verb, one, many = _RESOURCES[metric]
    return f"{verb} {amount(value)} {one if value == 1 else many}".strip()


def _change(pair: PairedComparison, metric: str) -> str:
    if pair.within_noise(metric):
        return " (within noise)"
    ours, theirs = pair.means(metric)
    if not theirs or abs(share := ours / theirs - 1) < 0.005:
        return ""
    less = "fewer" if metric == "batches" else "less"
    return f" ({abs(share):.0%} {'more' if share > 0 else less})"


def _consumption_sentence(span: str, subject: str, parts: list[str], ending: str = "") -> list[str]:
    opening = f"In {span} {subject}" if span else {"it": "It", "that": "That"}.get(subject, subject)
    return [f"{opening} {listed(parts)}{ending}."] if parts else []
