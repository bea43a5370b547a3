"""A stress test's tables, as the page and the terminal show them."""

import math
from collections.abc import Iterator, Sequence
from typing import SupportsFloat

from analysis.metrics.table import METRICS
from analysis.report.answer.overview import Overview
from analysis.report.kit.tables import OVERLOADED, Cell, Row, Table
from analysis.report.kit.wording import extent, heading, in_unit, number, with_interval
from analysis.studies.stress.adversary.worst_days import WorstDay
from analysis.studies.stress.breaking import MISSES, Break
from analysis.studies.stress.ladders import Ladder, Step
from analysis.studies.stress.readings import Reading
from analysis.studies.stress.stressors import STRESSORS
from analysis.studies.stress.study import StressTest
from simulation.records import UNWASHED

CLOSE = "close"  # of a target that is missed within the noise
_SOLVER = ("solver_work", "proven_share")


def breaking_points(ladders: Sequence[Ladder]) -> Table:
    def cell(ladder: Ladder, policy: str) -> Cell:
        step = ladder.breaking_step(policy)
        if step is None or (found := step.breaks[policy]) is None:
            return "holds", ""
        return step.rung.words, f"({remark})" if (remark := _remark(found)) else ""

    policies = ladders[0].policies
    rows = [Row(STRESSORS[x.stressor].title, [cell(x, each) for each in policies]) for x in ladders]
    return Table(["Stressor", *policies], rows, text_columns=len(policies))


def _remark(found: Break) -> str:
    return found.reason if found.reason != MISSES else "" if found.sure else CLOSE


def strain(test: StressTest, foot: Step) -> Table:
    """Each policy as written, and at its worst over the levels that it withstands."""
    rows = []
    for policy in foot.breaks:
        steps = [
            step
            for each in test.ascent.ladders_of(foot)
            for step in each.steps[1 : each.endurance(policy)]
        ]
        readings = [Reading(test.ascent.experiment, step, policy) for step in (foot, *steps)]
        losses = [each.loss().mean for each in readings]
        work, proven = ([x.of(name).mean for x in readings] for name in _SOLVER)
        cells = [number(each) for each in (losses[0], max(losses), work[0], max(work))]
        cells += [in_unit(each, "share") for each in (proven[0], min(proven))]
        rows.append(Row(policy, cells, OVERLOADED * readings[0].is_overloaded))
    headings = ["Loss (min)", "at most", "Solver work", "at most", "Proven", "at least"]
    return Table(["Policy", *headings], rows)


def levels(test: StressTest, ladder: Ladder, metric: str) -> Table:
    rows = []
    for step in ladder.steps:
        for policy, found in step.breaks.items():
            reading = Reading(test.ascent.experiment, step, policy)
            values = [
                (reading.of(metric), METRICS[metric].unit),
                (reading.loss(), "min"),
                (reading.loss("hindsight_bound"), "min"),
            ]
            cells: list[Cell] = [policy, f"{found.reason}: {found.detail}" if found else "holds"]
            cells += [
                in_unit(value.mean, unit) if reading.is_overloaded else with_interval(value, unit)
                for value, unit in values
            ]
            work, proven = (reading.of(name).mean for name in _SOLVER)
            rows.append(Row(step.rung.words, [*cells, number(work), in_unit(proven, "share")]))
    headings = [heading(metric), "Loss (min)", "Above the bound (min)", "Solver work", "Proven"]
    return Table(["Level", "Policy", "State", *headings], rows, text_columns=2)


def worst_days(days: Sequence[WorstDay]) -> Table:
    def cells(worst: WorstDay) -> list[str]:
        ratio = number(math.nan) if math.isnan(worst.ratio) else f"{worst.ratio:.2f}"
        return [
            worst.objective.replace("_", " "),
            worst.file or "none found",
            str(len(worst.day) or number(math.nan)),
            number(worst.value),
            number(worst.optimum),
            "fails" if worst.failure else ratio,
        ]

    headings = ["Policy", "Objective", "File", "Sets", "Value (min)", "Optimum", "Ratio"]
    return Table(headings, [Row(each.policy.label, cells(each)) for each in days], text_columns=2)


def sets_of_day(worst: WorstDay) -> Table:
    """Times count from the first arrival."""
    stage = worst.stage
    traits = [
        name
        for name in ("program", "duration", "due", "weight", "notice")
        if len({getattr(each, name) for each in worst.day}) > 1
        or (name == "due" and worst.objective == "tardiness")
    ]

    def starts(position: int) -> Iterator[Cell]:
        for trace in worst.traces:
            cycles, cycle = trace.records.cycles, trace.records.cycle_of_set[position]
            if cycle == UNWASHED:
                yield "never"
            else:
                washer = stage.empty.washers[cycles.washer[cycle]]
                yield _short(cycles.start[cycle] - float(stage.start)), f"in {washer.id}"

    rows = [
        Row(
            str(position + 1),
            [*(_short(getattr(each, name)) for name in ("at", "size", *traits)), *starts(position)],
        )
        for position, each in enumerate(worst.day)
    ]
    runs = [f"Start under {worst.policy.label}", "Optimal start"][: len(worst.traces)]
    return Table(["Set", "Arrives (min)", "Size", *map(str.title, traits), *runs], rows)


def _short(value: SupportsFloat | str | None) -> str:
    if value is None or isinstance(value, str):
        return value or number(math.nan)
    return f"{float(value):.6g}"


def overviews(test: StressTest) -> list[Overview]:
    tables = {}
    for foot in test.ascent.feet:
        if ladders := test.ascent.ladders_of(foot):
            name = foot.rung.scenario.name
            tables[f"{name}: breaking points ({extent(foot.rung.scenario)})"] = breaking_points(
                ladders
            )
            title = f"{name}: against hindsight, as written and at worst before breaking"
            tables[title] = strain(test, foot)
    if test.worst_days:
        tables["Worst days, against the proven optimum"] = worst_days(test.worst_days)
    return [
        Overview(title, list(table.headings), list(map(_texts, table.rows)))
        for title, table in tables.items()
    ]


def _texts(row: Row) -> list[str]:
    cells = [(row.label, row.tag and f"({row.tag})"), *row.cells]
    return [cell if isinstance(cell, str) else " ".join(cell).strip() for cell in cells]
