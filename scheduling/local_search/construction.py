"""Construction heuristics: pack jobs first-fit in an order of priority, then sequence the loads.

A tree of least sizes finds each next job that fits, so packing takes O(n (log n + machines)).
"""

from typing import NamedTuple

import numpy as np

from scheduling.kernels.arrays import copy_of
from scheduling.kernels.compiled import allocating_kernel, inline_kernel
from scheduling.kernels.minimum_tree import NOT_FOUND, first_within, least, new_tree, set_leaf
from scheduling.kernels.sorting import argsort, sort_by
from scheduling.local_search.schedule import MACHINE, POSITION, ZERO
from scheduling.model.problem import CANNOT, NEVER, Ints, Problem
from scheduling.objectives import WITH_TERMS, covers
from scheduling.timing import earliest_start

_LONGEST, _LARGEST, _LATEST, _OLDEST, _SMALLEST, _SHORTEST, _MOST_URGENT = range(7)
# How loads are sequenced. The first two keep the order of packing, and heed releases as they pack.
# `_LIKE_DURATIONS` also fills each load with jobs about as long as its first, as suits a backlog.
_AS_PACKED, _LIKE_DURATIONS, _BY_RELEASE, _BY_RATIO = range(4)
_CLASS_WIDTH = 0.06  # durations are alike if their logarithms are about this close
_CLASSES = 1024  # more than any durations span

_ABSENT = ZERO + NEVER  # the size, in a tree, of a job that is not waiting
_MOST_TRIED = 40  # how many jobs that fit are looked at for one place in a load

_RULE_COUNT = 6
_RULES = np.array(  # [plain objective, rule] is a priority and a way to sequence
    [
        [
            (_LONGEST, _AS_PACKED),
            (_LARGEST, _AS_PACKED),
            (_LONGEST, _BY_RELEASE),
            (_LATEST, _BY_RELEASE),
            (_OLDEST, _LIKE_DURATIONS),
            (_LARGEST, _LIKE_DURATIONS),
        ],
        [
            (_SMALLEST, _AS_PACKED),
            (_SHORTEST, _AS_PACKED),
            (_OLDEST, _AS_PACKED),
            (_SMALLEST, _LIKE_DURATIONS),
            (_OLDEST, _LIKE_DURATIONS),
            (_LONGEST, _BY_RATIO),
        ],
        [
            (_MOST_URGENT, _AS_PACKED),
            (_MOST_URGENT, _LIKE_DURATIONS),
            (_SMALLEST, _LIKE_DURATIONS),
            (_SMALLEST, _AS_PACKED),
            (_SHORTEST, _AS_PACKED),
            (_LONGEST, _BY_RATIO),
        ],
    ],
    np.int64,
)


class _PackedLoads(NamedTuple):
    """Jobs that have been packed into loads."""

    jobs: Ints  # load by load
    first: Ints  # load k has the jobs from first[k] up to first[k + 1]


@inline_kernel
def rules_for(objective: int) -> tuple[int, int]:
    """The range of a plain objective's own rules. Any other tries them all."""
    if covers(WITH_TERMS, objective):
        return 0, len(_RULES) * _RULE_COUNT
    return objective * _RULE_COUNT, (objective + 1) * _RULE_COUNT


@allocating_kernel
def construct(problem: Problem, shortest: Ints, rule: int, placement: Ints) -> None:
    """Place every job by one of `rules_for`. `shortest` is each job's least duration."""
    row, column = rule // _RULE_COUNT, rule % _RULE_COUNT
    priority, sequencing = _RULES[row, column, 0], _RULES[row, column, 1]
    count = len(shortest)
    keys = np.empty(count, np.int64)
    for job in range(count):
        keys[job] = -problem.size[job]
    by_size = argsort(keys)  # ties in priority go to the larger job
    for rank in range(count):
        keys[rank] = _priority(problem, shortest, by_size[rank], priority)
    ranking = argsort(keys)
    for rank in range(count):
        job = ranking[rank] = by_size[ranking[rank]]
        keys[rank] = problem.family[job] * _CLASSES
        if sequencing == _LIKE_DURATIONS:
            keys[rank] -= int(np.log(float(shortest[job])) / _CLASS_WIDTH)
    loads = _PackedLoads(np.empty(count, np.int64), np.empty(count + 1, np.int64))
    load_count = _pack(problem, ranking, keys, sequencing <= _LIKE_DURATIONS, loads)
    for load in range(load_count):
        ranking[load] = load
        keys[load] = _load_key(problem, shortest, loads, load, sequencing)
    sort_by(ranking, load_count, keys)
    _assign(problem, loads, ranking, load_count, placement)


@inline_kernel
def _priority(problem: Problem, shortest: Ints, job: int, priority: int) -> int:
    """Lower goes first."""
    if priority == _LONGEST:
        return -shortest[job]
    if priority == _LARGEST:
        return -problem.size[job]
    if priority == _LATEST:
        return -problem.release[job]
    if priority == _OLDEST:
        return problem.release[job]
    if priority == _MOST_URGENT:
        return problem.due[job] - shortest[job]
    size = problem.size[job] if priority == _SMALLEST else 1
    return _ratio_key(float(shortest[job]) * size, problem.weight[job])


@inline_kernel
def _ratio_key(cost: float, weight: int) -> int:
    """An integer that sorts as `cost / weight` does."""
    return int(2**40 * np.log(cost / weight)) if weight > 0 else NEVER


@inline_kernel
def _load_key(
    problem: Problem, shortest: Ints, loads: _PackedLoads, load: int, sequencing: int
) -> int:
    release = duration = weight = 0
    for index in range(loads.first[load], loads.first[load + 1]):
        job = loads.jobs[index]
        release, duration = max(release, problem.release[job]), max(duration, shortest[job])
        weight += problem.weight[job]
    if sequencing == _BY_RATIO:
        return _ratio_key(float(duration), weight)
    return release if sequencing == _BY_RELEASE else load


@allocating_kernel
def _assign(
    problem: Problem, loads: _PackedLoads, order: Ints, count: int, placement: Ints
) -> None:
    free, length = copy_of(problem.ready), np.empty(len(problem.ready), np.int64)
    for machine in range(len(length)):
        length[machine] = 0
    for turn in range(count):
        low, high = loads.first[order[turn]], loads.first[order[turn] + 1]
        machine, _start, end = _best_machine(problem, loads.jobs, low, high, free)
        for index in range(low, high):
            placement[loads.jobs[index], MACHINE] = machine
            placement[loads.jobs[index], POSITION] = length[machine]
        free[machine] = end
        length[machine] += 1


@allocating_kernel
def _pack(problem: Problem, ranking: Ints, groups: Ints, in_time: bool, loads: _PackedLoads) -> int:
    """Open each load with the first waiting job, fill it from that job's family, and count them.

    `groups` has a number for each rank, which keeps families apart. A load is filled from its
    first job's group, and then from the groups that follow.

    `in_time` admits each job at its release. Otherwise all wait from the start, and there is
    enough choice to look for loads that are exactly full.
    """
    count = len(ranking)
    keys = np.empty(count, np.int64)
    for rank in range(count):
        keys[rank] = problem.release[ranking[rank]] if in_time else 0
    arrivals = argsort(keys)
    grouped, slot = argsort(groups), np.empty(count, np.int64)  # ranks by slot, and slots by rank
    for place in range(count):
        slot[grouped[place]] = place
    waiting, fitting = new_tree(count), new_tree(count)  # by rank, and by slot
    free = copy_of(problem.ready)
    loads.first[0] = arrived = packed = load = now = machine = ZERO
    while packed < count:
        if arrived == packed:
            now = max(now, keys[arrivals[arrived]])
        for _ in range(2):  # more urgent jobs may arrive before the first choice can start
            while arrived < count and keys[arrivals[arrived]] <= now:
                rank = arrivals[arrived]
                set_leaf(waiting, rank, problem.size[ranking[rank]])
                set_leaf(fitting, slot[rank], problem.size[ranking[rank]])
                arrived += 1
            rank = first_within(waiting, ZERO, _ABSENT - 1)
            loads.jobs[packed] = ranking[rank]
            machine, start, _end = _best_machine(problem, loads.jobs, packed, packed + 1, free)
            now = max(now, start)
        room, place = problem.capacity[machine], slot[rank]
        while place != NOT_FOUND:
            set_leaf(waiting, grouped[place], _ABSENT)
            set_leaf(fitting, place, _ABSENT)
            loads.jobs[packed] = ranking[grouped[place]]
            room -= problem.size[loads.jobs[packed]]
            packed += 1
            opening = (slot[rank], machine, room)
            place = _next_slot(problem, fitting, ranking, grouped, opening, not in_time)
        machine, _start, end = _best_machine(problem, loads.jobs, loads.first[load], packed, free)
        free[machine] = end
        load += 1
        loads.first[load] = packed
    return load


@inline_kernel
def _next_slot(
    problem: Problem,
    fitting: Ints,
    ranking: Ints,
    grouped: Ints,
    opening: tuple[int, int, int],
    tidy: bool,
) -> int:
    """The first job that can join an opening: (the slot of its first job, machine, room).

    If `tidy`, a job that would leave room too small for any other is taken only as a last resort.
    """
    place, machine, room = opening
    family, fallback = problem.family[ranking[grouped[place]]], NOT_FOUND
    for _ in range(_MOST_TRIED):
        place = first_within(fitting, place + 1, room)
        if place == NOT_FOUND or problem.family[ranking[grouped[place]]] != family:
            break
        job = ranking[grouped[place]]
        if problem.duration[job, machine] != CANNOT:
            if not (tidy and 0 < room - problem.size[job] < least(fitting)):
                return place
            if fallback == NOT_FOUND:
                fallback = place
    return fallback


@inline_kernel
def _best_machine(
    problem: Problem, jobs: Ints, low: int, high: int, free: Ints
) -> tuple[int, int, int]:
    """The machine that would end the load `jobs[low:high]` first, with the start and the end."""
    best, best_start, best_end = 0, 0, NEVER
    for machine in range(len(free)):
        start, duration, room = free[machine], 0, problem.capacity[machine]
        for index in range(low, high):
            job = jobs[index]
            start = max(start, problem.release[job])
            duration = max(duration, problem.duration[job, machine])
            room = -1 if problem.duration[job, machine] == CANNOT else room - problem.size[job]
        if room >= 0:
            start = earliest_start(problem, machine, start, duration)
            if start + duration < best_end:
                best, best_start, best_end = machine, start, start + duration
    return best, best_start, best_end
