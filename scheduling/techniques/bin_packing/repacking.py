"""Look for a packing with given counts, by letting loose jobs push their way into bins.

Each job has a weight, at first its size. One bin after another takes the heaviest load that it can
make from its own jobs and the loose ones, and sets the rest loose. When no bin gains, the loose
jobs grow heavier. So awkward jobs come to stay, and those that fit anywhere do the travelling.

MERGED: Move a packing towards better counts a few levels at a time, repacking after each move.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scheduling.budget import Meter
from scheduling.kernels.compiled import kernel, step
from scheduling.kernels.random_numbers import new_generator, random_below, random_fraction
from scheduling.model.problem import Floats, Ints
from scheduling.techniques.bin_packing.incumbent import PackingBoard
from scheduling.techniques.bin_packing.instance import LOOSE, Goods
from scheduling.techniques.cumulative import greatest_from

_MOST_OWN, _MOST_LOOSE = 20, 10  # jobs in one knapsack
_MOST_NODES = 300  # of one knapsack
_NODES_IN_A_UNIT = 200
_VISITS_AT_ONCE = 64
_GROWTH = 0.1  # of a loose job's size, at most
_GAIN = 1 + 1e-12
_END = -1
_NEXT_BIN, _IDLE, _LOOSE_COUNT = range(3)


class _Shelf(NamedTuple):
    size: Ints  # [job]
    level: Ints  # [job]
    bin_level: Ints  # [bin]


class _State(NamedTuple):
    bin_of: Ints  # [job]
    weight: Floats  # [job], for each unit of size
    room: Ints  # [bin]
    first: Ints  # [bin], its first job
    following: Ints  # [job], the next in its bin
    loose: Ints  # the loose jobs come first
    offered: Ints  # the jobs of one knapsack, by falling weight
    counters: Ints  # the next bin, the visits since the last gain, the loose jobs
    generator: Ints


def repack(goods: Goods, start: Ints, counts: Ints, meter: Meter, most_work: int) -> Ints | None:
    """A packing within `counts`, if one is found. `start` may have loose jobs and other counts."""
    bin_level = np.searchsorted(-counts, -np.arange(counts[0])) - 1
    shelf = _Shelf(goods.size, goods.level, bin_level)
    state = _new_state(goods, _fitted(goods, start, bin_level), counts[0], meter)
    last = meter.work + most_work
    for work in meter.slices():
        meter.work += _advance(shelf, state, min(work, last - meter.work))
        if not state.counters[_LOOSE_COUNT]:
            return state.bin_of
        if meter.work >= last:
            break
    return None


def _fitted(goods: Goods, start: Ints, bin_level: Ints) -> Ints:
    """Number the bins from the highest and fullest, and set loose the jobs that may not stay."""
    levels, packed = goods.bin_levels(start), start != LOOSE
    load = np.bincount(start[packed], goods.size[packed], len(levels))
    bin_of = np.append(np.argsort(np.lexsort((-load, -levels))), LOOSE)[start]
    allowed = np.append(bin_level, -1)[np.minimum(bin_of, len(bin_level))]
    return np.where(goods.level <= allowed, bin_of, LOOSE)


def _new_state(goods: Goods, bin_of: Ints, bins: int, meter: Meter) -> _State:
    order = np.argsort(bin_of, kind="stable")
    loose = np.count_nonzero(bin_of == LOOSE)
    packed = order[loose:]
    room, first = np.full(bins, goods.capacity), np.full(bins, len(order))
    np.subtract.at(room, bin_of[packed], goods.size[packed])
    np.minimum.at(first, bin_of[packed], packed)
    first[first == len(order)] = _END
    following = np.full(len(order), _END)
    following[order[:-1]] = np.where(np.diff(bin_of[order]), _END, order[1:])
    meter.work += 100 + len(order) // 4
    return _State(
        bin_of,
        np.ones(len(order)),
        room,
        first,
        following,
        order,
        np.zeros(_MOST_OWN + _MOST_LOOSE, np.int64),
        np.array([0, 0, loose], np.int64),
        new_generator(meter.budget.seed + meter.work),
    )


@kernel
def _advance(shelf: _Shelf, state: _State, work: int) -> int:
    counters, bins, done = state.counters, len(state.room), 0
    while done < work and counters[_LOOSE_COUNT] > 0:
        nodes = 0
        for _ in range(_VISITS_AT_ONCE):
            chosen = counters[_NEXT_BIN]
            counters[_NEXT_BIN] = chosen + 1 if chosen + 1 < bins else 0
            counters[_IDLE] += 1
            nodes += _refill(shelf, state, chosen)
            if counters[_IDLE] >= bins:
                counters[_IDLE], counters[_NEXT_BIN] = 0, random_below(state.generator, bins)
                for place in range(counters[_LOOSE_COUNT]):
                    state.weight[state.loose[place]] += _GROWTH * random_fraction(state.generator)
                nodes += counters[_LOOSE_COUNT]
        done += 1 + nodes // _NODES_IN_A_UNIT
    return done


@step
def _refill(shelf: _Shelf, state: _State, chosen: int) -> int:
    """Give the bin the heaviest load on offer. Returns the effort, in nodes."""
    count, scanned = _offer_loose(shelf, state, chosen)
    if count == 0:
        return scanned
    strangers, room, held, job = count, state.room[chosen], 0.0, state.first[chosen]
    while job != _END and count < strangers + _MOST_OWN:
        _offer(state, count, job)
        room += shelf.size[job]
        held += shelf.size[job] * state.weight[job]
        count, job = count + 1, state.following[job]
    taken, nodes = _heaviest(shelf, state, count, room, held)
    if taken:
        state.first[chosen], state.room[chosen] = job, room
        _exchange(shelf, state, chosen, count, taken, strangers)
        state.counters[_IDLE] = 0
    return scanned + 2 * count + nodes


@step
def _offer_loose(shelf: _Shelf, state: _State, chosen: int) -> tuple[int, int]:
    """Offer loose jobs that the bin may take, and move them to the end of the loose ones."""
    loose, total, count = state.loose, state.counters[_LOOSE_COUNT], 0
    scanned = min(total, 8 * _MOST_LOOSE)
    for place in range(total - 1, total - 1 - scanned, -1):
        if total > _MOST_LOOSE:
            other = random_below(state.generator, place + 1)
            loose[place], loose[other] = loose[other], loose[place]
        job = loose[place]
        if count < _MOST_LOOSE and shelf.level[job] <= shelf.bin_level[chosen]:
            _offer(state, count, job)
            count += 1
            loose[place], loose[total - count] = loose[total - count], job
    return count, scanned


@step
def _offer(state: _State, place: int, job: int) -> None:
    while place > 0 and state.weight[state.offered[place - 1]] < state.weight[job]:
        state.offered[place] = state.offered[place - 1]
        place -= 1
    state.offered[place] = job


@step
def _heaviest(shelf: _Shelf, state: _State, count: int, room: int, held: float) -> tuple[int, int]:
    """The best offered load that outweighs `held`, as bits, or else 0; and the nodes searched."""
    best, best_weight = 0, held * _GAIN
    taken, weight, place, nodes = 0, 0.0, 0, 0
    while nodes < _MOST_NODES:
        nodes += 1
        if place < count and weight + room * state.weight[state.offered[place]] > best_weight:
            job = state.offered[place]
            if shelf.size[job] <= room:
                taken, room = taken | 1 << place, room - shelf.size[job]
                weight += shelf.size[job] * state.weight[job]
                if weight > best_weight:
                    best, best_weight = taken, weight * _GAIN
        elif taken == 0:
            break
        else:
            place -= 1
            while not taken >> place & 1:
                place -= 1
            job = state.offered[place]
            taken, room = taken ^ 1 << place, room + shelf.size[job]
            weight -= shelf.size[job] * state.weight[job]
        place += 1
    return best, nodes


@step
def _exchange(
    shelf: _Shelf, state: _State, chosen: int, count: int, taken: int, strangers: int
) -> None:
    loose = state.counters[_LOOSE_COUNT] - strangers
    for place in range(count):
        job = state.offered[place]
        if taken >> place & 1:
            state.bin_of[job], state.following[job] = chosen, state.first[chosen]
            state.first[chosen] = job
            state.room[chosen] -= shelf.size[job]
        else:
            state.bin_of[job], state.loose[loose] = LOOSE, job
            loose += 1
    state.counters[_LOOSE_COUNT] = loose


_WORK_FOR_A_BIN, _LEAST_WORK = 3, 300  # of a move in the first round
_WORK_GROWTH = 3  # of that work from round to round


def descend(packings: PackingBoard, bin_of: Ints, goal: Ints, rounds: int, meter: Meter) -> None:
    """Counts below the goal rise to it at once. A round lowers the others until each has failed."""
    goods, random = packings.goods, np.random.default_rng(meter.budget.seed % 2**32 + meter.work)
    counts = np.maximum(goods.counts(bin_of), goal)
    for effort in _WORK_GROWTH ** np.arange(rounds):
        failed, stride = np.zeros(len(goal), bool), 1
        work = int(effort * (_LEAST_WORK + _WORK_FOR_A_BIN * counts[0]))
        while not meter.exhausted and len(levels := _draw(counts, goal, failed, stride, random)):
            lowered = counts.copy()
            lowered[levels] -= 1
            packed = repack(goods, bin_of, greatest_from(lowered), meter, work)
            if packed is None:
                failed[levels[0]], stride = len(levels) == 1, (len(levels) + 1) // 2
            else:
                bin_of, counts = packed, np.maximum(goods.counts(packed), goal)
                stride = 2 * len(levels)
                packings.offer(packed)


def _draw(
    counts: Ints, goal: Ints, failed: NDArray[np.bool_], most: int, random: np.random.Generator
) -> Ints:
    """Levels that have a bin of their own, and more bins than the goal."""
    able = (counts > goal) & (np.diff(counts, append=0) < 0) & ~failed
    return random.permutation(np.flatnonzero(able))[:most]
