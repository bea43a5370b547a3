"""Gantt charts of a simulated day."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from analysis.experiments.replication import Trace
from analysis.report.kit.figures import Figure, axis
from analysis.report.kit.gantt import Bar, gantt_chart, some
from analysis.report.kit.wording import clock_time, counted, number
from scenarios.calendars import DAY, Period, merged
from scenarios.model import Scenario
from simulation.records import OUTCOMES


def busiest_day(scenario: Scenario, trace: Trace) -> int:
    """The day, from 0, on which most arrives."""
    counted_sets = trace.sets.arrival >= scenario.warmup
    days = (trace.sets.arrival[counted_sets] // DAY).astype(np.int64)
    return int(np.bincount(days, trace.sets.units[counted_sets], minlength=1).argmax())


def day_charts(scenario: Scenario, traces: Sequence[Trace], day: int) -> list[Figure]:
    """One chart for each trace, all on the same axis: the hours in which the day's cycles run."""
    starts, ends = (
        np.concatenate([getattr(trace.records.cycles, edge) for trace in traces])
        for edge in ("start", "end")
    )
    that_day = starts // DAY == day
    since, until = day * DAY, (day + 1) * DAY
    if that_day.any():
        since = math.floor(starts[that_day].min() / 60) * 60
        until = min(math.ceil(ends[that_day].max() / 60) * 60, since + 2 * DAY)
    marks = list(range(since, until + 1, 60 * math.ceil((until - since) / 60 / 13 or 1)))
    times = axis(range=[since, until], tickvals=marks, ticktext=list(map(clock_time, marks)))
    rows, window = [washer.id for washer in scenario.washers], (since, until)
    return [
        gantt_chart(
            rows, [*_idle(scenario, trace, window), *_cycles(scenario, trace, window)], times
        )
        for trace in traces
    ]


def _cycles(scenario: Scenario, trace: Trace, window: Period) -> Iterator[Bar]:
    cycles = trace.records.cycles
    for cycle in np.flatnonzero((cycles.end > window[0]) & (cycles.start < window[1])):
        washer = scenario.washers[cycles.washer[cycle]]
        start, end = float(cycles.start[cycle]), float(cycles.end[cycle])
        load, outcome = cycles.units[cycle] / trace.units_per_din, OUTCOMES[cycles.outcome[cycle]]
        details = [
            f"{clock_time(start)} to {clock_time(end)}, {outcome}",
            f"{counted(cycles.sets[cycle], 'set')}, {number(load)} of {float(washer.capacity):g}",
            *some(trace.sets.id[trace.records.cycle_of_set == cycle].tolist()),
        ]
        yield Bar(washer.id, start, end, outcome, f"{load / washer.capacity:.0%}", details)


def _idle(scenario: Scenario, trace: Trace, window: Period) -> Iterator[Bar]:
    for washer, outages in zip(scenario.washers, trace.outages, strict=True):
        periods = {
            "closed": washer.hours.closed_between(*window),
            "stopped": [period for stop in washer.stops for period in stop.between(*window)],
            "broken down": merged(outages),
        }
        for kind, spans in periods.items():
            for start, end in spans:
                if end > window[0] and start < window[1]:
                    yield Bar(washer.id, start, end, kind)
