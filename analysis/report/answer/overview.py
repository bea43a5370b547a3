"""The short tables that the terminal and a notebook show."""

import textwrap
from dataclasses import dataclass

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Key
from analysis.metrics.table import METRICS
from analysis.report.answer.lookup import keys_of, replications
from analysis.report.answer.ranking import ranked_scenarios
from analysis.report.kit.tables import OVERLOADED, Table
from analysis.report.kit.wording import extent, in_unit, with_interval
from scenarios.model import Scenario

_ALWAYS = {"mean_wait": "mean\nwait", "p95_wait": "95%\nwait", "max_wait": "longest\nwait"}
_FOR_OBJECTIVE = {
    "flow_time": {"mean_flow_time": "flow\ntime"},
    "makespan": {"makespan": "makespan"},
    "tardiness": {"mean_tardiness": "mean\ntardiness"},
}
_WASHERS = {"batches": "cycles", "fill": "fill", "utilisation": "washers\nbusy"}


@dataclass(frozen=True)
class Overview:
    title: str
    headings: list[str]
    rows: list[list[str]]
    left: int = 1  # how many of the first columns are text


def as_overview(title: str, table: Table) -> Overview:
    rows = [
        [
            f"{row.label} ({row.tag})" if row.tag else row.label,
            *(cell if isinstance(cell, str) else " ".join(cell).strip() for cell in row.cells),
        ]
        for row in table.rows
    ]
    return Overview(title, [each.lower() for each in table.headings], rows, 1 + table.text_columns)


def short_heading(metric: str) -> str:
    """Narrow enough for a terminal, and without its unit."""
    short = _ALWAYS | _WASHERS
    return short.get(metric) or textwrap.fill(METRICS[metric].title, 11)


def overviews(experiment: Experiment) -> list[Overview]:
    """One for each scenario, and then their ranking."""
    tables = [_policies(experiment, scenario) for scenario in experiment.scenarios]
    if len(tables) > 1:
        keys = {f"{key.scenario}: {key.policy}": key for key in ranked_scenarios(experiment)}
        title = "Best first, each under its best policy"
        tables.append(_table(experiment, title, "scenario", keys, _ALWAYS | _WASHERS))
    return tables


def extent_as_run(experiment: Experiment, scenario: Scenario) -> str:
    return extent(scenario, list(replications(experiment, scenario).values()))


def _policies(experiment: Experiment, scenario: Scenario) -> Overview:
    title = f"{scenario.name} ({extent_as_run(experiment, scenario)}; times in minutes)"
    columns = _ALWAYS | _FOR_OBJECTIVE[scenario.objective] | _WASHERS
    return _table(experiment, title, "policy", keys_of(scenario), columns)


def _table(
    experiment: Experiment, title: str, noun: str, keys: dict[str, Key], columns: dict[str, str]
) -> Overview:
    samples, rows = experiment.samples, []
    for label, key in keys.items():
        cells = {name: in_unit(samples.of(key, name).mean, METRICS[name].unit) for name in columns}
        if key in experiment.overloaded:
            label += f" ({OVERLOADED})"
        else:
            cells["mean_wait"] = " ".join(
                with_interval(samples.of(key, "mean_wait"), "min")
            ).strip()
        rows.append([label, *cells.values()])
    return Overview(title, [noun, *columns.values()], rows)
