"""The sets of a log of scans: when each enters, its size, and the route that its kind takes.

A kind is the sets of one type, program and route. It becomes one entry of `trays`.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.studies.fit.assumptions import FitNotes, OptionValues
from analysis.studies.fit.sample import column, filled_sizes
from scenarios.logs.trips import ScannedStation, Trips
from scenarios.model import WASHERS_TASK, Floats
from scenarios.model.calendars import DAY
from scenarios.reading.quantities import folded, one_line
from scheduling.model.problem import Ints

Flags: TypeAlias = NDArray[np.bool_]

_MOST_TYPES, _MOST_KINDS = 800, 990
_MOST_PROGRAMS = 30
_LONGEST_NAME = 70
_SAME_DELIVERY = 30  # minutes
_TIME_TO_FINISH = 3 * DAY
_FEWEST_ON_A_ROUTE = 5  # trips
_RARE = 0.04  # of a type's trips
_MOSTLY = 0.75  # of a type's trips; where more are seen at a station, the rest missed its scans
_OFTEN_MISSED = 0.12


class Kinds(NamedTuple):
    """The kinds of set, each with a position. The most common of a type has the type's name."""

    names: Sequence[str]
    programs: Sequence[str]  # as the log has them, or empty text
    stocks: Ints
    shares: Floats
    routes: Flags  # by kind and station, whether it goes there
    missed: Floats  # by station, the share of the sets that pass it without a scan


def integers(table: pd.DataFrame, name: str) -> Ints:
    """A column of a table as whole numbers."""
    return table[name].to_numpy(np.int64)


def entering_sets(trips: Trips, given: OptionValues, notes: FitNotes) -> pd.DataFrame:
    """`Trips.sets` with every `size`, and with the `time` at which each enters the model.

    A set whose arrival was not scanned comes with the nearer of the two sets beside it at its first
    station. If the log has no arrivals at all, a set enters at its first scan.
    """
    sets, visits = trips.sets, trips.visits
    arrival = column(sets, "arrival")
    firsts = visits.drop_duplicates("trip")
    trip = sets.index.get_indexer(pd.Index(firsts["trip"]))
    scan = np.fmin(column(firsts, "start"), column(firsts, "end"))
    line = pd.DataFrame({"at": firsts["station"].cat.codes.to_numpy(), "scan": scan, "trip": trip})
    time = arrival.copy()
    everybody = _first_scans(visits, sets)
    for _, own in line.sort_values("scan").groupby("at"):
        rows, seen = integers(own, "trip"), column(own, "scan")
        others = everybody[
            everybody["station"] == firsts["station"].cat.categories[own["at"].iloc[0]]
        ]
        came, scanned = arrival[integers(others, "trip")], column(others, "scan")
        came, scanned = came[~np.isnan(came)], scanned[~np.isnan(came)]
        guess = seen
        if len(came):
            after = np.searchsorted(scanned, seen)
            beside = np.clip([after - 1, after], 0, len(came) - 1)
            guess = seen - np.maximum(scanned[beside] - came[beside], 0).min(axis=0)
            apart = np.where(came[beside] <= seen, np.abs(came[beside] - guess), np.inf)
            nearer = np.take_along_axis(came[beside], apart.argmin(axis=0)[None], 0)[0]
            guess = np.where(apart.min(axis=0) <= _SAME_DELIVERY, nearer, guess)
            guess = np.maximum(guess, min(came.min(), seen.min()))
        time[rows] = np.where(np.isnan(arrival[rows]), guess, arrival[rows])
    time = np.where(np.isnan(time), column(sets, "stored"), time)
    sizes = filled_sizes(column(sets, "size"), given, notes, sets["type"])
    return sets.assign(time=time, size=sizes)


def _first_scans(visits: pd.DataFrame, sets: pd.DataFrame) -> pd.DataFrame:
    """Each trip's first scan at each station, in order of time, with the trip's row in `sets`."""
    own = visits.drop_duplicates(["trip", "station"])
    scans = {
        "station": own["station"].to_numpy(),
        "trip": sets.index.get_indexer(pd.Index(own["trip"])),
        "scan": np.fmin(column(own, "start"), column(own, "end")),
    }
    return pd.DataFrame(scans).sort_values("scan")


def find_kinds(
    sets: pd.DataFrame, seen: Flags, stations: Sequence[ScannedStation], notes: FitNotes
) -> tuple[Ints, Kinds]:
    """Each set's kind, and the kinds. `seen` says by set and station whether it has a scan."""
    type_of, types = _most_common(sets["type"], _MOST_TYPES, "types", notes)
    program_of, programs = _most_common(sets["program"], _MOST_PROGRAMS, "programs", notes)
    whole = _whole_trips(sets)
    on_route = _on_route(type_of, seen, whole, stations)
    table = np.column_stack([type_of, program_of, on_route])
    code = pd.DataFrame(table).groupby(list(range(table.shape[1]))).ngroup().to_numpy(np.int64)
    keys = table[np.unique(code, return_index=True)[1]]
    counts = np.bincount(code, whole + 1e-6)
    ranked = np.argsort(-counts, kind="stable")
    main = ranked[np.unique(keys[ranked, 0], return_index=True)[1]]  # by type
    is_main = np.isin(ranked, main)
    is_kept = is_main | (counts[ranked] >= _FEWEST_ON_A_ROUTE)
    is_kept &= is_main | (np.cumsum(is_kept & ~is_main) <= _MOST_KINDS - len(main))
    kept = ranked[is_kept]
    position = np.full(len(keys), -1)
    position[kept] = np.arange(len(kept))
    kind = np.where(position < 0, position[main[keys[:, 0]]], position)[code]

    barcodes = sets["barcode"].groupby(type_of).nunique().to_numpy(np.int64)
    names, taken = [""] * len(kept), set[str]()
    for place in np.argsort(~is_main[is_kept], kind="stable"):  # so that a type keeps its name
        name = usual = types[keys[kept[place], 0]] or "set"
        copies = 1
        while folded(name) in taken:
            name = f"{usual} ({(copies := copies + 1)})"
        names[place] = name
        taken.add(folded(name))
    routes = keys[kept, 2:].astype(bool)
    expected = routes[kind[whole]]
    weights = np.bincount(kind, whole + 1e-3)
    return kind, Kinds(
        names=names,
        programs=[programs[each] for each in keys[kept, 1]],
        stocks=barcodes[keys[kept, 0]] * is_main[is_kept],
        shares=weights / weights.sum(),
        routes=routes,
        missed=(expected & ~seen[whole]).sum(axis=0) / np.maximum(expected.sum(axis=0), 1),
    )


def _most_common(
    cells: "pd.Series[str]", most: int, what: str, notes: FitNotes
) -> tuple[Ints, list[str]]:
    """Each cell's position among the distinct values, of which the rarest may be merged."""
    codes, values = pd.factorize(cells, use_na_sentinel=False)
    names = [
        one_line(each)[:_LONGEST_NAME].strip() if isinstance(each, str) else "" for each in values
    ]
    if len(names) <= most:
        return codes.astype(np.int64), names
    notes.remarks.append(
        f"The log has {len(names):,} {what}. All but the {most - 1} most common are merged into "
        "'other'."
    )
    ranked = np.argsort(-np.bincount(codes), kind="stable")
    rank = np.minimum(np.argsort(ranked), most - 1)
    return rank[codes], [*(names[each] for each in ranked[: most - 1]), "other"]


def _whole_trips(sets: pd.DataFrame) -> Flags:
    """The trips that neither end of the log cuts short, as far as can be told."""
    time, whole = column(sets, "time"), np.ones(len(sets), bool)
    stored = sets["stored"].notna().to_numpy()
    finished = stored if stored.mean() > 0.5 else time < time.max() - _TIME_TO_FINISH
    for each in (finished, sets["arrival"].notna().to_numpy()):
        if (whole & each).mean() > 0.3:
            whole &= each
    return whole


def _on_route(
    type_of: Ints, seen: Flags, whole: Flags, stations: Sequence[ScannedStation]
) -> Flags:
    """By set and station, whether the set went there, scanned or not.

    Its type decides, unless only some of the type go there. A set that was seen at such a station
    went there in place of any other of the same kind that has no scan of it.
    """
    trips = np.bincount(type_of, whole)[:, None]
    there = np.column_stack([np.bincount(type_of, whole & each) for each in seen.T])
    overall = there.sum(axis=0) / trips.sum()
    usual = ((there + 2 * overall) / (trips + 2) >= 0.5) | (2 * there > trips)
    beyond_missed = trips - there > _OFTEN_MISSED * trips + np.sqrt(trips)
    optional = (there >= np.maximum(_FEWEST_ON_A_ROUTE, _RARE * trips)) & beyond_missed
    optional &= there < _MOSTLY * trips
    is_washers = np.array([each.name == WASHERS_TASK for each in stations])
    optional &= ~is_washers
    on_route = np.where(optional[type_of], seen, usual[type_of])
    kinds = np.array([each.kind if each.name != "sink" else "" for each in stations])
    for at in np.flatnonzero(optional.any(axis=0)):
        on_route[optional[type_of, at] & seen[:, at]] &= (kinds != kinds[at]) | seen[
            optional[type_of, at] & seen[:, at]
        ]
    return np.asarray(on_route | is_washers)
