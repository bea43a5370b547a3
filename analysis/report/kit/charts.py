"""Charts of estimates with their intervals."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from analysis.metrics.intervals import Estimate
from analysis.report.kit.figures import (
    ACCENT,
    ALERT,
    MUTED,
    SHADES,
    SOFT,
    Figure,
    Spec,
    Style,
    axis,
    figure,
    hover,
    label,
    limit_lines,
    named_axis,
    row_figure,
    styles,
    whiskers,
)
from analysis.report.kit.page import OVERLOADED
from analysis.report.kit.wording import in_unit, number, with_interval
from scenarios.model import Floats

_MOST_TICKS = 12
_LONGEST_REACH = 2  # of a whole whisker, as a multiple of the chart's highest point or limit
_GAP = "\N{NO-BREAK SPACE}" * 2
_HATCHED = {
    "color": "#fff",
    "line": {"color": ALERT, "width": 1},
    "pattern": {"shape": "/", "fillmode": "overlay", "fgcolor": ALERT, "fgopacity": 0.15},
}
_FILLS = (
    (ACCENT, ""),
    ("#f0c083", "/"),
    ("#c9b3df", "."),
    ("#d5dadd", "x"),
    ("#b5d49a", "|"),
    ("#f3c0bb", "\\"),
    ("#b9cdee", "-"),
    ("#e3d3b8", "+"),
)


class Point(NamedTuple):
    """An estimate at one place on the x axis of a line chart."""

    x: float | str
    y: Estimate
    overloaded: bool = False


class Line(NamedTuple):
    """A named series of a line chart."""

    name: str
    points: Sequence[Point]
    variant: str = ""  # another line of the same name: its colour and symbol, but another dash


def line_chart(
    lines: Sequence[Line],
    x_title: str,
    y_title: str,
    *,
    unit: str = "",
    order: Sequence[str] = (),
    limits: Mapping[str, float] | None = None,
    log: bool = False,
    y_range: Sequence[float] = (),
) -> Figure:
    """Lines with intervals. An overloaded point has an open marker and no interval.

    Args:
        lines: if any x is a text, the axis is one of names, in order of first appearance.
        unit: the metric's; a share is shown in percent.
        order: all the names on the page, so that each has the same style on every chart.
        limits: labelled levels, such as a target.
        log: a logarithmic y axis.
        y_range: the ends of the y axis, if several charts share them.
    """
    marks = list(dict.fromkeys(point.x for line in lines for point in line.points))
    if any(isinstance(mark, str) for mark in marks):
        places: dict[float | str, float | str] = {mark: at for at, mark in enumerate(marks)}
        x_axis = named_axis(list(map(_mark, marks)), x_title)
    else:
        places = {mark: mark for mark in marks}
        x_axis = axis(x_title) | _ticks_at(np.array(marks, float))
    style_of = styles([*order, *(line.name for line in lines)])
    traces = [_trace(line, style_of[line.name], places, unit) for line in lines]
    if any(point.overloaded for line in lines for point in line.points):
        marker = {"symbol": "circle-open", "color": SOFT, "size": 11, "line": {"width": 1.5}}
        name = f"open: {OVERLOADED}"
        traces.append({"x": [None], "y": [None], "mode": "markers", "name": name, "marker": marker})
    y_axis = axis(y_title, unit, type="log", dtick="D2") if log else axis(y_title, unit)
    shapes = limit_lines(limits or {})
    if limits:  # room for the label of one that lies above all the points
        y_axis["autorangeoptions"] = {"include": 1.12 * max(limits.values())}
    points = [_steady(point.y, point.overloaded) for line in lines for point in line.points]
    levels = np.array([*(point.mean for point in points), *(limits or {}).values()], float)
    top = _LONGEST_REACH * levels[np.isfinite(levels)].max(initial=0)
    if y_range:
        y_axis["range"] = list(y_range)
    elif not log and any(0 < top < point.high < np.inf for point in points):
        # One long whisker would flatten every line, so it runs off the chart.
        y_axis["autorangeoptions"] = y_axis.get("autorangeoptions", {}) | {"clipmax": 0.7 * top}
        # The legend says so through a line of no length, so that the traces hold only data.
        nowhere = {"xref": "paper", "yref": "paper", "x0": 0, "x1": 0, "y0": 0, "y1": 0}
        note = {"name": "a whisker at the top edge goes on", "showlegend": True}
        shapes = [*shapes, {"type": "line", "line": {"color": SOFT, "width": 1}} | nowhere | note]
    return figure(traces, x_axis, y_axis | {"rangemode": "tozero"}, showlegend=True, shapes=shapes)


def _ticks_at(marks: Floats) -> Spec:
    """A tick at each mark, unless two lie so close that their numbers would run together."""
    gaps = np.diff(np.sort(marks))
    return {} if (gaps * _MOST_TICKS <= gaps.sum()).any() else {"tickvals": marks.tolist()}


def _trace(line: Line, style: Style, places: Mapping[float | str, float | str], unit: str) -> Spec:
    name, points = ", ".join(filter(None, (line.name, line.variant))), line.points
    return {
        "type": "scatter",
        "mode": "lines+markers",
        "name": label(name),
        "x": [places[point.x] for point in points],
        "y": [point.y.mean for point in points],
        "error_y": whiskers((_steady(p.y, p.overloaded) for p in points), style.colour),
        "line": {
            "color": style.colour,
            "dash": "1px,5px" if line.variant else style.dash,
            "width": 2,
        },
        "marker": {
            "color": style.colour,
            "symbol": [style.symbol + "-open" * point.overloaded for point in points],
            "size": [11 if point.overloaded else 8 for point in points],
            "line": {"width": [1.5 * point.overloaded for point in points]},
        },
        **hover((name, _mark(p.x), _reading(p.y, unit, p.overloaded)) for p in points),
    }


def curve_chart(
    x: Floats,
    curves: Mapping[str, Floats],
    x_axis: Spec,
    y_axis: Spec,
    *,
    order: Sequence[str] = (),
    overloaded: Collection[str] = (),
) -> Figure:
    """Curves of many points, each with only a few markers."""
    style_of, traces = styles([*order, *curves]), []
    for name, y in curves.items():
        style, flagged = style_of[name], name in overloaded
        traces.append(
            {
                "type": "scatter",
                "mode": "lines+markers",
                "name": label(name + f", {OVERLOADED}" * flagged),
                "x": x.round(3),
                "y": y.round(4),
                "line": {"color": style.colour, "dash": style.dash, "width": 2},
                "marker": {
                    "symbol": style.symbol + "-open" * flagged,
                    "size": 8,
                    "maxdisplayed": 8,
                    "line": {"width": int(flagged)},
                },
            }
        )
    return figure(traces, x_axis, y_axis, showlegend=True, hovermode="x unified")


def bar_chart(
    estimates: Mapping[str, Estimate],
    title: str,
    *,
    unit: str = "",
    highlighted: Collection[str] = (),
    overloaded: Collection[str] = (),
    limits: Mapping[str, float] | None = None,
) -> Figure:
    """One bar for each name, with its interval. An overloaded one is hatched, and says so."""
    flagged = [name in overloaded for name in estimates]
    values = list(map(_steady, estimates.values(), flagged))
    means = np.array([value.mean for value in values])
    highs = np.array([value.high for value in values])
    tips = np.nan_to_num(np.fmax(means, np.where(np.isfinite(highs), highs, np.nan)))
    # Overloaded bars run off the chart, or they would squeeze the others out of sight.
    longest = max([*tips[~np.array(flagged, bool)], *(limits or {}).values()], default=0)
    end = 1.25 * (np.clip(tips.max(initial=0), longest, 2 * longest or None) or 1)
    bars = {
        "type": "bar",
        "orientation": "h",
        "y": list(range(len(values))),
        **hover((name, _reading(y, unit, name in overloaded)) for name, y in estimates.items()),
    }
    steady = bars | {
        "x": np.where(flagged, np.nan, means),
        "error_x": whiskers(values),
        "marker": {"color": [ACCENT if name in highlighted else MUTED for name in estimates]},
    }
    hatched = bars | {"x": np.where(flagged, means, np.nan), "marker": _HATCHED}
    texts = [in_unit(value.mean, unit) for value in values]
    labels = {
        "type": "scatter",
        "mode": "text",
        "y": bars["y"],
        "x": np.where(flagged & (tips > end / 2), 0, tips),
        "text": [
            _GAP
            + (
                f"{text}, {OVERLOADED}"
                if flag
                else f"<b>{text}</b>"
                if name in highlighted
                else text
            )
            for name, text, flag in zip(estimates, texts, flagged, strict=True)
        ],
        "textposition": "middle right",
        "cliponaxis": False,
        "hoverinfo": "skip",
    }
    x_axis = axis(title, unit, range=[np.nan_to_num(means).min(initial=0), end])
    if unit == "share" and end > 1:  # the room beyond 100% is for labels alone
        x_axis["tickvals"] = [0, 0.5, 1]
    shapes = limit_lines(limits or {}, "x")
    traces = [steady, *[hatched] * any(flagged), labels]
    return row_figure(
        traces, list(estimates), x_axis, barmode="overlay", bargap=0.35, shapes=shapes
    )


def difference_chart(
    differences: Mapping[str, Estimate],
    title: str,
    noisy: Sequence[bool] = (),
    meaning: str = "within noise",
) -> Figure:
    """Dots with intervals, around a line at 0. The `noisy` are open, and the legend has `meaning`.

    By default they are those whose interval holds 0.
    """
    values = list(differences.values())
    noisy = noisy or [value.low <= 0 <= value.high for value in values]
    trace = {
        "type": "scatter",
        "mode": "markers",
        "showlegend": False,
        "y": list(range(len(values))),
        "x": [value.mean for value in values],
        "error_x": whiskers(values),
        "marker": {
            "color": ["#fff" if each else ACCENT for each in noisy],
            "line": {"color": ACCENT, "width": 1.5},
            "size": 9,
        },
        **hover((name, _reading(value, "min", False)) for name, value in differences.items()),
    }
    x_axis = axis(title, rangemode="tozero", zeroline=True, zerolinecolor=SOFT)
    marker = {"color": "#fff", "line": {"color": ACCENT, "width": 1.5}, "size": 9}
    key = {
        "x": [None],
        "y": [None],
        "mode": "markers",
        "name": label(f"open: {meaning}"),
        "marker": marker,
    }
    traces: list[Spec] = [trace, key] if any(noisy) else [trace]
    return row_figure(traces, list(differences), x_axis, showlegend=any(noisy))


def stacked_chart(
    rows: Sequence[str],
    parts: Mapping[str, Sequence[float]],
    title: str,
    unit: str,
    *,
    graded: bool = False,
) -> Figure:
    """Each row's parts end to end. Up to five `graded` parts darken; others differ in pattern."""
    traces = []
    for place, (name, values) in enumerate(parts.items()):
        colour, shape = (SHADES[place], "") if graded else _FILLS[place % len(_FILLS)]
        texts = [f"{value:.0%}" if unit == "share" else number(value) for value in values]
        traces.append(
            {
                "type": "bar",
                "orientation": "h",
                "name": label(name),
                "y": list(range(len(rows))),
                "x": list(values),
                "text": texts if graded else "",
                "textposition": "inside",
                "insidetextanchor": "middle",
                "textangle": 0,
                "marker": {
                    "color": colour,
                    "line": {"color": "#fff", "width": 1},
                    "pattern": {"shape": shape, "fillmode": "overlay", "size": 7, "solidity": 0.25},
                },
                **hover((row, f"{name}: {text}") for row, text in zip(rows, texts, strict=True)),
            }
        )
    labels = {"minsize": 11, "mode": "hide"}
    return row_figure(
        traces, rows, axis(title, unit), barmode="stack", showlegend=True, uniformtext=labels
    )


def _steady(value: Estimate, overloaded: bool) -> Estimate:
    """The estimate, without its interval if overloaded: that mean settles nowhere."""
    return Estimate(value.mean, float("nan"), float("nan")) if overloaded else value


def _reading(value: Estimate, unit: str, overloaded: bool) -> str:
    mean, ends = with_interval(value, unit)
    return f"{mean}, {OVERLOADED}" if overloaded else f"{mean} {ends}".strip()


def _mark(x: float | str) -> str:
    return x if isinstance(x, str) else f"{x:g}"
