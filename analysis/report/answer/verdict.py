"""The whole answer, as the terminal and `Results.verdict` give it."""

from analysis.experiments.experiment import Experiment
from analysis.report.answer.options import like_for_like, options_answer, options_duel
from analysis.report.answer.policies import policies_answer

_MOST_DESCRIBED = 4  # with more scenarios, the answer would scroll out of sight


def verdict_paragraphs(experiment: Experiment) -> list[str]:
    scenarios = experiment.scenarios
    if len(scenarios) == 1:
        return [" ".join(policies_answer(experiment, scenarios[0]))]
    few, best = len(scenarios) <= _MOST_DESCRIBED, options_duel(experiment).ours.scenario
    own = [
        f"{each.name}: {' '.join(policies_answer(experiment, each))}"
        for each in scenarios
        if few or each.name == best
    ]
    paired = [" ".join(like_for_like(experiment))] if few else []
    return [" ".join(options_answer(experiment)), *own, *paired]
