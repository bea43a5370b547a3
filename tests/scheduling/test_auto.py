import random

import pytest
from hypothesis import given, settings

from scheduling import branch_and_bound
from scheduling.auto import Technique, portfolio_for, run_portfolio
from scheduling.budget import Budget
from scheduling.model.instance import Instance, Job, Machine
from scheduling.objectives import (
    valid_for,
)
from scheduling.solving import solve_instance
from tests.scheduling.enumerator import optimum
from tests.scheduling.helpers import poor_incumbent, problem_of
from tests.scheduling.strategies import instances


@settings(max_examples=50)
@given(instances())
def test_small_instances_are_proven_and_any_budget_gives_a_valid_bound(instance):
    best = float(optimum(instance))
    solution = solve_instance(instance, "auto", Budget())
    assert (solution.status, solution.value) == ("optimal", best)
    for work in (1, 10, 100):
        assert solve_instance(instance, "auto", Budget(work=work)).bound <= best


def test_a_large_instance_gets_a_schedule_near_its_bound():
    jobs = [Job(id=str(n), release=n, size=n * 7 % 36 + 1, duration=60) for n in range(500)]
    machines = [Machine(id=name, capacity=36) for name in "AB"]
    instance = Instance(machines=machines, jobs=jobs, objective="makespan")
    solution = solve_instance(instance, "auto", Budget(work=200_000))
    assert solution.value <= 1.05 * solution.bound


def mid_sized(objective, spread, machines, seed):
    draw = random.Random(seed).randint
    jobs = [
        Job(id=str(n), size=draw(1, 9), duration=draw(1, 30), release=draw(0, spread), due=40)
        for n in range(12)
    ]
    fleet = [Machine(id=str(n), capacity=10) for n in range(machines)]
    return Instance(machines=fleet, jobs=jobs, objective=objective)


@pytest.mark.parametrize("cores", [1, 2])
@pytest.mark.parametrize("machines", [1, 2])
@pytest.mark.parametrize(
    ("objective", "spread"), [("makespan", 0), ("makespan", 50), ("flow_time", 0), ("tardiness", 9)]
)
def test_each_portfolio_proves_the_optimum_from_a_poor_plan(objective, spread, machines, cores):
    problem = problem_of(mid_sized(objective, spread, machines, seed=cores))
    incumbent = poor_incumbent(problem)
    budget = Budget(work=20_000_000, cores=cores)
    run_portfolio(portfolio_for(problem), problem, budget, incumbent)
    best = branch_and_bound.solve(problem, Budget()).value
    assert (incumbent.plan.value, incumbent.plan.bound) == (best, best)


def test_a_fault_in_one_thread_ends_the_other_and_is_raised():
    problem = problem_of(mid_sized("tardiness", 9, 2, seed=1))
    incumbent = poor_incumbent(problem)
    tardiness = valid_for("tardiness")
    faulty = Technique("builtins:len", tardiness)
    portfolio = ((faulty,), (Technique("scheduling.local_search:improve", tardiness),))
    with pytest.raises(TypeError, match="len"):
        run_portfolio(portfolio, problem, Budget(cores=2), incumbent)
    assert incumbent.closed.is_set()
