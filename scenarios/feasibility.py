"""Checks that a scenario can be run, before any of it is.

The work that it asks for must be within the limits, and every set needs a washer that can take
it. A washer that can take no set gets a warning.
"""

import heapq
import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import islice, pairwise, repeat
from pathlib import Path

import numpy as np

from scenarios.model import Distribution, Gaps, Listed, Program, Rates, Staff, Stream, Washer
from scenarios.model.availability import blocked_periods, loading_hours, mean_handling
from scenarios.model.calendars import DAY, WEEK, Hours, Stop, merged
from scenarios.reading.documents import nested, under
from scenarios.reading.fields import check_known
from scenarios.reading.limits import (
    MOST_DAYS,
    MOST_ENTRIES,
    MOST_INTERRUPTIONS,
    MOST_SETS,
    check_limit,
)
from scheduling.errors import InputError
from scheduling.model.exact_numbers import exact

CLEARING_TIME = 30 * DAY  # for which a run may go on after its last arrival
_GAPS_SAMPLED = 1_000
_MOST_STOPS_SEARCHED = 20_000
_SLACK = 1e-7  # minutes, for the rounding of floats


def check_days(minutes: float) -> None:
    """Refuse a time that is longer than any run may be."""
    check_limit(minutes / DAY, MOST_DAYS, "days", "Check the times and their units")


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


def check_staff(staff: Staff) -> None:
    """Refuse a task that is longer than any run may be."""
    for key in ("preclean", "load", "unload"):
        if task := getattr(staff, key):
            with under(key):
                check_days(task.mean)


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
    ) -> None:
        self._programs, self._staff = programs, staff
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
                    place = f"{log}, row {row}"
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
                    f"'{stream.name}' brings a set of {said}, but the largest washer that can run "
                    f"'{name}' has capacity {float(largest):.10g}"
                )
                raise nested(InputError(cause, "Lower the size or raise a capacity"), "size")

    def _running(self, stream: Stream, program: str) -> list[tuple[Washer, float]]:
        """The kinds of washer that ever have time for a cycle of the stream's sets."""
        kinds = [(washer, room) for washer, room in self._kinds if program in washer.programs]
        subject = f"'{stream.name}' brings sets for the program '{program}'"
        if not kinds:
            cause = f"{subject}, which no washer runs"
            raise nested(InputError(cause, "Add it to a washer's 'programs'"), "program")

        def cycle(washer: Washer) -> float:
            own = stream.duration
            return _value_to_fit(own) if own else washer.programs[program].duration.mean

        if able := [(washer, room) for washer, room in kinds if cycle(washer) <= room]:
            return able
        washer, room = max(kinds, key=lambda kind: kind[1])
        if not washer.hours.periods:
            raise InputError(f"{subject}, whose washers are never open", "Give them some 'hours'")
        if not loading_hours(washer, self._staff).periods:
            cause = f"{subject}, whose washers nobody can load while they are open"
            raise InputError(cause, "Let the staff's 'hours' overlap the washers'")
        if washer.end_by_closing or washer.test_cycle:
            raise InputError(
                f"{subject}, whose cycle of {cycle(washer):g} min fits in no washer's day: "
                f"'{washer.id}' has {max(room, 0):g} min at most, up to a stop or closing",
                "Lengthen its 'hours', or shorten the cycle",
            )
        raise InputError(
            f"{subject}, whose cycle of {cycle(washer):g} min fits between no washer's repeated "
            f"stops: '{washer.id}' has {room:g} min at most",
            "Shorten the stops or the cycle",
        )


def unusable_washers(
    groups: Sequence[Sequence[Washer]], staff: Staff | None, streams: Sequence[Stream], end: float
) -> list[str]:
    """A warning for each group that can wash nothing in a run that is over by `end`."""
    warnings = []
    needs = [(stream, _programs_needed(stream)) for stream in streams]
    for group in filter(None, groups):
        if reason := _why_unusable(group[0], staff, needs, end):
            warning = f"Washer '{group[0].id}' can never be used, because {reason}."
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
