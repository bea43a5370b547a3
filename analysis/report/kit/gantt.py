"""Gantt charts."""

from collections.abc import Sequence
from typing import NamedTuple

from analysis.report.kit.figures import (
    ACCENT,
    ALERT,
    SOFT,
    TINT,
    Figure,
    Spec,
    hover,
    plain,
    row_figure,
)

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


class Bar(NamedTuple):
    row: str
    start: float
    end: float
    kind: str  # a key of _KINDS
    label: str = ""
    details: Sequence[str] = ()


def gantt_chart(rows: Sequence[str], bars: Sequence[Bar], x_axis: Spec) -> Figure:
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
                    "text": [plain(bar.label) for bar in chosen],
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


def some(names: Sequence[str]) -> list[str]:
    """As many of a batch's names as a label has room for."""
    more = len(names) - _MOST_NAMES
    return [*names[:_MOST_NAMES], *([f"and {more} more"] if more > 0 else [])]
