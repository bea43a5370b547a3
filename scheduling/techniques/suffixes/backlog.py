"""The jobs, seen backwards from the end of the schedule."""

from typing import NamedTuple

import numpy as np

from scheduling.model.problem import Ints, Problem


class Backlog(NamedTuple):
    """Jobs are numbered from the last released, so suffix k is the jobs from 0 to k.

    A batch's leader is its first job by that numbering. In some optimal plan, each machine runs
    its batches in the order of their leaders' releases. It ends by a target exactly when, for each
    k, its batches led by suffix k fit between the release of job k and the target.
    """

    original: Ints  # [job], its position in the problem
    release: Ints  # [job], falling, and none before a machine is ready
    duration: Ints  # [job]
    size: Ints  # [job]
    capacity: int
    ready: Ints  # [machine], rising, and none before the first release


def backlog_of(problem: Problem) -> Backlog:
    release, duration = np.maximum(problem.release, problem.ready.min()), problem.duration[:, 0]
    order = np.lexsort((-problem.size, -duration, -release))
    ready = np.maximum(np.sort(problem.ready), release.min())
    capacity = int(problem.capacity[0])
    return Backlog(order, release[order], duration[order], problem.size[order], capacity, ready)
