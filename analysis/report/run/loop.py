"""The sections on the sterile loop: where its time goes, the store, and the staff by hour."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from analysis.metrics.intervals import Estimate, estimate
from analysis.metrics.loop import (
    ALL_TASKS,
    back_late_by_type,
    counted_cases,
    short_of,
    staffing,
    stock_levels,
)
from analysis.metrics.run import Run, station_names
from analysis.metrics.waits import LOOP_CAUSES, split_loop_time
from analysis.report.kit.charts import bar_chart, curve_chart, stacked_chart
from analysis.report.kit.figures import ACCENT, INK, TINT, Figure, axis, figure, hours_axis
from analysis.report.kit.page import Row, Table
from analysis.report.kit.wording import WEEKDAYS, in_unit, number, with_interval
from analysis.report.run.sections import Alternatives, Chart, RunSample, Section
from scenarios.model import PRECLEAN, DelaySpec, Floats, Scenario
from scenarios.model.calendars import DAY, WEEK

_SCARCE_TYPES = 4  # whose stock is drawn
_MOST_TYPES = 12
_STOCK_STEP = 30  # minutes between two readings of the store
_MOST_READINGS = 520 * WEEK // _STOCK_STEP
_STATION_COLUMNS = {
    "mean_wait": ("Mean wait (min)", "min"),
    "utilisation": ("Busy", "share"),
    "batches": ("Cycles", ""),
    "visits": ("Visits", ""),
}
# Neither is a wait, and no station has both.
_CAUSES = {"service": "Processing or transport"} | {
    cause: words for cause, words in LOOP_CAUSES.items() if cause not in ("service", "transport")
}


class _Mean:
    """The means of the values that fall into each of some slots."""

    def __init__(self, slots: int) -> None:
        self._totals, self._counts = np.zeros((2, slots))

    def add(self, slots: Floats, values: Floats) -> None:
        self._totals += np.bincount(slots.astype(np.int64), values, len(self._totals))
        self._counts += np.bincount(slots.astype(np.int64), None, len(self._totals))

    @property
    def values(self) -> Floats:
        """A slot that got nothing is NaN."""
        return np.asarray(self._totals / np.where(self._counts > 0, self._counts, np.nan))


class _Findings:
    """What the sections show of one policy or option, gathered from its runs one at a time."""

    def __init__(self, scenario: Scenario, runs: Iterable[Run]) -> None:
        self.scenario, self._sets = scenario, 0
        self._minutes: dict[str, Floats] = defaultdict(lambda: np.zeros(len(_CAUSES)))
        self.held: dict[str, list[float]] = defaultdict(list)  # by type, in each run
        self.least: dict[str, list[float]] = defaultdict(list)
        self.late: dict[str, _Mean] = defaultdict(lambda: _Mean(1))  # all runs' trips are pooled
        self.stock: dict[str, _Mean] = defaultdict(lambda: _Mean(WEEK // _STOCK_STEP))
        self.staff: dict[str, list[_Mean]] = defaultdict(lambda: [_Mean(24) for _ in range(3)])
        for run in runs:
            self._add_loop_time(run)
            self._add_store(run)
            self._add_staff(run)

    @property
    def minutes(self) -> dict[str, Floats]:
        """By station, the part of the mean loop time for each cause. All runs' sets are pooled."""
        return {name: each / self._sets for name, each in self._minutes.items() if each.any()}

    def _add_loop_time(self, run: Run) -> None:
        self._sets += len(run.arrival)
        for station, causes in split_loop_time(run).items():
            merged = causes | {"service": causes["service"] + causes["transport"]}
            self._minutes[station] += len(run.arrival) * np.array([merged[x] for x in _CAUSES])

    def _add_store(self, run: Run) -> None:
        scenario, held = self.scenario, short_of(run)[counted_cases(run).number].sum(axis=0)
        end = scenario.run_length if math.isfinite(scenario.run_length) else run.loop_window[1]
        first, last = (math.ceil(time / _STOCK_STEP) for time in (scenario.warmup, end))
        times = np.arange(first, min(last, first + _MOST_READINGS), dtype=float) * _STOCK_STEP
        weekday = scenario.first_date.weekday() if scenario.first_date else 0
        slots = (times + weekday * DAY) % WEEK // _STOCK_STEP
        for place, (tray, level) in enumerate(run.once(stock_levels).items()):
            self.held[tray].append(held[place])
            self.least[tray].append(level.least_since(scenario.warmup))
            self.stock[tray].add(slots, level.at(times).astype(float))
        for tray, late in back_late_by_type(run).items():
            self.late[tray].add(np.zeros(len(late)), late.astype(float))

    def _add_staff(self, run: Run) -> None:
        """Only the days on which sets arrive count, or idle weekends would hide the peaks."""
        for task, series in staffing(run).items():
            hours = np.arange(len(series.needed), dtype=float)
            own = np.isin(hours // 24, run.arrival // DAY) & (60 * hours >= self.scenario.warmup)
            for mean, people in zip(self.staff[task], series, strict=True):
                mean.add(hours[own] % 24, people[own])


def loop_sections(alternatives: Alternatives, sample: RunSample) -> list[Section]:
    """The sections on the loop, for the alternatives that have one. The winner comes first."""
    traces, scenarios, found = alternatives.experiment.traces, alternatives.scenarios, {}
    for label, key in (alternatives.pair | alternatives.keys).items():
        if (scenario := scenarios[label]).has_loop:
            found[label] = _Findings(
                scenario, traces.runs(scenario, key.policy, sample.replications[label])
            )
    found = {label: each for label, each in found.items() if each.minutes}
    if not found:
        return []
    return [
        _time_section(alternatives, found, sample.note),
        _stations_section(alternatives, found),
        *_store_section(alternatives, found, sample.note),
        *_staff_section(alternatives, found, sample.note),
    ]


def _time_section(alternatives: Alternatives, found: Mapping[str, _Findings], note: str) -> Section:
    charts, pair = [], {label: found[label].minutes for label in list(found)[:2]}
    has_cause = np.any([each for minutes in pair.values() for each in minutes.values()], axis=0)
    longest = max(each.sum() for minutes in pair.values() for each in minutes.values())
    for name, label in zip(("loop_causes", "rival_loop_causes"), pair, strict=False):
        columns = zip(
            _CAUSES.values(), np.transpose([*pair[label].values()]), has_cause, strict=True
        )
        parts = {cause: minutes.tolist() for cause, minutes, shown in columns if shown}
        chart = stacked_chart(list(pair[label]), parts, "Minutes for each set", "min")
        if not set(pair) & set(alternatives.overloaded):  # then one scale serves both
            chart["layout"]["xaxis"]["range"] = [0, 1.05 * longest]
        charts.append(Chart(name, alternatives.flagged(label), chart, "by station and cause"))
    totals = {
        label: {station: float(each.sum()) for station, each in found[label].minutes.items()}
        for label in alternatives.keys
        if label in found
    }
    # In minutes, an overloaded department would squeeze the others out of sight.
    in_shares = bool(alternatives.overloaded)
    parts = {
        station: [
            each.get(station, 0) / (sum(each.values()) if in_shares else 1)
            for each in totals.values()
        ]
        for station in dict.fromkeys(station for each in totals.values() for station in each)
    }
    title = ("Share of the loop time", "share") if in_shares else ("Mean loop time (min)", "min")
    chart = stacked_chart(list(map(alternatives.flagged, totals)), parts, *title)
    charts.append(Chart("loop_stations", "From use to store", chart, "by station"))
    words = "The mean loop time, split by where sets spend it and why. The parts add up to it."
    return Section("Where the loop time goes", words + note, charts)


def _stations_section(alternatives: Alternatives, found: Mapping[str, _Findings]) -> Section:
    samples, rows = alternatives.experiment.samples, []
    names = {label: station_names(found[label].scenario).values() for label in list(found)[:2]}
    for station in dict.fromkeys(name for each in names.values() for name in each):
        for label in (label for label in names if station in names[label]):
            key, cells, later = alternatives.keys[label], [], found[label].scenario.stations
            is_delay = any(isinstance(x, DelaySpec) and x.name == station for x in later)
            for metric, (_, unit) in _STATION_COLUMNS.items():
                value = samples.of(key, f"stations.{station}.{metric}")
                mean, ends = with_interval(value, unit)
                if (metric == "batches" and not value.mean) or (metric == "mean_wait" and is_delay):
                    mean, ends = number(math.nan), ""
                cells.append((mean, ends * (label not in alternatives.overloaded)))
            rows.append(Row(station, [alternatives.flagged(label), *cells]))
    headings = ["Station", alternatives.noun, *(title for title, _ in _STATION_COLUMNS.values())]
    note = (
        "Cycles and visits are means for a run. Busy is the share of the machines' open time, or "
        "of the time that places and people offer. It includes any hours in which no sets come, "
        "and runs on past the end of the run until the last set is washed or, at a later station, "
        "stored. One set left over a weekend thus lowers it, so compare policies by their cycles."
    )
    return Section("The stations", note, (), Table(headings, rows, text_columns=1))


def _store_section(
    alternatives: Alternatives, found: Mapping[str, _Findings], note: str
) -> list[Section]:
    if not (stocked := {label: each for label, each in found.items() if each.held}):
        return []
    confidence, pair = alternatives.experiment.samples.confidence, list(stocked)[:2]

    def mean_of(values: list[float]) -> Estimate:
        return estimate(np.array(values, np.float64), confidence).within(0, math.inf)

    types = _scarcest_first([stocked[label] for label in pair])
    shown = types[:_MOST_TYPES]
    charts: list[Chart] = []
    held = {
        label: {tray: mean_of(runs) for tray in shown if (runs := stocked[label].held.get(tray))}
        for label in pair
    }
    most = max(np.fmax(x.mean, x.high) for each in held.values() for x in each.values())
    for name, label in zip(("cases_held", "rival_cases_held"), pair if most else (), strict=False):
        chart = bar_chart(held[label], "Cases in a run", highlighted=() if charts else shown)
        if math.isfinite(most) and not set(pair) & set(alternatives.overloaded):
            chart["layout"]["xaxis"]["range"] = [0, 1.25 * most]
        charts.append(Chart(name, alternatives.flagged(label), chart, "cases held up, by type"))
    for tray in types[:_SCARCE_TYPES]:
        weeks = {x: each.stock[tray].values for x, each in stocked.items() if tray in each.stock}
        chart = _week_chart(alternatives, weeks)
        charts.append(Chart(f"stock.{tray}", tray, chart, "in the store, through the week"))
    first = stocked[pair[0]]
    stock = {tray.name: tray.stock for tray in first.scenario.trays}
    has_back_by = any(tray.route.back_by for tray in first.scenario.trays)
    rows = [
        Row(
            tray,
            [
                f"{stock[tray]:,}",
                with_interval(cases, ""),
                with_interval(mean_of(first.least[tray]), ""),
                *[in_unit(first.late[tray].values[0], "share")] * has_back_by,
            ],
        )
        for tray, cases in held[pair[0]].items()
    ]
    headings = ["Tray", "Stock", "Cases held up in a run", "Fewest in the store in a run"]
    headings += ["Trips back late"] * has_back_by
    words = "A case that lacked two types counts for both." if most else "No case lacked a tray."
    words += (
        " The curves are means, so a type can run out in some weeks while its curve is above 0."
    )
    words += f" The table is that of {alternatives.flagged(pair[0])}."
    words += f" These are the {_MOST_TYPES} scarcest types; trays.csv has all." * (types != shown)
    return [Section("The store", words + note, charts, Table(headings, rows))]


def _scarcest_first(found: Iterable[_Findings]) -> list[str]:
    """The types of tray by the cases that they held up, and then by how low they ran."""
    ranks: dict[str, Floats] = defaultdict(lambda: np.zeros(2))
    for each in found:
        for tray in each.scenario.trays:
            left = np.mean(each.least[tray.name]) / max(tray.stock, 1)
            ranks[tray.name] += [-np.mean(each.held[tray.name]), left]
    return sorted(ranks, key=lambda tray: tuple(ranks[tray]))


def _week_chart(alternatives: Alternatives, weeks: Mapping[str, Floats]) -> Figure:
    midnights, days = list(range(0, 7 * 24, 24)), [day[:3] for day in WEEKDAYS]
    chart = curve_chart(
        np.arange(0, WEEK, _STOCK_STEP) / 60,
        {label: weeks[label] for label in alternatives.keys if label in weeks},
        axis(range=[0, 7 * 24], tickvals=midnights, ticktext=days),
        axis("Trays", rangemode="tozero"),
        order=list(alternatives.keys),
        overloaded=alternatives.overloaded,
    )
    chart["layout"]["height"] = 260
    chart["layout"]["xaxis"]["unifiedhovertitle"] = {"text": "%{x} h after Monday 00:00"}
    return chart


def _staff_section(
    alternatives: Alternatives, found: Mapping[str, _Findings], note: str
) -> list[Section]:
    """Policies share a roster, so only options are drawn in pairs."""
    labels = list(found)[: 1 if alternatives.noun == "Policy" else 2]
    tasks = {label: _tasks_at_work(found[label]) for label in labels}
    charts = [
        Chart(
            f"{prefix}staff.{task}".rstrip("."),
            {ALL_TASKS: "All tasks", PRECLEAN: "pre-cleaning"}.get(task, task),
            _staff_chart(*(each.values for each in found[label].staff[task])),
            alternatives.flagged(label),
        )
        for task in dict.fromkeys(task for each in tasks.values() for task in each)
        for prefix, label in zip(("", "rival_"), labels, strict=False)
        if task in tasks[label]
    ]
    words = (
        "Needed is the number of people who would be at work if each task began as soon as it was "
        "ready. Where it is above the roster, work queues. Each hour is a mean over the days on "
        "which sets arrive."
    )
    if any(ALL_TASKS in each for each in tasks.values()):
        words += (
            " A crew with several tasks counts in full for each, so see all tasks together too."
        )
    return [Section("Staff needed and rostered", words + note, charts)] if charts else []


def _tasks_at_work(found: _Findings) -> list[str]:
    """The tasks that took any time, and all together if some crew does several of them."""
    tasks = [
        task
        for task, (needed, *_) in found.staff.items()
        if task != ALL_TASKS and (needed.values > 0).any()
    ]
    crews = found.scenario.staff.crews if found.scenario.staff else ()
    return tasks + [ALL_TASKS] * any(sum(map(crew.does, tasks)) > 1 for crew in crews)


def _staff_chart(needed: Floats, working: Floats, rostered: Floats) -> Figure:
    def steps(name: str, people: Floats, **line: object) -> dict[str, object]:
        return {
            "type": "scatter",
            "mode": "lines",
            "name": name,
            "x": list(range(25)),
            "y": np.append(people, people[-1]).round(2),
            "line": {"shape": "hv", **line},
        }

    traces = [
        steps("at work", working, width=0, color=TINT) | {"fill": "tozeroy", "fillcolor": TINT},
        steps("needed", needed, width=2, color=ACCENT),
        steps("rostered", rostered, width=2, color=INK, dash="6px,3px"),
    ]
    people = axis("People", rangemode="tozero")
    return figure(traces, hours_axis(), people, height=260, showlegend=True, hovermode="x unified")
