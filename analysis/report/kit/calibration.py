"""What every answer says of a scenario's `calibration`: whether its model matched the log.

`opening` comes before anything else, and `caution` right after the recommendation. Both are empty
for scenarios that were not fitted.
"""

from collections.abc import Iterable, Sequence
from typing import Any

from analysis.report.kit.wording import amount, in_unit
from scenarios.model import CalibratedFigure, Calibration, Scenario
from scenarios.reading.quantities import quoted
from scheduling.errors import listed

# Each measure's name and unit. That of one station is written STATION.MEASURE.
MEASURE_NAMES = {
    "mean_wait": ("mean wait", "min"),
    "p95_wait": ("95th percentile wait", "min"),
    "mean_loop_time": ("mean loop time", "min"),
    "drawn_mean_wait": ("mean wait with drawn arrivals", "min"),
    "drawn_mean_loop_time": ("mean loop time with drawn arrivals", "min"),
    "sets_per_day": ("sets a working day", ""),
    "busiest_hour": ("sets in the busiest hour", ""),
    "mean_size": ("mean size", ""),
    "to_store": ("time from the last station to the store", "min"),
    "wait": ("wait", "min"),
    "time": ("time", "min"),
    "queue": ("worst-matched hour's queue", ""),
    "cycles_per_day": ("cycles a working day", ""),
    "sets_per_cycle": ("sets a cycle", ""),
    "fill": ("fill", "share"),
}
_SECTION_NAMES = {
    "programs": "wash programs",
    "stations": "later stations",
    "cases": "operations",
    "demand": "amount of surgery",
    "policies": "loading rule",
}
_HEADLINE = ("mean_wait", "mean_loop_time", "washers.sets_per_cycle")
_MOST_QUOTED = 3


def measure_name(measure: str) -> tuple[str, str]:
    """A measure in words, such as "sets a cycle at the washers", and its unit."""
    station, _, own = measure.rpartition(".")
    name, unit = MEASURE_NAMES.get(own, (own.replace("_", " "), ""))
    return f"{name} at {station_name(station)}" if station else name, unit


def station_name(station: str) -> str:
    """A station for the middle of a sentence."""
    return {"sink": "the sinks", "washers": "the washers"}.get(station, station)


def outcome_in_words(calibration: Calibration) -> list[str]:
    """A sentence on whether the model matched, and then those on the evidence."""
    log = f"the log {quoted(calibration.log)}" if calibration.log else "its log"
    days = f" on {calibration.period}" * bool(calibration.period)
    if calibration.held_back:
        days = f" on {calibration.held_back}, which were held back from the fit"
    elif days:
        days += ", the days that it was fitted to"
    shown = [each for each in calibration.figures if each.measure in _HEADLINE]
    if calibration.agreed is None:
        first, shown = f"The model could not be checked against {log}.", []
    elif calibration.agreed:
        first = f"The model matched {log}{days}."
    else:
        first = f"The model did not match {log}{days}."
        shown = [each for each in calibration.figures if each.agreed is False]
        shown.sort(key=lambda each: (each.measure not in _HEADLINE, each.measure == "p95_wait"))
    figures = "; ".join(map(_side_by_side, shown[:_MOST_QUOTED]))
    if (more := len(shown) - _MOST_QUOTED) > 0:
        figures += f"; and {more} more"
    evidence = f"Model against log: {figures}." * bool(shown)
    if unclear := [measure_name(each.measure)[0] for each in shown if each.agreed is None]:
        evidence += f" Chance could explain the gap in {listed(unclear)}; more days would tell."
    return list(filter(None, [first, evidence, calibration.reason]))


def _side_by_side(figure: CalibratedFigure) -> str:
    name, unit = measure_name(figure.measure)
    model, log = (
        in_unit(x, unit) if unit == "share" else amount(x) for x in (figure.model, figure.log)
    )
    return f"{name} {model} against {log}" + " min" * (unit == "min")


def edits_not_covered(sections: Sequence[str]) -> str:
    """The sentence on those sections of a fitted scenario that were edited after its check."""
    names = [_SECTION_NAMES.get(each, each) for each in sections]
    return f"The check does not cover later edits to the {listed(names, len(names))}."


def opening(scenarios: Iterable[Scenario]) -> str:
    """Whether the model matched its log, and whether the file has been edited since."""
    every, told = _by_calibration(scenarios), []
    for calibration, name in every.items():
        if calibration is None:
            continue
        sentences = outcome_in_words(calibration)
        if calibration.edited:
            sentences.append(edits_not_covered(calibration.edited))
        told.append(f"For {quoted(name)}: " * (len(every) > 1) + " ".join(sentences))
    return " ".join(told)


def warning(scenarios: Iterable[Scenario]) -> str:
    """The warning against acting on a model that did not match, or could not be checked."""
    outcomes = {each.agreed for each in _by_calibration(scenarios) if each}
    if False in outcomes:
        return (
            "The model did not match the log, so the real gains may be quite different, or nil. "
            "Do not buy equipment or change a roster on this answer."
        )
    return (
        "The model has not been confirmed by real waits, so the real gains may be quite different. "
        "Compare its waits with the department's before you buy equipment or change a roster."
    ) * (None in outcomes)


def caution(scenarios: Iterable[Scenario]) -> str:
    """What stands beside a recommendation: any `warning`, and what the log cannot answer."""
    scenarios = list(scenarios)
    limits = (line for each in _by_calibration(scenarios) if each for line in each.limits)
    warned = [f"Warning: {text[0].lower()}{text[1:]}"] if (text := warning(scenarios)) else []
    return " ".join([*warned, *dict.fromkeys(limits)])


def cautioned(scenarios: Iterable[Scenario], answer: Sequence[str]) -> list[str]:
    """An answer whose first part has the recommendation, with the `caution` right after that."""
    return list(filter(None, [*answer[:1], caution(scenarios), *answer[1:]]))


def calibration_record(scenarios: Iterable[Scenario]) -> dict[str, Any] | None:
    """The check as plain data, or None. Of several, it is the one that went worst."""
    scenarios = list(scenarios)
    if not (every := [each for each in _by_calibration(scenarios) if each]):
        return None
    worst = min(every, key=lambda each: (False, None, True).index(each.agreed))
    return {"summary": opening(scenarios), "warning": warning(scenarios) or None} | as_data(worst)


def as_data(calibration: Calibration) -> dict[str, Any]:
    """A calibration as JSON takes it."""
    return {key: value for key, value in vars(calibration).items() if key != "assumed"} | {
        "figures": [each._asdict() for each in calibration.figures],
        "limits": list(calibration.limits),
        "edited": list(calibration.edited),
    }


def _by_calibration(scenarios: Iterable[Scenario]) -> dict[Calibration | None, str]:
    """Each different calibration, with the name of the first scenario that has it."""
    found: dict[Calibration | None, str] = {}
    for each in scenarios:
        found.setdefault(each.calibration, each.name)
    return found
