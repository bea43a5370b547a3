"""A bound on the waiting jobs' costs, looked up in the tables of a Lagrangian relaxation.

`techniques/time_indexed` makes the tables once, for the whole problem. They stay valid for any part
of it, because a machine can earn no more from fewer jobs.
"""

from typing import NamedTuple

import numpy as np

from scheduling.bounds.subproblem import END_ALONE, FREE, WAITING, Subproblem
from scheduling.kernels.compiled import inline_kernel
from scheduling.model.problem import Ints, Problem
from scheduling.objectives import job_cost


class Prices(NamedTuple):
    """A price for each job, and what the machines can earn at those prices.

    A cost is turned into their unit by so many halvings, rounded down, and so many doublings.
    """

    jobs: Ints  # [0, job] is a cost that it cannot avoid; [1, job] is its price on top of that
    machines: Ints  # [0, node] is an instant, rising; [1 + machine, node] the most earned from then
    halvings: int
    doublings: int


NO_PRICES = Prices(np.zeros((2, 0), np.int64), np.zeros((1, 0), np.int64), 0, 0)


@inline_kernel
def priced_bound(problem: Problem, rest: Subproblem, prices: Prices) -> int:
    """A bound on the costs of the waiting jobs and their batches. It is 0 without prices."""
    if prices.jobs.shape[1] == 0:
        return 0
    costs = units = 0
    for job in range(len(problem.size)):
        if rest.jobs[WAITING, job]:
            least, price = prices.jobs[0, job], prices.jobs[1, job]
            alone = job_cost(problem, job, problem.release[job], rest.jobs[END_ALONE, job])
            if (alone - least) >> prices.halvings > price >> prices.doublings:
                costs += alone  # it can earn nothing any more, so it is left out
            else:
                costs, units = costs + least, units + price
    for machine in range(len(problem.ready)):
        low, high = 0, prices.machines.shape[1]
        while high - low > 1:
            middle = (low + high) >> 1
            if prices.machines[0, middle] <= rest.machines[FREE, machine]:
                low = middle
            else:
                high = middle
        units = max(0, units - prices.machines[1 + machine, low])
    return costs - (-units >> prices.doublings << prices.halvings)
