"""What `washplan.run` returns."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.experiments.experiment import Experiment
from analysis.experiments.export import (
    copy_for_excel,
    write_instances,
    write_tables,
    write_workbook,
)
from analysis.files import INSTANCES, REPORT, WORKBOOK, OutputFolder
from analysis.report.answer.overview import Overview, main_metrics, overview
from analysis.report.answer.verdict import verdict
from analysis.report.kit.calibration import calibration_record, caution, cautioned, opening, warning
from analysis.report.kit.figures import Figure
from analysis.report.kit.page import fragment
from analysis.report.publishing import Context, Publishable
from analysis.report.run.page import RunPage
from scenarios.model import Scenario
from scenarios.terminal import printable
from scheduling.arguments import checked
from scheduling.errors import InputError, argument_place, setting


def results_folder(folder: str | Path, scenarios: Iterable[Scenario]) -> OutputFolder:
    """The folder for the results of these scenarios, in which their inputs are safe."""
    return OutputFolder(Path(folder), {file for each in scenarios for file in each.inputs})


def as_records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    """A table's rows as JSON takes them, with None where a value is undefined."""
    return table.astype(object).where(table.notna(), None).to_dict("records")


class Results(Publishable):
    """An experiment's tables, with the same columns as its CSV files, and its verdict."""

    _SEPARATOR = " "  # between the parts of the answer

    def __init__(self, experiment: Experiment, command: Sequence[str] = ()) -> None:
        self._experiment, self._command = experiment, command

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Each metric's estimate and interval, for each scenario and policy."""
        return self._experiment.summary()

    @cached_property
    def differences(self) -> pd.DataFrame:
        """Paired differences from the first policy, and from the first scenario."""
        return self._experiment.differences()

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

    @cached_property
    def streams(self) -> pd.DataFrame:
        """The waits and lateness of each stream's sets, in every run."""
        return self._experiment.table("streams")

    @cached_property
    def washers(self) -> pd.DataFrame:
        """The cycles, use and cost of each washer, in every run."""
        return self._experiment.table("washers")

    @cached_property
    def visits(self) -> pd.DataFrame:
        """Every stay of a set at a station, in every run. It is loaded when first used."""
        return self._experiment.table("visits")

    @cached_property
    def stations(self) -> pd.DataFrame:
        """The visits, wait, use and cycles of each station, in every run."""
        return self._experiment.table("stations")

    @cached_property
    def cases(self) -> pd.DataFrame:
        """Every case of every run, with its delay and the trays that it lacked."""
        return self._experiment.table("cases")

    @cached_property
    def trays(self) -> pd.DataFrame:
        """The stock of each type of tray, and the cases that it held up, in every run."""
        return self._experiment.table("trays")

    @cached_property
    def epochs(self) -> pd.DataFrame:
        """Every solve of the planners, if `run` or `sweep` was asked to keep them."""
        if not self._experiment.inference.epochs:
            remedy = f"Give {setting(epochs=True)} to run or sweep"
            raise InputError("the solves were not kept", remedy, argument_place("epochs"))
        return self._tables()["epochs"].copy()

    @property
    def verdict(self) -> str:
        """What to choose, and what that gains and costs, in plain words.

        For a fitted scenario, it opens with whether the model matched its log.
        """
        return "\n\n".join(filter(None, [self._opening(), self._cautioned_answer()]))

    @property
    def calibration(self) -> dict[str, Any] | None:
        """How a fitted scenario compared with its log, or None for any other scenario."""
        return calibration_record(self._experiment.scenarios)

    @property
    def overloaded(self) -> tuple[tuple[str, str], ...]:
        """Each scenario and policy under which the department never catches up."""
        return tuple((key.scenario, key.policy) for key in self._experiment.overloaded)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What limits the results, such as an overloaded department, in sentences."""
        unconfirmed = filter(None, [warning(self._experiment.scenarios)])
        return (*unconfirmed, *self._experiment.warnings)

    @checked
    def save(self, folder: str | Path, *, xlsx: bool = False) -> None:
        """Write the CSV files and report.html, and with `xlsx` the workbook results.xlsx too.

        They take the place of all that washplan wrote there earlier, once they are complete.

        Raises:
            InputError: if that would replace an input, or a file that the user made or edited.
        """
        tables = self._tables() | self._calibration_table()
        with results_folder(folder, self._experiment.scenarios).replaced() as scratch:
            write_tables(self._experiment, tables, scratch)
            if self._experiment.inference.epochs:
                write_instances(self._experiment, scratch / INSTANCES)
            if xlsx:
                write_workbook(self._experiment, tables, self.verdict, scratch / WORKBOOK)
            else:
                copy_for_excel(scratch)
            for name, text in self._text_files().items():
                (scratch / name).write_text(text, encoding="utf-8")

    def _answer(self) -> list[str]:
        """The verdict's parts, of which the first recommends. A study has its own."""
        return list(verdict(self._experiment).sentences)

    def _opening(self) -> str:
        return opening(self._experiment.scenarios)

    def _cautioned_answer(self) -> str:
        return self._SEPARATOR.join(cautioned(self._experiment.scenarios, self._answer()))

    def _calibration_table(self) -> dict[str, pd.DataFrame]:
        """The check's outcome and then its figures, so that saved tables do not travel alone."""
        if (record := self.calibration) is None:
            return {}
        note = " ".join(filter(None, [record["summary"], record["warning"]]))
        rows = [{"measure": "all", "agreed": record["agreed"], "note": note}, *record["figures"]]
        table = pd.DataFrame(rows, columns=["measure", "log", "model", "agreed", "note"])
        return {"calibration": table}

    def _tables(self) -> dict[str, pd.DataFrame]:
        """What is saved beside the runs' own tables. A study adds its own."""
        return {
            "summary": self._experiment.summary(),
            "differences": self._experiment.differences(),
            "runs": self._experiment.runs,
        } | ({"epochs": self._experiment.epochs} if self._experiment.inference.epochs else {})

    def _text_files(self) -> dict[str, str]:
        """By name. A study may add its own."""
        return {REPORT: self._page()}

    def _figures(self) -> dict[str, Figure]:
        """What `charts` offers. A study has its own."""
        return RunPage(self._experiment).figures()

    def _context(self) -> Context:
        experiment = self._experiment
        return Context(
            self._overview(),
            f"{100 * experiment.inference.confidence:.10g}% confidence intervals",
            caution(experiment.scenarios),
            [*experiment.assumptions, *self.warnings],
            main_metrics(experiment),
            inputs={file for each in experiment.scenarios for file in each.inputs},
        )

    def _page(self) -> str:
        return RunPage(self._experiment).html(self._command)

    def _overview(self) -> list[Overview]:
        """For the command line; not part of the public interface."""
        return [overview(self._experiment)]

    def _repr_html_(self) -> str:
        return fragment(
            "notebook.html",
            paragraphs=self.verdict.split("\n\n"),
            notes=dict.fromkeys([*self._experiment.assumptions, *self._experiment.warnings]),
            overviews=self._overview(),
        )

    def __repr__(self) -> str:
        return printable(self.verdict)
