"""The table of stressors. Each is a function that yields ever harsher versions of a scenario.

A level is what is asked for. The scenario may allow less, as when sizes reach a full load, or have
some of that stress already. A level's `words` and `applied` give what it really comes to. A
distribution that a stressor alters keeps its draws, so that the levels stay paired.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from analysis.metrics.intervals import estimate
from analysis.report.kit.wording import counted
from scenarios.distributions.discrete import ZERO
from scenarios.format.demand import with_demand
from scenarios.model import (
    BatchSpec,
    Distribution,
    Floats,
    Forecast,
    Listed,
    ManualSpec,
    Program,
    Route,
    Scenario,
    StationSpec,
    Step,
    Stream,
    Washer,
)
from scenarios.model.availability import as_washers, loading_hours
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
    for_loop: bool = False  # without the sterile loop, it is tried only when it is asked for


def _more_sets(scenario: Scenario) -> Iterator[Stress]:
    """Raise the demand. A stream with a `count`, or few regular sets, grows in whole sets."""

    def counts(version: Scenario) -> Floats:
        return np.array([len(each.sets.id) for each in _drawn(version, draws)], np.float64)

    few = len(draw_workload(scenario, 1).sets.id) or 1
    draws, last = max(_ENOUGH_SETS // few, 5), 1.0
    usual = counts(scenario)
    noun = " and ".join(sorted({"cases" if each.cases else "sets" for each in scenario.streams}))
    for factor in (1.1, 1.25, 1.5, 1.75, 2, 2.5, 3, 4, 6, 10) if usual.any() else ():
        more = with_demand(scenario, factor)
        excess = estimate((counts(more) - factor * usual) / usual.mean(), 0.999)
        # What chance or a slight rounding explains is no reason to doubt the factor.
        doubt = np.nan_to_num((excess.high - excess.low) / 2) + 0.05 * (factor - 1)
        applied = factor + excess.mean * bool(abs(excess.mean) > doubt)
        if round(applied, 2) > round(last, 2):
            yield Stress(factor, f"{applied - 1:.0%} more {noun}", more, last := applied)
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

    def at_station(step: Step, factor: Fraction) -> Step:
        station = scenario.stations[step.station]
        if not (step.size and isinstance(station, BatchSpec)):
            return step  # its size in a washer applies
        room = max(machine.capacity for machine in station.machines)
        return replace(step, size=_Scaled(step.size, factor, room))

    def scaled(factor: Fraction) -> Scenario:
        trays = (replace(each, size=_Scaled(each.size, factor, most)) for each in scenario.trays)
        streams = (enlarged(each, factor) for each in scenario.streams)
        return _with_routes(
            replace(scenario, streams=tuple(streams), trays=tuple(trays)),
            lambda route: replace(route, steps=tuple(at_station(x, factor) for x in route.steps)),
        )

    def total(version: Scenario) -> float:
        drawn = _drawn(version, scenario.replications)
        return sum(float(each.sets.units.sum()) / each.units_per_din for each in drawn)

    usual, last = total(scenario), 1.0
    for factor in map(Fraction, ("1.1", "1.25", "1.5", "2", "3", "5") if usual else ()):
        larger = scaled(factor)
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
    for tray in scenario.trays:
        for name in tray.programs:
            needs[name] = max(needs.get(name, 0), tray.size.highest)
    for stream in (each for each in scenario.streams if not each.cases):
        logged = set(getattr(stream.source, "program", None) or [None])
        for name in filter(None, logged | (set(stream.programs) if None in logged else set())):
            needs[name] = max(needs.get(name, 0), *_sizes(stream))
    return _without_machines(
        scenario, needs, "washer", lambda: draw_workload(scenario, 1).sets.arrival
    )


def _lost_machines(scenario: Scenario) -> Iterator[Stress]:
    """As for the washers, at the later batch station that has the most work for its capacity."""
    workload, stations = draw_workload(scenario, 1), _batch_stations(scenario)
    if not (workload.loop and stations):
        raise DoesNotApplyError("no station after the washers has machines")
    trips = workload.loop.trips

    def load(position: int) -> float:
        station = stations[position]
        cycles = np.array([each.duration.mean for each in station.programs.values()])
        work = trips.units[:, position] @ cycles[trips.program[:, position]]
        return float(work) / float(sum(each.capacity for each in station.machines))

    station, needs = stations[position := max(stations, key=load)], dict[str, float]()
    sizes = [*(max(_sizes(x)) for x in scenario.streams), *(x.size.highest for x in scenario.trays)]
    for route, size in zip(scenario.routes, sizes, strict=True):
        for step in (each for each in route.steps if each.station == position):
            for name in step.programs:
                needs[name] = max(needs.get(name, 0), step.size.highest if step.size else size)
    alone, noun = as_washers(scenario, station), f"{station.name} machine"
    for stress in _without_machines(alone, needs, noun, lambda: workload.sets.arrival):
        fewer = replace(station, machines=stress.scenario.washers)
        changed = tuple(fewer if each is station else each for each in scenario.stations)
        yield stress._replace(scenario=replace(scenario, stations=changed))


def _without_machines(
    scenario: Scenario, needs: Mapping[str, float], noun: str, arrivals: Callable[[], Floats]
) -> Iterator[Stress]:
    """Ever fewer of the scenario's washers. `needs` has each program's largest set."""

    def reach(washers: Sequence[Washer]) -> list[float]:
        working = [each for each in washers if each in usable]
        return [
            min(size, max((float(w.capacity) for w in working if name in w.programs), default=0))
            for name, size in needs.items()
        ]

    # To lose a washer that is never open would be no stress.
    usable = [each for each in scenario.washers if loading_hours(each, scenario.staff).periods]
    if not (by_size := sorted(usable, key=lambda washer: washer.capacity)[::-1]):
        raise DoesNotApplyError(f"no {noun} is ever open")
    left, lost = scenario.washers, 0
    for washer in by_size:
        rest = tuple(each for each in left if each is not washer)
        if rest and reach(rest) == reach(left):
            left, lost = rest, lost + 1
            if lost <= 4 or lost in (6, 8, 12, 16, 24, 32, 48, 64):
                words = f"{counted(lost, noun)} lost"
                yield Stress(lost, words, replace(scenario, washers=left), lost)
    if not lost:
        yield from _lost_hours(scenario, by_size[0], noun, arrivals() % DAY)


def _lost_hours(scenario: Scenario, washer: Washer, noun: str, times: Floats) -> Iterator[Stress]:
    """A daily stop, from the hour by which a quarter of a day's sets have come."""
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
            words, last = f"a {noun} down {lost:g} {'open ' * (lost < hours)}h a day", lost
            yield Stress(hours / 24, words, replace(scenario, washers=washers), lost / 24)
    if not last:
        raise DoesNotApplyError(f"no {noun} can be spared, and they are closed when the sets come")


def _variable_cycles(scenario: Scenario) -> Iterator[Stress]:
    share = float(_shares(scenario) @ [each.duration is None for each in scenario.streams])
    if _batch_stations(scenario):  # where no set has a time of its own
        share = 1
    if not share:
        raise DoesNotApplyError("every set has its own 'duration', which is known in advance")

    def unsteady(program: Program, spread: float) -> Program:
        return replace(program, duration=_WithLognormalFactor(program.duration, spread))

    programs = (each for machine in scenario.machines for each in machine.programs.values())
    further = "a further " * any(varies(each.duration) for each in programs)
    for spread in (0.1, 0.25, 0.5, 1):
        words = f"cycles varying by {further}{spread:.0%}{_for_some(share)}"
        worse = _with_programs(scenario, partial(unsteady, spread=spread))
        yield Stress(spread, words, worse, spread)


def _late_notice(scenario: Scenario) -> Iterator[Stress]:
    def shortened(stream: Stream, share: float) -> Stream:
        cases = stream.cases and replace(stream.cases, notice=stream.cases.notice * (1 - share))
        return replace(stream, notice=stream.notice * (1 - share), cases=cases)

    levels = (0.25, 0.5, 0.75, 0.9)
    return _worse_notice(scenario, shortened, levels, "notice {:.0%} shorter", of_cases=True)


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
    of_cases: bool = False,
) -> Iterator[Stress]:
    """Apply `worsen` at each level to the streams that give notice.

    `in_all` measures a fault of which the scenario may have some already. With `of_cases`, the
    notice of cases counts too.
    """
    told = [bool(of_cases and each.cases and each.cases.notice) for each in scenario.streams]
    reached = np.logical_or(told, list(map(_gives_notice, scenario.streams)))
    if not (share := float(_shares(scenario) @ reached)):
        if scenario.has_cases and not of_cases:
            raise DoesNotApplyError("only the notice of arrivals can err, and not that of cases")
        notice = setting(
            overrides={f"{'cases' if scenario.has_cases else 'arrivals'}.*.notice": 30}
        )
        raise DoesNotApplyError(f"no stream gives notice (try {notice})")
    last = in_all(scenario) if in_all else 0
    for level in levels:
        streams = [
            worsen(each, level) if each.notice or of_a_case else each
            for each, of_a_case in zip(scenario.streams, told, strict=True)
        ]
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


def _lost_trays(scenario: Scenario) -> Iterator[Stress]:
    """Cut each stock by a share, to the nearest tray, but never below what one case needs."""
    least = {tray.name: 0 for tray in scenario.trays}
    for cases in filter(None, (each.cases for each in scenario.streams)):
        for needs in filter(None, (cases.needs, *((cases.listed and cases.listed.needs) or ()))):
            least |= {name: max(least[name], count) for name, count in needs.items()}
    if not (owned := sum(tray.stock for tray in scenario.trays if least[tray.name])):
        raise DoesNotApplyError("no case needs a tray")
    last = 0
    for share in (0.05, 0.1, 0.2, 0.3, 0.5, 0.75):
        trays = tuple(
            replace(tray, stock=max(tray.stock - int(tray.stock * share + 0.5), least[tray.name]))
            if least[tray.name]
            else tray
            for tray in scenario.trays
        )
        if (lost := sum(x.stock for x in scenario.trays) - sum(x.stock for x in trays)) > last:
            words, last = f"{lost:,} of {counted(owned, 'tray')} lost", lost
            yield Stress(share, words, replace(scenario, trays=trays), lost / owned)
    if not last:
        raise DoesNotApplyError("no type of tray has more in stock than one case needs")


def _absences(scenario: Scenario) -> Iterator[Stress]:
    staff = scenario.staff
    if not (staff and staff.crews and _has_manual_work(scenario)):
        raise DoesNotApplyError("no work is done by the scenario's 'staff'")
    for share in (0.05, 0.1, 0.2, 0.3, 0.5):
        crews = tuple(replace(each, absence=_added(each.absence, share)) for each in staff.crews)
        worse = replace(scenario, staff=replace(staff, crews=crews))
        yield Stress(share, f"{_absent(worse):.0%} of staff absent", worse, _absent(worse))


def _absent(scenario: Scenario) -> float:
    """The share of the rostered hours that are missed."""
    crews = scenario.staff.crews if scenario.staff else ()
    hours = [x.count * sum(end - start for start, end in x.hours.periods) for x in crews]
    return float(np.average([x.absence for x in crews], weights=hours)) if any(hours) else 0


def _slower_work(scenario: Scenario) -> Iterator[Stress]:
    if not _has_manual_work(scenario):
        raise DoesNotApplyError("no manual task takes any time")
    for factor in (1.1, 1.25, 1.5, 2, 3):
        words = f"manual work taking {factor - 1:.0%} longer"
        yield Stress(factor, words, _with_slower_tasks(scenario, factor), factor)


def _with_slower_tasks(scenario: Scenario, factor: float) -> Scenario:
    """Pre-cleaning, loading, unloading and the manual stations all take `factor` times as long."""

    def slow(task: Distribution | None) -> Distribution | None:
        return task and _Linear(task, factor)

    def at_station(spec: StationSpec) -> StationSpec:
        if isinstance(spec, BatchSpec):
            return replace(spec, load=slow(spec.load), unload=slow(spec.unload))
        return (
            replace(spec, time=_Linear(spec.time, factor)) if isinstance(spec, ManualSpec) else spec
        )

    def on_route(route: Route) -> Route:
        steps = (
            replace(step, time=slow(step.time))
            if isinstance(scenario.stations[step.station], ManualSpec)
            else step
            for step in route.steps
        )
        return replace(route, steps=tuple(steps), preclean=slow(route.preclean))

    if staff := scenario.staff:
        staff = replace(
            staff, preclean=slow(staff.preclean), load=slow(staff.load), unload=slow(staff.unload)
        )
    stations = tuple(map(at_station, scenario.stations))
    return _with_routes(replace(scenario, staff=staff, stations=stations), on_route)


def _has_manual_work(scenario: Scenario) -> bool:
    doers = [x for x in (scenario.staff, *scenario.stations) if not isinstance(x, ManualSpec)]
    tasks = (getattr(each, key, None) for each in doers for key in ("preclean", "load", "unload"))
    return any(tasks) or any(isinstance(each, ManualSpec) for each in scenario.stations)


def _overruns(scenario: Scenario) -> Iterator[Stress]:
    if not scenario.has_cases:
        raise DoesNotApplyError("the scenario has no cases")

    def longer(stream: Stream, minutes: int) -> Stream:
        if (cases := stream.cases) is None:
            return stream
        overrun = _Linear(cases.overrun or ZERO, added=minutes)
        return replace(stream, cases=replace(cases, overrun=overrun))

    for minutes in (15, 30, 60, 120, 240):
        worse = _with_streams(scenario, [longer(each, minutes) for each in scenario.streams])
        yield Stress(minutes, f"cases lasting {minutes} min longer", worse, minutes)


def _failed_cycles(scenario: Scenario) -> Iterator[Stress]:
    programs = (each for machine in scenario.machines for each in machine.programs.values())
    further = "a further " * any(each.fail_rate for each in programs)

    def failing(program: Program, share: float) -> Program:
        return replace(program, fail_rate=_added(program.fail_rate, share))

    for share in (0.02, 0.05, 0.1, 0.2, 0.4):
        worse = _with_programs(scenario, partial(failing, share=share))
        yield Stress(share, f"{further}{share:.0%} of cycles failing", worse, share)


def _batch_stations(scenario: Scenario) -> dict[int, BatchSpec]:
    """The later stations that have machines, by position."""
    return {at: each for at, each in enumerate(scenario.stations) if isinstance(each, BatchSpec)}


def _with_programs(scenario: Scenario, change: Callable[[Program], Program]) -> Scenario:
    """With a change to each program of each washer, and of every later machine."""

    def changed(machines: Iterable[Washer]) -> tuple[Washer, ...]:
        return tuple(
            replace(each, programs={name: change(own) for name, own in each.programs.items()})
            for each in machines
        )

    stations = tuple(
        replace(each, machines=changed(each.machines)) if isinstance(each, BatchSpec) else each
        for each in scenario.stations
    )
    return replace(scenario, washers=changed(scenario.washers), stations=stations)


def _with_routes(scenario: Scenario, change: Callable[[Route], Route]) -> Scenario:
    """With a change to the route of each stream and each type of tray."""
    streams = tuple(replace(each, route=change(each.route)) for each in scenario.streams)
    trays = tuple(replace(each, route=change(each.route)) for each in scenario.trays)
    return replace(scenario, streams=streams, trays=trays)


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
    "lost-machine": Stressor(
        "A lost machine after the washers", "Machines lost", _lost_machines, for_loop=True
    ),
    "failed-cycles": Stressor(
        "Failed cycles", "Added share of cycles that fail", _failed_cycles, for_loop=True
    ),
    "lost-trays": Stressor("Lost trays", "Share of trays lost", _lost_trays, for_loop=True),
    "absence": Stressor(
        "Absent staff", "Share of shifts missed", _absences, usual=_absent, for_loop=True
    ),
    "slow-work": Stressor(
        "Slower manual work", "Time of a task, times the scenario's", _slower_work, 1, for_loop=True
    ),
    "overrun": Stressor("Longer cases", "Minutes added to each case", _overruns, for_loop=True),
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
class _Linear:
    """A distribution whose values are multiplied by `factor`, with `added` on top."""

    usual: Distribution
    factor: float = 1
    added: float = 0
    denominator = None

    @property
    def mean(self) -> float:
        return self.usual.mean * self.factor + self.added

    @property
    def lowest(self) -> float:
        return self.usual.lowest * self.factor + self.added

    @property
    def highest(self) -> float:
        return self.usual.highest * self.factor + self.added

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        return self.usual.draw(generator, count) * self.factor + self.added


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
