"""The waiting sets, searchable in a time that does not grow with a backlog."""

import heapq
import math
from bisect import bisect_right
from collections import OrderedDict, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from typing import Any, Protocol, TypeAlias

from simulation.sets import Set

Order: TypeAlias = Callable[[Set], Any]
BY_ARRIVAL: Order = attrgetter("rank")  # fast-track sets come first in every order


def _by_due(item: Set) -> tuple[bool, float, int]:
    return (not item.fast_track, item.due, item.rank)


BY_DUE: Order = _by_due

_SHORT = 24  # up to this length, looking at every set is quicker than an index
_WIDEST = 24  # entries in a node of the index


class SetFilter(Protocol):
    """Which sets a search of the queue is looking for. It may narrow while the search runs."""

    largest: int  # in units

    def admits(self, program: str, family: str | None) -> bool: ...


class Queue:
    """The sets that wait at a batch station, in the order `BY_ARRIVAL`. Policies only read it."""

    def __init__(self) -> None:
        self._waiting: OrderedDict[int, Set] = OrderedDict()
        self._last_rank = -math.inf
        self._in_order = True
        self._indexes: dict[Order, defaultdict[str, _SizeIndex]] = {}

    def __len__(self) -> int:
        return len(self._waiting)

    def __contains__(self, item: Set) -> bool:
        return self._waiting.get(item.rank) is item

    def __iter__(self) -> Iterator[Set]:
        if not self._in_order:
            self._waiting = OrderedDict(sorted(self._waiting.items()))
            self._in_order = True
        return iter(self._waiting.values())

    def add(self, item: Set) -> None:
        self._waiting[item.rank] = item
        if item.rank > self._last_rank:
            self._last_rank = item.rank
        else:
            self._in_order = False
        for by_program in self._indexes.values():
            by_program[item.program].add(item)

    def remove(self, item: Set) -> None:
        del self._waiting[item.rank]
        for by_program in self._indexes.values():
            by_program[item.program].remove(item)

    def search(self, order: Order, wanted: SetFilter) -> Iterable[Set]:
        """In `order`, all the sets that pass the wanted, and perhaps some that do not."""
        if len(self._waiting) <= _SHORT:
            return self if order is BY_ARRIVAL else sorted(self._waiting.values(), key=order)
        if order not in self._indexes:
            self._indexes[order] = defaultdict(partial(_SizeIndex, order))
            for item in self._waiting.values():
                self._indexes[order][item.program].add(item)
        found = [index.search(wanted) for index in self._indexes[order].values()]
        return found[0] if len(found) == 1 else heapq.merge(*found, key=order)


@dataclass(slots=True)
class _Node:
    """A node of a B-tree. For each entry it has the first key, and the smallest size, below it."""

    keys: list[Any]
    sizes: list[float]
    entries: list[Any]  # sets in a leaf, and nodes elsewhere


class _SizeIndex:
    """One program's waiting sets in one order, in a B-tree that can skip those that are too big."""

    def __init__(self, order: Order) -> None:
        self._order, self._root, self._height = order, _Node([], [], []), 0

    def add(self, item: Set) -> None:
        key, node = self._order(item), self._root
        if len(node.keys) > _WIDEST:
            node = self._root = _Node(node.keys[:1], [min(node.sizes)], [node])
            self._height += 1
        for _ in range(self._height):
            place = bisect_right(node.keys, key, 1) - 1
            if len(node.entries[place].keys) > _WIDEST:
                _split(node, place)
                place += key >= node.keys[place + 1]
            node.sizes[place] = min(node.sizes[place], item.units)
            node = node.entries[place]
        place = bisect_right(node.keys, key)
        node.keys.insert(place, key)
        node.sizes.insert(place, item.units)
        node.entries.insert(place, item)

    def remove(self, item: Set) -> None:
        key, node, path = self._order(item), self._root, []
        for _ in range(self._height + 1):
            path.append((node, place := bisect_right(node.keys, key, 1) - 1))
            node = node.entries[place]
        below: list[float] = []
        for node, place in reversed(path):
            if below:
                node.sizes[place] = min(below)
            else:
                del node.keys[place], node.sizes[place], node.entries[place]
            below = node.sizes
        if not below:
            self._height = 0

    def search(self, wanted: SetFilter) -> Iterator[Set]:
        for item in _small_enough(self._root, self._height, wanted):
            if not wanted.admits(item.program, item.family):
                return
            yield item


def _split(parent: _Node, place: int) -> None:
    left, half = parent.entries[place], _WIDEST // 2
    right = _Node(left.keys[half:], left.sizes[half:], left.entries[half:])
    del left.keys[half:], left.sizes[half:], left.entries[half:]
    parent.keys.insert(place + 1, right.keys[0])
    parent.sizes[place : place + 1] = min(left.sizes), min(right.sizes)
    parent.entries.insert(place + 1, right)


def _small_enough(node: _Node, height: int, wanted: SetFilter) -> Iterator[Set]:
    for size, entry in zip(node.sizes, node.entries, strict=True):
        if size <= wanted.largest:
            if height:
                yield from _small_enough(entry, height - 1, wanted)
            else:
                yield entry
