"""A station at which people work on one set at a time, such as the sinks."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from itertools import chain

import simpy
from simpy.resources.resource import Request

from simulation.clock import Process
from simulation.model.staff import StaffPool, Task
from simulation.model.station import Site, Station
from simulation.records import TaskKind
from simulation.sets import Set


class ManualStation(Station):
    """A line of sets, each of which takes one place and one person for its own time.

    Fast-track sets go first, and then the one that came first. A task of no length needs nobody.
    """

    def __init__(
        self, site: Site, places: int | None, staff: StaffPool, length_of: Callable[[Set], float]
    ) -> None:
        """`places` is None for no limit."""
        super().__init__(site)
        self._staff, self._length_of = staff, length_of
        self._places = simpy.Resource(self.env, places) if places else None
        self._fast_track: deque[Set] = deque()
        self._usual: deque[Set] = deque()
        self._somebody_waits = self.env.event()
        self.in_service: dict[int, tuple[Set, float]] = {}  # by number, with when it began
        self.busy_since = 0.0  # when the station was last empty
        self.joined_since = 0  # the sets that have come after that
        self.env.process(self._call_sets())

    @property
    def line(self) -> Iterator[Set]:
        """The waiting sets, in the order in which they will be served."""
        return chain(self._fast_track, self._usual)

    def receive(self, item: Set) -> None:
        now = self.env.minutes
        if not self._length_of(item):
            self.record_visit(item, start=now)
            self.release(item)
            return
        if not (self._fast_track or self._usual or self.in_service):
            self.busy_since, self.joined_since = now, 0
        self.joined_since += now > self.busy_since
        (self._fast_track if item.fast_track else self._usual).append(item)
        if not self._somebody_waits.triggered:
            self._somebody_waits.succeed()

    def service_start(self, number: int) -> float:
        return self.in_service[number][1] if number in self.in_service else math.inf

    def _call_sets(self) -> Process:
        """Whenever a set waits, get a place and a person, and only then pick the set to serve."""
        while True:
            if not (self._fast_track or self._usual):
                self._somebody_waits = self.env.event()
                yield self._somebody_waits
            place = self._places.request() if self._places else None
            if place:
                yield place
            crew = yield self._staff.request(TaskKind.SERVE)
            item = (self._fast_track or self._usual).popleft()
            self.in_service[item.number] = (item, self.env.minutes)
            self.env.process(self._serve(item, place, crew))

    def _serve(self, item: Set, place: Request | None, crew: int) -> Process:
        task = Task(TaskKind.SERVE, self.position, item.number)
        yield from self._staff.work(crew, task, self._length_of(item))
        if self._places and place:
            self._places.release(place)
        _, start = self.in_service.pop(item.number)
        self.record_visit(item, start)
        self.release(item)
