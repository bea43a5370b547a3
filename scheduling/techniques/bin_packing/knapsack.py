"""The pricing problem: a bounded knapsack, by dynamic programming (Nemhauser and Ullmann 1969).

A bin's *leader* is its last kind of job. Kinds join the knapsack by rising level, so that it holds
at each moment just the jobs that may share a bin with the newest. One pass therefore gives the most
valuable bin for every leader. It keeps only the loads that no lighter one matches in value.
"""

from typing import NamedTuple

import numpy as np

from scheduling.kernels.compiled import inline_kernel, kernel
from scheduling.model.problem import Ints

_MOST_LOADS = 2**17  # in the knapsack at once
_MOST_LINKS = 2**22
_MOST_STEPS = 2**25
_SIZE, _VALUE, _LINK = range(3)  # the columns of a list of loads
_PARENT, _KIND, _COPIES = range(3)  # the columns of the links, which spell out what a load holds
_EMPTY = 0  # the link of the empty load


class TooLargeError(Exception):
    """The problem needs more memory or time than one step may take."""


class KnapsackSolutions(NamedTuple):
    """The most valuable bin that each kind of job leads, and its value."""

    value: Ints  # [kind], the greatest up to it of which is exact; 0 if it leads nothing
    link: Ints  # [kind]
    links: Ints
    steps: int

    def contents(self, leader: int) -> tuple[int, ...]:
        """The kind of each job in the leader's bin, from the last kind to the first."""
        kinds: list[int] = []
        link = self.link[leader]
        while link != _EMPTY:
            link, kind, copies = self.links[link].tolist()
            kinds += [kind] * copies
        return tuple(kinds)


class PricingKnapsack:
    """Finds the most valuable bins at given prices.

    It reuses its memory, so an answer lasts only until the next call.
    """

    def __init__(self, size: Ints, capacity: int) -> None:
        self._size, self._capacity = size, capacity
        self._loads = np.empty((2, 2 * min(capacity + 1, _MOST_LOADS), 3), np.int64)
        self._links = np.empty((_MOST_LINKS, 3), np.int64)

    def best_bins(self, demand: Ints, price: Ints) -> KnapsackSolutions:
        """The best bin for each leader. Raises TooLargeError if the lists outgrow their limits."""
        value, link = np.zeros_like(price), np.zeros_like(price)
        copies = np.minimum(demand, self._capacity // self._size) * (price > 0)
        steps = _fill(
            self._size, copies, price, self._capacity, self._loads, self._links, value, link
        )
        if steps < 0:
            raise TooLargeError
        return KnapsackSolutions(value, link, self._links, steps)


@kernel
def _fill(
    size: Ints,
    copies: Ints,
    price: Ints,
    capacity: int,
    loads: Ints,
    links: Ints,
    value: Ints,
    link: Ints,
) -> int:
    """Set each kind's `value` and `link`. Returns the steps taken, or -1 if it gave up."""
    old, new = loads[0], loads[1]
    old[0, _SIZE], old[0, _VALUE], old[0, _LINK] = 0, 0, _EMPTY
    count, linked, steps = 1, 1, 0
    for kind in range(len(size)):
        left, group = copies[kind], 1
        while left > 0:  # lots of 1, 2, 4... copies add up to any number of them
            group = min(group, left)
            steps += count
            if count > _MOST_LOADS or linked + count >= len(links) or steps > _MOST_STEPS:
                return -1
            weight, gain, fitting = group * size[kind], group * price[kind], count
            while old[fitting - 1, _SIZE] + weight > capacity:
                fitting -= 1
            first_link = linked
            if old[fitting - 1, _VALUE] + gain > value[kind]:
                value[kind], link[kind] = old[fitting - 1, _VALUE] + gain, linked
                links[linked, _PARENT] = old[fitting - 1, _LINK]
                linked += 1
            count, linked = _merge(old, count, fitting, weight, gain, new, links, linked)
            for added in range(first_link, linked):
                links[added, _KIND], links[added, _COPIES] = kind, group
            old, new = new, old
            left, group = left - group, 2 * group
    return steps


@inline_kernel
def _merge(
    old: Ints, count: int, fitting: int, weight: int, gain: int, new: Ints, links: Ints, linked: int
) -> tuple[int, int]:
    """Merge the loads with the first `fitting` of them plus a lot. Counts the loads and links."""
    plain, grown, kept, best = 0, 0, 0, -1
    while plain < count or grown < fitting:
        if grown == fitting or (plain < count and old[plain, _SIZE] <= old[grown, _SIZE] + weight):
            size, value, link = old[plain, _SIZE], old[plain, _VALUE], old[plain, _LINK]
            plain += 1
        else:
            size, value, link = old[grown, _SIZE] + weight, old[grown, _VALUE] + gain, linked
            if value > best:
                links[linked, _PARENT] = old[grown, _LINK]
                linked += 1
            grown += 1
        if value > best:
            if kept > 0 and new[kept - 1, _SIZE] == size:
                kept -= 1
            new[kept, _SIZE], new[kept, _VALUE], new[kept, _LINK] = size, value, link
            kept, best = kept + 1, value
    return kept, linked
