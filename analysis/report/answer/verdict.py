"""The whole answer: what is wrong, what to do about it, and what that gains and costs."""

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Key
from analysis.report.answer.bottleneck import (
    bottleneck,
    loop_bottleneck,
    missed_deadlines,
    state_of,
    what_is_wrong,
)
from analysis.report.answer.comparison import key_named, scenario_of, todays_key
from analysis.report.answer.loop import service_in_words
from analysis.report.answer.options import options_answer
from analysis.report.answer.policies import policies_answer
from analysis.report.answer.sentences import Answer
from analysis.report.kit.wording import amount, minutes, stages_left_out
from scenarios.model import Scenario, has_terms
from simulation.policies.registry import RECORDED, contestants, is_simple

_CLOSE_SHARE, _CLOSE_MINUTES = 0.2, 2


def verdict(
    experiment: Experiment, *, for_page: bool = False, advice_alone: bool = False
) -> Answer:
    """The answer to an experiment in plain words.

    It opens with a missed deadline, or else with the largest cause of waiting. With a loop, it
    opens with today's cases or loop time, and the bottleneck. Advice comes before these where
    the objective counts cycles, money or late sets. On the page, the first
    sentence of advice joins that in the headline, and details are added. With `advice_alone`, the
    headline is only that sentence, as the answer to a question that was asked.
    """
    today, *others = experiment.scenarios
    answer = options_answer(experiment) if others else policies_answer(experiment, today)
    if not experiment.samples.of(answer.chosen, "sets").mean:
        return answer
    relevant = (today.name, answer.chosen.scenario)  # and not an option that was turned down
    both = (key for key in (answer.chosen, answer.rival) if key and key.scenario in relevant)
    keys = sorted(both, key=lambda key: key.scenario != today.name)
    if (others or today.has_loop) and experiment.samples.of(todays_key(today), "sets").mean:
        keys = list(dict.fromkeys([todays_key(today), *keys]))
    advice, *rest = answer.sentences
    if today.has_loop and keys:
        state, advised = state_of(experiment, keys[0]), scenario_of(experiment, answer.chosen)
        why = " ".join(loop_bottleneck(experiment, keys[0], advised))
        if advice.endswith(f" {keys[0].policy}, {service_in_words(experiment, keys[0])}."):
            advice = ""  # of one policy alone, it would repeat the opening
        opening = [state]
        if for_page:
            rest = [why, *rest, *answer.details]
        else:
            opening.append(why)
    elif for_page:
        late = missed_deadlines(experiment, keys)
        cause = next(filter(None, (bottleneck(experiment, key) for key in keys)), [])
        opening, rest = late or cause[:1], [*rest, *answer.details, " ".join(cause) * bool(late)]
    else:
        opening = what_is_wrong(experiment, keys)
    is_beyond_waits = has_terms(today.batch_objective) and not today.has_loop
    advice_leads = is_beyond_waits or answer.chosen in experiment.overloaded
    headline = [advice, *opening] if advice_leads else [*opening, advice]
    if advice_alone and advice:
        headline, rest = [advice], [*rest, *opening]
    closing = [*_record_sentences(experiment, today), stages_left_out(today)]
    return answer._replace(
        sentences=list(filter(None, [" ".join(filter(None, headline)), *rest, *closing]))
    )


def _record_sentences(experiment: Experiment, scenario: Scenario) -> list[str]:
    """Check the model's waits against those that the log records.

    Empty unless the log has the real starts. Staff work by rules, so a rule is the match.
    """
    samples, real = experiment.samples, key_named(scenario, RECORDED)
    entries = contestants(scenario)
    if real is None or not entries or not samples.of(real, "sets").mean:
        return []
    wait = samples.of(real, "mean_wait").mean
    keys = [Key(scenario.name, each.label) for each in [*filter(is_simple, entries)] or entries]
    gaps = {key: abs(samples.of(key, "mean_wait").mean - wait) for key in keys}
    nearest = min(gaps, key=gaps.__getitem__)

    def figures(key: Key) -> str:
        mean, cycles = (samples.of(key, name).mean for name in ("mean_wait", "batches"))
        return f"{minutes(mean)} with {amount(cycles)} cycle{'s' * (cycles != 1)}"

    meaning = (
        "So the model's waits are close to the real ones."
        if gaps[nearest] <= max(_CLOSE_SHARE * wait, _CLOSE_MINUTES)
        else "So the model leaves something out, such as staff or opening hours, or the "
        "department follows another rule: do not read that gap as a saving."
    )
    return [
        f"As a check of the model: in the log ({real.policy}) sets really waited {figures(real)}, "
        f"and {nearest.policy} comes nearest, at {figures(nearest)}. {meaning}"
    ]
