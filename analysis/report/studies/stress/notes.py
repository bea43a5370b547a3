"""What a reader must know to weigh a stress test."""

from collections.abc import Iterator

from analysis.metrics.registry import METRICS
from analysis.report.kit.wording import interval_name, listed, stages_left_out
from analysis.report.studies.capacity.answer import limit_in_words
from analysis.report.studies.stress.answer import stressors_in_words
from analysis.studies.stress.stressors import STRESSORS
from analysis.studies.stress.study import StressTest
from simulation.policies.registry import RECORDED


def definition(test: StressTest) -> str:
    limits = [f"{METRICS[x.metric].title.lower()} {limit_in_words(x)}" for x in test.ascent.targets]
    targets = listed(limits, len(limits))
    text = "A policy breaks at the first level at which it fails, leaves sets unwashed"
    if not targets:
        return f"{text} or is overloaded."
    default = " (the best policy's without stress, plus one cycle; --target sets your own)"
    text += f", is overloaded or misses a target: {targets}{default * (not test.request.targets)}."
    if any(step.close for each in test.ascent.ladders for step in each.steps):
        interval = interval_name(test.ascent.experiment.samples.confidence)
        text += (
            f" A call is close if a {interval} reaches across the target, or one run gives none."
        )
    return text


def scope(test: StressTest) -> str:
    return stages_left_out(test.request.scenarios[0])


def notes(test: StressTest) -> Iterator[str]:
    scenario, several = test.request.scenarios[0], len(test.request.scenarios) > 1
    begun = {(each.scenario.name, each.stressor) for each in test.ascent.ladders}
    left_out: dict[tuple[str, bool, str], list[str]] = {}
    for (name, stressor), why in test.ascent.left_out.items():
        left_out.setdefault((name, (name, stressor) in begun, why), []).append(stressor)
    for (name, partly, why), stressors in left_out.items():
        how = "Not tried" + " further" * partly + f" in '{name}'" * several
        yield f"{how}: {stressors_in_words(stressors)}, because {why}."
    if any(entry.name == RECORDED for entry in scenario.policies):
        yield f"'{RECORDED}' is left out, because it makes no decisions."
    if test.worst_days:
        kept = len(test.worst_days[0].stage.empty.washers)
        if kept < len(scenario.washers):
            yield f"The worst days use {kept} of the {len(scenario.washers)} washers."
        if several:
            yield "Worst days were sought in the scenario as written, and not in its options."
    yield from test.savings
    tried = {each.stressor for each in test.ascent.ladders}
    yield from (each.caveat for name, each in STRESSORS.items() if name in tried and each.caveat)
