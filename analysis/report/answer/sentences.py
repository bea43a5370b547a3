"""The sentences that are said of any winner and its rival, be they policies or scenarios."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from analysis.experiments.experiment import Experiment
from analysis.metrics.costs import runs_per_year
from analysis.metrics.intervals import Key
from analysis.metrics.registry import METRICS
from analysis.report.answer.comparison import (
    CASE_DELAY,
    LOOP_TIME,
    SAME,
    PairedComparison,
    headline_metrics,
    scenario_of,
)
from analysis.report.answer.loop import loop_gains, service_in_words
from analysis.report.answer.prices import no_price_on_extras, unpriced_extras
from analysis.report.answer.ranking import is_cheaper
from analysis.report.kit.changes import capitalised
from analysis.report.kit.wording import (
    amount,
    minutes,
    money,
    number,
    objective_is_waiting,
    objective_meaning,
    objective_name,
    objective_unit,
    objective_value,
    percent,
    period,
)
from scheduling.errors import listed
from scheduling.objectives import is_sum, weights_of

NO_SETS = "No sets arrived, so there is nothing to compare."
_SHARES = {
    "late_share": "sets are late",
    "cancelled_share": "cases are cancelled",
    "back_late_share": "sets are back late",
}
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
    if pair.has_loop:  # the figure that ranks is not the one that the answer opens with
        rival += f" in {METRICS[pair.deciding_metric(metric)].title.lower()}"
        if not pair.is_untested(metric):
            return f"{winner} is ahead of {rival}, but within noise, so no difference was shown."
    if pair.is_untested(metric):
        return f"{winner} is ahead of {rival}, but in one replication that may be chance."
    return f"{winner} is ahead of {rival}, but the difference is within noise."


def gains(pair: PairedComparison, metric: str, rival: str, role: str, where: str = "") -> list[str]:
    """How our side differs, and how surely. `rival` and `where` read like "under fifo"."""
    sets_wait = f"{capitalised(where)}, sets wait" if where else "Sets wait"
    ours, theirs = map(minutes, pair.means("mean_wait"))
    against = f"{rival}, {role}" if role else rival
    if pair.has_loop:
        return loop_gains(pair, metric, against if pair.steady else rival, where)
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
        value = objective_value(scenario, pair.means(metric)[0])
        decides = ", so the wait decides" * (pair.difference("mean_wait").mean < 0)
        sentences = [f"Both have a {objective_name(scenario)} of {value}{decides}."]
    elif metric == "objective" and scenario.batch_objective == "flow_time" and _waits_agree(pair):
        if role and not objective_is_waiting(scenario):  # another rule's waits may be shorter
            against += f" by {objective_name(scenario)}"
    elif metric == "objective":
        value, other = (objective_value(scenario, mean) for mean in pair.means(metric))
        margin = pair.margin(metric, share=is_sum(scenario.batch_objective))
        its = f"{capitalised(where)}, the" if where else "Its"
        sentences = [
            f"{its} {objective_name(scenario)} is {value}, against {other} {against}: {margin}."
        ]
        if not isinstance(scenario.objective, str):
            meaning = objective_meaning(scenario)
            sentences.append(f"That score is {meaning[0].lower()}{meaning[1:]}")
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
    if is_cheaper(pair) and saves_only_cycles(pair):
        cheaper = f"{ours} runs fewer cycles"
    elif is_cheaper(pair):
        cheaper = f"{ours} is the cheaper choice"
    elif is_cheaper(pair.reversed()):
        cheaper = f"{theirs} is cheaper, but too far behind the best"
    else:
        cheaper = "neither is clearly cheaper"
    if pair.is_exact_tie(metric):
        return [f"Of the two, {cheaper}."] * is_cheaper(pair)
    decider = pair.deciding_metric(metric)
    below = below_matters(pair, decider)
    if not pair.is_unsettled(metric):
        return [f"The difference is {below}, and {cheaper}."]
    _, most, least = (-each for each in pair.difference(decider))
    if least > 0 and pair.may_matter(decider) and pair.unit(decider) == "min":
        return [f"The gain is at least {minutes(least)}, perhaps {number(most)}, and {cheaper}."]
    return [
        f"The difference may be {below}, and {cheaper}. Its interval reaches beyond "
        "that, so more replications may change this."
    ]


def saves_only_cycles(pair: PairedComparison) -> bool:
    """Whether "cheaper" would mislead, as the objective is about money and that is the same."""
    ours, theirs = pair.scenarios
    return ours is theirs and "cost" in weights_of(ours.objective) and pair.tied("cost_per_year")


def below_matters(pair: PairedComparison, metric: str = "") -> str:
    """The words "too small to matter", with the limit for a metric or else for the service."""
    scenario = pair.scenarios[0]
    if metric == "objective" and not pair.has_loop and objective_unit(scenario) != "min":
        least = objective_value(scenario, pair.least_that_matters("objective"))
        return f"too small to matter (under {least} in the {objective_name(scenario)})"
    if pair.service != CASE_DELAY or pair.scenarios[1].objective == "loop_time":
        return f"too small to matter (under {amount(pair.matters)} min)"
    share = percent(min(pair.least_that_matters("delayed_share"), 1))
    return f"too small to matter (under {share} of the cases)"


def drawbacks(pair: PairedComparison, name: str) -> list[str]:
    """Where our side, which is called `name`, is surely worse though its mean may not be."""
    worse = [
        "more {} ({} against {})".format(_SHARES[metric], *pair.figures(metric))
        for metric in _other_shares(pair)
        if pair.difference(metric).mean > 0
    ]
    longest = "p95_loop_time" if pair.has_loop else "max_wait"
    is_told = (
        pair.steady and pair.service != CASE_DELAY
    )  # there, a set may wait as long as it likes
    if is_told and pair.differs(longest) and pair.difference(longest).mean > 0:
        ours, theirs = pair.figures(longest)
        whose = "a typical run's" if pair.experiment.samples.count(pair.ours) > 1 else "its"
        what = "the 95th percentile loop time" if pair.has_loop else f"{whose} longest wait"
        worse.append(f"{what} is worse: {ours} against {theirs}")
    return [f"But {name}, {' and '.join(worse)}."] if worse else []


def fewer_late(pair: PairedComparison) -> list[str]:
    """How many sets are late, or cases cancelled, on our side, if that is surely fewer."""
    return [
        "Fewer {}: {} against {}.".format(_SHARES[metric], *pair.figures(metric))
        for metric in _other_shares(pair)
        if pair.difference(metric).mean < 0
    ]


def _other_shares(pair: PairedComparison) -> list[str]:
    """The shares in which the sides surely differ, beyond the one that `gains` tells."""
    names = ["late_share", *(name for name in headline_metrics(*pair.scenarios) if name in _SHARES)]
    told = pair.means(pair.headline)
    return [
        name for name in names if pair.steady and pair.differs(name) and pair.means(name) != told
    ]


def certainty(pair: PairedComparison, metric: str) -> list[str]:
    """A sentence on how sure a comparison is, where no interval says so."""
    if not pair.is_random:
        return ["Nothing here is random, so this is exact, but for these arrivals only."]
    if pair.steady and pair.is_untested(metric):
        return ["Run more replications to see how sure this is."]
    return []


def trade_off(pair: PairedComparison) -> list[str]:
    """What our side gains for each extra unit of money, or else for each extra cycle.

    The gain is in cases that start on time, or without cases in minutes. The sentence is left out
    unless our side surely gains and surely spends more, on much the same work.
    """
    gain = pair.headline if pair.differs(pair.headline) else pair.service
    saved = -pair.difference(gain).mean
    if not (pair.steady and pair.has_same_workload and saved > SAME) or pair.within_noise(gain):
        return []
    metric = "batches" if pair.tied("cost") else "cost"
    if (metric == "batches" or pair.has_loop) and unpriced_extras(*pair.scenarios):
        return []  # what buys the gain is not what is counted
    extra, currency = pair.difference(metric).mean, pair.scenarios[0].currency
    if not extra > SAME or pair.within_noise(metric):
        return []
    if gain == "delayed_share":
        price = extra / (saved * pair.means("cases")[0])
        if metric == "cost":  # by the year, as wages and equipment do not scale with the cases
            (run,) = pair.experiment.traces.runs(pair.scenarios[0], pair.ours.policy, 1)
            yearly = pair.difference("cost_per_year").mean / runs_per_year(run)
            if not yearly > SAME:
                return []
            price = float(f"{price * yearly / extra:.2g}")
        words = money(price, currency) if metric == "cost" else f"{number(price)} extra cycles"
        return [f"Each case saved from delay or cancellation costs {words}."]
    rate, unit = saved * pair.means(pair.work)[0] / extra, "cycle"
    if metric == "cost":
        step = 10 ** max(0, math.ceil(-math.log10(rate)))  # so that it buys a minute or more
        rate, unit = rate * step, money(step, currency)
        if not currency:
            unit = "unit of money" if step == 1 else f"{unit} units of money"
    what = {CASE_DELAY: "delay", LOOP_TIME: "loop time"}.get(gain, "waiting")
    return [f"Each extra {unit} saves {minutes(rate)} of {what}, summed over the {pair.work}."]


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
    count, their_count = map(amount, pair.means(pair.work))
    work = "" if count == their_count else f", for {count} {pair.work} against {their_count}"
    span = spans.pop() if len(spans) == 1 else ""
    spending = _consumption_sentence(span, subject, parts, ", all within noise" * all_noise + work)
    if "cost" in means:
        year, other = (money(each, currency) for each in pair.means("cost_per_year"))
        against = "either way" if year == other else f"against {other}"
        spending.append(f"At that rate a year costs {year} {against}.")
        if pair.has_loop:  # the washers' cycles are a small part of it
            change = _change(pair, "cost_per_year") * (year != other)
            spending = [f"A year costs {year} {against}{change}{work}."]
    if lacking := no_price_on_extras(*pair.scenarios):
        spending.append(f"The scenario puts {lacking}.")
    return [" ".join(spending)] if spending else []


def yearly_difference(pair: PairedComparison) -> str:
    """A clause on our side's cost, such as ", for 500 EUR a year more". Empty if it is the same."""
    if lacking := no_price_on_extras(*pair.scenarios):
        return f", with {lacking}"
    if pair.tied("cost_per_year"):
        return ""
    if pair.within_noise("cost_per_year"):
        return ", at much the same cost"
    more = pair.difference("cost_per_year").mean
    size = money(abs(more), pair.scenarios[0].currency)
    return f", for {size} a year {'more' if more > 0 else 'less'}"


def fewest_cycles(
    experiment: Experiment, keys: Sequence[Key], chosen: Key, rival: Key
) -> list[str]:
    """With washers alone, a sentence on a third policy that saves many cycles."""
    if scenario_of(experiment, chosen).has_loop:
        return []
    steady = [key for key in keys if key not in experiment.overloaded]
    key = min(steady, key=lambda key: experiment.samples.of(key, "batches").mean)
    pair = PairedComparison(experiment, key, chosen)
    cycles, winners = pair.means("batches")
    if key == rival or cycles >= _FAR_FEWER * winners or pair.within_noise("batches"):
        return []
    fewest = (
        f"{key.policy} runs the fewest cycles, {amount(cycles)}{_change(pair, 'batches')}, and "
        f"its {service_in_words(experiment, key, brief=True)}."
    )
    return [" ".join([fewest, *trade_off(pair.reversed())])]


def consumption_alone(experiment: Experiment, key: Key) -> list[str]:
    """What one policy uses in cycles, water and money, with nothing to set it against."""
    means = {metric: experiment.samples.of(key, metric).mean for metric in _RESOURCES}
    scenario = scenario_of(experiment, key)
    parts = [_quantity(name, mean, scenario.currency) for name, mean in means.items() if mean > 0]
    spending = _consumption_sentence(period(scenario), "it", parts)
    if (year := experiment.samples.of(key, "cost_per_year").mean) > 0:
        if scenario.has_loop:
            return [f"A year costs {money(year, scenario.currency)}."]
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
