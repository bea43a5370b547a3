"""How a node's children are made and bounded."""

from scheduling.bounds.makespan import makespan_bound
from scheduling.bounds.remainder import FREE, WAITING, Remainder, root_cuts, survey
from scheduling.bounds.summed import summed_bound
from scheduling.bounds.tardiness import overdue_bound
from scheduling.branch_and_bound.loads import (
    LOAD,
    LOAD_COUNT,
    LOAD_END,
    LOAD_MACHINE,
    LOAD_START,
    Loads,
)
from scheduling.branch_and_bound.nodes import (
    BOUND,
    COST,
    COUNT,
    MACHINE,
    START,
    TIE,
    TIE_BOUND,
    TIMES,
    WASTE,
    WEIGHT,
    flip,
    waits,
)
from scheduling.kernels.compiled import step
from scheduling.problem import MAKESPAN, NEVER, TARDINESS, Ints, Problem
from scheduling.timing import flow_cost, job_cost


@step
def run_load(problem: Problem, loads: Loads, kind: Ints, node: Ints) -> None:
    """Turn a copy of the parent into the child that runs the load just found."""
    machine, start, end = loads.at[LOAD_MACHINE], loads.at[LOAD_START], loads.at[LOAD_END]
    node[MACHINE], node[START] = machine, start
    node[WASTE] = (end - node[TIMES + machine]) * problem.capacity[machine]
    for slot in range(loads.at[LOAD_COUNT]):
        job = loads.rows[LOAD, slot]
        flip(node, len(kind), job)
        node[COUNT] -= 1
        node[WEIGHT] -= problem.weight[job]
        node[WASTE] -= problem.size[job] * problem.duration[job, machine]
        node[COST] += job_cost(problem, job, end)
        node[TIE] += flow_cost(problem, job, end) * problem.break_ties
    if problem.objective == MAKESPAN:
        node[COST] = max(node[BOUND], end)
    # Machines of a kind start their batches in order of time: see `rules`.
    for other in range(len(kind)):
        if kind[other] == kind[machine]:
            node[TIMES + other] = max(node[TIMES + other], start)
    node[TIMES + machine] = end


@step
def retire(kind: Ints, machine: int, node: Ints) -> None:
    """Turn a copy of the parent into the child in which this kind of machine runs nothing more."""
    node[WASTE] = NEVER
    for other in range(len(kind)):
        if kind[other] == kind[machine]:
            node[TIMES + other] = NEVER


@step
def bound_node(problem: Problem, rest: Remainder, node: Ints, best: int, best_tie: int) -> None:
    """Raise the node's bounds, at least far enough to show if it cannot beat the best plan."""
    machine_count = len(problem.ready)
    for job in range(len(problem.size)):
        rest.jobs[WAITING, job] = waits(node, machine_count, job)
    for machine in range(machine_count):
        rest.machines[FREE, machine] = node[TIMES + machine]
    if not survey(problem, rest):
        node[BOUND] = NEVER
        return
    enough, is_whole = best + problem.break_ties, node[COUNT] == len(problem.size)
    if problem.objective == MAKESPAN:
        bound = makespan_bound(problem, rest, enough, root_cuts(problem) if is_whole else 1)
    else:
        due = problem.due if problem.objective == TARDINESS else problem.release
        bound = node[COST] + summed_bound(problem, rest, due, enough - node[COST])
        if is_whole and problem.objective == TARDINESS and bound < best:
            bound = max(bound, overdue_bound(problem, rest, root_cuts(problem)))
    node[BOUND] = max(node[BOUND], node[COST], bound)
    if problem.break_ties and node[BOUND] <= best:
        enough = best_tie - node[TIE] if node[BOUND] == best else NEVER
        bound = node[TIE] + summed_bound(problem, rest, problem.release, enough)
        node[TIE_BOUND] = max(node[TIE_BOUND], bound)
