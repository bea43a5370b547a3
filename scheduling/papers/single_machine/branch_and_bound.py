"""The paper's branch and bound: depth first, through full batches in order of length.

The paper cuts only between batches. Here a batch is also given up while it is being filled, once
every way to finish it would be cut. The same schedules are found in the same order, but sooner.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from scheduling.budget import Budget, BudgetTracker
from scheduling.kernels.compiled import allocating_kernel, inline_kernel, kernel
from scheduling.kernels.packing import best_fit, first_fit
from scheduling.model.problem import Ints, Plan, Problem
from scheduling.papers.single_machine.longest_first import (
    SortedJobs,
    as_plan,
    batch_lengths,
    longest_first,
    run_to_end,
    split_bound,
)

_TICKS_PER_NODE = 10  # and one for each waiting job
_TICKS_PER_FIT = 12

# The cells of `_SearchState.counts`.
_BEST = 0  # the running time of `_SearchState.batch_of`
_DEPTH = 1  # of the job that was placed last
_TRIED = 2  # the last job that was tried after it, or itself if none was
_AS_FIRST_FIT = 3  # 1 while the search only retraces its latest FFLPT schedule
_TICKS = 4


class PartialSchedule(NamedTuple):
    """A node of the search: the jobs placed so far, batch after batch, and the jobs that wait.

    The waiting jobs form a circular linked list, whose head has the number of jobs as its index.
    """

    placed: Ints  # [depth]: a job
    batch: Ints  # [depth]: that job's batch
    room: Ints  # [depth]: what that job leaves of its batch
    length: Ints  # [depth]: the running time, with that job's batch
    following: Ints  # [job]: the next waiting job. A placed job keeps its links, for its return
    preceding: Ints  # [job]
    kind: Ints  # [job]: the rank of its size among the distinct sizes
    next_of_kind: Ints  # [job]
    first_of_kind: Ints  # [kind]: among the waiting jobs


def empty_schedule(jobs: SortedJobs) -> PartialSchedule:
    """The root, at which every job waits."""
    count = len(jobs.size)
    _, first_of_kind, kind = np.unique(jobs.size, return_index=True, return_inverse=True)
    by_kind = np.argsort(kind, kind="stable")
    next_of_kind = np.full(count, count, np.int64)
    next_of_kind[by_kind[:-1]] = np.where(np.diff(kind[by_kind]), count, by_kind[1:])
    placed, batch, room, length = np.zeros((4, count), np.int64)
    ring = np.arange(count + 1)
    following, preceding = (ring + 1) % len(ring), (ring - 1) % len(ring)
    return PartialSchedule(
        placed, batch, room, length, following, preceding, kind, next_of_kind, first_of_kind
    )


@inline_kernel
def place(jobs: SortedJobs, node: PartialSchedule, depth: int, job: int, opens: bool) -> None:
    """Make the job the one at `depth`: in the current batch, or in a new one if it `opens`."""
    batch, room, length = -1, 0, 0
    if depth > 0:
        batch, room, length = node.batch[depth - 1], node.room[depth - 1], node.length[depth - 1]
    if opens:
        batch, room, length = batch + 1, jobs.capacity, length + jobs.duration[job]
    node.placed[depth], node.batch[depth] = job, batch
    node.room[depth], node.length[depth] = room - jobs.size[job], length
    node.following[node.preceding[job]] = node.following[job]
    node.preceding[node.following[job]] = node.preceding[job]
    node.first_of_kind[node.kind[job]] = node.next_of_kind[job]


@inline_kernel
def _take_back(node: PartialSchedule, job: int) -> None:
    node.following[node.preceding[job]] = node.preceding[node.following[job]] = job
    node.first_of_kind[node.kind[job]] = job


@inline_kernel
def next_candidate(jobs: SortedJobs, node: PartialSchedule, after: int, room: int) -> int:
    """The next waiting job that fits, and is the first of its size to wait (Property 1)."""
    job = int(node.following[after])
    while job < len(jobs.size) and (
        jobs.size[job] > room or node.first_of_kind[node.kind[job]] != job
    ):
        job = node.following[job]
    return job


@inline_kernel
def is_full(jobs: SortedJobs, node: PartialSchedule, room: int) -> bool:
    """Whether no waiting job fits. Only then may the batch be closed (Remark 2)."""
    for job in node.first_of_kind:
        if job < len(jobs.size):
            return bool(jobs.size[job] > room)
    return True


@inline_kernel
def _waiting_bound(jobs: SortedJobs, node: PartialSchedule, room: int, candidate: int) -> int:
    """The split bound on the batches that follow the current one.

    The current one first takes the longest pieces that it could still get: up to `room`, from
    jobs that fit, of the sizes that were not passed over before `candidate`.
    """
    bound = space = 0
    unused = room
    job = node.following[len(jobs.size)]
    while job < len(jobs.size):
        size = jobs.size[job]
        if unused > 0 and size <= room and node.first_of_kind[node.kind[job]] >= candidate:
            piece = min(size, unused)
            size, unused = size - piece, unused - piece
        space -= size
        if space < 0:
            space += jobs.capacity
            bound += jobs.duration[job]
        job = node.following[job]
    return bound


class _SearchState(NamedTuple):
    """The best schedule so far, and the search's counters."""

    batch_of: Ints  # [job], in the best schedule
    counts: Ints


def solve(problem: Problem, budget: Budget) -> Plan:
    """Start from the better of FFLPT and BFLPT, and search within the budget."""
    tracker, jobs = BudgetTracker(budget), longest_first(problem)
    bound, search = split_bound(jobs), _from_heuristics(jobs)
    if search.counts[_BEST] > bound:
        node = empty_schedule(jobs)
        place(jobs, node, 0, 0, True)
        if run_to_end(partial(_advance, jobs, node, search, bound), tracker):
            bound = int(search.counts[_BEST])
    return as_plan(problem, jobs, search.batch_of, bound, tracker.work)


def _from_heuristics(jobs: SortedJobs) -> _SearchState:
    order = np.arange(len(jobs.size))
    packings = [fit(order, jobs.size, jobs.capacity) for fit in (first_fit, best_fit)]
    lengths = [batch_lengths(jobs, batch_of).sum() for batch_of in packings]
    counts = np.zeros(5, np.int64)
    counts[_BEST], counts[_AS_FIRST_FIT] = min(lengths), 1
    return _SearchState(packings[lengths.index(min(lengths))], counts)


@kernel
def _advance(
    jobs: SortedJobs, node: PartialSchedule, search: _SearchState, bound: int, until: int
) -> tuple[int, bool]:
    counts = search.counts
    while counts[_DEPTH] >= 0 and counts[_BEST] > bound:
        if counts[_TICKS] >= until:
            return counts[_TICKS], False
        depth = counts[_DEPTH]
        counts[_TICKS] += _TICKS_PER_NODE + len(jobs.size) - depth
        if not is_full(jobs, node, node.room[depth]):
            _extend_batch(jobs, node, counts)
            continue
        least = node.length[depth] + _waiting_bound(jobs, node, 0, 0)
        if least < counts[_BEST] and not counts[_AS_FIRST_FIT]:
            _finish_by_first_fit(jobs, node, search)
        if least < counts[_BEST]:
            # The longest waiting job opens the next batch (Corollary 1).
            _descend(jobs, node, counts, node.following[len(jobs.size)], True)
        else:
            _backtrack(node, counts)
    return counts[_TICKS], True


@inline_kernel
def _extend_batch(jobs: SortedJobs, node: PartialSchedule, counts: Ints) -> None:
    """Take the next branch. The bound only rises from one to the next, so a cut ends them all."""
    room, length = node.room[counts[_DEPTH]], node.length[counts[_DEPTH]]
    job = next_candidate(jobs, node, counts[_TRIED], room)
    if job < len(jobs.size) and length + _waiting_bound(jobs, node, room, job) < counts[_BEST]:
        _descend(jobs, node, counts, job, False)
    else:
        _backtrack(node, counts)


@inline_kernel
def _descend(jobs: SortedJobs, node: PartialSchedule, counts: Ints, job: int, opens: bool) -> None:
    counts[_DEPTH] += 1
    counts[_TRIED] = job
    place(jobs, node, counts[_DEPTH], job, opens)


@inline_kernel
def _backtrack(node: PartialSchedule, counts: Ints) -> None:
    """Take back jobs, up to one that has an alternative. A job that opens a batch has none."""
    depth, opened = counts[_DEPTH], True
    while opened and depth >= 0:
        counts[_TRIED] = node.placed[depth]
        _take_back(node, node.placed[depth])
        opened = depth == 0 or node.batch[depth] != node.batch[depth - 1]
        depth -= 1
    counts[_DEPTH], counts[_AS_FIRST_FIT] = depth, 0


@allocating_kernel
def _finish_by_first_fit(jobs: SortedJobs, node: PartialSchedule, search: _SearchState) -> None:
    """Pack the waiting jobs by FFLPT, and keep the schedule if it is the best so far."""
    counts, depth = search.counts, search.counts[_DEPTH]
    waiting = np.empty(len(jobs.size) - depth - 1, np.int64)
    job = len(jobs.size)
    for rank in range(len(waiting)):
        job = waiting[rank] = node.following[job]
    bin_of = first_fit(waiting, jobs.size, jobs.capacity)
    length, opened = node.length[depth], 0
    for job in waiting:
        if bin_of[job] == opened:
            length, opened = length + jobs.duration[job], opened + 1
    counts[_AS_FIRST_FIT] = 1
    counts[_TICKS] += _TICKS_PER_FIT * (len(waiting) + _TICKS_PER_NODE)
    if length < counts[_BEST]:
        counts[_BEST] = length
        for level in range(depth + 1):
            search.batch_of[node.placed[level]] = node.batch[level]
        for job in waiting:
            search.batch_of[job] = node.batch[depth] + 1 + bin_of[job]
