"""A real department at one instant: what waits, what is announced, and which washers are busy."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from fractions import Fraction
from pathlib import Path

from scenarios.calendars import ALWAYS, DAY
from scenarios.distributions import Constant
from scenarios.documents import as_text
from scenarios.exports.flag_wording import error_with_flags, with_flags
from scenarios.feasibility import Fleet
from scenarios.listed_arrivals import Listing
from scenarios.logs.numerals import Numerals
from scenarios.logs.reading import read_log
from scenarios.logs.times.dates import DateOrder
from scenarios.logs.times.moments import MomentReader
from scenarios.model import Distribution, NextClockTime, Rates, Scenario, Stream
from scheduling.errors import InputError, placed, suggest


@dataclass(frozen=True)
class Situation:
    scenario: Scenario  # with its calendars on the queue's clock
    queue: Stream
    now: float
    busy_until: Mapping[str, float]  # by washer
    warnings: tuple[str, ...]


def read_situation(
    scenario: Scenario,
    queue: Path,
    at: object,
    busy: Mapping[str, object],
    dates: DateOrder | None,
    keys: Mapping[str, object],
) -> Situation:
    """`keys` say how to read the queue, as a stream's do for its log."""
    try:
        with placed(str(queue)):
            log = read_log(queue, dates=dates, **keys)
    except InputError as error:
        raise _for_a_queue(error_with_flags(error)) from None
    several_days = bool(log.first_date and log.listed.arrival.max(initial=0) >= DAY)
    with placed("--at"):
        day, minutes = _moment(at, dates, log.first_date)
        if day is None and several_days and ":" in str(at):
            raise InputError("the queue spans several dates", "Give the date with the time")
    first_date = log.first_date or day
    listing = Listing(replace(log.listed, expected=None), log.first_date, queue, log.rows)
    listing = listing.with_programs(scenario.programs)
    if day is not None and first_date is not None:
        first_date = min(first_date, day)
        listing, minutes = listing.counted_from(first_date), minutes + (day - first_date).days * DAY
    stream = _as_stream(scenario, listing)
    Fleet([[washer] for washer in scenario.washers], scenario.programs, scenario.staff).check(
        stream, listing
    )
    busy_until = {}
    for washer, written in busy.items():
        with placed(f"--busy {washer}={written}"):
            busy_until[washer] = _busy_until(scenario, washer, written, dates, first_date, minutes)
    warnings = tuple(map(with_flags, (*log.warnings, *log.notes)))
    return Situation(_starting_on(scenario, first_date), stream, minutes, busy_until, warnings)


def _for_a_queue(error: InputError) -> InputError:
    """A list of what waits now may well have no times at all."""
    if "arrival=HEADING" not in error.remedy:
        return error
    remedy = f"{error.remedy}; or add a column 'arrival', with when each set came or is expected"
    return InputError(error.cause, remedy, error.place)


def _moment(
    written: object, order: DateOrder | None, near: date | None
) -> tuple[date | None, float]:
    """A date that reads both ways is taken as the one nearer to the queue's."""
    text = written.isoformat() if isinstance(written, date) else as_text(written, "a time")
    month_first, day_first, minutes, _ = MomentReader(Numerals([], ",")).read(text.strip())
    readings = {"month-first": {month_first}, "day-first": {day_first}}
    days = readings.get(order or "", {month_first, day_first}) - {0}
    if math.isnan(minutes) or minutes < 0 or (len(days) > 1 and near is None):
        raise InputError(f"'{text}' is not one clear time", "Write 14:30, or 2026-03-04 14:30")
    if not days:
        return None, minutes
    ordinal = min(days, key=lambda each: abs(each - (near.toordinal() if near else 0)))
    return date.fromordinal(int(ordinal)), minutes


def _busy_until(
    scenario: Scenario,
    washer: str,
    written: object,
    order: DateOrder | None,
    first_date: date | None,
    now: float,
) -> float:
    ids = [each.id for each in scenario.washers]
    if washer not in ids:
        raise InputError(f"there is no washer '{washer}'", suggest(washer, ids))
    day, until = _moment(written, order, first_date)
    if day is not None:
        if first_date is None:
            raise InputError("it has a date, but --at has none", "Give both a date, or neither")
        until += (day - first_date).days * DAY
    elif ":" in str(written) and until < DAY:
        until += (now - until + DAY / 2) // DAY * DAY  # the nearest such clock time
    if until < now:
        raise InputError("that is before --at", "Give the time at which the washer will be free")
    return until


def _as_stream(scenario: Scenario, listing: Listing) -> Stream:
    """What the queue lacks comes from the first stream, unless that would be a guess."""
    stream, listed = scenario.streams[0], listing.listed
    guessed = {
        "size": stream.size.lowest != stream.size.highest,
        "program": len(stream.programs) > 1,
    }
    for column, is_random in guessed.items():
        cells = getattr(listed, column) or [None] * len(listed.arrival)
        if is_random and None in cells:
            raise InputError(
                f"the set has no {column}, and in the scenario that is left to chance",
                f"Give every row a '{column}'",
                f"{listing.path}, row {listing.rows[cells.index(None)]}",
            )
    due, transport = stream.due, stream.transport or Constant(Fraction(0))
    return replace(
        stream,
        source=listed,
        hours=ALWAYS,
        count=None,
        sets=Constant(Fraction(1)),
        duration=stream.duration and mean_of(stream.duration),
        due=due if due is None or isinstance(due, NextClockTime) else mean_of(due),
        weight=mean_of(stream.weight),
        notice=float(listed.arrival.max(initial=0)) + 1,
        forecast=None,
        # The queue's times are arrivals. Of the soak before them, only the transport is known.
        rounds=None,
        transport=None,
        min_soak=max(stream.min_soak - transport.lowest, 0),
        max_soak=stream.max_soak - transport.mean,
    )


def mean_of(distribution: Distribution) -> Distribution:
    return Constant(Fraction(distribution.mean))


def _starting_on(scenario: Scenario, first_date: date | None) -> Scenario:
    """Without a date, the queue is on the scenario's own clock."""
    if first_date is None:
        return scenario
    later = first_date.weekday() - (scenario.first_date.weekday() if scenario.first_date else 0)
    washers = [replace(each, hours=each.hours.from_weekday(later)) for each in scenario.washers]
    streams = []
    for stream in scenario.streams:
        source = stream.source
        if isinstance(source, Rates):
            source = Rates(
                tuple((when.from_weekday(later), rate) for when, rate in source.per_hour)
            )
        streams.append(replace(stream, source=source, hours=stream.hours.from_weekday(later)))
    staff = scenario.staff
    if staff is not None:
        crews = (replace(crew, hours=crew.hours.from_weekday(later)) for crew in staff.crews)
        staff = replace(staff, crews=tuple(crews))
    return replace(
        scenario, washers=tuple(washers), streams=tuple(streams), staff=staff, first_date=first_date
    )
