"""Simulates a day again and again, which is the task that a worker gets.

It imports neither pandas nor charts, so that workers start quickly.
"""

import math
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.experiments.replication import CancellablePolicy
from analysis.metrics.loop import short_of
from analysis.metrics.run import Run
from scenarios.day import Day
from scenarios.day.queue import SINK as SINK_NAME
from scenarios.day.queue import SOAK as SOAK_NAME
from scenarios.model import WASHERS_TASK, Floats, Washer
from scenarios.model.calendars import DAY, Period
from scheduling.model.problem import Ints
from simulation.engine import simulate
from simulation.model.department import Placement, Resumption
from simulation.model.theatre import Progress
from simulation.policies.registry import make_policy
from simulation.records import CANCELLED, FIRST_LATER, SINK, SOAK, WASHERS, LoopRecords
from simulation.workload import Workload, draw_workload
from simulation.workload.columns import SetColumns
from simulation.workload.loop import NO_CASE, NO_TRAY, CaseColumns, TripColumns

HOUR = 60
_NOT_LISTED = -1


class Pick(NamedTuple):
    """Sets that staff could put first: one of the queue, or a case's trays of one type."""

    case: int  # position in the list, or -1 for a set of the queue
    tray: int  # position in the scenario
    id: str = ""  # of a set of the queue


class DayTask(NamedTuple):
    """Some replications of a day, with some sets put first."""

    day: Day
    replications: range
    first: frozenset[Pick] = frozenset()


class Outcome(NamedTuple):
    """How one replication went. `clears` and `left` are of the sets of the list and the queue."""

    clears: float  # infinite if it never does
    left: int  # not stored at closing
    sets: int
    arrivals: Floats  # in each hour, as are the next two, which are means over it
    present: Floats
    waiting: Floats
    start: Floats  # for each case of the list, as are the next three; NaN if it does not take place
    delay: Floats
    cancelled: NDArray[np.bool_]
    short: NDArray[np.bool_]  # with a column for each real type of tray
    awaited: dict[Pick, float]  # the minutes for which cases waited for each
    warnings: tuple[str, ...]


def hour_edges(day: Day) -> Floats:
    """The bounds of the day's clock hours, from the start of the forecast to its closing."""
    first, last = max(day.now, day.begins), max(day.begins + DAY, day.closing or 0)
    edges = np.arange(first // HOUR, math.ceil(last / HOUR) + 1) * HOUR
    return np.maximum(edges, first).astype(np.float64)


def simulate_day(task: DayTask) -> list[Outcome]:
    """The outcome of each of the task's replications."""
    day, scenario, outcomes = task.day, task.day.scenario, []
    (entry,) = scenario.policies
    for replication in task.replications:
        workload = _from_now(day, draw_workload(scenario, replication))
        policy = CancellablePolicy(make_policy(entry, scenario))
        resumption = _resumption(day, workload, task.first)
        resumption = resumption._replace(cases=_progress(day, workload, replication))
        records = simulate(scenario, workload, policy, entry.label, resumption)
        outcomes.append(_measure(day, Run(scenario, workload, records), workload.warnings))
    return outcomes


def _from_now(day: Day, workload: Workload) -> Workload:
    """Without what the department's state has settled, and with the queue's types of tray."""
    scenario, sets, loop = day.scenario, workload.sets, workload.loop
    assert loop is not None
    names = [tray.name for tray in scenario.trays]
    for position, queued in enumerate(day.queued, day.listed):
        if (tray := queued[0].tray) is not None:
            loop.trips.tray[sets.stream == position] = names.index(tray)
    in_queue = (sets.stream >= day.listed) & (sets.stream < day.listed + len(day.queued))
    kept = in_queue | (loop.trips.case != NO_CASE) | (sets.arrival >= day.now)

    def ahead(
        machines: Collection[Washer], drawn: Collection[list[Period]]
    ) -> tuple[list[Period], ...]:
        """A machine that has broken down by chance is named as busy, or else it has not."""
        return tuple(
            [each for each in own if each[0] >= day.now or each[0] in machine.breakdowns.at]
            if machine.breakdowns
            else own
            for machine, own in zip(machines, drawn, strict=True)
        )

    later = {
        at: ahead(getattr(scenario.stations[at], "machines", ()), each)
        for at, each in loop.outages.items()
    }
    trips = TripColumns._make(column[kept] for column in loop.trips)
    return replace(
        workload,
        sets=sets.rows(kept),
        outages=ahead(scenario.washers, workload.outages),
        cutoff=workload.cutoff + day.now,
        loop=replace(loop, trips=trips, outages=later),
    )


def _resumption(day: Day, workload: Workload, first: Collection[Pick]) -> Resumption:
    sets, loop, placed = workload.sets, workload.loop, {}
    assert loop is not None
    positions = {None: SINK, SINK_NAME: SINK, SOAK_NAME: SOAK, WASHERS_TASK: WASHERS}
    positions |= {each.name: at for at, each in enumerate(day.scenario.stations, FIRST_LATER)}
    for position, queued in enumerate(day.queued, day.listed):
        for number in np.flatnonzero((sets.stream == position) & (sets.arrival <= day.now)):
            item = queued[sets.row[number]]
            placed[int(number)] = Placement(positions[item.station], item.started, item.machine)
    picks = _picks(day, sets, loop.trips.tray, loop.trips.case, loop.cases) if first else []
    numbers = [number for number, pick in enumerate(picks) if pick in first]
    return Resumption(day.now, day.busy_until, placed, numbers)


def _progress(day: Day, workload: Workload, replication: int) -> dict[int, Progress]:
    """How the earlier cases go in one replication. A cancelled one is called off in `workload`."""
    assert workload.loop is not None
    cases, found = workload.loop.cases, {}
    for number in np.flatnonzero(cases.stream < day.listed).tolist():
        if (rows := day.histories.get(cases.id[number])) is not None:
            found[number] = Progress(*rows[replication % len(rows)].tolist())
            cases.called_off[number] |= math.isnan(found[number].start)
    return found


def _places_in_list(day: Day, cases: CaseColumns) -> Ints:
    """For each case of a run, its position in the list, or `_NOT_LISTED`."""
    place = {case.id: at for at, case in enumerate(day.cases)}
    own = zip(cases.id.tolist(), (cases.stream < day.listed).tolist(), strict=True)
    return np.array([place[name] if listed else _NOT_LISTED for name, listed in own], np.int64)


def _picks(
    day: Day, sets: SetColumns, tray: Ints, case: Ints, cases: CaseColumns
) -> list[Pick | None]:
    """What each set would be picked as. It is None for one that nobody could name beforehand."""
    places, found = _places_in_list(day, cases).tolist(), list[Pick | None]()
    for name, kind, own in zip(sets.id.tolist(), tray.tolist(), case.tolist(), strict=True):
        if kind == NO_TRAY or (own != NO_CASE and places[own] == _NOT_LISTED):
            found.append(None)
        else:
            found.append(Pick(-1, kind, name) if own == NO_CASE else Pick(places[own], kind))
    return found


def _measure(day: Day, run: Run, warnings: tuple[str, ...]) -> Outcome:
    loop, visits, edges = run.records.loop, run.records.visits, hour_edges(day)
    assert loop is not None
    stored = loop.stored[loop.sets.stream < day.listed + len(day.queued)]

    def by_hour(since: Floats, until: Floats) -> Floats:
        """The mean number of these periods that are going on in each hour."""
        minutes = np.minimum(until[:, None], edges) - np.minimum(since[:, None], edges)
        return np.asarray(np.round(np.diff(minutes.sum(axis=0)) / np.diff(edges), 9), np.float64)

    places = _places_in_list(day, loop.cases)
    listed = np.flatnonzero(places != _NOT_LISTED)
    listed = listed[np.argsort(places[listed])]
    asked, decided, outcome = (column[listed] for column in loop.outcomes)
    short = short_of(run)[listed, : len(day.trays)]
    cancelled = outcome == CANCELLED
    arrival = loop.sets.arrival
    return Outcome(
        clears=float(stored.max(initial=day.now)),
        left=int((stored > (day.closing or math.inf)).sum()),
        sets=len(stored),
        arrivals=np.diff(np.sort(arrival).searchsorted(edges)).astype(np.float64),
        present=by_hour(arrival, loop.stored),
        waiting=by_hour(visits.arrival, visits.start),
        start=np.where(cancelled | loop.cases.called_off[listed], np.nan, decided),
        delay=np.round(decided - asked, 6),
        cancelled=cancelled,
        short=short,
        awaited=_awaited(day, loop, listed, short) if short.any() else {},
        warnings=warnings,
    )


def _awaited(
    day: Day, loop: LoopRecords, listed: Ints, short: NDArray[np.bool_]
) -> dict[Pick, float]:
    """The trays of a lacking type that came back while a case waited, or else the next to come."""
    picks = _picks(day, loop.sets, loop.tray, loop.case, loop.cases)
    found = defaultdict[Pick, float](float)
    for case, tray in zip(*np.nonzero(short), strict=True):
        asked, decided, _ = (column[listed[case]] for column in loop.outcomes)
        out = np.flatnonzero(
            (loop.tray == tray) & (loop.stored > asked) & (loop.sets.used < decided)
        )
        out = out[np.argsort(loop.stored[out], kind="stable")]
        count = max(loop.cases.needs[listed[case], tray], (loop.stored[out] <= decided).sum())
        for number in out[:count].tolist():
            if (pick := picks[number]) is not None:
                found[pick] += float(min(loop.stored[number], asked + DAY) - asked)
    return dict(found)
