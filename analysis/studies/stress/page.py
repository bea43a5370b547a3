"""A stress test's page, tables and curves, and what a terminal or a notebook shows of them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from analysis.metrics.intervals import Estimate
from analysis.metrics.registry import METRICS
from analysis.report.answer.overview import Overview, as_overview
from analysis.report.kit.charts import Line, Point, line_chart
from analysis.report.kit.figures import Figure
from analysis.report.kit.page import OVERLOADED, Cell, Row, Table, render
from analysis.report.kit.wording import (
    extent,
    heading,
    in_unit,
    interval_name,
    objective_name,
    with_interval,
)
from analysis.studies.stress.adversary import presentation as worst_days
from analysis.studies.stress.adversary.worst_days import WorstDay
from analysis.studies.stress.answer import answer, definition, notes, scope
from analysis.studies.stress.breaking_points import (
    LOSS,
    MISSES,
    SOLVER_METRICS,
    Ascent,
    Ladder,
    Reading,
    Step,
    strain,
)
from analysis.studies.stress.stressors import STRESSORS
from analysis.studies.stress.study import StressTest


def stress_page(test: StressTest, command: Sequence[str]) -> str:
    ascent, scenario = test.ascent, test.ascent.feet[0].rung.scenario
    found = [each for each in test.worst_days if each.day]
    return render(
        "stress.html",
        title=scenario.name,
        kind="Stress test",
        subtitle=_extent(ascent, ascent.feet[0]),
        answer=[*answer(test), scope(test)],
        interval=interval_name(ascent.experiment.samples.confidence),
        warnings=ascent.experiment.warnings,
        scenarios=test.request.scenarios[:1],
        command=command,
        notes=list(notes(test)),
        definition=definition(test),
        objective=objective_name(scenario),
        departments=[_department(ascent, each) for each in ascent.feet if ascent.ladders_of(each)],
        plain_department=worst_days.PLAIN_DEPARTMENT,
        worst_days=worst_days.days_table(test.worst_days),
        days=[_day(each, found) for each in found],
    )


def overviews(test: StressTest) -> list[Overview]:
    """One table at most: the first department's breaking points, or else the worst days."""
    for foot in test.ascent.feet:
        if ladders := test.ascent.ladders_of(foot):
            name, table = foot.rung.scenario.name, breaking_table(ladders)
            points = as_overview(f"{name}: breaking points ({_extent(test.ascent, foot)})", table)
            headings = [*points.headings[:2], *table.headings[2:]]  # labels keep their capitals
            return [replace(points, headings=headings)]
    table = worst_days.days_table(test.worst_days)
    return [as_overview("Worst days, against the proven optimum", table)] if table.rows else []


def named_figures(test: StressTest) -> dict[str, Figure]:
    figures: dict[str, Figure] = {}
    for ladder in test.ascent.ladders:
        option = f"{ladder.scenario.name}: " * (len(test.ascent.feet) > 1)
        charts = ladder_charts(test.ascent, ladder)
        figures |= {f"{option}{ladder.stressor}: {name}": each for name, each in charts.items()}
    for worst in test.worst_days:
        charts = worst_days.day_charts(worst)
        figures |= {f"{worst.file}: {name}": each for name, each in charts.items()}
    return figures


def _extent(ascent: Ascent, foot: Step) -> str:
    """A scenario with nothing random is run once, but its stressors may bring chance in."""
    steps = [foot, *(step for each in ascent.ladders_of(foot) for step in each.steps)]
    return extent(foot.rung.scenario, [step.rung.scenario.replications for step in steps])


def _department(ascent: Ascent, foot: Step) -> dict[str, Any]:
    ladders = ascent.ladders_of(foot)
    return {
        "option": foot.rung.scenario.name if foot is not ascent.feet[0] else "",
        "breaking_points": breaking_table(ladders),
        "strain": strain_table(ascent, foot),
        "ladders": [_ladder(ascent, each) for each in ladders],
    }


def _ladder(ascent: Ascent, ladder: Ladder) -> dict[str, Any]:
    figures = ladder_charts(ascent, ladder)
    folded = (figures.keys() & SOLVER_METRICS) - {target.metric for target in ascent.targets}
    return {
        "title": STRESSORS[ladder.stressor].title,
        "highest": ladder.steps[-1].rung.words,
        "charts": [each for name, each in figures.items() if name not in folded],
        "solver": [each for name, each in figures.items() if name in folded],
        "levels": levels_table(ascent, ladder),
    }


def _day(worst: WorstDay, found: Sequence[WorstDay]) -> dict[str, Any]:
    rivals = [each for each in found if each.objective == worst.objective]
    titles = (worst.policy.label, "The optimum")
    return {
        "sentence": worst_days.day_sentence(worst),
        "is_worst": worst is max(rivals, key=worst_days.badness),
        "charts": list(zip(titles, worst_days.day_charts(worst).values(), strict=False)),
        "sets": worst_days.sets_table(worst),
        "command": worst_days.replay_command(worst),
    }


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
