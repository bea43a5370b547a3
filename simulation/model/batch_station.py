"""A station whose machines take several sets at once, and the rules that a decision must keep."""

import math
from collections.abc import Collection, Sequence

import simpy

from scenarios.model import WASHERS_TASK, BatchSpec, Scenario
from scenarios.model.availability import as_washers
from scenarios.model.calendars import Period
from scheduling.errors import InputError
from simulation.clock import ticks
from simulation.model.machine import Handling, Machine, RunningCycle
from simulation.model.station import Site, Station, build_station
from simulation.queue import Queue
from simulation.records import ABORTED, EVERY_MACHINE, FIRST_LATER, NO_BATCH
from simulation.sets import HEAD_START, Set
from simulation.view import Decision, Load, UpstreamForecast, View, WasherState, idle_states
from simulation.workload import streams_of_washer
from simulation.workload.randomness import RandomStreams

_MOST_WAKINGS, _LEAST_SPAN = 50_000, 100  # so many in so many minutes is about eight a second


class BatchStation(Station):
    """A queue and the machines that serve it, such as the washers.

    It starts nothing by itself. The engine asks for its `free_machines` whenever it has `changed`,
    and gives it the policy's decision to `apply`.
    """

    def __init__(
        self,
        site: Site,
        scenario: Scenario,
        random: RandomStreams,
        outages: Sequence[Sequence[Period]],
        on_failure: str | None = None,
    ) -> None:
        """Its machines are the `washers` of `scenario`, and that scenario's staff handle them."""
        super().__init__(site)
        self.handling = None
        if site.staff and (staff := scenario.staff):
            hours = staff.doing(WASHERS_TASK).hours
            self.handling = Handling(site.staff, self.name, hours, staff.load, staff.unload)
        self.batches = self.recorder.batches_at(self.position)
        self.states = idle_states(scenario, site.workload.units_per_din)
        self.machines = [
            Machine(self, washer, state, streams_of_washer(random, washer), own)
            for washer, state, own in zip(scenario.washers, self.states, outages, strict=True)
        ]
        self.queue = Queue()
        self.joined: dict[int, float] = {}  # by number, when a set joined the queue
        self.arrived: list[Set] = []  # all that a policy has been told of, in order
        self.announced: Sequence[Set] = ()
        self.upstream: UpstreamForecast | None = None
        self.changed = False  # since the last epoch
        self._on_failure = on_failure
        self._alarm: simpy.Event | None = None  # at which the policy asked to be woken
        self._wakings, self._wakings_since = 0, 0.0
        self._nobody_since: float | None = None  # while a decision waits for a person

    def receive(self, item: Set) -> None:
        self.joined[item.number] = self.arrivals[item.number]
        self.queue.add(item)
        self.changed = True

    def resume(self, machine: Machine, numbers: Collection[int], cycle: RunningCycle) -> None:
        """Move sets from the queue into a machine whose cycle began before the run."""
        sets = tuple(item for item in self.queue if item.number in numbers)
        for item in sets:
            self.queue.remove(item)
            self.in_service[item.number] = (item, cycle.start)
        machine.begin(sets, cycle)

    def end_cycle(self, sets: Sequence[Set], batch: int, start: float, outcome: int) -> None:
        """Record a cycle that ends now, and the visits of its sets."""
        now, visited = self.env.minutes, self.recorder.visited
        self.batches.ended(batch, now, outcome)
        for item in sets:
            visited((item.number, self.position, batch, self.arrivals.pop(item.number), start, now))

    def requeue(self, sets: Sequence[Set], batch: int, taken: float, failed: bool = False) -> None:
        """Take back the sets of a spoilt cycle, or with `NO_BATCH` of a load that never ran."""
        now, earlier = self.env.minutes, self._on_failure if failed else None
        self.batches.requeued(sets, batch, taken, now)
        for item in sets:
            del self.in_service[item.number]
            if earlier and self._router.send_back(item.number, self.position, earlier):
                continue
            if batch != NO_BATCH:
                self.arrivals[item.number] = now  # it begins another visit
            self.queue.add(item)

    def free_machines(self) -> list[WasherState]:
        """The machines for which a decision is due now. There are none if this is no epoch."""
        self.changed, now = False, self.env.minutes
        if not self.queue:
            return []
        free = []
        for state in self.states:
            if not state.busy and state.is_open and not state.broken and now < state.next_stop:
                free.append(state)
        if free and self.handling and not self._somebody_can_load(self.handling, now):
            self.changed = True  # the decision is still due
            return []
        return free

    def apply(self, decision: Decision, view: View, cutoff: float) -> None:
        """Carry out a decision. One that breaks a rule is refused, and changes nothing."""
        if fault := _broken_rule(decision, view):
            raise DecisionError(fault, "Mend the policy")
        if self._wakings >= _MOST_WAKINGS:
            self._check_pace(view.now)
        for state, sets in decision.start:
            for item in sets:
                self.queue.remove(item)
                self.in_service[item.number] = (item, view.now)
            self.machines[state.position].begin(tuple(sets))
        self._alarm = None
        if decision.ask_again_at is not None and decision.ask_again_at < cutoff:
            self._alarm = self.env.timeout(max(1, ticks(decision.ask_again_at) - self.env.ticks))
            self._alarm.callbacks.append(self._wake)

    def close(self, cutoff: float) -> None:
        """Cycles that are still running count as aborted."""
        for batch in filter(None, (machine.running for machine in self.machines)):
            self.batches.ended(batch.number, cutoff, ABORTED)
            self.batches.requeued(batch.sets, batch.number, batch.taken, cutoff)
            for item in batch.sets:
                times = self.arrivals.pop(item.number), batch.start, cutoff
                self.recorder.visited((item.number, self.position, batch.number, *times))
        self.in_service.clear()  # any others are being loaded, and never start
        super().close(cutoff)

    def _somebody_can_load(self, handling: Handling, now: float) -> bool:
        """The time for which a decision is put off is recorded."""
        if handling.load and handling.staff.spare_crew(handling.skill) is None:
            if self._nobody_since is None:
                self._nobody_since = now
            return False
        if self._nobody_since is not None:
            self.batches.stalled(EVERY_MACHINE, self._nobody_since, now)
            self._nobody_since = None
        return True

    def _wake(self, alarm: simpy.Event) -> None:
        if alarm is self._alarm:
            if not self._wakings:
                self._wakings_since = self.env.minutes
            self._wakings += 1
            self.changed = True

    def _check_pace(self, now: float) -> None:
        """Refuse a policy that waits in steps so short that the run would never end."""
        if (span := now - self._wakings_since) < _LEAST_SPAN:
            raise DecisionError(
                f"it asked to be woken {_MOST_WAKINGS:,} times in {span:.3g} min",
                "Ask for the time at which it would act, since every change wakes it anyway",
            )
        self._wakings = 0


class LaterBatchStation(BatchStation):
    """A batch station after the washers, at which a set has a size and a program of its own."""

    def __init__(self, spec: BatchSpec, site: Site) -> None:
        workload, place = site.workload, site.position - FIRST_LATER
        assert workload.loop is not None
        random, outages = workload.random.of("station", spec.name), workload.loop.outages[place]
        super().__init__(site, as_washers(site.scenario, spec), random, outages, spec.on_failure)
        self._trips, self._per_din = site.trips, workload.units_per_din
        self._units: list[int] = workload.loop.trips.units[:, place].tolist()
        programs = list(spec.programs.values())
        self._programs = [programs[each] for each in workload.loop.trips.program[:, place].tolist()]

    def receive(self, item: Set) -> None:
        self.arrived.append(queued := self.as_queued(item, self.arrivals[item.number]))
        super().receive(queued)

    def as_queued(self, item: Set, arrival: float) -> Set:
        """A set as this station's policy sees it. It is due here in time for its `back_by`."""
        number, trips = item.number, self._trips
        program, units = self._programs[number], self._units[number]
        due = trips.back_by(number, item.used) - trips.itinerary[number].mean_after[self.position]
        rank = len(self.arrived) - HEAD_START * item.fast_track
        head = number, item.id, arrival, units / self._per_din, units, program.name, program.family
        tail = item.weight, item.stream, item, item.used, math.inf, item.fast_track, rank, item.tray
        return tuple.__new__(Set, (*head, None, due, *tail))


build_station.register(BatchSpec, LaterBatchStation)


class DecisionError(InputError):
    """A policy asked for something that the department cannot do."""


def _broken_rule(decision: Decision, view: View) -> str | None:
    """The first rule that the decision breaks, in words."""
    washers, sets = set(), set()
    for load in decision.start:
        if load.washer not in view.free or load.washer in washers:
            return f"washer {load.washer.id} is not free to start"
        washers.add(load.washer)
        for item in load.sets:
            if item not in view.queue or item.number in sets:
                return f"set '{item.id}' is not waiting"
            sets.add(item.number)
        if fault := _fault_in_load(load, view.now):
            return fault
    if decision.ask_again_at is not None and not decision.ask_again_at > view.now:
        return f"it asked to be woken at {decision.ask_again_at:g}, which is not in the future"
    return None


def _fault_in_load(load: Load, now: float) -> str | None:
    washer, sets = load
    if not sets:
        return f"the load for washer {washer.id} is empty"
    room, family = washer.units, sets[0].family
    for item in sets:
        if (room := room - item.units) < 0:
            return f"the load for washer {washer.id} is over its capacity of {washer.capacity:g}"
        if item.family != family:
            return f"sets '{sets[0].id}' and '{item.id}' are of different families"
        if not washer.can_take(item, now):
            if item.program not in washer.durations:
                return f"washer {washer.id} does not run the program '{item.program}'"
            return f"a cycle with set '{item.id}' would overlap a stop of washer {washer.id}"
    return None
