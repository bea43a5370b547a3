"""The whole answer: what is wrong, what to do about it, and what that gains and costs."""

from analysis.experiments.experiment import Experiment
from analysis.report.answer.bottleneck import bottleneck, missed_deadlines, news_of_bottleneck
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
    keys = sorted(filter(None, (answer.chosen, answer.rival)), key=lambda k: k[0] != today.name)
    waiting = next((key for key in keys if bottleneck(experiment, key)), keys[0])
    late, cause = missed_deadlines(experiment, keys), bottleneck(experiment, waiting)
    advice, *rest = answer.sentences
    if for_page:
        opening, rest = late or cause[:1], [*rest, *answer.details, " ".join(cause) * bool(late)]
    else:
        opening = [*late, *news_of_bottleneck(experiment, waiting)] or cause[:1]
    headline = [advice, *opening] if answer.chosen in experiment.overloaded else [*opening, advice]
    closing = [*record_sentences(experiment, today), stages_left_out(today)]
    return answer._replace(sentences=list(filter(None, [" ".join(headline), *rest, *closing])))
