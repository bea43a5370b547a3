"""Events that a choice's runs may hardly have drawn, and that could make it miss a target.

An interval only knows the runs that were made. If none of them had a breakdown, it is narrow and
wrong. So each event's frequency is taken from the scenario, and not from the runs.
"""

import math
import sys
from collections.abc import Iterator, Mapping, Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from analysis.metrics.intervals import Key, Samples
from analysis.metrics.registry import METRICS, Percentile, station_metric
from analysis.report.answer.prices import total_capacity
from analysis.report.kit.wording import amount, minutes
from analysis.studies.targets import Target
from scenarios.distributions.discrete import Choice
from scenarios.model import (
    BatchSpec,
    Distribution,
    Floats,
    Gaps,
    ManualSpec,
    Rates,
    Scenario,
    Stream,
    Washer,
)
from scenarios.model.calendars import DAY, WEEK, Hours
from simulation.workload.randomness import is_random, varies

_OFTEN_ENOUGH = 20  # times that an event is expected in all of a choice's runs together

_DRAWS = 50_000  # from which a distribution's tail is read
_TAILS = (1e-2, 1e-3, 1e-4)
_UNUSUAL, _EXTREME = 2, 12  # times the mean: for a listed value, and for a continuous tail
_NEGLIGIBLE = 0.02  # of a target's limit
_SHIFTS_A_PERCENTILE = 0.005  # the share of all sets that must be held up
_MOST_LOAD = 0.9


class RareEvent(NamedTuple):
    """Something that may happen in a run and hold up the department."""

    words: str  # a breakdown of a washer
    per_run: float  # how often it is expected
    delay: float  # for how many minutes it may hold up the work
    sets: float = 1  # that it brings or strikes itself
    in_reach: bool = True  # False if every run ends before it; `per_run` is then the long-run rate

    @property
    def runs_needed(self) -> float:
        """The replications that draw it often enough. Infinite if no run reaches it."""
        return math.ceil(_OFTEN_ENOUGH / self.per_run) if self.in_reach else math.inf


def undersampled(
    scenario: Scenario, key: Key, samples: Samples, targets: Sequence[Target]
) -> list[RareEvent]:
    """The events that need more runs than `key` has had and could overturn it, rarest first."""
    sets, cycles, makespan = (samples.of(key, m).mean for m in ("sets", "batches", "makespan"))
    length = scenario.run_length if math.isfinite(scenario.run_length) else makespan
    if not length > 0:
        return []
    load = min(np.nan_to_num(samples.of(key, "utilisation").mean), _MOST_LOAD)
    closure = _longest_closure(scenario)

    def could_overturn(event: RareEvent) -> bool:
        """By a generous estimate: all washers stand still, and a delay runs into closed hours."""
        struck = event.sets + sets * min(1, event.delay / (1 - load) / length)
        share = min(1, event.per_run * struck / max(sets, event.per_run * struck))
        return any(
            _could_miss(target, samples, key, share, event.per_run, event.delay + closure)
            for target in targets
        )

    events = [
        *_events(scenario, length, sets, cycles),
        *_of_stations(scenario, key, samples, length),
    ]
    runs = samples.count(key) if is_random(scenario) else sys.maxsize
    rare = [each for each in events if each.per_run and each.runs_needed > runs]
    return sorted(filter(could_overturn, rare), key=lambda event: -event.runs_needed)


def _could_miss(
    target: Target, samples: Samples, key: Key, share: float, per_run: float, delay: float
) -> bool:
    """Whether a target might be missed if that share of the sets were held up for `delay`."""
    metric, found = METRICS[target.metric], samples.of(key, target.metric)
    if metric.unit == "share":
        effect = share
    elif metric.unit != "min":
        effect = share * max(found.mean, samples.of(key, "sets").mean)
    elif not metric.over:  # a run's longest wait, or another figure of a whole run
        effect = per_run * delay
    elif isinstance(metric.measure, Percentile):
        effect = delay * (share >= _SHIFTS_A_PERCENTILE)
    else:
        effect = share * delay
    end = found.high if target.is_ceiling else found.low
    end = found.mean if math.isnan(end) else end
    worst = end + effect if target.is_ceiling else end - effect
    return effect > _NEGLIGIBLE * target.limit and not target.holds(worst)


def _events(scenario: Scenario, length: float, sets: float, cycles: float) -> Iterator[RareEvent]:
    durations = {name: program.duration.mean for name, program in scenario.programs.items()}
    brought = {each.name: _deliveries(each, length) * each.sets.mean for each in scenario.streams}
    shares = {  # of all sets, and so roughly of all cycles
        name: sum(brought[each.name] * each.programs.get(name, 0) for each in scenario.streams)
        / (sum(brought.values()) or 1)
        for name in durations
    }
    yield from _of_machines(scenario.washers, "", shares, length, sets, cycles)
    for stream in scenario.streams:
        yield from _of_stream(scenario, stream, length, durations)
    if staff := scenario.staff:
        yield from _long("a pre-cleaning", staff.preclean, sets)
        yield from _long("a loading", staff.load, cycles)
        yield from _long("an unloading", staff.unload, cycles)
        for crew in (crew for crew in staff.crews if crew.absence):
            shifts = list(takewhile(lambda shift: shift[0] < length, crew.shift.openings(0)))
            longest = min(DAY, max((end - start for start, end in shifts), default=0))
            often = crew.absence * crew.count * len(shifts)
            yield RareEvent(f"an absence from the {crew.name} shift", often, longest)


def _of_stations(
    scenario: Scenario, key: Key, samples: Samples, length: float
) -> Iterator[RareEvent]:
    """The events after the washers. Where routes differ, each is taken to bring all the sets."""
    for position, station in enumerate(scenario.stations):
        at = f" at {station.name}"
        visits = samples.of(key, station_metric(station.name, "visits")).mean
        steps = [s for route in scenario.routes for s in route.steps if s.station == position]
        if isinstance(station, BatchSpec):
            cycles = samples.of(key, station_metric(station.name, "batches")).mean
            shares = {
                n: max((s.programs.get(n, 0) for s in steps), default=0) for n in station.programs
            }
            yield from _of_machines(station.machines, at, shares, length, visits, cycles)
            yield from _long(f"a loading{at}", station.load, cycles)
            yield from _long(f"an unloading{at}", station.unload, cycles)
        for time in {id(step.time): step.time for step in steps}.values():
            yield from _long(f"a stay{at}", time, visits)
        if isinstance(station, ManualSpec) and station.send_back:
            again = float(np.nan_to_num(samples.of(key, "mean_loop_time").mean))
            yield RareEvent(
                f"a set sent back from {station.name}", visits * station.send_back, again
            )


def _of_machines(
    machines: Sequence[Washer],
    at: str,
    shares: Mapping[str, float],
    length: float,
    sets: float,
    cycles: float,
) -> Iterator[RareEvent]:
    """The events of one batch station. `at` names it, and is empty for the washers."""
    groups = {washer.group: washer for washer in machines}
    for group, washer in groups.items():
        count = sum(each.group == group for each in machines)
        which = f"a {'machine' if at else 'washer'}" + f" of group {group}" * (len(groups) > 1) + at
        if breakdowns := washer.breakdowns:
            repair, often = breakdowns.repair, float(count * len(breakdowns.at))
            if (between := breakdowns.between) is not None:
                often = count * _renewals(between, length, repair.mean)
                rate = often or count * length / (between.mean + repair.mean)
                if varies(between) or not often:
                    yield RareEvent(f"a breakdown of {which}", rate, repair.mean, 1, bool(often))
            yield from _long("a repair", repair, often)
        for name, program in washer.programs.items():
            run = cycles * shares[name] * count / len(machines)
            cycle = f"{name} cycle{at}" if len(shares) > 1 else f"cycle{at}"
            if run and 0 < program.fail_rate < 1:
                often, load = run * program.fail_rate, sets / cycles
                yield RareEvent(f"a failed {cycle}", often, program.duration.mean, load)
            yield from _long(f"one {cycle}", program.duration, run)


def _of_stream(
    scenario: Scenario, stream: Stream, length: float, durations: dict[str, float]
) -> Iterator[RareEvent]:
    deliveries, source = _deliveries(stream, length), stream.source
    sets = deliveries * stream.sets.mean
    cycle = sum(durations[name] * share for name, share in stream.programs.items())
    cycle = stream.duration.mean if stream.duration else cycle
    preclean = scenario.staff.preclean.mean if scenario.staff and scenario.staff.preclean else 0
    each_set = cycle * stream.size.mean / total_capacity(scenario) + preclean
    whose = f" from {stream.name}" * (len(scenario.streams) > 1)
    is_drawn = isinstance(source, Rates) or (isinstance(source, Gaps) and varies(source.gap))
    if is_drawn and sets:
        size = stream.sets.mean
        yield RareEvent(
            f"a {'case' if stream.cases else 'delivery'}{whose}",
            deliveries,
            cycle + size * each_set,
            size,
        )
    for share, size in _tails(stream.sets) if sets else ():
        words = f"a delivery of {amount(round(size))} sets{whose}"
        yield RareEvent(words, deliveries * share, cycle + size * each_set, size)
    for share, size in _tails(stream.size) if sets else ():
        yield RareEvent(f"a set of size {amount(size)}{whose}", sets * share, cycle)
    for name, share in stream.programs.items():
        if sets and 0 < share < 1:
            yield RareEvent(f"a set for the {name} program", sets * share, durations[name])
    yield from _long("a wash", stream.duration, sets)
    yield from _long("a transport", stream.transport, deliveries)
    if cases := stream.cases:
        yield from _long(f"a case{whose}", cases.duration, deliveries)
        yield from _long(
            f"an overrun{whose}",
            cases.overrun if cases.overrun and cases.overrun.mean > 0 else None,
            deliveries,
        )


def _long(what: str, time: Distribution | None, draws: float) -> Iterator[RareEvent]:
    """The unusually long values of a time that is drawn so often in a run."""
    for share, value in _tails(time) if time and draws else ():
        yield RareEvent(f"{what} of {minutes(value)}", draws * share, value)


def _tails(distribution: Distribution) -> Iterator[tuple[float, float]]:
    """Unusually large values, each after the chance of one as large."""
    if isinstance(distribution, Choice):
        usual = distribution.values[np.cumsum(distribution.shares).searchsorted(0.5)]
        for place, value in enumerate(distribution.values):
            if value > _UNUSUAL * usual:
                yield sum(distribution.shares[place:]), float(value)
    elif math.isinf(distribution.highest):
        values = _sample(distribution)
        for share in _TAILS:
            if (least := values[-round(share * _DRAWS)]) > _EXTREME * distribution.mean:
                yield share, float(least)


def _deliveries(stream: Stream, length: float) -> float:
    """How many deliveries a run expects."""
    source, open_for = stream.source, float(stream.hours.open_minutes(0, length))
    if isinstance(source, Gaps):
        return _renewals(source.gap, open_for)
    if isinstance(source, Rates):
        hours = ((rate, float(when.open_minutes(0, length)) / 60) for when, rate in source.per_hour)
        return sum(rate * time for rate, time in hours) * open_for / length
    return len(source.arrival)


def _renewals(gap: Distribution, length: float, pause: float = 0) -> float:
    """About how many gaps end within `length`, if a pause follows each."""
    if isinstance(gap, Choice):
        first = sum(p for value, p in zip(gap.values, gap.shares, strict=True) if value < length)
    else:
        first = float(_sample(gap).searchsorted(length) / _DRAWS)
    return first if first < 1 / 2 else max(first, length / (gap.mean + pause))


def _sample(distribution: Distribution) -> Floats:
    return np.sort(distribution.draw(np.random.default_rng(0), _DRAWS))


def _longest_closure(scenario: Scenario) -> float:
    """The most minutes on end for which a station is closed, or has nobody on duty."""
    open_hours = Hours.weekly(period for each in scenario.washers for period in each.hours.periods)
    calendars = [open_hours, *([scenario.staff.hours] if scenario.staff else [])]
    for station in scenario.stations:
        if isinstance(station, BatchSpec):
            calendars.append(Hours.weekly(p for m in station.machines for p in m.hours.periods))
        if scenario.staff:
            calendars.append(scenario.staff.doing(station.name).hours)
    ends = ((hours, end) for hours in calendars for _, end in hours.periods)
    within = min(WEEK, scenario.run_length + DAY)
    return max((hours.next_open(end) - end for hours, end in ends if end <= within), default=0)
