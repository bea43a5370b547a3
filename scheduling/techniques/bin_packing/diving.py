"""A diving heuristic for column generation (Sadykov et al. 2019), which rounds it to a packing.

It fixes the bins that the linear programme uses most, solves again, and so on. It works from the
highest level down, so that what rounding leaves over falls to cheaper bins.
"""

from collections.abc import Iterator
from copy import copy
from itertools import islice
from typing import NamedTuple

import numpy as np

from scheduling.model.problem import Ints
from scheduling.techniques.bin_packing.column_generation import (
    TOLERANCE,
    MasterSolution,
    Pattern,
    PatternRelaxation,
)
from scheduling.techniques.bin_packing.instance import UNASSIGNED, CountBox

_LEAST_NOISE = 0.7  # of the random factor on a pattern's usage, which is at most 1


class _DiveNode(NamedTuple):
    """The bins fixed so far, with the relaxation's solution for the other jobs."""

    bound: int  # on the whole packing
    partial: "_PartialPacking"
    solution: MasterSolution


def dive(
    relaxation: PatternRelaxation,
    box: CountBox,
    cutoff: int,
    tries: int,
    random: np.random.Generator,
) -> Ints:
    """A packing, with jobs left unassigned if the bound reached `cutoff` on the way.

    Each step takes the first choice that leaves the bound as it is, or else the best of `tries`.
    """

    def solved(partial: _PartialPacking, enough: int) -> _DiveNode:
        spent = relaxation.instance.cost(partial.counts)
        bound, solution = relaxation.solve(partial.demand, partial.rest_of(box), enough - spent)
        return _DiveNode(spent + bound, partial, solution)

    node = solved(_PartialPacking(relaxation), cutoff)
    while node.bound < cutoff and node.partial.demand.any():
        best = None
        for patterns in islice(_choices(relaxation, node.solution, random), tries):
            if partial := node.partial.extended(patterns, node.solution):
                after = solved(partial, best.bound if best else cutoff)
                best = best if best and best.bound <= after.bound else after
                if best.bound <= node.bound:
                    break
        if best is None:
            break
        node = best
    return node.partial.bin_of


def _choices(
    relaxation: PatternRelaxation, solution: MasterSolution, random: np.random.Generator
) -> Iterator[list[Pattern]]:
    """The whole bins down to the highest fractional one, then fewer, then single high bins."""
    patterns = sorted(solution.usage, reverse=True)
    usage = np.array([solution.usage[pattern] for pattern in patterns])
    level = relaxation.kinds.level[[pattern[0] for pattern in patterns]]
    copies = (usage + TOLERANCE).astype(np.int64)
    high = level >= level[usage - copies > TOLERANCE].max(initial=0)
    whole = [patterns[at] for at in np.repeat(np.arange(len(usage)), copies * high).tolist()]
    while len(whole) > 1:
        yield whole
        whole = whole[: len(whole) // 4]
    for at in np.lexsort((-usage * random.uniform(_LEAST_NOISE, 1, len(usage)), -level)).tolist():
        yield [patterns[at]]


class _PartialPacking:
    """The bins that a dive has fixed, and the demand that they leave."""

    def __init__(self, relaxation: PatternRelaxation) -> None:
        self._instance, self._kinds = relaxation.instance, relaxation.kinds
        self._jobs = np.argsort(self._kinds.of_job, kind="stable")
        self.demand = self._kinds.demand.copy()
        self._first = np.cumsum(self.demand) - self.demand
        self.counts = np.zeros_like(self._instance.marginal_cost)
        self.bin_of = np.full(len(self._jobs), UNASSIGNED)

    def rest_of(self, box: CountBox) -> CountBox:
        """The limits on the bins that are not fixed yet."""
        unpacked = self._instance.size * (self.bin_of == UNASSIGNED)
        needed = -(-self._instance.sums_from_level(unpacked) // self._instance.capacity)
        most = np.minimum.accumulate(np.maximum(box.most - self.counts, 0))
        return CountBox(np.clip(box.fewest - self.counts, needed, most), most)

    def extended(
        self, patterns: list[Pattern], solution: MasterSolution
    ) -> "_PartialPacking | None":
        """A copy with a bin for each pattern, unless that packs no job."""
        new = copy(self)
        new.demand = self.demand.copy()
        new.counts = self.counts.copy()
        new.bin_of = self.bin_of.copy()
        swaps = {giver: takers.copy() for giver, takers in solution.swaps.items()}
        for pattern in patterns:
            kinds = [kind for place in pattern if (kind := new._take(place, swaps)) is not None]
            if kinds:
                new.counts[: self._kinds.level[max(kinds)] + 1] += 1
        return new if new.counts[0] > self.counts[0] else None

    def _take(self, kind: int, swaps: dict[int, dict[int, float]]) -> int | None:
        """Pack a job of this kind, or else of one that the programme passes the place on to."""
        while not self.demand[kind]:
            if not (takers := swaps.get(kind)):
                return None
            kind = max(takers, key=takers.__getitem__)
            takers[kind] -= 1
        self.demand[kind] -= 1
        self.bin_of[self._jobs[self._first[kind] + self.demand[kind]]] = self.counts[0]
        return kind
