"""The SimPy department: sets arrive, washers run, stop and break, and a policy decides."""

import gc
import heapq
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import simpy
from numpy.typing import ArrayLike

from scenarios.model import Scenario
from scheduling.errors import InputError
from simulation.clock import TICKS_PER_MINUTE, Process, all_ticks, minutes, snap, ticks, until
from simulation.department.cycles import CycleSource
from simulation.department.handling import Handling
from simulation.department.notice_board import NoticeBoard
from simulation.department.preparation import Preparation, needs_preparation
from simulation.department.rules import DecisionError, broken_rule
from simulation.department.workforce import Workforce
from simulation.queue import Queue
from simulation.records import ABORTED, DONE, FAILED, NEVER_STARTED, Recorder, Records
from simulation.sets import Set, sets_of
from simulation.view import Load, Policy, View, WasherState, idle_states
from simulation.workload import Workload, chance_of_washer

_MOST_WAKINGS, _LEAST_SPAN = 50_000, 100  # so many in so many minutes is about eight a second


@dataclass(slots=True)
class _Running:
    washer: WasherState
    number: int
    sets: Sequence[Set]
    ends: int  # in ticks
    outcome: int  # unless it is aborted
    taken: float


class Resumption(NamedTuple):
    """A run that takes over a real department: no decision comes before `time`."""

    time: float
    busy_until: Mapping[str, float]  # by washer


def simulate(
    scenario: Scenario,
    workload: Workload,
    policy: Policy,
    label: str,
    resumption: Resumption | None = None,
) -> Records:
    """Run until every set is washed, or until the workload's cutoff."""
    with _rare_collections():
        return _Department(scenario, workload, policy, label).run(resumption or Resumption(0, {}))


@contextmanager
def _rare_collections() -> Iterator[None]:
    """A run keeps most of what it makes, so the garbage collector would search it in vain."""
    usual = gc.get_threshold()
    gc.set_threshold(1_000_000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


class _Department:
    def __init__(self, scenario: Scenario, workload: Workload, policy: Policy, label: str) -> None:
        self.scenario, self.workload = scenario, workload
        self.policy, self.label = policy, label
        self.env = simpy.Environment()
        self.sets, self.announcements = sets_of(scenario, workload)
        self.unwashed = len(self.sets)
        self.queue = Queue(self.sets)
        self.notices = NoticeBoard()
        self.arrived: list[Set] = []
        self.washers = idle_states(scenario, workload.units_per_din)
        self.cycle_sources = [
            CycleSource(washer, chance_of_washer(workload.chance, washer))
            for washer in scenario.washers
        ]
        self.running: list[_Running | None] = [None] * len(self.washers)
        self.recorder = Recorder(len(self.sets))
        self.changed = False
        self.alarm: simpy.Event | None = None
        self.wakings, self.wakings_since = 0, 0.0  # at the policy's own request
        self.unloading: set[int] = set()  # the washers that are yet to be emptied
        staff, workforce = scenario.staff, None
        self.handling: Handling | None = None
        self.preparation: Preparation | None = None
        if staff is not None:
            workforce = Workforce(self.env, staff, self.recorder)
            self.handling = Handling(
                scenario, staff, workload.chance, workforce, self.recorder, self
            )
        if needs_preparation(scenario):
            self.preparation = Preparation(
                self.env, scenario, workload.sets, workforce, self._admit
            )

    def run(self, resumption: Resumption) -> Records:
        env = self.env
        env.process(self._at_each(self.workload.sets.arrival, self.sets, self._arrive))
        env.process(self._at_each(*self.announcements, self._announce))
        for washer in self.washers:
            env.process(self._opening_hours(washer))
            env.process(self._planned_stops(washer))
            env.process(self._breakdowns(washer))
            env.process(self._earlier_work(washer, resumption))
        first, cutoff = ticks(resumption.time), ticks(self.workload.cutoff)
        handling, preparation = self.handling, self.preparation
        peek, step, queue = env.peek, env.step, self.queue
        instant = peek()
        while (self.unwashed or self.unloading) and instant <= cutoff:
            # The policy is asked only once everything at this instant has happened.
            step()
            while peek() == instant:
                step()
            if handling:
                handling.advance(minutes(instant))
            if self.changed and first <= instant < cutoff:
                self.changed = False
                if queue:
                    self._hold_epoch(instant / TICKS_PER_MINUTE)
            if preparation:
                preparation.assign_staff()  # last, so that no washer stands idle for the sink
            instant = peek()
        return self._records()

    def _records(self) -> Records:
        cutoff, arrival = self.workload.cutoff, self.workload.sets.arrival
        for cycle in filter(None, self.running):
            self.recorder.ended(cycle.number, cutoff, ABORTED, cycle.sets)
            self.recorder.set_back(cycle.sets, cycle.number, cycle.taken, cutoff)
        if self.preparation is None:
            return self.recorder.records(arrival, arrival)
        return self.recorder.records(self.preparation.precleaned, self.preparation.ready)

    def _at_each(
        self, times: ArrayLike, sets: Sequence[Set], happen: Callable[[Set], None]
    ) -> Process:
        now = 0
        for instant, item in zip(all_ticks(times).tolist(), sets, strict=True):
            if instant > now:
                yield self.env.timeout(instant - now)
                now = instant
            self.changed = True
            happen(item)

    def _arrive(self, item: Set) -> None:
        if item.announcement is not None:
            self.notices.take_down(item.announcement)
        self.arrived.append(item)
        if self.preparation:
            self.preparation.receive(item)
        else:
            self.queue.add(item)

    def _admit(self, item: Set) -> None:
        self.queue.add(item)
        self.changed = True

    def _announce(self, announcement: Set) -> None:
        self.notices.post(announcement, self.env.now / TICKS_PER_MINUTE)

    def _earlier_work(self, washer: WasherState, resumption: Resumption) -> Process:
        washer.busy = True
        washer.expected_free = resumption.busy_until.get(washer.id, resumption.time)
        yield until(self.env, washer.expected_free)
        washer.busy, self.changed = False, True

    def _opening_hours(self, washer: WasherState) -> Process:
        for opens, closes in washer.hours.openings(0):
            yield until(self.env, opens)
            washer.is_open = self.changed = True
            if closes == math.inf:
                return
            yield until(self.env, closes)
            washer.is_open = False

    def _planned_stops(self, washer: WasherState) -> Process:
        for start, end in heapq.merge(*(stop.between(0, math.inf) for stop in washer.stops)):
            washer.next_stop = snap(start)
            yield until(self.env, end)
            self.changed = True
        washer.next_stop = math.inf

    def _breakdowns(self, washer: WasherState) -> Process:
        breakdowns = self.scenario.washers[washer.position].breakdowns
        if breakdowns is None:
            return
        repaired = 0.0
        for start, end in self.workload.outages[washer.position]:
            if washer.broken and repaired < start:
                yield from self._repair(washer, repaired)
            yield until(self.env, start)
            if cycle := self.running[washer.position]:
                # A cycle that ends at this very instant is complete.
                self._end(cycle, cycle.outcome if cycle.ends == self.env.now else ABORTED)
            if self.handling:
                self.handling.interrupt(washer)
            washer.broken = self.changed = True
            washer.occupied_since, washer.expected_free = start, start + breakdowns.repair.mean
            repaired = max(repaired, end)
        if washer.broken:
            yield from self._repair(washer, repaired)

    def _repair(self, washer: WasherState, done: float) -> Process:
        yield until(self.env, done)
        washer.broken, self.changed = False, True

    def _hold_epoch(self, now: float) -> None:
        free = [
            washer
            for washer in self.washers
            if not washer.busy and washer.is_open and not washer.broken and now < washer.next_stop
        ]
        if not free:
            return
        if self.handling and not self.handling.somebody_can_load(now):
            self.changed = True  # the decision is still due
            return
        view = View(
            now, self.queue, self.notices.sets, self.arrived, self.washers, free, self.preparation
        )
        try:
            decision = self.policy.decide(view)
        except InputError as error:
            raise error.at(self._place(now)) from error.__cause__
        if fault := broken_rule(decision, view):
            raise DecisionError(fault, "Mend the policy", self._place(now))
        for washer, sets in decision.start:
            for item in sets:
                self.queue.remove(item)
            if washer.loading and self.handling:
                self.handling.load(Load(washer, tuple(sets)), now)
            else:
                self.start(washer, tuple(sets), now, now)
        if self.handling:
            self.handling.advance(now)
        if decision.effort is not None:
            self.recorder.solved(decision.effort)
        self.alarm = None
        self._check_pace(now)
        if decision.ask_again_at is not None and decision.ask_again_at < self.workload.cutoff:
            self.alarm = self.env.timeout(max(1, ticks(decision.ask_again_at) - self.env.now))
            self.alarm.callbacks.append(self._ring)

    def _check_pace(self, now: float) -> None:
        """Refuse a policy that waits in steps so short that the run would never end."""
        if self.wakings < _MOST_WAKINGS:
            return
        if (span := now - self.wakings_since) < _LEAST_SPAN:
            raise DecisionError(
                f"it asked to be woken {_MOST_WAKINGS:,} times in {span:.3g} min",
                "Ask for the time at which it would act, since every change wakes it anyway",
                self._place(now),
            )
        self.wakings = 0

    def _place(self, now: float) -> str:
        return f"policy '{self.label}' at minute {now:.10g}"

    def _ring(self, alarm: simpy.Event) -> None:
        if alarm is self.alarm:
            if not self.wakings:
                self.wakings_since = minutes(self.env.now)
            self.wakings += 1
            self.changed = True

    def start(self, washer: WasherState, sets: Sequence[Set], taken: float, now: float) -> None:
        units = 0
        for item in sets:
            units += item.units
        duration, expected, fails, program = self.cycle_sources[washer.position].next_cycle(sets)
        washer.busy, washer.occupied_since = True, now
        washer.expected_free = now + expected + washer.unloading
        number = self.recorder.started(washer.position, now, units, len(sets), program, taken)
        length = ticks(duration) or 1
        cycle = _Running(
            washer, number, sets, int(self.env.now) + length, FAILED if fails else DONE, taken
        )
        self.running[washer.position] = cycle
        # A callback, because a process for each cycle would cost three events and not one.
        self.env.timeout(length, cycle).callbacks.append(self._finish)

    def _finish(self, timer: simpy.Event) -> None:
        cycle = timer.value
        assert cycle is not None
        if self.running[cycle.washer.position] is cycle:
            self._end(cycle, cycle.outcome)

    def _end(self, cycle: _Running, outcome: int) -> None:
        washer, now = cycle.washer, self.env.now / TICKS_PER_MINUTE
        self.running[washer.position] = None
        self.recorder.ended(cycle.number, now, outcome, cycle.sets)
        if outcome == DONE:
            self.unwashed -= len(cycle.sets)
        if washer.unloading and self.handling:
            self.unloading.add(washer.position)
            self.handling.unload(washer, now, partial(self._unloaded, cycle, outcome))
        else:
            self._free(cycle, outcome, now)

    def _unloaded(self, cycle: _Running, outcome: int) -> None:
        self.unloading.remove(cycle.washer.position)
        self.recorder.emptied(cycle.number, minutes(self.env.now))
        self._free(cycle, outcome, minutes(self.env.now))

    def _free(self, cycle: _Running, outcome: int, now: float) -> None:
        if outcome == DONE:
            cycle.washer.busy, self.changed = False, True
        else:
            self.give_back(cycle.washer, cycle.sets, cycle.taken, now, cycle.number)

    def give_back(
        self,
        washer: WasherState,
        sets: Sequence[Set],
        taken: float,
        now: float,
        cycle: int = NEVER_STARTED,
    ) -> None:
        washer.busy, self.changed = False, True
        self.recorder.set_back(sets, cycle, taken, now)
        for item in sets:
            self.queue.add(item)
