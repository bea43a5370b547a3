"""A state's children: the batches that the machine with the most jobs to finish may run next.

Some best way to finish from any state starts with a batch that obeys these rules. Call a job
*passed over* if it is left out of the batch, and is no longer than the batch.

- No job that is passed over could replace a member that follows it in the shop's order and is no
  larger. The exchange would keep every count, and make no batch longer or overfull.
- When one machine is left, no job that is passed over fits as well. It would end sooner.
- The machine's pace does not fall (see `states.py`).

MERGED: The search over states, which alternates between finding schedules and raising the bound.

A *sweep* branches on the best open state with each number of jobs left, from the most to the
fewest, and so ends in whole schedules. Between sweeps the states of least bound are taken. A state
is priced only when its turn comes, and opens only its most promising children before it goes back
to wait with the bound of the others. So until an optimal schedule is known, one passes through an
open state, and the least of their bounds holds for the problem.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scheduling.kernels.arrays import Table, record_type
from scheduling.kernels.compiled import kernel, step
from scheduling.model.problem import NEVER, Floats, Ints
from scheduling.techniques.lagrangian_search.bound import (
    Ascent,
    Remainder,
    ascend,
    load,
    new_ascent,
    new_remainder,
)
from scheduling.techniques.lagrangian_search.states import (
    NONE,
    Shop,
    States,
    admit,
    flip,
    new_states,
    pop,
    push,
)

MOST_CHILDREN = 5000  # at one go
_MOST_TRIES = 300_000
_ROUNDED_DOWN = 1 - 1e-12


class Batch(NamedTuple):
    """A batch being filled. All but `item` describe it before its member of that depth joins."""

    item: Ints  # [depth]
    spare: Ints  # [depth], of the capacity
    cell: Ints  # [depth], in the table of profits: the room, and the members still to come
    limit: Ints  # [depth], the spare room that would allow an exchange
    cost: Floats  # [depth], the child's bound before the members still to come earn anything


def new_batch(shop: Shop) -> Batch:
    item, spare, cell, limit = np.zeros((4, shop.most_jobs + 1), np.int64)
    return Batch(item, spare, cell, limit, np.zeros(shop.most_jobs + 1))


@step
def branch(
    shop: Shop, states: States, state: int, rest: Remainder, batch: Batch, bound: float, most: float
) -> tuple[float, int, bool]:
    """Open the children whose bounds are at most `most`. `bound` is that of the state's tables.

    Return a bound on the other children, the tries made, and whether they were too many.
    """
    tail, stride = states.key[state, 0], rest.scope[0].stride
    others, tries, full = np.inf, 0, states.fresh[0] + MOST_CHILDREN
    for count in range(1, min(tail, stride - 2) + 1):
        after = bound - rest.to_end[tail] + rest.to_end[tail - count]
        batch.spare[0], batch.limit[0] = shop.capacity, NEVER
        batch.cell[0] = shop.room * stride + count
        depth, item = 0, 0
        while depth >= 0:
            tries += 1
            if tries > _MOST_TRIES or states.fresh[0] == full:
                return others, tries, True
            if depth == count:
                if _obeys_rules(shop, states, state, rest, batch, count):
                    _open_child(shop, states, state, rest, batch, count)
            elif item < rest.scope[0].items:
                if depth == 0:
                    batch.cost[0] = after + tail * float(shop.duration[rest.job[item]])
                least = batch.cost[depth] - rest.profit[item, batch.cell[depth]]
                if least <= most or depth == 0:
                    least = _bound_with(shop, rest, batch, depth, item)
                    if least > most:
                        others = min(others, least)
                    elif _join(shop, rest, batch, depth, item):
                        depth += 1
                    item += 1
                    continue
                others = min(others, least)
            depth -= 1
            item = batch.item[depth] + 1
    return others, tries, False


@step
def _bound_with(shop: Shop, rest: Remainder, batch: Batch, depth: int, item: int) -> float:
    """The least bound of a child whose batch takes the item next."""
    job = rest.job[item]
    if shop.size[job] > batch.spare[depth]:
        return np.inf
    cell = batch.cell[depth] - shop.units[job] * rest.scope[0].stride - 1
    return float(batch.cost[depth] - rest.price[item] - rest.profit[item + 1, cell])


@step
def _join(shop: Shop, rest: Remainder, batch: Batch, depth: int, item: int) -> bool:
    """Add the item, and say whether the rule of exchanges may still be met."""
    job, limit, member = rest.job[item], batch.limit[depth], depth - 1
    batch.item[depth] = item
    length = shop.duration[rest.job[batch.item[0]]]
    for other in range(item - 1, -1, -1):
        if member >= 0 and batch.item[member] == other:
            member -= 1
        elif shop.duration[rest.job[other]] > length:
            break
        elif shop.size[rest.job[other]] >= shop.size[job]:
            limit = min(limit, shop.size[rest.job[other]] - shop.size[job])
    batch.limit[depth + 1], batch.spare[depth + 1] = limit, batch.spare[depth] - shop.size[job]
    batch.cell[depth + 1] = batch.cell[depth] - shop.units[job] * rest.scope[0].stride - 1
    batch.cost[depth + 1] = batch.cost[depth] - rest.price[item]
    return bool(limit > 0)


@step
def _obeys_rules(
    shop: Shop, states: States, state: int, rest: Remainder, batch: Batch, count: int
) -> bool:
    record, spare = states.record[state], batch.spare[count]
    length, member = shop.duration[rest.job[batch.item[0]]], count - 1
    if spare >= batch.limit[count] or length < count * states.pace[state, 0]:
        return False
    if states.key[state, 0] == record.left:
        for other in range(record.left - 1, -1, -1):
            if member >= 0 and batch.item[member] == other:
                member -= 1
            elif shop.duration[rest.job[other]] > length:
                break
            elif shop.size[rest.job[other]] <= spare:
                return False
    return True


@step
def _open_child(
    shop: Shop, states: States, state: int, rest: Remainder, batch: Batch, count: int
) -> None:
    new, tail = states.fresh[0], states.key[state, 0]
    length = shop.duration[rest.job[batch.item[0]]]
    for word in range(states.key.shape[1]):
        states.key[new, word] = states.key[state, word]
    for depth in range(count):
        flip(states, new, rest.job[batch.item[depth]])
    _move_first_machine(states, state, new, tail - count, _ROUNDED_DOWN * length / count)
    parent, child = states.record[state], states.record[new]
    child.parent, child.prices = state, parent.prices
    child.left, child.spent = parent.left - count, parent.spent + tail * length
    child.bound = batch.cost[count]
    admit(states)


@step
def _move_first_machine(states: States, state: int, new: int, node: int, pace: float) -> None:
    """The child's machines stay in the order of their nodes."""
    key, paces = states.key[new], states.pace[new]
    for machine in range(states.machines):
        paces[machine] = states.pace[state, machine]
    place = 0
    while place + 1 < states.machines and key[place + 1] > node:
        key[place], paces[place] = key[place + 1], paces[place + 1]
        place += 1
    key[place], paces[place] = node, pace


_ASCENT_STEPS = 24
_FIRST_WIDTH, _LEAST_WIDTH = 0.02, 0.0001  # of the gap from a state's bound to the best schedule
_MOST_PRICES = 50_000_000
_TRIES_IN_A_WORK_UNIT = 50
_CONTROL = record_type(
    best_cost=int,  # of the best schedule known, from any source
    best_state=int,  # the end of the best one that the search found
    given_up=float,  # the least bound of the states that were too much to open
    rows=int,  # of prices, in use
    sweep=int,  # the number of jobs left that it has got to
    credit=int,  # work that the sweeps have had, and the least bounds not yet
    finished=bool,  # no state is open, or memory is full
)


class Search(NamedTuple):
    states: States
    prices: NDArray[np.float32]  # [row, job]
    rest: Remainder
    ascent: Ascent
    batch: Batch
    control: Table  # one record


def new_search(shop: Shop, machines: int) -> Search:
    jobs = len(shop.size)
    prices = np.zeros((_MOST_PRICES // jobs, jobs), np.float32)
    parts = new_remainder(shop), new_ascent(jobs), new_batch(shop)
    return Search(new_states(jobs, machines), prices, *parts, np.zeros(1, _CONTROL))


@step
def rounding_margin(cost: int) -> float:
    """Far more than the error of a bound on costs up to this one."""
    return 1e-6 + 1e-9 * cost


@kernel
def advance(shop: Shop, search: Search, work: int) -> int:
    """Go on for about this much work, and return the work done."""
    states, control, done = search.states, search.control[0], 0
    while done < work and not control.finished:
        sweeping = control.sweep > 0 or control.credit <= 0
        left = _next_in_sweep(search) if sweeping else _least_bound(states)
        if left == 0:
            control.finished = _least_bound(states) == 0
            continue
        spent, branched = _visit(shop, search, pop(states, left), sweeping)
        done += spent
        control.credit += spent if sweeping else -spent
        if sweeping and branched:
            control.sweep -= 1
        _note_schedules(search)
        no_states = states.fresh[0] + MOST_CHILDREN >= len(states.record)
        control.finished = no_states or control.rows == len(search.prices)
    return done


@step
def _next_in_sweep(search: Search) -> int:
    top, control = search.states.top, search.control[0]
    left = control.sweep if control.sweep > 0 else len(top) - 1
    while left > 0 and top[left] == NONE:
        left -= 1
    control.sweep = left
    return int(left)


@step
def _least_bound(states: States) -> int:
    """The number of jobs left in the open state of least bound, or 0 if there is none."""
    chosen, least = 0, np.inf
    for left in range(1, len(states.top)):
        if states.top[left] != NONE and states.record[states.top[left]].bound < least:
            chosen, least = left, states.record[states.top[left]].bound
    return chosen


@step
def _visit(shop: Shop, search: Search, state: int, sweeping: bool) -> tuple[int, bool]:
    """Price the state, and branch unless others now come first. Return the work, and if it did."""
    states, control = search.states, search.control[0]
    record = states.record[state]
    cutoff = control.best_cost - 1 + rounding_margin(control.best_cost)
    if record.bound > cutoff:
        states.top[record.left] = NONE
    if record.bound > cutoff or record.beaten:
        return 1, False
    bound, work = _price(shop, search, state, cutoff)
    rival = states.top[record.left]
    if bound > record.bound:
        record.bound = bound
        if bound > cutoff:
            return work, False
        if not sweeping and rival != NONE and states.record[rival].bound < bound:
            push(states, state)
            return work, False
    return work + _open_children(shop, search, state, bound, cutoff), True


@step
def _open_children(shop: Shop, search: Search, state: int, bound: float, cutoff: float) -> int:
    """Open those within the state's width, and let it wait for the rest. Return the work."""
    states, control = search.states, search.control[0]
    record = states.record[state]
    gap = cutoff - record.bound
    width = record.width if record.width > 0 else _FIRST_WIDTH * gap
    most = min(cutoff, record.bound + width)
    others, tries, too_many = branch(shop, states, state, search.rest, search.batch, bound, most)
    if too_many and width <= _LEAST_WIDTH * gap:
        control.given_up = min(control.given_up, record.bound)
    elif too_many:
        record.width = width / 8
        push(states, state)
    elif others <= cutoff:
        record.bound, record.width = others, 2 * width
        push(states, state)
    return int(tries // _TRIES_IN_A_WORK_UNIT)


@step
def _price(shop: Shop, search: Search, state: int, cutoff: float) -> tuple[float, int]:
    """Fill the tables for the state, with better prices the first time. Return bound and work."""
    states, rest, control = search.states, search.rest, search.control[0]
    record = states.record[state]
    work = load(shop, states, state, rest)
    for item in range(record.left):
        rest.price[item] = search.prices[record.prices, rest.job[item]]
    nodes, steps = states.key[state, : states.machines], 0 if record.priced else _ASCENT_STEPS
    target = cutoff - record.spent
    bound, evaluations = ascend(shop, rest, nodes, search.ascent, target, steps)
    if bound <= target and not record.priced:
        record.prices, record.priced = control.rows, True
        control.rows += 1
        for item in range(record.left):
            search.prices[record.prices, rest.job[item]] = rest.price[item]
    return record.spent + bound, work * evaluations


@step
def _note_schedules(search: Search) -> None:
    states, control = search.states, search.control[0]
    while states.top[0] != NONE:
        state = pop(states, 0)
        if states.record[state].spent < control.best_cost:
            control.best_cost, control.best_state = states.record[state].spent, state
