"""What to do now in a real department: the simulation, started from its present state."""

import math
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np

from scenarios.model import PolicyEntry, Scenario
from scenarios.situation import Situation, mean_of
from simulation.clock import snap
from simulation.engine import Engine
from simulation.model.department import Department, Resumption
from simulation.policies.registry import make_policy
from simulation.records import NO_BATCH
from simulation.workload import draw_workload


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

    def to_dict(self) -> dict[str, Any]:
        """The object that `washplan advise` prints as JSON."""
        return {
            "start": [{"washer": load.washer, "sets": list(load.sets)} for load in self.start],
            "ask_again_at": self.ask_again_at,
            "plan": [vars(load) | {"sets": list(load.sets)} for load in self.plan],
        }


def advise_on(situation: Situation, entry: PolicyEntry) -> Advice:
    """Run a policy from a department's present state, with nothing left to chance."""
    now, replay = snap(situation.now), _without_chance(situation)
    workload = draw_workload(replay, 1)
    workload = replace(workload, cutoff=workload.cutoff + now)
    department = Department(replay, workload, Resumption(now, situation.busy_until))
    asked_for = math.inf  # when the policy, deciding now, wants to be woken
    for view, decision in Engine(department).follow(
        make_policy(entry, situation.scenario), entry.label
    ):
        if view.now == now and decision.ask_again_at is not None:
            asked_for = snap(decision.ask_again_at)
    records = department.close()
    cycles, ids = records.cycles, workload.sets.id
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
    )


def _without_chance(situation: Situation) -> Scenario:
    """Only the queue's sets come, cycles and tasks take their mean time, and nothing fails."""
    scenario = situation.scenario
    washers = [
        replace(
            washer,
            breakdowns=None,
            programs={
                name: replace(program, duration=mean_of(program.duration), fail_rate=0)
                for name, program in washer.programs.items()
            },
        )
        for washer in scenario.washers
    ]
    staff = scenario.staff and replace(
        scenario.staff,
        preclean=scenario.staff.preclean and mean_of(scenario.staff.preclean),
        load=scenario.staff.load and mean_of(scenario.staff.load),
        unload=scenario.staff.unload and mean_of(scenario.staff.unload),
    )
    # The other streams bring nothing, but their sizes still decide the unit of size.
    streams = (situation.queue, *(replace(stream, count=0) for stream in scenario.streams))
    return replace(
        scenario,
        washers=tuple(washers),
        streams=streams,
        run_length=math.inf,
        demand=1,
        staff=staff,
    )
