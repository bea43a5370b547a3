"""Pricing by cardinality knapsacks and shortest paths, and the Lagrangian bound that it proves.

Give each job a dual price, and let the machines take any paths at all, earning the price of each
job that they carry. The sum of the prices plus the cost of the cheapest paths is a lower bound,
whatever the prices: a real schedule is such a set of paths, and earns each price once. The volume
algorithm (Barahona and Anbil 2000) improves the prices.
"""

from typing import NamedTuple

import numpy as np

from scheduling.budget import BudgetTracker
from scheduling.kernels.compiled import inline_kernel, kernel
from scheduling.model.problem import Floats, Ints
from scheduling.papers.path_model.graph import Arcs, Flags, PathGraph, shortest_durations

_BOUND, _STEP_SIZE, _FAILURES = range(3)  # the cells of `_VolumeState.progress`

_NEWEST_SHARE = 0.15  # of the direction, which averages the subgradients
_PATIENCE = 8  # steps without gain before the step size shrinks

_MOST_JOBS = 300
_MOST_NODES = 2000  # over all groups
_MOST_CELLS = 4_000_000
_MOST_ROOM = 500
_CELLS_IN_A_WORK_UNIT = 600
_WORK_IN_A_CALL = 4000  # between two looks at the clock
_FIRST_STEP_SIZE = 0.1


class KnapsackItems(NamedTuple):
    """The knapsacks' items: for each group, the jobs from the longest to the shortest."""

    job: Ints  # [group, item]
    duration: Ints  # [group, item], or CANNOT
    size: Ints  # [job], in the units of the tables
    capacity: Ints  # [group], in the same units
    ready: Ints  # [group]
    machines: Ints  # [group]


class PricingTables(NamedTuple):
    """The knapsacks, best arcs and shortest paths at one set of prices."""

    profit: Floats  # [group, item, count, room]: the most that `count` items from here on earn
    arc_cost: Floats  # [group, count, tail]: of the best such arc, less what it earns
    arc_item: Ints  # [group, count, tail]: its longest item
    to_end: Floats  # [group, node]: the cheapest path to node 0
    next_count: Ints  # [group, node]: the number of jobs on that path's first arc
    from_start: Floats  # [group, node]: the cheapest way here, less the cheapest whole path
    entry: Ints  # [group]: the first node of the cheapest whole path


class _VolumeState(NamedTuple):
    """The volume algorithm's prices, its direction of ascent and its step size."""

    best: Floats  # [job], the prices that gave the best bound
    trial: Floats  # [job], the prices that the tables hold
    direction: Floats  # [job]
    coverage: Floats  # [job], how often the cheapest paths carry it
    progress: Floats


@kernel
def _volume_algorithm(
    items: KnapsackItems,
    tables: PricingTables,
    remaining: Flags,
    volume: _VolumeState,
    target: float,
    steps: int,
) -> None:
    """Try the trial prices, and then `steps` more by the volume algorithm, up to the target."""
    for taken in range(steps + 1):
        bound = _evaluate(items, tables, remaining, volume)
        _update_direction(volume, remaining, bound)
        if taken == steps or volume.progress[_BOUND] > target - 0.99:
            break
        _move(volume, target)


@kernel
def _trace_knapsacks(
    items: KnapsackItems, tables: PricingTables, knapsacks: Ints, members: Floats
) -> None:
    """Add the jobs of each knapsack, a row of (group, item, count), to its row of `members`."""
    for row in range(len(knapsacks)):
        group, item, count = knapsacks[row, 0], knapsacks[row, 1], knapsacks[row, 2]
        _add_jobs(items, tables, group, item, count, members[row], 1)


@inline_kernel
def _evaluate(
    items: KnapsackItems, tables: PricingTables, remaining: Flags, volume: _VolumeState
) -> float:
    bound, jobs = 0.0, 0
    for job in range(len(remaining)):
        volume.coverage[job] = 0
        if remaining[job]:
            bound += volume.trial[job]
            jobs += 1
    for group in range(len(items.machines)):
        _fill_knapsacks(items, tables, group, remaining, volume.trial)
        _choose_arcs(items, tables, group, remaining, jobs)
        bound += items.machines[group] * _find_paths(items, tables, group, jobs)
        node = tables.entry[group]
        while node > 0:
            count = tables.next_count[group, node]
            item = tables.arc_item[group, count, node]
            _add_jobs(items, tables, group, item, count, volume.coverage, items.machines[group])
            node -= count
    return bound


@inline_kernel
def _fill_knapsacks(
    items: KnapsackItems, tables: PricingTables, group: int, remaining: Flags, prices: Floats
) -> None:
    """The last item's row, and the rows for a count of 0, never change."""
    profit, rooms = tables.profit[group], items.capacity[group] + 1
    for item in range(len(remaining) - 1, -1, -1):
        job = items.job[group, item]
        size = items.size[job] if remaining[job] and items.duration[group, item] > 0 else rooms
        price = prices[job]
        for count in range(1, profit.shape[1]):
            best, without = profit[item, count], profit[item + 1, count]
            for room in range(size):
                best[room] = without[room]
            best, without, fewer = best[size:], without[size:], profit[item + 1, count - 1]
            for room in range(rooms - size):
                best[room] = max(without[room], fewer[room] + price)


@inline_kernel
def _choose_arcs(
    items: KnapsackItems, tables: PricingTables, group: int, remaining: Flags, jobs: int
) -> None:
    profit, room = tables.profit[group], items.capacity[group]
    for count in range(1, profit.shape[1]):
        cost, chosen = tables.arc_cost[group, count], tables.arc_item[group, count]
        for tail in range(len(cost)):
            cost[tail] = np.inf
        for item in range(len(remaining)):
            earned = profit[item, count, room]
            if earned > profit[item + 1, count, room]:  # or else a shorter batch earns as much
                duration = float(items.duration[group, item])
                for tail in range(count, jobs + 1):
                    if tail * duration - earned < cost[tail]:
                        cost[tail], chosen[tail] = tail * duration - earned, item


@inline_kernel
def _find_paths(items: KnapsackItems, tables: PricingTables, group: int, jobs: int) -> float:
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


@inline_kernel
def _add_jobs(
    items: KnapsackItems,
    tables: PricingTables,
    group: int,
    item: int,
    count: int,
    coverage: Floats,
    times: int,
) -> None:
    profit, room = tables.profit[group], items.capacity[group]
    while count > 0:
        if profit[item, count, room] > profit[item + 1, count, room]:
            job = items.job[group, item]
            coverage[job] += times
            room -= items.size[job]
            count -= 1
        item += 1


@inline_kernel
def _update_direction(volume: _VolumeState, remaining: Flags, bound: float) -> None:
    progress, agreement = volume.progress, 0.0
    share = 1.0 if progress[_BOUND] == -np.inf else _NEWEST_SHARE
    for job in range(len(remaining)):
        missing = 1.0 - volume.coverage[job] if remaining[job] else 0.0
        agreement += missing * volume.direction[job]
        volume.direction[job] += share * (missing - volume.direction[job])
    if bound > progress[_BOUND]:
        progress[_BOUND], progress[_FAILURES] = bound, 0
        for job in range(len(remaining)):
            volume.best[job] = volume.trial[job]
        if agreement > 0:
            progress[_STEP_SIZE] = min(2.0, 1.2 * progress[_STEP_SIZE])
    else:
        progress[_FAILURES] += 1
        if progress[_FAILURES] % _PATIENCE == 0:
            progress[_STEP_SIZE] *= 0.66


@inline_kernel
def _move(volume: _VolumeState, target: float) -> None:
    norm = 0.0
    for job in range(len(volume.best)):
        norm += volume.direction[job] * volume.direction[job]
    length = volume.progress[_STEP_SIZE] * (target - volume.progress[_BOUND]) / max(norm, 0.01)
    for job in range(len(volume.best)):
        volume.trial[job] = volume.best[job] + length * volume.direction[job]


def can_price(graph: PathGraph) -> bool:
    """Whether the tables and the master are of a size that is worth starting on."""
    return len(graph.size) <= _MOST_JOBS and graph.duration.size <= _MOST_NODES


def estimated_duals(graph: PathGraph) -> Floats:
    """What each job adds to the preemptive bound."""
    duration = shortest_durations(graph).astype(np.float64)
    area = duration * graph.size / (graph.capacity @ graph.machines)
    return np.asarray(
        np.minimum.outer(area, area[graph.remaining]).sum(axis=1) + (duration - area) / 2
    )


class Pricer:
    """Gives the bound that dual prices prove, and the arcs that they make cheap.

    It serves the graph with any `remaining` jobs. Its tables hold the prices that it tried last.
    """

    def __init__(self, graph: PathGraph) -> None:
        groups, jobs = graph.duration.shape
        largest = int(graph.capacity.max())
        counts = 1 + int(np.searchsorted(np.sort(graph.size).cumsum(), largest, side="right"))
        # Sizes that are rounded down to a coarser unit admit more batches, so bounds still hold.
        unit = -(-largest // min(_MOST_ROOM, _MOST_CELLS // (groups * jobs * counts)))
        order = np.argsort(-graph.duration, axis=1, kind="stable")
        duration = np.take_along_axis(graph.duration, order, axis=1)
        size, capacity = graph.size // unit, graph.capacity // unit
        self.items = KnapsackItems(order, duration, size, capacity, graph.ready, graph.machines)
        arcs, nodes = (groups, counts, jobs + 1), (groups, jobs + 1)
        self.tables = PricingTables(
            profit=np.full((groups, jobs + 1, counts, largest // unit + 1), -np.inf),
            arc_cost=np.full(arcs, np.inf),
            arc_item=np.zeros(arcs, np.int64),
            to_end=np.zeros(nodes),
            next_count=np.zeros(nodes, np.int64),
            from_start=np.zeros(nodes),
            entry=np.zeros(groups, np.int64),
        )
        self.tables.profit[:, :, 0] = 0
        cells = self.tables.profit.size + groups * counts * jobs * jobs // 4
        self.work = 2 + cells // _CELLS_IN_A_WORK_UNIT  # of trying one set of prices

    def price(self, remaining: Flags, duals: Floats) -> float:
        """Fill the tables, and return the bound that the duals prove."""
        volume = _volume_state(duals)
        _volume_algorithm(self.items, self.tables, remaining, volume, 0.0, 0)
        return float(volume.progress[_BOUND])

    def improve(
        self, remaining: Flags, duals: Floats, target: int, steps: int, tracker: BudgetTracker
    ) -> tuple[float, Floats]:
        """A bound and its duals, after subgradient steps that stop if they prove the target."""
        volume = _volume_state(duals)
        while steps > 0 and volume.progress[_BOUND] <= target - 0.99 and not tracker.exhausted:
            taken = min(steps, 1 + min(_WORK_IN_A_CALL, tracker.work_left) // self.work)
            _volume_algorithm(self.items, self.tables, remaining, volume, float(target), taken)
            tracker.work += taken * self.work
            steps -= taken
        return float(volume.progress[_BOUND]), volume.best

    def cheapest_arcs(self, most: int) -> Arcs:
        """Those of the cheapest paths, and up to `most` more whose best paths come closest."""
        tables = self.tables
        _, counts, nodes = tables.arc_cost.shape
        heads = np.maximum(np.arange(nodes) - np.arange(counts)[:, None], 0)
        excess = tables.from_start[:, None] + tables.arc_cost + tables.to_end[:, heads]
        for group, node in enumerate(tables.entry.tolist()):
            while node:
                count = tables.next_count[group, node]
                excess[group, count, node] = -np.inf
                node, most = node - count, most + 1
        chosen = np.argsort(excess, axis=None, kind="stable")[:most]
        chosen = chosen[excess.ravel()[chosen] < np.inf]
        groups, jobs, tails = np.unravel_index(chosen, excess.shape)
        knapsacks = np.column_stack([groups, tables.arc_item[groups, jobs, tails], jobs])
        return Arcs(groups, tails, self._batches(knapsacks))

    def best_batches(self, remaining: Flags, duals: Floats) -> Flags:
        """The paper's NEWCOLS: the best batch for each longest job and each number of jobs."""
        self.price(remaining, duals)
        found = []
        for group, room in enumerate(self.items.capacity):
            profit = self.tables.profit[group, :, :, room]
            item, count = np.nonzero(profit[:-1] > profit[1:])
            found.append(np.column_stack([np.full(len(item), group), item, count]))
        return self._batches(np.concatenate(found))

    def best_arcs_for(
        self, graph: PathGraph, duals: Floats, batches: Flags, most: int, gap: float
    ) -> Arcs:
        """Up to `most` arcs that carry these batches, the most promising first.

        An arc's excess is what its best path adds to the bound of the duals, and must not pass
        `gap`. It is ranked per job delayed, or the cheap arcs near the end would crowd out all.
        """
        self.price(graph.remaining, duals)
        tails = np.arange(len(graph.size) + 1)
        heads = tails - batches.sum(axis=1)[:, None]
        earned, load = (batches * duals).sum(axis=1), batches @ graph.size
        found = []
        for group, duration in enumerate(graph.duration):
            excess = np.outer((batches * duration).max(axis=1), tails) - earned[:, None]
            excess += self.tables.from_start[group] + self.tables.to_end[group][heads]
            able = (load <= graph.capacity[group]) & ~batches[:, duration < 0].any(axis=1)
            batch, tail = np.nonzero((excess <= gap) & (heads >= 0) & able[:, None])
            excess /= np.maximum(tails, 1)
            best = _least(excess[batch, tail], most)
            batch, tail = batch[best], tail[best]
            found.append((excess[batch, tail], np.full(len(best), group), tail, batch))
        excess, groups, tail, batch = map(np.concatenate, zip(*found, strict=True))
        return Arcs(groups, tail, batches[batch]).pick(_least(excess, most))

    def _batches(self, knapsacks: Ints) -> Flags:
        members = np.zeros((len(knapsacks), len(self.items.size)))
        _trace_knapsacks(self.items, self.tables, np.ascontiguousarray(knapsacks), members)
        return members > 0


def _least(values: Floats, most: int) -> Ints:
    cut = np.partition(values, most)[most] if len(values) > most else np.inf
    within = np.flatnonzero(values <= cut)
    return within[np.argsort(values[within], kind="stable")[:most]]


def _volume_state(duals: Floats) -> _VolumeState:
    direction, coverage = np.zeros((2, len(duals)))
    progress = np.array([-np.inf, _FIRST_STEP_SIZE, 0])
    return _VolumeState(duals.copy(), duals.copy(), direction, coverage, progress)
