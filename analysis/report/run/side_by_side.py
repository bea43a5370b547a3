"""Policies or options beside each other, metric by metric."""

from analysis.metrics.intervals import Key
from analysis.metrics.registry import METRICS
from analysis.metrics.waits import WAIT_CAUSES
from analysis.report.answer.comparison import PairedComparison
from analysis.report.answer.distances import distances
from analysis.report.answer.lookup import key_named, scenario_of
from analysis.report.answer.ranking import common_metric
from analysis.report.answer.rules import rule_in_words
from analysis.report.kit.charts import bar_chart, difference_chart
from analysis.report.kit.tables import OVERLOADED, Row, Table
from analysis.report.kit.wording import (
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
