"""The whole answer: what is wrong, what to do about it, and what that gains and costs."""

from analysis.experiments.experiment import Experiment
from analysis.report.answer.bottleneck import bottleneck, missed_deadlines, what_is_wrong
from analysis.report.answer.options import options_answer
from analysis.report.answer.policies import policies_answer
from analysis.report.answer.record import record_sentences
from analysis.report.answer.sentences import Answer
from analysis.report.kit.wording import stages_left_out


def verdict(experiment: Experiment, *, for_page: bool = False) -> Answer:
    """It opens with a missed deadline, or else with the largest cause of waiting.

    On the page, the first sentence of advice joins that in the headline, and details are added.
    """
    today, *others = experiment.scenarios
    answer = options_answer(experiment) if others else policies_answer(experiment, today)
    if not experiment.samples.of(answer.chosen, "sets").mean:
        return answer
    relevant = (today.name, answer.chosen.scenario)  # and not an option that was turned down
    both = (key for key in (answer.chosen, answer.rival) if key and key.scenario in relevant)
    keys = sorted(both, key=lambda key: key.scenario != today.name)
    advice, *rest = answer.sentences
    if for_page:
        late = missed_deadlines(experiment, keys)
        cause = next(filter(None, (bottleneck(experiment, key) for key in keys)), [])
        opening, rest = late or cause[:1], [*rest, *answer.details, " ".join(cause) * bool(late)]
    else:
        opening = what_is_wrong(experiment, keys)
    headline = [advice, *opening] if answer.chosen in experiment.overloaded else [*opening, advice]
    closing = [*record_sentences(experiment, today), stages_left_out(today)]
    return answer._replace(sentences=list(filter(None, [" ".join(headline), *rest, *closing])))
