"""When each tray is needed and how much that matters, from a projection of the store.

Every tray is taken to come back as early as the stations' hours allow, and the known cases then
take trays by the store's own rule. A tray is needed when its case could start. So one whose case
must wait for another tray anyway is not hurried.
"""

import heapq
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from scenarios.model import Scenario
from simulation.planning.stations import Stations
from simulation.view import Case, LoopState, Underway

_MOST_CASES = 400  # later ones cannot matter to what starts now
_GUESSED = 0.25  # the weight of a need that no known case has
_CLOSE = 15  # minutes; trays that are back within this of their case's start all hold it up
_NONE = -1


class Need(NamedTuple):
    """When a set should be in the store, and the cases' minutes lost for each minute after that."""

    time: float
    weight: float


class _Supply(NamedTuple):
    time: float  # when a tray should be in the store
    rank: int = _NONE  # among the trays that are on their way now, furthest along first
    after: int = _NONE  # or else the place, among the started cases, of one that uses it first


class StoreProjection:
    """Projects the store through the known cases, going by mean times."""

    def __init__(self, scenario: Scenario, stations: Stations) -> None:
        self._stations = stations
        streams = [each for each in scenario.streams if each.cases]
        self._patience = {each.name: each.cases.cancel_after for each in streams if each.cases}
        self._transport = {
            each.name: each.transport.mean if each.transport else 0 for each in streams
        }
        self._notice = {
            tray.name: min(
                (
                    rules.notice
                    for each in streams
                    if (rules := each.cases) and (rules.listed or tray.name in rules.needs)
                ),
                default=math.inf,
            )
            for tray in scenario.trays
        }
        self._trip: dict[str, float] = {}  # by type, the mean minutes from arrival to the store

    def needs(self, now: float, loop: LoopState, underway: Sequence[Underway]) -> dict[int, Need]:
        """The need for each tray that is out of the store, by its set's number."""
        supply = {tray: [_Supply(-math.inf)] * count for tray, count in loop.store.items()}
        trays = sorted(
            (self._stations.earliest_end(max(each.ready, now), each.ahead), each.since, place)
            for place, each in enumerate(underway)
            if each.item.tray is not None
        )
        for rank, (back, _, place) in enumerate(trays):
            item, ahead = underway[place].item, underway[place].ahead
            assert item.tray is not None
            supply[item.tray].append(_Supply(back, rank))
            if not underway[place].station:
                self._trip[item.tray] = sum(mean for _, mean in ahead)
        found = self._of_known_cases(now, loop.cases[:_MOST_CASES], supply)
        for tray, left in supply.items():
            # Unknown cases take what is left, at the rate at which the type has been used.
            gap = (now + 1) / (loop.uses[tray] + 1)
            for count, each in enumerate(sorted(left), 1):
                if each.rank >= 0:
                    wanted = now + self._notice[tray] + count * gap
                    found[each.rank] = Need(max(wanted, each.time), _GUESSED)
        return {underway[trays[rank][2]].item.number: need for rank, need in found.items()}

    def _of_known_cases(
        self, now: float, cases: Sequence[Case], supply: Mapping[str, list[_Supply]]
    ) -> dict[int, Need]:
        """The needs by rank. It takes the cases' trays out of `supply`, whose lists are heaps."""
        wanted = _wanted_starts(now, cases)
        pending = sorted((time, place) for place, time in enumerate(wanted))
        started: list[tuple[float, list[_Supply]]] = []  # each case's start and trays
        while pending:
            time, place = heapq.heappop(pending)
            case = cases[place]
            start = time
            for tray, count in case.needs:
                heap = supply[tray]
                last = heap[0] if count == 1 else heapq.nsmallest(count, heap)[-1]
                start = max(start, last.time)
            asks = wanted[place] if case.room else case.scheduled
            if start > max(now, asks + self._patience[case.stream]) or start == math.inf:
                continue  # it cannot be saved, so its trays serve the others
            if start > time:
                heapq.heappush(pending, (start, place))  # meanwhile others may take its trays
                continue
            taken, back = [], start + case.duration + self._transport[case.stream]
            for tray, count in case.needs:
                taken += [heapq.heappop(supply[tray]) for _ in range(count)]
                again = _Supply(back + self._trip.get(tray, 0), _NONE, len(started))
                for _ in range(count):
                    heapq.heappush(supply[tray], again)
            started.append((start, taken))
        return _weighed(started)


def _wanted_starts(now: float, cases: Sequence[Case]) -> list[float]:
    """When each case would start if it had its trays. Those of one room follow one another."""
    starts, room_is_free = [], dict[str | None, float]()
    for case in cases:
        starts.append(start := max(now, case.scheduled, room_is_free.get(case.room, now)))
        if case.room:
            room_is_free[case.room] = start + case.duration
    return starts


def _weighed(started: Sequence[tuple[float, list[_Supply]]]) -> dict[int, Need]:
    """A case counts with the later ones that wait for its trays. Its last trays share that."""
    found, behind = {}, Counter[int]()
    for place in reversed(range(len(started))):
        start, taken = started[place]
        weight = 1 + behind[place]
        last = [each for each in taken if each.time > start - _CLOSE]
        for earlier in {each.after for each in last}:
            behind[earlier] += weight
        for each in taken:
            if each.rank >= 0:
                found[each.rank] = Need(start, weight / max(len(last), 1))
    return found
