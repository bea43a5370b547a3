"""The section `cases`: streams of operations, and the trays that they need."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import ClassVar

import numpy as np
from pydantic import Field

from scenarios.distributions import RandomShift, RandomTime
from scenarios.distributions.discrete import Constant, Mixture
from scenarios.format.arrivals import Listing, SourceKeys
from scenarios.model import Cases, Distribution, Stream, TheatreList, Tray
from scenarios.reading.documents import NestedError, nested, under
from scenarios.reading.fields import Minutes, Needs, Share, check_known
from scenarios.reading.frames import row_place
from scenarios.reading.quantities import folded, quoted
from scheduling.errors import InputError, suggest


class CaseSection(SourceKeys):
    """The keys of one entry of `cases`."""

    holds_cases: ClassVar[bool] = True

    needs: Needs | None = Field(None, description="The trays of a case, such as {hip: 2}.")
    duration: RandomTime | None = Field(None, description="How long a case lasts.")
    overrun: RandomShift | None = Field(None, description="Added to each case's duration.")
    notice: Minutes = Field(0.0, description="How long before its start policies know of a case.")
    cancel_after: Minutes | None = Field(
        None, description="The longest that a case waits for its trays. Default: no limit."
    )
    called_off: Share = Field(0.0, description="The share of cases that the theatre drops.")


def with_cases(
    stream: Stream, section: CaseSection, listing: Listing | None, trays: Sequence[Tray]
) -> Stream:
    """The stream as one of operations, whose sets are described by the trays that it needs."""
    store = Stocks(trays)
    with under("needs"):
        usual = store.checked(section.needs or {})
    theatre = _checked_list(section, listing, store)
    each_case = [usual if x is None else x for x in (theatre and theatre.needs) or [None]]
    if section.needs is None:
        _check_listed("needs", listing, theatre.needs if theatre else None)
    cases = Cases(
        needs=usual,
        duration=section.duration or _mean_booked(listing, theatre),
        overrun=section.overrun,
        notice=section.notice,
        cancel_after=math.inf if section.cancel_after is None else section.cancel_after,
        called_off=section.called_off,
        listed=theatre,
    )
    used = Counter[str]()
    for needs in each_case:
        used.update(needs)
    sets = Constant(Fraction(used.total(), len(each_case)))
    return replace(_on_average(stream, used, trays), cases=cases, sets=sets)


def with_types(stream: Stream, shares: Mapping[str, float], trays: Sequence[Tray]) -> Stream:
    """The stream of `arrivals`, with each set like one of the types of tray."""
    if not trays:
        remedy = "Add them, such as 'trays: {hip: {stock: 8, size: 2}}'"
        raise InputError("there are 'types', but no 'trays'", remedy)
    known = dict.fromkeys(tray.name for tray in trays)
    for name in shares:
        check_known(name, known, "tray", name)
    return replace(_on_average(stream, shares, trays), types=shares)


def _on_average(stream: Stream, used: Mapping[str, float], trays: Sequence[Tray]) -> Stream:
    """The stream with the sizes and programs of the trays, in proportion to their use."""
    sizes, programs, total = dict[Distribution, float](), dict[str, float](), sum(used.values())
    for tray in (each for each in trays if used.get(each.name)):
        sizes[tray.size] = sizes.get(tray.size, 0) + used[tray.name]
        for name, share in tray.programs.items():
            programs[name] = programs.get(name, 0) + share * used[tray.name] / total
    return replace(
        stream,
        size=Mixture.of(sizes) if sizes else stream.size,
        programs=dict(sorted(programs.items())) or stream.programs,
    )


class Stocks:
    """Checks what cases need against the stock."""

    def __init__(self, trays: Sequence[Tray]) -> None:
        self._stock = {tray.name: tray.stock for tray in trays}
        self._by_folded = {folded(name): name for name in self._stock}

    def checked(self, needs: Mapping[str, int]) -> dict[str, int]:
        """The same needs, with each tray spelled as under `trays`, and none that is not needed."""
        result = Counter[str]()
        for written, count in needs.items():
            with under(written):
                name = self._known(written)
                result[name] += count
                if result[name] > self._stock[name]:
                    raise InputError(
                        f"a case needs {result[name]} of the tray {quoted(name)}, but the stock is "
                        f"{self._stock[name]}, so it could never start",
                        f"Raise trays.{name}.stock, or lower the need",
                    )
        return dict(+result)

    def _known(self, written: str) -> str:
        if name := (written if written in self._stock else self._by_folded.get(folded(written))):
            return name
        hint = suggest(written[:100], self._stock)
        remedy = "Add it under 'trays', with its 'stock'"
        raise InputError(
            f"there is no tray {quoted(written)}", hint if hint.endswith("?") else remedy
        )


def _checked_list(
    section: CaseSection, listing: Listing | None, store: Stocks
) -> TheatreList | None:
    if listing is None or (theatre := listing.theatre) is None or theatre.needs is None:
        return listing.theatre if listing else None
    checked: dict[int, Mapping[str, int] | None] = {id(None): None}  # rows share their entries
    for row, needs in zip(listing.rows, theatre.needs, strict=True):
        if needs is not None and id(needs) not in checked:
            try:
                checked[id(needs)] = store.checked(needs)
            except InputError as error:
                raise _where_written(error, needs, section, row_place(listing.path, row)) from None
    return replace(theatre, needs=tuple(checked[id(needs)] for needs in theatre.needs))


def _where_written(
    error: InputError, needs: Mapping[str, int], section: CaseSection, row: str
) -> InputError:
    """The error of a case's needs, at the lookup table that gave them, or else at its `row`."""
    for at, lookup in enumerate(section.lookup):
        entries = {("table", value): entry for value, entry in (lookup.table or {}).items()}
        for keys, entry in (*entries.items(), (("default",), lookup.default)):
            if entry and entry.needs == needs:
                return nested(error, "lookup", at, *keys, "needs")
    places = getattr(needs, "places", {})  # of a table in a file, by tray
    tray = error.keys[0] if isinstance(error, NestedError) else None
    return InputError(error.cause, error.remedy, places.get(tray, row))


def _mean_booked(listing: Listing | None, theatre: TheatreList | None) -> Distribution:
    """What stands for the `duration` of a stream whose log gives every case its own."""
    booked = theatre.duration if theatre else None
    cells = None if booked is None else [None if math.isnan(x) else x for x in booked.tolist()]
    _check_listed("duration", listing, cells)
    assert booked is not None
    return Constant(Fraction(round(60 * np.sum(booked) / max(len(booked), 1)), 60))


def _check_listed(key: str, listing: Listing | None, cells: Sequence[object] | None) -> None:
    """Refuse a stream without that key, unless its log gives it for every case."""
    if listing is None or listing.path is None:
        example = {"needs": "{hip: 2, basic: 1}", "duration": "90"}[key]
        raise InputError(f"the key '{key}' is missing", f"Add it, such as '{key}: {example}'")
    if cells is None:
        error = InputError(
            f"nothing gives the '{key}' of the cases in {listing.path.name}",
            f"Name the log's column, as in 'columns: {{{key}: HEADING}}', add a 'lookup' by "
            f"procedure, or give the stream '{key}'",
        )
        raise nested(error, "file")
    if None in cells:
        raise InputError(
            f"this case has no '{key}'",
            f"Fill it in, or give the stream '{key}' for such rows",
            row_place(listing.path, listing.rows[cells.index(None)]),
        )
