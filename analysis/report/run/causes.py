"""The wait, split by what sets wait for."""

from analysis.metrics.waits import WAIT_CAUSES
from analysis.report.answer.bottleneck import bottleneck, main_cause
from analysis.report.kit.charts import stacked_chart
from analysis.report.run.sections import Chart, Lineup, Section


def causes_section(lineup: Lineup) -> list[Section]:
    experiment = lineup.experiment
    waiting = lineup.only(key for key in lineup.keys.values() if main_cause(experiment, key))
    if not waiting.keys:
        return []
    causes = [cause for cause in WAIT_CAUSES if waiting.says_something(cause)]
    # In minutes, an overloaded department would squeeze the others out of sight.
    in_shares = bool(waiting.overloaded)
    totals = waiting.estimates("mean_wait")
    parts = {
        WAIT_CAUSES[cause]: [
            wait.mean / (totals[label].mean if in_shares else 1)
            for label, wait in waiting.estimates(cause).items()
        ]
        for cause in causes
    }
    figure = stacked_chart(
        list(map(waiting.flagged, waiting.keys)),
        parts,
        *(("Share of the wait", "share") if in_shares else ("Mean wait (min)", "min")),
    )
    return [
        Section(
            "What sets wait for",
            " ".join(bottleneck(experiment, lineup.winner)),
            [Chart("wait_causes", "The wait by cause", figure)],
            waiting.table({cause: f"{WAIT_CAUSES[cause]} (min)" for cause in causes}),
        )
    ]
