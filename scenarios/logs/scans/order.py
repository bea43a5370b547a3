"""A log's scans as arrays, and what their order and timing alone say of the labels."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scenarios.logs.rows import NULLS
from scenarios.logs.times.timestamps import Flags
from scenarios.model import Floats
from scenarios.reading.quantities import folded

Codes: TypeAlias = NDArray[np.intp]

BUNCH = 3  # minutes; scans that are no further apart may be of one load
SHORTEST_CYCLE = 15
_USUAL = 0.2  # of the scans of either label, for one to count as following the other
_BUNCHED = 0.4  # of the scans; at random times, under a fifth would be
_PAUSE = 180  # minutes without a scan, after which a station counts as having been closed


class Coded(NamedTuple):
    """A column as a number for each cell, which is -1 for an empty one, and each number's text."""

    codes: Codes
    names: Sequence[str]

    @classmethod
    def of(cls, cells: Sequence[str]) -> "Coded":
        """Texts that differ only in case and spacing get one number, and the first spelling."""
        codes, texts = pd.factorize(np.array(cells, object))
        numbers: dict[str, tuple[int, str]] = {}
        merged = [
            numbers.setdefault(folded(text), (len(numbers), text))[0]
            if text and text not in NULLS
            else -1
            for text in texts
        ]
        return cls(np.array(merged, np.intp)[codes], [text for _, text in numbers.values()])

    @classmethod
    def empty(cls, length: int) -> "Coded":
        """A column of empty cells."""
        return cls(np.full(length, -1), [])

    def counts(self) -> Codes:
        """How many cells have each text."""
        return np.bincount(self.codes[self.codes >= 0], minlength=len(self.names))

    def at(self, positions: Codes | Flags) -> "Coded":
        """Some of the cells."""
        return Coded(self.codes[positions], self.names)

    def categorical(self) -> "pd.Categorical[str]":
        """The cells as text."""
        texts = pd.Categorical.from_codes(self.codes + 1, pd.Index(["", *self.names]))
        return texts.remove_unused_categories()


@dataclass(frozen=True)
class Scans:
    """A log's scans, in order of barcode and then of time."""

    row: Codes  # its position among the rows that were read
    time: Floats  # minutes that have passed, which a change of the clocks does not turn back
    barcode: Codes
    label: Coded
    place: Coded
    type: Coded  # of the barcode
    user: Codes


def crossed(one: Codes, other: Codes, rows: int, columns: int) -> Codes:
    """How often each number of `one` stands beside each of `other`. Empty cells do not count."""
    filled = (one >= 0) & (other >= 0)
    pairs = one[filled] * columns + other[filled]
    return np.bincount(pairs, minlength=rows * columns).reshape(rows, columns)


def share(flags: Flags) -> float:
    """The share of flags that are true, or 0 if there are none."""
    return float(flags.mean()) if flags.size else 0.0


class LabelOrder:
    """Which label follows which on a set's way through the department, and how soon.

    A barcode goes round and round. The round is cut where sets rest longest, before one of the
    labels that `may_begin` it. Only the `wanted` labels are looked at.
    """

    def __init__(self, scans: Scans, wanted: Flags, may_begin: Flags) -> None:
        label, size = scans.label.codes, len(scans.label.names)
        kept = np.flatnonzero(wanted[label])
        again = (np.diff(scans.barcode[kept]) == 0) & (np.diff(label[kept]) == 0)
        kept = np.delete(kept, 1 + np.flatnonzero(again & (np.diff(scans.time[kept]) <= BUNCH)))
        kept = _with_ties_in_order(scans, kept)
        self._label, self._time = label[kept], scans.time[kept]
        self._place, self._user = scans.place.codes[kept], scans.user[kept]
        goes_on = np.diff(scans.barcode[kept], append=-1) == 0
        self._next = np.where(goes_on, np.roll(self._label, -1), -1)
        self._gap = np.where(goes_on, np.roll(self._time, -1) - self._time, np.inf)
        self._of = cache(self._scans_of)
        self.counts = np.bincount(self._label, minlength=size)
        self.follows = crossed(self._label, self._next, size, size)
        np.fill_diagonal(self.follows, 0)
        self.leads = np.zeros((size, size), bool)  # directly, and without going round
        self.reaches = np.eye(size, dtype=bool)
        for one, other in self._usual_moves(may_begin):
            if not self.reaches[other, one]:
                self.leads[one, other] = True
                self.reaches |= np.outer(self.reaches[:, one], self.reaches[other])
        np.fill_diagonal(self.reaches, False)
        self.depth = np.zeros(size, int)  # the most labels that come before it
        for each in np.argsort(self.reaches.sum(axis=0)):
            self.depth[each] = (self.depth[self.leads[:, each]] + 1).max(initial=0)

    def _scans_of(self, label: int) -> Codes:
        own = np.flatnonzero(self._label == label)
        return own[np.argsort(self._time[own], kind="stable")]

    def _usual_moves(self, may_begin: Flags) -> list[tuple[int, int]]:
        """The pairs of labels that usually follow one another within a round, commonest first."""
        least = _USUAL * np.minimum.outer(self.counts, self.counts)
        usual = (self.follows > 0) & (self.follows >= least)
        for one, other in np.argwhere(usual & (0.6 * self.follows < self.follows.T)):
            # Two scans of one moment come in either order.
            usual[one, other] = max(self.gap(one, other), self.gap(other, one)) > BUNCH
        common = self.counts >= max(0.1 * self.counts.max(initial=0), 1)
        before = np.roll(self._gap, 1)
        rests = {
            int(each): float(np.quantile(before[self._of(int(each))], 0.5, method="lower"))
            for each in np.flatnonzero(common & may_begin if (common & may_begin).any() else common)
        }
        if rests:
            first = max(rests, key=rests.__getitem__)
            for last in np.flatnonzero(usual[:, first]).tolist():
                rest = self.gap(last, first)
                for other in np.flatnonzero(usual[last]).tolist():
                    usual[last, other] = self.gap(last, other) < rest / 2
        moves = [(int(one), int(other)) for one, other in np.argwhere(usual)]
        return sorted(moves, key=lambda move: -self.follows[move])

    def _moves(self, one: int, other: int) -> Codes:
        own = self._of(int(one))
        return own[np.flatnonzero(self._next[own] == other)]

    def gap(self, one: int, other: int) -> float:
        """The median time from one label to the other, where that is the set's next."""
        moves = self._moves(one, other)
        return float(np.median(self._gap[moves])) if moves.size else np.inf

    def successor(self, label: int) -> int | None:
        """The label that comes next on the way."""

        def distance(later: int) -> tuple[int, bool, float]:
            moves = self._moves(label, later)
            stays = (self._place[moves] == self._place[moves + 1]) & (self._place[moves] >= 0)
            return self.depth[later], share(stays) < 0.8, -len(moves) / self.counts[later]

        return min(np.flatnonzero(self.leads[label]).tolist(), key=distance, default=None)

    def is_served(self, label: int) -> bool:
        """Whether it looks like the start of a task: sets get there one by one, or some at once."""
        waits = self._gap[self._next == label]
        return not self.is_bunched(label) or share(waits <= BUNCH) >= 0.2

    def places(self, label: int) -> int:
        """At how many places it is scanned."""
        own = self._place[self._of(label)]
        return len(np.unique(own[own >= 0]))

    def is_bunched(self, label: int) -> bool:
        """Whether its scans come several at once, as those of a machine's load do."""
        pauses = np.diff(self._time[self._of(label)])
        if not (working := pauses[pauses < _PAUSE]).size:
            return False
        is_lone = working.mean() < BUNCH / 2  # nothing but bunches, with long pauses between them
        return share(pauses <= (BUNCH if is_lone else min(BUNCH, working.mean() / 5))) >= _BUNCHED

    def is_cycle(self, start: int, end: int) -> bool:
        """Whether a machine's cycle lies between two labels.

        It takes much the same time each time, and the sets that start together end together.
        """
        moves = self._moves(start, end)
        if not moves.size or self._is_one_by_one(moves):
            return False
        low, lower, middle, upper = np.quantile(self._gap[moves], [0.1, 0.25, 0.5, 0.75])
        if middle < SHORTEST_CYCLE or low < 0.5 * middle or upper > 1.6 * middle:
            return False
        stays = share(self._place[moves] == self._place[moves + 1]) >= 0.8
        is_manned = share((self._user[moves] < 0) & (self._user[moves + 1] >= 0)) >= 0.8
        if is_manned or (self.places(start) and not stays and not self.leads[end].any()):
            return False  # packing or the store, after a cycle whose end is not scanned
        spread = (upper - lower) / middle
        if stays and self.places(start) > 1 and self.is_bunched(start):
            return True
        if not self.depth[start] and spread > 0.25:
            return False  # the wait of sets that arrive together
        together = np.diff(self._time[moves]) <= BUNCH / 2
        alike = abs(np.diff(self._gap[moves]))[together] <= BUNCH
        return bool(spread <= 0.15 or (self.is_bunched(start) and share(alike) >= 0.7))

    def is_task(self, start: int, end: int) -> bool:
        """Whether one person's work on one set lies between two labels."""
        moves = self._moves(start, end)
        if share((self._user[moves] >= 0) & (self._user[moves + 1] >= 0)) >= 0.5:
            return self._is_one_by_one(moves)
        if not moves.size or not self.depth[start] or self.is_bunched(end):
            return False
        low, middle, high = np.quantile(self._gap[moves], [0.1, 0.5, 0.9])
        return bool(0 < middle <= 60 and low >= 0.2 * middle and high <= 3.5 * middle)

    def _is_one_by_one(self, moves: Codes) -> bool:
        """Whether one user makes both scans, and finishes each set before starting the next."""
        user = self._user[moves]
        if share((user >= 0) & (user == self._user[moves + 1])) < 0.85:
            return False
        moves = moves[np.argsort(user, kind="stable")]
        free = np.diff(self._time[moves]) >= self._gap[moves[:-1]] - 1
        return share(free[np.diff(self._user[moves]) == 0]) >= 0.85


def _with_ties_in_order(scans: Scans, kept: Codes) -> Codes:
    """Put a set's scans of one instant in the order that their labels have when they are apart."""
    kept, label, size = kept.copy(), scans.label.codes, len(scans.label.names)
    gaps = np.where(np.diff(scans.barcode[kept]) == 0, np.diff(scans.time[kept]), np.inf)
    near, ties = np.flatnonzero((gaps > 0) & (gaps < _PAUSE)), np.flatnonzero(gaps == 0)
    before = crossed(label[kept[near]], label[kept[near + 1]], size, size)
    for parity in (0, 1, 0):
        at = ties[ties % 2 == parity]
        one, other = label[kept[at]], label[kept[at + 1]]
        at = at[before[other, one] > before[one, other]]
        kept[at], kept[at + 1] = kept[at + 1], kept[at]
    return kept
