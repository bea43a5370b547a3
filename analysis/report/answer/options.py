"""Which of several scenarios is best, each under its own best policy."""

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Key
from analysis.report.answer.duel import Duel
from analysis.report.answer.lookup import keys_of, scenario_of
from analysis.report.answer.ranking import common_metric, contest, ranked_scenarios
from analysis.report.answer.sentences import gains, headline, price
from analysis.report.kit.wording import listed, minutes


def options_duel(experiment: Experiment) -> Duel:
    """The best scenario against the first, or against the runner-up if it is the first."""
    best, *others = ranked_scenarios(experiment)
    first = experiment.scenarios[0].name
    return Duel(experiment, best, next((k for k in others if k.scenario == first), others[0]))


def options_answer(experiment: Experiment) -> list[str]:
    """Sentences, the headline first."""
    ranked, duel = ranked_scenarios(experiment), options_duel(experiment)
    best, runner_up = ranked[:2]
    wait = experiment.samples.of(best, "mean_wait").mean
    if not any(experiment.samples.of(key, "sets").mean for key in ranked):
        return ["No sets arrived, so there is nothing to compare."]
    if best in experiment.overloaded:
        return [
            "Every option is overloaded: the department never catches up.",
            f"Sets wait {minutes(wait)} on average in {_name(best)} under {best.policy}, the "
            "least bad, but that would keep growing in a longer run.",
        ]
    metric, rival = common_metric(experiment), duel.theirs
    choice = len(scenario_of(experiment, best).policies) > 1
    overloaded = [_name(key) for key in ranked if key in experiment.overloaded and key != rival]
    return [
        headline(Duel(experiment, best, runner_up), metric, _name(best), _name(runner_up)),
        *([f"{_name(best)} does best under {best.policy}."] if choice else []),
        *gains(duel, metric, f"in {_name(rival)} under {rival.policy}", ""),
        *price(duel),
        *([f"In {listed(overloaded)} the department is overloaded."] if overloaded else []),
    ]


def like_for_like(experiment: Experiment) -> list[str]:
    """Each further scenario against the first, under a policy that both run."""
    first, *others = experiment.scenarios
    preferred = [contest(experiment, first).winner.policy, *keys_of(first)]
    sentences = []
    for scenario in others:
        policy = next((label for label in preferred if label in keys_of(scenario)), None)
        if policy is None:
            sentences.append(f"{scenario.name} has no policy in common with {first.name}.")
            continue
        duel = Duel(experiment, Key(scenario.name, policy), Key(first.name, policy))
        ours, theirs = (
            f"{minutes(mean)}{' and growing' * (key in experiment.overloaded)} in {_name(key)}"
            for mean, key in zip(duel.means("mean_wait"), (duel.ours, duel.theirs), strict=True)
        )
        margin = f": {duel.margin('mean_wait')}" if duel.steady else ""
        sentences.append(f"Under {policy}, sets wait {ours} and {theirs}{margin}.")
    return sentences


def _name(key: Key) -> str:
    return f"'{key.scenario}'"
