"""Sung and Choung's branch and bound for one machine, rebuilt from the 2017 paper's account of it.

A node is the beginning of an order of the jobs. A dynamic programme cuts it into batches.
"""

from typing import NamedTuple

import numpy as np

from scheduling.budget import Budget, BudgetTracker
from scheduling.kernels.compiled import inline_kernel, kernel
from scheduling.model.problem import NEVER, Ints, Plan, Problem
from scheduling.papers.equal_sizes.instance import (
    LABEL,
    START,
    EqualSizeInstance,
    equal_size_instance,
    new_schedule,
    plan_of,
    root_bounds,
)

_DEPTH, _MAKESPAN, _BOUND = range(3)  # the cells of `_Search.cells`


class _Search(NamedTuple):
    """The path from the root to the current node, and the best schedule."""

    cells: Ints
    order: Ints  # [depth], the job placed there
    cursor: Ints  # [depth], how far the choice of that job has come
    end: Ints  # [depth], the least makespan of the jobs before it
    cut: Ints  # [depth], where the last batch of that schedule begins in the order
    left: Ints  # [job], 1 until it is placed
    rest: Ints  # scratch: the durations of the jobs that are left, longest first
    best: Ints  # the schedule that has _MAKESPAN


def solve(problem: Problem, budget: Budget) -> Plan:
    """Start from full batches in order of release, and search within the budget."""
    tracker, instance = BudgetTracker(budget), equal_size_instance(problem)
    count, schedule = len(instance.release), new_schedule(instance)
    schedule[START] = schedule[LABEL] = (
        np.arange(count) + -count % instance.per_batch
    ) // instance.per_batch
    by_release = plan_of(problem, instance, schedule, max(root_bounds(instance)[:2]), 0)
    cells = np.array([0, by_release.value, by_release.bound], np.int64)
    order, cursor, end, cut, rest = np.zeros((5, count + 1), np.int64)
    end[0] = instance.ready[0]
    search = _Search(cells, order, cursor, end, cut, np.ones(count, np.int64), rest, schedule)
    for work in tracker.slices():
        tracker.work += _advance(instance, search, work)
        if cells[_BOUND] == cells[_MAKESPAN]:
            break
    if cells[_MAKESPAN] == by_release.value:
        return by_release._replace(bound=int(cells[_BOUND]), work=tracker.work)
    return plan_of(problem, instance, schedule, cells[_BOUND], tracker.work)


@kernel
def _advance(instance: EqualSizeInstance, search: _Search, work: int) -> int:
    cells, count, done = search.cells, len(search.left), 0
    while done < work and cells[_BOUND] < cells[_MAKESPAN]:
        depth = cells[_DEPTH]
        job = _next_job(instance, search, depth)
        if job >= 0:
            done += 1 + count // 100
            search.order[depth], search.left[job] = job, 0
            _cut_into_batches(instance, search, depth + 1)
            if depth + 1 == count:
                _record(instance, search)
            elif _node_bound(instance, search, depth + 1) < cells[_MAKESPAN]:
                cells[_DEPTH], search.cursor[depth + 1] = depth + 1, 0
                continue
            search.left[job] = 1
        elif depth == 0:
            cells[_BOUND] = cells[_MAKESPAN]
        else:
            cells[_DEPTH], search.left[search.order[depth - 1]] = depth - 1, 1
    return done


@inline_kernel
def _next_job(instance: EqualSizeInstance, search: _Search, depth: int) -> int:
    """The released jobs, longest first, and then the others by release. -1 after the last."""
    count = len(search.left)
    for cursor in range(search.cursor[depth], 2 * count):
        job = instance.longest_first[cursor] if cursor < count else cursor - count
        if search.left[job] and (instance.release[job] <= search.end[depth]) == (cursor < count):
            search.cursor[depth] = cursor + 1
            return int(job)
    return -1


@inline_kernel
def _cut_into_batches(instance: EqualSizeInstance, search: _Search, depth: int) -> None:
    """One stage of the dynamic programme: choose how many jobs the last batch has."""
    search.end[depth] = NEVER
    released = length = 0
    for first in range(depth - 1, max(0, depth - instance.per_batch) - 1, -1):
        released = max(released, instance.release[search.order[first]])
        length = max(length, instance.duration[search.order[first]])
        end = max(search.end[first], released) + length
        if end <= search.end[depth]:
            search.end[depth], search.cut[depth] = end, first


@inline_kernel
def _node_bound(instance: EqualSizeInstance, search: _Search, depth: int) -> int:
    """The least, over the placed jobs that may share the next batch, of a bound like LB2."""
    others, earliest = 0, NEVER
    for job in instance.longest_first:
        if search.left[job]:
            search.rest[others] = instance.duration[job]
            others, earliest = others + 1, min(earliest, instance.release[job])
    bound, released, length, longer = NEVER, earliest, 0, others
    for sharing in range(min(depth + 1, instance.per_batch)):
        if sharing > 0:
            job = search.order[depth - sharing]
            released = max(released, instance.release[job])
            length = max(length, instance.duration[job])
        while longer > 0 and search.rest[longer - 1] <= length:
            longer -= 1
        # Full batches, longest first, with the sharing jobs as long as the longest of them.
        end = max(search.end[depth - sharing], released)
        for place in range(0, others + sharing, instance.per_batch):
            if place < longer:
                end += search.rest[place]
            else:
                end += length if place < longer + sharing else search.rest[place - sharing]
        bound = min(bound, end)
    return bound


@inline_kernel
def _record(instance: EqualSizeInstance, search: _Search) -> None:
    depth = len(instance.release)
    if search.end[depth] < search.cells[_MAKESPAN]:
        search.cells[_MAKESPAN] = search.end[depth]
        while depth > 0:
            first = search.cut[depth]
            for place in range(first, depth):
                job = search.order[place]
                search.best[START, job] = search.best[LABEL, job] = first
            depth = first
