"""What a stress test found in plain words, and what a reader must know to weigh it."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import takewhile

from analysis.metrics.intervals import Estimate
from analysis.metrics.registry import METRICS
from analysis.report.answer.comparison import key_named
from analysis.report.kit.changes import TODAY
from analysis.report.kit.wording import (
    counted,
    interval_name,
    objective_name,
    objective_unit,
    objective_value,
    with_interval,
)
from analysis.studies.stress.adversary.presentation import worst_of_each_objective
from analysis.studies.stress.breaking_points import (
    FAILS,
    LOSS,
    MISSES,
    MORE_DELAYED,
    UNWASHED,
    Degradation,
    Measurement,
    Ramp,
    Step,
    StressRuns,
    degradation,
)
from analysis.studies.stress.stressors import STRESSORS
from analysis.studies.stress.study import StressTest
from analysis.studies.variants import AS_WRITTEN
from scheduling.errors import argument, listed
from simulation.hindsight import HINDSIGHT
from simulation.policies.registry import RECORDED
from simulation.workload.randomness import is_random

_NEGLIGIBLE = 1e-9  # minutes
_CLOSE = " (a close call)"


def answer(test: StressTest, *, brief: bool = False) -> list[str]:
    """The answer of `stress`: a headline, and then short paragraphs.

    If `brief`, it does without the losses, the solvers, and what the table of breaking points shows
    of the other policies. Worst days are then told only if one is a failure, or is all there is.
    """
    runs, paragraphs = test.runs, list[str]()
    if ramps := runs.ramps_of(baseline := runs.baselines[0]):
        headline, best = _headline(baseline, ramps)
        found = [*_late_sets(runs, baseline, best[0]), *_broken_as_written(runs, baseline)]
        if baseline.stress.scenario.has_loop and best[0] in baseline.close:
            found.append(
                f"The runs are too few to tell whether {best[0]} meets the target even without "
                f"stress, so no breaking point is sure. Give more {argument('replications')}."
            )
        elif not baseline.breaks[best[0]]:
            found += _breaking_points(ramps, best)
            found += [] if brief else _other_policies(baseline, ramps, best[0])
        paragraphs += [headline, " ".join(found)]
        if not brief:
            costs = [
                *_losses(runs, baseline),
                *_lost_leads(runs, baseline),
                *_proofs(runs, baseline),
            ]
            paragraphs.append(" ".join(costs))
    paragraphs += [*_options(runs), *_failures(runs)]
    if not (brief and runs.ramps) or any(each.failure for each in test.worst_days):
        paragraphs.append(worst_of_each_objective(test.worst_days))
    return list(filter(None, paragraphs)) or ["None of the chosen stressors applies here."]


def _stressors_in_words(names: Sequence[str]) -> str:
    return listed([STRESSORS[name].title.lower() for name in names], len(STRESSORS))


def _headline(baseline: Step, ramps: Sequence[Ramp]) -> tuple[str, list[str]]:
    """The sentence, and the policies that withstand the most, all at the same levels."""
    policies = list(baseline.breaks)
    held = {policy: [each.steps_held(policy) for each in ramps] for policy in policies}
    best = max(policies, key=lambda policy: sum(held[policy]))
    equals = [policy for policy in policies if held[policy] == held[best]]
    broken = [each for each in ramps if each.breaking_step(best)]
    close = any(each.is_close(policy) for each in ramps for policy in equals)
    if all(baseline.breaks.values()):
        text = f"{'Every policy' if policies[1:] else best} breaks even without stress"
        close = bool(baseline.close)
    elif len(policies) == 1:
        text = f"{best} breaks under {len(broken) or 'none'} of {counted(len(ramps), 'stressor')}"
        ranges = [(each.steps_held_range(best), len(each.steps)) for each in ramps]
        close = any(least < most == steps for (least, most), steps in ranges)
    elif equals == policies:
        text = "The policies all break at the same levels" if broken else "No policy breaks"
    elif held[best] == [max(steps) for steps in zip(*held.values(), strict=True)]:
        text = f"{listed(equals)} hold{'s' * (len(equals) == 1)} longest under stress"
        close = not all(
            any(each.surely_outlasts(policy, other) for each in ramps)
            for policy in equals
            for other in policies
            if other not in equals
        )
    else:
        text = f"No policy holds longest under every stressor; {best} withstands the most levels"
        least, most = (
            {x: sum(each.steps_held_range(x)[end] for each in ramps) for x in policies}
            for end in (0, 1)
        )
        equals, close = [best], any(least[best] < most[x] for x in policies if x != best)
    return text + " in these runs, but that is a close call" * close + ".", equals


def _breaking_points(ramps: Sequence[Ramp], best: Sequence[str]) -> Iterator[str]:
    """Sentences on the breaking points that the best policies share, the sure ones first."""
    first, subject = best[0], "Each" if best[1:] else best[0]
    sure = [each for each in ramps if not any(map(each.is_close, best))]
    if broken := list(filter(None, (each.breaking_step(first) for each in sure))):
        yield f"{subject} breaks {_all(map(_at, broken))}."
        subject = "Each" if best[1:] else "It"
    if close := [_close_call(each, best) for each in ramps if any(map(each.is_close, best))]:
        yield (
            f"{subject} may already break {_all(close)}. "
            f"More {argument('replications')} might settle "
            f"{'these close calls' if close[1:] else 'this close call'}."
        )
        subject = "Each" if best[1:] else first
    if tops := [each.steps[-1].stress.words for each in sure if not each.breaking_step(first)]:
        yield f"{subject} holds up to the most that was tried: {_all(tops)}."


def _close_call(ramp: Ramp, policies: Sequence[str]) -> str:
    """The first level in doubt, and the first at which none of the policies holds."""
    least, most = zip(*map(ramp.steps_held_range, policies), strict=True)
    surely = f" (surely {_at(ramp.steps[max(most)])})" if max(most) < len(ramp.steps) else ""
    if min(least):
        return _at(ramp.steps[min(least)]) + surely
    return f"at any level of {_stressors_in_words([ramp.stressor])}{surely}"


def _other_policies(baseline: Step, ramps: Sequence[Ramp], best: str) -> Iterator[str]:
    sooner: dict[str, list[str]] = {}  # the policies, by the levels at which they break
    for policy in (each for each, found in baseline.breaks.items() if not found):
        weak, strong = [], []
        for each in ramps:
            if (held := each.steps_held(policy)) < each.steps_held(best):
                doubt = _CLOSE * (not each.surely_outlasts(best, policy))
                weak.append(_at(each.steps[held]) + doubt)
            elif held > each.steps_held(best):
                doubt = _CLOSE * (not each.surely_outlasts(policy, best))
                strong.append(_stressors_in_words([each.stressor]) + doubt)
        if weak:
            sooner.setdefault(_all(weak), []).append(policy)
        if strong:
            yield f"{policy} holds longer under {_all(strong)}."
    for where, policies in sooner.items():
        yield f"{listed(policies)} break{'s' * (len(policies) == 1)} sooner, {where}."


def _late_sets(runs: StressRuns, baseline: Step, policy: str) -> Iterator[str]:
    """Sentences on delayed cases and late sets, which a policy can have within its target."""
    faults = {
        "delayed_share": "of cases are delayed or cancelled for want of a tray",
        "back_late_share": "of sets are back in the store late",
        "late_share": "of sets miss their deadline",
    }
    for metric in faults if baseline.stress.scenario.has_loop else ["late_share"]:
        if (late := Measurement(runs.experiment, baseline, policy).of(metric)).mean > 0:
            share = " ".join(with_interval(late, "share")).strip()
            yield f"Even without stress, {share} {faults[metric]} under {policy}."


def _broken_as_written(runs: StressRuns, baseline: Step) -> Iterator[str]:
    for policy, found in baseline.breaks.items():
        if found and found.reason == MISSES:
            measurement = Measurement(runs.experiment, baseline, policy)
            missed = [
                _measured(each.metric, value)
                for each in runs.targets
                if not math.isnan((value := measurement.of(each.metric)).mean)
                and not each.holds(value.mean)
            ]
            doubt = _CLOSE * (not found.sure)
            yield f"Without any stress, {policy} misses the target{doubt}: {listed(missed)}."
        elif found and found.reason != FAILS:
            how = _leaves_sets(baseline) if found.reason == UNWASHED else "is overloaded"
            yield f"Without any stress, {policy} {how}: {found.detail}."


def _leaves_sets(baseline: Step) -> str:
    return f"leaves sets {'unfinished' if baseline.stress.scenario.has_loop else 'unwashed'}"


def _measured(metric: str, found: Estimate) -> str:
    """A metric's estimate in words, such as "mean wait 34.0 min (31.2 to 38.5)"."""
    title, unit = METRICS[metric].title.lower(), METRICS[metric].unit
    value, ends = with_interval(found, unit)
    return " ".join(filter(None, (title, value, unit * (unit != "share"), ends)))


def _all(parts: Iterable[str]) -> str:
    return listed(list(parts), len(STRESSORS))


def _losses(runs: StressRuns, baseline: Step) -> Iterator[str]:
    """Sentences on the steady policy that loses least against hindsight, and on the next best."""
    steady = [
        x for x in baseline.breaks if not Measurement(runs.experiment, baseline, x).is_overloaded
    ]
    losses = {policy: degradation(runs, baseline, policy, LOSS) for policy in steady}
    if known := [policy for policy in steady if not math.isnan(losses[policy].usual)]:
        best, *others = sorted(known, key=lambda policy: losses[policy][:2])
        loss, scenario = losses[best], baseline.stress.scenario
        measurement = Measurement(runs.experiment, baseline, best)
        unit, shown = objective_unit(scenario), partial(objective_value, scenario)
        usual = f"{shown(loss.usual)} {with_interval(measurement.loss(), unit)[1]}".strip()
        yield (
            f"Against hindsight, {best} loses {usual} of {objective_name(scenario)} without stress"
            f"{_at_worst(loss, shown(loss.worst))}."
        )
        for other in others[:1]:
            lead = Measurement(runs.experiment, baseline, other).above(best)
            low, high = _ends(lead, baseline)
            matters = scenario.matters if unit == "min" else 0
            verdict = (
                ""
                if low > 0 and lead.mean >= matters
                else ", which is too small to matter"
                if high < matters
                else ", which is too small to matter in these runs"
                if low > 0
                else _CLOSE
            )
            more = (
                f"{shown(lead.mean)} more{verdict}"
                if lead.mean > _NEGLIGIBLE * (unit == "min")
                else "as much"
            )
            yield f"Without stress, the next best, {other}, loses {more}."


def _ends(found: Estimate, step: Step) -> tuple[float, float]:
    """An interval's ends. One run is exact if nothing is random, and else rules nothing out."""
    if not math.isnan(found.low):
        return found.low, found.high
    return (-math.inf, math.inf) if is_random(step.stress.scenario) else (found.mean, found.mean)


def _proofs(runs: StressRuns, baseline: Step) -> Iterator[str]:
    """Sentences on the solvers that prove the most and the least at their worst."""
    shares = {
        policy: degradation(runs, baseline, policy, "proven_share") for policy in baseline.breaks
    }
    ranked = sorted((x for x in shares if shares[x].usual > 0), key=lambda x: -shares[x].worst)
    for policy in dict.fromkeys(ranked[:1] + ranked[-1:]):
        proofs = shares[policy]
        yield (
            f"{policy} proves {_percent(proofs.usual)} of its plans optimal without stress"
            f"{_at_worst(proofs, _percent(proofs.worst))}."
        )


def _percent(share: float) -> str:
    """A share in percent, rounded down so that 100% means all."""
    return f"{math.floor(100 * share + _NEGLIGIBLE)}%"


def _at_worst(found: Degradation, worst: str) -> str:
    if not found.level:
        return ""
    if abs(found.worst - found.usual) < _NEGLIGIBLE:
        return ", and does no worse at any steady level"
    return f", and {worst} at its worst steady level ({found.level})"


def _lost_leads(runs: StressRuns, baseline: Step) -> Iterator[str]:
    """From where on a policy whose lead over the first is sure, and matters, has none."""
    (first, *others), matters = baseline.breaks, baseline.stress.scenario.matters

    def behind(step: Step, policy: str) -> Estimate:
        return Measurement(runs.experiment, step, policy).above(first)

    def caught_up(ramp: Ramp, policy: str) -> list[Step]:
        steps = reversed(ramp.steps)
        return list(takewhile(lambda step: behind(step, policy).mean > -_NEGLIGIBLE, steps))

    for policy in others:
        usual = behind(baseline, policy)
        if _ends(usual, baseline)[1] < -_NEGLIGIBLE and -usual.mean >= matters:
            caught = [caught_up(ramp, policy) for ramp in runs.ramps_of(baseline)]
            levels = [
                _at(step) + _CLOSE * (_ends(behind(step, policy), step)[0] < -matters - _NEGLIGIBLE)
                for step in (steps[-1] for steps in caught if steps)
            ]
            if levels:
                yield f"{policy} loses its lead over {first} {_all(levels)}."


def _options(runs: StressRuns) -> Iterator[str]:
    """Sentences on how each option changes the breaking points. Those alike share one."""
    written, *options = runs.baselines
    usual = {each.stressor: each for each in runs.ramps_of(written)}
    alike: dict[str, list[str]] = {}
    for option in options:
        if clauses := list(_changes(runs.ramps_of(option), usual)):
            alike.setdefault(", and ".join(clauses), []).append(f"'{option.stress.scenario.name}'")
    for text, names in alike.items():
        yield f"With {listed(names)}, the best policy {text}."


def _reach(ramp: Ramp, end: int | None = None) -> tuple[float, float]:
    """The highest level up to which some policy holds, and the next that was tried.

    With `end`, by that end of each policy's `steps_held_range`.
    """
    held = max(
        ramp.steps_held(each) if end is None else ramp.steps_held_range(each)[end]
        for each in ramp.policies
    )
    levels = [-math.inf, *(step.stress.level for step in ramp.steps), math.inf]
    return levels[held], levels[held + 1]


def _changes(ramps: Sequence[Ramp], usual: Mapping[str, Ramp]) -> Iterator[str]:
    """Clauses against the scenario as written, to which some stressors may not apply."""

    def beyond(pairs: Iterable[tuple[Ramp, Ramp]]) -> list[str]:
        """The stressors under which the first holds at a level by which the second has broken."""
        return [
            _stressors_in_words([one.stressor]) + _CLOSE * (_reach(one, 0)[0] < _reach(other, 1)[1])
            for one, other in pairs
            if _reach(one)[0] >= _reach(other)[1]
        ]

    shared = [(each, usual[each.stressor]) for each in ramps if each.stressor in usual]
    more, less = beyond(shared), beyond((today, each) for each, today in shared)
    if shared and not (more or less):
        yield f"shows no difference from {TODAY}"
    for how, names in (("more", more), ("less", less)):
        if names:
            yield f"withstands {how} under {_all(names)}"
    holds, breaks = [], []
    for ramp in (each for each in ramps if each.stressor not in usual):
        doubt = _CLOSE * (_reach(ramp, 0) != _reach(ramp, 1))
        if broken := ramp.steps[max(map(ramp.steps_held, ramp.policies)) :]:
            breaks.append(_at(broken[0]) + doubt)
        else:
            holds.append(ramp.steps[-1].stress.words + doubt)
    for how, levels in (("holds up to", holds), ("breaks", breaks)):
        if levels:
            yield f"{how} {_all(dict.fromkeys(levels))}"


def _at(step: Step) -> str:
    return "without stress" if step.stress.words == AS_WRITTEN else f"at {step.stress.words}"


def _failures(runs: StressRuns) -> Iterator[str]:
    """A sentence on the first failure of each policy."""
    told: set[str] = set()
    for step in [*runs.baselines, *(s for each in runs.ramps for s in each.steps)]:
        for policy, found in step.breaks.items():
            if found and found.reason == FAILS and policy not in told:
                told.add(policy)
                yield f"{policy} fails in '{step.stress.scenario.name}', {found.detail}"


def definition(test: StressTest) -> str:
    """A sentence on what it means to break, with the targets."""
    limits = [target.in_words for target in test.runs.targets]
    targets = listed(limits, len(limits))
    leaves = _leaves_sets(test.runs.baselines[0])
    text = f"A policy breaks at the first level at which it fails, {leaves}"
    if not targets:
        return f"{text} or is overloaded."
    own = argument("targets")
    margin = f"{MORE_DELAYED} points" if test.request.scenarios[0].has_cases else "one cycle"
    default = f" (the best policy's without stress, plus {margin}; {own} sets your own)"
    text += f", is overloaded or misses a target: {targets}{default * (not test.request.targets)}."
    if any(step.close for each in test.runs.ramps for step in each.steps):
        interval = interval_name(test.runs.experiment.samples.confidence)
        text += (
            f" A call is close if a {interval} reaches across the target, or one run gives none."
        )
    return text


def notes(test: StressTest) -> Iterator[str]:
    """Sentences on what was not tried, what was cut short, and each stressor's caveat."""
    scenario, several = test.request.scenarios[0], len(test.request.scenarios) > 1
    begun = {(each.scenario.name, each.stressor) for each in test.runs.ramps}
    left_out: dict[tuple[str, bool, str], list[str]] = {}
    for (name, stressor), why in test.runs.left_out.items():
        left_out.setdefault((name, (name, stressor) in begun, why), []).append(stressor)
    for (name, partly, why), stressors in left_out.items():
        how = "Not tried" + " further" * partly + f" in '{name}'" * several
        yield f"{how}: {_stressors_in_words(stressors)}, because {why}."
    if any(entry.name == RECORDED for entry in scenario.policies):
        yield f"'{RECORDED}' is left out, because it makes no decisions."
    if scenario.has_loop and test.request.asks_for_worst_days:
        yield (
            "No worst days were sought: that search needs a proven optimum, which exists for the "
            "washers alone and not for the sterile loop."
        )
    if test.runs.ramps and not key_named(scenario, HINDSIGHT):
        yield "No loss against hindsight is given: it plans the washers alone, and not the loop."
    if test.worst_days:
        kept = len(test.worst_days[0].department.empty.washers)
        if kept < len(scenario.washers):
            yield f"The worst days use {kept} of the {len(scenario.washers)} washers."
        if several:
            yield "Worst days were sought in the scenario as written, and not in its options."
    yield from test.reductions
    tried = {each.stressor for each in test.runs.ramps}
    yield from (each.caveat for name, each in STRESSORS.items() if name in tried and each.caveat)
