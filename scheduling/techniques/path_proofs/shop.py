"""The problem as the search sees it: jobs from the longest to the shortest, on like machines."""

from typing import NamedTuple

import numpy as np

from scheduling.model.problem import Ints
from scheduling.papers.path_model.graph import Graph

_MOST_CELLS = 1_000_000  # in the table of knapsacks


class Shop(NamedTuple):
    """Of two jobs with one duration, the larger comes first."""

    original: Ints  # [job], its number in the problem
    duration: Ints  # [job]
    size: Ints  # [job]
    units: Ints  # [job], its size rounded down to the unit of the knapsacks
    smallest_first: Ints  # the jobs
    capacity: int
    room: int  # the capacity in those units
    most_jobs: int  # in a batch


def shop_of(graph: Graph) -> Shop:
    """The machines may differ only in when they are ready."""
    order = np.lexsort((-graph.size, -graph.duration[0]))
    size, capacity = graph.size[order], int(graph.capacity[0])
    smallest_first = np.argsort(size, kind="stable")
    most_jobs = int(np.searchsorted(size[smallest_first].cumsum(), capacity, side="right"))
    # Sizes that are rounded down to a coarser unit admit more batches, so bounds still hold.
    unit = -(-capacity // max(1, _MOST_CELLS // (len(size) * (most_jobs + 2))))
    duration, units, room = graph.duration[0, order], size // unit, capacity // unit
    return Shop(order, duration, size, units, smallest_first, capacity, room, most_jobs)
