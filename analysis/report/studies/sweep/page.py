"""The page and the table of `sweep`."""

from collections.abc import Sequence
from itertools import groupby

from analysis.experiments.experiment import Experiment
from analysis.metrics.registry import METRICS
from analysis.report.answer.overview import short_heading
from analysis.report.kit.page import render
from analysis.report.kit.tables import OVERLOADED, Cell, Row, Table
from analysis.report.kit.wording import (
    counted,
    heading,
    interval_name,
    listed,
    money,
    with_interval,
)
from analysis.report.studies.against_today import change_from, yearly_heading
from analysis.report.studies.sweep.answer import sweep_answer
from analysis.report.studies.sweep.charts import (
    LEADING,
    MOST_PANELS,
    Panel,
    sweep_panels,
    ways_of_holding,
)
from analysis.studies.variants import Grid

_IN_A_TERMINAL = ("p95_wait", "late_share", "batches")
_ON_THE_PAGE = ("p95_wait", "max_wait", "late_share", "batches", "utilisation")


def sweep_page(
    experiment: Experiment, grid: Grid, warnings: Sequence[str], command: Sequence[str]
) -> str:
    """`experiment` includes today's department."""
    panels = list(sweep_panels(experiment, grid))
    sections = [
        (
            grid.term(path),
            _rows([each for each in panels if each.path == path and each.metric in LEADING]),
            _rows([each for each in panels if each.path == path and each.metric not in LEADING]),
            max(0, len(list(ways_of_holding(grid, path))) - MOST_PANELS),
        )
        for path in grid.axes
    ]
    varied = [*map(grid.term, grid.variations), *["the options"] * (len(grid.options) > 1)]
    return render(
        "sweep.html",
        title=grid.written.name,
        kind="Sweep",
        subtitle=f"{counted(len(grid.variants), 'combination')} of {listed(varied)}",
        answer=sweep_answer(experiment, grid),
        warnings=warnings,
        scenarios=[grid.reproducible],
        command=command,
        sections=sections,
        heading=heading,
        interval=interval_name(experiment.samples.confidence),
        combinations=combinations_table(experiment, grid),
    )


def _rows(panels: Sequence[Panel]) -> list[list[Panel]]:
    """One metric's panels stand side by side. If each metric has only one, they all do."""
    rows = [list(row) for _, row in groupby(panels, key=lambda each: each.metric)]
    return rows if len(rows) < len(panels) else [list(panels)]


def combinations_table(experiment: Experiment, grid: Grid, *, short: bool = False) -> Table:
    """Each choice once, against today's department. `short` is for a terminal."""
    samples, today, rows = experiment.samples, grid.todays_key, []
    keys = [key for key in samples if grid.first_equal[key] == key]
    tabled = _IN_A_TERMINAL if short else _ON_THE_PAGE
    metrics = [m for m in tabled if m != "late_share" or any(samples.of(k, m).mean for k in keys)]
    priced = any(samples.of(key, "cost").mean for key in keys)
    for key in keys:
        overloaded = key in experiment.overloaded
        wait, interval = with_interval(samples.of(key, "mean_wait"), "min")
        cells: list[Cell] = [key.policy, wait if overloaded else (wait, interval)]
        cells += [change_from(experiment, key, today, "mean_wait")] if today else []
        cells += [with_interval(samples.of(key, m), METRICS[m].unit)[0] for m in metrics]
        cells += [money(round(samples.of(key, "cost_per_year").mean))] if priced else []
        if priced and today and not short:
            cells.append(change_from(experiment, key, today, "cost_per_year"))
        tag = OVERLOADED if overloaded else "today" * (key == today and grid.has_policies)
        rows.append(Row(grid.label(key, short=short), cells, tag))
    title_of = short_heading if short else heading
    headings = ["Department", "Policy", title_of("mean_wait"), *["Against today"] * bool(today)]
    headings += [*map(title_of, metrics), *[yearly_heading(grid)] * priced]
    headings += ["Cost against today"] * bool(priced and today and not short)
    return Table(headings, rows, text_columns=1)
