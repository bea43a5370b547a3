"""What hindsight takes for granted: likely assumed for its plan, and the easiest for its bound.

For the bound, breakdowns count as stops known in advance, failures are ignored, and a random cycle
is the shortest that its washer could draw. So are loading and unloading, for which somebody is
taken to be free.
"""

import heapq
import math
from collections.abc import Sequence
from itertools import accumulate, islice
from typing import NamedTuple

import numpy as np

from scenarios.model import BatchSpec, Floats, ManualSpec, Scenario, Staff, Washer
from scenarios.model.availability import loading_hours, mean_handling
from scenarios.model.calendars import Hours
from scheduling.objectives import weights_of
from simulation.clock import snap
from simulation.records import WASHERS, Records
from simulation.workload import Workload, streams_of_washer
from simulation.workload.columns import SetColumns
from simulation.workload.randomness import RandomStreams, varies


class Assumptions(NamedTuple):
    """The cycle times, hours and release times that a solve in hindsight takes for granted."""

    durations: Sequence[dict[str, float]]  # for each washer, by program
    hours: Sequence[Hours]  # for each washer, when a load may be begun
    releases: Sequence[float]  # for each set
    loading: float
    unloading: float


def why_no_hindsight(scenario: Scenario) -> str | None:
    """Why hindsight, which plans and bounds only the washers, does not apply; None if it does."""
    if scenario.has_cases:
        return "when a case's trays reach the washers depends on the policy"
    if scenario.objective != scenario.batch_objective:
        return f"it plans only the washers, and {scenario.objective} depends on every station"
    names = [each.name for each in scenario.stations]
    for each in scenario.stations:
        fails = isinstance(each, BatchSpec) and each.on_failure not in (None, *names)
        if fails or (isinstance(each, ManualSpec) and each.send_back):
            return f"{each.name} sends sets back to be washed, at times that depend on the policy"
    return None


def likely_assumptions(scenario: Scenario, reference: Records) -> Assumptions:
    """The assumptions for a plan: mean times, and each set ready as in the reference run."""
    staff, washers = scenario.staff, scenario.washers
    loading, unloading = mean_handling(staff)
    return Assumptions(
        durations=[{k: p.duration.mean for k, p in each.programs.items()} for each in washers],
        hours=[loading_hours(washer, staff) for washer in washers],
        releases=reference.reached(WASHERS).tolist(),
        loading=loading,
        unloading=unloading,
    )


def easiest_assumptions(scenario: Scenario, workload: Workload, likely: Assumptions) -> Assumptions:
    """The assumptions for a bound: no run of this workload, under any policy, has easier ones."""
    staff, count = scenario.staff, len(workload.sets.id)
    durations = [
        _shortest_cycles(washer, streams_of_washer(workload.random, washer), count + len(outages))
        for washer, outages in zip(scenario.washers, workload.outages, strict=True)
    ]
    if staff is None or not (staff.load or staff.unload or scenario.has_loop):
        return likely._replace(durations=durations)  # no decision can change when a set is ready
    loading, hours = staff.load.lowest if staff.load else 0, likely.hours
    if varies(staff.load):
        hours = [washer.hours.closing_earlier(loading) for washer in scenario.washers]
    releases = _ready_at_the_earliest(scenario, workload.sets, staff).tolist()
    return Assumptions(
        durations, hours, releases, loading, staff.unload.lowest if staff.unload else 0
    )


def _ready_at_the_earliest(scenario: Scenario, sets: SetColumns, staff: Staff) -> Floats:
    """As if fast-track sets and the others each had the sinks to themselves, and nobody loaded.

    Each kind really begins in order of arrival, with somebody on duty and no more at once than
    there are sinks or people. Later ends can then only make later beginnings. In the sterile loop a
    policy may order that line, so there each set has a sink to itself.
    """
    at_once = min(staff.sinks or math.inf, sum(crew.count for crew in staff.crews), len(sets.id))
    at_once = len(sets.id) if scenario.has_loop else at_once
    free = {kind: [0.0] * int(at_once) for kind in (False, True)}
    cleaned = sets.arrival.copy()
    for number in np.flatnonzero(sets.preclean).tolist():
        sinks = free[scenario.streams[sets.stream[number]].fast_track]
        begins = staff.hours.next_open(max(sinks[0], float(sets.arrival[number])))
        cleaned[number] = ends = snap(begins + float(sets.preclean[number]))
        heapq.heapreplace(sinks, ends)
    soak = np.array([stream.min_soak for stream in scenario.streams])[sets.stream]
    return np.asarray(np.maximum(cleaned, sets.used + soak))


def _shortest_cycles(washer: Washer, random: RandomStreams, most_needed: int) -> dict[str, float]:
    """For each program, the least time in any cycle that the washer can reach, or else its mean.

    `most_needed` counts the cycles that could succeed or be aborted. Failures come on top.
    """
    if not any(varies(program.duration) for program in washer.programs.values()):
        return {name: program.duration.mean for name, program in washer.programs.items()}
    worst = max((program.fail_rate for program in washer.programs.values()), default=0)
    safe = accumulate(uniform >= worst for uniform in random.of("failure").endless_shares())
    counts = enumerate(islice(safe, 100 * most_needed + 1000), 1)
    reach = next((cycle for cycle, count in counts if count >= most_needed), None)
    return {
        name: min(
            program.duration.mean,
            *islice(random.of("cycle", name).endless(program.duration), reach),
        )
        if reach
        else program.duration.lowest
        for name, program in washer.programs.items()
    }


def relaxations(scenario: Scenario) -> list[str]:
    """What the bound leaves out, so that even a perfect plan may not reach it."""
    programs = [program for washer in scenario.washers for program in washer.programs.values()]
    staff = scenario.staff
    found = {
        "breakdowns": any(washer.breakdowns for washer in scenario.washers),
        "random cycle times": any(varies(program.duration) for program in programs),
        "failed cycles": any(program.fail_rate for program in programs),
        "the cycles of later stations": "cost" in weights_of(scenario.objective)
        and len(scenario.machines) > len(scenario.washers),
        "waits for staff": bool(
            staff and (staff.load or staff.unload or (scenario.has_loop and staff.preclean))
        ),
    }
    return [name for name, present in found.items() if present]
