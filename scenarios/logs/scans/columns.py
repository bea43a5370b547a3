"""Whether a log is one of scans, and which of its columns says what: by headings and by cells."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from scenarios.logs.scans.order import BUNCH, SHORTEST_CYCLE, Coded, Codes, crossed, share
from scenarios.logs.scans.words import heads, meaning_of
from scenarios.logs.tables.columns import Column
from scenarios.logs.times.cells import CellKind, kind_of
from scenarios.model import Floats

MEANINGS = {
    "time": "the time of each scan",
    "id": "each set's barcode",
    "activity": "the label of each scan",
    "type": "each set's type",
    "machine": "the machine or place",
    "user": "who made each scan",
    "size": "each set's size",
    "program": "each set's program",
}
MOST_LABELS = 300
_MOST_USERS = 2_000
_SAMPLE = 100_000  # the earliest scans, by which the columns are judged
_ORDERED = 0.25  # nats that a label tells of the next; two that take turns tell 0.69
_SOON = 6 * 60  # minutes; a set that is logged once a trip seldom comes again sooner


@dataclass(frozen=True)
class ScanColumns:
    """The columns of a log of scans."""

    positions: Mapping[str, tuple[int, ...]]  # by role; the activity may have two
    coded: Mapping[str, Coded]
    by_cells: frozenset[str]  # the roles that no heading told
    is_ordered: bool  # whether a set's labels follow one another in a pattern


class ColumnSearch:
    """Finds the roles of a log's `free` columns. `named` has those that the user gave."""

    def __init__(self, free: Mapping[int, Column], named: Mapping[str, tuple[int, ...]]) -> None:
        self._named = named
        self._headings = {at: column.heading for at, column in free.items()}
        given = {at for each in named.values() for at in each}
        self._coded = {
            at: Coded.of(column.cells)
            for at, column in free.items()
            if at in given or _could_name(column.cells)
        }
        self._free = [at for at in self._coded if at not in given and self._coded[at].names]
        self._private = [at for at in self._free if heads("user", self._headings[at])]
        self._open = [at for at in self._free if at not in self._private]

    def has_candidates(self) -> bool:
        """Whether there are columns enough for barcodes and labels."""
        return any(at not in own for at in self._ids() for own in self._activities())

    def _headed(self, role: str, among: Sequence[int]) -> list[int]:
        return [at for at in among if heads(role, self._headings[at])]

    def _ids(self) -> Sequence[int]:
        return self._named.get("id", self._open)

    def _activities(self) -> Iterator[tuple[int, ...]]:
        """The columns that could hold the labels, alone or with one that says start or end."""
        if "activity" in self._named:
            yield from filter(None, [self._named["activity"]])
            return
        few = [at for at in self._open if 1 < len(self._coded[at].names) <= MOST_LABELS]
        few = [at for at in few if not heads("id", self._headings[at])]
        edges = [at for at in few if _holds_edges(self._coded[at].names)]
        steps = [at for at in self._headed("activity", few) if at not in edges]
        if edges and steps:
            yield from ((at, edges[0]) for at in steps)
        else:
            yield from ((at,) for at in few)

    def _labels(self, positions: tuple[int, ...]) -> Coded:
        one, other = self._coded[positions[0]], self._coded[positions[-1]]
        if len(positions) == 1:
            return one
        pairs, codes = np.unique((one.codes + 1) << 32 | (other.codes + 1), return_inverse=True)
        firsts, seconds = ["", *one.names], ["", *other.names]
        texts = [f"{firsts[x >> 32]} {seconds[x & 0xFFFFFFFF]}".strip() for x in pairs.tolist()]
        return Coded.of(texts).at(codes)

    def find(self, time: Floats, labels: Sequence[str], is_sure: bool) -> ScanColumns | None:
        """The columns, or None if the rows do not look like scans and the user has not said so.

        `labels` are some that the user named.
        """
        early = np.argsort(time, kind="stable")[:_SAMPLE]
        activities = {own: self._labels(own) for own in self._activities()}
        wanted = {each.casefold() for each in labels}
        holding = {k: v for k, v in activities.items() if wanted & {x.casefold() for x in v.names}}
        pairs = {at: _neighbours(self._coded[at].codes, early) for at in self._ids()}
        scores = {
            (at, own): _foresight(label, *pairs[at]) * share(self._coded[at].codes >= 0)
            for at in pairs
            for own, label in (holding or activities).items()
            if at not in own and self._could_pair(at, own, label)
        }
        if not scores:
            return None
        best = max(scores.values())

        def merit(choice: tuple[int, tuple[int, ...]]) -> tuple[object, ...]:
            part = scores[choice] / best if best >= _ORDERED else 1
            return (
                part >= 0.4 and heads("activity", self._headings[choice[1][0]]),
                part >= 0.8 and heads("id", self._headings[choice[0]]),
                scores[choice],
            )

        barcode, activity = max(scores, key=merit)
        label, (one, other) = activities[activity], pairs[barcode]
        is_ordered = scores[barcode, activity] >= _ORDERED
        if not (is_sure or self._are_scans(barcode, activity, label, time, one, other, is_ordered)):
            return None
        found = {**self._named, "id": (barcode,), "activity": activity}
        by_cells = set()
        tests: dict[str, Callable[[Codes], bool]] = {
            "type": lambda codes: _is_constant(codes, one, other),
            "machine": lambda codes: _holds_machines(codes, label, time, one, other),
            "user": lambda codes: _holds_users(codes, label, one, other),
        }
        for role, test in tests.items():
            if role in found:
                continue
            free = [at for at in self._open if not any(at in each for each in found.values())]
            passed = [at for at in free if test(self._coded[at].codes)]
            headed = {
                "type": self._headed("type", passed),
                "machine": self._headed("machine", free) + self._headed("place", free),
                "user": self._private,
            }[role]
            if not headed:
                most = len(self._coded[barcode].names) - 1 if role == "type" else _MOST_USERS
                passed = [at for at in passed if 1 < len(self._coded[at].names) <= most]
                by_cells.add(role)
            found[role] = tuple((headed or passed)[:1])
        positions = {role: own for role, own in found.items() if own}
        coded = {role: self._labels(own) for role, own in positions.items()}
        return ScanColumns(positions, coded, frozenset(by_cells), is_ordered)

    def _could_pair(self, barcode: int, activity: tuple[int, ...], label: Coded) -> bool:
        """The barcodes follow one another too, at each step, but there are more of them."""
        return (
            len(self._coded[barcode].names) >= len(label.names)
            or "id" in self._named
            or heads("id", self._headings[barcode])
            or heads("activity", self._headings[activity[0]])
        )

    def _are_scans(
        self,
        barcode: int,
        activity: tuple[int, ...],
        label: Coded,
        time: Floats,
        one: Codes,
        other: Codes,
        is_ordered: bool,
    ) -> bool:
        """Whether a set soon comes again under another label, and headings or order agree."""
        changes = label.codes[one] != label.codes[other]
        if share(changes & (time[other] - time[one] <= _SOON)) < 0.25:
            return False
        subjects = {meaning_of(name).subject for name in label.names}
        is_told = heads("activity", self._headings[activity[0]])
        is_told |= "washers" in subjects and len(subjects - {""}) > 1
        if is_told and (is_ordered or heads("id", self._headings[barcode])):
            return True
        # A column of shifts or weekdays is in order too, but it goes by the clock alone.
        hours = np.unique(time[one] // 60, return_inverse=True)[1]
        by_hour = crossed(hours, label.codes[one], hours.max() + 1, len(label.names))
        is_mixed = by_hour.max(axis=1).sum() < 0.95 * len(one)
        has_many = len(self._coded[barcode].names) >= max(15, len(label.names)) and len(one) >= 100
        return bool(is_ordered and is_mixed and has_many)


def _could_name(cells: Sequence[str]) -> bool:
    """Whether a column has values that recur, and that are not times."""
    is_time = kind_of(next(filter(None, cells), "")) in (CellKind.DATE, CellKind.DATE_AND_TIME)
    return not is_time and len(set(cells)) <= 0.8 * len(cells)


def _holds_edges(names: Sequence[str]) -> bool:
    meanings = list(map(meaning_of, names)) if len(names) <= 4 else []
    return {x.edge for x in meanings} >= {"start", "end"} and not any(x.subject for x in meanings)


def _neighbours(ids: Codes, by_time: Codes) -> tuple[Codes, Codes]:
    """Each row that has a next one with the same id, and that next row."""
    rows = by_time[np.argsort(ids[by_time], kind="stable")]
    at = np.flatnonzero((np.diff(ids[rows]) == 0) & (ids[rows[1:]] >= 0))
    return rows[at], rows[at + 1]


def _foresight(label: Coded, one: Codes, other: Codes) -> float:
    """How much a label tells of the next, where that is another: their mutual information."""
    size = len(label.names)
    if size > 2 * MOST_LABELS or not one.size:
        return 0.0
    moves = crossed(label.codes[one], label.codes[other], size, size)
    rows, columns = np.nonzero(moves * ~np.eye(size, dtype=bool))
    counts = label.counts()
    seen, by_chance = moves[rows, columns], moves.sum(axis=1)[rows] * counts[columns] / counts.sum()
    # Each pair of labels adds about one nat by chance alone.
    return float(((seen * np.log(seen / by_chance)).sum() - len(seen)) / len(one))


def _is_constant(codes: Codes, one: Codes, other: Codes) -> bool:
    """Whether a barcode keeps its value."""
    barcode = np.cumsum(one != np.roll(other, 1))  # the pairs are in order of barcode and time
    filled = codes[one] >= 0
    same = np.diff(codes[one][filled])[np.diff(barcode[filled]) == 0] == 0
    return bool(filled.any()) and (not same.size or share(same) >= 0.97)


def _holds_machines(codes: Codes, label: Coded, time: Floats, one: Codes, other: Codes) -> bool:
    """Whether, after some label, several sets at once get one value, and keep it or lose it."""
    gaps = time[other] - time[one]
    for own in np.flatnonzero(label.counts() >= 0.02 * len(label.codes)):
        at = np.flatnonzero(
            (label.codes[one] == own) & (gaps >= SHORTEST_CYCLE) & (codes[one] >= 0)
        )
        rows = one[at][np.lexsort((time[one[at]], codes[one[at]]))]
        bunched = share(abs(np.diff(time[rows])) <= BUNCH)
        ahead = codes[other[at]], codes[np.roll(other, -1)[at]]  # the end may be scanned late
        stays = share((codes[one[at]] == ahead[0]) | (codes[one[at]] == ahead[1])) >= 0.85
        if bunched >= 0.3 and len(np.unique(codes[rows])) > 1:
            # A person works at many steps or for part of the day, but a machine does neither.
            labels = np.bincount(label.codes[np.isin(codes, codes[rows]) & (label.codes >= 0)])
            # Without a scan at the end, it has one label, and its loads are all that tells it.
            is_clear = stays or bunched >= 0.5
            if is_clear and np.sort(labels)[-1 - stays :].sum() >= 0.95 * labels.sum():
                return True
    return False


def _holds_users(codes: Codes, label: Coded, one: Codes, other: Codes) -> bool:
    """Whether the value changes along a set's way, and one label has several."""
    if codes.max() > _MOST_USERS:
        return False
    met = crossed(label.codes, codes, len(label.names), codes.max() + 1)
    stays = share((codes[one] == codes[other]) & (codes[one] >= 0))
    return stays < 0.6 and bool(((met > 0).sum(axis=1) > 1).any())
