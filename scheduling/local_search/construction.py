"""First schedules: pack jobs in some order of priority, and then sequence the loads."""

import numpy as np

from scheduling.kernels.arrays import copy_of
from scheduling.kernels.compiled import allocating_step, step
from scheduling.kernels.sorting import argsort, sort_by
from scheduling.local_search.first_loads import Loads, best_machine, pack
from scheduling.local_search.schedule import MACHINE, POSITION
from scheduling.problem import NEVER, Ints, Problem

_LONGEST, _LARGEST, _LATEST, _OLDEST, _SMALLEST, _SHORTEST, _MOST_URGENT = range(7)
# How loads are sequenced. The first two keep the order of packing, and heed releases as they pack.
# `_LIKE_DURATIONS` also fills each load with jobs about as long as its first, as suits a backlog.
_AS_PACKED, _LIKE_DURATIONS, _BY_RELEASE, _BY_RATIO = range(4)
_CLASS_WIDTH = 0.06  # durations are alike if their logarithms are about this close
_CLASSES = 1024  # more than any durations span

RULE_COUNT = 6
_RULES = np.array(  # [objective, rule] is a priority and a way to sequence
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


@allocating_step
def construct(problem: Problem, shortest: Ints, rule: int, placement: Ints) -> None:
    """Place every job by one of the objective's rules. `shortest` is each job's least duration."""
    priority, sequencing = _RULES[problem.objective, rule, 0], _RULES[problem.objective, rule, 1]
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
    loads = Loads(np.empty(count, np.int64), np.empty(count + 1, np.int64))
    load_count = pack(problem, ranking, keys, sequencing <= _LIKE_DURATIONS, loads)
    for load in range(load_count):
        ranking[load] = load
        keys[load] = _load_key(problem, shortest, loads, load, sequencing)
    sort_by(ranking, load_count, keys)
    _assign(problem, loads, ranking, load_count, placement)


@step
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


@step
def _ratio_key(cost: float, weight: int) -> int:
    """An integer that sorts as `cost / weight` does."""
    return int(2**40 * np.log(cost / weight)) if weight > 0 else NEVER


@step
def _load_key(problem: Problem, shortest: Ints, loads: Loads, load: int, sequencing: int) -> int:
    release = duration = weight = 0
    for index in range(loads.first[load], loads.first[load + 1]):
        job = loads.jobs[index]
        release, duration = max(release, problem.release[job]), max(duration, shortest[job])
        weight += problem.weight[job]
    if sequencing == _BY_RATIO:
        return _ratio_key(float(duration), weight)
    return release if sequencing == _BY_RELEASE else load


@allocating_step
def _assign(problem: Problem, loads: Loads, order: Ints, count: int, placement: Ints) -> None:
    free, length = copy_of(problem.ready), np.empty(len(problem.ready), np.int64)
    for machine in range(len(length)):
        length[machine] = 0
    for turn in range(count):
        low, high = loads.first[order[turn]], loads.first[order[turn] + 1]
        machine, _start, end = best_machine(problem, loads.jobs, low, high, free)
        for index in range(low, high):
            placement[loads.jobs[index], MACHINE] = machine
            placement[loads.jobs[index], POSITION] = length[machine]
        free[machine] = end
        length[machine] += 1
