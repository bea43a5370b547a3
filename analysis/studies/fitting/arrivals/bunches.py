"""Sets that come together or nearly so, beyond those that chance puts side by side."""

import math
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from analysis.studies.fitting.arrivals.profile import Profile
from scenarios.model import Floats

SLACK = 1e-4  # minutes; what floating point may add to a time

_RESOLUTIONS = (5.0, 1.0, 1 / 60)  # minutes
_WINDOWS = (0, 0.25, 0.5, 1, 2, 3, 5, 10)  # minutes
_MOST_BY_CHANCE = 0.5  # of arrivals that may join the one before, for a window to tell anything


class Bunches(NamedTuple):
    starts: Floats  # when the first set of each comes
    shares: Floats  # of the arrivals that bring 0, 1, 2, ... sets
    window: float = 0  # a set this soon after the one before belongs with it
    by_chance: float = 0  # the share of arrivals that the window wrongly joins to the one before

    @property
    def mean(self) -> float:
        return float(self.shares @ np.arange(len(self.shares)))

    @property
    def dispersion(self) -> float:
        """Of the sets in any period, if the bunches come at random."""
        return float(self.shares @ np.arange(len(self.shares)) ** 2) / self.mean


def singly(times: Floats) -> Bunches:
    return Bunches(times, np.array([0.0, 1.0]))


def resolution(times: Floats) -> float:
    """The minutes to which nearly all times are rounded, or 0."""
    distinct = np.unique(times)
    for step in _RESOLUTIONS:
        if np.mean(np.abs(distinct - step * np.rint(distinct / step)) < SLACK) >= 0.9:
            return step
    return 0


def find_bunches(times: Floats, profile: Profile) -> Bunches:
    """Widen the window for as long as it joins more sets than chance would."""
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


def _joined_by_chance(profile: Profile, mean: float, reach: float, step: float) -> float:
    """The share of Poisson arrivals, of `mean` sets each, that are within `reach` of the last
    once their times are rounded to `step`."""
    busy = profile.rates > 0
    rate = profile.rates[busy] / mean
    first_of_step = -np.expm1(-rate * step) / (rate * step) if step else 1
    apart = first_of_step * np.exp(-rate * reach)
    return 1 - float(np.average(apart, weights=profile.expected[busy]))


def _without_chance(seen: Floats, by_chance: float) -> Floats:
    """A bunch as seen is a geometric number of true ones, so their generating functions obey
    true = seen / (1 - p + p seen)."""
    divisor = by_chance * seen
    divisor[0] = 1 - by_chance
    if len(seen) > 10_000:  # the division takes quadratic time, and such bunches are never chance
        return seen
    true = np.where(seen > 0, np.maximum(lfilter([1], divisor, seen), 0), 0)
    return np.asarray(true / true.sum())
