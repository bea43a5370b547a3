"""LB1 to LB3: bounds on when the jobs that are `left` end, given rising `free` times."""

import numpy as np

from scheduling.kernels.compiled import kernel, step
from scheduling.model.problem import NEVER, Ints
from scheduling.papers.equal_sizes.shop import Shop


def root_bounds(shop: Shop) -> tuple[int, int, int]:
    return _all_three(shop, np.ones(len(shop.release), np.int64), shop.ready)


@kernel
def _all_three(shop: Shop, left: Ints, free: Ints) -> tuple[int, int, int]:
    return job_bound(shop, left, free), load_bound(shop, left, free), count_bound(shop, left, free)


@step
def job_bound(shop: Shop, left: Ints, free: Ints) -> int:
    """LB1: each job needs its own duration, once it is released and a machine is free."""
    bound = 0
    for job in range(len(left)):
        bound = max(bound, left[job] * (max(free[0], shop.release[job]) + shop.duration[job]))
    return bound


@step
def load_bound(shop: Shop, left: Ints, free: Ints) -> int:
    """LB2: full batches, longest jobs first, take the least time, which the machines share."""
    total = room = 0
    released = NEVER
    for job in shop.longest_first:
        if left[job]:
            released = min(released, shop.release[job])
            if room == 0:
                total += shop.duration[job]
                room = shop.per_batch
            room -= 1
    bound = NEVER
    for machine in range(len(free)):
        if free[machine] >= bound:
            break
        total += max(free[machine], released)
        bound = (total + machine) // (machine + 1)
    return bound


@step
def count_bound(shop: Shop, left: Ints, free: Ints) -> int:
    """LB3: the jobs from any release on need so many batches, none below their shortest job.

    Say that the batches make some rounds of the machines, and the last round ends on `machine`.
    Either one that is free no sooner than it runs in every round, or some machine runs once more.
    """
    bound = room = 0
    rounds, machine, shortest = 0, len(free) - 1, NEVER
    for job in range(len(left) - 1, -1, -1):
        if left[job]:
            shortest = min(shortest, shop.duration[job])
            if room == 0:
                room, machine = shop.per_batch, machine + 1
                if machine == len(free):
                    rounds, machine = rounds + 1, 0
                begin = max(shop.release[job], min(free[machine], free[0] + shortest))
                bound = max(bound, begin + rounds * shortest)
            room -= 1
    return bound
