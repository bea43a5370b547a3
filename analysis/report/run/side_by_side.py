"""The sections that set policies or options side by side, from their metrics alone."""

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Key
from analysis.metrics.registry import METRICS
from analysis.metrics.waits import WAIT_CAUSES
from analysis.report.answer.bottleneck import bottleneck, main_cause
from analysis.report.answer.comparison import PairedComparison, key_named, scenario_of
from analysis.report.answer.policies import hindsight_gaps, rule_in_words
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
    objective_unit,
    unit_of,
    with_interval,
)
from analysis.report.run.sections import Alternatives, Chart, Section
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
_LOOP_TABULATED = (
    "delayed_share",
    "cancelled_share",
    "mean_case_delay",
    "back_late_share",
    "mean_loop_time",
    "p95_loop_time",
    "unfinished",
    "cost_per_year",
)
_REFERENCE_POLICIES = {
    HINDSIGHT: (
        "knows the future",
        "The best plan found knowing every arrival: a yardstick.",
    ),
    RECORDED: ("what happened", "The log's real washes. They check the model, and do not compete."),
}
_BESIDE_WASHERS = {
    "staff_utilisation": "Staff busy",
    "water_per_set": "Water a set (litres)",
    "energy_per_set": "Energy a set (kWh)",
    "cost_per_set": "Cost a set",
}


def side_by_side(alternatives: Alternatives, title: str, note: str, prefix: str = "") -> Section:
    """The section with the main metrics of all the alternatives, as bars and as a table.

    `prefix` keeps the charts' names apart from those of another such section.
    """
    scenario = scenario_of(alternatives.experiment, alternatives.winner)
    charts, metrics = (_of_loop if alternatives.has_loop else _of_washers)(alternatives, prefix)
    confidence = alternatives.experiment.samples.confidence
    spread = alternatives.estimates("mean_loop_time" if alternatives.has_loop else "mean_wait")
    if any(each.high > each.mean for each in spread.values()):
        note += f" Whiskers and brackets give the {interval_name(confidence)}."
    if alternatives.has_loop:
        note += " A set's loop time runs from its use until it is back in the store."
    return Section(
        title,
        note,
        charts * (len(alternatives.keys) > 1),
        _summary_table(alternatives, metrics),
        glossary(scenario) if alternatives.noun == "Policy" else {},
    )


def washers_side_by_side(alternatives: Alternatives) -> Section:
    """The section that opens the washers' part of a report on the whole loop."""
    metrics = [name for name in _washer_metrics(alternatives) if name in (*_ALWAYS, "late_share")]
    charts = [_bars(alternatives, x, METRICS[x].title, "") for x in ("mean_wait", "batches")]
    return Section(
        "Up to the washers",
        "From here on, a wait is the time from a set's arrival until its wash starts, and a late "
        "set is one that is washed after its due time.",
        charts * (len(alternatives.keys) > 1),
        alternatives.table({metric: alternatives.heading(metric) for metric in metrics}),
    )


def _of_loop(alternatives: Alternatives, prefix: str) -> tuple[list[Chart], list[str]]:
    """The charts and the tabulated metrics of the whole loop. A 0 shows wherever it is news."""
    scenarios = alternatives.scenarios.values()
    has_cases = any(each.has_cases for each in scenarios)
    is_wanted = {
        "delayed_share": has_cases,
        "mean_case_delay": has_cases,
        "back_late_share": any(route.back_by for each in scenarios for route in each.routes),
        "mean_loop_time": True,
        "p95_loop_time": True,
    }
    metrics = [x for x in _LOOP_TABULATED if is_wanted.get(x) or alternatives.has_values(x)]
    drawn = [x for x in is_wanted if alternatives.has_values(x)]
    charts = [_bars(alternatives, metric, METRICS[metric].title, prefix) for metric in drawn]
    scenario = scenario_of(alternatives.experiment, alternatives.winner)
    by_cases = scenario.objective == "case_delay" and "mean_case_delay" in drawn
    main = "mean_case_delay" if by_cases else "mean_loop_time"
    if main in drawn:
        after = drawn.index(main) + 1
        charts[after:after] = _differences(alternatives, main, METRICS[main].title, prefix)
    if len(charts) > 2 and len(charts) % 2:  # they stand in pairs
        charts = [each for each in charts if each.name != f"{prefix}p95_loop_time"]
    return charts, metrics


def _washer_metrics(alternatives: Alternatives) -> list[str]:
    return [name for name in _TABULATED if name in _ALWAYS or alternatives.has_values(name)]


def _of_washers(alternatives: Alternatives, prefix: str) -> tuple[list[Chart], list[str]]:
    """The charts and the tabulated metrics of a department that ends at the washers."""
    scenario = scenario_of(alternatives.experiment, alternatives.winner)
    titles = {name: METRICS[name].title for name in ("mean_wait", "p95_wait", "batches")}
    if not objective_is_waiting(scenario) and (
        alternatives.noun == "Policy" or common_metric(alternatives.experiment) == "objective"
    ):
        titles = {"objective": objective_name(scenario).capitalize(), **titles}
        del titles["p95_wait"]
    charts = [_bars(alternatives, metric, name, prefix) for metric, name in titles.items()]
    if differences := _differences(alternatives, *next(iter(titles.items())), prefix):
        charts[1:1] = differences
    else:
        charts.insert(2, _bars(alternatives, "max_wait", METRICS["max_wait"].title, prefix))
    return charts, _washer_metrics(alternatives)


def _unit(alternatives: Alternatives, metric: str) -> str:
    scenario = scenario_of(alternatives.experiment, alternatives.winner)
    return unit_of(metric, METRICS[metric].unit, scenario)


def _more(unit: str) -> str:
    return "minutes more" if unit == "min" else "more"


def _bars(alternatives: Alternatives, metric: str, title: str, prefix: str) -> Chart:
    unit, otherwise = (
        _unit(alternatives, metric),
        "Per set" if metric == "objective" else "In a replication",
    )
    figure = bar_chart(
        alternatives.estimates(metric),
        {"min": "Minutes", "share": "Share"}.get(unit, otherwise),
        unit=unit,
        highlighted=list(alternatives.pair)[:1],
        overloaded=alternatives.overloaded,
    )
    return Chart(prefix + metric, title, figure)


def _differences(alternatives: Alternatives, metric: str, title: str, prefix: str) -> list[Chart]:
    """The chart of paired differences, which are surer than two intervals' overlap suggests."""
    pairs = {
        label: PairedComparison(alternatives.experiment, key, alternatives.winner)
        for label, key in alternatives.keys.items()
        if key != alternatives.winner and not _is_record(alternatives, key)
    }
    steady = {label: pair.difference(metric) for label, pair in pairs.items() if pair.steady}
    if not any(each.high > each.low for each in steady.values()):
        return []
    figure = difference_chart(steady, f"{title}, {_more(_unit(alternatives, metric))}")
    best = next(iter(alternatives.pair))
    return [Chart(f"{prefix}differences", f"Compared with {best}", figure)]


def _is_record(alternatives: Alternatives, key: Key) -> bool:
    """Whether a key is the log's own washes, whose distance from a policy is model error too."""
    return key == key_named(scenario_of(alternatives.experiment, key), RECORDED)


def _summary_table(alternatives: Alternatives, metrics: list[str]) -> Table:
    options, today = alternatives.noun != "Policy", alternatives.experiment.scenarios[0].name
    rows = [
        Row(
            label + " (today)" * (options and label == today),
            [*[key.policy] * options, *(alternatives.cell(key, metric) for metric in metrics)],
            _tag(alternatives, key),
            highlighted=key == alternatives.winner and alternatives.rival is not None,
        )
        for label, key in alternatives.keys.items()
    ]
    headings = [alternatives.noun, *["Policy"] * options, *map(alternatives.heading, metrics)]
    return Table(headings, rows, text_columns=int(options))


def _tag(alternatives: Alternatives, key: Key) -> str:
    if key in alternatives.experiment.overloaded:
        return OVERLOADED
    for name, (tag, _) in _REFERENCE_POLICIES.items():
        if key == key_named(scenario_of(alternatives.experiment, key), name):
            return tag
    if alternatives.rival is None:
        return ""
    tied, close = alternatives.lead
    if key in tied or (tied and key == alternatives.winner):
        return "tied for best"
    return ("not clearly best" if close else "best") * (key == alternatives.winner)


def glossary(scenario: Scenario) -> dict[str, str]:
    """What the built-in policies do, for a reader who has not met them."""
    return {
        entry.label: rule_in_words(entry)
        if entry.name in POLICIES
        else _REFERENCE_POLICIES[entry.name][1]
        for entry in scenario.policies
        if entry.name in POLICIES or entry.name in _REFERENCE_POLICIES
    }


def all_metrics(alternatives: Alternatives) -> Table:
    """A table with a row for every metric that has values, and a column for each alternative."""
    rows = [
        Row(
            _full_heading(alternatives, metric),
            [alternatives.cell(key, metric) for key in alternatives.keys.values()],
        )
        for metric in alternatives.experiment.metrics
        if metric in _ALWAYS or alternatives.has_values(metric)
    ]
    return Table(["Metric", *map(alternatives.flagged, alternatives.keys)], rows)


def _full_heading(alternatives: Alternatives, metric: str) -> str:
    title = alternatives.heading(metric)
    return f"Of the mean wait: {title.lower()}" if metric in WAIT_CAUSES else title


def hindsight_section(alternatives: Alternatives) -> list[Section]:
    """The section on how far a scenario's policies are from hindsight, if that was run."""
    title, scenario = (
        "The distance to hindsight",
        scenario_of(alternatives.experiment, alternatives.winner),
    )
    if not (found := hindsight_gaps(scenario, alternatives.experiment.samples)):
        return []
    headings = [
        "Policy",
        "Above the best plan" + " (min)" * (objective_unit(scenario) == "min"),
        "Above the bound" + " (min)" * (objective_unit(scenario) == "min"),
        f"Closed, of {found[0].policy}'s distance",
    ]
    rows = [
        Row(
            each.policy,
            [
                with_interval(each.to_plan, objective_unit(scenario)),
                with_interval(each.to_bound, objective_unit(scenario)),
                "none" if each.closed <= 0 else in_unit(each.closed, "share"),
            ],
            OVERLOADED * (each.policy in alternatives.overloaded),
        )
        for each in found
    ]
    figure = bar_chart(
        {each.policy: each.to_plan for each in found},
        f"{objective_name(scenario).capitalize()}, {_more(objective_unit(scenario))}",
        unit=objective_unit(scenario),
        highlighted=[alternatives.winner.policy],
        overloaded=alternatives.overloaded,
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


def causes_section(alternatives: Alternatives) -> list[Section]:
    """The section that splits the wait by what sets wait for."""
    experiment = alternatives.experiment
    waiting = alternatives.only(
        key for key in alternatives.keys.values() if main_cause(experiment, key)
    )
    if not waiting.keys:
        return []
    causes = [cause for cause in WAIT_CAUSES if waiting.has_values(cause)]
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
            "Only the wait before the first wash is split here."
            if alternatives.has_loop
            else " ".join(bottleneck(experiment, alternatives.winner)),
            [Chart("wait_causes", "The wait by cause", figure)],
            waiting.table({cause: f"{WAIT_CAUSES[cause]} (min)" for cause in causes}),
        )
    ]


def resources_section(alternatives: Alternatives) -> list[Section]:
    """The section on staff, water, energy and backlog. None if there are only washers."""
    hours = {
        scenario_of(alternatives.experiment, key).backlog_at for key in alternatives.keys.values()
    }
    times = " or ".join(sorted(clock_time(hour) for hour in hours if hour is not None))
    columns = {
        name: each for name, each in _BESIDE_WASHERS.items() if alternatives.has_values(name)
    }
    if "cost_per_set" in columns:
        columns["cost_per_set"] = alternatives.heading("cost_per_set")
    notes = []
    if "staff_utilisation" in columns:
        tasks = "work at any station" if alternatives.has_loop else "pre-clean, load or unload"
        notes.append(f"Staff are busy while they {tasks}.")
    if alternatives.has_values("over_soak_share"):
        columns["over_soak_share"] = "Soaked too long"
    if times:
        columns["backlog"] = f"Sets unwashed at {times}"
        notes.append("Unwashed sets are a mean over the days.")
    if not columns:
        return []
    table = alternatives.table({"utilisation": "Washers busy", "fill": "Fill", **columns})
    return [Section("Resources and backlog" if times else "Resources", " ".join(notes), (), table)]
