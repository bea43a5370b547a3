"""What `sweep` and `capacity` share: tables over a grid, and a choice set against today's."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import pandas as pd

from analysis.experiments.experiment import Experiment
from analysis.experiments.warmup import with_warmup_advice
from analysis.metrics.intervals import Key
from analysis.metrics.registry import METRICS
from analysis.report.answer.bottleneck import bottleneck, missed_deadlines
from analysis.report.answer.comparison import PairedComparison, entry_of, scenario_of
from analysis.report.answer.overview import key_figures
from analysis.report.answer.policies import rule_in_words
from analysis.report.answer.sentences import (
    below_matters,
    consumption,
    consumption_alone,
    drawbacks,
    fewer_late,
    gains,
    trade_off,
)
from analysis.report.kit.changes import capitalised
from analysis.report.kit.page import KeyFigure
from analysis.report.kit.wording import in_unit, money, with_currency
from analysis.report.publishing import Context
from analysis.results import Results
from analysis.studies.variants import Grid
from simulation.policies.registry import is_simple


class GridResults(Results):
    """The tables of `Results` over a grid, with a column for each varied path."""

    _SEPARATOR = "\n\n"

    def __init__(self, experiment: Experiment, grid: Grid, warnings: Sequence[str] = ()) -> None:
        experiment = with_warmup_advice(replace(experiment, baselines=grid.baselines))
        worded = (*map(grid.reworded, experiment.warnings), *warnings)
        super().__init__(replace(experiment, warnings=worded))
        self._grid = grid

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Each metric's estimate and interval, for each combination and policy."""
        return self._grid.with_columns(super().summary)

    @cached_property
    def differences(self) -> pd.DataFrame:
        """Paired differences from the first policy, and from the first combination."""
        return self._grid.with_columns(super().differences)

    @cached_property
    def runs(self) -> pd.DataFrame:
        """The metrics of each replication."""
        return self._grid.with_columns(super().runs)

    def _context(self) -> Context:
        varied = self._grid.with_columns(self._experiment.runs.head(1)).columns
        own = [name for name in varied if name not in self._experiment.runs]
        return super()._context()._replace(varied=own)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {name: self._grid.with_columns(table) for name, table in super()._tables().items()}


def problems(experiment: Experiment, grid: Grid, key: Key, advised: Key) -> list[str]:
    """A choice's missed deadlines, and the largest cause of its waiting."""
    alone = replace(experiment, scenarios=(scenario_of(experiment, key),))
    cause = bottleneck(alone, key, scenario_of(experiment, advised))
    sentences = [*missed_deadlines(alone, [key]), *cause]
    first, *others = [each.removeprefix(f"Under {key.policy}, ") for each in sentences] or [""]
    where = _where(grid, key) + f", under {key.policy}" * (
        key == grid.todays_key and grid.has_policies
    )
    return [f"{capitalised(where)}, {first}", *others] if first else []


def rule_sentences(experiment: Experiment, grid: Grid, key: Key) -> list[str]:
    """A choice's simple rule with its numbers, if policies or their keys were compared."""
    entry = entry_of(experiment, key)
    is_open = grid.has_policies or any(path.startswith("policies") for path in grid.variations)
    return (
        [f"The rule {key.policy}: {rule_in_words(entry)}"] if is_open and is_simple(entry) else []
    )


def compared_in_words(
    experiment: Experiment, grid: Grid, key: Key, other: Key | None, where: str = ""
) -> list[str]:
    """What a choice gains and costs against `other`, whether that matters, and the trade-off.

    `where` may stand for a choice whose name is too long to repeat, as "with these changes" does.
    """
    if key in experiment.overloaded:
        return []
    if other is None:
        return consumption_alone(experiment, key)
    pair, there = PairedComparison(experiment, key, other), _where(grid, other)
    is_small = pair.is_too_small() and not pair.tied(pair.service)
    small = f"That difference is {below_matters(pair)}."
    small += " Its interval reaches beyond that." * pair.is_unsettled(pair.service)
    return [
        *gains(pair, "mean_wait", there, "", where or _where(grid, key)),
        *[small] * is_small,
        *fewer_late(pair),
        *drawbacks(pair, where or _where(grid, key)),
        *consumption(pair),
        *(() if is_small else trade_off(pair)),
    ]


def figures_against(
    experiment: Experiment, grid: Grid, key: Key, other: Key | None
) -> list[KeyFigure]:
    """The figures under the answer, each with today's as a note."""
    return key_figures(experiment, key, other, _where(grid, other) if other else "")


def change_from(experiment: Experiment, key: Key, today: Key, metric: str) -> str:
    """A table's cell: the paired difference from today's department, with its sign."""
    pair = PairedComparison(experiment, key, today)
    unit = METRICS[metric].unit
    if key == today or (unit and not pair.steady):
        return ""
    more = pair.difference(metric).mean
    size = in_unit(abs(more), unit) if unit else money(round(abs(more)))
    size = size.replace("%", " points")  # of a share, it is a difference and not a ratio
    return "same" if pair.tied(metric) else f"{'+' if more > 0 else '-'}{size}"


def yearly_heading(grid: Grid) -> str:
    """The heading of `cost_per_year`."""
    return with_currency("Cost a year", grid.written.currency)


def _where(grid: Grid, key: Key) -> str:
    if key == grid.todays_key:
        return "with no change" if grid.new_work else "today"
    return f"with {grid.choice(key)}"
