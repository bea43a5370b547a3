"""The first fit and best fit heuristics for bin packing, in O(n log n).

Each packs the jobs of `order` in turn, and gives `[job]`: its bin, or UNPACKED if it is not in
`order`. Bins are numbered as they are opened. No size may exceed the capacity.
"""

import numpy as np

from scheduling.kernels.compiled import inline_kernel, kernel
from scheduling.kernels.minimum_tree import NOT_FOUND, first_within, new_tree, set_leaf
from scheduling.model.problem import NEVER, Ints

UNPACKED = -1
_EMPTY = -1


@kernel
def first_fit(order: Ints, size: Ints, capacity: int) -> Ints:
    """Put each job into the first bin that has room for it."""
    bin_of = np.full(len(size), UNPACKED, np.int64)
    load, loads = np.full(len(order), 0, np.int64), new_tree(len(order))
    opened = 0
    for job in order:
        chosen = first_within(loads, 0, capacity - size[job])
        if chosen == NOT_FOUND:
            chosen = opened
            opened += 1
        bin_of[job] = chosen
        load[chosen] += size[job]
        set_leaf(loads, chosen, load[chosen])
    return bin_of


def best_fit(order: Ints, size: Ints, capacity: int) -> Ints:
    """Put each job into the fullest bin that has room for it, the first of them on a tie."""
    return _best_fit(order, size, capacity, np.unique(size))


@kernel
def _best_fit(order: Ints, size: Ints, capacity: int, sizes: Ints) -> Ints:
    """Bins are kept in one heap for each of the distinct `sizes`: the largest that they take."""
    bin_of = np.full(len(size), UNPACKED, np.int64)
    room = np.full(len(order), capacity, np.int64)
    left, right = np.full(len(order), _EMPTY, np.int64), np.full(len(order), _EMPTY, np.int64)
    top, tops = np.full(len(sizes), _EMPTY, np.int64), new_tree(len(sizes))
    opened = 0
    for job in order:
        heap = first_within(tops, _last_within(sizes, size[job]), NEVER - 1)
        if heap == NOT_FOUND:
            chosen = opened
            opened += 1
        else:
            chosen = top[heap]
            top[heap] = _merge(left[chosen], right[chosen], left, right, room)
            set_leaf(tops, heap, NEVER if top[heap] == _EMPTY else top[heap])
        bin_of[job] = chosen
        room[chosen] -= size[job]
        heap = _last_within(sizes, room[chosen])
        if heap != NOT_FOUND:
            left[chosen] = right[chosen] = _EMPTY
            top[heap] = _merge(top[heap], chosen, left, right, room)
            set_leaf(tops, heap, top[heap])
    return bin_of


@inline_kernel
def _last_within(ascending: Ints, limit: int) -> int:
    low, high = NOT_FOUND, len(ascending)
    while high - low > 1:
        middle = (low + high) >> 1
        if ascending[middle] <= limit:
            low = middle
        else:
            high = middle
    return low


@inline_kernel
def _merge(one: int, other: int, left: Ints, right: Ints, room: Ints) -> int:
    """Join two skew heaps of bins, and give the top: the first bin with the least room."""
    top = parent = _EMPTY
    while one != _EMPTY or other != _EMPTY:
        if one == _EMPTY or (other != _EMPTY and (room[other], other) < (room[one], one)):
            one, other = other, one
        if parent == _EMPTY:
            top = one
        else:
            left[parent] = one
        if other == _EMPTY:
            break
        parent, one = one, right[one]
        right[parent] = left[parent]
    return top


def bins_as_lists(bin_of: Ints) -> list[list[int]]:
    """The jobs of each bin, in order of position."""
    bins: list[list[int]] = [[] for _ in range(bin_of.max(initial=UNPACKED) + 1)]
    for job, chosen in enumerate(bin_of.tolist()):
        if chosen != UNPACKED:
            bins[chosen].append(job)
    return bins
