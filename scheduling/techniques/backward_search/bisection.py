"""Equal durations: a makespan is within reach exactly when each suffix packs into its cycles.

Every batch can be put off until it starts a whole number of durations before the target. The
cycles that start once a job is released are then known, and are also open to all earlier jobs.
"""

import numpy as np

from scheduling.budget import Meter
from scheduling.kernels.packing import bins_as_lists
from scheduling.model.problem import Board, Ints, Problem
from scheduling.techniques.backward_search.beam import Backlog
from scheduling.techniques.bin_packing.feasibility import Verdict, pack_nested
from scheduling.timing import dispatch

_MOST_JOBS = 2000
_FIRST_ALLOWANCE, _GROWTH = 300_000, 4  # work for one target


def close_gap(problem: Problem, backlog: Backlog, meter: Meter, board: Board) -> None:
    """Bisect the gap. A target that stays undecided is passed over until the next round."""
    allowance, hopeful = _FIRST_ALLOWANCE, len(backlog.size) <= _MOST_JOBS
    while hopeful and not meter.exhausted:
        low, hopeful = board.plan.bound, False
        while low < board.plan.value and not meter.exhausted:
            target = (low + board.plan.value - 1) // 2
            with meter.stage(most_work=allowance) as attempt:
                verdict = _pack(backlog, target, attempt)
            if verdict.bin_of is not None:
                batches = [backlog.original[jobs].tolist() for jobs in _by_release(verdict.bin_of)]
                board.offer(dispatch(problem, batches))
                continue
            low = _next_target(backlog, target)
            if verdict.impossible:
                board.prove(low)
            else:
                hopeful |= attempt.exhausted
        allowance *= _GROWTH


def _pack(backlog: Backlog, target: int, meter: Meter) -> Verdict:
    cycles = np.zeros_like(backlog.release)
    for ready in backlog.ready[: len(cycles)]:
        cycles += (target - np.maximum(backlog.release, ready)).clip(0) // backlog.duration[0]
    fewer, level = np.unique(-cycles.clip(max=len(cycles)), return_inverse=True)
    return pack_nested(backlog.size, level, backlog.capacity, -fewer, meter)


def _next_target(backlog: Backlog, target: int) -> int:
    """The first later makespan that could give some job another cycle."""
    instants = np.concatenate([backlog.release, backlog.ready])
    return target + 1 + int(((instants - target - 1) % backlog.duration[0]).min())


def _by_release(bin_of: Ints) -> list[list[int]]:
    return sorted(bins_as_lists(bin_of), reverse=True)
