"""Keeps a plan from spending the staff's time on small loads while sets wait for the sinks.

A plan takes somebody to be free to load. Where that person has to leave a sink, each cycle delays
the whole line there. So a load waits for a set that can join it, if that costs its own sets less
than the further cycle would cost the line.
"""

import math

from scenarios.model import StationObjective
from scheduling.objectives import uses_due_times
from simulation.planning.problems import planned_due
from simulation.sets import Set
from simulation.view import Decision, Load, View


def sparing_staff(
    decision: Decision, view: View, objective: StationObjective, max_wait: float | None = None
) -> Decision:
    """The decision, less the loads that had better wait."""
    if view.upstream is None or not decision.start:
        return decision
    handling = view.washers[0].loading + view.washers[0].unloading
    worth = handling * view.upstream.delay_at_sinks(view.now)
    if not worth or sum(len(load.sets) for load in decision.start) < len(view.queue):
        return decision  # or else the washers are scarce too, and none should stand idle
    coming = [item for item in view.coming if item.arrival > view.now]
    loads, wake = [], decision.ask_again_at or math.inf
    for load in decision.start:
        joiner = next((item for item in coming if _has_room(load, item)), None)
        if (
            joiner
            and _may_wait(load, 2 * joiner.arrival - view.now, max_wait)
            and _should_wait(load, joiner, view.now, worth, objective)
        ):
            coming.remove(joiner)
            wake = min(wake, joiner.arrival)
        else:
            loads.append(load)
    return Decision(loads, None if wake == math.inf else wake, decision.effort)


def _has_room(load: Load, item: Set) -> bool:
    room = load.washer.units - sum(each.units for each in load.sets)
    runs_it = item.program in load.washer.durations
    return runs_it and item.units <= room and item.family == load.sets[0].family


def _may_wait(load: Load, until: float, max_wait: float | None) -> bool:
    oldest = min(item.arrival for item in load.sets)
    return max_wait is None or until + load.washer.loading - oldest <= max_wait


def _should_wait(
    load: Load, joiner: Set, now: float, worth: float, objective: StationObjective
) -> bool:
    washer, delay = load.washer, joiner.arrival - now
    if delay * sum(item.weight for item in load.sets) >= worth:
        return False
    latest, sets = now + 2 * delay, (*load.sets, joiner)  # its time at the sink is only a mean
    closes = next(washer.hours.openings(now))[1]
    if latest >= closes or not all(washer.can_take(item, latest) for item in sets):
        return False
    end = latest + washer.loading + Load(washer, sets).cycle_length
    due_matters = uses_due_times(objective)
    return not due_matters or all(end <= planned_due(item) for item in load.sets)
