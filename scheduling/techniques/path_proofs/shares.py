"""The first states: how many jobs each machine takes.

A machine that is ready at time t adds t for each of its jobs, and is otherwise like the rest. So
in some best schedule, a machine that is ready sooner takes no fewer jobs.
"""

from typing import NamedTuple

import numpy as np

from scheduling.model.problem import Floats, Ints

_MOST_SHARES = 1000


class Shares(NamedTuple):
    counts: Ints  # [share, machine]
    cost: Floats  # [share]
    others: float  # the least cost of those that are left out


def cheapest_shares(ready: Ints, to_end: Floats) -> Shares:
    """`ready` ascends, and `to_end[count]` is the cost of a machine's path with that many jobs."""
    each = np.arange(len(to_end))
    costs = np.outer(ready, each) + to_end
    counts, spent, others = np.zeros((1, 0), np.int64), np.zeros(1), np.inf
    for cost, later in zip(costs, _least_later(costs), strict=True):
        left = each[-1] - counts.sum(axis=1, keepdims=True) - each
        allowed = (left >= 0) & (each <= counts.min(axis=1, keepdims=True, initial=each[-1]))
        total = np.where(allowed, spent[:, None] + cost + later[left, each], np.inf)
        share, count = np.nonzero(total < np.inf)
        order = np.argsort(total[share, count], kind="stable")
        others = total[share, count][order[_MOST_SHARES:]].min(initial=others)
        share, count = share[order[:_MOST_SHARES]], count[order[:_MOST_SHARES]]
        counts, spent = np.column_stack([counts[share], count]), spent[share] + cost[count]
    return Shares(counts, spent, others)


def _least_later(costs: Floats) -> list[Floats]:
    """For each machine, the least cost of those after it, by [their jobs, the most on one]."""
    each = np.arange(costs.shape[1])
    left = each[:, None] - each
    tables = [np.where(each[:, None] == 0, np.zeros(len(each)), np.inf)]
    for cost in costs[:0:-1]:
        exactly = np.where(left >= 0, cost + tables[-1][left, each], np.inf)
        tables.append(np.minimum.accumulate(exactly, axis=1))
    return tables[::-1]
