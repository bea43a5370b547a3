"""From a set's arrival until it may be loaded: pre-cleaning at a sink, and the minimum soak."""

import heapq
import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain, islice
from operator import attrgetter

import numpy as np
import simpy

from scenarios.model import Scenario
from simulation.clock import minutes, snap, ticks, until
from simulation.department.workforce import Workforce
from simulation.records import PRECLEAN
from simulation.set_columns import SetColumns
from simulation.sets import NOT_ARRIVED, Set

_MOST_FORESEEN = 64  # sets ahead of the sinks; later ones cannot matter to what starts now
_OVERDUE = 0.25  # of the mean time, is what an overdue pre-cleaning is expected to need still
_MOST_INFLOW = 0.75  # of what the sinks can do; arrivals above that are not expected to last


def needs_preparation(scenario: Scenario) -> bool:
    at_sink = scenario.staff is not None and scenario.staff.preclean is not None
    return at_sink or any(stream.min_soak for stream in scenario.streams)


class Preparation:
    def __init__(
        self,
        env: simpy.Environment,
        scenario: Scenario,
        sets: SetColumns,
        workforce: Workforce | None,
        on_ready: Callable[[Set], None],
    ) -> None:
        self._env, self._workforce, self._on_ready = env, workforce, on_ready
        self._staff = staff = scenario.staff
        self._sinks = (staff and staff.sinks) or math.inf
        self._min_soak = [stream.min_soak for stream in scenario.streams]
        self._lengths: list[float] = sets.preclean.tolist()
        self._fast: deque[Set] = deque()
        self._usual: deque[Set] = deque()
        self._at_sink: dict[int, tuple[Set, float]] = {}  # with when it began
        self._soaking: dict[int, Set] = {}
        self._busy_since, self._joined = 0.0, 0  # when the sinks were last empty, and sets since
        self.precleaned, self.ready = np.full((2, len(sets.id)), np.inf)

    def receive(self, item: Set) -> None:
        if self._lengths[item.number]:
            if not (self._fast or self._usual or self._at_sink):
                self._busy_since, self._joined = item.arrival, 0
            self._joined += item.arrival > self._busy_since
            (self._fast if item.fast_track else self._usual).append(item)
        else:
            self._soak(item)

    def assign_staff(self) -> None:
        workforce = self._workforce
        while workforce and (line := self._fast or self._usual):
            if len(self._at_sink) >= self._sinks or not workforce.has_spare:
                return
            item = line.popleft()
            self._at_sink[item.number] = (item, minutes(self._env.now))
            length = self._lengths[item.number]
            workforce.begin(PRECLEAN, item.number, length, partial(self._soak, item))

    def _soak(self, item: Set) -> None:
        self._at_sink.pop(item.number, None)
        self.precleaned[item.number] = minutes(self._env.now)
        if ticks(self._soaked(item)) <= self._env.now:
            self._release(item)
        else:
            self._soaking[item.number] = item
            until(self._env, self._soaked(item)).callbacks.append(lambda _: self._release(item))

    def _soaked(self, item: Set) -> float:
        return item.used + self._min_soak[item.stream]

    def _release(self, item: Set) -> None:
        self._soaking.pop(item.number, None)
        self.ready[item.number] = minutes(self._env.now)
        self._on_ready(item)

    def coming(self, now: float, announced: Sequence[Set]) -> list[Set]:
        """See `View.coming`. It goes by mean times, and never by what was drawn."""
        expected = (item for item in announced if item.arrival > now)
        ahead = islice(chain(self._fast, self._usual, expected), _MOST_FORESEEN)
        soaking = heapq.nsmallest(_MOST_FORESEEN, self._soaking.values(), self._soaked)
        cleaned = chain(((item, now) for item in soaking), self._through_sinks(now, ahead))
        stand_ins = [
            item._replace(
                number=NOT_ARRIVED,
                rank=NOT_ARRIVED,
                arrival=snap(max(time, self._soaked(item))),
                announcement=item,
            )
            for item, time in cleaned
        ]
        return sorted(stand_ins, key=attrgetter("arrival"))

    def delay_at_sinks(self, now: float) -> float:
        """See `Outlook`. It counts the sets that, at the rate so far, join before it empties."""
        people, preclean = self._people(now), self._staff and self._staff.preclean
        if not preclean or not 0 < people <= self._sinks:
            return 0  # somebody has no sink to leave
        line = islice(chain(self._fast, self._usual), _MOST_FORESEEN)
        inflow = self._joined * preclean.mean / people / (now - self._busy_since or 1)
        return sum(item.weight for item in line) / people / (1 - min(inflow, _MOST_INFLOW))

    def _people(self, time: float) -> int:
        crews = self._staff.crews if self._staff else ()
        return sum(crew.count for crew in crews if crew.hours.next_open(time) == time)

    def _through_sinks(self, now: float, ahead: Iterator[Set]) -> Iterator[tuple[Set, float]]:
        """When each set should leave its sink, if the present staff did nothing else."""
        staff = self._staff
        if staff is None or staff.preclean is None:
            yield from ((item, item.arrival) for item in ahead)
            return
        length, opens = staff.preclean.mean, staff.hours.next_open(now)
        free = []
        for item, began in self._at_sink.values():
            free.append(began + length if snap(began + length) > now else now + _OVERDUE * length)
            yield item, free[-1]
        people = self._people(opens)
        free += [now] * (int(min(people or 1, self._sinks, _MOST_FORESEEN)) - len(free))
        free.sort()
        for item in ahead:
            done = staff.hours.next_open(max(free[0], item.arrival)) + length
            heapq.heapreplace(free, done)
            yield item, done
