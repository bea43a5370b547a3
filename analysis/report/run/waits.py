"""The sections on the distribution of waits, and on the queue by hour and weekday."""

import math

import numpy as np

from analysis.report.answer.comparison import scenario_of
from analysis.report.kit.charts import curve_chart, stacked_chart
from analysis.report.kit.figures import SHADES, Figure, axis, hours_axis, row_figure
from analysis.report.kit.wording import WEEKDAYS
from analysis.report.run.sections import Alternatives, Chart, RunSample, Section, Waits
from scenarios.model import Floats, Scenario
from scenarios.model.calendars import DAY

# The upper ends of the bands, in minutes. The first row that reaches the long waits is used.
_BANDS = (
    (0, 5, 15, 30),
    (0, 15, 30, 60),
    (0, 30, 60, 120),
    (0, 60, 120, 240),
    (0, 60, 240, 720),
    (0, 240, DAY, 3 * DAY),
)
_SPREAD_POINTS = 121
_NO_WAIT = 1e-6
_WEEK_HOURS = 7 * 24
_QUEUE_POINTS = 120
_MOST_HOURS = 10 * 365 * 24


def spread_section(alternatives: Alternatives, sample: RunSample) -> list[Section]:
    """The section on the distribution of waits: in bands, and as cumulative curves."""
    waits = {}
    for label, (arrival, start) in sample.waits.items():
        warmup = scenario_of(alternatives.experiment, alternatives.keys[label]).warmup
        if (counted := arrival >= warmup).any():
            waits[label] = np.sort((start - arrival)[counted])
    if not waits:
        return []
    steady = [each for label, each in waits.items() if label not in alternatives.overloaded]
    long = max(float(each[int(0.99 * len(each))]) for each in steady or waits.values())
    edges = next((row for row in _BANDS if long <= 2 * row[-1]), _BANDS[-1])
    names = ["no wait", *(f"to {_span(edge)}" for edge in edges[1:]), "longer"]
    shares = np.diff([[0, *_within(each, np.array(edges)), 1] for each in waits.values()])
    bands = stacked_chart(
        list(map(alternatives.flagged, waits)),
        dict(zip(names, shares.T.tolist(), strict=True)),
        "Share of sets",
        "share",
        graded=True,
    )
    limits = np.linspace(0, max(1.2 * long, 1), _SPREAD_POINTS)
    curves = curve_chart(
        limits,
        {label: _within(each, limits) for label, each in waits.items()},
        axis("Wait (min)"),
        axis("Share of sets", "share", range=[0, 1.03]),
        order=list(alternatives.keys),
        overloaded=alternatives.overloaded,
    )
    charts = [
        Chart("wait_bands", "How long sets wait", bands),
        Chart("wait_spread", "Started within a given wait", curves, "Higher is better."),
    ]
    return [
        Section(
            "The spread of waits", f"A good mean can hide a few long waits.{sample.note}", charts
        )
    ]


def _within(ordered: Floats, limits: Floats) -> Floats:
    return np.searchsorted(ordered, limits + _NO_WAIT) / len(ordered)


def _span(minutes: int) -> str:
    return f"{minutes} min" if minutes < 60 else f"{minutes // 60} h"


def queue_section(alternatives: Alternatives, sample: RunSample) -> list[Section]:
    """The section on the queue's length by hour and weekday."""
    last = max(waits.arrival.max(initial=-1) for waits in sample.waits.values())
    weeks, days = {}, {}
    for label, waits in sample.waits.items():
        scenario = scenario_of(alternatives.experiment, alternatives.keys[label])
        waited, passed = _weekly_waiting(scenario, waits, last)
        passed *= sample.replications[label]
        with np.errstate(invalid="ignore"):  # an hour that the run never reaches stays blank
            weeks[label], days[label] = waited / passed, waited.sum(0) / passed.sum(0)
    # An overloaded queue runs off the chart, or it would flatten the others.
    steady = [day for label, day in days.items() if label not in alternatives.overloaded]
    top = np.nan_to_num(steady or list(days.values())).max()
    daily = curve_chart(
        np.linspace(0.5, 23.5, 24),
        days,
        hours_axis(),
        axis("Sets waiting", range=[0, 1.1 * top or 1]),
        order=list(alternatives.keys),
        overloaded=alternatives.overloaded,
    )
    peaks = {label: float(np.nan_to_num(weeks[label]).max()) for label in alternatives.pair}
    alike = not set(peaks) & set(alternatives.overloaded)  # then one scale serves both
    charts = [
        Chart(
            name,
            alternatives.flagged(label),
            _heat_map(weeks[label], max(peaks.values()) if alike else peaks[label]),
            "by weekday",
        )
        for name, label in zip(("queue_by_weekday", "rival_queue_by_weekday"), peaks, strict=False)
    ]
    note = f"The mean number of sets that have arrived and wait for their wash.{sample.note}"
    charts.append(Chart("queue_by_hour", "Over the day", daily))
    if alternatives.overloaded:
        growth = _whole_run(alternatives, sample, last)
        charts.append(Chart("queue_over_run", "Over the run", growth, "An overloaded queue grows."))
    return [Section("The queue by hour and weekday", note, charts)]


def _whole_run(alternatives: Alternatives, sample: RunSample, last_arrival: float) -> Figure:
    edges = np.linspace(0, max(last_arrival, 1), _QUEUE_POINTS + 1)
    queues = {
        label: _waited(waits, edges) / np.diff(edges) / sample.replications[label]
        for label, waits in sample.waits.items()
    }
    return curve_chart(
        (edges[1:] + edges[:-1]) / 2 / DAY,
        queues,
        axis("Days from the start"),
        axis("Sets waiting", rangemode="tozero"),
        order=list(alternatives.keys),
        overloaded=alternatives.overloaded,
    )


def _weekly_waiting(scenario: Scenario, waits: Waits, last_arrival: float) -> tuple[Floats, Floats]:
    """By weekday and hour: the minutes that sets waited, and the minutes that a run spent there."""
    end = scenario.run_length if math.isfinite(scenario.run_length) else last_arrival + 1
    first = int(scenario.warmup // 60)
    hours = np.arange(first, min(max(first, math.ceil(end / DAY) * 24), first + _MOST_HOURS) + 1)
    edges = np.maximum(hours * 60.0, scenario.warmup)
    first_weekday = scenario.first_date.weekday() if scenario.first_date else 0
    slots = (hours[:-1] + 24 * first_weekday) % _WEEK_HOURS
    return (
        np.bincount(slots, _waited(waits, edges), _WEEK_HOURS).reshape(7, 24).astype(float),
        np.bincount(slots, np.diff(edges), _WEEK_HOURS).reshape(7, 24).astype(float),
    )


def _waited(waits: Waits, edges: Floats) -> Floats:
    """The minutes that sets waited between each edge and the next."""
    return np.diff(_time_since(waits.arrival, edges) - _time_since(waits.start, edges)).clip(0)


def _time_since(moments: Floats, edges: Floats) -> Floats:
    """At each edge, the time since each of the moments before it, summed."""
    ordered = np.sort(moments)
    before = np.searchsorted(ordered, edges)
    total: Floats = before * edges - np.append(0, ordered.cumsum())[before]
    return total


def _heat_map(week: Floats, peak: float) -> Figure:
    reached = np.flatnonzero(~np.isnan(week).all(1))
    trace = {
        "type": "heatmap",
        "name": "Sets waiting",
        "x": list(range(25)),
        "y": list(range(len(reached))),
        "z": week[reached].round(3),
        "zmin": 0,
        "zmax": peak or 1,
        "colorscale": [(place / (len(SHADES) - 1), shade) for place, shade in enumerate(SHADES)],
        "colorbar": {"thickness": 10, "outlinewidth": 0, "xpad": 4, "ypad": 0, "nticks": 5},
        "xgap": 1,
        "ygap": 2,
        "hoverongaps": False,
        "hovertemplate": "%{z:,.2f} sets waiting<extra></extra>",
    }
    return row_figure(
        [trace], [WEEKDAYS[day][:3] for day in reached], hours_axis() | {"showgrid": False}
    )
