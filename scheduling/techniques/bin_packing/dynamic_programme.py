"""Lists of the room left in each open bin: one list a row, sorted, with 0 for a full bin.

MERGED: Place the jobs one by one from the highest level down, within given counts.

A bin that is open takes any later job, so all that matters of the past is the room in each bin.
When the lists of rooms grow too many, a search for a packing drops the least promising. A search
for a refutation merges rooms instead, so that if it runs out of lists, no packing exists.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from scheduling.budget import Meter
from scheduling.model.problem import Ints
from scheduling.techniques.bin_packing.instance import Goods

Rooms: TypeAlias = NDArray[np.int32]

_FEWEST_CHAMPIONS, _MOST_CHAMPIONS = 2, 12


class Outlook(NamedTuple):
    """What the jobs still to come can do with a room."""

    spare: Ints  # [horizon]: a level ahead, with less spare room than any before it
    fill: Rooms  # [horizon, room], how much of it the jobs down to there can fill
    usable: Rooms  # [room], the same for all of them


def placements(rooms: Rooms, size: int, outlook: Outlook) -> tuple[Ints, Rooms, Rooms]:
    """Each way to add a job: the old list's row, the room that takes it, and the new list."""
    fits = rooms >= size
    fits[:, 1:] &= rooms[:, 1:] != rooms[:, :-1]
    parent, column = fits.nonzero()
    after = rooms[parent]
    after[np.arange(len(after)), column] -= size
    return parent, rooms[parent, column], np.sort(outlook.usable[after], axis=1)


def ranked(rooms: Rooms, total: int, outlook: Outlook, thrift: float) -> Ints:
    """The distinct lists that waste no more than is spare, the most promising first.

    `total` is the room with what has been wasted. `thrift` weighs waste against scattered room.
    """
    across = rooms.T.astype(np.int64, order="C")
    viable, penalty = np.ones(len(rooms), bool), np.sqrt(across / len(outlook.usable)).sum(axis=0)
    for fill, spare in zip(outlook.fill, outlook.spare.tolist(), strict=True):
        waste = total - fill[across].sum(axis=0)
        viable &= waste <= spare
        penalty += waste * (thrift / (spare + 1))
    order = np.flatnonzero(viable)
    order = order[np.argsort(penalty[order], kind="stable")]
    return order[_unlike_the_last(across[:, order])]


def undominated(rooms: Rooms) -> Ints:
    """Drop the lists whose rooms, taken as jobs, fit into those of one of the first lists."""
    alive = np.arange(len(rooms))
    for champion in range(_MOST_CHAMPIONS):
        if not len(rivals := alive[champion + 1 :]):
            break
        left, rows = np.tile(rooms[alive[champion]], (len(rivals), 1)), np.arange(len(rivals))
        for room in rooms[rivals].T[::-1]:
            best_fit = (left - room[:, None]).view(np.uint32).argmin(axis=1)
            left[rows, best_fit] -= room
        stands = left.min(axis=1) < 0
        alive = np.append(alive[: champion + 1], rivals[stands])
        if stands.all() and champion + 1 >= _FEWEST_CHAMPIONS:
            break
    return alive


def merged(rooms: Rooms) -> Rooms:
    """The distinct lists once the two largest rooms of each are one, which takes all they took."""
    across = np.vstack([rooms.T[:-2], rooms.T[-2] + rooms.T[-1]])
    across = across[:, np.lexsort(across)]
    return np.ascontiguousarray(across.T[_unlike_the_last(across)])


def _unlike_the_last(across: NDArray[np.integer]) -> NDArray[np.bool_]:
    fresh = np.ones(across.shape[1], bool)
    fresh[1:] = (across[:, 1:] != across[:, :-1]).any(axis=0)
    return fresh


_MOST_TABLE_CELLS = 2 * 10**6  # jobs times room
_MOST_BINS = 300
_MOST_HORIZONS = 6
_WORK_FOR_A_JOB = 80
_CELLS_IN_A_UNIT = 20


class Sweep:
    """The jobs of the levels from `high` down to `low`. No step handles over about `cells` rooms.

    The room that the higher jobs leave is merged into one. So a refutation rests on the counts of
    these levels and of the next higher one, and on no others.
    """

    def __init__(
        self, goods: Goods, counts: Ints, high: int, low: int, cells: int, meter: Meter
    ) -> None:
        jobs = np.flatnonzero((low <= goods.level) & (goods.level <= high))
        self._jobs = jobs[np.lexsort((-goods.size[jobs], -goods.level[jobs]))]
        self._size, self._level = goods.size[self._jobs], goods.level[self._jobs]
        self._capacity, self._cells, self._meter = goods.capacity, cells, meter
        self._spare, self._bins = np.append(goods.spare_room(counts), 0), counts[0]
        self._left_over = int(self._spare[high + 1])
        self._opening = np.diff(counts[self._level], prepend=np.append(counts, 0)[high + 1])
        self._total = self._left_over + np.cumsum(self._opening * goods.capacity - self._size)
        self._ends_level = np.diff(self._level, append=low) != 0

    def pack(self, thrift: float) -> Ints | None:
        """A packing, if one is found. This is for a sweep of all levels."""
        outlooks, trail = self._outlooks(self._capacity), []
        rooms = np.zeros((1, 1), np.int32)
        for place, outlook in enumerate(outlooks):
            rooms = self._opened(rooms, place)
            parent, chosen, rooms = self._step(rooms[: self._width(rooms)], place, outlook, thrift)
            if self._meter.exhausted or not len(rooms):
                return None
            trail.append((parent.astype(np.int32), chosen))
        return self._replay(trail, outlooks) if outlooks else None

    def refute(self) -> int | None:
        """The level at which the lists ran out, if they did."""
        rooms = np.array([[self._left_over]]).astype(np.int32)
        for place, outlook in enumerate(self._outlooks(int((self._total + self._size).max()))):
            rooms = self._opened(rooms, place)
            while len(rooms) > self._width(rooms) and rooms.shape[1] > 1:
                rooms = merged(rooms)
            rooms = self._step(rooms, place, outlook, 1)[2]
            if not len(rooms):
                return int(self._level[place])
            if self._meter.exhausted:
                break
        return None

    def _width(self, rooms: Rooms) -> int:
        return 1 + self._cells // int(rooms.shape[1]) ** 2

    def _opened(self, rooms: Rooms, place: int) -> Rooms:
        if not self._opening[place]:
            return rooms
        new = np.full((len(rooms), self._opening[place]), self._capacity, np.int32)
        return np.sort(np.hstack([rooms, new]), axis=1)

    def _step(
        self, rooms: Rooms, place: int, outlook: Outlook, thrift: float
    ) -> tuple[Ints, Rooms, Rooms]:
        parent, chosen, rooms = placements(rooms, self._size[place], outlook)
        self._meter.work += _WORK_FOR_A_JOB + rooms.size // _CELLS_IN_A_UNIT
        kept = ranked(rooms, self._total[place], outlook, thrift)
        if self._ends_level[place] and len(kept) > 1:
            self._meter.work += _WORK_FOR_A_JOB * rooms.shape[1]
            kept = kept[undominated(rooms[kept])]
        rooms = rooms[kept]
        full = np.count_nonzero(~rooms[:, :-1].any(axis=0))
        return parent[kept], chosen[kept], rooms[:, full:]

    def _outlooks(self, most_room: int) -> list[Outlook]:
        """One for after each job, or none at all if the sweep is too large."""
        span = max(most_room, self._capacity) + 1
        if len(self._jobs) * span > _MOST_TABLE_CELLS or self._bins > _MOST_BINS:
            return []
        outlooks, below = [], -1
        spare, fill = np.zeros(0, np.int64), np.zeros((1, span), np.int32)
        for size, level in zip(self._size[::-1].tolist(), self._level[::-1].tolist(), strict=True):
            if level != below:
                tighter = np.flatnonzero(spare < self._spare[level])
                if len(tighter) >= _MOST_HORIZONS:
                    tighter = np.delete(tighter, -2)
                spare, below = np.append(self._spare[level], spare[tighter]), level
                fill = np.vstack([np.zeros_like(fill[0]), fill[tighter], fill[-1]])
            outlooks.append(Outlook(spare, fill[:-1], fill[-1]))
            fill = fill.copy()
            fill[:, size:] = np.maximum(fill[:, size:], fill[:, :-size] + size)
        self._meter.work += len(outlooks) * (10 + span // 100)
        return outlooks[::-1]

    def _replay(self, trail: list[tuple[Rooms, Rooms]], outlooks: list[Outlook]) -> Ints:
        kept, picks = 0, []
        for parent, chosen in reversed(trail):
            picks.append(chosen[kept])
            kept = parent[kept]
        bin_of, rooms = np.zeros_like(self._jobs), np.zeros(0, np.int32)
        for place, room in enumerate(reversed(picks)):
            rooms = np.append(rooms, np.full(self._opening[place], self._capacity))
            bin_of[self._jobs[place]] = taker = np.argmax(rooms == room)
            rooms[taker] -= self._size[place]
            rooms = outlooks[place].usable[rooms]
        return bin_of
