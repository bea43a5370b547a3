"""The table of stressors. Each is a function that yields ever harsher versions of a scenario.

A level is what is asked for. The scenario may allow less, as when sizes reach a full load, or have
some of that stress already. A level's `words` and `applied` give what it really comes to. A
distribution that a stressor alters keeps its draws, so that the levels stay paired.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from analysis.metrics.intervals import estimate
from analysis.report.kit.wording import counted
from scenarios.distributions.discrete import ZERO
from scenarios.format.demand import with_demand
from scenarios.model import Distribution, Floats, Forecast, Listed, Scenario, Stream, Washer
from scenarios.model.availability import loading_hours
from scenarios.model.calendars import DAY, WEEK, Rounds, Stop
from scheduling.errors import setting
from simulation.workload import Workload, draw_workload
from simulation.workload.randomness import RandomStreams, has_random_draws, varies

_EXACT = Forecast(error=ZERO, missed=0, cancelled=0)
_MOST_DRAWS = 30  # replications on which a stress is measured
_ENOUGH_SETS = 5000
_SAMPLE = 10_000


class Stress(NamedTuple):
    """One stressor at one level, applied to a scenario."""

    level: float
    words: str  # "50% more sets"
    scenario: Scenario
    applied: float  # what the level really comes to, in the stressor's `measure`


class DoesNotApplyError(Exception):
    """Raised by a stressor that would change nothing in a scenario. Its text says why."""


class Stressor(NamedTuple):
    """One way to make a scenario harsher, with the function that yields its levels."""

    title: str
    measure: str  # what its levels count
    stresses: Callable[[Scenario], Iterator[Stress]]
    unstressed: float = 0  # the level of the scenario as written
    usual: Callable[[Scenario], float] | None = None  # its `applied`, if that is not its level
    caveat: str = ""


def _more_sets(scenario: Scenario) -> Iterator[Stress]:
    """Raise the demand. A stream with a `count`, or few regular sets, grows in whole sets."""

    def counts(version: Scenario) -> Floats:
        return np.array([len(each.sets.id) for each in _drawn(version, draws)], np.float64)

    few = len(draw_workload(scenario, 1).sets.id) or 1
    draws, last = max(_ENOUGH_SETS // few, 5), 1.0
    usual = counts(scenario)
    for factor in (1.1, 1.25, 1.5, 1.75, 2, 2.5, 3, 4, 6, 10) if usual.any() else ():
        more = with_demand(scenario, factor)
        excess = estimate((counts(more) - factor * usual) / usual.mean(), 0.999)
        # What chance or a slight rounding explains is no reason to doubt the factor.
        doubt = np.nan_to_num((excess.high - excess.low) / 2) + 0.05 * (factor - 1)
        applied = factor + excess.mean * bool(abs(excess.mean) > doubt)
        if round(applied, 2) > round(last, 2):
            yield Stress(factor, f"{applied - 1:.0%} more sets", more, last := applied)
    if last == 1:
        raise DoesNotApplyError("a higher demand brings no more sets")


def _bunched(scenario: Scenario) -> Iterator[Stress]:
    """Hold sets back and deliver them together, so that each level has the very same sets."""
    stresses, used, shares = [], draw_workload(scenario, 1).sets.used, _shares(scenario)
    for interval in (30, 60, 120, 240, 480):
        rounds = _best_timed_rounds(scenario, used, interval)
        streams = [
            each
            if each.rounds and each.rounds.period / len(each.rounds.times) >= interval
            else replace(each, rounds=rounds)
            for each in scenario.streams
        ]
        if share := float(shares @ [each.rounds is rounds for each in streams]):
            span = f"{interval // 60} h" if interval >= 60 else f"{interval} min"
            words = f"rounds every {span}{_for_some(share)}"
            stresses.append(Stress(interval, words, _with_streams(scenario, streams), interval))
    if not stresses:
        raise DoesNotApplyError("its sets already come by rounds that are 8 h or more apart")
    yield from stresses


def _best_timed_rounds(scenario: Scenario, used: Floats, interval: int) -> Rounds:
    """Rounds whose sets wait least for an opening, or a policy would be blamed for the night."""
    hours = {loading_hours(washer, scenario.staff) for washer in scenario.washers}

    def closed_for(rounds: Rounds) -> float:
        times, sets = np.unique(rounds.time_of(rounds.next_after(used)), return_counts=True)
        opens = [min(each.next_open(time) for each in hours) for time in times.tolist()]
        return float(sets @ (opens - times))

    choices = (Rounds((float(first),), float(interval)) for first in range(0, interval, 30))
    return min(choices, key=closed_for)


def _larger_sets(scenario: Scenario) -> Iterator[Stress]:
    most = max(washer.capacity for washer in scenario.washers)

    def enlarged(stream: Stream, factor: Fraction) -> Stream:
        source = stream.source
        if isinstance(source, Listed) and source.size is not None:
            larger = {size: size and min(size * factor, most) for size in set(source.size)}
            source = replace(source, size=tuple(larger[size] for size in source.size))
        return replace(stream, source=source, size=_Scaled(stream.size, factor, most))

    def total(version: Scenario) -> float:
        drawn = _drawn(version, scenario.replications)
        return sum(float(each.sets.units.sum()) / each.units_per_din for each in drawn)

    usual, last = total(scenario), 1.0
    for factor in map(Fraction, ("1.1", "1.25", "1.5", "2", "3", "5") if usual else ()):
        larger = _with_streams(scenario, [enlarged(each, factor) for each in scenario.streams])
        if round(applied := total(larger) / usual, 2) > round(last, 2):
            yield Stress(float(factor), f"{applied - 1:.0%} larger sets", larger, last := applied)
    if last == 1:
        raise DoesNotApplyError("every set already fills the largest washer that takes it")


def _sizes(stream: Stream) -> set[float]:
    """Some of a stream's sizes, among them its smallest and its largest."""
    logged = set(getattr(stream.source, "size", None) or [None])
    drawn = {stream.size.lowest, stream.size.highest} if None in logged else set()
    return drawn | {float(size) for size in logged if size is not None}


def _lost_washers(scenario: Scenario) -> Iterator[Stress]:
    """Take washers away, the largest first, but never the last that can take some kind of set."""
    needs: dict[str, float] = {}
    for stream in scenario.streams:
        logged = set(getattr(stream.source, "program", None) or [None])
        for name in filter(None, logged | (set(stream.programs) if None in logged else set())):
            needs[name] = max(needs.get(name, 0), *_sizes(stream))

    def reach(washers: Sequence[Washer]) -> list[float]:
        working = [each for each in washers if each in usable]
        return [
            min(size, max((float(w.capacity) for w in working if name in w.programs), default=0))
            for name, size in needs.items()
        ]

    # To lose a washer that is never open would be no stress.
    usable = [each for each in scenario.washers if loading_hours(each, scenario.staff).periods]
    if not (by_size := sorted(usable, key=lambda washer: washer.capacity)[::-1]):
        raise DoesNotApplyError("no washer is ever open")
    left, lost = scenario.washers, 0
    for washer in by_size:
        rest = tuple(each for each in left if each is not washer)
        if rest and reach(rest) == reach(left):
            left, lost = rest, lost + 1
            if lost <= 4 or lost in (6, 8, 12, 16, 24, 32, 48, 64):
                words = f"{counted(lost, 'washer')} lost"
                yield Stress(lost, words, replace(scenario, washers=left), lost)
    if not lost:
        yield from _lost_hours(scenario, by_size[0])


def _lost_hours(scenario: Scenario, washer: Washer) -> Iterator[Stress]:
    """A daily stop, from the hour by which a quarter of a day's sets have come."""
    times = draw_workload(scenario, 1).sets.arrival % DAY
    start = float(np.quantile(times, 0.25) // 60 * 60) if len(times) else 0.0
    days = start + np.arange(0, WEEK, DAY)
    open_days = np.count_nonzero(washer.hours.open_minutes(days, days + DAY))
    last = 0.0
    for hours in (1.5, 3, 6, 12):
        lost = round(
            float(washer.hours.open_minutes(days, days + 60 * hours).sum() / open_days / 60), 1
        )
        if lost > last:
            stopped = replace(washer, stops=(*washer.stops, Stop(start, start + 60 * hours, DAY)))
            washers = tuple(stopped if each is washer else each for each in scenario.washers)
            words, last = f"a washer down {lost:g} {'open ' * (lost < hours)}h a day", lost
            yield Stress(hours / 24, words, replace(scenario, washers=washers), lost / 24)
    if not last:
        raise DoesNotApplyError("no washer can be spared, and they are closed when the sets come")


def _variable_cycles(scenario: Scenario) -> Iterator[Stress]:
    share = float(_shares(scenario) @ [each.duration is None for each in scenario.streams])
    if not share:
        raise DoesNotApplyError("every set has its own 'duration', which is known in advance")

    def unsteady(washer: Washer, spread: float) -> Washer:
        programs = {
            name: replace(each, duration=_WithLognormalFactor(each.duration, spread))
            for name, each in washer.programs.items()
        }
        return replace(washer, programs=programs)

    programs = (each for washer in scenario.washers for each in washer.programs.values())
    further = "a further " * any(varies(each.duration) for each in programs)
    for spread in (0.1, 0.25, 0.5, 1):
        washers = tuple(unsteady(each, spread) for each in scenario.washers)
        words = f"cycles varying by {further}{spread:.0%}{_for_some(share)}"
        yield Stress(spread, words, replace(scenario, washers=washers), spread)


def _late_notice(scenario: Scenario) -> Iterator[Stress]:
    def shortened(stream: Stream, share: float) -> Stream:
        return replace(stream, notice=stream.notice * (1 - share))

    return _worse_notice(scenario, shortened, (0.25, 0.5, 0.75, 0.9), "notice {:.0%} shorter")


def _wrong_notice(scenario: Scenario) -> Iterator[Stress]:
    def blurred(stream: Stream, share: float) -> Stream:
        forecast, source, sd = stream.forecast or _EXACT, stream.source, share * stream.notice
        if isinstance(source, Listed) and source.expected is not None:
            chance = RandomStreams((scenario.seed, "wrong notice", stream.name))
            errors = chance.generator().normal(0, sd, len(source.expected))
            source = replace(source, expected=source.expected + errors)
        forecast = replace(forecast, error=_WithNormalError(forecast.error, sd))
        return replace(stream, source=source, forecast=forecast)

    further = "a further " * any(
        varies((each.forecast or _EXACT).error)
        or getattr(each.source, "expected", None) is not None
        for each in scenario.streams
        if each.notice
    )
    return _worse_notice(scenario, blurred, (0.25, 0.5, 1, 2), f"notice off by {further}{{:.0%}}")


def _false_notice(scenario: Scenario) -> Iterator[Stress]:
    def padded(stream: Stream, share: float) -> Stream:
        forecast = stream.forecast or _EXACT
        cancelled = _added(forecast.cancelled, share)
        return replace(stream, forecast=replace(forecast, cancelled=cancelled))

    return _worse_notice(scenario, padded, (0.1, 0.25, 0.5), "{:.0%} of notices false", _false)


def _missing_notice(scenario: Scenario) -> Iterator[Stress]:
    def thinned(stream: Stream, share: float) -> Stream:
        forecast = stream.forecast or _EXACT
        return replace(stream, forecast=replace(forecast, missed=_added(forecast.missed, share)))

    levels = (0.25, 0.5, 0.75, 1)
    return _worse_notice(scenario, thinned, levels, "{:.0%} of notices missing", _missing)


def _worse_notice(
    scenario: Scenario,
    worsen: Callable[[Stream, float], Stream],
    levels: Sequence[float],
    words: str,
    in_all: Callable[[Scenario], float] | None = None,
) -> Iterator[Stress]:
    """Apply `worsen` at each level to the streams that give notice.

    `in_all` measures a fault of which the scenario may have some already.
    """
    if not (share := float(_shares(scenario) @ list(map(_gives_notice, scenario.streams)))):
        notice = setting(overrides={"arrivals.*.notice": 30})
        raise DoesNotApplyError(f"no stream gives notice (try {notice})")
    last = in_all(scenario) if in_all else 0
    for level in levels:
        streams = [worsen(each, level) if each.notice else each for each in scenario.streams]
        worse = _with_streams(scenario, streams)
        if round(applied := in_all(worse) if in_all else level, 2) > round(last, 2):
            yield Stress(level, words.format(applied) + _for_some(share), worse, last := applied)


def _gives_notice(stream: Stream) -> bool:
    return bool(stream.notice) and (stream.forecast or _EXACT).missed < 1


def _false(scenario: Scenario) -> float:
    """The share of all notices that are false."""
    forecasts = [each.forecast or _EXACT for each in scenario.streams]
    true = _shares(scenario) * list(map(_gives_notice, scenario.streams))
    true *= [1 - each.missed for each in forecasts]
    given = true @ [1 / (1 - each.cancelled) for each in forecasts]
    return float(1 - true.sum() / given) if given else 0


def _missing(scenario: Scenario) -> float:
    """The share of sets that come unannounced, in the streams that have a notice."""
    sets = _shares(scenario) * [bool(each.notice) for each in scenario.streams]
    missed = sets @ [(each.forecast or _EXACT).missed for each in scenario.streams]
    return float(missed / sets.sum()) if sets.any() else 0


def _drawn(scenario: Scenario, replications: int) -> Iterator[Workload]:
    count = min(replications, _MOST_DRAWS) if has_random_draws(scenario) else 1
    return (draw_workload(scenario, number + 1) for number in range(count))


def _shares(scenario: Scenario) -> Floats:
    """Each stream's share of the sets. Equal shares if none comes."""
    sets = np.zeros(len(scenario.streams))
    for each in _drawn(scenario, scenario.replications) if len(sets) > 1 else ():
        sets += np.bincount(each.sets.stream, minlength=len(sets))
    return sets / sets.sum() if sets.any() else np.full(len(sets), 1 / len(sets))


def _for_some(share: float) -> str:
    """Words for a stress that reaches only this share of the sets."""
    return "" if math.isclose(share, 1) else f" for {np.clip(share, 0.01, 0.99):.0%} of sets"


def _added(share: float, of_the_rest: float) -> float:
    return share + (1 - share) * of_the_rest


def _with_streams(scenario: Scenario, streams: Sequence[Stream]) -> Scenario:
    return replace(scenario, streams=tuple(streams))


STRESSORS = {
    "demand": Stressor("Rising demand", "Demand, times the scenario's", _more_sets, 1),
    "bunching": Stressor(
        "Bunched arrivals",
        "Minutes between deliveries",
        _bunched,
        caveat="Under bunched arrivals, a wait counts from the delivery, not from the set's use.",
    ),
    "size": Stressor(
        "Larger sets",
        "Mean size, times the scenario's",
        _larger_sets,
        1,
        caveat="No set grows beyond a full load, so 'larger' is how much the mean size grew.",
    ),
    "lost-washer": Stressor("A lost washer", "Washers lost", _lost_washers),
    "cycles": Stressor(
        "Variable cycles", "Added standard deviation over the mean", _variable_cycles
    ),
    "late-notice": Stressor("Late notice", "Share of the notice that is lost", _late_notice),
    "wrong-notice": Stressor(
        "Wrong notice", "Added standard deviation over the notice", _wrong_notice
    ),
    "false-notice": Stressor(
        "False notice", "Share of notices that are false", _false_notice, usual=_false
    ),
    "missing-notice": Stressor(
        "Missing notice", "Share of notices that are missing", _missing_notice, usual=_missing
    ),
}


@dataclass(frozen=True)
class _Scaled:
    """A distribution whose values are multiplied by `factor`, and cut at `most`."""

    usual: Distribution
    factor: Fraction
    most: Fraction

    @cached_property
    def mean(self) -> float:
        """From a fixed sample, since the cut at `most` leaves no formula."""
        return float(self.draw(np.random.default_rng(0), _SAMPLE).mean())

    @property
    def lowest(self) -> float:
        return min(self.usual.lowest * float(self.factor), float(self.most))

    @property
    def highest(self) -> float:
        return min(self.usual.highest * float(self.factor), float(self.most))

    @property
    def denominator(self) -> int | None:
        usual = self.usual.denominator
        return usual and math.lcm(usual * self.factor.denominator, self.most.denominator)

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        return np.minimum(self.usual.draw(generator, count) * float(self.factor), float(self.most))


@dataclass(frozen=True)
class _Noisy:
    """A distribution with added noise that has no upper limit, and leaves the mean as it was."""

    usual: Distribution
    highest = math.inf
    denominator = None

    @property
    def mean(self) -> float:
        return self.usual.mean


@dataclass(frozen=True)
class _WithLognormalFactor(_Noisy):
    """Each value times a lognormal factor with mean 1 and standard deviation `spread`."""

    spread: float
    lowest = 0.0

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        variance = math.log1p(self.spread**2)
        factors = generator.spawn(1)[0].lognormal(-variance / 2, math.sqrt(variance), count)
        return self.usual.draw(generator, count) * factors


@dataclass(frozen=True)
class _WithNormalError(_Noisy):
    """Each value plus a normal error with mean 0 and standard deviation `sd`."""

    sd: float
    lowest = -math.inf

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        return generator.spawn(1)[0].normal(0, self.sd, count) + self.usual.draw(generator, count)
