"""The spread of waits."""

import numpy as np

from analysis.report.answer.lookup import scenario_of
from analysis.report.kit.charts import curve_chart, stacked_chart
from analysis.report.kit.figures import axis
from analysis.report.run.sample import Sample
from analysis.report.run.sections import Chart, Lineup, Section
from scenarios.model import Floats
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
_POINTS = 121
_NO_WAIT = 1e-6


def spread_section(lineup: Lineup, sample: Sample) -> list[Section]:
    waits = {}
    for label, (arrival, start) in sample.waits.items():
        warmup = scenario_of(lineup.experiment, lineup.keys[label]).warmup
        if (counted := arrival >= warmup).any():
            waits[label] = np.sort((start - arrival)[counted])
    if not waits:
        return []
    steady = [each for label, each in waits.items() if label not in lineup.overloaded]
    long = max(float(each[int(0.99 * len(each))]) for each in steady or waits.values())
    edges = next((row for row in _BANDS if long <= 2 * row[-1]), _BANDS[-1])
    names = ["no wait", *(f"to {_span(edge)}" for edge in edges[1:]), "longer"]
    shares = np.diff([[0, *_within(each, np.array(edges)), 1] for each in waits.values()])
    bands = stacked_chart(
        list(map(lineup.flagged, waits)),
        dict(zip(names, shares.T.tolist(), strict=True)),
        "Share of sets",
        "share",
        graded=True,
    )
    limits = np.linspace(0, max(1.2 * long, 1), _POINTS)
    curves = curve_chart(
        limits,
        {label: _within(each, limits) for label, each in waits.items()},
        axis("Wait (min)"),
        axis("Share of sets", "share", range=[0, 1.03]),
        order=list(lineup.keys),
        overloaded=lineup.overloaded,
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
