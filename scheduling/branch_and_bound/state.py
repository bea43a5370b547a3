"""All that a search keeps between calls, and how it is set up."""

from typing import NamedTuple

import numpy as np

from scheduling.branch_and_bound.loads import STEPS, Loads, make_loads, order_jobs
from scheduling.branch_and_bound.memory import Memory, forget, make_memory
from scheduling.branch_and_bound.nodes import BITS, COUNT, TIMES, WEIGHT, flip
from scheduling.branch_and_bound.symmetry import find_kinds
from scheduling.kernels.compiled import step
from scheduling.problem import Ints, Problem

_MOST_NODE_CELLS = 2**25  # a quarter of a gigabyte, of which only what is used is touched
_LARGEST_BROOD = 1024

# The cells of `Search.at`.
DEPTH = 0  # of the node in hand; -1 when the search is complete
PHASE = 1
MET = 2  # loads met since the node's enumeration last began
UNBOUNDED = 3  # the row of a new node that is yet to get its bounds, or -1
BEST, BEST_TIE = 4, 5  # of the best plan known

# Phases: the node is about to list children, is listing them, or is visiting them.
OPENING, LISTING, VISITING = range(3)

# The columns of `Search.path`.
NODE = 0
FIRST_CHILD, CHILDREN_END = 1, 2  # the rows of its present brood
LISTED = 3  # loads that earlier broods have dealt with, or ALL_LISTED
ALL_LISTED = -1


class Search(NamedTuple):
    """A depth-first search. A node lists its children a brood at a time, to bound memory."""

    at: Ints
    path: Ints  # [depth, column], from the root to the node in hand
    nodes: Ints  # [row, column], a stack of broods
    brood: int  # the most children that a node lists at a time
    kind: Ints  # [machine], see `find_kinds`
    plan: Ints  # [0, job] is its machine and [1, job] its start, in the best plan found
    loads: Loads
    memory: Memory


def make_search(job_count: int, machine_count: int, work: int) -> Search:
    """Room for what a search can do within `work`. It serves any problem of this shape."""
    width = TIMES + machine_count + (job_count + BITS - 1) // BITS
    depth = job_count + machine_count + 1
    most_rows = max(2, _MOST_NODE_CELLS // width)
    brood = max(1, min(_LARGEST_BROOD, 1 << min(job_count, 30), most_rows // depth))
    return Search(
        np.empty(BEST_TIE + 1, np.int64),
        np.empty((depth, LISTED + 1), np.int64),
        np.empty((min(most_rows, brood * depth + 1), width), np.int64),
        brood,
        np.empty(machine_count, np.int64),
        np.empty((2, job_count), np.int64),
        make_loads(job_count),
        make_memory(job_count, width, work),
    )


@step
def go_to_root(problem: Problem, search: Search, shortest: Ints) -> None:
    """Start afresh. `shortest` is each job's least duration."""
    find_kinds(problem, search.kind)
    order_jobs(problem, search.loads, shortest)
    forget(search.memory)
    _write_root(problem, search.nodes[0])
    search.at[DEPTH], search.at[PHASE], search.at[UNBOUNDED] = 0, OPENING, 0
    search.path[0, NODE] = search.path[0, LISTED] = search.loads.at[STEPS] = 0
    search.path[0, FIRST_CHILD] = search.path[0, CHILDREN_END] = 1


@step
def _write_root(problem: Problem, root: Ints) -> None:
    for cell in range(len(root)):
        root[cell] = 0
    for machine in range(len(problem.ready)):
        root[TIMES + machine] = problem.ready[machine]
    for job in range(len(problem.size)):
        flip(root, len(problem.ready), job)
        root[WEIGHT] += problem.weight[job]
    root[COUNT] = len(problem.size)
