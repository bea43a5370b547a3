"""Chooses how some sets arrive: in rounds, in bunches, regularly or at random."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from analysis.report.kit.wording import clock_time, listed
from analysis.studies.fitting.arrivals.bunches import Bunches, find_bunches, resolution, singly
from analysis.studies.fitting.arrivals.profile import Profile, fit_profile, hourly_edges
from analysis.studies.fitting.arrivals.regularity import gap_variation
from analysis.studies.fitting.arrivals.rounds import Rounds
from analysis.studies.fitting.arrivals.sources import Source, at_rates, by_round, with_gaps
from analysis.studies.fitting.days import Days
from analysis.studies.fitting.entries import Entry, flow_list
from analysis.studies.fitting.merging import CHANCE
from scenarios.model import Floats
from scenarios.model.calendars import DAY

_FEWEST_FOR_GAPS = 1.5  # arrivals in a stretch; gaps start afresh in each, which distorts fewer
_MOST_STREAMS = 16
_ON_TIME = 2  # minutes
_PUNCTUAL = "A round arrives on time and at one instant, though in the log its sets are spread out."
_USED_EVENLY = (
    "Sets are used at an even rate before their round. The log cannot show when, and it changes "
    "only the turnaround and the soak."
)
_COARSE = 5  # minutes; rounding to this puts enough sets together to change the waits
_ROUNDED = (
    f"Sets arrive at multiples of {_COARSE} minutes, as in the log. If that is only how the times "
    "were noted, delete 'collect': fewer sets then come together."
)


class Pattern(NamedTuple):
    description: str  # completes "Sets arrive ..."
    sources: Sequence[Source]
    bunch: float = 1  # the mean number of sets in one, if they are bunched at random times
    assumptions: Sequence[str] = ()


def fit_arrivals(times: Floats, days: Days, rounds: Rounds | None, *, poisson: bool) -> Pattern:
    """From sorted times on counted days. `poisson` asks for a table of rates in any case."""
    if rounds and days.holds(used := rounds.used(times)).any():
        profile = fit_profile(used[days.holds(used)], days, rounds.edges)
        pattern = _in_rounds(rounds, profile, poisson)
        if np.abs(times - used - rounds.delay).max() > _ON_TIME:
            return pattern._replace(assumptions=(*pattern.assumptions, _PUNCTUAL))
        return pattern
    pattern = _at_any_time(times, days, poisson)
    if resolution(times) < _COARSE or np.diff(times).all():
        return pattern
    rounding = Entry("collect", str(_COARSE), "ASSUMED: arrivals are rounded as in the log")
    return pattern._replace(
        sources=[Source(period, [*entries, rounding]) for period, entries in pattern.sources],
        assumptions=(*pattern.assumptions, _ROUNDED),
    )


def _at_any_time(times: Floats, days: Days, poisson: bool) -> Pattern:
    profile = fit_profile(times, days, hourly_edges(times))
    bunches = singly(times) if days.pooled else find_bunches(times, profile)
    if bunches.mean > 1:  # the first rates followed the bunches too closely, and so hid some
        profile = fit_profile(times, days, profile.edges, bunches.dispersion)
        bunches = find_bunches(times, profile)
    variation = None if days.pooled or poisson else gap_variation(bunches, profile)
    stretches = list(profile.stretches())
    busy = [each for each in stretches if each.sets / bunches.mean >= _FEWEST_FOR_GAPS]
    if variation is None or not 0 < len(busy) <= _MOST_STREAMS:
        how, sources = "at random", [at_rates(stretches, bunches)]
    else:
        how = "more evenly than at random"
        sources = [with_gaps(each, bunches, variation) for each in busy]
        if sparse := [each for each in stretches if each not in busy]:
            sources.append(at_rates(sparse, bunches))
    at_once = (
        f"The sets of a bunch arrive at one instant. In the log they are up to {bunches.window:g} "
        "min apart, so a run of the log may start a washer for the first alone, and wait longer."
    )
    description = f"{_company(bunches)}, {how}"
    return Pattern(description, sources, bunches.mean, [at_once] if bunches.window else [])


def _company(bunches: Bunches) -> str:
    return "one by one" if bunches.mean == 1 else f"in bunches of {bunches.mean:.1f} on average"


def _in_rounds(rounds: Rounds, profile: Profile, poisson: bool) -> Pattern:
    clocks = list(map(clock_time, rounds.times))
    how = f"every {rounds.every} minutes" if rounds.every else f"at {listed(clocks)}"
    stretches, spread = list(profile.stretches()), _spread_of_loads(profile)
    if rounds.every and spread != 1 and not poisson and len(stretches) <= _MOST_STREAMS:
        return Pattern(f"in rounds, {how}", [by_round(s, rounds, profile) for s in stretches])
    if rounds.every and DAY % rounds.every == 0:
        keys = [Entry("collect", str(rounds.every), "minutes from one round to the next")]
        if rounds.delay:
            keys.append(Entry("transport", f"{rounds.delay:g}", "minutes from a round to arrival"))
    else:
        keys = [Entry("collect", flow_list(clocks), "the rounds")]
        stretches = [
            s._replace(start=s.start + rounds.delay, end=s.end + rounds.delay) for s in stretches
        ]
    source = at_rates(stretches, _bunches_with(spread), *keys)
    return Pattern(f"in rounds, {how}", [source], assumptions=[_USED_EVENLY])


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
