"""Settle whether some counts have a packing, by each means in turn, with a given effort.

MERGED: Whether jobs fit into bins whose counts are limited level by level.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from scheduling.budget import Meter
from scheduling.model.problem import Ints
from scheduling.techniques.bin_packing.column_generation import Relaxation, UnsolvedError
from scheduling.techniques.bin_packing.diving import dive
from scheduling.techniques.bin_packing.dynamic_programme import Sweep
from scheduling.techniques.bin_packing.instance import LOOSE, Box, Goods
from scheduling.techniques.bin_packing.knapsack import TooLargeError
from scheduling.techniques.bin_packing.repacking import repack

EFFORTS = (1, 4, 16, 32, 64, 64, 128, 128, 256, 256)  # of the successive tries
_CELLS, _MOST_CELLS = 8_000, 600_000
_REPACKING = 10_000  # work
_REACHES = (0, 1, 3, 7, 15, 23, 31, 63)  # levels above the one where a sweep failed
_HORIZONS_TRIED = 3
_TIGHT_LEVELS = (1, 2, 3, 5, 8)  # how many levels of a conflict keep their counts
_TRIES = 4  # at each step of a dive


class Conflict(NamedTuple):
    """Every packing has more bins than `counts` at one of these levels."""

    levels: slice
    counts: Ints


class Settled(NamedTuple):
    """Neither field is set if the question stays open."""

    bin_of: Ints | None = None
    conflict: Conflict | None = None


class Packer:
    def __init__(self, goods: Goods, meter: Meter) -> None:
        self._goods, self._meter = goods, meter
        self.random = np.random.default_rng(meter.budget.seed % 2**32)
        self._conflicts: list[Conflict] = []

    def settle(self, counts: Ints, start: Ints, effort: int) -> Settled:
        """`start` is any packing, perhaps with loose jobs. The counts have room for all sizes."""
        for known in self._conflicts:
            if (counts[known.levels] <= known.counts[known.levels]).all():
                return Settled(conflict=known)
        goods, cells = self._goods, min(_CELLS * effort, _MOST_CELLS)
        sweep = Sweep(goods, counts, len(counts) - 1, 0, cells, self._meter)
        if (bin_of := sweep.pack(2 ** self.random.uniform(-1, 3))) is not None:
            return Settled(bin_of)
        if (level := sweep.refute()) is not None:
            self._conflicts.append(self._conflict_near(counts, level, cells))
            return Settled(conflict=self._conflicts[-1])
        return Settled(repack(goods, start, counts, self._meter, _REPACKING * effort))

    def round_off(self, relaxation: Relaxation, counts: Ints, effort: int) -> Ints | None:
        """Dive as far as the programme allows, and repack from there."""
        start = dive(
            relaxation, Box(counts, counts), self._goods.cost(counts) + 1, _TRIES, self.random
        )
        return repack(self._goods, start, counts, self._meter, _REPACKING * effort)

    def _conflict_near(self, counts: Ints, level: int, cells: int) -> Conflict:
        """Narrow a refutation that ended at `level` to few levels, and widen it to more bins."""

        def refuted(counts: Ints, high: int, low: int) -> bool:
            return Sweep(self._goods, counts, high, low, cells, self._meter).refute() is not None

        top, spare = len(counts) - 1, self._goods.spare_room(counts)
        highs = [level + reach for reach in _REACHES if level + reach < top]
        high = next((high for high in highs if refuted(counts, high, 0)), top)
        tightest = np.minimum.accumulate(spare[level::-1])
        lows = level - np.flatnonzero(np.diff(tightest, prepend=spare[level] + 1))
        low = next(
            (low for low in lows[:_HORIZONS_TRIED].tolist() if refuted(counts, high, low)), 0
        )
        levels = slice(low, high + 2)
        tightest_first = low + np.argsort(spare[levels], kind="stable")
        eased = (
            _eased(counts, tightest_first[:kept])
            for kept in _TIGHT_LEVELS
            if kept < len(tightest_first)
        )
        return Conflict(levels, next((more for more in eased if refuted(more, high, low)), counts))


def _eased(counts: Ints, kept: Ints) -> Ints:
    """One more bin wherever that leaves the counts of the `kept` levels as they are."""
    more = counts + 1
    more[kept] -= 1
    return np.minimum.accumulate(more)


class Verdict(NamedTuple):
    bin_of: Ints | None = None  # [job]; some numbers may be unused
    impossible: bool = False  # proven


def pack_nested(size: Ints, level: Ints, capacity: int, most_bins: Ints, meter: Meter) -> Verdict:
    """Pack so that at most `most_bins[k]` bins hold a job of level k or higher.

    The verdict is empty if the meter ran out, or if every means has failed.
    """
    used, level = np.unique(level, return_inverse=True)
    counts = np.minimum.accumulate(np.minimum(most_bins, len(size)))[used]
    goods = Goods(size, level, int(capacity), np.ones_like(counts))
    if goods.spare_room(counts).min() < 0:
        return Verdict(impossible=True)
    packer, relaxation, cutoff = Packer(goods, meter), None, goods.cost(counts) + 1
    with suppress(UnsolvedError, TooLargeError):
        for effort in EFFORTS:
            bin_of, conflict = packer.settle(counts, np.full(len(size), LOOSE), effort)
            if bin_of is not None or conflict:
                return Verdict(bin_of, bool(conflict))
            relaxation = relaxation or Relaxation(goods, meter)
            if relaxation.solve(relaxation.kinds.demand, Box(counts, counts), cutoff)[0] >= cutoff:
                return Verdict(impossible=True)
            if (bin_of := packer.round_off(relaxation, counts, effort)) is not None:
                return Verdict(bin_of)
            relaxation.master.forbid_swaps()
    return Verdict()
