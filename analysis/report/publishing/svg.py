"""Draws a chart's description as SVG with matplotlib, since plotly would need a browser."""

import io
import re
import textwrap
import threading
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import matplotlib.figure
import matplotlib.style
import numpy as np
from matplotlib import dates, ticker
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.transforms import blended_transform_factory, offset_copy

from analysis.report.kit.figures import ACCENT, ALERT, INK, SOFT, Figure, Spec
from analysis.report.publishing.series import (
    coordinates,
    each_of,
    has_dates,
    length_axis,
    numbers,
    plain,
)
from scenarios.model import Floats
from scenarios.terminal import printable

_WIDTH = 6.5  # inches, which is the width of a page's text
_POINTS = 0.7  # to one of plotly's pixels
_TYPE_SIZE = 9
_LETTERS_ACROSS = 100
_MOST_TICKS = 13
_STYLE = {
    "svg.fonttype": "none",  # text, and not outlines
    "svg.hashsalt": "washplan",  # the same file each time
    "text.parse_math": False,
    "font.size": _TYPE_SIZE,
    "font.sans-serif": ["Arial", "Helvetica", "Liberation Sans", "DejaVu Sans"],
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": SOFT,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "hatch.linewidth": 0.4,
    "legend.frameon": False,
}
_TITLE = {"size": _TYPE_SIZE + 1, "weight": "bold"}
_SYMBOLS = {
    "square": "s",
    "triangle-up": "^",
    "triangle-down": "v",
    "diamond": "d",
    "cross": "P",
    "star": "*",
    "x": "X",
    "x-thin": "x",
}
_DASHES = {
    "dot": "2px,3px",
    "dash": "6px,4px",
    "longdash": "12px,4px",
    "dashdot": "6px,3px,2px,3px",
}
_STEPS = {"hv": "steps-post", "vh": "steps-pre", "hvh": "steps-mid"}
_NOT_IN_XML = re.compile("[\ud800-\udfff\ufffe\uffff]")
_ONE_AT_A_TIME = threading.Lock()  # matplotlib's settings are global


def as_svg(figure: Figure, name: str, caution: str = "", notes: Sequence[str] = ()) -> str:
    """The chart as SVG. `caution` is printed under it, and `notes` go into its description."""
    meta = figure["layout"].get("meta", {})
    description = " ".join(filter(None, [meta.get("note"), caution, *notes]))
    metadata = {"Title": _safe(name), "Description": _safe(description) or None}
    with _ONE_AT_A_TIME, matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently")  # the viewer has the fonts
        text = io.StringIO()
        drawn = _Drawing(figure).finished(meta.get("title", ""), caution)
        drawn.savefig(text, format="svg", metadata=metadata | {"Date": None, "Creator": "washplan"})
    return text.getvalue()


def _safe(text: str) -> str:
    return _NOT_IN_XML.sub("?", printable(text))


def _label(text: object) -> str:
    return _safe(re.sub(" *\n *", "\n", plain(text, "\n")))


def _colour(colour: Any) -> Any:
    if isinstance(colour, str) and colour.startswith("rgb"):
        red, green, blue, *alpha = map(float, re.findall(r"[\d.]+", colour))
        return red / 255, green / 255, blue / 255, *alpha
    return colour


def _line_style(line: Spec, colour: Any = ACCENT) -> dict[str, Any]:
    width, dash = line.get("width", 2), line.get("dash", "solid")
    lengths = [float(each) / (width or 1) for each in re.findall(r"\d+", _DASHES.get(dash) or dash)]
    return {
        "color": _colour(line.get("color", colour)),
        "linewidth": width * _POINTS,
        "linestyle": (0, lengths) if lengths and width else "solid",
        "drawstyle": _STEPS.get(line.get("shape", ""), "default"),
    }


def _marker_styles(marker: Spec, count: int, usual: Any) -> Iterator[dict[str, Any]]:
    edge = marker.get("line", {})
    settings = (marker.get("symbol", "circle"), marker.get("color", usual), marker.get("size", 6))
    every = (each_of(x, count) for x in (*settings, edge.get("color"), edge.get("width", 0)))
    for symbol, colour, size, edge_colour, width in zip(*every, strict=True):
        is_open = symbol.endswith("-open")
        yield {
            "marker": _SYMBOLS.get(symbol.removesuffix("-open"), "o"),
            "markersize": size * _POINTS,
            "markerfacecolor": "none" if is_open else _colour(colour),
            "markeredgecolor": _colour(colour if is_open else edge_colour or colour),
            "markeredgewidth": (width or is_open) * _POINTS,
        }


class _Drawing:
    """One chart on matplotlib's axes."""

    def __init__(self, figure: Figure) -> None:
        self._description, self._layout = figure, figure["layout"]
        self._figure: Any = matplotlib.figure.Figure(layout="constrained")
        self._axes: Any = self._figure.add_subplot()
        self._legend: list[tuple[str, Any]] = []
        self._inside: list[tuple[float, float, float, str, Any]] = []  # the labels on bars
        self._stacked: dict[float, float] = {}
        self._previous: Floats | float = 0
        self._bars = [each for each in figure["data"] if each.get("type") == "bar"]
        draw = {"scatter": self._scatter, "bar": self._bar, "heatmap": self._heat_map}
        for depth, trace in enumerate(figure["data"], 2):
            self._depth = depth  # a later trace lies over an earlier one
            key = draw[trace.get("type", "scatter")](trace)
            if key and trace.get("name") and trace.get("showlegend", True):
                self._legend.append((_label(trace["name"]), key))
        for shape in self._layout.get("shapes", ()):
            self._shape(shape)
        for along in "xy":
            self._axis(along, self._layout.get(f"{along}axis", {}))
        for note in self._layout.get("annotations", ()):
            where = self._transform(note)
            self._axes.text(note["x"], note["y"], _label(note["text"]), transform=where)

    def finished(self, title: str, caution: str) -> Any:
        """The figure with its legend, title and caution, and tall enough for them."""
        title = textwrap.fill(_safe(title), _LETTERS_ACROSS * 3 // 4)
        lines = len(title.splitlines()) + bool(title)
        if self._legend and self._layout.get("showlegend", len(self._legend) > 1):
            lines += self._add_legend(title)
        elif title:
            self._figure.suptitle(title, x=0.01, ha="left", **_TITLE)
        if caution:
            wrapped = textwrap.fill(_safe(caution), _LETTERS_ACROSS)
            self._figure.supxlabel(wrapped, x=0.01, ha="left", size=_TYPE_SIZE - 1, color=ALERT)
            lines += 2 + wrapped.count("\n")
        height = self._layout.get("height", 340) * _POINTS + 1.3 * _TYPE_SIZE * lines
        self._figure.set_size_inches(_WIDTH, height / 72)
        if self._inside:
            self._label_bars()
        return self._figure

    def _add_legend(self, title: str) -> int:
        """Add it under the title, and return the number of lines that it takes."""
        names, keys = [name for name, _ in self._legend], [key for _, key in self._legend]
        longest = max(len(line) for name in names for line in name.split("\n"))
        across = max(1, min(len(names), _LETTERS_ACROSS // (longest + 10)))
        blanks = [" "] * len(names)  # matplotlib would leave out a name that starts with _
        legend = self._figure.legend(
            keys, blanks, loc="outside upper left", ncols=across, handlelength=2.6
        )
        legend.set_title(title, _TITLE)
        legend.set_alignment("left")
        for text, name in zip(legend.get_texts(), names, strict=True):
            text.set_text(name)
        return -(-len(names) // across) * (1 + max(name.count("\n") for name in names))

    def _scatter(self, trace: Spec) -> Any:
        axes, mode, depth = self._axes, trace.get("mode", "lines+markers"), self._depth
        x, y = (coordinates(trace, along).at for along in "xy")
        marker = trace.get("marker", {})
        line = _line_style(trace.get("line", {}), each_of(marker.get("color", ACCENT), 1)[0])
        key: Any = Line2D([], [], **(line if "lines" in mode else {"linestyle": "none"}))
        if fill := trace.get("fill"):
            paint = {"color": _colour(trace.get("fillcolor", line["color"])), "linewidth": 0}
            step, key = line["drawstyle"].partition("-")[2] or None, Patch(**paint)
            if fill == "toself":
                axes.fill(x, y, zorder=depth, **paint)
            else:
                below = self._previous if fill == "tonexty" else 0
                axes.fill_between(x, below, y, step=step, zorder=depth, **paint)
        self._previous = y
        if "lines" in mode:
            axes.plot(x, y, zorder=depth, **line)
        self._whiskers(trace)
        if "markers" in mode and len(x):
            looks = list(_marker_styles(marker, len(x), line["color"]))
            step = -(-len(x) // marker.get("maxdisplayed", len(x)))
            groups: dict[str, list[int]] = {}
            for at in range(step // 2, len(x), step):
                groups.setdefault(repr(looks[at]), []).append(at)
            for own in groups.values():
                axes.plot(x[own], y[own], linestyle="none", zorder=depth, **looks[own[0]])
            if not fill:
                key.set(**looks[0] | {"markersize": min(looks[0]["markersize"], _TYPE_SIZE)})
        if "text" in mode:
            self._texts(trace, x, y)
        return key

    def _texts(self, trace: Spec, x: Floats, y: Floats) -> None:
        shifts = {"left": -5, "bottom": -5, "center": 0, "middle": 0, "right": 5, "top": 5}
        anchors = {"left": "right", "right": "left", "top": "bottom", "bottom": "top"}
        places = each_of(trace.get("textposition", "middle center"), len(x))
        for *at, text, place in zip(x, y, each_of(trace["text"], len(x)), places, strict=True):
            up, across = place.split()
            moved = offset_copy(
                self._axes.transData, self._figure, shifts[across], shifts[up], "points"
            )
            if np.isfinite(at).all():
                self._axes.text(
                    *at,
                    _label(text),
                    transform=moved,
                    ha=anchors.get(across, "center"),
                    va=anchors.get(up, "center"),
                    weight="bold" if "<b>" in text else "normal",
                    zorder=self._depth,
                )

    def _whiskers(self, trace: Spec) -> None:
        both = {along: coordinates(trace, along) for along in "xy"}
        for along, (at, low, high) in both.items():
            if (error := trace.get(f"error_{along}")) and np.isfinite([low, high]).any():
                own = np.isfinite([low, high]).any(axis=0)
                self._axes.errorbar(
                    both["x"].at[own],
                    both["y"].at[own],
                    **{f"{along}err": np.nan_to_num([at - low, high - at])[:, own]},
                    fmt="none",
                    ecolor=_colour(error.get("color", INK)),
                    elinewidth=0.8,
                    capsize=2,
                    capthick=0.8,
                    zorder=self._depth - 0.1 * (trace.get("type") != "bar"),
                )

    def _bar(self, trace: Spec) -> Any:
        along = length_axis(trace)
        places = numbers(trace["y" if along == "x" else "x"])
        lengths, mode = numbers(trace[along]), self._layout.get("barmode", "group")
        starts = numbers(each_of(trace.get("base", 0), len(places)))
        if mode in ("stack", "relative"):
            starts = np.array([self._stacked.get(place, 0) for place in places], np.float64)
            self._stacked |= zip(places, starts + np.nan_to_num(lengths), strict=True)
        gaps = np.diff(np.unique(places))
        width = min(gaps.min(), 1) if along == "x" and len(gaps) else min(gaps, default=1)
        width *= 1 - self._layout.get("bargap", 0.2)
        if mode == "group":
            width /= len(self._bars)
            order = next(at for at, each in enumerate(self._bars) if each is trace)
            places = places + width * (order - (len(self._bars) - 1) / 2)
        marker, shown = trace.get("marker", {}), np.flatnonzero(np.isfinite(starts + lengths))
        colours = list(map(_colour, each_of(marker.get("color", ACCENT), len(places))))
        edge, hatch = marker.get("line", {}), marker.get("pattern", {}).get("shape", "")
        is_outlined = edge.get("color", "#fff") != "#fff"
        paint = {
            "edgecolor": _colour(edge["color"]) if is_outlined else SOFT if hatch else "#fff",
            "linewidth": 0.5 * edge.get("width", 0),
            "hatch": 3 * hatch or None,
        }
        ends, low, high = starts + lengths, places - width / 2, places + width / 2
        corners = np.array([[starts, low], [ends, low], [ends, high], [starts, high]])
        corners = corners.transpose(2, 0, 1)[shown, :, :: 1 if along == "x" else -1]
        faces = [colours[at] for at in shown]
        bars = PolyCollection(list(corners), facecolors=faces, zorder=self._depth, **paint)
        if "base" not in trace:
            getattr(bars.sticky_edges, along).append(0)
        self._axes.add_collection(bars)
        self._whiskers(trace)
        texts = each_of(trace.get("text", ""), len(places))
        self._inside += [
            (starts[at], ends[at], places[at], _label(texts[at]), colours[at])
            for at in shown
            if texts[at] and along == "x"
        ]
        return Patch(facecolor=colours[0], **paint) if colours else None

    def _label_bars(self) -> None:
        """Write on each bar that is long enough for its label."""
        self._figure.get_layout_engine().execute(self._figure)
        since, until = self._axes.get_xlim()
        scale, size = self._axes.get_position().width * _WIDTH * 72 / (until - since), 7
        for start, end, place, text, colour in self._inside:
            start, end = max(start, since), min(end, until)
            if (end - start) * scale >= 0.62 * size * len(text):
                ink = "#fff" if np.mean(matplotlib.colors.to_rgb(colour)) < 0.45 else INK
                look = {"size": size, "color": ink, "ha": "center", "va": "center", "zorder": 1000}
                self._axes.text((start + end) / 2, place, text, in_layout=False, **look)

    def _heat_map(self, trace: Spec) -> None:
        cells, scale = np.array(trace["z"], np.float64), trace.get("colorscale")
        edges = []
        for along, count in zip("xy", cells.shape[::-1], strict=True):
            at = numbers(trace[along])
            half = (at[1] - at[0]) / 2 if len(at) > 1 else 0.5
            edges.append(at if len(at) > count else np.append(at - half, at[-1] + half))
        mesh = self._axes.pcolormesh(
            *edges,
            cells,
            cmap=LinearSegmentedColormap.from_list("", scale) if scale else None,
            vmin=trace.get("zmin"),
            vmax=trace.get("zmax"),
            edgecolors="#fff",
            linewidth=0.5,
        )
        bar = self._figure.colorbar(mesh, aspect=12, pad=0.02, label=_label(trace.get("name", "")))
        bar.solids.set(rasterized=False, edgecolor="face")
        bar.outline.set_visible(False)

    def _transform(self, part: Spec) -> Any:
        axes = self._axes
        return blended_transform_factory(
            *(axes.transAxes if part.get(f"{x}ref") == "paper" else axes.transData for x in "xy")
        )

    def _shape(self, shape: Spec) -> None:
        axes, where = self._axes, self._transform(shape)
        x, y = ([shape[f"{along}0"], shape[f"{along}1"]] for along in "xy")
        style = _line_style(shape.get("line", {}), INK)
        if shape["type"] == "rect":
            paint = {
                "color": _colour(shape.get("fillcolor", "none")),
                "alpha": shape.get("opacity"),
            }
            area = Rectangle((x[0], y[0]), x[1] - x[0], y[1] - y[0], transform=where, **paint)
            axes.add_artist(area)
        elif shape.get("xref") == "paper" != shape.get("yref"):
            axes.axhline(y[0], *x, zorder=1000, **style)
        elif shape.get("yref") == "paper" != shape.get("xref"):
            axes.axvline(x[0], *y, zorder=1000, **style)
        else:
            axes.add_line(Line2D(x, y, transform=where, **style))
        if shape.get("showlegend"):
            self._legend.append((_label(shape["name"]), Line2D([], [], **style)))
        if text := shape.get("label", {}).get("text"):
            look = {"color": style["color"], "ha": "right", "va": "bottom", "size": _TYPE_SIZE - 1}
            axes.annotate(_label(text), (x[1], y[1]), xycoords=where, **look)

    def _axis(self, along: str, spec: Spec) -> None:
        axes, is_log = self._axes, spec.get("type") == "log"
        axis = getattr(axes, f"{along}axis")
        if is_log:
            axes.set(**{f"{along}scale": "log"})
        axes.autoscale_view()
        ends = self._ends(spec, *getattr(axes, f"get_{along}lim")())
        axis.set_label_text(_label(spec.get("title", {}).get("text", "")))
        axis.set_tick_params(which="both", length=0, labelcolor=INK)
        if spec.get("showgrid", True):
            axis.grid(color=spec.get("gridcolor", "#eee"), linewidth=0.6)
        if spec.get("zeroline"):
            (axes.axvline if along == "x" else axes.axhline)(0, color=SOFT, linewidth=0.8)
        is_share = spec.get("tickformat", "").endswith("%")
        unit = "%" if is_share else spec.get("ticksuffix", "")
        axis.set_major_formatter(lambda x, _: f"{round(x * 100**is_share, 9) + 0:,.10g}{unit}")
        axis.set_minor_locator(ticker.NullLocator())
        if "tickvals" in spec:
            self._ticks(axis, spec, ends)
        elif has_dates(self._description, along):
            axis.set_major_locator(locator := dates.AutoDateLocator(minticks=3, maxticks=7))
            axis.set_major_formatter(dates.ConciseDateFormatter(locator))
        elif is_log and ends[1] < 1e4 * ends[0]:
            axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        elif isinstance(spec.get("dtick"), int | float | np.number) and not is_log:
            axis.set_major_locator(ticker.MultipleLocator(spec["dtick"]))
        elif not is_log:
            axis.set_major_locator(ticker.MaxNLocator("auto", steps=[1, 2, 5, 10]))
        axes.set(**{f"{along}lim": ends})

    @staticmethod
    def _ends(spec: Spec, low: float, high: float) -> tuple[float, float]:
        is_log, options = spec.get("type") == "log", spec.get("autorangeoptions", {})
        if "range" in spec and np.isfinite(given := numbers(spec["range"])).all():
            low, high = 10**given if is_log else given
        else:
            high = min(max(high, options.get("include", high)), options.get("clipmax", np.inf))
            if spec.get("rangemode") == "tozero" and not is_log:
                low, high = min(low, 0), max(high, 0)
            low, high = (high, low) if spec.get("autorange") == "reversed" else (low, high)
        return low, high if high != low else low + 1

    @staticmethod
    def _ticks(axis: Any, spec: Spec, ends: tuple[float, float]) -> None:
        marks = numbers(spec["tickvals"])
        shown = np.flatnonzero((marks >= min(ends)) & (marks <= max(ends)))
        is_across = axis.axis_name == "x"
        if is_across and spec.get("showgrid", True):  # names cannot be left out, but times can
            shown = shown[:: max(1, -(-len(shown) // _MOST_TICKS))]
        if "ticktext" not in spec:
            axis.set_ticks(marks[shown])
            return
        texts = [_label(spec["ticktext"][at]) for at in shown]
        longest = max((len(line) for text in texts for line in text.split("\n")), default=0)
        is_crowded = is_across and longest * len(texts) > 0.9 * _LETTERS_ACROSS
        slanted = {"rotation": 30, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
        axis.set_ticks(marks[shown], texts, **slanted)
