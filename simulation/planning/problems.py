"""The one place where a view of the department becomes a problem for `scheduling`.

The problem counts whole seconds from now. Rounding errs towards caution, so that whatever a plan
starts at 0 may really start now. A job lasts from the beginning of its loading to the end of its
unloading, and is released when it should be pre-cleaned and soaked.
"""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from scenarios.model import WASHERS_TASK, Floats, Program, StationObjective, has_terms
from scenarios.model.calendars import Hours, Stop
from scheduling.model.problem import (
    CANNOT,
    NEVER,
    Futures,
    Ints,
    Periods,
    Problem,
    make_periods,
    no_periods,
    with_terms,
)
from scheduling.objectives import FLOW_TIME, PLAIN_OBJECTIVES, Rates, uses_due_times, weights_of
from simulation.clock import TICKS_PER_MINUTE, ticks
from simulation.planning.futures import SampledFutures
from simulation.sets import NOT_ARRIVED, Set
from simulation.view import View, WasherState

_TICKS_PER_SECOND = TICKS_PER_MINUTE // 60
_WEIGHT_STEPS = 720_720  # divisible by 1 to 16, so that the usual ratios stay exact
_TILT = 0.001  # the extra weight of a set that fills a washer
_JOB_COLUMNS = ("release", "size", "duration", "due", "weight", "family")
_PEAKS = ("makespan", "max_lateness")
_FAR = 10**8  # seconds; nothing further off can matter to what starts now
_STEEP = 100  # a second beyond `max_wait` costs as much as so many of the heaviest set's delay
_RESOLUTION = 1000  # of the least rate, where several must be weighed against each other

_Spans: TypeAlias = list[tuple[int, int]]  # in seconds from now


class ProblemBuilder:
    """Turns views into scheduling problems, and caches what is the same at every epoch."""

    def __init__(
        self,
        washers: Sequence[WasherState],
        objective: StationObjective,
        *,
        large_first: bool = False,
        max_wait: float | None = None,
    ) -> None:
        """`large_first` settles ties: small sets that stay behind can join sets yet unknown."""
        self._washers = washers
        self._tilt = large_first * _TILT / max(washer.units for washer in washers)
        self._weights = {term: float(weight) for term, weight in weights_of(objective).items()}
        self._uses_due_times, self._max_wait = uses_due_times(objective), max_wait
        self._has_terms = has_terms(objective, max_wait)
        term: Any = next(iter(self._weights))
        self._code = FLOW_TIME if self._has_terms else PLAIN_OBJECTIVES.index(term)
        self._prices = {  # by program, in the objective's units
            name: [
                self._weights.get("batches", 0)
                + self._weights.get("cost", 0) * washer.prices.get(name, 0)
                for washer in washers
            ]
            for each in washers
            for name in each.durations
        }
        self._loading, self._unloading = washers[0].loading, washers[0].unloading
        self._capacity = _ints([washer.units for washer in washers])
        self._families: dict[str | None, int] = {}
        self._durations: dict[tuple[str, int], list[int]] = {}
        self._has_calendar = any(washer.stops or not washer.hours.always for washer in washers)
        timetables = [(washer.hours, washer.stops) for washer in washers]
        self._timetables = list(dict.fromkeys(timetables))  # the washers of a group share one
        self._timetable_of = [self._timetables.index(each) for each in timetables]
        self._no_periods = no_periods(len(washers))

    def problem(self, view: View, sets: Sequence[Set]) -> Problem:
        """Job j is `sets[j]`, waiting or announced, and machine m is `view.washers[m]`."""
        problem = self._without_terms(view, sets, 0)
        if not self._has_terms:
            return problem
        if "max_lateness" in self._weights:  # so that no lateness is negative
            last = problem.due[problem.due != NEVER].max(initial=0)
            problem = problem._replace(
                due=np.where(problem.due == NEVER, NEVER, problem.due - last)
            )
        unit = (max(item.weight for item in sets) or 1) / int(problem.weight.max())
        programs, arrivals = [item.program for item in sets], _arrivals(view, sets)
        prices = np.array([self._price_row(name) for name in programs])
        return self._with_terms(problem, unit, prices, arrivals - view.now, len(sets))

    def _without_terms(self, view: View, sets: Sequence[Set], beyond: int) -> Problem:
        """Calendars reach `beyond` seconds further than these sets could need."""
        now, families = view.now, self._families
        release = [_seconds_up(item.arrival - now) if item.arrival > now else 0 for item in sets]
        ready = [seconds_until_free(washer, now) for washer in self._washers]
        duration = [self._duration_row(item) for item in sets]
        due = [NEVER] * len(sets)
        if self._uses_due_times:
            # A load that is held until the last moment must not be late by a rounding.
            seconds = _seconds_down if self._has_terms else _seconds_up
            emptied = (planned_due(item) + self._unloading for item in sets)
            due = [
                NEVER if time == math.inf else min(seconds(time - now), _FAR) for time in emptied
            ]
        stops = closed = self._no_periods
        if self._has_calendar:
            busy_for = max(release + ready) + sum(map(max, duration)) + beyond
            stops, closed = self._calendars(now, min(busy_for, _FAR) / 60)
        return Problem(
            objective=self._code,
            break_ties="flow_time" not in self._weights,
            release=_ints(release),
            size=_ints([item.units for item in sets]),
            duration=np.array(duration, np.int64),
            due=_ints(due),
            weight=_ints(_whole_weights([s.weight * (1 + self._tilt * s.units) for s in sets])),
            family=_ints([families.setdefault(item.family, len(families)) for item in sets]),
            capacity=self._capacity,
            ready=_ints(ready),
            stops=stops,
            closed=closed,
        )

    def with_futures(
        self,
        view: View,
        waiting: Sequence[Set],
        sampled: SampledFutures,
        programs: Sequence[Program],
    ) -> tuple[Problem, Futures]:
        """The waiting sets' problem, with the sets of all futures as further jobs."""
        sets = sampled.sets

        def seconds(times: Floats) -> Ints:
            return np.ceil(np.clip((times - view.now) * 60, -_FAR, _FAR)).astype(np.int64)

        release = np.maximum(seconds(sets.arrival), 1)
        present = self._without_terms(view, waiting, 3 * int(release.max(initial=0)))
        usual = np.array(
            [[w.durations.get(p.name, np.nan) for w in self._washers] for p in programs]
        )
        minutes = usual[sets.program]
        able = ~np.isnan(minutes) & (sets.units[:, None] <= self._capacity)
        minutes = np.where(np.isnan(sets.duration)[:, None], minutes, sets.duration[:, None])
        minutes = self._loading + minutes + self._unloading
        families = [self._families.setdefault(p.family, len(self._families)) for p in programs]
        further = {
            "release": release,
            "size": sets.units,
            "duration": np.where(able, np.ceil(minutes * 60), CANNOT).astype(np.int64),
            "due": np.where(np.isinf(sets.due), NEVER, seconds(sets.due + self._unloading)),
            "family": _ints(families)[sets.program],
        }
        jobs: dict[str, Any] = {
            key: np.concatenate([getattr(present, key), more]) for key, more in further.items()
        }
        weights = np.concatenate([[item.weight for item in waiting], sets.weight])
        jobs["weight"] = np.ceil(weights / (weights.max() or 1) * 1000 + 1e-9).astype(np.int64)
        first = len(waiting) + np.searchsorted(sampled.future, np.arange(sampled.futures + 1))
        announced = np.concatenate([present.release, seconds(sets.announced)])
        problem = present._replace(**jobs)
        if self._has_terms:
            own = np.array([self._price_row(item.program) for item in waiting])
            by_program = np.array([self._price_row(program.name) for program in programs])
            prices = np.concatenate([own, by_program[sets.program]])
            arrivals = np.concatenate([_arrivals(view, waiting), sets.arrival]) - view.now
            unit, at_once = (weights.max() or 1) / 1000, len(waiting) + int(np.diff(first).max())
            problem = self._with_terms(problem, unit, prices, arrivals, at_once)
        return problem, Futures(first, announced)

    def _price_row(self, program: str) -> list[float]:
        return self._prices.get(program) or [0.0] * len(self._washers)

    def _with_terms(
        self, problem: Problem, unit: float, prices: Floats, arrivals: Floats, jobs: int
    ) -> Problem:
        """The problem with whole rates, such that no plan of so many `jobs` can overflow.

        `unit` is the true weight of one step of the problem's, and `arrivals` count from now.
        """
        latest = None
        if self._max_wait is not None:
            seconds = np.round((arrivals + self._max_wait - self._loading) * 60, 6)
            latest = np.floor(np.clip(seconds, -_FAR, _FAR)).astype(np.int64)
        ends = (problem.release, problem.ready, problem.stops.spans, problem.closed.spans)
        horizon = sum(int(each.max(initial=0)) for each in ends) + jobs * int(
            problem.duration.max()
        )
        horizon -= min(0, int(problem.due.min()), 0 if latest is None else int(latest.min()))

        # The worth of each term, in steps of weight times seconds.
        per = {"flow_time": 1, "tardiness": 1, "makespan": 1 / unit, "max_lateness": 1 / unit}
        slopes = {term: x * per[term] for term, x in self._weights.items() if term in per}
        late, prices = 60 * self._weights.get("late_jobs", 0), prices * (60 / unit)
        heaviest = int(problem.weight.max())
        slope = sum(x * (1 if term in _PEAKS else heaviest) for term, x in slopes.items())
        step = late * heaviest + float(prices.max())
        least = min(slopes.values() or filter(None, (late, float(prices.max()))), default=1)
        factor = min(
            (1 if len(slopes) == 1 else _RESOLUTION) / least,
            NEVER / 16 / (jobs * (slope * horizon + step) or 1),
        )
        whole = {term: round(x * factor) for term, x in (slopes | {"late_jobs": late}).items()}
        if latest is not None:
            steep = math.ceil((_STEEP * slope + step) * factor) or 1
            whole["overdue"] = min(steep, NEVER // 16 // (jobs * horizon))
        table = np.rint(prices * factor).astype(np.int64)
        if table.min() < table.max():
            return with_terms(problem, Rates(**whole, batches=1), table, latest)
        whole["batches"] = int(table.max())
        common = math.gcd(*whole.values()) or 1
        rates = Rates(**{term: rate // common for term, rate in whole.items()})
        return with_terms(problem, rates, None, latest)

    def _duration_row(self, item: Set) -> list[int]:
        key = (item.program, item.units)
        if item.duration is None and key in self._durations:
            return self._durations[key]
        needs = [washer.occupancy_of(item) for washer in self._washers]
        row = [CANNOT if minutes is None else _seconds_up(minutes) or 1 for minutes in needs]
        if item.duration is None:
            self._durations[key] = row
        return row

    def _calendars(self, now: float, busy_for: float) -> tuple[Periods, Periods]:
        """Stops and closed hours, as far ahead as the work could reach."""
        each = [self._calendar(hours, stops, now, busy_for) for hours, stops in self._timetables]
        stops, closed = zip(*(each[kind] for kind in self._timetable_of), strict=True)
        return self._periods(stops), self._periods(closed)

    def _periods(self, by_machine: Sequence[_Spans]) -> Periods:
        return make_periods(by_machine) if any(by_machine) else self._no_periods

    def _calendar(
        self, hours: Hours, stops: Sequence[Stop], now: float, busy_for: float
    ) -> tuple[_Spans, _Spans]:
        until = min(hours.next_open(now), now + _FAR / 60) + busy_for
        stopped = (period for stop in stops for period in stop.between(now, until))
        closed = hours.closed_between(now, until)
        return (
            [self._stop(max(start - now, 0), end - now) for start, end in stopped],
            [(_seconds_up(start - now), _seconds_up(end - now)) for start, end in closed],
        )

    def _stop(self, start: float, end: float) -> tuple[int, int]:
        """Unloading may run into a stop, so it begins that much later, but it never vanishes."""
        begins = _seconds_down(start + self._unloading)
        return begins, max(_seconds_up(end), begins + 1 if self._unloading else 0)


def _arrivals(view: View, sets: Sequence[Set]) -> Floats:
    """When each set's wait begins. A stand-in's `arrival` is when it should be ready instead."""
    at_washers = view.station == WASHERS_TASK
    return np.array(
        [
            min(item.arrival, item.announcement.arrival)
            if at_washers and item.number == NOT_ARRIVED and item.announcement
            else item.arrival
            for item in sets
        ]
    )


def planned_due(item: Set) -> float:
    """A set's due time in a plan for tardiness, which heeds its maximum soak too."""
    return min(item.due, item.soak_due)


def with_jobs(problem: Problem, jobs: Ints) -> Problem:
    """The same problem with only these jobs."""
    columns: dict[str, Any] = {key: getattr(problem, key)[jobs] for key in _JOB_COLUMNS}
    if terms := problem.terms:
        latest = terms.latest_start[jobs]
        columns["terms"] = terms._replace(price=terms.price[jobs], latest_start=latest)
    return problem._replace(**columns)


def seconds_until_free(washer: WasherState, now: float) -> int:
    """When a plan expects a washer back."""
    if not (washer.busy or washer.broken):
        return 0
    left = washer.expected_free - now
    if left <= 0:
        # Overdue: the longer it has already taken, the less it should be counted on.
        left = (now - washer.occupied_since) * (0.5 if washer.broken else 0.1)
    return _seconds_up(left) or 1


def _whole_weights(weights: list[float]) -> list[int]:
    heaviest = max(weights)
    if heaviest == min(weights):
        return [1] * len(weights)
    steps = [max(1, round(weight / heaviest * _WEIGHT_STEPS)) for weight in weights]
    common = math.gcd(*steps)
    return [step // common for step in steps]


def _seconds_up(minutes: float) -> int:
    return min(-(-ticks(minutes) // _TICKS_PER_SECOND), _FAR)


def _seconds_down(minutes: float) -> int:
    return ticks(minutes) // _TICKS_PER_SECOND


def _ints(values: list[int]) -> Ints:
    return np.array(values, np.int64)
