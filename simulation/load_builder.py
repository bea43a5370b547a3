"""Fill one washer from the queue, set by set."""

from collections.abc import Container, Sequence
from itertools import chain

from simulation.queue import Order, Queue
from simulation.sets import Set
from simulation.view import WasherState


class LoadBuilder:
    """Builds one washer's load from the queue. It is the filter for its own search."""

    __slots__ = ("_left_out", "largest", "overflowed", "room", "sets", "washer")

    def __init__(self, washer: WasherState, left_out: Container[str | None] = ()) -> None:
        self.washer = washer
        self.sets: list[Set] = []
        self.room = self.largest = washer.units
        self.overflowed = False  # a set of its family did not fit
        self._left_out = left_out  # families

    def admits(self, program: str, family: str | None) -> bool:
        if program not in self.washer.durations:
            return False
        return family == self.sets[0].family if self.sets else family not in self._left_out

    def fill(
        self,
        queue: Queue,
        order: Order,
        now: float,
        taken: Container[int],
        *,
        pass_over: bool,
        first: Sequence[Set] = (),
    ) -> "LoadBuilder":
        """Take the sets of `first` and then others in `order`, but none numbered in `taken`."""
        found = queue.search(order, self)
        if first:
            tried = {item.number for item in first}
            found = chain(first, (item for item in found if item.number not in tried))
        for item in found:
            if item.number in taken or not self.admits(item.program, item.family):
                continue
            if not self.washer.can_take(item, now):
                continue
            if item.units <= self.room:
                self.sets.append(item)
                self.room -= item.units
            else:
                self.overflowed = True
                if not pass_over:
                    break
            if self.overflowed:
                self.largest = self.room
        return self
