"""The waiting sets, searchable in a time that does not grow with a backlog."""

import heapq
import math
from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator, Sequence
from operator import attrgetter
from typing import Any, Protocol, TypeAlias

from simulation.sets import Set

Order: TypeAlias = Callable[[Set], Any]
BY_ARRIVAL: Order = attrgetter("rank")  # fast-track sets come first in every order


def _by_due(item: Set) -> tuple[bool, float, int]:
    return (not item.fast_track, item.due, item.number)


BY_DUE: Order = _by_due

_SHORT = 24  # up to this length, looking at every set is quicker than an index


class Sieve(Protocol):
    """What a search still cares for. It may narrow while the search runs."""

    largest: int  # in units

    def admits(self, program: str, family: str | None) -> bool: ...


class Queue:
    """Iterates in the order `BY_ARRIVAL`. Only the department adds and removes."""

    def __init__(self, every_set: Sequence[Set]) -> None:
        self._every_set = every_set
        self._waiting: OrderedDict[int, Set] = OrderedDict()
        self._last_rank = -math.inf
        self._in_order = True
        self._indexes: dict[Order, dict[str, _Lane]] = {}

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
        for lanes in self._indexes.values():
            lanes[item.program].mark(item, item.units)

    def remove(self, item: Set) -> None:
        del self._waiting[item.rank]
        for lanes in self._indexes.values():
            lanes[item.program].mark(item, math.inf)

    def search(self, order: Order, sieve: Sieve) -> Iterable[Set]:
        """In `order`, all the sets that pass the sieve, and perhaps some that do not."""
        if len(self._waiting) <= _SHORT:
            return self if order is BY_ARRIVAL else sorted(self._waiting.values(), key=order)
        if order not in self._indexes:
            self._indexes[order] = self._build_index(order)
        found = [lane.search(sieve) for lane in self._indexes[order].values()]
        return found[0] if len(found) == 1 else heapq.merge(*found, key=order)

    def _build_index(self, order: Order) -> dict[str, "_Lane"]:
        by_program: dict[str, list[Set]] = {}
        for item in sorted(self._every_set, key=order):
            by_program.setdefault(item.program, []).append(item)
        lanes = {program: _Lane(sets) for program, sets in by_program.items()}
        for item in self._waiting.values():
            lanes[item.program].mark(item, item.units)
        return lanes


class _Lane:
    """One program's sets in a fixed order, under a binary tree of the smallest waiting size."""

    def __init__(self, sets: list[Set]) -> None:
        self._sets = sets
        self._first_leaf = 1 << len(sets).bit_length()
        self._leaf = {item.number: self._first_leaf + place for place, item in enumerate(sets)}
        self._smallest = [math.inf] * (2 * self._first_leaf)

    def mark(self, item: Set, units: float) -> None:
        smallest, node = self._smallest, self._leaf[item.number]
        while node and smallest[node] != units:
            smallest[node] = units
            if (beside := smallest[node ^ 1]) < units:
                units = beside
            node >>= 1

    def search(self, sieve: Sieve) -> Iterator[Set]:
        smallest, sample, node = self._smallest, self._sets[0], 1
        while smallest[1] <= sieve.largest and sieve.admits(sample.program, sample.family):
            largest = sieve.largest
            while smallest[node] > largest:
                while node & 1:
                    node >>= 1
                if not node:
                    return
                node += 1
            while node < self._first_leaf:
                node = 2 * node + (smallest[2 * node] > largest)
            yield self._sets[node - self._first_leaf]
            node += 1
