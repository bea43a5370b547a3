"""Numbers and times as a reader wants them."""

import math
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta
from itertools import groupby, takewhile
from typing import Any, Literal, assert_never

from analysis.metrics.intervals import Estimate
from analysis.metrics.registry import METRICS
from scenarios.model import BatchSpec, Distribution, ManualSpec, NextClockTime, Scenario
from scenarios.model.calendars import DAY, WEEK, Hours
from scheduling.errors import listed
from scheduling.objectives import WeightedSum, weights_of

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_UNITS = {"water": "litres", "water_per_set": "litres", "energy": "kWh", "energy_per_set": "kWh"}


def number(value: float) -> str:
    """A number to about three digits, and never 0 for what is not."""
    if math.isnan(value):
        return "\N{EN DASH}"
    size = abs(value)
    if size >= 1000 or size < 1e-9:
        return f"{round(value):,}"
    return f"{value:.1f}" if size >= 1 else f"{value:.2f}" if size >= 0.01 else f"{value:.1g}"


def in_unit(value: float, unit: str) -> str:
    """A value for a table whose heading has the unit. A share is given in percent."""
    if unit == "share" and not math.isnan(value):
        is_tiny = 1e-9 < abs(value) < 0.0005  # it would read as none at all
        return f"{number(100 * value)}%" if is_tiny else f"{value:.1%}"
    return number(value) if unit else amount(value)


def amount(value: float) -> str:
    """A count or a total, which has no decimals if it is whole."""
    return f"{int(value):,}" if float(value).is_integer() else number(value)


def with_interval(value: Estimate, unit: str) -> tuple[str, str]:
    """The estimate, and its interval in brackets if it has one: "4.2" and "(3.9 to 4.8)"."""
    ends = f"({in_unit(value.low, unit)} to {in_unit(value.high, unit)})"
    return in_unit(value.mean, unit), ends if value.high - value.low > 1e-9 else ""


def interval_name(confidence: float) -> str:
    """The name of a confidence interval, such as "95% interval"."""
    return f"{100 * confidence:.10g}% interval"


def heading(metric: str) -> str:
    """A metric's title, with its unit unless the values show it."""
    title, unit = METRICS[metric].title, _UNITS.get(metric, METRICS[metric].unit)
    return title if unit in ("", "share") else f"{title} ({unit})"


def with_currency(title: str, currency: str) -> str:
    """A heading for amounts of money, such as "Cost a year (EUR)"."""
    return f"{title} ({currency})" if currency else title


def with_unit(metric: str, value: float) -> str:
    """A metric's value for a sentence, such as "30 min" or "5.0%"."""
    unit = METRICS[metric].unit
    return in_unit(value, unit) if unit in ("", "share") else f"{amount(value)} {unit}"


def minutes(value: float) -> str:
    """A time with its unit, such as "4.2 min"."""
    return f"{number(value)} min"


def duration(value: float) -> str:
    """A time in minutes as people say it, such as "4.2 min", "45 min" or "7 h 5 min"."""
    if not 60 <= value < math.inf:
        return f"{number(value).removesuffix('.0')} min"
    hours, rest = divmod(round(value), 60)
    return f"{hours:,} h" + f" {rest} min" * bool(rest)


def percent(share: float) -> str:
    """A share such as "22%" or "0.4%", and never 0% or 100% for what is not."""
    if 0.995 <= share < 1:
        return "over 99%"
    return f"{share:.0%}" if share >= 0.0995 or share == 0 else f"{number(100 * share)}%"


def money(value: float, currency: str = "") -> str:
    """An amount such as "11,088 EUR" or "£0.35". A currency's symbol leads; its name follows."""
    size = abs(value)
    if math.isnan(size):
        return number(size)
    digits = f"{size:,.0f}" if size >= 100 or size % 1 == 0 else f"{size:.2f}"
    digits = number(size) if size < 0.01 else digits
    is_symbol = bool(currency) and unicodedata.category(currency[-1]) == "Sc"
    return "-" * (value < 0) + (currency + digits if is_symbol else f"{digits} {currency}".strip())


def stages_left_out(scenario: Scenario) -> str:
    """A sentence on the stages between two uses of a set that the scenario does not model.

    A manual station counts as packing, and a later batch station as sterilising. The sentence is
    empty if nothing is left out.
    """
    staff, kinds = scenario.staff, set(map(type, scenario.stations))
    has_own_preclean = any(route.preclean for route in scenario.routes)
    is_modelled = {
        "transport": any(each.rounds or each.transport for each in scenario.streams),
        "pre-cleaning": staff and (staff.preclean or has_own_preclean),
        "packing": ManualSpec in kinds,
        "sterilising": BatchSpec in kinds,
        "storage": scenario.has_loop,
    }
    missing = [stage for stage, modelled in is_modelled.items() if not modelled]
    if not scenario.has_loop:
        why = "so a set washed sooner may not be ready sooner"
        return f"The model leaves out {listed(missing)}, {why}."
    sentences = []
    if missing:
        firsts = {type(each): each for each in reversed(scenario.stations)}
        told = firsts.get(ManualSpec), firsts.get(BatchSpec)
        names = [each.name for each in scenario.stations if each not in told]
        is_unsure = names and {"packing", "sterilising"} & set(missing)  # they may stand for one
        beyond = (
            f", unless {listed(names)} {'allow' if names[1:] else 'allows'} for that"
            if is_unsure
            else ""
        )
        sentences.append(f"The model leaves out {listed(missing)}{beyond}.")
    if not scenario.has_cases:
        sentences.append("The scenario has no cases, so it does not tell whether surgery waits.")
    return " ".join(sentences)


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as "1 set" or "3 sets"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def period(scenario: Scenario) -> str:
    """What a run's totals cover, such as "5 days". Empty if the streams end by themselves."""
    length = scenario.run_length - scenario.warmup
    if math.isinf(length):
        return ""
    for size, noun in ((DAY, "day"), (60, "hour")):
        if length % size == 0:
            return counted(int(length // size), noun)
    return minutes(length)


def clock_time(time: float) -> str:
    """The time of day at a minute of the run, such as "07:30"."""
    hour, minute = divmod(round(time) % DAY, 60)
    return f"{hour:02}:{minute:02}"


def weekly_hours(scenario: Scenario, hours: Hours) -> str:
    """One of a scenario's calendars, such as "Mon-Fri 07:00-15:00; Sat 07:00-14:00"."""
    if hours.always or not hours.periods:
        return "round the clock" if hours.always else "never"
    from_monday = hours.later(scenario.first_date.weekday() * DAY if scenario.first_date else 0)
    days: list[list[str]] = [[] for _ in WEEKDAYS]
    for start, end in takewhile(lambda opening: opening[0] < WEEK, from_monday.openings(0)):
        if start >= 0:
            until = f" to {WEEKDAYS[int(end // DAY) % 7][:3]} " if end - start > DAY else "-"
            days[int(start // DAY)].append(clock_time(start) + until + clock_time(end))
    parts = []
    for times, alike in groupby(zip(WEEKDAYS, days, strict=True), key=lambda day: day[1]):
        first, *others = (name[:3] for name, _ in alike)
        parts += [f"{'-'.join([first, *others[-1:]])} {', '.join(times)}"] * bool(times)
    return "; ".join(parts)


def deadline(dues: Iterable[Distribution | NextClockTime], since: str = "") -> str:
    """A space and the deadline in brackets, if all of these are the same fixed one."""
    names = set()
    for due in dues:
        if isinstance(due, NextClockTime):
            names.add(f" (due by the next {clock_time(due.minute_of_day)})")
        else:
            names.add(f" (due within {amount(due.mean)} min{since})" * (due.lowest == due.highest))
    return names.pop() if len(names) == 1 else ""


def day_name(scenario: Scenario, day: int) -> str:
    """A day of the run by its weekday, and its date or number. `day` counts from 0."""
    if scenario.first_date is None:
        return f"day {day + 1}, a {WEEKDAYS[day % 7]}"
    date = scenario.first_date + timedelta(days=day)
    return f"{WEEKDAYS[date.weekday()]} {date.isoformat()}"


def extent(scenario: Scenario, replications: Sequence[int] = ()) -> str:
    """The size of an experiment, in a line. `replications` are of its policies, as they ran."""
    counts = replications or [scenario.replications]
    runs = f"{min(counts):,} to " * (min(counts) < max(counts)) + counted(
        max(counts), "replication"
    )
    objective = terms_in_words(scenario.objective)
    return f"{counted(len(scenario.washers), 'washer')}, {runs}, objective: {objective}"


def terms_in_words(objective: str | Mapping[str, Any]) -> str:
    """An objective's terms, each after its weight unless that is 1."""
    return " + ".join(
        f"{float(weight):.10g} \u00d7 " * (weight != 1) + term.replace("_", " ")
        for term, weight in weights_of(objective).items()
    )


def objective_name(scenario: Scenario) -> str:
    """The objective in words, such as "weighted mean flow time"."""
    weighted = "weighted " * is_weighted(scenario)
    match scenario.objective:
        case "makespan":
            return "makespan"
        case "flow_time" | "tardiness":
            return f"{weighted}mean {terms_in_words(scenario.objective)}"
        case "case_delay" | "loop_time":
            return f"mean {terms_in_words(scenario.objective)}"
        case "late_jobs":
            return f"{weighted}share of late sets"
        case "max_lateness":
            return "maximum lateness"
        case "batches":
            return f"{weighted}number of cycles per set"
        case "cost":
            return f"{weighted}cycle cost per set"
        case WeightedSum():
            return "combined score"
    assert_never(scenario.objective)


def objective_unit(scenario: Scenario) -> Literal["min", "share", ""]:
    """The unit of the metric `objective`. A sum is in minutes if a time in it has the weight 1."""
    if scenario.objective == "late_jobs":
        return "share"
    weights = weights_of(scenario.objective)
    times = weights.keys() - {"late_jobs", "batches", "cost"}
    return "min" if any(weights[term] == 1 for term in times) else ""


def unit_of(metric: str, usual: str, scenario: Scenario) -> str:
    """A metric's unit in a scenario, which is its `usual` one unless it is an objective's."""
    return objective_unit(scenario) if metric in ("objective", "hindsight_bound") else usual


def objective_value(scenario: Scenario, value: float) -> str:
    """A value of the metric `objective`, or a difference in it, with its unit."""
    if scenario.objective == "cost":
        return money(value, scenario.currency)
    return {"min": minutes, "share": percent, "": number}[objective_unit(scenario)](value)


def objective_meaning(scenario: Scenario) -> str:
    """What the objective measures, as a sentence or two."""
    if isinstance(scenario.objective, str):
        return _MEANINGS[scenario.objective]
    terms = terms_in_words(scenario.objective).replace("batches", "cycles").replace("jobs", "sets")
    return f"The sets' total of {terms}, divided by their total weight."


_MEANINGS = {
    "flow_time": "From a set's arrival to the end of its wash. A set counts by its weight.",
    "makespan": "When the last cycle ends, from the start of the run.",
    "tardiness": "How long after its due time a set is washed, or 0 if it is on time.",
    "late_jobs": "The sets that are washed after their due time. A set counts by its weight.",
    "max_lateness": "The most by which any set misses its due time. Below 0, every set is early.",
    "batches": "The washers' cycles, divided by the sets' total weight.",
    "cost": "The cycles' cost, water and energy, divided by the sets' total weight.",
    "case_delay": "How long a case waits for its trays, with 0 for each that waits for none.",
    "loop_time": "From a set's use until it is back in the store.",
}


def objective_is_waiting(scenario: Scenario) -> bool:
    """Whether the mean wait, which is the plainer figure, can stand in for the objective."""
    return scenario.objective == "flow_time" and not is_weighted(scenario)


def is_weighted(scenario: Scenario) -> bool:
    """Whether some sets count for more than others in the objective."""
    return any(
        (stream.weight.lowest, stream.weight.highest) != (1, 1)
        or getattr(stream.source, "weight", None) is not None
        for stream in scenario.streams
    )
