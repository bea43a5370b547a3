"""What the user's own policy sees and answers. It is a copy, so it cannot corrupt a run."""

import copy
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import chain
from types import MappingProxyType
from typing import Protocol

from scheduling.errors import InputError
from simulation import view as inner
from simulation.sets import Set


class Washer:
    """A washer at one instant."""

    def __init__(self, state: inner.WasherState, now: float, free: bool) -> None:
        self.id = state.id
        self.capacity = state.capacity
        self.free = free  # it can start now
        self.broken = state.broken
        self.hours = state.hours.periods  # the open (start, end) periods of the first week
        self.next_stop = state.next_stop
        self.loading, self.unloading = state.loading, state.unloading  # mean times
        # When its cycle or repair should end, going by means. It may be overdue.
        self.expected_free = state.expected_free if state.busy or state.broken else now
        self._state, self._now = copy.copy(state), now

    def duration_of(self, item: Set) -> float | None:
        """How long the set is expected to need here, or None if this washer never takes it."""
        return self._state.duration_of(item)

    def first_fit(self, sets: Iterable[Set]) -> list[Set]:
        """A load that may start now: each of `sets` in turn, if it can still be added."""
        load: list[Set] = []
        room = self._state.units
        for item in sets:
            same_family = not load or item.family == load[0].family
            if same_family and item.units <= room and self._state.can_take(item, self._now):
                load.append(item)
                room -= item.units
        return load

    def __repr__(self) -> str:
        return f"Washer({self.id!r})"


class _Loop:
    """What a view shows of the sterile loop."""

    def __init__(
        self, now: float, station: str, loop: inner.LoopState | None, sets: Iterable[Set]
    ) -> None:
        self.now = now
        self.station = station
        self.store: Mapping[str, int] = MappingProxyType(dict(loop.store) if loop else {})
        self.cases: tuple[inner.Case, ...] = tuple(loop.cases) if loop else ()
        self._needed = {item: loop.needed_at(item) for item in sets} if loop else None

    def needed_at(self, item: Set) -> float:
        """When a set of this view is wanted in the store, for a known case or by its `back_by`.

        It is infinite if nothing known wants it.

        Raises:
            InputError: if the set is not of this view.
        """
        if self._needed is None:
            return math.inf
        if item not in self._needed:
            raise InputError(
                f"{item!r:.60} is not a set of this view", "Ask the view that shows it"
            )
        return self._needed[item]


class LineView(_Loop):
    """A manual station at which a person is about to begin one of several sets.

    Attributes:
        now: the time in minutes.
        station: `sink`, or the name of a later station.
        line: the waiting sets: fast-track ones first, and then as they came.
        store: how many trays of each type are in the store.
        cases: the known cases that have not begun, in order of scheduled time.
    """

    def __init__(self, view: inner.LineView) -> None:
        self.line = tuple(view.line)
        super().__init__(view.now, view.station, view.loop, self.line)


class View(_Loop):
    """The department at an epoch. It holds nothing that has yet to happen or be announced.

    Attributes:
        now: the time in minutes.
        run_length: sets arrive until this time.
        station: `washers`, or the name of the later batch station at which a decision is due.
        washers: that station's machines.
        free: those that can start now.
        store: how many trays of each type are in the store.
        cases: the known cases that have not begun, in order of scheduled time.
    """

    def __init__(self, view: inner.View, run_length: float) -> None:
        self.run_length = run_length
        self.washers = tuple(Washer(each, view.now, each in view.free) for each in view.washers)
        self.free = tuple(washer for washer in self.washers if washer.free)
        # Copied at once, because a policy may keep the view while the run goes on.
        self._queue, self._announced = tuple(view.queue), tuple(view.announced)
        self._coming = tuple(item for item in view.coming if item.arrival > view.now)
        self._joined = view.joined  # a set's entry changes only if it is sent back
        if view.loop:
            self._joined = {item.number: view.ready_at(item) for item in self._queue}
        sets = chain(self._queue, self._announced, self._coming)
        super().__init__(view.now, view.station, view.loop, sets)

    @property
    def queue(self) -> tuple[Set, ...]:
        """The sets that may be loaded: fast-track ones first, and then the oldest."""
        return self._queue

    @property
    def announced(self) -> tuple[Set, ...]:
        """Sets that are yet to come, by `arrival`, which is when each is expected."""
        return self._announced

    @property
    def coming(self) -> tuple[Set, ...]:
        """Announced, at the sink or soaking. Here `arrival` is when each should be ready."""
        return self._coming

    def ready_at(self, item: Set) -> float:
        """When a set of `queue` could first be loaded: pre-cleaned, and soaked for long enough."""
        return self._joined.get(item.number, item.arrival)


@dataclass(frozen=True, kw_only=True)
class Decision:
    """What to start now, by washer or washer's id, and when to be asked again at the latest."""

    start: Mapping[Washer, Iterable[Set]] | Mapping[str, Iterable[Set]] = field(
        default_factory=dict
    )
    ask_again_at: float | None = None


class Policy(Protocol):
    """The user's own policy as an object. A function with the signature of `decide` works too.

    To order the manual lines of the sterile loop as well, give it a method `pick`. That takes a
    `LineView`, and returns the set to serve next, or None for the first in line.
    """

    def decide(self, view: View, /) -> Decision | None:
        """What to start now, or None to wait for the next change."""
