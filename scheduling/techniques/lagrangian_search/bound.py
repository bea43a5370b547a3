"""The Lagrangian bound at a state, raised by the volume algorithm (Barahona and Anbil 2000).

Each machine takes the cheapest path from its node, over batches of the jobs that are left, and
earns a price for each job that it carries. A real schedule earns each price once, so the sum of the
prices and the paths is a bound. This is the bound of `path_model.pricing`, for paths whose first
nodes are known, and laid out to be computed millions of times. It is stronger in one way: no arc
may have a lower ratio than all the machines have reached, which makes it costly to have left a
short job behind.
"""

from typing import NamedTuple

import numpy as np

from scheduling.kernels.arrays import Table, record_type
from scheduling.kernels.compiled import inline_kernel
from scheduling.model.problem import Floats, Ints
from scheduling.techniques.lagrangian_search.states import SortedInstance, StateTable, is_left

_CELLS_IN_A_WORK_UNIT = 2500
_ARCS_IN_A_WORK_UNIT = 150
_SCOPE = record_type(
    items=int,  # how many
    stride=int,  # of `profit`: two more than the most items that fit
    ratio=float,  # the least that an arc may have
)

_FIRST_STEP_SIZE = 0.12  # of the step that would reach the target if the bound were linear
_AFTER_GAIN, _AFTER_LOSS = 1.2, 0.83  # factors on the step size
_NEWEST_SHARE = 0.1  # of the direction, which averages the subgradients
_HALF_STEP_RANK = 10  # the rank at which a price moves half as freely as the lowest


class BoundTables(NamedTuple):
    """The knapsacks and shortest paths of the Lagrangian subproblem at one state.

    Its *items* are the jobs that are left, in the instance's order.
    """

    scope: Table  # one record
    job: Ints  # [item]
    price: Floats  # [item]
    coverage: Floats  # [item], how often the cheapest paths carry it
    profit: Floats  # [item, room * stride + count]: the most that `count` items from here on earn
    hull_item: Ints  # [corner]; the next two go with it
    hull_length: Floats
    hull_profit: Floats
    arc_cost: Floats  # [count, tail]: of the best such arc, less what it earns
    arc_item: Ints  # [count, tail]: its longest item
    to_end: Floats  # [node]: the cheapest path to node 0
    next_count: Ints  # [node]: the number of jobs on that path's first arc


def new_bound_tables(instance: SortedInstance) -> BoundTables:
    """Tables that are large enough for any state."""
    jobs, stride = len(instance.size), instance.most_jobs + 2
    return BoundTables(
        scope=np.zeros(1, _SCOPE),
        job=np.zeros(jobs, np.int64),
        price=np.zeros(jobs),
        coverage=np.zeros(jobs),
        profit=np.zeros((jobs + 1, (instance.room + 1) * stride)),
        hull_item=np.zeros(jobs, np.int64),
        hull_length=np.zeros(jobs),
        hull_profit=np.zeros(jobs),
        arc_cost=np.zeros((stride, jobs + 1)),
        arc_item=np.zeros((stride, jobs + 1), np.int64),
        to_end=np.zeros(jobs + 1),
        next_count=np.zeros(jobs + 1, np.int64),
    )


@inline_kernel
def load_state(
    instance: SortedInstance, states: StateTable, state: int, tables: BoundTables
) -> int:
    """Take the state's jobs as the items, and return the work of one evaluation."""
    items, stride, spare = 0, 2, instance.capacity
    for job in range(len(instance.size)):
        if is_left(states, state, job):
            tables.job[items] = job
            items += 1
    for job in instance.smallest_first:
        if instance.size[job] <= spare and is_left(states, state, job):
            spare -= instance.size[job]
            stride += 1
    scope = tables.scope[0]
    scope.items, scope.stride, scope.ratio = items, stride, np.inf
    for machine in range(states.machines):
        if states.key[state, machine] > 0:
            scope.ratio = min(scope.ratio, states.ratio[state, machine])
    for room in range(instance.room + 1):
        for count in range(stride):
            tables.profit[items, room * stride + count] = -np.inf if count else 0.0
    arcs = items * stride
    return 1 + arcs * instance.room // _CELLS_IN_A_WORK_UNIT + arcs // _ARCS_IN_A_WORK_UNIT


@inline_kernel
def _evaluate(instance: SortedInstance, tables: BoundTables, nodes: Ints) -> float:
    """Fill the tables, and return the bound of the prices for machines at these nodes."""
    _fill_knapsacks(instance, tables)
    for count in range(1, tables.scope[0].stride - 1):
        _choose_arcs(instance, tables, count, nodes[0])
    _find_paths(tables, nodes[0])
    bound = 0.0
    for item in range(tables.scope[0].items):
        bound += tables.price[item]
        tables.coverage[item] = 0
    for node in nodes:
        bound += tables.to_end[node]
        if bound < np.inf:
            _follow_path(instance, tables, node)
    return bound


@inline_kernel
def _fill_knapsacks(instance: SortedInstance, tables: BoundTables) -> None:
    """The stride includes a count that never fits, so nothing spills into the next room."""
    stride = tables.scope[0].stride
    cells = (instance.room + 1) * stride
    for item in range(tables.scope[0].items - 1, -1, -1):
        shift, price = instance.units[tables.job[item]] * stride + 1, tables.price[item]
        best, after = tables.profit[item], tables.profit[item + 1]
        for cell in range(shift):
            best[cell] = after[cell]
        best, without = best[shift:], after[shift:]
        for cell in range(cells - shift):
            taken = after[cell] + price
            best[cell] = taken if taken > without[cell] else without[cell]
        if instance.room < instance.capacity:  # in coarse units, that count may seem to fit
            for cell in range(stride - 1, cells, stride):
                tables.profit[item, cell] = -np.inf


@inline_kernel
def _choose_arcs(instance: SortedInstance, tables: BoundTables, count: int, last_tail: int) -> None:
    """An arc costs tail * length - profit, so the best lie on the hull of (length, profit)."""
    lengths, profits = tables.hull_length, tables.hull_profit
    cell, corner, most = instance.room * tables.scope[0].stride + count, -1, -np.inf
    shortest = count * tables.scope[0].ratio
    for item in range(tables.scope[0].items - count, -1, -1):
        if tables.profit[item, cell] > most and instance.duration[tables.job[item]] >= shortest:
            most, length = tables.profit[item, cell], float(instance.duration[tables.job[item]])
            while corner > 0 and (most - profits[corner]) * (
                lengths[corner] - lengths[corner - 1]
            ) >= (profits[corner] - profits[corner - 1]) * (length - lengths[corner]):
                corner -= 1
            corner += 1
            lengths[corner], profits[corner], tables.hull_item[corner] = length, most, item
    if corner < 0:
        corner, profits[0] = 0, -np.inf
    for tail in range(count, last_tail + 1):
        cost = tail * lengths[corner] - profits[corner]
        while corner > 0 and tail * lengths[corner - 1] - profits[corner - 1] <= cost:
            corner -= 1
            cost = tail * lengths[corner] - profits[corner]
        tables.arc_cost[count, tail], tables.arc_item[count, tail] = cost, tables.hull_item[corner]


@inline_kernel
def _find_paths(tables: BoundTables, last_node: int) -> None:
    for node in range(1, last_node + 1):
        least, chosen = np.inf, 0
        for count in range(min(node, tables.scope[0].stride - 2), 0, -1):
            cost = tables.arc_cost[count, node] + tables.to_end[node - count]
            if cost < least:
                least, chosen = cost, count
        tables.to_end[node], tables.next_count[node] = least, chosen


@inline_kernel
def _follow_path(instance: SortedInstance, tables: BoundTables, node: int) -> None:
    stride = tables.scope[0].stride
    while node > 0:
        count = tables.next_count[node]
        item, cell = tables.arc_item[count, node], instance.room * stride + count
        node -= count
        while count > 0:
            if tables.profit[item, cell] > tables.profit[item + 1, cell]:
                tables.coverage[item] += 1
                cell -= instance.units[tables.job[item]] * stride + 1
                count -= 1
            item += 1


class VolumeState(NamedTuple):
    """The volume algorithm's best prices and its direction of ascent."""

    best: Floats  # [item], the prices that gave the best bound
    direction: Floats  # [item]
    step_scale: Floats  # [item]


def new_volume_state(jobs: int) -> VolumeState:
    """A blank state for up to so many jobs."""
    return VolumeState(*np.zeros((3, jobs)))


@inline_kernel
def volume_algorithm(
    instance: SortedInstance,
    tables: BoundTables,
    nodes: Ints,
    volume: VolumeState,
    target: float,
    steps: int,
) -> tuple[float, int]:
    """Fit a parent's prices to a state. Return the tables' last bound, and the evaluations made.

    Any prices give a bound, so nothing here bears on validity.
    """
    best, step_size = -np.inf, _FIRST_STEP_SIZE
    for taken in range(steps + 1):
        bound = _evaluate(instance, tables, nodes)
        if bound > target or taken == steps:
            break
        if taken == 0:
            _scale_steps(tables, volume)
        norm = _update_direction(tables, volume, max(_NEWEST_SHARE, 1 / (taken + 1)), bound > best)
        step_size *= _AFTER_GAIN if bound > best else _AFTER_LOSS
        best = max(best, bound)
        # The last evaluation returns to the best prices.
        length = step_size * (target + 1 - best) / max(norm, 0.1) if taken < steps - 1 else 0.0
        for item in range(tables.scope[0].items):
            move = length * volume.step_scale[item] * volume.direction[item]
            tables.price[item] = volume.best[item] + move
    return bound, taken + 1


@inline_kernel
def _scale_steps(tables: BoundTables, volume: VolumeState) -> None:
    """Let the low prices move the most.

    A state differs from its parent at the front of the schedule, where the jobs of low price are.
    Moving the other prices, which are about right, would lose more than it gains.
    """
    items = tables.scope[0].items
    for item in range(items):
        rank = 0
        for other in range(items):
            rank += tables.price[other] < tables.price[item]
        volume.step_scale[item], volume.direction[item] = 1 / (1 + (rank / _HALF_STEP_RANK) ** 2), 0


@inline_kernel
def _update_direction(
    tables: BoundTables, volume: VolumeState, share: float, gained: bool
) -> float:
    """Blend in the subgradient, and return the direction's squared length."""
    norm = 0.0
    for item in range(tables.scope[0].items):
        volume.direction[item] += share * (1 - tables.coverage[item] - volume.direction[item])
        norm += volume.step_scale[item] * volume.direction[item] * volume.direction[item]
        if gained:
            volume.best[item] = tables.price[item]
    return norm
