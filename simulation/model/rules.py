"""The rules that every decision must keep, whichever policy made it."""

from scheduling.errors import InputError
from simulation.view import Decision, Load, View


class DecisionError(InputError):
    """A policy asked for something that the department cannot do."""


def broken_rule(decision: Decision, view: View) -> str | None:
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
