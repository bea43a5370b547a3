"""One machine of a batch station, such as a washer: its cycles, its calendar and its breakdowns."""

import heapq
import math
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import simpy

from scenarios.model import Distribution, Program, Washer
from scenarios.model.calendars import Hours, Period
from simulation.clock import Environment, Handover, Process, snap, ticks
from simulation.model.route import MOST_REDRAWS
from simulation.model.staff import StaffPool
from simulation.records import ABORTED, DONE, FAILED, NO_BATCH, BatchRecorder, TaskKind
from simulation.sets import Set
from simulation.view import Load, WasherState
from simulation.workload.randomness import RandomStreams, varies


class RunningCycle(NamedTuple):
    """A cycle that began before the run. Its end is drawn, unless it is known."""

    start: float
    end: float | None = None


class Handling(NamedTuple):
    """Who loads and unloads a station's machines, and how long each task takes."""

    staff: StaffPool
    skill: str
    hours: Hours  # when anybody with that skill is on duty
    load: Distribution | None
    unload: Distribution | None


class Owner(Protocol):
    """What a machine needs of its station."""

    env: Environment
    position: int
    batches: BatchRecorder
    handling: Handling | None
    changed: bool  # since the last epoch

    def end_cycle(self, sets: Sequence[Set], batch: int, start: float, outcome: int) -> None: ...

    def release(self, item: Set) -> None: ...

    def requeue(
        self, sets: Sequence[Set], batch: int, taken: float, failed: bool = False
    ) -> None: ...


@dataclass(slots=True)
class _Batch:
    number: int
    sets: Sequence[Set]
    taken: float  # when its sets left the queue
    start: float


class Machine:
    """A batch machine as SimPy processes. `_operate` is its work, and a breakdown interrupts it."""

    def __init__(
        self,
        station: Owner,
        washer: Washer,
        state: WasherState,
        random: RandomStreams,
        outages: Sequence[Period],
    ) -> None:
        self._station, self._washer, self._env, self.state = station, washer, station.env, state
        self._cycles = CycleDraws(washer, random)
        self._task_lengths: dict[TaskKind, Iterator[float]] = {}
        if handling := station.handling:
            for kind, length in (TaskKind.LOAD, handling.load), (TaskKind.UNLOAD, handling.unload):
                if length is not None:
                    self._task_lengths[kind] = random.of(kind.name.lower()).endless(length)
        self._next_load = Handover(self._env)
        self._under_way: RunningCycle | None = None
        self._breakdowns = 0  # so far
        self.busy_until = 0.0  # with work from before the run
        self.running: _Batch | None = None
        self._env.process(self._open_and_close())
        self._env.process(self._keep_planned_stops())
        self._env.process(self._break_down(outages))
        self._work = self._env.process(self._operate())

    def begin(self, sets: Sequence[Set], under_way: RunningCycle | None = None) -> None:
        """Give the idle machine its next load, which may be in a cycle already."""
        self.state.busy, self._under_way = True, under_way
        self._next_load.give(sets)

    def _operate(self) -> Process:
        """Wait for a load, load it, run its cycle and unload it, again and again."""
        env, state, station = self._env, self.state, self._station
        state.busy, state.expected_free = True, self.busy_until
        yield env.until(self.busy_until)
        while True:
            state.busy, station.changed = False, True
            sets = yield self._next_load
            taken = env.minutes

            if self._under_way:
                batch, length, outcome = self._resume_cycle(sets, self._under_way)
            elif state.loading and not (yield from self._load(Load(state, sets))):
                station.requeue(sets, NO_BATCH, taken)
                continue
            else:
                drawn = self._cycles.next_cycle(sets)
                batch, length, outcome = self._start_cycle(sets, taken, env.minutes, drawn)
            ends = env.ticks + length
            try:
                yield env.timeout(length)
            except simpy.Interrupt:
                if env.ticks < ends:  # a cycle that ends at this very instant is complete
                    outcome = ABORTED
            self.running = None
            station.end_cycle(sets, batch.number, batch.start, outcome)

            if state.unloading:
                yield from self._unload(batch)
            if outcome == DONE:
                for item in sets:
                    station.release(item)
            else:
                station.requeue(sets, batch.number, taken, failed=outcome == FAILED)

    def _load(self, load: Load) -> Generator[simpy.Event, Any, bool]:
        """Have a person load the machine. Return whether the cycle may still start."""
        env, state, taken = self._env, self.state, self._env.minutes
        state.occupied_since = taken
        state.expected_free = taken + state.loading + load.cycle_length + state.unloading

        def may_begin() -> bool:
            is_available = state.is_open and not state.broken
            return is_available and all(state.can_take(item, env.minutes) for item in load.sets)

        crew = yield self._handling.staff.request(TaskKind.LOAD, self._handling.skill, may_begin)
        self._station.batches.stalled(state.position, taken, env.minutes)
        if crew is None:
            return False
        closes = next(self._washer.hours.openings(env.minutes))[1]
        next_stop, breakdowns = state.next_stop, self._breakdowns
        yield self._do(TaskKind.LOAD, crew)
        yield env.end_of_instant()  # a breakdown at this instant counts too
        in_time = env.minutes < closes and snap(env.minutes + load.cycle_length) <= next_stop
        return in_time and self._breakdowns == breakdowns

    def _resume_cycle(self, sets: Sequence[Set], cycle: RunningCycle) -> tuple[_Batch, int, int]:
        """Its length is drawn given that it has lasted until now. One that is overdue ends now."""
        now, programs = self._env.minutes, self._washer.programs
        known = [item for item in sets if item.program in programs]
        known = known or [sets[0]._replace(program=next(iter(programs)))]
        for _ in range(MOST_REDRAWS):
            duration, expected, fails, program = self._cycles.next_cycle(known)
            if cycle.start + duration > now:
                break
        if cycle.end is not None:
            duration = expected = cycle.end - cycle.start
        drawn = max(cycle.start + duration - now, 0), expected, fails, program
        return self._start_cycle(sets, cycle.start, cycle.start, drawn)

    def _start_cycle(
        self,
        sets: Sequence[Set],
        taken: float,
        now: float,
        drawn: tuple[float, float, bool, Program],
    ) -> tuple[_Batch, int, int]:
        """The batch, the ticks that it has to run, and its outcome unless it is aborted."""
        state, units = self.state, 0
        for item in sets:
            units += item.units
        duration, expected, fails, program = drawn
        state.occupied_since, state.expected_free = now, now + expected + state.unloading
        number = self._station.batches.started(
            state.position, now, units, len(sets), program, taken
        )
        self.running = _Batch(number, sets, taken, now)
        return self.running, ticks(duration) or 1, FAILED if fails else DONE

    def _unload(self, batch: _Batch) -> Process:
        env, state, ended = self._env, self.state, self._env.minutes
        staff, skill, hours, *_ = self._handling
        if not state.broken:  # or else it is expected back after its repair
            state.expected_free = hours.next_open(ended) + state.unloading
        crew = yield staff.request(TaskKind.UNLOAD, skill)
        self._station.batches.stalled(state.position, ended, env.minutes)
        yield self._do(TaskKind.UNLOAD, crew)
        self._station.batches.emptied(batch.number, env.minutes)

    @property
    def _handling(self) -> Handling:
        assert self._station.handling is not None
        return self._station.handling

    def _do(self, kind: TaskKind, crew: int) -> simpy.Event:
        task = kind, self._station.position, self.state.position
        return self._handling.staff.work(crew, task, next(self._task_lengths[kind]))

    def _open_and_close(self) -> Process:
        for opens, closes in self.state.hours.openings(0):
            yield self._env.until(opens)
            self.state.is_open = self._station.changed = True
            if closes == math.inf:
                return
            yield self._env.until(closes)
            self.state.is_open = False

    def _keep_planned_stops(self) -> Process:
        for start, end in heapq.merge(*(stop.between(0, math.inf) for stop in self.state.stops)):
            self.state.next_stop = snap(start)
            yield self._env.until(end)
            self._station.changed = True
        self.state.next_stop = math.inf

    def _break_down(self, outages: Sequence[Period]) -> Process:
        """Outages that overlap count as one."""
        state, breakdowns, repaired = self.state, self._washer.breakdowns, 0.0
        if breakdowns is None:
            return
        for start, end in outages:
            if state.broken and repaired < start:
                yield from self._repair(repaired)
            yield self._env.until(start)
            state.broken = self._station.changed = True
            state.occupied_since, state.expected_free = start, start + breakdowns.repair.mean
            self._breakdowns, repaired = self._breakdowns + 1, max(repaired, end)
            if self.running:
                self._work.interrupt()
        if state.broken:
            yield from self._repair(repaired)

    def _repair(self, done: float) -> Process:
        yield self._env.until(done)
        self.state.broken, self._station.changed = False, True


class CycleDraws:
    """How long a machine's cycles really take, and which of them fail.

    Draws go by cycle number, so a machine's fifth cycle is the same under any policy.
    """

    def __init__(self, washer: Washer, random: RandomStreams) -> None:
        self._programs = washer.programs
        self._means = {name: each.duration.mean for name, each in washer.programs.items()}
        self._durations = {
            name: random.of("cycle", name).endless(program.duration)
            for name, program in washer.programs.items()
            if varies(program.duration)
        }
        may_fail = any(program.fail_rate for program in washer.programs.values())
        self._uniform = random.of("failure").endless_shares() if may_fail else None

    def next_cycle(self, sets: Sequence[Set]) -> tuple[float, float, bool, Program]:
        """Its real and its expected length, whether it fails, and its longest set's program."""
        means = real = self._means
        if self._durations:
            real = means | {name: next(draws) for name, draws in self._durations.items()}
        duration, expected, longest = 0.0, 0.0, sets[0]
        for item in sets:
            if (needs := item.duration or real[item.program]) > duration:
                duration = needs
            if (needs := item.duration or means[item.program]) > expected:
                expected, longest = needs, item
        fails = self._uniform is not None and next(self._uniform) < max(
            self._programs[item.program].fail_rate for item in sets
        )
        return duration, expected, fails, self._programs[longest.program]
