"""What a department has: machines and their programs, staff, and stations."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from scenarios.model.calendars import NEVER_OPEN, Hours, Stop

Floats: TypeAlias = NDArray[np.float64]

PRECLEAN, WASHERS_TASK = "preclean", "washers"  # the tasks that no later station names


class Distribution(Protocol):
    """A quantity that may be random, such as a size or a duration. A constant is one too."""

    @property
    def mean(self) -> float:
        """The mean of what `draw` returns."""

    @property
    def lowest(self) -> float:
        """A bound that no value is below."""

    @property
    def highest(self) -> float:
        """The greatest value, which may be infinite. It equals `lowest` for a constant."""

    @property
    def denominator(self) -> int | None:
        """Every value is a multiple of 1/denominator; None for a continuous distribution."""

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        """Draw `count` values. Asking for more never changes the first ones."""


@dataclass(frozen=True, kw_only=True)
class Program:
    """A wash program: how long its cycle lasts, and what the cycle uses.

    Attributes:
        name: its key under `programs`.
        duration: the minutes of a cycle, drawn anew for each.
        family: sets whose programs are of different families never share a batch.
        fail_rate: the share of cycles that fail, and must be run again.
        water: used by one cycle.
        energy: used by one cycle.
        cost: of one cycle, apart from the price of its water and energy.
    """

    name: str
    duration: Distribution
    family: str | None
    fail_rate: float
    water: float
    energy: float
    cost: float


@dataclass(frozen=True, kw_only=True)
class Breakdowns:
    """A washer's unplanned failures, each of which aborts the running cycle.

    Attributes:
        between: the time from the end of a repair to the next failure, or None if `at` lists them.
        at: the sorted times of the failures; empty if `between` is given.
        repair: how long a repair takes.
    """

    between: Distribution | None
    at: tuple[float, ...]
    repair: Distribution


@dataclass(frozen=True, kw_only=True)
class DailyTest:
    """The empty test cycle that a washer runs on each day of use.

    Attributes:
        duration: the minutes for which it blocks the washer.
        at: the minute of the day at which it starts, or None for when the washer opens.
        water: used by one test.
        energy: used by one test.
        cost: of one test.
    """

    duration: float
    at: float | None
    water: float
    energy: float
    cost: float


@dataclass(frozen=True, kw_only=True)
class Washer:
    """One washer-disinfector: a batch machine with a capacity, programs and a calendar.

    Attributes:
        id: its name in results, such as `W2`.
        group: the id of the entry that it was written in, such as `W`.
        number: its number in that group, from 1.
        capacity: the total size of the sets that one cycle takes.
        programs: those that it runs, by name, with whatever differs on this washer applied.
        hours: when a cycle may start.
        stops: planned periods that no cycle overlaps.
        breakdowns: its unplanned failures, or None if it has none.
        cost_per_day: of having it.
        test_cycle: its daily test, or None if it has none.
        end_by_closing: whether cycles must also end within `hours`.
        standby_energy: used in each open hour without a cycle.
        standby_water: likewise.
    """

    id: str
    group: str
    number: int
    capacity: Fraction
    programs: Mapping[str, Program]
    hours: Hours
    stops: tuple[Stop, ...]
    breakdowns: Breakdowns | None
    cost_per_day: float
    test_cycle: DailyTest | None = None
    end_by_closing: bool = False
    standby_energy: float = 0.0
    standby_water: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Crew:
    """The people of one shift, who work the same hours.

    Attributes:
        count: how many they are.
        hours: when they take on tasks, which is the shift less its breaks.
        cost_per_hour: of each person.
        name: unique among the crews. Its absences depend on it.
        tasks: those that they do, each `preclean` or the name of a station; None for all.
        breaks: the paid times of the shift at which they begin no task.
        absence: the chance that a person misses a whole shift, for which they are still paid.
    """

    count: int
    hours: Hours
    cost_per_hour: float
    name: str = ""
    tasks: frozenset[str] | None = None
    breaks: Hours = NEVER_OPEN
    absence: float = 0.0

    @cached_property
    def shift(self) -> Hours:
        """The paid hours, breaks included."""
        return Hours.weekly((*self.hours.periods, *self.breaks.periods))

    def does(self, task: str) -> bool:
        """Whether that task is one of theirs."""
        return self.tasks is None or task in self.tasks


@dataclass(frozen=True, kw_only=True)
class Staff:
    """The people who pre-clean sets and load and unload washers, with the times of those tasks.

    A task that is None takes no time, and needs nobody.

    Attributes:
        crews: one for each shift that has anybody on duty.
        sinks: how many sets can be pre-cleaned at once, or None if everybody has a sink.
        preclean: one person's minutes with each set.
        load: one person's minutes before each cycle.
        unload: one person's minutes after each cycle.
        sink_cost_per_day: of having one sink.
    """

    crews: tuple[Crew, ...]
    sinks: int | None
    preclean: Distribution | None
    load: Distribution | None
    unload: Distribution | None
    sink_cost_per_day: float = 0.0

    @cached_property
    def hours(self) -> Hours:
        """When anybody is on duty."""
        return Hours.weekly(period for crew in self.crews for period in crew.hours.periods)

    def doing(self, task: str) -> "Staff":
        """The same staff, with only the crews that do a task."""
        crews = tuple(crew for crew in self.crews if crew.does(task))
        return self if len(crews) == len(self.crews) else replace(self, crews=crews)


@dataclass(frozen=True, kw_only=True)
class PolicyEntry:
    """A policy as the scenario names it. Only `simulation` knows which names and keys exist.

    Attributes:
        name: the policy, such as `fifo`.
        label: what results call it, unique in its scenario.
        settings: its other keys, as they are written.
        place: where it is written, for messages.
        setting_places: where each setting is written.
        folder: what files of the user's code are relative to.
        code: the user's policy or method, in a form that a worker can load.
    """

    name: str
    label: str
    settings: Mapping[str, object]
    place: str
    setting_places: Mapping[str, str]
    folder: Path = Path()
    code: object = None


@dataclass(frozen=True, kw_only=True)
class ManualSpec:
    """A station at which a person works on each set, such as packing.

    Attributes:
        name: of the station, and of its task.
        time: one person's minutes with each set, unless the set's route says otherwise.
        places: how many sets can be worked on at once, or None for no limit.
        send_back: the share of sets that return to the sinks afterwards.
        cost_per_day: of each place, or of the station if it has no `places`.
    """

    name: str
    time: Distribution
    places: int | None = None
    send_back: float = 0.0
    cost_per_day: float = 0.0


@dataclass(frozen=True, kw_only=True)
class BatchSpec:
    """A station whose machines take several sets at once, such as the steam sterilisers.

    Attributes:
        name: of the station, and of the task of loading and unloading it.
        programs: its programs, by name.
        machines: every single machine. Each is described as a washer is.
        load: one person's minutes before each cycle, or None.
        unload: one person's minutes after each cycle, or None.
        policy: the policy that always decides here, or None for the one that is being run.
        on_failure: the station that a failed cycle's sets go back to, or None for this one.
    """

    name: str
    programs: Mapping[str, Program]
    machines: tuple[Washer, ...]
    load: Distribution | None = None
    unload: Distribution | None = None
    policy: PolicyEntry | None = None
    on_failure: str | None = None


@dataclass(frozen=True, kw_only=True)
class DelaySpec:
    """A station that holds any number of sets for the time `delay`, such as cooling."""

    name: str
    delay: Distribution


StationSpec: TypeAlias = ManualSpec | BatchSpec | DelaySpec
