"""What every station has in common, and the simplest kind, a delay."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

from simulation.clock import Environment, Process, ticks
from simulation.records import NO_BATCH, Recorder
from simulation.sets import Set


class Site(NamedTuple):
    """A station's place in the department: its identity, and what it shares with the others."""

    name: str
    position: int  # among the stations, as the records number them
    env: Environment
    recorder: Recorder
    send_on: Callable[[Set, int], None]  # takes a set that leaves the station at that position


class Station(ABC):
    """A stage that sets pass through on their route.

    A kind of station implements `receive`. For each set it later calls `record_visit`, and then
    `release`.
    """

    def __init__(self, site: Site) -> None:
        self.name, self.position, self.env, self.recorder, self._send_on = site
        self.arrivals: dict[int, float] = {}  # by number, for the sets whose visit is not over

    def enter(self, item: Set) -> None:
        """Begin a set's visit."""
        self.arrivals[item.number] = self.env.minutes
        self.receive(item)

    @abstractmethod
    def receive(self, item: Set) -> None:
        """Take in a set that has just reached the station."""

    def record_visit(self, item: Set, start: float, batch: int = NO_BATCH) -> None:
        """Note that a set's service, which began at `start`, ends now."""
        arrival = self.arrivals.pop(item.number)
        self.recorder.visited((item.number, self.position, batch, arrival, start, self.env.minutes))

    def release(self, item: Set) -> None:
        """Send a set to the next station on its route."""
        self._send_on(item, self.position)

    def close(self, cutoff: float) -> None:
        """Record the visits that the end of the run leaves unfinished."""
        for number, arrival in self.arrivals.items():
            start = self.service_start(number)
            self.recorder.visited((number, self.position, NO_BATCH, arrival, start, math.inf))

    def service_start(self, number: int) -> float:
        """When a set that is here began to be served. Infinite if it still waits."""
        return math.inf


class Delay(Station):
    """A station that holds any number of sets, each for its own time, such as the minimum soak."""

    def __init__(self, site: Site, held_until: Callable[[Set], float]) -> None:
        """`held_until` gives the time at which a set that arrives now may leave."""
        super().__init__(site)
        self._held_until = held_until
        self.held: dict[int, Set] = {}  # by number

    def receive(self, item: Set) -> None:
        until = self._held_until(item)
        if ticks(until) <= self.env.now:
            self._finish(item)
        else:
            self.held[item.number] = item
            self.env.process(self._hold(item, until))

    def service_start(self, number: int) -> float:
        return self.arrivals[number]

    def _hold(self, item: Set, until: float) -> Process:
        yield self.env.until(until)
        del self.held[item.number]
        self._finish(item)

    def _finish(self, item: Set) -> None:
        self.record_visit(item, start=self.arrivals[item.number])
        self.release(item)
