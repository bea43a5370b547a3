"""How the cases before the forecast's start may have gone, given the list and the queue.

A case that waited for a tray ends late, and may still be under way or waiting. Nobody knows how
the morning began, so this is approximate Bayesian computation: many mornings are drawn from a
coarse model, in which a tray comes round after a random time and some are left over from the day
before. Each agrees with the list's real times, and has no more trays in theatres than the queue
leaves. They are then weighted by how like the queue their trays in the department are.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.day import Day
from scenarios.day.queue import mean_times
from scenarios.day.schedule import ListedCase
from scenarios.model import Distribution, Floats, Stream, Tray
from simulation.clock import snap_all
from simulation.workload.arrivals import expected_deliveries
from simulation.workload.randomness import RandomStreams

_DRAWN, _KEPT = 4000, 400  # mornings
_FEWEST_EFFECTIVE = 40  # of those drawn; the weights are flattened until they spread over so many
_WAITING = (0.05, 1.5)  # the range of a morning's mean wait in the loop, as a share of the work
_CLEAN_START = 0.4  # the share of mornings with nothing left over
_MISFIT = 5.0  # the log of the odds against a tray that only one of morning and queue has
_MISTIMED = 3.0  # likewise, at most, against one whose times do not agree
_SLACK = 5.0  # minutes by which a time in the queue may be off
_JUST = 0.01  # minutes


class _Booked(NamedTuple):
    """A case of the list, as its stream has it."""

    case: ListedCase
    time: float
    duration: float  # NaN if it is drawn
    stream: Stream


def with_histories(day: Day) -> Day:
    """The day with its `histories`, if any of its cases is before its start."""
    earlier = sorted((x for x in _bookings(day) if x.time < day.now), key=lambda each: each.time)
    if not earlier:
        return day
    mornings = _Mornings(day, earlier)
    times = np.array([mornings.add(each) for each in earlier])
    chosen = mornings.random.choice(_DRAWN, _KEPT, p=_weights(mornings.misfit()))
    times = times[:, :, chosen]
    times[np.isfinite(times)] = snap_all(times[np.isfinite(times)])
    return replace(day, histories={x.case.id: own.T for x, own in zip(earlier, times, strict=True)})


def histories_differ(day: Day) -> bool:
    """Whether it is left to chance what any earlier case still has to bring."""
    ahead = (np.maximum(np.nan_to_num(each, nan=-1), day.now) for each in day.histories.values())
    return any((each != each[0]).any() for each in ahead)


def _bookings(day: Day) -> Iterator[_Booked]:
    cases = {each.id: each for each in day.cases}
    for stream in day.scenario.streams[: day.listed]:
        if stream.cases and (theatre := stream.cases.listed) and theatre.duration is not None:
            ids, times = (getattr(stream.source, key) for key in ("id", "arrival"))
            for name, time, duration in zip(ids, times, theatre.duration, strict=True):
                yield _Booked(cases[name], float(time), float(duration), stream)


def _weights(misfit: Floats) -> Floats:
    """The likelihoods, tempered, since a few mornings would claim to know too much."""
    misfit = misfit - misfit.min()
    while True:
        weights = np.exp(-misfit) / np.exp(-misfit).sum()
        if 1 / (weights**2).sum() >= _FEWEST_EFFECTIVE:
            return np.asarray(weights, np.float64)
        misfit = 0.8 * misfit


class _Pool:
    """The trays of one type: in each morning, when each last arrived and is back in the store."""

    def __init__(self, day: Day, tray: Tray, first: float, mornings: "_Mornings") -> None:
        self._mornings, self._first = mornings, first
        self._stages = mean_times(day.scenario, tray)
        self.queued = [item for each in day.queued for item in each if item.tray == tray.name]
        needed = sum(case.needs[tray.name] for case in day.cases)
        size, random = min(tray.stock, 2 * needed + len(self.queued)), mornings.random
        self.spare = np.full(_DRAWN, max(tray.stock - len(self.queued), 0))  # for theatres, now
        share = mornings.left_over * min(1, (needed + len(self.queued)) / size)
        is_left = random.random((_DRAWN, size)) < share[:, None]
        rest = random.random((_DRAWN, size)) * self._turnarounds(size)
        self.arrived = np.full((_DRAWN, size), first)
        self.back = np.where(is_left, first + rest, -math.inf)

    def free(self, count: int) -> Floats:
        """From when the store has so many."""
        return np.asarray(np.sort(self.back, axis=1)[:, count - 1], np.float64)

    def use(self, count: int, where: NDArray[np.bool_], arrival: Floats) -> None:
        """In some mornings, take the first that are back, and deliver them at `arrival`."""
        rows = np.flatnonzero(where)[:, None]
        taken = np.argsort(self.back[where], axis=1)[:, :count]
        self.arrived[rows, taken] = arrival[rows]
        self.back[rows, taken] = arrival[rows] + self._turnarounds(count)[where]

    def misfit(self, now: float) -> Floats:
        """How unlike the queue's the trays in the department are, taken from the newest back."""
        seen = []  # the latest that each can have arrived, and how much earlier it may have
        for item in (each for each in self.queued if each.since <= now):
            before = list(self._stages).index(item.station) if item.station in self._stages else 0
            work = sum(list(self._stages.values())[:before])
            if item.arrived is not None:
                seen.append((item.arrived, 0.0))
            else:  # a set with no time of its own has that of the queue
                seen.append((item.since - work, work if item.since < now else math.inf))
        is_here = (self.arrived <= now) & (self.back > now)
        ours = -np.sort(np.where(is_here, -self.arrived, math.inf), axis=1)
        total = _MISFIT * np.abs(is_here.sum(axis=1) - len(seen))
        for (latest, doubt), own in zip(sorted(seen, reverse=True), ours.T, strict=False):
            gap = np.where(np.isfinite(own), own - max(latest, self._first), 0)
            total += np.minimum(np.maximum(gap / _SLACK, -gap / (_SLACK + doubt)), _MISTIMED)
        return np.asarray(total, np.float64)

    def _turnarounds(self, count: int) -> Floats:
        waits = self._mornings.random.gamma(2, 0.5, (_DRAWN, count))
        times = sum(self._stages.values()) * (1 + self._mornings.waiting[:, None] * waits)
        return np.asarray(times, np.float64)


class _Mornings:
    """Many ways in which the earlier cases may have gone, with an entry for each in every array."""

    def __init__(self, day: Day, earlier: list[_Booked]) -> None:
        self._now, self._has_queue = day.now, day.has_queue
        self.random = random = RandomStreams((day.scenario.seed, "earlier cases")).generator()
        self.waiting = random.uniform(*_WAITING, _DRAWN) * day.has_queue
        is_clean = random.random(_DRAWN) < (_CLEAN_START if day.has_queue else 1)
        self.left_over = np.where(is_clean, 0, random.random(_DRAWN))
        used = {name for each in earlier for name in +each.case.needs}
        self._pools = {
            x.name: _Pool(day, x, earlier[0].time, self) for x in day.trays if x.name in used
        }
        self._room_is_free: dict[str | None, Floats] = {}
        for case in (each.case for each in earlier if each.case.known.is_under_way):
            for pool, count in self._needs(case):
                pool.spare -= count

    def add(self, booked: _Booked) -> tuple[Floats, Floats, Floats]:
        """The next case's start, its end, and its trays' arrival.

        They are infinite where it still waits, and NaN where it has been cancelled.
        """
        case, time, _, stream = booked
        now, known, needs, rules = self._now, case.known, self._needs(case), stream.cases
        assert rules is not None
        asked = np.maximum(self._room_is_free.get(case.room, np.zeros(_DRAWN)), time)
        start = np.max([asked, *(x.free(n) for x, n in needs if self._has_queue)], axis=0)
        lengths = self._lengths(booked)
        if known.started is not None:
            start = np.full(_DRAWN, known.started)
        elif known.over_by is not None:  # it began in time to be over
            start = np.maximum(np.minimum(start, known.over_by - lengths), 0)
        elif known.has_begun:
            start = np.where(start < now, start, self.random.uniform(np.minimum(asked, now), now))
            start = np.minimum(start, now - _JUST)
        end = start + lengths
        if known.ended is not None:
            end = np.full(_DRAWN, known.ended)
        elif known.over_by is not None:
            end = np.maximum(start + self._within(lengths, 0, known.over_by - start), start)
        elif known.is_under_way:
            end = start + self._within(lengths, now - start, math.inf)
        arrival = np.full(_DRAWN, math.inf)
        if (is_timed := np.isfinite(end)).any():
            arrival[is_timed] = expected_deliveries(stream, np.maximum(end[is_timed], 0))
        if stream.transport:
            arrival += self._draw(stream.transport) - stream.transport.mean

        began, holds = start < now, (start < now) & (arrival >= now)
        gave_up = np.zeros(_DRAWN, bool)
        if not known.has_begun:
            gave_up = asked + rules.cancel_after < np.minimum(start, now)
            for pool, count in needs:
                began &= ~gave_up & ~(holds & (pool.spare < count))
            began &= ~gave_up
        for pool, count in needs:
            pool.use(count, began, arrival)
            pool.spare -= count * (began & holds) * (not known.is_under_way)
        if case.room is not None:
            otherwise = np.where(gave_up, asked + rules.cancel_after, math.inf)
            self._room_is_free[case.room] = np.where(began, end, otherwise)
        start, end, arrival = (
            np.where(began, each, np.where(gave_up, math.nan, math.inf))
            for each in (start, end, arrival)
        )
        return start, end, arrival

    def misfit(self) -> Floats:
        """The negative log-likelihood of the queue. It is flat if the queue tells no types."""
        pools = self._pools.values() if self._has_queue else ()
        return sum((pool.misfit(self._now) for pool in pools), np.zeros(_DRAWN))

    def _needs(self, case: ListedCase) -> list[tuple[_Pool, int]]:
        return [(self._pools[x], n) for x, n in case.needs.items() if n and x in self._pools]

    def _draw(self, distribution: Distribution) -> Floats:
        return distribution.draw(self.random, _DRAWN)

    def _lengths(self, booked: _Booked) -> Floats:
        rules = booked.stream.cases
        assert rules is not None
        lengths = np.full(_DRAWN, booked.duration)
        lengths = self._draw(rules.duration) if math.isnan(booked.duration) else lengths
        return np.maximum(lengths + (self._draw(rules.overrun) if rules.overrun else 0), 0)

    def _within(self, lengths: Floats, least: Floats | float, most: Floats | float) -> Floats:
        """Lengths like these, given their bounds. Where none fits, it is the nearer bound."""
        ordered = np.sort(lengths)
        low, high = ordered.searchsorted(least), ordered.searchsorted(most, "right")
        places = (low + self.random.random(_DRAWN) * (high - low)).astype(int)
        return np.asarray(np.clip(ordered[np.minimum(places, _DRAWN - 1)], least, most), np.float64)
