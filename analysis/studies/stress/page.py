"""A stress test's page, tables and curves, and what a terminal or a notebook shows of them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from analysis.metrics.intervals import Estimate
from analysis.metrics.registry import METRICS
from analysis.report.answer.comparison import key_named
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
    objective_unit,
    stages_left_out,
    with_interval,
)
from analysis.studies.stress.adversary.presentation import (
    DEPARTMENT_NOTE,
    day_charts,
    day_sentence,
    days_table,
    replay_command,
    sets_table,
    severity_key,
)
from analysis.studies.stress.adversary.worst_days import WorstDay
from analysis.studies.stress.answer import answer, definition, notes
from analysis.studies.stress.breaking_points import (
    LOSS,
    MISSES,
    SOLVER_METRICS,
    Measurement,
    Ramp,
    Step,
    StressRuns,
    degradation,
    loop_metrics,
)
from analysis.studies.stress.stressors import STRESSORS
from analysis.studies.stress.study import StressTest
from scenarios.model import Scenario
from simulation.hindsight import HINDSIGHT


def stress_page(test: StressTest, command: Sequence[str]) -> str:
    """The whole page of `stress`."""
    runs, scenario = test.runs, test.runs.baselines[0].stress.scenario
    found = [each for each in test.worst_days if each.day]
    return render(
        "studies/stress/stress.html",
        title=scenario.name,
        kind="Stress test",
        subtitle=_extent(runs, runs.baselines[0]),
        answer=[*answer(test), *filter(None, [stages_left_out(test.request.scenarios[0])])],
        interval=interval_name(runs.experiment.samples.confidence),
        warnings=runs.experiment.warnings,
        scenarios=test.request.scenarios[:1],
        command=command,
        notes=list(notes(test)),
        definition=definition(test),
        objective=objective_name(scenario),
        departments=[_department(runs, each) for each in runs.baselines if runs.ramps_of(each)],
        department_note=DEPARTMENT_NOTE,
        worst_days=days_table(test.worst_days),
        days=[_day(each, found) for each in found],
    )


def overviews(test: StressTest) -> list[Overview]:
    """One table at most: the first department's breaking points, or else the worst days."""
    for baseline in test.runs.baselines:
        if ramps := test.runs.ramps_of(baseline):
            name, table = baseline.stress.scenario.name, _breaking_table(ramps)
            points = as_overview(f"{name}: breaking points ({_extent(test.runs, baseline)})", table)
            headings = [*points.headings[:2], *table.headings[2:]]  # labels keep their capitals
            return [replace(points, headings=headings)]
    table = days_table(test.worst_days)
    return [as_overview("Worst days, against the proven optimum", table)] if table.rows else []


def named_figures(test: StressTest) -> dict[str, Figure]:
    """The page's charts, by the names under which `charts` offers them."""
    figures: dict[str, Figure] = {}
    for ramp in test.runs.ramps:
        option = f"{ramp.scenario.name}: " * (len(test.runs.baselines) > 1)
        charts = _ramp_charts(test.runs, ramp)
        figures |= {f"{option}{ramp.stressor}: {name}": each for name, each in charts.items()}
    for worst in test.worst_days:
        charts = day_charts(worst)
        figures |= {f"{worst.file}: {name}": each for name, each in charts.items()}
    return figures


def _extent(runs: StressRuns, baseline: Step) -> str:
    """The size of the test in a line. Stressors may bring chance, and so more replications."""
    steps = [baseline, *(step for each in runs.ramps_of(baseline) for step in each.steps)]
    return extent(baseline.stress.scenario, [step.stress.scenario.replications for step in steps])


def _department(runs: StressRuns, baseline: Step) -> dict[str, Any]:
    ramps = runs.ramps_of(baseline)
    return {
        "option": baseline.stress.scenario.name if baseline is not runs.baselines[0] else "",
        "has_losses": bool(key_named(baseline.stress.scenario, HINDSIGHT)),
        "breaking_points": _breaking_table(ramps),
        "degradation": _degradation_table(runs, baseline),
        "ramps": [_ramp(runs, each) for each in ramps],
    }


def _ramp(runs: StressRuns, ramp: Ramp) -> dict[str, Any]:
    figures = _ramp_charts(runs, ramp)
    folded = (figures.keys() & SOLVER_METRICS) - {target.metric for target in runs.targets}
    return {
        "title": STRESSORS[ramp.stressor].title,
        "highest": ramp.steps[-1].stress.words,
        "charts": [each for name, each in figures.items() if name not in folded],
        "solver": [each for name, each in figures.items() if name in folded],
        "levels": _levels_table(runs, ramp),
    }


def _day(worst: WorstDay, found: Sequence[WorstDay]) -> dict[str, Any]:
    rivals = [each for each in found if each.objective == worst.objective]
    titles = (worst.policy.label, "The optimum")
    return {
        "sentence": day_sentence(worst),
        "is_worst": worst is max(rivals, key=severity_key),
        "charts": list(zip(titles, day_charts(worst).values(), strict=False)),
        "sets": sets_table(worst),
        "command": replay_command(worst),
    }


def _breaking_table(ramps: Sequence[Ramp]) -> Table:
    """The level at which each policy first breaks, after the highest that was tried."""

    def cell(ramp: Ramp, policy: str) -> Cell:
        step = ramp.breaking_step(policy)
        found = step.breaks[policy] if step else None
        remarks = [found.reason] if found and found.reason != MISSES else []
        remarks += ["close"] * ramp.is_close(policy)
        return step.stress.words if step else "holds", f"({', '.join(remarks)})" * bool(remarks)

    policies = ramps[0].policies
    rows = [
        Row(
            STRESSORS[x.stressor].title, [x.steps[-1].stress.words, *(cell(x, p) for p in policies)]
        )
        for x in ramps
    ]
    return Table(["Stressor", "Tried up to", *policies], rows, text_columns=1 + len(policies))


def _in_objective(title: str, scenario: Scenario) -> tuple[str, str]:
    """The heading and the unit of a difference in the objective."""
    unit = objective_unit(scenario)
    return title + " (min)" * (unit == "min"), unit


def _degradation_table(runs: StressRuns, baseline: Step) -> Table:
    """Each policy's loss and solver figures without stress, and at their worst."""
    measures = {LOSS: _in_objective("Loss", baseline.stress.scenario)}
    measures |= {name: (heading(name), METRICS[name].unit) for name in SOLVER_METRICS}
    rows = []
    for measure, (title, unit) in measures.items():
        for policy in baseline.breaks:
            usual, worst, level = degradation(runs, baseline, policy, measure)
            if level or not math.isnan(usual):
                tag = OVERLOADED * Measurement(runs.experiment, baseline, policy).is_overloaded
                cells = [title, in_unit(usual, unit), in_unit(worst, unit), level]
                rows.append(Row(policy, cells, tag))
    return Table(["Policy", "Measure", "Without stress", "At worst", "At"], rows, text_columns=1)


def _levels_table(runs: StressRuns, ramp: Ramp) -> Table:
    """A row for each level of a ramp and each policy."""

    def measured(measurement: Measurement) -> dict[str, tuple[Estimate, str]]:
        found: dict[str, tuple[Estimate, str]]
        found = {heading(name): (measurement.of(name), METRICS[name].unit) for name in metrics}
        if not key_named(ramp.scenario, HINDSIGHT):
            return found
        for title, against in (("Loss", "objective"), ("Above the bound", "hindsight_bound")):
            name, unit = _in_objective(title, ramp.scenario)
            found[name] = (measurement.loss(against), unit)
        return found

    metrics, rows = _metrics(runs, ramp), []
    for step in ramp.steps:
        for policy, found in step.breaks.items():
            measurement = Measurement(runs.experiment, step, policy)
            values = measured(measurement)
            cells: list[Cell] = [
                policy,
                (found.reason if found else "holds", "(close)" * (policy in step.close)),
            ]
            cells += [
                in_unit(value.mean, unit)
                if measurement.is_overloaded
                else with_interval(value, unit)
                for value, unit in values.values()
            ]
            flagged = measurement.is_overloaded and not (found and found.reason == OVERLOADED)
            rows.append(Row(step.stress.words, cells, OVERLOADED * flagged))
    return Table(["Level", "Policy", "State", *values], rows, text_columns=2)


def _ramp_charts(runs: StressRuns, ramp: Ramp) -> dict[str, Figure]:
    """A chart against the level for each metric, and one for the loss."""

    def chart(
        title: str, unit: str, read: Callable[[Measurement], Estimate], *limits: float
    ) -> Figure:
        lines = []
        for policy in ramp.policies:
            measurements = [Measurement(runs.experiment, step, policy) for step in ramp.steps]
            points = [Point(x.step.stress.applied, read(x), x.is_overloaded) for x in measurements]
            if not all(math.isnan(point.y.mean) for point in points):
                lines.append(Line(policy, points))
        return line_chart(
            lines,
            STRESSORS[ramp.stressor].measure,
            title,
            unit=unit,
            order=ramp.policies,
            limits={
                f"target {in_unit(limit, unit * (unit == 'share'))}": limit for limit in limits
            },
        )

    def of_metric(name: str) -> Figure:
        limits = [each.limit for each in runs.targets if each.metric == name]
        return chart(heading(name), METRICS[name].unit, lambda each: each.of(name), *limits)

    charts = {name: of_metric(name) for name in _metrics(runs, ramp)}
    charts[LOSS] = chart(*_in_objective("Loss against hindsight", ramp.scenario), Measurement.loss)
    return {name: figure for name, figure in charts.items() if figure["data"]}


def _metrics(runs: StressRuns, ramp: Ramp) -> list[str]:
    """The metrics of the targets, the loop and the solvers, where some policy has them."""
    of_loop = [name for name in loop_metrics(ramp.scenario) if name != "p95_loop_time"]
    names = dict.fromkeys([*(target.metric for target in runs.targets), *of_loop, *SOLVER_METRICS])
    measurements = [Measurement(runs.experiment, s, x) for s in ramp.steps for x in ramp.policies]
    return [name for name in names if not all(math.isnan(x.of(name).mean) for x in measurements)]
