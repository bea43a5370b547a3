"""What `washplan.fit` returns."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import pandas as pd

from analysis.report.answer.overview import Overview, as_overview
from analysis.report.kit.calibration import as_data
from analysis.report.kit.figures import Figure, titled
from analysis.report.kit.page import Table, fragment
from analysis.report.publishing import Context, Publishable
from analysis.studies.fit.fitting import FittedModel, as_mapping, with_heading
from analysis.studies.fit.page import (
    Chart,
    agreement,
    checks_table,
    extent,
    fit_answer,
    fit_charts,
    fit_page,
    remarks,
)
from analysis.studies.fit.reality import calibration_text
from analysis.studies.fit.validation import Check
from scenarios.format.calibration import assumption_digests, section_digests
from scenarios.model import Calibration
from scenarios.terminal import printable

_ASSUMED = (
    "ASSUMED, as the log does not say. Edit the lines marked so, or fit again with an option:"
)


class FitReport(NamedTuple):
    """All that a fit tells, whichever kind of log it had."""

    body: str  # the scenario's YAML, without its opening comment and its calibration
    calibration: Calibration
    checks: Sequence[Check]
    table: Table  # of the checks, for a terminal or a notebook
    extent: str
    answer: Sequence[str]  # the headline, and then paragraphs
    comment: Sequence[str]  # the paragraphs that open the file
    assumed: Sequence[str]  # by the fit
    about: Mapping[str, Sequence[str]]  # the dotted paths of each one's values
    read_as: Sequence[str]  # assumed in reading the log
    warnings: Sequence[str]
    charts: Callable[[], Mapping[str, Chart]]
    page: Callable[[str, Sequence[str]], str]  # from the scenario's text and the command
    flaws: Mapping[str, int] | None = None


def log_report(fitted: FittedModel) -> FitReport:
    """The report of a log with one row for each set."""
    return FitReport(
        body=fitted.body,
        calibration=fitted.calibration,
        checks=list(fitted.checks.values()),
        table=checks_table(fitted.checks.values(), fitted.reality),
        extent=extent(fitted),
        answer=fit_answer(fitted),
        comment=[extent(fitted), " ".join(agreement(fitted)), *remarks(fitted)],
        assumed=fitted.notes.assumptions,
        about=fitted.notes.about,
        read_as=fitted.export.assumptions,
        warnings=fitted.export.warnings,
        charts=partial(fit_charts, fitted),
        page=partial(fit_page, fitted),
    )


class Fit(Publishable):
    """A scenario that was fitted to a log, and how well the two agree."""

    def __init__(self, report: FitReport) -> None:
        self._report = report
        keys = as_mapping(report.body)
        digests = section_digests(keys), assumption_digests(report.about, keys)
        self._body = f"{report.body}\n{calibration_text(report.calibration, *digests)}"

    @property
    def text(self) -> str:
        """The scenario as commented YAML."""
        report = self._report
        lists = {
            _ASSUMED: report.assumed,
            "How the log was read:": (*report.read_as, *report.warnings),
        }
        return with_heading(self._body, report.comment, lists)

    @property
    def scenario(self) -> dict[str, Any]:
        """The scenario as a mapping, which `washplan.run` takes. Its values are text."""
        return as_mapping(self._body)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """For each `measure`: `log`, `model`, the model's `low` and `high`, and `matches`."""
        return pd.DataFrame(self._report.checks, columns=list(Check._fields))

    @property
    def comparison(self) -> pd.DataFrame:
        """The main checks as text: `figure`, `log`, `model`, the model's `range`, and `result`.

        The result is `agrees`, `differs` or `unclear`.
        """
        rows = [[x.label, *map(str, x.cells), x.tag or "agrees"] for x in self._report.table.rows]
        return pd.DataFrame(rows, columns=["figure", "log", "model", "range", "result"])

    @property
    def extent(self) -> str:
        """A sentence on the log: its name, its sets and its days."""
        return self._report.extent

    @property
    def calibration(self) -> dict[str, Any]:
        """The scenario's record of the check. Its `agreed` is None if the log cannot tell."""
        return as_data(self._report.calibration)

    @property
    def flaws(self) -> dict[str, int] | None:
        """How many flaws of each kind a log of scans had, or None for any other log."""
        return None if self._report.flaws is None else dict(self._report.flaws)

    @property
    def verdict(self) -> str:
        """Whether the model matches the log, and what was found, in plain words."""
        return "\n\n".join(self._report.answer)

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What the log does not tell and no option gave, and then how the log was read."""
        return (*self._report.assumed, *self._report.read_as)

    @property
    def reading(self) -> tuple[str, ...]:
        """Those of the `assumptions` that are on how the log was read."""
        return tuple(self._report.read_as)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was odd in the log's rows."""
        return tuple(self._report.warnings)

    def _figures(self) -> dict[str, Figure]:
        charts = self._report.charts().items()
        return {name: titled(each.figure, each.title, each.note) for name, each in charts}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"summary": self.summary}

    def _context(self) -> Context:
        notes = [*self.assumptions, *self.warnings]
        return Context([self._overview()], "the model's range", warnings=notes)

    def _page(self, command: Sequence[str]) -> str:
        return self._report.page(self._body, command)

    def _overview(self) -> Overview:
        """For the command line; not part of the public interface."""
        return as_overview(self._report.extent, self._report.table)

    def _repr_html_(self) -> str:
        return fragment(
            "notebook.html",
            paragraphs=self._report.answer,
            notes=[*self.assumptions, *self.warnings],
            overviews=[self._overview()],
        )

    def __repr__(self) -> str:
        return printable(self.verdict)
