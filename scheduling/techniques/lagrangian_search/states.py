"""The search's instance and its states: a hash table that finds them, and heaps of the open ones.

A state's key is the number of jobs that each machine has yet to finish, greatest first, and then
the set of jobs that are left, as bits. What it costs to finish depends on the key alone.

A batch's *ratio* is its duration per job. On each machine of an optimal schedule the ratio never
falls, or exchanging two batches would be cheaper (Smith 1956). A state keeps its machines' last
ratios, though they are no part of its key: if a way to a key begins some optimal schedule, so does
any way that is as cheap, and every best way to finish then suits the ratios of both.
"""

from typing import NamedTuple

import numpy as np

from scheduling.kernels.arrays import Table, record_type
from scheduling.kernels.compiled import inline_kernel
from scheduling.model.problem import Floats, Ints
from scheduling.papers.path_model.graph import PathGraph

_MOST_CELLS = 1_000_000  # in the table of knapsacks

NONE = 0  # no state has this number, so that fresh memory needs no filling
_BITS = 32  # jobs in a word of a key

_MOST_BYTES = 250_000_000
_BUCKETS = 1_048_573  # a prime
_STATE = record_type(
    spent=int,  # the cost of the batches so far
    bound=float,  # on the schedules through it that no child stands for yet
    width=float,  # how far above the bound its next children may lie
    parent=np.int32,
    left=np.int32,  # how many jobs
    prices=np.int32,  # its row of prices, or its parent's until it is priced
    priced=bool,
    dominated=bool,  # by a cheaper way to the same key
    next_in_bucket=np.int32,
    first_in_heap=np.int32,  # the two branches of a skew heap
    second_in_heap=np.int32,
)


class SortedInstance(NamedTuple):
    """The problem with its jobs numbered from the longest to the shortest.

    Of two jobs with one duration, the larger comes first.
    """

    original: Ints  # [job], its number in the problem
    duration: Ints  # [job]
    size: Ints  # [job]
    units: Ints  # [job], its size rounded down to the unit of the knapsacks
    smallest_first: Ints  # the jobs
    capacity: int
    room: int  # the capacity in those units
    most_jobs: int  # in a batch


def sorted_instance(graph: PathGraph) -> SortedInstance:
    """Sort a graph's jobs. Its machines may differ only in when they are ready."""
    order = np.lexsort((-graph.size, -graph.duration[0]))
    size, capacity = graph.size[order], int(graph.capacity[0])
    smallest_first = np.argsort(size, kind="stable")
    most_jobs = int(np.searchsorted(size[smallest_first].cumsum(), capacity, side="right"))
    # Sizes that are rounded down to a coarser unit admit more batches, so bounds still hold.
    unit = -(-capacity // max(1, _MOST_CELLS // (len(size) * (most_jobs + 2))))
    duration, units, room = graph.duration[0, order], size // unit, capacity // unit
    return SortedInstance(order, duration, size, units, smallest_first, capacity, room, most_jobs)


class StateTable(NamedTuple):
    """Every state that the search has met, with a skew heap for each number of jobs left."""

    record: Table  # [state]
    key: Ints  # [state, word]
    ratio: Floats  # [state, machine], in the order of the key, and rounded down
    bucket: Ints  # [hash], the newest state that has it
    top: Ints  # [jobs left], the open state of least bound
    next_free: Ints  # one cell: the number of the next state
    machines: int


def new_state_table(jobs: int, machines: int) -> StateTable:
    """An empty table with as many rows as the limit on memory allows."""
    words = machines + -(-jobs // _BITS)
    most = _MOST_BYTES // (_STATE.itemsize + 8 * (words + machines))
    key, bucket = np.zeros((most, words), np.int64), np.zeros(_BUCKETS, np.int64)
    top, next_free = np.zeros(jobs + 1, np.int64), np.ones(1, np.int64)
    record, ratio = np.zeros(most, _STATE), np.zeros((most, machines))
    return StateTable(record, key, ratio, bucket, top, next_free, machines)


@inline_kernel
def is_left(states: StateTable, state: int, job: int) -> bool:
    """Whether the job has no batch in this state."""
    return bool(states.key[state, states.machines + job // _BITS] >> (job % _BITS) & 1)


@inline_kernel
def flip(states: StateTable, state: int, job: int) -> None:
    """Add the job to the state's jobs that are left, or take it out."""
    states.key[state, states.machines + job // _BITS] ^= 1 << (job % _BITS)


@inline_kernel
def insert(states: StateTable) -> None:
    """Open the state drafted in the next free row, unless its key was reached as cheaply."""
    new, code = states.next_free[0], 0
    draft = states.record[new]
    for word in states.key[new]:
        code = (code * 40_503 + word) % _BUCKETS
    known = states.bucket[code]
    while known != NONE and not _same_key(states, known, new):
        known = states.record[known].next_in_bucket
    if known != NONE:
        if states.record[known].spent <= draft.spent:
            return
        states.record[known].dominated = True
    draft.next_in_bucket, states.bucket[code] = states.bucket[code], new
    states.next_free[0] += 1
    push(states, new)


@inline_kernel
def push(states: StateTable, state: int) -> None:
    """Add the state to the heap for its number of jobs left."""
    record = states.record[state]
    record.first_in_heap = record.second_in_heap = NONE
    states.top[record.left] = _merge(states, state, states.top[record.left])


@inline_kernel
def pop(states: StateTable, left: int) -> int:
    """Take out the open state of least bound among those with this many jobs left."""
    state: int = states.top[left]
    record = states.record[state]
    states.top[left] = _merge(states, record.first_in_heap, record.second_in_heap)
    return state


@inline_kernel
def _same_key(states: StateTable, one: int, other: int) -> bool:
    word = states.key.shape[1] - 1
    while word >= 0 and states.key[one, word] == states.key[other, word]:
        word -= 1
    return word < 0


@inline_kernel
def _merge(states: StateTable, one: int, other: int) -> int:
    """The unused record of `NONE` holds the top while the heaps are zipped together."""
    record, last = states.record, NONE
    while one != NONE and other != NONE:
        if record[other].bound < record[one].bound:
            one, other = other, one
        record[last].first_in_heap = one
        last, one = one, record[one].second_in_heap
        record[last].second_in_heap = record[last].first_in_heap
    record[last].first_in_heap = max(one, other)
    return int(record[NONE].first_in_heap)
