"""What to do now in a real department: the simulation, started from its present state."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Literal, NamedTuple

import numpy as np

from scenarios.distributions.discrete import ZERO
from scenarios.model import (
    WASHERS_TASK,
    BatchSpec,
    Distribution,
    Listed,
    ManualSpec,
    NextClockTime,
    PolicyEntry,
    Route,
    Scenario,
    StationSpec,
    Washer,
)
from scenarios.model.availability import blocked_periods, loading_hours, mean_handling
from scenarios.situation import Situation, mean_of
from scheduling.errors import argument
from simulation.clock import snap
from simulation.engine import Engine
from simulation.model.department import Department, Resumption
from simulation.model.route import Itinerary
from simulation.policies.registry import POLICIES, make_policy
from simulation.records import NO_BATCH, WASHERS
from simulation.view import Decision, Policy, View
from simulation.workload import Workload, draw_workload
from simulation.workload.attributes import next_clock_time
from simulation.workload.loop import NO_TRAY, TripColumns

_MOST_STOPS = 200  # that are passed in search of time for a cycle


@dataclass(frozen=True, kw_only=True)
class PlannedLoad:
    """One cycle of the advised plan: its washer, its times and the ids of its sets."""

    washer: str
    start: float
    end: float
    sets: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Advice:
    """What to load now, when to ask again, and the plan that follows.

    Times are minutes from 00:00 of `first_date`, or of day 1 if there are no dates.
    """

    policy: str
    now: float
    first_date: date | None
    start: tuple[PlannedLoad, ...]  # to load now; their cycles start once that is done
    ask_again_at: float | None  # at the latest; ask again too when something changes
    plan: tuple[PlannedLoad, ...]  # `start`, and what follows if only the announced sets come
    unplanned: tuple[str, ...]  # sets that the policy would not wash within 30 days
    station: str = WASHERS_TASK  # whose machines it is for
    notes: tuple[str, ...] = ()  # sentences on what it does not know of the sterile loop

    def to_dict(self) -> dict[str, Any]:
        """The object that `washplan advise` prints as JSON."""
        return {
            "start": [{"washer": load.washer, "sets": list(load.sets)} for load in self.start],
            "ask_again_at": self.ask_again_at,
            "plan": [vars(load) | {"sets": list(load.sets)} for load in self.plan],
        } | ({"notes": list(self.notes)} if self.notes else {})


def advise_on(situation: Situation, entry: PolicyEntry, station: str = WASHERS_TASK) -> Advice:
    """Run a policy from a department's present state, with nothing left to chance.

    `station` is the one that the situation's washers stand for.
    """
    now, is_loop = snap(situation.now), situation.scenario.has_loop or station != WASHERS_TASK
    replay, workload, department = _taken_over(situation, is_loop)
    asked_for = math.inf  # when the policy, deciding now, wants to be woken
    policy = make_policy(entry, situation.scenario)
    if station != WASHERS_TASK and entry.name not in POLICIES:
        policy = _AtStation(policy, station)
    for view, decision in Engine(department).follow(policy, entry.label):
        if (view.now, view.station) == (now, WASHERS_TASK) and decision.ask_again_at is not None:
            asked_for = snap(decision.ask_again_at)
    records = department.close()
    cycles, ids = records.cycles, (records.loop or workload).sets.id
    plan = tuple(
        PlannedLoad(
            washer=replay.washers[cycles.washer[cycle]].id,
            start=float(cycles.start[cycle]),
            end=float(cycles.end[cycle]),
            sets=tuple(ids[np.flatnonzero(records.cycle_of_set == cycle)]),
        )
        for cycle in range(len(cycles.start))
    )
    again = min(asked_for, float(cycles.taken[cycles.taken > now].min(initial=math.inf)))
    return Advice(
        policy=entry.label,
        now=now,
        first_date=replay.first_date,
        start=tuple(load for load, taken in zip(plan, cycles.taken, strict=True) if taken == now),
        ask_again_at=None if math.isinf(again) else again,
        plan=plan,
        unplanned=tuple(ids[records.cycle_of_set == NO_BATCH]),
        station=station,
        notes=_unknowns(situation) if is_loop else (),
    )


class Wait(NamedTuple):
    """Why a free washer is not to be loaded with the sets that it could take, and until when."""

    reason: Literal["closed", "staff", "stop", "soak", "policy"]
    until: float  # infinite if that is not known


class NextStep(NamedTuple):
    """The part of an `Advice` that concerns the present instant."""

    start: Mapping[str, tuple[str, ...]]  # by washer, the ids of the sets to load now
    waits: Mapping[str, Wait]  # by washer
    stands_until: float  # the next epoch, if nothing unforeseen happens; it may be infinite


def next_step(situation: Situation, entry: PolicyEntry) -> NextStep:
    """What `advise_on` starts now, without the time that the rest of its plan takes.

    Every set of the queue must have arrived, and have its id, size and program.
    """
    now, queue = snap(situation.now), situation.queue.source
    assert isinstance(queue, Listed)
    if not len(queue.arrival):
        return NextStep({}, {}, math.inf)
    engine = Engine(_taken_over(situation, situation.scenario.has_loop)[2])
    policy = make_policy(entry, situation.scenario)
    start: dict[str, tuple[str, ...]] = {}
    held_until = following = math.inf
    while sum(map(len, start.values())) < len(queue.arrival) and (view := engine.next_epoch()):
        if view.station != WASHERS_TASK:
            continue
        if view.now > now:
            following = view.now
            break
        engine.apply(decision := policy.decide(view))
        start |= {at.id: tuple(item.id for item in sets) for at, sets in decision.start}
        held_until = decision.ask_again_at or math.inf
    loaded = {each for ids in start.values() for each in ids}
    waits = {
        washer.id: wait
        for washer in situation.scenario.washers
        if washer.id not in start and situation.busy_until.get(washer.id, now) <= now
        if (wait := _wait_of(washer, situation, loaded, held_until))
    }
    return NextStep(start, waits, min(held_until, following))


def _wait_of(washer: Washer, situation: Situation, loaded: set[str], held: float) -> Wait | None:
    """The wait of a free washer that gets no load, or None if it could take no set that is left."""
    now, stream, staff = snap(situation.now), situation.queue, situation.scenario.staff
    queue, hours, stops = stream.source, loading_hours(washer, staff), blocked_periods(washer)
    assert isinstance(queue, Listed) and queue.id and queue.size and queue.program
    soaked: dict[float, float] = {}  # by the length of its cycle, when the first set is
    for name, arrival, size, program in zip(
        queue.id, queue.arrival.tolist(), queue.size, queue.program, strict=True
    ):
        assert size and program
        if name not in loaded and size <= washer.capacity and program in washer.programs:
            cycle = (stream.duration or washer.programs[program].duration).mean
            soaked.setdefault(mean_handling(staff)[0] + cycle, snap(arrival + stream.min_soak))
    if not soaked:
        return None

    def first_start(time: float, length: float) -> float:
        for _ in range(_MOST_STOPS):
            if math.isinf(time) or math.isinf(time := hours.next_open(time)):
                break
            ends = [end for stop in stops for _, end in stop.between(time, snap(time + length))]
            if not ends:
                return time
            time = min(ends)
        return math.inf

    until = min(first_start(max(now, time), length) for length, time in soaked.items())
    if until == now:
        return Wait("policy", first_start(held, min(soaked)))
    if washer.hours.closing_earlier(mean_handling(staff)[0]).next_open(now) > now:
        return Wait("closed", until)
    if hours.next_open(now) > now:
        return Wait("staff", until)
    return Wait("soak" if min(soaked.values()) > now else "stop", until)


def _taken_over(situation: Situation, is_loop: bool) -> tuple[Scenario, Workload, Department]:
    """The simulated department that takes over from a real one, with what it was built from."""
    now, replay = snap(situation.now), _without_chance(situation)
    replay, workload = (
        _in_the_loop(replay, situation) if is_loop else (replay, draw_workload(replay, 1))
    )
    workload = replace(workload, cutoff=workload.cutoff + now)
    first = np.flatnonzero(np.isin(workload.sets.row, situation.fast_track)).tolist()
    resumption = Resumption(now, situation.busy_until, first=first)
    return replay, workload, Department(replay, workload, resumption)


@dataclass(frozen=True)
class _AtStation:
    """The user's policy, which is told the name of the station that it decides for."""

    policy: Policy
    station: str

    def decide(self, view: View) -> Decision:
        return self.policy.decide(view._replace(station=self.station))


def _unknowns(situation: Situation) -> tuple[str, ...]:
    notes = [
        "The advice knows only this queue, and takes the other stations to have no other work."
    ]
    if situation.scenario.trays:
        notes.append(
            "It does not know what is in the store or which cases are coming, so it cannot tell "
            "which trays are short. To have a set go sooner under needed-first or a planner, give "
            f"it a time in a column 'due' of {argument('queue')}."
        )
    return tuple(notes)


def _in_the_loop(replay: Scenario, situation: Situation) -> tuple[Scenario, Workload]:
    """Send each set along its type's route, and say when it is needed in the store.

    That is by its `back_by`, or sooner if the queue gives it a `due` time. Every route gets a
    `back_by` that is a length of time, so that each set's own can be put in the workload.
    """
    queue, *others = replay.streams
    names = [tray.name for tray in replay.trays]
    types = np.array([names.index(x.name) if x else NO_TRAY for x in situation.trays], np.int64)
    transport = situation.scenario.streams[0].transport

    def timed(route: Route) -> Route:
        return replace(route, back_by=ZERO)

    def drawn(route: Route) -> Workload:
        streams = (replace(queue, route=timed(route)), *others)
        return draw_workload(replace(replay, streams=streams), 1)

    workload = drawn(queue.route)
    sets, loop = workload.sets, workload.loop
    assert loop is not None
    of_set = types[sets.row]
    for kind in np.unique(of_set).tolist():
        route, rows = queue.route if kind == NO_TRAY else replay.trays[kind].route, of_set == kind
        own = drawn(route)
        assert own.loop is not None
        sets.preclean[rows] = own.sets.preclean[rows]
        for name in TripColumns._fields:
            getattr(loop.trips, name)[rows] = getattr(own.loop.trips, name)[rows]
        used = sets.arrival[rows] - (transport.mean if transport else 0)
        if isinstance(route.back_by, NextClockTime):
            back_by = next_clock_time(route.back_by, used)
        else:
            back_by = used + (route.back_by.mean if route.back_by else math.inf)
        rest = Itinerary(replay, route, [WASHERS]).mean_after[WASHERS]
        due = np.where(sets.due_is_fixed, sets.due, math.inf)[rows]
        loop.trips.allowed[rows] = np.minimum(back_by, due + rest) - sets.used[rows]
    loop.trips.tray[:] = of_set
    trays = tuple(
        replace(tray, route=timed(tray.route), stock=max(tray.stock - int((of_set == at).sum()), 0))
        for at, tray in enumerate(replay.trays)
    )
    streams = (replace(queue, route=timed(queue.route)), *others)
    return replace(replay, streams=streams, trays=trays), workload


def _without_chance(situation: Situation) -> Scenario:
    """Only the queue's sets come, cycles and tasks take their mean time, and nothing fails."""
    scenario = situation.scenario
    if staff := scenario.staff:
        staff = replace(
            staff,
            crews=tuple(replace(crew, absence=0) for crew in staff.crews),
            preclean=_mean(staff.preclean),
            load=_mean(staff.load),
            unload=_mean(staff.unload),
        )
    queue = replace(situation.queue, route=_steady_route(situation.queue.route))
    # The other streams bring nothing, but their sizes still decide the unit of size.
    streams = (queue, *(replace(stream, count=0) for stream in scenario.streams))
    return replace(
        scenario,
        washers=tuple(map(_steady_machine, scenario.washers)),
        stations=tuple(map(_steady_station, scenario.stations)),
        trays=tuple(replace(each, route=_steady_route(each.route)) for each in scenario.trays),
        streams=streams,
        run_length=math.inf,
        demand=1,
        staff=staff,
    )


def _mean(task: Distribution | None) -> Distribution | None:
    return task and mean_of(task)


def _steady_machine(machine: Washer) -> Washer:
    programs = {
        name: replace(program, duration=mean_of(program.duration), fail_rate=0)
        for name, program in machine.programs.items()
    }
    return replace(machine, breakdowns=None, programs=programs)


def _steady_station(spec: StationSpec) -> StationSpec:
    if isinstance(spec, BatchSpec):
        machines = tuple(map(_steady_machine, spec.machines))
        return replace(spec, machines=machines, load=_mean(spec.load), unload=_mean(spec.unload))
    return replace(spec, send_back=0) if isinstance(spec, ManualSpec) else spec


def _steady_route(route: Route) -> Route:
    steps = tuple(replace(step, time=_mean(step.time)) for step in route.steps)
    return replace(route, steps=steps, preclean=_mean(route.preclean))
