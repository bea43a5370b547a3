"""What a department has to do: streams of sets, cases, and the trays that they need."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from scenarios.model.calendars import Hours, Rounds
from scenarios.model.department import Distribution, Floats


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
class Step:
    """One station on a route, with what applies there to the sets that take the route.

    Attributes:
        station: its position in `Scenario.stations`.
        time: the minutes of the task or of the delay; None at a batch station.
        size: at a batch station, the room that a set takes; None for the same as in a washer.
        programs: at a batch station, the share of sets for each program; otherwise empty.
    """

    station: int
    time: Distribution | None = None
    size: Distribution | None = None
    programs: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Route:
    """A set's way from the washers to the store.

    Attributes:
        steps: the stations in order, none of them twice.
        back_by: when a set should be stored, as a time after its use or a clock time; or None.
        preclean: the sets' own time at the sinks, or None for the staff's usual one.
    """

    steps: tuple[Step, ...] = ()
    back_by: Distribution | NextClockTime | None = None
    preclean: Distribution | None = None


@dataclass(frozen=True, kw_only=True)
class Tray:
    """A type of set with a finite stock, all of which is in the store at time 0.

    Attributes:
        name: its key under `trays`.
        stock: how many there are.
        size: the room that one takes in a washer.
        programs: the share of its washes for each program.
        route: its way from the washers to the store.
        cost_per_day: of owning one.
    """

    name: str
    stock: int
    size: Distribution
    programs: Mapping[str, float]
    route: Route = Route()
    cost_per_day: float = 0.0


@dataclass(frozen=True, kw_only=True, eq=False)
class TheatreList:
    """What a log says of each case, row for row beside its `Listed` source.

    A column that the log lacks is None. An empty cell is None or NaN, and takes the stream's value.
    """

    needs: tuple[Mapping[str, int] | None, ...] | None = None
    duration: Floats | None = None  # as booked
    room: tuple[str | None, ...] | None = None


@dataclass(frozen=True, kw_only=True)
class Cases:
    """The operations of one stream, whose times are when they are scheduled to start.

    Attributes:
        needs: how many trays of each type a case takes.
        duration: how long a case lasts.
        overrun: what is added to a duration, or None. It may be negative.
        notice: how long before its scheduled start policies know of a case.
        cancel_after: the longest that a case waits for its trays.
        called_off: the share of cases that the theatre drops by itself.
        listed: each case's own values, if they come from a log.
    """

    needs: Mapping[str, int]
    duration: Distribution
    overrun: Distribution | None = None
    notice: float = 0.0
    cancel_after: float = math.inf
    called_off: float = 0.0
    listed: TheatreList | None = None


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
        fast_track: whether its sets go first, at every station.
        route: where its sets go after the washers.
        cases: for a stream of operations, what they need; otherwise None. Its `source` and `count`
            are then of cases, and each tray brings its own size, program and route. `sets`, `size`
            and `programs` only describe the trays on average, and `notice` is 0.
        spacing: the time between sets that come together, or None if they come at one instant.
        day_variation: the standard deviation of a factor on each day's arrivals, whose mean is 1.
        types: the share of its sets that is like each type of tray, in size, program and route.
            If there are any, `size`, `programs` and `route` only describe the sets on average.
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
    route: Route = Route()
    cases: Cases | None = None
    spacing: Distribution | None = None
    day_variation: float = 0.0
    types: Mapping[str, float] = field(default_factory=dict)
