"""Reads the data back from a chart's description, for drawing it and for its table."""

import html
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.report.kit.figures import OFF_THE_SCALE, Figure, Spec
from scenarios.model import Floats

_COLUMNS = ["series", "x", "x_low", "x_high", "y", "y_low", "y_high", "value", "note"]


class Coordinates(NamedTuple):
    """Where a trace's points lie along one axis, and their whiskers or the ends of their bars."""

    at: Floats
    low: Floats
    high: Floats


def plain(label: object, line_break: str = "") -> str:
    """The text of one of plotly's labels, without its tags."""
    text = re.sub("</?[a-z]+>", "", str(label).replace("<br>", line_break))
    return html.unescape(text).replace("\N{NO-BREAK SPACE}", " ").strip()


def each_of(value: Any, count: int) -> list[Any]:
    """A setting for each point, whether one is given for all or each has its own."""
    return list(value) if isinstance(value, list | tuple | np.ndarray) else [value] * count


def has_dates(figure: Figure, along: str) -> bool:
    """Whether an axis is one of dates, which are the only text that traces hold."""
    return any(isinstance(x, str) for trace in figure["data"] for x in trace.get(along, ())[:1])


def numbers(values: Any) -> Floats:
    """Coordinates as numbers: NaN for None, and for a date its days since 1970."""
    if any(isinstance(each, str) for each in values[:1]):
        return np.array(values, "datetime64[s]").astype(np.float64) / 86_400
    return np.array(values, np.float64)


def length_axis(trace: Spec) -> str:
    """The axis along which a trace's bars grow."""
    return "x" if trace.get("orientation") == "h" else "y"


def coordinates(trace: Spec, along: str) -> Coordinates:
    """A trace's points along the axis `x` or `y`. A floating bar has only its two ends."""
    at = numbers(trace.get(along, ()))
    nothing, error = np.full(len(at), np.nan), trace.get(f"error_{along}", {})
    if "base" in trace and along == length_axis(trace):
        base = numbers(each_of(trace["base"], len(at)))
        return Coordinates(nothing, base, base + at)
    if "array" not in error or not error.get("visible", True):
        return Coordinates(at, nothing, nothing)
    below = numbers(error.get("arrayminus", error["array"]))
    return Coordinates(at, at - below, at + numbers(error["array"]))


def chart_data(figure: Figure) -> pd.DataFrame:
    """A row for each point, bar or cell, and for each limit. Empty columns are left out."""
    rows = [*_rows(figure), *_limits(figure)]
    table = pd.DataFrame(rows, columns=_COLUMNS)
    return table[[x for x in _COLUMNS if x in ("series", "x", "y") or table[x].notna().any()]]


def _rows(figure: Figure) -> Iterator[dict[str, object]]:
    traces = figure["data"]
    for place, trace in enumerate(traces):
        following = traces[place + 1] if place + 1 < len(traces) else {}
        name = plain(trace.get("name", "")) or None
        if trace.get("type") == "heatmap":
            for (row, column), value in np.ndenumerate(np.array(trace["z"], np.float64)):
                x, y = (_read(figure, a, trace[a][at]) for a, at in (("x", column), ("y", row)))
                yield {"series": name, "x": x, "y": y, "value": value}
        elif trace.get("fill") == "tonexty" and place and not name:
            for x, low, high in zip(trace["x"], traces[place - 1]["y"], trace["y"], strict=True):
                yield {"series": "range", "x": _read(figure, "x", x), "y_low": low, "y_high": high}
        elif name or not (trace.get("hoverinfo") == "skip" or following.get("fill") == "tonexty"):
            yield from ({"series": name, **row} for row in _points(figure, trace))


def _points(figure: Figure, trace: Spec) -> Iterator[dict[str, object]]:
    both = {along: coordinates(trace, along) for along in "xy"}
    notes = each_of(trace.get("hovertext", ""), len(both["x"].at))
    for at, note in enumerate(notes):
        if any(np.isnan([each.at[at], each.low[at]]).all() for each in both.values()):
            continue
        row: dict[str, object] = {"note": plain(note, "; ") or None}
        for along, (values, low, high) in both.items():
            value = given if isinstance(given := trace[along][at], str) else values[at]
            row |= {along: _read(figure, along, value), f"{along}_low": low[at]}
            row[f"{along}_high"] = high[at]
        yield row


def _read(figure: Figure, along: str, value: Any) -> object:
    """What a place on an axis stands for: a name, a number, or nothing if it is off the scale."""
    axis = figure["layout"].get(f"{along}axis", {})
    marks, texts = list(axis.get("tickvals", ())), axis.get("ticktext", ())
    if isinstance(value, str) or np.isnan(value) or not len(texts):
        return value
    if axis.get("showgrid") is False and marks == list(range(len(texts))):
        return plain(texts[round(value)])
    return None if (texts[-1], marks[-1]) == (OFF_THE_SCALE, value) else value


def _limits(figure: Figure) -> Iterator[dict[str, object]]:
    for shape in figure["layout"].get("shapes", ()):
        name = plain(shape.get("name") or shape.get("label", {}).get("text", ""))
        for along, across in ("xy", "yx"):
            is_level = shape.get(f"{across}ref") == "paper" != shape.get(f"{along}ref")
            if is_level and shape[f"{along}0"] == shape[f"{along}1"]:
                yield {"series": name or "limit", along: shape[f"{along}0"]}
