"""A stress test's page."""

from typing import Any

from analysis.report.kit.page import render
from analysis.report.kit.wording import extent, objective_name
from analysis.report.studies.stress import charts, tables
from analysis.report.studies.stress.answer import (
    PLAIN_DEPARTMENT,
    answer,
    day_sentence,
    notes,
    replay_command,
)
from analysis.studies.stress.adversary.worst_days import WorstDay
from analysis.studies.stress.ladders import Ladder, Step
from analysis.studies.stress.stressors import STRESSORS
from analysis.studies.stress.study import StressTest


def stress_page(test: StressTest) -> str:
    feet, scenario = test.ascent.feet, test.ascent.feet[0].rung.scenario
    return render(
        "stress.html",
        title=scenario.name,
        kind="Stress test",
        subtitle=extent(scenario),
        answer=answer(test),
        warnings=test.ascent.experiment.warnings,
        scenarios=test.request.scenarios[:1],
        command=_command(test),
        notes=list(notes(test)),
        objective=objective_name(scenario),
        several=len(feet) > 1,
        departments=[_department(test, each) for each in feet if test.ascent.ladders_of(each)],
        plain_department=PLAIN_DEPARTMENT,
        worst_days=tables.worst_days(test.worst_days),
        days=[_day(each) for each in test.worst_days if each.day],
    )


def _command(test: StressTest) -> list[str]:
    """For the scenario as the page gives it, which holds every value that was set."""
    request, scenario = test.request, test.request.scenarios[0]
    words = ["washplan", "stress", "SCENARIO"]
    given = {
        "--policy": list(test.ascent.feet[0].breaks),
        "--stressor": request.stressors if len(request.stressors) <= len(STRESSORS) else (),
        "--target": request.targets,
        "--effort": [f"{request.effort:g}"] * (request.effort != 1),
        "--replications": [test.replications] * ("replications" in request.fixed),
        "--set": [f"run_length={scenario.run_length:.10g}"] * ("run_length" in request.fixed),
    }
    return words + [word for key, values in given.items() for x in values for word in (key, str(x))]


def _department(test: StressTest, foot: Step) -> dict[str, Any]:
    ladders = test.ascent.ladders_of(foot)
    return {
        "name": foot.rung.scenario.name,
        "breaking_points": tables.breaking_points(ladders),
        "strain": tables.strain(test, foot),
        "ladders": [_ladder(test, each) for each in ladders],
    }


def _ladder(test: StressTest, ladder: Ladder) -> dict[str, Any]:
    figures = charts.ladder_charts(test, ladder)
    solver = [figures.pop(name) for name in ("solver_work", "proven_share") if name in figures]
    return {
        "title": STRESSORS[ladder.stressor].title,
        "charts": list(figures.values()),
        "solver": solver,
        "levels": tables.levels(test, ladder, charts.service_metric(test)),
    }


def _day(worst: WorstDay) -> dict[str, Any]:
    titles = (worst.policy.label, "The optimum")
    return {
        "title": f"{worst.policy.label}, for {worst.objective.replace('_', ' ')}",
        "sentence": day_sentence(worst),
        "charts": list(zip(titles, charts.day_charts(worst).values(), strict=False)),
        "sets": tables.sets_of_day(worst),
        "command": replay_command(worst),
    }
