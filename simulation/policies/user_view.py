"""What the user's own policy sees and answers. It is a copy, so it cannot corrupt a run."""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from numbers import Integral
from types import MappingProxyType
from typing import Any, Protocol, Self, TypeVar, cast

import numpy as np

from scenarios.model.calendars import ALWAYS
from scheduling.errors import InputError, placed, suggest
from scheduling.model.exact_numbers import exact
from simulation import view as inner
from simulation.sets import Set, as_call, check_numbers, check_switches, check_text

_MOST_SHOWN = 8  # ids in a repr
_Part = TypeVar("_Part")


class Washer:
    """A washer at one instant.

    The constructor is for a view that is built by hand, as in `Washer("W1", capacity=6)`. Such a
    washer is open at all hours.

    Args:
        cycle: the minutes that any program takes, or those of each program that it runs.
        broken: whether it is being repaired.
        expected_free: when its cycle or repair should end. Without it, a sound washer is free.
        next_stop: the time by which a cycle must end.

    Raises:
        InputError: for a value that no washer can have.
    """

    def __init__(
        self,
        id: str = "W",
        capacity: float = 6,
        *,
        cycle: float | Mapping[str, float] = 60,
        broken: bool = False,
        expected_free: float | None = None,
        next_stop: float = math.inf,
        loading: float = 0,
        unloading: float = 0,
    ) -> None:
        busy = bool(broken) or expected_free is not None
        back = math.inf if expected_free is None else expected_free
        with placed(f"washer {id!r}"):
            check_text(id=id)
            check_switches(broken=broken)
            check_numbers("positive", capacity=capacity)
            for minutes in cycle.values() if isinstance(cycle, Mapping) else [cycle]:
                check_numbers("positive", cycle=minutes)
            check_numbers("a time", expected_free=back, next_stop=next_stop)
            check_numbers("not negative", loading=loading, unloading=unloading)
        state = inner.WasherState(
            position=0,
            id=id,
            capacity=capacity,
            units=cast(int, exact(float(capacity))),  # a fraction, as in a set built by hand
            durations=dict(cycle) if isinstance(cycle, Mapping) else _AnyProgram(standard=cycle),
            hours=ALWAYS,
            stops=(),
            loading=loading,
            unloading=unloading,
            next_stop=next_stop,
            busy=busy,
            broken=bool(broken),
            expected_free=back,
        )
        self._show(state, 0, not busy)

    @classmethod
    def _of(cls, state: inner.WasherState, now: float, free: bool) -> Self:
        washer = object.__new__(cls)
        washer._show(state, now, free)
        return washer

    def _show(self, state: inner.WasherState, now: float, free: bool) -> None:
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
        if type(item.units) is not type(self._state.units):
            raise _mixed(self, item)
        return self._state.duration_of(item)

    def first_fit(self, sets: Iterable[Set]) -> list[Set]:
        """A load that may start now: each of `sets` in turn, if it can still be added."""
        load: list[Set] = []
        room = self._state.units
        for item in sets:
            if type(item.units) is not type(room):
                raise _mixed(self, item)
            same_family = not load or item.family == load[0].family
            if same_family and item.units <= room and self._state.can_take(item, self._now):
                load.append(item)
                room -= item.units
        return load

    def __repr__(self) -> str:
        keys: dict[str, object] = {"broken": True} if self.broken else {}
        if self._state.busy or self.broken:
            keys["expected_free"] = self.expected_free
        elif not self.free:
            keys["free"] = False
        if self.next_stop < math.inf:
            keys["next_stop"] = self.next_stop
        return as_call("Washer", self.id, capacity=self.capacity, **keys)


class _GivenWasher(Washer):
    """A washer as it is at the time of a view built by hand. It equals the one that was given."""

    _given: Washer

    @classmethod
    def at(cls, given: Washer, now: float) -> Self:
        washer = cls._of(given._state, now, given.free and now < given.next_stop)
        washer._given = getattr(given, "_given", given)
        return washer

    def __eq__(self, other: object) -> bool:
        return self._given is getattr(other, "_given", other)

    def __hash__(self) -> int:
        return hash(self._given)


class _AnyProgram(dict[str, float]):
    """Cycle times in which every program takes as long as `standard`."""

    def __contains__(self, program: object) -> bool:
        return True

    def __missing__(self, program: str) -> float:
        return self["standard"]


def _mixed(washer: Washer, item: Set) -> InputError:
    cause = f"of washer '{washer.id}' and set '{item.id}', one is from a run and one built by hand"
    return InputError(cause, "Take both from the same run, or build both")


class _Loop:
    """What both views show: the time, the random generator and the sterile loop."""

    def _show(self, view: inner.View | inner.LineView, sets: Iterable[Set]) -> None:
        loop = view.loop
        self.now = view.now
        self.station = view.station
        self.random = cast(np.random.Generator, view.random)
        self.store: Mapping[str, int] = MappingProxyType(dict(loop.store) if loop else {})
        self.cases: tuple[inner.Case, ...] = tuple(loop.cases) if loop else ()
        self._needed = {item: loop.needed_at(item) for item in sets} if loop else None

    def _build(
        self,
        sets: Sequence[Set],
        now: float,
        station: str,
        store: Mapping[str, int] | None,
        cases: Iterable[inner.Case],
        needed_at: Mapping[str, float] | None,
        seed: int,
    ) -> None:
        check_numbers("finite", now=now)
        check_text(station=station)
        if isinstance(seed, bool) or not isinstance(seed, Integral) or seed < 0:
            raise InputError(f"seed is {seed!r:.60}", "Give a whole number, 0 or more")
        if not isinstance(store, Mapping | None):
            raise InputError(f"store is {store!r:.60}", "Give a mapping from types to counts")
        for count in (store or {}).values():
            check_numbers("not negative", store=count)
        self.now, self.station, self.random = now, station, np.random.default_rng(seed)
        self.store = MappingProxyType(dict(store or {}))
        self.cases = tuple(sorted(_parts("cases", cases, inner.Case), key=lambda c: c.scheduled))
        needed = _times_by_id("needed_at", needed_at, sets)
        self._needed = {item: needed.get(item.id, math.inf) for item in sets}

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
        random: as in a `View`.

    The constructor builds one by hand, and takes its arguments as `View` does.
    """

    def __init__(
        self,
        line: Iterable[Set],
        *,
        now: float | None = None,
        station: str = "sink",
        store: Mapping[str, int] | None = None,
        cases: Iterable[inner.Case] = (),
        needed_at: Mapping[str, float] | None = None,
        seed: int = 0,
    ) -> None:
        with placed("the view"):
            self.line, now = _waiting("line", line, now)
            self._build(self.line, now, station, store, cases, needed_at, seed)

    @classmethod
    def _of(cls, view: inner.LineView) -> Self:
        shown = object.__new__(cls)
        shown.line = tuple(view.line)
        shown._show(view, shown.line)
        return shown

    def __repr__(self) -> str:
        return as_call("LineView", now=self.now, station=self.station, line=_Ids(self.line))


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
        random: a numpy generator that is seeded by the scenario's seed, the replication and the
            station. Drawing from it moves no other draw.

    The constructor builds one by hand, to test a policy: `View([Set("a", size=2)])`.

    Args:
        queue: in any order. It is sorted as in a run, as are `announced` and `coming`.
        washers: by default one free `Washer()`.
        now: by default when the last set of the queue arrived or became ready.
        coming: by default those of `announced` that are not overdue.
        ready_at: by id, for sets of the queue that were not ready when they arrived.
        needed_at: by id, for sets that something known needs.
        seed: of `random`.

    Raises:
        InputError: for a view that no policy could meet, such as one without a free washer.
    """

    def __init__(
        self,
        queue: Iterable[Set],
        washers: Iterable[Washer] | None = None,
        *,
        now: float | None = None,
        run_length: float = math.inf,
        announced: Iterable[Set] = (),
        coming: Iterable[Set] | None = None,
        ready_at: Mapping[str, float] | None = None,
        station: str = "washers",
        store: Mapping[str, int] | None = None,
        cases: Iterable[inner.Case] = (),
        needed_at: Mapping[str, float] | None = None,
        seed: int = 0,
    ) -> None:
        with placed("the view"):
            check_numbers("a time", run_length=run_length)
            self.run_length = run_length
            self._queue, latest = _waiting("queue", queue, now)
            self._joined: Mapping[int, float] = {}
            self._ready_by_id = _times_by_id("ready_at", ready_at, self._queue)
            now = max([latest, *self._ready_by_id.values()]) if now is None else now
            if late := [name for name, time in self._ready_by_id.items() if time > now]:
                cause = f"set '{late[0]}' of queue is not ready at minute {now:g}"
                raise InputError(cause, "Put it in coming, or give a later now")
            self._announced = _soonest_first("announced", announced)
            expected = self._announced if coming is None else _soonest_first("coming", coming)
            self._coming = tuple(item for item in expected if item.arrival > now)
            sets = (*self._queue, *self._announced, *self._coming)
            self._build(sets, now, station, store, cases, needed_at, seed)
            given = _parts("washers", [Washer()] if washers is None else washers, Washer)
            self.washers: tuple[Washer, ...] = tuple(_GivenWasher.at(x, now) for x in given)
            self.free = tuple(washer for washer in self.washers if washer.free)
            if not self.free:
                cause = "no washer is free, and a policy is asked only when one is"
                raise InputError(cause, "Add a washer without expected_free or broken")
            for washer in self.washers:
                washer.first_fit(sets)  # which refuses a mixture of a run's parts and built ones

    @classmethod
    def _of(cls, view: inner.View, run_length: float) -> Self:
        shown, now = object.__new__(cls), view.now
        shown.run_length = run_length
        shown.washers = tuple(Washer._of(each, now, each in view.free) for each in view.washers)
        shown.free = tuple(washer for washer in shown.washers if washer.free)
        # Copied at once, because a policy may keep the view while the run goes on.
        shown._queue, shown._announced = tuple(view.queue), tuple(view.announced)
        shown._coming = tuple(item for item in view.coming if item.arrival > now)
        shown._joined = view.joined  # a set's entry changes only if it is sent back
        shown._ready_by_id = {}
        if view.loop:
            shown._joined = {item.number: view.ready_at(item) for item in shown._queue}
        shown._show(view, chain(shown._queue, shown._announced, shown._coming))
        return shown

    def __repr__(self) -> str:
        busy = [washer for washer in self.washers if not washer.free]
        lists = {"queue": self._queue, "coming": self._coming, "free": self.free, "not_free": busy}
        shown = {name: _Ids(parts) for name, parts in lists.items() if parts}
        return as_call("View", now=self.now, station=self.station, **shown)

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
        if self._ready_by_id:
            return self._ready_by_id.get(item.id, item.arrival)
        return self._joined.get(item.number, item.arrival)


def _parts(name: str, given: object, kind: type[_Part]) -> list[_Part]:
    """The sets, washers or cases that an argument lists."""
    remedy = f"Give a list of washplan.{kind.__name__}"
    if isinstance(given, str | kind) or not isinstance(given, Iterable):
        raise InputError(f"{name} is {given!r:.60}", remedy)
    parts: list[Any] = list(given)
    ids = set()
    for part in parts:
        if not isinstance(part, kind):
            raise InputError(f"{name} has {part!r:.60}", remedy)
        if (own := cast(Any, part).id) in ids:
            raise InputError(f"{name} has '{own}' twice", "Give each an id of its own")
        ids.add(own)
    return parts


def _soonest_first(name: str, given: object) -> tuple[Set, ...]:
    return tuple(sorted(_parts(name, given, Set), key=lambda item: item.arrival))


def _waiting(name: str, given: object, now: float | None) -> tuple[tuple[Set, ...], float]:
    """Sets that wait, in the order that they would have in a run, and the time."""
    if not (sets := _soonest_first(name, given)):
        cause = f"{name} is empty, and a policy is asked only when a set waits"
        raise InputError(cause, 'Give at least one, such as washplan.Set("a")')
    now = sets[-1].arrival if now is None else now
    check_numbers("finite", now=now)
    if sets[-1].arrival > now:
        cause = f"set '{sets[-1].id}' of {name} has not arrived at minute {now:g}"
        raise InputError(cause, "Give it an earlier arrival, or a later now")
    return tuple(sorted(sets, key=lambda item: not item.fast_track)), now


def _times_by_id(name: str, given: object, sets: Sequence[Set]) -> dict[str, float]:
    if not isinstance(given, Mapping | None):
        raise InputError(f"{name} is {given!r:.60}", "Give a mapping from sets' ids to minutes")
    times, ids = dict(given or {}), [item.id for item in sets]
    for key, time in times.items():
        if key not in ids:
            raise InputError(
                f"{name} has {key!r:.60}, which is no set's id", suggest(str(key), ids)
            )
        check_numbers("a time", **{f"{name} of '{key}'": time})
    return times


class _Ids:
    """Shows sets or washers in a repr, by the ids of the first few."""

    def __init__(self, parts: Sequence[object]) -> None:
        self._parts = parts

    def __repr__(self) -> str:
        ids = [repr(getattr(each, "id", each)) for each in self._parts[:_MOST_SHOWN]]
        more = [f"and {len(self._parts) - len(ids)} more"] * (len(self._parts) > len(ids))
        return f"[{', '.join(ids + more)}]"


@dataclass(frozen=True, kw_only=True)
class Decision:
    """What to start now, by washer or washer's id, and when to be asked again at the latest."""

    start: Mapping[Washer, Iterable[Set]] | Mapping[str, Iterable[Set]] = field(
        default_factory=dict
    )
    ask_again_at: float | None = None

    def __eq__(self, other: object) -> bool:
        """Washers and sets count by their ids, so that a test can write out what it expects."""
        if not isinstance(other, Decision):
            return NotImplemented
        return (self._by_ids(), self.ask_again_at) == (other._by_ids(), other.ask_again_at)

    def _by_ids(self) -> object:
        start: object = self.start
        if not isinstance(start, Mapping):
            return start
        return {
            getattr(washer, "id", washer): [getattr(each, "id", each) for each in load]
            if isinstance(load, list | tuple)
            else load
            for washer, load in start.items()
        }

    def __repr__(self) -> str:
        start: object = self.start
        if isinstance(start, Mapping):  # a load may be an iterator, which must not be used up
            start = {
                getattr(washer, "id", washer): _Ids(load) if type(load) in (list, tuple) else load
                for washer, load in start.items()
            }
        keys = {"start": start} if self.start != {} else {}
        if self.ask_again_at is not None:
            keys["ask_again_at"] = self.ask_again_at
        return as_call("Decision", **keys)


class Policy(Protocol):
    """The user's own policy as an object. A function with the signature of `decide` works too.

    To order the manual lines of the sterile loop as well, give it a method `pick`. That takes a
    `LineView`, and returns the set to serve next, or None for the first in line.
    """

    def decide(self, view: View, /) -> Decision | None:
        """What to start now, or None to wait for the next change."""
