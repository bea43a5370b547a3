"""The page of `frontier`: its charts and tables."""

from collections.abc import Sequence

import numpy as np

from analysis.metrics.intervals import Estimate
from analysis.report.kit.figures import (
    ALERT,
    INK,
    SOFT,
    Figure,
    Spec,
    axis,
    figure,
    hover,
    label,
    styles,
    whiskers,
)
from analysis.report.kit.page import OVERLOADED, Cell, Row, Table, render
from analysis.report.kit.wording import (
    amount,
    counted,
    heading,
    interval_name,
    minutes,
    number,
    with_currency,
    with_interval,
)
from analysis.studies.frontier.answer import (
    NOUNS,
    frontier_answer,
    in_words,
    two_digits,
    waiting_name,
    yearly_metric,
)
from analysis.studies.frontier.points import Point
from analysis.studies.frontier.trade_off import CYCLES, TradeOff
from simulation.policies.registry import is_simple

_REACH = 4  # times the planners' longest wait; a rule far above that would flatten the chart
_FEW = 10  # replications; with fewer, a wait's interval is rough
_NAMES = {CYCLES: "cycles", "water": "water", "cost": "cost"}  # of the charts


def _title(found: TradeOff, metric: str, period: str = "a day") -> str:
    if metric == "cost":
        return with_currency(f"Cost {period}", found.scenario.currency)
    return f"{NOUNS[metric] if metric == 'energy' else NOUNS[metric].capitalize()} {period}"


def frontier_charts(found: TradeOff) -> dict[str, Figure]:
    """Waiting against each measure that the scenario has, and the long waits against cycles."""
    if not found.sound:
        return {}
    charts = {_NAMES[x]: _chart(found, x, found.waiting) for x in found.measures if x in _NAMES}
    return charts | {"long waits": _chart(found, CYCLES, "p95_wait")}


def _chart(found: TradeOff, across: str, up: str) -> Figure:
    """Efficient points are solid. Only the frontier's corners and today's have whiskers."""
    efficient, corners = found.efficient(found.sound, across), found.hull(found.sound, across)

    def placed(points: Sequence[Point]) -> Spec:
        xs = [found.daily(found.of(each, across)).mean for each in points]
        return {"type": "scatter", "x": xs, "y": [found.mean(each, up) for each in points]}

    def described(points: Sequence[Point]) -> Spec:
        at = placed(points)
        return at | hover(
            (in_words(each), f"{heading(up)}: {number(y)}", f"{_title(found, across)}: {number(x)}")
            for each, x, y in zip(points, at["x"], at["y"], strict=True)
        )

    def with_whiskers(points: Sequence[Point], colour: str) -> Spec:
        return described(points) | {"error_y": whiskers((found.of(x, up) for x in points), colour)}

    traces = []
    if up == found.waiting:
        rules = found.hull([each for each in found.sound if is_simple(each.entry)], across)
        line = {"color": INK, "width": 2}
        traces.append(with_whiskers(corners, SOFT) | {"name": "frontier", "line": line})
        if rules[1:] and rules != corners:
            line = {"color": SOFT, "width": 1.5, "dash": "6px,3px"}
            traces.append(described(rules) | {"name": "best simple rules", "line": line})
        traces = [each | {"mode": "lines"} for each in traces]
    for name, style in styles(each.policy for each in found.points).items():
        if own := [each for each in found.sound if each.policy == name]:
            marker: Spec = {
                "opacity": 1,
                "line": {"color": style.colour, "width": 1},
                "color": style.colour,
                "symbol": [style.symbol + "-open" * (each not in efficient) for each in own],
                "size": [10 if each in efficient else 7 for each in own],
            }
            traces.append(
                described(own) | {"mode": "markers", "name": label(name), "marker": marker}
            )
    if found.today and found.today in found.sound:
        marker = {"color": ALERT, "symbol": "circle-open", "size": 20, "line": {"width": 2}}
        ring = {"mode": "markers", "name": "today", "marker": marker}
        traces.append(with_whiskers([found.today], ALERT) | ring)
    if numbers := _numbers(found):
        spaced = [f"\u2003{each}" for each in numbers.values()]  # clear of marker and whisker
        texts = {"mode": "text", "text": spaced, "textposition": "top right"}
        numbered = [each for each in main_points(found) if each.label in numbers]
        traces.append(placed(numbered) | texts | {"showlegend": False, "hoverinfo": "skip"})
    y_axis = axis(heading(up), rangemode="normal" if up == "mean_loop_time" else "tozero")
    planned = [found.mean(x, up) for x in found.sound if x.price is not None]
    nows = [found.mean(x, up) for x in found.sound if x is found.today]
    top = max([_REACH * max(planned, default=0), *(1.2 * each for each in nows)])
    if planned and max(found.mean(each, up) for each in found.sound) > 1.5 * top > 0:
        y_axis = axis(f"{heading(up)}, cut at {top:,.0f}", range=[0, top])
    traces = [each | {"cliponaxis": False} for each in traces]
    return figure(traces, axis(_title(found, across)), y_axis, height=440, showlegend=True)


def _numbers(found: TradeOff) -> dict[str, str]:
    """By label, the numbers that tie the choices in the charts to their rows."""
    choices = (each for each in main_points(found) if each is not found.today)
    return {each.label: str(at) for at, each in enumerate(choices, 1)}


def _follows_cycles(found: TradeOff, metric: str) -> bool:
    """Whether a measure's chart would be that of cycles on another scale."""
    xs, ys = (np.array([found.mean(each, x) for each in found.sound]) for x in (CYCLES, metric))
    if not (np.ptp(xs) and np.ptp(ys)):
        return False
    return bool(np.corrcoef(xs, ys)[0, 1] > 0.9999)


def points_table(
    found: TradeOff, points: Sequence[Point], *, brief: bool = False, numbered: bool = False
) -> Table:
    """Each point's waits and what it uses, and how far it is from the frontier."""
    numbers, has_limit = _numbers(found) if numbered else {}, found.max_wait is not None
    measures = [x for x in found.measures if not (brief and x == "energy")]
    efficient, rows = found.efficient(found.sound), []
    for point in points:
        is_sound, wait = found.keeps_up(point), found.of(point, found.waiting)
        cells: list[Cell] = [with_interval(wait, "min") if is_sound else number(wait.mean)]
        cells += [number(found.mean(point, "p95_wait"))]
        if has_limit:
            over = "over the limit" * found.is_over_limit(point)
            cells.append((number(found.mean(point, "max_wait")), over))
        cells += [number(found.daily(found.of(point, each)).mean) for each in measures]
        if not brief:
            is_above = is_sound and point not in found.frontier
            cells += [with_interval(found.excess(point), "min") if is_above else ""]
        is_today = point is found.today
        tag = "today" if is_today else "efficient" * (point in efficient and not brief)
        name = ". ".join(filter(None, [numbers.get(point.label), in_words(point)]))
        rows.append(Row(name, cells, tag if is_sound else OVERLOADED, is_today))
    headings = ["Policy", heading(found.waiting), heading("p95_wait")]
    headings += [heading("max_wait")] * has_limit
    headings += [_title(found, each) for each in measures]
    return Table([*headings, *["Above the frontier (min)"] * (not brief)], rows)


def main_points(found: TradeOff) -> list[Point]:
    """Today's policy, the frontier's corners, and the points that the answer names."""
    chosen = [*found.frontier, found.alternative, found.best_within_limit]
    others = [each for each in found.sound if each in chosen and each is not found.today]
    others.sort(key=lambda each: found.mean(each, found.waiting))
    return [*filter(None, [found.today]), *others]


def steps_table(found: TradeOff) -> Table:
    """What each minute saves on each step, a day and a year."""
    rows = []
    for step in found.steps:
        start, end = (found.mean(each, found.waiting) for each in step)
        cells: list[Cell] = [in_words(step.end)]
        for metric in found.measures:
            yearly = yearly_metric(metric)
            year = found.yearly(found.saving(step, yearly), yearly)
            cells += [with_interval(found.daily(found.saving(step, metric)), "min"), _rough(year)]
        rows.append(Row(f"{number(start)} to {minutes(end)}", cells))
    titles = (_title(found, x, period) for x in found.measures for period in ("a day", "a year"))
    return Table([waiting_name(found).capitalize(), "By moving to", *titles], rows, 1)


def _rough(value: Estimate) -> str:
    return amount(two_digits(value.mean))


def frontier_page(found: TradeOff, warnings: Sequence[str], command: Sequence[str]) -> str:
    """The whole report."""
    shown, runs = main_points(found), counted(found.replications, "replication")
    every = sorted(found.points, key=lambda x: (x not in found.sound, found.mean(x, found.waiting)))
    charts = frontier_charts(found)
    uses = [x for x in ("water", "cost") if x in charts]
    return render(
        "studies/frontier/frontier.html",
        title=found.scenario.name,
        kind="Frontier",
        subtitle=f"{counted(len(found.points), 'point')}, with {runs} each",
        answer=frontier_answer(found),
        warnings=warnings,
        scenarios=[found.scenario],
        command=command,
        waiting=waiting_name(found),
        interval=interval_name(found.experiment.samples.confidence),
        is_rough=1 < found.replications < _FEW,
        has_planner=any(each.price is not None for each in shown),
        charts=charts,
        uses=[x for x in uses if not _follows_cycles(found, x)],
        steps=steps_table(found),
        corners=points_table(found, shown, brief=True, numbered=True),
        lines=[f"# {' '.join(in_words(each).split())}\n{each.line}" for each in shown],
        rules=points_table(found, found.best_rules),
        every=points_table(found, every),
    )
