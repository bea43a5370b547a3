"""Refuses sets that no washer could ever take, and warns of washers that can take none."""

import heapq
import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import islice, pairwise, repeat

from scenarios.calendars import WEEK, Hours, Stop, merged
from scenarios.documents import nested
from scenarios.fields import check_known
from scenarios.listed_arrivals import Listing
from scenarios.model import Distribution, Listed, Program, Staff, Stream, Washer
from scenarios.washer_calendars import blocked_periods, loading_hours, mean_handling
from scheduling.errors import InputError
from scheduling.model.exact_numbers import exact

_MOST_STOPS_SEARCHED = 20_000
_SLACK = 1e-7  # minutes, for the rounding of floats


class Fleet:
    """What the washers can take, once their calendars are allowed for."""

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

    def check(self, stream: Stream, listing: Listing | None) -> None:
        """Errors point at a log's row where that is at fault, and else at the stream's key."""
        if listing is None or listing.path is None:
            self._check_set(stream, None, None)
            return
        sizes, programs = listing.listed.size, listing.listed.program
        seen = set()
        for row, size, program in zip(
            listing.rows, sizes or repeat(None), programs or repeat(None), strict=False
        ):
            if (kind := (size and size.as_integer_ratio(), program)) not in seen:
                seen.add(kind)
                try:
                    self._check_set(stream, size, program)
                except InputError as error:
                    if size is None and program is None:
                        raise
                    place = f"{listing.path}, row {row}"
                    raise InputError(error.cause, error.remedy, place) from None

    def _check_set(self, stream: Stream, size: Fraction | None, program: str | None) -> None:
        """A size or program of None comes from the stream."""
        for name in [program] if program else stream.programs:
            check_known(name, self._programs, "program")
            kinds = self._running(stream, name)
            largest = max(washer.capacity for washer, _ in kinds)
            needed = size or exact(_demanding(stream.size))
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
            return _demanding(own) if own else washer.programs[program].duration.mean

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
    """False only if the washer's calendar never lets it begin a load of these streams."""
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


def _demanding(distribution: Distribution) -> float:
    """The value that must fit: the highest, or the mean where there is no highest."""
    return distribution.highest if math.isfinite(distribution.highest) else distribution.mean


def _spelled_size(size: Distribution) -> str:
    return f"{'size' if math.isfinite(size.highest) else 'mean size'} {_demanding(size):.10g}"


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
