"""Merges counts that differ by no more than chance would make them."""

from itertools import combinations

import numpy as np
from scipy.special import chdtrc, xlogy

from scenarios.model import Floats

CHANCE = 1e-3  # a difference is real when chance would give it less often than this

_STRETCH_PRICE = 8.0  # the deviance that one more stretch must explain
_ENOUGH = 50_000  # more sets than this would only reveal differences too small to matter


def noise(counts: Floats, dispersion: float = 1.0) -> float:
    """The variance of a count over its mean, as the tests should take it."""
    return max(dispersion, float(counts.sum()) / _ENOUGH)


def alike_rows(
    counts: Floats, exposure: Floats, noise: float, most: int | None = None
) -> list[list[int]]:
    """Groups of rows with the same counts for each unit of exposure, in `most` groups at most."""
    groups = [[row] for row in range(len(counts))]

    def misfit(pair: tuple[list[int], list[int]]) -> tuple[float, float]:
        """How unlikely the difference is, in total or cell by cell, and how large it is."""
        ours, theirs = (counts[rows].sum(axis=0) for rows in pair)
        share = exposure[pair[0]].sum() / exposure[pair[0] + pair[1]].sum()
        both = ours + theirs
        if not both.any():
            return -1, 0
        excess, variance = (ours - share * both), both * share * (1 - share) * noise
        by_cell = float((excess[both > 0] ** 2 / variance[both > 0]).sum())
        in_total = excess.sum() ** 2 / variance.sum()
        return -min(chdtrc(1, in_total), chdtrc(np.count_nonzero(both), by_cell)), by_cell

    while len(groups) > 1:
        first, second = min(combinations(groups, 2), key=misfit)
        if -misfit((first, second))[0] < CHANCE and len(groups) <= (most or len(groups)):
            break
        groups.remove(second)
        first += second
    return [sorted(group) for group in groups]


def levelled(counts: Floats, exposure: Floats, noise: float) -> Floats:
    """Each cell's rate, constant over the best stretches. Empty cells at either end stay at 0."""
    rates = np.zeros(len(counts))
    if not counts.any():
        return rates
    first, last = np.flatnonzero(counts)[[0, -1]]
    sets, time = (np.append(0, np.cumsum(each[first : last + 1])) for each in (counts, exposure))
    cost, starts = np.zeros(len(sets)), [0]
    for end in range(1, len(sets)):
        within = sets[end] - sets[:end]
        costs = cost[:end] - 2 * xlogy(within, within / (time[end] - time[:end])) / noise
        starts.append(int(costs.argmin()))
        cost[end] = costs.min() + _STRETCH_PRICE
    end = len(sets) - 1
    while end:
        start = starts[end]
        rates[first + start : first + end] = (sets[end] - sets[start]) / (time[end] - time[start])
        end = start
    return rates
