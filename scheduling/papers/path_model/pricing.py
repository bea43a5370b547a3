"""Pricing: the bound that dual prices prove, and the arcs that they make cheap."""

import numpy as np

from scheduling.budget import Meter
from scheduling.model.problem import Floats, Ints
from scheduling.papers.path_model.graph import Arcs, Flags, Graph, shortest_durations
from scheduling.papers.path_model.knapsacks import BOUND, Ascent, Items, Tables, ascend, trace

_MOST_JOBS = 300
_MOST_NODES = 2000  # over all groups
_MOST_CELLS = 4_000_000
_MOST_ROOM = 500
_CELLS_IN_A_WORK_UNIT = 600
_WORK_IN_A_CALL = 4000  # between two looks at the clock
_FIRST_STRIDE = 0.1


def can_price(graph: Graph) -> bool:
    """Whether the tables and the master are of a size that is worth starting on."""
    return len(graph.size) <= _MOST_JOBS and graph.duration.size <= _MOST_NODES


def estimated_duals(graph: Graph) -> Floats:
    """What each job adds to the preemptive bound."""
    duration = shortest_durations(graph).astype(np.float64)
    area = duration * graph.size / (graph.capacity @ graph.machines)
    return np.asarray(np.minimum.outer(area, area[graph.todo]).sum(axis=1) + (duration - area) / 2)


class Pricer:
    """It serves the graph with any `todo`. Its tables hold the prices that it tried last."""

    def __init__(self, graph: Graph) -> None:
        groups, jobs = graph.duration.shape
        largest = int(graph.capacity.max())
        counts = 1 + int(np.searchsorted(np.sort(graph.size).cumsum(), largest, side="right"))
        # Sizes that are rounded down to a coarser unit admit more batches, so bounds still hold.
        unit = -(-largest // min(_MOST_ROOM, _MOST_CELLS // (groups * jobs * counts)))
        order = np.argsort(-graph.duration, axis=1, kind="stable")
        duration = np.take_along_axis(graph.duration, order, axis=1)
        size, capacity = graph.size // unit, graph.capacity // unit
        self.items = Items(order, duration, size, capacity, graph.ready, graph.machines)
        arcs, nodes = (groups, counts, jobs + 1), (groups, jobs + 1)
        self.tables = Tables(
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

    def price(self, todo: Flags, duals: Floats) -> float:
        """Fill the tables, and return the bound that the duals prove."""
        ascent = _ascent_from(duals)
        ascend(self.items, self.tables, todo, ascent, 0.0, 0)
        return float(ascent.progress[BOUND])

    def improve(
        self, todo: Flags, duals: Floats, target: int, steps: int, meter: Meter
    ) -> tuple[float, Floats]:
        """A bound and its duals, after subgradient steps that stop if they prove the target."""
        ascent = _ascent_from(duals)
        while steps > 0 and ascent.progress[BOUND] <= target - 0.99 and not meter.exhausted:
            taken = min(steps, 1 + min(_WORK_IN_A_CALL, meter.work_left) // self.work)
            ascend(self.items, self.tables, todo, ascent, float(target), taken)
            meter.work += taken * self.work
            steps -= taken
        return float(ascent.progress[BOUND]), ascent.best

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

    def best_batches(self, todo: Flags, duals: Floats) -> Flags:
        """The paper's NEWCOLS: the best batch for each longest job and each number of jobs."""
        self.price(todo, duals)
        found = []
        for group, room in enumerate(self.items.capacity):
            profit = self.tables.profit[group, :, :, room]
            item, count = np.nonzero(profit[:-1] > profit[1:])
            found.append(np.column_stack([np.full(len(item), group), item, count]))
        return self._batches(np.concatenate(found))

    def best_places(
        self, graph: Graph, duals: Floats, batches: Flags, most: int, gap: float
    ) -> Arcs:
        """Up to `most` arcs that carry these batches, the most promising first.

        An arc's excess is what its best path adds to the bound of the duals, and must not pass
        `gap`. It is ranked per job delayed, or the cheap arcs near the end would crowd out all.
        """
        self.price(graph.todo, duals)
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
        trace(self.items, self.tables, np.ascontiguousarray(knapsacks), members)
        return members > 0


def _least(values: Floats, most: int) -> Ints:
    cut = np.partition(values, most)[most] if len(values) > most else np.inf
    within = np.flatnonzero(values <= cut)
    return within[np.argsort(values[within], kind="stable")[:most]]


def _ascent_from(duals: Floats) -> Ascent:
    direction, carried = np.zeros((2, len(duals)))
    progress = np.array([-np.inf, _FIRST_STRIDE, 0])
    return Ascent(duals.copy(), duals.copy(), direction, carried, progress)
