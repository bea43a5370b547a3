"""The depth-first search: a node lists its children, then visits them from the best bound up."""

from typing import TypeAlias

from scheduling.bounds.remainder import SHORTEST, Remainder, whole_problem
from scheduling.branch_and_bound.children import bound_node, retire, run_load
from scheduling.branch_and_bound.first_plan import write_first_plan
from scheduling.branch_and_bound.loads import (
    BUSY,
    FOUND,
    LOAD_MACHINE,
    MAY_RETIRE,
    STEPS,
    begin_loads,
    next_load,
)
from scheduling.branch_and_bound.memory import remember
from scheduling.branch_and_bound.nodes import (
    BITS,
    BOUND,
    COST,
    COUNT,
    MACHINE,
    START,
    TIE,
    TIE_BOUND,
    TIMES,
    VISITED,
    WASTE,
)
from scheduling.branch_and_bound.state import (
    ALL_LISTED,
    BEST,
    BEST_TIE,
    CHILDREN_END,
    DEPTH,
    FIRST_CHILD,
    LISTED,
    LISTING,
    MET,
    NODE,
    OPENING,
    PHASE,
    UNBOUNDED,
    VISITING,
    Search,
    go_to_root,
)
from scheduling.kernels.arrays import earliest
from scheduling.kernels.compiled import kernel, step
from scheduling.problem import Ints, Problem

_STEPS_IN_WORK = 64

# (finished, value, weighted flow time if ties are broken, bound, work done)
Progress: TypeAlias = tuple[bool, int, int, int, int]
# The value, the tie and the bound of a plan to beat.
Known: TypeAlias = tuple[int, int, int]


@kernel
def advance(problem: Problem, search: Search, known: Known, fresh: bool, work: int) -> Progress:
    """Search on, from the root if `fresh`, until `work` has been done in all.

    This is the only kernel, as a second would have the whole search compiled again.
    """
    rest = whole_problem(problem)
    if fresh:
        _begin(problem, search, rest, known[2])
    if not _beats(search.at[BEST], search.at[BEST_TIE], known[0], known[1]):
        search.at[BEST], search.at[BEST_TIE] = known[0], known[1]
    return _explore(problem, search, rest, work)


@step
def _begin(problem: Problem, search: Search, rest: Remainder, bound: int) -> None:
    go_to_root(problem, search, rest.jobs[SHORTEST])
    search.nodes[0, BOUND] = bound
    value, flow = write_first_plan(problem, rest, search.plan[0], search.plan[1])
    search.at[BEST], search.at[BEST_TIE] = value, flow * problem.break_ties


@step
def _explore(problem: Problem, search: Search, rest: Remainder, work: int) -> Progress:
    at, path, nodes, loads = search.at, search.path, search.nodes, search.loads
    bounding_steps = len(problem.size) * (12 + len(search.kind)) * (1 + problem.break_ties)
    while at[DEPTH] >= 0 and (loads.at[STEPS] // _STEPS_IN_WORK < work or at[UNBOUNDED] >= 0):
        frame = path[at[DEPTH]]
        node = nodes[frame[NODE]]
        if at[UNBOUNDED] >= 0:
            bound_node(problem, rest, nodes[at[UNBOUNDED]], at[BEST], at[BEST_TIE])
            loads.at[STEPS] += bounding_steps
            _admit(at, frame, nodes[at[UNBOUNDED]], search.brood)
        elif not _beats(node[BOUND], node[TIE_BOUND], at[BEST], at[BEST_TIE]):
            at[DEPTH], at[PHASE] = at[DEPTH] - 1, VISITING
        elif at[PHASE] == VISITING:
            _visit_child(at, path, nodes)
            loads.at[STEPS] += 5 + frame[CHILDREN_END] - frame[FIRST_CHILD]
        elif frame[FIRST_CHILD] + search.brood > len(nodes):
            break  # only a problem of tens of thousands of jobs can go this deep
        elif at[PHASE] == OPENING:
            machine = earliest(node[TIMES : TIMES + len(search.kind)])
            begin_loads(problem, loads, search.kind, node, machine)
            at[PHASE], at[MET], frame[CHILDREN_END] = LISTING, 0, frame[FIRST_CHILD]
        else:
            _list_child(problem, search, frame, node)
    done = loads.at[STEPS] // _STEPS_IN_WORK
    finished = at[DEPTH] < 0 or done < work
    return finished, at[BEST], at[BEST_TIE], _open_bound(at, path, nodes), done


@step
def _beats(value: int, tie: int, best: int, best_tie: int) -> bool:
    return value < best or (value == best and tie < best_tie)


@step
def _list_child(problem: Problem, search: Search, frame: Ints, node: Ints) -> None:
    """Look for the node's next load, and make a child of it unless that is remembered."""
    at, loads = search.at, search.loads
    machine = loads.at[LOAD_MACHINE]
    outcome = next_load(problem, loads, node[TIMES + machine])
    at[MET] += outcome == FOUND
    if outcome == BUSY or (outcome == FOUND and at[MET] <= frame[LISTED]):
        return
    child = search.nodes[frame[CHILDREN_END]]
    for cell in range(len(node)):
        child[cell] = node[cell]
    if outcome == FOUND:
        run_load(problem, loads, search.kind, child)
        if child[COUNT] == 0:
            _keep_if_best(search, child)
            return
        worth_bounding, looked = remember(problem, search.memory, search.kind, child)
        loads.at[STEPS] += (2 + looked) * len(child)
    else:
        at[PHASE], frame[LISTED] = VISITING, ALL_LISTED
        retire(search.kind, machine, child)
        worth_bounding = loads.at[MAY_RETIRE] == 1
    if worth_bounding:
        at[UNBOUNDED] = frame[CHILDREN_END]


@step
def _admit(at: Ints, frame: Ints, new: Ints, brood: int) -> None:
    """Keep the child that has just been bounded, if it may beat the best plan."""
    if at[UNBOUNDED] == frame[CHILDREN_END]:
        frame[CHILDREN_END] += _beats(new[BOUND], new[TIE_BOUND], at[BEST], at[BEST_TIE])
    at[UNBOUNDED] = -1
    if at[PHASE] == LISTING and frame[CHILDREN_END] - frame[FIRST_CHILD] == brood:
        at[PHASE], frame[LISTED] = VISITING, at[MET]


@step
def _keep_if_best(search: Search, leaf: Ints) -> None:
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


@step
def _visit_child(at: Ints, path: Ints, nodes: Ints) -> None:
    """Go down to the most promising child, or list the next brood, or go back up."""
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


@step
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
