"""A real department at one instant: what waits, what is announced, and which washers are busy."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta, timezone
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple, TypeVar
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from scenarios.distributions.discrete import Constant
from scenarios.feasibility import WasherFeasibility
from scenarios.format.arrivals import Listing, select
from scenarios.logs.diagnostics import still_open
from scenarios.logs.reading import Log, read_log
from scenarios.logs.roles import UnclearArrivalError
from scenarios.logs.tables.columns import NumberParser
from scenarios.logs.times.cells import DateOrder, TimeParser, is_clock
from scenarios.model import (
    WASHERS_TASK,
    BatchSpec,
    Breakdowns,
    Distribution,
    Floats,
    Listed,
    NextClockTime,
    Rates,
    Route,
    Scenario,
    Stream,
    Tray,
    Washer,
)
from scenarios.model.availability import as_washers
from scenarios.model.calendars import ALWAYS, DAY, WEEK, Stop
from scenarios.reading.documents import as_text
from scenarios.reading.frames import row_place
from scenarios.reading.quantities import folded, quoted
from scheduling.errors import InputError, Place, argument, argument_place, placed, suggest
from scheduling.model.exact_numbers import exact

# A clock time stands for the one that lies within these minutes of the time now.
_AHEAD, _BEHIND = 12 * 60, 18 * 60
_NEAR = DAY - _BEHIND  # so far from now, nobody would mean the same time on another day
_TRAY_HEADINGS = ("tray", "tray type", "type")

_Kind = TypeVar("_Kind", Stream, Tray)


class GivenTime(NamedTuple):
    """A time that the user gave, with its date if it has one."""

    day: date | None
    minutes: float
    is_clock: bool  # a time of day alone


@dataclass(frozen=True)
class Situation:
    """The state of a real department at one instant, which `advise` decides on."""

    scenario: Scenario  # with its calendars on the queue's clock
    queue: Stream
    now: float
    busy_until: Mapping[str, float]  # by washer
    warnings: tuple[str, ...]
    trays: tuple[Tray | None, ...]  # the type of each row of the queue, where it names one
    fast_track: tuple[int, ...] = ()  # the rows that go first, whatever their stream


class WaitingSet(NamedTuple):
    """A set that has reached the washers, with any pre-cleaning behind it."""

    id: str
    arrival: float
    size: Fraction
    program: str
    tray: str | None = None
    fast_track: bool = False


def at_the_washers(
    scenario: Scenario,
    first_date: date,
    now: float,
    waiting: Sequence[WaitingSet],
    busy_until: Mapping[str, float],
) -> Situation:
    """The situation beside the washers of a department that works on without end.

    Times are minutes from 00:00 of `first_date`. Some washer must be able to take each set.
    """
    waiting = sorted(waiting, key=lambda each: each.arrival)
    streams = [stream_like(scenario, each.program, each.fast_track) for each in waiting]
    due = [
        math.nan if stream is scenario.streams[0] else _usual_due(stream, each.arrival)
        for each, stream in zip(waiting, streams, strict=True)
    ]
    listed = Listed(
        arrival=np.array([each.arrival for each in waiting], float),
        id=tuple(each.id for each in waiting),
        size=tuple(each.size for each in waiting),
        program=tuple(each.program for each in waiting),
        due=np.array(due, float),
        weight=np.array([stream.weight.mean for stream in streams], float),
    )
    queue, staff = _as_stream(scenario, Listing(listed)), scenario.staff
    at_the_sink = staff.preclean.lowest if staff and staff.preclean else 0
    queue = replace(queue, fast_track=False, min_soak=max(queue.min_soak - at_the_sink, 0))
    washers = scenario.washers if scenario.first_date else map(_on_any_week, scenario.washers)
    endless = replace(
        scenario,
        run_length=math.inf,
        washers=tuple(washers),
        staff=staff and replace(staff, preclean=None),
    )
    known = {tray.name: tray for tray in scenario.trays}
    trays = tuple(known.get(each.tray or "") for each in waiting)
    first = tuple(row for row, each in enumerate(waiting) if each.fast_track)
    return Situation(starting_on(endless, first_date), queue, now, busy_until, (), trays, first)


def stream_like(scenario: Scenario, program: str, fast_track: bool) -> Stream:
    """The first of the streams that are likeliest to have brought such a set."""
    return min(
        scenario.streams, key=lambda x: (x.fast_track != fast_track, program not in x.programs)
    )


def _usual_due(stream: Stream, arrival: float) -> float:
    if isinstance(due := stream.due, NextClockTime):
        return ((arrival - due.minute_of_day) // DAY + 1) * DAY + due.minute_of_day
    return arrival + due.mean if due else math.inf


def _on_any_week(washer: Washer) -> Washer:
    """With only the stops that recur each week, since without a date no other has a real day."""
    stops = []
    for stop in washer.stops:
        if stop.every is not None and WEEK % stop.every == 0:
            earlier = (stop.start // stop.every + 1) * stop.every
            stops.append(Stop(stop.start - earlier, stop.end - earlier, stop.every))
    return replace(washer, stops=tuple(stops))


def read_situation(
    scenario: Scenario,
    queue: Path,
    at: object,
    busy: Mapping[str, object],
    dates: DateOrder | None,
    keys: Mapping[str, object],
) -> Situation:
    """Read the queue's file and the busy washers, and put them on one clock with the time `at`.

    `keys` say how to read the queue, as a stream's do for its log.
    """
    given: Any = keys.get("columns") or {}
    columns = {role: each for role, each in given.items() if role != "tray" or not scenario.trays}
    keys = {**keys, "columns": columns, "dates": dates}
    try:
        with placed(Place(str(queue), "queue")):
            log = read_log(queue, **keys)
            types = _read_trays(
                scenario, queue, {**keys, "lookup": None}, columns, given.get("tray")
            )
    except UnclearArrivalError as error:  # a list of what waits may well have no times at all
        more = "; or add a column 'arrival', with when each set came or is expected"
        raise InputError(error.cause, error.remedy + more, error.place, error.key) from None
    zone = str(keys.get("time_zone") or "")
    with placed(argument_place("at")):
        moment = given_time(at, dates, log.first_date, zone)
        listing, now = _on_one_clock(log, queue, moment)
    first_date = listing.first_date
    listing = listing.with_programs(scenario.programs)
    trays = tuple(map(types.get, listing.rows))
    if scenario.trays:
        listing = _with_values_of_trays(scenario, listing, trays)
    stream = _as_stream(scenario, listing)
    WasherFeasibility(
        [[washer] for washer in scenario.washers], scenario.programs, scenario.staff
    ).check(stream, queue, listing.rows)
    busy_until = {}
    for washer, written in busy.items():
        with placed(argument_place("busy", f"{washer}={written}")):
            until = given_time(written, dates, first_date, zone)
            busy_until[washer] = free_again(scenario, washer, until, first_date, now)
    notes = still_open(log.notes, ["date"] if first_date else [])
    warnings = (*listing.warnings, *notes)
    return Situation(starting_on(scenario, first_date), stream, now, busy_until, warnings, trays)


def later_station(scenario: Scenario, name: str) -> BatchSpec | None:
    """The later batch station of that name, or None for the washers."""
    stations = {each.name: each for each in scenario.stations if isinstance(each, BatchSpec)}
    if name != WASHERS_TASK and name not in stations:
        cause = f"there is no station {quoted(name)} with machines to load"
        raise InputError(cause, suggest(name, [WASHERS_TASK, *stations]), argument_place("station"))
    return stations.get(name)


def station_alone(scenario: Scenario, station: BatchSpec) -> Scenario:
    """A later batch station as the washers of a department that has nothing else.

    It keeps the streams and types of tray that go there, with their sizes and programs there.
    """
    position, alone = scenario.stations.index(station), as_washers(scenario, station)

    def there(kind: _Kind, route: Route) -> list[_Kind]:
        return [
            replace(kind, size=step.size or kind.size, programs=step.programs, route=Route())
            for step in route.steps
            if step.station == position
        ]

    trays = [each for tray in scenario.trays for each in there(tray, tray.route)]
    streams = [
        replace(each, due=None, transport=None)
        for own, stream in zip(alone.streams, scenario.streams, strict=True)
        if not stream.cases
        for each in there(own, stream.route)
    ]
    if not (streams or trays):
        cause = f"no set's route goes through {quoted(station.name)}"
        raise InputError(cause, "Choose another station", argument_place("station"))
    if not streams:  # only trays come
        cases = next(each.cases for each in scenario.streams if each.cases)
        own = replace(alone.streams[-1], size=trays[0].size, programs=trays[0].programs)
        streams = [replace(own, due=None, transport=None, cases=replace(cases, listed=None))]
    return replace(alone, streams=tuple(streams), trays=tuple(trays))


def _read_trays(
    scenario: Scenario,
    queue: Path,
    keys: Mapping[str, object],
    columns: Mapping[str, object],
    named: object,
) -> dict[int, Tray]:
    """The type of tray in each row that has one.

    Without a `named` column, it is the first with a usual heading that holds any known type.
    """

    def cells(heading: object) -> dict[int, str]:
        # A type is a name, and is read just as a program's is.
        log = read_log(queue, **{**keys, "columns": {**columns, "program": heading}})
        names = zip(log.rows, log.listed.program or (), strict=False)
        return {row: name for row, name in names if name}

    known = {folded(tray.name): tray for tray in scenario.trays}
    found = cells(named) if known and named else {}
    for heading in _TRAY_HEADINGS if known and named is None else ():
        with suppress(InputError):
            if known.keys() & map(folded, (own := cells(heading)).values()):
                found = own
                break
    for row, name in found.items():
        if folded(name) not in known:
            remedy = suggest(name[:100], [tray.name for tray in scenario.trays])
            cause = f"{quoted(name)} is no type of tray that comes to this station"
            raise InputError(cause, remedy, row_place(queue, row))
    return {row: known[folded(name)] for row, name in found.items()}


def _with_values_of_trays(
    scenario: Scenario, listing: Listing, trays: Sequence[Tray | None]
) -> Listing:
    """Give each row its type's size and program. Without a type, it may be any case's tray."""
    blank = [None] * len(trays)
    sizes, programs = list(listing.listed.size or blank), list(listing.listed.program or blank)
    for index, tray in enumerate(trays):
        kinds = [tray] if tray else scenario.trays if scenario.streams[0].cases else ()
        possible: dict[str, tuple[list[Any], set[Any]]] = {
            "size": (sizes, {end for x in kinds for end in (x.size.lowest, x.size.highest)}),
            "program": (programs, {name for each in kinds for name in each.programs}),
        }
        for column, (cells, values) in possible.items():
            if cells[index] is None and len(values) > 1:
                why = "for its type that is left to chance" if tray else "the types of tray differ"
                raise InputError(
                    f"the set has no {column}, and {why}",
                    f"Give every row a '{column}'" + ", or its type under 'tray'" * (not tray),
                    row_place(listing.path, listing.rows[index]),
                )
            if cells[index] is None and values:
                cells[index] = exact(values.pop()) if column == "size" else values.pop()
    listed = replace(listing.listed, size=tuple(sizes), program=tuple(programs))
    return replace(listing, listed=listed)


def _on_one_clock(log: Log, path: Path, at: GivenTime) -> tuple[Listing, float]:
    """The queue and the time now, both counted from the midnight before the earlier of them."""
    listed = replace(log.listed, expected=None, start=None, end=None)
    first_date, now = log.first_date, at.minutes
    arrival, notes, settled = listed.arrival, [], []
    has_clocks = "arrival" in log.clock_roles
    if has_clocks and arrival.max(initial=0) < DAY:
        first_date = at.day
        if (at.is_clock or at.day) and now <= DAY:
            arrival = arrival + DAY * days_later(arrival - now)
            notes = _notes_on_days(listed.arrival, arrival, now, log.rows)
            settled.append("arrival")
    elif at.day:
        if first_date is None:
            days = _day_of_clock(now, arrival, dated=False) if has_clocks else 0
            first_date = at.day - timedelta(days)
        now += (at.day - first_date).days * DAY
    elif at.is_clock and now < DAY and len(arrival) and (first_date or has_clocks):
        days = _day_of_clock(now, arrival, dated=first_date is not None)
        now += days * DAY
        day = first_date + timedelta(days) if first_date else f"day {days + 1}"
        if days:
            notes.append(f"{argument('at')} is taken to be on {day}, by the queue's times.")
    earlier = -min(math.floor(min(now, arrival.min(initial=now)) / DAY), 0)
    arrival, due = arrival + earlier * DAY, listed.due
    if due is not None and "due" in log.clock_roles:
        is_earlier = due < listed.arrival
        due = due + DAY * np.ceil((arrival - due) / DAY).clip(0)
        settled.append("due")
        if (late := is_earlier & (due - arrival > _BEHIND)).any():
            notes.append(
                f"{_rows(log.rows, late)}: The set is due shortly before the time of day at which "
                "it arrives, which is taken to mean the next day. If it is overdue, write dates."
            )
    elif due is not None:
        due = due + earlier * DAY
    order = np.argsort(arrival, kind="stable")
    listed = select(replace(listed, arrival=arrival, due=due), order)
    warnings = still_open(log.warnings, settled)
    rows = [log.rows[index] for index in order]
    first_date = first_date and first_date - timedelta(earlier)
    return Listing(listed, first_date, path, rows, [*warnings, *notes]), now + earlier * DAY


def days_later(ahead: Floats) -> Floats:
    """-1, 0 or 1 for each clock time, from how far it is after the time now on the same day."""
    return np.asarray((ahead < -_BEHIND).astype(float) - (ahead > _AHEAD))


def _day_of_clock(now: float, arrival: Floats, *, dated: bool) -> int:
    """The day of the time now, counted from the first of a queue that tells its own days."""
    if arrival[-1] < DAY:
        return int(arrival[0] - now > _AHEAD) - int(now - arrival[-1] > _BEHIND)
    if np.ptp(arrival) <= _AHEAD:
        return round(float(arrival[0] + arrival[-1] - 2 * now) / (2 * DAY))
    if dated:
        raise InputError("the queue spans several dates", "Give the date with the time")
    return int(arrival[0] - now > _AHEAD)


def _notes_on_days(clock: Floats, arrival: Floats, now: float, rows: Sequence[int]) -> list[str]:
    readings = {
        "as waiting since the day before": arrival < clock,
        "as announced for the next day": arrival > clock,
        "as announced for later today, and not as waiting since yesterday": arrival - now > _NEAR,
    }
    return [
        f"{_rows(rows, which)}: Taken {reading}. If that is wrong, write dates with the times."
        for reading, which in readings.items()
        if which.any()
    ]


def _rows(rows: Sequence[int], which: NDArray[np.bool_]) -> str:
    first, *others = sorted(rows[index] for index in np.flatnonzero(which).tolist())
    return f"Row {first} of the queue" + f" and {len(others)} more" * bool(others)


def given_time(written: object, order: DateOrder | None, near: date | None, zone: str) -> GivenTime:
    """Read a time. A date that reads both ways is taken as the one nearer to `near`."""
    text = written.isoformat() if isinstance(written, date) else as_text(written, "a time")
    month_first, day_first, minutes, offset = TimeParser(NumberParser([], ",")).read(text.strip())
    readings = {"month-first": {month_first}, "day-first": {day_first}}
    days = readings.get(order or "", {month_first, day_first}) - {0}
    if math.isnan(minutes) or minutes < 0 or (len(days) > 1 and near is None):
        raise InputError(f"'{text}' is not one clear time", "Write 14:30, or 2026-03-04 14:30")
    if not days:
        return GivenTime(None, minutes, is_clock(text.strip()))
    ordinal = min(days, key=lambda each: abs(each - (near.toordinal() if near else 0)))
    day = date.fromordinal(int(ordinal))
    if zone and not math.isnan(offset):
        midnight = datetime(
            day.year, day.month, day.day, tzinfo=timezone(timedelta(minutes=offset))
        )
        local = (midnight + timedelta(minutes=minutes)).astimezone(ZoneInfo(zone))
        day, minutes = local.date(), local.hour * 60 + local.minute + minutes % 1
    return GivenTime(day, minutes, is_clock=False)


def free_again(
    scenario: Scenario, washer: str, moment: GivenTime, first_date: date | None, now: float
) -> float:
    """When a busy machine is free, in minutes from 00:00 of `first_date`."""
    ids = [each.id for each in scenario.machines]
    if washer not in ids:
        raise InputError(f"there is no washer '{washer}'", suggest(washer, ids))
    day, until, _ = moment
    if day is not None:
        if first_date is None:
            cause = f"it has a date, but {argument('at')} has none"
            raise InputError(cause, "Give both a date, or neither")
        until += (day - first_date).days * DAY
    elif moment.is_clock and until <= DAY:
        until += math.ceil((now - _NEAR - until) / DAY) * DAY  # one just past is out of date
    if until < now:
        raise InputError(
            f"that is before {argument('at')}",
            "Give the time at which the washer will be free, with its date if that is tomorrow",
        )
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
                row_place(listing.path, listing.rows[cells.index(None)]),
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
        cases=None,
        spacing=None,
        day_variation=0,
        types={},
        fast_track=stream.fast_track and not stream.cases,
        # The queue's times are arrivals. Of the soak before them, only the transport is known.
        rounds=None,
        transport=None,
        min_soak=max(stream.min_soak - transport.lowest, 0),
        max_soak=stream.max_soak - transport.mean,
    )


def mean_of(distribution: Distribution) -> Distribution:
    """A constant at the distribution's mean."""
    return Constant(Fraction(distribution.mean))


def starting_on(scenario: Scenario, first_date: date | None) -> Scenario:
    """The scenario with its calendars counted from that date, or without one as it stands."""
    if first_date is None:
        return scenario
    later = first_date.weekday() - (scenario.first_date.weekday() if scenario.first_date else 0)
    elapsed = (first_date - scenario.first_date).days if scenario.first_date else None

    def moved(stop: Stop) -> Stop:
        """Without a date in the scenario, only a stop that recurs each week has a known day."""
        is_weekly = stop.every is not None and WEEK % stop.every == 0
        days = later * is_weekly if elapsed is None else elapsed
        days = days % 7 if is_weekly and days < 0 else days
        return replace(stop, start=stop.start - days * DAY, end=stop.end - days * DAY)

    def from_then(breakdowns: Breakdowns) -> Breakdowns:
        times = (time - (elapsed or 0) * DAY for time in breakdowns.at)
        return replace(breakdowns, at=tuple(time for time in times if time >= 0))

    def on_the_day(machines: Sequence[Washer]) -> tuple[Washer, ...]:
        return tuple(
            replace(
                each,
                hours=each.hours.from_weekday(later),
                stops=tuple(map(moved, each.stops)),
                breakdowns=each.breakdowns and from_then(each.breakdowns),
            )
            for each in machines
        )

    stations = tuple(
        replace(each, machines=on_the_day(each.machines)) if isinstance(each, BatchSpec) else each
        for each in scenario.stations
    )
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
        crews = (
            replace(
                crew, hours=crew.hours.from_weekday(later), breaks=crew.breaks.from_weekday(later)
            )
            for crew in staff.crews
        )
        staff = replace(staff, crews=tuple(crews))
    return replace(
        scenario,
        washers=on_the_day(scenario.washers),
        stations=stations,
        streams=tuple(streams),
        staff=staff,
        first_date=first_date,
    )
