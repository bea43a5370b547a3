"""What is said of any winner and its rival, be they policies or scenarios."""

from collections.abc import Sequence

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Key
from analysis.report.answer.duel import SAME, Duel
from analysis.report.answer.lookup import scenario_of
from analysis.report.kit.wording import (
    amount,
    listed,
    minutes,
    objective_is_waiting,
    objective_name,
    period,
)

NO_SETS = "No sets arrived, so there is nothing to compare."
_THRIFTY = 0.9  # of the winner's cycles
_RESOURCES = {
    "batches": ("runs", "cycle", "cycles"),
    "water": ("uses", "litre of water", "litres of water"),
    "cost": ("costs", "", ""),
}


def headline(duel: Duel, metric: str, winner: str, rival: str) -> str:
    """`metric` is what ranked the two."""
    if duel.is_clear(metric):
        return f"{winner} is best."
    if duel.is_dead_heat(metric):
        return f"{winner} and {rival} tie for best."
    if duel.is_untested(metric):
        return f"{winner} is ahead of {rival}, but in one replication that may be chance."
    return f"{winner} is ahead of {rival}, but the difference is within noise."


def gains(duel: Duel, metric: str, rival: str, role: str) -> list[str]:
    """How much better, and how surely. `rival` reads like "under fifo"."""
    ours, theirs = map(minutes, duel.means("mean_wait"))
    against = f"{rival}, {role}" if role else rival
    if not duel.steady:
        return [
            f"Sets wait {ours} on average. The department never catches up {rival}: its "
            f"{theirs} there would keep growing in a longer run."
        ]
    if duel.is_dead_heat(metric):
        return [f"Sets wait {ours} on average under each."]
    scenario, sentences = scenario_of(duel.experiment, duel.ours), []
    if metric == "objective" and duel.tied(metric):
        value = minutes(duel.means(metric)[0])
        sentences = [f"Both have a {objective_name(scenario)} of {value}, so the wait decides."]
    elif metric == "objective" and scenario.objective == "flow_time" and _waits_agree(duel):
        if role and not objective_is_waiting(scenario):  # another rule's waits may be shorter
            against += f" by {objective_name(scenario)}"
    elif metric == "objective":
        value, other = map(minutes, duel.means(metric))
        margin = duel.margin(metric, share=scenario.objective != "makespan")
        sentences = [
            f"Its {objective_name(scenario)} is {value}, against {other} {against}: {margin}."
        ]
        against = rival
    margin = duel.margin("mean_wait")
    sentences.append(f"Sets wait {ours} on average, against {theirs} {against}: {margin}.")
    return [*sentences, *_longest_wait(duel)]


def _waits_agree(duel: Duel) -> bool:
    """Whether the mean wait is shorter too, and just as surely."""
    shorter = duel.difference("mean_wait").mean < -SAME
    return shorter and duel.within_noise("mean_wait") == duel.within_noise("objective")


def _longest_wait(duel: Duel) -> list[str]:
    if not duel.difference("max_wait").mean > SAME or duel.within_noise("max_wait"):
        return []
    ours, theirs = map(minutes, duel.means("max_wait"))
    return [f"But its longest wait is worse: {ours} against {theirs}."]


def certainty(duel: Duel, metric: str) -> list[str]:
    """How sure it is, where no interval says so."""
    if not duel.is_random:
        return ["Nothing here is random, so this is exact, but for these arrivals only."]
    if duel.steady and duel.is_untested(metric):
        return ["Run more replications to see how sure this is."]
    return []


def price(duel: Duel, subject: str = "it") -> list[str]:
    """In cycles, water and money, as far as the scenario counts them."""
    means = {metric: duel.means(metric) for metric in _RESOURCES if max(duel.means(metric)) > 0}
    differing = [name for name, (ours, theirs) in means.items() if amount(ours) != amount(theirs)]
    all_noise = len(differing) > 1 and all(map(duel.within_noise, differing))
    parts = []
    for metric, (ours, theirs) in means.items():
        change = "" if all_noise else _change(duel, metric)
        against = f"against {amount(theirs)}{change}" if metric in differing else "either way"
        parts.append(f"{_quantity(metric, ours)} {against}")
    spans = {period(scenario_of(duel.experiment, key)) for key in (duel.ours, duel.theirs)}
    sets, their_sets = map(amount, duel.means("sets"))
    work = "" if sets == their_sets else f", for {sets} sets against {their_sets}"
    span = spans.pop() if len(spans) == 1 else ""
    return _bill(span, subject, parts, ", all within noise" * all_noise + work)


def thriftiest(experiment: Experiment, ranked: Sequence[Key], rival: Key) -> list[str]:
    """A third policy that saves many cycles, which a manager may prefer to the shortest waits."""
    steady = [key for key in ranked if key not in experiment.overloaded]
    key = min(steady, key=lambda key: experiment.samples.of(key, "batches").mean)
    duel = Duel(experiment, key, ranked[0])
    cycles, winners = duel.means("batches")
    if key == rival or cycles >= _THRIFTY * winners or duel.within_noise("batches"):
        return []
    return [
        f"{key.policy} runs the fewest cycles, {amount(cycles)}{_change(duel, 'batches')}, and "
        f"its sets wait {minutes(duel.means('mean_wait')[0])}."
    ]


def price_alone(experiment: Experiment, key: Key) -> list[str]:
    means = {metric: experiment.samples.of(key, metric).mean for metric in _RESOURCES}
    parts = [_quantity(metric, mean) for metric, mean in means.items() if mean > 0]
    return _bill(period(scenario_of(experiment, key)), "it", parts)


def _quantity(metric: str, value: float) -> str:
    verb, one, many = _RESOURCES[metric]
    return f"{verb} {amount(value)} {one if value == 1 else many}".strip()


def _change(duel: Duel, metric: str) -> str:
    if duel.within_noise(metric):
        return " (within noise)"
    ours, theirs = duel.means(metric)
    if not theirs or abs(share := ours / theirs - 1) < 0.005:
        return ""
    less = "fewer" if metric == "batches" else "less"
    return f" ({abs(share):.0%} {'more' if share > 0 else less})"


def _bill(span: str, subject: str, parts: list[str], ending: str = "") -> list[str]:
    opening = f"In {span} {subject}" if span else "It" if subject == "it" else subject
    return [f"{opening} {listed(parts)}{ending}."] if parts else []
