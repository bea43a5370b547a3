"""Arrival times for many futures at once. Each function gives (future, time), in that order."""

import numpy as np

from scenarios.model import Floats, Rates
from scenarios.model.calendars import DAY, Hours, Period
from scheduling.model.problem import Ints

_DAYS_REMEMBERED = 28
_DAY_BLUR = 15  # minutes by which a past day is moved, so that its futures are not all alike
_RECENT = 120  # minutes that give a rate on a log's first day
_MOST_ARRIVALS = 400  # of one future in one opening


def poisson_after(
    rates: Rates, hours: Hours, window: Period, count: int, generator: np.random.Generator
) -> tuple[Ints, Floats]:
    futures, times = [np.empty(0, np.int64)], [np.empty(0)]
    for when, per_hour in rates.per_hour:
        for start, end in _open_within(when, window):
            for since, until in _open_within(hours, (start, end)):
                future, time = _at_rate(per_hour / 60, (since, until), count, generator)
                futures.append(future)
                times.append(time)
    return _in_order(np.concatenate(futures), np.concatenate(times))


def renewal_after(
    gaps: Floats,
    hours: Hours,
    last: float,
    window: Period,
    count: int,
    generator: np.random.Generator,
) -> tuple[Ints, Floats]:
    """Arrivals of a renewal process whose gaps are like the sorted sample `gaps`.

    The gap that runs from `last` is known to reach into the window.
    """
    futures, times = [np.empty(0, np.int64)], [np.empty(0)]
    for opens, closes in hours.openings(window[0]):
        if opens >= window[1]:
            break
        since, until = max(opens, last), min(closes, window[1])
        shortest = (
            int(np.searchsorted(gaps, window[0] - since, "right")) if since <= window[0] else 0
        )
        if shortest == len(gaps):
            since, shortest = window[0], 0
        steps = min(_MOST_ARRIVALS, int(1.5 * (until - window[0]) / max(gaps.mean(), 1e-9)) + 5)
        picks = generator.integers(len(gaps), size=(count, max(steps, 1)))
        picks[:, 0] = generator.integers(shortest, len(gaps), size=count)
        time = since + gaps[picks].cumsum(axis=1)
        futures.append(np.nonzero(time < until)[0])
        times.append(time[time < until])
    return _in_order(np.concatenate(futures), np.concatenate(times))


def like_the_past(
    past: Floats, window: Period, count: int, generator: np.random.Generator
) -> tuple[Ints, Floats]:
    """The same hours of earlier days that had arrivals, or on the first day the recent rate."""
    now, until = window
    days_back = now // DAY - np.unique(past // DAY)[-_DAYS_REMEMBERED - 1 :]
    days_back = days_back[days_back * DAY > until - now + _DAY_BLUR]
    if not len(days_back):
        recent = past[past >= now - _RECENT]
        rate = (len(np.unique(recent)) - 1) / _RECENT if len(recent) else 0
        return _in_order(*_at_rate(rate, window, count, generator))
    shift = generator.choice(days_back, count) * DAY + generator.uniform(-1, 1, count) * _DAY_BLUR
    first = np.searchsorted(past, now - shift, "right")
    lengths = np.maximum(np.searchsorted(past, until - shift) - first, 0)
    future = np.arange(count).repeat(lengths)
    rank = np.arange(len(future)) - np.searchsorted(future, future)
    return future, past[first[future] + rank] + shift[future]


def _at_rate(
    per_minute: float, window: Period, count: int, generator: np.random.Generator
) -> tuple[Ints, Floats]:
    length = max(window[1] - window[0], 0)
    future = np.arange(count).repeat(
        generator.poisson(min(per_minute * length, _MOST_ARRIVALS), count)
    )
    return future, window[0] + length * generator.random(len(future))


def _open_within(hours: Hours, window: Period) -> list[Period]:
    periods = []
    for start, end in hours.openings(window[0]):
        if start >= window[1]:
            break
        periods.append((max(start, window[0]), min(end, window[1])))
    return periods


def in_order(future: Ints, time: Floats) -> Ints:
    """The positions by future, and then by time. One key sorts many times faster than two."""
    since = time - time.min(initial=np.inf)
    return np.argsort(future * (since.max(initial=0) + 1) + since, kind="stable")


def _in_order(future: Ints, time: Floats) -> tuple[Ints, Floats]:
    order = in_order(future, time)
    return future[order], time[order]
