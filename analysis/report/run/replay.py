"""One day of several runs, as Gantt charts and as the data that the page's script plays."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from analysis.experiments.replication import RunKey, Trace
from analysis.report.answer.comparison import scenario_of
from analysis.report.kit.figures import Bar, Figure, axis, first_names, gantt_chart
from analysis.report.kit.wording import amount, clock_time, counted, day_name
from analysis.report.run.sections import Alternatives, waits_of
from scenarios.model import Floats, Scenario
from scenarios.model.calendars import DAY, Period, merged
from scheduling.model.problem import Ints
from simulation.records import OUTCOMES, WASHERS, tests_run

_SETS_DRAWN = 48  # in one queue; the others are counted
_ENOUGH_ITEMS = 40_000  # sets and cycles; past them, no further run is offered
_MOST_MARKS = 8
_MOST_MOMENTS = 10_000  # a day with more is cut short, or a browser could not play it
_TIE_BREAK = 1e-6  # minutes a set


class Replay(NamedTuple):
    """One day of several runs, in the form that the page's script plays."""

    day: str
    since: int
    until: int
    runs: list[dict[str, Any]]  # the winner's first, and then its rival's
    gantts: list[Figure]
    prepares: bool  # whether any set is at the sink, or soaks, before it can be loaded
    sets_drawn: int = _SETS_DRAWN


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
    day = _hardest_day(scenario, [traces[label] for label in pair])
    window = _busy_hours(list(traces.values()), day)
    prepares = any(
        (each.records.reached(WASHERS) > each.sets.arrival).any() for each in traces.values()
    )
    shown, items = Replay(day_name(scenario, day), *window, [], [], prepares), 0
    for label, trace in traces.items():
        if items > _ENOUGH_ITEMS and label not in pair:
            break
        own = scenario_of(experiment, alternatives.keys[label])
        shown.runs.append(run := {"label": alternatives.flagged(label), **_run(own, trace, window)})
        shown.gantts.append(gantt := _day_chart(own, trace, window))
        gantt["layout"]["xaxis"]["fixedrange"] = True  # or the time line would stand elsewhere
        items += len(run["sets"]["name"]) + len(run["cycles"])
    return shown


def _run(scenario: Scenario, trace: Trace, window: Period) -> dict[str, Any]:
    sets, cycles, members = trace.sets, trace.records.cycles, _loads(trace, window)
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
    place = listed.cumsum() - 1
    idle: dict[str, list[object]] = {washer.id: [] for washer in scenario.washers}
    for bar in _idle_bars(scenario, trace, window):
        idle[bar.row].append({"start": bar.start, "end": bar.end, "kind": bar.kind})
    return {
        "washers": [
            {"name": washer.id, "capacity": float(washer.capacity), "idle": idle[washer.id]}
            for washer in scenario.washers
        ],
        "sets": {
            "name": sets.id[listed],
            "size": (sets.units[listed] / trace.units_per_din).round(4),
            "arrival": sets.arrival[listed],
            "ready": ready[listed],
        },
        "unlisted": unlisted,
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
            for cycle, load in members.items()
        ],
    }


def _hardest_day(scenario: Scenario, traces: Sequence[Trace]) -> int:
    """The day, from 0, whose sets wait longest in all. Of equals, the one that brings most."""
    arrival, start = map(np.concatenate, zip(*map(waits_of, traces), strict=True))
    if (after_warmup := arrival >= scenario.warmup).any():
        arrival, start = arrival[after_warmup], start[after_warmup]
    days, day_of_set = np.unique(arrival // DAY, return_inverse=True)
    return int(days[np.bincount(day_of_set, start - arrival + _TIE_BREAK).argmax()])


def _busy_hours(traces: Sequence[Trace], day: int) -> tuple[int, int]:
    """The whole hours that hold the day's arrivals and the cycles that start on it."""
    moments, cut = [], math.inf
    for trace in traces:
        arrival, cycles = trace.sets.arrival, trace.records.cycles
        today = _on(day, cycles.start)
        own = np.concatenate([arrival[_on(day, arrival)], cycles.start[today], cycles.end[today]])
        cut = np.sort(own)[_MOST_MOMENTS:].min(initial=cut)
        moments.append(own)
    if not len(times := np.concatenate(moments)):
        return day * DAY, (day + 1) * DAY
    since, until = math.floor(times.min() / 60) * 60, math.ceil(min(times.max(), cut) / 60) * 60
    return since, min(max(until, since + 60), since + 2 * DAY)


def _on(day: int, times: Floats) -> Ints:
    return np.flatnonzero((times >= day * DAY) & (times < (day + 1) * DAY))


def _day_chart(scenario: Scenario, trace: Trace, window: tuple[int, int]) -> Figure:
    """The Gantt chart of a run's washers within a window of time."""
    since, until = window
    marks = list(range(since, until + 1, 60 * math.ceil((until - since) / 60 / _MOST_MARKS)))
    times = axis(range=[since, until], tickvals=marks, ticktext=list(map(clock_time, marks)))
    bars = [*_idle_bars(scenario, trace, window), *_cycle_bars(scenario, trace, window)]
    return gantt_chart([washer.id for washer in scenario.washers], bars, times)


def _loads(trace: Trace, window: Period) -> dict[int, list[int]]:
    """The sets of each cycle in the window, whether it succeeded or not."""
    records = trace.records
    within = (records.cycles.emptied > window[0]) & (records.cycles.taken <= window[1])
    members: dict[int, list[int]] = {cycle: [] for cycle in np.flatnonzero(within).tolist()}
    numbers = np.append(np.arange(len(records.cycle_of_set)), records.washers.requeues.set)
    cycles = np.append(records.cycle_of_set, records.washers.requeues.cycle)
    chosen = np.append(within, False)[cycles]  # NO_BATCH is -1
    for number, cycle in zip(numbers[chosen].tolist(), cycles[chosen].tolist(), strict=True):
        members[cycle].append(number)
    return members


def _cycle_bars(scenario: Scenario, trace: Trace, window: Period) -> Iterator[Bar]:
    cycles = trace.records.cycles
    for cycle, members in _loads(trace, window).items():
        washer = scenario.washers[cycles.washer[cycle]]
        start, end = float(cycles.start[cycle]), float(cycles.end[cycle])
        load, outcome = cycles.units[cycle] / trace.units_per_din, OUTCOMES[cycles.outcome[cycle]]
        details = [
            f"{clock_time(start)} to {clock_time(end)}, {outcome}",
            f"{counted(cycles.sets[cycle], 'set')}, {amount(load)} of {float(washer.capacity):g}",
            *first_names(trace.sets.id[members].tolist()),
        ]
        yield Bar(washer.id, start, end, outcome, f"{load / washer.capacity:.0%}", details)
        for since, until in ((cycles.taken[cycle], start), (end, cycles.emptied[cycle])):
            if since < until:
                yield Bar(washer.id, float(since), float(until), "loading or unloading")


def _idle_bars(scenario: Scenario, trace: Trace, window: Period) -> Iterator[Bar]:
    """When each washer cannot start. Where several reasons hold, the gravest comes last."""
    tests = tests_run(scenario, trace.records.cycles)
    for position, washer in enumerate(scenario.washers):
        own = tests.washer == position
        periods = {
            "closed": washer.hours.closed_between(*window),
            "stopped": [period for stop in washer.stops for period in stop.between(*window)],
            "test": list(zip(tests.start[own].tolist(), tests.end[own].tolist(), strict=True)),
            "broken down": merged(trace.outages[position]),
        }
        for kind, spans in periods.items():
            for start, end in spans:
                if end > window[0] and start < window[1]:
                    yield Bar(washer.id, start, end, kind)
