"""The first phase: set aside the early jobs that can all end before the others are released."""

import numpy as np

from scheduling.kernels.arrays import copy_from
from scheduling.kernels.compiled import kernel, step
from scheduling.model.problem import Ints
from scheduling.papers.equal_sizes.shop import LABEL, START, Shop, occupy

# The scan is quadratic at worst. Stopping it early only leaves more jobs to the search.
_MOST_STEPS = 1_000_000


@kernel
def settle_early_jobs(shop: Shop, schedule: Ints) -> int:
    """Schedule the jobs before the critical instant, and return how many they are."""
    free = np.empty(len(shop.ready), np.int64)
    settled = longest = steps = 0
    for job in range(1, len(shop.release)):
        longest = max(longest, shop.duration[job - 1])
        if shop.release[job - 1] + longest <= shop.release[job] and steps < _MOST_STEPS:
            steps += (job - settled) * len(free)
            if _greedy_end(shop, settled, job, longest, free, schedule) <= shop.release[job]:
                settled, longest = job, 0
    return settled


@step
def _greedy_end(shop: Shop, first: int, stop: int, length: int, free: Ints, schedule: Ints) -> int:
    """Schedule a range of jobs as if each took `length`. Only the first batch may have room."""
    copy_from(shop.ready, free)
    start = 0
    for last in range(first + (stop - first - 1) % shop.per_batch, stop, shop.per_batch):
        start = max(free[0], shop.release[last])
        occupy(free, 0, start + length)
        for job in range(max(first, last + 1 - shop.per_batch), last + 1):
            schedule[START, job], schedule[LABEL, job] = start, last
    return start + length
