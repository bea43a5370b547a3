"""The tree of the paper's search. A node is an instant: the first time that a machine is free.

A right child starts a batch, and the left child waits for the next release.

MERGED: The paper's branch and bound, depth first from the critical instant.

MERGED: The first phase: set aside the early jobs that can all end before the others are released.

MERGED: The nodes that a search has met, so that it need not explore one that is no better.
"""

from typing import NamedTuple

import numpy as np

from scheduling.budget import Budget, Meter
from scheduling.kernels.arrays import copy_from, flip, words_for
from scheduling.kernels.compiled import kernel, step
from scheduling.model.problem import NEVER, Ints, Plan, Problem
from scheduling.papers.equal_sizes.instance import (
    LABEL,
    START,
    Shop,
    count_bound,
    job_bound,
    load_bound,
    new_schedule,
    occupy,
    plan_of,
    root_bounds,
    shop_of,
)
from scheduling.papers.equal_sizes.moving_interval import best_interval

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


# The cells of `_Search.cells`. _FLOOR is the depth of the latest critical instant.
_DEPTH, _FLOOR, _MAKESPAN, _BOUND = range(4)
# Each stage gets a new table to suit its work, as a large one costs more than most searches.
_STAGES = (2**12, 2**17, NEVER)


class _Search(NamedTuple):
    cells: Ints
    best: Ints  # the schedule that has _MAKESPAN
    visited: Ints


def solve(problem: Problem, budget: Budget) -> Plan:
    meter, shop = Meter(budget), shop_of(problem)
    bound = max(root_bounds(shop))
    with meter.stage(0.5) as opening:
        schedule, makespan = best_interval(shop, bound, opening)
    if bound < makespan:
        bound = improve(shop, schedule, makespan, bound, meter)
    return plan_of(problem, shop, schedule, bound, meter.work)


def improve(shop: Shop, schedule: Ints, makespan: int, bound: int, meter: Meter) -> int:
    """Overwrite the schedule with any that beats `makespan`, and return the bound proven."""
    early = new_schedule(shop)
    tree = new_tree(shop, settle_early_jobs(shop, early), early)
    cells = np.array([0, 0, makespan, bound], np.int64)
    for most_work in _STAGES:
        with meter.stage(most_work=most_work) as stage:
            visited = new_table(len(tree.bits), len(shop.ready), stage.work_left)
            for work in stage.slices():
                stage.work += _advance(shop, tree, _Search(cells, schedule, visited), work)
                if cells[_BOUND] == cells[_MAKESPAN]:
                    break
        if cells[_BOUND] == cells[_MAKESPAN] or meter.exhausted:
            break
    return int(cells[_BOUND])


@kernel
def _advance(shop: Shop, tree: Tree, search: _Search, work: int) -> int:
    cells, done = search.cells, 0
    while done < work and cells[_BOUND] < cells[_MAKESPAN]:
        depth = cells[_DEPTH]
        if open_next_child(shop, tree, depth):
            done += 1 + (len(tree.left) + len(shop.ready)) // 100
            depth += _is_promising(shop, tree, search, depth + 1)
        else:
            depth -= 1
        if depth < cells[_FLOOR]:
            cells[_BOUND] = cells[_MAKESPAN]
        elif depth <= cells[_DEPTH]:
            close_child(tree, depth)
        cells[_DEPTH] = depth
    return done


@step
def _is_promising(shop: Shop, tree: Tree, search: _Search, depth: int) -> bool:
    node, free, cells = tree.nodes[depth], tree.free[depth], search.cells
    if node[REACH] >= cells[_MAKESPAN]:
        return False
    if node[BATCHED] == len(tree.left):
        cells[_MAKESPAN] = node[REACH]
        for row in range(len(search.best)):
            copy_from(tree.schedule[row], search.best[row])
        return False
    # A node that follows a wait lacks some children, so it cannot stand in for another.
    after_batch = node[FRESH] == 0
    if after_batch and met_before(search.visited, node[ADMITTED], tree.bits, free):
        return False
    bound = _node_bound(shop, tree.left, free, cells[_MAKESPAN])
    if after_batch and node[REACH] <= shop.release[node[BATCHED]]:
        # A new critical instant: the batches so far delay no other job (Proposition 5).
        cells[_FLOOR] = depth
        cells[_BOUND] = max(cells[_BOUND], min(bound, cells[_MAKESPAN]))
    return bool(bound < cells[_MAKESPAN])


@step
def _node_bound(shop: Shop, left: Ints, free: Ints, enough: int) -> int:
    bound = load_bound(shop, left, free)
    if bound < enough:
        bound = max(bound, job_bound(shop, left, free), count_bound(shop, left, free))
    return bound


# The scan is quadratic at worst. Stopping it early only leaves more jobs to the search.
_MOST_STEPS = 1_000_000


@kernel
def settle_early_jobs(shop: Shop, schedule: Ints) -> int:
    """Schedule the jobs before the critical instant, and return how many they are."""
    free = np.empty(len(shop.ready), np.int64)
    settled = longest = steps = 0
    for job in range(1, len(shop.release)):
        longest = max(longest, shop.duration[job - 1])
        if shop.release[job - 1] + longest <= shop.release[job] and steps < _MOST_STEPS:
            steps += (job - settled) * len(free)
            if _greedy_end(shop, settled, job, longest, free, schedule) <= shop.release[job]:
                settled, longest = job, 0
    return settled


@step
def _greedy_end(shop: Shop, first: int, stop: int, length: int, free: Ints, schedule: Ints) -> int:
    """Schedule a range of jobs as if each took `length`. Only the first batch may have room."""
    copy_from(shop.ready, free)
    start = 0
    for last in range(first + (stop - first - 1) % shop.per_batch, stop, shop.per_batch):
        start = max(free[0], shop.release[last])
        occupy(free, 0, start + length)
        for job in range(max(first, last + 1 - shop.per_batch), last + 1):
            schedule[START, job], schedule[LABEL, job] = start, last
    return start + length


_MOST_CELLS = 2**23
_PRIME, _MULTIPLIER = 1_000_000_007, 48_271


def new_table(words: int, machines: int, most_nodes: int) -> Ints:
    """A row has the count of released jobs, the batched jobs as bits, and the free times."""
    width = 1 + words + machines
    return np.zeros((max(1, min(most_nodes, _MOST_CELLS // width)), width), np.int64)


@step
def met_before(table: Ints, admitted: int, batched: Ints, free: Ints) -> bool:
    """Whether a node had the same jobs, and no machine free later. If not, remember this one."""
    code = admitted
    for word in batched:
        code = (code + word % _PRIME) * _MULTIPLIER % _PRIME
    # Nodes that differ only by a delay share a row, and others do not evict one another.
    for machine in range(1, len(free)):
        code = (code + (free[machine] - free[0]) % _PRIME) * _MULTIPLIER % _PRIME
    row, times = table[code % len(table)], 1 + len(batched)
    beaten = row[0] == admitted
    for place in range(len(batched)):
        beaten &= row[1 + place] == batched[place]
    for machine in range(len(free)):
        beaten &= row[times + machine] <= free[machine]
    if not beaten:
        row[0] = admitted
        for place in range(len(batched)):
            row[1 + place] = batched[place]
        for machine in range(len(free)):
            row[times + machine] = free[machine]
    return bool(beaten)
