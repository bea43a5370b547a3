"""Planning for `case_delay` or `loop_time`, which no single station can judge.

A planner for one batch station is shown sets whose due times and weights stand for what the rest
of the loop needs of them, and all the sets that should reach it within a cycle or so.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import NamedTuple

from scenarios.model import BatchSpec, LoopObjective, Scenario
from scheduling.errors import InputError
from simulation.clock import snap
from simulation.planning.needs import Need, StoreProjection
from simulation.planning.stations import Stations
from simulation.queue import Queue
from simulation.sets import NOT_ARRIVED, Set
from simulation.view import (
    Decision,
    LineView,
    Load,
    LoopState,
    Planner,
    Stages,
    Underway,
    UpstreamForecast,
    View,
)

_MOST_RANKED = 1000  # sets of a line, so that a backlog does not make each decision slower
_FRESH = 5  # minutes for which a projection of the store serves to order the lines
_CASE = 100  # the weight of a set that holds up a case, against one that nothing needs
_BACK_BY = 0.05  # the weight of a set's own `back_by`, against a case
_LEAST_SHARE = 0.25  # of its weight, for a set that would only wait at a later station


class AcrossStations:
    """A planner for one batch station, made to serve an objective of the whole loop.

    It orders the manual lines too.
    """

    def __init__(self, planner: Planner, objective: LoopObjective, scenario: Scenario) -> None:
        """`scenario` is the whole department's."""
        self._planner, self.objective = planner, objective
        self._stations = Stations(scenario)
        self._projection = StoreProjection(scenario, self._stations)
        self._latest: _ForLoopTime | None = None

    def check(self, scenario: Scenario, station: BatchSpec | None = None) -> None:
        if self.objective == "case_delay" and not scenario.has_cases:
            cause = "it plans for case_delay, but the scenario has no cases"
            raise InputError(cause, "Add 'cases', or choose another objective")
        self._planner.check(scenario, station)

    def warm_up(self) -> None:
        self._planner.warm_up()

    def pick(self, view: LineView) -> Set:
        """The set with the least slack for its weight, or under `loop_time` the shortest."""
        (now, station, line, loop, _), outlook = view, self._latest
        if outlook is None or now > outlook.now + _FRESH:
            outlook = self._outlook(now, loop)
        head = islice(line, _MOST_RANKED)
        return min(head, key=lambda item: outlook.priority(item, loop.stages(item, station), now))

    def decide(self, view: View) -> Decision:
        if (loop := view.loop) is None:
            return self._planner.decide(view)  # a set is stored when it leaves the washers
        now, station = view.now, view.station
        outlook = self._outlook(now, loop)
        # A set that comes after a cycle that starts now has ended cannot lose by that cycle.
        cycles = (
            washer.occupancy_of(item) for washer in view.free for item in islice(view.queue, 32)
        )
        until = now + max(filter(None, cycles), default=0)
        announced = (
            Underway(item, None, item.arrival, item.arrival, loop.stages(item))
            for item in view.announced
            if now < item.arrival <= until
        )
        arrivals = self._stations.arrivals(
            station,
            (now, until),
            [*outlook.underway, *announced],
            lambda each: outlook.priority(each.item, each.ahead, now),
        )
        waiting = {item.number: item for item in islice(view.queue, _MOST_RANKED)}
        coming = [loop.as_queued_at(station, each.item, snap(time)) for time, each in arrivals]
        adapted = outlook.adapted(station, [*waiting.values(), *coming], loop)
        queue = Queue()
        for item in adapted[: len(waiting)]:
            queue.add(item)
        stand_ins = [
            item._replace(number=NOT_ARRIVED, rank=NOT_ARRIVED, announcement=each.item)
            for item, (_, each) in zip(adapted[len(waiting) :], arrivals, strict=True)
        ]
        forecast = _Forecast(stand_ins, view.upstream)
        decision = self._planner.decide(view._replace(queue=queue, upstream=forecast))
        loads = [Load(at, [waiting[item.number] for item in sets]) for at, sets in decision.start]
        return decision._replace(start=loads)

    def _outlook(self, now: float, loop: LoopState) -> "_ForLoopTime":
        underway = loop.underway()
        if self.objective == "loop_time":
            self._latest = _ForLoopTime(now, self._stations, underway)
        else:
            needs = self._projection.needs(now, loop, underway)
            self._latest = _ForCases(now, self._stations, underway, needs, loop)
        return self._latest


class _ForLoopTime:
    """What each set is worth at an instant, to the time from use to the store."""

    def __init__(self, now: float, stations: Stations, underway: Sequence[Underway]) -> None:
        self.now, self._stations, self.underway = now, stations, underway

    def priority(self, item: Set, stages: Stages, now: float) -> tuple[float, ...]:
        """In the line for the first of `stages`, the least goes first. This is Smith's rule."""
        return not item.fast_track, stages[0][1] / item.weight if item.weight else math.inf

    def adapted(self, station: str, sets: Sequence[Set], loop: LoopState) -> list[Set]:
        """A set weighs less, the longer it would wait for a later line if it started now."""
        cleared, found = self._stations.cleared(self.now, self.underway), []
        for item in sets:
            stages, time, wait = loop.stages(item, station), self.now, 0.0
            for name, mean in stages:
                wait, time = max(wait, cleared.get(name, time) - time), time + mean
            share = _LEAST_SHARE + (1 - _LEAST_SHARE) * _urgency(wait, stages[0][1])
            found.append(item._replace(weight=item.weight * share))
        return found


class _ForCases(_ForLoopTime):
    """What each set is worth at an instant, to the cases' delay."""

    def __init__(
        self,
        now: float,
        stations: Stations,
        underway: Sequence[Underway],
        needs: Mapping[int, Need],
        loop: LoopState,
    ) -> None:
        super().__init__(now, stations, underway)
        self._needs, self._loop = needs, loop

    def priority(self, item: Set, stages: Stages, now: float) -> tuple[float, ...]:
        """By apparent tardiness cost (Vepsalainen and Morton, 1987), and then by need."""
        need = self._need(item)
        slack = max(self._stations.latest_start(need.time, stages) - now, 0)
        return not item.fast_track, slack - stages[0][1] * math.log(need.weight), need.time

    def adapted(self, station: str, sets: Sequence[Set], loop: LoopState) -> list[Set]:
        """A set is due in time for the rest of its route, and weighs more with less slack."""
        now, numbers = self.now, {item.number for item in sets}
        routes = [(self._need(item), loop.stages(item, station)) for item in sets]
        rest = [(need.time, stages[1:]) for need, stages in routes]
        rest += [
            (self._need(each.item).time, each.ahead)
            for each in self.underway
            if each.item.number not in numbers and all(name != station for name, _ in each.ahead)
        ]
        found = []
        for item, (need, stages), due in zip(
            sets, routes, self._stations.safe_starts(now, rest), strict=False
        ):
            slack = self._stations.latest_start(need.time, stages) - max(now, item.arrival)
            extra = _CASE * need.weight * _urgency(slack, stages[0][1])
            due = snap(max(due, now)) if due < math.inf else due
            found.append(item._replace(due=min(due, item.due), weight=item.weight + extra))
        return found

    def _need(self, item: Set) -> Need:
        return self._needs.get(item.number) or Need(self._loop.needed_at(item), _BACK_BY)


class _Forecast(NamedTuple):
    """The `UpstreamForecast` of one epoch."""

    stand_ins: Sequence[Set]
    usual: UpstreamForecast | None

    def coming(self, now: float, announced: Sequence[Set]) -> Sequence[Set]:
        if announced:
            return self.stand_ins
        return [s for s in self.stand_ins if s.announcement and s.announcement.number >= 0]

    def delay_at_sinks(self, now: float) -> float:
        return self.usual.delay_at_sinks(now) if self.usual else 0


def _urgency(slack: float, cycle: float) -> float:
    """From 1 without slack, through a quarter with one cycle of it, towards 0."""
    return 1 / (1 + max(slack, 0) / (cycle or 1)) ** 2
