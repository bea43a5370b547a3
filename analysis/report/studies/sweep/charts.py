"""Each metric against each varied value."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, product
from typing import NamedTuple

from analysis.experiments.experiment import Experiment
from analysis.metrics.table import METRICS
from analysis.report.answer.lookup import keys_of
from analysis.report.kit.charts import Line, Point, line_chart
from analysis.report.kit.figures import Figure
from analysis.report.kit.wording import heading
from analysis.studies.variants import AS_WRITTEN, Grid, Variant
from scenarios.variations import Value

LEADING = ("mean_wait", "p95_wait", "batches", "utilisation", "cost")
MOST_PANELS = 8  # for each path: combinations of the options and the other paths
_WIDE_RANGE = 100  # from the least mean to the greatest, which calls for a logarithmic axis


class Panel(NamedTuple):
    path: str
    metric: str
    held: str  # the option and the other paths' values, in words
    figure: Figure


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
    for path, metric in product(grid.axes, metrics):
        panels = {
            held: _lines(experiment, metric, path, grid, variants)
            for held, variants in islice(ways_of_holding(grid, path), MOST_PANELS)
        }
        unit = METRICS[metric].unit
        log = unit == "min" and _spans_magnitudes(list(panels.values()))
        for held, lines in panels.items():
            chart = line_chart(lines, path, heading(metric), unit=unit, order=order, log=log)
            yield Panel(path, metric, held, chart)


def ways_of_holding(grid: Grid, path: str) -> Iterator[tuple[str, list[Variant]]]:
    """The variants that differ only in `path`, for each way of holding everything else."""
    others = [each for each in grid.axes if each != path]
    groups = [grid.options] if _lines_are_options(grid) else [[each] for each in grid.options]
    for options, values in product(groups, product(*(grid.variations[each] for each in others))):
        held: Mapping[str, Value] = dict(zip(others, values, strict=True))
        words = [options[0] or AS_WRITTEN] * (len(groups) > 1)
        words += [f"{each}={value.text}" for each, value in held.items()]
        yield ", ".join(words), [v for v in grid.variants if v.option in options and v.has(held)]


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
