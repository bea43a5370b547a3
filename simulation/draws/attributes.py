"""What a set is like: its program, size, due time, weight and announcement."""

import numpy as np

from scenarios.calendars import DAY
from scenarios.model import Floats, NextClockTime, Scenario, Stream
from scheduling.problem import Ints
from simulation.draws.sizes import CONTINUOUS_STEPS
from simulation.randomness import Chance
from simulation.set_columns import SetColumns


def draw_sets(
    scenario: Scenario, position: int, arrival: Floats, per_din: int, chance: Chance
) -> SetColumns:
    """Sets for these arrival times, from a stream's distributions. They have no ids."""
    stream, count = scenario.streams[position], len(arrival)
    programs = {name: index for index, name in enumerate(scenario.programs)}
    duration = np.full(count, np.nan)
    if stream.duration is not None:
        duration = chance.of("duration").draw(stream.duration, count)
    expected, missed = arrival.copy(), np.zeros(count, bool)
    if stream.forecast is not None:
        expected -= chance.of("error").draw(stream.forecast.error, count)
        missed = chance.of("missed").generator().random(count) < stream.forecast.missed
    return SetColumns(
        id=np.empty(count, object),
        stream=np.full(count, position),
        program=_draw_programs(stream, programs, count, chance.of("program")),
        arrival=arrival,
        expected=expected,
        announced=np.where(missed, np.inf, expected - stream.notice),
        units=_draw_units(stream, per_din, count, chance.of("size")),
        duration=duration,
        due=_draw_due(stream, arrival, chance.of("due")),
        due_is_fixed=np.zeros(count, bool),
        weight=chance.of("weight").draw(stream.weight, count),
        journey=np.zeros(count),
        preclean=np.zeros(count),
        row=np.zeros(count, np.int64),
    )


def _draw_programs(stream: Stream, programs: dict[str, int], count: int, chance: Chance) -> Ints:
    choices = np.array([programs[name] for name in stream.programs])
    if len(choices) == 1:
        return np.full(count, choices[0])
    thresholds = np.cumsum(list(stream.programs.values()))[:-1]
    return choices[np.searchsorted(thresholds, chance.generator().random(count), side="right")]


def _draw_units(stream: Stream, per_din: int, count: int, chance: Chance) -> Ints:
    sizes = chance.draw(stream.size, count)
    if stream.size.denominator is None:
        sizes = np.maximum(np.rint(sizes * CONTINUOUS_STEPS), 1) / CONTINUOUS_STEPS
    return np.maximum(np.rint(sizes * per_din), 1).astype(np.int64)


def _draw_due(stream: Stream, arrival: Floats, chance: Chance) -> Floats:
    if stream.due is None:
        return np.full(len(arrival), np.inf)
    if isinstance(stream.due, NextClockTime):
        return next_clock_time(stream.due, arrival)
    return arrival + chance.draw(stream.due, len(arrival))


def next_clock_time(due: NextClockTime, after: Floats) -> Floats:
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
