"""What notice is worth: a chart across scenarios that differ in how early sets are announced."""

from collections.abc import Sequence

from analysis.metrics.intervals import Estimate, Key, Samples
from analysis.report.kit.charts import Line, Point, line_chart
from analysis.report.kit.figures import Figure
from scenarios.model import Scenario


def notice_chart(scenarios: Sequence[Scenario], samples: Samples) -> Figure | None:
    """Mean wait against notice, for each policy, with exact notice and with forecasts."""
    lines: dict[tuple[str, bool], dict[float, Estimate]] = {}
    for scenario in scenarios:
        notice = max(stream.notice for stream in scenario.streams)
        inexact = any(stream.forecast for stream in scenario.streams)
        if scenario.washers != scenarios[0].washers:
            return None
        for entry in scenario.policies:
            points = lines.setdefault((entry.label, inexact), {})
            if notice in points:
                return None  # something else varies too
            points[notice] = samples.of(Key(scenario.name, entry.label), "mean_wait")
    if all(len(points) < 2 for points in lines.values()):
        return None
    shown = []
    for (policy, inexact), points in lines.items():
        exact = lines.get((policy, False), {})
        if inexact and 0 in exact:
            points = {0.0: exact[0], **points}  # no notice cannot be wrong
        # A policy that ignores notice would draw the same line twice.
        if not (inexact and points == exact):
            shown.append(
                Line(policy, [Point(*each) for each in sorted(points.items())], "inexact" * inexact)
            )
    return line_chart(shown, "Notice (min)", "Mean wait (min)")
