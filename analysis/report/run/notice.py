"""What notice is worth: a chart across scenarios that differ in how early sets are announced."""

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Key
from analysis.report.kit.charts import Line, Point, line_chart
from analysis.report.run.sections import Chart, Section


def notice_section(experiment: Experiment) -> list[Section]:
    """Mean wait against notice, for each policy, with exact notice and with forecasts."""
    scenarios = experiment.scenarios
    lines: dict[tuple[str, bool], dict[float, Point]] = {}
    for scenario in scenarios:
        notice = max(stream.notice for stream in scenario.streams)
        inexact = any(stream.forecast for stream in scenario.streams)
        if scenario.washers != scenarios[0].washers:
            return []
        for entry in scenario.policies:
            points = lines.setdefault((entry.label, inexact), {})
            if notice in points:
                return []  # something else varies too
            key = Key(scenario.name, entry.label)
            wait = experiment.samples.of(key, "mean_wait")
            points[notice] = Point(notice, wait, key in experiment.overloaded)
    if all(len(points) < 2 for points in lines.values()):
        return []
    shown = []
    for (policy, inexact), points in lines.items():
        exact = lines.get((policy, False), {})
        if inexact and 0 in exact:
            points = {0.0: exact[0], **points}  # no notice cannot be wrong
        # A policy that ignores notice would draw the same line twice.
        if not (inexact and points == exact):
            shown.append(Line(policy, [points[x] for x in sorted(points)], "inexact" * inexact))
    chart = Chart(
        "notice", "Mean wait against notice", line_chart(shown, "Notice (min)", "Minutes")
    )
    return [Section("What notice is worth", "Every point meets the same arrivals.", [chart])]
