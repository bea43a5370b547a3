"""A dynamic programme that places the jobs from the highest level down, within given counts.

A bin that is open takes any later job, so a *state* is just the residual capacities of the open
bins: a sorted row, with 0 for a full bin. When states grow too many, the search for a packing drops
the least promising, as a beam search does. The search for a refutation merges bins instead, as a
relaxed decision diagram merges nodes. So if that runs out of states, no packing exists.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from scheduling.budget import BudgetTracker
from scheduling.model.problem import Ints
from scheduling.techniques.bin_packing.instance import BinPackingInstance

ResidualCapacities: TypeAlias = NDArray[np.int32]

_FEWEST_REFERENCES, _MOST_REFERENCES = 2, 12

_MOST_TABLE_CELLS = 2 * 10**6  # jobs times room
_MOST_BINS = 300
_MOST_HORIZONS = 6
_WORK_FOR_A_JOB = 80
_CELLS_IN_A_UNIT = 20


class _FillTable(NamedTuple):
    """How much of each residual capacity the jobs still to come can fill, by subset sums."""

    spare: Ints  # [horizon], which is a level ahead with less to spare than any before it
    fill: ResidualCapacities  # [horizon, room], how much of it the jobs down to there can fill
    usable: ResidualCapacities  # [room], the same for all of them


def _successors(
    residuals: ResidualCapacities, size: int, table: _FillTable
) -> tuple[Ints, ResidualCapacities, ResidualCapacities]:
    """Each way to add a job: the old state's row, the capacity that takes it, and the new state."""
    fits = residuals >= size
    fits[:, 1:] &= residuals[:, 1:] != residuals[:, :-1]
    parent, column = fits.nonzero()
    after = residuals[parent]
    after[np.arange(len(after)), column] -= size
    return parent, residuals[parent, column], np.sort(table.usable[after], axis=1)


def _ranked_states(
    residuals: ResidualCapacities, total: int, table: _FillTable, waste_weight: float
) -> Ints:
    """The distinct states that waste no more than is spare, the most promising first.

    `total` is the residual capacity with what has been wasted. `waste_weight` weighs waste against
    capacity that is scattered over many bins.
    """
    transposed = residuals.T.astype(np.int64, order="C")
    viable = np.ones(len(residuals), bool)
    penalty = np.sqrt(transposed / len(table.usable)).sum(axis=0)
    for fill, spare in zip(table.fill, table.spare.tolist(), strict=True):
        waste = total - fill[transposed].sum(axis=0)
        viable &= waste <= spare
        penalty += waste * (waste_weight / (spare + 1))
    order = np.flatnonzero(viable)
    order = order[np.argsort(penalty[order], kind="stable")]
    return order[_differs_from_previous(transposed[:, order])]


def _undominated(residuals: ResidualCapacities) -> Ints:
    """Drop the states whose capacities, taken as jobs, fit into those of one of the first."""
    alive = np.arange(len(residuals))
    for reference in range(_MOST_REFERENCES):
        if not len(others := alive[reference + 1 :]):
            break
        left, rows = np.tile(residuals[alive[reference]], (len(others), 1)), np.arange(len(others))
        for room in residuals[others].T[::-1]:
            best_fit = (left - room[:, None]).view(np.uint32).argmin(axis=1)
            left[rows, best_fit] -= room
        survives = left.min(axis=1) < 0
        alive = np.append(alive[: reference + 1], others[survives])
        if survives.all() and reference + 1 >= _FEWEST_REFERENCES:
            break
    return alive


def _merge_largest(residuals: ResidualCapacities) -> ResidualCapacities:
    """The distinct states once the two largest capacities of each are one, which relaxes them."""
    transposed = np.vstack([residuals.T[:-2], residuals.T[-2] + residuals.T[-1]])
    transposed = transposed[:, np.lexsort(transposed)]
    return np.ascontiguousarray(transposed.T[_differs_from_previous(transposed)])


def _differs_from_previous(transposed: NDArray[np.integer]) -> NDArray[np.bool_]:
    fresh = np.ones(transposed.shape[1], bool)
    fresh[1:] = (transposed[:, 1:] != transposed[:, :-1]).any(axis=0)
    return fresh


class DynamicProgramme:
    """Packs the jobs of the levels from `high` down to `low`, or refutes that they fit.

    No step handles more than about `cells` residual capacities. What the higher jobs leave is
    merged into one capacity. So a refutation rests on the counts of these levels and of the next
    higher one, and on no others.
    """

    def __init__(
        self,
        instance: BinPackingInstance,
        counts: Ints,
        high: int,
        low: int,
        cells: int,
        tracker: BudgetTracker,
    ) -> None:
        jobs = np.flatnonzero((low <= instance.level) & (instance.level <= high))
        self._jobs = jobs[np.lexsort((-instance.size[jobs], -instance.level[jobs]))]
        self._size, self._level = instance.size[self._jobs], instance.level[self._jobs]
        self._capacity, self._cells, self._tracker = instance.capacity, cells, tracker
        self._spare, self._bins = np.append(instance.spare_capacity(counts), 0), counts[0]
        self._left_over = int(self._spare[high + 1])
        self._opening = np.diff(counts[self._level], prepend=np.append(counts, 0)[high + 1])
        self._total = self._left_over + np.cumsum(self._opening * instance.capacity - self._size)
        self._ends_level = np.diff(self._level, append=low) != 0

    def pack(self, waste_weight: float) -> Ints | None:
        """A packing, if one is found. The programme must span all levels."""
        tables, back_pointers = self._fill_tables(self._capacity), []
        residuals = np.zeros((1, 1), np.int32)
        for place, table in enumerate(tables):
            residuals = self._with_new_bins(residuals, place)
            parent, chosen, residuals = self._step(
                residuals[: self._width(residuals)], place, table, waste_weight
            )
            if self._tracker.exhausted or not len(residuals):
                return None
            back_pointers.append((parent.astype(np.int32), chosen))
        return self._trace_back(back_pointers, tables) if tables else None

    def refute(self) -> int | None:
        """The level at which the states ran out, if they did. Then no packing exists."""
        residuals = np.array([[self._left_over]]).astype(np.int32)
        for place, table in enumerate(self._fill_tables(int((self._total + self._size).max()))):
            residuals = self._with_new_bins(residuals, place)
            while len(residuals) > self._width(residuals) and residuals.shape[1] > 1:
                residuals = _merge_largest(residuals)
            residuals = self._step(residuals, place, table, 1)[2]
            if not len(residuals):
                return int(self._level[place])
            if self._tracker.exhausted:
                break
        return None

    def _width(self, residuals: ResidualCapacities) -> int:
        return 1 + self._cells // int(residuals.shape[1]) ** 2

    def _with_new_bins(self, residuals: ResidualCapacities, place: int) -> ResidualCapacities:
        if not self._opening[place]:
            return residuals
        new = np.full((len(residuals), self._opening[place]), self._capacity, np.int32)
        return np.sort(np.hstack([residuals, new]), axis=1)

    def _step(
        self, residuals: ResidualCapacities, place: int, table: _FillTable, waste_weight: float
    ) -> tuple[Ints, ResidualCapacities, ResidualCapacities]:
        parent, chosen, residuals = _successors(residuals, self._size[place], table)
        self._tracker.work += _WORK_FOR_A_JOB + residuals.size // _CELLS_IN_A_UNIT
        kept = _ranked_states(residuals, self._total[place], table, waste_weight)
        if self._ends_level[place] and len(kept) > 1:
            self._tracker.work += _WORK_FOR_A_JOB * residuals.shape[1]
            kept = kept[_undominated(residuals[kept])]
        residuals = residuals[kept]
        full = np.count_nonzero(~residuals[:, :-1].any(axis=0))
        return parent[kept], chosen[kept], residuals[:, full:]

    def _fill_tables(self, most_room: int) -> list[_FillTable]:
        """A table for after each job, or none at all if the programme is too large."""
        span = max(most_room, self._capacity) + 1
        if len(self._jobs) * span > _MOST_TABLE_CELLS or self._bins > _MOST_BINS:
            return []
        tables, below = [], -1
        spare, fill = np.zeros(0, np.int64), np.zeros((1, span), np.int32)
        for size, level in zip(self._size[::-1].tolist(), self._level[::-1].tolist(), strict=True):
            if level != below:
                tighter = np.flatnonzero(spare < self._spare[level])
                if len(tighter) >= _MOST_HORIZONS:
                    tighter = np.delete(tighter, -2)
                spare, below = np.append(self._spare[level], spare[tighter]), level
                fill = np.vstack([np.zeros_like(fill[0]), fill[tighter], fill[-1]])
            tables.append(_FillTable(spare, fill[:-1], fill[-1]))
            fill = fill.copy()
            fill[:, size:] = np.maximum(fill[:, size:], fill[:, :-size] + size)
        self._tracker.work += len(tables) * (10 + span // 100)
        return tables[::-1]

    def _trace_back(
        self,
        back_pointers: list[tuple[ResidualCapacities, ResidualCapacities]],
        tables: list[_FillTable],
    ) -> Ints:
        kept, picks = 0, []
        for parent, chosen in reversed(back_pointers):
            picks.append(chosen[kept])
            kept = parent[kept]
        bin_of, residuals = np.zeros_like(self._jobs), np.zeros(0, np.int32)
        for place, room in enumerate(reversed(picks)):
            residuals = np.append(residuals, np.full(self._opening[place], self._capacity))
            bin_of[self._jobs[place]] = taker = np.argmax(residuals == room)
            residuals[taker] -= self._size[place]
            residuals = tables[place].usable[residuals]
        return bin_of
