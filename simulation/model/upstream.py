"""What a policy may know of the sets that have yet to join the washers' queue."""

import heapq
import math
from bisect import insort
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from operator import attrgetter

from scenarios.model import PRECLEAN, Scenario
from simulation.clock import snap
from simulation.model.manual_station import ManualStation
from simulation.model.station import Delay
from simulation.sets import NOT_ARRIVED, Set

_FORGOTTEN_AFTER = 6 * 60  # minutes overdue. Nobody says that a set is cancelled.
_EXPECTED = attrgetter("arrival")
MOST_FORESEEN = 64  # sets on their way to a queue; later ones cannot matter to what starts now
OVERDUE = 0.25  # of the mean time, is what an overdue task is expected to need still
_MOST_INFLOW = 0.75  # of what the sinks can do; arrivals above that are not expected to last


class AnnouncedSets:
    """The sets that have been announced and have not come."""

    def __init__(self) -> None:
        self.sets: deque[Set] = deque()  # in order of expected arrival

    def add(self, announcement: Set, now: float) -> None:
        sets = self.sets
        while sets and sets[0].arrival < now - _FORGOTTEN_AFTER:
            sets.popleft()
        if sets and announcement.arrival < sets[-1].arrival:
            insort(sets, announcement, key=_EXPECTED)
        else:
            sets.append(announcement)

    def remove(self, announcement: Set) -> None:
        for position, posted in enumerate(self.sets):
            if posted is announcement:
                del self.sets[position]
                return


class SinkForecast:
    """When the sets at the sinks, soaking or announced should be ready for the washers.

    It goes by mean times, and never by what was drawn.
    """

    def __init__(self, scenario: Scenario, sink: ManualStation | None, soak: Delay | None) -> None:
        self._staff = scenario.staff and scenario.staff.doing(PRECLEAN)
        self._sink, self._soak = sink, soak
        self._places = (scenario.staff and scenario.staff.sinks) or math.inf
        self._min_soak = [stream.min_soak for stream in scenario.streams]

    def coming(self, now: float, announced: Sequence[Set]) -> list[Set]:
        """See `View.coming`."""
        expected = (item for item in announced if item.arrival > now)
        ahead = islice(chain(self._sink.line if self._sink else (), expected), MOST_FORESEEN)
        held = (item for item, _ in self._soak.in_service.values()) if self._soak else ()
        soaking = heapq.nsmallest(MOST_FORESEEN, held, self._soaked)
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
        return sorted(stand_ins, key=_EXPECTED)

    def delay_at_sinks(self, now: float) -> float:
        """See `UpstreamForecast`. It counts the sets that should join before the line empties."""
        sink, people, preclean = self._sink, self._people(now), self._staff and self._staff.preclean
        if not sink or not preclean or not 0 < people <= self._places:
            return 0  # somebody has no sink to leave
        line = islice(sink.line, MOST_FORESEEN)
        inflow = sink.joined_since * preclean.mean / people / (now - sink.busy_since or 1)
        return sum(item.weight for item in line) / people / (1 - min(inflow, _MOST_INFLOW))

    def _soaked(self, item: Set) -> float:
        return item.used + self._min_soak[item.stream]

    def _people(self, time: float) -> int:
        crews = self._staff.crews if self._staff else ()
        return sum(crew.count for crew in crews if crew.hours.next_open(time) == time)

    def _through_sinks(self, now: float, ahead: Iterator[Set]) -> Iterator[tuple[Set, float]]:
        """When each set should leave its sink, if the present staff did nothing else."""
        staff = self._staff
        if self._sink is None or staff is None or staff.preclean is None:
            yield from ((item, item.arrival) for item in ahead)
            return
        length, opens = staff.preclean.mean, staff.hours.next_open(now)
        free = []
        for item, began in self._sink.in_service.values():
            free.append(began + length if snap(began + length) > now else now + OVERDUE * length)
            yield item, free[-1]
        people = self._people(opens)
        free += [now] * (int(min(people or 1, self._places, MOST_FORESEEN)) - len(free))
        free.sort()
        for item in ahead:
            done = staff.hours.next_open(max(free[0], item.arrival)) + length
            heapq.heapreplace(free, done)
            yield item, done
