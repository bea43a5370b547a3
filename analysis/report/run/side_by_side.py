"""The sections that set policies or options side by side, from their metrics alone."""

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Key
from analysis.metrics.registry import METRICS
from analysis.metrics.waits import WAIT_CAUSES
from analysis.report.answer.bottleneck import bottleneck, main_cause
from analysis.report.answer.comparison import PairedComparison, key_named, scenario_of
from analysis.report.answer.policies import distances, rule_in_words
from analysis.report.answer.ranking import common_metric
from analysis.report.kit.charts import (
    Line,
    Point,
    bar_chart,
    difference_chart,
    line_chart,
    stacked_chart,
)
from analysis.report.kit.page import OVERLOADED, Row, Table
from analysis.report.kit.wording import (
    clock_time,
    in_unit,
    interval_name,
    objective_is_waiting,
    objective_name,
    with_interval,
)
from analysis.report.run.sections import Chart, Lineup, Section
from scenarios.model import Scenario
from simulation.hindsight import HINDSIGHT
from simulation.policies.registry import POLICIES, RECORDED

_ALWAYS = ("mean_wait", "p95_wait", "max_wait", "batches")
_TABULATED = (
    "mean_wait",
    "p95_wait",
    "max_wait",
    "late_share",
    "batches",
    "water",
    "cost_per_year",
)
_YARDSTICKS = {
    HINDSIGHT: (
        "knows the future",
        "The best plan found knowing every arrival: a yardstick.",
    ),
    RECORDED: ("what happened", "The log's real washes. They check the model, and do not compete."),
}


def side_by_side(lineup: Lineup, title: str, note: str, prefix: str = "") -> Section:
    """`prefix` keeps the charts' names apart from those of another such section."""
    scenario = scenario_of(lineup.experiment, lineup.winner)
    titles = {name: METRICS[name].title for name in ("mean_wait", "p95_wait", "batches")}
    if not objective_is_waiting(scenario) and (
        lineup.noun == "Policy" or common_metric(lineup.experiment) == "objective"
    ):
        titles = {"objective": objective_name(scenario).capitalize(), **titles}
        del titles["p95_wait"]
    charts = [_bars(lineup, metric, name, prefix) for metric, name in titles.items()]
    if differences := _differences(lineup, *next(iter(titles.items())), prefix):
        charts[1:1] = differences
    else:
        charts.insert(2, _bars(lineup, "max_wait", METRICS["max_wait"].title, prefix))
    confidence = lineup.experiment.samples.confidence
    if any(each.high > each.mean for each in lineup.estimates("mean_wait").values()):
        note += f" Whiskers and brackets give the {interval_name(confidence)}."
    return Section(
        title,
        note,
        charts * (len(lineup.keys) > 1),
        _summary_table(lineup),
        glossary(scenario) if lineup.noun == "Policy" else {},
    )


def _bars(lineup: Lineup, metric: str, title: str, prefix: str) -> Chart:
    figure = bar_chart(
        lineup.estimates(metric),
        "Minutes" if METRICS[metric].unit == "min" else "In a replication",
        unit=METRICS[metric].unit,
        highlighted=list(lineup.pair)[:1],
        overloaded=lineup.overloaded,
    )
    return Chart(prefix + metric, title, figure)


def _differences(lineup: Lineup, metric: str, title: str, prefix: str) -> list[Chart]:
    """Paired, and so much surer than the overlap of two intervals would suggest."""
    pairs = {
        label: PairedComparison(lineup.experiment, key, lineup.winner)
        for label, key in lineup.keys.items()
        if key != lineup.winner and not _is_record(lineup, key)
    }
    steady = {label: pair.difference(metric) for label, pair in pairs.items() if pair.steady}
    if not any(each.high > each.low for each in steady.values()):
        return []
    figure = difference_chart(steady, f"{title}, minutes more")
    best = next(iter(lineup.pair))
    return [
        Chart(
            f"{prefix}differences", f"Compared with {best}", figure, "An open dot is within noise."
        )
    ]


def _is_record(lineup: Lineup, key: Key) -> bool:
    """Its distance from a policy is the model's error as much as any gain."""
    return key == key_named(scenario_of(lineup.experiment, key), RECORDED)


def _summary_table(lineup: Lineup) -> Table:
    metrics = [name for name in _TABULATED if name in _ALWAYS or lineup.says_something(name)]
    options, today = lineup.noun != "Policy", lineup.experiment.scenarios[0].name
    rows = [
        Row(
            label + " (today)" * (options and label == today),
            [*[key.policy] * options, *(lineup.cell(key, metric) for metric in metrics)],
            _tag(lineup, key),
            highlighted=key == lineup.winner and lineup.rival is not None,
        )
        for label, key in lineup.keys.items()
    ]
    headings = [lineup.noun, *["Policy"] * options, *map(lineup.heading, metrics)]
    return Table(headings, rows, text_columns=int(options))


def _tag(lineup: Lineup, key: Key) -> str:
    if key in lineup.experiment.overloaded:
        return OVERLOADED
    for name, (tag, _) in _YARDSTICKS.items():
        if key == key_named(scenario_of(lineup.experiment, key), name):
            return tag
    if lineup.rival is None:
        return ""
    tied, close = lineup.lead
    if key in tied or (tied and key == lineup.winner):
        return "tied for best"
    return ("not clearly best" if close else "best") * (key == lineup.winner)


def glossary(scenario: Scenario) -> dict[str, str]:
    """What the built-in policies do, for a reader who has not met them."""
    return {
        entry.label: rule_in_words(entry) if entry.name in POLICIES else _YARDSTICKS[entry.name][1]
        for entry in scenario.policies
        if entry.name in POLICIES or entry.name in _YARDSTICKS
    }


def all_metrics(lineup: Lineup) -> Table:
    rows = [
        Row(
            _full_heading(lineup, metric),
            [lineup.cell(key, metric) for key in lineup.keys.values()],
        )
        for metric in METRICS
        if metric in _ALWAYS or lineup.says_something(metric)
    ]
    return Table(["Metric", *map(lineup.flagged, lineup.keys)], rows)


def _full_heading(lineup: Lineup, metric: str) -> str:
    title = lineup.heading(metric)
    return f"Of the mean wait: {title.lower()}" if metric in WAIT_CAUSES else title


def hindsight_section(lineup: Lineup) -> list[Section]:
    """`lineup` is of one scenario's policies. Nothing, without hindsight."""
    title, scenario = "The distance to hindsight", scenario_of(lineup.experiment, lineup.winner)
    if not (found := distances(scenario, lineup.experiment.samples)):
        return []
    headings = [
        "Policy",
        "Above the best plan (min)",
        "Above the bound (min)",
        f"Closed, of {found[0].policy}'s distance",
    ]
    rows = [
        Row(
            each.policy,
            [
                with_interval(each.to_plan, "min"),
                with_interval(each.to_bound, "min"),
                "none" if each.closed <= 0 else in_unit(each.closed, "share"),
            ],
            OVERLOADED * (each.policy in lineup.overloaded),
        )
        for each in found
    ]
    figure = bar_chart(
        {each.policy: each.to_plan for each in found},
        f"{objective_name(scenario).capitalize()}, minutes more",
        unit="min",
        highlighted=[lineup.winner.policy],
        overloaded=lineup.overloaded,
    )
    note = (
        "Hindsight is the best plan found knowing every arrival. No plan beats the bound, so no "
        "rule could gain more than its distance to that."
    )
    chart = Chart("hindsight", "Above the best plan", figure)
    return [Section(title, note, [chart], Table(headings, rows))]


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


_BESIDE_WASHERS = {
    "staff_utilisation": "Staff busy",
    "water_per_set": "Water a set (litres)",
    "energy_per_set": "Energy a set (kWh)",
    "cost_per_set": "Cost a set",
}


def resources_section(lineup: Lineup) -> list[Section]:
    """Nothing, if the scenario has only washers."""
    hours = {scenario_of(lineup.experiment, key).backlog_at for key in lineup.keys.values()}
    times = " or ".join(sorted(clock_time(hour) for hour in hours if hour is not None))
    columns = {name: each for name, each in _BESIDE_WASHERS.items() if lineup.says_something(name)}
    if "cost_per_set" in columns:
        columns["cost_per_set"] = lineup.heading("cost_per_set")
    notes = []
    if "staff_utilisation" in columns:
        notes.append("Staff are busy while they pre-clean, load or unload.")
    if lineup.says_something("over_soak_share"):
        columns["over_soak_share"] = "Soaked too long"
    if times:
        columns["backlog"] = f"Sets unwashed at {times}"
        notes.append("Unwashed sets are a mean over the days.")
    if not columns:
        return []
    table = lineup.table({"utilisation": "Washers busy", "fill": "Fill", **columns})
    return [Section("Resources and backlog" if times else "Resources", " ".join(notes), (), table)]
