"""The cycles that a log records, and the washers' opening hours that they imply."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.studies.fit.sample import LogSample, column
from scenarios.model import Floats
from scenarios.model.calendars import ALWAYS, DAY, WEEK, Hours
from scheduling.model.problem import Ints

_ONE_LOADING = 5  # minutes over which the sets of one cycle may be scanned
_ENOUGH_SHARED = 10  # loads of several sets, for a program to show that it is kept apart
_Flags = NDArray[np.bool_]
_STRAY_SHARE = 0.25  # of the days on which a usual hour has a start
_TIMES_AS_OFTEN = 3  # that sets are left waiting as they are washed, in hours that are closed
_ENOUGH_DAYS = 5  # with a start in a usual hour, for a single start in another to be stray
_FEWEST_HELD = 5  # sets, to show that the washers close at all
_SHORTEST_CLOSURE = 4  # hours, unless the day has no idle stretch that long
_UNLIKELY = -np.log(0.01)


def recorded_cycles(sets: pd.DataFrame) -> pd.DataFrame:
    """Reconstruct the cycles from the wash starts of a log's sets.

    Each has its `washer`, `start`, `end`, `minutes`, `sets`, `load` and, unless mixed, `program`.
    """
    cycles = (
        _numbered(sets)
        .groupby("cycle")
        .agg(
            washer=("washer", "first"),
            start=("start", "max"),
            end=("end", "min"),
            sets=("size", "size"),
            load=("size", "sum"),
            program=("program", "first"),
            programs=("program", "nunique"),
        )
    )
    return cycles.assign(
        minutes=cycles["end"] - cycles["start"],
        program=cycles["program"].where(cycles["programs"] == 1),
    )


def kept_apart(sets: pd.DataFrame) -> set[str]:
    """The programs whose sets often share a cycle with each other, and never with another's."""
    washed = _numbered(sets)
    programs = washed.groupby("cycle")["program"]
    mixed = washed["program"][programs.transform("nunique") > 1]
    shared = programs.first()[programs.size() > 1].value_counts()
    return set(shared.index[shared >= _ENOUGH_SHARED]) - set(mixed)


def most_at_once(cycles: pd.DataFrame, capacity: float) -> int:
    """The most washers of this capacity that the cycles kept running at once."""
    washers = np.ceil(column(cycles, "load") / capacity - 1e-9)
    # Ends come first, so that a washer is free for a cycle that starts as another ends.
    order = np.argsort(np.append(cycles["end"], cycles["start"]), kind="stable")
    return max(int(np.append(-washers, washers)[order].cumsum().max()), 1)


def _numbered(sets: pd.DataFrame) -> pd.DataFrame:
    """The sets whose wash is known, each with its `cycle`."""
    washed = sets.dropna(subset="start").sort_values(["washer", "start"])
    washer = washed["washer"].fillna("")
    later = washed["start"].diff() > _ONE_LOADING * washed["washer"].notna()
    return washed.assign(cycle=((washer != washer.shift()) | later).cumsum())


class _HourlyActivity(NamedTuple):
    """What happened in each hour of some days, by day and hour."""

    started: _Flags  # a cycle started
    stalled: _Flags  # no cycle ran, and a set was left waiting

    def on(self, days: Ints) -> "_HourlyActivity":
        return _HourlyActivity(self.started[days], self.stalled[days])

    def used_hours(self, usual_share: float) -> _Flags:
        """Those with starts, unless they are rare and stand alone, or sets mostly wait then."""
        starts, stalls = self.started.sum(axis=0), self.stalled.sum(axis=0)
        usual = usual_share * len(self.started)
        rare = starts <= max(_STRAY_SHARE * usual, 1)
        alone = sum(np.roll(starts, step) for step in (-2, -1, 1, 2)) == 0
        stray = rare & (alone | (stalls >= _TIMES_AS_OFTEN * starts))
        return np.asarray((starts > (usual >= _ENOUGH_DAYS)) & ~stray)


def opening_hours(sample: LogSample, cycles: pd.DataFrame) -> Hours:
    """The washers' weekly hours, from when cycles start and when sets are left waiting.

    They are whole hours. A stretch without starts is closed only if it held sets up.
    """
    washed = sample.sets.dropna(subset="start")
    arrival, start = column(washed, "time"), column(washed, "start")
    used = _used_hours(sample, _observe(arrival, start, cycles))
    if not used.any():
        return ALWAYS
    shortest = min(
        max(map(len, runs_of(used.sum(axis=0) == 0)), default=0) or 24, _SHORTEST_CLOSURE
    )
    # A log of one day stands for every day.
    week, period = (used[0], DAY) if sample.days.single else (used.ravel(), WEEK)
    by_end: dict[int, list[tuple[Ints, int, int]]] = {}
    for run in (each for each in runs_of(~week) if len(each) >= shortest):
        since, length = 60 * run[0], 60 * len(run)
        end = since + length
        held = int(((start - end) // period > (arrival - end) // period).sum())
        served = int(((cycles["start"] - since) % period < length).sum())
        if served < 2 or held >= _TIMES_AS_OFTEN * served:
            by_end.setdefault(end % DAY, []).append((run, held, served))
    is_open = np.ones_like(week)
    # Closures that end at one time of day are judged together, as each alone may hold few sets.
    for closures in by_end.values():
        runs, helds, serveds = zip(*closures, strict=True)
        if sum(helds) >= max(_FEWEST_HELD, _TIMES_AS_OFTEN * sum(serveds)):
            is_open[np.concatenate(runs)] = False
    hours = np.flatnonzero(np.resize(is_open, 7 * 24)).tolist()
    return Hours.weekly((60 * hour, 60 * hour + 60) for hour in hours)


def _observe(arrival: Floats, start: Floats, cycles: pd.DataFrame) -> _HourlyActivity:
    """The activity in each hour, from day 0 until a week after the last arrival."""
    edges = 60.0 * np.arange(24 * (arrival.max() // DAY + 8) + 1)

    def before(times: Floats) -> Ints:
        return np.searchsorted(np.sort(times), edges)

    begun = column(cycles, "start")
    ended = np.fmax(column(cycles, "end"), begun)
    idle = before(begun)[1:] == before(ended)[:-1]
    waiting = before(arrival) > before(np.maximum(start, arrival))
    return _HourlyActivity(
        (np.diff(before(begun)) > 0).reshape(-1, 24), (idle & waiting[1:]).reshape(-1, 24)
    )


def _used_hours(sample: LogSample, seen: _HourlyActivity) -> _Flags:
    """Which hours are in use, by weekday: as on workdays, except where one clearly differs."""
    active = np.flatnonzero((seen.started | seen.stalled).any(axis=1))
    days = np.setdiff1d(np.union1d(sample.days.counted, active), sample.days.quiet)
    days = days[days < len(seen.started)]
    if sample.days.single:
        return np.tile(seen.started.any(axis=0), (7, 1))
    is_workday = days % 7 < 5
    workdays = seen.on(days[is_workday] if seen.started[days[is_workday]].any() else days)
    starts, stalls = workdays.started.sum(axis=0), workdays.stalled.sum(axis=0)
    shares = starts / max(len(workdays.started), 1)
    usual_share = float(shares @ starts) / max(starts.sum(), 1)
    usual = workdays.used_hours(usual_share)
    surprise = -np.log((stalls + 0.5) / (starts + stalls + 1))  # of a stall in an open hour
    used = np.tile(usual, (7, 1))
    for weekday in np.unique(days % 7):
        own = seen.on(days[days % 7 == weekday])
        own_hours, own_stalls = own.used_hours(usual_share), own.stalled.sum(axis=0)
        own_stalls[own_stalls < min(len(own.started), 2)] = 0  # once may be a breakdown
        for run in runs_of(~own_hours):
            if (own_stalls * surprise * usual)[run].sum() >= _UNLIKELY:
                used[weekday, run] = False
        whole_days = np.count_nonzero(sample.days.counted % 7 == weekday)
        if not own_hours.any() and whole_days * shares.sum() >= _UNLIKELY:
            used[weekday] = False
        used[weekday] |= own_hours & (own.started.sum(axis=0) > 1)
    return used


def runs_of(flags: _Flags) -> Iterator[Ints]:
    """The positions of each stretch of set flags, of which the last may wrap round to the first."""
    order = np.roll(np.arange(len(flags)), -int(flags.argmin()))
    parts = np.split(order, np.flatnonzero(np.diff(flags[order])) + 1)
    return (part for part in parts if flags[part[0]])
