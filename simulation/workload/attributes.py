"""What a set is like: its program, size, due time, weight and announcement.

Sizes are whole units, so that whether a load fits never hangs on a rounding error.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction

import numpy as np

from scenarios.model import Distribution, Floats, Listed, NextClockTime, Scenario, Stream
from scenarios.model.calendars import DAY
from scheduling.model.problem import Ints
from simulation.workload.columns import SetColumns
from simulation.workload.randomness import RandomStreams


def draw_sets(
    scenario: Scenario, position: int, arrival: Floats, per_din: int, random: RandomStreams
) -> SetColumns:
    """Sets for these arrival times, from a stream's distributions. They have no ids."""
    stream, count = scenario.streams[position], len(arrival)
    duration = np.full(count, np.nan)
    if stream.duration is not None:
        duration = random.of("duration").draw(stream.duration, count)
    expected, missed = arrival.copy(), np.zeros(count, bool)
    if stream.forecast is not None:
        expected -= random.of("error").draw(stream.forecast.error, count)
        missed = random.of("missed").generator().random(count) < stream.forecast.missed
    return SetColumns(
        id=np.empty(count, object),
        stream=np.full(count, position),
        program=draw_programs(stream.programs, scenario.programs, count, random),
        arrival=arrival,
        expected=expected,
        announced=np.where(missed, np.inf, expected - stream.notice),
        units=draw_units(stream.size, per_din, count, random),
        duration=duration,
        due=_draw_due(stream, arrival, random.of("due")),
        due_is_fixed=np.zeros(count, bool),
        weight=random.of("weight").draw(stream.weight, count),
        journey=np.zeros(count),
        preclean=np.zeros(count),
        row=np.zeros(count, np.int64),
    )


def draw_programs(
    shares: Mapping[str, float], programs: Iterable[str], count: int, random: RandomStreams
) -> Ints:
    """Each set's program, as its position among `programs`."""
    choices = np.array([list(programs).index(name) for name in shares])
    if len(choices) == 1:
        return np.full(count, choices[0])
    thresholds = np.cumsum(list(shares.values()))[:-1]
    uniform = random.of("program").generator().random(count)
    return choices[np.searchsorted(thresholds, uniform, side="right")]


def draw_units(size: Distribution, per_din: int, count: int, random: RandomStreams) -> Ints:
    """Each set's size, in whole units."""
    sizes = random.of("size").draw(size, count)
    if size.denominator is None:
        sizes = np.maximum(np.rint(sizes * CONTINUOUS_STEPS), 1) / CONTINUOUS_STEPS
    return np.maximum(np.rint(sizes * per_din), 1).astype(np.int64)


def _draw_due(stream: Stream, arrival: Floats, random: RandomStreams) -> Floats:
    if stream.due is None:
        return np.full(len(arrival), np.inf)
    if isinstance(stream.due, NextClockTime):
        return next_clock_time(stream.due, arrival)
    return arrival + random.draw(stream.due, len(arrival))


def next_clock_time(due: NextClockTime, after: Floats | np.float64) -> Floats:
    """The first time after each of `after` at which the clock shows `due`."""
    return np.asarray(((after - due.minute_of_day) // DAY + 1) * DAY + due.minute_of_day)


def cap_sizes(scenario: Scenario, sets: SetColumns, per_din: int) -> tuple[str, ...]:
    """Cut the tail of an unbounded size distribution at the largest washer."""
    largest = np.array(
        [
            max(
                (int(w.capacity * per_din) for w in scenario.washers if name in w.programs),
                default=0,
            )
            for name in scenario.programs
        ]
    )[sets.program]
    streams = np.unique(sets.stream[sets.units > largest])
    np.minimum(sets.units, largest, out=sets.units)
    return tuple(
        f"Stream '{scenario.streams[position].name}' drew sizes that no washer takes. "
        "They count as one full load of the largest washer."
        for position in streams
    )


CONTINUOUS_STEPS = 1000  # a size from a continuous distribution is rounded to this many a DIN
_MOST_UNITS = 2**33  # in the largest washer


def units_per_din(scenario: Scenario, sizes: Iterable[Fraction] = ()) -> int:
    """How finely to count so that every size is whole, as far as `_MOST_UNITS` allows.

    `sizes` are any that the scenario does not have.
    """
    finest = max(1, _MOST_UNITS // max(machine.capacity for machine in scenario.machines))
    units = 1
    for denominator in sorted({*_denominators(scenario), *(size.denominator for size in sizes)}):
        if (finer := math.lcm(units, denominator)) <= finest:
            units = finer
        else:
            return finest // units * units
    return units


def whole_units(size: Fraction, per_din: int) -> int:
    """A size in whole units. It is rounded up, so that no load is ever overfull."""
    return math.ceil(size * per_din)


def _denominators(scenario: Scenario) -> Iterator[int]:
    for machine in scenario.machines:
        yield machine.capacity.denominator
    steps = (step for route in scenario.routes for step in route.steps)
    for size in filter(
        None, [*(tray.size for tray in scenario.trays), *(step.size for step in steps)]
    ):
        yield size.denominator or CONTINUOUS_STEPS
    for stream in scenario.streams:
        yield stream.size.denominator or CONTINUOUS_STEPS
        if isinstance(stream.source, Listed) and stream.source.size is not None:
            yield from (size.denominator for size in stream.source.size if size is not None)
