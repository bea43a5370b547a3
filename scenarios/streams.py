"""Turns the entries of `arrivals` into streams on one clock."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from pathlib import Path

from scenarios.distributions import Constant
from scenarios.documents import Node, nested, under
from scenarios.fields import check_known
from scenarios.listed_arrivals import Listing, read_listing
from scenarios.model import Forecast, Gaps, Listed, Program, Rates, Stream
from scenarios.schema import StreamSection
from scheduling.errors import InputError

_FAST_TRACK_WEIGHT = Fraction(10)  # unless one is given; it is how planners come to prefer them


@dataclass(frozen=True)
class Arrivals:
    streams: Sequence[Stream]
    listings: Sequence[Listing | None]  # one for each stream
    first_date: date | None
    warnings: Sequence[str]

    @property
    def weekday(self) -> int:
        return _weekday(self.first_date)


def default_stream_name(position: int) -> str:
    return f"stream {position + 1}"


def build_arrivals(
    sections: Sequence[StreamSection],
    programs: Mapping[str, Program],
    run_length: float,
    document: Node,
    folder: Path,
) -> Arrivals:
    """`folder` is where logs are looked for."""
    names = _names(sections)
    listings = [
        _read_listing(section, folder, document.place_of("arrivals", position, "file"))
        for position, section in enumerate(sections)
    ]
    first_date = min(
        (each.first_date for each in listings if each and each.first_date), default=None
    )
    weekday = _weekday(first_date)
    streams, warnings = [], list[str]()
    for position, (section, name) in enumerate(zip(sections, names, strict=True)):
        hours = section.hours.from_weekday(weekday)
        if listing := listings[position]:
            listing = listing.with_programs(programs).counted_from(first_date)
            listing = listing.within(hours, run_length, f"'{name}'")
            listings[position] = listing
            warnings += [*listing.warnings, *_size_warnings(section, listing, name)]
        if section.forecast and not section.notice:
            warnings.append(f"'{name}' has a 'forecast' but no 'notice'.")
        with under(position, "program"):
            shares = _program_shares(section, programs)
        soak = section.soak
        streams.append(
            Stream(
                name=name,
                source=_source(section, listing, weekday),
                hours=hours,
                count=section.count,
                sets=section.sets,
                size=section.size,
                programs=shares,
                duration=section.duration,
                due=section.due,
                weight=section.weight
                or Constant(_FAST_TRACK_WEIGHT if section.fast_track else Fraction(1)),
                notice=section.notice,
                forecast=Forecast(**vars(section.forecast)) if section.forecast else None,
                place=document.place_of("arrivals", position),
                rounds=section.collect,
                transport=section.transport,
                min_soak=soak.min if soak else 0.0,
                max_soak=math.inf if soak is None or soak.max is None else soak.max,
                fast_track=section.fast_track,
            )
        )
    return Arrivals(streams, listings, first_date, warnings)


def _weekday(first_date: date | None) -> int:
    return first_date.weekday() if first_date else 0


def _names(sections: Sequence[StreamSection]) -> list[str]:
    names: list[str] = []
    for position, section in enumerate(sections):
        name = section.name or default_stream_name(position)
        if name in names:
            error = InputError(f"two streams are called '{name}'", "Give each its own name")
            raise nested(error, position, "name")
        names.append(name)
    return names


def _read_listing(section: StreamSection, folder: Path, place: str) -> Listing | None:
    try:
        return read_listing(section, folder)
    except InputError as error:
        if section.file and error.place == str(folder / section.file):
            # With no row to point at, the line that names the log is the one to look at.
            raise InputError(error.cause, error.remedy, f"{place}: {error.place}") from None
        raise error.at(place) from None


def _size_warnings(section: StreamSection, listing: Listing, name: str) -> list[str]:
    sizes = listing.listed.size
    unsized = sizes is None or any(size is None for size in sizes)
    if listing.path and unsized and "size" not in section.model_fields_set:
        return [f"'{name}': sets without a size in {listing.path} have size 1. Give it a 'size'."]
    return []


def _program_shares(section: StreamSection, programs: Mapping[str, Program]) -> dict[str, float]:
    shares = section.program or {next(iter(programs)): 1.0}
    for name in shares:
        check_known(name, programs, "program")
    return shares


def _source(section: StreamSection, listing: Listing | None, weekday: int) -> Gaps | Rates | Listed:
    if listing:
        return listing.listed
    if section.rate:
        per_hour = section.rate.per_hour
        return Rates(tuple((hours.from_weekday(weekday), rate) for hours, rate in per_hour))
    assert section.gap is not None  # the schema asks for one source
    return Gaps(section.gap)
