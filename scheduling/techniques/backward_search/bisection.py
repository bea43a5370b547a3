"""Equal durations: bisection on the makespan, with a nested bin packing for each target.

Every batch can be put off until it starts a whole number of durations before the target. The cycles
that start once a job is released are then known, and are also open to all earlier jobs. So a
makespan is within reach exactly when each suffix packs into its cycles.
"""

import numpy as np

from scheduling.budget import BudgetTracker
from scheduling.kernels.packing import bins_as_lists
from scheduling.model.problem import Incumbent, Ints, Problem
from scheduling.techniques.backward_search.beam import BackwardInstance
from scheduling.techniques.bin_packing.feasibility import PackingResult, pack_nested
from scheduling.timing import dispatch

_MOST_JOBS = 2000
_FIRST_ALLOWANCE, _GROWTH = 300_000, 4  # work for one target


def search_targets(
    problem: Problem, instance: BackwardInstance, tracker: BudgetTracker, incumbent: Incumbent
) -> None:
    """Bisect the gap. A target that stays undecided is passed over until the next round."""
    allowance, worth_retrying = _FIRST_ALLOWANCE, len(instance.size) <= _MOST_JOBS
    while worth_retrying and not tracker.exhausted:
        low, worth_retrying = incumbent.plan.bound, False
        while low < incumbent.plan.value and not tracker.exhausted:
            target = (low + incumbent.plan.value - 1) // 2
            with tracker.stage(most_work=allowance) as attempt:
                result = _pack(instance, target, attempt)
            if result.bin_of is not None:
                batches = [instance.original[jobs].tolist() for jobs in _by_release(result.bin_of)]
                incumbent.offer(dispatch(problem, batches))
                continue
            low = _next_target(instance, target)
            if result.impossible:
                incumbent.prove(low)
            else:
                worth_retrying |= attempt.exhausted
        allowance *= _GROWTH


def _pack(instance: BackwardInstance, target: int, tracker: BudgetTracker) -> PackingResult:
    cycles = np.zeros_like(instance.release)
    for ready in instance.ready[: len(cycles)]:
        cycles += (target - np.maximum(instance.release, ready)).clip(0) // instance.duration[0]
    fewer, level = np.unique(-cycles.clip(max=len(cycles)), return_inverse=True)
    return pack_nested(instance.size, level, instance.capacity, -fewer, tracker)


def _next_target(instance: BackwardInstance, target: int) -> int:
    """The first later makespan that could give some job another cycle."""
    instants = np.concatenate([instance.release, instance.ready])
    return target + 1 + int(((instants - target - 1) % instance.duration[0]).min())


def _by_release(bin_of: Ints) -> list[list[int]]:
    return sorted(bins_as_lists(bin_of), reverse=True)
