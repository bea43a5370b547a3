"""Repeat a paper's experiments, and set our figures beside its own."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from importlib import import_module
from typing import Any, NamedTuple

import pandas as pd

from analysis.experiments.workers import LocalWorkers
from analysis.studies import papers
from analysis.studies.papers import PaperTable, Row
from scenarios.instances.generators import check_paper, generate
from scheduling.errors import InputError, argument_place, suggest


class Trial(NamedTuple):
    """One instance to generate and measure, as a worker receives it."""

    paper: str
    table: PaperTable  # cut down to one row
    seed: int
    time_limit: float


def choose_tables(
    paper: str, names: Sequence[str], only: Mapping[str, object], instances: int | None
) -> list[PaperTable]:
    """The named tables, or all, with the rows whose settings match `only`."""
    check_paper(paper)
    module = import_module(f"{papers.__name__}.{paper.replace('-', '_')}")
    tables = {table.name: table for table in module.TABLES}
    for name in names:
        if name not in tables:
            raise InputError(
                f"there is no table '{name}'", suggest(name, tables), argument_place("tables")
            )
    if instances is not None and instances < 1:
        raise InputError(
            f"{instances} were asked for", "Give 1 or more", argument_place("instances")
        )
    named = [tables[name] for name in dict.fromkeys(names or tables)]
    chosen = [
        replace(table, rows=rows, instances=instances or table.instances)
        for table in named
        if (rows := [row for row in table.rows if _matches(row, only)])
    ]
    if not chosen:
        example = _described(named[0].rows[0])
        raise InputError(
            "no row has these settings", f"The first row has {example}", argument_place("only")
        )
    return chosen


def reproduce_tables(
    paper: str,
    tables: Sequence[PaperTable],
    *,
    time_limit: float,
    seed: int,
    jobs: int | None,
    on_progress: Callable[[int, int], object],
) -> pd.DataFrame:
    """Measure every row of the tables, and return our figures beside the published ones."""
    lines = [replace(table, rows=[row]) for table in tables for row in table.rows]
    trials = [
        Trial(paper, line, seed + number, time_limit)
        for line in lines
        for number in range(line.instances)
    ]
    measured: list[Mapping[str, float]] = []
    on_progress(0, len(trials))
    with closing(LocalWorkers(jobs).map(_measure, trials)) as finished:
        for figures in finished:
            measured.append(figures)
            on_progress(len(measured), len(trials))
    in_order = iter(measured)
    return pd.DataFrame(
        entry
        for line in lines
        for entry in _summary(line, pd.DataFrame([next(in_order) for _ in range(line.instances)]))
    )


def _measure(trial: Trial) -> Mapping[str, float]:
    paper, table, seed, time_limit = trial
    return table.measure(generate(paper, table.rows[0].settings, seed), time_limit)


def _summary(line: PaperTable, figures: pd.DataFrame) -> Iterator[dict[str, Any]]:
    (row,) = line.rows
    for figure, values in figures.astype(float).items():
        is_worst = figure in line.worst_case
        yield {
            "table": line.name,
            "title": line.title,
            "row": _described(row),
            "figure": figure,
            "ours": values.max() if is_worst else values.mean(),
            "standard_error": math.nan if is_worst else values.sem(),
            "published": row.published.get(str(figure), math.nan),
            "instances": values.count(),
        }


def _matches(row: Row, only: Mapping[str, object]) -> bool:
    return all(
        str(row.settings.get(key)) in map(str.strip, str(values).split(","))
        for key, values in only.items()
    )


def _described(row: Row) -> str:
    return " ".join(f"{key}={value}" for key, value in row.settings.items())
