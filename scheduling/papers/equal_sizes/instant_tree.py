"""The tree of the paper's search. A node is an instant: the first time that a machine is free.

A right child starts a batch, and the left child waits for the next release.
"""

from typing import NamedTuple

import numpy as np

from scheduling.kernels.arrays import copy_from, flip, words_for
from scheduling.kernels.compiled import step
from scheduling.model.problem import NEVER, Ints
from scheduling.papers.equal_sizes.shop import LABEL, START, Shop, occupy

# The columns of `Tree.nodes`.
ADMITTED = 0  # how many jobs are released
FRESH = 1  # the jobs before this one were delayed to reach the node
BATCHED = 2  # how many jobs have a batch
REACH = 3  # when the last of those batches ends
_SEED = 4  # the place in `longest_first` of the current child's longest job
_MACHINE = 5  # the machine of the current child


class Tree(NamedTuple):
    """The path from the root to the current node."""

    nodes: Ints  # [depth, column]
    free: Ints  # [depth, machine], rising, and none before the node's instant
    left: Ints  # [job], 1 until it has a batch
    bits: Ints  # the jobs that the search has batched
    taken: Ints  # the same jobs, in the order of their batching
    schedule: Ints


def new_tree(shop: Shop, settled: int, schedule: Ints) -> Tree:
    """The root is the critical instant. The first `settled` jobs are already in the schedule."""
    count, machines = len(shop.release), len(shop.ready)
    depths = 2 * (count - settled) + 1
    tree = Tree(
        nodes=np.empty((depths, _MACHINE + 1), np.int64),
        free=np.empty((depths, machines), np.int64),
        left=(np.arange(count) >= settled).astype(np.int64),
        bits=np.zeros(words_for(count), np.int64),
        taken=np.empty(count, np.int64),
        schedule=schedule,
    )
    tree.free[0] = np.maximum(shop.ready, shop.release[settled])
    admitted = np.searchsorted(shop.release, tree.free[0, 0], "right")
    tree.nodes[0] = admitted, 0, settled, 0, -1, machines
    return tree


@step
def open_next_child(shop: Shop, tree: Tree, depth: int) -> bool:
    """Write the node's next child one level down. False if it has no more."""
    node, child, count = tree.nodes[depth], tree.nodes[depth + 1], len(tree.left)
    if node[_SEED] == count:
        return False
    node[_MACHINE] = _next_machine(tree.free[depth], node[_MACHINE])
    if node[_MACHINE] == len(shop.ready):
        node[_SEED], node[_MACHINE] = _next_seed(shop, tree.left, node), 0
    if node[_SEED] == count and node[ADMITTED] == count:
        return False
    free = tree.free[depth + 1]
    copy_from(tree.free[depth], free)
    copy_from(node, child)
    if node[_SEED] < count:
        _start_batch(shop, tree, child, free)
    else:
        _wait(shop, child, free)
    while child[ADMITTED] < count and shop.release[child[ADMITTED]] <= free[0]:
        child[ADMITTED] += 1
    child[_SEED], child[_MACHINE] = -1, len(free)
    return True


@step
def close_child(tree: Tree, depth: int) -> None:
    """Take back the batch, if any, of the node's current child."""
    for place in range(tree.nodes[depth, BATCHED], tree.nodes[depth + 1, BATCHED]):
        _toggle(tree, tree.taken[place])


@step
def _next_machine(free: Ints, machine: int) -> int:
    """Machines that are free at the same time are tried only once (Proposition 6)."""
    for later in range(machine + 1, len(free)):
        if free[later] > free[machine]:
            return later
    return len(free)


@step
def _next_seed(shop: Shop, left: Ints, node: Ints) -> int:
    """One batch for each duration that waits (Proposition 2).

    Once all jobs are released, only the longest is needed (Proposition 3).
    """
    count, seed = len(left), node[_SEED]
    all_released = node[ADMITTED] == count
    if all_released and seed >= 0:
        return count
    tried = shop.duration[shop.longest_first[seed]] if seed >= 0 else NEVER
    for place in range(seed + 1, count):
        job = shop.longest_first[place]
        if left[job] and job < node[ADMITTED] and shop.duration[job] < tried:
            if all_released or _has_fresh_job(shop, left, node, place):
                return place
            tried = shop.duration[job]
    return count


@step
def _has_fresh_job(shop: Shop, left: Ints, node: Ints, seed: int) -> bool:
    """A batch of delayed jobs alone was tried before the delay (Proposition 4)."""
    room = shop.per_batch
    for place in range(seed, len(left)):
        job = shop.longest_first[place]
        if left[job] and job < node[ADMITTED]:
            if job >= node[FRESH]:
                return True
            room -= 1
            if room == 0:
                break
    return False


@step
def _start_batch(shop: Shop, tree: Tree, child: Ints, free: Ints) -> None:
    """Fill it with the longest waiting jobs that do not lengthen it (Proposition 1)."""
    longest, start = shop.longest_first[child[_SEED]], free[child[_MACHINE]]
    full = child[BATCHED] + shop.per_batch
    for place in range(child[_SEED], len(tree.left)):
        job = shop.longest_first[place]
        if tree.left[job] and job < child[ADMITTED]:
            _toggle(tree, job)
            tree.schedule[START, job], tree.schedule[LABEL, job] = start, longest
            tree.taken[child[BATCHED]] = job
            child[BATCHED] += 1
            if child[BATCHED] == full:
                break
    end = start + shop.duration[longest]
    occupy(free, child[_MACHINE], end)
    child[FRESH], child[REACH] = 0, max(child[REACH], end)


@step
def _wait(shop: Shop, child: Ints, free: Ints) -> None:
    child[FRESH] = child[ADMITTED]
    for machine in range(len(free)):
        free[machine] = max(free[machine], shop.release[child[ADMITTED]])


@step
def _toggle(tree: Tree, job: int) -> None:
    tree.left[job] ^= 1
    flip(tree.bits, job)
