"""The compiled side of pricing: cardinality knapsacks, and shortest paths over their batches.

Give each job a dual price, and let the machines take any paths at all, earning the price of
each job that they carry. The sum of the prices plus the cost of the cheapest paths is a lower
bound, whatever the prices: a real schedule is such a set of paths, and earns each price once.
"""

from typing import NamedTuple

import numpy as np

from scheduling.kernels.compiled import kernel, step
from scheduling.model.problem import Floats, Ints
from scheduling.papers.path_model.graph import Flags

BOUND, STRIDE, FAILURES = range(3)  # the cells of `Ascent.progress`

_NEWEST_SHARE = 0.15  # of the direction, which averages the subgradients
_PATIENCE = 8  # steps without gain before the stride shrinks


class Items(NamedTuple):
    """A group's items are the jobs from the longest to the shortest."""

    job: Ints  # [group, item]
    duration: Ints  # [group, item], or CANNOT
    size: Ints  # [job], in the units of the tables
    capacity: Ints  # [group], in the same units
    ready: Ints  # [group]
    machines: Ints  # [group]


class Tables(NamedTuple):
    profit: Floats  # [group, item, count, room]: the most that `count` items from here on earn
    arc_cost: Floats  # [group, count, tail]: of the best such arc, less what it earns
    arc_item: Ints  # [group, count, tail]: its longest item
    to_end: Floats  # [group, node]: the cheapest path to node 0
    next_count: Ints  # [group, node]: the number of jobs on that path's first arc
    from_start: Floats  # [group, node]: the cheapest way here, less the cheapest whole path
    entry: Ints  # [group]: the first node of the cheapest whole path


class Ascent(NamedTuple):
    best: Floats  # [job], the prices that gave the best bound
    trial: Floats  # [job], the prices that the tables hold
    direction: Floats  # [job]
    carried: Floats  # [job], how often the cheapest paths carry it
    progress: Floats


@kernel
def ascend(
    items: Items, tables: Tables, todo: Flags, ascent: Ascent, target: float, steps: int
) -> None:
    """Try the trial prices, and then `steps` more by the volume algorithm, up to the target."""
    for taken in range(steps + 1):
        bound = _evaluate(items, tables, todo, ascent)
        _learn(ascent, todo, bound)
        if taken == steps or ascent.progress[BOUND] > target - 0.99:
            break
        _move(ascent, target)


@kernel
def trace(items: Items, tables: Tables, knapsacks: Ints, members: Floats) -> None:
    """Add the jobs of each knapsack, a row of (group, item, count), to its row of `members`."""
    for row in range(len(knapsacks)):
        group, item, count = knapsacks[row, 0], knapsacks[row, 1], knapsacks[row, 2]
        _carry(items, tables, group, item, count, members[row], 1)


@step
def _evaluate(items: Items, tables: Tables, todo: Flags, ascent: Ascent) -> float:
    bound, jobs = 0.0, 0
    for job in range(len(todo)):
        ascent.carried[job] = 0
        if todo[job]:
            bound += ascent.trial[job]
            jobs += 1
    for group in range(len(items.machines)):
        _fill_knapsacks(items, tables, group, todo, ascent.trial)
        _choose_arcs(items, tables, group, todo, jobs)
        bound += items.machines[group] * _find_paths(items, tables, group, jobs)
        node = tables.entry[group]
        while node > 0:
            count = tables.next_count[group, node]
            item = tables.arc_item[group, count, node]
            _carry(items, tables, group, item, count, ascent.carried, items.machines[group])
            node -= count
    return bound


@step
def _fill_knapsacks(items: Items, tables: Tables, group: int, todo: Flags, prices: Floats) -> None:
    """The last item's row, and the rows for a count of 0, never change."""
    profit, rooms = tables.profit[group], items.capacity[group] + 1
    for item in range(len(todo) - 1, -1, -1):
        job = items.job[group, item]
        size = items.size[job] if todo[job] and items.duration[group, item] > 0 else rooms
        price = prices[job]
        for count in range(1, profit.shape[1]):
            best, without = profit[item, count], profit[item + 1, count]
            for room in range(size):
                best[room] = without[room]
            best, without, fewer = best[size:], without[size:], profit[item + 1, count - 1]
            for room in range(rooms - size):
                best[room] = max(without[room], fewer[room] + price)


@step
def _choose_arcs(items: Items, tables: Tables, group: int, todo: Flags, jobs: int) -> None:
    profit, room = tables.profit[group], items.capacity[group]
    for count in range(1, profit.shape[1]):
        cost, chosen = tables.arc_cost[group, count], tables.arc_item[group, count]
        for tail in range(len(cost)):
            cost[tail] = np.inf
        for item in range(len(todo)):
            earned = profit[item, count, room]
            if earned > profit[item + 1, count, room]:  # or else a shorter batch earns as much
                duration = float(items.duration[group, item])
                for tail in range(count, jobs + 1):
                    if tail * duration - earned < cost[tail]:
                        cost[tail], chosen[tail] = tail * duration - earned, item


@step
def _find_paths(items: Items, tables: Tables, group: int, jobs: int) -> float:
    cost, to_end = tables.arc_cost[group], tables.to_end[group]
    from_start = tables.from_start[group]
    alone = len(items.machines) == 1 and items.machines[0] == 1  # so it takes every job
    cheapest, tables.entry[group] = (np.inf if alone else 0.0), 0
    for node in range(1, len(to_end)):
        to_end[node] = np.inf
        for count in range(1, min(node + 1, len(cost))):
            if cost[count, node] + to_end[node - count] < to_end[node]:
                to_end[node] = cost[count, node] + to_end[node - count]
                tables.next_count[group, node] = count
        from_start[node] = np.inf if alone and node != jobs else node * float(items.ready[group])
        if from_start[node] + to_end[node] < cheapest:
            cheapest, tables.entry[group] = from_start[node] + to_end[node], node
    for node in range(jobs, 0, -1):
        from_start[node] -= cheapest
        for count in range(1, min(jobs - node + 1, len(cost))):
            through = from_start[node + count] + cost[count, node + count]
            from_start[node] = min(from_start[node], through)
    return cheapest


@step
def _carry(
    items: Items, tables: Tables, group: int, item: int, count: int, carried: Floats, times: int
) -> None:
    profit, room = tables.profit[group], items.capacity[group]
    while count > 0:
        if profit[item, count, room] > profit[item + 1, count, room]:
            job = items.job[group, item]
            carried[job] += times
            room -= items.size[job]
            count -= 1
        item += 1


@step
def _learn(ascent: Ascent, todo: Flags, bound: float) -> None:
    progress, agreement = ascent.progress, 0.0
    share = 1.0 if progress[BOUND] == -np.inf else _NEWEST_SHARE
    for job in range(len(todo)):
        missing = 1.0 - ascent.carried[job] if todo[job] else 0.0
        agreement += missing * ascent.direction[job]
        ascent.direction[job] += share * (missing - ascent.direction[job])
    if bound > progress[BOUND]:
        progress[BOUND], progress[FAILURES] = bound, 0
        for job in range(len(todo)):
            ascent.best[job] = ascent.trial[job]
        if agreement > 0:
            progress[STRIDE] = min(2.0, 1.2 * progress[STRIDE])
    else:
        progress[FAILURES] += 1
        if progress[FAILURES] % _PATIENCE == 0:
            progress[STRIDE] *= 0.66


@step
def _move(ascent: Ascent, target: float) -> None:
    norm = 0.0
    for job in range(len(ascent.best)):
        norm += ascent.direction[job] * ascent.direction[job]
    length = ascent.progress[STRIDE] * (target - ascent.progress[BOUND]) / max(norm, 0.01)
    for job in range(len(ascent.best)):
        ascent.trial[job] = ascent.best[job] + length * ascent.direction[job]
