"""The department on which days are tried: the scenario's, with nothing left to chance."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import groupby, takewhile
from typing import Any

import numpy as np

from analysis.studies.stress.adversary.days import Arrival, Day, rounded
from analysis.studies.stress.written import as_written
from scenarios.distributions.discrete import Constant
from scenarios.format.arrivals import default_stream_name
from scenarios.format.scenario import ScenarioFile
from scenarios.loading import load_scenario
from scenarios.model import Distribution, Listed, PolicyEntry, Scenario, Washer
from scenarios.model.calendars import DAY, WEEK
from scheduling.objectives import Objective
from simulation.workload.randomness import varies

_MOST_WASHERS = 8  # a day must be able to occupy them all, and still be small enough to prove
_PROGRAM_KEYS = ("duration", "family")
_WASHER_KEYS = ("id", "count", "capacity", "programs", "hours", "stops", "end_by_closing")
_CYCLES_IN_A_DAY = 4  # at least, and free of stops where the calendars allow


@dataclass(frozen=True)
class Stage:
    equipment: Mapping[str, Any]  # `programs` and `washers`, as a scenario file has them
    empty: Scenario  # the same, loaded, with one stream that brings nothing
    start: Fraction  # the time of every day's first arrival

    def admits(self, day: Day) -> bool:
        def fits(each: Arrival) -> bool:
            washers = self.empty.washers
            return any(each.program in w.programs and each.size <= w.capacity for w in washers)

        return self.start + day[-1].at < self.empty.run_length and all(map(fits, day))

    def streams(self, day: Day) -> Iterator[tuple[list[Fraction], Arrival]]:
        """Sets that are alike and follow each other share a stream: its times, and its traits."""
        for traits, alike in groupby(day, lambda each: each._replace(at=Fraction(0))):
            yield [self.start + each.at for each in alike], traits

    def scenario(self, day: Day, objective: Objective, policy: PolicyEntry) -> Scenario:
        """What the day's file would give, many times faster than by writing and reading it."""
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


def stage_for(scenario: Scenario) -> Stage:
    equipment = _equipment(*as_written(scenario))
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
    return Stage(equipment, empty, Fraction(start))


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
        program = program | {"duration": float(rounded(duration.mean))}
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
