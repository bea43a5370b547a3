"""From scans to trips, in spite of scans that are missed, doubled or slightly out of order."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from scenarios.logs.scans.order import BUNCH, SHORTEST_CYCLE, Coded, Codes, Scans, crossed
from scenarios.logs.scans.steps import OUTSIDE, Steps
from scenarios.logs.times.timestamps import Flags
from scenarios.logs.trips import ScanFlaws, ScannedStation
from scenarios.model import Floats
from scenarios.model.calendars import DAY

# All in minutes.
_SAME_TASK = 10  # two scans of one step that are no further apart are one
_SLIP = 15  # how much too early or late a scan may be
_SHORTEST_REST = 60  # between two trips of a set
_USUAL_REST = 12 * 60  # where the log shows too few
_LONGEST_RETURN = 4 * DAY  # before a set that goes back is scanned again
_LONGEST_WAIT = 14 * DAY
_FEW_TRIPS = 10


@dataclass(frozen=True)
class Rebuilt:
    """The trips in a log's scans."""

    row: Codes  # of each scan that is kept, in order of barcode and time
    trip: Codes  # of each of those
    arrival: Floats  # of each trip
    stored: Floats
    visits: pd.DataFrame  # as in `Trips`
    flaws: ScanFlaws


def rebuild(scans: Scans, steps: Steps, clock: Floats) -> Rebuilt:
    """Split each barcode's scans into trips and visits. `clock` is the time that each row shows."""
    kept, doubled = _without_doubles(scans, steps)
    rank_of, kinds = _ranks(steps.stations, steps.step[kept], scans.barcode[kept])
    kept = kept[np.lexsort((rank_of[steps.step[kept]], scans.time[kept], scans.barcode[kept]))]
    walk = _Walk(kept, scans, rank_of[steps.step[kept]], kinds)
    misordered = walk.put_in_order()
    walk.find_trips(np.cumsum(steps.step == OUTSIDE))
    unusable = walk.drop_strays()
    missed = walk.missed(scans.type.codes[walk.scan], len(scans.type.names))

    kept, step, firsts = walk.scan, steps.step[walk.scan], np.flatnonzero(walk.begins)
    written = clock[scans.row[kept]] + (walk.time - scans.time[kept])
    trip = np.argsort(np.argsort(written[firsts], kind="stable"))[np.cumsum(walk.begins) - 1]
    # Within a trip, time stands still while the clocks go back.
    shown = np.asarray(pd.Series(written).groupby(trip).cummax(), np.float64)
    arrival, stored = np.full((2, len(firsts)), np.nan)
    for times, own in ((arrival, step == 0), (stored, step == len(rank_of) - 1)):
        times[trip[own]] = shown[own]
    repeated = len(firsts) - len(np.unique(walk.barcode))
    return Rebuilt(
        scans.row[kept],
        trip,
        arrival,
        stored,
        _visits(trip, step, shown, steps.machine.at(kept), scans.user[kept], steps.stations),
        ScanFlaws(missed, doubled, misordered, repeated, unusable),
    )


def _without_doubles(scans: Scans, steps: Steps) -> tuple[Codes, int]:
    """The scans of the department's steps, less the repeats, and the number of those.

    The first of two counts, unless the second names another machine and so corrects it.
    """
    kept = np.flatnonzero(steps.step >= 0)
    kept = kept[np.lexsort((steps.step[kept], scans.barcode[kept]))]
    step, machine = steps.step[kept], steps.machine.codes[kept]
    own = [SHORTEST_CYCLE if each.kind == "batch" else _SAME_TASK for each in steps.stations]
    window = np.array([_SHORTEST_REST, *np.repeat(own, 2), _SHORTEST_REST])
    again = (np.diff(scans.barcode[kept]) == 0) & (np.diff(step) == 0)
    at = np.flatnonzero(again & (np.diff(scans.time[kept]) < window[step[1:]]))
    corrects = (machine[at] != machine[at + 1]) & (machine[at + 1] >= 0)
    corrects &= ~np.isin(at, at + 1)
    return np.sort(np.delete(kept, at + 1 - corrects)), len(at)


def _ranks(
    stations: Sequence[ScannedStation], step: Codes, barcode: Codes
) -> tuple[Codes, list[str]]:
    """Each step's place on the way, and the kind of each stage of the way.

    Ranks are numbered as steps are, but stations that sets go to instead of one another, such as
    two kinds of steriliser, are one stage and share their ranks.
    """
    size = 2 * len(stations) + 2
    moves = crossed(step[:-1], np.where(np.diff(barcode) == 0, step[1:], -1), size, size)
    counts = np.bincount(step, minlength=size)
    ranks, first = [0], 1
    kinds: list[str] = []
    for at, station in enumerate(stations):
        own, stage = slice(2 * at + 1, 2 * at + 3), slice(first, 2 * at + 1)
        is_beside = (
            at
            and station.kind == kinds[-1]
            and stations[at - 1].name != "washers"
            and moves[stage, own].sum() < 0.3 * min(counts[stage].max(), counts[own].max())
        )
        if not is_beside:
            kinds.append(station.kind)
            first = 2 * at + 1
        ranks += [2 * len(kinds) - 1, 2 * len(kinds)]
    return np.array([*ranks, 2 * len(kinds) + 1]), kinds


class _Walk:
    """Each barcode's scans, one after another."""

    def __init__(self, scan: Codes, scans: Scans, rank: Codes, kinds: Sequence[str]) -> None:
        self.scan, self.rank = scan, rank
        self.time, self.barcode = scans.time[scan], scans.barcode[scan]
        self.begins = np.ones(len(scan), bool)  # a trip
        self._last = 2 * len(kinds) + 1  # the store's rank
        self._at_machine = np.array([False, *np.repeat(np.array(kinds) == "batch", 2), False])
        is_end = np.arange(self._last + 1) % 2 == 0
        self._cycles = np.cumsum(self._at_machine & is_end)  # that lie behind a set at each rank

    def _gaps(self) -> Floats:
        return np.where(np.diff(self.barcode) == 0, np.diff(self.time), np.inf)

    def put_in_order(self) -> int:
        """Swap the neighbours that are the wrong way round, and count those whose times differ.

        A set can go back only across a machine's cycle, and cannot get across one in a moment.
        Both scans get one time: that of the scan which is not at a machine, or else the earlier.
        """
        count = 0
        for _ in range(self._last):
            gaps, one, other = self._gaps(), self.rank[:-1], self.rank[1:]
            before = np.where(np.roll(gaps, 1) < _LONGEST_RETURN, np.roll(one, 1), -1)
            crossed_cycles = self._cycles[other] - self._cycles[one]
            is_late = (other < one) & (crossed_cycles == 0) & (gaps <= _SLIP)
            is_late &= (before != other) | (other == 0)
            returns_early = (
                (crossed_cycles > 0) & (gaps <= BUNCH) & (one <= before) & (before < other)
            )
            wrong = is_late | returns_early
            wrong[1:] &= ~wrong[:-1]
            if not (at := np.flatnonzero(wrong)).size:
                break
            count += int((gaps[at] > 0).sum())
            trusts_later = self._at_machine[one[at]] & ~self._at_machine[other[at]]
            self.time[at] = self.time[at + 1] = self.time[at + trusts_later]
            for each in (self.scan, self.rank):
                each[at], each[at + 1] = each[at + 1], each[at]
        return count

    def find_trips(self, outside_so_far: Codes) -> None:
        """Mark where each trip begins.

        A set whose next scan is of no later step has either gone back or begun a new trip. That
        depends on how many scans a new trip would have missed, and on whether the set had time to
        be used.
        """
        gaps, one, other = self._gaps(), self.rank[:-1], self.rank[1:]
        counts = np.bincount(self.rank, minlength=self._last + 1)
        scanned = np.cumsum(np.append(0, counts >= counts.max() / 2))
        left = scanned[-1] - scanned[one + 1]
        missed, back = left + scanned[other], (other <= one) & np.isfinite(gaps)
        rests = gaps[back & (missed == 0) & (gaps >= _SHORTEST_REST)]
        rest = 0.8 * np.quantile(rests, 0.05) if len(rests) >= _FEW_TRIPS else _USUAL_REST
        least = np.select([missed == 0, missed <= 2], [0, rest], _LONGEST_RETURN)
        is_new = gaps >= np.maximum(least, _SHORTEST_REST)
        is_new |= (one == self._last) | (np.diff(outside_so_far[self.scan]) > 0)
        is_new |= (other == 0) & ((left < 2) | (gaps >= _SHORTEST_REST))
        self.begins[1:] = (back & is_new) | (gaps > _LONGEST_WAIT)
        if scanned[-1] <= 3:
            self._split_overtaken(max(rest, _USUAL_REST / 2))

    def _split_overtaken(self, rest: float) -> None:
        """Split a trip that the sets behind it overtook by as long as a set rests.

        With few steps, the end of one trip and the start of the next are often both missed.
        """
        for rank in np.unique(self.rank):
            at = np.flatnonzero(~self.begins & (self.rank == rank))
            at = at[np.argsort(self.time[at - 1], kind="stable")][::-1]
            others = pd.Series(self.time[at]).rolling(21, min_periods=5).median().to_numpy()
            self.begins[at[self.time[at] - others > rest]] = True

    def drop_strays(self) -> int:
        """Drop and count the scans that say nothing of a trip.

        They are a second arrival of a set that was sent back, and a further scan in the store.
        """
        ends = np.roll(self.begins, -1)
        moved = (
            self.begins
            & ends
            & (self.rank == self._last)
            & (np.diff(self.barcode, prepend=-1) == 0)
        )
        kept = ~(moved | (~self.begins & (self.rank == 0)))
        self.scan, self.rank, self.time = self.scan[kept], self.rank[kept], self.time[kept]
        self.barcode, self.begins = self.barcode[kept], self.begins[kept]
        return int((~kept).sum())

    def missed(self, types: Codes, count: int) -> int:
        """How many scans are lacking, of those that most trips of the set's type have.

        A trip that the start or the end of the log may have cut short lacks nothing there.
        """
        rank, size, types = self.rank, self._last + 1, types + 1
        firsts, lasts = np.flatnonzero(self.begins), np.flatnonzero(np.roll(self.begins, -1))
        seen = crossed(types, rank, count + 1, size)
        trips = np.bincount(types[firsts], minlength=count + 1)[:, None]
        usual: Flags = np.where(
            trips >= _FEW_TRIPS, 2 * seen > trips, 2 * seen.sum(0) > len(firsts)
        )
        below = np.cumsum(np.pad(usual, ((0, 0), (1, 0))), axis=1)
        at = np.flatnonzero(~self.begins)
        own, one, other = types[at], rank[at - 1], rank[at]
        skipped: Codes = below[own, other] - below[own, one + 1]
        unended = (one % 2 == 1) & usual[own, np.minimum(one + 1, self._last)]
        unstarted = (other % 2 == 0) & usual[own, other - 1]
        within = np.where(other > one, skipped, unended.astype(int) + unstarted)
        longest = np.quantile(self.time[lasts] - self.time[firsts], 0.99)
        is_first, is_last = (np.diff(self.barcode, prepend=-1, append=-1) != 0)[
            [firsts, lasts + 1],
        ]
        firsts = firsts[~is_first | (self.time[firsts] > self.time.min() + longest)]
        lasts = lasts[~is_last | (self.time[lasts] < self.time.max() - longest)]
        heads = below[types[firsts], rank[firsts]]
        tails = below[types[lasts], -1] - below[types[lasts], rank[lasts] + 1]
        return int(within.sum() + heads.sum() + tails.sum())


def _visits(
    trip: Codes,
    step: Codes,
    time: Floats,
    machine: Coded,
    user: Codes,
    stations: Sequence[ScannedStation],
) -> pd.DataFrame:
    """Pair each start with the end that follows it."""
    is_start = step % 2 == 1
    is_paired = is_start & (np.diff(step, append=-1) == 1) & (np.diff(trip, append=-1) == 0)
    first = np.flatnonzero((step > 0) & (step <= 2 * len(stations)) & ~np.roll(is_paired, 1))
    first = first[np.argsort(trip[first], kind="stable")]
    last = first + is_paired[first]

    def either(codes: Codes) -> Codes:
        return np.where(codes[first] >= 0, codes[first], codes[last])

    names = pd.Index([each.name for each in stations])
    return pd.DataFrame(
        {
            "trip": trip[first],
            "station": pd.Categorical.from_codes((step[first] - 1) // 2, names),
            "start": np.where(is_start[first], time[first], np.nan),
            "end": np.where(is_start[last], np.nan, time[last]),
            "machine": Coded(either(machine.codes), machine.names).categorical(),
            "user": either(user),
        }
    )
