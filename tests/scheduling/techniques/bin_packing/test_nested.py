"""Each means of packing or refuting, alone, against trying every partition of the jobs."""

import numpy as np
import pytest

from scheduling.budget import Budget, BudgetTracker
from scheduling.model.problem import NEVER
from scheduling.techniques.bin_packing.branch_and_bound import (
    column_generation_bounds,
    dual_feasible_bounds,
)
from scheduling.techniques.bin_packing.column_generation import PatternRelaxation
from scheduling.techniques.bin_packing.diving import dive
from scheduling.techniques.bin_packing.dynamic_programme import DynamicProgramme
from scheduling.techniques.bin_packing.feasibility import FeasibilityChecker, pack_nested
from scheduling.techniques.bin_packing.instance import UNASSIGNED, BinPackingInstance, CountBox
from scheduling.techniques.bin_packing.knapsack import PricingKnapsack, TooLargeError
from scheduling.techniques.bin_packing.repacking import repack
from scheduling.techniques.cumulative import suffix_maxima
from tests.scheduling.helpers import quick_and_thorough

SEEDS = quick_and_thorough(range(80), range(80, 1500))


def tracker():
    return BudgetTracker(Budget(work=2_000_000))


def draw(seed):
    """An instance, counts near the split bound, and the counts of every packing."""
    rng = np.random.default_rng(seed)
    jobs, capacity = rng.integers(4, 10), int(rng.choice([7, 12, 30]))
    size = rng.integers(1 + capacity // 6, rng.choice([capacity // 2, capacity - 2]) + 1, jobs)
    level = np.unique(rng.integers(0, rng.choice([1, 3, 9]), jobs), return_inverse=True)[1]
    instance = BinPackingInstance(size, level, capacity, rng.integers(1, 5, level.max() + 1))
    split = -(-instance.sums_from_level(size) // capacity)
    return instance, suffix_maxima(split + (rng.random(len(split)) < 0.15)), all_counts(instance)


def all_counts(instance):
    packings = {()}
    for size, level in zip(instance.size.tolist(), instance.level.tolist(), strict=True):
        packings = {
            tuple(sorted([*bins[:at], (load + size, max(top, level)), *bins[at + 1 :]]))
            for bins in packings
            for at, (load, top) in enumerate([*bins, (0, 0)])
            if load + size <= instance.capacity
        }
    levels = range(len(instance.marginal_cost))
    return np.array([[sum(top >= k for _, top in bins) for k in levels] for bins in packings])


def within(possible, counts):
    return bool((possible <= counts).all(axis=1).any())


def check_packing(instance, counts, bin_of):
    assert bin_of.min() >= 0
    assert np.bincount(bin_of, instance.size).max() <= instance.capacity
    assert all(len(set(bin_of[instance.level >= k])) <= most for k, most in enumerate(counts))


@pytest.mark.parametrize("seeds", SEEDS)
@pytest.mark.parametrize("scale", [1, 2**27])
def test_results_are_right(seeds, scale):
    results = []
    for instance, counts, possible in map(draw, seeds):
        result = pack_nested(
            instance.size * scale, instance.level, instance.capacity * scale, counts, tracker()
        )
        if within(possible, counts):
            check_packing(instance, counts, result.bin_of)
        assert not (result.impossible and within(possible, counts))
        results.append(result.impossible + 2 * (result.bin_of is not None))
    assert results.count(1) > 5
    assert results.count(0) <= (0 if scale == 1 else len(seeds) // 50)


@pytest.mark.parametrize("seeds", SEEDS)
def test_the_dynamic_programme_is_exact_when_wide_and_safe_when_narrow(seeds):
    for instance, counts, possible in map(draw, seeds):
        for cells in (1, 20, 10**5):
            programme = DynamicProgramme(instance, counts, len(counts) - 1, 0, cells, tracker())
            bin_of, refuted = programme.pack(1), programme.refute() is not None
            assert not (refuted and within(possible, counts))
            if bin_of is not None:
                check_packing(instance, counts, bin_of)
        assert refuted == (bin_of is None)


@pytest.mark.parametrize("seeds", SEEDS)
def test_a_conflict_holds_whatever_the_other_counts(seeds):
    narrowed = 0
    for instance, counts, possible in map(draw, seeds):
        if found := FeasibilityChecker(instance, tracker()).check(
            counts, np.full_like(instance.size, UNASSIGNED), 1
        )[1]:
            levels = found.levels
            assert (found.counts >= counts).all()
            assert not within(possible[:, levels], found.counts[levels])
            narrowed += len(counts[levels]) < len(counts)
    assert narrowed


@pytest.mark.parametrize("seeds", SEEDS)
def test_bounds_hold(seeds):
    for instance, counts, possible in map(draw, seeds):
        most = instance.sums_from_level(np.ones_like(instance.size))
        min_counts = column_generation_bounds(
            instance, dual_feasible_bounds(instance), most, tracker()
        )
        assert (min_counts <= possible.min(axis=0)).all()
        relaxation, most = PatternRelaxation(instance, tracker()), np.maximum(most, counts)
        for box in (CountBox(0 * most, most), CountBox(counts, most), CountBox(0 * most, counts)):
            inside = np.maximum(possible[(possible <= box.most).all(axis=1)], box.fewest)
            bound = relaxation.solve(relaxation.kinds.demand, box, NEVER).bound
            assert bound <= (inside @ instance.marginal_cost).min(initial=NEVER)


def test_the_bound_reaches_the_optimum_of_the_programme():
    rng = np.random.default_rng(1)
    instance = BinPackingInstance(
        rng.integers(1, 21, 120), np.arange(120) // 2, 20, rng.integers(1, 9, 60)
    )
    box = CountBox(dual_feasible_bounds(instance), np.full(60, 120))
    relaxation = PatternRelaxation(instance, tracker())
    bound, solution = relaxation.solve(relaxation.kinds.demand, box, NEVER)
    assert bound - instance.cost(box.fewest) >= solution.extra_cost - 1e-4 > 0


@pytest.mark.parametrize("means", ["repacking", "diving"])
def test_bins_that_were_cut_into_three_are_put_together_again(means):
    rng = np.random.default_rng(0)
    pairs = rng.integers(27, 37, (12, 2))
    size = np.column_stack([pairs, 100 - pairs.sum(axis=1)]).ravel()
    instance = BinPackingInstance(size, np.arange(36) // 12, 100, np.ones(3, np.int64))
    counts = np.array([12, 8, 4])
    if means == "repacking":
        bin_of = repack(instance, np.full(36, UNASSIGNED), counts, tracker(), 10**6)
    else:
        bin_of = dive(PatternRelaxation(instance, tracker()), CountBox(counts, counts), 25, 8, rng)
    check_packing(instance, counts, bin_of)


def test_the_knapsack_gives_up_before_it_outgrows_its_memory():
    size = np.random.default_rng(0).integers(2**20, 2**21, 40)
    with pytest.raises(TooLargeError):
        PricingKnapsack(size, 2**25).best_bins(np.ones(40, np.int64), size)
