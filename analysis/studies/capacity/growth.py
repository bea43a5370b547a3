"""What the overrides and the varied values make of the scenario's file, and of its work above all.

A plan for more work is set against today's department twice: with the file's work, and with the
plan's. Whichever of the two the study has not simulated is simulated here, outside its tables.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace

from analysis.experiments.preparation import unused
from analysis.experiments.runner import ExperimentRunner
from analysis.metrics.intervals import Key
from analysis.report.answer.comparison import todays_key
from analysis.report.kit.changes import PRICES_AND_RUNS, TODAY, changes, read_text, same_department
from analysis.studies.capacity.evaluation import Growth, Runs, Selection
from analysis.studies.precision import FEWEST_REPLICATIONS
from scenarios.model import Scenario
from scheduling.errors import InputError
from simulation.policies.registry import is_simple
from simulation.workload.randomness import is_random

# The paths that say how much work comes: `demand`, a whole stream, or these keys of a stream.
_WORK = re.compile(r"demand|(arrivals|cases)\.[^.]+(\.(rate|gap|times|file|count|sets|needs)\b.*)?")
_ENOUGH_FOR_A_RULE = 30  # replications, if the study's own choices have had as many


def with_growth(
    runner: ExperimentRunner,
    selection: Selection,
    overrides: Mapping[str, object],
    load: Callable[[Mapping[str, object]], Scenario],
    written: Scenario | None,
) -> Selection:
    """The selection with its `growth` and its `overrides`.

    Args:
        load: gives the scenario with some overrides in place of the study's.
        written: the scenario with no overrides and its own policies, unless that is today's.
    """
    if (today := selection.grid.today) is None:
        return selection
    kept = {path: value for path, value in overrides.items() if not _is_work(path)}
    varied = _work_of_the_answer(selection, today)
    try:
        before = today if len(kept) == len(overrides) else load(kept)
        after = load({**overrides, **varied}) if varied else today
    except InputError:  # the file is complete only with that work
        before = after = today
    growth, grid = None, selection.grid
    if not same_department(before, after):
        growth = Growth(
            _runs(runner, selection, before, f"{TODAY} with the present work"),
            _runs(runner, selection, after, f"{TODAY} with the new work"),
        )
        if growth.after.key == grid.todays_key:
            grid = replace(grid, new_work=growth.in_words)
    return replace(selection, grid=grid, growth=growth, overrides=_in_words(written, before))


def _is_work(path: object) -> bool:
    return bool(_WORK.fullmatch(re.sub(r"\[(\d+|\*)\]", r".\1", str(path)).strip()))


def _work_of_the_answer(selection: Selection, today: Scenario) -> dict[str, object]:
    """The values with which the answer's combination and its option change the work."""
    variant = selection.grid.variant(selection.shown.scenario)
    values: dict[str, object] = {path: value.node for path, value in variant.values.items()}
    if variant.option is not None:
        values |= read_text(today.text)[0].get("options", {}).get(variant.option, {})
    return {path: value for path, value in values.items() if _is_work(path)}


def _runs(runner: ExperimentRunner, selection: Selection, scenario: Scenario, name: str) -> Runs:
    """A department under today's policy, from the study's own runs if it has them."""
    experiment, today = selection.experiment, selection.grid.todays_key
    assert today is not None
    if scenario is selection.grid.today:
        return Runs(experiment, today)
    entry = next(each for each in scenario.policies if each.label == today.policy)
    for each in experiment.scenarios:
        own = (x for x in each.policies if (x.label, x.settings) == (entry.label, entry.settings))
        if any(own) and same_department(each, scenario):
            return Runs(experiment, Key(each.name, entry.label))
    enough = max(scenario.replications, _ENOUGH_FOR_A_RULE) if is_simple(entry) else 0
    count = experiment.samples.count(today)
    if not (selection.searched and is_simple(entry)):  # a search has kept that count affordable
        count = min(count, max(enough, FEWEST_REPLICATIONS))
    name = unused(name, {each.name for each in experiment.scenarios})
    alone = replace(
        scenario, name=name, policies=(entry,), replications=count if is_random(scenario) else 1
    )
    return Runs(runner.run([alone]), Key(name, entry.label))


def _in_words(written: Scenario | None, today: Scenario) -> list[str]:
    """How today's department differs from its file, but for prices and the size of the runs."""
    if written is None:
        return []
    policy, own = todays_key(today).policy, todays_key(written).policy
    found = [each.noun for each in changes(written, today, policy, ignoring=PRICES_AND_RUNS)]
    return found + [f"the loading rule '{policy}' in place of '{own}'"] * (policy != own)
