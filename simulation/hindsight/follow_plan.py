"""Carry out a plan that was made in advance."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from simulation.view import Decision, Load, View


class PlannedBatch(NamedTuple):
    washer: int
    start: float
    end: float
    numbers: list[int]


class FollowPlan:
    """Runs each washer's loads in order, none before its time, and a failed one again."""

    def __init__(self, plan: Sequence[PlannedBatch]) -> None:
        self._agendas: dict[int, deque[PlannedBatch]] = {}
        for batch in plan:
            self._agendas.setdefault(batch.washer, deque()).append(batch)
        self._last: dict[int, PlannedBatch] = {}

    def decide(self, view: View) -> Decision:
        loads, times = [], []
        for washer in view.free:
            agenda = self._agendas.get(washer.position, deque())
            last = self._last.pop(washer.position, None)
            if last and view.arrived[last.numbers[0]] in view.queue:
                agenda.appendleft(last)
            if agenda and agenda[0].start > view.now:
                times.append(agenda[0].start)
            elif agenda:
                sets = [view.arrived[number] for number in agenda[0].numbers]
                if all(item in view.queue and washer.can_take(item, view.now) for item in sets):
                    loads.append(Load(washer, sets))
                    self._last[washer.position] = agenda.popleft()
        return Decision(loads, min(times, default=None))
