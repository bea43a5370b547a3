"""What a fit found, in plain words and in charts that lay the model over the log."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from analysis.report.kit.figures import (
    ACCENT,
    INK,
    MUTED,
    TINT,
    Figure,
    Spec,
    axis,
    figure,
    hours_axis,
    named_axis,
    whiskers,
)
from analysis.report.kit.page import KeyFigure, Row, Table, render
from analysis.report.kit.wording import WEEKDAYS, counted, in_unit, minutes, number
from analysis.studies.fit.bunches import SLACK, resolution
from analysis.studies.fit.fitting import FittedModel
from analysis.studies.fit.rates import HOURS, count_arrivals, weekly_means
from analysis.studies.fit.sample import column
from analysis.studies.fit.validation import (
    MEASURES,
    RULE,
    WORKLOAD,
    Check,
    Observations,
    ValidationRuns,
    hourly_means,
)
from scenarios.model import Floats
from scenarios.model.calendars import DAY
from scenarios.reading.quantities import quoted
from scheduling.errors import listed
from scheduling.model.problem import Ints

KIND = "Fitted scenario"
_FEW_SETS = 100
_WAITS = ("mean_wait", "p95_wait")
_HELD_UP = "The model lacks what held the sets up, such as staff, sinks or waiting for a full load."
_EITHER = re.compile(r"{(\w+)\|(\w+)}")
_GAP_TOPS = (0, 0.1, 0.5, 1, 2, 5, 10, 20, 30, 60, 120)  # minutes
_NINE_IN_TEN = 1.645  # standard deviations, either way
_MOST_SIZE_BARS = 12
_MOST_DAYS_SHOWN = 730
_DAY_NAMES = [name[:3] for name in WEEKDAYS]


def fit_page(fitted: FittedModel, command: Sequence[str]) -> str:
    """The whole page of `fit`."""
    return render(
        "studies/fit/fit.html",
        title=fitted.scenario.name,
        kind=KIND,
        subtitle=extent(fitted),
        answer=fit_answer(fitted),
        key_figures=_key_figures(fitted),
        warnings=fitted.export.warnings,
        scenarios=[replace(fitted.scenario, text=fitted.body, assumptions=fitted.assumptions)],
        command=command,
        checks=checks_table(fitted),
        charts=fit_charts(fitted),
        replications=len(fitted.comparison.model),
        days=counted(len(fitted.comparison.working.counted), "working day"),
        rule=RULE,
    )


def extent(fitted: FittedModel) -> str:
    """A sentence on the log and how much of it was fitted."""
    times, days = column(fitted.sample.usual, "time"), fitted.sample.days
    working = days.working(times)
    stray = int((~working.holds(times)).sum())
    span = counted(len(working.counted), "day" if days.single else "working day")
    text = f"{counted(len(times) - stray, 'set')} on {span}"
    text += f" and {stray:,} on other days" * bool(stray)
    if days.day_zero and not days.single:
        text += f", {days.name(int(days.counted[0]))} to {days.name(int(days.counted[-1]))}"
    return f"Fitted to {quoted(fitted.log.name)}: {text}."


def fit_answer(fitted: FittedModel) -> list[str]:
    """The answer of `fit`: the headline, and then its reasons."""
    return [*agreement(fitted), " ".join(fitted.patterns), *remarks(fitted)]


def agreement(fitted: FittedModel) -> list[str]:
    """A headline and a paragraph on how well the model matches the log."""
    checks = fitted.checks
    misses = [check for check in checks.values() if not check.matches]
    sets = checks["sets_per_day"]
    reasons = [
        f"It brings {number(sets.model)} sets a working day, and the log {number(sets.log)}."
    ]
    if wait := checks.get("mean_wait"):
        reasons.append(
            f"On the same washers under {RULE}, the mean wait is {minutes(wait.model)} in the "
            f"model and {minutes(wait.log)} for the log's sets."
        )
    if fitted.sample.days.pooled:
        reasons.append("Bunching and waits cannot be checked, as the log pools its days.")
    if others := [_difference(check) for check in misses if check is not wait]:
        reasons.append(f"In the model, {listed(others, len(others))}.")
    if any(check.measure in _WAITS for check in misses):
        reasons.append("For waits that you will quote, run the log itself.")
    return [_headline(fitted, misses), " ".join(reasons)]


def _headline(fitted: FittedModel, misses: list[Check]) -> str:
    if (sets := len(fitted.sample.usual)) < _FEW_SETS:
        return f"With {counted(sets, 'set')}, the log is too short to confirm the model."
    if any(check.measure in WORKLOAD for check in misses):
        return "The model's workload differs from the log's."
    if wait := next((check for check in misses if check.measure in _WAITS), None):
        side = "longer" if wait.model > wait.log else "shorter"
        return f"The model has the log's workload, but {side} waits."
    if misses:
        return "The model has the log's workload and waits, but differs in detail."
    if fitted.sample.days.pooled:
        return "The model has the log's workload."
    return "The model behaves like the log."


def _difference(check: Check) -> str:
    return _EITHER.sub(r"\2" if check.model > check.log else r"\1", MEASURES[check.measure].miss)


def remarks(fitted: FittedModel) -> Iterator[str]:
    """Sentences on what else the fit noticed in the log."""
    if wait := fitted.checks.get("mean_wait"):
        sets = fitted.sample.usual
        if not math.isnan(real := (sets["start"] - sets["time"]).mean()):
            recorded = f"By the log's own wash starts, the mean wait really was {minutes(real)}."
            yield f"{recorded} {_HELD_UP}" if real > 1.25 * wait.log + 2 else recorded
        if wait.log > 2 * DAY:
            yield "These washers do not keep up with the log. Check their number and the sizes."
    yield from fitted.notes.remarks


def _key_figures(fitted: FittedModel) -> list[KeyFigure]:
    figures = []
    for name in ("sets_per_day", "busiest_hour", *_WAITS):
        if check := fitted.checks.get(name):
            title, unit = MEASURES[name].title, MEASURES[name].unit
            figures.append(
                KeyFigure(title, number(check.model), unit, f"{number(check.log)} in the log")
            )
    return figures


def checks_table(fitted: FittedModel) -> Table:
    """A row for each check, with the log's value, the model's and the model's range."""
    rows = []
    for name, check in fitted.checks.items():
        measure = MEASURES[name]
        log, model, low, high = (
            in_unit(value, "share") if measure.unit == "share" else number(value)
            for value in (check.log, check.model, check.low, check.high)
        )
        title = measure.title + " (min)" * (measure.unit == "min")
        rows.append(
            Row(title, [log, model, f"{low} to {high}"], "" if check.matches else "differs")
        )
    return Table(["Measure", "Log", "Model", "Model's range"], rows)


class Chart(NamedTuple):
    """A figure with its title and a note."""

    title: str
    note: str
    figure: Figure


def fit_charts(fitted: FittedModel) -> dict[str, Chart]:
    """The charts that the log has the data for, by name."""
    comparison, days = fitted.comparison, fitted.sample.days
    charts = {"hours": _hours(comparison)}
    if not days.single:
        charts |= {
            "weekdays": _weekdays(comparison),
            "week": _week(comparison),
            "days": _days(fitted),
        }
    if not days.pooled and len(comparison.log.times) > 1:
        charts |= {"gaps": _gaps(comparison), "waits": _waits(comparison)}
    if fitted.sample.sized:
        charts["sizes"] = _sizes(comparison)
    return charts


def _hours(comparison: ValidationRuns) -> Chart:
    traces = _bars(
        comparison, lambda seen: hourly_means(seen, comparison), np.linspace(0.5, 23.5, 24)
    )
    chart = figure(traces, hours_axis("Time of day"), axis("Sets an hour"))
    return Chart("Arrivals by hour", "The mean of the working days.", chart)


def _weekdays(comparison: ValidationRuns) -> Chart:
    traces = _bars(
        comparison, lambda s: weekly_means(s.times, comparison.days).sum(axis=1), np.arange(7.0)
    )
    chart = figure(traces, named_axis(_DAY_NAMES), axis("Sets a day"))
    return Chart("Arrivals by weekday", "Holidays are left out.", chart)


def _week(comparison: ValidationRuns) -> Chart:
    traces = _lines(
        comparison,
        lambda s: weekly_means(s.times, comparison.days).ravel(),
        np.linspace(0.5, 167.5, 168),
    )
    x_axis = axis(
        tickvals=np.arange(12, 168, 24), ticktext=_DAY_NAMES, range=[0, 168], showgrid=False
    )
    chart = figure(traces, x_axis, axis("Sets an hour", rangemode="tozero"))
    return Chart("The week, hour by hour", "", chart)


def _days(fitted: FittedModel) -> Chart:
    days, comparison = fitted.sample.days, fitted.comparison
    totals = np.bincount((column(fitted.sample.sets, "time") // DAY).astype(np.int64))
    drawn = np.array(
        [count_arrivals(s.times, comparison.days, HOURS).sum(axis=1) for s in comparison.model]
    )
    low, high = np.full((2, 7), np.nan)
    for weekday in np.unique(compared := comparison.days.counted % 7):
        low[weekday], high[weekday] = np.quantile(drawn[:, compared == weekday], [0.05, 0.95])
    shown = days.counted[(totals[days.counted] > 0) | (high[days.counted % 7] > 0)][
        -_MOST_DAYS_SHOWN:
    ]
    left_out = np.array([*days.quiet, *days.partial], np.int64)
    left_out = left_out[(left_out > shown[0] - 7) & (left_out < shown[-1] + 7)]

    def trace(name: str, which: Ints, **marker: object) -> Spec:
        x = list(map(days.name, which.tolist())) if days.day_zero else which + 1
        return {"mode": "markers", "name": name, "x": x, "y": totals[which], "marker": marker}

    band = trace("Model", shown, color=TINT, line={"width": 0})
    del band["mode"]
    band |= {
        "type": "bar",
        "base": low[shown % 7],
        "y": (high - low)[shown % 7],
        "hoverinfo": "skip",
    }
    traces = [band, trace("Log", shown, color=INK, size=5)]
    if len(left_out):
        crosses = trace("Left out", left_out, color=INK, symbol="x-thin-open", size=7)
        traces.append(crosses | {"cliponaxis": False})
    x_axis, y_axis = axis("" if days.day_zero else "Day"), axis("Sets a day", rangemode="tozero")
    chart = figure(traces, x_axis, y_axis, bargap=0)
    return Chart("Daily totals", "A trend or a season shows here; the model has neither.", chart)


def _gaps(comparison: ValidationRuns) -> Chart:
    def gaps(seen: Observations) -> Floats:
        return np.extract(np.diff(seen.times // DAY) == 0, np.diff(seen.times))

    step, longest = resolution(comparison.log.times), gaps(comparison.log).max(initial=0)
    tops = [top for top in _GAP_TOPS if top == 0 or step <= top < longest]
    names = [
        "0",
        *(f"{low:g}\N{EN DASH}{high:g}" for low, high in pairwise(tops)),
        f"over {tops[-1]:g}",
    ]
    traces = _bars(
        comparison, lambda s: _shares(gaps(s), np.array(tops) + SLACK), np.arange(float(len(names)))
    )
    chart = figure(traces, named_axis(names, "Minutes since the set before"), axis("Sets", "share"))
    return Chart("Gaps and bunching", "Sets that come together have a gap of 0.", chart)


def _sizes(comparison: ValidationRuns) -> Chart:
    sizes = np.unique(comparison.log.sizes)
    if len(sizes) <= _MOST_SIZE_BARS:
        tops, x_axis = (
            (sizes[:-1] + sizes[1:]) / 2,
            named_axis([f"{size:.3g}" for size in sizes], "Size"),
        )
        places = np.arange(float(len(sizes)))
    else:
        edges = np.linspace(0, sizes[-1], _MOST_SIZE_BARS + 1)
        tops, x_axis, places = edges[1:-1] * (1 + 1e-9), axis("Size"), (edges[:-1] + edges[1:]) / 2
    chart = figure(
        _bars(comparison, lambda seen: _shares(seen.sizes, tops), places),
        x_axis,
        axis("Sets", "share"),
    )
    return Chart("Sizes", "", chart)


def _waits(comparison: ValidationRuns) -> Chart:
    every = [seen.waits for seen in (comparison.log, *comparison.model) if len(seen.waits)]
    minutes = np.linspace(0, max(10, *(np.quantile(waits, 0.995) for waits in every)), 101)

    def longer(seen: Observations) -> Floats:
        return (
            1 - np.cumsum(_shares(seen.waits, minutes + SLACK))[:-1]
            if len(seen.waits)
            else 0 * minutes
        )

    y_axis = axis("Sets that wait longer", "share", rangemode="tozero")
    chart = figure(_lines(comparison, longer, minutes), axis("Wait (min)"), y_axis)
    return Chart("Waits", f"Both are simulated on the scenario's washers, under {RULE}.", chart)


def _shares(values: Floats, tops: Floats) -> Floats:
    """The shares of the values up to each top, and of those above the last."""
    counts = np.bincount(np.searchsorted(tops, values), minlength=len(tops) + 1)
    return np.asarray(counts / max(len(values), 1))


def _replications(
    comparison: ValidationRuns, of: Callable[[Observations], Floats]
) -> Sequence[Floats]:
    """The mean of a statistic over the model's replications, and the range of nine in ten."""
    values = np.array([of(seen) for seen in comparison.model])
    # The quantiles of so few runs would lie too close together.
    mean, half = values.mean(axis=0), _NINE_IN_TEN * values.std(axis=0, ddof=1)
    return [mean, np.maximum(mean - half, 0), mean + half]


def _bars(
    comparison: ValidationRuns, of: Callable[[Observations], Floats], x: Floats
) -> list[Spec]:
    return [
        {"type": "bar", "name": "Log", "x": x, "y": of(comparison.log), "marker": {"color": MUTED}},
        {
            "type": "scatter",
            "mode": "markers",
            "name": "Model",
            "x": x,
            "y": (drawn := _replications(comparison, of))[0],
            "error_y": whiskers(zip(*drawn, strict=True), ACCENT),
            "marker": {"color": ACCENT, "symbol": "diamond", "size": 8},
        },
    ]


def _lines(
    comparison: ValidationRuns, of: Callable[[Observations], Floats], x: Floats
) -> list[Spec]:
    mean, low, high = _replications(comparison, of)
    line = {"type": "scatter", "mode": "lines", "x": x}
    edge = {**line, "line": {"width": 0}, "showlegend": False, "hoverinfo": "skip"}
    return [
        {**edge, "y": np.nan_to_num(low)},
        {**edge, "y": np.nan_to_num(high), "fill": "tonexty", "fillcolor": TINT},
        {**line, "name": "Model", "y": mean, "line": {"color": ACCENT, "dash": "dot"}},
        {**line, "name": "Log", "y": of(comparison.log), "line": {"color": INK, "width": 1.5}},
    ]
