"""What `washplan.capacity` returns."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import pandas as pd

from analysis.files import BOARD
from analysis.metrics.intervals import Key
from analysis.report.answer.overview import Overview, as_overview
from analysis.report.answer.prices import total_capacity
from analysis.report.kit.figures import Figure
from analysis.studies.capacity.answer import capacity_answer, caveats, why_provisional
from analysis.studies.capacity.board import board_page
from analysis.studies.capacity.evaluation import Evaluation, Selection
from analysis.studies.capacity.page import capacity_figures, capacity_page, charted, choices_table
from analysis.studies.grid_results import GridResults


class CapacityResults(GridResults):
    """The cheapest choice that meets the targets, and how every other stands."""

    def __init__(self, selection: Selection, command: Sequence[str]) -> None:
        warnings = [*why_provisional(selection), *caveats(selection)]
        super().__init__(selection.evaluation.experiment, selection.grid, warnings)
        self._selection, self._command = selection, command

    @property
    def best(self) -> dict[str, Any] | None:
        """Each varied path's value, the `option` (None for none) and the `policy`."""
        return self._choice(self._selection.best) if self._selection.best else None

    @property
    def confirmed(self) -> bool:
        """Whether there is a `best`, and it is more than provisional."""
        return bool(self._selection.best) and not self._selection.is_provisional

    @property
    def nearest(self) -> dict[str, Any] | None:
        """When there is no `best`, the choice that comes closest."""
        return None if self._selection.best else self._choice(self._selection.shown)

    @property
    def ties(self) -> list[dict[str, Any]]:
        """Other choices that meet the targets, and cost the same within noise."""
        return list(map(self._choice, self._selection.ties))

    @cached_property
    def options(self) -> pd.DataFrame:
        """Every choice, cheapest first, with its status, its cost and the targets' metrics."""
        return pd.DataFrame(self._rows())

    def _answer(self) -> list[str]:
        """Which choice is the cheapest that is enough, and how sure that is, in plain words."""
        return list(capacity_answer(self._selection))

    def to_dict(self) -> dict[str, Any]:
        """The object that `washplan capacity` prints as JSON."""
        best, fresh = self._selection.best, self._selection.confirmations
        confirmation, lesser, searched = None, self._selection.lesser, self._selection.searched
        if best is not None and best in fresh:
            confirmation = {"seed": fresh[best].scenarios[best].seed, **_figures(fresh[best], best)}
        return ({"calibration": self.calibration} if self.calibration else {}) | {
            "best": self.best,
            "options": self._rows(),
            "ties": self.ties,
            "nearest": self.nearest,
            "confirmation": confirmation,
            "confirmed": self.confirmed,
            "may_be_enough": lesser and self._choice(lesser),
            "search": searched and searched._asdict(),
            "warnings": list(self.warnings),
        }

    def _choice(self, key: Key) -> dict[str, Any]:
        return self._selection.grid.columns(key.scenario) | {"policy": key.policy}

    def _rows(self) -> list[dict[str, Any]]:
        evaluation = self._selection.evaluation
        return [
            {
                "scenario": key.scenario,
                **self._choice(key),
                "status": status,
                "meets": status == "meets",
                "total_capacity": total_capacity(evaluation.scenarios[key]),
                **_figures(evaluation, key),
            }
            for key, status in self._selection.statuses.items()
        ]

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"capacity": pd.DataFrame(self._rows())} | super()._tables()

    def _figures(self) -> dict[str, Figure]:
        return capacity_figures(self._selection)

    def _text_files(self) -> dict[str, str]:
        return super()._text_files() | {BOARD: board_page(self._selection, self.warnings)}

    def _page(self) -> str:
        return capacity_page(self._selection, self.warnings, self._command)

    def _overview(self) -> list[Overview]:
        title = f"{self._selection.grid.written.name}: cheapest first (times in minutes)"
        return [as_overview(title, choices_table(self._selection, short=True))]


def _figures(evaluation: Evaluation, key: Key) -> dict[str, float | None]:
    samples = evaluation.experiment.samples
    return {"replications": samples.count(key)} | {
        metric + suffix: None if math.isnan(value) else value
        for metric in ("cost", *(target.metric for target in charted(evaluation)), "cost_per_year")
        for suffix, value in zip(("", "_low", "_high"), samples.of(key, metric), strict=True)
    }
