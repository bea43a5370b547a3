"""What `washplan.fit` returns."""

from functools import cached_property
from typing import Any

import pandas as pd
import plotly

from analysis.report.answer.overview import Overview, as_overview
from analysis.report.kit.figures import plotly_figures
from analysis.report.kit.page import fragment
from analysis.studies.fit.fitting import FittedModel, as_mapping, with_heading
from analysis.studies.fit.page import (
    agreement,
    checks_table,
    extent,
    fit_answer,
    fit_charts,
    remarks,
)
from analysis.studies.fit.validation import Check
from scenarios.terminal import printable

_ASSUMED = (
    "ASSUMED, as the log does not say. Edit the lines marked so, or fit again with an option:"
)


class Fit:
    """A scenario that was fitted to a log, and how well the two agree."""

    def __init__(self, fitted: FittedModel) -> None:
        self._fitted = fitted

    @property
    def text(self) -> str:
        """The scenario as commented YAML."""
        fitted = self._fitted
        opening = [
            extent(fitted),
            " ".join(agreement(fitted)),
            *remarks(fitted),
        ]
        lists = {
            _ASSUMED: fitted.notes.assumptions,
            "How the log was read:": (*fitted.export.assumptions, *self.warnings),
        }
        return with_heading(fitted.body, opening, lists)

    @property
    def scenario(self) -> dict[str, Any]:
        """The scenario as a mapping, which `washplan.run` takes. Its values are text."""
        return as_mapping(self._fitted.body)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """For each `measure`: `log`, `model`, the model's `low` and `high`, and `matches`."""
        return pd.DataFrame(list(self._fitted.checks.values()), columns=list(Check._fields))

    @property
    def verdict(self) -> str:
        """Whether the model matches the log, and how the sets arrive, in plain words."""
        return "\n\n".join(fit_answer(self._fitted))

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What the log does not tell and no option gave, and then how the log was read."""
        return self._fitted.assumptions

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was odd in the log's rows."""
        return self._fitted.export.warnings

    @cached_property
    def charts(self) -> dict[str, "plotly.graph_objects.Figure"]:
        """The page's charts by name, as plotly figures."""
        return plotly_figures({name: c.figure for name, c in fit_charts(self._fitted).items()})

    def _overview(self) -> Overview:
        """For the command line; not part of the public interface."""
        return as_overview(extent(self._fitted), checks_table(self._fitted))

    def _repr_html_(self) -> str:
        return fragment(
            "notebook.html",
            paragraphs=fit_answer(self._fitted),
            notes=[*self.assumptions, *self.warnings],
            overviews=[self._overview()],
        )

    def __repr__(self) -> str:
        return printable(self.verdict)
