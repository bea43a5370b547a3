"""The operating theatres, and the store from which their cases take trays."""

import heapq
import math
from bisect import bisect_left, insort
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
import simpy

from scenarios.model import Scenario
from simulation.clock import Environment, Process, ticks
from simulation.records import CALLED_OFF, CANCELLED, PERFORMED, CaseOutcomes
from simulation.view import Case
from simulation.workload import Workload
from simulation.workload.arrivals import Journeys
from simulation.workload.loop import NO_CASE, CaseColumns

_Needs: TypeAlias = tuple[tuple[str, int], ...]  # each type of tray, and how many


class Progress(NamedTuple):
    """How a case goes that was due before a run takes over. All is infinite if it still waits."""

    start: float
    end: float
    arrival: float  # of its trays


class Store:
    """The sterile store: a resource from which a case takes all its trays at once, or none.

    Trays are given out at the end of an instant, so one that is stored then can be taken then.
    Waiting cases go in order of their numbers, but one that cannot be served blocks nobody.
    """

    def __init__(self, env: Environment, stocks: dict[str, int]) -> None:
        self._env = env
        self.level = stocks  # by type, the trays that are here now
        self._waiting: dict[_Needs, list[tuple[int, simpy.Event]]] = {}  # a heap for each need
        self._out_of_time: list[simpy.Event] = []
        self._is_due = False  # to give out trays at the end of this instant

    def put(self, tray: str) -> None:
        """Take in a tray that has come round."""
        self.level[tray] += 1
        if self._waiting:
            self._wake()

    def lend(self, needs: _Needs, times: int = 1) -> None:
        """Give out trays whether or not they are here, or with -1 take them back."""
        for tray, count in needs:
            self.level[tray] -= times * count

    def request(self, number: int, needs: _Needs, patience: float) -> simpy.Event:
        """An event that is True once the case has its trays, or False after `patience` minutes."""
        request = self._env.event()
        heapq.heappush(self._waiting.setdefault(needs, []), (number, request))
        self._wake()
        if patience < math.inf:
            self._env.timeout(ticks(patience)).callbacks.append(partial(self._expire, request))
        return request

    def _expire(self, request: simpy.Event, _: simpy.Event) -> None:
        if not request.triggered:
            self._out_of_time.append(request)
            self._wake()

    def _wake(self) -> None:
        if not self._is_due:
            self._is_due = True
            self._env.end_of_instant().callbacks.append(self._give_out)

    def _give_out(self, _: simpy.Event) -> None:
        self._is_due = False
        while (needs := self._first_that_can_start()) is not None:
            for tray, count in needs:
                self.level[tray] -= count
            heapq.heappop(self._waiting[needs])[1].succeed(True)
        for request in self._out_of_time:
            if not request.triggered:
                request.succeed(False)
        self._out_of_time.clear()

    def _first_that_can_start(self) -> _Needs | None:
        first, found = math.inf, None
        for needs, heap in list(self._waiting.items()):
            while heap and heap[0][1].triggered:  # it has given up
                heapq.heappop(heap)
            if not heap:
                del self._waiting[needs]
            elif heap[0][0] < first:
                for tray, count in needs:
                    if self.level[tray] < count:
                        break
                else:
                    first, found = heap[0][0], needs
        return found


class Theatre:
    """The cases of a run, each a process that waits for its room and its trays, and uses them."""

    def __init__(
        self,
        env: Environment,
        scenario: Scenario,
        workload: Workload,
        deliver: Callable[[int, float], None],
        start: float = 0,
        progress: Mapping[int, Progress] | None = None,
    ) -> None:
        """`deliver` takes a set that reaches the department, by number, and when it was used.

        The department's state is given at `start`, and the store's stocks are what is not in it.
        A case before then goes by its `progress`, or else is taken to have had its trays. If they
        are delivered before then too, that state has them already, and it counts as called off.
        """
        self._start, self._progress = start, progress or {}
        assert workload.loop is not None
        self._env, self._scenario, self._deliver = env, scenario, deliver
        self._cases = cases = workload.loop.cases
        self.store = Store(env, {tray.name: tray.stock for tray in scenario.trays})
        self._needs = _needs_of(cases, list(self.store.level))
        self._sets: list[list[int]] = [[] for _ in self._needs]  # of each case, by number
        for number, case in enumerate(workload.loop.trips.case.tolist()):
            if case != NO_CASE:
                self._sets[case].append(number)
        self._journeys = [
            Journeys(stream, workload.random, np.flatnonzero(cases.stream == position).tolist())
            for position, stream in enumerate(scenario.streams)
        ]
        self._streams: list[int] = cases.stream.tolist()
        names = [scenario.streams[position].name for position in self._streams]
        times = cases.scheduled.tolist(), cases.expected_duration.tolist()
        self._booked = list(map(Case, cases.id, names, *times, self._needs, cases.room))
        self._last_in_room: dict[str, simpy.Event] = {}  # the end of the room's latest case
        self.unfinished = len(self._needs)  # the cases whose trays are yet to be delivered
        self.known: dict[int, Case] = {}  # by number, those announced that have not begun
        self.demand: dict[str, list[int]] = {tray: [] for tray in self.store.level}  # see `_know`
        self.in_use: dict[int, float] = {}  # by set's number, when it should be delivered
        # Likewise, the mean length of its case or journey, and of any journey that follows that.
        self.last_steps: dict[int, tuple[float, float]] = {}
        self.changes = 0  # so far, to `known` and `in_use`
        self._asked, self._decided = np.full((2, len(self._needs)), math.inf)
        self._outcome = np.full(len(self._needs), CANCELLED)
        env.process(self._announce_cases())
        env.process(self._schedule_cases())

    def outcomes(self, cutoff: float) -> CaseOutcomes:
        """What became of each case. One that still waits at the cutoff counts as cancelled then."""
        asked, decided = np.minimum([self._asked, self._decided], cutoff)
        return CaseOutcomes(asked, decided, self._outcome)

    def times_of(self, number: int) -> tuple[float, float]:
        """One case's `asked` and `decided`, which are infinite until they have come."""
        return float(self._asked[number]), float(self._decided[number])

    def _announce_cases(self) -> Process:
        notice = [each.cases.notice if each.cases else 0 for each in self._scenario.streams]
        times = self._cases.scheduled - np.array(notice)[self._cases.stream]
        order = np.argsort(times, kind="stable")
        order = order[(times < self._cases.scheduled)[order]]
        for number, time in zip(order.tolist(), times[order].tolist(), strict=True):
            yield self._env.until(max(time, 0))
            if self._asked[number] == math.inf:
                self._know(number)

    def _schedule_cases(self) -> Process:
        for number, case in enumerate(self._booked):
            yield self._env.until(case.scheduled)
            self._env.process(self._case(number, case))

    def _case(self, number: int, case: Case) -> Process:
        env, stream = self._env, self._streams[number]
        self._know(number)
        if self._cases.called_off[number]:
            self._asked[number] = env.minutes
            self._settle(number, CALLED_OFF)
            return

        room_is_free, known = None, self._progress.get(number)
        given = known if known and known.start < math.inf else None
        if case.room is not None:
            previous = self._last_in_room.get(case.room)
            room_is_free = self._last_in_room[case.room] = env.event()
            if previous and not given:
                yield previous

        waited = 0.0
        if given:
            yield env.until(given.start)
        elif known and env.minutes < self._start:
            waited = self._start - env.minutes
            yield env.until(self._start)
        is_past = bool(given) or (not known and env.minutes < self._start)
        self._asked[number], rules = env.minutes, self._scenario.streams[stream].cases
        assert rules is not None
        if has_trays := is_past:
            self.store.lend(case.needs)
        else:
            patience = max(rules.cancel_after - waited, 0)
            has_trays = yield self.store.request(number, case.needs, patience)
        self._settle(number, PERFORMED if has_trays else CANCELLED)
        journeys = self._journeys[stream]
        if has_trays:
            delivery = journeys.expected(ends := env.minutes + case.duration)
            self._expect(number, delivery, (case.duration, delivery - ends))
            length = float(self._cases.duration[number])
            yield env.until(given.end) if given else env.timeout(ticks(length))
        if room_is_free:
            room_is_free.succeed()
        if not has_trays:
            return

        used = env.minutes
        self._expect(number, journeys.expected(used), (journeys.mean_transport, 0))
        yield env.until(given.arrival if given else journeys.arrival(number, used))
        for each in self._sets[number]:
            del self.in_use[each], self.last_steps[each]
            if env.minutes >= self._start:
                self._deliver(each, used)
        if env.minutes < self._start:
            self.store.lend(case.needs, -1)
            self._outcome[number] = CALLED_OFF
        self.unfinished -= 1

    def _know(self, number: int) -> None:
        """`demand` lists, for each type, the known cases in order, once for each tray they need."""
        if number not in self.known:
            self.known[number] = case = self._booked[number]
            for tray, count in case.needs:
                for _ in range(count):
                    insort(self.demand[tray], number)
            self.changes += 1

    def _settle(self, number: int, outcome: int) -> None:
        self._decided[number], self._outcome[number] = self._env.minutes, outcome
        for tray, count in self.known.pop(number).needs:
            first = bisect_left(self.demand[tray], number)
            del self.demand[tray][first : first + count]
        self.unfinished -= outcome != PERFORMED
        self.changes += 1

    def _expect(self, number: int, delivery: float, steps: tuple[float, float]) -> None:
        self.last_steps.update(dict.fromkeys(self._sets[number], steps))
        self.in_use.update(dict.fromkeys(self._sets[number], delivery))
        self.changes += 1


def _needs_of(cases: CaseColumns, trays: list[str]) -> list[_Needs]:
    distinct, kind = np.unique(cases.needs, axis=0, return_inverse=True)
    needs = [
        tuple(each for each in zip(trays, row, strict=True) if each[1]) for row in distinct.tolist()
    ]
    return [needs[place] for place in kind.ravel().tolist()]
