"""What a tracking system knows of the loop: where each tray is, and what the cases will need."""

import heapq
import math
from collections.abc import Mapping, Sequence
from itertools import chain, islice
from operator import attrgetter, itemgetter

from simulation.clock import Environment, snap
from simulation.model.batch_station import LaterBatchStation
from simulation.model.route import Itinerary, Trips
from simulation.model.station import Station
from simulation.model.theatre import Theatre
from simulation.model.upstream import MOST_FORESEEN, OVERDUE
from simulation.sets import NOT_ARRIVED, Set
from simulation.view import Case, Stages, Underway

_FURTHEST_ALONG = itemgetter(0, 1)  # not by number, which follows the drawn ends of the cases
_MOST_TRACKED = 200  # of the sets at a station that belong to no stock


class Tracker:
    """The state of the loop as policies may see it. It goes by mean times, never by draws."""

    def __init__(
        self,
        env: Environment,
        stations: Mapping[int, Station],
        sets: Sequence[Set],
        trips: Trips,
        theatre: Theatre,
    ) -> None:
        self._env, self._stations, self._sets = env, stations, sets
        self._trips, self._theatre = trips, theatre
        # By type, the station that each of its trays is at, by the set's number.
        self._where: dict[str, dict[int, Station]] = {tray: {} for tray in theatre.store.level}
        self.uses = dict.fromkeys(self._where, 0)
        self._by_name = {station.name: station for station in stations.values()}
        self._stages: dict[tuple[Itinerary, int], Stages] = {}  # see `_stages_from`
        self._moves = 0
        self._needed: dict[str, dict[int, float]] = {}  # by type, as of `_needed_as_of`
        self._needed_as_of = (0, 0)

    @property
    def store(self) -> Mapping[str, int]:
        """See `LoopState`, as for the other methods."""
        return self._theatre.store.level

    @property
    def cases(self) -> list[Case]:
        return [case for _, case in sorted(self._theatre.known.items())]

    def underway(self) -> list[Underway]:
        now, itinerary, found = self._env.minutes, self._trips.itinerary, []
        heads = (
            (number, station)
            for station in self._stations.values()
            for number in islice(station.arrivals, _MOST_TRACKED)
            if self._sets[number].tray is None
        )
        for number, station in chain(*(each.items() for each in self._where.values()), heads):
            own, start = itinerary[number], station.service_start(number)
            ready, ahead = now, self._stages_from(own, station.position)
            if start < math.inf:
                ready, ahead = _expected_end(start, ahead[0][1], now), ahead[1:]
            since = station.arrivals.get(number, now)
            found.append(Underway(self._sets[number], station.name, since, ready, ahead))
        for number, delivery in self._theatre.in_use.items():
            length, journey = self._theatre.last_steps[number]
            ready, own = max(delivery, now + OVERDUE * length + journey), itinerary[number]
            # Its drawn times are not known yet.
            item = self._sets[number]._replace(
                arrival=ready, used=ready - journey, due=math.inf, soak_due=math.inf
            )
            found.append(
                Underway(item, None, ready, ready, self._stages_from(own, own.stations[0]))
            )
        return found

    def as_queued_at(self, station: str, item: Set, arrival: float) -> Set:
        if isinstance(later := self._by_name[station], LaterBatchStation):
            return later.as_queued(item, arrival)
        return item._replace(arrival=arrival)

    def needed_at(self, item: Set) -> float:
        if item.number == NOT_ARRIVED and item.announcement:
            item = item.announcement
        if item.number == NOT_ARRIVED:
            return self._trips.expected_back_by(item.stream, item.used)
        back_by = self._trips.back_by(item.number, item.used)
        if item.tray is None:
            return back_by
        as_of = self._env.ticks, self._moves + self._theatre.changes
        if self._needed_as_of != as_of:
            self._needed, self._needed_as_of = {}, as_of
        if (paired := self._needed.get(item.tray)) is None:
            paired = self._needed[item.tray] = self._pair(item.tray)
        needed = paired.get(item.number, back_by)
        return needed if needed < back_by else back_by

    def _pair(self, tray: str) -> dict[int, float]:
        """By number, when the case is scheduled that each tray of a type is on its way to."""
        theatre = self._theatre
        demand, known = theatre.demand[tray], theatre.known
        covered = max(theatre.store.level[tray], 0)
        if len(demand) <= covered:
            return {}
        out = self._out(tray)
        uncovered = demand[covered : covered + len(out)]
        return {each[2]: known[case].scheduled for each, case in zip(out, uncovered, strict=False)}

    def _out(self, tray: str) -> list[tuple[float, float, int]]:
        """A type's trays out, furthest along first: (stored at best, at its station since, set)."""
        now, itinerary, sets = self._env.minutes, self._trips.itinerary, self._sets
        found: list[tuple[float, float, int]] = []
        for number, station in self._where[tray].items():
            own, at = itinerary[number], station.position
            if served := station.in_service.get(number):
                end = _expected_end(served[1], own.mean_at[at], now)
            else:
                end = now + own.mean_at[at]
            since = station.arrivals.get(number, now)
            found.append((end + own.mean_after[at], since, number))
        found += [
            (max(delivery, now) + itinerary[number].mean_total, delivery, number)
            for number, delivery in self._theatre.in_use.items()
            if sets[number].tray == tray
        ]
        found.sort(key=_FURTHEST_ALONG)
        return found

    def stages(self, item: Set, first: str | None = None) -> Stages:
        if item.number == NOT_ARRIVED and item.announcement:
            item = item.announcement
        trips = self._trips
        own = trips.itinerary[item.number] if item.number >= 0 else trips.itineraries[item.stream]
        return self._stages_from(own, self._by_name[first].position if first else own.stations[0])

    def moved(self, item: Set, station: Station | None) -> None:
        """Note that a set has reached a station, or with None the store."""
        self._moves += 1
        if item.tray is not None:
            if station:
                self._where[item.tray][item.number] = station
            else:
                del self._where[item.tray][item.number]
                self.uses[item.tray] += 1

    def _stages_from(self, own: Itinerary, first: int) -> Stages:
        """The stages of an itinerary, from the station at that position on."""
        if (own, first) not in self._stages:
            rest = own.stations[own.stations.index(first) :]
            self._stages[own, first] = tuple(
                (self._stations[at].name, own.mean_at[at]) for at in rest
            )
        return self._stages[own, first]


class StationForecast:
    """When the sets that are being served just before a later batch station should reach it."""

    def __init__(
        self,
        station: LaterBatchStation,
        stations: Mapping[int, Station],
        sets: Sequence[Set],
        trips: Trips,
    ) -> None:
        self._station, self._sets, self._trips = station, sets, trips
        steps = {step for each in trips.itineraries for step in each.following.items()}
        self._before = [stations[at] for at, to in sorted(steps) if to == station.position]

    def coming(self, now: float, announced: Sequence[Set]) -> list[Set]:
        """See `View.coming`."""
        expected = []
        for before in self._before:
            for number, (_, start) in before.in_service.items():
                item, own = self._sets[number], self._trips.itinerary[number]
                if own.following.get(before.position) == self._station.position:
                    expected.append((_expected_end(start, own.mean_at[before.position], now), item))
        stand_ins = [
            self._station.as_queued(item, snap(time))._replace(number=NOT_ARRIVED, rank=NOT_ARRIVED)
            for time, item in heapq.nsmallest(MOST_FORESEEN, expected, lambda pair: pair[0])
        ]
        return sorted(stand_ins, key=attrgetter("arrival"))

    def delay_at_sinks(self, now: float) -> float:
        """Loading here takes nobody from the sinks, as far as this forecast knows."""
        return 0


def _expected_end(start: float, mean: float, now: float) -> float:
    """Of a service that began at `start`. The more overdue it is, the less it is counted on."""
    end = start + mean
    return end if end > now else now + max(OVERDUE * mean, now - end)
