"""One day of several runs, as Gantt charts and as the data that the page's script plays."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from analysis.experiments.replication import RunKey, Trace
from analysis.metrics.loop import stock_levels
from analysis.metrics.run import Run
from analysis.report.answer.comparison import scenario_of
from analysis.report.kit.figures import Bar, Figure, axis, first_names, gantt_chart
from analysis.report.kit.wording import amount, clock_time, counted, day_name
from analysis.report.run.sections import Alternatives, waits_of
from scenarios.model import BatchSpec, Floats, ManualSpec, Scenario
from scenarios.model.availability import as_washers
from scenarios.model.calendars import DAY, Period, merged
from scheduling.model.problem import Ints
from simulation.records import (
    DONE,
    FIRST_LATER,
    NO_BATCH,
    OUTCOMES,
    PERFORMED,
    SINK,
    SOAK,
    WASHERS,
    CycleColumns,
    tests_run,
)

_SETS_DRAWN = 48  # in one queue; the others are counted
_ENOUGH_ITEMS = 40_000  # sets and cycles; past them, no further run is offered
_MOST_MARKS = 8
_MOST_MOMENTS = 10_000  # a day with more is cut short, or a browser could not play it
_TIE_BREAK = 1e-6  # minutes a set
_MOST_TYPES = 24  # of tray; those that run lowest on the day are shown


class Replay(NamedTuple):
    """One day of several runs, in the form that the page's script plays."""

    day: str
    since: int
    until: int
    runs: list[dict[str, Any]]  # the winner's first, and then its rival's
    gantts: list[Figure]
    prepares: bool  # whether any set is at the sink, or soaks, before it can be loaded
    whole_floor: bool  # whether it shows the sterile loop, and not the washers alone
    has_cases: bool
    chosen_for: str  # what the day has most of
    sets_drawn: int = _SETS_DRAWN


class _Machines(NamedTuple):
    """The machines of one batch station in one run."""

    position: int  # of the station, as the records number them
    scenario: Scenario  # whose washers they are
    cycles: CycleColumns
    outages: tuple[list[Period], ...]
    rows: list[str]  # their names in a Gantt chart


def replay(alternatives: Alternatives) -> Replay | None:
    """Prepare the hardest day of the first replication for playing. None if no set came."""
    experiment, pair = alternatives.experiment, alternatives.pair
    traces = {
        label: experiment.traces[RunKey(*key, 1)]
        for label, key in (pair | alternatives.keys).items()
    }
    scenario, first = scenario_of(experiment, alternatives.winner), next(iter(traces.values()))
    if not len(first.sets.arrival):
        return None
    day, chosen_for = _hardest_day(scenario, [traces[label] for label in pair])
    window = _busy_hours(list(traces.values()), day)
    prepares = any(
        (each.records.reached(WASHERS) > each.sets.arrival).any() for each in traces.values()
    )
    scenarios, whole_floor = alternatives.scenarios, alternatives.has_loop
    has_cases = any(each.has_cases for each in scenarios.values())
    shown = Replay(
        day_name(scenario, day), *window, [], [], prepares, whole_floor, has_cases, chosen_for
    )
    items = 0
    for label, trace in traces.items():
        if items > _ENOUGH_ITEMS and label not in pair:
            break
        run = (_loop_run if whole_floor else _run)(scenarios[label], trace, window)
        shown.runs.append({"label": alternatives.flagged(label), **run})
        shown.gantts.append(gantt := _day_chart(scenarios[label], trace, window))
        gantt["layout"]["xaxis"]["fixedrange"] = True  # or the time line would stand elsewhere
        items += len(run["sets"]["name"]) + len(
            run["stays"]["set"] if whole_floor else run["cycles"]
        )
    return shown


def _run(scenario: Scenario, trace: Trace, window: Period) -> dict[str, Any]:
    """The washers and the sets that wait for them, as state.js reads them."""
    washers = _batch_stations(scenario, trace)[0]
    sets, cycles, members = trace.sets, washers.cycles, _loads(washers, trace, window)
    ready = trace.records.reached(WASHERS)
    gone = trace.records.for_each_set(cycles.emptied, np.inf)
    listed = (sets.arrival <= window[1]) & (gone > window[0])
    # Of a backlog that stands still all day, only the oldest are listed.
    standing = listed & (sets.arrival <= window[0])
    standing[[number for load in members.values() for number in load]] = False
    unlisted = {}
    for lane, stays in (("unready", ready > window[1]), ("queue", ready <= window[0])):
        rest = np.flatnonzero(standing & stays)[_SETS_DRAWN:]
        listed[rest], unlisted[lane] = False, len(rest)
    return {
        **_machines_and_cycles(washers, trace, window, listed.cumsum() - 1),
        "sets": {
            "name": sets.id[listed],
            "size": (sets.units[listed] / trace.units_per_din).round(4),
            "arrival": sets.arrival[listed],
            "ready": ready[listed],
        },
        "unlisted": unlisted,
    }


def _batch_stations(scenario: Scenario, trace: Trace) -> list[_Machines]:
    """The washers, and then each later batch station."""
    records, names = trace.records, [washer.id for washer in scenario.washers]
    found = [_Machines(WASHERS, scenario, records.cycles, trace.outages, names)]
    for place, station in enumerate(scenario.stations):
        if isinstance(station, BatchSpec) and records.loop:
            position, alone = FIRST_LATER + place, as_washers(scenario, station)
            names = [f"{station.name} {machine.id}" for machine in station.machines]
            cycles, outages = records.batches[position].cycles, records.loop.outages[position]
            found.append(_Machines(position, alone, cycles, outages, names))
    return found


def _machines_and_cycles(
    machines: _Machines, trace: Trace, window: Period, place: Ints
) -> dict[str, Any]:
    """`place` gives each set's position among those that the page lists."""
    cycles = machines.cycles
    idle: dict[str, list[object]] = {row: [] for row in machines.rows}
    for bar in _idle_bars(machines, window):
        idle[bar.row].append({"start": bar.start, "end": bar.end, "kind": bar.kind})
    return {
        "washers": [
            {"name": washer.id, "capacity": float(washer.capacity), "idle": idle[row]}
            for washer, row in zip(machines.scenario.washers, machines.rows, strict=True)
        ],
        "cycles": [
            {
                "washer": cycles.washer[cycle],
                "taken": cycles.taken[cycle],
                "start": cycles.start[cycle],
                "end": cycles.end[cycle],
                "emptied": cycles.emptied[cycle],
                "outcome": OUTCOMES[cycles.outcome[cycle]],
                "load": cycles.units[cycle] / trace.units_per_din,
                "sets": place[load],
            }
            for cycle, load in _loads(machines, trace, window).items()
        ],
    }


class _Lanes:
    """The places outside a machine where a set or a case can be, and who stays there when."""

    def __init__(self, window: Period) -> None:
        self._window = window
        self._stays: list[tuple[Ints, Ints, Floats, Floats]] = []

    def add(
        self, name: str, kind: str, items: Ints, since: Floats, until: Floats
    ) -> dict[str, Any]:
        """Note a lane's stays within the window, and describe the lane.

        Of a backlog that stands still all day, only the oldest are listed.
        """
        first, last = self._window
        within = np.flatnonzero((since <= last) & (until > first) & (since < until))
        within = within[np.argsort(since[within], kind="stable")]
        rest = np.flatnonzero((since[within] <= first) & (until[within] > last))[_SETS_DRAWN:]
        listed, lane = np.delete(within, rest), len(self._stays)
        self._stays.append(
            (items[listed], np.full(len(listed), lane), since[listed], until[listed])
        )
        return {"name": name, "kind": kind, "number": lane, "unlisted": len(rest)}

    def stays(self) -> dict[str, Any]:
        """All the stays, as columns."""
        columns = map(np.concatenate, zip(*self._stays, strict=True))
        return dict(zip(("set", "lane", "since", "until"), columns, strict=True))


def _loop_run(scenario: Scenario, trace: Trace, window: Period) -> dict[str, Any]:
    """Every station from the theatres to the store, as loop.js reads them.

    Cases are drawn as sets are, so they are listed after them.
    """
    sets, loop, lanes = trace.sets, trace.records.loop, _Lanes(window)
    names, sizes = sets.id, (sets.units / trace.units_per_din).round(4)
    batches = {each.position: each for each in _batch_stations(scenario, trace)}
    stations, delayed = {}, np.empty(0)
    if loop and scenario.has_cases:
        asked, decided, outcome = loop.outcomes
        ends = decided + np.where(outcome == PERFORMED, loop.cases.duration, 0)
        cases = len(names) + np.arange(len(asked))
        names, sizes = np.append(names, loop.cases.id), np.append(sizes, np.zeros(len(cases)))
        theatres = [
            lanes.add("short of trays", "held", cases, asked, decided),
            lanes.add("running", "running", cases, decided, ends),
            lanes.add("in transport", "sent", np.arange(len(sets.id)), sets.used, sets.arrival),
        ]
        stations[SINK - 1] = {"name": "Theatres", "lanes": theatres}
        delayed = asked[((decided > asked) | (outcome != PERFORMED)) & ~loop.cases.called_off]
    stations |= _stations(scenario, trace, lanes, batches)

    stays, listed = lanes.stays(), np.zeros(len(names), bool)
    listed[stays["set"]] = True
    for machines in batches.values():
        listed[[each for load in _loads(machines, trace, window).values() for each in load]] = True
    place = listed.cumsum() - 1
    for position, machines in batches.items():
        stations[position] |= _machines_and_cycles(machines, trace, window, place)
    return {
        "washers": stations[WASHERS]["washers"],
        "stations": list(stations.values()),
        "sets": {"name": names[listed], "size": sizes[listed]},
        "stays": stays | {"set": place[stays["set"]]},
        "delayed": _within(delayed, window),
        "stored": _within(trace.records.stored, window) if loop or not scenario.stations else [],
        "store": _store(scenario, trace, window),
        "types": len(scenario.trays),
    }


def _stations(
    scenario: Scenario, trace: Trace, lanes: _Lanes, batches: dict[int, _Machines]
) -> dict[int, dict[str, Any]]:
    """The name and the lanes of each station that the scenario has, by position."""
    visits, found = trace.records.visits, {}
    names = {SINK: "Sinks", SOAK: "Soak", WASHERS: "Washers"}
    if trace.records.loop:  # a log's own record ends at the washers
        names |= {at: each.name for at, each in enumerate(scenario.stations, FIRST_LATER)}
    for position, name in names.items():
        number, _, batch, arrival, start, end = (x[visits.station == position] for x in visits)
        if position < WASHERS and not (end > arrival).any():
            continue
        if position in batches:
            taken = np.append(batches[position].cycles.taken, np.inf)[batch]  # NO_BATCH is -1
            own = [lanes.add("waiting", "line", number, arrival, taken)]
        elif position == SINK or (
            position >= FIRST_LATER
            and isinstance(scenario.stations[position - FIRST_LATER], ManualSpec)
        ):
            own = [
                lanes.add("waiting", "line", number, arrival, start),
                lanes.add("in hand", "work", number, start, end),
            ]
        else:
            own = [lanes.add("held", "work", number, arrival, end)]
        found[position] = {"name": name, "lanes": own}
    return found


def _store(scenario: Scenario, trace: Trace, window: Period) -> list[dict[str, Any]]:
    """For each type of tray, how many are in the store from each time on."""
    levels = stock_levels(Run(scenario, trace, trace.records))
    types: list[dict[str, Any]] = []
    for tray, level in zip(
        scenario.trays, levels.values(), strict=False
    ):  # a log's record has none
        times = np.append(window[0], _within(level.times, window))
        types.append(
            {"name": tray.name, "stock": tray.stock, "times": times, "level": level.at(times)}
        )
    lowest = np.argsort([np.min(each["level"]) for each in types], kind="stable")[:_MOST_TYPES]
    return [types[place] for place in sorted(lowest)]


def _within(times: Floats, window: Period) -> Floats:
    return np.sort(times[(times >= window[0]) & (times <= window[1])])


def _hardest_day(scenario: Scenario, traces: Sequence[Trace]) -> tuple[int, str]:
    """The day, from 0, with the most delay to cases or else the most waiting, and which it is.

    Of equals, it is the one that brings most.
    """
    outcomes = [each.records.loop.outcomes for each in traces if each.records.loop]
    if any(
        ((each.decided > each.asked) & (each.asked >= scenario.warmup)).any() for each in outcomes
    ):
        spans, what = [(each.asked, each.decided) for each in outcomes], "delay to cases"
    elif scenario.has_loop:
        visits = [(each.records.visits, each.cutoff) for each in traces]
        spans, what = [(x.arrival, np.minimum(x.start, cutoff)) for x, cutoff in visits], "waiting"
    else:
        spans, what = list(map(waits_of, traces)), "waiting"
    arrival, start = map(np.concatenate, zip(*spans, strict=True))
    if (after_warmup := arrival >= scenario.warmup).any():
        arrival, start = arrival[after_warmup], start[after_warmup]
    days, day_of_set = np.unique(arrival // DAY, return_inverse=True)
    return int(days[np.bincount(day_of_set, start - arrival + _TIE_BREAK).argmax()]), what


def _busy_hours(traces: Sequence[Trace], day: int) -> tuple[int, int]:
    """The whole hours that hold the day's arrivals and cases, and the cycles that start on it."""
    moments, cut = [], math.inf
    for trace in traces:
        arrival, loop = trace.sets.arrival, trace.records.loop
        arrival = np.append(arrival, loop.outcomes.asked if loop else [])
        own = arrival[_on(day, arrival)]
        for cycles, *_ in trace.records.batches.values():
            today = _on(day, cycles.start)
            own = np.concatenate([own, cycles.start[today], cycles.end[today]])
        cut = np.sort(own)[_MOST_MOMENTS:].min(initial=cut)
        moments.append(own)
    if not len(times := np.concatenate(moments)):
        return day * DAY, (day + 1) * DAY
    since, until = math.floor(times.min() / 60) * 60, math.ceil(min(times.max(), cut) / 60) * 60
    return since, min(max(until, since + 60), since + 2 * DAY)


def _on(day: int, times: Floats) -> Ints:
    return np.flatnonzero((times >= day * DAY) & (times < (day + 1) * DAY))


def _day_chart(scenario: Scenario, trace: Trace, window: tuple[int, int]) -> Figure:
    """The Gantt chart of a run's machines within a window of time."""
    since, until = window
    marks = list(range(since, until + 1, 60 * math.ceil((until - since) / 60 / _MOST_MARKS)))
    times = axis(range=[since, until], tickvals=marks, ticktext=list(map(clock_time, marks)))
    rows, bars = [], []
    for machines in _batch_stations(scenario, trace):
        rows += machines.rows
        bars += [*_idle_bars(machines, window), *_cycle_bars(machines, trace, window)]
    return gantt_chart(rows, bars, times)


def _loads(machines: _Machines, trace: Trace, window: Period) -> dict[int, list[int]]:
    """The sets of each cycle in the window, whether it succeeded or not."""
    cycles, visits = machines.cycles, trace.records.visits
    within = (cycles.emptied > window[0]) & (cycles.taken <= window[1])
    members: dict[int, list[int]] = {cycle: [] for cycle in np.flatnonzero(within).tolist()}
    own = np.flatnonzero((visits.station == machines.position) & (visits.batch != NO_BATCH))
    own = own[cycles.outcome[visits.batch[own]] == DONE]
    own = own[np.argsort(visits.set[own], kind="stable")]
    requeues = trace.records.batches[machines.position].requeues
    numbers = np.append(visits.set[own], requeues.set)
    batches = np.append(visits.batch[own], requeues.cycle)
    chosen = np.append(within, False)[batches]  # NO_BATCH is -1
    for number, cycle in zip(numbers[chosen].tolist(), batches[chosen].tolist(), strict=True):
        members[cycle].append(number)
    return members


def _cycle_bars(machines: _Machines, trace: Trace, window: Period) -> Iterator[Bar]:
    cycles = machines.cycles
    for cycle, members in _loads(machines, trace, window).items():
        washer = machines.scenario.washers[cycles.washer[cycle]]
        row = machines.rows[cycles.washer[cycle]]
        start, end = float(cycles.start[cycle]), float(cycles.end[cycle])
        load, outcome = cycles.units[cycle] / trace.units_per_din, OUTCOMES[cycles.outcome[cycle]]
        details = [
            f"{clock_time(start)} to {clock_time(end)}, {outcome}",
            f"{counted(cycles.sets[cycle], 'set')}, {amount(load)} of {float(washer.capacity):g}",
            *first_names(trace.sets.id[members].tolist()),
        ]
        yield Bar(row, start, end, outcome, f"{load / washer.capacity:.0%}", details)
        for since, until in ((cycles.taken[cycle], start), (end, cycles.emptied[cycle])):
            if since < until:
                yield Bar(row, float(since), float(until), "loading or unloading")


def _idle_bars(machines: _Machines, window: Period) -> Iterator[Bar]:
    """When each machine cannot start. Where several reasons hold, the gravest comes last."""
    tests = tests_run(machines.scenario, machines.cycles)
    for position, washer in enumerate(machines.scenario.washers):
        own = tests.washer == position
        periods = {
            "closed": washer.hours.closed_between(*window),
            "stopped": [period for stop in washer.stops for period in stop.between(*window)],
            "test": list(zip(tests.start[own].tolist(), tests.end[own].tolist(), strict=True)),
            "broken down": merged(machines.outages[position]),
        }
        for kind, spans in periods.items():
            for start, end in spans:
                if end > window[0] and start < window[1]:
                    yield Bar(machines.rows[position], start, end, kind)
