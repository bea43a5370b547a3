"""Uzsoy's bound, which the paper calls PR."""

from itertools import accumulate
from operator import mul

from scheduling.papers.path_model.graph import Graph, shortest_durations


def preemptive_bound(graph: Graph) -> int:
    """Let each job's area, size times duration, use the capacity of all machines at once.

    Smallest area first gives the least sum of the jobs' mean times in process, and a real job
    ends half its duration or more after that mean.
    """
    durations = shortest_durations(graph)[graph.todo].tolist()
    areas = sorted(map(mul, durations, graph.size[graph.todo].tolist()))
    capacity = int(graph.capacity @ graph.machines)
    scaled = 2 * sum(accumulate(areas)) - sum(areas) + capacity * sum(durations)
    return int(-(-scaled // (2 * capacity)))
