"""The section on the planners' solves: how proofs and effort vary with the horizon."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Estimate
from analysis.report.kit.charts import Line, Point, line_chart
from analysis.report.kit.page import Row, Table
from analysis.report.kit.wording import amount, in_unit, number
from analysis.report.run.sections import Chart, Section

_MOST_LINES = 8
_MOST_ROWS = 40
_NO_LIMIT = "no limit"
_NOTE = (
    "A solve is proven if its plan is optimal for the sets that it knew. Work is in search steps, "
    "without lookahead's rollouts. These are plain means over all solves, the warm-up's included. "
    "epochs.csv has each solve, and epochs.jsonl its instance."
)
_MEASURES = {  # by the start of a chart's name: its column, its heading and its unit
    "proofs": ("proven", "Solves proven", "share"),
    "work": ("work", "Mean work of a solve", ""),
}


def epochs_section(experiment: Experiment) -> Iterator[Section]:
    """The section, if the solves were kept and there were any."""
    if not experiment.inference.epochs or (solves := experiment.epochs).empty:
        return
    solves = solves.assign(proven=solves["status"] == "optimal")
    keys = ["scenario", "policy", "station"]
    planners = solves[keys].drop_duplicates()
    telling = [key for key in keys if key == "policy" or planners[key].nunique() > 1]
    places = list(planners.itertuples(index=False))
    planners = planners.assign(
        planner=[", ".join(getattr(each, key) for key in telling) for each in places],
        kind=[_but_for_horizon(experiment, *map(str, each)) for each in places],
    )
    if "station" in telling:
        planners["kind"] += ", " + planners["station"]
    solves = solves.merge(planners, on=keys)
    series = "planner" if len(planners) <= _MOST_LINES else "policy"  # pooled over the rest
    charts = list(_charts(solves, series, "size", "Sets in the problem"))
    horizons = solves.groupby("kind")["horizon"].transform("nunique", dropna=False)
    if (horizons > 1).any():
        varied = solves[horizons > 1].fillna({"horizon": math.inf})
        charts += _charts(varied, "kind", "horizon", "Horizon (min)")
    more = f" The table has the first {_MOST_ROWS} planners." * (len(planners) > _MOST_ROWS)
    yield Section("The planners' solves", _NOTE + more, charts, _table(solves))


def _but_for_horizon(experiment: Experiment, scenario: str, policy: str, station: str) -> str:
    entry = experiment.planner_at(scenario, policy, station)
    others = (f"{key}={value}" for key, value in entry.settings.items() if key != "horizon")
    return " ".join([entry.name, *sorted(others)])


def _charts(solves: pd.DataFrame, series: str, along: str, title: str) -> Iterator[Chart]:
    groups = list(solves.groupby(series, sort=False))
    note = f"The first {_MOST_LINES} of {len(groups)} planners." * (len(groups) > _MOST_LINES)
    is_named = bool(np.isinf(solves[along]).any())
    for name, (column, heading, unit) in _MEASURES.items():
        lines = [
            Line(str(label), _points(own.groupby(along)[column].mean().to_dict(), is_named))
            for label, own in groups[:_MOST_LINES]
        ]
        if is_named:  # an axis of names goes by first appearance, so the fullest line leads
            lines.sort(key=lambda line: -len(line.points))
        figure = line_chart(lines, title, heading, unit=unit)
        words = "the number of sets" if along == "size" else "the horizon"
        yield Chart(f"{name}_by_{along}", f"{heading}, by {words}", figure, note)


def _points(means: Mapping[object, float], is_named: bool) -> list[Point]:
    places = (float(str(x)) for x in means)
    return [
        Point(_horizon(x) if is_named else x, Estimate(mean, math.nan, math.nan))
        for x, mean in zip(places, means.values(), strict=True)
    ]


def _horizon(minutes: float) -> str:
    return amount(minutes) if math.isfinite(minutes) else _NO_LIMIT


def _table(solves: pd.DataFrame) -> Table:
    rows = [
        Row(
            str(label),
            [
                _horizon(own["horizon"].iloc[0]),
                f"{len(own):,}",
                (number(own["size"].mean()), f"(up to {own['size'].max():,})"),
                in_unit(own["proven"].mean(), "share"),
                in_unit(own["gap"].mean(skipna=False), "share"),
                number(own["work"].mean()),
                number(1000 * own["seconds"].mean()),
            ],
        )
        for label, own in list(solves.groupby("planner", sort=False))[:_MOST_ROWS]
    ]
    headings = ["Planner", "Horizon (min)", "Solves", "Sets", "Proven", "Gap", "Work", "Time (ms)"]
    return Table(headings, rows)
