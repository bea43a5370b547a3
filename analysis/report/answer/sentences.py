"""What is said of any winner and its rival, be they policies or scenarios."""

import math
from collections.abc import Sequence

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Key
from analysis.report.answer.comparison import SAME, PairedComparison
from analysis.report.answer.lookup import scenario_of
from analysis.report.kit.wording import (
    amount,
    listed,
    minutes,
    money,
    objective_is_waiting,
    objective_name,
    period,
)

NO_SETS = "No sets arrived, so there is nothing to compare."
_THRIFTY = 0.9  # of the winner's cycles
_LIKE_WORK = 0.01  # the share by which two sides' sets may differ in number
_RESOURCES = {
    "batches": ("runs", "cycle", "cycles"),
    "water": ("uses", "litre of water", "litres of water"),
    "cost": ("costs", "", ""),
}


def headline(pair: PairedComparison, metric: str, winner: str, rival: str) -> str:
    """`metric` is what ranked the two."""
    if pair.is_clear(metric):
        return f"{winner} is best."
    if pair.is_dead_heat(metric):
        return f"{winner} and {rival} tie for best."
    if pair.is_untested(metric):
        return f"{winner} is ahead of {rival}, but in one replication that may be chance."
    return f"{winner} is ahead of {rival}, but the difference is within noise."


def gains(pair: PairedComparison, metric: str, rival: str, role: str) -> list[str]:
    """How much better, and how surely. `rival` reads like "under fifo"."""
    ours, theirs = map(minutes, pair.means("mean_wait"))
    against = f"{rival}, {role}" if role else rival
    if not pair.steady:
        return [
            f"Sets wait {ours} on average. The department never catches up {rival}: its "
            f"{theirs} there would keep growing in a longer run."
        ]
    if pair.is_dead_heat(metric):
        return [f"Sets wait {ours} on average under each."]
    scenario, sentences = scenario_of(pair.experiment, pair.ours), []
    if metric == "objective" and pair.tied(metric):
        value = minutes(pair.means(metric)[0])
        sentences = [f"Both have a {objective_name(scenario)} of {value}, so the wait decides."]
    elif metric == "objective" and scenario.objective == "flow_time" and _waits_agree(pair):
        if role and not objective_is_waiting(scenario):  # another rule's waits may be shorter
            against += f" by {objective_name(scenario)}"
    elif metric == "objective":
        value, other = map(minutes, pair.means(metric))
        margin = pair.margin(metric, share=scenario.objective != "makespan")
        sentences = [
            f"Its {objective_name(scenario)} is {value}, against {other} {against}: {margin}."
        ]
        against = rival
    margin = pair.margin("mean_wait")
    sentences.append(f"Sets wait {ours} on average, against {theirs} {against}: {margin}.")
    return [*sentences, *_longest_wait(pair)]


def _waits_agree(pair: PairedComparison) -> bool:
    """Whether the mean wait is shorter too, and just as surely."""
    shorter = pair.difference("mean_wait").mean < -SAME
    return shorter and pair.within_noise("mean_wait") == pair.within_noise("objective")


def _longest_wait(pair: PairedComparison) -> list[str]:
    if not pair.difference("max_wait").mean > SAME or pair.within_noise("max_wait"):
        return []
    ours, theirs = map(minutes, pair.means("max_wait"))
    return [f"But its longest wait is worse: {ours} against {theirs}."]


def certainty(pair: PairedComparison, metric: str) -> list[str]:
    """How sure it is, where no interval says so."""
    if not pair.is_random:
        return ["Nothing here is random, so this is exact, but for these arrivals only."]
    if pair.steady and pair.is_untested(metric):
        return ["Run more replications to see how sure this is."]
    return []


def trade(pair: PairedComparison) -> list[str]:
    """The waiting that our side saves for each extra unit of money, or else each extra cycle.

    Empty unless it surely waits less and surely spends more, on much the same sets.
    """
    saved, (sets, their_sets) = -pair.difference("mean_wait").mean, pair.means("sets")
    is_like_work = abs(sets - their_sets) <= _LIKE_WORK * sets
    if not (pair.steady and is_like_work and saved > SAME) or pair.within_noise("mean_wait"):
        return []
    metric = "cost" if max(pair.means("cost")) > 0 else "batches"
    extra = pair.difference(metric).mean
    if not extra > SAME or pair.within_noise(metric):
        return []
    rate, unit = saved * sets / extra, "cycle"
    if metric == "cost":
        step = 10 ** max(0, math.ceil(-math.log10(rate)))  # so that it buys a minute or more
        currency = scenario_of(pair.experiment, pair.ours).currency
        rate, unit = rate * step, money(step, currency)
        if not currency:
            unit = "unit of money" if step == 1 else f"{unit} units of money"
    return [f"Each extra {unit} saves {minutes(rate)} of waiting, summed over the sets."]


def price(pair: PairedComparison, subject: str = "it") -> list[str]:
    """In cycles, water and money, as far as the scenario counts them."""
    means = {metric: pair.means(metric) for metric in _RESOURCES if max(pair.means(metric)) > 0}
    differing = [name for name, (ours, theirs) in means.items() if amount(ours) != amount(theirs)]
    all_noise = len(differing) > 1 and all(map(pair.within_noise, differing))
    parts, currency = [], scenario_of(pair.experiment, pair.ours).currency
    for metric, (ours, theirs) in means.items():
        change = "" if all_noise else _change(pair, metric)
        other = money(theirs, currency) if metric == "cost" else amount(theirs)
        against = f"against {other}{change}" if metric in differing else "either way"
        parts.append(f"{_quantity(metric, ours, currency)} {against}")
    spans = {period(scenario_of(pair.experiment, key)) for key in (pair.ours, pair.theirs)}
    sets, their_sets = map(amount, pair.means("sets"))
    work = "" if sets == their_sets else f", for {sets} sets against {their_sets}"
    span = spans.pop() if len(spans) == 1 else ""
    return _bill(span, subject, parts, ", all within noise" * all_noise + work)


def thriftiest(experiment: Experiment, ranked: Sequence[Key], rival: Key) -> list[str]:
    """A third policy that saves many cycles, which a manager may prefer to the shortest waits."""
    steady = [key for key in ranked if key not in experiment.overloaded]
    key = min(steady, key=lambda key: experiment.samples.of(key, "batches").mean)
    pair = PairedComparison(experiment, key, ranked[0])
    cycles, winners = pair.means("batches")
    if key == rival or cycles >= _THRIFTY * winners or pair.within_noise("batches"):
        return []
    return [
        f"{key.policy} runs the fewest cycles, {amount(cycles)}{_change(pair, 'batches')}, and "
        f"its sets wait {minutes(pair.means('mean_wait')[0])}."
    ]


def price_alone(experiment: Experiment, key: Key) -> list[str]:
    means = {metric: experiment.samples.of(key, metric).mean for metric in _RESOURCES}
    scenario = scenario_of(experiment, key)
    parts = [_quantity(name, mean, scenario.currency) for name, mean in means.items() if mean > 0]
    return _bill(period(scenario), "it", parts)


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


def _bill(span: str, subject: str, parts: list[str], ending: str = "") -> list[str]:
    opening = f"In {span} {subject}" if span else "It" if subject == "it" else subject
    return [f"{opening} {listed(parts)}{ending}."] if parts else []
