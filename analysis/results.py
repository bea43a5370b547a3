"""What `washplan.run` returns."""

from functools import cached_property
from pathlib import Path

import pandas as pd
import plotly

from analysis.experiments.csv_files import write_tables
from analysis.experiments.experiment import Experiment
from analysis.files import staged
from analysis.report.answer.overview import Overview, overview
from analysis.report.answer.verdict import verdict_paragraphs
from analysis.report.kit.figures import Figure, plotly_figures
from analysis.report.run.page import run_page


class Results:
    """An experiment's tables, with the same columns as its CSV files, and its verdict."""

    def __init__(self, experiment: Experiment) -> None:
        self._experiment = experiment

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Each metric's mean and 95% interval, for each scenario and policy."""
        return self._experiment.samples.summary()

    @cached_property
    def differences(self) -> pd.DataFrame:
        """Paired differences from the first policy, and from the first scenario."""
        return self._experiment.samples.differences()

    @cached_property
    def runs(self) -> pd.DataFrame:
        """The metrics of each replication."""
        return self._experiment.runs.copy()

    @cached_property
    def sets(self) -> pd.DataFrame:
        """Every set of every run. It is loaded when first used."""
        return self._experiment.table("sets")

    @cached_property
    def batches(self) -> pd.DataFrame:
        """Every cycle of every run. It is loaded when first used."""
        return self._experiment.table("batches")

    @property
    def verdict(self) -> str:
        """Which policy is best and by how much, in plain words."""
        return "\n\n".join(verdict_paragraphs(self._experiment))

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._experiment.warnings

    @cached_property
    def charts(self) -> dict[str, "plotly.graph_objects.Figure"]:
        """The report's charts by name, as plotly figures."""
        return plotly_figures(self._figures())

    def save(self, folder: str | Path) -> None:
        """Write the five CSV files and report.html. Earlier ones stay until all are complete."""
        with staged(Path(folder)) as scratch:
            write_tables(self._experiment, self._tables(), scratch)
            (scratch / "report.html").write_text(self._page(), encoding="utf-8")

    def _tables(self) -> dict[str, pd.DataFrame]:
        """What is saved beside the runs' own tables. A study adds its own."""
        samples, runs = self._experiment.samples, self._experiment.runs
        return {"summary": samples.summary(), "differences": samples.differences(), "runs": runs}

    def _figures(self) -> dict[str, Figure]:
        """What `charts` offers. A study has its own."""
        return {}

    def _page(self) -> str:
        return run_page(self._experiment)

    def _overview(self) -> list[Overview]:
        """For the command line; not part of the public interface."""
        return [overview(each, self._experiment.samples) for each in self._experiment.scenarios]

    def __repr__(self) -> str:
        return self.verdict
