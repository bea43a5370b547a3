"""Lists of the room left in each open bin: one list a row, sorted, with 0 for a full bin."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from scheduling.model.problem import Ints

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
