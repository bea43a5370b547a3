"""The amounts of work in a sweep. More or less surgery is no choice of the department's."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations, product
from typing import NamedTuple

from analysis.experiments.experiment import Experiment
from analysis.experiments.preparation import unused
from analysis.report.answer.comparison import PairedComparison, keys_of
from analysis.report.kit.changes import TODAY, read_text
from analysis.studies.variants import Grid, Variant
from scenarios.model import Scenario
from scenarios.reading.variations import Value
from scheduling.errors import listed

_OF_THE_WORK = ("demand", "arrivals", "cases")  # the keys whose values can change it


class WorkLevel(NamedTuple):
    """One combination of the values that change how much work there is."""

    words: str  # "30% more surgery"
    names: frozenset[str]  # of the variants at these values
    grid: Grid  # whose `today` is today's department with this work, or None if that is unknown


def work_levels(experiment: Experiment, grid: Grid) -> list[WorkLevel]:
    """Each amount of work that was tried. Empty if no varied path changes it."""
    plain = [each for each in grid.variants if each.option is None]
    near = [path for path in grid.axes if path.partition(".")[0] in _OF_THE_WORK]
    paths = [path for path in near if not all(_keeps_work(experiment, plain, path))]
    today = next((v for v in plain if v.scenario.name == (grid.todays_key or [""])[0]), None)
    # What else is varied in the streams, such as their notice, must be as it is today.
    others = [path for path in near if path not in paths]
    as_today = {path: today.values[path] for path in others} if today else {}
    levels: list[WorkLevel] = []
    taken = {TODAY, *(each.name for each in grid.scenarios)}
    for combination in product(*(grid.variations[path] for path in paths)) if paths else ():
        values: Mapping[str, Value] = dict(zip(paths, combination, strict=True))
        words = listed([_in_words(grid, *each) for each in values.items()])
        work = next(each.scenario for each in plain if each.has({**values, **as_today}))
        name = unused(f"{TODAY}, {words}", taken)
        with_work = _with_work(grid.today, work, name) if today or not others else None
        names = frozenset(each.scenario.name for each in grid.variants if each.has(values))
        levels.append(WorkLevel(words, names, replace(grid, today=with_work)))
    return levels


def _in_words(grid: Grid, path: str, value: Value) -> str:
    if path != "demand" or value.position is None or not (grid.today and grid.today.demand):
        return grid.setting(path, value)
    if not (more := round(100 * (value.position / grid.today.demand - 1), 6)):
        return "today's amount of surgery"
    return f"{abs(more):g}% {'more' if more > 0 else 'less'} surgery"


def _keeps_work(experiment: Experiment, plain: list[Variant], path: str) -> Iterator[bool]:
    """For each two values of a path, with the others at their first, whether the work is alike."""
    held = {other: value for other, value in plain[0].values.items() if other != path}
    keys = [next(iter(keys_of(each.scenario).values())) for each in plain if each.has(held)]
    return (PairedComparison(experiment, *two).has_same_workload for two in combinations(keys, 2))


def _with_work(today: Scenario | None, work: Scenario, name: str) -> Scenario | None:
    if today is None:
        return None
    own, its = read_text(today.text)[0], read_text(work.text)[0]
    text = json.dumps(
        own | {key: its[key] for key in _OF_THE_WORK if key in its}, ensure_ascii=False
    )
    return replace(today, name=name, text=text, streams=work.streams, demand=work.demand)
