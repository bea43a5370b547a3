"""The table of stressors. Each is a function that yields ever harsher versions of a scenario."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from analysis.report.kit.wording import counted
from analysis.studies.stress.altered import Blurred, Enlarged, Unsteady
from scenarios.calendars import DAY, Stop
from scenarios.demand import with_demand
from scenarios.model import Floats, Forecast, Listed, Scenario, Stream, Washer
from scenarios.rounds import Rounds
from scenarios.schema import ZERO
from scenarios.washer_calendars import loading_hours
from simulation.randomness import Chance
from simulation.workload import draw_workload

_EXACT = Forecast(error=ZERO, missed=0, cancelled=0)


class Rung(NamedTuple):
    level: float
    words: str  # "50% more sets"
    scenario: Scenario


class DoesNotApplyError(Exception):
    """Its text says why a stressor would change nothing in a scenario."""


class Stressor(NamedTuple):
    title: str
    measure: str  # what its levels count
    rungs: Callable[[Scenario], Iterator[Rung]]
    unstressed: float = 0  # the level of the scenario as written


def _more_sets(scenario: Scenario) -> Iterator[Rung]:
    for factor in (1.1, 1.25, 1.5, 1.75, 2, 2.5, 3, 4, 6, 10):
        yield Rung(factor, f"{factor - 1:.0%} more sets", with_demand(scenario, factor))


def _bunched(scenario: Scenario) -> Iterator[Rung]:
    """Sets are held back and delivered together, so each rung has the very same sets."""
    rungs, used = [], draw_workload(scenario, 1).sets.used
    for interval in (30, 60, 120, 240, 480):
        rounds = _best_timed_rounds(scenario, used, interval)
        streams = [
            each
            if each.rounds and each.rounds.period / len(each.rounds.times) >= interval
            else replace(each, rounds=rounds)
            for each in scenario.streams
        ]
        if any(each.rounds is rounds for each in streams):
            words = (
                f"rounds every {interval // 60} h"
                if interval >= 60
                else f"rounds every {interval} min"
            )
            rungs.append(Rung(interval, words, _with_streams(scenario, streams)))
    if not rungs:
        raise DoesNotApplyError("its sets already come by rounds that are 8 h or more apart")
    yield from rungs


def _best_timed_rounds(scenario: Scenario, used: Floats, interval: int) -> Rounds:
    """Timed so that sets wait least for an opening, or a policy would be blamed for the night."""
    hours = {loading_hours(washer, scenario.staff) for washer in scenario.washers}

    def closed_for(rounds: Rounds) -> float:
        times, sets = np.unique(rounds.time_of(rounds.next_after(used)), return_counts=True)
        opens = [min(each.next_open(time) for each in hours) for time in times.tolist()]
        return float(sets @ (opens - times))

    choices = (Rounds((float(first),), float(interval)) for first in range(0, interval, 30))
    return min(choices, key=closed_for)


def _larger_sets(scenario: Scenario) -> Iterator[Rung]:
    most = max(washer.capacity for washer in scenario.washers)
    smallest = min(min(_sizes(each)) for each in scenario.streams)
    if smallest >= most:
        raise DoesNotApplyError("every set already fills the largest washer")

    def enlarged(stream: Stream, factor: Fraction) -> Stream:
        source = stream.source
        if isinstance(source, Listed) and source.size is not None:
            larger = {size: size and min(size * factor, most) for size in set(source.size)}
            source = replace(source, size=tuple(larger[size] for size in source.size))
        return replace(stream, source=source, size=Enlarged(stream.size, factor, most))

    for factor in map(Fraction, ("1.1", "1.25", "1.5", "2", "3", "5")):
        streams = [enlarged(each, factor) for each in scenario.streams]
        words = f"{float(factor - 1):.0%} larger sets"
        yield Rung(float(factor), words, _with_streams(scenario, streams))
        if smallest * factor >= most:
            return


def _sizes(stream: Stream) -> set[float]:
    """Among them are the stream's smallest and largest."""
    logged = set(getattr(stream.source, "size", None) or [None])
    drawn = {stream.size.lowest, stream.size.highest} if None in logged else set()
    return drawn | {float(size) for size in logged if size is not None}


def _lost_washers(scenario: Scenario) -> Iterator[Rung]:
    """The largest go first, but never the last that can take some kind of set."""
    needs: dict[str, float] = {}
    for stream in scenario.streams:
        logged = set(getattr(stream.source, "program", None) or [None])
        for name in filter(None, logged | (set(stream.programs) if None in logged else set())):
            needs[name] = max(needs.get(name, 0), *_sizes(stream))

    def reach(washers: Sequence[Washer]) -> list[float]:
        working = [each for each in washers if each.hours.periods]
        return [
            min(size, max((float(w.capacity) for w in working if name in w.programs), default=0))
            for name, size in needs.items()
        ]

    by_size = sorted(scenario.washers, key=lambda washer: washer.capacity)[::-1]
    left, lost = scenario.washers, 0
    for washer in by_size:
        rest = tuple(each for each in left if each is not washer)
        if rest and reach(rest) == reach(left):
            left, lost = rest, lost + 1
            if lost <= 4 or lost in (6, 8, 12, 16, 24, 32, 48, 64):
                words = f"{counted(lost, 'washer')} lost"
                yield Rung(lost, words, replace(scenario, washers=left))
    if not lost:
        yield from _lost_hours(scenario, by_size[0])


def _lost_hours(scenario: Scenario, washer: Washer) -> Iterator[Rung]:
    """A daily stop, from the hour by which a quarter of a day's sets have come."""
    times = draw_workload(scenario, 1).sets.arrival % DAY
    start = float(np.quantile(times, 0.25) // 60 * 60) if len(times) else 0.0
    for hours in (1.5, 3, 6, 12):
        stopped = replace(washer, stops=(*washer.stops, Stop(start, start + 60 * hours, DAY)))
        washers = tuple(stopped if each is washer else each for each in scenario.washers)
        words = f"a washer down {hours:g} h a day"
        yield Rung(hours / 24, words, replace(scenario, washers=washers))


def _variable_cycles(scenario: Scenario) -> Iterator[Rung]:
    if all(each.duration for each in scenario.streams):
        raise DoesNotApplyError("every set has its own 'duration', which is known in advance")

    def unsteady(washer: Washer, spread: float) -> Washer:
        programs = {
            name: replace(each, duration=Unsteady(each.duration, spread))
            for name, each in washer.programs.items()
        }
        return replace(washer, programs=programs)

    for spread in (0.1, 0.25, 0.5, 1):
        washers = tuple(unsteady(each, spread) for each in scenario.washers)
        yield Rung(spread, f"cycles varying by {spread:.0%}", replace(scenario, washers=washers))


def _late_notice(scenario: Scenario) -> Iterator[Rung]:
    def shortened(stream: Stream, share: float) -> Stream:
        return replace(stream, notice=stream.notice * (1 - share))

    return _worse_notice(scenario, shortened, (0.25, 0.5, 0.75, 0.9), "notice {:.0%} shorter")


def _wrong_notice(scenario: Scenario) -> Iterator[Rung]:
    def blurred(stream: Stream, share: float) -> Stream:
        forecast, source, sd = stream.forecast or _EXACT, stream.source, share * stream.notice
        if isinstance(source, Listed) and source.expected is not None:
            chance = Chance((scenario.seed, "wrong notice", stream.name))
            errors = chance.generator().normal(0, sd, len(source.expected))
            source = replace(source, expected=source.expected + errors)
        forecast = replace(forecast, error=Blurred(forecast.error, sd))
        return replace(stream, source=source, forecast=forecast)

    return _worse_notice(scenario, blurred, (0.25, 0.5, 1, 2), "notice off by {:.0%}")


def _false_notice(scenario: Scenario) -> Iterator[Rung]:
    def padded(stream: Stream, share: float) -> Stream:
        forecast = stream.forecast or _EXACT
        cancelled = _added(forecast.cancelled, share)
        return replace(stream, forecast=replace(forecast, cancelled=cancelled))

    return _worse_notice(scenario, padded, (0.1, 0.25, 0.5), "{:.0%} of notices false")


def _missing_notice(scenario: Scenario) -> Iterator[Rung]:
    def thinned(stream: Stream, share: float) -> Stream:
        forecast = stream.forecast or _EXACT
        return replace(stream, forecast=replace(forecast, missed=_added(forecast.missed, share)))

    return _worse_notice(scenario, thinned, (0.25, 0.5, 0.75, 1), "{:.0%} of notices missing")


def _worse_notice(
    scenario: Scenario,
    worsen: Callable[[Stream, float], Stream],
    levels: Sequence[float],
    words: str,
) -> Iterator[Rung]:
    if not any(each.notice for each in scenario.streams):
        raise DoesNotApplyError('no stream gives notice (try --set "arrivals.*.notice=30")')
    for level in levels:
        streams = [worsen(each, level) if each.notice else each for each in scenario.streams]
        yield Rung(level, words.format(level), _with_streams(scenario, streams))


def _added(share: float, of_the_rest: float) -> float:
    return share + (1 - share) * of_the_rest


def _with_streams(scenario: Scenario, streams: Sequence[Stream]) -> Scenario:
    return replace(scenario, streams=tuple(streams))


STRESSORS = {
    "demand": Stressor("Rising demand", "Demand, times the scenario's", _more_sets, 1),
    "bunching": Stressor("Bunched arrivals", "Minutes between deliveries", _bunched),
    "size": Stressor("Larger sets", "Sizes, times the scenario's", _larger_sets, 1),
    "lost-washer": Stressor("A lost washer", "Washers lost", _lost_washers),
    "cycles": Stressor("Variable cycles", "Standard deviation over the mean", _variable_cycles),
    "late-notice": Stressor("Late notice", "Share of the notice that is lost", _late_notice),
    "wrong-notice": Stressor("Wrong notice", "Standard deviation over the notice", _wrong_notice),
    "false-notice": Stressor("False notice", "Share of notices that are false", _false_notice),
    "missing-notice": Stressor("Missing notice", "Share of sets unannounced", _missing_notice),
}
