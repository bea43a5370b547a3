"""The search over states, which alternates between finding schedules and raising the bound.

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
from scheduling.techniques.path_proofs.ascent import Ascent, ascend, new_ascent
from scheduling.techniques.path_proofs.branching import MOST_CHILDREN, Batch, branch, new_batch
from scheduling.techniques.path_proofs.remainder import Remainder, load, new_remainder
from scheduling.techniques.path_proofs.shop import Shop
from scheduling.techniques.path_proofs.states import NONE, States, new_states, pop, push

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
