"""Possible futures, given what a policy may know: the distributions, the past and the notices."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from scenarios.model import WASHERS_TASK, Floats, Gaps, Listed, Rates, Scenario, Stream
from scheduling.model.problem import Ints
from simulation.planning.arrival_sampling import (
    in_order,
    like_the_past,
    poisson_after,
    renewal_after,
)
from simulation.sets import Set
from simulation.view import View
from simulation.workload.arrivals import delivered_until, expected_deliveries, travels
from simulation.workload.attributes import cap_sizes, draw_sets
from simulation.workload.columns import SetColumns, joined, soak_due_times
from simulation.workload.randomness import RandomStreams

_CYCLES_AHEAD = 4
_MOST_SETS = 80  # in one future, which shortens the horizon of a large site
_POOL = 2048  # draws that stand for a distribution
_REMEMBERED = 1000  # sets of a log


class SampledFutures(NamedTuple):
    """The sets of several sampled futures, in one table."""

    futures: int
    future: Ints  # of each set
    sets: SetColumns  # by future, and then by arrival


class FutureSampler:
    """Samples the sets that may come in the next few cycles, for rollouts.

    Its seed is fixed, and unrelated to that of the real arrivals.
    """

    def __init__(self, scenario: Scenario, random: RandomStreams | None = None) -> None:
        self._scenario = scenario
        self._random = random or RandomStreams(("futures",))
        self._generator = self._random.generator()
        self._programs = {name: index for index, name in enumerate(scenario.programs)}
        cycles = [p.duration.mean for washer in scenario.washers for p in washer.programs.values()]
        own = [stream.duration.mean for stream in scenario.streams if stream.duration]
        self.cycle = float(np.mean(own or cycles))  # a usual one, in minutes
        self._longest_horizon = self._horizon = _CYCLES_AHEAD * self.cycle
        self._pasts = [_Past(stream, self._random.of(stream.name)) for stream in scenario.streams]
        self._seen = self._epochs = 0
        self.usual_length = 12.0  # sets in a future, as last time
        self.usually_announced = 0.0  # sets within their exact notice, at that rate

    def sample(self, view: View, count: int, horizon: float | None = None) -> SampledFutures:
        """So many futures. By default their `horizon` suits the rate in the last sample."""
        self._horizon = horizon or self._horizon
        is_later = view.station != WASHERS_TASK  # where only the past tells what may come
        for item in view.arrived[self._seen :]:
            self._pasts[item.stream].note(item._replace(announcement=None) if is_later else item)
        self._seen, self._epochs = len(view.arrived), self._epochs + 1
        parts = []
        for position in range(len(self._pasts)):
            announced = [item for item in view.announced if item.stream == position]
            if announced:
                parts.append(self._announced(position, announced, view.now, count))
            parts.append(self._unannounced(position, announced, view, count))
        future, sets = np.concatenate([each for each, _ in parts]), joined([x for _, x in parts])
        if view.upstream is not None:
            present = view.upstream.coming(view.now, ())
            if is_later and present:  # until the last of these, there can hardly be others
                unknown = sets.arrival > present[-1].arrival
                future, sets = future[unknown], sets.rows(unknown)
            future, sets = self._prepared(future, sets, present, count)
        sets = sets._replace(due=np.minimum(sets.due, soak_due_times(self._scenario, sets)))
        order = in_order(future, sets.arrival)
        self.usual_length = len(order) / count
        exact = np.array([0 if each.forecast else each.notice for each in self._scenario.streams])
        self.usually_announced = float(exact[sets.stream].sum()) / self._horizon / count
        fitting = self._horizon * min(2, _MOST_SETS / max(self.usual_length, 1))
        self._horizon = min(self._longest_horizon, max(fitting, self._longest_horizon / 8))
        return SampledFutures(count, future[order], sets.rows(order))

    def _prepared(
        self, future: Ints, sets: SetColumns, present: Sequence[Set], count: int
    ) -> tuple[Ints, SetColumns]:
        """With `arrival` as when each is ready, and with the `present` sets in every future."""
        scenario, ready = self._scenario, sets.arrival
        known = self._columns(present[:_MOST_SETS])
        if scenario.staff and scenario.staff.preclean:
            ready = np.maximum(ready + scenario.staff.preclean.mean, known.arrival.max(initial=0))
        soak = np.array([stream.min_soak for stream in scenario.streams])[sets.stream]
        ready = np.maximum(ready, sets.used + soak)
        sets = sets._replace(arrival=ready, journey=ready - sets.used)
        in_each, row = np.divmod(np.arange(count * len(known.id)), max(len(known.id), 1))
        known = known._replace(announced=np.zeros(len(known.id)))
        return np.concatenate([in_each, future]), joined([known.rows(row), sets])

    def _announced(
        self, position: int, announced: list[Set], now: float, count: int
    ) -> tuple[Ints, SetColumns]:
        """Each comes with an error that has not been ruled out yet, or never comes."""
        past, errors = self._pasts[position], self._pasts[position].errors()
        sets = self._columns([item for item in announced if item.arrival < now + self._horizon])
        future, row = np.divmod(np.arange(count * len(sets.id)), max(len(sets.id), 1))
        first = np.searchsorted(errors, now - sets.arrival, "right")[row]
        still_possible = (1 - past.cancelled) * (len(errors) - first) / len(errors)
        uniform, pick = self._generator.random((2, len(row)))
        comes = uniform * (still_possible + past.cancelled) < still_possible
        error = errors[(first + pick * (len(errors) - first)).astype(np.int64)[comes]]
        sets = sets.rows(row[comes])
        return future[comes], sets._replace(arrival=sets.arrival + error, announced=error * 0 + now)

    def _unannounced(
        self, position: int, announced: list[Set], view: View, count: int
    ) -> tuple[Ints, SetColumns]:
        scenario, past, now = self._scenario, self._pasts[position], view.now
        stream, until = past.stream, min(now + self._horizon, scenario.run_length)
        if stream.cases or view.station != WASHERS_TASK:
            # These sets come when the run lets them, even after its length, and are of many types.
            return self._from_log(past, now, now + self._horizon, count)
        if isinstance(stream.source, Listed):
            future, sets = self._from_log(past, now, until, count)
        else:
            future, used = self._times_of_use(past, announced, now, until, count)
            arrival = expected_deliveries(stream, used)
            if travels(stream):
                soon = (arrival > now) & (arrival < now + self._horizon)
                future, used, arrival = future[soon], used[soon], arrival[soon]
            random = self._random.of(self._epochs, position)
            brought = np.rint(random.of("sets").draw(stream.sets, len(future))).astype(np.int64)
            future = future.repeat(brought)
            sets = draw_sets(
                scenario, position, arrival.repeat(brought), view.units_per_din, random
            )
            sets.journey[:] = (arrival - used).repeat(brought)
            cap_sizes(scenario, sets, view.units_per_din)
        # One that would have been announced by now is known not to exist.
        kept = np.flatnonzero(sets.announced > now)
        if stream.count is not None:
            rank = np.arange(len(kept)) - np.searchsorted(future[kept], future[kept])
            kept = kept[rank < stream.count - len(past.sets) - len(announced)]
        return future[kept], sets.rows(kept)

    def _times_of_use(
        self, past: "_Past", announced: list[Set], now: float, until: float, count: int
    ) -> tuple[Ints, Floats]:
        """Of sets not yet seen, among them those that are waiting for a round or on their way."""
        stream = past.stream
        window = (delivered_until(stream, now), until)
        if isinstance(stream.source, Rates):
            return poisson_after(stream.source, stream.hours, window, count, self._generator)
        last = past.sets[-1].used if past.sets else 0.0
        if stream.forecast is None:
            last = announced[-1].used if announced else last
            window = (delivered_until(stream, now + stream.notice), until)
        return renewal_after(past.gaps, stream.hours, last, window, count, self._generator)

    def _from_log(
        self, past: "_Past", now: float, until: float, count: int
    ) -> tuple[Ints, SetColumns]:
        remembered = past.columns(self._columns)
        future, arrival = like_the_past(remembered.arrival, (now, until), count, self._generator)
        sets = remembered.rows(self._generator.integers(len(remembered.id) or 1, size=len(future)))
        shift = arrival - sets.arrival
        return future, sets._replace(
            arrival=arrival, announced=sets.announced + shift, due=sets.due + shift
        )

    def _columns(self, sets: Sequence[Set]) -> SetColumns:
        def announced(item: Set) -> float:
            notice = self._scenario.streams[item.stream].notice
            return item.announcement.arrival - notice if item.announcement else item.arrival

        arrival = np.array([item.arrival for item in sets], np.float64)
        return SetColumns(
            id=np.empty(len(sets), object),
            stream=np.array([item.stream for item in sets], np.int64),
            program=np.array([self._programs[item.program] for item in sets], np.int64),
            arrival=arrival,
            expected=arrival,
            announced=np.array([announced(item) for item in sets], np.float64),
            units=np.array([item.units for item in sets], np.int64),
            duration=np.array([item.duration or math.nan for item in sets], np.float64),
            due=np.array([item.due for item in sets], np.float64),
            due_is_fixed=np.ones(len(sets), bool),
            weight=np.array([item.weight for item in sets], np.float64),
            journey=arrival - [item.used for item in sets],
            preclean=np.zeros(len(sets)),
            row=np.zeros(len(sets), np.int64),
        )


class _Past:
    """What is known of one stream."""

    def __init__(self, stream: Stream, random: RandomStreams) -> None:
        self.stream = stream
        self.sets: list[Set] = []
        self.cancelled = stream.forecast.cancelled if stream.forecast else 0.0
        self.gaps = self._known_errors = np.zeros(1)
        if isinstance(stream.source, Gaps):
            self.gaps = np.sort(random.of("gap").draw(stream.source.gap, _POOL))
        if stream.forecast is not None:
            self._known_errors = np.sort(random.of("error").draw(stream.forecast.error, _POOL))
        self._seen_errors: list[float] = []
        self._columns: SetColumns | None = None
        self._in_columns = 0

    def note(self, item: Set) -> None:
        self.sets.append(item)
        if item.announcement is not None and isinstance(self.stream.source, Listed):
            self._seen_errors.append(item.arrival - item.announcement.arrival)

    def errors(self) -> Floats:
        """Sorted. A log's own expected times can be judged only by how they have turned out."""
        return (
            np.sort(self._seen_errors[-_REMEMBERED:]) if self._seen_errors else self._known_errors
        )

    def columns(self, convert: Callable[[list[Set]], SetColumns]) -> SetColumns:
        new = convert(self.sets[self._in_columns :])
        self._columns = joined([self._columns or new.rows(slice(0)), new])
        self._columns, self._in_columns = (
            self._columns.rows(slice(-_REMEMBERED, None)),
            len(self.sets),
        )
        return self._columns
