"""What every station has in common, and the simplest kind, a delay."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import singledispatch
from typing import NamedTuple, Protocol

from scenarios.model import DelaySpec, Scenario
from simulation.clock import Environment, Process, ticks
from simulation.model.route import Trips
from simulation.model.staff import StaffPool
from simulation.records import NO_BATCH, Recorder
from simulation.sets import Set
from simulation.workload import Workload


class Router(Protocol):
    """Takes the sets that leave a station."""

    def send_on(self, number: int, leaves: int) -> None:
        """Move a set from the station at that position to the next on its route."""

    def send_back(self, number: int, leaves: int, to: str) -> bool:
        """Return a set to an earlier station, unless its route lacks it. Say whether it went."""


class Site(NamedTuple):
    """A station's place in the department: its identity, and what it shares with the others."""

    name: str
    position: int  # among the stations, as the records number them
    env: Environment
    recorder: Recorder
    staff: StaffPool | None
    router: Router
    scenario: Scenario
    workload: Workload
    trips: Trips


@singledispatch
def build_station(spec: object, site: Site) -> "Station":
    """Make the station that an entry of `Scenario.stations` describes.

    Each kind of station registers a builder for its kind of entry.
    """
    raise NotImplementedError(f"no station is registered for {type(spec).__name__}")


class Station(ABC):
    """A stage that sets pass through on their route.

    A kind of station implements `receive`. For each set it later calls `begin_service`, then
    `record_visit`, and then `release`.
    """

    def __init__(self, site: Site) -> None:
        self.name, self.position, self.env, self.recorder = site[:4]
        self._router = site.router
        self.arrivals: dict[int, float] = {}  # by number, for the sets whose visit is not over
        self.in_service: dict[int, tuple[Set, float]] = {}  # by number, with when it began

    def enter(self, item: Set, since: float | None = None) -> None:
        """Begin a set's visit. `since` is given for one that was here before the run took over."""
        self.arrivals[item.number] = self.env.minutes if since is None else since
        self.receive(item)

    @abstractmethod
    def receive(self, item: Set) -> None:
        """Take in a set that has just reached the station."""

    def begin_service(self, item: Set) -> None:
        """Note that a set's wait here is over."""
        self.in_service[item.number] = (item, self.env.minutes)

    def record_visit(self, item: Set) -> None:
        """Note that a set's service ends now. Without `begin_service` it took no time."""
        number, now = item.number, self.env.minutes
        start = self.in_service[number][1] if number in self.in_service else now
        arrival = self.arrivals.pop(number)
        self.recorder.visited((number, self.position, NO_BATCH, arrival, start, now))

    def release(self, item: Set) -> None:
        """Send a set to the next station on its route."""
        self.in_service.pop(item.number, None)
        self._router.send_on(item.number, self.position)

    def close(self, cutoff: float) -> None:
        """Record the visits that the end of the run leaves unfinished."""
        for number, arrival in self.arrivals.items():
            start = self.service_start(number)
            self.recorder.visited((number, self.position, NO_BATCH, arrival, start, math.inf))

    def service_start(self, number: int) -> float:
        """When a set that is here began to be served. It is infinite while the set waits."""
        return self.in_service[number][1] if number in self.in_service else math.inf


class Delay(Station):
    """A station that holds any number of sets, each for its own time, such as soak or cooling."""

    def __init__(self, site: Site, held_until: Callable[[Set], float]) -> None:
        """`held_until` gives the time at which a set that arrives now may leave."""
        super().__init__(site)
        self._held_until = held_until
        self._leaving: dict[int, list[Set]] = {}  # by tick, so that a batch shares one process

    def receive(self, item: Set) -> None:
        until = ticks(self._held_until(item))
        if until <= self.env.ticks:
            self._finish(item)
            return
        self.begin_service(item)
        if until not in self._leaving:
            self._leaving[until] = []
            self.env.process(self._hold(until))
        self._leaving[until].append(item)

    def _hold(self, until: int) -> Process:
        yield self.env.timeout(until - self.env.ticks)
        for item in self._leaving.pop(until):
            self._finish(item)

    def _finish(self, item: Set) -> None:
        self.record_visit(item)
        self.release(item)


@build_station.register
def _build_delay(spec: DelaySpec, site: Site) -> Station:
    lengths = site.trips.time[site.position]
    return Delay(site, lambda item: site.env.minutes + lengths[item.number])
