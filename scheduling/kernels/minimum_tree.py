"""A segment tree of minima, which finds the first number within a limit in O(log n)."""

import numpy as np

from scheduling.kernels.compiled import allocating_kernel, inline_kernel
from scheduling.model.problem import NEVER, Ints

NOT_FOUND = -1


@allocating_kernel
def new_tree(count: int) -> Ints:
    """A row of `count` numbers, all NEVER. Node k has the children 2k and 2k + 1."""
    leaves = 1
    while leaves <= count:
        leaves *= 2
    tree = np.empty(2 * leaves, np.int64)
    for node in range(len(tree)):
        tree[node] = NEVER
    return tree


@inline_kernel
def set_leaf(tree: Ints, place: int, number: int) -> None:
    """Set the number at `place`."""
    node = (len(tree) >> 1) + place
    tree[node] = number
    while node > 1:
        node >>= 1
        tree[node] = min(tree[2 * node], tree[2 * node + 1])


@inline_kernel
def first_within(tree: Ints, place: int, limit: int) -> int:
    """The first place from `place` whose number is at most `limit`, or NOT_FOUND."""
    leaves = len(tree) >> 1
    node = leaves + place
    while tree[node] > limit:
        while node & 1:
            node >>= 1
        if node == 0:
            return NOT_FOUND
        node += 1
    while node < leaves:
        node = 2 * node + (tree[2 * node] > limit)
    return node - leaves


@inline_kernel
def least(tree: Ints) -> int:
    """The least of all the numbers."""
    return tree[1]
