"""Service against cost."""

import math

from analysis.metrics.intervals import Estimate, Key
from analysis.metrics.table import METRICS
from analysis.report.kit.figures import (
    ACCENT,
    MUTED,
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
from analysis.report.kit.wording import heading, period
from analysis.report.studies.capacity.tables import service_cell
from analysis.studies.capacity.finding import Finding
from analysis.studies.targets import Target

_ON_THE_SCALE = 4  # times the target; worse values would flatten the ones that matter
_MOST_LABELS = 12
_GAP = "\N{NO-BREAK SPACE}" * 4  # between a name and its point


def capacity_figures(finding: Finding) -> dict[str, Figure]:
    price = "cost" if finding.judge.priced else "capacity"
    return {
        f"{target.metric} against {price}": _service_against_price(finding, target)
        for target in finding.judge.targets
    }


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
    ticks = _ticks(top, unit) if points != found else {}
    style_of = styles(key.policy for key in found)
    traces = [
        _points(finding, target, {k: p for k, p in points.items() if k.policy == name}, top, style)
        for name, style in style_of.items()
    ]
    scenario = next(iter(judge.scenarios.values()))
    prices = [judge.price(key).mean for key in points]
    room = 0.07 * (max(prices) - min(prices) or max(prices))  # for the names
    cost = f"Cost of {period(scenario)}" if period(scenario) else "Cost"
    return figure(
        [*_options(finding, points), *traces, _ring(finding, points[finding.shown])],
        axis(
            cost if judge.priced else "Total capacity",
            range=[min(prices) - 3 * room, max(prices) + room],
        ),
        axis(heading(target.metric), unit, range=[-0.05 * top, 1.08 * top]) | ticks,
        height=420,
        showlegend=True,
        shapes=limit_lines({"target": target.limit}),
    )


def _ticks(top: float, unit: str) -> Spec:
    """Round values, and a word at the top, where the points have no value to be read off."""
    power = 10 ** math.floor(math.log10(top / 3))
    step = max(each * power for each in (1, 2, 5) if each * power <= top / 3)
    values = [step * index for index in range(math.ceil(0.92 * top / step))]
    texts = [f"{100 * each:g}%" if unit == "share" else f"{each:,.10g}" for each in values]
    return {"tickvals": [*values, top], "ticktext": [*texts, "more"]}


def _points(
    finding: Finding, target: Target, points: dict[Key, Estimate], top: float, style: Style
) -> Spec:
    judge = finding.judge
    points = dict(sorted(points.items(), key=lambda each: each[1].mean))  # a full symbol first

    def described(key: Key) -> list[str]:
        service = " ".join(service_cell(judge, key, target.metric))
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


def _options(finding: Finding, points: dict[Key, Estimate]) -> list[Spec]:
    """A line through each option's policies, and its name beside the best."""
    judge, by_option = finding.judge, dict[str, list[Key]]()
    for key in sorted(points, key=judge.cheapest_first):
        by_option.setdefault(key.scenario, []).append(key)
    lines: list[Spec] = [
        {
            "mode": "lines",
            "x": [judge.price(key).mean for key in keys],
            "y": [points[key].mean for key in keys],
            "line": {"color": MUTED, "width": 1},
        }
        for keys in by_option.values()
    ]
    if len(by_option) > _MOST_LABELS:
        by_option = {finding.shown.scenario: by_option[finding.shown.scenario]}
    leaders = [min(keys, key=judge.nearest_first) for keys in by_option.values()]
    names: Spec = {
        "mode": "text",
        "x": [judge.price(key).mean for key in leaders],
        "y": [points[key].mean for key in leaders],
        "text": [f"{plain(shortened(finding.short_name(key)))}{_GAP}" for key in leaders],
        "textposition": "middle left",  # nothing of the same option is both cheaper and better
        "textfont": {"size": 12, "color": SOFT},
        "cliponaxis": False,
    }
    quiet = {"type": "scatter", "showlegend": False, "hoverinfo": "skip"}
    return [trace | quiet for trace in (*lines, names)]


def _ring(finding: Finding, point: Estimate) -> Spec:
    return {
        "type": "scatter",
        "mode": "markers",
        "name": "best" if finding.best else "nearest",
        "x": [finding.judge.price(finding.shown).mean],
        "y": [point.mean],
        "marker": {"symbol": "circle-open", "size": 24, "color": ACCENT, "line": {"width": 2}},
        "hoverinfo": "skip",
    }
