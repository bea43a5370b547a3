"""Collection rounds: times of day at which nearly all the sets arrive."""

from typing import NamedTuple

import numpy as np

from analysis.studies.fit.bunches import SLACK, resolution
from scenarios.model import Floats
from scenarios.model.calendars import DAY

_SHORTEST_INTERVAL = 10  # minutes; a finer grid is only how the times were rounded
_FEWEST_ON_A_GRID = 6
_LONGEST_OVER_MIDNIGHT = 120  # minutes
_FEWEST_DAYS = 3  # on which a round must bring sets
_FEW_ROUNDS = 8  # in a day
_BETWEEN_PEAKS = 5  # minutes
_WIDEST_PEAK = 20  # minutes
_SHARE_IN_PEAKS = 0.9
_SHARE_OF_THE_DAY = 0.35


class Rounds(NamedTuple):
    """The times of day at which a log's sets are delivered."""

    times: Floats  # of day, in whole minutes
    every: int | None  # if they are evenly spaced

    @property
    def delay(self) -> float:
        """The minutes from a multiple of `every` to the sets' arrival."""
        return float(self.times[0] % self.every) if self.every else 0

    @property
    def edges(self) -> Floats:
        """The edges of the periods in which the sets of each round were used."""
        if self.every:
            return np.append(np.arange(0.0, DAY, self.every), DAY)
        lead = np.median(np.diff(self.times)) if len(self.times) > 1 else 60
        return np.union1d(self.times, [0, max(self.times[0] - round(lead), 0), DAY])

    def used(self, arrivals: Floats) -> Floats:
        """A moment before the round that is nearest to each arrival."""
        day, minute = np.divmod(arrivals, DAY)
        around = np.concatenate([[self.times[-1] - DAY], self.times, [self.times[0] + DAY]])
        nearest = around[np.searchsorted((around[:-1] + around[1:]) / 2, minute)]
        return np.asarray(day * DAY + nearest - self.delay - 0.5)


def find_rounds(times: Floats) -> Rounds | None:
    """Detect rounds in sorted arrival times, as a regular grid or as daily peaks."""
    return _on_a_grid(times) or _at_peaks(times)


def _on_a_grid(times: Floats) -> Rounds | None:
    minutes = np.unique(np.rint(times) % DAY)
    if len(minutes) < _FEWEST_ON_A_GRID or np.abs(times - np.rint(times)).max() > SLACK:
        return None
    every = int(np.gcd.reduce(np.diff(minutes).astype(np.int64)))
    return _spaced(minutes, every) if every >= _SHORTEST_INTERVAL else None


def _at_peaks(times: Floats) -> Rounds | None:
    """Narrow peaks that come back day after day. A few sets may arrive between them."""
    day, minute = np.divmod(np.floor(times + SLACK).astype(np.int64), DAY)
    sets = np.bincount(minute)
    # The sparsest minutes, which hold few of the sets together, are not part of any peak.
    ranked = np.sort(sets)
    least = ranked[np.searchsorted(np.cumsum(ranked), (1 - _SHARE_IN_PEAKS) * 0.7 * len(times))]
    busy, step = np.flatnonzero(sets >= max(least, 1)), max(resolution(times), 1)
    days = min(len(np.unique(day)), _FEWEST_DAYS)
    peaks, inside, visits, covered = [], 0, 0, 0.0
    for run in np.split(busy, np.flatnonzero(np.diff(busy) > max(_BETWEEN_PEAKS, step)) + 1):
        own = (minute >= run[0]) & (minute <= run[-1])
        if run[-1] - run[0] <= _WIDEST_PEAK and (seen := len(np.unique(day[own]))) >= days:
            peaks.append(max(round(np.median(minute[own])), 1))  # sets are used before a round
            inside, visits = inside + own.sum(), visits + seen
            covered += run[-1] - run[0] + step
    open_for = max(busy[-1] - busy[0], 120)
    if inside < _SHARE_IN_PEAKS * len(times) or covered > _SHARE_OF_THE_DAY * open_for:
        return None
    rounds, few = _evened(np.array(peaks, np.float64)), len(peaks) <= _FEW_ROUNDS
    if days < _FEWEST_DAYS:  # only large loads can then show a round
        return rounds if (few or rounds.every) and inside >= 4 * visits else None
    # Theatres that repeat their lists make many peaks too, but of single sets.
    return rounds if few or rounds.every or inside >= 2 * visits else None


def _evened(peaks: Floats) -> Rounds:
    if len(peaks) > 2:
        every = round((peaks[-1] - peaks[0]) / (len(peaks) - 1))
        steps = every * np.arange(len(peaks))
        even = round(np.median(peaks - steps)) + steps
        if np.abs(peaks - even).max() <= 2 and even[0] >= 0 and even[-1] < DAY:
            return _spaced(even.astype(np.float64), every)
    return Rounds(peaks, None)


def _spaced(times: Floats, every: int) -> Rounds:
    """Evenly spaced rounds, unless the first one's interval reaches far into the day before."""
    round_the_clock = DAY % every == 0 and every <= _LONGEST_OVER_MIDNIGHT
    return Rounds(times, every if times[0] >= every or round_the_clock else None)
