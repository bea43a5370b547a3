"""The sets' waits for the washers, and their loop times, split by cause.

Time is cut wherever anything changes. Each piece has one cause, and counts once for every set that
waits through it. All is in whole ticks, so the causes leave nothing over.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis.metrics.loop import task_of
from analysis.metrics.run import Run
from scenarios.model import Floats
from scenarios.model.calendars import Period
from scheduling.model.problem import Ints
from simulation.clock import TICKS_PER_MINUTE, all_ticks
from simulation.records import DONE, EVERY_MACHINE, NO_BATCH, SINK, SOAK, WASHERS, Requeues, Visits
from simulation.view import WasherState, idle_states

WAIT_CAUSES = {
    "wait_sink": "At the sink",
    "wait_soak": "Minimum soak",
    "wait_staff": "Waiting for staff",
    "wait_busy": "Washers busy",
    "wait_broken": "Washers broken down",
    "wait_closed": "Closed or stopped",
    "wait_held": "Held by the policy",
    "wait_rework": "Failed cycles",
}

LOOP_CAUSES = {
    "transport": "Collection and transport",
    "service": "Being processed",
    "place": "Waiting for a place",
    "people": "Waiting for people",
    "closed": "Waiting for opening hours",
    "busy": "Machines busy",
    "broken": "Machines broken down",
    "held": "Held by the policy",
    "rework": "Rework",
}
TRANSPORT = "transport"  # in place of a station, for the time before a set arrives

# A set in the queue takes the first of these that holds for any washer that could wash it. But
# while some of them are busy and others broken, the two causes share the time by their numbers.
_IN_ORDER = ("wait_held", "wait_staff", "wait_busy", "wait_broken", "wait_closed", "wait_sink")
_HELD, _STAFF, _BUSY, _BROKEN, _CLOSED, _SINK = range(len(_IN_ORDER))
_IN_THE_LOOP = ("held", "people", "busy", "broken", "closed", "place")  # the same, at any station
_MOST_DURATIONS = 16  # sets' own durations are rounded up to so many, to see if they fit by a stop


class _Spans(NamedTuple):
    """Intervals of time in ticks, which may overlap."""

    start: Ints
    end: Ints

    @staticmethod
    def between(start: ArrayLike, end: ArrayLike) -> "_Spans":
        first, last = all_ticks(start), all_ticks(end)
        return _Spans(first[first < last], last[first < last])

    @staticmethod
    def of(periods: Iterable[Period], until: float) -> "_Spans":
        return _Spans.between(*np.clip(np.reshape(list(periods), (-1, 2)), 0, until).T)

    def count_at(self, times: Ints) -> Ints:
        """How many cover each time."""
        begun, ended = (np.sort(edge, kind="stable").searchsorted(times, "right") for edge in self)
        return begun - ended


_Causes: TypeAlias = Sequence[tuple[int, _Spans]]  # of one washer


def split_waits(run: Run) -> dict[str, float]:
    """The mean wait for each cause."""
    if not len(run.arrival) or not run.records.simulated:
        return dict.fromkeys(WAIT_CAUSES, np.nan)
    records, cutoff, counted = run.records, run.workload.cutoff, run.counted
    precleaned, ready = (
        np.minimum(t[counted], cutoff) for t in (records.reached(SOAK), records.reached(WASHERS))
    )
    taken = records.for_each_set(run.cycles.taken, cutoff)[counted]
    start = records.for_each_set(run.cycles.start, cutoff)[counted]
    requeues = records.washers.requeues  # those after its first wash are no part of a set's wait
    before = requeues.taken < records.for_each_set(run.cycles.end, np.inf)[requeues.set]
    requeues = Requeues._make(column[before & counted[requeues.set]] for column in requeues)
    lost, never_started = _lengths(requeues.taken, requeues.returned), requeues.cycle == NO_BATCH

    queued = _in_queue(run, np.flatnonzero(counted), ready, taken, requeues)
    totals = dict.fromkeys(WAIT_CAUSES, 0.0)
    totals |= zip(_IN_ORDER, _at_sink(run) + queued, strict=True)
    totals["wait_soak"] += _lengths(precleaned, ready).sum()
    totals["wait_staff"] += _lengths(taken, start).sum() + lost[never_started].sum()
    totals["wait_rework"] += lost[~never_started].sum()
    return {name: total / TICKS_PER_MINUTE / len(ready) for name, total in totals.items()}


def split_loop_time(run: Run) -> dict[str, dict[str, float]]:
    """The mean loop time by station, from `TRANSPORT` on, and by each of `LOOP_CAUSES`.

    The minutes are for each counted set, whether or not it visits the station, so they add up to
    `mean_loop_time`. Rework is processing that failed or was done again. It is empty if no set
    counts, and for a log's record.
    """
    records, sets, cutoff = run.records, run.workload.sets, run.workload.cutoff
    if not len(run.arrival) or not records.simulated:
        return {}
    order = records.visits.set.argsort(kind="stable")  # a set's visits are recorded in order
    order = order[run.counted[records.visits.set[order]]]
    visits = Visits._make(column[order] for column in records.visits)
    visits = visits._replace(start=visits.start.clip(max=cutoff), end=visits.end.clip(max=cutoff))
    is_last = np.diff(visits.set, append=-1) != 0
    stored = records.stored[visits.set].clip(max=cutoff)
    leaves = np.where(is_last, stored, np.roll(visits.arrival, -1))

    found = {name: dict.fromkeys(LOOP_CAUSES, 0.0) for name in (TRANSPORT, *run.stations.values())}
    found[TRANSPORT]["transport"] = _lengths(sets.used[run.counted], run.arrival).sum()
    for position, name in run.stations.items():
        here, totals = visits.station == position, found[name]
        own = Visits._make(column[here] for column in visits)
        repeated = np.diff(own.set, append=-1) == 0
        waits, work = np.zeros(len(_IN_ORDER)), _lengths(own.start, own.end)
        if position in run.places:
            waits = _in_line(run, position, own.arrival, own.start)
        elif position in run.batch_stations:
            waits, work, spoilt = _at_machines(run.batch_stations[position], own, leaves[here])
            repeated |= spoilt
        totals |= zip(_IN_THE_LOOP, waits, strict=True)
        totals |= {"service": work[~repeated].sum(), "rework": work[repeated].sum()}
    scale = TICKS_PER_MINUTE * len(run.arrival)
    return {
        name: {cause: float(total / scale) for cause, total in totals.items()}
        for name, totals in found.items()
    }


def _at_machines(
    run: Run, visits: Visits, leaves: Floats
) -> tuple[Floats, Floats, NDArray[np.bool_]]:
    """Ticks of waiting by cause; and each visit's ticks of work, and whether its cycle was spoilt.

    The work is loading, the cycle and unloading.
    """
    cycles, (_, requeues, stalls), cutoff = run.cycles, run.records.washers, run.workload.cutoff
    taken, emptied = (  # NO_BATCH is -1
        np.append(times, cutoff)[visits.batch] for times in (cycles.taken, cycles.emptied)
    )
    own = (requeues.cycle == NO_BATCH) & run.counted[requeues.set]
    never_started = Requeues._make(column[own] for column in requeues)
    waits = _in_queue(run, visits.set, visits.arrival, taken, never_started)
    stalled = np.zeros(len(cycles.start) + 1)  # by cycle, while its sets were in the machine
    for machine in range(len(run.scenario.washers)):
        ran, own = np.flatnonzero(cycles.washer == machine), stalls.washer == machine
        start, end = stalls.start[own], stalls.end[own]
        cycle = np.append(ran, NO_BATCH)[cycles.taken[ran].searchsorted(start, "right") - 1]
        within = start < np.append(cycles.emptied, -np.inf)[cycle]
        np.add.at(stalled, cycle[within], _lengths(start, end)[within])
    work = _lengths(taken, emptied) - stalled[visits.batch]
    waits[_STAFF] += (_lengths(taken, leaves) - work).sum()
    waits[_STAFF] += _lengths(never_started.taken, never_started.returned).sum()
    return waits, work, np.append(cycles.outcome != DONE, False)[visits.batch]


def _at_sink(run: Run) -> Floats:
    """Ticks for each cause, from arrival to the end of the first pre-cleaning."""
    if SINK not in run.places:
        return np.zeros(len(_IN_ORDER))
    visits = run.records.visits
    own = np.flatnonzero((visits.station == SINK) & run.counted[visits.set])
    first = own[np.unique(visits.set[own], return_index=True)[1]]
    start, end = np.minimum((visits.start[first], visits.end[first]), run.workload.cutoff)
    totals = _in_line(run, SINK, visits.arrival[first], start, a_place_each=True)
    totals[_SINK] += _lengths(start, end).sum()
    return totals


def _in_line(
    run: Run, position: int, arrival: Floats, start: Floats, *, a_place_each: bool = False
) -> Floats:
    """Ticks for each cause, of waits at a manual station.

    With `a_place_each`, a station without a limit has a place for each person who is at work.
    """
    waiting = _Spans.between(arrival, start)
    if not len(waiting.start):
        return np.zeros(len(_IN_ORDER))
    staff, tasks, absences = run.scenario.staff, run.records.tasks, run.records.absences
    until, here = float(start.max()), tasks.station == position
    in_use = _Spans.between(tasks.start[here], np.minimum(tasks.end[here], until))
    rosters = []
    for number, crew in enumerate(staff.crews if staff else ()):
        if crew.does(task_of(run, position)):
            off_shift, off_duty = (
                _Spans.of(hours.closed_between(0, until), until)
                for hours in (crew.shift, crew.hours)
            )
            missed = np.repeat(
                np.arange(len(absences.crew)), absences.people * (absences.crew == number)
            )
            absent = _Spans.between(absences.start[missed], absences.end[missed])
            rosters.append((crew.count, (off_shift, off_duty, absent)))
    times, lengths = _pieces([waiting, in_use, *(each for _, spans in rosters for each in spans)])
    is_open, people = np.full(len(times), staff is None), np.zeros(len(times))
    for count, (off_shift, off_duty, absent) in rosters:
        is_open |= off_shift.count_at(times) == 0
        people += (count - absent.count_at(times)) * (off_duty.count_at(times) == 0)
    places = run.places[position] or np.where((people > 0) & a_place_each, people, np.inf)
    cause = np.select([~is_open, in_use.count_at(times) >= places], [_CLOSED, _SINK], _STAFF)
    return _by_cause(cause, lengths * waiting.count_at(times))


def _in_queue(run: Run, numbers: Ints, ready: Floats, taken: Floats, requeues: Requeues) -> Floats:
    """Ticks for each cause, while these sets were ready and not in a washer.

    `requeues` are the times between `ready` and `taken` for which they left the queue.
    """
    totals, waited = np.zeros(len(_IN_ORDER)), ready < taken
    if not waited.any():
        return totals
    numbers, ready, taken = numbers[waited], ready[waited], taken[waited]
    washers = idle_states(run.scenario, run.workload.units_per_din)
    histories = [_WasherHistory(run, washer, float(taken.max())) for washer in washers]
    stalls = run.records.washers.stalls
    everywhere = stalls.washer == EVERY_MACHINE
    nobody = _Spans.between(stalls.start[everywhere], stalls.end[everywhere])
    for alike, durations in _kinds(run, washers, numbers):
        queued = _Spans.between(ready[alike], taken[alike])
        own = np.isin(requeues.set, numbers[alike])
        away = _Spans.between(requeues.taken[own], requeues.returned[own])
        able = [histories[position].causes(needs) for position, needs in durations.items()]
        times, lengths = _pieces([queued, away, nobody, *(s for each in able for _, s in each)])
        waiting = queued.count_at(times) - away.count_at(times)
        times, weights = times[waiting > 0], (lengths * waiting)[waiting > 0]
        totals += _attribute(times, weights, able, nobody)
    return totals


def _attribute(times: Ints, ticks: Floats, able: Sequence[_Causes], nobody: _Spans) -> Floats:
    """Ticks for each cause, from what the washers that could help were doing at those times."""
    cause = np.full(len(times), _CLOSED)
    busy, broken = np.zeros((2, len(times)))
    for causes in able:
        state = _state_at(times, causes)
        np.minimum(cause, state, out=cause)
        busy += state == _BUSY
        broken += state == _BROKEN
    cause[(cause == _HELD) & (nobody.count_at(times) > 0)] = _STAFF
    for_repairs = (cause == _BUSY) * ticks * broken / np.maximum(busy + broken, 1)
    totals = _by_cause(cause, ticks - for_repairs)
    totals[_BROKEN] += for_repairs.sum()
    return totals


def _kinds(
    run: Run, washers: Sequence[WasherState], numbers: Ints
) -> Iterator[tuple[NDArray[np.bool_], dict[int, float]]]:
    """Sets that the washers cannot tell apart, and their cycle on each washer that takes them."""
    sets, programs = run.workload.sets, list(run.scenario.programs)
    program, units, own = sets.program[numbers], sets.units[numbers], sets.duration[numbers]
    own = np.nan_to_num(own) * any(washer.stops for washer in washers)
    levels = np.unique(own)
    if len(levels) > _MOST_DURATIONS:
        levels = np.append(0, np.quantile(levels, np.linspace(0, 1, _MOST_DURATIONS)[1:]))
    level = levels.searchsorted(own)
    too_small = np.searchsorted(sorted(washer.units for washer in washers), units)
    kind = (program * (len(washers) + 1) + too_small) * len(levels) + level
    for each in np.unique(kind):
        alike = kind == each
        first = int(alike.argmax())
        name, minutes = programs[program[first]], float(levels[level[first]])
        able = [w for w in washers if name in w.durations and units[first] <= w.units]
        yield alike, {washer.position: minutes or washer.durations[name] for washer in able}


class _WasherHistory:
    """Why one washer could not begin a load, over time."""

    def __init__(self, run: Run, washer: WasherState, until: float) -> None:
        cycles, tasks, stalls = run.cycles, run.records.tasks, run.records.washers.stalls
        ran, stalled = cycles.washer == washer.position, stalls.washer == washer.position
        handled = (tasks.station == WASHERS) & (tasks.subject == washer.position)
        self._washer, self._until = washer, until
        self._causes = [
            (_BUSY, _Spans.between(cycles.start[ran], cycles.end[ran])),
            (_BUSY, _Spans.between(tasks.start[handled], np.minimum(tasks.end[handled], until))),
            (_STAFF, _Spans.between(stalls.start[stalled], stalls.end[stalled])),
            (_BROKEN, _Spans.of(run.workload.outages[washer.position], until)),
            (_CLOSED, _Spans.of(washer.hours.closed_between(0, until), until)),
        ]

    def causes(self, cycle: float) -> _Causes:
        """For a cycle of that length. Where they overlap, the later in the list holds."""
        needs, until = self._washer.loading + cycle, self._until
        stops = (each for stop in self._washer.stops for each in stop.between(0, until + needs))
        too_near = _Spans.of(((start - needs, end) for start, end in stops), until)
        return [
            (why, spans) for why, spans in (*self._causes, (_CLOSED, too_near)) if len(spans.start)
        ]


def _state_at(times: Ints, causes: _Causes) -> Ints:
    state = np.full(len(times), _HELD)
    for cause, spans in causes:
        state[spans.count_at(times) > 0] = cause
    return state


def _pieces(spans: Sequence[_Spans]) -> tuple[Ints, Floats]:
    """The start and the length of each piece in which no span begins or ends."""
    edges = np.sort(np.concatenate([edge for each in spans for edge in each]), kind="stable")
    lengths = np.diff(edges)
    return edges[:-1][lengths > 0], lengths[lengths > 0].astype(np.float64)


def _lengths(start: Floats, end: Floats) -> Floats:
    return (all_ticks(end) - all_ticks(start)).astype(np.float64)


def _by_cause(cause: Ints, ticks: Floats) -> Floats:
    return np.bincount(cause, ticks, len(_IN_ORDER)).astype(np.float64)
