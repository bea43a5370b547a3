"""The Lagrangian bound on what it costs to finish from a state.

Each machine takes the cheapest path from its node, over batches of the jobs that are left, and
earns a price for each job that it carries. A real schedule earns each price once, so the sum of
the prices and the paths is a bound. This is the bound of `path_model.knapsacks`, for paths whose
first nodes are known, and laid out to be computed millions of times. It is stronger in one way:
no arc may have a lower pace than all the machines have reached, which makes it dear to have left a
short job behind.

MERGED: Fit a parent's prices to a state, by a few steps of the volume algorithm.

Any prices give a bound, so nothing here bears on validity. A state differs from its parent at the
front of the schedule, where the jobs of low price are. Their prices move the most: moving the
others, which are about right, would lose more than it gains.
"""

from typing import NamedTuple

import numpy as np

from scheduling.kernels.arrays import Table, record_type
from scheduling.kernels.compiled import step
from scheduling.model.problem import Floats, Ints
from scheduling.techniques.lagrangian_search.states import Shop, States, is_left

_CELLS_IN_A_WORK_UNIT = 2500
_ARCS_IN_A_WORK_UNIT = 150
_SCOPE = record_type(
    items=int,  # how many
    stride=int,  # of `profit`: two more than the most items that fit
    pace=float,  # the least that an arc may have
)


class Remainder(NamedTuple):
    """Its items are the jobs that are left, in the shop's order."""

    scope: Table  # one record
    job: Ints  # [item]
    price: Floats  # [item]
    carried: Floats  # [item], how often the cheapest paths carry it
    profit: Floats  # [item, room * stride + count]: the most that `count` items from here on earn
    hull_item: Ints  # [corner]; the next two go with it
    hull_length: Floats
    hull_profit: Floats
    arc_cost: Floats  # [count, tail]: of the best such arc, less what it earns
    arc_item: Ints  # [count, tail]: its longest item
    to_end: Floats  # [node]: the cheapest path to node 0
    next_count: Ints  # [node]: the number of jobs on that path's first arc


def new_remainder(shop: Shop) -> Remainder:
    jobs, stride = len(shop.size), shop.most_jobs + 2
    return Remainder(
        scope=np.zeros(1, _SCOPE),
        job=np.zeros(jobs, np.int64),
        price=np.zeros(jobs),
        carried=np.zeros(jobs),
        profit=np.zeros((jobs + 1, (shop.room + 1) * stride)),
        hull_item=np.zeros(jobs, np.int64),
        hull_length=np.zeros(jobs),
        hull_profit=np.zeros(jobs),
        arc_cost=np.zeros((stride, jobs + 1)),
        arc_item=np.zeros((stride, jobs + 1), np.int64),
        to_end=np.zeros(jobs + 1),
        next_count=np.zeros(jobs + 1, np.int64),
    )


@step
def load(shop: Shop, states: States, state: int, rest: Remainder) -> int:
    """Take the state's jobs as the items, and return the work of one evaluation."""
    items, stride, spare = 0, 2, shop.capacity
    for job in range(len(shop.size)):
        if is_left(states, state, job):
            rest.job[items] = job
            items += 1
    for job in shop.smallest_first:
        if shop.size[job] <= spare and is_left(states, state, job):
            spare -= shop.size[job]
            stride += 1
    scope = rest.scope[0]
    scope.items, scope.stride, scope.pace = items, stride, np.inf
    for machine in range(states.machines):
        if states.key[state, machine] > 0:
            scope.pace = min(scope.pace, states.pace[state, machine])
    for room in range(shop.room + 1):
        for count in range(stride):
            rest.profit[items, room * stride + count] = -np.inf if count else 0.0
    arcs = items * stride
    return 1 + arcs * shop.room // _CELLS_IN_A_WORK_UNIT + arcs // _ARCS_IN_A_WORK_UNIT


@step
def evaluate(shop: Shop, rest: Remainder, nodes: Ints) -> float:
    """Fill the tables, and return the bound of the prices for machines at these nodes."""
    _fill_knapsacks(shop, rest)
    for count in range(1, rest.scope[0].stride - 1):
        _choose_arcs(shop, rest, count, nodes[0])
    _find_paths(rest, nodes[0])
    bound = 0.0
    for item in range(rest.scope[0].items):
        bound += rest.price[item]
        rest.carried[item] = 0
    for node in nodes:
        bound += rest.to_end[node]
        if bound < np.inf:
            _follow_path(shop, rest, node)
    return bound


@step
def _fill_knapsacks(shop: Shop, rest: Remainder) -> None:
    """The stride includes a count that never fits, so nothing spills into the next room."""
    stride = rest.scope[0].stride
    cells = (shop.room + 1) * stride
    for item in range(rest.scope[0].items - 1, -1, -1):
        shift, price = shop.units[rest.job[item]] * stride + 1, rest.price[item]
        best, after = rest.profit[item], rest.profit[item + 1]
        for cell in range(shift):
            best[cell] = after[cell]
        best, without = best[shift:], after[shift:]
        for cell in range(cells - shift):
            taken = after[cell] + price
            best[cell] = taken if taken > without[cell] else without[cell]
        if shop.room < shop.capacity:  # in coarse units, that count may seem to fit
            for cell in range(stride - 1, cells, stride):
                rest.profit[item, cell] = -np.inf


@step
def _choose_arcs(shop: Shop, rest: Remainder, count: int, last_tail: int) -> None:
    """An arc costs tail * length - profit, so the best lie on the hull of (length, profit)."""
    lengths, profits = rest.hull_length, rest.hull_profit
    cell, corner, most = shop.room * rest.scope[0].stride + count, -1, -np.inf
    shortest = count * rest.scope[0].pace
    for item in range(rest.scope[0].items - count, -1, -1):
        if rest.profit[item, cell] > most and shop.duration[rest.job[item]] >= shortest:
            most, length = rest.profit[item, cell], float(shop.duration[rest.job[item]])
            while corner > 0 and (most - profits[corner]) * (
                lengths[corner] - lengths[corner - 1]
            ) >= (profits[corner] - profits[corner - 1]) * (length - lengths[corner]):
                corner -= 1
            corner += 1
            lengths[corner], profits[corner], rest.hull_item[corner] = length, most, item
    if corner < 0:
        corner, profits[0] = 0, -np.inf
    for tail in range(count, last_tail + 1):
        cost = tail * lengths[corner] - profits[corner]
        while corner > 0 and tail * lengths[corner - 1] - profits[corner - 1] <= cost:
            corner -= 1
            cost = tail * lengths[corner] - profits[corner]
        rest.arc_cost[count, tail], rest.arc_item[count, tail] = cost, rest.hull_item[corner]


@step
def _find_paths(rest: Remainder, last_node: int) -> None:
    for node in range(1, last_node + 1):
        least, chosen = np.inf, 0
        for count in range(min(node, rest.scope[0].stride - 2), 0, -1):
            cost = rest.arc_cost[count, node] + rest.to_end[node - count]
            if cost < least:
                least, chosen = cost, count
        rest.to_end[node], rest.next_count[node] = least, chosen


@step
def _follow_path(shop: Shop, rest: Remainder, node: int) -> None:
    stride = rest.scope[0].stride
    while node > 0:
        count = rest.next_count[node]
        item, cell = rest.arc_item[count, node], shop.room * stride + count
        node -= count
        while count > 0:
            if rest.profit[item, cell] > rest.profit[item + 1, cell]:
                rest.carried[item] += 1
                cell -= shop.units[rest.job[item]] * stride + 1
                count -= 1
            item += 1


_FIRST_STRIDE = 0.12  # of the step that would reach the target if the bound were linear
_AFTER_GAIN, _AFTER_LOSS = 1.2, 0.83  # factors on the stride
_NEWEST_SHARE = 0.1  # of the direction, which averages the subgradients
_FRONT = 10  # the rank at which a price moves half as freely as the lowest


class Ascent(NamedTuple):
    best: Floats  # [item], the prices that gave the best bound
    direction: Floats  # [item]
    freedom: Floats  # [item]


def new_ascent(jobs: int) -> Ascent:
    return Ascent(*np.zeros((3, jobs)))


@step
def ascend(
    shop: Shop, rest: Remainder, nodes: Ints, ascent: Ascent, target: float, steps: int
) -> tuple[float, int]:
    """The bound of the prices that the tables are left with, and the evaluations made."""
    best, stride = -np.inf, _FIRST_STRIDE
    for taken in range(steps + 1):
        bound = evaluate(shop, rest, nodes)
        if bound > target or taken == steps:
            break
        if taken == 0:
            _free_the_front(rest, ascent)
        norm = _learn(rest, ascent, max(_NEWEST_SHARE, 1 / (taken + 1)), bound > best)
        stride *= _AFTER_GAIN if bound > best else _AFTER_LOSS
        best = max(best, bound)
        # The last evaluation returns to the best prices.
        length = stride * (target + 1 - best) / max(norm, 0.1) if taken < steps - 1 else 0.0
        for item in range(rest.scope[0].items):
            move = length * ascent.freedom[item] * ascent.direction[item]
            rest.price[item] = ascent.best[item] + move
    return bound, taken + 1


@step
def _free_the_front(rest: Remainder, ascent: Ascent) -> None:
    items = rest.scope[0].items
    for item in range(items):
        rank = 0
        for other in range(items):
            rank += rest.price[other] < rest.price[item]
        ascent.freedom[item], ascent.direction[item] = 1 / (1 + (rank / _FRONT) ** 2), 0


@step
def _learn(rest: Remainder, ascent: Ascent, share: float, gained: bool) -> float:
    """Blend in the subgradient, and return the direction's squared length."""
    norm = 0.0
    for item in range(rest.scope[0].items):
        ascent.direction[item] += share * (1 - rest.carried[item] - ascent.direction[item])
        norm += ascent.freedom[item] * ascent.direction[item] * ascent.direction[item]
        if gained:
            ascent.best[item] = rest.price[item]
    return norm
