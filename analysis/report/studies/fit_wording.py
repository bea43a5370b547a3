"""What a fit found, in plain words."""

from collections.abc import Iterator

from analysis.report.kit.tables import Row, Table
from analysis.report.kit.wording import counted, in_unit
from analysis.studies.fitting.checks import MEASURES, Check
from analysis.studies.fitting.fitting import Fitted
from scenarios.quantities import quoted

_FEW_SETS = 100


def extent(fitted: Fitted) -> str:
    sets, days = fitted.sample.usual, fitted.sample.days
    text = f"{counted(len(sets), 'set')} in {counted(len(days.counted), 'day')}"
    if days.day_zero and len(days.counted) > 1:
        text += f", {days.name(int(days.counted[0]))} to {days.name(int(days.counted[-1]))}"
    return f"Fitted to {quoted(fitted.log.name)}: {text}."


def verdict(fitted: Fitted) -> list[str]:
    """The headline, and then its reasons."""
    return [*agreement(fitted), " ".join(fitted.patterns), *fitted.notes.findings]


def agreement(fitted: Fitted) -> Iterator[str]:
    checks, sets = fitted.checks, len(fitted.sample.usual)
    misses = [check for check in checks if not check.matches]
    if misses:
        yield f"The model differs from the log on {len(misses)} of {len(checks)} measures."
        yield " ".join(map(_difference, misses))
        if any(check.measure.endswith("_wait") for check in misses):
            yield "For waits that you will quote, run the log itself."
    elif sets < _FEW_SETS:
        yield f"With {counted(sets, 'set')}, the log is too short to confirm the model."
    else:
        yield f"The model matches the log on all {len(checks)} measures."
    if fitted.sample.days.pooled:
        yield "Bunching and waits could not be checked, as the log does not tell its days apart."


def _difference(check: Check) -> str:
    measure = MEASURES[check.measure]
    unit = " min" * (measure.unit == "min")
    model, log = (in_unit(value, measure.unit) + unit for value in (check.model, check.log))
    return f"{measure.title}: {model} in the model, {log} in the log."


def checks_table(fitted: Fitted) -> Table:
    rows = []
    for check in fitted.checks:
        measure = MEASURES[check.measure]
        log, model, low, high = (
            _figure(value, measure.unit)
            for value in (check.log, check.model, check.low, check.high)
        )
        title = measure.title + " (min)" * (measure.unit == "min")
        cells = [log, model, f"{low} to {high}", "yes" if check.matches else "NO"]
        rows.append(Row(title, cells, highlighted=not check.matches))
    return Table(["Measure", "Log", "Model", "Model's range", "Match"], rows)


def _figure(value: float, unit: str) -> str:
    return in_unit(value, unit or "plain")  # so that a whole number keeps the others' decimals
