"""Each metric against each varied value."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, product
from typing import NamedTuple

from analysis.experiments.experiment import Experiment
from analysis.metrics.registry import METRICS
from analysis.report.answer.lookup import keys_of
from analysis.report.kit.charts import Line, Point, line_chart
from analysis.report.kit.figures import Figure
from analysis.report.kit.wording import heading
from analysis.studies.variants import AS_WRITTEN, Grid, Variant
from scenarios.reading.variations import Value

LEADING = ("mean_wait", "p95_wait", "batches", "utilisation", "cost")
MOST_PANELS = 8  # for each path: combinations of the options and the other paths
_WIDE_RANGE = 100  # from the least mean to the greatest, which calls for a logarithmic axis


class Panel(NamedTuple):
    """The chart of one metric against one path."""

    path: str
    metric: str
    held: str  # the option and the other paths' values, in words
    name: str  # under which `charts` offers it, with the paths as they were given
    figure: Figure


class Holding(NamedTuple):
    """The variants that differ only in one path."""

    words: str
    spelled: str
    variants: list[Variant]


def sweep_panels(experiment: Experiment, grid: Grid) -> Iterator[Panel]:
    """Each metric that says something, against each path, with everything else held."""
    samples = experiment.samples
    metrics = [
        metric
        for metric in dict.fromkeys([*LEADING, *METRICS])
        if metric == "mean_wait" or any(samples.of(key, metric).mean > 0 for key in samples)
    ]
    order = [key.policy for key in samples]
    if _lines_are_options(grid):
        order = [option or AS_WRITTEN for option in grid.options]
    ways = [(p, each) for p in grid.axes for each in islice(ways_of_holding(grid, p), MOST_PANELS)]
    for metric in metrics:
        panels = [_lines(experiment, metric, path, grid, each.variants) for path, each in ways]
        unit = METRICS[metric].unit
        log = unit == "min" and _spans_magnitudes(panels)
        shared = _range(panels, log=log)
        for (path, held), lines in zip(ways, panels, strict=True):
            titles = grid.heading(path), heading(metric)
            chart = line_chart(lines, *titles, unit=unit, order=order, log=log)
            chart["layout"]["yaxis"]["range"] = shared
            name = ", ".join(filter(None, (f"{metric} against {path}", held.spelled)))
            yield Panel(path, metric, held.words, name, chart)


def ways_of_holding(grid: Grid, path: str) -> Iterator[Holding]:
    """Each way of holding everything but `path`."""
    others = [each for each in grid.axes if each != path]
    groups = [grid.options] if _lines_are_options(grid) else [[each] for each in grid.options]
    for options, values in product(groups, product(*(grid.variations[each] for each in others))):
        held: Mapping[str, Value] = dict(zip(others, values, strict=True))
        option = [options[0] or AS_WRITTEN] * (len(groups) > 1)
        yield Holding(
            ", ".join([*option, *(grid.setting(*each) for each in held.items())]),
            ", ".join([*option, *(f"{each}={value.text}" for each, value in held.items())]),
            [each for each in grid.variants if each.option in options and each.has(held)],
        )


def _range(panels: Sequence[Sequence[Line]], *, log: bool) -> list[float]:
    """One y range that holds every panel's points and intervals."""
    points = [point for lines in panels for line in lines for point in line.points]
    ends = [end for point in points for end in (point.y[:1] if point.overloaded else point.y)]
    most = max((end for end in ends if math.isfinite(end)), default=0) or 1
    if log:
        return [math.log10(min(point.y.mean for point in points) / 2), math.log10(most * 1.3)]
    return [-0.02 * most, 1.06 * most]


def _lines_are_options(grid: Grid) -> bool:
    """With one policy, the options can share a chart."""
    labels = {entry.label for scenario in grid.scenarios for entry in scenario.policies}
    return len(labels) == 1 and len(grid.options) > 1


def _lines(
    experiment: Experiment, metric: str, path: str, grid: Grid, variants: list[Variant]
) -> list[Line]:
    values, by_option = grid.variations[path], _lines_are_options(grid)
    numeric = all(value.position is not None for value in values)
    points: dict[str, list[Point]] = {}
    for value in sorted(values, key=lambda each: each.position or 0) if numeric else values:
        x = value.position or 0 if numeric else value.text
        for variant in (each for each in variants if each.has({path: value})):
            for label, key in keys_of(variant.scenario).items():
                if not math.isnan((found := experiment.samples.of(key, metric)).mean):
                    name = variant.option or AS_WRITTEN if by_option else label
                    points.setdefault(name, []).append(
                        Point(x, found, key in experiment.overloaded)
                    )
    return [Line(label, line) for label, line in points.items()]


def _spans_magnitudes(panels: Sequence[Sequence[Line]]) -> bool:
    """Decided for all panels of a metric together, so that those side by side compare."""
    means = [[point.y.mean for line in lines for point in line.points] or [1] for lines in panels]
    return min(map(min, means)) > 0 and any(_WIDE_RANGE * min(m) < max(m) for m in means)
