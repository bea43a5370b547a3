"""The search for prices: a subgradient method with momentum, in rounds.

A job's price rises while the paths leave it out, and falls while they hold it more than once. Each
step is a share of the job's own price, and that share shrinks through the round. Unlike the volume
algorithm, the method never waits for the whole bound to rise, so distant parts of a long schedule
settle at the same time. A round's last evaluation is at the mean of its recent prices.

Floats only propose prices. The bound is what `evaluate` finds for them once they are integers.
"""

from typing import NamedTuple

import numpy as np

from scheduling.kernels.arrays import Record, Table, record_type
from scheduling.kernels.compiled import inline_kernel, kernel
from scheduling.model.problem import Floats, Ints, Problem
from scheduling.techniques.time_indexed.network import Network
from scheduling.techniques.time_indexed.paths import (
    MOST_PRICE,
    NODE_SQUARES,
    NODE_SUM,
    OPENING_COUNT,
    OPENING_MACHINE,
    OPERATIONS,
    PRICE,
    RUNS,
    Paths,
    evaluate,
)

_FLOOR = 0.2  # of the mean price, added to a job's own so that a price of 0 can move
_DIRECT = 0.15  # the weight of the newest subgradient, beside the momentum
KEPT_OPENINGS = 32

# The rows of `Ascent.jobs`.
CURRENT, MEAN, MOMENTUM = range(3)  # the prices, their recent mean, and the direction
HASTE = 3  # a factor on the job's steps
BEST = 4  # the prices of the best bound
# Sums over the later evaluations of the round, which describe a fractional schedule.
ALL_RUNS, ALL_NODES, ALL_SQUARES = 5, 6, 7

# Why a round has ended.
RUNNING, COMPLETE, CUT_OFF, IS_PLAN, TOO_DEAR = range(5)

ROUND = record_type(
    length=int,  # in evaluations
    done=int,
    step=float,
    decay=float,  # of the step, at each evaluation
    inertia=float,
    memory=float,  # the weight of new prices in their mean
    bound=int,  # the best so far
    cutoff=int,  # a bound that is high enough
    outcome=int,
)


class Ascent(NamedTuple):
    """The state of a round between calls of the kernel."""

    round: Table  # one record
    jobs: Floats
    openings: Ints  # [recent evaluation], its first batch as machine, count and jobs


def new_ascent(job_count: int) -> Ascent:
    """Allocate the state of a round."""
    return Ascent(
        np.zeros(1, ROUND),
        np.zeros((ALL_SQUARES + 1, job_count)),
        np.zeros((KEPT_OPENINGS, job_count + 2), np.int64),
    )


@kernel
def ascend(problem: Problem, network: Network, paths: Paths, ascent: Ascent, until: int) -> None:
    """Go on with the round until it ends, or the paths have done so many operations in all."""
    state, own, jobs = ascent.round[0], ascent.jobs, paths.jobs
    while state.outcome == RUNNING and paths.at[OPERATIONS] < until:
        row = MEAN if state.done == state.length - 1 else CURRENT
        for job in range(jobs.shape[1]):
            jobs[PRICE, job] = max(0, min(int(own[row, job] + 0.5), jobs[MOST_PRICE, job]))
        finished, bound = evaluate(problem, network, paths)
        if not finished:
            state.outcome = TOO_DEAR
            return
        if bound > state.bound:
            state.bound = bound
            for job in range(jobs.shape[1]):
                own[BEST, job] = jobs[PRICE, job]
        opening = ascent.openings[state.done % KEPT_OPENINGS]
        opening[0], opening[1] = paths.at[OPENING_MACHINE], paths.at[OPENING_COUNT]
        for place in range(opening[1]):
            opening[2 + place] = paths.opening[place]
        state.done += 1
        if _step(state, own, jobs):
            state.outcome = IS_PLAN
        elif state.bound >= state.cutoff:
            state.outcome = CUT_OFF
        elif state.done == state.length:
            state.outcome = COMPLETE


@inline_kernel
def _step(state: Record, own: Floats, jobs: Ints) -> bool:
    """Move the prices. True if the paths hold each job that has a price exactly once."""
    total, priced, is_plan = 0.0, 0, True
    for job in range(jobs.shape[1]):
        total += own[MEAN, job]
        priced += jobs[MOST_PRICE, job] > 0
    floor = _FLOOR * total / max(priced, 1) + 1
    for job in range(jobs.shape[1]):
        missing = 1.0 - jobs[RUNS, job]
        is_plan &= missing == 0 or jobs[MOST_PRICE, job] == 0
        own[MOMENTUM, job] += (1 - state.inertia) * (missing - own[MOMENTUM, job])
        size = state.step * own[HASTE, job] * (own[MEAN, job] + floor)
        price = own[CURRENT, job] + size * (own[MOMENTUM, job] + _DIRECT * missing)
        own[CURRENT, job] = max(0.0, min(price, float(jobs[MOST_PRICE, job])))
        own[MEAN, job] += state.memory * (own[CURRENT, job] - own[MEAN, job])
        if 3 * state.done > state.length:
            own[ALL_RUNS, job] += jobs[RUNS, job]
            own[ALL_NODES, job] += jobs[NODE_SUM, job]
            own[ALL_SQUARES, job] += jobs[NODE_SQUARES, job]
    state.step *= state.decay
    return is_plan
