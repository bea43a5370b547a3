"""The style, axes and labels that all charts share, and the Gantt chart.

A chart is a plain plotly dictionary, which is cheap to build.
"""

import html
import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

Figure: TypeAlias = dict[str, Any]
Spec: TypeAlias = dict[str, Any]  # a trace, an axis or another part of a figure

INK, SOFT, MUTED, _GRID = "#1d2a31", "#566872", "#b4c1c8", "#e6ebee"
ACCENT, TINT, ALERT = "#0f6c81", "#bfe0e8", "#a32a1e"
SHADES = ("#e9f4f6", "#b0d8e1", "#62aebe", ACCENT, "#083644")  # in order, in grey too
OFF_THE_SCALE = "more"  # the last tick of an axis, at which points lie that are beyond it
_FONT = '-apple-system, "Segoe UI", Roboto, "Helvetica Neue", Arial, sans-serif'

_COLOURS = ("#5f717b", "#c26a00", "#7b4ea3", ACCENT, "#b0356b", "#4d7d1f", "#2b5fb4", "#7a5b3a")
_SYMBOLS = ("circle", "square", "triangle-up", "diamond", "cross", "triangle-down", "star")
_DASHES = ("solid", "6px,3px", "2px,2px", "12px,3px", "8px,3px,2px,3px")
_ROW_HEIGHT = 30
_LEAST_HEIGHT = 120  # in less, plotly lets an axis's title run into its numbers
_LONGEST_LABEL = 28
_LONGEST_LINE = 40
_LONGEST_WRAPPED = 160
_MOST_NAMES = 8
_SHORT_LABEL = len("100%")
# Each kind differs in pattern too, for readers who cannot tell the colours apart.
_KINDS = {
    "closed": ("#eef1f2", "#eef1f2", ""),
    "stopped": ("#d5dadd", "#8a969c", "."),
    "test": ("#e4dcef", "#7b4ea3", "-"),
    "broken down": ("#d9c7c5", "#7a5b58", "|"),
    "loading or unloading": (SOFT, SOFT, ""),
    "aborted": ("#f3c0bb", ALERT, "x"),
    "failed": ("#f8d9b0", "#a85a00", "/"),
    "done": (TINT, ACCENT, ""),
}


class Style(NamedTuple):
    """The colour, symbol and dash of one series.

    Series differ in all three, for readers who cannot tell the colours apart.
    """

    colour: str
    symbol: str
    dash: str


def styles(names: Iterable[str]) -> dict[str, Style]:
    """A style for each name. The same names in the same order get the same styles."""
    return {
        name: Style(*(each[place % len(each)] for each in (_COLOURS, _SYMBOLS, _DASHES)))
        for place, name in enumerate(dict.fromkeys(names))
    }


def figure(
    traces: Sequence[Spec], x_axis: Spec, y_axis: Spec, *, height: int = 340, **layout: object
) -> Figure:
    """A plotly figure in the shared layout, which `layout` may add to or overrule."""
    shared = {
        "height": height,
        "margin": {"l": 8, "r": 16, "t": 12, "b": 8},
        "font": {"family": _FONT, "size": 13, "color": INK},
        "paper_bgcolor": "#fff",
        "plot_bgcolor": "#fff",
        "legend": {
            "orientation": "h",
            "xref": "container",
            "yref": "container",  # or plotly makes room for it beside the plot, and not above
            "x": 0,
            "y": 1,
            "yanchor": "top",
            "traceorder": "normal",
        },
        "hoverlabel": {"namelength": -1},
        "xaxis": x_axis,
        "yaxis": y_axis,
    }
    return {"data": list(traces), "layout": shared | layout}


def axis(title: str = "", unit: str = "", **more: object) -> Spec:
    """A numeric axis. `unit` is a metric's: a share is shown in percent."""
    shared = {
        "title": {"text": _escaped(title), "standoff": 8, "font": {"size": 13, "color": SOFT}},
        "gridcolor": _GRID,
        "zeroline": False,
        "automargin": True,
        "exponentformat": "none",
        "separatethousands": True,
    }
    return shared | ({"tickformat": ".1~%"} if unit == "share" else {}) | more


def hours_axis(title: str = "") -> Spec:
    """An axis over the 24 hours of a day."""
    marks = list(range(0, 25, 6))
    return axis(title, range=[0, 24], tickvals=marks, ticktext=[f"{hour:02}:00" for hour in marks])


def named_axis(names: Sequence[str], title: str = "", **more: object) -> Spec:
    """An axis with names at 0, 1, 2 and so on, since plotly would read the name 2 as a number."""
    ticks = {
        "tickvals": list(range(len(names))),
        "ticktext": [label(name) + "\N{NO-BREAK SPACE}" for name in names],
        "range": [-0.5, len(names) - 0.5],
        "showgrid": False,
    }
    return axis(title) | ticks | more


def row_figure(traces: Sequence[Spec], rows: Sequence[str], x_axis: Spec, **layout: Any) -> Figure:
    """A figure with named rows from top to bottom, as high as they need."""
    y_axis = named_axis(rows, range=[len(rows) - 0.5, -0.5], fixedrange=True)
    legend = 44 if layout.get("showlegend") else 0
    lines = 1 + max((text.count("<br>") for text in y_axis["ticktext"]), default=0)
    height = max(_LEAST_HEIGHT, 70 + legend + max(_ROW_HEIGHT, 19 * lines) * len(rows))
    layout["meta"] = {"row_height": _ROW_HEIGHT, **layout.get("meta", {})}  # for labels.js
    return figure(traces, x_axis, y_axis, height=height, **{"showlegend": False} | layout)


def whiskers(estimates: Iterable[tuple[float, float, float]], colour: str = INK) -> Spec:
    """A trace's `error_x` or `error_y`, from each point's mean, low and high.

    Each arm has its own length. One whose end is undefined or infinite is not drawn.
    """

    def arm(length: float) -> float:
        return max(length, 0) if math.isfinite(length) else math.nan

    values = list(estimates)
    return {
        "visible": any(high > low for _, low, high in values),
        "array": [arm(high - mean) for mean, _, high in values],
        "arrayminus": [arm(mean - low) for mean, low, _ in values],
        "color": colour,
        "thickness": 1.2,
        "width": 3,
    }


def hover(lines: Iterable[Iterable[str]]) -> Spec:
    """A trace's keys that show some lines of text for each point."""
    return {"hovertext": ["<br>".join(map(_escaped, each)) for each in lines], "hoverinfo": "text"}


def limit_lines(limits: Mapping[str, float], along: str = "y") -> list[Spec]:
    """A layout's `shapes`: a labelled, dashed line at each value of the x or the y axis."""
    across = "x" if along == "y" else "y"
    return [
        {
            "type": "line",
            f"{across}ref": "paper",
            f"{across}0": 0,
            f"{across}1": 1,
            f"{along}0": value,
            f"{along}1": value,
            "line": {"color": ALERT, "width": 1, "dash": "dash"},
            "label": {"text": _escaped(name), "textposition": "end", "font": {"color": ALERT}},
        }
        for name, value in limits.items()
    ]


def titled(chart: Figure, title: str, note: str = "") -> Figure:
    """The chart with the title and note that its page gives it, for when it stands alone."""
    meta = chart["layout"].get("meta", {}) | {"title": title, "note": note}
    return chart | {"layout": chart["layout"] | {"meta": meta}}


def plotly_figures(figures: Mapping[str, Figure]) -> dict[str, Any]:
    """The figures as plotly objects, which a notebook shows and a user can restyle."""
    from plotly import graph_objects  # slow, and a report does without it

    return {
        name: graph_objects.Figure(each).update_layout(template="none")
        for name, each in figures.items()
    }


def _escaped(text: str) -> str:
    """Text that plotly shows as it is. Every name needs this, as plotly reads tags in labels."""
    return html.escape(text, quote=False)


def label(name: str) -> str:
    """A name for an axis or a legend, in lines. A report breaks them anew, to suit its width."""
    lines = textwrap.wrap(shortened(name, _LONGEST_WRAPPED), _LONGEST_LINE, drop_whitespace=False)
    return "<br>".join(map(_escaped, lines))


def shortened(name: str, most: int = _LONGEST_LABEL) -> str:
    """A name cut in the middle, since long names tend to differ at their ends."""
    half = most // 2
    return name if len(name) <= most else f"{name[: half - 1]}…{name[-half:]}"


class Bar(NamedTuple):
    """One period in a row of a Gantt chart."""

    row: str
    start: float
    end: float
    kind: str  # a key of _KINDS
    label: str = ""
    details: Sequence[str] = ()


def gantt_chart(rows: Sequence[str], bars: Sequence[Bar], x_axis: Spec) -> Figure:
    """A Gantt chart with a row for each name, and a colour and pattern for each kind of bar."""
    position = {row: index for index, row in enumerate(rows)}
    traces = []
    for kind, (colour, edge, shape) in _KINDS.items():
        if chosen := [bar for bar in bars if bar.kind == kind]:
            pattern = {"shape": shape, "fillmode": "overlay", "solidity": 0.15}
            traces.append(
                {
                    "type": "bar",
                    "orientation": "h",
                    "name": kind,
                    "y": [position[bar.row] for bar in chosen],
                    "base": [bar.start for bar in chosen],
                    "x": [bar.end - bar.start for bar in chosen],
                    "text": [_escaped(bar.label) for bar in chosen],
                    "textposition": "inside",
                    "insidetextanchor": "middle",
                    "textangle": 0,
                    "marker": {
                        "color": colour,
                        "line": {"color": edge, "width": 1},
                        "pattern": pattern,
                    },
                    **hover(bar.details or [kind] for bar in chosen),
                }
            )
    labels = {"minsize": 9, "mode": "hide"}
    return row_figure(
        traces,
        rows,
        x_axis,
        barmode="overlay",
        showlegend=len(traces) > 1,
        uniformtext=labels,
        meta={"labelled_bar": _shortest_labelled(bars)},
    )


def _shortest_labelled(bars: Sequence[Bar]) -> float:
    """The length of the shortest bar on which labels.js must make room for a label, or 0.

    Long labels show only where they fit, and an aborted cycle may be too short for any.
    """
    if any(len(bar.label) > _SHORT_LABEL for bar in bars):
        return 0
    whole = (bar for bar in bars if bar.label and bar.kind != "aborted")
    return min((bar.end - bar.start for bar in whole), default=0)


def first_names(names: Sequence[str]) -> list[str]:
    """As many of a batch's names as a label has room for."""
    more = len(names) - _MOST_NAMES
    return [*names[:_MOST_NAMES], *([f"and {more} more"] if more > 0 else [])]
