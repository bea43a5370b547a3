"""Which of several scenarios is best, each under its own best policy."""

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Key
from analysis.report.answer.comparison import PairedComparison
from analysis.report.answer.lookup import keys_of, scenario_of
from analysis.report.answer.policies import policies_answer
from analysis.report.answer.ranking import common_metric, contest, ranked_scenarios
from analysis.report.answer.sentences import NO_SETS, certainty, gains, headline, price
from analysis.report.kit.wording import listed, minutes

_MOST_NAMED = 2


def options_pair(experiment: Experiment) -> PairedComparison:
    """The best scenario against the first, or against the runner-up if it is the first."""
    best, *others = ranked_scenarios(experiment)
    first = experiment.scenarios[0].name
    return PairedComparison(
        experiment, best, next((k for k in others if k.scenario == first), others[0])
    )


def options_answer(experiment: Experiment) -> list[str]:
    """Sentences, the headline first."""
    ranked, pair = ranked_scenarios(experiment), options_pair(experiment)
    best, runner_up = ranked[:2]
    wait = experiment.samples.of(best, "mean_wait").mean
    empty = [key for key in ranked if not experiment.samples.of(key, "sets").mean]
    if best in empty:
        return [NO_SETS]
    none_arrive = [f"No sets arrive in {listed(list(map(_name, empty)))}."] * bool(empty)
    if pair.theirs in empty:
        first, *more = policies_answer(experiment, scenario_of(experiment, best))
        return [f"In {_name(best)}: {first}", *more, *none_arrive]
    if best in experiment.overloaded:
        return [
            "Every option is overloaded: the department never catches up.",
            f"Sets wait {minutes(wait)} on average in {_name(best)} under {best.policy}, the "
            "least bad, but that would keep growing in a longer run.",
        ]
    metric, rival = common_metric(experiment), pair.theirs
    choice = len({key.policy for key in experiment.samples}) > 1
    winner, loser = (_name(key) + f" under {key.policy}" * choice for key in (best, rival))
    overloaded = [_name(key) for key in ranked if key in experiment.overloaded and key != rival]
    return [
        headline(PairedComparison(experiment, best, runner_up), metric, winner, _name(runner_up)),
        *gains(pair, metric, f"in {loser}", ""),
        *price(pair),
        *_the_rest(experiment, [key for key in ranked if key not in empty]),
        *none_arrive,
        *certainty(pair, metric),
        *([f"In {listed(overloaded)} the department is overloaded."] if overloaded else []),
    ]


def _the_rest(experiment: Experiment, ranked: list[Key]) -> list[str]:
    """A few further options, each against the first scenario."""
    first = next(key for key in ranked if key.scenario == experiment.scenarios[0].name)
    _, *named = options_pair(experiment)
    rest, sentences = [key for key in ranked if key not in named], []
    for key in rest if len(rest) <= _MOST_NAMED else ():
        if key not in experiment.overloaded:
            pair = PairedComparison(experiment, key, first)
            ours, theirs = map(minutes, pair.means("mean_wait"))
            against = f", against {theirs} in {_name(first)}: {pair.margin('mean_wait')}"
            sentences.append(f"In {_name(key)} sets wait {ours}{against * pair.steady}.")
    return sentences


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
        pair = PairedComparison(experiment, Key(scenario.name, policy), Key(first.name, policy))
        if not all(pair.means("sets")):
            sentences.append(f"{scenario.name} and {first.name} do not both have sets to compare.")
            continue
        ours, theirs = (
            f"{minutes(mean)}{' and growing' * (key in experiment.overloaded)} in {_name(key)}"
            for mean, key in zip(pair.means("mean_wait"), (pair.ours, pair.theirs), strict=True)
        )
        margin = f": {pair.margin('mean_wait')}" if pair.steady else ""
        sentences.append(f"Under {policy}, sets wait {ours} and {theirs}{margin}.")
    return sentences


def _name(key: Key) -> str:
    return f"'{key.scenario}'"
