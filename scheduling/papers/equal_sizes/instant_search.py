"""The paper's branch and bound, depth first from the critical instant."""

from typing import NamedTuple

import numpy as np

from scheduling.budget import Budget, Meter
from scheduling.kernels.arrays import copy_from
from scheduling.kernels.compiled import kernel, step
from scheduling.model.problem import NEVER, Ints, Plan, Problem
from scheduling.papers.equal_sizes.bounds import count_bound, job_bound, load_bound, root_bounds
from scheduling.papers.equal_sizes.critical_instant import settle_early_jobs
from scheduling.papers.equal_sizes.instant_tree import (
    ADMITTED,
    BATCHED,
    FRESH,
    REACH,
    Tree,
    close_child,
    new_tree,
    open_next_child,
)
from scheduling.papers.equal_sizes.moving_interval import best_interval
from scheduling.papers.equal_sizes.shop import Shop, new_schedule, plan_of, shop_of
from scheduling.papers.equal_sizes.visited import met_before, new_table

# The cells of `_Search.cells`. _FLOOR is the depth of the latest critical instant.
_DEPTH, _FLOOR, _MAKESPAN, _BOUND = range(4)
# Each stage gets a new table to suit its work, as a large one costs more than most searches.
_STAGES = (2**12, 2**17, NEVER)


class _Search(NamedTuple):
    cells: Ints
    best: Ints  # the schedule that has _MAKESPAN
    visited: Ints


def solve(problem: Problem, budget: Budget) -> Plan:
    meter, shop = Meter(budget), shop_of(problem)
    bound = max(root_bounds(shop))
    with meter.stage(0.5) as opening:
        schedule, makespan = best_interval(shop, bound, opening)
    if bound < makespan:
        bound = improve(shop, schedule, makespan, bound, meter)
    return plan_of(problem, shop, schedule, bound, meter.work)


def improve(shop: Shop, schedule: Ints, makespan: int, bound: int, meter: Meter) -> int:
    """Overwrite the schedule with any that beats `makespan`, and return the bound proven."""
    early = new_schedule(shop)
    tree = new_tree(shop, settle_early_jobs(shop, early), early)
    cells = np.array([0, 0, makespan, bound], np.int64)
    for most_work in _STAGES:
        with meter.stage(most_work=most_work) as stage:
            visited = new_table(len(tree.bits), len(shop.ready), stage.work_left)
            for work in stage.slices():
                stage.work += _advance(shop, tree, _Search(cells, schedule, visited), work)
                if cells[_BOUND] == cells[_MAKESPAN]:
                    break
        if cells[_BOUND] == cells[_MAKESPAN] or meter.exhausted:
            break
    return int(cells[_BOUND])


@kernel
def _advance(shop: Shop, tree: Tree, search: _Search, work: int) -> int:
    cells, done = search.cells, 0
    while done < work and cells[_BOUND] < cells[_MAKESPAN]:
        depth = cells[_DEPTH]
        if open_next_child(shop, tree, depth):
            done += 1 + (len(tree.left) + len(shop.ready)) // 100
            depth += _is_promising(shop, tree, search, depth + 1)
        else:
            depth -= 1
        if depth < cells[_FLOOR]:
            cells[_BOUND] = cells[_MAKESPAN]
        elif depth <= cells[_DEPTH]:
            close_child(tree, depth)
        cells[_DEPTH] = depth
    return done


@step
def _is_promising(shop: Shop, tree: Tree, search: _Search, depth: int) -> bool:
    node, free, cells = tree.nodes[depth], tree.free[depth], search.cells
    if node[REACH] >= cells[_MAKESPAN]:
        return False
    if node[BATCHED] == len(tree.left):
        cells[_MAKESPAN] = node[REACH]
        for row in range(len(search.best)):
            copy_from(tree.schedule[row], search.best[row])
        return False
    # A node that follows a wait lacks some children, so it cannot stand in for another.
    after_batch = node[FRESH] == 0
    if after_batch and met_before(search.visited, node[ADMITTED], tree.bits, free):
        return False
    bound = _node_bound(shop, tree.left, free, cells[_MAKESPAN])
    if after_batch and node[REACH] <= shop.release[node[BATCHED]]:
        # A new critical instant: the batches so far delay no other job (Proposition 5).
        cells[_FLOOR] = depth
        cells[_BOUND] = max(cells[_BOUND], min(bound, cells[_MAKESPAN]))
    return bool(bound < cells[_MAKESPAN])


@step
def _node_bound(shop: Shop, left: Ints, free: Ints, enough: int) -> int:
    bound = load_bound(shop, left, free)
    if bound < enough:
        bound = max(bound, job_bound(shop, left, free), count_bound(shop, left, free))
    return bound
