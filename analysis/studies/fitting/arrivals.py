"""The keys that say when a stream's sets come, fitted to their times."""

import math
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from analysis.report.kit.wording import clock_time, counted
from analysis.studies.fitting.bunches import Bunches, find_bunches, singly
from analysis.studies.fitting.days import Days
from analysis.studies.fitting.entries import Entry, estimated, flow_list, flow_map
from analysis.studies.fitting.merging import CHANCE
from analysis.studies.fitting.profile import Profile, Stretch, fit_profile, hourly_edges
from analysis.studies.fitting.regularity import gap_variation, mean_gap
from analysis.studies.fitting.rounds import Rounds
from analysis.studies.fitting.values import empirical, weighted
from scenarios.calendars import DAY, WEEK, Hours
from scenarios.model import Floats

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")

_FEWEST_FOR_GAPS = 1.5  # arrivals in a stretch; gaps start afresh in each, which distorts fewer
_MOST_STREAMS = 16


class Source(NamedTuple):
    """One stream's share of a pattern."""

    period: str  # tells it from the others
    entries: Sequence[Entry]


class Pattern(NamedTuple):
    description: str  # completes "Sets arrive ..."
    sources: Sequence[Source]


def fit_arrivals(times: Floats, days: Days, rounds: Rounds | None, *, poisson: bool) -> Pattern:
    """From sorted times on counted days. `poisson` asks for a table of rates in any case."""
    if rounds and days.holds(used := rounds.used(times)).any():
        return _in_rounds(rounds, fit_profile(used[days.holds(used)], days, rounds.edges), poisson)
    profile = fit_profile(times, days, hourly_edges(times))
    bunches = singly(times) if days.pooled else find_bunches(times, profile)
    if bunches.mean > 1:  # the first rates followed the bunches too closely, and so hid some
        profile = fit_profile(times, days, profile.edges, bunches.dispersion)
        bunches = find_bunches(times, profile)
    variation = None if days.pooled or poisson else gap_variation(bunches, profile)
    stretches = list(profile.stretches())
    busy = [each for each in stretches if _sets_in(each) / bunches.mean >= _FEWEST_FOR_GAPS]
    if variation is None or not 0 < len(busy) <= _MOST_STREAMS:
        return Pattern(f"{_company(bunches)}, at random", [_at_rates(stretches, bunches)])
    sources = [_with_gaps(each, bunches, variation) for each in busy]
    if sparse := [each for each in stretches if each not in busy]:
        sources.append(_at_rates(sparse, bunches))
    return Pattern(f"{_company(bunches)}, more evenly than at random", sources)


def _company(bunches: Bunches) -> str:
    return "one by one" if bunches.mean == 1 else f"in bunches of {bunches.mean:.1f} on average"


def _sets_in(stretch: Stretch) -> float:
    return stretch.per_hour * (stretch.end - stretch.start) / 60


def _sets_entry(bunches: Bunches) -> list[Entry]:
    if bunches.mean == 1:
        return []
    within = f"; those up to {bunches.window:g} min apart count as one" if bunches.window else ""
    shares = weighted(np.arange(float(len(bunches.shares))), bunches.shares)
    return [Entry("sets", shares, f"sets that come together{within}")]


def _at_rates(stretches: Iterable[Stretch], bunches: Bunches, *more: Entry) -> Source:
    table = {
        weekdays: [Entry(_range(s.start, s.end), estimated(s.per_hour / bunches.mean)) for s in own]
        for weekdays, own in groupby(stretches, lambda each: each.weekdays)
    }
    by_weekday = [Entry(_weekdays(weekdays), rates) for weekdays, rates in table.items()]
    what = "sets an hour" if bunches.mean == 1 else "bunches an hour"
    rate = Entry("rate", table.get(tuple(range(7)), by_weekday), what)
    return Source("at other times", [rate, *_sets_entry(bunches), *more])


def _with_gaps(stretch: Stretch, bunches: Bunches, variation: float) -> Source:
    # Whole days that follow each other make one opening, and a whole week has no start at all.
    hours = Hours.weekly((d * DAY + stretch.start, d * DAY + stretch.end) for d in stretch.weekdays)
    opening = float(hours.open_minutes(0, WEEK)) / len(hours.periods)
    per_minute = stretch.per_hour / 60 / bunches.mean
    mean = 1 / per_minute if hours.always else mean_gap(opening, opening * per_minute, variation)
    gamma = flow_map({"mean": estimated(mean), "sd": estimated(mean * math.sqrt(variation))})
    gap = Entry("gap", flow_map({"gamma": gamma}), f"{estimated(stretch.per_hour)} sets an hour")
    return Source(_period(stretch), [_hours(stretch), gap, *_sets_entry(bunches)])


def _in_rounds(rounds: Rounds, profile: Profile, poisson: bool) -> Pattern:
    how = (
        f"every {rounds.every} minutes"
        if rounds.every
        else f"at {counted(len(rounds.times), 'time')} of day"
    )
    stretches, spread = list(profile.stretches()), _spread_of_loads(profile)
    if rounds.every and spread != 1 and not poisson and len(stretches) <= _MOST_STREAMS:
        return Pattern(f"in rounds, {how}", [_by_round(s, rounds, profile) for s in stretches])
    if rounds.every and DAY % rounds.every == 0:
        keys = [Entry("collect", str(rounds.every), "minutes from one round to the next")]
        if rounds.delay:
            keys.append(Entry("transport", f"{rounds.delay:g}", "minutes from a round to arrival"))
    else:
        keys = [Entry("collect", flow_list(map(clock_time, rounds.times)), "the rounds")]
        stretches = [
            s._replace(start=s.start + rounds.delay, end=s.end + rounds.delay) for s in stretches
        ]
    return Pattern(f"in rounds, {how}", [_at_rates(stretches, _bunches_with(spread), *keys)])


def _spread_of_loads(profile: Profile) -> float:
    """The variance of what a round brings over its mean; 1 unless it is clearly not Poisson's."""
    expected = profile.expected[profile.expected > 0]
    squares = (profile.counts[profile.expected > 0] - expected) ** 2
    freedom = len(expected) - len(list(profile.stretches()))
    if freedom < 1:
        return 1
    spread = float(squares.sum() / expected.sum()) * len(expected) / freedom
    by_chance = CHANCE < chdtrc(freedom, spread * freedom) < 1 - CHANCE
    return 1 if by_chance or 0.85 < spread < 1.15 else spread


def _bunches_with(spread: float) -> Bunches:
    """Of two neighbouring sizes, whose mean square over their mean is `spread`."""
    small = max(math.floor(spread), 1)
    shares = np.zeros(small + 2)
    shares[small + 1] = max(small * (spread - small), 0) / (2 * small + 1 - spread)
    shares[small] = 1 - shares[small + 1]
    return Bunches(np.empty(0), shares)


def _by_round(stretch: Stretch, rounds: Rounds, profile: Profile) -> Source:
    """Hours start one gap before the first round, and must go on past the last."""
    start, end = stretch.start + rounds.delay, stretch.end + rounds.delay
    opening = stretch._replace(start=start, end=min(end + 1, start + DAY))
    loads = profile.counts_in(stretch).ravel()
    # A weekday that the log does not reach has no rounds of its own.
    sets = empirical(
        loads if len(loads) else profile.counts[profile.expected > 0], lambda load: str(round(load))
    )
    gap = Entry("gap", str(rounds.every), "a round this often, from one gap after the start")
    return Source(_period(opening), [_hours(opening), gap, Entry("sets", sets, "in one round")])


def _hours(stretch: Stretch) -> Entry:
    times = _range(stretch.start, stretch.end)
    every_day = len(stretch.weekdays) == 7
    return Entry("hours", times if every_day else flow_map({_weekdays(stretch.weekdays): times}))


def _period(stretch: Stretch) -> str:
    days = "" if len(stretch.weekdays) == 7 else _weekdays(stretch.weekdays).strip('"') + " "
    return f"{days}from {clock_time(stretch.start)}"


def _range(start: float, end: float) -> str:
    if end - start == DAY:
        return "00:00-24:00"
    return f"{clock_time(start)}-{'24:00' if end == DAY else clock_time(end)}"


def _weekdays(weekdays: Sequence[int]) -> str:
    runs = np.split(np.array(weekdays), np.flatnonzero(np.diff(weekdays) > 1) + 1)
    names = ["-".join(dict.fromkeys((WEEKDAYS[run[0]], WEEKDAYS[run[-1]]))) for run in runs]
    return names[0] if len(names) == 1 else f'"{",".join(names)}"'
