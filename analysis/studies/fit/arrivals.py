"""Choose how some sets arrive, and write that as streams: a table of rates, gaps, or rounds."""

import math
from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise, takewhile
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from analysis.report.kit.wording import WEEKDAYS, clock_time
from analysis.studies.fit.bunches import (
    Bunches,
    find_bunches,
    gap_variation,
    mean_gap,
    resolution,
    singly,
    spacing_within,
)
from analysis.studies.fit.entries import Entry, empirical, estimated, flow_list, flow_map, weighted
from analysis.studies.fit.rates import (
    SIGNIFICANCE,
    RateProfile,
    Stretch,
    day_variation,
    fit_profile,
    hourly_edges,
)
from analysis.studies.fit.rounds import Rounds
from analysis.studies.fit.sample import CountedDays, LogSample, column
from scenarios.model import Floats
from scenarios.model.calendars import DAY, WEEK, Hours
from scheduling.errors import listed

_DAY_NAMES = [name[:3].lower() for name in WEEKDAYS]
_FEWEST_FOR_GAPS = 1.5  # arrivals in a stretch; gaps start afresh in each, which distorts fewer
_MOST_STREAMS = 16
_MOST_WEEKS = 4
_SETS_IN_A_REPLICATION = 1_000  # enough for a steady answer in seconds
_SETS_IN_A_RUN = 150_000
_FEWEST_REPLICATIONS, _MOST_REPLICATIONS = 3, 30
_ON_TIME = 2  # minutes
_SLIGHT = 0.005  # minutes
_PUNCTUAL = "A round arrives on time, though in the log it may be early or late."
_USED_EVENLY = (
    "Sets are used at an even rate before their round. The log cannot show when, and it changes "
    "only the turnaround and the soak."
)
_COARSE = 5  # minutes; rounding to this puts enough sets together to change the waits
_ROUNDED = (
    f"Sets arrive at multiples of {_COARSE} minutes, as in the log. To draw them at any time, "
    "if that is only how the times were noted, delete 'collect': fewer sets then come together."
)


class StreamKeys(NamedTuple):
    """The keys that say when one stream's sets arrive."""

    period: str  # tells it from the others
    entries: Sequence[Entry]


def _at_rates(stretches: Iterable[Stretch], bunches: Bunches, *more: Entry) -> StreamKeys:
    """A stream with a table of Poisson rates."""
    table = {
        weekdays: [
            Entry(_time_range(s.start, s.end), estimated(s.per_hour / bunches.mean)) for s in own
        ]
        for weekdays, own in groupby(stretches, lambda each: each.weekdays)
    }
    by_weekday = [Entry(_weekday_key(weekdays), rates) for weekdays, rates in table.items()]
    what = "sets an hour" if bunches.mean == 1 else "bunches an hour"
    rate = Entry("rate", table.get(tuple(range(7)), by_weekday), what)
    return StreamKeys("at other times", [rate, *_sets_entry(bunches), *more])


def _with_gaps(stretch: Stretch, bunches: Bunches, variation: float) -> StreamKeys:
    """A stream with gamma-distributed gaps within one stretch."""
    # Whole days that follow each other make one opening, and a whole week has no start at all.
    hours = Hours.weekly((d * DAY + stretch.start, d * DAY + stretch.end) for d in stretch.weekdays)
    opening = float(hours.open_minutes(0, WEEK)) / len(hours.periods)
    per_minute = stretch.per_hour / 60 / bunches.mean
    mean = 1 / per_minute if hours.always else mean_gap(opening, opening * per_minute, variation)
    gamma = flow_map({"mean": estimated(mean), "sd": estimated(mean * math.sqrt(variation))})
    gap = Entry("gap", flow_map({"gamma": gamma}), f"{estimated(stretch.per_hour)} sets an hour")
    return StreamKeys(_period_name(stretch), [_hours_entry(stretch), gap, *_sets_entry(bunches)])


def _by_round(stretch: Stretch, rounds: Rounds, profile: RateProfile) -> StreamKeys:
    """A stream with a round at each fixed gap within one stretch.

    Hours start one gap before the first round, and must go on past the last.
    """
    start, end = stretch.start + rounds.delay, stretch.end + rounds.delay
    opening = stretch._replace(start=start, end=min(end + 1, start + DAY))
    loads = profile.counts_in(stretch).ravel()
    # A weekday that the log does not reach has no rounds of its own.
    sets = empirical(loads if len(loads) else profile.counts[profile.expected > 0], whole=True)
    gap = Entry("gap", str(rounds.every), "a round this often, from one gap after the start")
    return StreamKeys(
        _period_name(opening), [_hours_entry(opening), gap, Entry("sets", sets, "in one round")]
    )


def spelt_hours(hours: Hours) -> tuple[str, str]:
    """Weekly hours as a scenario spells them, and in words.

    A night belongs to the day on which it starts.
    """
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


class ArrivalPattern(NamedTuple):
    """How one group of sets arrives, in words and as the streams that bring it."""

    description: str  # completes "Sets arrive ..."
    sources: Sequence[StreamKeys]
    bunch: float = 1  # the mean number of sets in one, if they are bunched at random times
    assumptions: Sequence[str] = ()


def run_entries(sample: LogSample, fewest_weeks: int = 1) -> list[Entry]:
    """The keys that say how long and how often the scenario runs."""
    a_day = sample.days.mean_a_day(column(sample.usual, "time"))
    weeks = min(max(round(_SETS_IN_A_REPLICATION / (7 * a_day)), fewest_weeks), _MOST_WEEKS)
    days = 1 if sample.days.single else 7 * weeks
    runs = min(max(int(_SETS_IN_A_RUN / (a_day * days)), _FEWEST_REPLICATIONS), _MOST_REPLICATIONS)
    return [
        Entry("run_length", f"{days} d", f"about {estimated(a_day * days)} sets"),
        Entry("replications", str(runs), "the run is drawn this many times"),
        Entry("demand", "1", "1.2 brings 20% more sets"),
    ]


def day_entries(times: Floats, days: CountedDays, certainty: float | None) -> list[Entry]:
    """The top-level key for busy and quiet days, if any. See `day_variation` for `certainty`."""
    variation = day_variation(times, days, certainty)
    remark = "busy and quiet days: the sd of a day's factor"
    return [Entry("day_variation", f"{variation:.0%}", remark)] if variation else []


def fit_arrivals(
    times: Floats, days: CountedDays, rounds: Rounds | None, *, poisson: bool
) -> ArrivalPattern:
    """Decide whether sets come in rounds, in bunches, regularly or at random, and fit that.

    `times` are sorted, and on counted days. `poisson` asks for a table of rates in any case.
    """
    if rounds and days.holds(used := rounds.used(times)).any():
        profile = fit_profile(used[days.holds(used)], days, rounds.edges)
        pattern = _in_rounds(rounds, profile, poisson)
        if np.abs(times - used - rounds.delay).max() > _ON_TIME:
            pattern = pattern._replace(assumptions=(*pattern.assumptions, _PUNCTUAL))
        return _spaced(pattern, np.diff(times)[np.diff(used) == 0])
    pattern = _at_any_time(times, days, poisson)
    if resolution(times) < _COARSE or np.diff(times).all():
        return pattern
    rounding = Entry("collect", str(_COARSE), "ASSUMED: arrivals are rounded as in the log")
    return pattern._replace(
        sources=[StreamKeys(period, [*entries, rounding]) for period, entries in pattern.sources],
        assumptions=(*pattern.assumptions, _ROUNDED),
    )


def _at_any_time(times: Floats, days: CountedDays, poisson: bool) -> ArrivalPattern:
    profile = fit_profile(times, days, hourly_edges(times))
    bunches = singly(times) if days.pooled else find_bunches(times, profile)
    if bunches.mean > 1:  # the first rates followed the bunches too closely, and so hid some
        profile = fit_profile(times, days, profile.edges, bunches.dispersion)
        bunches = find_bunches(times, profile)
    variation = None if days.pooled or poisson else gap_variation(bunches, profile)
    stretches = list(profile.stretches())
    busy = [each for each in stretches if each.sets / bunches.mean >= _FEWEST_FOR_GAPS]
    if variation is None or not 0 < len(busy) <= _MOST_STREAMS:
        how, sources = "at random", [_at_rates(stretches, bunches)]
    else:
        how = "more evenly than at random"
        sources = [_with_gaps(each, bunches, variation) for each in busy]
        if sparse := [each for each in stretches if each not in busy]:
            sources.append(_at_rates(sparse, bunches))
    pattern = ArrivalPattern(f"{_bunch_words(bunches)}, {how}", sources, bunches.mean)
    return _spaced(pattern, spacing_within(times, bunches.window)) if bunches.window else pattern


def _spaced(pattern: ArrivalPattern, gaps: Floats) -> ArrivalPattern:
    """The pattern with its sets one after another, if those of a bunch or round have such gaps."""
    if not len(gaps) or gaps.mean() < _SLIGHT:
        return pattern
    seconds = {"mean": f"{estimated(60 * gaps.mean())} s", "sd": f"{estimated(60 * gaps.std())} s"}
    value = flow_map({"gamma": flow_map(seconds)}) if gaps.std() >= _SLIGHT else seconds["mean"]
    entry = Entry("spacing", value, "between sets that come together")
    sources = [StreamKeys(period, [*entries, entry]) for period, entries in pattern.sources]
    return pattern._replace(sources=sources)


def _bunch_words(bunches: Bunches) -> str:
    return "one by one" if bunches.mean == 1 else f"in bunches of {bunches.mean:.1f} on average"


def _in_rounds(rounds: Rounds, profile: RateProfile, poisson: bool) -> ArrivalPattern:
    clocks = list(map(clock_time, rounds.times))
    how = f"every {rounds.every} minutes" if rounds.every else f"at {listed(clocks)}"
    stretches, spread = list(profile.stretches()), _spread_of_loads(profile)
    if rounds.every and spread != 1 and not poisson and len(stretches) <= _MOST_STREAMS:
        return ArrivalPattern(
            f"in rounds, {how}", [_by_round(s, rounds, profile) for s in stretches]
        )
    if rounds.every and DAY % rounds.every == 0:
        keys = [Entry("collect", str(rounds.every), "minutes from one round to the next")]
        if rounds.delay:
            keys.append(Entry("transport", f"{rounds.delay:g}", "minutes from a round to arrival"))
    else:
        keys = [Entry("collect", flow_list(clocks), "the rounds")]
        stretches = [
            s._replace(start=s.start + rounds.delay, end=s.end + rounds.delay) for s in stretches
        ]
    source = _at_rates(stretches, _bunches_with(spread), *keys)
    return ArrivalPattern(f"in rounds, {how}", [source], assumptions=[_USED_EVENLY])


def _spread_of_loads(profile: RateProfile) -> float:
    """The variance of what a round brings over its mean; 1 unless it is clearly not Poisson's."""
    expected = profile.expected[profile.expected > 0]
    squares = (profile.counts[profile.expected > 0] - expected) ** 2
    freedom = len(expected) - len(list(profile.stretches()))
    if freedom < 1:
        return 1
    spread = float(squares.sum() / expected.sum()) * len(expected) / freedom
    by_chance = SIGNIFICANCE < chdtrc(freedom, spread * freedom) < 1 - SIGNIFICANCE
    return 1 if by_chance or 0.85 < spread < 1.15 else spread


def _bunches_with(spread: float) -> Bunches:
    """Bunches of two neighbouring sizes, whose mean square over their mean is `spread`."""
    small = max(math.floor(spread), 1)
    shares = np.zeros(small + 2)
    shares[small + 1] = max(small * (spread - small), 0) / (2 * small + 1 - spread)
    shares[small] = 1 - shares[small + 1]
    return Bunches(np.empty(0), shares)
