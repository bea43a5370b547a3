"""Decide whether the jobs can be packed within given counts, and learn a conflict if they cannot.

It tries the dynamic programme, repacking and diving in turn, with a given effort. A refutation is
narrowed to few levels and kept, as a nogood is in constraint programming.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from scheduling.budget import BudgetTracker
from scheduling.model.problem import Ints
from scheduling.techniques.bin_packing.column_generation import PatternRelaxation, UnsolvedError
from scheduling.techniques.bin_packing.diving import dive
from scheduling.techniques.bin_packing.dynamic_programme import DynamicProgramme
from scheduling.techniques.bin_packing.instance import UNASSIGNED, BinPackingInstance, CountBox
from scheduling.techniques.bin_packing.knapsack import TooLargeError
from scheduling.techniques.bin_packing.repacking import repack

EFFORTS = (1, 4, 16, 32, 64, 64, 128, 128, 256, 256)  # of the successive tries
_CELLS, _MOST_CELLS = 8_000, 600_000
_REPACKING = 10_000  # work
_REACHES = (0, 1, 3, 7, 15, 23, 31, 63)  # levels above the one where a dynamic programme failed
_HORIZONS_TRIED = 3
_TIGHT_LEVELS = (1, 2, 3, 5, 8)  # how many levels of a conflict keep their counts
_TRIES = 4  # at each step of a dive


class Conflict(NamedTuple):
    """A nogood: every packing has more bins than `counts` at one of these levels."""

    levels: slice
    counts: Ints


class CheckResult(NamedTuple):
    """A packing or a conflict. Neither is set if the question stays open."""

    bin_of: Ints | None = None
    conflict: Conflict | None = None


class FeasibilityChecker:
    """Packs or refutes one vector of counts after another, and remembers the conflicts."""

    def __init__(self, instance: BinPackingInstance, tracker: BudgetTracker) -> None:
        self._instance, self._tracker = instance, tracker
        self.random = np.random.default_rng(tracker.budget.seed % 2**32)
        self._conflicts: list[Conflict] = []

    def check(self, counts: Ints, start: Ints, effort: int) -> CheckResult:
        """Try the known conflicts, the dynamic programme, and then repacking from `start`.

        `start` may have unassigned jobs. The counts must have room for the jobs' total size.
        """
        for known in self._conflicts:
            if (counts[known.levels] <= known.counts[known.levels]).all():
                return CheckResult(conflict=known)
        instance, cells = self._instance, min(_CELLS * effort, _MOST_CELLS)
        programme = DynamicProgramme(instance, counts, len(counts) - 1, 0, cells, self._tracker)
        if (bin_of := programme.pack(2 ** self.random.uniform(-1, 3))) is not None:
            return CheckResult(bin_of)
        if (level := programme.refute()) is not None:
            self._conflicts.append(self._conflict_near(counts, level, cells))
            return CheckResult(conflict=self._conflicts[-1])
        return CheckResult(repack(instance, start, counts, self._tracker, _REPACKING * effort))

    def dive_and_repack(
        self, relaxation: PatternRelaxation, counts: Ints, effort: int
    ) -> Ints | None:
        """Dive as far as the programme allows, and repack from there."""
        start = dive(
            relaxation,
            CountBox(counts, counts),
            self._instance.cost(counts) + 1,
            _TRIES,
            self.random,
        )
        return repack(self._instance, start, counts, self._tracker, _REPACKING * effort)

    def _conflict_near(self, counts: Ints, level: int, cells: int) -> Conflict:
        """Narrow a refutation that ended at `level` to few levels, and widen it to more bins."""

        def refuted(counts: Ints, high: int, low: int) -> bool:
            programme = DynamicProgramme(self._instance, counts, high, low, cells, self._tracker)
            return programme.refute() is not None

        top, spare = len(counts) - 1, self._instance.spare_capacity(counts)
        highs = [level + reach for reach in _REACHES if level + reach < top]
        high = next((high for high in highs if refuted(counts, high, 0)), top)
        tightest = np.minimum.accumulate(spare[level::-1])
        lows = level - np.flatnonzero(np.diff(tightest, prepend=spare[level] + 1))
        low = next(
            (low for low in lows[:_HORIZONS_TRIED].tolist() if refuted(counts, high, low)), 0
        )
        levels = slice(low, high + 2)
        tightest_first = low + np.argsort(spare[levels], kind="stable")
        widened = (
            _with_extra_bins(counts, tightest_first[:kept])
            for kept in _TIGHT_LEVELS
            if kept < len(tightest_first)
        )
        widest = next((more for more in widened if refuted(more, high, low)), counts)
        return Conflict(levels, widest)


def _with_extra_bins(counts: Ints, kept: Ints) -> Ints:
    """One more bin wherever that leaves the counts of the `kept` levels as they are."""
    more = counts + 1
    more[kept] -= 1
    return np.minimum.accumulate(more)


class PackingResult(NamedTuple):
    """A packing, or the proof that none exists, or neither."""

    bin_of: Ints | None = None  # [job]; some numbers may be unused
    impossible: bool = False  # proven


def pack_nested(
    size: Ints, level: Ints, capacity: int, most_bins: Ints, tracker: BudgetTracker
) -> PackingResult:
    """Pack so that at most `most_bins[k]` bins hold a job of level k or higher.

    The result is empty if the budget ran out, or if every means has failed.
    """
    used, level = np.unique(level, return_inverse=True)
    counts = np.minimum.accumulate(np.minimum(most_bins, len(size)))[used]
    instance = BinPackingInstance(size, level, int(capacity), np.ones_like(counts))
    if instance.spare_capacity(counts).min() < 0:
        return PackingResult(impossible=True)
    checker = FeasibilityChecker(instance, tracker)
    relaxation = None
    cutoff = instance.cost(counts) + 1
    with suppress(UnsolvedError, TooLargeError):
        for effort in EFFORTS:
            bin_of, conflict = checker.check(counts, np.full(len(size), UNASSIGNED), effort)
            if bin_of is not None or conflict:
                return PackingResult(bin_of, bool(conflict))
            relaxation = relaxation or PatternRelaxation(instance, tracker)
            bound, _ = relaxation.solve(relaxation.kinds.demand, CountBox(counts, counts), cutoff)
            if bound >= cutoff:
                return PackingResult(impossible=True)
            if (bin_of := checker.dive_and_repack(relaxation, counts, effort)) is not None:
                return PackingResult(bin_of)
            relaxation.master.forbid_swaps()
    return PackingResult()
