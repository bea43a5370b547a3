"""Self-contained HTML pages."""

from collections.abc import Iterator
from typing import Any

from analysis.experiments.experiment import Experiment
from analysis.experiments.replication import RunKey
from analysis.metrics.intervals import Key, Samples
from analysis.metrics.table import METRICS
from analysis.report.answer.distances import distances
from analysis.report.answer.verdict import comparison, contest, verdict
from analysis.report.kit.charts import bar_chart
from analysis.report.kit.page import render
from analysis.report.kit.wording import day_name, extent, heading, in_unit, with_interval
from analysis.report.run.day import busiest_day, day_charts
from analysis.report.run.notice import notice_chart
from scenarios.model import Scenario

_CHARTED = ("mean_wait", "max_wait", "batches")


def run_page(experiment: Experiment) -> str:
    several = len(experiment.scenarios) > 1
    return render(
        "run.html",
        title=_title([scenario.name for scenario in experiment.scenarios]),
        comparison=comparison(experiment) if several else [],
        notice=notice_chart(experiment.scenarios, experiment.samples),
        warnings=experiment.warnings,
        scenarios=experiment.scenarios,
        sections=[_section(experiment, scenario) for scenario in experiment.scenarios],
    )


def _title(names: list[str]) -> str:
    return ", ".join(names) if len(names) <= 3 else f"{names[0]}, and {len(names) - 1} alternatives"


def _section(experiment: Experiment, scenario: Scenario) -> dict[str, Any]:
    samples = experiment.samples
    keys = [Key(scenario.name, entry.label) for entry in scenario.policies]
    winner, rival, _ = contest(scenario, samples)
    shown = [key.policy for key in (winner, rival) if key is not None]
    traces = [experiment.traces[RunKey(scenario.name, policy, 1)] for policy in shown]
    day = busiest_day(scenario, traces[0])
    charted = _CHARTED if scenario.objective == "flow_time" else ("objective", *_CHARTED)
    return {
        "scenario": scenario,
        "extent": extent(scenario),
        "verdict": verdict(scenario, samples),
        "policies": [key.policy for key in keys],
        "winner": winner.policy,
        "charts": [
            bar_chart(
                {key.policy: samples.of(key, name) for key in keys},
                heading(name),
                highlighted=[winner.policy],
            )
            for name in charted
        ],
        "rows": list(_rows(samples, keys)),
        "distances": [
            (
                row.policy,
                [
                    with_interval(row.to_plan, "min"),
                    with_interval(row.to_bound, "min"),
                    (in_unit(row.closed, "share"), ""),
                ],
            )
            for row in distances(scenario, samples)
        ],
        "day": day_name(scenario, day),
        "gantts": list(zip(shown, day_charts(scenario, traces, day), strict=True)),
    }


def _rows(samples: Samples, keys: list[Key]) -> Iterator[tuple[str, list[tuple[str, str]]]]:
    """The metrics that say something: those that are 0 or undefined throughout are left out."""
    for name, metric in METRICS.items():
        estimates = [samples.of(key, name) for key in keys]
        if name in _CHARTED or any(abs(each.mean) > 0 for each in estimates):
            yield heading(name), [with_interval(each, metric.unit) for each in estimates]
