"""What a tracking system knows of the loop: where each tray is, and what the cases will need."""

import heapq
from collections.abc import Mapping, Sequence
from operator import attrgetter

from simulation.clock import Environment, snap
from simulation.model.batch_station import LaterBatchStation
from simulation.model.route import Trips
from simulation.model.station import Station
from simulation.model.theatre import Theatre
from simulation.sets import NOT_ARRIVED, Set
from simulation.view import Case, TrayOut

_OVERDUE = 0.25  # of the mean time, is what an overdue task is expected to need still
_MOST_FORESEEN = 64  # sets on their way to a queue; later ones cannot matter to what starts now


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
        self._moves = 0
        self._needed: dict[str, dict[int, float]] = {}  # by type, as of `_needed_as_of`
        self._needed_as_of = (0.0, 0)

    @property
    def store(self) -> Mapping[str, int]:
        """See `LoopState`, as for the other methods."""
        return self._theatre.store.level

    @property
    def cases(self) -> list[Case]:
        return [case for _, case in sorted(self._theatre.known.items())]

    def demand(self, tray: str) -> list[Case]:
        return [self._theatre.known[number] for number in self._theatre.demand[tray]]

    def trays_out(self, tray: str) -> list[TrayOut]:
        now, itinerary, found = self._env.minutes, self._trips.itinerary, []
        for number, station in self._where[tray].items():
            own, start = itinerary[number], station.service_start(number)
            back = _expected_end(start, own.mean_at[station.position], now)
            since = station.arrivals.get(number, now)
            found.append(
                TrayOut(back + own.mean_after[station.position], since, number, station.name)
            )
        for number, delivery in self._theatre.in_use.items():
            if self._sets[number].tray == tray:
                back = max(delivery, now) + itinerary[number].mean_total
                found.append(TrayOut(back, delivery, number, None))
        return sorted(found)

    def needed_at(self, item: Set) -> float:
        if item.number == NOT_ARRIVED and item.announcement:
            item = item.announcement
        if item.tray is None:
            return self._trips.back_by(item.number, item.used) if item.number >= 0 else item.due
        if self._needed_as_of != (
            as_of := (self._env.minutes, self._moves + self._theatre.changes)
        ):
            self._needed, self._needed_as_of = {}, as_of
        if item.tray not in self._needed:
            uncovered = self._theatre.demand[item.tray][self.store[item.tray] :]
            pairs = zip(self.trays_out(item.tray) if uncovered else (), uncovered, strict=False)
            known = self._theatre.known
            self._needed[item.tray] = {out.number: known[case].scheduled for out, case in pairs}
        if (needed := self._needed[item.tray].get(item.number)) is not None:
            return min(needed, self._trips.back_by(item.number, item.used))
        return self._trips.back_by(item.number, item.used)

    def mean_times(self, item: Set) -> dict[str, float]:
        if item.number == NOT_ARRIVED and item.announcement:
            item = item.announcement
        trips = self._trips
        own = trips.itinerary[item.number] if item.number >= 0 else trips.itineraries[item.stream]
        return {self._stations[position].name: own.mean_at[position] for position in own.stations}

    def moved(self, item: Set, station: Station | None) -> None:
        """Note that a set has reached a station, or with None the store."""
        self._moves += 1
        if item.tray is not None:
            if station:
                self._where[item.tray][item.number] = station
            else:
                del self._where[item.tray][item.number]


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
            for time, item in heapq.nsmallest(_MOST_FORESEEN, expected, lambda pair: pair[0])
        ]
        return sorted(stand_ins, key=attrgetter("arrival"))

    def delay_at_sinks(self, now: float) -> float:
        """Loading here takes nobody from the sinks, as far as this forecast knows."""
        return 0


def _expected_end(start: float, mean: float, now: float) -> float:
    """Of a service that began at `start`, which is infinite if it has yet to begin."""
    end = min(start, now) + mean
    return end if end > now else now + _OVERDUE * mean
