"""The search tree: its state between calls, the depth-first kernel, and the making of children.

A node lists and bounds its children, and then visits them from the lowest bound up.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from scheduling.bounds.makespan import MAKESPAN_BOUND_VALID_FOR, makespan_bound
from scheduling.bounds.min_sum import (
    MIN_SUM_BOUND_VALID_FOR,
    OVERDUE_BOUND_VALID_FOR,
    min_sum_bound,
    overdue_bound,
)
from scheduling.bounds.priced import NO_PRICES, Prices, priced_bound
from scheduling.bounds.subproblem import (
    FREE,
    SHORTEST,
    WAITING,
    Subproblem,
    root_cuts,
    update_earliest_ends,
    whole_problem,
)
from scheduling.bounds.terms import TERMS_BOUND_VALID_FOR, terms_bound
from scheduling.branch_and_bound.dominance import find_kinds
from scheduling.branch_and_bound.first_plan import write_first_plan
from scheduling.branch_and_bound.loads import (
    BUSY,
    FOUND,
    LOAD,
    LOAD_COUNT,
    LOAD_END,
    LOAD_MACHINE,
    LOAD_START,
    MAY_RETIRE,
    STEPS,
    LoadEnumeration,
    begin_loads,
    make_loads,
    next_load,
    order_jobs,
)
from scheduling.branch_and_bound.nodes import (
    BITS,
    BOUND,
    COST,
    COUNT,
    MACHINE,
    PEAK,
    START,
    TIE,
    TIE_BOUND,
    TIMES,
    VISITED,
    WASTE,
    WEIGHT,
    flip,
    waits,
)
from scheduling.branch_and_bound.visited_states import (
    VisitedStates,
    clear_states,
    make_visited_states,
    store_unless_dominated,
)
from scheduling.kernels.arrays import earliest
from scheduling.kernels.compiled import inline_kernel, kernel
from scheduling.model.problem import NEVER, Ints, Problem
from scheduling.objectives import (
    MAKESPAN,
    MAX_LATENESS,
    WITH_DUE_TIMES,
    Terms,
    added_by_batch,
    covers,
    job_cost,
)

_STEPS_IN_WORK = 64

_MOST_NODE_CELLS = 2**25  # a quarter of a gigabyte, of which only what is used is touched
_LARGEST_CHUNK = 1024

# The cells of `TreeSearch.at`.
DEPTH = 0  # of the node in hand; -1 when the search is complete
PHASE = 1
LOADS_SEEN = 2  # loads met since the node's enumeration last began
TO_BOUND = 3  # the row of a new node that is yet to get its bounds, or -1
BEST, BEST_TIE = 4, 5  # of the best plan known

# Phases: the node is about to list children, is listing them, or is visiting them.
OPENING, LISTING, VISITING = range(3)

# The columns of `TreeSearch.path`.
NODE = 0
FIRST_CHILD, CHILDREN_END = 1, 2  # the rows of its present chunk
LISTED = 3  # loads that earlier chunks have dealt with, or ALL_LISTED
ALL_LISTED = -1


class TreeSearch(NamedTuple):
    """The state of a depth-first search between calls of the kernel.

    A node lists its children a chunk at a time, to bound memory.
    """

    at: Ints
    path: Ints  # [depth, column], from the root to the node in hand
    nodes: Ints  # [row, column], a stack of chunks
    chunk: int  # the most children that a node lists at a time
    kind: Ints  # [machine], see `find_kinds`
    plan: Ints  # [0, job] is its machine and [1, job] its start, in the best plan found
    loads: LoadEnumeration
    visited: VisitedStates
    prices: Prices = NO_PRICES


def make_search(job_count: int, machine_count: int, work: int) -> TreeSearch:
    """Allocate for what a search can do within `work`. It serves any problem of this shape."""
    width = TIMES + machine_count + (job_count + BITS - 1) // BITS
    depth = job_count + machine_count + 1
    most_rows = max(2, _MOST_NODE_CELLS // width)
    chunk = max(1, min(_LARGEST_CHUNK, 1 << min(job_count, 30), most_rows // depth))
    return TreeSearch(
        np.empty(BEST_TIE + 1, np.int64),
        np.empty((depth, LISTED + 1), np.int64),
        np.empty((min(most_rows, chunk * depth + 1), width), np.int64),
        chunk,
        np.empty(machine_count, np.int64),
        np.empty((2, job_count), np.int64),
        make_loads(job_count),
        make_visited_states(job_count, width, work),
    )


@inline_kernel
def _go_to_root(problem: Problem, search: TreeSearch, shortest: Ints) -> None:
    """Start afresh. `shortest` is each job's least duration."""
    find_kinds(problem, search.kind)
    order_jobs(problem, search.loads, shortest)
    clear_states(search.visited)
    _write_root(problem, search.nodes[0])
    search.at[DEPTH], search.at[PHASE], search.at[TO_BOUND] = 0, OPENING, 0
    search.path[0, NODE] = search.path[0, LISTED] = search.loads.at[STEPS] = 0
    search.path[0, FIRST_CHILD] = search.path[0, CHILDREN_END] = 1


@inline_kernel
def _write_root(problem: Problem, root: Ints) -> None:
    for cell in range(len(root)):
        root[cell] = 0
    for machine in range(len(problem.ready)):
        root[TIMES + machine] = problem.ready[machine]
    for job in range(len(problem.size)):
        flip(root, len(problem.ready), job)
        root[WEIGHT] += problem.weight[job]
    root[COUNT] = len(problem.size)


# (finished, value, weighted flow time if ties are broken, bound, work done)
Progress: TypeAlias = tuple[bool, int, int, int, int]
# The value, the tie and the bound of a plan to beat.
Cutoff: TypeAlias = tuple[int, int, int]


@kernel
def advance(
    problem: Problem, search: TreeSearch, known: Cutoff, fresh: bool, work: int
) -> Progress:
    """Search on, from the root if `fresh`, until `work` has been done in all.

    This is the only kernel, as a second would have the whole search compiled again.
    """
    rest = whole_problem(problem)
    if fresh:
        _begin(problem, search, rest, known[2])
    if not _beats(search.at[BEST], search.at[BEST_TIE], known[0], known[1]):
        search.at[BEST], search.at[BEST_TIE] = known[0], known[1]
    return _explore(problem, search, rest, work)


@inline_kernel
def _begin(problem: Problem, search: TreeSearch, rest: Subproblem, bound: int) -> None:
    _go_to_root(problem, search, rest.jobs[SHORTEST])
    search.nodes[0, BOUND] = bound
    value, flow = write_first_plan(problem, rest, search.plan[0], search.plan[1])
    search.at[BEST], search.at[BEST_TIE] = value, flow * problem.break_ties


@inline_kernel
def _explore(problem: Problem, search: TreeSearch, rest: Subproblem, work: int) -> Progress:
    at, path, nodes, loads = search.at, search.path, search.nodes, search.loads
    bounding_steps = len(problem.size) * (12 + len(search.kind)) * (1 + problem.break_ties)
    while at[DEPTH] >= 0 and (loads.at[STEPS] // _STEPS_IN_WORK < work or at[TO_BOUND] >= 0):
        frame = path[at[DEPTH]]
        node = nodes[frame[NODE]]
        if at[TO_BOUND] >= 0:
            new = nodes[at[TO_BOUND]]
            _bound_node(problem, problem.terms, rest, search.prices, new, at[BEST], at[BEST_TIE])
            loads.at[STEPS] += bounding_steps
            _admit(at, frame, new, search.chunk)
        elif not _beats(node[BOUND], node[TIE_BOUND], at[BEST], at[BEST_TIE]):
            at[DEPTH], at[PHASE] = at[DEPTH] - 1, VISITING
        elif at[PHASE] == VISITING:
            _visit_child(at, path, nodes)
            loads.at[STEPS] += 5 + frame[CHILDREN_END] - frame[FIRST_CHILD]
        elif frame[FIRST_CHILD] + search.chunk > len(nodes):
            break  # only a problem of tens of thousands of jobs can go this deep
        elif at[PHASE] == OPENING:
            machine = earliest(node[TIMES : TIMES + len(search.kind)])
            begin_loads(problem, problem.terms, loads, search.kind, node, machine)
            at[PHASE], at[LOADS_SEEN], frame[CHILDREN_END] = LISTING, 0, frame[FIRST_CHILD]
        else:
            _list_child(problem, search, frame, node)
    done = loads.at[STEPS] // _STEPS_IN_WORK
    finished = at[DEPTH] < 0 or done < work
    return finished, at[BEST], at[BEST_TIE], _open_bound(at, path, nodes), done


@inline_kernel
def _beats(value: int, tie: int, best: int, best_tie: int) -> bool:
    return value < best or (value == best and tie < best_tie)


@inline_kernel
def _list_child(problem: Problem, search: TreeSearch, frame: Ints, node: Ints) -> None:
    """Look for the node's next load, and make a child of it unless that is dominated."""
    at, loads = search.at, search.loads
    machine = loads.at[LOAD_MACHINE]
    outcome = next_load(problem, loads, node[TIMES + machine])
    at[LOADS_SEEN] += outcome == FOUND
    if outcome == BUSY or (outcome == FOUND and at[LOADS_SEEN] <= frame[LISTED]):
        return
    child = search.nodes[frame[CHILDREN_END]]
    for cell in range(len(node)):
        child[cell] = node[cell]
    if outcome == FOUND:
        _run_load(problem, loads, search.kind, child)
        if child[COUNT] == 0:
            _keep_if_best(search, child)
            return
        worth_bounding, looked = store_unless_dominated(problem, search.visited, search.kind, child)
        loads.at[STEPS] += (2 + looked) * (len(child) - 1)  # PEAK is seldom read
    else:
        at[PHASE], frame[LISTED] = VISITING, ALL_LISTED
        _retire(search.kind, machine, child)
        worth_bounding = loads.at[MAY_RETIRE] == 1
    if worth_bounding:
        at[TO_BOUND] = frame[CHILDREN_END]


@inline_kernel
def _admit(at: Ints, frame: Ints, new: Ints, chunk: int) -> None:
    """Keep the child that has just been bounded, if it may beat the best plan."""
    if at[TO_BOUND] == frame[CHILDREN_END]:
        frame[CHILDREN_END] += _beats(new[BOUND], new[TIE_BOUND], at[BEST], at[BEST_TIE])
    at[TO_BOUND] = -1
    if at[PHASE] == LISTING and frame[CHILDREN_END] - frame[FIRST_CHILD] == chunk:
        at[PHASE], frame[LISTED] = VISITING, at[LOADS_SEEN]


@inline_kernel
def _keep_if_best(search: TreeSearch, leaf: Ints) -> None:
    at, first_word = search.at, TIMES + len(search.kind)
    if not _beats(leaf[COST], leaf[TIE], at[BEST], at[BEST_TIE]):
        return
    at[BEST], at[BEST_TIE] = leaf[COST], leaf[TIE]
    child = leaf
    for depth in range(at[DEPTH], -1, -1):
        parent = search.nodes[search.path[depth, NODE]]
        for word in range(len(leaf) - first_word):
            job, ran = word * BITS, parent[first_word + word] ^ child[first_word + word]
            while ran:
                if ran & 1:
                    search.plan[0, job], search.plan[1, job] = child[MACHINE], child[START]
                job, ran = job + 1, ran >> 1
        child = parent


@inline_kernel
def _visit_child(at: Ints, path: Ints, nodes: Ints) -> None:
    """Go down to the most promising child, or list the next chunk, or go back up."""
    frame = path[at[DEPTH]]
    chosen, bound, tie, waste = -1, at[BEST], at[BEST_TIE], -1
    for row in range(frame[FIRST_CHILD], frame[CHILDREN_END]):
        child = nodes[row]
        level = child[BOUND] == bound and child[TIE_BOUND] == tie
        if child[WASTE] != VISITED and (
            child[WASTE] < waste if level else _beats(child[BOUND], child[TIE_BOUND], bound, tie)
        ):
            chosen, bound, tie, waste = row, child[BOUND], child[TIE_BOUND], child[WASTE]
    if chosen >= 0:
        nodes[chosen, WASTE] = VISITED
        at[DEPTH], at[PHASE] = at[DEPTH] + 1, OPENING
        below = path[at[DEPTH]]
        below[NODE], below[LISTED] = chosen, 0
        below[FIRST_CHILD] = below[CHILDREN_END] = frame[CHILDREN_END]
    elif frame[LISTED] == ALL_LISTED:
        at[DEPTH] -= 1
    else:
        at[PHASE] = OPENING


@inline_kernel
def _open_bound(at: Ints, path: Ints, nodes: Ints) -> int:
    """The least bound among the parts of the tree that are still to be searched."""
    bound = at[BEST]
    for depth in range(at[DEPTH] + 1):
        if path[depth, LISTED] != ALL_LISTED:
            return min(bound, nodes[path[depth, NODE], BOUND])
        for row in range(path[depth, FIRST_CHILD], path[depth, CHILDREN_END]):
            if nodes[row, WASTE] != VISITED:
                bound = min(bound, nodes[row, BOUND])
    return bound


@inline_kernel
def _run_load(problem: Problem, loads: LoadEnumeration, kind: Ints, node: Ints) -> None:
    """Turn a copy of the parent into the child that runs the load just found."""
    machine, start, end = loads.at[LOAD_MACHINE], loads.at[LOAD_START], loads.at[LOAD_END]
    node[MACHINE], node[START], objective = machine, start, problem.objective
    node[WASTE] = (end - node[TIMES + machine]) * problem.capacity[machine]
    for slot in range(loads.at[LOAD_COUNT]):
        job = loads.rows[LOAD, slot]
        flip(node, len(kind), job)
        node[COUNT] -= 1
        node[WEIGHT] -= problem.weight[job]
        node[WASTE] -= problem.size[job] * problem.duration[job, machine]
        node[COST] += job_cost(problem, job, start, end)
        node[TIE] += problem.weight[job] * (end - problem.release[job]) * problem.break_ties
    jobs = loads.rows[LOAD, : loads.at[LOAD_COUNT]]
    added, node[PEAK] = added_by_batch(problem.terms, problem, machine, jobs, end, node[PEAK])
    node[COST] += added
    if objective == MAKESPAN:
        node[COST] = max(node[COST], end, node[BOUND])
    elif objective == MAX_LATENESS:
        node[COST] = node[PEAK] = max(node[COST], node[BOUND])
    # Machines of a kind start their batches in order of time: see `dominance`.
    for other in range(len(kind)):
        if kind[other] == kind[machine]:
            node[TIMES + other] = max(node[TIMES + other], start)
    node[TIMES + machine] = end


@inline_kernel
def _retire(kind: Ints, machine: int, node: Ints) -> None:
    """Turn a copy of the parent into the child in which this kind of machine runs nothing more."""
    node[WASTE] = NEVER
    for other in range(len(kind)):
        if kind[other] == kind[machine]:
            node[TIMES + other] = NEVER


@inline_kernel
def _bound_node(
    problem: Problem,
    terms: Terms | None,
    rest: Subproblem,
    prices: Prices,
    node: Ints,
    best: int,
    best_tie: int,
) -> None:
    """Raise the node's bounds, at least far enough to show if it cannot beat the best plan."""
    machine_count = len(problem.ready)
    for job in range(len(problem.size)):
        rest.jobs[WAITING, job] = waits(node, machine_count, job)
    for machine in range(machine_count):
        rest.machines[FREE, machine] = node[TIMES + machine]
    if not update_earliest_ends(problem, rest):
        node[BOUND] = NEVER
        return
    cutoff, is_whole = best + problem.break_ties, node[COUNT] == len(problem.size)
    node[BOUND] = max(node[BOUND], node[COST] + priced_bound(problem, rest, prices))
    if node[BOUND] >= cutoff:
        return
    bound = node[COST]
    cuts = root_cuts(problem) if is_whole else 1
    if terms is not None and covers(TERMS_BOUND_VALID_FOR, problem.objective):
        bound += terms_bound(problem, terms, rest, node[PEAK], cutoff - node[COST], cuts)
    elif covers(MAKESPAN_BOUND_VALID_FOR, problem.objective):
        bound = makespan_bound(problem, rest, cutoff, cuts)
    elif covers(MIN_SUM_BOUND_VALID_FOR, problem.objective):
        due = problem.due if covers(WITH_DUE_TIMES, problem.objective) else problem.release
        bound = node[COST] + min_sum_bound(problem, rest, due, cutoff - node[COST])
        if is_whole and covers(OVERDUE_BOUND_VALID_FOR, problem.objective) and bound < best:
            bound = max(bound, overdue_bound(problem, rest, cuts))
    node[BOUND] = max(node[BOUND], node[COST], bound)
    if problem.break_ties and node[BOUND] <= best:
        cutoff = best_tie - node[TIE] if node[BOUND] == best else NEVER
        bound = node[TIE] + min_sum_bound(problem, rest, problem.release, cutoff)
        node[TIE_BOUND] = max(node[TIE_BOUND], bound)
