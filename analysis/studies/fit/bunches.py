"""How arrivals depart from a Poisson process: in bunches, or more evenly spaced.

Bunches are fitted as a compound Poisson process, and even spacing as gamma-distributed gaps.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.signal import lfilter
from scipy.special import gammainc

from analysis.studies.fit.rates import RateProfile
from scenarios.model import Floats

SLACK = 1e-4  # minutes; what floating point may add to a time

_RESOLUTIONS = (5.0, 1.0, 1 / 60)  # minutes
_WINDOWS = (0, 0.25, 0.5, 1, 2, 3, 5, 10)  # minutes
_MOST_BY_CHANCE = 0.5  # of arrivals that may join the one before, for a window to tell anything
_QUEUE_MEMORY = 120  # minutes; the waits of a set depend on about this much of the past
_FEWEST_SPANS = 20
_CLEARLY_REGULAR = 0.75
_LEAST_VARIATION = 0.01


class Bunches(NamedTuple):
    """Arrivals that each bring one or more sets: when they come, and how many they bring."""

    starts: Floats  # when the first set of each comes
    shares: Floats  # of the arrivals that bring 0, 1, 2, ... sets
    window: float = 0  # a set this soon after the one before belongs with it
    by_chance: float = 0  # the share of arrivals that the window wrongly joins to the one before

    @property
    def mean(self) -> float:
        """The mean number of sets in a bunch."""
        return float(self.shares @ np.arange(len(self.shares)))

    @property
    def dispersion(self) -> float:
        """The index of dispersion of the sets in any period, if bunches come at random."""
        return float(self.shares @ np.arange(len(self.shares)) ** 2) / self.mean


def singly(times: Floats) -> Bunches:
    """Bunches of one set each."""
    return Bunches(times, np.array([0.0, 1.0]))


def resolution(times: Floats) -> float:
    """The minutes to which nearly all times are rounded, or 0."""
    distinct = np.unique(times)
    for step in _RESOLUTIONS:
        if np.mean(np.abs(distinct - step * np.rint(distinct / step)) < SLACK) >= 0.9:
            return step
    return 0


def find_bunches(times: Floats, profile: RateProfile) -> Bunches:
    """Group sets that come close together, beyond those that chance puts side by side.

    Widen the window for as long as it joins more sets than chance would.
    """
    step, gaps, found = resolution(times), np.diff(times, prepend=-math.inf), singly(times)
    for window in (each for each in _WINDOWS if not 0 < each < step):
        firsts = np.flatnonzero(gaps > window + SLACK)
        reach = step * math.floor(window / step + SLACK) if step else window
        arrivals = len(times) / found.mean
        joined = arrivals * _joined_by_chance(profile, found.mean, reach, step)
        excess = arrivals - joined - len(firsts)
        # The share of `joined` allows for rates that are only roughly right.
        if excess < 3 * math.sqrt(joined + 1) + 0.15 * joined:
            continue
        seen = mean = len(times) / len(firsts)
        for _ in range(30):
            by_chance = _joined_by_chance(profile, mean, reach, step)
            mean = max(seen * (1 - by_chance), 1)
        if by_chance > _MOST_BY_CHANCE:
            break
        sizes = np.bincount(np.diff(firsts, append=len(times))) / len(firsts)
        found = Bunches(times[firsts], _without_chance(sizes, by_chance), window, by_chance)
    return found


def spacing_within(times: Floats, window: float) -> Floats:
    """The gaps between sets that come together, which are those of up to `window`."""
    gaps = np.diff(times)
    return gaps[gaps <= window + SLACK]


def _joined_by_chance(profile: RateProfile, mean: float, reach: float, step: float) -> float:
    """The share of Poisson arrivals, of `mean` sets each, that are within `reach` of the last
    once their times are rounded to `step`."""
    busy = profile.rates > 0
    rate = profile.rates[busy] / mean
    first_of_step = -np.expm1(-rate * step) / (rate * step) if step else 1
    apart = first_of_step * np.exp(-rate * reach)
    return 1 - float(np.average(apart, weights=profile.expected[busy]))


def _without_chance(seen: Floats, by_chance: float) -> Floats:
    """The shares of true bunch sizes, from those seen after chance has joined some.

    A bunch as seen is a geometric number of true ones, so their generating functions obey
    true = seen / (1 - p + p seen).
    """
    divisor = by_chance * seen
    divisor[0] = 1 - by_chance
    if len(seen) > 10_000:  # the division takes quadratic time, and such bunches are never chance
        return seen
    true = np.where(seen > 0, np.maximum(lfilter([1], divisor, seen), 0), 0)
    return np.asarray(true / true.sum())


def gap_variation(bunches: Bunches, profile: RateProfile) -> float | None:
    """The gaps' variance over their squared mean, or None unless it is clearly below Poisson's 1.

    It is measured on sums of neighbouring gaps. Several theatres that each work to a schedule give
    single gaps much like Poisson's, but far steadier hours, and those decide the waits.
    """
    clock = profile.expected_before(bunches.starts)
    if len(clock) <= _FEWEST_SPANS or clock[-1] == clock[0]:
        return None
    per_minute = np.average(profile.rates, weights=profile.expected) / bunches.mean
    gaps = max(1, min(round(per_minute * _QUEUE_MEMORY), len(clock) // _FEWEST_SPANS))
    spans = clock[gaps:] - clock[:-gaps]
    variation = max(gaps * float(spans.var() / spans.mean() ** 2), _LEAST_VARIATION)
    error = math.sqrt((2 * gaps + 6) / len(spans))  # of its logarithm, under Poisson
    # Joining sets into bunches takes the shortest gaps away, which also looks regular.
    if variation > (1 - bunches.by_chance) ** 2 * min(_CLEARLY_REGULAR, math.exp(-3 * error)):
        return None
    return variation


def mean_gap(minutes: float, arrivals: float, variation: float) -> float:
    """The mean gap that brings so many arrivals in an opening, the first of them after one gap."""
    if arrivals > 50:
        return minutes / (arrivals + (1 - variation) / 2)
    shapes = np.arange(1, 200) / variation

    def surplus(mean: float) -> float:
        return float(gammainc(shapes, minutes / (mean * variation)).sum()) - arrivals

    return float(brentq(surplus, minutes / (arrivals + 1), 2 * minutes / arrivals))
