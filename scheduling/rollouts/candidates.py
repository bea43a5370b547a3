"""The loads that are worth trying on a machine now."""

import numpy as np

from scheduling.kernels.compiled import kernel
from scheduling.problem import Ints, Problem
from scheduling.rollouts.dispatching import (
    MOST_ANCHORS,
    fill_around,
    is_new_anchor,
    rank_of,
    time_to_stop,
)
from scheduling.rollouts.state import TRIAL, enqueue, new_scratch

_ORDERS = 3  # the objective's own, the largest first, and the oldest first
_OLDEST_FIRST = 2


def promising_loads(problem: Problem, machine: int, left: Ints) -> list[tuple[int, ...]]:
    """Distinct loads from the waiting jobs that `left` flags, each built around one of them."""
    rows = _loads(problem, machine, left).tolist()
    loads = dict.fromkeys(tuple(job for job, taken in enumerate(row) if taken) for row in rows)
    return [load for load in loads if load]


@kernel
def _loads(problem: Problem, machine: int, left: Ints) -> Ints:
    scratch = new_scratch(problem, len(left))
    loads = np.zeros((_ORDERS * MOST_ANCHORS, len(left)), np.int64)
    queue, longest = scratch.queue, time_to_stop(problem, machine, 0)[0]
    for order in range(_ORDERS):
        queued, anchors = 0, 0
        for job in range(len(left)):
            scratch.rank[job] = (rank_of(problem, job), -1.0 * problem.size[job], 1.0 * job)[order]
            if left[job]:
                queued = enqueue(scratch, queued, job)
        for anchor in range(min(queued, 1) if order == _OLDEST_FIRST else queued):
            if anchors < MOST_ANCHORS and is_new_anchor(problem, queue, anchor, machine, longest):
                count = fill_around(problem, scratch, queued, machine, longest, anchor)
                for member in range(count):
                    loads[order * MOST_ANCHORS + anchors, queue[scratch.load[TRIAL, member]]] = 1
                anchors += 1
    return loads
