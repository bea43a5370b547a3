"""What `washplan.frontier` returns."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar

import pandas as pd

from analysis.experiments.warmup import with_warmup_advice
from analysis.metrics.intervals import Estimate
from analysis.report.answer.comparison import headline_metrics
from analysis.report.answer.overview import Overview, as_overview
from analysis.report.kit.figures import Figure
from analysis.results import Results, as_records
from analysis.studies.frontier.answer import frontier_answer, yearly_metric
from analysis.studies.frontier.page import frontier_charts, frontier_page, main_points, points_table
from analysis.studies.frontier.trade_off import CYCLES, YEARLY_COST, TradeOff

_TOTALS = (CYCLES, "water", "energy", "cost")
_TAKEN = ("keys", "price", "today", "keeps_up", "efficient", "on_frontier")  # by columns
_NOTHING = Estimate(math.nan, math.nan, math.nan)


class FrontierResults(Results):
    """Waiting against cycles, water and cost. In the tables of `Results`, a point is a policy."""

    _SEPARATOR = "\n\n"
    _PRINTED_COLUMNS: ClassVar = {
        "frontier": ("label", "mean_wait", "mean_loop_time", "p95_wait", CYCLES, "efficient"),
        "steps": ("from", "to", "measure", "saved_a_day", "saved_a_year"),
    }
    _PRINTED_NOTES: ClassVar = {
        "steps": "Savings are for each minute added. Intervals allow for the number of points."
    }

    def __init__(self, found: TradeOff, command: Sequence[str]) -> None:
        super().__init__(with_warmup_advice(found.experiment), command)
        self._found = found

    @property
    def prices(self) -> list[float]:
        """The prices of a cycle at which the planners ran, in minutes of waiting."""
        return sorted({each.price for each in self._found.points if each.price is not None})

    @cached_property
    def frontier(self) -> pd.DataFrame:
        """Each point's waits, cycles, water, energy and cost, and whether it is efficient."""
        found, rows = self._found, []
        waits = ["mean_wait", "p95_wait", "max_wait", *headline_metrics(found.scenario)]
        own = (x for x in found.experiment.inference.metrics if x not in _TAKEN)
        metrics = dict.fromkeys([*waits, *_TOTALS, YEARLY_COST, *own])
        efficient = found.efficient(found.sound)
        for point in found.points:
            row: dict[str, object] = {
                "policy": point.policy,
                "keys": point.keys,
                "price": math.nan if point.price is None else point.price,
                "today": point is found.today,
                "keeps_up": point in found.sound,
                "efficient": point in efficient,
                "on_frontier": point in found.frontier,
            }
            for metric in metrics:
                row |= _columns(metric, found.of(point, metric))
            row |= _columns("excess", found.excess(point) if point in found.sound else _NOTHING)
            rows.append(row | {"label": point.label, "line": point.line.removeprefix("- ")})
        return pd.DataFrame(rows)

    @cached_property
    def steps(self) -> pd.DataFrame:
        """What each further minute of waiting saves, for each step along the frontier."""
        found, rows = self._found, []
        for step in found.steps:
            for metric in found.measures:
                yearly = yearly_metric(metric)
                day = found.daily(found.saving(step, metric))
                year = found.yearly(found.saving(step, yearly), yearly)
                waits = (found.mean(each, found.waiting) for each in step)
                rows.append((step.start.label, step.end.label, *waits, metric, *day, *year))
        savings = (x for name in ("saved_a_day", "saved_a_year") for x in _columns(name, _NOTHING))
        return pd.DataFrame(
            rows, columns=["from", "to", "from_wait", "to_wait", "measure", *savings]
        )

    def to_dict(self) -> dict[str, Any]:
        """All that was found, as JSON takes it."""
        tables = {"frontier": self.frontier, "steps": self.steps}
        return {
            "prices": self.prices,
            "waiting": self._found.waiting,
            "replications": self._found.replications,
            "verdict": self.verdict,
            "warnings": list(self.warnings),
            **({"calibration": self.calibration} if self.calibration else {}),
            **{name: as_records(table) for name, table in tables.items()},
        }

    def _answer(self) -> list[str]:
        return frontier_answer(self._found)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"frontier": self.frontier, "steps": self.steps} | super()._tables()

    def _figures(self) -> dict[str, Figure]:
        return frontier_charts(self._found)

    def _page(self) -> str:
        return frontier_page(self._found, self.warnings, self._command)

    def _overview(self) -> list[Overview]:
        table = points_table(self._found, main_points(self._found), brief=True)
        return [as_overview(f"{self._found.scenario.name}: the frontier", table)]


def _columns(name: str, value: Estimate) -> dict[str, float]:
    return {name: value.mean, f"{name}_low": value.low, f"{name}_high": value.high}
