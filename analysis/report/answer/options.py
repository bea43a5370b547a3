"""Which of several scenarios to choose. Today is the first one, under its first policy."""

import re
from typing import NamedTuple

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Key
from analysis.report.answer.advice import (
    advised,
    as_finding,
    unpriced_trade_off,
    without_breakdowns,
)
from analysis.report.answer.bottleneck import adds_needless_washers
from analysis.report.answer.comparison import PairedComparison, keys_of, scenario_of, todays_key
from analysis.report.answer.loop import gain_lost_later, service_in_words
from analysis.report.answer.policies import policies_answer, simple_rule
from analysis.report.answer.ranking import (
    best_policies,
    common_metric,
    duplicates,
    is_cheaper,
    ranked_choices,
    ranked_scenarios,
    recommended,
)
from analysis.report.answer.sentences import (
    NO_SETS,
    Answer,
    certainty,
    consumption,
    drawbacks,
    fewer_late,
    gains,
    headline,
    too_small,
    trade_off,
    yearly_difference,
)
from analysis.report.kit.changes import (
    TODAY,
    as_advice,
    capitalised,
    changes,
    in_words,
    same_department,
)
from analysis.report.kit.wording import counted, minutes, objective_is_waiting, objective_name
from scheduling.errors import listed

_MOST_NAMED = 3  # further alternatives; the table has the rest
_MOST_CHANGES = 3  # an option with more goes by its name, as does another file with two
_NO_WASHERS = "More washers are not advised, as they are not the bottleneck and gain little."
_ARTICLES = ("", "a ", "an ")


class _Words(NamedTuple):
    """What a department is called in different parts of a sentence."""

    noun: str  # a third sink
    where: str  # with a third sink
    advice: str  # Add a third sink


def options_answer(experiment: Experiment) -> Answer:
    """Which department to have, and under which policy.

    A scenario with another amount of work is reported, but is nothing that a manager can choose.
    """
    same = duplicates(experiment)
    winners = [key for key in ranked_scenarios(experiment) if key.scenario not in same]
    empty = [key for key in winners if not experiment.samples.of(key, "sets").mean]
    if winners[0] in empty:
        return Answer([NO_SETS], winners[0], None)
    winners = [key for key in winners if key not in empty]
    first = experiment.scenarios[0].name
    unchanged = next((key for key in winners if key.scenario == first), winners[0])
    today = todays_key(scenario_of(experiment, unchanged))
    choices = [
        key for key in winners if PairedComparison(experiment, key, unchanged).has_same_workload
    ]
    if choices == [unchanged]:
        answer = policies_answer(experiment, scenario_of(experiment, today))
        opening, *more = answer.sentences
        joint = " " if opening.startswith("Under ") else ", "
        opening = re.sub(r"^(Under|Use|The|In) ", lambda found: found[0].lower(), opening)
        opening = capitalised(_words(experiment, today).where) + joint + opening
        answer = answer._replace(sentences=[opening, *more])
    elif choices[0] in experiment.overloaded:
        answer = _all_overloaded(experiment, choices[0], today)
    else:
        answer = _decided(experiment, choices, today)
    told = {key.scenario for key in (answer.chosen, answer.rival, today) if key}
    rest = [key for key in winners if key.scenario not in told]
    notes = [_against_today(experiment, key, today) for key in rest[:_MOST_NAMED]]
    if unnamed := len(rest[_MOST_NAMED:]):
        notes.append(f"The table has {counted(unnamed, 'more alternative')}.")
    if empty:
        notes.append(f"No sets arrive in {listed(list(map(_name, empty)))}.")
    for name, earlier in same.items():
        original = TODAY if earlier == first else f"'{earlier}'"
        notes.append(f"'{name}' is the same as {original}.")
    return answer._replace(sentences=[*answer.sentences, " ".join(notes)])


def _all_overloaded(experiment: Experiment, best: Key, today: Key) -> Answer:
    service = capitalised(service_in_words(experiment, best))
    sentences = [
        "Every option is overloaded: the department never catches up.",
        f"{service} {_words(experiment, best).where} under {best.policy}, the "
        "least bad, but that would keep growing in a longer run.",
    ]
    return Answer(sentences, best, None if best == today else today)


def _decided(experiment: Experiment, choices: list[Key], today: Key) -> Answer:
    """The answer where there is a choice of departments, and one of them keeps up.

    `choices` are the departments under their best policies, best first. A change to the department
    must beat today's under its best policy, so that it gets no credit for what a rule would gain.
    """
    as_it_is = next(key for key in choices if key.scenario == today.scenario)
    useful = [
        key
        for key in choices
        if not adds_needless_washers(PairedComparison(experiment, key, as_it_is))
    ]
    metric, names = common_metric(experiment), {key.scenario for key in useful}
    ranked = [key for key in ranked_choices(experiment) if key.scenario in names]
    chosen = recommended(experiment, ranked, metric)
    keeps = chosen.scenario == today.scenario
    other = next(key for key in choices if (key.scenario == today.scenario) != keeps)
    pair = PairedComparison(experiment, chosen, other)
    change = pair.reversed() if keeps else pair  # the alternative against today's department
    ours, theirs = _words(experiment, chosen), _words(experiment, other)
    several = len({key.policy for key in experiment.samples}) > 1
    unchanged = change.theirs
    is_one_policy = chosen.policy == other.policy == today.policy

    def where(key: Key) -> str:
        return _words(experiment, key).where + f" under {key.policy}" * (not is_one_policy)

    small = too_small(pair, metric, ours.noun, theirs.noun)
    advice = ours.advice + f", and use {chosen.policy}" * several
    first = advised(pair._replace(theirs=today), metric, advice)
    if not (keeps or small or pair.is_clear(metric)):
        first = headline(pair, metric, ours.noun, theirs.noun)
        first = capitalised(as_finding(pair.scenarios, first))
    elif traded := unpriced_trade_off(experiment, chosen, [today]):
        first = f"No change to the department gains enough to matter. {traded}"
    if spare := without_breakdowns(scenario_of(experiment, today), pair.scenarios[0]):
        first += f" {spare}"
    rate = [] if small else trade_off(pair) or trade_off(pair.reversed())
    # What is told in full is the recommendation against today, unless today is what it keeps.
    whole = change if unchanged == today else PairedComparison(experiment, chosen, today)
    service = [*gains(whole, metric, where(today), "", where(whole.ours)), *fewer_late(whole)]
    spending = consumption(whole, "that")
    if unchanged == today:
        service[1:1], steps = small, []
        service += drawbacks(pair, where(chosen))
        spending += rate
    else:
        service += drawbacks(whole, where(chosen))
        rule = PairedComparison(experiment, unchanged, today)
        alone = _compared(rule, f"under {unchanged.policy} alone", "today")
        sides = where(change.ours), f"under {unchanged.policy} alone"
        if chosen.policy == other.policy:
            sides = f"{_words(experiment, change.ours).where} as well", "without"
        further = _compared(change, *sides)
        steps = [*[alone] * (not keeps), further, *small, *rate]
    sentences = [
        first,
        " ".join(service),
        " ".join(spending),
        " ".join(steps),
        *[_NO_WASHERS] * (useful != choices),
        *_runner_up(pair, useful, metric),
        *simple_rule(experiment, chosen),
        *certainty(pair, metric),
    ]
    rival = other if chosen == today else today
    return Answer(sentences, chosen, rival, _policy_margin(experiment, chosen))


def _runner_up(pair: PairedComparison, choices: list[Key], metric: str) -> list[str]:
    """Why a third department is not chosen, if it is ahead or may be."""
    experiment, chosen, other = pair
    third = next((key for key in choices if key.scenario != chosen.scenario), other)
    against, name = pair._replace(theirs=third), _words(experiment, third).noun
    if third.scenario == other.scenario:
        return []
    if against.are_equally_good(metric):
        dearer = ", and that costs more" * is_cheaper(against)
        verb = "may be" if against.is_unsettled(metric) else "is"
        return [f"The difference from {name} {verb} too small to matter{dearer}."]
    return [] if against.is_clear(metric) else [f"Its lead over {name} may be chance."]


def _policy_margin(experiment: Experiment, chosen: Key) -> list[str]:
    """The chosen policy against the one that it is best compared with in its own department."""
    scenario = scenario_of(experiment, chosen)
    found = best_policies(experiment, scenario)
    rival, role = found.rival, found.rival_role
    if chosen != found.winner:
        rival, role = found.winner, "the best for service"
    if rival is None:
        return []
    if not (
        objective_is_waiting(scenario) or scenario.has_loop
    ):  # then another's waits may be shorter
        role += f" by {objective_name(scenario)}"
    pair = PairedComparison(experiment, chosen, rival)
    if not pair.steady:
        return [f"Under {rival.policy}, {role}, the department never catches up."]
    here = f"{_words(experiment, chosen).where} under {chosen.policy}"
    return [_compared(pair, here, f"under {rival.policy}, {role}", judged=True)]


def _compared(pair: PairedComparison, ours: str, theirs: str, *, judged: bool = False) -> str:
    """One sentence on our side's main figure and yearly cost against theirs.

    `ours` and `theirs` read like "with a third sink". With `judged` it also says if the difference
    is too small to matter, which needs its whole interval to be.
    """
    experiment, main = pair.experiment, pair.headline
    if pair.ours in experiment.overloaded:
        return f"{capitalised(ours)}, the department is overloaded."
    opening = f"{capitalised(ours)}, {service_in_words(experiment, pair.ours, brief=True)}"
    if not pair.steady:
        return f"{opening}."
    is_small = judged and pair.is_too_small() and not pair.is_unsettled(pair.service)
    small = ", too small to matter" * (is_small and not pair.tied(main))
    cost = yearly_difference(pair) * pair.has_same_workload
    sentence = f"{opening}, against {pair.figures(main)[1]} {theirs}: {pair.margin(main)}"
    return " ".join([f"{sentence}{small}{cost}.", *gain_lost_later(pair)])


def _against_today(experiment: Experiment, best: Key, today: Key) -> str:
    """An alternative against today, under today's policy if it keeps up under that."""
    key = best._replace(policy=today.policy)
    if key not in experiment.samples or key in experiment.overloaded:
        key = best
    several = len({each.policy for each in experiment.samples}) > 1
    where = _words(experiment, key).where + f" under {key.policy}" * several
    there = _words(experiment, today).where + f" under {today.policy}" * (
        key.policy != today.policy
    )
    return _compared(PairedComparison(experiment, key, today), where, there, judged=True)


def _words(experiment: Experiment, key: Key) -> _Words:
    """Name a department by what it changes, and by its own name too if that says more."""
    today, scenario, name = experiment.scenarios[0], scenario_of(experiment, key), _name(key)
    if scenario is today:
        return _Words(TODAY, f"in {TODAY}", f"Keep {TODAY}")
    most = _MOST_CHANGES if scenario.origin == today.origin else 1
    if same_department(today, scenario) or not 0 < len(changes(today, scenario)) <= most:
        return _Words(name, f"in {name}", f"Choose {name}")
    noun = in_words(today, scenario)
    own = "" if noun.lower().removesuffix(scenario.name.lower()) in _ARTICLES else f" ({name})"
    return _Words(noun + own, f"with {noun}{own}", as_advice(today, scenario) + own)


def under_one_policy(experiment: Experiment) -> list[str]:
    """A sentence on each further scenario against today's, under a policy that both run."""
    first, *others = experiment.scenarios
    preferred = [best_policies(experiment, first).winner.policy, *keys_of(first)]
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
        if pair.has_loop:
            here = f"under {policy} in {_name(pair.ours)}"
            sentences.append(_compared(pair, here, f"in {_name(pair.theirs)}"))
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
