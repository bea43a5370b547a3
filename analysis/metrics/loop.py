"""What a run shows of the sterile loop: its cases, its store, its stations and its staff."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.metrics.run import Run
from scenarios.model import PRECLEAN, Floats
from scenarios.model.calendars import ALWAYS, WEEK, Hours
from scheduling.model.problem import Ints
from simulation.clock import snap_all
from simulation.records import CALLED_OFF, CANCELLED, PERFORMED, SINK

ALL_TASKS = ""  # in `staffing`, the key of the whole department
_HOUR = 60


def loop_times(run: Run) -> Floats:
    """Each counted set's minutes from use to store, or to the cutoff if it is never stored.

    There are none for a log's record of a department whose loop goes on after the washers.
    """
    if not run.reaches_store:
        return np.empty(0)
    return (np.minimum(run.records.stored, run.workload.cutoff) - run.workload.sets.used)[
        run.counted
    ]


def unfinished(run: Run) -> float:
    """The counted sets that were never stored."""
    return int(np.isinf(run.records.stored[run.counted]).sum()) if run.reaches_store else math.nan


def back_late(run: Run) -> NDArray[np.bool_]:
    """For each counted set, whether it missed its `back_by`. Empty if the scenario sets none."""
    loop = run.records.loop
    if loop is None or not any(route.back_by for route in run.scenario.routes):
        return np.empty(0, np.bool_)
    return np.asarray(loop.stored > loop.back_by)[run.counted]


def back_late_by_type(run: Run) -> dict[str, NDArray[np.bool_]]:
    """For each type of tray, `back_late` of its counted trips. Empty if it has no `back_by`."""
    if (loop := run.records.loop) is None:
        return {}
    late, has_limit = loop.stored > loop.back_by, run.counted & np.isfinite(loop.back_by)
    return {
        tray.name: late[has_limit & (loop.tray == position)]
        for position, tray in enumerate(run.scenario.trays)
    }


class CountedCases(NamedTuple):
    """The cases that are scheduled after the warm-up and not called off."""

    number: Ints  # position among all the run's cases
    delay: Floats
    cancelled: NDArray[np.bool_]
    patience: Floats  # its `cancel_after`

    @property
    def held(self) -> NDArray[np.bool_]:
        """Whether each was cancelled or started late, for want of a tray."""
        return self.cancelled | (self.delay > 0)


def counted_cases(run: Run) -> CountedCases:
    """The cases that the metrics count."""
    if (loop := run.records.loop) is None:
        return CountedCases(np.empty(0, np.int64), np.empty(0), np.empty(0, np.bool_), np.empty(0))
    asked, decided, outcome = loop.outcomes
    own = np.flatnonzero((loop.cases.scheduled >= run.scenario.warmup) & (outcome != CALLED_OFF))
    patience = np.array([s.cases.cancel_after if s.cases else 0.0 for s in run.scenario.streams])
    return CountedCases(
        number=own,
        delay=snap_all(decided - asked)[own],
        cancelled=outcome[own] == CANCELLED,
        patience=patience[loop.cases.stream[own]],
    )


class Level(NamedTuple):
    """A number that changes in steps: `values[i]` holds from `times[i]` until the next time."""

    times: Floats  # rising, from 0
    values: Ints

    @staticmethod
    def of(initial: int, times: Floats, changes: Ints) -> "Level":
        """From its changes in any order. Those of one instant are netted."""
        known = np.isfinite(times)
        instants, place = np.unique(np.append(times[known], 0), return_inverse=True)
        net = np.bincount(place, np.append(changes[known], initial)).astype(np.int64)
        return Level(instants, net.cumsum())

    def at(self, times: Floats) -> Ints:
        """Its value once everything at each of these times has happened."""
        return self.values[self.times.searchsorted(times, "right") - 1]

    def least_since(self, time: float) -> int:
        """Its lowest value from that time on."""
        return int(self.values[self.times.searchsorted(time, "right") - 1 :].min())


def stock_levels(run: Run) -> dict[str, Level]:
    """For each type of tray, how many are in the store over time."""
    if (loop := run.records.loop) is None:
        return {}
    performed, levels = loop.outcomes.outcome == PERFORMED, {}
    for position, tray in enumerate(run.scenario.trays):
        back, taken = loop.stored[loop.tray == position], loop.cases.needs[performed, position]
        times = np.append(back, loop.outcomes.decided[performed])
        changes = np.append(np.ones(len(back), np.int64), -taken)
        levels[tray.name] = Level.of(tray.stock, times, changes)
    return levels


def short_of(run: Run) -> NDArray[np.bool_]:
    """Whether the store had too few of a type for a case, at any time while that case waited.

    It has a row for every case of the run, and a column for each type of tray.
    """
    if (loop := run.records.loop) is None:
        return np.zeros((0, len(run.scenario.trays)), np.bool_)
    asked, decided, outcome = loop.outcomes
    held = (outcome == CANCELLED) | (decided > asked)
    short = np.zeros(loop.cases.needs.shape, np.bool_)
    for position, level in enumerate(run.once(stock_levels).values()):
        needs = loop.cases.needs[:, position] * held
        for count in np.unique(needs[needs > 0]):
            own = needs == count
            first = level.times.searchsorted(asked[own], "right") - 1
            beyond = np.maximum(level.times.searchsorted(decided[own]), first + 1)
            lacking = np.append(0, np.cumsum(level.values < count))
            short[own, position] = lacking[beyond] > lacking[first]
    return short


class StationFigures(NamedTuple):
    """One station's metrics in one run. Visits count if their sets do."""

    visits: int
    mean_wait: float
    utilisation: float
    batches: int


def measure_stations(run: Run) -> dict[str, StationFigures]:
    """Each station's metrics by its name, in the order of the stations."""
    visits, found = run.records.visits, {}
    waits = np.minimum(visits.start, run.workload.cutoff) - visits.arrival
    for position, name in run.stations.items():
        own = waits[(visits.station == position) & run.counted[visits.set]]
        utilisation, batches = math.nan, 0
        if machines := run.batch_stations.get(position):
            utilisation, batches = machines.utilisation, int(machines.counted_cycles.sum())
        elif position in run.places and run.records.simulated:
            utilisation = _manual_utilisation(run, position)
        mean_wait = float(own.mean()) if len(own) else math.nan
        found[name] = StationFigures(len(own), mean_wait, utilisation, batches)
    return found


def task_of(run: Run, position: int) -> str:
    """What the crews' `tasks` call the work at a station."""
    return PRECLEAN if position == SINK else run.stations[position]


def _manual_utilisation(run: Run, position: int) -> float:
    """Time at work over that on offer, which is limited by the places and by the roster."""
    staff, places, tasks = run.scenario.staff, run.places[position], run.records.tasks
    if staff is None and places is None:
        return math.nan
    able = staff.doing(task_of(run, position)).crews if staff else ()
    roster = [(crew.count, crew.hours) for crew in able] if staff else [(places or 0, ALWAYS)]
    edges = np.unique([0, WEEK, *(t for _, hours in roster for p in hours.periods for t in p)])
    people = sum((n * hours.is_open(edges[:-1]) for n, hours in roster), np.zeros(len(edges) - 1))
    in_a_week = np.append(0, np.cumsum(np.minimum(people, places or math.inf) * np.diff(edges)))
    weeks, rest = np.divmod(run.loop_window, WEEK)
    on_offer = float(np.diff(weeks * in_a_week[-1] + np.interp(rest, edges, in_a_week))[0])
    own = tasks.station == position
    start, end = (np.clip(times[own], *run.loop_window) for times in (tasks.start, tasks.end))
    busy = Hours.weekly(p for _, hours in roster for p in hours.periods).open_minutes(start, end)
    return min(float(busy.sum()) / on_offer, 1.0) if on_offer else math.nan


class Staffing(NamedTuple):
    """The mean number of people in each hour, counted from time 0 to the end of the loop."""

    needed: Floats  # if each task were begun as soon as it was ready
    working: Floats
    rostered: Floats  # on duty and not on a break, whether or not they are absent


def staffing(run: Run) -> dict[str, Staffing]:
    """Staff needed against staff rostered, by task, and under `ALL_TASKS` for the department.

    A crew with several tasks is rostered in full for each. It is empty without `staff`.
    """
    staff, tasks = run.scenario.staff, run.records.tasks
    if staff is None or not run.records.simulated:
        return {}
    hours = math.ceil(max(run.loop_window[1], tasks.end.max(initial=0)) / _HOUR)
    edges, ready = np.arange(hours + 1.0) * _HOUR, _ready_times(run)

    def by_hour(start: Floats, end: Floats) -> Floats:
        minutes = np.diff(_minutes_past(start, edges) - _minutes_past(end, edges))
        return np.asarray(minutes.clip(0) / _HOUR, np.float64)

    def of(own: NDArray[np.bool_], task: str) -> Staffing:
        start, end = tasks.start[own], tasks.end[own]
        rostered = np.zeros(hours)
        for crew in staff.doing(task).crews if task else staff.crews:
            rostered += crew.count * crew.hours.open_minutes(edges[:-1], edges[1:]) / _HOUR
        needed = by_hour(ready[own], ready[own] + end - start)
        return Staffing(needed, by_hour(start, end), rostered)

    handled = [
        position
        for position, each in run.batch_stations.items()
        if (crews := each.scenario.staff) and (crews.load or crews.unload)
    ]
    found = {
        (task := task_of(run, position)): of(tasks.station == position, task)
        for position in sorted([*run.places, *handled])
    }
    return found | {ALL_TASKS: of(np.ones(len(ready), np.bool_), ALL_TASKS)}


def _ready_times(run: Run) -> Floats:
    """For each task, when it could have begun if somebody, and a place, had been free."""
    visits, tasks = run.records.visits, run.records.tasks
    manual = np.isin(visits.station, list(run.places))
    served = zip(
        *(c[manual].tolist() for c in (visits.station, visits.set, visits.start)), strict=True
    )
    since = dict(zip(served, visits.arrival[manual].tolist(), strict=True))
    for position, records in run.records.batches.items():
        for machine, start, end in zip(*(c.tolist() for c in records.stalls), strict=True):
            since[position, machine, end] = start
    done = zip(tasks.station.tolist(), tasks.subject.tolist(), tasks.start.tolist(), strict=True)
    return np.array([since.get(task, task[-1]) for task in done], np.float64)


def _minutes_past(times: Floats, edges: Floats) -> Floats:
    """At each edge, the sum of the minutes since each of the times that came before it."""
    times = np.sort(times)
    count = times.searchsorted(edges)
    return np.asarray(count * edges - np.append(0, times.cumsum())[count], np.float64)
