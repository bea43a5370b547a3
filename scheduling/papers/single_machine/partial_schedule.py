"""A node of the search: the jobs placed so far, batch after batch, and the jobs that wait."""

from typing import NamedTuple

import numpy as np

from scheduling.kernels.compiled import step
from scheduling.model.problem import Ints
from scheduling.papers.single_machine.longest_first import Jobs


class PartialSchedule(NamedTuple):
    """The number of jobs stands for no job: it heads and ends the ring of those that wait."""

    placed: Ints  # [depth]: a job
    batch: Ints  # [depth]: that job's batch
    room: Ints  # [depth]: what that job leaves of its batch
    length: Ints  # [depth]: the running time, with that job's batch
    following: Ints  # [job]: the next waiting job. A placed job keeps its links, for its return
    preceding: Ints  # [job]
    kind: Ints  # [job]: the rank of its size among the distinct sizes
    next_of_kind: Ints  # [job]
    first_of_kind: Ints  # [kind]: among the waiting jobs


def empty_schedule(jobs: Jobs) -> PartialSchedule:
    count = len(jobs.size)
    _, first_of_kind, kind = np.unique(jobs.size, return_index=True, return_inverse=True)
    by_kind = np.argsort(kind, kind="stable")
    next_of_kind = np.full(count, count, np.int64)
    next_of_kind[by_kind[:-1]] = np.where(np.diff(kind[by_kind]), count, by_kind[1:])
    placed, batch, room, length = np.zeros((4, count), np.int64)
    ring = np.arange(count + 1)
    following, preceding = (ring + 1) % len(ring), (ring - 1) % len(ring)
    return PartialSchedule(
        placed, batch, room, length, following, preceding, kind, next_of_kind, first_of_kind
    )


@step
def place(jobs: Jobs, node: PartialSchedule, depth: int, job: int, opens: bool) -> None:
    """Make the job the one at `depth`: in the current batch, or in a new one if it `opens`."""
    batch, room, length = -1, 0, 0
    if depth > 0:
        batch, room, length = node.batch[depth - 1], node.room[depth - 1], node.length[depth - 1]
    if opens:
        batch, room, length = batch + 1, jobs.capacity, length + jobs.duration[job]
    node.placed[depth], node.batch[depth] = job, batch
    node.room[depth], node.length[depth] = room - jobs.size[job], length
    node.following[node.preceding[job]] = node.following[job]
    node.preceding[node.following[job]] = node.preceding[job]
    node.first_of_kind[node.kind[job]] = node.next_of_kind[job]


@step
def take_back(node: PartialSchedule, job: int) -> None:
    node.following[node.preceding[job]] = node.preceding[node.following[job]] = job
    node.first_of_kind[node.kind[job]] = job


@step
def next_candidate(jobs: Jobs, node: PartialSchedule, after: int, room: int) -> int:
    """The next waiting job that fits, and is the first of its size to wait (Property 1)."""
    job = int(node.following[after])
    while job < len(jobs.size) and (
        jobs.size[job] > room or node.first_of_kind[node.kind[job]] != job
    ):
        job = node.following[job]
    return job


@step
def is_full(jobs: Jobs, node: PartialSchedule, room: int) -> bool:
    """Whether no waiting job fits. Only then may the batch be closed (Remark 2)."""
    for job in node.first_of_kind:
        if job < len(jobs.size):
            return bool(jobs.size[job] > room)
    return True


@step
def waiting_bound(jobs: Jobs, node: PartialSchedule, room: int, candidate: int) -> int:
    """The split bound on the batches that follow the current one.

    The current one first takes the longest pieces that it could still get: up to `room`, from
    jobs that fit, of the sizes that were not passed over before `candidate`.
    """
    bound = space = 0
    unused = room
    job = node.following[len(jobs.size)]
    while job < len(jobs.size):
        size = jobs.size[job]
        if unused > 0 and size <= room and node.first_of_kind[node.kind[job]] >= candidate:
            piece = min(size, unused)
            size, unused = size - piece, unused - piece
        space -= size
        if space < 0:
            space += jobs.capacity
            bound += jobs.duration[job]
        job = node.following[job]
    return bound
