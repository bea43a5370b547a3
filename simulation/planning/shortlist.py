"""Which sets to plan when there are too many to plan them all.

Only the first loads of a plan are ever started, so a backlog is cut down to the sets that
compete for them. An epoch then costs the same however long the queue is.
"""

import math
from collections.abc import Iterator
from itertools import cycle, dropwhile, islice, takewhile

from scenarios.model import PlainObjective, StationObjective, nearest_plain_objective
from simulation.load_builder import LoadBuilder
from simulation.queue import BY_ARRIVAL, BY_DUE, Order
from simulation.sets import Set
from simulation.view import View

_LEAST = 32
_FOR_EACH_WASHER = 6
_LOADS, _LOADS_FOR_EACH_WASHER = 14, 4  # those beyond start too late to matter now


def _by_size_for_weight(item: Set) -> tuple[bool, float, int]:
    return (not item.fast_track, item.units / item.weight if item.weight else math.inf, item.number)


_URGENCY: dict[PlainObjective, Order] = {
    "makespan": BY_ARRIVAL,
    "flow_time": _by_size_for_weight,
    "tardiness": BY_DUE,
}


def shortlist(view: View, objective: StationObjective, horizon: float, at_least: int) -> list[Set]:
    """The waiting sets, then those due to join within `horizon`; of either, only so many."""
    most = max(_LEAST, at_least, _FOR_EACH_WASHER * len(view.washers))
    is_short = len(view.queue) <= most
    waiting = list(view.queue) if is_short else _contenders(view, objective, at_least, most)
    if not (expected := view.coming):
        return waiting
    # An overdue set may never come, so nothing waits for it.
    ahead = dropwhile(lambda item: item.arrival <= view.now, expected)
    coming: Iterator[Set] = takewhile(lambda item: item.arrival <= view.now + horizon, ahead)
    if not is_short and nearest_plain_objective(objective) == "flow_time" and not view.loop:
        # A wait would delay the sets beyond the list too, which a plan cannot see.
        heaviest = max(item.weight for item in waiting)
        coming = (item for item in islice(coming, most) if item.weight > heaviest)
    return waiting + list(islice(coming, max(most - len(waiting), most // 4)))


def _contenders(view: View, objective: StationObjective, least: int, most: int) -> list[Set]:
    """Whole first-fit loads, so that good packings are among them: most urgent, then oldest."""
    chosen: dict[int, Set] = {}
    turns = [
        (washer, order)
        for washers in (view.free, view.washers)
        for washer in washers
        for order in (_URGENCY[nearest_plain_objective(objective)], BY_ARRIVAL)
    ]
    fruitless, loads_left = 0, _LOADS + _LOADS_FOR_EACH_WASHER * len(view.washers)
    for turn, (washer, order) in enumerate(cycle(turns)):
        enough = len(chosen) >= (most if loads_left > 0 else least)
        # Every free washer gets its turns, or it might stand idle beside sets that it can take.
        if fruitless == len(turns) or (enough and turn >= 2 * len(view.free)):
            break
        load = LoadBuilder(washer).fill(view.queue, order, view.now, chosen, pass_over=True).sets
        chosen.update((item.number, item) for item in load)
        fruitless, loads_left = 0 if load else fruitless + 1, loads_left - bool(load)
    return sorted(chosen.values(), key=BY_ARRIVAL) or list(islice(view.queue, most))
