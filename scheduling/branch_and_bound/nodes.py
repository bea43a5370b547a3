"""A node of the search, as one row of integers.

After the columns named here come the time at which each machine is free (NEVER once it is to
run nothing more), and then the set of waiting jobs, as bits.
"""

from scheduling.kernels.compiled import inline_kernel
from scheduling.model.problem import Ints

COST = 0  # of the batches so far; for makespan, a time that the plan is sure to reach
TIE = 1  # their weighted flow time if ties are broken, or else 0
BOUND = 2  # on the value of any plan below
TIE_BOUND = 3  # on the TIE of any plan below
WASTE = 4  # capacity times time that the last batch left unused; then VISITED
MACHINE, START = 5, 6  # of the last batch
WEIGHT = 7  # of the waiting jobs
COUNT = 8  # of the waiting jobs
HASH = 9  # of the waiting jobs
PEAK = 10  # under `Terms`, the largest `job_peak` so far, which COST includes at its rate
TIMES = 11

VISITED = -1
_LOG_BITS = 5
BITS = 1 << _LOG_BITS  # jobs in a word: a power of two, as shifting is faster than dividing


@inline_kernel
def waits(node: Ints, machine_count: int, job: int) -> int:
    """1 if the job is waiting, or else 0."""
    return node[TIMES + machine_count + (job >> _LOG_BITS)] >> (job & (BITS - 1)) & 1


@inline_kernel
def flip(node: Ints, machine_count: int, job: int) -> None:
    """Add the job to the waiting set, or take it out."""
    node[TIMES + machine_count + (job >> _LOG_BITS)] ^= 1 << (job & (BITS - 1))
    # The first 20 jobs have a bit each, so the sets of a small problem never collide.
    node[HASH] ^= 1 << job if job < 20 else job * job % 1_000_003 * 2_654_435_761 >> 11
