"""The page of `sweep`: a chart of each metric against each varied value, and a table."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby, islice, product
from typing import NamedTuple

from analysis.experiments.experiment import Experiment
from analysis.metrics.registry import METRICS
from analysis.report.answer.advice import uncapitalised
from analysis.report.answer.comparison import LOOP_TIME, headline_metrics, keys_of, service_metric
from analysis.report.answer.overview import short_heading
from analysis.report.kit.charts import Line, Point, difference_chart, line_chart
from analysis.report.kit.figures import Figure
from analysis.report.kit.page import OVERLOADED, Cell, Row, Table, render
from analysis.report.kit.wording import counted, heading, interval_name, money, with_interval
from analysis.report.run.epochs import epochs_section
from analysis.studies.grid_results import change_from, yearly_heading
from analysis.studies.sweep.answer import Confirmation, sweep_answer
from analysis.studies.sweep.effects import Design
from analysis.studies.variants import AS_WRITTEN, Grid, Variant
from scenarios.reading.variations import Value
from scheduling.errors import listed

_LEADING = ("mean_wait", "p95_wait", "batches", "utilisation", "cost")
_MOST_PANELS = 8  # for each path: combinations of the options and the other paths
_MOST_UNFOLDED = 12  # charts; with more, only those of the first metric are
_MOST_EFFECTS = 12  # of each kind, on the chart
_WIDE_RANGE = 100  # from the least mean to the greatest, which calls for a logarithmic axis
_IN_A_TERMINAL = ("p95_wait", "late_share", "batches")
_ON_THE_PAGE = ("p95_wait", "max_wait", "late_share", "batches", "utilisation")


class Panel(NamedTuple):
    """The chart of one metric against one path."""

    path: str
    metric: str
    held: str  # the option and the other paths' values, in words
    name: str  # under which `charts` offers it, with the paths as they were given
    figure: Figure


class Slice(NamedTuple):
    """The variants that differ only in one path."""

    words: str
    spelled: str
    variants: list[Variant]


def _leading(grid: Grid) -> list[str]:
    """The metrics whose charts come first, and are not folded away."""
    if service_metric(*grid.scenarios) == "mean_wait":
        return list(_LEADING)
    return [*headline_metrics(*grid.scenarios), "cost"]


def sweep_panels(experiment: Experiment, grid: Grid) -> Iterator[Panel]:
    """Each metric that says something, against each path, with everything else held."""
    samples, always = experiment.samples, headline_metrics(*grid.scenarios)[0]
    metrics = [
        metric
        for metric in dict.fromkeys([*_leading(grid), *experiment.metrics])
        if metric in (always, *experiment.inference.metrics)
        or any(samples.of(key, metric).mean > 0 for key in samples)
    ]
    order = [key.policy for key in samples]
    if _lines_are_options(grid):
        order = [option or AS_WRITTEN for option in grid.options]
    slices = [(p, each) for p in grid.axes for each in islice(_slices_along(grid, p), _MOST_PANELS)]
    for metric in metrics:
        panels = [_lines(experiment, metric, path, grid, each.variants) for path, each in slices]
        unit = METRICS[metric].unit
        log = unit == "min" and _spans_magnitudes(panels)
        shared = _range(panels, log=log)
        for (path, held), lines in zip(slices, panels, strict=True):
            titles = grid.heading(path), heading(metric)
            chart = line_chart(lines, *titles, unit=unit, order=order, log=log, y_range=shared)
            name = ", ".join(filter(None, (f"{metric} against {path}", held.spelled)))
            yield Panel(path, metric, held.words, name, chart)


def _slices_along(grid: Grid, path: str) -> Iterator[Slice]:
    """A slice for each combination of the options and the values of the other paths."""
    others = [each for each in grid.axes if each != path]
    groups = [grid.options] if _lines_are_options(grid) else [[each] for each in grid.options]
    for options, values in product(groups, product(*(grid.variations[each] for each in others))):
        held: Mapping[str, Value] = dict(zip(others, values, strict=True))
        option = [options[0] or AS_WRITTEN] * (len(groups) > 1)
        yield Slice(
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
    least, most = min((end for end in ends if math.isfinite(end)), default=0), max(most, 0)
    span = most - min(least, 0)  # the user's own metric may be negative
    return [min(least, 0) - 0.02 * span, most + 0.06 * span]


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
    """Whether a metric's panels need a logarithmic axis, which they then all get."""
    means = [[point.y.mean for line in lines for point in line.points] or [1] for lines in panels]
    return min(map(min, means)) > 0 and any(_WIDE_RANGE * min(m) < max(m) for m in means)


def effects_chart(experiment: Experiment, grid: Grid) -> Figure | None:
    """The largest steady main effects on the service, and then the largest interactions."""
    design, metric = Design(experiment, grid), service_metric(*grid.scenarios)
    steady = [each for each in design.effects(metric) if not each.overloaded]
    steady.sort(key=lambda each: -abs(each.estimate.mean))
    rows = {
        " \u00d7 ".join(
            f"{x.factor.term.removeprefix('the ')} {x.span}" for x in each.changes
        ): each
        for order in (1, 2)
        for each in [each for each in steady if len(each.changes) == order][:_MOST_EFFECTS]
    }
    if not rows:
        return None
    estimates = {name: each.estimate for name, each in rows.items()}
    noisy = [not design.is_clear(each) for each in rows.values()]
    title = f"Change in {uncapitalised(heading(metric))}"
    return difference_chart(estimates, title, noisy, "not clear of noise (Holm's test)")


def sweep_page(
    experiment: Experiment,
    grid: Grid,
    confirmation: Confirmation | None,
    warnings: Sequence[str],
    command: Sequence[str],
) -> str:
    """The whole page of `sweep`. `experiment` includes today's department."""
    panels, leading = list(sweep_panels(experiment, grid)), _leading(grid)
    if sum(each.metric in leading for each in panels) > _MOST_UNFOLDED:
        leading = leading[:1]
    brief, further = sweep_answer(experiment, grid, confirmation)
    sections = [
        (
            grid.term(path),
            _rows([each for each in panels if each.path == path and each.metric in leading]),
            _rows([each for each in panels if each.path == path and each.metric not in leading]),
            max(0, len(list(_slices_along(grid, path))) - _MOST_PANELS),
        )
        for path in grid.axes
    ]
    varied = [*map(grid.term, grid.variations), *["the options"] * (len(grid.options) > 1)]
    return render(
        "studies/sweep/sweep.html",
        title=grid.written.name,
        kind="Sweep",
        subtitle=f"{counted(len(grid.variants), 'combination')} of {listed(varied)}",
        answer=brief,
        reasons=further,
        effects=effects_chart(experiment, grid),
        solves=list(epochs_section(experiment)),
        warnings=warnings,
        scenarios=[grid.reproducible],
        command=command,
        sections=sections,
        heading=heading,
        interval=interval_name(experiment.samples.confidence),
        combinations=combinations_table(experiment, grid),
    )


def _rows(panels: Sequence[Panel]) -> list[list[Panel]]:
    """One metric's panels stand side by side. If each metric has only one, they all do."""
    rows = [list(row) for _, row in groupby(panels, key=lambda each: each.metric)]
    return rows if len(rows) < len(panels) else [list(panels)]


def combinations_table(experiment: Experiment, grid: Grid, *, short: bool = False) -> Table:
    """Each choice once, against today's department. `short` is for a terminal."""
    samples, today, rows = experiment.samples, grid.todays_key, []
    keys = [key for key in samples if grid.first_equal.get(key) == key]
    main, *others = headline_metrics(*grid.scenarios)
    tabled: Sequence[str] = _IN_A_TERMINAL if short else _ON_THE_PAGE
    if main != "mean_wait":
        service = service_metric(*grid.scenarios)
        tabled = [
            x
            for x in (*others, "mean_wait")
            if not short or x in (service, LOOP_TIME, "p95_loop_time")
        ]
    metrics = [m for m in tabled if m != "late_share" or any(samples.of(k, m).mean for k in keys)]
    priced = any(samples.of(key, "cost").mean for key in keys)
    for key in keys:
        overloaded = key in experiment.overloaded
        wait, interval = with_interval(samples.of(key, main), METRICS[main].unit)
        cells: list[Cell] = [key.policy, wait if overloaded else (wait, interval)]
        cells += [change_from(experiment, key, today, main)] if today else []
        cells += [with_interval(samples.of(key, m), METRICS[m].unit)[0] for m in metrics]
        cells += [money(round(samples.of(key, "cost_per_year").mean))] if priced else []
        if priced and today and not short:
            cells.append(change_from(experiment, key, today, "cost_per_year"))
        tag = OVERLOADED if overloaded else "today" * (key == today and grid.has_policies)
        rows.append(Row(grid.label(key, short=short), cells, tag))
    title_of = short_heading if short else heading
    headings = ["Department", "Policy", title_of(main), *["Against today"] * bool(today)]
    headings += [*map(title_of, metrics), *[yearly_heading(grid)] * priced]
    headings += ["Cost against today"] * bool(priced and today and not short)
    return Table(headings, rows, text_columns=1)
