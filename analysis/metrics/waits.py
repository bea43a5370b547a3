"""The sets' waits, split by what they were waiting for.

Time is cut wherever anything changes. Each piece has one cause, and counts once for every set that
waits through it. All is in whole ticks, so the causes leave nothing over.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis.metrics.run import Run
from scenarios.model import Floats
from scenarios.model.calendars import Period
from scheduling.model.problem import Ints
from simulation.clock import TICKS_PER_MINUTE, all_ticks
from simulation.records import EVERY_MACHINE, NO_BATCH, SINK, SOAK, WASHERS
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

# A set in the queue takes the first of these that holds for any washer that could wash it. But
# while some of them are busy and others broken, the two causes share the time by their numbers.
_IN_ORDER = ("wait_held", "wait_staff", "wait_busy", "wait_broken", "wait_closed", "wait_sink")
_HELD, _STAFF, _BUSY, _BROKEN, _CLOSED, _SINK = range(len(_IN_ORDER))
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
    requeues = records.washers.requeues
    lost = _lengths(requeues.taken, requeues.returned) * counted[requeues.set]
    never_started = requeues.cycle == NO_BATCH

    totals = dict.fromkeys(WAIT_CAUSES, 0.0)
    totals |= zip(_IN_ORDER, _at_sink(run, precleaned) + _in_queue(run, ready, taken), strict=True)
    totals["wait_soak"] += _lengths(precleaned, ready).sum()
    totals["wait_staff"] += _lengths(taken, start).sum() + lost[never_started].sum()
    totals["wait_rework"] += lost[~never_started].sum()
    return {name: total / TICKS_PER_MINUTE / len(ready) for name, total in totals.items()}


def _at_sink(run: Run, precleaned: Floats) -> Floats:
    """Ticks for each cause, from arrival to the end of pre-cleaning."""
    staff, tasks = run.scenario.staff, run.records.tasks
    if staff is None or staff.preclean is None:
        return np.zeros(len(_IN_ORDER))
    until, at_sink = float(precleaned.max()), tasks.station == SINK
    start, end = tasks.start[at_sink], np.minimum(tasks.end[at_sink], run.workload.cutoff)
    own = run.counted[tasks.subject[at_sink]]
    present, served = _Spans.between(run.arrival, precleaned), _Spans.between(start[own], end[own])
    in_use = _Spans.between(start, end)
    off_duty = [_Spans.of(crew.hours.closed_between(0, until), until) for crew in staff.crews]
    times, lengths = _pieces([present, in_use, *off_duty])
    people = sum(
        crew.count * (1 - off.count_at(times))
        for crew, off in zip(staff.crews, off_duty, strict=True)
    )
    full = in_use.count_at(times) >= (staff.sinks or people)
    cause = np.select([np.equal(people, 0), full], [_CLOSED, _SINK], _STAFF)
    totals = _by_cause(cause, lengths * (present.count_at(times) - served.count_at(times)))
    totals[_SINK] += _lengths(start[own], end[own]).sum()
    return totals


def _in_queue(run: Run, ready: Floats, taken: Floats) -> Floats:
    """Ticks for each cause, while ready and not in a washer."""
    totals, requeues = np.zeros(len(_IN_ORDER)), run.records.washers.requeues
    waited = ready < taken
    if not waited.any():
        return totals
    numbers, ready, taken = np.flatnonzero(run.counted)[waited], ready[waited], taken[waited]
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
