"""Calendars: weekly opening hours, planned stops and collection rounds."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

DAY = 1440
WEEK = 7 * DAY

Period: TypeAlias = tuple[float, float]  # includes its start and not its end
_ROUNDING = 1e-9  # minutes; a set used at the time of a round must not miss it


def merged(periods: Iterable[Period]) -> list[Period]:
    """The union of periods, as sorted periods that neither overlap nor touch."""
    result: list[Period] = []
    for start, end in sorted(periods):
        if result and start <= result[-1][1]:
            result[-1] = (result[-1][0], max(result[-1][1], end))
        elif start < end:
            result.append((start, end))
    return result


@dataclass(frozen=True)
class Hours:
    """Opening hours that repeat every week. Build them with `weekly`.

    `periods` are the open periods of the week that starts at time 0, sorted and disjoint.
    """

    periods: tuple[Period, ...]

    @staticmethod
    def weekly(periods: Iterable[Period]) -> "Hours":
        """The hours of periods of up to a week, which may overlap or run past the week's end."""
        pieces = []
        for start, end in periods:
            first = start % WEEK
            last = first + (end - start)
            pieces += [(first, min(last, WEEK)), (0, last - WEEK)]
        return Hours(tuple(merged(pieces)))

    def from_weekday(self, weekday: int) -> "Hours":
        """These hours, written from Monday, for a run that starts on `weekday` (Monday is 0)."""
        return self.later(-weekday * DAY)

    def later(self, minutes: float) -> "Hours":
        """These hours, moved by so many minutes."""
        return Hours.weekly((a + minutes, b + minutes) for a, b in self.periods)

    @property
    def usual_start(self) -> float | None:
        """The minute of the day at which the week's first opening starts; None if none does."""
        if self.always or not self.periods:
            return None
        return next(start for start, _ in self.openings(0) if start >= 0) % DAY

    def shared_with(self, other: "Hours") -> "Hours":
        """The intersection: the hours in which both are open."""
        shared = ((max(a, c), min(b, d)) for a, b in self.periods for c, d in other.periods)
        return Hours(tuple((start, end) for start, end in shared if start < end))

    def without(self, other: "Hours") -> "Hours":
        """The difference: the hours in which this is open and the other is not."""
        return self.shared_with(Hours(tuple(other.closed_between(0, WEEK))))

    def closing_earlier(self, minutes: float) -> "Hours":
        """These hours with each opening cut short by so many minutes."""
        if self.always or not minutes:
            return self
        whole = takewhile(lambda opening: opening[0] < WEEK, self.openings(0))
        return Hours.weekly((a, b - minutes) for a, b in whole if a < b - minutes)

    def is_open(self, times: NDArray[np.float64]) -> NDArray[np.bool_]:
        """Whether it is open at each of the times."""
        edges = np.array(self.periods, np.float64).ravel()
        return np.asarray(np.searchsorted(edges, times % WEEK, "right") % 2 == 1)

    @cached_property
    def always(self) -> bool:
        """Whether it never closes."""
        return self.periods == ((0, WEEK),)

    @cached_property
    def _ends(self) -> list[float]:
        return [end for _, end in self.periods]

    def openings(self, since: float) -> Iterator[Period]:
        """Every whole opening that ends after `since`, in order and without end."""
        if self.always:
            yield (0, math.inf)
        elif self.periods:
            pieces = self._pieces(since)
            start, end = next(pieces)
            for following in pieces:
                if following[0] == end:
                    end = following[1]
                else:
                    if end > since:
                        yield (start, end)
                    start, end = following

    def _pieces(self, since: float) -> Iterator[Period]:
        """Periods week after week, from one that ended by `since`."""
        week, minute = divmod(since, WEEK)
        position = int(week) * len(self.periods) + bisect_right(self._ends, minute) - 1
        while True:
            week, index = divmod(position, len(self.periods))
            start, end = self.periods[index]
            yield (week * WEEK + start, week * WEEK + end)
            position += 1

    def next_open(self, time: float) -> float:
        """`time` if it is open then, or else the next opening; infinite if there is none."""
        if not self.periods:
            return math.inf
        week, minute = divmod(time, WEEK)
        index = bisect_right(self._ends, minute)
        if index == len(self.periods):
            return (week + 1) * WEEK + self.periods[0][0]
        return max(time, week * WEEK + self.periods[index][0])

    def closed_between(self, since: float, until: float) -> list[Period]:
        """The closed periods that start before `until`, cut at `since` but not at `until`."""
        if not self.periods:
            return [(since, until)] if since < until else []  # it has no end of its own
        closed = []
        for start, end in self.openings(since):
            if start > since:
                closed.append((since, start))
            since = end
            if since >= until:
                break
        return closed

    def open_minutes(self, since: ArrayLike, until: ArrayLike) -> NDArray[np.float64]:
        """The open time between each pair of instants."""
        return self._open_before(until) - self._open_before(since)

    def _open_before(self, times: ArrayLike) -> NDArray[np.float64]:
        weeks, minutes = np.divmod(np.asarray(times, np.float64), WEEK)
        total = np.zeros_like(minutes)
        for start, end in self.periods:
            total += weeks * (end - start) + np.clip(minutes - start, 0, end - start)
        return total


ALWAYS, NEVER_OPEN = Hours(((0, WEEK),)), Hours(())


@dataclass(frozen=True)
class Stop:
    """A planned period that no cycle may overlap. It repeats if it has `every`, start to start."""

    start: float
    end: float
    every: float | None = None

    def between(self, since: float, until: float) -> Iterator[Period]:
        """Its occurrences that end after `since` and start before `until`."""
        if self.every is None:
            if self.end > since and self.start < until:
                yield (self.start, self.end)
            return
        turn = max(0, math.floor((since - self.end) / self.every))
        while (start := self.start + turn * self.every) < until:
            if (end := self.end + turn * self.every) > since:
                yield (start, end)
            turn += 1


@dataclass(frozen=True)
class Rounds:
    """Collection rounds: the repeating times at which used sets leave for the department.

    Rounds are numbered from 0, the first at or after time 0.
    """

    times: tuple[float, ...]  # sorted, each less than `period`
    period: float

    def next_after(self, times: NDArray[np.float64]) -> NDArray[np.int64]:
        """The number of the first round at or after each time."""
        periods, within = np.divmod(times - _ROUNDING, self.period)
        return np.asarray(periods * len(self.times) + np.searchsorted(self.times, within), np.int64)

    def time_of(self, numbers: NDArray[np.int64]) -> NDArray[np.float64]:
        """The time of each numbered round."""
        periods, position = np.divmod(numbers, len(self.times))
        return np.asarray(periods * self.period + np.array(self.times)[position], np.float64)
