"""The page of `capacity`."""

from collections.abc import Sequence

from analysis.metrics.table import METRICS
from analysis.report.answer.key_figures import key_figures
from analysis.report.kit.page import render
from analysis.report.kit.wording import counted, listed
from analysis.report.studies.capacity.answer import capacity_answer, limit_in_words
from analysis.report.studies.capacity.chart import capacity_figures
from analysis.report.studies.capacity.tables import choices_table, confirmations_table
from analysis.studies.capacity.finding import Finding


def capacity_page(finding: Finding, warnings: Sequence[str], command: Sequence[str]) -> str:
    judge, written = finding.judge, finding.grid.written
    goals = [f"{METRICS[t.metric].title.lower()} {limit_in_words(t)}" for t in judge.targets]
    return render(
        "capacity.html",
        title=written.name,
        kind="Capacity plan",
        subtitle=f"{counted(len(finding.statuses), 'choice')}. Target: {listed(goals)}",
        answer=capacity_answer(finding),
        key_figures=key_figures(judge.experiment, finding.shown, finding.yardstick),
        warnings=warnings,
        scenarios=[written],
        command=command,
        charts=capacity_figures(finding),
        choices=choices_table(finding, with_use=True),
        confirmations=confirmations_table(finding),
    )
