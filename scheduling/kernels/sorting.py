"""Sorting and heaps for kernels. numpy's own sorts take seconds to compile, and allocate."""

import numpy as np

from scheduling.kernels.compiled import allocating_kernel, inline_kernel
from scheduling.model.problem import Ints

_FEW = 24  # up to here, insertion beats a heap


@allocating_kernel
def argsort(keys: Ints) -> Ints:
    """The positions of `keys` from the least key to the greatest, ties in order of position."""
    order = np.empty(len(keys), np.int64)
    for position in range(len(keys)):
        order[position] = position
    sort_by(order, len(keys), keys)
    return order


@inline_kernel
def sort_by(items: Ints, count: int, keys: Ints) -> None:
    """Sort the first `count` items in place by `keys[item]`, and then by the item itself."""
    if count <= _FEW:
        for filled in range(1, count):
            item, place = items[filled], filled
            while place > 0 and _precedes(item, items[place - 1], keys):
                items[place] = items[place - 1]
                place -= 1
            items[place] = item
        return
    for size in range(count):
        heap_push(items, size, items[size], keys)
    for size in range(count, 1, -1):
        items[size - 1] = heap_pop(items, size, keys)


@inline_kernel
def heap_push(heap: Ints, size: int, item: int, keys: Ints) -> None:
    """Add to a heap of `size` items, whose first item has the greatest key."""
    while size > 0 and _precedes(heap[(size - 1) >> 1], item, keys):
        heap[size] = heap[(size - 1) >> 1]
        size = (size - 1) >> 1
    heap[size] = item


@inline_kernel
def heap_pop(heap: Ints, size: int, keys: Ints) -> int:
    """Remove and return the first item of a heap of `size` items."""
    top, item, place = heap[0], heap[size - 1], 0
    while 2 * place + 2 < size:
        child = 2 * place + 1
        if child + 2 < size and _precedes(heap[child], heap[child + 1], keys):
            child += 1
        if not _precedes(item, heap[child], keys):
            break
        heap[place] = heap[child]
        place = child
    heap[place] = item
    return top


@inline_kernel
def float_key(number: float) -> int:
    """An integer key that sorts as the number does, which must not be negative."""
    return np.float64(number).view(np.int64)  # type: ignore[return-value]


@inline_kernel
def _precedes(one: int, other: int, keys: Ints) -> bool:
    return keys[one] < keys[other] or (keys[one] == keys[other] and one < other)
