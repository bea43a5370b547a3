"""Charts of estimates with their intervals."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from analysis.metrics.intervals import Estimate
from analysis.report.kit.figures import (
    ACCENT,
    ALERT,
    MUTED,
    SOFT,
    Figure,
    Spec,
    Style,
    axis,
    figure,
    hover,
    limit_lines,
    named_axis,
    plain,
    row_figure,
    shortened,
    styles,
    whiskers,
)
from analysis.report.kit.tables import OVERLOADED
from analysis.report.kit.wording import with_interval

_MOST_TICKS = 12


class Point(NamedTuple):
    x: float | str
    y: Estimate
    overloaded: bool = False


class Line(NamedTuple):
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
) -> Figure:
    """Lines with intervals. An overloaded point has an open marker and no interval.

    Args:
        lines: if any x is a text, the axis is one of names, in order of first appearance.
        unit: the metric's; a share is shown in percent.
        order: all the names on the page, so that each has the same style on every chart.
        limits: labelled levels, such as a target.
        log: a logarithmic y axis.
    """
    marks = list(dict.fromkeys(point.x for line in lines for point in line.points))
    if any(isinstance(mark, str) for mark in marks):
        places: dict[float | str, float | str] = {mark: at for at, mark in enumerate(marks)}
        x_axis = named_axis(list(map(_mark, marks)), x_title)
    else:
        places = {mark: mark for mark in marks}
        x_axis = axis(x_title) | ({"tickvals": marks} if len(marks) <= _MOST_TICKS else {})
    style_of = styles([*order, *(line.name for line in lines)])
    traces = [_trace(line, style_of[line.name], places, unit) for line in lines]
    if any(point.overloaded for line in lines for point in line.points):
        marker = {"symbol": "circle-open", "color": SOFT, "size": 11, "line": {"width": 1.5}}
        name = f"open: {OVERLOADED}"
        traces.append({"x": [None], "y": [None], "mode": "markers", "name": name, "marker": marker})
    y_axis = axis(y_title, unit, type="log", dtick="D2") if log else axis(y_title, unit)
    shapes = limit_lines(limits or {})
    return figure(traces, x_axis, y_axis | {"rangemode": "tozero"}, showlegend=True, shapes=shapes)


def _trace(line: Line, style: Style, places: Mapping[float | str, float | str], unit: str) -> Spec:
    name, points = ", ".join(filter(None, (line.name, line.variant))), line.points
    return {
        "type": "scatter",
        "mode": "lines+markers",
        "name": plain(shortened(name)),
        "x": [places[point.x] for point in points],
        "y": [point.y.mean for point in points],
        "error_y": whiskers((_steady(p.y, p.overloaded) for p in points), style.colour),
        "line": {
            "color": style.colour,
            "dash": "2px,6px" if line.variant else style.dash,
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
    readings = {name: _reading(y, unit, name in overloaded) for name, y in estimates.items()}
    trace = {
        "type": "bar",
        "orientation": "h",
        "y": list(range(len(estimates))),
        "x": [value.mean for value in estimates.values()],
        "error_x": whiskers(_steady(y, name in overloaded) for name, y in estimates.items()),
        "text": [OVERLOADED if name in overloaded else "" for name in estimates],
        "marker": {
            "color": [
                "#fff" if name in overloaded else ACCENT if name in highlighted else MUTED
                for name in estimates
            ],
            "line": {"color": ALERT, "width": [int(name in overloaded) for name in estimates]},
            "pattern": {
                "shape": ["/" if name in overloaded else "" for name in estimates],
                "fillmode": "overlay",
                "fgcolor": ALERT,
                "fgopacity": 0.2,
            },
        },
        **hover(readings.items()),
    }
    x_axis = axis(title, unit, rangemode="tozero")
    shapes = limit_lines(limits or {}, "x")
    return row_figure([trace], list(estimates), x_axis, bargap=0.35, shapes=shapes)


def _steady(value: Estimate, overloaded: bool) -> Estimate:
    """An interval would suggest that an overloaded department's mean settles somewhere."""
    return Estimate(value.mean, float("nan"), float("nan")) if overloaded else value


def _reading(value: Estimate, unit: str, overloaded: bool) -> str:
    mean, half = with_interval(value, unit)
    return f"{mean}, {OVERLOADED}" if overloaded else f"{mean} {half}".strip()


def _mark(x: float | str) -> str:
    return x if isinstance(x, str) else f"{x:g}"
