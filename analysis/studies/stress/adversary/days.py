"""The space that the adversary searches: days of a few arrivals at a deterministic department."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import groupby, takewhile
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from analysis.report.kit.changes import read_text
from scenarios.distributions.discrete import Constant
from scenarios.format.arrivals import default_stream_name
from scenarios.format.scenario import ScenarioFile
from scenarios.loading import load_scenario
from scenarios.model import (
    Distribution,
    Floats,
    Listed,
    PlainObjective,
    PolicyEntry,
    Scenario,
    Washer,
)
from scenarios.model.calendars import DAY, WEEK
from scheduling.objectives import uses_due_times, uses_weights
from simulation.clock import snap_all
from simulation.workload import Workload, cutoff_of, draw_workload
from simulation.workload.attributes import units_per_din, whole_units
from simulation.workload.columns import SetColumns
from simulation.workload.randomness import varies

Value = TypeVar("Value")

_SETS_BEYOND_WASHERS, _SETS_AT_LEAST = 4, 6
_USUAL_VALUES = 4  # of each trait, taken from the scenario's own sets
# One finest step for each washer then adds up to a fiftieth of a cycle at most.
_STEPS_IN_A_CYCLE = 50
_DUE_IN_CYCLES = (2, 1.5, 1, 3)
_MOST_WASHERS = 8  # a day must be able to occupy them all, and still be small enough to prove
_PROGRAM_KEYS = ("duration", "family")
_WASHER_KEYS = ("id", "count", "capacity", "programs", "hours", "stops", "end_by_closing")
_CYCLES_IN_A_DAY = 4  # at least, and free of stops where the calendars allow


class Arrival(NamedTuple):
    """One set of a trial day.

    Every field but the first is a trait, with the meaning of a stream's key.
    """

    at: Fraction  # minutes after the day's first arrival
    size: Fraction
    program: str
    duration: Fraction | None
    due: Fraction | None
    weight: Fraction
    notice: Fraction

    @property
    def traits(self) -> dict[str, Any]:
        """Every field but the time, by name."""
        return dict(zip(self._fields[1:], self[1:], strict=True))

    def having(self, trait: str, value: Any) -> "Arrival":
        """The same set with one trait changed."""
        return self._replace(**{trait: value})


Day: TypeAlias = tuple[Arrival, ...]  # in order of arrival, from 0


@dataclass(frozen=True)
class SearchSpace:
    """The values that the adversary may give to a day's sets and to the gaps between them."""

    traits: dict[str, tuple[Any, ...]]  # the values of each, the plainest first
    steps: tuple[Fraction, ...]  # round distances between arrivals, ascending
    most_sets: int

    @property
    def free_traits(self) -> list[str]:
        """The traits that have more than one value."""
        return [trait for trait, values in self.traits.items() if len(values) > 1]


def in_order(sets: Iterable[Arrival]) -> Day:
    """A day of these sets, sorted by arrival and moved so that the first comes at 0."""
    ordered = sorted(sets, key=lambda each: each.at)
    if not (ordered and ordered[0].at):
        return tuple(ordered)
    return tuple(each._replace(at=each.at - ordered[0].at) for each in ordered)


def shifted_from(day: Day, first: int, shift: Fraction) -> Day:
    """The day with the set at position `first`, and all later ones, moved by `shift`."""
    return in_order([*day[:first], *(each._replace(at=each.at + shift) for each in day[first:])])


def evenly_spaced(day: Day, gap: Fraction) -> Day:
    """The day with the same gap between all its sets."""
    return tuple(each._replace(at=position * gap) for position, each in enumerate(day))


def with_trait(day: Day, trait: str, value: object, position: int | None = None) -> Day:
    """The day with a trait changed on the set at `position`, or else on all."""
    return tuple(
        each.having(trait, value) if position in (None, at) else each for at, each in enumerate(day)
    )


def _rounded(value: float, digits: int = 3) -> Fraction:
    return Fraction(f"{value:.{digits}g}")


def search_space(scenario: Scenario, sample: Workload, objective: PlainObjective) -> SearchSpace:
    """The search space for a scenario.

    Traits are like those of the sample's sets, but sizes and due times may go beyond them.
    """
    sets, names = sample.sets, list(scenario.programs)
    programs = _commonest(names[each] for each in sets.program) or list(
        scenario.washers[0].programs
    )
    durations: list[Fraction | None] = [*_usual(sets.duration)]
    if np.isnan(sets.duration).any() or not durations:
        durations.insert(0, None)
    cycles = [float(each) for each in durations if each] + [
        program.duration.mean
        for washer in scenario.washers
        for name, program in washer.programs.items()
        if name in programs and None in durations
    ]
    dues: list[Fraction | None] = [None]
    if uses_due_times(objective):
        chosen = [_rounded(part * max(cycles)) for part in _DUE_IN_CYCLES]
        dues = [*_usual(sets.due - sets.arrival)[:1], *chosen]
    weights = _usual(sets.weight[sets.weight > 0]) if uses_weights(objective) else []
    notices = _usual(np.array([each.notice for each in scenario.streams]))
    capacities = _commonest(washer.capacity for washer in scenario.washers)
    sizes = [Fraction(int(units), sample.units_per_din) for units in sets.units]
    traits: dict[str, Sequence[object]] = {
        "size": _sizes(sizes, capacities),
        "program": programs,
        "duration": durations,
        "due": dues,
        "weight": weights or [Fraction(1)],
        "notice": notices,
    }
    washers = len(scenario.washers)
    return SearchSpace(
        {trait: tuple(dict.fromkeys(values)) for trait, values in traits.items()},
        _steps(min(cycles) / _STEPS_IN_A_CYCLE / washers, [*cycles, *map(float, notices)]),
        max(washers + _SETS_BEYOND_WASHERS, _SETS_AT_LEAST),
    )


def _commonest(values: Iterable[Value]) -> list[Value]:
    return [value for value, _ in Counter(values).most_common()]


def _usual(values: Floats) -> list[Fraction]:
    """The few that there are, or else round ones from their middle and their ends."""
    known = values[np.isfinite(values) & (values >= 0)]
    distinct = _commonest(map(_rounded, known.tolist()))
    if len(distinct) <= _USUAL_VALUES:
        return distinct
    return [_rounded(each, 2) for each in np.quantile(known, [0.5, 0, 1]).tolist()]


def _sizes(seen: Sequence[Fraction], capacities: Sequence[Fraction]) -> list[Fraction]:
    """The scenario's own if it has few, and about a dozen round ones up to a full load."""
    largest, own = max(capacities), _commonest(seen)
    step = max(_round_numbers(float(largest) / 100, float(largest) / 10))
    low, high = min(seen, default=0), max(seen, default=largest)
    every = [*(step * count for count in range(1, largest // step + 1)), *capacities]
    every.sort(key=lambda size: (not low <= size <= high, size.denominator, size))
    return [*(own if len(own) <= _USUAL_VALUES else []), *every]


def _steps(finest: float, notable: Sequence[float]) -> tuple[Fraction, ...]:
    grain = max(_round_numbers(finest / 10, finest))
    steps = {*_round_numbers(float(grain), 2 * max(notable))}
    steps |= {round(each / grain) * grain for each in notable}
    return tuple(sorted(steps | {Fraction(0)}))


def _round_numbers(low: float, high: float) -> list[Fraction]:
    """Those of 1, 2, 5, 10, 20 and so on, in both directions, that lie in a range."""
    powers = range(math.floor(math.log10(low)) - 1, math.ceil(math.log10(high)) + 1)
    numbers = (digit * Fraction(10) ** power for power in powers for digit in (1, 2, 5))
    return [each for each in numbers if low <= float(each) <= high]


@dataclass(frozen=True)
class DeterministicDepartment:
    """The scenario's washers with nothing left to chance, on which days are tried."""

    equipment: Mapping[str, Any]  # `programs` and `washers`, as a scenario file has them
    empty: Scenario  # the same, loaded, with one stream that brings nothing
    start: Fraction  # the time of every day's first arrival

    def admits(self, day: Day) -> bool:
        """Whether a day ends within the run, and each of its sets fits some washer."""

        def fits(each: Arrival) -> bool:
            washers = self.empty.washers
            return any(each.program in w.programs and each.size <= w.capacity for w in washers)

        return self.start + day[-1].at < self.empty.run_length and all(map(fits, day))

    def streams(self, day: Day) -> Iterator[tuple[list[Fraction], Arrival]]:
        """The day's streams, each as its times and traits. Like sets in a row share one."""
        for traits, alike in groupby(day, lambda each: each._replace(at=Fraction(0))):
            yield [self.start + each.at for each in alike], traits

    def scenario(self, day: Day, objective: PlainObjective, policy: PolicyEntry) -> Scenario:
        """The scenario that the day's file would give, without writing and reading it."""
        streams = [
            replace(
                self.empty.streams[0],
                name=default_stream_name(position),
                source=Listed(arrival=np.array(times, np.float64)),
                size=Constant(traits.size),
                programs={traits.program: 1.0},
                duration=None if traits.duration is None else Constant(traits.duration),
                due=None if traits.due is None else Constant(traits.due),
                weight=Constant(traits.weight),
                notice=float(traits.notice),
            )
            for position, (times, traits) in enumerate(self.streams(day))
        ]
        return replace(self.empty, streams=tuple(streams), objective=objective, policies=(policy,))

    @cached_property
    def _nothing(self) -> Workload:
        return draw_workload(self.empty, 1)

    def workload(self, day: Day) -> Workload:
        """What the day's scenario would draw, but with all sets in the one stream of `empty`.

        It takes a small part of the time, since nothing is drawn stream by stream.
        """
        count, programs = len(day), list(self.empty.programs)
        per_din = units_per_din(self.empty, (each.size for each in day))
        times = [
            (
                float(self.start + each.at),
                float(each.notice),
                math.nan if each.duration is None else float(each.duration),
                math.inf if each.due is None else float(each.due),
                float(each.weight),
            )
            for each in day
        ]
        listed, notice, duration, due, weight = np.array(times, np.float64).T
        arrival = snap_all(listed)
        sets = SetColumns(
            id=np.array(list(map(str, range(count))), object),
            stream=np.zeros(count, np.int64),
            program=np.array([programs.index(each.program) for each in day], np.int64),
            arrival=arrival,
            expected=arrival,
            announced=snap_all(np.maximum(arrival - notice, 0)),
            units=np.array([whole_units(each.size, per_din) for each in day], np.int64),
            duration=duration,
            due=snap_all(arrival + due),
            due_is_fixed=np.zeros(count, bool),
            weight=weight,
            journey=np.zeros(count),
            preclean=np.zeros(count),
            row=np.arange(count),
        )
        return replace(self._nothing, sets=sets, units_per_din=per_din, cutoff=cutoff_of(sets))


def deterministic_department(scenario: Scenario) -> DeterministicDepartment:
    """Reduce a scenario to a few of its washers, with mean cycle times and no faults."""
    equipment = _equipment(*read_text(scenario.text))
    washer = next(each for each in scenario.washers if each.hours.periods)
    nothing = {"times": [0], "size": washer.capacity, "program": next(iter(washer.programs))}
    empty = load_scenario({**equipment, "arrivals": [nothing]})
    cycle = max(each.duration.mean for w in empty.washers for each in w.programs.values())
    start = _clearest_start(empty.washers, _CYCLES_IN_A_DAY * cycle)
    run_length = scenario.run_length
    if math.isfinite(run_length):
        midnight = (start // DAY + 1) * DAY
        run_length = math.ceil(max(min(run_length, midnight), start + _CYCLES_IN_A_DAY * cycle))
    empty = replace(empty, run_length=float(run_length), replications=1)
    return DeterministicDepartment(equipment, empty, Fraction(start))


def _equipment(plain: dict[str, Any], read: ScenarioFile) -> dict[str, Any]:
    programs = {
        name: _steady(written, section.duration)
        for (name, section), written in zip(
            read.programs.items(), plain["programs"].values(), strict=True
        )
    }
    washers = []
    counts = _thinned([section.count for section in read.washers])
    for section, written, count in zip(read.washers, plain["washers"], counts, strict=True):
        washer = _only(written | {"count": count}, _WASHER_KEYS)
        if section.programs and isinstance(washer["programs"], dict):
            washer["programs"] = {
                name: _steady(changes or {}, own.duration)
                for (name, own), changes in zip(
                    section.programs.items(), washer["programs"].values(), strict=True
                )
            }
        washers += [washer] * bool(count)
    return {"programs": programs, "washers": washers}


def _steady(program: dict[str, object], duration: Distribution | None) -> dict[str, object]:
    if duration is not None and varies(duration):
        program = program | {"duration": float(_rounded(duration.mean))}
    return _only(program, _PROGRAM_KEYS)


def _only(section: Mapping[str, object], keys: Sequence[str]) -> dict[str, object]:
    return {key: section[key] for key in keys if section.get(key) not in (None, "")}


def _thinned(counts: list[int]) -> list[int]:
    """Take washers from the largest group, or else from the last, until few enough are left."""
    while sum(counts) > _MOST_WASHERS:
        counts[max(reversed(range(len(counts))), key=counts.__getitem__)] -= 1
    return counts


def _clearest_start(washers: Sequence[Washer], length: float) -> int:
    """The first minute from which the most washers are open, and meet no stop for a while."""
    times = {0.0}
    for washer in washers:
        openings = takewhile(lambda period: period[0] < WEEK, washer.hours.openings(0))
        times.update(max(opens, 0) for opens, _ in openings)
        times.update(end for stop in washer.stops for _, end in stop.between(0, WEEK))

    def available(time: int) -> tuple[int, int]:
        open_now = [each for each in washers if each.hours.next_open(time) == time]
        stops = [[s for s in w.stops if any(s.between(time, time + length))] for w in open_now]
        return stops.count([]), len(open_now)

    return max(sorted(map(math.ceil, times)), key=available)
