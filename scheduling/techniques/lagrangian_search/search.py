"""Cyclic best-first search (Kao, Sewell and Jacobson 2009), with partial expansion of states.

A *sweep* branches on the best open state with each number of jobs left, from the most to the
fewest, and so ends in whole schedules. Between sweeps the states of least bound are taken. A state
is priced only when its turn comes, and opens only its most promising children before it goes back
to wait with the bound of the others. So until an optimal schedule is known, one passes through an
open state, and the least of their bounds holds for the problem.

A child is a batch that the machine with the most jobs to finish may run next. Some best way to
finish from any state starts with a batch that obeys these dominance rules. Call a job *passed over*
if it is left out of the batch, and is no longer than the batch.

- No job that is passed over could replace a member that has a later number and is no larger. The
  exchange would keep every count, and make no batch longer or overfull.
- When one machine is left, no job that is passed over fits as well. It would end sooner.
- The machine's ratio does not fall (see `states.py`).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scheduling.kernels.arrays import Table, record_type
from scheduling.kernels.compiled import inline_kernel, kernel
from scheduling.model.problem import NEVER, Floats, Ints
from scheduling.techniques.lagrangian_search.bound import (
    BoundTables,
    VolumeState,
    load_state,
    new_bound_tables,
    new_volume_state,
    volume_algorithm,
)
from scheduling.techniques.lagrangian_search.states import (
    NONE,
    SortedInstance,
    StateTable,
    flip,
    insert,
    new_state_table,
    pop,
    push,
)

_MOST_CHILDREN = 5000  # at one go
_MOST_TRIES = 300_000
_ROUNDED_DOWN = 1 - 1e-12

_VOLUME_STEPS = 24
_FIRST_WIDTH, _LEAST_WIDTH = 0.02, 0.0001  # of the gap from a state's bound to the best schedule
_MOST_PRICES = 50_000_000
_TRIES_IN_A_WORK_UNIT = 50
_CONTROL = record_type(
    best_cost=int,  # of the best schedule known, from any source
    best_state=int,  # the end of the best one that the search found
    abandoned_bound=float,  # the least bound of the states that were too much to open
    rows=int,  # of prices, in use
    sweep=int,  # the number of jobs left that it has got to
    sweep_lead=int,  # work that the sweeps have had, and the least bounds not yet
    finished=bool,  # no state is open, or memory is full
)


class _PartialBatch(NamedTuple):
    """A batch being filled. All but `item` describe it before its member of that depth joins."""

    item: Ints  # [depth]
    spare: Ints  # [depth], of the capacity
    cell: Ints  # [depth], in the table of profits: the room, and the members still to come
    limit: Ints  # [depth], the spare room that would allow an exchange
    cost: Floats  # [depth], the child's bound before the members still to come earn anything


def _new_partial_batch(instance: SortedInstance) -> _PartialBatch:
    item, spare, cell, limit = np.zeros((4, instance.most_jobs + 1), np.int64)
    return _PartialBatch(item, spare, cell, limit, np.zeros(instance.most_jobs + 1))


@inline_kernel
def _branch(
    instance: SortedInstance,
    states: StateTable,
    state: int,
    tables: BoundTables,
    batch: _PartialBatch,
    bound: float,
    most: float,
) -> tuple[float, int, bool]:
    """Open the children whose bounds are at most `most`. `bound` is that of the state's tables.

    Return a bound on the other children, the tries made, and whether they were too many.
    """
    tail, stride = states.key[state, 0], tables.scope[0].stride
    others, tries, full = np.inf, 0, states.next_free[0] + _MOST_CHILDREN
    for count in range(1, min(tail, stride - 2) + 1):
        after = bound - tables.to_end[tail] + tables.to_end[tail - count]
        batch.spare[0], batch.limit[0] = instance.capacity, NEVER
        batch.cell[0] = instance.room * stride + count
        depth, item = 0, 0
        while depth >= 0:
            tries += 1
            if tries > _MOST_TRIES or states.next_free[0] == full:
                return others, tries, True
            if depth == count:
                if _is_undominated(instance, states, state, tables, batch, count):
                    _open_child(instance, states, state, tables, batch, count)
            elif item < tables.scope[0].items:
                if depth == 0:
                    batch.cost[0] = after + tail * float(instance.duration[tables.job[item]])
                least = batch.cost[depth] - tables.profit[item, batch.cell[depth]]
                if least <= most or depth == 0:
                    least = _bound_with(instance, tables, batch, depth, item)
                    if least > most:
                        others = min(others, least)
                    elif _join(instance, tables, batch, depth, item):
                        depth += 1
                    item += 1
                    continue
                others = min(others, least)
            depth -= 1
            item = batch.item[depth] + 1
    return others, tries, False


@inline_kernel
def _bound_with(
    instance: SortedInstance, tables: BoundTables, batch: _PartialBatch, depth: int, item: int
) -> float:
    """The least bound of a child whose batch takes the item next."""
    job = tables.job[item]
    if instance.size[job] > batch.spare[depth]:
        return np.inf
    cell = batch.cell[depth] - instance.units[job] * tables.scope[0].stride - 1
    return float(batch.cost[depth] - tables.price[item] - tables.profit[item + 1, cell])


@inline_kernel
def _join(
    instance: SortedInstance, tables: BoundTables, batch: _PartialBatch, depth: int, item: int
) -> bool:
    """Add the item, and say whether the rule of exchanges may still be met."""
    job, limit, member = tables.job[item], batch.limit[depth], depth - 1
    batch.item[depth] = item
    length = instance.duration[tables.job[batch.item[0]]]
    for other in range(item - 1, -1, -1):
        if member >= 0 and batch.item[member] == other:
            member -= 1
        elif instance.duration[tables.job[other]] > length:
            break
        elif instance.size[tables.job[other]] >= instance.size[job]:
            limit = min(limit, instance.size[tables.job[other]] - instance.size[job])
    batch.limit[depth + 1], batch.spare[depth + 1] = limit, batch.spare[depth] - instance.size[job]
    batch.cell[depth + 1] = batch.cell[depth] - instance.units[job] * tables.scope[0].stride - 1
    batch.cost[depth + 1] = batch.cost[depth] - tables.price[item]
    return bool(limit > 0)


@inline_kernel
def _is_undominated(
    instance: SortedInstance,
    states: StateTable,
    state: int,
    tables: BoundTables,
    batch: _PartialBatch,
    count: int,
) -> bool:
    record, spare = states.record[state], batch.spare[count]
    length, member = instance.duration[tables.job[batch.item[0]]], count - 1
    if spare >= batch.limit[count] or length < count * states.ratio[state, 0]:
        return False
    if states.key[state, 0] == record.left:
        for other in range(record.left - 1, -1, -1):
            if member >= 0 and batch.item[member] == other:
                member -= 1
            elif instance.duration[tables.job[other]] > length:
                break
            elif instance.size[tables.job[other]] <= spare:
                return False
    return True


@inline_kernel
def _open_child(
    instance: SortedInstance,
    states: StateTable,
    state: int,
    tables: BoundTables,
    batch: _PartialBatch,
    count: int,
) -> None:
    new, tail = states.next_free[0], states.key[state, 0]
    length = instance.duration[tables.job[batch.item[0]]]
    for word in range(states.key.shape[1]):
        states.key[new, word] = states.key[state, word]
    for depth in range(count):
        flip(states, new, tables.job[batch.item[depth]])
    _move_first_machine(states, state, new, tail - count, _ROUNDED_DOWN * length / count)
    parent, child = states.record[state], states.record[new]
    child.parent, child.prices = state, parent.prices
    child.left, child.spent = parent.left - count, parent.spent + tail * length
    child.bound = batch.cost[count]
    insert(states)


@inline_kernel
def _move_first_machine(states: StateTable, state: int, new: int, node: int, ratio: float) -> None:
    """The child's machines stay in the order of their nodes."""
    key, ratios = states.key[new], states.ratio[new]
    for machine in range(states.machines):
        ratios[machine] = states.ratio[state, machine]
    place = 0
    while place + 1 < states.machines and key[place + 1] > node:
        key[place], ratios[place] = key[place + 1], ratios[place + 1]
        place += 1
    key[place], ratios[place] = node, ratio


class SearchState(NamedTuple):
    """All that the search keeps between calls of `advance`."""

    states: StateTable
    prices: NDArray[np.float32]  # [row, job]
    tables: BoundTables
    volume: VolumeState
    batch: _PartialBatch
    control: Table  # one record


def new_search(instance: SortedInstance, machines: int) -> SearchState:
    """A search that has no states yet."""
    jobs = len(instance.size)
    prices = np.zeros((_MOST_PRICES // jobs, jobs), np.float32)
    parts = new_bound_tables(instance), new_volume_state(jobs), _new_partial_batch(instance)
    return SearchState(new_state_table(jobs, machines), prices, *parts, np.zeros(1, _CONTROL))


@inline_kernel
def rounding_margin(cost: int) -> float:
    """Far more than the error of a bound on costs up to this one."""
    return 1e-6 + 1e-9 * cost


@kernel
def advance(instance: SortedInstance, search: SearchState, work: int) -> int:
    """Go on for about this much work, and return the work done."""
    states, control, done = search.states, search.control[0], 0
    while done < work and not control.finished:
        sweeping = control.sweep > 0 or control.sweep_lead <= 0
        left = _next_in_sweep(search) if sweeping else _least_bound(states)
        if left == 0:
            control.finished = _least_bound(states) == 0
            continue
        used, branched = _visit(instance, search, pop(states, left), sweeping)
        done += used
        control.sweep_lead += used if sweeping else -used
        if sweeping and branched:
            control.sweep -= 1
        _record_schedules(search)
        no_states = states.next_free[0] + _MOST_CHILDREN >= len(states.record)
        control.finished = no_states or control.rows == len(search.prices)
    return done


@inline_kernel
def _next_in_sweep(search: SearchState) -> int:
    top, control = search.states.top, search.control[0]
    left = control.sweep if control.sweep > 0 else len(top) - 1
    while left > 0 and top[left] == NONE:
        left -= 1
    control.sweep = left
    return int(left)


@inline_kernel
def _least_bound(states: StateTable) -> int:
    """The number of jobs left in the open state of least bound, or 0 if there is none."""
    chosen, least = 0, np.inf
    for left in range(1, len(states.top)):
        if states.top[left] != NONE and states.record[states.top[left]].bound < least:
            chosen, least = left, states.record[states.top[left]].bound
    return chosen


@inline_kernel
def _visit(
    instance: SortedInstance, search: SearchState, state: int, sweeping: bool
) -> tuple[int, bool]:
    """Price the state, and branch unless others now come first. Return the work, and if it did."""
    states, control = search.states, search.control[0]
    record = states.record[state]
    cutoff = control.best_cost - 1 + rounding_margin(control.best_cost)
    if record.bound > cutoff:
        states.top[record.left] = NONE
    if record.bound > cutoff or record.dominated:
        return 1, False
    bound, work = _price(instance, search, state, cutoff)
    next_best = states.top[record.left]
    if bound > record.bound:
        record.bound = bound
        if bound > cutoff:
            return work, False
        if not sweeping and next_best != NONE and states.record[next_best].bound < bound:
            push(states, state)
            return work, False
    return work + _open_children(instance, search, state, bound, cutoff), True


@inline_kernel
def _open_children(
    instance: SortedInstance, search: SearchState, state: int, bound: float, cutoff: float
) -> int:
    """Open those within the state's width, and let it wait for the rest. Return the work."""
    states, control = search.states, search.control[0]
    record = states.record[state]
    gap = cutoff - record.bound
    width = record.width if record.width > 0 else _FIRST_WIDTH * gap
    most = min(cutoff, record.bound + width)
    others, tries, too_many = _branch(
        instance, states, state, search.tables, search.batch, bound, most
    )
    if too_many and width <= _LEAST_WIDTH * gap:
        control.abandoned_bound = min(control.abandoned_bound, record.bound)
    elif too_many:
        record.width = width / 8
        push(states, state)
    elif others <= cutoff:
        record.bound, record.width = others, 2 * width
        push(states, state)
    return int(tries // _TRIES_IN_A_WORK_UNIT)


@inline_kernel
def _price(
    instance: SortedInstance, search: SearchState, state: int, cutoff: float
) -> tuple[float, int]:
    """Fill the tables for the state, with better prices the first time. Return bound and work."""
    states, tables, control = search.states, search.tables, search.control[0]
    record = states.record[state]
    work = load_state(instance, states, state, tables)
    for item in range(record.left):
        tables.price[item] = search.prices[record.prices, tables.job[item]]
    nodes, steps = states.key[state, : states.machines], 0 if record.priced else _VOLUME_STEPS
    target = cutoff - record.spent
    bound, evaluations = volume_algorithm(instance, tables, nodes, search.volume, target, steps)
    if bound <= target and not record.priced:
        record.prices, record.priced = control.rows, True
        control.rows += 1
        for item in range(record.left):
            search.prices[record.prices, tables.job[item]] = tables.price[item]
    return record.spent + bound, work * evaluations


@inline_kernel
def _record_schedules(search: SearchState) -> None:
    states, control = search.states, search.control[0]
    while states.top[0] != NONE:
        state = pop(states, 0)
        if states.record[state].spent < control.best_cost:
            control.best_cost, control.best_state = states.record[state].spent, state
