"""The graph in which each machine's schedule is a path, with first schedules and a first bound.

Node r stands for r jobs that the machine has yet to finish. An arc is a batch: it leads from r to r
less its number of jobs, and costs r times its duration, as it delays all r. A path enters at any
node, for r times the machine's ready time, and ends at node 0. Machines that are alike form a
group, and share one copy of the nodes.
"""

from collections.abc import Sequence
from heapq import heapreplace
from itertools import accumulate
from operator import mul
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from scheduling.model.problem import CANNOT, Floats, Ints, Plan, Problem
from scheduling.timing import lay_out

Flags: TypeAlias = NDArray[np.bool_]

_MOST_SKIPPED = 20  # jobs that do not fit, after which a greedy batch looks no further


class PathGraph(NamedTuple):
    """The jobs and the groups of machines that define the graph, whose arcs are not listed.

    Times count in ticks from when the first machine is ready.
    """

    remaining: Flags  # [job]; the others are left out of the problem
    size: Ints  # [job]
    duration: Ints  # [group, job], or CANNOT
    capacity: Ints  # [group]
    ready: Ints  # [group]
    machines: Ints  # [group], how many
    group_of: Ints  # [machine]
    scale: int  # a cost c in the graph is the flow time c * scale + offset
    offset: int

    def flow_time(self, cost: int) -> int:
        """The problem's objective for a cost in the graph."""
        return cost * self.scale + self.offset


class Arcs(NamedTuple):
    """A list of arcs, each a batch at one place in a machine's path."""

    group: Ints  # [arc]
    tail: Ints  # [arc], the node that it leaves
    members: Flags  # [arc, job]

    @property
    def head(self) -> Ints:
        return np.asarray(self.tail - self.members.sum(axis=1))

    def pick(self, chosen: Ints | Flags) -> "Arcs":
        return Arcs(self.group[chosen], self.tail[chosen], self.members[chosen])

    def costs(self, graph: PathGraph) -> Ints:
        return np.asarray(self.tail * (graph.duration[self.group] * self.members).max(axis=1))

    def fit(self, graph: PathGraph) -> Flags:
        """Whether each batch fits its machine.

        Pricing rounds very fine sizes down, so that some of its batches may be overfull.
        """
        return np.asarray(self.members @ graph.size <= graph.capacity[self.group])


def graph_of(problem: Problem) -> PathGraph:
    """The graph of a problem with equal weights, one family, and no releases or calendars."""
    origin, weight = int(problem.ready.min()), int(problem.weight[0])
    machines = np.column_stack([problem.capacity, problem.ready - origin, problem.duration.T])
    numbers: dict[bytes, int] = {}
    group_of = np.array([numbers.setdefault(row.tobytes(), len(numbers)) for row in machines])
    groups = machines[np.unique(group_of, return_index=True)[1]]
    times = groups[:, 1:]
    tick, unit = int(np.gcd.reduce(times[times > 0])), np.gcd.reduce(problem.size)
    return PathGraph(
        remaining=np.ones(len(problem.size), np.bool_),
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
    """The arcs of all the parts, in their order."""
    return Arcs(*(np.concatenate(field) for field in zip(*parts, strict=True)))


def distinct(arcs: Arcs) -> Arcs:
    """The first of each set of equal arcs, in their order."""
    places = np.column_stack([arcs.group, arcs.tail]).view(np.uint8)
    rows = np.column_stack([places, np.packbits(arcs.members, axis=1)])
    keys = np.ascontiguousarray(rows).view(f"V{rows.shape[1]}").ravel()
    return arcs.pick(np.sort(np.unique(keys, return_index=True)[1]))


def shortest_durations(graph: PathGraph) -> Ints:
    """[job]: its duration on the quickest machine that can run it."""
    longest = graph.duration.max()
    return np.asarray(np.where(graph.duration == CANNOT, longest, graph.duration).min(axis=0))


def preemptive_bound(graph: PathGraph) -> int:
    """Uzsoy's lower bound on the cost, which the paper calls PR.

    Let each job's area, size times duration, use the capacity of all machines at once.

    Smallest area first gives the least sum of the jobs' mean times in process, and a real job ends
    half its duration or more after that mean.
    """
    durations = shortest_durations(graph)[graph.remaining].tolist()
    areas = sorted(map(mul, durations, graph.size[graph.remaining].tolist()))
    capacity = int(graph.capacity @ graph.machines)
    scaled = 2 * sum(accumulate(areas)) - sum(areas) + capacity * sum(durations)
    return int(-(-scaled // (2 * capacity)))


class Schedule(NamedTuple):
    """Each machine's batches in order, and their cost in the graph."""

    cost: int  # in the graph
    sequences: list[list[list[int]]]  # for each machine, its batches in order

    def plan(self, problem: Problem, graph: PathGraph, bound: int, work: int) -> Plan:
        """The schedule as a plan. `bound` is a cost in the graph."""
        return lay_out(problem, self.sequences, graph.flow_time(bound), work)

    def arcs(self, graph: PathGraph) -> Arcs:
        """The arcs of the machines' paths."""
        places, rows = [], []
        for group, batches in zip(graph.group_of.tolist(), self.sequences, strict=True):
            left = sum(map(len, batches))
            for batch in batches:
                places.append((group, left))
                rows.append(np.bincount(batch, minlength=len(graph.size)) > 0)
                left -= len(batch)
        groups, tails = np.array(places, np.int64).T
        return Arcs(groups, tails, np.array(rows))


def first_schedule(graph: PathGraph) -> Schedule:
    """Greedy batches in the order of Smith's rule."""
    return sequenced(graph, _greedy_batches(graph, graph.remaining))


def rounded(graph: PathGraph, arcs: Arcs, flow: Floats) -> Schedule:
    """Keep the batches with the most flow that do not overlap, and batch the rest greedily."""
    fit = arcs.fit(graph)
    if fit.all() and (flow > 0.999).all():
        return along_paths(graph, arcs)
    left, batches = graph.remaining.copy(), []
    for members in arcs.members[fit][np.argsort(-flow[fit], kind="stable")]:
        if left[members].all():
            left[members] = False
            batches.append(np.flatnonzero(members).tolist())
    return sequenced(graph, batches + _greedy_batches(graph, left))


def along_paths(graph: PathGraph, arcs: Arcs) -> Schedule:
    """The schedule whose machines follow these arcs, which must form whole paths."""
    sequences: list[list[list[int]]] = [[] for _ in graph.group_of]
    node = np.full(len(sequences), -1)  # where each machine's path has got to
    cost = int(arcs.costs(graph).sum())
    for arc in np.argsort(-arcs.tail, kind="stable"):
        group, tail = arcs.group[arc], arcs.tail[arc]
        machines = np.flatnonzero(graph.group_of == group)
        arrived = machines[node[machines] == tail]
        machine = arrived[0] if len(arrived) else machines[node[machines] < 0][0]
        batch = np.flatnonzero(arcs.members[arc]).tolist()
        sequences[machine].append(batch)
        node[machine] = tail - len(batch)
        cost += int(graph.ready[group]) * len(batch)
    return Schedule(cost, sequences)


def sequenced(graph: PathGraph, batches: list[list[int]]) -> Schedule:
    """By Smith's rule, least duration per job first, each on the machine that ends it soonest."""
    size, durations = graph.size.tolist(), graph.duration.tolist()
    shortest, capacity = shortest_durations(graph).tolist(), graph.capacity.tolist()
    free = [  # for each group, a heap of (time, machine)
        [(ready, machine) for machine in np.flatnonzero(graph.group_of == group).tolist()]
        for group, ready in enumerate(graph.ready.tolist())
    ]
    sequences: list[list[list[int]]] = [[] for _ in graph.group_of]
    cost = 0
    for batch in sorted(batches, key=lambda jobs: max(shortest[job] for job in jobs) / len(jobs)):
        load = sum(size[job] for job in batch)
        needs = [[row[job] for job in batch] for row in durations]
        end, group = min(
            (heap[0][0] + max(needs[group]), group)
            for group, heap in enumerate(free)
            if load <= capacity[group] and CANNOT not in needs[group]
        )
        machine = free[group][0][1]
        heapreplace(free[group], (end, machine))
        sequences[machine].append(batch)
        cost += end * len(batch)
    return Schedule(cost, sequences)


def _greedy_batches(graph: PathGraph, jobs: Flags) -> list[list[int]]:
    """Batch each job with others that are quickest on the same group of machines."""
    home = (graph.duration == shortest_durations(graph)).argmax(axis=0)
    size, batches = graph.size.tolist(), []
    for group, capacity in enumerate(graph.capacity.tolist()):
        duration = graph.duration[group].tolist()
        waiting = np.flatnonzero(jobs & (home == group)).tolist()
        waiting.sort(key=lambda job: (-duration[job], -size[job]))
        while waiting:
            places = _best_prefix(waiting, duration, size, capacity)
            batches.append([waiting.pop(place) for place in places])
    return batches


def _best_prefix(waiting: list[int], duration: list[int], size: list[int], room: int) -> list[int]:
    """Fill a batch from the shortest job up, and cut it where its duration per job is least."""
    places: list[int] = []
    count, length = 0, 1
    for place in reversed(range(len(waiting))):
        job = waiting[place]
        if size[job] <= room:
            room -= size[job]
            places.append(place)
            if duration[job] * count <= length * len(places):
                count, length = len(places), duration[job]
        elif len(waiting) - place - len(places) > _MOST_SKIPPED:
            break
    return places[:count]
