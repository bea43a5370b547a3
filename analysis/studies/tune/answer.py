"""What `tune` found, in plain words. Every figure is from the confirmation."""

from collections.abc import Iterator

from analysis.metrics.intervals import Key
from analysis.metrics.registry import METRICS
from analysis.report.answer.comparison import service_metric
from analysis.report.kit.wording import (
    counted,
    in_unit,
    interval_name,
    objective_name,
    unit_of,
    with_interval,
)
from analysis.studies.policy_keys import Settings, scenario_line
from analysis.studies.tune.ranges import can_go_beyond
from analysis.studies.tune.search import BASELINE, DEFAULTS, ROUNDED, TUNED, WRITTEN, Tuning
from scenarios.model import Listed
from scheduling.errors import listed


def metric_name(tuning: Tuning, metric: str = "") -> str:
    """A metric for the middle of a sentence; by default the one that is minimised."""
    if (metric := metric or tuning.request.metric) == "objective":
        return objective_name(tuning.request.scenario)
    title = METRICS[metric].title
    if title.endswith("s") and metric not in ("mean_tardiness", "solver_seconds"):
        kind = "share" if METRICS[metric].unit == "share" else "number"
        return f"{kind} of {title.lower()}"
    return title[0].lower() + title[1:]


def unit(tuning: Tuning, metric: str = "") -> str:
    """A metric's unit in this scenario; by default that of the one that is minimised."""
    metric = metric or tuning.request.metric
    return unit_of(metric, METRICS[metric].unit, tuning.request.scenario)


def settings_in_words(tuning: Tuning, settings: Settings) -> str:
    """Such as "fill 85% and patience 20 min"."""
    ranges = tuning.request.ranges
    return listed([f"{x.key} {x.in_words(settings[x.key])}" for x in ranges], len(ranges))


def policy_line(tuning: Tuning) -> str:
    """The tuned policy as an entry of a scenario's `policies`."""
    return scenario_line(tuning.request.policy, tuning.best.settings)


def edges(tuning: Tuning) -> dict[str, str]:
    """The keys whose best value is on or next to an end of their range, with that end."""
    ends = {x.key: x.end_at(tuning.best.settings[x.key]) for x in tuning.request.ranges}
    return {key: end for key, end in ends.items() if end}


def tune_answer(tuning: Tuning) -> list[str]:
    """The answer in short paragraphs, the recommendation first."""
    paragraphs = [
        [_headline(tuning)],
        [*_comparisons(tuning), *_targets(tuning, tuning.roles[TUNED]), *_side_effects(tuning)],
        [*_limits(tuning), *_edges(tuning)],
        list(_rounded(tuning)),
    ]
    return [" ".join(sentences) for sentences in paragraphs if sentences]


def _figure(tuning: Tuning, key: Key, metric: str = "") -> str:
    mean = tuning.experiment.samples.of(key, metric or tuning.request.metric).mean
    return _amount(tuning, mean, metric)


def _amount(tuning: Tuning, value: float, metric: str = "") -> str:
    own = unit(tuning, metric)
    return in_unit(value, own) + f" {own}" * (own in ("min", "s"))


def _name(tuning: Tuning, key: Key) -> str:
    """A policy of the confirmation, by its role."""
    roles, policy = tuning.roles, tuning.request.policy
    keeps_others = policy.settings.keys() - tuning.best.settings.keys()
    if key == roles.get(DEFAULTS) and not keeps_others:
        return f"{policy.label} with its defaults"
    if key == roles.get(WRITTEN):
        return f"{policy.label} as written"
    if key == roles.get(DEFAULTS):
        return f"{policy.label} with the default {listed(list(tuning.best.settings))}"
    return f"today's {key.policy}" if key == roles.get(BASELINE) else key.policy


def _headline(tuning: Tuning) -> str:
    request, ours = tuning.request, tuning.roles[TUNED]
    label, values = request.policy.label, settings_in_words(tuning, tuning.best.settings)
    found = f"The best values found for {label} are {values}"
    if not tuning.keeps_up(ours):
        return f"{found}, but even with them the department does not keep up."
    if not tuning.meets_targets(ours):
        if not any(trial.is_sound for trial in tuning.trials):
            return f"No values tried for {label} surely meet the targets. The nearest are {values}."
        return f"{found}, but on fresh seeds they do not surely meet the targets."
    untuned, today = tuning.untuned, tuning.roles.get(BASELINE)
    if untuned == ours:
        return f"Nothing that was tried beats {_name(tuning, ours)}: {values}."
    for rival in filter(None, (untuned, today)):
        if rival != ours and not tuning.beats(rival):
            pair = tuning.against(rival)
            more = pair.difference(request.metric).mean
            how = "no better than" if pair.tied(request.metric) else "not clearly better than"
            how = "worse than" if pair.differs(request.metric) and more > 0 else how
            return f"{found}, but they are {how} {_name(tuning, rival)}."
    where = "" if tuning.is_fresh else " for these arrivals"
    result = f"the {metric_name(tuning)} is {_figure(tuning, ours)}"
    return f"Use {label} with {values}: {result}{where}."


def difference_in_words(tuning: Tuning, key: Key, role: str = TUNED, metric: str = "") -> str:
    """The paired difference from a policy, such as "1.2 min less (95% interval 0.80 to 1.6)"."""
    metric = metric or tuning.request.metric
    pair = tuning.against(key, role)
    if pair.tied(metric):
        return "the same"
    mean, low, high = pair.difference(metric)
    low, high = (low, high) if mean > 0 else (-high, -low)
    own = unit(tuning, metric)
    size = _amount(tuning, abs(mean), metric).replace("%", " points")
    text = f"{size} {'more' if mean > 0 else 'less'}"
    if not high - low > 1e-9:
        return text
    name = interval_name(tuning.experiment.samples.confidence)
    ends = f"{in_unit(low, own)} to {in_unit(high, own)}".replace("%", "")
    return f"{text} ({name} {ends}{', so within noise' * pair.within_noise(metric)})"


def _comparisons(tuning: Tuning) -> Iterator[str]:
    samples, ours, metric = tuning.experiment.samples, tuning.roles[TUNED], tuning.request.metric
    where = "On these arrivals"
    if tuning.is_fresh:
        where = f"In {counted(samples.count(ours), 'replication')} on fresh seeds"
    yield f"{where}, the {metric_name(tuning)} with these values is {_figure(tuning, ours)}."
    own = {tuning.roles.get(ROUNDED)} - {tuning.untuned, tuning.roles.get(BASELINE)} | {ours}
    for key in (key for key in samples if key not in own):
        name = _name(tuning, key)
        if not tuning.keeps_up(key):
            yield f"Under {name}, the department does not keep up."
        elif tuning.keeps_up(ours):
            missed = ", which does not surely meet the targets" * (not tuning.meets_targets(key))
            against = f"the {_figure(tuning, key)} of {name}{missed}"
            yield f"Against {against}, that is {difference_in_words(tuning, key)}."
    if (untuned := tuning.untuned) is None:
        yield f"{tuning.request.policy.label} has no defaults for these keys to compare with."
    elif unit(tuning) == "min" and tuning.meets_targets(untuned):
        pair = tuning.against(untuned)
        if tuning.beats(untuned) and pair.is_too_small(metric):
            yield f"What tuning gains is under the {pair.matters:g} min that matter."


def _targets(tuning: Tuning, key: Key) -> Iterator[str]:
    samples = tuning.experiment.samples
    for target in tuning.request.targets:
        found = samples.of(key, target.metric)
        outcome = "is missed" if target.surely_missed(found) else "is neither surely met nor missed"
        outcome = "is met" if target.surely_met(found) else outcome
        figure = " ".join(with_interval(found, unit(tuning, target.metric))).strip()
        yield f"The target of {target.in_words} {outcome}, at {figure}."


def _side_effects(tuning: Tuning) -> Iterator[str]:
    """What gets surely worse than today, among the figures that were not minimised."""
    ours, today = tuning.roles[TUNED], tuning.roles.get(BASELINE) or tuning.untuned
    if today is None or not (tuning.keeps_up(ours) and tuning.keeps_up(today)):
        return
    pair, service = tuning.against(today), service_metric(tuning.request.scenario)
    worse = [
        f"the {metric_name(tuning, name)} is {_figure(tuning, ours, name)} against "
        + _figure(tuning, today, name)
        for name in dict.fromkeys([service, "p95_wait", "late_share", "batches"])
        if name != tuning.request.metric and pair.differs(name) and pair.difference(name).mean > 0
    ]
    if worse:
        yield f"Some figures are worse than under {_name(tuning, today)}: {listed(worse)}."


def _limits(tuning: Tuning) -> Iterator[str]:
    request, count = tuning.request, len(tuning.trials)
    runs = counted(request.scenario.replications, "replication")
    if request.combinations <= request.trials:
        yield f"Every combination in the ranges was tried, with {runs}."
    else:
        yield f"The search made {counted(count, 'trial')} of {runs}, and may have missed the best."
    if not tuning.is_fresh:
        yield (
            "Nothing here is random, so fresh seeds confirm nothing: the values are fitted to "
            "these arrivals, and may do worse on other days."
        )
    elif all(isinstance(stream.source, Listed) for stream in request.scenario.streams):
        yield "Fresh seeds replay the same listed arrivals, so other days may favour other values."


def _edges(tuning: Tuning) -> Iterator[str]:
    at = edges(tuning)
    for each in (each for each in tuning.request.ranges if each.key in at):
        end, value = at[each.key], tuning.best.settings[each.key]
        where = "at" if value in (each.values[0], each.values[-1]) else "near"
        more = "which is as far as it can go"
        if can_go_beyond(tuning.request.policy, each, end):
            more = "so a wider range may do better"
            more += ", if it can go below 0" * (end == "bottom" and each.values[0] == 0)
        yield f"The best value of {each.key} is {where} the {end} edge of its range, {more}."


def _rounded(tuning: Tuning) -> Iterator[str]:
    if tuning.rounded is None or tuning.rounded.settings == tuning.best.settings:
        return
    key, values = tuning.roles[ROUNDED], settings_in_words(tuning, tuning.rounded.settings)
    if not tuning.keeps_up(key):
        yield f"With the round values of the card for staff, {values}, it does not keep up."
        return
    change = difference_in_words(tuning, tuning.roles[TUNED], ROUNDED)
    yield f"The card for staff has round values, {values}, which were run too."
    yield f"Against the exact ones, their {metric_name(tuning)} is {change}."
    if not tuning.meets_targets(key):
        yield "They do not surely meet the targets."


def card_warning(tuning: Tuning) -> str:
    """Why the card's rule should not be adopted as it stands, if there is a reason."""
    key, today = tuning.roles[ROUNDED], tuning.roles.get(BASELINE)
    if not tuning.keeps_up(key):
        return "In the simulation, the department did not keep up under this rule."
    if not tuning.meets_targets(key):
        return "In the simulation, this rule did not surely meet the targets."
    if today and today != key and not tuning.beats(today, ROUNDED):
        return "In the simulation, this rule was not shown to be better than today's."
    return "" if tuning.is_fresh else "This rule was tested only on the days that it was tuned for."


def card_evidence(tuning: Tuning) -> str:
    """How the card's own values did, in one sentence."""
    key, today = tuning.roles[ROUNDED], tuning.roles.get(BASELINE)
    if not tuning.keeps_up(key):
        return ""
    runs = counted(tuning.experiment.samples.count(key), "simulated run")
    runs += " that played no part in choosing these values" * tuning.is_fresh
    service, figures = service_metric(tuning.request.scenario), []
    is_compared = today and today != key and tuning.keeps_up(today)
    for metric in dict.fromkeys([tuning.request.metric, service]):
        figures.append(f"the {metric_name(tuning, metric)} was {_figure(tuning, key, metric)}")
        if today and is_compared:
            figures[-1] += f", against {_figure(tuning, today, metric)} under today's rule"
    return f"In {runs}, {'; '.join(figures)}."
