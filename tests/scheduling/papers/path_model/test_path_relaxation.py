import random
from itertools import combinations

import numpy as np
import pytest

from scheduling.budget import Budget, BudgetTracker
from scheduling.highs.integer import whole_bound
from scheduling.model.scaling import scale
from scheduling.papers.path_model import column_generation
from scheduling.papers.path_model.column_generation import PathRelaxation
from scheduling.papers.path_model.graph import Arcs, first_schedule, preemptive_bound
from scheduling.papers.path_model.price_and_branch import consecutive_batches
from scheduling.papers.path_model.pricing import Pricer, estimated_duals
from tests.scheduling.enumerator import optimum
from tests.scheduling.papers.path_model.shops import graph_for, paper_shop, shop, small_shop


def every_arc(graph):
    jobs = len(graph.size)
    arcs = [
        (group, tail, np.isin(range(jobs), batch))
        for group, capacity in enumerate(graph.capacity)
        for count in range(1, jobs + 1)
        for batch in combinations(np.flatnonzero(graph.duration[group] > 0), count)
        if graph.size[list(batch)].sum() <= capacity
        for tail in range(count, jobs + 1)
    ]
    return Arcs(*map(np.array, zip(*arcs, strict=True)))


def relaxed(graph):
    relaxation = PathRelaxation(graph, first_schedule(graph))
    relaxation.solve(BudgetTracker(Budget()))
    return relaxation


def test_bounds_of_the_example():
    graph = graph_for(shop((42, 37, 21, 16), (3, 4, 6, 8), 10))
    assert preemptive_bound(graph) == 161  # 160.2, rounded up
    assert relaxed(graph).bound == 211


@pytest.mark.parametrize("seed", range(40))
def test_column_generation_reaches_the_whole_relaxation(seed):
    rng = random.Random(seed)
    graph = graph_for(paper_shop(rng, 10, 1 + seed % 3) if seed % 2 else small_shop(rng, 3, 9))
    whole = column_generation.RestrictedMaster(graph, every_arc(graph))
    assert whole.solve(BudgetTracker(Budget()))
    assert relaxed(graph).bound == max(whole_bound(whole.value), preemptive_bound(graph))


def test_any_duals_prove_a_valid_bound():
    for seed in range(60):
        instance = small_shop(random.Random(seed), 3, 6)
        graph, scaled, best = graph_for(instance), scale(instance), optimum(instance)
        pricer, generator = Pricer(graph), np.random.default_rng(seed)
        guesses = estimated_duals(graph) * generator.normal(1, 0.5, (10, len(graph.size)))
        proven = (whole_bound(pricer.price(graph.remaining, duals)) for duals in guesses)
        assert scaled.true_bound(graph.flow_time(max(preemptive_bound(graph), *proven))) <= best


def test_dropping_columns_keeps_the_bound(monkeypatch):
    graph = graph_for(paper_shop(random.Random(3), 30, 2))
    usual = relaxed(graph).bound
    monkeypatch.setattr(column_generation, "_COLUMNS_FOR_A_ROW", 2)
    assert relaxed(graph).bound == usual


def test_first_batches_include_the_singletons():
    batches = consecutive_batches(graph_for(shop((3, 1, 2), (4, 6, 6), 10)), 0)
    found = {tuple(np.flatnonzero(members)) for members in batches}
    assert found == {(0,), (1,), (2,), (0, 1), (0, 2)}
