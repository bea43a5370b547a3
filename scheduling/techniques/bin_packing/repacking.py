"""Weighted local search for a packing with given counts, and a descent over the counts.

Each job has a weight, at first its size. One bin after another takes the heaviest load that it can
make from its own jobs and the unassigned ones, and gives up the rest. When no bin gains, the
unassigned jobs grow heavier, as in the breakout method (Morris 1993). So jobs that are hard to
place stay in their bins, and those that fit anywhere move.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scheduling.budget import BudgetTracker
from scheduling.kernels.compiled import inline_kernel, kernel
from scheduling.kernels.random_numbers import new_generator, random_below, random_fraction
from scheduling.model.problem import Floats, Ints
from scheduling.techniques.bin_packing.incumbent import PackingIncumbent
from scheduling.techniques.bin_packing.instance import UNASSIGNED, BinPackingInstance
from scheduling.techniques.cumulative import suffix_maxima

_MOST_OWN, _MOST_UNASSIGNED = 20, 10  # jobs in one knapsack
_MOST_NODES = 300  # of one knapsack
_NODES_IN_A_UNIT = 200
_VISITS_AT_ONCE = 64
_WEIGHT_GROWTH = 0.1  # of an unassigned job's size, at most
_GAIN = 1 + 1e-12
_END = -1
_NEXT_BIN, _IDLE, _UNASSIGNED_COUNT = range(3)

_WORK_FOR_A_BIN, _LEAST_WORK = 3, 300  # of a move in the first round
_WORK_GROWTH = 3  # of that work from round to round


class _RepackingInput(NamedTuple):
    """The jobs, and the level that each bin may have."""

    size: Ints  # [job]
    level: Ints  # [job]
    bin_level: Ints  # [bin]


class _RepackingState(NamedTuple):
    """The current assignment, the jobs' weights, and the search's scratch space."""

    bin_of: Ints  # [job]
    weight: Floats  # [job], for each unit of size
    room: Ints  # [bin]
    first: Ints  # [bin], its first job
    following: Ints  # [job], the next in its bin
    unassigned: Ints  # the unassigned jobs come first
    candidates: Ints  # the jobs of one knapsack, by falling weight
    counters: Ints  # the next bin, the visits since the last gain, the unassigned jobs
    generator: Ints


def repack(
    instance: BinPackingInstance, start: Ints, counts: Ints, tracker: BudgetTracker, most_work: int
) -> Ints | None:
    """A packing within `counts`, if one is found.

    `start` may have unassigned jobs, and other counts.
    """
    bin_level = np.searchsorted(-counts, -np.arange(counts[0])) - 1
    given = _RepackingInput(instance.size, instance.level, bin_level)
    state = _new_state(
        instance, _initial_assignment(instance, start, bin_level), counts[0], tracker
    )
    last = tracker.work + most_work
    for work in tracker.slices():
        tracker.work += _advance(given, state, min(work, last - tracker.work))
        if not state.counters[_UNASSIGNED_COUNT]:
            return state.bin_of
        if tracker.work >= last:
            break
    return None


def _initial_assignment(instance: BinPackingInstance, start: Ints, bin_level: Ints) -> Ints:
    """Number the bins from the highest and fullest, and take out the jobs that may not stay."""
    levels, packed = instance.bin_levels(start), start != UNASSIGNED
    load = np.bincount(start[packed], instance.size[packed], len(levels))
    bin_of = np.append(np.argsort(np.lexsort((-load, -levels))), UNASSIGNED)[start]
    allowed = np.append(bin_level, -1)[np.minimum(bin_of, len(bin_level))]
    return np.where(instance.level <= allowed, bin_of, UNASSIGNED)


def _new_state(
    instance: BinPackingInstance, bin_of: Ints, bins: int, tracker: BudgetTracker
) -> _RepackingState:
    order = np.argsort(bin_of, kind="stable")
    unassigned = np.count_nonzero(bin_of == UNASSIGNED)
    packed = order[unassigned:]
    room, first = np.full(bins, instance.capacity), np.full(bins, len(order))
    np.subtract.at(room, bin_of[packed], instance.size[packed])
    np.minimum.at(first, bin_of[packed], packed)
    first[first == len(order)] = _END
    following = np.full(len(order), _END)
    following[order[:-1]] = np.where(np.diff(bin_of[order]), _END, order[1:])
    tracker.work += 100 + len(order) // 4
    return _RepackingState(
        bin_of,
        np.ones(len(order)),
        room,
        first,
        following,
        order,
        np.zeros(_MOST_OWN + _MOST_UNASSIGNED, np.int64),
        np.array([0, 0, unassigned], np.int64),
        new_generator(tracker.budget.seed + tracker.work),
    )


@kernel
def _advance(given: _RepackingInput, state: _RepackingState, work: int) -> int:
    counters, bins, done = state.counters, len(state.room), 0
    while done < work and counters[_UNASSIGNED_COUNT] > 0:
        nodes = 0
        for _ in range(_VISITS_AT_ONCE):
            chosen = counters[_NEXT_BIN]
            counters[_NEXT_BIN] = chosen + 1 if chosen + 1 < bins else 0
            counters[_IDLE] += 1
            nodes += _refill(given, state, chosen)
            if counters[_IDLE] >= bins:
                counters[_IDLE], counters[_NEXT_BIN] = 0, random_below(state.generator, bins)
                for place in range(counters[_UNASSIGNED_COUNT]):
                    job = state.unassigned[place]
                    state.weight[job] += _WEIGHT_GROWTH * random_fraction(state.generator)
                nodes += counters[_UNASSIGNED_COUNT]
        done += 1 + nodes // _NODES_IN_A_UNIT
    return done


@inline_kernel
def _refill(given: _RepackingInput, state: _RepackingState, chosen: int) -> int:
    """Give the bin the heaviest load on offer. Returns the effort, in nodes."""
    count, scanned = _add_unassigned(given, state, chosen)
    if count == 0:
        return scanned
    newcomers, room, held, job = count, state.room[chosen], 0.0, state.first[chosen]
    while job != _END and count < newcomers + _MOST_OWN:
        _add_candidate(state, count, job)
        room += given.size[job]
        held += given.size[job] * state.weight[job]
        count, job = count + 1, state.following[job]
    taken, nodes = _heaviest(given, state, count, room, held)
    if taken:
        state.first[chosen], state.room[chosen] = job, room
        _exchange(given, state, chosen, count, taken, newcomers)
        state.counters[_IDLE] = 0
    return scanned + 2 * count + nodes


@inline_kernel
def _add_unassigned(given: _RepackingInput, state: _RepackingState, chosen: int) -> tuple[int, int]:
    """Add unassigned jobs that the bin may take to the candidates, and list them last."""
    unassigned, total, count = state.unassigned, state.counters[_UNASSIGNED_COUNT], 0
    scanned = min(total, 8 * _MOST_UNASSIGNED)
    for place in range(total - 1, total - 1 - scanned, -1):
        if total > _MOST_UNASSIGNED:
            other = random_below(state.generator, place + 1)
            unassigned[place], unassigned[other] = unassigned[other], unassigned[place]
        job = unassigned[place]
        if count < _MOST_UNASSIGNED and given.level[job] <= given.bin_level[chosen]:
            _add_candidate(state, count, job)
            count += 1
            unassigned[place], unassigned[total - count] = unassigned[total - count], job
    return count, scanned


@inline_kernel
def _add_candidate(state: _RepackingState, place: int, job: int) -> None:
    while place > 0 and state.weight[state.candidates[place - 1]] < state.weight[job]:
        state.candidates[place] = state.candidates[place - 1]
        place -= 1
    state.candidates[place] = job


@inline_kernel
def _heaviest(
    given: _RepackingInput, state: _RepackingState, count: int, room: int, held: float
) -> tuple[int, int]:
    """The best offered load that outweighs `held`, as bits, or else 0; and the nodes searched."""
    best, best_weight = 0, held * _GAIN
    taken, weight, place, nodes = 0, 0.0, 0, 0
    while nodes < _MOST_NODES:
        nodes += 1
        if place < count and weight + room * state.weight[state.candidates[place]] > best_weight:
            job = state.candidates[place]
            if given.size[job] <= room:
                taken, room = taken | 1 << place, room - given.size[job]
                weight += given.size[job] * state.weight[job]
                if weight > best_weight:
                    best, best_weight = taken, weight * _GAIN
        elif taken == 0:
            break
        else:
            place -= 1
            while not taken >> place & 1:
                place -= 1
            job = state.candidates[place]
            taken, room = taken ^ 1 << place, room + given.size[job]
            weight -= given.size[job] * state.weight[job]
        place += 1
    return best, nodes


@inline_kernel
def _exchange(
    given: _RepackingInput,
    state: _RepackingState,
    chosen: int,
    count: int,
    taken: int,
    newcomers: int,
) -> None:
    unassigned = state.counters[_UNASSIGNED_COUNT] - newcomers
    for place in range(count):
        job = state.candidates[place]
        if taken >> place & 1:
            state.bin_of[job], state.following[job] = chosen, state.first[chosen]
            state.first[chosen] = job
            state.room[chosen] -= given.size[job]
        else:
            state.bin_of[job], state.unassigned[unassigned] = UNASSIGNED, job
            unassigned += 1
    state.counters[_UNASSIGNED_COUNT] = unassigned


def reduce_counts(
    packings: PackingIncumbent, bin_of: Ints, goal: Ints, rounds: int, tracker: BudgetTracker
) -> None:
    """Lower a packing's counts towards `goal` a few levels at a time, and repack after each move.

    Counts below the goal rise to it at once. A round lowers the others until each has failed.
    """
    instance = packings.instance
    random = np.random.default_rng(tracker.budget.seed % 2**32 + tracker.work)
    counts = np.maximum(instance.counts(bin_of), goal)
    for effort in _WORK_GROWTH ** np.arange(rounds):
        failed, stride = np.zeros(len(goal), bool), 1
        work = int(effort * (_LEAST_WORK + _WORK_FOR_A_BIN * counts[0]))
        while not tracker.exhausted and len(
            levels := _levels_to_lower(counts, goal, failed, stride, random)
        ):
            lowered = counts.copy()
            lowered[levels] -= 1
            packed = repack(instance, bin_of, suffix_maxima(lowered), tracker, work)
            if packed is None:
                failed[levels[0]], stride = len(levels) == 1, (len(levels) + 1) // 2
            else:
                bin_of, counts = packed, np.maximum(instance.counts(packed), goal)
                stride = 2 * len(levels)
                packings.offer(packed)


def _levels_to_lower(
    counts: Ints, goal: Ints, failed: NDArray[np.bool_], most: int, random: np.random.Generator
) -> Ints:
    """Levels that have a bin of their own, and more bins than the goal."""
    able = (counts > goal) & (np.diff(counts, append=0) < 0) & ~failed
    return random.permutation(np.flatnonzero(able))[:most]
