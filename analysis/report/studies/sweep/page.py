"""The page and the table of `sweep`."""

from collections.abc import Callable, Sequence

from analysis.experiments.experiment import Experiment
from analysis.metrics.table import METRICS
from analysis.report.kit.page import render
from analysis.report.kit.tables import OVERLOADED, Cell, Row, Table
from analysis.report.kit.wording import counted, heading, listed, with_interval
from analysis.report.studies.sweep.answer import sweep_answer
from analysis.report.studies.sweep.charts import LEADING, MOST_PANELS, sweep_panels, ways_of_holding
from analysis.studies.variants import Grid

_TABLED = ("mean_wait", "p95_wait", "max_wait", "batches", "utilisation", "cost")


def sweep_page(experiment: Experiment, grid: Grid, command: Sequence[str]) -> str:
    panels = list(sweep_panels(experiment, grid))
    sections = [
        (
            path,
            [each for each in panels if each.path == path and each.metric in LEADING],
            [each for each in panels if each.path == path and each.metric not in LEADING],
            max(0, len(list(ways_of_holding(grid, path))) - MOST_PANELS),
        )
        for path in grid.axes
    ]
    varied = [*grid.variations, *["the options"] * (len(grid.options) > 1)]
    return render(
        "sweep.html",
        title=grid.written.name,
        kind="Sweep",
        subtitle=f"{counted(len(grid.variants), 'combination')} of {listed(varied)}",
        answer=sweep_answer(experiment, grid),
        warnings=experiment.warnings,
        scenarios=[grid.written],
        command=command,
        sections=sections,
        heading=heading,
        combinations=combinations_table(experiment, grid),
    )


def combinations_table(
    experiment: Experiment, grid: Grid, title_of: Callable[[str], str] = heading
) -> Table:
    samples, rows = experiment.samples, []
    metrics = [m for m in _TABLED if m != "cost" or any(samples.of(k, m).mean for k in samples)]
    for key in samples:
        overloaded = key in experiment.overloaded
        label, *values = grid.in_words(key.scenario).values()
        cells: list[Cell] = [*values, key.policy]
        for metric in metrics:
            mean, half = with_interval(samples.of(key, metric), METRICS[metric].unit)
            cells.append((mean, half) if metric == "mean_wait" and not overloaded else mean)
        rows.append(Row(label, cells, OVERLOADED * overloaded))
    names = list(grid.in_words(grid.scenarios[0].name))
    return Table([*names, "Policy", *map(title_of, metrics)], rows, text_columns=len(names))
