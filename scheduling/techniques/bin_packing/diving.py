"""Round the linear programme to a packing: fix its surest bins, solve again, and so on.

It works from the highest level down, so that what rounding leaves over falls to cheaper bins.
"""

from collections.abc import Iterator
from copy import copy
from itertools import islice
from typing import NamedTuple

import numpy as np

from scheduling.model.problem import Ints
from scheduling.techniques.bin_packing.column_generation import TOLERANCE, Mix, Pattern, Relaxation
from scheduling.techniques.bin_packing.instance import LOOSE, Box

_SURE = 0.7  # of the greatest share, from which on a pattern may be drawn in its place


class _Stage(NamedTuple):
    bound: int  # on the whole packing
    partial: "_Partial"
    mix: Mix


def dive(
    relaxation: Relaxation, box: Box, cutoff: int, tries: int, random: np.random.Generator
) -> Ints:
    """A packing, with jobs left loose if the bound reached `cutoff` on the way.

    Each step takes the first choice that leaves the bound as it is, or else the best of `tries`.
    """

    def solved(partial: _Partial, enough: int) -> _Stage:
        spent = relaxation.goods.cost(partial.counts)
        bound, mix = relaxation.solve(partial.demand, partial.rest_of(box), enough - spent)
        return _Stage(spent + bound, partial, mix)

    stage = solved(_Partial(relaxation), cutoff)
    while stage.bound < cutoff and stage.partial.demand.any():
        best = None
        for patterns in islice(_choices(relaxation, stage.mix, random), tries):
            if partial := stage.partial.extended(patterns, stage.mix):
                after = solved(partial, best.bound if best else cutoff)
                best = best if best and best.bound <= after.bound else after
                if best.bound <= stage.bound:
                    break
        if best is None:
            break
        stage = best
    return stage.partial.bin_of


def _choices(
    relaxation: Relaxation, mix: Mix, random: np.random.Generator
) -> Iterator[list[Pattern]]:
    """The whole bins down to the highest fractional one, then fewer, then single high bins."""
    patterns = sorted(mix.usage, reverse=True)
    usage = np.array([mix.usage[pattern] for pattern in patterns])
    level = relaxation.kinds.level[[pattern[0] for pattern in patterns]]
    copies = (usage + TOLERANCE).astype(np.int64)
    high = level >= level[usage - copies > TOLERANCE].max(initial=0)
    whole = [patterns[at] for at in np.repeat(np.arange(len(usage)), copies * high).tolist()]
    while len(whole) > 1:
        yield whole
        whole = whole[: len(whole) // 4]
    for at in np.lexsort((-usage * random.uniform(_SURE, 1, len(usage)), -level)).tolist():
        yield [patterns[at]]


class _Partial:
    def __init__(self, relaxation: Relaxation) -> None:
        self._goods, self._kinds = relaxation.goods, relaxation.kinds
        self._jobs = np.argsort(self._kinds.of_job, kind="stable")
        self.demand = self._kinds.demand.copy()
        self._first = np.cumsum(self.demand) - self.demand
        self.counts = np.zeros_like(self._goods.step)
        self.bin_of = np.full(len(self._jobs), LOOSE)

    def rest_of(self, box: Box) -> Box:
        """The limits on the bins that are not fixed yet."""
        goods = self._goods
        needed = -(-goods.from_each_level(goods.size * (self.bin_of == LOOSE)) // goods.capacity)
        most = np.minimum.accumulate(np.maximum(box.most - self.counts, 0))
        return Box(np.clip(box.fewest - self.counts, needed, most), most)

    def extended(self, patterns: list[Pattern], mix: Mix) -> "_Partial | None":
        """A copy with a bin for each pattern, unless that packs no job."""
        new = copy(self)
        new.demand, new.counts, new.bin_of = (
            self.demand.copy(),
            self.counts.copy(),
            self.bin_of.copy(),
        )
        swaps = {giver: takers.copy() for giver, takers in mix.swaps.items()}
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
