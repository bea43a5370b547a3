"""The page, the charts and the table of `capacity`."""

import math
from collections.abc import Sequence

from analysis.metrics.intervals import Estimate, Key
from analysis.metrics.table import METRICS
from analysis.report.answer.key_figures import key_figures
from analysis.report.kit.figures import (
    ACCENT,
    SOFT,
    Figure,
    Spec,
    Style,
    axis,
    figure,
    hover,
    limit_lines,
    plain,
    shortened,
    styles,
    whiskers,
)
from analysis.report.kit.page import render
from analysis.report.kit.tables import Cell, Row, Table
from analysis.report.kit.wording import amount, counted, heading, listed, period, with_interval
from analysis.report.studies.capacity_answer import capacity_answer, limit_in_words
from analysis.studies.capacity.judging import Judge, total_capacity
from analysis.studies.capacity.search import Finding
from analysis.studies.targets import Target
from scenarios.model import Scenario

_ON_THE_SCALE = 4  # times the target; worse values would flatten the ones that matter
_MOST_LABELS = 12
_GAP = "\N{NO-BREAK SPACE}" * 5  # between a point and its name


def capacity_page(
    finding: Finding, written: Scenario, warnings: Sequence[str], command: Sequence[str]
) -> str:
    judge, shown = finding.judge, finding.best or finding.nearest
    assert shown is not None
    first = next(iter(judge.scenarios))
    goals = listed(
        [f"{METRICS[t.metric].title.lower()} {limit_in_words(t)}" for t in judge.targets]
    )
    return render(
        "capacity.html",
        title=written.name,
        kind="Capacity plan",
        subtitle=f"{counted(len(finding.statuses), 'choice')}. Target: {goals}",
        answer=capacity_answer(finding),
        key_figures=key_figures(judge.experiment, shown, None if first == shown else first),
        warnings=warnings,
        scenarios=[written],
        command=command,
        charts=capacity_figures(finding),
        choices=choices_table(finding, with_use=True),
        confirmations=_confirmations(finding),
    )


def capacity_figures(finding: Finding) -> dict[str, Figure]:
    price = "cost" if finding.judge.priced else "capacity"
    return {
        f"{target.metric} against {price}": _service_against_price(finding, target)
        for target in finding.judge.targets
    }


def choices_table(finding: Finding, *, with_use: bool = False) -> Table:
    judge, samples = finding.judge, finding.judge.experiment.samples
    use = ["batches", "water", "energy"] if with_use else []
    use = [name for name in use if any(samples.of(key, name).mean for key in finding.statuses)]
    metrics = list(dict.fromkeys(target.metric for target in judge.targets))
    rows = []
    for key, status in finding.statuses.items():
        cells: list[Cell] = [key.policy, status, *(_service_cell(judge, key, m) for m in metrics)]
        cells += [with_interval(judge.price(key), "")] * judge.priced
        cells += [amount(total_capacity(judge.scenarios[key]))]
        cells += [*(amount(samples.of(key, name).mean) for name in use), f"{samples.count(key):,}"]
        tag = {finding.best: "best", finding.nearest: "nearest"}.get(
            key, "tie" * (key in finding.ties)
        )
        rows.append(Row(key.scenario, cells, tag, key in (finding.best, finding.nearest)))
    headings = ["Option", "Policy", "Targets", *map(heading, metrics)]
    headings += [*["Cost"] * judge.priced, "Capacity", *map(heading, use), "Runs"]
    return Table(headings, rows, text_columns=2)


def _service_cell(judge: Judge, key: Key, metric: str) -> Cell:
    mean, half = with_interval(judge.experiment.samples.of(key, metric), METRICS[metric].unit)
    return (mean, "growing" if key in judge.experiment.overloaded else half)


def _confirmations(finding: Finding) -> Table | None:
    metrics = list(dict.fromkeys(target.metric for target in finding.judge.targets))
    rows = [
        Row(
            key.scenario,
            [
                key.policy,
                fresh.status(key),
                *(_service_cell(fresh, key, metric) for metric in metrics),
                f"{fresh.experiment.samples.count(key):,}",
                str(fresh.scenarios[key].seed),
            ],
        )
        for key, fresh in finding.confirmations.items()
    ]
    headings = ["Option", "Policy", "Targets", *map(heading, metrics), "Runs", "Seed"]
    return Table(headings, rows, text_columns=2) if rows else None


def _service_against_price(finding: Finding, target: Target) -> Figure:
    judge, unit = finding.judge, METRICS[target.metric].unit
    found = {key: judge.experiment.samples.of(key, target.metric) for key in judge.scenarios}
    steady = [each.mean for key, each in found.items() if key not in judge.experiment.overloaded]
    means = [mean for mean in steady if not math.isnan(mean)] or [0]
    ceiling = max(_ON_THE_SCALE * target.limit, 2 * min(means)) or max(means)
    top = 1.15 * max(min(max(means), ceiling), target.limit) or 1
    points = {
        key: Estimate(top, math.nan, math.nan)
        if key in judge.experiment.overloaded or each.mean > top
        else each
        for key, each in found.items()
    }
    style_of = styles(key.policy for key in found)
    traces = [
        _points(finding, target, {k: p for k, p in points.items() if k.policy == name}, top, style)
        for name, style in style_of.items()
    ]
    scenario = next(iter(judge.scenarios.values()))
    cost = f"Cost of {period(scenario)}" if period(scenario) else "Cost"
    return figure(
        [*traces, *_labels(finding, points)],
        axis(cost if judge.priced else "Total capacity"),
        axis(heading(target.metric), unit, range=[-0.04 * top, 1.12 * top]),
        height=420,
        showlegend=True,
        shapes=limit_lines({"target": target.limit}),
    )


def _points(
    finding: Finding, target: Target, points: dict[Key, Estimate], top: float, style: Style
) -> Spec:
    judge = finding.judge

    def described(key: Key) -> list[str]:
        service = " ".join(_service_cell(judge, key, target.metric))
        return [key.scenario, key.policy, service, finding.statuses[key]]

    return {
        "type": "scatter",
        "mode": "markers",
        "name": plain(shortened(next(iter(points)).policy)),
        "x": [judge.price(key).mean for key in points],
        "y": [point.mean for point in points.values()],
        "error_y": whiskers(points.values(), style.colour),
        "marker": {
            "color": style.colour,
            "size": 10,
            "symbol": [style.symbol + "-open" * (each.mean == top) for each in points.values()],
            "line": {"width": [1.5 * (each.mean == top) for each in points.values()]},
        },
        **hover(map(described, points)),
    }


def _labels(finding: Finding, points: dict[Key, Estimate]) -> list[Spec]:
    """A ring round the answer, and each option's name at its best point."""
    judge, shown = finding.judge, finding.best or finding.nearest
    assert shown is not None
    named: dict[str, Key] = {}
    for key in [shown, *sorted(points, key=judge.nearest_first)]:
        named.setdefault(key.scenario, key)
    keys = list(named.values()) if len(named) <= _MOST_LABELS else [shown]
    prices = [judge.price(key).mean for key in points]
    middle = (min(prices) + max(prices)) / 2
    return [
        {
            "type": "scatter",
            "mode": "markers",
            "name": "best" if finding.best else "nearest",
            "x": [judge.price(shown).mean],
            "y": [points[shown].mean],
            "marker": {"symbol": "circle-open", "size": 24, "color": ACCENT, "line": {"width": 2}},
            "hoverinfo": "skip",
        },
        {
            "type": "scatter",
            "mode": "text",
            "showlegend": False,
            "x": [judge.price(key).mean for key in keys],
            "y": [points[key].mean for key in keys],
            "text": [f"{_GAP}{plain(shortened(key.scenario))}{_GAP}" for key in keys],
            "textposition": [
                "middle left" if judge.price(key).mean > middle else "middle right" for key in keys
            ],
            "textfont": {"size": 12, "color": SOFT},
            "hoverinfo": "skip",
        },
    ]
