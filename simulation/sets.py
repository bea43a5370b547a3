"""A set of instruments, as the department and its policies see it."""

import math
from collections.abc import Callable, Iterable
from itertools import repeat
from numbers import Real
from typing import Any, NamedTuple, Self

import numpy as np

from scenarios.model import NextClockTime, Scenario
from scheduling.errors import InputError, placed
from scheduling.model.exact_numbers import exact
from scheduling.model.problem import Ints
from simulation.clock import snap, snap_all
from simulation.workload import Workload
from simulation.workload.attributes import next_clock_time
from simulation.workload.columns import SetColumns, due_times, joined, soak_due_times

NOT_ARRIVED = -1
HEAD_START = 2**40  # in rank, of a fast-track set


class _SetFields(NamedTuple):
    number: int  # its place in the order of arrival if no case is late; NOT_ARRIVED if announced
    id: str
    arrival: float  # in an announcement, when it is expected
    size: float  # in DIN, for reading
    units: int  # the same size, exact, for adding up
    program: str
    family: str | None
    duration: float | None  # its own washing time, in place of its program's
    due: float  # infinite if it has none
    weight: float
    stream: int  # position in the scenario
    announcement: "Set | None"  # of a set that has arrived, if it had one; see also `View.coming`
    used: float  # when its soak began
    soak_due: float  # the end of a cycle that starts at its maximum soak
    fast_track: bool
    rank: int  # its place in the queue: as `number`, but fast-track sets come first
    tray: str | None  # its type, if it belongs to a finite stock


class Set(_SetFields):
    """One set of instruments, which is washed whole. Times are minutes from the run's start.

    The constructor is for a view that is built by hand, as in `Set("a", size=2, arrival=10)`.
    `used` is the arrival unless it is given.

    Raises:
        InputError: for a value that no set can have.
    """

    __slots__ = ()

    def __new__(
        cls,
        id: str,
        size: float = 1,
        *,
        arrival: float = 0,
        program: str = "standard",
        family: str | None = None,
        weight: float = 1,
        due: float = math.inf,
        duration: float | None = None,
        fast_track: bool = False,
        used: float | None = None,
        soak_due: float = math.inf,
        tray: str | None = None,
    ) -> Self:
        with placed(f"set {id!r}"):
            check_text(id=id, program=program)
            check_text(**{k: x for k, x in (("family", family), ("tray", tray)) if x is not None})
            used = arrival if used is None else used
            check_numbers("finite", arrival=arrival, used=used)
            check_numbers("a time", due=due, soak_due=soak_due)
            check_numbers("positive", size=size, duration=1 if duration is None else duration)
            check_numbers("not negative", weight=weight)
            check_switches(fast_track=fast_track)
        # Without a scenario there is no common unit, so the exact size is a fraction of a DIN.
        head = NOT_ARRIVED, id, arrival, size, exact(float(size)), program, family, duration, due
        tail = weight, 0, None, used, soak_due, bool(fast_track), NOT_ARRIVED, tray
        return cls._make((*head, *tail))

    def __reduce__(self) -> tuple[Any, ...]:
        return Set._make, (tuple(self),)

    def __repr__(self) -> str:
        usual = Set.__new__.__kwdefaults__ or {}
        usual = usual | {"arrival": None, "used": self.arrival}
        unusual = {key: x for key in usual if (x := getattr(self, key)) != usual[key]}
        return as_call("Set", self.id, size=self.size, **unusual)

    def on_arrival(self, now: float, used: float, rank: int) -> "Set":
        """The set as it really arrives. A tray whose case was delayed is used later than drawn."""
        due, soak_due = self.due, self.soak_due
        if used != self.used and soak_due < math.inf:
            soak_due = snap(soak_due + (used - self.used))
            due = soak_due if due < math.inf else due  # a tray has no other due time
        tail = self.announcement, used, soak_due, self.fast_track, rank, self.tray
        return tuple.__new__(Set, (*self[:2], now, *self[3:8], due, *self[9:11], *tail))


_NUMBERS: dict[str, tuple[Callable[[float], bool], str]] = {
    "finite": (math.isfinite, "Give a finite number of minutes"),
    "a time": (lambda x: x > -math.inf, "Give a number of minutes, or math.inf for never"),
    "positive": (lambda x: 0 < x < math.inf, "Give a number above 0"),
    "not negative": (lambda x: 0 <= x < math.inf, "Give a number, 0 or more"),
}


def check_numbers(kind: str, /, **given: object) -> None:
    """Refuse an argument that is not a number of that kind."""
    is_sound, remedy = _NUMBERS[kind]
    for name, value in given.items():
        if isinstance(value, bool) or not isinstance(value, Real) or not is_sound(float(value)):
            raise InputError(f"{name} is {value!r:.60}", remedy)


def check_text(**given: object) -> None:
    """Refuse an argument that is not text."""
    for name, value in given.items():
        if not isinstance(value, str):
            raise InputError(f"{name} is {value!r:.60}", "Give it as text")


def check_switches(**given: object) -> None:
    """Refuse an argument that is neither true nor false."""
    for name, value in given.items():
        if not (isinstance(value, int | np.bool_) and value in (True, False)):
            raise InputError(f"{name} is {value!r:.60}", "Give True or False")


def as_call(name: str, /, *values: object, **keys: object) -> str:
    """A repr in the form of a call, with numbers rounded to be read."""

    def shown(value: object) -> str:
        return f"{round(value, 3):.12g}" if isinstance(value, float) else repr(value)

    parts = [*map(shown, values), *(f"{key}={shown(value)}" for key, value in keys.items())]
    return f"{name}({', '.join(parts)})"


class Announcements(NamedTuple):
    """The sets that are announced in a run, and when, in order of that time."""

    times: list[float]
    sets: list[Set]


def sets_of(scenario: Scenario, workload: Workload) -> tuple[list[Set], Announcements]:
    """The sets in order of arrival, and all announcements, true and false."""
    columns, per_din = workload.sets, workload.units_per_din
    with_notice = np.flatnonzero(columns.announced < columns.arrival)
    if not (len(with_notice) or len(workload.cancelled.id) or workload.loop):
        numbers = np.arange(len(columns.id))
        return _build(scenario, columns, per_din, numbers), Announcements([], [])
    told = joined([columns.rows(with_notice), workload.cancelled])
    announced = _build(
        scenario, _as_expected(scenario, told), per_din, np.full(len(told.id), NOT_ARRIVED)
    )
    own: list[Set | None] = [None] * len(columns.id)
    for number, announcement in zip(with_notice.tolist(), announced, strict=False):
        own[number] = announcement
    names = [*(tray.name for tray in scenario.trays), None]  # NO_TRAY is -1
    trays = [names[tray] for tray in workload.loop.trips.tray.tolist()] if workload.loop else []
    sets = _build(scenario, columns, per_din, np.arange(len(own)), own, trays)
    # By what is said and not by what will happen, so that the order gives nothing away.
    order = np.lexsort((told.stream, told.expected, told.announced)).tolist()
    return sets, Announcements(told.announced[order].tolist(), [announced[i] for i in order])


def _as_expected(scenario: Scenario, sets: SetColumns) -> SetColumns:
    """A due time that hangs on the real arrival would reveal it, so it hangs on the expected."""
    due = sets.due.copy()
    for position, stream in enumerate(scenario.streams):
        own = (sets.stream == position) & ~sets.due_is_fixed
        if isinstance(stream.due, NextClockTime):
            due[own] = next_clock_time(stream.due, sets.expected[own])
        else:
            due[own] += (sets.expected - sets.arrival)[own]
    return sets._replace(arrival=sets.expected, due=snap_all(due))


def _build(
    scenario: Scenario,
    columns: SetColumns,
    per_din: int,
    numbers: Ints,
    announcements: Iterable[Set | None] = (),
    trays: Iterable[str | None] = (),
) -> list[Set]:
    programs = list(scenario.programs.values())
    chosen = [programs[index] for index in columns.program.tolist()]
    fast_track = np.array([stream.fast_track for stream in scenario.streams])[columns.stream]
    number, arrival = numbers.tolist(), columns.arrival.tolist()
    fields = zip(
        number,
        columns.id.tolist(),
        arrival,
        (columns.units / per_din).tolist(),
        columns.units.tolist(),
        [program.name for program in chosen],
        [program.family for program in chosen],
        [None if math.isnan(minutes) else minutes for minutes in columns.duration.tolist()],
        due_times(scenario, columns).tolist(),
        columns.weight.tolist(),
        columns.stream.tolist(),
        announcements or repeat(None),
        columns.used.tolist() if columns.journey.any() else arrival,
        soak_due_times(scenario, columns).tolist(),
        fast_track.tolist(),
        (numbers - HEAD_START * fast_track).tolist() if fast_track.any() else number,
        trays or repeat(None),
        strict=False,
    )
    return list(map(tuple.__new__, repeat(Set), fields))  # as `Set._make`, at half the cost
