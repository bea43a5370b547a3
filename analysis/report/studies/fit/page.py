"""Puts the page together."""

from collections.abc import Sequence
from dataclasses import replace

from analysis.report.kit.page import render
from analysis.report.kit.wording import counted
from analysis.report.studies.fit.answer import checks_table, extent, key_figures, verdict
from analysis.report.studies.fit.charts import fit_charts
from analysis.studies.fitting.comparison import RULE
from analysis.studies.fitting.fitting import Fitted

KIND = "Fitted scenario"


def fit_page(fitted: Fitted, command: Sequence[str]) -> str:
    return render(
        "fit.html",
        title=fitted.scenario.name,
        kind=KIND,
        subtitle=extent(fitted),
        answer=verdict(fitted),
        key_figures=key_figures(fitted),
        warnings=fitted.export.warnings,
        scenarios=[replace(fitted.scenario, text=fitted.body, assumptions=fitted.assumptions)],
        command=command,
        checks=checks_table(fitted),
        charts=fit_charts(fitted),
        replications=len(fitted.comparison.model),
        days=counted(fitted.comparison.working, "working day"),
        rule=RULE,
    )
