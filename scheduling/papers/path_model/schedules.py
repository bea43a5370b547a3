"""Schedules: the first one, those rounded from a relaxation, and their paths in the graph."""

from heapq import heapreplace
from typing import NamedTuple

import numpy as np

from scheduling.model.problem import CANNOT, Floats, Plan, Problem
from scheduling.papers.path_model.graph import Arcs, Flags, Graph, shortest_durations
from scheduling.timing import lay_out

_MOST_SKIPPED = 20  # jobs that do not fit, after which a greedy batch looks no further


class Schedule(NamedTuple):
    cost: int  # in the graph
    sequences: list[list[list[int]]]  # for each machine, its batches in order

    def plan(self, problem: Problem, graph: Graph, bound: int, work: int) -> Plan:
        return lay_out(problem, self.sequences, graph.flow_time(bound), work)

    def arcs(self, graph: Graph) -> Arcs:
        places, rows = [], []
        for group, batches in zip(graph.group_of.tolist(), self.sequences, strict=True):
            left = sum(map(len, batches))
            for batch in batches:
                places.append((group, left))
                rows.append(np.bincount(batch, minlength=len(graph.size)) > 0)
                left -= len(batch)
        groups, tails = np.array(places, np.int64).T
        return Arcs(groups, tails, np.array(rows))


def first_schedule(graph: Graph) -> Schedule:
    return sequenced(graph, _greedy_batches(graph, graph.todo))


def rounded(graph: Graph, arcs: Arcs, flow: Floats) -> Schedule:
    """Keep the batches with the most flow that do not overlap, and batch the rest greedily."""
    fit = arcs.fit(graph)
    if fit.all() and (flow > 0.999).all():
        return along_paths(graph, arcs)
    left, batches = graph.todo.copy(), []
    for members in arcs.members[fit][np.argsort(-flow[fit], kind="stable")]:
        if left[members].all():
            left[members] = False
            batches.append(np.flatnonzero(members).tolist())
    return sequenced(graph, batches + _greedy_batches(graph, left))


def along_paths(graph: Graph, arcs: Arcs) -> Schedule:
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


def sequenced(graph: Graph, batches: list[list[int]]) -> Schedule:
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


def _greedy_batches(graph: Graph, jobs: Flags) -> list[list[int]]:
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
