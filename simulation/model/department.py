"""The department: its stations, its staff and its theatres, and the routes between them."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from scenarios.model import PRECLEAN, WASHERS_TASK, Scenario
from scenarios.model.availability import ANYBODY
from simulation.clock import Environment, Process, all_ticks
from simulation.model.batch_station import BatchStation, DecisionError, LaterBatchStation
from simulation.model.machine import RunningCycle
from simulation.model.manual_station import ManualStation
from simulation.model.route import Trips
from simulation.model.staff import StaffPool
from simulation.model.station import Delay, Site, Station, build_station
from simulation.model.theatre import Progress, Theatre
from simulation.model.tracking import StationForecast, Tracker
from simulation.model.upstream import AnnouncedSets, SinkForecast
from simulation.records import FIRST_LATER, SINK, SOAK, WASHERS, LoopRecords, Recorder, Records
from simulation.sets import HEAD_START, Set, sets_of
from simulation.view import LinePicker, LineView, View, WasherState
from simulation.workload import Workload
from simulation.workload.loop import NO_CASE

_FIRST_WEIGHT = 10.0  # as of a fast-track stream; it is how planners come to prefer a set


class Placement(NamedTuple):
    """Where a set is when a run takes over. It has been at that station since its `arrival`."""

    station: int  # by position; if the department lacks it, the set waits at the next
    started: float | None = None  # when its task, its delay or its cycle began
    machine: str | None = None


class Resumption(NamedTuple):
    """The state of a real department that a run takes over. No decision comes before `time`."""

    time: float = 0
    busy_until: Mapping[str, float] = {}  # by machine; for one that holds sets, its cycle's end
    placed: Mapping[int, Placement] = {}  # by number, the sets that are part of the way through
    first: Collection[int] = ()  # the numbers of sets to put on the fast track
    cases: Mapping[int, Progress] = {}  # by number, those that were due before `time`


class Department:
    """A scenario's stations in one SimPy environment, with one replication's sets on their way."""

    def __init__(
        self, scenario: Scenario, workload: Workload, resumption: Resumption | None = None
    ) -> None:
        self._scenario, self._workload = scenario, workload
        self.resumption, self.cutoff = resumption or Resumption(), workload.cutoff
        self.env, self.recorder = Environment(), Recorder()
        crews = scenario.staff.crews if scenario.staff else [ANYBODY] * bool(scenario.stations)
        self.staff = None
        if crews or scenario.has_loop:
            self.staff = StaffPool(self.env, crews, self.recorder, workload.random)

        self._sets, announcements = sets_of(scenario, workload)
        for item in map(self._sets.__getitem__, self.resumption.first):
            weight = max(item.weight, _FIRST_WEIGHT)
            # In the loop, a set gets its rank when it arrives.
            rank = item.rank if workload.loop else item.number - HEAD_START
            self._sets[item.number] = item._replace(fast_track=True, weight=weight, rank=rank)
        self._announced = AnnouncedSets()
        self.stored = [math.inf] * len(self._sets)  # by number, when each left its last station
        outside = self._sets  # those that no case brings
        if workload.loop:
            outside = list(compress(outside, (workload.loop.trips.case == NO_CASE).tolist()))
        self._sets_left = len(outside)  # that have come or are sure to, and are not stored
        if placed := self.resumption.placed:
            outside = [item for item in outside if item.number not in placed]
            self.env.process(self._take_over())
        self.env.process(self._at_each([item.arrival for item in outside], outside, self._arrive))
        self.env.process(self._at_each(*announcements, self._announce))

        has_sink = scenario.staff is not None and scenario.staff.preclean is not None
        has_soak = any(stream.min_soak for stream in scenario.streams)
        self._trips = Trips(scenario, workload, [SINK] * has_sink + [SOAK] * has_soak + [WASHERS])
        self._stations: dict[int, Station] = {}  # by position
        self._washers = self._build_stations(has_sink, has_soak)
        self._first = self._stations[min(self._stations)]
        self.batch_stations = [s for s in self._stations.values() if isinstance(s, BatchStation)]
        self._policy_random = {
            position: workload.random.of("policy", station.name).generator()
            for position, station in self._stations.items()
        }
        start, loaded = self.resumption.time, {each.machine for each in placed.values()}
        for machine in (each for station in self.batch_stations for each in station.machines):
            until = self.resumption.busy_until.get(machine.state.id, start)
            machine.busy_until = start if machine.state.id in loaded else until
        self._send_back = {
            position: share
            for position, spec in enumerate(scenario.stations, FIRST_LATER)
            if (share := getattr(spec, "send_back", 0))
        }

        self._theatre = self._tracker = None
        if workload.loop:
            self._theatre = Theatre(
                self.env, scenario, workload, self._deliver, start, self.resumption.cases
            )
            self._tracker = Tracker(
                self.env, self._stations, self._sets, self._trips, self._theatre
            )

    def is_finished(self) -> bool:
        """Whether every case is over, and every set is stored."""
        return not (self._sets_left or (self._theatre and self._theatre.unfinished))

    def view(self, station: BatchStation, free: Sequence[WasherState]) -> View:
        """What the policy sees of a station at which those machines can start."""
        return View(
            self.env.minutes,
            station.queue,
            station.announced,
            station.arrived,
            station.states,
            free,
            station.upstream,
            station.joined,
            station.name,
            self._tracker,
            self._policy_random[station.position],
        )

    def times_of_case(self, number: int) -> tuple[float, float]:
        """When a case asked for its trays, and was decided. Each is infinite until then."""
        assert self._theatre is not None
        return self._theatre.times_of(number)

    def order_lines(self, picker: LinePicker) -> None:
        """Let a policy pick from the manual lines. It can do so only in the sterile loop."""
        if (tracker := self._tracker) is None:
            return

        def pick(station: ManualStation) -> Set:
            random = self._policy_random[station.position]
            item = picker(LineView(self.env.minutes, station.name, station.line, tracker, random))
            if item.number not in station.arrivals or item.number in station.in_service:
                cause = f"set '{item.id}' is not in line at {station.name}"
                raise DecisionError(cause, "Mend the policy")
            return self._sets[item.number]

        for station in self._stations.values():
            if isinstance(station, ManualStation):
                station.pick = pick

    def send_on(self, number: int, leaves: int) -> None:
        """Move a set to the next station on its route, back to the sinks, or to the store."""
        if self._tracker is None and leaves == WASHERS:  # nothing follows, and there is no store
            self._sets_left -= 1
            self.stored[number] = self.env.minutes
            return
        following = self._trips.itinerary[number].following.get(leaves)
        if (
            leaves in self._send_back
            and self._trips.uniform[leaves][number] < self._send_back[leaves]
        ):
            self._trips.draw_again(number)
            self._move(number, self._first)
        elif following is not None:
            self._move(number, self._stations[following])
        else:
            self._store(number)

    def send_back(self, number: int, leaves: int, to: str) -> bool:
        """Return a set to an earlier station, unless its route lacks it. Say whether it went."""
        route = self._trips.itinerary[number].stations
        earlier = {self._stations[each].name: each for each in route[: route.index(leaves)]}
        earlier.setdefault("sink", route[0])
        if to in earlier:
            self._trips.draw_again(number)
            self._move(number, self._stations[earlier[to]])
        return to in earlier

    def close(self) -> Records:
        """End the run, and return what happened in it."""
        for station in self._stations.values():
            station.close(self.cutoff)
        records = self.recorder.records(len(self._sets))
        if not (self._theatre and (drawn := self._workload.loop)):
            return records
        order = np.array([item.number for item in self._washers.arrived], np.int64)
        arrival = np.array([item.arrival for item in self._sets], np.float64)
        used = np.array([item.used for item in self._sets], np.float64)
        planned, of_case = self._workload.sets, drawn.trips.case != NO_CASE
        sets = planned._replace(
            arrival=arrival,
            journey=np.where(of_case, arrival - used, planned.journey),
            expected=np.where(of_case, arrival, planned.expected),
            announced=np.where(of_case, arrival, planned.announced),
        )
        loop = LoopRecords(
            sets=sets.rows(order),
            tray=drawn.trips.tray[order],
            case=drawn.trips.case[order],
            back_by=self._trips.all_back_by(used)[order],
            stored=np.array(self.stored, np.float64)[order],
            units=drawn.trips.units[order],
            program=drawn.trips.program[order],
            cases=drawn.cases,
            outcomes=self._theatre.outcomes(self.cutoff),
            outages={FIRST_LATER + place: each for place, each in drawn.outages.items()},
        )
        return replace(records.renumbered(order), loop=loop)

    def _build_stations(self, has_sink: bool, has_soak: bool) -> BatchStation:
        """Fill `_stations`, and return the washers."""
        scenario, workload, stations = self._scenario, self._workload, self._stations
        sink = soak = None
        if has_sink and scenario.staff:
            sink = ManualStation(self._site("sink", SINK), PRECLEAN, scenario.staff.sinks)
            stations[SINK] = sink
        if has_soak:
            least = [stream.min_soak for stream in scenario.streams]
            soak = Delay(self._site("soak", SOAK), lambda item: item.used + least[item.stream])
            stations[SOAK] = soak
        site = self._site(WASHERS_TASK, WASHERS)
        stations[WASHERS] = washers = BatchStation(
            site, scenario, workload.random, workload.outages
        )
        washers.announced = self._announced.sets
        washers.upstream = SinkForecast(scenario, sink, soak) if sink or soak else None
        for position, spec in enumerate(scenario.stations, FIRST_LATER):
            stations[position] = build_station(spec, self._site(spec.name, position))
        for station in stations.values():
            if isinstance(station, LaterBatchStation):
                station.upstream = StationForecast(station, stations, self._sets, self._trips)
        return washers

    def _site(self, name: str, position: int) -> Site:
        shared = self.env, self.recorder, self.staff, self
        return Site(name, position, *shared, self._scenario, self._workload, self._trips)

    def _at_each(
        self, times: ArrayLike, sets: Sequence[Set], happen: Callable[[Set], None]
    ) -> Process:
        now = 0
        for instant, item in zip(all_ticks(times).tolist(), sets, strict=True):
            if instant > now:
                yield self.env.timeout(instant - now)
                now = instant
            happen(item)

    def _take_over(self) -> Process:
        """Put the sets where they are. Those that are furthest along count as the oldest."""
        now, placed = self.resumption.time, self.resumption.placed
        yield self.env.until(now)
        yield self.env.end_of_instant()  # by when the shifts have begun, and the machines are idle
        loads: dict[str | None, dict[int, float]] = {}  # by machine, when each set went in
        for number in sorted(placed, key=lambda n: (-placed[n][0], placed[n].started is None, n)):
            position, started, machine = placed[number]
            station = self._stations[min(at for at in self._stations if at >= position)]
            item = self._admit(self._sets[number], self._sets[number].arrival, None, station)
            if started is None or station.position != position:
                station.enter(item, item.arrival)
                continue
            self._trips.shorten(number, position, now - started)
            if isinstance(station, ManualStation):
                station.resume(item, item.arrival, started)
            else:
                station.enter(item, item.arrival)
                loads.setdefault(machine, {})[number] = started
        for station in self.batch_stations:
            for each in station.machines:
                if load := loads.get(each.state.id):
                    end = self.resumption.busy_until.get(each.state.id)
                    station.resume(each, load, RunningCycle(max(load.values()), end))

    def _announce(self, announcement: Set) -> None:
        self._announced.add(announcement, self.env.minutes)
        self._washers.changed = True

    def _deliver(self, number: int, used: float) -> None:
        self._sets_left += 1
        self._arrive(self._sets[number], used)

    def _arrive(self, item: Set, used: float | None = None) -> None:
        """`used` is given for a case's tray."""
        self._first.enter(self._admit(item, self.env.minutes, used, self._first))

    def _admit(self, item: Set, arrival: float, used: float | None, station: Station) -> Set:
        """Make a set known that is about to enter a station, and return it as it has arrived."""
        if item.announcement is not None:
            self._announced.remove(item.announcement)
        if self._theatre:  # the order of arrival is known only now
            rank = len(self._washers.arrived) - HEAD_START * item.fast_track
            item = item.on_arrival(arrival, item.used if used is None else used, rank)
            self._sets[item.number] = item
        self._washers.arrived.append(item)
        self._washers.changed = True  # a set at the sinks is news to their policy too
        if self._tracker:
            self._tracker.moved(item, station)
        return item

    def _move(self, number: int, station: Station) -> None:
        item = self._sets[number]
        if self._tracker:
            self._tracker.moved(item, station)
        station.enter(item)

    def _store(self, number: int) -> None:
        self._sets_left -= 1
        if self._tracker and self._theatre:
            item, self.stored[number] = self._sets[number], self.env.minutes
            self._tracker.moved(item, None)
            if item.tray is not None:
                self._theatre.store.put(item.tray)
