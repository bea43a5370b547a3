"""The page of `capacity`."""

from collections.abc import Sequence

from analysis.metrics.registry import METRICS
from analysis.report.kit.page import render
from analysis.report.kit.wording import counted, interval_name, listed
from analysis.report.studies.against_today import figures_against
from analysis.report.studies.capacity.answer import capacity_answer, for_more, limit_in_words
from analysis.report.studies.capacity.chart import against_price, by_department
from analysis.report.studies.capacity.tables import choices_table, confirmations_table
from analysis.studies.capacity.finding import Finding


def capacity_page(finding: Finding, warnings: Sequence[str], command: Sequence[str]) -> str:
    judge, written = finding.judge, finding.grid.reproducible
    goals = [f"{METRICS[t.metric].title.lower()} {limit_in_words(t)}" for t in judge.targets]
    return render(
        "capacity.html",
        title=written.name,
        kind="Capacity plan",
        subtitle=f"{counted(len(finding.statuses), 'choice')}. Target: {listed(goals)}",
        answer=capacity_answer(finding),
        key_figures=figures_against(
            finding.experiment, finding.grid, finding.shown, finding.yardstick
        ),
        warnings=warnings,
        scenarios=[written],
        command=command,
        against_price=[against_price(finding, target) for target in judge.targets],
        by_department=[by_department(finding, target) for target in judge.targets],
        choices=choices_table(finding),
        for_more=for_more(finding),
        duplicates=finding.duplicates,
        interval=interval_name(judge.experiment.samples.confidence),
        confirmations=confirmations_table(finding),
    )
