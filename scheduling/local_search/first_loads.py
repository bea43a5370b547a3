"""Pack jobs into loads, first-fit in a given order.

A tree of least sizes finds each next job that fits, so this takes O(n (log n + machines)).
"""

from typing import NamedTuple

import numpy as np

from scheduling.kernels.arrays import copy_of
from scheduling.kernels.compiled import allocating_step, step
from scheduling.kernels.minimum_tree import NOT_FOUND, first_within, least, new_tree, set_leaf
from scheduling.kernels.sorting import argsort
from scheduling.local_search.schedule import ZERO
from scheduling.problem import CANNOT, NEVER, Ints, Problem
from scheduling.timing import earliest_start

_ABSENT = ZERO + NEVER  # the size, in a tree, of a job that is not waiting
_REACH = 40  # how many jobs that fit are looked at for one place in a load


class Loads(NamedTuple):
    """Jobs that have been packed."""

    jobs: Ints  # load by load
    first: Ints  # load k has the jobs from first[k] up to first[k + 1]


@allocating_step
def pack(problem: Problem, ranking: Ints, groups: Ints, in_time: bool, loads: Loads) -> int:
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
            machine, start, _end = best_machine(problem, loads.jobs, packed, packed + 1, free)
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
        machine, _start, end = best_machine(problem, loads.jobs, loads.first[load], packed, free)
        free[machine] = end
        load += 1
        loads.first[load] = packed
    return load


@step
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
    for _ in range(_REACH):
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


@step
def best_machine(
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
