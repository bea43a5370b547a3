"""The summary table of a terminal or a notebook, and the key figures under a page's answer."""

import textwrap
from dataclasses import dataclass

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Key
from analysis.metrics.registry import METRICS
from analysis.report.answer.comparison import (
    CASE_DELAY,
    LOOP_TIME,
    headline_metrics,
    keys_of,
    replications,
    scenario_of,
    todays_key,
)
from analysis.report.answer.ranking import best_policies, common_metric, duplicates
from analysis.report.kit.figures import shortened
from analysis.report.kit.page import OVERLOADED, KeyFigure, Table
from analysis.report.kit.wording import (
    counted,
    extent,
    in_unit,
    interval_name,
    money,
    objective_is_waiting,
    objective_name,
    period,
    with_interval,
)
from scenarios.model import Scenario

_ALWAYS = {
    "mean_wait": "mean\nwait",
    "p95_wait": "95%\nwait",
    "max_wait": "typical\nrun's\nlongest",
}
# For each metric of the loop, its heading in the table and its label as a key figure.
_LOOP = {
    "delayed_share": ("cases\ndelayed", "Cases delayed"),
    "cancelled_share": ("cases\ncancelled", "Cases cancelled"),
    CASE_DELAY: ("mean\ndelay", "Mean case delay"),
    "back_late_share": ("back\nlate", "Back on time"),
    LOOP_TIME: ("loop\ntime", "From use to store"),
    "p95_loop_time": ("95%\nloop\ntime", "95% stored within"),
}
_MOST_ROWS = 24  # beyond these, each scenario is shown under its best policy only
_WASHERS = {"batches": "cycles", "fill": "fill", "utilisation": "washers\nbusy"}
_WAITS = {"mean_wait": "Mean wait", "p95_wait": "95% wait at most", "late_share": "Late sets"}
_TOTALS = {"batches": "Cycles", "water": "Water"}
_YEAR = {"cost_per_year": "Cost for a year"}
_UNITS = {"water": "litres"}
_ALWAYS_SHOWN = ("mean_wait", "p95_wait", "batches", *_LOOP)


@dataclass(frozen=True)
class Overview:
    """A table of plain text, as a terminal or a notebook prints it."""

    title: str
    headings: list[str]
    rows: list[list[str]]
    left: int = 1  # how many of the first columns are text


def as_overview(title: str, table: Table) -> Overview:
    """A page's table as plain text."""
    rows = [
        [
            f"{row.label} ({row.tag})" if row.tag else row.label,
            *(cell if isinstance(cell, str) else " ".join(cell).strip() for cell in row.cells),
        ]
        for row in table.rows
    ]
    headings = [each[:1].lower() + each[1:] for each in table.headings]
    return Overview(title, headings, rows, 1 + table.text_columns)


def short_heading(metric: str) -> str:
    """A metric's heading without its unit, narrow enough for a terminal."""
    short = _ALWAYS | _WASHERS | {name: heading for name, (heading, _) in _LOOP.items()}
    return short.get(metric) or textwrap.fill(METRICS[metric].title, 11)


def overview(experiment: Experiment) -> Overview:
    """Every policy in every department, with today's first. Equal departments are shown once."""
    today, same, samples = experiment.scenarios[0], duplicates(experiment), experiment.samples
    scenarios = [each for each in experiment.scenarios if each.name not in same]
    keys = [key for each in scenarios for key in keys_of(each).values()]
    several, notes = len(scenarios) > 1, [extent_as_run(experiment, today), "times in minutes"]
    if several and len(keys) > _MOST_ROWS:
        keys = [best_policies(experiment, each).winner for each in scenarios]
        notes.append("each under its best policy")
    columns, rows, previous = _columns(experiment, keys, several=several), [], ""
    main, heading = next(iter(columns.items()))
    for key in keys:
        cells = {name: in_unit(samples.of(key, name).mean, METRICS[name].unit) for name in columns}
        is_overloaded = key in experiment.overloaded
        value, ends = with_interval(samples.of(key, main), METRICS[main].unit)
        if ends and not is_overloaded:
            cells[main] = f"{value} {ends}"
            columns[main] = " ".join(heading.split()) + f"\n({interval_name(samples.confidence)})"
        department = "today" if key.scenario == today.name else key.scenario
        labels = [department * (key.scenario != previous)] * several
        rows.append([*labels, key.policy + f" ({OVERLOADED})" * is_overloaded, *cells.values()])
        previous = key.scenario
    name = today.name + f" today, and {counted(len(scenarios) - 1, 'alternative')}" * several
    headings = [*["department"] * several, "policy", *columns.values()]
    return Overview(f"{name} ({'; '.join(notes)})", headings, rows, 1 + several)


def extent_as_run(experiment: Experiment, scenario: Scenario) -> str:
    """The size of a scenario's experiment in a line, with the replications that were run."""
    return extent(scenario, list(replications(experiment, scenario).values()))


def main_metrics(experiment: Experiment) -> list[str]:
    """The few metrics that a table for a paper shows, since each brings its interval."""
    shown = _columns(experiment, list(experiment.samples), several=True)
    own = list(experiment.inference.metrics)
    main = [name for name in shown if name != "batches" or len(shown) <= 4]
    return [*main[: max(1, 4 - len(own))], *own]


def _columns(experiment: Experiment, keys: list[Key], *, several: bool) -> dict[str, str]:
    """Headings by metric. Lateness and cost, where there is any, take the place of washer use."""
    today, columns = experiment.scenarios[0], dict(_ALWAYS)
    year = f"cost a\nyear\n{today.currency}".strip()
    if (metrics := headline_metrics(*experiment.scenarios))[0] in _LOOP:
        columns = {name: _LOOP[name][0] for name in metrics}
        if not any(experiment.samples.of(key, "cancelled_share").mean > 0 for key in keys):
            columns.pop("cancelled_share", None)
        if not today.has_cases:  # with them, it would not fit in 80 columns
            columns["mean_wait"] = "wait\nto be\nwashed"
        is_priced = any(experiment.samples.of(key, "cost_per_year").mean > 0 for key in keys)
        return columns | ({"cost_per_year": year} if is_priced else {})
    if several:
        del columns["max_wait"]  # for the departments' names to fit in 80 columns
    is_told_by_wait = today.objective == "flow_time" if several else objective_is_waiting(today)
    if not is_told_by_wait and common_metric(experiment) == "objective":
        columns["objective"] = textwrap.fill(objective_name(today), 9)
    for metric, heading in {
        "late_share": "late",
        "batches": "cycles",
        "cost_per_year": year,
    }.items():
        if metric == "batches" or any(experiment.samples.of(key, metric).mean > 0 for key in keys):
            columns[metric] = heading
    return columns if several or "cost_per_year" in columns else columns | _WASHERS


def key_figures(
    experiment: Experiment, winner: Key, rival: Key | None, where: str = ""
) -> list[KeyFigure]:
    """The winner's main figures, each with the rival's as a note.

    `where` may name the rival, as in "today".
    """
    samples, keys = experiment.samples, [winner, *([rival] if rival else [])]
    if not samples.of(winner, "sets").mean:
        return []
    scenario, figures = scenario_of(experiment, winner), []
    span, service, totals = period(scenario), _WAITS, _TOTALS
    if (metrics := headline_metrics(*(scenario_of(experiment, key) for key in keys)))[0] in _LOOP:
        service, totals = {name: _LOOP[name][1] for name in metrics}, {}
        if "cancelled_share" in service:
            service["delayed_share"] += " or cancelled"
        if len(service) < len(_LOOP) - 1:
            service["mean_wait"] = "Wait to be washed"
    for metric, label in (service | totals | _YEAR).items():
        means = [samples.of(key, metric).mean for key in keys]
        if metric == "back_late_share":
            means = [1 - late for late in means]
        if metric in _ALWAYS_SHOWN or any(mean > 0 for mean in means):
            is_money = metric in _YEAR
            value, *other = (
                money(mean) if is_money else in_unit(mean, METRICS[metric].unit) for mean in means
            )
            can_grow = metric in service and metric != "back_late_share"
            growing = [can_grow and key in experiment.overloaded for key in keys]
            note = f"{OVERLOADED}, and growing" if growing[0] else ""
            if rival and not note:
                where = where or _where(experiment, rival, winner)
                note = f"{other[0]}{' and growing' * growing[1]} {where}"
            label += f" in {span}" if span and metric in _TOTALS else ""
            unit = "min" if METRICS[metric].unit == "min" else _UNITS.get(metric, "")
            unit = scenario.currency if is_money else unit
            figures.append(KeyFigure(label, value, unit, note))
        elif metric == "water":
            figures.append(KeyFigure(label, "\N{EN DASH}", note="not in the scenario"))
    return figures


def _where(experiment: Experiment, rival: Key, winner: Key) -> str:
    if rival.scenario == winner.scenario:
        return f"under {shortened(rival.policy)}"
    if rival == todays_key(experiment.scenarios[0]):
        return "today"
    return f"in {shortened(rival.scenario)}"
