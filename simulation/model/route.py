"""The way that sets take through a department's stations, and what each meets on it."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from scenarios.model import PRECLEAN, BatchSpec, Floats, NextClockTime, Route, Scenario, Step
from scenarios.model.availability import mean_handling
from simulation.clock import snap
from simulation.records import FIRST_LATER, SINK, SOAK, WASHERS
from simulation.workload import Workload
from simulation.workload.attributes import next_clock_time
from simulation.workload.loop import NO_TRAY

MOST_REDRAWS = 200  # for a time that is to be longer than what has passed of it


class Itinerary:
    """One route as positions of stations, with the mean times that a policy may count on.

    The means are of the work itself, without any queue.
    """

    def __init__(self, scenario: Scenario, route: Route, before: Sequence[int]) -> None:
        """`before` are the positions of the stations up to the washers."""
        self.route = route
        self.stations = [*before, *(FIRST_LATER + step.station for step in route.steps)]
        self.following = dict(pairwise(self.stations))
        preclean = route.preclean or (scenario.staff and scenario.staff.preclean)
        cycles = [each.duration.mean for w in scenario.washers for each in w.programs.values()]
        self.mean_at = {
            SINK: preclean.mean if preclean else 0.0,
            SOAK: 0.0,
            WASHERS: float(np.mean(cycles)) + sum(mean_handling(scenario.staff)),
            **{FIRST_LATER + step.station: _mean_time(scenario, step) for step in route.steps},
        }
        self.mean_after = {
            position: sum(self.mean_at[later] for later in self.stations[place + 1 :])
            for place, position in enumerate(self.stations)
        }
        self.mean_total = sum(self.mean_at[position] for position in self.stations)


def _mean_time(scenario: Scenario, step: Step) -> float:
    station = scenario.stations[step.station]
    if not isinstance(station, BatchSpec):
        return step.time.mean if step.time else 0
    cycle = sum(
        share * station.programs[name].duration.mean for name, share in step.programs.items()
    )
    return cycle + sum(task.mean for task in (station.load, station.unload) if task)


class Trips:
    """Each set's itinerary and drawn times in one run, by the set's number."""

    def __init__(self, scenario: Scenario, workload: Workload, before: Sequence[int]) -> None:
        self._scenario, self._workload = scenario, workload
        self.itineraries = [Itinerary(scenario, route, before) for route in scenario.routes]
        self._route = workload.sets.stream
        self.time: dict[int, list[float]] = {SINK: workload.sets.preclean.tolist()}  # by station
        self.uniform: dict[int, list[float]] = {}
        if loop := workload.loop:
            tray = np.where(loop.trips.tray == NO_TRAY, loop.trips.like, loop.trips.tray)
            self._route = np.where(tray == NO_TRAY, self._route, len(scenario.streams) + tray)
            self.time |= enumerate(loop.trips.time.T.tolist(), FIRST_LATER)
            self.uniform |= enumerate(loop.trips.uniform.T.tolist(), FIRST_LATER)
        self.itinerary = [self.itineraries[place] for place in self._route.tolist()]
        self._times_back: dict[int, int] = {}

    def draw_again(self, number: int) -> None:
        """Give a set that is sent back new times, which depend only on the set and the attempt."""
        attempt = self._times_back[number] = self._times_back.get(number, 0) + 1
        sets, staff = self._workload.sets, self._scenario.staff
        random = self._workload.random.of("again", sets.id[number], int(sets.row[number]), attempt)
        route = self.itinerary[number].route
        if preclean := route.preclean or (staff and staff.preclean):
            self.time[SINK][number] = snap(float(random.of(PRECLEAN).draw(preclean, 1)[0]))
        for step in route.steps:
            station, position = self._scenario.stations[step.station], FIRST_LATER + step.station
            own = random.of("station", station.name)
            if step.time:
                self.time[position][number] = snap(float(own.draw(step.time, 1)[0]))
            if getattr(station, "send_back", 0):
                self.uniform[position][number] = own.of("send back").generator().random()

    def shorten(self, number: int, position: int, elapsed: float) -> None:
        """Leave a set the rest of a task or a delay, given that it has lasted so long already."""
        route, staff = self.itinerary[number].route, self._scenario.staff
        lengths = {FIRST_LATER + step.station: step.time for step in route.steps}
        lengths[SINK] = route.preclean or (staff.preclean if staff else None)
        if (length := lengths.get(position)) is None:
            return
        if (drawn := self.time[position][number]) <= elapsed:
            others = self._workload.random.of("begun", number).draw(length, MOST_REDRAWS)
            drawn = float(next(iter(others[others > elapsed]), elapsed))
        self.time[position][number] = snap(drawn - elapsed)

    def back_by(self, number: int, used: float) -> float:
        """When a set that was used then should be stored. It is infinite if it need not be."""
        rule = self.itinerary[number].route.back_by
        if rule is None or (loop := self._workload.loop) is None:
            return math.inf
        if isinstance(rule, NextClockTime):
            return float(next_clock_time(rule, np.float64(used)))
        allowed = float(loop.trips.allowed[number])
        return snap(used + allowed) if allowed < math.inf else allowed

    def expected_back_by(self, stream: int, used: float) -> float:
        """`back_by` for a set of a stream that is only announced, going by the mean."""
        rule = self.itineraries[stream].route.back_by
        if isinstance(rule, NextClockTime):
            return float(next_clock_time(rule, np.float64(used)))
        return used + rule.mean if rule else math.inf

    def all_back_by(self, used: Floats) -> Floats:
        """`back_by` for every set."""
        return np.array([self.back_by(*each) for each in enumerate(used.tolist())], np.float64)
