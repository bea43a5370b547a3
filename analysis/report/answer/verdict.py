"""Which policy is best, by how much and how surely, in plain words."""

import math
from typing import NamedTuple

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Estimate, Key, Samples
from analysis.report.answer.distances import hindsight_sentences
from analysis.report.kit.wording import in_unit, minutes, number, objective_name
from scenarios.model import Scenario
from simulation.hindsight import HINDSIGHT
from simulation.policies.table import is_simple, planners

_SAME = 1e-9  # minutes


class Contest(NamedTuple):
    winner: Key
    rival: Key | None  # the best of the other simple rules, or else the runner-up
    rival_role: str


def contest(scenario: Scenario, samples: Samples) -> Contest:
    """Rank by the objective, then by mean wait. In a dead heat a simple rule wins."""
    real = [entry for entry in scenario.policies if entry.name != HINDSIGHT] or scenario.policies
    plans = {Key(scenario.name, entry.label): not is_simple(entry) for entry in real}

    def standing(key: Key) -> tuple[float, ...]:
        means = [samples.of(key, metric).mean for metric in ("objective", "mean_wait")]
        return (*(math.inf if math.isnan(mean) else round(mean, 9) for mean in means), plans[key])

    winner, *others = sorted(plans, key=standing)
    if plans[winner] and (simple := [key for key in others if not plans[key]]):
        return Contest(winner, simple[0], "the best simple rule")
    return Contest(winner, others[0] if others else None, "the runner-up")


def verdict_paragraphs(experiment: Experiment) -> list[str]:
    scenarios, samples = experiment.scenarios, experiment.samples
    if len(scenarios) == 1:
        return [" ".join(verdict(scenarios[0], samples))]
    own = [f"{each.name}: {' '.join(verdict(each, samples))}" for each in scenarios]
    return [*own, " ".join(comparison(experiment))]


def verdict(scenario: Scenario, samples: Samples) -> list[str]:
    """Sentences, the answer first."""
    winner, rival, role = contest(scenario, samples)
    if not samples.of(winner, "sets").mean:
        return ["No sets arrived, so there is nothing to compare."]
    notes = [*_other_objectives(scenario), *hindsight_sentences(scenario, samples, winner)]
    if rival is None:
        wait, longest = (minutes(samples.of(winner, m).mean) for m in ("mean_wait", "max_wait"))
        return [
            f"Under {winner.policy}, sets wait {wait} on average, and at the longest {longest}.",
            *notes,
        ]
    duel = _Duel(samples, winner, rival)
    return [*_headline(scenario, duel, role), *_longest_wait(duel), *_cycles(duel), *notes]


def comparison(experiment: Experiment) -> list[str]:
    """Each further scenario against the first, under a policy that both run."""
    samples, (first, *others) = experiment.samples, experiment.scenarios
    preferred = [contest(first, samples).winner.policy, *(each.label for each in first.policies)]
    sentences = []
    for scenario in others:
        labels = {entry.label for entry in scenario.policies}
        policy = next((label for label in preferred if label in labels), None)
        if policy is None:
            sentences.append(f"{scenario.name} has no policy in common with {first.name}.")
            continue
        duel = _Duel(samples, Key(scenario.name, policy), Key(first.name, policy))
        ours, theirs = duel.means("mean_wait")
        sentences.append(
            f"Under {policy}, sets wait {minutes(ours)} in '{scenario.name}' and {minutes(theirs)} "
            f"in '{first.name}': {duel.margin('mean_wait')}."
        )
    return sentences


class _Duel(NamedTuple):
    samples: Samples
    ours: Key
    theirs: Key

    def means(self, metric: str) -> tuple[float, float]:
        return self.samples.of(self.ours, metric).mean, self.samples.of(self.theirs, metric).mean

    def difference(self, metric: str) -> Estimate:
        return self.samples.difference(self.ours, self.theirs, metric)

    def tied(self, metric: str) -> bool:
        return not abs(self.difference(metric).mean) > _SAME

    def within_noise(self, metric: str) -> bool:
        return self.difference(metric).low <= 0 <= self.difference(metric).high

    def margin(self, metric: str, *, share: bool = True) -> str:
        """Such as "0.80 min or 41% less (95% interval 0.70 to 0.90)"."""
        if self.tied(metric):
            return "no difference"
        mean, low, high = self.difference(metric)
        if mean < 0:
            low, high = -high, -low
        base = self.means(metric)[1]
        percent = f" or {abs(mean) / base:.0%}" if share and base and abs(mean) > base / 100 else ""
        text = f"{minutes(abs(mean))}{percent} {'less' if mean < 0 else 'more'}"
        if math.isnan(low):
            return text
        noise = ", so within noise" if self.within_noise(metric) else ""
        return f"{text} (95% interval {number(low)} to {number(high)}{noise})"


def _headline(scenario: Scenario, duel: _Duel, role: str) -> list[str]:
    winner, rival = duel.ours.policy, duel.theirs.policy
    goal = objective_name(scenario)
    decider = "mean_wait" if duel.tied("objective") else "objective"
    if duel.tied(decider):
        wait = minutes(duel.means("mean_wait")[0])
        return [f"{winner} and {rival} tie for best.", f"Sets wait {wait} on average under both."]
    if duel.within_noise(decider):
        sentences = [f"{winner} is ahead of {rival}, but the difference is within noise."]
    else:
        sentences = [f"{winner} is best."]
    against = f"{rival}, {role}"
    gain, saved_wait = duel.difference("objective").mean, duel.difference("mean_wait").mean
    # With equal cycle times, flow time and waiting differ by a constant: say it once.
    if scenario.objective != "flow_time" or abs(gain - saved_wait) > 1e-6:
        ours, theirs = map(minutes, duel.means("objective"))
        margin = duel.margin("objective", share=scenario.objective != "makespan")
        sentences.append(f"Its {goal} is {ours}, against {theirs} under {against}: {margin}.")
        against = rival
    ours, theirs = map(minutes, duel.means("mean_wait"))
    margin = duel.margin("mean_wait")
    return [*sentences, f"Sets wait {ours} on average, against {theirs} under {against}: {margin}."]


def _other_objectives(scenario: Scenario) -> list[str]:
    labels: dict[str, list[str]] = {}
    for label, planner in planners(scenario).items():
        if planner.objective != scenario.objective:
            labels.setdefault(planner.objective, []).append(label)
    return [
        f"Planned for {objective.replace('_', ' ')} instead: {', '.join(names)}."
        for objective, names in labels.items()
    ]


def _longest_wait(duel: _Duel) -> list[str]:
    if not duel.difference("max_wait").mean > _SAME:
        return []
    ours, theirs = map(minutes, duel.means("max_wait"))
    noise = ", though that is within noise" if duel.within_noise("max_wait") else ""
    return [f"But its longest wait is worse: {ours} against {theirs}{noise}."]


def _cycles(duel: _Duel) -> list[str]:
    if duel.tied("batches"):
        return []
    ours, theirs = (in_unit(mean, "") for mean in duel.means("batches"))
    return [f"It runs {ours} {'cycle' if ours == '1' else 'cycles'} against {theirs}."]
