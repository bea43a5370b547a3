"""What a fit found, in plain words and in charts that lay the model over the log."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from analysis.report.kit.calibration import measure_name, outcome_in_words, station_name
from analysis.report.kit.changes import capitalised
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
from analysis.studies.fit.reality import FEWEST_SETS, ONLY_ARRIVALS, Comparison
from analysis.studies.fit.sample import column
from analysis.studies.fit.validation import (
    MEASURES,
    WAITS,
    WORKLOAD,
    Check,
    Observations,
    ValidationRuns,
    hourly_means,
)
from scenarios.model import Calibration, Floats
from scenarios.model.calendars import DAY
from scenarios.reading.quantities import quoted
from scheduling.errors import listed
from scheduling.model.problem import Ints

KIND = "Fitted scenario"
REPLAYED = "For waits, queues and cycles, the log's own arrivals went through the model."
DO_NOT_BUY = "Do not buy equipment or change a roster on this model. Its answers will say so."
REFITTED = "After the check, the scenario was fitted again, to the whole log."
_AT_ONCE = "with each cycle started at once"  # the checks' loading rule, in plain words
_HELD_UP = (
    "The model lacks what held the sets up, such as staff or sinks. A log with a row for each "
    "scan, fitted whole, can show them."
)
_EITHER = re.compile(r"{(\w+)\|(\w+)}")
_GAP_TOPS = (0, 0.1, 0.5, 1, 2, 5, 10, 20, 30, 60, 120)  # minutes
_NINE_IN_TEN = 1.645  # standard deviations, either way
_MOST_SIZE_BARS = 12
_MOST_DAYS_SHOWN = 730
_DAY_NAMES = [name[:3] for name in WEEKDAYS]


def fit_page(fitted: FittedModel, text: str, command: Sequence[str]) -> str:
    """The whole page of `fit`, which ends with the scenario's `text`."""
    shown = ("sets_per_day", "busiest_hour", *WAITS, "washers.sets_per_cycle")
    return render(
        "studies/fit/fit.html",
        title=fitted.scenario.name,
        kind=KIND,
        subtitle=extent(fitted),
        answer=fit_answer(fitted),
        has_failed=(has_failed := fitted.calibration.agreed is False),
        key_figures=key_figures(fitted.checks, shown, fitted.has_real_waits, has_failed),
        warnings=fitted.export.warnings,
        scenarios=[replace(fitted.scenario, text=text, assumptions=fitted.assumptions)],
        command=command,
        checks=checks_table(fitted.checks.values(), fitted.reality),
        charts=fit_charts(fitted),
        replications=len(fitted.comparison.model),
        days=counted(len(fitted.comparison.working.counted), "working day"),
        waits=REPLAYED if fitted.has_real_waits else f"Waits are simulated {_AT_ONCE}.",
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
    checks, real = fitted.checks, fitted.has_real_waits
    own = (
        each for name, each in checks.items() if name in MEASURES and not (real and name in WAITS)
    )
    misses = [check for check in own if not check.matches]
    sets, wait = checks["sets_per_day"], checks.get("mean_wait")
    reasons = [
        f"It brings {number(sets.model)} sets a working day, and the log {number(sets.log)}."
    ]
    if wait and not real:
        reasons.append(
            f"On the same washers, {_AT_ONCE}, the mean wait is {minutes(wait.model)} in the "
            f"model and {minutes(wait.log)} for the log's sets."
        )
    if fitted.sample.days.pooled:
        reasons.append("Bunching and waits cannot be checked, as the log pools its days.")
    if others := [_difference(check) for check in misses if check is not wait]:
        reasons.append(f"In the model, {listed(others, len(others))}.")
    if any(check.measure in WAITS for check in misses):
        reasons.append("For waits that you will quote, run the log itself.")
    if real:
        headline, *evidence = outcome_in_words(fitted.calibration)
        return [headline, " ".join([*evidence, *reasons, *advice(fitted.calibration)])]
    unchecked = fitted.reality.doubt if fitted.reality else ONLY_ARRIVALS
    return [_headline(fitted, misses), " ".join(filter(None, [unchecked, *reasons]))]


def advice(calibration: Calibration) -> Iterator[str]:
    """Sentences on what follows from the outcome of a check against real waits."""
    if calibration.agreed is False:
        yield DO_NOT_BUY
    if calibration.held_back:
        yield REFITTED


def _headline(fitted: FittedModel, misses: list[Check]) -> str:
    if (sets := len(fitted.sample.usual)) < FEWEST_SETS:
        return f"With {counted(sets, 'set')}, the log is too short to confirm the model."
    if any(check.measure in WORKLOAD for check in misses):
        return "The model's workload differs from the log's."
    if wait := next((check for check in misses if check.measure in WAITS), None):
        side = "longer" if wait.model > wait.log else "shorter"
        return f"The model has the log's workload, but {side} waits."
    if misses:
        return "The model has the log's workload and waits, but differs in detail."
    if fitted.sample.days.pooled:
        return "The model has the log's workload."
    return "The model's sets arrive like the log's."


def _difference(check: Check) -> str:
    return _EITHER.sub(r"\2" if check.model > check.log else r"\1", MEASURES[check.measure].miss)


def remarks(fitted: FittedModel) -> Iterator[str]:
    """Sentences on what else the fit noticed in the log."""
    if wait := fitted.checks.get("mean_wait"):
        sets, simulated = fitted.sample.usual, wait.model if fitted.has_real_waits else wait.log
        if not math.isnan(real := (sets["start"] - sets["time"]).mean()):
            recorded = f"By the log's own wash starts, the mean wait really was {minutes(real)}."
            yield f"{recorded} {_HELD_UP}" if real > 1.25 * simulated + 2 else recorded
        if simulated > 2 * DAY:
            yield "These washers do not keep up with the log. Check their number and the sizes."
    yield from fitted.notes.remarks


def key_figures(
    checks: Mapping[str, Check], names: Sequence[str], real: bool, has_failed: bool
) -> list[KeyFigure]:
    """The model's figures, each with the log's. `real` says that the log's waits are.

    Of a model that has failed its check, it is the log's figures that stand out.
    """
    figures = []
    for check in (checks[name] for name in names if name in checks):
        title, unit = _title(check.measure)
        whose = (
            "in the log" if real or check.measure not in WAITS else "simulated for the log's sets"
        )
        log, model = number(check.log), number(check.model)
        if has_failed and real:
            figures.append(KeyFigure(f"{title}, in the log", log, unit, f"{model} in the model"))
        else:
            figures.append(KeyFigure(title, model, unit, f"{log} {whose}"))
    return figures


def _title(measure: str) -> tuple[str, str]:
    title, unit = MEASURES[measure][:2] if measure in MEASURES else measure_name(measure)
    return capitalised(title), unit


def checks_table(
    checks: Iterable[Check], reality: Comparison | None, *, short: bool = False
) -> Table:
    """A row for each check, with the log's value, the model's and the model's range.

    If `short`, the titles leave out the station.
    """
    rows = []
    for check in checks:
        title, unit = _title(check.measure.rpartition(".")[2] if short else check.measure)
        log, model, low, high = (
            in_unit(min(value, 1), "share") if unit == "share" else number(value)
            for value in (check.log, check.model, check.low, check.high)
        )
        title += ", both simulated" * (check.measure in WAITS and not (reality and reality.waits))
        tag = "unclear" * bool(reality and check.measure in reality.unclear)
        cells = [log, model, f"{low} to {high}"]
        rows.append(
            Row(title + " (min)" * (unit == "min"), cells, tag if check.matches else "differs")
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
    return charts | (reality_charts(fitted.reality) if fitted.reality else {})


def reality_charts(reality: Comparison) -> dict[str, Chart]:
    """The real waits and each station's real queue beside the model's, by name."""
    charts = {}
    if reality.waits:
        top = max(10, *(np.quantile(each, 0.99) for each in reality.waits if len(each)))
        x = np.linspace(0, top, 101)
        log, model = (1 - np.cumsum(_shares(each, x + SLACK))[:-1] for each in reality.waits)
        y_axis = axis("Sets that wait longer", "share", rangemode="tozero")
        chart = figure(_two_lines(x, log, model), axis("Wait (min)"), y_axis)
        charts["waits"] = Chart("Waits", "From arrival to the start of the wash.", chart)
    for station, queue in reality.queues.items():
        traces = _two_lines(np.linspace(0.5, 23.5, 24), *queue)
        y_axis = axis("Sets", range=[0, 1.08 * max(1, *map(np.max, queue))])
        chart = figure(traces, hours_axis("Time of day"), y_axis, height=280)
        title = f"Queue at {station_name(station)}"
        charts[f"{station}.queue"] = Chart(title, "The mean of the working days.", chart)
    return charts


def _two_lines(x: Floats, log: Floats, model: Floats) -> list[Spec]:
    line = {"type": "scatter", "mode": "lines", "x": x}
    return [
        {**line, "name": "Model", "y": model, "line": {"color": ACCENT, "dash": "dot"}},
        {**line, "name": "Log", "y": log, "line": {"color": INK, "width": 1.5}},
    ]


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
    return Chart("Waits", f"Both are simulated on the scenario's washers, {_AT_ONCE}.", chart)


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
    edge: Spec = {"type": "scatter", "mode": "lines", "x": x, "line": {"width": 0}}
    edge |= {"showlegend": False, "hoverinfo": "skip"}
    return [
        {**edge, "y": np.nan_to_num(low)},
        {**edge, "y": np.nan_to_num(high), "fill": "tonexty", "fillcolor": TINT},
        *_two_lines(x, of(comparison.log), mean),
    ]
