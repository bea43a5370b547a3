"""Metrics and messages for a reader who knows the hospital, but neither washplan nor statistics."""

import re

from analysis.metrics.registry import METRICS
from analysis.report.kit.changes import capitalised
from analysis.report.kit.wording import duration, in_unit, money, objective_name, unit_of
from scenarios.model import Scenario

_METRICS = {
    "mean_wait": "Average wait before washing",
    "p95_wait": "Wait before washing that only 1 set in 20 exceeds",
    "max_wait": "Longest wait before washing, in a typical run",
    "mean_flow_time": "Average time from arrival until washed",
    "p95_flow_time": "Time until washed that only 1 set in 20 exceeds",
    "mean_turnaround": "Average time from use until washed",
    "mean_tardiness": "Average time by which a set is washed late",
    "late_share": "Share of sets washed late",
    "over_soak_share": "Share of sets that soak too long",
    "mean_loop_time": "Average time until a set is back in store",
    "p95_loop_time": "Time back to store that only 1 set in 20 exceeds",
    "back_late_share": "Share of sets back in store late",
    "delayed_share": "Share of operations held up for want of a tray",
    "cancelled_share": "Share of operations cancelled for want of a tray",
    "mean_case_delay": "Average delay, over all operations",
    "makespan": "Time until the last wash ends",
    "daily_finish": "Average end of the day's washing, from midnight",
    "utilisation": "Share of open hours in which the washers run",
    "staff_utilisation": "Share of time on duty that staff are busy",
    "fill": "Average fill of a washer",
    "backlog": "Sets still unwashed at the daily count",
    "batches": "Wash cycles in the period simulated",
    "cost": "Cost of the period simulated",
    "cost_per_year": "Cost a year",
}
_MONEY = ("cost", "cost_per_year", "cost_per_set")
_PHRASES = {
    "held back from the fit": "not used to build it",
    "it was fitted to": "it was built from",
    "Model against log": "The model against the records",
    "on fresh seeds": "in the second test",
    "On fresh seeds": "In the second test",
    "replications": "runs",
    "replication": "run",
    "its interval": "its range",
    "price, within noise": "price, as far as the runs can tell",
    "within noise": "within the range of chance",
    "95th percentile wait": "wait that only 1 set in 20 exceeds",
    "95th percentile loop time": "time back to store that only 1 set in 20 exceeds",
    "mean loop time": "average time back to store",
    "loop time": "time back to store",
    "mean wait": "average wait",
    "Mean wait": "Average wait",
    "Mean loop time": "Average time back to store",
    "Delayed cases": "Operations held up",
    "mean flow time": "average time until washed",
    "mean case delay": "average delay to operations",
    "delayed cases": "operations held up",
    "with drawn arrivals": "with the model's own arrivals",
    "Policies learn": "Those who load learn",
    "run_length": "run length",
    "cost_per_day": "daily cost",
    "sink_cost_per_day": "daily cost of a sink",
    "cost_per_hour": "hourly wage",
    "back_by": "deadline for its return",
} | {name: metric.title.lower() for name, metric in METRICS.items() if "_" in name}
_PHRASE = re.compile(rf"(?<![\w-])({'|'.join(sorted(_PHRASES, key=len, reverse=True))})(?![\w-])")
_INSTRUCTION = re.compile(
    r"(Give|Set|Add|Use|Write|To \w+|A higher|Unless the real)\b.*(`|--\w|'\w[\w :.]*'|_)"
)
_FOLDERS = re.compile(r"(?<![^\s'])(?:[A-Z]:)?[/\\](?:[^\s/\\]+[/\\])+")  # before a file's name
_MINUTES = re.compile(
    r"(?<![\w.,])(?:(\d[\d,]*(?:\.\d+)?) (against|to) )?(\d[\d,]*(?:\.\d+)?) min\b"
)
_BARE_INTERVAL = re.compile(  # of minutes, as in "5 min or 9% less (95% interval 4 to 6)"
    r"\bmin(?: or [\d,]+%)?(?: less| more)? \([\d.]+% interval -?[\d,.]*\d to [\d,.]*\d(?=\)|, )"
)


def metric_name(metric: str, scenario: Scenario) -> str:
    """What a metric measures, with a capital letter and without a unit."""
    if metric == "objective":
        return capitalised(objective_name(scenario))
    return _METRICS.get(metric, METRICS[metric].title)


def metric_value(metric: str, value: float, scenario: Scenario) -> str:
    """A metric's value with its unit, such as "7 h 5 min" or "2.0%"."""
    if metric in _MONEY:
        return money(value, scenario.currency)
    unit = unit_of(metric, METRICS[metric].unit, scenario)
    return duration(value) if unit == "min" else in_unit(value, unit)


def reworded(message: str) -> str:
    """A message without its technical terms, and without its instructions on what to type."""
    text = without_instructions(message)
    text = re.sub(r"\b(\w+)\.(start|end)\b", r"the \2 at \1", text.replace("`", ""))
    return in_lay_words(_FOLDERS.sub("", text))


def in_lay_words(text: str) -> str:
    """The text without its technical terms, and with long times in hours and minutes."""
    text = _BARE_INTERVAL.sub(r"\g<0> min", text)
    return _MINUTES.sub(_in_hours, _PHRASE.sub(lambda found: _PHRASES[found[0]], text))


def without_instructions(message: str) -> str:
    """A message without its sentences on which option or key to give."""
    first, *others = re.split(r"(?<=\.) (?=[A-Z])", message)
    return " ".join([first, *(each for each in others if not _INSTRUCTION.match(each))])


def _in_hours(found: re.Match[str]) -> str:
    times = (duration(float(each.replace(",", ""))) for each in found.group(1, 3) if each)
    return f" {found[2]} ".join(times)
