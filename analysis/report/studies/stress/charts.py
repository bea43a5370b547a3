"""A stress test's charts: curves along each ladder, and each worst day beside the optimum."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from analysis.experiments.replication import Trace
from analysis.metrics.intervals import Estimate
from analysis.metrics.table import METRICS
from analysis.report.kit.charts import Line, Point, line_chart
from analysis.report.kit.figures import INK, Figure, axis, hover
from analysis.report.kit.gantt import Bar, gantt_chart
from analysis.report.kit.wording import heading
from analysis.studies.stress.adversary.worst_days import WorstDay
from analysis.studies.stress.ladders import Ladder
from analysis.studies.stress.readings import Reading
from analysis.studies.stress.stressors import STRESSORS
from analysis.studies.stress.study import StressTest

_ARRIVALS = "sets arrive"


def service_metric(test: StressTest) -> str:
    return next((target.metric for target in test.ascent.targets), "p95_wait")


def ladder_charts(test: StressTest, ladder: Ladder) -> dict[str, Figure]:
    """Of the targets' metrics and the loss, and then of any solvers."""

    def chart(title: str, unit: str, read: Callable[[Reading], Estimate], *limits: float) -> Figure:
        lines = []
        for policy in ladder.policies:
            readings = [Reading(test.ascent.experiment, step, policy) for step in ladder.steps]
            points = [Point(x.step.rung.level, read(x), x.is_overloaded) for x in readings]
            if not all(math.isnan(point.y.mean) for point in points):
                lines.append(Line(policy, points))
        return line_chart(
            lines,
            STRESSORS[ladder.stressor].measure,
            title,
            unit=unit,
            order=ladder.policies,
            limits={f"target {limit:g}": limit for limit in limits},
        )

    def of_metric(name: str) -> Figure:
        limits = [each.limit for each in test.ascent.targets if each.metric == name]
        return chart(heading(name), METRICS[name].unit, lambda each: each.of(name), *limits)

    targeted = [service_metric(test), *(target.metric for target in test.ascent.targets)]
    charts = {name: of_metric(name) for name in targeted}
    charts["loss"] = chart("Loss against hindsight (min)", "min", Reading.loss)
    charts |= {name: of_metric(name) for name in ("solver_work", "proven_share")}
    return {name: figure for name, figure in charts.items() if figure["data"]}


def day_charts(worst: WorstDay) -> dict[str, Figure]:
    """The policy's and the optimum's, on one axis of minutes from the first arrival."""
    if not worst.traces:
        return {}
    start, washers = float(worst.stage.start), worst.stage.empty.washers
    until = max(float(each.records.cycles.end.max(initial=start + 1)) for each in worst.traces)
    margin = (until - start) / 50
    times = axis("Minutes from the first arrival", range=[-margin, until - start + margin])
    idle = [
        Bar(washer.id, since - start, end - start, kind)
        for washer in washers
        for kind, periods in (
            ("closed", washer.hours.closed_between(start, until)),
            ("stopped", [each for stop in washer.stops for each in stop.between(start, until)]),
        )
        for since, end in periods
    ]
    arrivals = {
        "type": "scatter",
        "mode": "markers",
        "showlegend": False,
        "x": [float(each.at) for each in worst.day],
        "y": [0] * len(worst.day),
        "marker": {"symbol": "triangle-down", "size": 10, "color": INK},
        **hover([f"set {n} at {float(each.at):g}"] for n, each in enumerate(worst.day, 1)),
    }
    rows, charts = [_ARRIVALS, *(washer.id for washer in washers)], {}
    for name, trace in zip(("policy", "optimum"), worst.traces, strict=True):
        charts[name] = gantt_chart(rows, [*idle, *_cycles(worst, trace)], times)
        charts[name]["data"].append(arrivals)
    return charts


def _cycles(worst: WorstDay, trace: Trace) -> Iterator[Bar]:
    cycles, origin = trace.records.cycles, float(worst.stage.start)
    for cycle, washer in enumerate(cycles.washer.tolist()):
        start, end = float(cycles.start[cycle]) - origin, float(cycles.end[cycle]) - origin
        sets = ", ".join(map(str, np.flatnonzero(trace.records.cycle_of_set == cycle) + 1))
        details = [f"{start:g} to {end:g}", f"sets: {sets}"]
        yield Bar(worst.stage.empty.washers[washer].id, start, end, "done", sets, details)


def named_figures(test: StressTest) -> dict[str, Figure]:
    figures: dict[str, Figure] = {}
    for ladder in test.ascent.ladders:
        option = f"{ladder.scenario.name}: " * (len(test.ascent.feet) > 1)
        charts = ladder_charts(test, ladder)
        figures |= {f"{option}{ladder.stressor}: {name}": each for name, each in charts.items()}
    for worst in test.worst_days:
        figures |= {f"{worst.file}: {name}": each for name, each in day_charts(worst).items()}
    return figures
