import itertools
import threading

import numpy as np
import pytest

from scheduling.budget import Budget
from scheduling.highs.integer import solve_mip
from scheduling.highs.model import MipBuilder
from scheduling.highs.process import EngineProcess
from scheduling.problem import NEVER

BUDGETS = [Budget(seconds=60), Budget(work=10**6)]  # in another process, and in this one


def covering(costs, sizes, need):
    model = MipBuilder()
    chosen = [model.variable(cost=cost) for cost in costs]
    model.constrain(zip(chosen, sizes, strict=True), low=need)
    return model.build()


def market_split():
    """Small, but far too hard to finish."""
    model, factors = MipBuilder(), np.random.default_rng(1).integers(0, 100, (7, 60))
    chosen = [model.variable() for _ in range(60)]
    for row in factors:
        short = model.variable(cost=1, high=10**4)
        terms = [*zip(chosen, row, strict=True), (short, 1)]
        model.constrain(terms, low=row.sum() // 2, high=row.sum() // 2)
    return model.build()


@pytest.mark.parametrize("budget", BUDGETS)
@pytest.mark.parametrize("seed", range(4))
def test_it_proves_the_optimum(budget, seed):
    costs, sizes = np.random.default_rng(seed).integers(1, 50, (2, 9))
    picks = np.array(list(itertools.product((0, 1), repeat=9)))
    best = (picks @ costs)[picks @ sizes >= 80].min()
    result = solve_mip(covering(costs, sizes, 80), budget, start=np.ones(9))
    assert result.values.round() @ costs == result.bound == best


@pytest.mark.parametrize("budget", BUDGETS)
def test_an_infeasible_model_has_an_endless_bound(budget):
    assert solve_mip(covering([1], [1], 2), budget)[:2] == (None, NEVER)


@pytest.mark.parametrize("budget", [Budget(seconds=0.5), Budget(work=1000), Budget(seconds=0)])
def test_a_hard_model_ends_with_its_budget(budget):
    assert solve_mip(market_split(), budget).bound <= 0


def test_solutions_arrive_while_it_runs_and_stopping_ends_it(monkeypatch):
    stop, receive = threading.Event(), EngineProcess.receive

    def stop_at_a_solution(process, seconds):
        report = receive(process, seconds)
        if report is not None and report[1] is not None:
            assert not report[0]
            stop.set()
        return report

    with monkeypatch.context() as patch:
        patch.setattr(EngineProcess, "receive", stop_at_a_solution)
        assert solve_mip(market_split(), Budget(seconds=600, stop=stop)).values is not None
    assert solve_mip(covering([3], [1], 1), Budget(seconds=60)).bound == 3
