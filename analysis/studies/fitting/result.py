"""What `washplan.fit` returns."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, cast

import pandas as pd
import plotly

from analysis.report.kit.figures import plotly_figures
from analysis.report.kit.tables import Table
from analysis.report.studies import fit_wording
from analysis.report.studies.fit import fit_page
from analysis.report.studies.fit_charts import fit_charts
from analysis.studies.fitting.checks import Check
from analysis.studies.fitting.fitting import Fitted
from analysis.studies.fitting.writing import with_heading
from scenarios.documents.yaml_text import parse_yaml


class Fit:
    """A scenario that was fitted to a log, and how well the two agree."""

    def __init__(self, fitted: Fitted, command: Sequence[str]) -> None:
        self._fitted, self._command = fitted, command

    @property
    def text(self) -> str:
        """The scenario as commented YAML."""
        opening = [fit_wording.extent(self._fitted), " ".join(fit_wording.agreement(self._fitted))]
        return with_heading(
            self._fitted.body, [*opening, *self._fitted.notes.findings], self.assumptions
        )

    @property
    def scenario(self) -> dict[str, Any]:
        """The scenario as a mapping, which `washplan.run` takes. Its values are text."""
        return cast(dict[str, Any], parse_yaml(self._fitted.body, str)[0].plain())

    @cached_property
    def summary(self) -> pd.DataFrame:
        """For each `measure`: `log`, `model`, the model's `low` and `high`, and `matches`."""
        return pd.DataFrame(self._fitted.checks, columns=list(Check._fields))

    @property
    def verdict(self) -> str:
        """How the sets arrive and whether the model matches the log, in plain words."""
        return "\n\n".join(fit_wording.verdict(self._fitted))

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What the log does not tell and no option gave."""
        return tuple(self._fitted.notes.assumptions)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self._fitted.notes.warnings)

    @cached_property
    def charts(self) -> dict[str, "plotly.graph_objects.Figure"]:
        """The page's charts by name, as plotly figures."""
        return plotly_figures(
            {name: each.figure for name, each in fit_charts(self._fitted).items()}
        )

    def _page(self) -> str:
        return fit_page(self._fitted, self._command)

    def _overview(self) -> tuple[str, Table]:
        """For the command line; not part of the public interface."""
        return fit_wording.extent(self._fitted), fit_wording.checks_table(self._fitted)

    def __repr__(self) -> str:
        return self.verdict
