"""The keys of one stream: a table of rates, gaps within some hours, or fixed rounds."""

import math
from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise, takewhile
from typing import NamedTuple

import numpy as np

from analysis.report.kit.wording import WEEKDAYS, clock_time, listed
from analysis.studies.fitting.arrivals.bunches import Bunches
from analysis.studies.fitting.arrivals.profile import Profile, Stretch
from analysis.studies.fitting.arrivals.regularity import mean_gap
from analysis.studies.fitting.arrivals.rounds import Rounds
from analysis.studies.fitting.entries import Entry, estimated, flow_list, flow_map
from analysis.studies.fitting.values import empirical, weighted
from scenarios.model.calendars import DAY, WEEK, Hours

_DAY_NAMES = [name[:3].lower() for name in WEEKDAYS]


class Source(NamedTuple):
    """One stream's share of a pattern."""

    period: str  # tells it from the others
    entries: Sequence[Entry]


def at_rates(stretches: Iterable[Stretch], bunches: Bunches, *more: Entry) -> Source:
    table = {
        weekdays: [
            Entry(_time_range(s.start, s.end), estimated(s.per_hour / bunches.mean)) for s in own
        ]
        for weekdays, own in groupby(stretches, lambda each: each.weekdays)
    }
    by_weekday = [Entry(_weekday_key(weekdays), rates) for weekdays, rates in table.items()]
    what = "sets an hour" if bunches.mean == 1 else "bunches an hour"
    rate = Entry("rate", table.get(tuple(range(7)), by_weekday), what)
    return Source("at other times", [rate, *_sets_entry(bunches), *more])


def with_gaps(stretch: Stretch, bunches: Bunches, variation: float) -> Source:
    # Whole days that follow each other make one opening, and a whole week has no start at all.
    hours = Hours.weekly((d * DAY + stretch.start, d * DAY + stretch.end) for d in stretch.weekdays)
    opening = float(hours.open_minutes(0, WEEK)) / len(hours.periods)
    per_minute = stretch.per_hour / 60 / bunches.mean
    mean = 1 / per_minute if hours.always else mean_gap(opening, opening * per_minute, variation)
    gamma = flow_map({"mean": estimated(mean), "sd": estimated(mean * math.sqrt(variation))})
    gap = Entry("gap", flow_map({"gamma": gamma}), f"{estimated(stretch.per_hour)} sets an hour")
    return Source(_period_name(stretch), [_hours_entry(stretch), gap, *_sets_entry(bunches)])


def by_round(stretch: Stretch, rounds: Rounds, profile: Profile) -> Source:
    """Hours start one gap before the first round, and must go on past the last."""
    start, end = stretch.start + rounds.delay, stretch.end + rounds.delay
    opening = stretch._replace(start=start, end=min(end + 1, start + DAY))
    loads = profile.counts_in(stretch).ravel()
    # A weekday that the log does not reach has no rounds of its own.
    sets = empirical(loads if len(loads) else profile.counts[profile.expected > 0], whole=True)
    gap = Entry("gap", str(rounds.every), "a round this often, from one gap after the start")
    return Source(
        _period_name(opening), [_hours_entry(opening), gap, Entry("sets", sets, "in one round")]
    )


def spelt_hours(hours: Hours) -> tuple[str, str]:
    """As a scenario spells them, and in words. A night belongs to the day on which it starts."""
    ranges: list[list[str]] = [[] for _ in range(7)]
    for start, end in takewhile(lambda opening: opening[0] < WEEK, hours.openings(0)):
        if start >= 0:
            midnights = range(int(start // DAY + 1) * DAY, int(end), DAY)
            for since, until in pairwise([start, *(midnights if end - start >= DAY else ()), end]):
                day, minute = divmod(since, DAY)
                ranges[int(day) % 7].append(_time_range(minute, minute + until - since))
    alike: dict[tuple[str, ...], list[int]] = {}
    for weekday, own in enumerate(ranges):
        if own:
            alike.setdefault(tuple(sorted(own)), []).append(weekday)
    values, words = {}, []
    for times, weekdays in alike.items():
        value = times[0] if len(times) == 1 else flow_list(times)
        if len(weekdays) == 7:
            return value, f"in {listed(times, 24)} on any day"
        values[_weekday_key(weekdays)] = value
        names = listed([" to ".join(ends) for ends in _weekday_runs(weekdays, WEEKDAYS)])
        words.append(f"on {names} in {listed(times, 24)}")
    return flow_map(values), ", and ".join(words)


def _sets_entry(bunches: Bunches) -> list[Entry]:
    if bunches.mean == 1:
        return []
    shares = weighted(np.arange(float(len(bunches.shares))), bunches.shares)
    return [Entry("sets", shares, "sets that come together")]


def _hours_entry(stretch: Stretch) -> Entry:
    times = _time_range(stretch.start, stretch.end)
    every_day = len(stretch.weekdays) == 7
    return Entry("hours", times if every_day else flow_map({_weekday_key(stretch.weekdays): times}))


def _period_name(stretch: Stretch) -> str:
    days = "" if len(stretch.weekdays) == 7 else _weekday_key(stretch.weekdays).strip('"') + " "
    return f"{days}from {clock_time(stretch.start)}"


def _time_range(start: float, end: float) -> str:
    if end - start == DAY:
        return "00:00-24:00"
    return f"{clock_time(start)}-{'24:00' if end == DAY else clock_time(end)}"


def _weekday_runs(weekdays: Sequence[int], names: Sequence[str]) -> list[Iterable[str]]:
    """The first and last name of each run of consecutive days, or its only name."""
    runs = np.split(np.array(weekdays), np.flatnonzero(np.diff(weekdays) > 1) + 1)
    return [dict.fromkeys((names[run[0]], names[run[-1]])) for run in runs]


def _weekday_key(weekdays: Sequence[int]) -> str:
    names = ["-".join(ends) for ends in _weekday_runs(weekdays, _DAY_NAMES)]
    return names[0] if len(names) == 1 else f'"{",".join(names)}"'
