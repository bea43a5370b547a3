"""Checks that a scenario can be run, before any of it is.

The work that it asks for must be within the limits, and every set needs a machine that can take
it at each batch station, and every task somebody who does it. A machine that can take no set gets a
warning.
"""

import heapq
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from itertools import groupby, islice, pairwise, repeat, takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scenarios.model import (
    PRECLEAN,
    WASHERS_TASK,
    BatchSpec,
    DelaySpec,
    Distribution,
    Gaps,
    Listed,
    ManualSpec,
    Program,
    Rates,
    Route,
    Scenario,
    Staff,
    Stream,
    Washer,
)
from scenarios.model.availability import as_washers, blocked_periods, loading_hours, mean_handling
from scenarios.model.calendars import DAY, WEEK, Hours, Stop, merged
from scenarios.reading.documents import Keys, nested, under
from scenarios.reading.fields import check_known
from scenarios.reading.frames import row_place
from scenarios.reading.limits import (
    MOST_DAYS,
    MOST_ENTRIES,
    MOST_INTERRUPTIONS,
    MOST_PAIRS,
    MOST_SETS,
    check_limit,
)
from scheduling.errors import InputError, listed
from scheduling.model.exact_numbers import exact

CLEARING_TIME = 30 * DAY  # for which a run may go on after its last arrival
_GAPS_SAMPLED = 1_000
_MOST_STOPS_SEARCHED = 20_000
_SLACK = 1e-7  # minutes, for the rounding of floats


def check_days(minutes: float) -> None:
    """Refuse a time that is longer than any run may be."""
    check_limit(minutes / DAY, MOST_DAYS, "days", "Check the times and their units")


class Origin(NamedTuple):
    """Sets that are alike, which are a stream of `arrivals` or a type of tray that cases need."""

    keys: Keys  # where they are described
    sets: Stream
    log: Path | None = None
    rows: Sequence[int] = ()  # of the log


def check_can_run(
    scenario: Scenario,
    entries: Mapping[Keys, Washer],
    logs: Sequence[tuple[Path | None, Sequence[int]]],
) -> list[str]:
    """Refuse what cannot run, and return warnings of what can never be used.

    `entries` has one machine of each entry, by where it is written. `logs` has each stream's file,
    if any, and its rows there.
    """
    end = check_streams(scenario.streams, scenario.run_length)
    for keys, machine in entries.items():
        with under(*keys):
            check_washer(machine, end)
    origins = list(_origins(scenario, logs))
    _check_loop_extent(scenario)
    if staff := scenario.staff:
        with under("staff"):
            _check_times(staff, "preclean", "load", "unload")
            for key, task in (
                ("preclean", PRECLEAN),
                ("load", WASHERS_TASK),
                ("unload", WASHERS_TASK),
            ):
                with under(key):
                    _check_task(staff if getattr(staff, key) else None, task)
    feasibility = WasherFeasibility(groups := _groups(scenario.washers), scenario.programs, staff)
    for origin in origins:
        with under(*origin.keys):
            feasibility.check(origin.sets, origin.log, origin.rows)
        if origin.keys[0] == "trays":  # a set from outside may stay unwashed, but cases would stop
            _check_cycles_pass(scenario.washers, origin.sets.programs)
    streams = [origin.sets for origin in origins]
    warnings = unusable_washers(groups, staff, streams, end + CLEARING_TIME)
    for position in range(len(scenario.stations)):
        warnings += _check_station(scenario, position, origins, end + CLEARING_TIME)
    needed = {origin.keys for origin in origins}
    if idle := [f"'{x.name}'" for x in scenario.trays if ("trays", x.name) not in needed]:
        warnings.append(f"No case needs the tray{'s' * (len(idle) > 1)} {listed(idle)}.")
    return warnings


def _origins(
    scenario: Scenario, logs: Sequence[tuple[Path | None, Sequence[int]]]
) -> Iterator[Origin]:
    needed: dict[str, Stream] = {}
    streams = scenario.streams
    for keys, stream, log in zip(stream_keys(streams), streams, logs, strict=True):
        needed |= dict.fromkeys(stream.types, stream)
        if (cases := stream.cases) is None:
            yield from [Origin(keys, stream, *log)] if log[0] or not stream.types else []
            continue
        own = {id(each): each for each in (cases.listed and cases.listed.needs) or ()}
        needed |= {name: stream for each in (cases.needs, *own.values()) for name in each or ()}
    for tray in (each for each in scenario.trays if each.name in needed):
        sets = replace(
            needed[tray.name],
            name=tray.name,
            size=tray.size,
            programs=tray.programs,
            route=tray.route,
        )
        yield Origin(("trays", tray.name), sets)


def _groups(machines: Sequence[Washer]) -> list[list[Washer]]:
    """The machines of each entry, which share the very same map of programs."""
    return [list(group) for _, group in groupby(machines, lambda each: id(each.programs))]


def _check_times(part: object, *keys: str) -> None:
    """Refuse a time that is longer than any run may be."""
    for key in keys:
        time = getattr(part, key, None)
        with under(key):
            check_days(abs(getattr(time, "mean", 0)))


def _check_task(staff: Staff | None, task: str) -> None:
    if staff and not staff.doing(task).crews:
        raise InputError(
            f"nobody has the task '{task}'",
            "Add it to the 'tasks' of a shift that has a 'count' above 0 and some 'hours'",
        )


def _check_cycles_pass(machines: Sequence[Washer], programs: Iterable[str]) -> None:
    for name in programs:
        if all(each.programs[name].fail_rate >= 1 for each in machines if name in each.programs):
            error = InputError(
                f"every cycle of '{name}' fails, so no set gets past", "Give under 100%"
            )
            raise nested(error, "programs", name, "fail_rate")


def _check_loop_extent(scenario: Scenario) -> None:
    """Refuse cases and routes that ask for more time or memory than a run may have."""
    if not scenario.has_loop:
        return
    sets, cases = 0.0, 0.0
    for keys, stream in zip(stream_keys(scenario.streams), scenario.streams, strict=True):
        arrivals, _ = _extent(stream, scenario.run_length)
        sets += _sets(stream, arrivals)[0]
        with under(*keys):
            if rules := stream.cases:
                cases += arrivals
                _check_times(rules, "duration", "overrun")
                with under("cancel_after"):
                    check_days(rules.cancel_after if math.isfinite(rules.cancel_after) else 0)
                if rules.listed and rules.listed.duration is not None:
                    with under("file"):
                        check_days(np.nan_to_num(rules.listed.duration).max(initial=0))
            _check_route_times(scenario, stream.route)
    for tray in scenario.trays:
        with under("trays", tray.name):
            _check_route_times(scenario, tray.route)
    with under("stations"):
        check_limit(
            sets * len(scenario.stations),
            MOST_PAIRS,
            "pairs of a set and a station",
            "Shorten the run",
        )
    with under("trays"):
        pairs = cases * len(scenario.trays)
        check_limit(pairs, MOST_PAIRS, "pairs of a case and a type of tray", "Shorten the run")


def _check_route_times(scenario: Scenario, route: Route) -> None:
    _check_times(route, "back_by")
    with under("at", "sink", "time"):
        check_days(route.preclean.mean if route.preclean else 0)
    for step in route.steps:
        station = scenario.stations[step.station]
        key = "delay" if isinstance(station, DelaySpec) else "time"
        if step.time and step.time is not getattr(station, key):
            with under("at", station.name, key):
                check_days(step.time.mean)


def _check_station(
    scenario: Scenario, position: int, origins: Sequence[Origin], end: float
) -> list[str]:
    """Refuse a later station that some set could never pass. Returns its warnings."""
    station = scenario.stations[position]
    visits = [(x, step) for x in origins for step in x.sets.route.steps if step.station == position]
    with under("stations", position):
        _check_times(station, "time", "delay", "load", "unload")
        if not visits:
            return [f"No set goes through the station '{station.name}'."]
        if not isinstance(station, BatchSpec):
            _check_task(scenario.staff if isinstance(station, ManualSpec) else None, station.name)
            return []
        _check_task(scenario.staff if station.load or station.unload else None, station.name)
        with under("on_failure"):
            _check_way_back(scenario, position, station.on_failure, [x for x, _ in visits])
    staff, groups = as_washers(scenario, station).staff, _groups(station.machines)
    feasibility, streams = WasherFeasibility(groups, station.programs, staff, "machine"), []
    for origin, step in visits:
        source = origin.sets.source
        sizes = source.size if isinstance(source, Listed) and not step.size else None
        sets = replace(
            origin.sets,
            source=Listed(arrival=np.empty(0), size=sizes),
            size=step.size or origin.sets.size,
            programs=step.programs,
            duration=None,
        )
        streams.append(sets)
        try:
            feasibility.check(sets, origin.log, origin.rows)
        except InputError as error:
            moved = InputError(f"at '{station.name}', {error.cause}", error.remedy, error.place)
            changed = ("at", station.name) if step.size else ()
            raise nested(moved, *origin.keys, *changed) from None
        with under("stations", position):
            _check_cycles_pass(station.machines, step.programs)
    return unusable_washers(groups, staff, streams, end, "machine")


def _check_way_back(
    scenario: Scenario, position: int, to: str | None, origins: Sequence[Origin]
) -> None:
    """Refuse an `on_failure` that no set has passed by the time that it reaches the station."""
    earlier = dict.fromkeys(("sink", WASHERS_TASK))
    for origin in origins:
        for step in takewhile(lambda each: each.station != position, origin.sets.route.steps):
            earlier[scenario.stations[step.station].name] = None
    if to is not None and to not in earlier:
        raise InputError(
            f"'{to}' comes before this station on no route", f"Use one of: {', '.join(earlier)}"
        )


def stream_keys(streams: Sequence[Stream]) -> list[tuple[str, int]]:
    """Where each stream is written: its section, and its position there."""
    first = sum(not stream.cases for stream in streams)
    return [
        ("cases", at - first) if at >= first else ("arrivals", at) for at in range(len(streams))
    ]


def check_streams(streams: Sequence[Stream], run_length: float) -> float:
    """Refuse streams that bring too much or never end. Returns about when the last one ends."""
    total, end = 0.0, 0.0
    for keys, stream in zip(stream_keys(streams), streams, strict=True):
        with under(*keys):
            arrivals, last = _extent(stream, run_length)
            check_days(last)
            last += _delay(stream)
            check_days(stream.duration.mean if stream.duration else 0)
            sets, most_at_once = _sets(stream, arrivals)
            counts_sets = stream.count is not None and not stream.cases
            total += max(arrivals, min(sets, stream.count or 0) if counts_sets else sets)
            remedy = "Check 'sets', 'count' and the units of 'gap' and 'rate', or shorten the run"
            check_limit(total, MOST_SETS, "sets in a replication", remedy)
        with under(*keys, "sets"):
            check_limit(most_at_once, MOST_SETS, "sets at one arrival", "Give fewer")
        end = max(end, last)
    return end


def check_washer(washer: Washer, arrivals_end: float) -> None:
    """Refuse a washer that would be interrupted so often that the run could not finish."""
    span = arrivals_end + CLEARING_TIME
    remedy = "Check the units: a bare number is minutes"
    with under("stops"):
        check_limit(len(washer.stops), MOST_ENTRIES, "entries", "Repeat a stop with 'every'")
        stops = sum(span / stop.every for stop in washer.stops if stop.every)
        check_limit(stops, MOST_INTERRUPTIONS, "stops", remedy)
        check_days(max((stop.every or 0 for stop in washer.stops), default=0))
    if washer.breakdowns and washer.breakdowns.between:
        with under("breakdowns"):
            faults = span / (washer.breakdowns.between.mean + washer.breakdowns.repair.mean)
            check_limit(faults, MOST_INTERRUPTIONS, "breakdowns", remedy)
    for name, program in washer.programs.items():
        check_limit(program.duration.mean / DAY, MOST_DAYS, f"days for a cycle of '{name}'", remedy)
        tries = 1 / (1 - program.fail_rate) if program.fail_rate < 1 else math.inf
        failures = min(tries, span / program.duration.mean)
        check_limit(failures, MOST_INTERRUPTIONS, f"failed cycles of '{name}'", remedy)


def _delay(stream: Stream) -> float:
    """About the longest from a set's use until it may be washed."""
    delays = {
        "collect": stream.rounds.period if stream.rounds else 0,
        "transport": stream.transport.mean if stream.transport else 0,
        "soak": stream.min_soak,
    }
    for key, minutes in delays.items():
        with under(key):
            check_days(minutes)
    return sum(delays.values())


def _sets(stream: Stream, arrivals: float) -> tuple[float, float]:
    """About how many sets the arrivals bring, and the most that one brings."""
    if isinstance(stream.source, Listed) and stream.source.sets is not None:
        each = np.nan_to_num(stream.source.sets, nan=stream.sets.mean)
        return each.sum(), max(each.max(initial=0), stream.sets.highest)
    return arrivals * stream.sets.mean, stream.sets.highest


def _extent(stream: Stream, run_length: float) -> tuple[float, float]:
    """About how many arrivals a stream has, and when it ends."""
    source = stream.source
    if isinstance(source, Listed):
        return len(source.arrival), float(source.arrival.max(initial=0))
    if stream.count == 0:
        return 0, 0
    each = 1 if stream.cases else stream.sets.mean
    needed = stream.count / each if stream.count and each else math.inf
    if isinstance(source, Gaps) and source.gap.mean == 0:
        if math.isinf(needed):
            raise InputError(
                "with a gap of 0, sets arrive without end", "Give a longer 'gap', or a 'count'"
            )
        if stream.hours.periods:
            return needed, 0
    weekly = arrivals_before(WEEK, source, stream.hours)
    end = min(run_length, WEEK * needed / weekly if weekly else math.inf)
    if math.isinf(end):
        raise InputError(
            f"'{stream.name}' never brings its {stream.count} sets",
            "Check its 'hours', 'sets' and 'gap' or 'rate', or give a 'run_length'",
        )
    if end < run_length:
        return needed, end
    return min(needed, arrivals_before(run_length, source, stream.hours)), run_length


def arrivals_before(time: float, source: Gaps | Rates, hours: Hours) -> float:
    """About how many arrivals a random source has from the start of the run until `time`."""
    if isinstance(source, Rates):
        return sum(
            rate / 60 * float(hours.shared_with(period).open_minutes(0, time))
            for period, rate in source.per_hour
        )
    if not _fits_an_opening(source.gap, hours):
        return 0
    return float(hours.open_minutes(0, time)) / source.gap.mean


def _fits_an_opening(gap: Distribution, hours: Hours) -> bool:
    """Whether gaps often end inside an opening. They start again at each, so others never do."""
    if not hours.periods:
        return False
    openings = zip(hours.openings(WEEK), hours.periods, strict=False)
    longest = max(end - start for (start, end), _ in openings)
    return bool((gap.draw(np.random.default_rng(0), _GAPS_SAMPLED) < longest).any())


class WasherFeasibility:
    """Checks that some washer can take each set, by its program, size and cycle time."""

    def __init__(
        self,
        groups: Sequence[Sequence[Washer]],
        programs: Mapping[str, Program],
        staff: Staff | None = None,
        noun: str = "washer",
    ) -> None:
        """`noun` is what messages call one machine."""
        self._programs, self._staff, self._noun = programs, staff, noun
        loading, _ = mean_handling(staff)
        self._kinds = [
            (
                group[0],
                _longest_run(loading_hours(group[0], staff), blocked_periods(group[0])) - loading,
            )
            for group in groups
            if group
        ]

    def check(self, stream: Stream, log: Path | None, rows: Sequence[int]) -> None:
        """Refuse a stream with a set that no washer could ever take.

        The error points at one of the `rows` of its `log` if that is at fault, and else at its key.
        """
        if log is None or not isinstance(stream.source, Listed):
            self._check_set(stream, None, None)
            return
        sizes, programs = stream.source.size, stream.source.program
        seen = set()
        for row, size, program in zip(
            rows, sizes or repeat(None), programs or repeat(None), strict=False
        ):
            if (kind := (size and size.as_integer_ratio(), program)) not in seen:
                seen.add(kind)
                try:
                    self._check_set(stream, size, program)
                except InputError as error:
                    if size is None and program is None:
                        raise
                    place = row_place(log, row)
                    raise InputError(error.cause, error.remedy, place) from None

    def _check_set(self, stream: Stream, size: Fraction | None, program: str | None) -> None:
        """A size or program of None comes from the stream."""
        for name in [program] if program else stream.programs:
            check_known(name, self._programs, "program")
            kinds = self._running(stream, name)
            largest = max(washer.capacity for washer, _ in kinds)
            needed = size or exact(_value_to_fit(stream.size))
            if needed > largest:
                said = f"size {float(size):.10g}" if size else _spelled_size(stream.size)
                cause = (
                    f"'{stream.name}' brings a set of {said}, but the largest {self._noun} that "
                    f"can run '{name}' has capacity {float(largest):.10g}"
                )
                raise nested(InputError(cause, "Lower the size or raise a capacity"), "size")

    def _running(self, stream: Stream, program: str) -> list[tuple[Washer, float]]:
        """The kinds of washer that ever have time for a cycle of the stream's sets."""
        kinds = [(washer, room) for washer, room in self._kinds if program in washer.programs]
        subject, noun = f"'{stream.name}' brings sets for the program '{program}'", self._noun
        if not kinds:
            cause = f"{subject}, which no {noun} runs"
            raise nested(InputError(cause, f"Add it to a {noun}'s 'programs'"), "program")

        def cycle(washer: Washer) -> float:
            own = stream.duration
            return _value_to_fit(own) if own else washer.programs[program].duration.mean

        if able := [(washer, room) for washer, room in kinds if cycle(washer) <= room]:
            return able
        washer, room = max(kinds, key=lambda kind: kind[1])
        if not washer.hours.periods:
            raise InputError(f"{subject}, whose {noun}s are never open", "Give them some 'hours'")
        if not loading_hours(washer, self._staff).periods:
            cause = f"{subject}, whose {noun}s nobody can load while they are open"
            raise InputError(cause, f"Let the staff's 'hours' overlap the {noun}s'")
        if washer.end_by_closing or washer.test_cycle:
            raise InputError(
                f"{subject}, whose cycle of {cycle(washer):g} min fits in no {noun}'s day: "
                f"'{washer.id}' has {max(room, 0):g} min at most, up to a stop or closing",
                "Lengthen its 'hours', or shorten the cycle",
            )
        raise InputError(
            f"{subject}, whose cycle of {cycle(washer):g} min fits between no {noun}'s repeated "
            f"stops: '{washer.id}' has {room:g} min at most",
            "Shorten the stops or the cycle",
        )


def unusable_washers(
    groups: Sequence[Sequence[Washer]],
    staff: Staff | None,
    streams: Sequence[Stream],
    end: float,
    noun: str = "washer",
) -> list[str]:
    """A warning for each group that can wash nothing in a run that is over by `end`."""
    warnings = []
    needs = [(stream, _programs_needed(stream)) for stream in streams]
    for group in filter(None, groups):
        if reason := _why_unusable(group[0], staff, needs, end):
            warning = f"{noun.title()} '{group[0].id}' can never be used, because {reason}."
            if others := len(group) - 1:
                warning += f" The same holds for the {others} more of its entry."
            warnings.append(warning)
    return warnings


def _why_unusable(
    washer: Washer, staff: Staff | None, needs: Sequence[tuple[Stream, set[str]]], end: float
) -> str | None:
    if not washer.hours.periods:
        return "it is never open"
    if not (hours := loading_hours(washer, staff)).periods:
        return "nobody can load it while it is open"
    streams = [stream for stream, names in needs if not names.isdisjoint(washer.programs)]
    programs = [name for name in washer.programs if any(name in names for _, names in needs)]
    if not streams:
        return "no set needs a program that it runs" if needs else None
    if not any(_may_fit(stream, washer.capacity) for stream in streams):
        return f"every set that it could run is over its capacity of {float(washer.capacity):g}"
    if all(washer.programs[name].fail_rate >= 1 for name in programs):
        return "every cycle of it fails"
    needed = mean_handling(staff)[0] + _shortest_cycle(washer, programs, streams)
    if not _has_gap(hours, blocked_periods(washer), needed, end):
        return "no cycle fits between its stops, tests and closing times"
    return None


def has_time_for_a_cycle(washer: Washer, staff: Staff | None, streams: Sequence[Stream]) -> bool:
    """Whether the washer's calendar may ever let it begin a load of these streams.

    False is certain, but True is not.
    """
    hours, stops = loading_hours(washer, staff), blocked_periods(washer)
    if not (stops and hours.periods):
        return bool(hours.periods)
    needed = mean_handling(staff)[0] + _shortest_cycle(washer, list(washer.programs), streams)
    return _has_gap(hours, stops, needed, math.inf)


def _programs_needed(stream: Stream) -> set[str]:
    listed = stream.source.program if isinstance(stream.source, Listed) else None
    written = set(listed or [None])
    return {name for name in written if name} | set(stream.programs if None in written else ())


def _may_fit(stream: Stream, capacity: Fraction) -> bool:
    listed = stream.source.size if isinstance(stream.source, Listed) else None
    own = exact(stream.size.lowest)
    return any((size or own) <= capacity for size in listed or [None])


def _shortest_cycle(washer: Washer, programs: Sequence[str], streams: Sequence[Stream]) -> float:
    """No cycle of these programs is expected to be shorter."""
    times = []
    for stream in streams:
        if stream.duration:
            times.append(stream.duration.lowest)
        else:
            times += [washer.programs[name].duration.mean for name in programs]
    return min(times, default=0)


@lru_cache(maxsize=256)
def _has_gap(hours: Hours, stops: tuple[Stop, ...], needed: float, until: float) -> bool:
    """Whether so many minutes without a stop may begin within `hours`, before `until`."""
    if _longest_run(hours, stops) + _SLACK < needed:
        # Only the time before the repeated stops have all begun is left.
        until = min(until, max(stop.start for stop in stops if stop.every) + WEEK)
    free = 0.0
    periods = heapq.merge(*(stop.between(0, math.inf) for stop in stops))
    for start, end in islice(periods, _MOST_STOPS_SEARCHED):
        if (begins := hours.next_open(free)) >= until:
            return False
        if begins + needed <= start + _SLACK:
            return True
        free = max(free, end)
    return hours.next_open(free) < until


def _value_to_fit(distribution: Distribution) -> float:
    """The value that must fit: the highest, or the mean where there is no highest."""
    return distribution.highest if math.isfinite(distribution.highest) else distribution.mean


def _spelled_size(size: Distribution) -> str:
    return f"{'size' if math.isfinite(size.highest) else 'mean size'} {_value_to_fit(size):.10g}"


def _longest_run(hours: Hours, stops: Sequence[Stop]) -> float:
    """The longest loading and cycle that can begin in `hours`, once all repeated stops have."""
    if not hours.periods:
        return 0
    repeated = [stop for stop in stops if stop.every]
    if not repeated:
        return math.inf
    intervals = [exact(stop.every) for stop in repeated if stop.every]
    pattern = _common_multiple(intervals if hours.always else [*intervals, Fraction(WEEK)])
    if sum(2 * pattern / interval for interval in intervals) > _MOST_STOPS_SEARCHED:
        # Too irregular to search, so each stop is taken alone, which never refuses wrongly.
        return min(stop.every - (stop.end - stop.start) for stop in repeated if stop.every)
    since = max(stop.start for stop in repeated)
    until = since + 2 * float(pattern)
    busy = merged(period for stop in repeated for period in stop.between(since, until))
    gaps = ((before[1], after[0]) for before, after in pairwise(busy))
    return max([0, *(end - hours.next_open(start) for start, end in gaps)])


def _common_multiple(numbers: Sequence[Fraction]) -> Fraction:
    numerators, denominators = zip(*(number.as_integer_ratio() for number in numbers), strict=True)
    return Fraction(math.lcm(*numerators), math.gcd(*denominators))
