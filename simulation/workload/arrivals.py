"""When a stream's sets are used, and when a collection round and the transport deliver them."""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import islice

import numpy as np

from scenarios.model import LATEST_ARRIVAL, Floats, Gaps, Listed, Rates, Stream
from scenarios.model.calendars import DAY, WEEK, Hours
from scheduling.errors import InputError
from scheduling.model.problem import Ints
from simulation.clock import TICKS_PER_MINUTE, snap, snap_all, ticks
from simulation.workload.randomness import CHUNK, RandomStreams, varies

_MOST_ARRIVALS = 20_000_000
_LEAST_FACTOR = 1e-3


class _DayFactors:
    """The gamma-distributed factor on each day's arrivals. A replication's streams share it."""

    def __init__(self, variation: float, random: RandomStreams) -> None:
        self._variance = max(variation**2, 1e-12)
        self._generator = random.shared.of("day factor").generator()
        self._factors = np.empty(0)

    def first(self, days: int) -> Floats:
        """Those of so many days from day 1."""
        if days > len(self._factors):
            more = self._generator.gamma(1 / self._variance, self._variance, 2 * days)
            self._factors = np.append(self._factors, np.maximum(more, _LEAST_FACTOR))
        return self._factors[:days]

    def at(self, times: Floats) -> Floats:
        """Those of the days on which these times lie."""
        days = (times // DAY).astype(np.int64)
        return self.first(int(days.max(initial=0)) + 1)[days]


def draw_arrivals(stream: Stream, run_length: float, random: RandomStreams) -> tuple[Floats, Ints]:
    """Each set's arrival time, and the position in the stream of the arrival that brought it."""
    brings = random.of("sets").endless(stream.sets)
    times, counts = [np.empty(0)], [np.empty(0)]
    arrivals = sets = 0
    factors = _DayFactors(stream.day_variation, random) if stream.day_variation else None
    # A fixed gap is a round, which keeps its time on a busy day and brings more.
    in_rounds = isinstance(stream.source, Gaps) and not varies(stream.source.gap)
    on_times = None if in_rounds else factors
    for chunk in _chunks_of_times(stream, run_length, random.of("arrival"), on_times):
        times.append(snap_all(chunk[chunk < run_length]))
        counts.append(np.rint(np.fromiter(brings, np.float64, len(times[-1]))))
        if factors and in_rounds:
            rounding = random.of("rounding", arrivals).generator().random(len(times[-1]))
            counts[-1] = np.floor(counts[-1] * factors.at(times[-1]) + rounding)
        if isinstance(stream.source, Listed) and stream.source.sets is not None:
            logged = stream.source.sets[: len(times[-1])]
            np.copyto(counts[-1], logged, where=~np.isnan(logged))
        arrivals, sets = arrivals + len(chunk), sets + int(counts[-1].sum())
        if len(times[-1]) < len(chunk) or (stream.count is not None and sets >= stream.count):
            break
        if max(arrivals, sets) > _MOST_ARRIVALS:
            raise InputError(
                f"stream '{stream.name}' brings more than {_MOST_ARRIVALS:,} arrivals or sets",
                "Lengthen its gaps or shorten the run",
                stream.place,
            )
    position = np.repeat(np.arange(sum(map(len, counts))), np.concatenate(counts).astype(np.int64))
    position = position[: stream.count]
    arrival = np.concatenate(times)[position]
    if len(arrival) and arrival[-1] > LATEST_ARRIVAL:
        raise InputError(
            f"stream '{stream.name}' has a set that arrives after more than 100 years",
            "Check its times, which are minutes from the start of the run",
            stream.place,
        )
    return arrival, position


def _chunks_of_times(
    stream: Stream, run_length: float, random: RandomStreams, factors: _DayFactors | None
) -> Iterator[Floats]:
    source = stream.source
    if isinstance(source, Rates):
        yield from _poisson_times(source, stream.hours, random, factors, run_length)
    elif isinstance(source, Gaps):
        times = _spaced_times(random.endless(source.gap), stream.hours, run_length, factors)
        while len(chunk := np.fromiter(islice(times, CHUNK), np.float64)):
            yield chunk
    else:
        yield source.arrival


def _spaced_times(
    gaps: Iterator[float], hours: Hours, run_length: float, factors: _DayFactors | None
) -> Iterator[float]:
    until = min(run_length, 2 * LATEST_ARRIVAL)
    for opens, closes in hours.openings(0):
        if opens >= until:
            return
        time, end = ticks(max(opens, 0)), ticks(min(closes, until))
        for gap in gaps:
            factor = factors.first(time // ticks(DAY) + 1)[-1] if factors else 1
            if (time := time + ticks(gap / factor)) >= end:
                break
            yield time / TICKS_PER_MINUTE


def _poisson_times(
    rates: Rates,
    hours: Hours,
    random: RandomStreams,
    factors: _DayFactors | None,
    run_length: float,
) -> Iterator[Floats]:
    """Stretch a process of rate 1 over the week, so that a change of rate takes effect at once."""
    calendars = [hours, *(when for when, _ in rates.per_hour)]
    edges = np.unique([edge for each in calendars for period in each.periods for edge in period])
    starts, ends = edges[:-1], edges[1:]
    per_minute = np.zeros(len(starts))
    for when, per_hour in rates.per_hour:
        per_minute += (when.open_minutes(starts, ends) > 0) * per_hour / 60
    active = (per_minute > 0) & (hours.open_minutes(starts, ends) > 0)
    if not active.any():
        return
    starts, ends, per_minute = starts[active], ends[active], per_minute[active]
    expected = np.concatenate([[0], np.cumsum(per_minute * (ends - starts))])
    generator, reached = random.generator(), 0.0
    midnights = np.arange(8.0)[:, None] * DAY
    by_weekday = np.diff(np.clip(midnights - starts, 0, ends - starts) @ per_minute)
    while True:
        levels = reached + np.cumsum(generator.exponential(size=CHUNK))
        reached = levels[-1]
        if factors:
            levels = _on_usual_days(levels, by_weekday, factors, run_length)
        weeks, levels = np.divmod(levels, expected[-1])
        period = np.searchsorted(expected, levels, side="right") - 1
        yield weeks * WEEK + starts[period] + (levels - expected[period]) / per_minute[period]


def _on_usual_days(
    levels: Floats, by_weekday: Floats, factors: _DayFactors, run_length: float
) -> Floats:
    """The arrivals that usual days expect by the times at which the drawn days expect `levels`."""
    weeks = 8
    while True:
        usual = np.tile(by_weekday, weeks)
        drawn = np.append(0, np.cumsum(usual * factors.first(7 * weeks)))
        if drawn[-1] > levels[-1] or weeks * WEEK > min(run_length, 2 * LATEST_ARRIVAL):
            beyond = np.maximum(levels - drawn[-1], 0)
            return np.asarray(np.interp(levels, drawn, np.append(0, np.cumsum(usual))) + beyond)
        weeks *= 2


def draw_spacing(stream: Stream, arrival: Floats, random: RandomStreams) -> Floats:
    """How long each set comes after the first of those that have the same `arrival`."""
    if stream.spacing is None:
        return np.zeros(len(arrival))
    elapsed = np.cumsum(snap_all(random.draw(stream.spacing, len(arrival))))
    is_first = np.diff(arrival, prepend=-1) != 0
    return snap_all(elapsed - np.maximum.accumulate(elapsed * is_first))


_MOST_TRIPS = 1_000_003  # drawn; later rounds take the same times again


def travels(stream: Stream) -> bool:
    """Whether the stream's sets arrive later than they are used."""
    return stream.rounds is not None or stream.transport is not None


def draw_deliveries(stream: Stream, used: Floats, random: RandomStreams) -> Floats:
    """When each set arrives. Those that leave together travel together."""
    arrival = _departures(stream, used)
    if stream.transport is not None:
        trip = stream.rounds.next_after(used) if stream.rounds else np.unique_inverse(used)[1]
        trip %= _MOST_TRIPS
        lengths = random.draw(stream.transport, int(trip.max(initial=0)) + 1)
        arrival = snap_all(arrival + lengths[trip])
    if travels(stream) and arrival.max(initial=0) > LATEST_ARRIVAL:
        raise InputError(
            f"stream '{stream.name}' has a set that is delivered after more than 100 years",
            "Check its 'collect' and 'transport', which are minutes unless they have a unit",
            stream.place,
        )
    return arrival


def expected_deliveries(stream: Stream, used: Floats) -> Floats:
    """When sets that are used at these times should arrive, going by the mean transport."""
    return _departures(stream, used) + (stream.transport.mean if stream.transport else 0)


def delivered_until(stream: Stream, time: float) -> float:
    """The latest time of use whose sets should have arrived by `time`."""
    left = time - (stream.transport.mean if stream.transport else 0)
    if stream.rounds is not None:
        following = stream.rounds.next_after(np.array([left + 1e-6]))
        left = float(stream.rounds.time_of(following - 1)[0])
    return max(left, 0)


class Journeys:
    """The deliveries of a stream of cases one by one, since only a run shows when each ends."""

    def __init__(self, stream: Stream, random: RandomStreams, cases: list[int]) -> None:
        """`cases` are the numbers of the stream's own."""
        self._stream, self._cases = stream, cases
        self.mean_transport = stream.transport.mean if stream.transport else 0.0
        self._draws: Iterator[float] = iter(())
        if stream.transport:
            self._draws = random.of("stream", stream.name, "transport").endless(stream.transport)
        self._lengths: list[float] = []  # of each round's journey, or without rounds each case's

    def expected(self, used: float) -> float:
        """When trays that are used then should arrive."""
        return self._departure(used) + self.mean_transport

    def arrival(self, case: int, used: float) -> float:
        """When a case's trays do arrive."""
        rounds, leaves = self._stream.rounds, self._departure(used)
        if self._stream.transport is None:
            return leaves
        trip = rounds.next_after(np.array([used]))[0] if rounds else bisect_left(self._cases, case)
        trip = int(trip) % _MOST_TRIPS
        self._lengths += islice(self._draws, max(0, trip + 1 - len(self._lengths)))
        return snap(leaves + self._lengths[trip])

    def _departure(self, used: float) -> float:
        stream = self._stream
        return float(_departures(stream, np.array([used]))[0]) if stream.rounds else used


def _departures(stream: Stream, used: Floats) -> Floats:
    rounds = stream.rounds
    return used if rounds is None else snap_all(rounds.time_of(rounds.next_after(used)))
