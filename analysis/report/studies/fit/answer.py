"""What a fit found, in plain words."""

import math
import re
from collections.abc import Iterator

from analysis.report.kit.page import KeyFigure
from analysis.report.kit.tables import Row, Table
from analysis.report.kit.wording import counted, in_unit, listed, minutes, number
from analysis.studies.fitting.checks import MEASURES, WORKLOAD, Check
from analysis.studies.fitting.comparison import RULE
from analysis.studies.fitting.fitting import Fitted
from analysis.studies.fitting.sample import column
from scenarios.model.calendars import DAY
from scenarios.reading.quantities import quoted

_FEW_SETS = 100
_WAITS = ("mean_wait", "p95_wait")
_HELD_UP = "The model lacks what held the sets up, such as staff, sinks or waiting for a full load."
_EITHER = re.compile(r"{(\w+)\|(\w+)}")


def extent(fitted: Fitted) -> str:
    sets, days = fitted.sample.usual, fitted.sample.days
    working = counted(days.working(column(sets, "time")), "day" if days.single else "working day")
    text = f"{counted(len(sets), 'set')} on {working}"
    if days.day_zero and not days.single:
        text += f", {days.name(int(days.counted[0]))} to {days.name(int(days.counted[-1]))}"
    return f"Fitted to {quoted(fitted.log.name)}: {text}."


def verdict(fitted: Fitted) -> list[str]:
    """The headline, and then its reasons."""
    return [*agreement(fitted), " ".join(fitted.patterns), *findings(fitted)]


def agreement(fitted: Fitted) -> list[str]:
    """A headline and a paragraph."""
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


def _headline(fitted: Fitted, misses: list[Check]) -> str:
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


def findings(fitted: Fitted) -> Iterator[str]:
    if wait := fitted.checks.get("mean_wait"):
        sets = fitted.sample.usual
        if not math.isnan(real := (sets["start"] - sets["time"]).mean()):
            recorded = f"By the log's own wash starts, the mean wait really was {minutes(real)}."
            yield f"{recorded} {_HELD_UP}" if real > 1.25 * wait.log + 2 else recorded
        if wait.log > 2 * DAY:
            yield "These washers do not keep up with the log. Check their number and the sizes."
    yield from fitted.notes.findings


def key_figures(fitted: Fitted) -> list[KeyFigure]:
    figures = []
    for name in ("sets_per_day", "busiest_hour", *_WAITS):
        if check := fitted.checks.get(name):
            title, unit = MEASURES[name].title, MEASURES[name].unit
            figures.append(
                KeyFigure(title, number(check.model), unit, f"{number(check.log)} in the log")
            )
    return figures


def checks_table(fitted: Fitted) -> Table:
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
