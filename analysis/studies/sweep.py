"""What `washplan.sweep` returns."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import pandas as pd

from analysis.experiments.experiment import Experiment
from analysis.experiments.warmup import with_warmup_advice
from analysis.metrics.table import METRICS
from analysis.report.answer.overview import Overview, as_overview, short_heading
from analysis.report.kit.figures import Figure
from analysis.report.studies.sweep.answer import sweep_answer
from analysis.report.studies.sweep.charts import sweep_panels
from analysis.report.studies.sweep.page import combinations_table, sweep_page
from analysis.results import Results
from analysis.studies.variants import Grid


class SweepResults(Results):
    """The tables of `Results`, in which `scenario` names the combination."""

    def __init__(self, experiment: Experiment, grid: Grid, command: Sequence[str]) -> None:
        super().__init__(with_warmup_advice(replace(experiment, baselines=grid.baselines)))
        self._grid, self._command = grid, command

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each combination and policy: the varied values, and each metric's mean."""
        experiment = self._experiment
        return pd.DataFrame(
            {
                "scenario": key.scenario,
                **self._grid.columns(key.scenario),
                "policy": key.policy,
                "overloaded": key in experiment.overloaded,
                **{metric: experiment.samples.of(key, metric).mean for metric in METRICS},
            }
            for key in experiment.samples
        )

    @property
    def verdict(self) -> str:
        return "\n\n".join(sweep_answer(self._experiment, self._grid))

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"sweep": self.table} | super()._tables()

    def _figures(self) -> dict[str, Figure]:
        return {
            ", ".join(filter(None, (f"{each.metric} against {each.path}", each.held))): each.figure
            for each in sweep_panels(self._experiment, self._grid)
        }

    def _page(self) -> str:
        return sweep_page(self._experiment, self._grid, self._command)

    def _overview(self) -> list[Overview]:
        table = combinations_table(self._experiment, self._grid, short_heading)
        return [as_overview(f"{self._grid.written.name} (times in minutes)", table)]
