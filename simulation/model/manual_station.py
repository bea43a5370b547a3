"""A station at which people work on one set at a time, such as the sinks or packing."""

import math
from collections import OrderedDict
from collections.abc import Callable, Iterator
from itertools import chain

from scenarios.model import ManualSpec
from simulation.clock import Process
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
        self._staff, self._lengths = site.staff, site.trips.time[site.position]
        self.skill, self._places = skill, places or math.inf
        self._fast_track: OrderedDict[int, Set] = OrderedDict()  # by number, as is the next
        self._usual: OrderedDict[int, Set] = OrderedDict()
        self.needs_somebody = False  # see `Line`, as for `urgency` and `serve_next`
        self.pick: Callable[[ManualStation], Set] | None = None  # the next set to serve
        self.busy_since = 0.0  # when the station was last empty
        self.joined_since = 0  # the sets that have come after that
        site.staff.lines.append(self)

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
        self.needs_somebody = len(self.in_service) < self._places

    def resume(self, item: Set, since: float, started: float) -> None:
        """Go on with a task from before the run. With no place or person for it, it waits."""
        has_place = len(self.in_service) < self._places
        if not has_place or (crew := self._staff.take(self.skill)) is None:
            self.enter(item, since)
            return
        self.arrivals[item.number], self.in_service[item.number] = since, (item, started)
        self.needs_somebody &= len(self.in_service) < self._places
        self.env.process(self._serve(item, crew))

    def urgency(self) -> tuple[bool, float]:
        """A fast-track set comes first, and then the longest wait."""
        return not self._fast_track, self.arrivals[next(iter(self._fast_track or self._usual))]

    def serve_next(self, crew: int) -> None:
        """The set is picked only now that it has a place and a person."""
        others = len(self._fast_track) + len(self._usual) - 1
        if self.pick and others:
            item = self.pick(self)
            del (self._fast_track if item.fast_track else self._usual)[item.number]
        else:
            item = (self._fast_track or self._usual).popitem(last=False)[1]
        self.begin_service(item)
        self.needs_somebody = others > 0 and len(self.in_service) < self._places
        self.env.process(self._serve(item, crew))

    def _serve(self, item: Set, crew: int) -> Process:
        task = TaskKind.SERVE, self.position, item.number
        yield self._staff.work(crew, task, self._lengths[item.number])
        self.needs_somebody = bool(self._usual or self._fast_track)
        self.record_visit(item)
        self.release(item)


@build_station.register
def _build_manual(spec: ManualSpec, site: Site) -> Station:
    return ManualStation(site, spec.name, spec.places)
