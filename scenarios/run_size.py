"""How much work a scenario asks for, checked against the limits before any of it is done."""

import math
from collections.abc import Sequence

import numpy as np

from scenarios.calendars import DAY, WEEK, Hours
from scenarios.documents import under
from scenarios.limits import MOST_DAYS, MOST_ENTRIES, MOST_INTERRUPTIONS, MOST_SETS, check_limit
from scenarios.model import Distribution, Gaps, Listed, Rates, Staff, Stream, Washer
from scheduling.errors import InputError

CLEARING_TIME = 30 * DAY  # for which a run may go on after its last arrival
_GAPS_SAMPLED = 1_000


def check_days(minutes: float) -> None:
    check_limit(minutes / DAY, MOST_DAYS, "days", "Check the times and their units")


def check_streams(streams: Sequence[Stream], run_length: float) -> float:
    """Refuse streams that bring too much or never end. Returns about when the last one ends."""
    total, end = 0.0, 0.0
    for position, stream in enumerate(streams):
        with under(position):
            arrivals, last = _extent(stream, run_length)
            check_days(last)
            last += _delay(stream)
            check_days(stream.duration.mean if stream.duration else 0)
            sets, most_at_once = _sets(stream, arrivals)
            total += max(arrivals, sets if stream.count is None else min(sets, stream.count))
            remedy = "Check 'sets', 'count' and the units of 'gap' and 'rate', or shorten the run"
            check_limit(total, MOST_SETS, "sets in a replication", remedy)
        with under(position, "sets"):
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
    needed = stream.count / stream.sets.mean if stream.count and stream.sets.mean else math.inf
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
