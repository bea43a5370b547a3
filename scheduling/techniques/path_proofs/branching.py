"""A state's children: the batches that the machine with the most jobs to finish may run next.

Some best way to finish from any state starts with a batch that obeys these rules. Call a job
*passed over* if it is left out of the batch, and is no longer than the batch.

- No job that is passed over could replace a member that follows it in the shop's order and is no
  larger. The exchange would keep every count, and make no batch longer or overfull.
- When one machine is left, no job that is passed over fits as well. It would end sooner.
- The machine's pace does not fall (see `states.py`).
"""

from typing import NamedTuple

import numpy as np

from scheduling.kernels.compiled import step
from scheduling.model.problem import NEVER, Floats, Ints
from scheduling.techniques.path_proofs.remainder import Remainder
from scheduling.techniques.path_proofs.shop import Shop
from scheduling.techniques.path_proofs.states import States, admit, flip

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
