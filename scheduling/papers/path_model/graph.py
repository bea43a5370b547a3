"""The graph in which each machine's schedule is a path.

Node r stands for r jobs that the machine has yet to finish. An arc is a batch: it leads from r to
r less its number of jobs, and costs r times its duration, as it delays all r. A path enters at
any node, for r times the machine's ready time, and ends at node 0. Machines that are alike form
a group, and share one copy of the nodes.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from scheduling.model.problem import CANNOT, Ints, Problem

Flags: TypeAlias = NDArray[np.bool_]


class Graph(NamedTuple):
    """Times count in ticks from when the first machine is ready."""

    todo: Flags  # [job]; the others are left out of the problem
    size: Ints  # [job]
    duration: Ints  # [group, job], or CANNOT
    capacity: Ints  # [group]
    ready: Ints  # [group]
    machines: Ints  # [group], how many
    group_of: Ints  # [machine]
    scale: int  # a cost c in the graph is the flow time c * scale + offset
    offset: int

    def flow_time(self, cost: int) -> int:
        return cost * self.scale + self.offset


class Arcs(NamedTuple):
    group: Ints  # [arc]
    tail: Ints  # [arc], the node that it leaves
    members: Flags  # [arc, job]

    @property
    def head(self) -> Ints:
        return np.asarray(self.tail - self.members.sum(axis=1))

    def pick(self, chosen: Ints | Flags) -> "Arcs":
        return Arcs(self.group[chosen], self.tail[chosen], self.members[chosen])

    def costs(self, graph: Graph) -> Ints:
        return np.asarray(self.tail * (graph.duration[self.group] * self.members).max(axis=1))

    def fit(self, graph: Graph) -> Flags:
        """Pricing rounds very fine sizes down, so that some of its batches may be overfull."""
        return np.asarray(self.members @ graph.size <= graph.capacity[self.group])


def graph_of(problem: Problem) -> Graph:
    """The problem must have equal weights, one family, and no releases or calendars."""
    origin, weight = int(problem.ready.min()), int(problem.weight[0])
    machines = np.column_stack([problem.capacity, problem.ready - origin, problem.duration.T])
    numbers: dict[bytes, int] = {}
    group_of = np.array([numbers.setdefault(row.tobytes(), len(numbers)) for row in machines])
    groups = machines[np.unique(group_of, return_index=True)[1]]
    times = groups[:, 1:]
    tick, unit = int(np.gcd.reduce(times[times > 0])), np.gcd.reduce(problem.size)
    return Graph(
        todo=np.ones(len(problem.size), np.bool_),
        size=problem.size // unit,
        duration=groups[:, 2:] // tick,  # which leaves CANNOT as it is
        capacity=groups[:, 0] // unit,
        ready=groups[:, 1] // tick,
        machines=np.bincount(group_of),
        group_of=group_of,
        scale=weight * tick,
        offset=weight * origin * len(problem.size),
    )


def joined(parts: Sequence[Arcs]) -> Arcs:
    return Arcs(*(np.concatenate(field) for field in zip(*parts, strict=True)))


def distinct(arcs: Arcs) -> Arcs:
    """The first of each set of equal arcs, in their order."""
    places = np.column_stack([arcs.group, arcs.tail]).view(np.uint8)
    rows = np.column_stack([places, np.packbits(arcs.members, axis=1)])
    keys = np.ascontiguousarray(rows).view(f"V{rows.shape[1]}").ravel()
    return arcs.pick(np.sort(np.unique(keys, return_index=True)[1]))


def shortest_durations(graph: Graph) -> Ints:
    longest = graph.duration.max()
    return np.asarray(np.where(graph.duration == CANNOT, longest, graph.duration).min(axis=0))
