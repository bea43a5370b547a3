"""The whole answer, as the page opens with it and as the terminal gives it."""

from analysis.experiments.experiment import Experiment
from analysis.report.answer.bottleneck import news_of_bottleneck
from analysis.report.answer.options import like_for_like, options_answer, options_pair
from analysis.report.answer.policies import policies_answer
from analysis.report.answer.ranking import contest
from analysis.report.answer.record import record_sentences

_MOST_DESCRIBED = 4  # with more scenarios, the answer would scroll out of sight


def opening(experiment: Experiment) -> list[str]:
    """Sentences, the headline first."""
    first, *others = experiment.scenarios
    answer = options_answer(experiment) if others else policies_answer(experiment, first)
    answer += news_of_bottleneck(experiment, contest(experiment, first).winner)
    return [*answer, *record_sentences(experiment, first)]


def verdict_paragraphs(experiment: Experiment) -> list[str]:
    scenarios, paragraphs = experiment.scenarios, [" ".join(opening(experiment))]
    if len(scenarios) == 1:
        return paragraphs
    few, best = len(scenarios) <= _MOST_DESCRIBED, options_pair(experiment).ours.scenario
    paragraphs += [
        f"{each.name}: {' '.join(policies_answer(experiment, each))}"
        for each in scenarios
        if few or each.name == best
    ]
    return [*paragraphs, " ".join(like_for_like(experiment))] if few else paragraphs
