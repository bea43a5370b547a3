"""The winner and its rival, stream by stream and washer by washer."""

import math
from collections.abc import Iterator, Mapping
from typing import TypeAlias

import numpy as np

from analysis.experiments.replication import RunKey, Trace
from analysis.metrics.intervals import Estimate, Replications, estimate
from analysis.metrics.registry import METRICS, measure_washers
from analysis.metrics.run import Run
from analysis.report.answer.comparison import scenario_of
from analysis.report.kit.charts import bar_chart
from analysis.report.kit.page import Cell, Row, Table
from analysis.report.kit.wording import with_interval
from analysis.report.run.sections import Alternatives, Chart, RunSample, Section
from scenarios.model import Scenario

_Parts: TypeAlias = dict[str, dict[str, Estimate]]  # by stream or washer, and then by metric

_MOST_PARTS = 24
_STREAM_COLUMNS = {
    "sets": "Sets",
    "mean_wait": "Mean wait (min)",
    "p95_wait": "95th percentile wait (min)",
    "mean_turnaround": "From use to washed (min)",
    "late_share": "Late",
    "over_soak_share": "Soaked too long",
}
_WASHER_COLUMNS = {
    "batches": "Cycles",
    "fill": "Fill",
    "failed": "Failed cycles",
    "downtime": "Broken down (min)",
    "overtime": "Overtime (min)",
    "water": "Water (litres)",
    "cost": "Cost",
}


def streams_section(alternatives: Alternatives, sample: RunSample) -> list[Section]:
    """The section with each stream's waits. None is given for a single stream."""
    scenarios = [scenario_of(alternatives.experiment, key) for key in alternatives.pair.values()]
    if all(len(each.streams) == 1 for each in scenarios):
        return []
    found = _by_stream(alternatives, sample)
    note = "A short wait overall can hide a stream that is served badly."
    note += sample.note + _left_out(scenarios[0].streams, "streams.csv")
    return [Section("By stream", note, (), _table(alternatives, "Stream", found, _STREAM_COLUMNS))]


def washers_section(alternatives: Alternatives, sample: RunSample) -> list[Section]:
    """The section with each washer's use, cycles and cost."""
    found = _by_washer(alternatives, sample)
    charts: list[Chart] = []
    for name, label in zip(("washer_use", "rival_washer_use"), found, strict=False):
        busy = {washer: each["utilisation"] for washer, each in found[label].items()}
        figure = bar_chart(
            busy, "Running, of its open time", unit="share", highlighted=busy if not charts else ()
        )
        figure["layout"]["xaxis"] |= {"range": [0, 1.2], "tickvals": [0, 0.25, 0.5, 0.75, 1]}
        charts.append(Chart(name, alternatives.flagged(label), figure))
    washers = scenario_of(alternatives.experiment, alternatives.winner).washers
    note = "A washer that runs often, but half empty, still has room: see its fill."
    note += sample.note + _left_out(washers, "washers.csv")
    winner = dict([next(iter(found.items()))])
    table = _table(alternatives, "Washer", winner, _WASHER_COLUMNS)
    return [Section("The washers' use", note, charts, table)]


def _by_stream(alternatives: Alternatives, sample: RunSample) -> dict[str, _Parts]:
    """Each stream's estimates, by label. Like the summary, it pools the replications' sets."""
    confidence, found = alternatives.experiment.samples.confidence, {}
    for label, scenario, traces in _traces(alternatives, sample):
        pooled = {
            stream.name: Replications.of_streams(
                [Run(scenario, trace, trace.records, stream=place) for trace in traces]
            )
            for place, stream in enumerate(scenario.streams[:_MOST_PARTS])
        }
        found[label] = {
            name: {metric: runs.of(metric, confidence) for metric in _STREAM_COLUMNS}
            for name, runs in pooled.items()
        }
    return found


def _by_washer(alternatives: Alternatives, sample: RunSample) -> dict[str, _Parts]:
    """Each washer's estimates, by label."""
    confidence, found = alternatives.experiment.samples.confidence, {}
    for label, scenario, traces in _traces(alternatives, sample):
        runs = [measure_washers(Run(scenario, trace, trace.records)) for trace in traces]
        found[label] = {
            washer.id: {
                metric: estimate(
                    np.array([run[metric][place] for run in runs], np.float64), confidence
                ).within(0, METRICS[metric].highest if metric in METRICS else math.inf)
                for metric in ("utilisation", *_WASHER_COLUMNS)
            }
            for place, washer in enumerate(scenario.washers[:_MOST_PARTS])
        }
    return found


def _traces(
    alternatives: Alternatives, sample: RunSample
) -> Iterator[tuple[str, Scenario, list[Trace]]]:
    experiment = alternatives.experiment
    for label, key in alternatives.pair.items():
        numbers = range(1, sample.replications[label] + 1)
        traces = [experiment.traces[RunKey(*key, number)] for number in numbers]
        yield label, scenario_of(experiment, key), traces


def _table(
    alternatives: Alternatives, noun: str, found: dict[str, _Parts], columns: Mapping[str, str]
) -> Table:
    """A row for each part and label. Past the first two, a column of zeros is left out."""
    every = [each for parts in found.values() for each in parts.values()]
    metrics = [
        name
        for place, name in enumerate(columns)
        if place < 2 or any(each[name].mean > 0 for each in every)
    ]
    rows = []
    for part in dict.fromkeys(part for parts in found.values() for part in parts):
        for label in (label for label, parts in found.items() if part in parts):
            overloaded = label in alternatives.overloaded
            cells = [_cell(found[label][part][name], name, overloaded) for name in metrics]
            rows.append(Row(part, [alternatives.flagged(label), *cells]))
    headings = [alternatives.heading(name) if name == "cost" else columns[name] for name in metrics]
    return Table([noun, alternatives.noun, *headings], rows, text_columns=1)


def _cell(value: Estimate, metric: str, overloaded: bool) -> Cell:
    mean, half = with_interval(value, METRICS[metric].unit if metric in METRICS else "")
    return mean if overloaded else (mean, half)


def _left_out(parts: tuple[object, ...], file: str) -> str:
    return f" These are the first {_MOST_PARTS}; {file} has all." * (len(parts) > _MOST_PARTS)
