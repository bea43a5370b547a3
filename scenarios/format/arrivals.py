"""The section `arrivals`: streams of sets, drawn at random or listed, on one clock."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date
from fractions import Fraction
from pathlib import Path
from typing import Self, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from scenarios.distributions import (
    Due,
    ProgramShares,
    RandomAmount,
    RandomCount,
    RandomDuration,
    RandomShift,
    RandomSize,
    RandomTime,
)
from scenarios.distributions.discrete import ONE, ZERO, Constant
from scenarios.format.machines import program_shares
from scenarios.format.stations import RouteKeys
from scenarios.logs.keys import LogKeys
from scenarios.model import (
    LATEST_ARRIVAL,
    Floats,
    Forecast,
    Gaps,
    Listed,
    Program,
    Rates,
    Stream,
    TheatreList,
)
from scenarios.model.calendars import ALWAYS, DAY, Hours
from scenarios.reading.documents import Node, nested, under
from scenarios.reading.fields import (
    CollectionRounds,
    Count,
    Minutes,
    Name,
    Section,
    Share,
    Switch,
    Times,
    check_one_of,
)
from scenarios.reading.frames import row_place
from scenarios.reading.quantities import folded
from scenarios.reading.timetables import HourlyRates, WeeklyHours
from scheduling.errors import InputError

_FAST_TRACK_WEIGHT = Fraction(10)  # unless one is given; it is how planners come to prefer them
_MOST_CANCELLED = 0.95
_TIMES = ("arrival", "due", "expected", "start", "end")
_Columns = TypeVar("_Columns", Listed, TheatreList)


class ForecastSection(Section):
    """The keys of a stream's `forecast`."""

    error: RandomShift = Field(ZERO, description="The real arrival less the expected one.")
    missed: Share = Field(0.0, description="The share of sets that are never announced.")
    cancelled: Share = Field(0.0, description="The share of announcements that never come.")

    @model_validator(mode="after")
    def _check_cancelled(self) -> Self:
        if self.cancelled > _MOST_CANCELLED:
            cause = f"{self.cancelled:.0%} of the announcements would be false"
            raise nested(InputError(cause, f"Give {_MOST_CANCELLED:.0%} at most"), "cancelled")
        return self


class SoakSection(Section):
    """The keys of a stream's `soak`."""

    min: Minutes = Field(0.0, description="A set is not loaded sooner than this after its use.")
    max: Minutes | None = Field(None, description="A cycle that starts later is over the limit.")

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.max is not None and self.max < self.min:
            cause = f"the longest soak, {self.max:g} min, is below the shortest, {self.min:g} min"
            raise nested(InputError(cause, "Raise 'max' or lower 'min'"), "max")
        return self


class SourceKeys(LogKeys):
    """The keys that a stream of `arrivals` and one of `cases` share."""

    name: Name | None = Field(None, description="Its name, on which its random draws depend.")
    gap: RandomTime | None = Field(None, description="The time from one arrival to the next.")
    rate: HourlyRates | None = Field(None, description="Poisson arrivals an hour.")
    times: Times | None = Field(None, description="The time of each arrival.")
    hours: WeeklyHours = Field(ALWAYS, description="When sets arrive, or cases are scheduled.")
    count: Count | None = Field(None, description="The stream ends after this many sets or cases.")
    weight: RandomAmount | None = Field(
        None, description="How much a set counts in the objective. Default: 1, or 10 if fast-track."
    )
    collect: CollectionRounds | None = Field(
        None, description="The time between collection rounds, or a list of their clock times."
    )
    transport: RandomTime | None = Field(None, description="From collection, or use, to arrival.")
    soak: SoakSection | None = Field(None, description="Limits on the time from use to washing.")
    fast_track: Switch = Field(False, description="Its sets go first, at every station.")

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        check_one_of(self, "gap", "rate", "times", "file")
        return self


class StreamSection(RouteKeys, SourceKeys):
    """The keys of one entry of `arrivals`."""

    sets: RandomCount = Field(ONE, description="The sets that one arrival brings.")
    size: RandomSize = Field(ONE, description="The room that a set takes in a washer.")
    program: ProgramShares | None = Field(None, description="A set's program. Default: the first.")
    duration: RandomDuration | None = Field(None, description="A set's own washing time.")
    due: Due | None = Field(None, description="A time after arrival, or such as `next 07:00`.")
    notice: Minutes = Field(0.0, description="How long before its arrival a set is announced.")
    forecast: ForecastSection | None = Field(None, description="How notice errs. Default: exact.")
    spacing: RandomTime | None = Field(None, description="Between sets that come together.")
    types: ProgramShares | None = Field(
        None, description="The share of its sets that is like each entry of `trays`."
    )

    @model_validator(mode="after")
    def _check_types(self) -> Self:
        for key in ("size", "program", "route", "at", "back_by") if self.types else ():
            if key in self.model_fields_set:
                cause = f"'{key}' and 'types' are given together"
                raise nested(InputError(cause, f"Give each of the 'trays' its own '{key}'"), key)
        return self


@dataclass(frozen=True)
class Listing:
    """Listed arrivals with their file and rows, so that a message can point at one."""

    listed: Listed
    first_date: date | None = None
    path: Path | None = None
    rows: Sequence[int] = ()
    warnings: Sequence[str] = ()
    assumptions: Sequence[str] = ()
    theatre: TheatreList | None = None

    def counted_from(self, first_date: date | None) -> "Listing":
        """The same arrivals, with time 0 at 00:00 of `first_date`."""
        if first_date is None or self.first_date is None:
            return self
        shift = (self.first_date - first_date).days * DAY
        times = {key: getattr(self.listed, key) for key in _TIMES}
        listed = replace(self.listed, **{k: v + shift for k, v in times.items() if v is not None})
        return replace(self, listed=listed, first_date=first_date)

    def with_programs(self, known: Collection[str]) -> "Listing":
        """The same arrivals, with each program in the letter case that the scenario uses."""
        if self.listed.program is None or not (odd := set(self.listed.program) - {None, *known}):
            return self
        by_folded = {folded(name): name for name in known}
        spelling = {name: by_folded.get(folded(name), name) for name in odd if name}
        programs = tuple(name and spelling.get(name, name) for name in self.listed.program)
        return replace(self, listed=replace(self.listed, program=programs))

    def within(self, hours: Hours, run_length: float, subject: str) -> "Listing":
        """Those that arrive within the hours and the run, with warnings of the others."""
        times = self.listed.arrival
        late = times >= run_length
        closed = ~late & ~hours.is_open(times)
        reasons = {"at or after 'run_length'": late, "outside its 'hours'": closed}
        self._check_span(times[~late])
        warnings = [
            f"{subject}: left out {dropped.sum():,} of {len(times):,} arrivals {reason}, "
            f"the first {self._position(int(dropped.argmax()))}."
            for reason, dropped in reasons.items()
            if dropped.any()
        ]
        if not warnings:
            return self
        kept = np.flatnonzero(~late & ~closed)
        rows = [self.rows[index] for index in kept.tolist()] if self.path else ()
        listed = select(self.listed, kept)
        theatre = select(self.theatre, kept) if self.theatre else None
        warnings = [*self.warnings, *warnings]
        return replace(self, listed=listed, rows=rows, warnings=warnings, theatre=theatre)

    def _check_span(self, times: Floats) -> None:
        """Name the rows on both sides of the widest gap, if a log is too long to be run."""
        if self.path and len(times) > 1 and times[-1] - times[0] > LATEST_ARRIVAL:
            before = int(np.diff(times).argmax())
            raise InputError(
                f"this arrival comes {(times[before + 1] - times[before]) / (365 * DAY):.0f} years "
                f"after the one in row {self.rows[before]}, and a run lasts at most 100",
                "Correct the time that is wrong",
                row_place(self.path, self.rows[before + 1]),
            )

    def _position(self, index: int) -> str:
        if self.path:
            return f"in row {self.rows[index]} of {self.path}"
        return f"at minute {self.listed.arrival[index]:g}"


def select(table: _Columns, kept: NDArray[np.intp]) -> _Columns:
    """The listed arrivals, or cases, at these positions, in this order."""
    columns = {field.name: getattr(table, field.name) for field in fields(table)}
    for name, column in columns.items():
        if isinstance(column, tuple):
            columns[name] = tuple(column[index] for index in kept)
        elif column is not None:
            columns[name] = column[kept]
    return replace(table, **columns)


@dataclass(frozen=True)
class Arrivals:
    """A scenario's built streams, with the date of day 1 that their logs give."""

    streams: Sequence[Stream]
    listings: Sequence[Listing | None]  # one for each stream
    first_date: date | None
    warnings: Sequence[str]

    @property
    def weekday(self) -> int:
        """The weekday of day 1. Monday is 0."""
        return _weekday(self.first_date)


def default_stream_name(position: int, section: str = "arrivals") -> str:
    """The name of a stream that is given none, by its position from 0 in its section."""
    return f"{'stream' if section == 'arrivals' else section} {position + 1}"


def build_arrivals(
    sections: Mapping[tuple[str, int], SourceKeys],
    programs: Mapping[str, Program],
    trays: Sequence[str],
    run_length: float,
    document: Node,
    folder: Path,
) -> Arrivals:
    """Build the streams, with their logs read from `folder` and put on one clock.

    `sections` go by where they are written. The caller adds the routes, and what cases need.
    """
    names = _names(sections)
    listings = [
        _read_listing(section, trays, folder, document.place_of(*keys, "file"))
        for keys, section in sections.items()
    ]
    first_date = min(
        (each.first_date for each in listings if each and each.first_date), default=None
    )
    weekday = _weekday(first_date)
    streams, warnings = [], list[str]()
    for position, ((keys, section), name) in enumerate(zip(sections.items(), names, strict=True)):
        hours = section.hours.from_weekday(weekday)
        sets = section if isinstance(section, StreamSection) else StreamSection.model_construct()
        if listing := listings[position]:
            listing = listing.with_programs(programs).counted_from(first_date)
            listing = listing.within(hours, run_length, f"'{name}'")
            listings[position] = listing
            warnings += listing.warnings
            warnings += _size_warnings(sets, listing, name) if sets is section else []
        if sets.forecast and not sets.notice:
            warnings.append(f"'{name}' has a 'forecast' but no 'notice'.")
        with under(*keys):
            shares = program_shares(sets.program, programs)
        soak = section.soak
        streams.append(
            Stream(
                name=name,
                source=_source(section, listing, weekday),
                hours=hours,
                count=section.count,
                sets=sets.sets,
                size=sets.size,
                programs=shares,
                duration=sets.duration,
                due=sets.due,
                weight=section.weight
                or Constant(_FAST_TRACK_WEIGHT if section.fast_track else Fraction(1)),
                notice=sets.notice,
                forecast=Forecast(**vars(sets.forecast)) if sets.forecast else None,
                place=document.place_of(*keys),
                rounds=section.collect,
                transport=section.transport,
                min_soak=soak.min if soak else 0.0,
                max_soak=math.inf if soak is None or soak.max is None else soak.max,
                fast_track=section.fast_track,
                spacing=sets.spacing,
            )
        )
    return Arrivals(streams, listings, first_date, warnings)


def _weekday(first_date: date | None) -> int:
    return first_date.weekday() if first_date else 0


def _names(sections: Mapping[tuple[str, int], SourceKeys]) -> list[str]:
    names: list[str] = []
    for (key, position), section in sections.items():
        name = section.name or default_stream_name(position, key)
        if name in names:
            error = InputError(f"two streams are called '{name}'", "Give each its own name")
            raise nested(error, key, position, "name")
        names.append(name)
    return names


def _read_listing(
    section: SourceKeys, trays: Sequence[str], folder: Path, place: str
) -> Listing | None:
    """The stream's arrivals, or None if they are drawn."""
    if section.times is not None:
        return Listing(Listed(arrival=np.sort(np.array(section.times, np.float64))))
    if section.file is None:
        return None
    from scenarios.logs.reading import load_log  # slow to import, and most scenarios have no log

    path = folder / section.file
    try:
        log = load_log(section, folder, trays=trays)
    except InputError as error:
        if error.place == str(path):
            # With no row to point at, the line that names the log is the one to look at.
            error = InputError(error.cause, error.remedy, f"{place}: {error.place}")
        raise error.at(place) from None
    assumptions = [f"{path.name}: {sentence}" for sentence in (*log.guesses, *log.notes)]
    return Listing(
        log.listed, log.first_date, path, log.rows, log.warnings, assumptions, log.theatre
    )


def _size_warnings(section: StreamSection, listing: Listing, name: str) -> list[str]:
    sizes = listing.listed.size
    unsized = sizes is None or any(size is None for size in sizes)
    if listing.path and unsized and not section.model_fields_set & {"size", "types"}:
        return [f"'{name}': sets without a size in {listing.path} have size 1. Give it a 'size'."]
    return []


def _source(section: SourceKeys, listing: Listing | None, weekday: int) -> Gaps | Rates | Listed:
    if listing:
        return listing.listed
    if section.rate:
        per_hour = section.rate.per_hour
        return Rates(tuple((hours.from_weekday(weekday), rate) for hours, rate in per_hour))
    assert section.gap is not None  # the schema asks for one source
    return Gaps(section.gap)
