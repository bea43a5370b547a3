"""The stations as a planner reckons with them: their hours, their servers and their lines."""

import heapq
import math
from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from scenarios.model import PRECLEAN, WASHERS_TASK, BatchSpec, Crew, ManualSpec, Scenario
from scenarios.model.availability import ANYBODY, as_washers, loading_hours
from scenarios.model.calendars import ALWAYS, WEEK, Hours
from simulation.view import Stages, Underway

_MOST_SERVERS = 64  # with more, nobody waits
_JUST_BEFORE = 1e-3  # minutes before closing, at which a task may still begin


class _Station(NamedTuple):
    hours: Hours  # when a task or a load may be begun
    starts: Sequence[float]  # of the periods of `hours`
    machines: int = 0
    crews: Sequence[Crew] = ()  # of a manual station
    places: int = _MOST_SERVERS

    def people(self, time: float) -> int:
        """How many can work here at once at a time when it is open."""
        on_duty = sum(crew.count for crew in self.crews if crew.hours.next_open(time) == time)
        return max(1, min(on_duty, self.places))

    def last_open(self, time: float) -> float:
        """`time` if it is open then, or else the last moment before it that is."""
        if not self.starts or not math.isfinite(time):
            return time
        week, minute = divmod(time, WEEK)
        index = bisect_right(self.starts, minute) - 1
        closes = (week - (index < 0)) * WEEK + self.hours.periods[index][1]
        return time if time < closes else closes - _JUST_BEFORE


def _station(hours: Hours, **keys: Any) -> _Station:
    return _Station(hours, [start for start, _ in hours.periods], **keys)


class Stations:
    """Works out times along a route from the stations' hours and the mean times of their work."""

    def __init__(self, scenario: Scenario) -> None:
        staff = scenario.staff

        def manual(task: str, places: int | None) -> _Station:
            crews = staff.doing(task).crews if staff else (ANYBODY,)
            hours = staff.doing(task).hours if staff else ALWAYS
            return _station(hours, crews=crews, places=min(places or _MOST_SERVERS, _MOST_SERVERS))

        def batch(own: Scenario) -> _Station:
            each = (loading_hours(washer, own.staff) for washer in own.washers)
            hours = Hours.weekly(period for one in each for period in one.periods)
            return _station(hours, machines=len(own.washers))

        self._by_name = {
            "sink": manual(PRECLEAN, staff.sinks if staff else None),
            "soak": _station(ALWAYS),
            WASHERS_TASK: batch(scenario),
        }
        for spec in scenario.stations:
            if isinstance(spec, BatchSpec):
                self._by_name[spec.name] = batch(as_washers(scenario, spec))
            elif isinstance(spec, ManualSpec):
                self._by_name[spec.name] = manual(spec.name, spec.places)
            else:
                self._by_name[spec.name] = _station(ALWAYS)
        self._closing = {name: s for name, s in self._by_name.items() if not s.hours.always}
        self._min_soak = [stream.min_soak for stream in scenario.streams]

    def earliest_end(self, time: float, stages: Stages) -> float:
        """When a set that begins these stages then is through them, if it meets no queue."""
        for name, mean in stages:
            if mean and name in self._closing and time < math.inf:
                time = self._closing[name].hours.next_open(time)
            time += mean
        return time

    def latest_start(self, end: float, stages: Stages) -> float:
        """The last time at which a set can begin these stages and be through them by `end`."""
        for name, mean in reversed(stages):
            end -= mean
            if mean and name in self._closing:
                end = self._closing[name].last_open(end)
        return end

    def safe_starts(self, now: float, sets: Sequence[tuple[float, Stages]]) -> list[float]:
        """As `latest_start` for each (end, stages), but allowing for the queues.

        The sets share the manual stations, which take them in order of their ends. At every station
        a set also waits, on average, half the time between two servers becoming free.
        """
        servers = {
            name: each.machines or each.people(min(each.hours.next_open(now), now + WEEK))
            for name, each in self._by_name.items()
            if each.machines or each.crews
        }
        starts, next_start = [math.inf] * len(sets), dict[str, float]()
        for place in sorted(range(len(sets)), key=lambda place: -sets[place][0]):
            time, stages = sets[place]
            for name, mean in reversed(stages):
                time -= mean
                if mean and name in servers:
                    station, gap = self._by_name[name], mean / servers[name]
                    if station.crews:
                        time = min(time, next_start.get(name, math.inf) - gap)
                    next_start[name] = time = station.last_open(time)
                    time -= gap / 2
            starts[place] = time
        return starts

    def cleared(self, now: float, underway: Iterable[Underway]) -> dict[str, float]:
        """When each manual station with a line should have begun all the sets that are in it."""
        work: dict[str, float] = {}
        for each in underway:
            if each.is_waiting and self._by_name[name := each.ahead[0][0]].crews:
                work[name] = work.get(name, 0) + each.ahead[0][1]
        opens = {name: self._by_name[name].hours.next_open(now) for name in work}
        return {
            name: time + work[name] / self._by_name[name].people(time)
            for name, time in opens.items()
            if time < math.inf
        }

    def arrivals(
        self,
        target: str,
        window: tuple[float, float],
        underway: Sequence[Underway],
        priority: Callable[[Underway], Any],
    ) -> list[tuple[float, Underway]]:
        """The sets that should reach a station within a window that begins now, soonest first.

        Manual lines on the way are served by least `priority`. A set that has another machine to
        wait for is left out, since when that starts is yet to be decided.
        """
        now, until = window
        found: list[tuple[float, Underway]] = []
        waiting: dict[str, list[tuple[float, int, int]]] = {}  # (ready, place in `underway`, stage)

        def reach(time: float, place: int, stage: int) -> None:
            each = underway[place]
            if time > until or stage == len(each.ahead):
                return
            name, mean = each.ahead[stage]
            if name == target:
                if target == WASHERS_TASK:
                    time = max(time, each.item.used + self._min_soak[each.item.stream])
                if now < time <= until:
                    found.append((time, each))
            elif mean and self._by_name[name].crews:
                waiting.setdefault(name, []).append((time, place, stage))
            elif not self._by_name[name].machines:
                reach(time + mean, place, stage + 1)

        for place, each in enumerate(underway):
            if any(name == target for name, _ in each.ahead):
                reach(max(each.ready, now), place, 0)
        while waiting:
            name = next(name for name in self._by_name if name in waiting)
            later, line = sorted(waiting.pop(name), reverse=True), list[tuple[Any, int, int]]()
            free, time = self._servers(name, now, underway), now
            while free and (later or line):
                time = max(time, free[0], now if line else later[-1][0])
                if (time := self._by_name[name].hours.next_open(time)) > until:
                    break
                while later and later[-1][0] <= time:
                    _, place, stage = later.pop()
                    heapq.heappush(line, (priority(underway[place]), place, stage))
                _, place, stage = heapq.heappop(line)
                heapq.heapreplace(free, end := time + underway[place].ahead[stage][1])
                reach(end, place, stage + 1)
        return sorted(found, key=lambda pair: pair[0])

    def _servers(self, name: str, now: float, underway: Sequence[Underway]) -> list[float]:
        """When each person at a manual station should be free, in order."""
        station, here = self._by_name[name], [each for each in underway if each.station == name]
        free = [each.ready for each in here if not each.is_waiting]
        if (opens := station.hours.next_open(now)) == math.inf:
            return []
        idle = station.people(opens) - len(free)
        if opens == now and any(each.is_waiting and each.since < now for each in here):
            # Whoever is not serving a line is absent or elsewhere, unless they have just finished.
            idle = min(idle, any(each.since == now for each in underway))
        return sorted(free + [now] * idle)
