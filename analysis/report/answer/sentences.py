"""What is said of any winner and its rival, be they policies or scenarios."""

import math

from analysis.report.answer.duel import SAME, Duel
from analysis.report.answer.lookup import scenario_of
from analysis.report.kit.wording import amount, listed, minutes, objective_name, period
from simulation.randomness import is_random

_RESOURCES = {
    "batches": ("runs", "cycle", "cycles"),
    "water": ("uses", "litre of water", "litres of water"),
    "cost": ("costs", "", ""),
}


def headline(duel: Duel, metric: str, winner: str, rival: str) -> str:
    """`metric` is what ranked the two."""
    if duel.is_clear(metric):
        return f"{winner} is best."
    if duel.tied(duel.decider(metric)):
        return f"{winner} and {rival} tie for best."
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
    if duel.tied(duel.decider(metric)):
        return [f"Sets wait {ours} on average under both."]
    scenario, sentences = scenario_of(duel.experiment, duel.ours), []
    gain, saved_wait = duel.difference(metric).mean, duel.difference("mean_wait").mean
    # With equal cycle times, flow time and waiting differ by a constant: say it once.
    if metric == "objective" and (
        scenario.objective != "flow_time" or abs(gain - saved_wait) > 1e-6
    ):
        value, other = map(minutes, duel.means(metric))
        margin = duel.margin(metric, share=scenario.objective != "makespan")
        sentences = [
            f"Its {objective_name(scenario)} is {value}, against {other} {against}: {margin}."
        ]
        against = rival
    margin = duel.margin("mean_wait")
    sentences.append(f"Sets wait {ours} on average, against {theirs} {against}: {margin}.")
    if math.isnan(duel.difference(metric).low) and is_random(scenario):
        sentences.append("That is from one replication, so it may be chance: run more to be sure.")
    return [*sentences, *_longest_wait(duel)]


def _longest_wait(duel: Duel) -> list[str]:
    if not duel.difference("max_wait").mean > SAME:
        return []
    ours, theirs = map(minutes, duel.means("max_wait"))
    noise = ", though that is within noise" if duel.within_noise("max_wait") else ""
    return [f"But its longest wait is worse: {ours} against {theirs}{noise}."]


def price(duel: Duel) -> list[str]:
    """In cycles, water and money, as far as the scenario counts them."""
    parts = []
    for metric, (verb, one, many) in _RESOURCES.items():
        ours, theirs = map(amount, duel.means(metric))
        if any(mean > 0 for mean in duel.means(metric)):
            quantity = f"{verb} {ours} {one if ours == '1' else many}".strip()
            parts.append(f"{quantity} {'either way' if ours == theirs else f'against {theirs}'}")
    spans = [period(scenario_of(duel.experiment, key)) for key in (duel.ours, duel.theirs)]
    when = f"In {spans[0]} it" if spans[0] and spans[0] == spans[1] else "It"
    sets, their_sets = map(amount, duel.means("sets"))
    work = "" if sets == their_sets else f", for {sets} sets against {their_sets}"
    return [f"{when} {listed(parts)}{work}."] if parts else []
