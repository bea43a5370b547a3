"""The ladders of a stress test, in tables and curves."""

import math
from collections.abc import Callable, Sequence

from analysis.metrics.intervals import Estimate
from analysis.metrics.registry import METRICS
from analysis.report.kit.charts import Line, Point, line_chart
from analysis.report.kit.figures import Figure
from analysis.report.kit.tables import OVERLOADED, Cell, Row, Table
from analysis.report.kit.wording import heading, in_unit, with_interval
from analysis.studies.stress.breaking import MISSES
from analysis.studies.stress.ladders import Ascent, Ladder, Step
from analysis.studies.stress.readings import LOSS, SOLVER_METRICS, Reading, strain
from analysis.studies.stress.stressors import STRESSORS


def breaking_table(ladders: Sequence[Ladder]) -> Table:
    """The level at which each policy first breaks, after the highest that was tried."""

    def cell(ladder: Ladder, policy: str) -> Cell:
        step = ladder.breaking_step(policy)
        found = step.breaks[policy] if step else None
        remarks = [found.reason] if found and found.reason != MISSES else []
        remarks += ["close"] * ladder.is_close(policy)
        return step.rung.words if step else "holds", f"({', '.join(remarks)})" * bool(remarks)

    policies = ladders[0].policies
    rows = [
        Row(STRESSORS[x.stressor].title, [x.steps[-1].rung.words, *(cell(x, p) for p in policies)])
        for x in ladders
    ]
    return Table(["Stressor", "Tried up to", *policies], rows, text_columns=1 + len(policies))


def strain_table(ascent: Ascent, foot: Step) -> Table:
    measures = {LOSS: ("Loss (min)", "min")}
    measures |= {name: (heading(name), METRICS[name].unit) for name in SOLVER_METRICS}
    rows = []
    for measure, (title, unit) in measures.items():
        for policy in foot.breaks:
            usual, worst, level = strain(ascent, foot, policy, measure)
            if level or not math.isnan(usual):
                tag = OVERLOADED * Reading(ascent.experiment, foot, policy).is_overloaded
                cells = [title, in_unit(usual, unit), in_unit(worst, unit), level]
                rows.append(Row(policy, cells, tag))
    return Table(["Policy", "Measure", "Without stress", "At worst", "At"], rows, text_columns=1)


def levels_table(ascent: Ascent, ladder: Ladder) -> Table:
    def measured(reading: Reading) -> dict[str, tuple[Estimate, str]]:
        return {heading(name): (reading.of(name), METRICS[name].unit) for name in metrics} | {
            "Loss (min)": (reading.loss(), "min"),
            "Above the bound (min)": (reading.loss("hindsight_bound"), "min"),
        }

    metrics, rows = _metrics(ascent, ladder), []
    for step in ladder.steps:
        for policy, found in step.breaks.items():
            reading = Reading(ascent.experiment, step, policy)
            values = measured(reading)
            cells: list[Cell] = [
                policy,
                (found.reason if found else "holds", "(close)" * (policy in step.close)),
            ]
            cells += [
                in_unit(value.mean, unit) if reading.is_overloaded else with_interval(value, unit)
                for value, unit in values.values()
            ]
            flagged = reading.is_overloaded and not (found and found.reason == OVERLOADED)
            rows.append(Row(step.rung.words, cells, OVERLOADED * flagged))
    return Table(["Level", "Policy", "State", *values], rows, text_columns=2)


def ladder_charts(ascent: Ascent, ladder: Ladder) -> dict[str, Figure]:
    """By metric, and one of the loss."""

    def chart(title: str, unit: str, read: Callable[[Reading], Estimate], *limits: float) -> Figure:
        lines = []
        for policy in ladder.policies:
            readings = [Reading(ascent.experiment, step, policy) for step in ladder.steps]
            points = [Point(x.step.rung.applied, read(x), x.is_overloaded) for x in readings]
            if not all(math.isnan(point.y.mean) for point in points):
                lines.append(Line(policy, points))
        return line_chart(
            lines,
            STRESSORS[ladder.stressor].measure,
            title,
            unit=unit,
            order=ladder.policies,
            limits={
                f"target {in_unit(limit, unit * (unit == 'share'))}": limit for limit in limits
            },
        )

    def of_metric(name: str) -> Figure:
        limits = [each.limit for each in ascent.targets if each.metric == name]
        return chart(heading(name), METRICS[name].unit, lambda each: each.of(name), *limits)

    charts = {name: of_metric(name) for name in _metrics(ascent, ladder)}
    charts[LOSS] = chart("Loss against hindsight (min)", "min", Reading.loss)
    return {name: figure for name, figure in charts.items() if figure["data"]}


def _metrics(ascent: Ascent, ladder: Ladder) -> list[str]:
    """Those of the targets and the solvers, where some policy has them."""
    names = dict.fromkeys([*(target.metric for target in ascent.targets), *SOLVER_METRICS])
    readings = [Reading(ascent.experiment, s, x) for s in ladder.steps for x in ladder.policies]
    return [name for name in names if not all(math.isnan(x.of(name).mean) for x in readings)]
