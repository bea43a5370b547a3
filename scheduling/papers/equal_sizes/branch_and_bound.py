"""The paper's depth-first branch and bound. A node is an instant at which a machine is first free.

A right child starts a batch, and the left child waits for the next release. The root is the
*critical instant*: the jobs before it can all end before the others are released, and are set aside
first. A table of visited nodes prunes any node that an earlier one dominates.
"""

from typing import NamedTuple

import numpy as np

from scheduling.budget import Budget, BudgetTracker
from scheduling.kernels.arrays import copy_from, flip, words_for
from scheduling.kernels.compiled import inline_kernel, kernel
from scheduling.model.problem import NEVER, Ints, Plan, Problem
from scheduling.papers.equal_sizes.instance import (
    LABEL,
    START,
    EqualSizeInstance,
    count_bound,
    equal_size_instance,
    job_bound,
    load_bound,
    new_schedule,
    occupy,
    plan_of,
    root_bounds,
)
from scheduling.papers.equal_sizes.moving_interval import best_interval

# The columns of `_SearchPath.nodes`.
_RELEASED = 0  # how many jobs are released
_FIRST_NEW = 1  # the jobs before this one were delayed to reach the node
_BATCHED = 2  # how many jobs have a batch
_LAST_END = 3  # when the last of those batches ends
_LONGEST = 4  # the place in `longest_first` of the current child's longest job
_MACHINE = 5  # the machine of the current child

# The cells of `_Search.cells`. _CRITICAL_DEPTH is the depth of the latest critical instant.
_DEPTH, _CRITICAL_DEPTH, _MAKESPAN, _BOUND = range(4)
# Each stage gets a new table to suit its work, as a large one costs more than most searches.
_STAGES = (2**12, 2**17, NEVER)

# The scan is quadratic at worst. Stopping it early only leaves more jobs to the search.
_MOST_STEPS = 1_000_000

_MOST_CELLS = 2**23
_PRIME, _MULTIPLIER = 1_000_000_007, 48_271


class _SearchPath(NamedTuple):
    """The path from the root to the current node."""

    nodes: Ints  # [depth, column]
    free: Ints  # [depth, machine], rising, and none before the node's instant
    left: Ints  # [job], 1 until it has a batch
    bits: Ints  # the jobs that the search has batched
    taken: Ints  # the same jobs, in the order of their batching
    schedule: Ints


def _new_path(instance: EqualSizeInstance, early_jobs: int, schedule: Ints) -> _SearchPath:
    """A path that holds only the root. The first `early_jobs` are already in the schedule."""
    count, machines = len(instance.release), len(instance.ready)
    depths = 2 * (count - early_jobs) + 1
    path = _SearchPath(
        nodes=np.empty((depths, _MACHINE + 1), np.int64),
        free=np.empty((depths, machines), np.int64),
        left=(np.arange(count) >= early_jobs).astype(np.int64),
        bits=np.zeros(words_for(count), np.int64),
        taken=np.empty(count, np.int64),
        schedule=schedule,
    )
    path.free[0] = np.maximum(instance.ready, instance.release[early_jobs])
    released = np.searchsorted(instance.release, path.free[0, 0], "right")
    path.nodes[0] = released, 0, early_jobs, 0, -1, machines
    return path


@inline_kernel
def _open_next_child(instance: EqualSizeInstance, path: _SearchPath, depth: int) -> bool:
    """Write the node's next child one level down. False if it has no more."""
    node, child, count = path.nodes[depth], path.nodes[depth + 1], len(path.left)
    if node[_LONGEST] == count:
        return False
    node[_MACHINE] = _next_machine(path.free[depth], node[_MACHINE])
    if node[_MACHINE] == len(instance.ready):
        node[_LONGEST], node[_MACHINE] = _next_longest(instance, path.left, node), 0
    if node[_LONGEST] == count and node[_RELEASED] == count:
        return False
    free = path.free[depth + 1]
    copy_from(path.free[depth], free)
    copy_from(node, child)
    if node[_LONGEST] < count:
        _start_batch(instance, path, child, free)
    else:
        _wait(instance, child, free)
    while child[_RELEASED] < count and instance.release[child[_RELEASED]] <= free[0]:
        child[_RELEASED] += 1
    child[_LONGEST], child[_MACHINE] = -1, len(free)
    return True


@inline_kernel
def _close_child(path: _SearchPath, depth: int) -> None:
    """Take back the batch, if any, of the node's current child."""
    for place in range(path.nodes[depth, _BATCHED], path.nodes[depth + 1, _BATCHED]):
        _toggle(path, path.taken[place])


@inline_kernel
def _next_machine(free: Ints, machine: int) -> int:
    """Machines that are free at the same time are tried only once (Proposition 6)."""
    for later in range(machine + 1, len(free)):
        if free[later] > free[machine]:
            return later
    return len(free)


@inline_kernel
def _next_longest(instance: EqualSizeInstance, left: Ints, node: Ints) -> int:
    """One batch for each duration that waits (Proposition 2).

    Once all jobs are released, only the longest is needed (Proposition 3).
    """
    count, longest = len(left), node[_LONGEST]
    all_released = node[_RELEASED] == count
    if all_released and longest >= 0:
        return count
    tried = instance.duration[instance.longest_first[longest]] if longest >= 0 else NEVER
    for place in range(longest + 1, count):
        job = instance.longest_first[place]
        if left[job] and job < node[_RELEASED] and instance.duration[job] < tried:
            if all_released or _has_new_job(instance, left, node, place):
                return place
            tried = instance.duration[job]
    return count


@inline_kernel
def _has_new_job(instance: EqualSizeInstance, left: Ints, node: Ints, longest: int) -> bool:
    """A batch of delayed jobs alone was tried before the delay (Proposition 4)."""
    room = instance.per_batch
    for place in range(longest, len(left)):
        job = instance.longest_first[place]
        if left[job] and job < node[_RELEASED]:
            if job >= node[_FIRST_NEW]:
                return True
            room -= 1
            if room == 0:
                break
    return False


@inline_kernel
def _start_batch(instance: EqualSizeInstance, path: _SearchPath, child: Ints, free: Ints) -> None:
    """Fill it with the longest waiting jobs that do not lengthen it (Proposition 1)."""
    longest, start = instance.longest_first[child[_LONGEST]], free[child[_MACHINE]]
    full = child[_BATCHED] + instance.per_batch
    for place in range(child[_LONGEST], len(path.left)):
        job = instance.longest_first[place]
        if path.left[job] and job < child[_RELEASED]:
            _toggle(path, job)
            path.schedule[START, job], path.schedule[LABEL, job] = start, longest
            path.taken[child[_BATCHED]] = job
            child[_BATCHED] += 1
            if child[_BATCHED] == full:
                break
    end = start + instance.duration[longest]
    occupy(free, child[_MACHINE], end)
    child[_FIRST_NEW], child[_LAST_END] = 0, max(child[_LAST_END], end)


@inline_kernel
def _wait(instance: EqualSizeInstance, child: Ints, free: Ints) -> None:
    child[_FIRST_NEW] = child[_RELEASED]
    for machine in range(len(free)):
        free[machine] = max(free[machine], instance.release[child[_RELEASED]])


@inline_kernel
def _toggle(path: _SearchPath, job: int) -> None:
    path.left[job] ^= 1
    flip(path.bits, job)


class _Search(NamedTuple):
    """The search's counters, its best schedule and its table of visited nodes."""

    cells: Ints
    best: Ints  # the schedule that has _MAKESPAN
    visited: Ints


def solve(problem: Problem, budget: Budget) -> Plan:
    """Start from the moving-interval heuristic, and search within the budget."""
    tracker, instance = BudgetTracker(budget), equal_size_instance(problem)
    bound = max(root_bounds(instance))
    with tracker.stage(0.5) as opening:
        schedule, makespan = best_interval(instance, bound, opening)
    if bound < makespan:
        bound = improve(instance, schedule, makespan, bound, tracker)
    return plan_of(problem, instance, schedule, bound, tracker.work)


def improve(
    instance: EqualSizeInstance, schedule: Ints, makespan: int, bound: int, tracker: BudgetTracker
) -> int:
    """Overwrite the schedule with any that beats `makespan`, and return the bound proven."""
    early = new_schedule(instance)
    path = _new_path(instance, schedule_early_jobs(instance, early), early)
    cells = np.array([0, 0, makespan, bound], np.int64)
    for most_work in _STAGES:
        with tracker.stage(most_work=most_work) as stage:
            visited = new_visited_table(len(path.bits), len(instance.ready), stage.work_left)
            for work in stage.slices():
                stage.work += _advance(instance, path, _Search(cells, schedule, visited), work)
                if cells[_BOUND] == cells[_MAKESPAN]:
                    break
        if cells[_BOUND] == cells[_MAKESPAN] or tracker.exhausted:
            break
    return int(cells[_BOUND])


@kernel
def _advance(instance: EqualSizeInstance, path: _SearchPath, search: _Search, work: int) -> int:
    cells, done = search.cells, 0
    while done < work and cells[_BOUND] < cells[_MAKESPAN]:
        depth = cells[_DEPTH]
        if _open_next_child(instance, path, depth):
            done += 1 + (len(path.left) + len(instance.ready)) // 100
            depth += _is_promising(instance, path, search, depth + 1)
        else:
            depth -= 1
        if depth < cells[_CRITICAL_DEPTH]:
            cells[_BOUND] = cells[_MAKESPAN]
        elif depth <= cells[_DEPTH]:
            _close_child(path, depth)
        cells[_DEPTH] = depth
    return done


@inline_kernel
def _is_promising(
    instance: EqualSizeInstance, path: _SearchPath, search: _Search, depth: int
) -> bool:
    node, free, cells = path.nodes[depth], path.free[depth], search.cells
    if node[_LAST_END] >= cells[_MAKESPAN]:
        return False
    if node[_BATCHED] == len(path.left):
        cells[_MAKESPAN] = node[_LAST_END]
        for row in range(len(search.best)):
            copy_from(path.schedule[row], search.best[row])
        return False
    # A node that follows a wait lacks some children, so it cannot stand in for another.
    after_batch = node[_FIRST_NEW] == 0
    if after_batch and is_dominated(search.visited, node[_RELEASED], path.bits, free):
        return False
    bound = _node_bound(instance, path.left, free, cells[_MAKESPAN])
    if after_batch and node[_LAST_END] <= instance.release[node[_BATCHED]]:
        # A new critical instant: the batches so far delay no other job (Proposition 5).
        cells[_CRITICAL_DEPTH] = depth
        cells[_BOUND] = max(cells[_BOUND], min(bound, cells[_MAKESPAN]))
    return bool(bound < cells[_MAKESPAN])


@inline_kernel
def _node_bound(instance: EqualSizeInstance, left: Ints, free: Ints, enough: int) -> int:
    bound = load_bound(instance, left, free)
    if bound < enough:
        bound = max(bound, job_bound(instance, left, free), count_bound(instance, left, free))
    return bound


@kernel
def schedule_early_jobs(instance: EqualSizeInstance, schedule: Ints) -> int:
    """Schedule the jobs before the critical instant, and return how many they are."""
    free = np.empty(len(instance.ready), np.int64)
    early_jobs = longest = steps = 0
    for job in range(1, len(instance.release)):
        longest = max(longest, instance.duration[job - 1])
        if instance.release[job - 1] + longest <= instance.release[job] and steps < _MOST_STEPS:
            steps += (job - early_jobs) * len(free)
            end = _greedy_end(instance, early_jobs, job, longest, free, schedule)
            if end <= instance.release[job]:
                early_jobs, longest = job, 0
    return early_jobs


@inline_kernel
def _greedy_end(
    instance: EqualSizeInstance, first: int, stop: int, length: int, free: Ints, schedule: Ints
) -> int:
    """Schedule a range of jobs as if each took `length`. Only the first batch may have room."""
    copy_from(instance.ready, free)
    start = 0
    for last in range(first + (stop - first - 1) % instance.per_batch, stop, instance.per_batch):
        start = max(free[0], instance.release[last])
        occupy(free, 0, start + length)
        for job in range(max(first, last + 1 - instance.per_batch), last + 1):
            schedule[START, job], schedule[LABEL, job] = start, last
    return start + length


def new_visited_table(words: int, machines: int, most_nodes: int) -> Ints:
    """An empty hash table of nodes.

    A row has the count of released jobs, the batched jobs as bits, and the free times.
    """
    width = 1 + words + machines
    return np.zeros((max(1, min(most_nodes, _MOST_CELLS // width)), width), np.int64)


@inline_kernel
def is_dominated(table: Ints, released: int, batched: Ints, free: Ints) -> bool:
    """Whether a node had the same jobs, and no machine free later. If not, remember this one."""
    code = released
    for word in batched:
        code = (code + word % _PRIME) * _MULTIPLIER % _PRIME
    # Nodes that differ only by a delay share a row, and others do not evict one another.
    for machine in range(1, len(free)):
        code = (code + (free[machine] - free[0]) % _PRIME) * _MULTIPLIER % _PRIME
    row, times = table[code % len(table)], 1 + len(batched)
    dominated = row[0] == released
    for place in range(len(batched)):
        dominated &= row[1 + place] == batched[place]
    for machine in range(len(free)):
        dominated &= row[times + machine] <= free[machine]
    if not dominated:
        row[0] = released
        for place in range(len(batched)):
            row[1 + place] = batched[place]
        for machine in range(len(free)):
            row[times + machine] = free[machine]
    return bool(dominated)
