"""A stress test's page, and what the terminal and a notebook show of it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from analysis.report.answer.overview import Overview, as_overview
from analysis.report.kit.figures import Figure
from analysis.report.kit.page import render
from analysis.report.kit.wording import extent, interval_name, objective_name
from analysis.report.studies.stress import worst_days
from analysis.report.studies.stress.answer import answer
from analysis.report.studies.stress.ladders import (
    breaking_table,
    ladder_charts,
    levels_table,
    strain_table,
)
from analysis.report.studies.stress.notes import definition, notes, scope
from analysis.studies.stress.adversary.worst_days import WorstDay
from analysis.studies.stress.ladders import Ascent, Ladder, Step
from analysis.studies.stress.readings import SOLVER_METRICS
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
