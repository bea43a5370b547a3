"""Which of a log's days tell what a usual day is like."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
from numpy.typing import NDArray

from scenarios.calendars import DAY
from scenarios.model import Floats
from scheduling.problem import Ints

_UNLIKELY = 1e-3
_HOLIDAY_SHARE = 0.25  # of a weekday's usual arrivals
_FEWEST_TO_MISS = 10  # arrivals; with fewer, chance alone makes a day look like a holiday
_LONG_BREAK = 14  # days


@dataclass(frozen=True)
class Days:
    """Days count from 0, the Monday of the log's first week, as a scenario's do."""

    counted: Ints
    day_zero: date | None = None
    quiet: tuple[int, ...] = ()  # holidays and breaks, which are left out
    partial: tuple[int, ...] = ()  # the log starts or ends within them, so they are left out too
    pooled: bool = False  # only times of day are known, and not which sets came on one day

    @property
    def single(self) -> bool:
        """Whether there is nothing to know about weekdays."""
        return self.pooled or len(self.counted) == 1

    def holds(self, times: Floats) -> NDArray[np.bool_]:
        return np.isin(times // DAY, self.counted)

    def position(self, times: Floats) -> Ints:
        """Of each time's day among the counted ones."""
        return np.searchsorted(self.counted, times // DAY)

    def name(self, day: int) -> str:
        return str(self.day_zero + timedelta(days=day)) if self.day_zero else f"day {day + 1}"


def usual_days(times: Floats, monday: date | None) -> Days:
    """From sorted times. A day without arrivals counts, unless its weekday is usually busy."""
    moments = np.unique(times)  # so that a bunch is one piece of evidence
    arrivals = np.bincount((moments // DAY).astype(np.int64))
    span = np.arange(int(moments[0] // DAY), len(arrivals))
    partial = _partial(moments, span)
    whole = np.setdiff1d(span, partial)
    running = np.setdiff1d(whole, _breaks(arrivals))
    counted = np.setdiff1d(running, _holidays(arrivals, running))
    return Days(counted, monday, tuple(np.setdiff1d(whole, counted).tolist()), partial)


def _partial(moments: Floats, span: Ints) -> tuple[int, ...]:
    """The first day if it starts much later than the days between, and the last likewise."""
    day, minute = np.divmod(moments, DAY)
    between = (day > span[0]) & (day < span[-1])
    partial = []
    for end, side in ((int(span[0]), 1), (int(span[-1]), -1)):
        same_weekday = between & (day % 7 == end % 7)
        # A Saturday may be short by habit, so only another Saturday can show that it is cut.
        alike = same_weekday if same_weekday.any() or end % 7 > 4 else between & (day % 7 < 5)
        if alike.any():
            own, usual = side * minute[day == end], side * minute[alike]
            missed = np.mean(usual < own.min())
            a_day = len(usual) / len(np.unique(day[alike]))
            if missed > 0.1 and np.exp(-missed * a_day) < _UNLIKELY:
                partial.append(end)
    return tuple(partial)


def _breaks(arrivals: Ints) -> Ints:
    """Long runs of empty days in a busy log: a shutdown, or a stray row with a wrong date."""
    busy = np.flatnonzero(arrivals)
    if arrivals[busy].mean() < 3 or arrivals.max() < _FEWEST_TO_MISS:
        return busy[:0]
    runs = [
        np.arange(busy[at] + 1, busy[at + 1]) for at in np.flatnonzero(np.diff(busy) > _LONG_BREAK)
    ]
    return np.concatenate([busy[:0], *runs])


def _holidays(arrivals: Ints, days: Ints) -> Ints:
    usual = np.zeros(len(days))
    workdays = days % 7 < 5
    for weekday in np.unique(days % 7):
        own = days % 7 == weekday
        # Two Mondays cannot show which of them is the odd one, but the other workdays can.
        alike = workdays if weekday < 5 and own.sum() < 3 else own
        usual[own] = np.median(arrivals[days[alike]])
    quiet = arrivals[days] < _HOLIDAY_SHARE * usual - np.sqrt(usual) / 2
    return days[quiet & (usual >= _FEWEST_TO_MISS)]
