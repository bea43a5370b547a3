"""A stress test's findings in sentences."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import takewhile

from analysis.metrics.intervals import Estimate
from analysis.report.kit.wording import counted, listed, minutes, objective_name
from analysis.report.studies.stress.worst_days import worst_of_each_objective
from analysis.studies.stress.breaking import FAILS, MISSES, UNWASHED
from analysis.studies.stress.ladders import Ascent, Ladder, Step
from analysis.studies.stress.readings import LOSS, Reading, Strain, strain
from analysis.studies.stress.stressors import STRESSORS
from analysis.studies.stress.study import StressTest
from analysis.studies.variants import AS_WRITTEN

_NEGLIGIBLE = 1e-9  # minutes


def answer(test: StressTest) -> list[str]:
    """The headline, and then short paragraphs."""
    ascent, paragraphs = test.ascent, list[str]()
    if ladders := ascent.ladders_of(foot := ascent.feet[0]):
        paragraphs += [
            *_endurance(foot, ladders),
            " ".join([*_losses(ascent, foot), *_lost_leads(ascent, foot), *_proofs(ascent, foot)]),
        ]
    paragraphs += [*_options(ascent), *_failures(ascent), worst_of_each_objective(test.worst_days)]
    return list(filter(None, paragraphs)) or ["None of the chosen stressors applies here."]


def stressors_in_words(names: Sequence[str]) -> str:
    return listed([STRESSORS[name].title.lower() for name in names], len(STRESSORS))


def _endurance(foot: Step, ladders: Sequence[Ladder]) -> Iterator[str]:
    policies = list(foot.breaks)
    held = {policy: [each.endurance(policy) for each in ladders] for policy in policies}
    best = max(policies, key=lambda policy: sum(held[policy]))
    equals = [policy for policy in policies if held[policy] == held[best]]
    broken = [each for each in ladders if each.breaking_step(best)]
    if all(foot.breaks.values()):
        yield f"{'Every policy' if policies[1:] else best} breaks even without stress."
    elif len(policies) == 1:
        yield f"{best} breaks under {len(broken) or 'none'} of {counted(len(ladders), 'stressor')}."
    elif equals == policies:
        yield "The policies all break at the same levels." if broken else "No policy breaks."
    elif held[best] == [max(steps) for steps in zip(*held.values(), strict=True)]:
        yield f"{listed(equals)} hold{'s' * (len(equals) == 1)} longest under stress."
    else:
        yield f"No policy holds longest under every stressor; {best} withstands the most levels."
        equals = [best]
    if not foot.breaks[best]:
        yield " ".join(_breaking_points(foot, ladders, equals))
    yield " ".join(_broken_as_written(foot))


def _breaking_points(foot: Step, ladders: Sequence[Ladder], best: Sequence[str]) -> Iterator[str]:
    """Those of the best policies, which share them, and then where the others differ."""

    def levels(policy: str, among: Sequence[Ladder]) -> str:
        steps = filter(None, (each.breaking_step(policy) for each in among))
        return listed(list(map(_at, steps)), len(STRESSORS))

    first, subject = best[0], "Each" if best[1:] else best[0]
    if where := levels(first, ladders):
        yield f"{subject} breaks {where}."
        subject = "Each" if best[1:] else "It"
    if unbroken := [each.stressor for each in ladders if not each.breaking_step(first)]:
        yield f"{subject} holds throughout under {stressors_in_words(unbroken)}."
    sooner: dict[str, list[str]] = {}  # the policies, by the levels at which they break
    for policy in (each for each, found in foot.breaks.items() if not found):
        if weak := [each for each in ladders if each.endurance(policy) < each.endurance(first)]:
            sooner.setdefault(levels(policy, weak), []).append(policy)
        if strong := [x.stressor for x in ladders if x.endurance(policy) > x.endurance(first)]:
            yield f"{policy} holds longer under {stressors_in_words(strong)}."
    for where, policies in sooner.items():
        yield f"{listed(policies)} break{'s' * (len(policies) == 1)} sooner, {where}."


def _broken_as_written(foot: Step) -> Iterator[str]:
    verbs = {MISSES: "misses the target", UNWASHED: "leaves sets unwashed"}
    for policy, found in foot.breaks.items():
        if found and found.reason != FAILS:
            how = verbs.get(found.reason, "is overloaded")
            yield f"Without any stress, {policy} {how}: {found.detail}."


def _losses(ascent: Ascent, foot: Step) -> Iterator[str]:
    """Of the policy that loses least without stress, among those that are steady there."""
    steady = [x for x in foot.breaks if not Reading(ascent.experiment, foot, x).is_overloaded]
    losses = {policy: strain(ascent, foot, policy, LOSS) for policy in steady}
    if known := [policy for policy in steady if not math.isnan(losses[policy].usual)]:
        best = min(known, key=lambda policy: losses[policy][:2])
        loss, objective = losses[best], objective_name(foot.rung.scenario)
        yield (
            f"Against hindsight, {best} loses{' least:' * (len(known) > 1)} {minutes(loss.usual)} "
            f"of {objective} without stress{_at_worst(loss, minutes(loss.worst))}."
        )


def _proofs(ascent: Ascent, foot: Step) -> Iterator[str]:
    """Of the solvers that prove the most and the least at their worst."""
    shares = {policy: strain(ascent, foot, policy, "proven_share") for policy in foot.breaks}
    ranked = sorted((x for x in shares if shares[x].usual > 0), key=lambda x: -shares[x].worst)
    for policy in dict.fromkeys(ranked[:1] + ranked[-1:]):
        proofs = shares[policy]
        yield (
            f"{policy} proves {_percent(proofs.usual)} of its plans optimal without stress"
            f"{_at_worst(proofs, _percent(proofs.worst))}."
        )


def _percent(share: float) -> str:
    """Rounded down, so that 100% means all."""
    return f"{math.floor(100 * share + _NEGLIGIBLE)}%"


def _at_worst(found: Strain, worst: str) -> str:
    if not found.level:
        return ""
    if abs(found.worst - found.usual) < _NEGLIGIBLE:
        return ", and does no worse at any steady level"
    return f", and {worst} at its worst steady level ({found.level})"


def _lost_leads(ascent: Ascent, foot: Step) -> Iterator[str]:
    """From where on a policy that surely beats the first without stress no longer does."""
    baseline, *others = foot.breaks

    def behind(step: Step, policy: str) -> Estimate:
        return Reading(ascent.experiment, step, policy).above(baseline)

    def caught_up(ladder: Ladder, policy: str) -> list[Step]:
        steps = reversed(ladder.steps)
        return list(takewhile(lambda step: behind(step, policy).mean > -_NEGLIGIBLE, steps))

    for policy in others:
        usual = behind(foot, policy)
        if (usual.mean if math.isnan(usual.high) else usual.high) < -_NEGLIGIBLE:
            caught = [caught_up(ladder, policy) for ladder in ascent.ladders_of(foot)]
            if levels := [_at(steps[-1]) for steps in caught if steps]:
                yield f"{policy} loses its lead over {baseline} {listed(levels, len(STRESSORS))}."


def _options(ascent: Ascent) -> Iterator[str]:
    """Options of which the same can be said share a sentence."""
    written, *options = ascent.feet
    usual = {each.stressor: _reach(each) for each in ascent.ladders_of(written)}
    alike: dict[str, list[str]] = {}
    for option in options:
        if clauses := list(_changes(ascent.ladders_of(option), usual)):
            alike.setdefault(", and ".join(clauses), []).append(f"'{option.rung.scenario.name}'")
    for text, names in alike.items():
        yield f"With {listed(names)}, the best policy {text}."


def _reach(ladder: Ladder) -> float:
    """The highest level up to which some policy holds."""
    steps = ladder.steps[: max(map(ladder.endurance, ladder.policies))]
    return steps[-1].rung.level if steps else -math.inf


def _changes(ladders: Sequence[Ladder], usual: Mapping[str, float]) -> Iterator[str]:
    """Against the reach of the scenario as written, to which some stressors may not apply."""
    shared = {each.stressor: _reach(each) for each in ladders if each.stressor in usual}
    more = [name for name, reach in shared.items() if reach > usual[name]]
    less = [name for name, reach in shared.items() if reach < usual[name]]
    own = [each for each in ladders if each.stressor not in usual]
    beyond = [next((s for s in x.steps if s.rung.level > _reach(x)), None) for x in own]
    unbroken = [each.stressor for each, step in zip(own, beyond, strict=True) if not step]
    clauses = {"withstands more": more, "withstands less": less, "holds throughout": unbroken}
    if shared and not (more or less):
        yield "withstands as much as in the scenario as written"
    yield from (f"{how} under {stressors_in_words(x)}" for how, x in clauses.items() if x)
    if words := dict.fromkeys(_at(step) for step in beyond if step):
        yield f"breaks {listed(list(words))}"


def _at(step: Step) -> str:
    return AS_WRITTEN if step.rung.words == AS_WRITTEN else f"at {step.rung.words}"


def _failures(ascent: Ascent) -> Iterator[str]:
    """The first of each policy."""
    told: set[str] = set()
    for step in [*ascent.feet, *(s for each in ascent.ladders for s in each.steps)]:
        for policy, found in step.breaks.items():
            if found and found.reason == FAILS and policy not in told:
                told.add(policy)
                yield f"{policy} fails in '{step.rung.scenario.name}', {found.detail}"
