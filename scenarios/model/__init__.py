"""The checked, immutable `Scenario`, and everything that it holds.

A scenario stands alone: groups of washers are expanded, logs are loaded, and calendars start on
the run's first day. It can be pickled for a worker that shares no files. Times are minutes from
00:00 of day 1.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from scenarios.model.calendars import DAY, Hours, Rounds, Stop
from scheduling.objectives import Objective

Floats: TypeAlias = NDArray[np.float64]

LATEST_ARRIVAL = 100 * 365 * DAY  # floats hold every tick of the clock until well after this
MATTERS = 5.0  # minutes, unless the scenario gives its own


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


@dataclass(frozen=True, kw_only=True)
class Crew:
    """The people of one shift, who work the same hours.

    Attributes:
        count: how many they are.
        hours: when they take on tasks.
        cost_per_hour: of each person.
    """

    count: int
    hours: Hours
    cost_per_hour: float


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


@dataclass(frozen=True)
class Gaps:
    """A renewal process of arrivals: `gap` is the time from one arrival to the next."""

    gap: Distribution


@dataclass(frozen=True)
class Rates:
    """A Poisson process of arrivals, whose rate may vary through the week.

    `per_hour` pairs weekly hours with the arrivals an hour in them. Overlapping rates add up.
    """

    per_hour: tuple[tuple[Hours, float], ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class Listed:
    """Arrivals that are known one by one, from `times` or a log, as a column for each key.

    Rows are in order of time, and then of input. A column that the source lacks is None. An empty
    cell is None, or NaN in an array, and takes its value from the stream.
    """

    arrival: Floats
    id: tuple[str | None, ...] | None = None
    size: tuple[Fraction | None, ...] | None = None
    program: tuple[str | None, ...] | None = None
    due: Floats | None = None  # on the same clock as `arrival`, as is `expected`
    expected: Floats | None = None
    weight: Floats | None = None
    sets: Floats | None = None  # how many the row brings
    start: Floats | None = None  # with the next two, how the set was really washed
    end: Floats | None = None
    washer: tuple[str | None, ...] | None = None


@dataclass(frozen=True)
class NextClockTime:
    """A due time such as `next 07:00`: the first such time after the arrival."""

    minute_of_day: float


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """How the announcements of a stream's sets differ from what then arrives.

    Attributes:
        error: the real arrival less the expected one, which may be negative.
        missed: the share of sets that are never announced.
        cancelled: the share of announcements whose set never comes.
    """

    error: Distribution
    missed: float
    cancelled: float


@dataclass(frozen=True, kw_only=True)
class Stream:
    """One source of sets: when they arrive, and what they are like.

    Attributes:
        name: unique in its scenario. The stream's random draws depend on it.
        source: the times of arrival, or of use if there are `rounds` or a `transport`.
        hours: when a random source brings sets. A `Listed` one holds only those that arrive.
        count: the most sets that it brings, or None for no limit.
        sets: how many one arrival brings, a whole number that may be 0.
        size: the room that a set takes, in the units of a washer's capacity.
        programs: the share of sets for each program, in order of name. They add up to 1.
        duration: a set's own washing time, or None for that of its program.
        due: when the wash should end, as a time after arrival or a clock time; or None.
        weight: how much a set counts in the objective.
        notice: how long before its arrival a set is announced.
        forecast: how announcements err, or None if they are exact.
        place: where the stream is written, for messages.
        rounds: the collection rounds that used sets wait for, or None.
        transport: the time from collection, or from use, to arrival.
        min_soak: a set is not loaded sooner than this after its use.
        max_soak: a cycle that starts later than this after a set's use is over the limit.
        fast_track: whether its sets go first, at the sinks and the washers.
    """

    name: str
    source: Gaps | Rates | Listed
    hours: Hours
    count: int | None
    sets: Distribution
    size: Distribution
    programs: Mapping[str, float]
    duration: Distribution | None
    due: Distribution | NextClockTime | None
    weight: Distribution
    notice: float
    forecast: Forecast | None
    place: str
    rounds: Rounds | None = None
    transport: Distribution | None = None
    min_soak: float = 0.0
    max_soak: float = math.inf
    fast_track: bool = False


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
class Prices:
    """The price of one unit of water and of energy, in the units that the programs use."""

    water: float = 0.0
    energy: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A department, the sets that reach it, and the policies to compare on it.

    Get one from `load_scenario`, which checks it. It is immutable and can be pickled. Times are
    minutes from 00:00 of day 1.

    Attributes:
        name: what results call it.
        run_length: sets arrive until this time. It is infinite if every stream ends by itself and
            none was given.
        warmup: sets that arrive before this time are left out of the metrics.
        replications: how many independent runs each policy gets.
        seed: decides every random draw.
        objective: what planning policies minimise.
        programs: the wash programs, by name.
        washers: every single washer, with groups expanded.
        streams: the sources of sets, one for each entry of `arrivals`.
        policies: those to compare. The first is the baseline.
        first_date: the date of day 1 if a log has dates; otherwise None, and day 1 is a Monday.
        origin: the file or example that it came from.
        text: YAML that gives this scenario again, overrides included.
        warnings: sentences on what looks wrong, but can be run.
        assumptions: sentences on the values that nobody gave.
        inputs: the files that its experiment was read from.
        options: its named alternatives, each a whole scenario.
        replications_given: whether the user chose `replications`.
        demand: the factor on every stream. It is already in their rates, gaps and counts, but not
            in their lists.
        staff: the people and their tasks, or None if handling takes no time.
        prices: of water and energy.
        backlog_at: the minute of the day at which to count the sets that are left, or None.
        matters: the least difference in a mean time that is worth acting on.
        currency: what money is called. Like `matters`, it changes only the words of a verdict.
    """

    name: str
    run_length: float
    warmup: float
    replications: int
    seed: int
    objective: Objective
    programs: Mapping[str, Program]
    washers: tuple[Washer, ...]
    streams: tuple[Stream, ...]
    policies: tuple[PolicyEntry, ...]
    first_date: date | None
    origin: str
    text: str
    warnings: tuple[str, ...]
    assumptions: tuple[str, ...] = ()
    inputs: frozenset[Path] = frozenset()
    options: tuple["Scenario", ...] = ()
    replications_given: bool = False
    demand: float = 1.0
    staff: Staff | None = None
    prices: Prices = Prices()
    backlog_at: float | None = None
    matters: float = MATTERS
    currency: str = ""
