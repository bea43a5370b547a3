"""What `washplan.sweep` returns."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import pandas as pd

from analysis.experiments.experiment import Experiment
from analysis.experiments.runner import ExperimentRunner
from analysis.report.answer.overview import Overview, as_overview
from analysis.report.kit.figures import Figure, titled
from analysis.report.run.epochs import epochs_section
from analysis.studies.grid_results import GridResults
from analysis.studies.sweep.answer import Confirmation, sweep_answer
from analysis.studies.sweep.effects import Design
from analysis.studies.sweep.page import combinations_table, effects_chart, sweep_page, sweep_panels
from analysis.studies.sweep.workloads import work_levels
from analysis.studies.variants import Grid
from simulation.workload.randomness import is_random


class SweepResults(GridResults):
    """What a sweep found: the tables of `Results`, in which `scenario` names the combination."""

    def __init__(
        self,
        experiment: Experiment,
        with_today: Experiment,
        grid: Grid,
        confirmation: Confirmation | None,
        command: Sequence[str],
    ) -> None:
        """`with_today` also has today's department, if that is none of the combinations."""
        super().__init__(experiment, grid)
        self._with_today, self._command = with_today, command
        self._confirmation = confirmation

    @property
    def confirmed(self) -> bool | None:
        """Whether the recommendation held on fresh seeds, or None if they could not test it."""
        return None if self._confirmation is None else self._confirmation.held

    @cached_property
    def effects(self) -> pd.DataFrame:
        """The main effects and two-factor interactions, on each metric."""
        return Design(self._experiment, self._grid).table()

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each combination and policy: the varied values, and each metric's mean."""
        experiment = self._experiment
        return pd.DataFrame(
            {
                "scenario": key.scenario,
                **self._grid.columns(key.scenario, taken=experiment.metrics),
                "policy": key.policy,
                "overloaded": key in experiment.overloaded,
                **{
                    metric: experiment.samples.of(key, metric).mean for metric in experiment.metrics
                },
            }
            for key in experiment.samples
        )

    def _answer(self) -> list[str]:
        """Which combination to choose, and what each varied value does, in plain words."""
        brief, further = sweep_answer(self._with_today, self._grid, self._confirmation)
        return [*brief, *further]

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"sweep": self.table, "effects": self.effects} | super()._tables()

    def _figures(self) -> dict[str, Figure]:
        panels = sweep_panels(self._experiment, self._grid)
        figures = {each.name: titled(each.figure, each.held) for each in panels}
        for section in epochs_section(self._experiment):
            figures |= {x.name: titled(x.figure, x.title, x.note) for x in section.charts}
        effects = effects_chart(self._experiment, self._grid)
        return figures | ({"effects": effects} if effects else {})

    def _page(self) -> str:
        return sweep_page(
            self._with_today, self._grid, self._confirmation, self.warnings, self._command
        )

    def _overview(self) -> list[Overview]:
        table = combinations_table(self._with_today, self._grid, short=True)
        return [as_overview(f"{self._grid.written.name} (times in minutes)", table)]


def with_today(runner: ExperimentRunner, experiment: Experiment, grid: Grid) -> Experiment:
    """The same runs, and as many of today's department where it is none of the combinations.

    That is as it stands, and with each amount of work that was tried.
    """
    grids = [grid, *(level.grid for level in work_levels(experiment, grid))]
    if not (absent := [scenario for each in grids for scenario in each.today_if_absent]):
        return experiment
    counts = {key: experiment.samples.count(key) for key in experiment.samples}
    most = max(counts.values())
    today = [replace(each, replications=most if is_random(each) else 1) for each in absent]
    return runner.run([*grid.scenarios, *today], replications=counts)
