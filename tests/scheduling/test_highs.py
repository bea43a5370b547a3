import itertools
import threading
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pytest

from scheduling.budget import Budget
from scheduling.highs.integer import EngineProcess, MipBuilder, solve_mip
from scheduling.highs.linear import LinearProgramme
from scheduling.model.problem import NEVER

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


def one_row():
    programme = LinearProgramme("dual")
    programme.add_empty_rows(np.array([4.0]))
    programme.add_column(3, np.array([0]), np.ones(1))
    return programme


@pytest.mark.parametrize("order", ["theirs ours theirs", "ours theirs ours"])
def test_a_program_that_runs_highs_on_two_threads_works_beside_it(order):
    def theirs():
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 2)
        highs.addConstr(highs.addVariable(0, 1) >= 0.5)
        return highs.run() == highspy.HighsStatus.kOk

    def ours():
        programme = one_row()
        programme.run()
        whole = solve_mip(covering([3, 2, 2], [2, 1, 1], 3), Budget(work=10**6))
        return programme.is_optimal and (programme.value, whole.bound) == (12, 5)

    programs = {"theirs": theirs, "ours": ours}
    with ThreadPoolExecutor(1) as fresh:  # HiGHS's pool belongs to the thread
        assert all(fresh.map(lambda name: programs[name](), order.split()))


@pytest.mark.parametrize(
    "change",
    [
        lambda programme: programme.add_covering_row(1, np.array([7])),
        lambda programme: programme.set_least(np.ones(5)),
        lambda programme: programme.set_most(3, np.ones(2)),
        lambda programme: programme.set_costs(np.ones(5)),
        lambda programme: programme.run(pivots=-1),
    ],
)
def test_what_highs_refuses_is_raised(change):
    with pytest.raises(RuntimeError, match="HiGHS refused"):
        change(one_row())


def test_a_refused_run_is_raised(monkeypatch):
    monkeypatch.setattr(highspy.Highs, "run", lambda _: highspy.HighsStatus.kError)
    with pytest.raises(RuntimeError, match="HiGHS refused to run"):
        one_row().run()
    with pytest.raises(RuntimeError, match="HiGHS refused to run"):
        solve_mip(covering([1], [1], 1), Budget(work=1000))
