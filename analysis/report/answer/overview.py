"""The short table that the terminal shows for each scenario."""

from typing import NamedTuple

from analysis.metrics.intervals import Key, Samples
from analysis.metrics.table import METRICS
from analysis.report.kit.wording import extent, in_unit, with_interval
from scenarios.model import Scenario

_ALWAYS = {"mean_wait": "mean\nwait", "p95_wait": "95%\nwait", "max_wait": "longest\nwait"}
_FOR_OBJECTIVE = {
    "flow_time": {"mean_flow_time": "flow\ntime"},
    "makespan": {"makespan": "makespan"},
    "tardiness": {"mean_tardiness": "mean\ntardiness"},
}
_WASHERS = {"batches": "cycles", "fill": "fill", "utilisation": "washers\nbusy"}


class Overview(NamedTuple):
    title: str
    headings: list[str]
    rows: list[list[str]]


def overview(scenario: Scenario, samples: Samples) -> Overview:
    columns = _ALWAYS | _FOR_OBJECTIVE[scenario.objective] | _WASHERS
    rows = []
    for entry in scenario.policies:
        key = Key(scenario.name, entry.label)
        cells = {name: in_unit(samples.of(key, name).mean, METRICS[name].unit) for name in columns}
        cells["mean_wait"] = " ".join(with_interval(samples.of(key, "mean_wait"), "min")).strip()
        rows.append([entry.label, *cells.values()])
    title = f"{scenario.name} ({extent(scenario)}; times in minutes)"
    return Overview(title, ["policy", *columns.values()], rows)
