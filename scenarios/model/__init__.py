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
    """A quantity that may be random. A constant is one too."""

    @property
    def mean(self) -> float:
        """The mean of what `draw` returns."""

    @property
    def lowest(self) -> float: ...

    @property
    def highest(self) -> float:
        """May be infinite. It equals `lowest` when nothing is random."""

    @property
    def denominator(self) -> int | None:
        """Every value is a multiple of 1/denominator; None for a continuous distribution."""

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        """Values that the quantity may take. Asking for more never changes the first ones."""


@dataclass(frozen=True, kw_only=True)
class Program:
    name: str
    duration: Distribution  # drawn for each cycle
    family: str | None
    fail_rate: float
    water: float  # this and the next two are for one cycle
    energy: float
    cost: float


@dataclass(frozen=True, kw_only=True)
class Breakdowns:
    between: Distribution | None  # from the end of the last repair
    at: tuple[float, ...]  # sorted; empty when `between` is given
    repair: Distribution


@dataclass(frozen=True, kw_only=True)
class DailyTest:
    """The empty cycle that a washer runs on each day of use."""

    duration: float
    at: float | None  # minute of the day; None for when the washer opens
    water: float
    energy: float
    cost: float


@dataclass(frozen=True, kw_only=True)
class Washer:
    id: str  # as results show it: W2
    group: str  # the id as written: W
    number: int  # in its group, from 1
    capacity: Fraction
    programs: Mapping[str, Program]  # those that it runs, with its overrides applied
    hours: Hours
    stops: tuple[Stop, ...]
    breakdowns: Breakdowns | None
    cost_per_day: float
    test_cycle: DailyTest | None = None
    end_by_closing: bool = False


@dataclass(frozen=True, kw_only=True)
class Crew:
    """People who work the same hours."""

    count: int
    hours: Hours
    cost_per_hour: float  # of each


@dataclass(frozen=True, kw_only=True)
class Staff:
    """A task that is None takes no time, and needs nobody."""

    crews: tuple[Crew, ...]
    sinks: int | None  # None if there is one for everybody
    preclean: Distribution | None  # for each set
    load: Distribution | None  # for each cycle, as is `unload`
    unload: Distribution | None
    sink_cost_per_day: float = 0.0  # of each

    @cached_property
    def hours(self) -> Hours:
        """When anybody is on duty."""
        return Hours.weekly(period for crew in self.crews for period in crew.hours.periods)


@dataclass(frozen=True)
class Gaps:
    """Arrivals that follow each other at random distances."""

    gap: Distribution


@dataclass(frozen=True)
class Rates:
    """Poisson arrivals. Where periods overlap, their rates add up."""

    per_hour: tuple[tuple[Hours, float], ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class Listed:
    """Arrivals from `times` or a log, in order of time and then of input.

    A column that the source lacks is None. An empty cell is None, or NaN in an array, and takes
    its value from the stream.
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
    """How far notice can be trusted."""

    error: Distribution  # the real arrival less the expected one; it may be negative
    missed: float  # the share of sets that are never announced
    cancelled: float  # the share of announcements that never come


@dataclass(frozen=True, kw_only=True)
class Stream:
    name: str  # unique in its scenario
    source: Gaps | Rates | Listed
    hours: Hours  # of Gaps and Rates; a Listed source holds only what arrives
    count: int | None  # the most sets that it brings
    sets: Distribution  # whole numbers, 0 or more
    size: Distribution
    programs: Mapping[str, float]  # shares that add up to 1, in order of name
    duration: Distribution | None
    due: Distribution | NextClockTime | None
    weight: Distribution
    notice: float
    forecast: Forecast | None  # None if notice is exact
    place: str  # where it is written, for messages
    rounds: Rounds | None = None  # with these or a transport, `source` says when sets are used
    transport: Distribution | None = None
    min_soak: float = 0.0  # from a set's use, as is `max_soak`
    max_soak: float = math.inf
    fast_track: bool = False


@dataclass(frozen=True, kw_only=True)
class PolicyEntry:
    """A policy as written. Only `simulation` knows which names and keys exist."""

    name: str
    label: str  # unique in its scenario
    settings: Mapping[str, object]  # the other keys, unconverted
    place: str
    setting_places: Mapping[str, str]
    folder: Path = Path()  # that files of the user's own code are relative to
    code: object = None  # the user's own policy or method, in a form that a worker can load


@dataclass(frozen=True, kw_only=True)
class Prices:
    """Of one unit, as the programs count them."""

    water: float = 0.0
    energy: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Scenario:
    name: str
    run_length: float  # infinite when every stream ends by itself and none was given
    warmup: float
    replications: int
    seed: int
    objective: Objective
    programs: Mapping[str, Program]
    washers: tuple[Washer, ...]
    streams: tuple[Stream, ...]
    policies: tuple[PolicyEntry, ...]
    first_date: date | None  # of day 1, when a log has dates; otherwise day 1 is a Monday
    origin: str  # the file or example that it came from
    text: str  # YAML that gives this scenario again, overrides included
    warnings: tuple[str, ...]
    assumptions: tuple[str, ...] = ()  # sentences on the values that nobody gave
    inputs: frozenset[Path] = frozenset()  # the files that its experiment was read from
    options: tuple["Scenario", ...] = ()  # its named alternatives
    replications_given: bool = False  # by the user, and not the default
    demand: float = 1.0  # already in the streams' rates, gaps and counts, but not in their lists
    staff: Staff | None = None
    prices: Prices = Prices()
    backlog_at: float | None = None  # minute of the day
    matters: float = MATTERS  # the least difference in a mean time that is worth acting on
    currency: str = ""  # what money is called; like `matters`, it changes only words
