"""One day of a simulated run, and its Gantt chart."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from analysis.experiments.replication import Trace
from analysis.report.kit.figures import Figure, axis
from analysis.report.kit.gantt import Bar, gantt_chart, some
from analysis.report.kit.wording import amount, clock_time, counted
from analysis.report.run.sample import waits_of
from scenarios.model import Floats, Scenario
from scenarios.model.calendars import DAY, Period, merged
from scheduling.model.problem import Ints
from simulation.records import OUTCOMES, tests_run

_MOST_MARKS = 8
_MOST_MOMENTS = 10_000  # a day with more is cut short, or a browser could not play it
_TIE_BREAK = 1e-6  # minutes a set


def hardest_day(scenario: Scenario, traces: Sequence[Trace]) -> int:
    """The day, from 0, whose sets wait longest in all. Of equals, the one that brings most."""
    arrival, start = map(np.concatenate, zip(*map(waits_of, traces), strict=True))
    if (after_warmup := arrival >= scenario.warmup).any():
        arrival, start = arrival[after_warmup], start[after_warmup]
    days, day_of_set = np.unique(arrival // DAY, return_inverse=True)
    return int(days[np.bincount(day_of_set, start - arrival + _TIE_BREAK).argmax()])


def busy_hours(traces: Sequence[Trace], day: int) -> tuple[int, int]:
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


def day_chart(scenario: Scenario, trace: Trace, window: tuple[int, int]) -> Figure:
    since, until = window
    marks = list(range(since, until + 1, 60 * math.ceil((until - since) / 60 / _MOST_MARKS)))
    times = axis(range=[since, until], tickvals=marks, ticktext=list(map(clock_time, marks)))
    bars = [*idle_bars(scenario, trace, window), *_cycle_bars(scenario, trace, window)]
    return gantt_chart([washer.id for washer in scenario.washers], bars, times)


def loads(trace: Trace, window: Period) -> dict[int, list[int]]:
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
    for cycle, members in loads(trace, window).items():
        washer = scenario.washers[cycles.washer[cycle]]
        start, end = float(cycles.start[cycle]), float(cycles.end[cycle])
        load, outcome = cycles.units[cycle] / trace.units_per_din, OUTCOMES[cycles.outcome[cycle]]
        details = [
            f"{clock_time(start)} to {clock_time(end)}, {outcome}",
            f"{counted(cycles.sets[cycle], 'set')}, {amount(load)} of {float(washer.capacity):g}",
            *some(trace.sets.id[members].tolist()),
        ]
        yield Bar(washer.id, start, end, outcome, f"{load / washer.capacity:.0%}", details)
        for since, until in ((cycles.taken[cycle], start), (end, cycles.emptied[cycle])):
            if since < until:
                yield Bar(washer.id, float(since), float(until), "loading or unloading")


def idle_bars(scenario: Scenario, trace: Trace, window: Period) -> Iterator[Bar]:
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
