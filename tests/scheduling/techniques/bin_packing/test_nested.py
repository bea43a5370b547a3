"""Each means of packing or refuting, alone, against trying every partition of the jobs."""

import numpy as np
import pytest

from scheduling.budget import Budget, Meter
from scheduling.model.problem import NEVER
from scheduling.techniques.bin_packing.branch_and_bound import priced_floors, quick_floors
from scheduling.techniques.bin_packing.column_generation import Relaxation
from scheduling.techniques.bin_packing.diving import dive
from scheduling.techniques.bin_packing.dynamic_programme import Sweep
from scheduling.techniques.bin_packing.feasibility import Packer, pack_nested
from scheduling.techniques.bin_packing.instance import LOOSE, Box, Goods
from scheduling.techniques.bin_packing.knapsack import Knapsack, TooLargeError
from scheduling.techniques.bin_packing.repacking import repack
from scheduling.techniques.cumulative import greatest_from
from tests.scheduling.helpers import quick_and_thorough

SEEDS = quick_and_thorough(range(80), range(80, 1500))


def meter():
    return Meter(Budget(work=2_000_000))


def draw(seed):
    """Goods, counts near the split bound, and the counts of every packing."""
    rng = np.random.default_rng(seed)
    jobs, capacity = rng.integers(4, 10), int(rng.choice([7, 12, 30]))
    size = rng.integers(1 + capacity // 6, rng.choice([capacity // 2, capacity - 2]) + 1, jobs)
    level = np.unique(rng.integers(0, rng.choice([1, 3, 9]), jobs), return_inverse=True)[1]
    goods = Goods(size, level, capacity, rng.integers(1, 5, level.max() + 1))
    split = -(-goods.from_each_level(size) // capacity)
    return goods, greatest_from(split + (rng.random(len(split)) < 0.15)), all_counts(goods)


def all_counts(goods):
    packings = {()}
    for size, level in zip(goods.size.tolist(), goods.level.tolist(), strict=True):
        packings = {
            tuple(sorted([*bins[:at], (load + size, max(top, level)), *bins[at + 1 :]]))
            for bins in packings
            for at, (load, top) in enumerate([*bins, (0, 0)])
            if load + size <= goods.capacity
        }
    levels = range(len(goods.step))
    return np.array([[sum(top >= k for _, top in bins) for k in levels] for bins in packings])


def within(possible, counts):
    return bool((possible <= counts).all(axis=1).any())


def check_packing(goods, counts, bin_of):
    assert bin_of.min() >= 0
    assert np.bincount(bin_of, goods.size).max() <= goods.capacity
    assert all(len(set(bin_of[goods.level >= k])) <= most for k, most in enumerate(counts))


@pytest.mark.parametrize("seeds", SEEDS)
@pytest.mark.parametrize("scale", [1, 2**27])
def test_verdicts_are_right(seeds, scale):
    verdicts = []
    for goods, counts, possible in map(draw, seeds):
        verdict = pack_nested(
            goods.size * scale, goods.level, goods.capacity * scale, counts, meter()
        )
        if within(possible, counts):
            check_packing(goods, counts, verdict.bin_of)
        assert not (verdict.impossible and within(possible, counts))
        verdicts.append(verdict.impossible + 2 * (verdict.bin_of is not None))
    assert verdicts.count(1) > 5
    assert verdicts.count(0) <= (0 if scale == 1 else len(seeds) // 50)


@pytest.mark.parametrize("seeds", SEEDS)
def test_the_sweep_is_exact_when_wide_and_safe_when_narrow(seeds):
    for goods, counts, possible in map(draw, seeds):
        for cells in (1, 20, 10**5):
            sweep = Sweep(goods, counts, len(counts) - 1, 0, cells, meter())
            bin_of, refuted = sweep.pack(1), sweep.refute() is not None
            assert not (refuted and within(possible, counts))
            if bin_of is not None:
                check_packing(goods, counts, bin_of)
        assert refuted == (bin_of is None)


@pytest.mark.parametrize("seeds", SEEDS)
def test_a_conflict_holds_whatever_the_other_counts(seeds):
    narrowed = 0
    for goods, counts, possible in map(draw, seeds):
        if found := Packer(goods, meter()).settle(counts, np.full_like(goods.size, LOOSE), 1)[1]:
            levels = found.levels
            assert (found.counts >= counts).all()
            assert not within(possible[:, levels], found.counts[levels])
            narrowed += len(counts[levels]) < len(counts)
    assert narrowed


@pytest.mark.parametrize("seeds", SEEDS)
def test_bounds_hold(seeds):
    for goods, counts, possible in map(draw, seeds):
        most = goods.from_each_level(np.ones_like(goods.size))
        floors = priced_floors(goods, quick_floors(goods), most, meter())
        assert (floors <= possible.min(axis=0)).all()
        relaxation, most = Relaxation(goods, meter()), np.maximum(most, counts)
        for box in (Box(0 * most, most), Box(counts, most), Box(0 * most, counts)):
            inside = np.maximum(possible[(possible <= box.most).all(axis=1)], box.fewest)
            bound = relaxation.solve(relaxation.kinds.demand, box, NEVER).bound
            assert bound <= (inside @ goods.step).min(initial=NEVER)


def test_the_bound_reaches_the_optimum_of_the_programme():
    rng = np.random.default_rng(1)
    goods = Goods(rng.integers(1, 21, 120), np.arange(120) // 2, 20, rng.integers(1, 9, 60))
    box = Box(quick_floors(goods), np.full(60, 120))
    relaxation = Relaxation(goods, meter())
    bound, mix = relaxation.solve(relaxation.kinds.demand, box, NEVER)
    assert bound - goods.cost(box.fewest) >= mix.extra_cost - 1e-4 > 0


@pytest.mark.parametrize("means", ["repacking", "diving"])
def test_bins_that_were_cut_into_three_are_put_together_again(means):
    rng = np.random.default_rng(0)
    pairs = rng.integers(27, 37, (12, 2))
    size = np.column_stack([pairs, 100 - pairs.sum(axis=1)]).ravel()
    goods = Goods(size, np.arange(36) // 12, 100, np.ones(3, np.int64))
    counts = np.array([12, 8, 4])
    if means == "repacking":
        bin_of = repack(goods, np.full(36, LOOSE), counts, meter(), 10**6)
    else:
        bin_of = dive(Relaxation(goods, meter()), Box(counts, counts), 25, 8, rng)
    check_packing(goods, counts, bin_of)


def test_the_knapsack_gives_up_before_it_outgrows_its_memory():
    size = np.random.default_rng(0).integers(2**20, 2**21, 40)
    with pytest.raises(TooLargeError):
        Knapsack(size, 2**25).best_bins(np.ones(40, np.int64), size)
