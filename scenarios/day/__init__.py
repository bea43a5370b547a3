"""One real day: a scenario with a list in place of its demand, and what is in the department.

`schedule` reads the list, and `queue` the department's state. Here they are put on one clock.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from scenarios.day import queue as queues
from scenarios.day import schedule as schedules
from scenarios.day.queue import (
    Layout,
    PresentSet,
    QueueScans,
    QueueTable,
    into_machines,
    open_queue,
)
from scenarios.day.schedule import CaseOptions, ListedCase, Schedule, main_stream
from scenarios.day.sheets import Notes, listed_stream
from scenarios.format.arrivals import select
from scenarios.format.cases import CaseSection
from scenarios.logs.reading import Log
from scenarios.logs.times.cells import DateOrder
from scenarios.model import Distribution, Floats, Listed, Scenario, Stream, Tray
from scenarios.model.calendars import DAY, WEEK, Hours
from scenarios.reading.quantities import folded, quoted
from scenarios.reading.validation import validate
from scenarios.reading.yaml_text import read_value
from scenarios.situation import GivenTime, free_again, given_time, starting_on
from scheduling.errors import (
    InputError,
    Wording,
    argument,
    argument_place,
    current_wording,
    listed,
    placed,
    setting,
    suggest,
    worded,
)

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_A_MONDAY = date(2001, 1, 1)
_LATEST_CLOSING = DAY + 12 * 60  # a department that is still open then works round the clock
_OUT_OF_DATE = 6 * 60  # minutes by which a clock time may precede the queue's last time


@dataclass(frozen=True, kw_only=True)
class DayInputs:
    """What the user gives for a day, beside the scenario. `washplan.day` describes each."""

    schedule: Path
    queue: Path | None = None
    at: object = None
    date: object = None
    keep: Sequence[str] = ()
    busy: Mapping[str, object] = field(default_factory=dict)
    cases: CaseOptions = field(default_factory=CaseOptions)
    columns: Mapping[str, str | Sequence[str]] = field(default_factory=dict)
    queue_columns: Mapping[str, str | Sequence[str]] = field(default_factory=dict)
    queue_sheet: str | int | None = None
    keys: Mapping[str, Any] = field(default_factory=dict)  # how to read a log


class QueuedSet(NamedTuple):
    """A set that is out of the store at the start, as a run needs it."""

    id: str
    tray: str | None
    station: str | None  # None if it waits at the first, or has yet to arrive
    started: float | None
    machine: str | None
    since: float
    arrived: float | None


@dataclass(frozen=True, kw_only=True)
class Day:
    """A day to forecast. Times are minutes from 00:00 of the day on which the forecast starts.

    Attributes:
        scenario: its streams are the list's, the queue's and the kept ones, in that order. Its
            stocks are without the queue's trays, and it may have further types for plain sets.
        trays: the real types of tray, with their whole stocks.
        date: of the list. Unless `is_dated`, only its weekday means anything.
        begins: 00:00 of that date.
        now: when the forecast starts.
        hours: when the department is open.
        closing: when it closes after that day; None if it works round the clock, or is closed.
        cases: those of the list, in order of time.
        listed: how many of the streams are the list's.
        queued: for each of the queue's streams, its sets.
        busy_until: by machine.
        has_state: whether the department's state at `now` is known.
        has_queue: whether it is known which types of tray are in the department then.
        histories: by id, for each case before `now`, a row for each way that it may have gone: its
            start, its end, and its trays' arrival. They are infinite if it still waits, and NaN if
            it has been cancelled. The rows of all cases go together.
        is_random: whether two replications can differ.
    """

    scenario: Scenario
    trays: tuple[Tray, ...]
    date: date
    is_dated: bool
    begins: float
    now: float
    hours: Hours
    closing: float | None
    cases: tuple[ListedCase, ...]
    listed: int
    queued: tuple[tuple[QueuedSet, ...], ...]
    busy_until: Mapping[str, float]
    has_state: bool
    has_queue: bool = False
    histories: Mapping[str, Floats] = field(default_factory=dict)
    is_random: bool = True


def read_distribution(key: str, written: object) -> Distribution | None:
    """An argument that is written as the key of that name is under `cases`."""
    if written is None:
        return None
    place = argument_place(key)
    try:
        keys = {"times": "0", key: read_value(written, place).plain()}
        found: Distribution | None = getattr(validate(keys, CaseSection), key)
    except InputError as error:
        raise InputError(error.cause, error.remedy, place) from None
    return found


def read_day(scenario: Scenario, given: DayInputs) -> tuple[Day, Notes]:
    """Read the list and the queue, and make the scenario that runs them on their day."""
    notes, order, zone = Notes(), given.keys.get("dates"), str(given.keys.get("time_zone") or "")
    kept, replaced = _kept_streams(scenario, given.keep, notes)
    wanted = _read_date(given.date, order)
    near = wanted if isinstance(wanted, date) else None
    with suppress(InputError):
        near = near or (given_time(given.at, order, None, zone).day if given.at else None)
    named = _by_role(given.columns, schedules.ROLES, "columns")
    schedule = Schedule(given.schedule, scenario, given.keys, named, given.cases, near, notes)
    near = near or schedule.log.first_date
    usual = main_stream(replaced, of_cases=True)
    queue = _open_queue(given, Layout(scenario, usual), near, notes)
    at = _moment(given, queue, near, notes)
    today, day, is_dated = _settle_days(scenario, schedule.log, wanted, at, notes)
    begins, now = float((day - today).days * DAY), at.minutes if at else 0.0

    log = schedule.log
    shift = float((log.first_date - today).days * DAY) if log.first_date else begins
    times = log.listed.arrival + shift
    rows = np.flatnonzero((times >= 0) & (times < begins + DAY)) if log.first_date else None
    chosen = list(range(len(times))) if rows is None else rows.tolist()
    if log.first_date is None and times[-1] >= begins + 2 * DAY:
        cause = "The list has no dates, and its times go on for more than two days"
        raise InputError(cause, "Give one day's list, or add dates", str(given.schedule))
    if left_out := len(times) - len(chosen):
        notes.assumptions.append(f"The list's {left_out:,} rows of other days are left out.")
    demand = schedule.demand(chosen, shift, replaced, today, now)

    present = []
    if queue:
        with worded(_QueueWording(current_wording())):
            present = into_machines(list(queue.sets(today, now)), queue.layout, now, notes)
    if isinstance(queue, QueueScans):
        present = queue.without_overdue(present, now)
    groups = _grouped(present)
    own = [*demand.streams, *(_stream_of(name, each) for name, each in groups.items())]
    on_the_day = starting_on(replace(scenario, streams=kept), today)
    others = (_moved(each, scenario.first_date, today) for each in on_the_day.streams)
    last = max(float(times[chosen].max()), *(each.since for each in present), begins + DAY - 1)
    trays = (*_in_the_store(scenario.trays, present, notes), *demand.plain)
    on_the_day = replace(
        on_the_day,
        streams=(*own, *others),
        trays=trays or (_placeholder(own[0]),),
        run_length=last + 1 + DAY * bool(kept),  # kept sets go on competing with what is left over
        warmup=0,
        demand=1,
    )
    busy_until = {}
    for machine, written in given.busy.items():
        with placed(argument_place("busy", f"{machine}={written}")):
            until = given_time(written, order, today, zone)
            busy_until[machine] = free_again(scenario, machine, until, today, now)
    hours = _opening_hours(on_the_day)
    _note_state(given, demand.cases, now, notes)
    return Day(
        scenario=on_the_day,
        trays=scenario.trays,
        date=day,
        is_dated=is_dated,
        begins=begins,
        now=now,
        hours=hours,
        closing=_closing(hours, begins, day, notes),
        cases=demand.cases,
        listed=len(demand.streams),
        queued=tuple(tuple(map(_as_queued, each)) for each in groups.values()),
        busy_until=busy_until,
        has_state=at is not None,
        has_queue=bool(queue) and (not present or any(each.tray for each in present)),
    ), notes


def _by_role(
    columns: Mapping[str, str | Sequence[str]], roles: Sequence[str], name: str
) -> dict[str, list[str]]:
    named = {}
    for role, headings in columns.items():
        role = {"type": "tray", "arrival": "since"}.get(role, role) if role not in roles else role
        if role not in roles:
            remedy = suggest(role[:100], roles)
            raise InputError(f"there is no role {quoted(role)}", remedy, argument_place(name))
        named[role] = [headings] if isinstance(headings, str) else list(headings)
    return named


def _kept_streams(
    scenario: Scenario, keep: Sequence[str], notes: Notes
) -> tuple[tuple[Stream, ...], tuple[Stream, ...]]:
    """The streams that go on beside the list, and those that it may be like."""
    names = {folded(each.name): each.name for each in scenario.streams}
    for name in keep:
        if folded(name) not in names:
            remedy = suggest(name[:100], names.values())
            raise InputError(f"there is no stream {quoted(name)}", remedy, argument_place("keep"))
    wanted = set(map(folded, keep))
    kept = tuple(each for each in scenario.streams if folded(each.name) in wanted)
    replaced = tuple(each for each in scenario.streams if folded(each.name) not in wanted)

    def told(streams: Sequence[Stream]) -> str:
        return listed([quoted(each.name) for each in streams])

    parts = [f"The list takes the place of the scenario's {told(replaced)}."] * bool(replaced)
    if kept:
        parts.append(f"Beside it, sets come from {told(kept)} as the scenario says.")
    else:
        parts.append("Nothing else arrives.")
    if len(replaced) > 1:
        parts.append(f"To keep an unplanned stream, give {setting(keep='NAME')}.")
    notes.assumptions.append(" ".join(parts))
    return kept, replaced or kept


def _read_date(written: object, order: DateOrder | None) -> date | int | None:
    """A date, or the number of a weekday."""
    if written is None:
        return None
    text = folded(str(written))
    if len(text) >= 3 and (days := [x for x in _WEEKDAYS if x.startswith(text)]):
        return _WEEKDAYS.index(days[0])
    for each in (written, f"{written} 00:00"):
        with suppress(InputError):
            if day := given_time(each, order, None, "").day:
                return day
    cause = f"{quoted(str(written))} is not one clear date"
    raise InputError(cause, "Write 2026-03-04, or a weekday", argument_place("date"))


class _QueueWording(Wording):
    """Makes the messages about a log name the arguments that are for the queue."""

    def __init__(self, usual: Wording) -> None:
        self._usual = usual

    def argument(self, name: str) -> str:
        return self._usual.argument(name)

    def place(self, name: str, entry: str) -> str:
        return self._usual.place(name, entry)

    def setting(self, values: Mapping[str, object]) -> str:
        own = {"columns": "queue_columns", "sheet": "queue_sheet"}
        return self._usual.setting({own.get(key, key): each for key, each in values.items()})


def _open_queue(
    given: DayInputs, layout: Layout, near: date | None, notes: Notes
) -> QueueTable | QueueScans | None:
    if given.queue is None:
        return None
    keys = {key: given.keys.get(key) for key in ("dates", "time_zone", "encoding")}
    keys["sheet"] = given.queue_sheet
    named = _by_role(given.queue_columns, queues.ROLES, "queue_columns")
    with worded(_QueueWording(current_wording())):
        return open_queue(given.queue, layout, keys, named, near, notes)


def _moment(
    given: DayInputs, queue: QueueTable | QueueScans | None, near: date | None, notes: Notes
) -> GivenTime | None:
    """The time of the department's state, within its day, and that day if anything tells it."""
    latest = queue.latest if queue else None
    if given.at is None:
        if isinstance(queue, QueueScans):
            return GivenTime(*queue.latest, is_clock=False)
        if queue or given.busy:
            cause = "nothing says at which time the department is in this state"
            place = argument_place("queue" if queue else "busy")
            raise InputError(cause, f"Give it, as in {setting(at='06:30')}", place)
        return None
    with placed(argument_place("at")):
        zone = str(given.keys.get("time_zone") or "")
        day, minutes, _ = given_time(given.at, given.keys.get("dates"), near, zone)
        if day is None and minutes >= DAY:
            raise InputError(
                f"{quoted(str(given.at))} is no time of day", "Write one such as 06:30"
            )
    if day is None and latest:
        day = latest[0] + timedelta(math.ceil((latest[1] - _OUT_OF_DATE - minutes) / DAY))
        notes.reading.append(f"{argument('at')} is taken to be on {day}, by the queue's times.")
    return GivenTime(day and day + timedelta(minutes // DAY), minutes % DAY, day is None)


def _settle_days(
    scenario: Scenario, log: Log, wanted: date | int | None, at: GivenTime | None, notes: Notes
) -> tuple[date, date, bool]:
    """The day on which the forecast starts, the list's day, and whether those are real dates."""
    times, is_dated = log.listed.arrival, True
    if log.first_date:
        day = _listed_day(log.first_date, times, wanted, at, notes)
        times = times[times // DAY == (day - log.first_date).days] % DAY
    is_eve = bool(at and at.minutes > times[-1])  # the list would be over by then
    if log.first_date:
        pass
    elif isinstance(wanted, date):
        day = wanted
    elif at and at.day:
        day = at.day + timedelta(is_eve)
        day += timedelta(0 if wanted is None else (wanted - day.weekday()) % 7)
        if wanted is None:
            notes.assumptions.append(
                f"The list has no dates, and is taken to be for {day}. Give another with "
                f"{argument('date')}."
            )
    else:
        first, is_dated = scenario.first_date or _A_MONDAY, False
        day = first + timedelta(((wanted or 0) - first.weekday()) % 7)
        if wanted is None:
            notes.warnings.append(
                "The list has no dates, so it gets the hours and shifts of a Monday. Give its date "
                f"or weekday with {argument('date')}."
            )
    if at is None:
        return day, day, is_dated
    today = at.day or day - timedelta(is_eve)
    if at.day is None and at.minutes > times[0]:
        which = "the day before the list's" if is_eve else "the list's own day"
        notes.assumptions.append(
            f"{argument('at')} is taken to be on {which}. If it is not, write its date too."
        )
    if not 0 <= (day - today).days <= WEEK // DAY:
        when = "after" if day < today else "more than a week before"
        cause = f"{today} is {when} the list's day, {day}"
        raise InputError(cause, "Correct one of the two dates", argument_place("at"))
    return today, day, is_dated


def _listed_day(
    first: date, times: Floats, wanted: date | int | None, at: GivenTime | None, notes: Notes
) -> date:
    """The wanted one of a list's dates, or else its first that has a case still to come."""
    days = [first + timedelta(int(each)) for each in np.unique(times // DAY)]
    span = f"{days[0]} to {days[-1]}" if days[1:] else str(days[0])
    now = (at.day - first).days * DAY + at.minutes if at and at.day else -math.inf
    last = times[-1] if now > times[-1] else times[times >= now][0]
    ahead = [each for each in days if (each - first).days >= last // DAY]
    if wanted is not None:
        if not (fitting := [x for x in (*ahead, *days) if wanted in (x, x.weekday())]):
            remedy = f"Give one of its dates: {span}"
            raise InputError("the list has no row on that day", remedy, argument_place("date"))
        return fitting[0]
    if days[1:]:
        notes.warnings.append(
            f"The list runs from {span}, and this forecast is for {ahead[0]}. Choose another day "
            f"with {argument('date')}."
        )
    return ahead[0]


def _grouped(present: Sequence[PresentSet]) -> dict[str, list[PresentSet]]:
    """The sets that are alike, in order of time, by the name of their stream."""
    groups: dict[str, list[PresentSet]] = {}
    for item in sorted(present, key=lambda each: each.since):
        kind = f"tray {item.tray.name}" if item.tray else f"of {item.like.name}"
        groups.setdefault(f"queue: {kind}", []).append(item)
    return groups


def _stream_of(name: str, sets: Sequence[PresentSet]) -> Stream:
    source = Listed(
        arrival=np.array([each.since for each in sets], np.float64),
        id=tuple(each.id for each in sets),
        size=tuple(each.size for each in sets),
        program=tuple(each.program for each in sets),
    )
    return listed_stream(name, sets[0].like, source, sets[0].tray)


def _as_queued(item: PresentSet) -> QueuedSet:
    tray = item.tray.name if item.tray else None
    return QueuedSet(
        item.id, tray, item.station, item.started, item.machine, item.since, item.arrived
    )


def _moved(stream: Stream, first: date | None, today: date) -> Stream:
    """A kept stream, with any list of its own counted from `today`. Its past rows are dropped."""
    if not isinstance(source := stream.source, Listed):
        return stream
    shift = (first - today).days * DAY if first else 0
    keys = ("arrival", "due", "expected")
    source = replace(
        source, **{k: v + shift for k in keys if (v := getattr(source, k)) is not None}
    )
    rows, cases = np.flatnonzero(source.arrival >= 0), stream.cases
    if cases and cases.listed:
        cases = replace(cases, listed=select(cases.listed, rows))
    return replace(stream, source=select(source, rows), cases=cases)


def _in_the_store(
    trays: Sequence[Tray], present: Sequence[PresentSet], notes: Notes
) -> Iterator[Tray]:
    out = Counter(each.tray.name if each.tray else None for each in present)
    if trays and out[None]:
        notes.warnings.append(
            f"The queue gives no type of tray for {out[None]:,} of its {len(present):,} sets. They "
            "take the department's time, but the store is taken to lack none of them."
        )
    for tray in trays:
        if out[tray.name] > tray.stock:
            notes.warnings.append(
                f"The queue has {out[tray.name]} of the tray {quoted(tray.name)}, and the "
                f"scenario's stock is {tray.stock}. The store is taken to have none."
            )
        yield replace(tray, stock=max(tray.stock - out[tray.name], 0))


def _placeholder(stream: Stream) -> Tray:
    """A type that nothing needs. Only the sterile loop follows sets one by one to the store."""
    return Tray(name="set", stock=0, size=stream.size, programs=stream.programs)


def _note_state(given: DayInputs, cases: Sequence[ListedCase], now: float, notes: Notes) -> None:
    if given.queue is None:
        notes.assumptions.insert(
            1,
            "The department starts empty, with every tray in the store. If work is left over, give "
            f"it with {argument('queue')}.",
        )
    earlier = [each.known for each in cases if each.scheduled < now]
    if unknown := sum(not (each.has_begun or each.is_waiting) for each in earlier):
        notes.warnings.append(
            f"The list does not say how far the cases before {argument('at')} have come, "
            f"{unknown:,} in all. The runs allow for an overrun or a wait for trays, but for no "
            "other delay. Columns 'started' and 'ended', or 'status', would settle it."
        )
    if earlier:
        notes.assumptions.append(
            "Trays that have already arrived count only if the queue has them."
        )


def _opening_hours(scenario: Scenario) -> Hours:
    """When anybody is at work, or where that is always, when any washer may start."""
    crews = scenario.staff.crews if scenario.staff else ()
    staffed = Hours.weekly(period for crew in crews for period in crew.shift.periods)
    if staffed.periods and not staffed.always:
        return staffed
    return Hours.weekly(period for each in scenario.washers for period in each.hours.periods)


def _closing(hours: Hours, begins: float, day: date, notes: Notes) -> float | None:
    closing = None
    for opens, closes in hours.openings(begins):
        if opens >= begins + DAY:
            break
        closing = closes
    if closing is None:
        weekday = _WEEKDAYS[day.weekday()].title()
        notes.warnings.append(f"In the scenario, the department is closed on a {weekday}.")
    return closing if closing is not None and closing <= begins + _LATEST_CLOSING else None
