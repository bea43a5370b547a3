"""A station at which people work on one set at a time, such as the sinks or packing."""

from collections import OrderedDict
from collections.abc import Callable, Iterator
from itertools import chain

import simpy
from simpy.resources.resource import Request

from scenarios.model import ManualSpec
from simulation.clock import Process
from simulation.model.staff import Task
from simulation.model.station import Site, Station, build_station
from simulation.records import TaskKind
from simulation.sets import Set


class ManualStation(Station):
    """A line of sets, each of which takes one place and one person for its own time.

    Fast-track sets go first, and then the one that came first, unless a policy picks from the line.
    A task of no length needs nobody.
    """

    def __init__(self, site: Site, skill: str, places: int | None) -> None:
        """`places` is None for no limit."""
        super().__init__(site)
        assert site.staff is not None
        self._staff, self._skill, self._lengths = site.staff, skill, site.trips.time[site.position]
        self._places = simpy.Resource(self.env, places) if places else None
        self._fast_track: OrderedDict[int, Set] = OrderedDict()  # by number, as is the next
        self._usual: OrderedDict[int, Set] = OrderedDict()
        self._somebody_waits = self.env.event()
        self.pick: Callable[[ManualStation], Set] | None = None  # the next set to serve
        self.busy_since = 0.0  # when the station was last empty
        self.joined_since = 0  # the sets that have come after that
        self.env.process(self._call_sets())

    @property
    def line(self) -> Iterator[Set]:
        """The waiting sets: those on the fast track, and then the others, as they came."""
        return chain(self._fast_track.values(), self._usual.values())

    def receive(self, item: Set) -> None:
        now = self.env.minutes
        if not self._lengths[item.number]:
            self.record_visit(item)
            self.release(item)
            return
        if not (self._fast_track or self._usual or self.in_service):
            self.busy_since, self.joined_since = now, 0
        self.joined_since += now > self.busy_since
        (self._fast_track if item.fast_track else self._usual)[item.number] = item
        if not self._somebody_waits.triggered:
            self._somebody_waits.succeed()

    def _call_sets(self) -> Process:
        """Whenever a set waits, get a place and a person, and only then pick the set to serve."""
        while True:
            if not (self._fast_track or self._usual):
                self._somebody_waits = self.env.event()
                yield self._somebody_waits
            place = self._places.request() if self._places else None
            if place:
                yield place
            crew = yield self._staff.request(TaskKind.SERVE, self._skill, urgency=self._urgency)
            has_choice = len(self._fast_track) + len(self._usual) > 1
            item = self.pick(self) if self.pick and has_choice else next(self.line)
            del (self._fast_track if item.fast_track else self._usual)[item.number]
            self.begin_service(item)
            self.env.process(self._serve(item, place, crew))

    def _serve(self, item: Set, place: Request | None, crew: int) -> Process:
        task = Task(TaskKind.SERVE, self.position, item.number)
        yield from self._staff.work(crew, task, self._lengths[item.number])
        if self._places and place:
            self._places.release(place)
        self.record_visit(item)
        self.release(item)

    def _urgency(self) -> tuple[bool, float]:
        """A person with several lines goes to a fast-track set, or else to the longest wait."""
        return not self._fast_track, self.arrivals[next(self.line).number]


@build_station.register
def _build_manual(spec: ManualSpec, site: Site) -> Station:
    return ManualStation(site, spec.name, spec.places)
