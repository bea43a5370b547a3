"""The page that compares a fitted scenario with its log."""

from collections.abc import Sequence
from dataclasses import replace

from analysis.report.kit.page import render
from analysis.report.kit.wording import counted
from analysis.report.studies.fit_charts import fit_charts
from analysis.report.studies.fit_wording import checks_table, extent, verdict
from analysis.studies.fitting.fitting import Fitted


def fit_page(fitted: Fitted, command: Sequence[str]) -> str:
    comparison, notes = fitted.comparison, fitted.notes
    return render(
        "fit.html",
        title=fitted.scenario.name,
        kind="Fitted scenario",
        subtitle=extent(fitted),
        answer=verdict(fitted),
        warnings=notes.warnings,
        scenarios=[
            replace(fitted.scenario, text=fitted.body, assumptions=tuple(notes.assumptions))
        ],
        command=command,
        checks=checks_table(fitted),
        charts=fit_charts(fitted),
        replications=len(comparison.model),
        days=counted(len(comparison.days.counted), "day"),
    )
