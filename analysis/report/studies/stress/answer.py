"""A stress test's findings in sentences."""

import math
import shlex
from collections.abc import Iterator, Sequence

from analysis.report.kit.wording import counted, minutes
from analysis.studies.stress.adversary.replay_file import is_live_object, replay_keys, replay_text
from analysis.studies.stress.adversary.worst_days import WorstDay
from analysis.studies.stress.breaking import FAILS, MISSES
from analysis.studies.stress.ladders import Ladder, Step
from analysis.studies.stress.stressors import STRESSORS
from analysis.studies.stress.study import StressTest
from simulation.policies.table import RECORDED

PLAIN_DEPARTMENT = (
    "The days are played on the scenario's washers, hours and stops, with nothing left to chance: "
    "mean cycle times, exact notice, no faults or test cycles, and no work before the washers."
)


def answer(test: StressTest) -> list[str]:
    """The headline, and then short paragraphs."""
    ladders = test.ascent.ladders_of(foot := test.ascent.feet[0])
    paragraphs = [*_endurance(foot, ladders)] if ladders else []
    paragraphs += [*_options(test), *_failures(test), *_worst(test.worst_days)]
    if ladders:
        paragraphs.append(_definition(test))
    return paragraphs or ["None of the chosen stressors applies to this scenario."]


def _definition(test: StressTest) -> str:
    targets = " or ".join(map(str, test.ascent.targets))
    text = "A policy breaks at the first level at which it fails, leaves sets unwashed"
    if not targets:
        return f"{text} or is overloaded."
    default = " (the best policy's without stress, plus one cycle; --target sets your own)"
    return f"{text}, is overloaded or misses {targets}{'' if test.request.targets else default}."


def _endurance(foot: Step, ladders: Sequence[Ladder]) -> Iterator[str]:
    policies = list(foot.breaks)
    held = {policy: [each.endurance(policy) for each in ladders] for policy in policies}
    longest = [max(steps) for steps in zip(*held.values(), strict=True)]
    leaders = [policy for policy in policies if held[policy] == longest]
    best = max(policies, key=lambda policy: sum(held[policy]))
    if all(foot.breaks.values()):
        yield f"{'Every policy' if policies[1:] else best} breaks even without stress."
    elif len(policies) == 1:
        broken = sum(bool(each.breaking_step(best)) for each in ladders)
        yield f"{best} breaks under {broken or 'none'} of {counted(len(ladders), 'stressor')}."
    elif leaders == policies:
        unbroken = not any(each.breaking_step(best) for each in ladders)
        yield "No policy breaks." if unbroken else "The policies all break at the same levels."
    elif leaders:
        yield f"{_listed(leaders)} hold{'s' * (len(leaders) == 1)} longest under stress."
    else:
        yield f"No policy holds longest under every stressor; {best} withstands the most levels."
    if not foot.breaks[best]:
        steps = [(each, each.breaking_step(best)) for each in ladders]
        breaks = [step.rung.words for _, step in steps if step]
        holds = [each.steps[-1].rung.words for each, step in steps if not step]
        sentences = [f"{best} breaks at {_listed(breaks, 'or')}."] if breaks else []
        if holds:
            sentences.append(f"{'It' if breaks else best} still holds at {_listed(holds, 'or')}.")
        yield " ".join(sentences)
    for policy, found in foot.breaks.items():
        if found and found.reason != FAILS:
            how = "misses the target" if found.reason == MISSES else "never catches up"
            yield f"Without any stress, {policy} {how}: {found.detail}."


def _options(test: StressTest) -> Iterator[str]:
    """How each option moves the level up to which some policy holds."""

    def reach(ladder: Ladder) -> float:
        steps = ladder.steps[: max(map(ladder.endurance, ladder.policies))]
        return steps[-1].rung.level if steps else -math.inf

    written, *options = test.ascent.feet
    usual = {each.stressor: reach(each) for each in test.ascent.ladders_of(written)}
    for option in options:
        own = test.ascent.ladders_of(option)
        changes = [(_noun(x.stressor), reach(x), usual.get(x.stressor, reach(x))) for x in own]
        moved = {
            "longer": [noun for noun, now, before in changes if now > before],
            "less long": [noun for noun, now, before in changes if now < before],
        }
        said = [f"{how} under {_listed(nouns)}" for how, nouns in moved.items() if nouns]
        if own:
            how = ", and ".join(said) or "just as long as in the scenario as written"
            yield f"With '{option.rung.scenario.name}', the best policy holds {how}."


def _failures(test: StressTest) -> Iterator[str]:
    """The first of each policy."""
    told: set[str] = set()
    for step in [*test.ascent.feet, *(s for each in test.ascent.ladders for s in each.steps)]:
        for policy, found in step.breaks.items():
            if found and found.reason == FAILS and policy not in told:
                told.add(policy)
                yield f"{policy} fails in '{step.rung.scenario.name}', {found.detail}"


def _worst(days: Sequence[WorstDay]) -> Iterator[str]:
    def badness(worst: WorstDay) -> tuple[bool, float]:
        return bool(
            worst.failure
        ), worst.value / worst.optimum if worst.optimum > 0 else worst.value

    for objective in dict.fromkeys(each.objective for each in days):
        if found := [each for each in days if each.objective == objective and each.day]:
            yield day_sentence(max(found, key=badness))
        else:
            yield f"For {objective.replace('_', ' ')}, no day was found on which a policy loses."


def day_sentence(worst: WorstDay) -> str:
    day, policy = f"On a day of {counted(len(worst.day), 'set')}", worst.policy.label
    if worst.failure:
        return f"{day}, {policy} {worst.failure.rstrip('.')}."
    measure = f"mean {worst.objective.replace('_', ' ')}"
    if worst.objective == "makespan":
        measure = "makespan" + ", from the first arrival," * bool(worst.stage.start)
    times = (
        "and the optimum is" if math.isnan(worst.ratio) else f"{worst.ratio:.2f} times the optimal"
    )
    return (
        f"{day}, {policy} has a {measure} of {minutes(worst.value)}, {times} "
        f"{minutes(worst.optimum)}."
    )


def replay_command(worst: WorstDay) -> str:
    if is_live_object(worst.policy):
        return f'washplan.run("{worst.file}", policies=[{worst.policy.name}], hindsight=True)'
    return shlex.join(["washplan", "run", worst.file, "--hindsight"])


def replay_file(worst: WorstDay) -> str:
    story = [
        day_sentence(worst),
        f"`washplan stress` found it. {PLAIN_DEPARTMENT} To see it again:",
    ]
    keys = replay_keys(worst.stage, worst.day, worst.objective, worst.policy)
    return replay_text(keys, story, replay_command(worst))


def notes(test: StressTest) -> Iterator[str]:
    scenario, several = test.request.scenarios[0], len(test.request.scenarios) > 1
    left_out: dict[tuple[str, str], list[str]] = {}
    for (name, stressor), why in test.ascent.left_out.items():
        left_out.setdefault((name, why), []).append(_noun(stressor))
    for (name, why), nouns in left_out.items():
        where = f" in '{name}'" if several else ""
        yield f"Not tried{where}: {_listed(nouns)}, because {why}."
    if any(entry.name == RECORDED for entry in scenario.policies):
        yield f"'{RECORDED}' is left out, because it makes no decisions."
    if test.worst_days:
        kept = len(test.worst_days[0].stage.empty.washers)
        if kept < len(scenario.washers):
            yield f"The worst days use {kept} of the {len(scenario.washers)} washers."
        if several:
            yield "Worst days were sought in the scenario as written, and not in its options."
    yield from test.savings


def _noun(stressor: str) -> str:
    return STRESSORS[stressor].title.lower()


def _listed(words: Sequence[str], last: str = "and") -> str:
    return f" {last} ".join(filter(None, (", ".join(words[:-1]), words[-1])))
