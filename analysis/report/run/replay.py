"""What the page's script needs to play one day of several runs."""

from typing import Any, NamedTuple

import numpy as np

from analysis.experiments.replication import RunKey, Trace
from analysis.report.answer.lookup import scenario_of
from analysis.report.kit.figures import Figure
from analysis.report.kit.wording import day_name
from analysis.report.run.day import busy_hours, day_chart, hardest_day, idle_bars, loads
from analysis.report.run.sections import Lineup
from scenarios.model import Scenario
from scenarios.model.calendars import Period
from simulation.records import OUTCOMES, WASHERS

SETS_DRAWN = 48  # in one queue; the others are counted
_ENOUGH_ITEMS = 40_000  # sets and cycles; past them, no further run is offered


class Replay(NamedTuple):
    day: str
    since: int
    until: int
    runs: list[dict[str, Any]]  # the winner's first, and then its rival's
    gantts: list[Figure]
    prepares: bool  # whether any set is at the sink, or soaks, before it can be loaded
    sets_drawn: int = SETS_DRAWN


def replay(lineup: Lineup) -> Replay | None:
    """The hardest day of the first replication. None if no set came."""
    experiment, pair = lineup.experiment, lineup.pair
    traces = {
        label: experiment.traces[RunKey(*key, 1)] for label, key in (pair | lineup.keys).items()
    }
    scenario, first = scenario_of(experiment, lineup.winner), next(iter(traces.values()))
    if not len(first.sets.arrival):
        return None
    day = hardest_day(scenario, [traces[label] for label in pair])
    window = busy_hours(list(traces.values()), day)
    prepares = any(
        (each.records.reached(WASHERS) > each.sets.arrival).any() for each in traces.values()
    )
    shown, items = Replay(day_name(scenario, day), *window, [], [], prepares), 0
    for label, trace in traces.items():
        if items > _ENOUGH_ITEMS and label not in pair:
            break
        own = scenario_of(experiment, lineup.keys[label])
        shown.runs.append(run := {"label": lineup.flagged(label), **_run(own, trace, window)})
        shown.gantts.append(gantt := day_chart(own, trace, window))
        gantt["layout"]["xaxis"]["fixedrange"] = True  # or the time line would stand elsewhere
        items += len(run["sets"]["name"]) + len(run["cycles"])
    return shown


def _run(scenario: Scenario, trace: Trace, window: Period) -> dict[str, Any]:
    sets, cycles, members = trace.sets, trace.records.cycles, loads(trace, window)
    ready = trace.records.reached(WASHERS)
    gone = trace.records.for_each_set(cycles.emptied, np.inf)
    listed = (sets.arrival <= window[1]) & (gone > window[0])
    # Of a backlog that stands still all day, only the oldest are listed.
    standing = listed & (sets.arrival <= window[0])
    standing[[number for load in members.values() for number in load]] = False
    unlisted = {}
    for lane, stays in (("unready", ready > window[1]), ("queue", ready <= window[0])):
        rest = np.flatnonzero(standing & stays)[SETS_DRAWN:]
        listed[rest], unlisted[lane] = False, len(rest)
    place = listed.cumsum() - 1
    idle: dict[str, list[object]] = {washer.id: [] for washer in scenario.washers}
    for bar in idle_bars(scenario, trace, window):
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
