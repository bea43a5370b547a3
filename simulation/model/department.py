"""The department: its stations, its staff, and the route that takes each set through them."""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from numpy.typing import ArrayLike

from scenarios.model import Scenario
from simulation.clock import Environment, Process, all_ticks
from simulation.model.batch_station import BatchStation
from simulation.model.machine import Handling, Machine
from simulation.model.manual_station import ManualStation
from simulation.model.staff import StaffPool
from simulation.model.station import Delay, Site, Station
from simulation.model.upstream import AnnouncedSets, SinkForecast
from simulation.records import SINK, SOAK, WASHERS, Recorder, Records
from simulation.sets import Set, sets_of
from simulation.view import View, idle_states
from simulation.workload import Workload, streams_of_washer


class Resumption(NamedTuple):
    """The state of a real department that a run takes over. No decision comes before `time`."""

    time: float = 0
    busy_until: Mapping[str, float] = {}  # by washer


class Department:
    """A scenario's stations in one SimPy environment, with one replication's sets on their way."""

    def __init__(
        self, scenario: Scenario, workload: Workload, resumption: Resumption | None = None
    ) -> None:
        self._scenario, self._workload = scenario, workload
        self.resumption, self.cutoff = resumption or Resumption(), workload.cutoff
        self.env, self.recorder = Environment(), Recorder()
        self.staff = scenario.staff and StaffPool(self.env, scenario.staff, self.recorder)

        sets, announcements = sets_of(scenario, workload)
        self.unfinished = len(sets)  # the sets that have yet to leave the last station
        self._arrived: list[Set] = []
        self._announced = AnnouncedSets()
        self.env.process(self._at_each(workload.sets.arrival, sets, self._arrive))
        self.env.process(self._at_each(*announcements, self._announce))

        sink, soak, self._washers = self._sink(), self._soak(), self._washer_station()
        self._forecast = SinkForecast(scenario, sink, soak) if sink or soak else None
        self.batch_stations = [self._washers]
        self.route: list[Station] = [each for each in (sink, soak, self._washers) if each]
        self._next = {each.position: following for each, following in pairwise(self.route)}

    def site(self, name: str, position: int) -> Site:
        """What a station of this department is made from."""
        return Site(name, position, self.env, self.recorder, self._send_on)

    def append(self, station: Station) -> None:
        """Make a station the last on the route."""
        self._next[self.route[-1].position] = station
        self.route.append(station)

    def view(self, station: BatchStation) -> View | None:
        """What the policy sees of a station that has changed, or None if no decision is due."""
        if not (free := station.free_machines()):
            return None
        return View(
            self.env.minutes,
            station.queue,
            self._announced.sets,
            self._arrived,
            station.states,
            free,
            self._forecast,
            station.joined,
        )

    def close(self) -> Records:
        """End the run, and return what happened in it."""
        for station in self.route:
            station.close(self.cutoff)
        return self.recorder.records(len(self._workload.sets.id))

    def _sink(self) -> ManualStation | None:
        staff = self._scenario.staff
        if not (staff and self.staff and staff.preclean):
            return None
        lengths: list[float] = self._workload.sets.preclean.tolist()
        site = self.site("sink", SINK)
        return ManualStation(site, staff.sinks, self.staff, lambda item: lengths[item.number])

    def _soak(self) -> Delay | None:
        least = [stream.min_soak for stream in self._scenario.streams]
        if not any(least):
            return None
        return Delay(self.site("soak", SOAK), lambda item: item.used + least[item.stream])

    def _washer_station(self) -> BatchStation:
        scenario, workload, staff = self._scenario, self._workload, self._scenario.staff
        handling = Handling(self.staff, staff.load, staff.unload) if staff and self.staff else None
        station = BatchStation(self.site("washers", WASHERS), handling)
        states = idle_states(scenario, workload.units_per_din)
        for washer, state, outages in zip(scenario.washers, states, workload.outages, strict=True):
            random = streams_of_washer(workload.random, washer)
            busy_until = self.resumption.busy_until.get(washer.id, self.resumption.time)
            station.add(Machine(station, washer, state, random, outages, busy_until))
        return station

    def _at_each(
        self, times: ArrayLike, sets: Sequence[Set], happen: Callable[[Set], None]
    ) -> Process:
        now = 0
        for instant, item in zip(all_ticks(times).tolist(), sets, strict=True):
            if instant > now:
                yield self.env.timeout(instant - now)
                now = instant
            self._washers.changed = True  # a set on its way is news to the policy too
            happen(item)

    def _announce(self, announcement: Set) -> None:
        self._announced.add(announcement, self.env.minutes)

    def _arrive(self, item: Set) -> None:
        if item.announcement is not None:
            self._announced.remove(item.announcement)
        self._arrived.append(item)
        self.route[0].enter(item)

    def _send_on(self, item: Set, leaves: int) -> None:
        if following := self._next.get(leaves):
            following.enter(item)
        else:
            self.unfinished -= 1
