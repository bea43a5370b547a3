import _thread
import os
import random
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings

from scheduling.budget import Budget, BudgetTracker
from scheduling.local_search import improve, solve
from scheduling.model.instance import Instance, Job, Machine
from scheduling.model.problem import Incumbent, Plan
from scheduling.model.scaling import scale
from scheduling.model.verify import verify
from scheduling.objectives import PLAIN_OBJECTIVES
from tests.scheduling.enumerator import optimum, optimum_with_ties
from tests.scheduling.helpers import checked_value, fix_slices
from tests.scheduling.strategies import FEATURES, instances, random_instance


def drawn(jobs, objective="flow_time"):
    rng = random.Random(1)
    instance = random_instance(
        rng, min_jobs=jobs, max_jobs=jobs, objective=objective, features=set(FEATURES)
    )
    return scale(instance)


def washing(jobs, objective="flow_time"):
    """A busy department, whose optimum is far above any cheap bound."""
    rng = random.Random(2)
    releases = [rng.randint(0, 10 * jobs) for _ in range(jobs)]
    sets = [
        Job(
            id=str(index),
            release=release,
            size=rng.randint(1, 36),
            duration=rng.choice([45, 60, 75]),
            due=release + 90,
        )
        for index, release in enumerate(releases)
    ]
    washers = [Machine(id=name, capacity=36) for name in "AB"]
    return scale(Instance(machines=washers, jobs=sets, objective=objective))


@settings(max_examples=200)
@given(instances())
def test_finds_the_optimum_of_tiny_instances(instance):
    scaled = scale(instance)
    plan = solve(scaled.problem, Budget())
    assert scaled.true_bound(plan.bound) <= checked_value(scaled, plan) == optimum(instance)


@settings(max_examples=200)
@given(instances())
def test_ties_go_to_the_least_flow_time(instance):
    scaled = scale(instance)
    plan = solve(scaled.problem._replace(break_ties=True), Budget())
    by_flow = Instance(machines=instance.machines, jobs=instance.jobs, objective="flow_time")
    flow = verify(by_flow, scaled.true_batches(plan))
    assert (checked_value(scaled, plan), flow) == optimum_with_ties(instance)


@pytest.mark.parametrize("budget", [Budget(work=1), Budget(seconds=0), Budget(work=20_000)])
@given(instance=instances(max_jobs=40, max_machines=5))
def test_any_budget_gives_a_valid_plan(budget, instance):
    scaled = scale(instance)
    plan = solve(scaled.problem, budget)
    checked_value(scaled, plan)
    assert plan.work <= budget.work


@given(instances(min_jobs=10, max_jobs=30))
def test_is_never_worse_than_its_start(instance):
    scaled = scale(instance)
    start = solve(scaled.problem, Budget(work=30_000))
    plan = solve(scaled.problem, Budget(work=100, seed=1), start)
    assert checked_value(scaled, plan) <= checked_value(scaled, start)


def test_keeps_the_bound_of_its_start_and_stops_on_it():
    problem = washing(30).problem
    found = solve(problem, Budget(work=50_000))
    plan = solve(problem, Budget(), Plan(found.machine, found.start, found.value, found.value, 0))
    assert (plan.value, plan.bound, plan.work) == (found.value, found.value, 0)


@pytest.mark.parametrize("objective", PLAIN_OBJECTIVES)
@pytest.mark.parametrize("size", [7, 1000])
def test_the_plan_does_not_depend_on_slices(objective, size, monkeypatch):
    problem = washing(40, objective).problem._replace(break_ties=True)
    expected = solve(problem, Budget(work=30_000, seed=5))
    fix_slices(monkeypatch, size)
    np.testing.assert_equal(solve(problem, Budget(work=30_000, seed=5)), expected)


def test_seeds_differ():
    problem = washing(60).problem
    assert len({solve(problem, Budget(work=5000, seed=seed)).value for seed in range(3)}) > 1


def test_a_small_problem_stops_when_it_no_longer_improves():
    plan = solve(washing(6).problem, Budget(work=10**8))
    assert plan.work < 10**6


@pytest.mark.parametrize("objective", PLAIN_OBJECTIVES)
def test_search_improves_on_the_constructions(objective):
    problem = washing(100, objective).problem
    assert solve(problem, Budget(work=300_000)).value < solve(problem, Budget(work=1)).value


def test_a_short_budget_is_not_spent_on_an_easy_problem():
    assert solve(washing(8).problem, Budget(work=20_000)).work < 12_000


def test_a_round_starts_from_a_plan_that_another_lane_posts(monkeypatch):
    scaled = washing(100)
    incumbent = Incumbent(solve(scaled.problem, Budget(work=1)))
    posted = solve(scaled.problem, Budget(work=1_000_000))
    offers = []

    def slices(_):
        yield 100
        incumbent.offer(posted)
        monkeypatch.setattr(incumbent, "offer", offers.append)
        yield 60_000

    monkeypatch.setattr(BudgetTracker, "slices", slices)
    improve(scaled.problem, Budget(work=60_100), incumbent)
    assert checked_value(scaled, offers[-1]) <= scaled.true_bound(posted.value)


def test_a_backlog_is_packed_by_duration_in_order_of_urgency():
    # Short and long jobs fall due in turn, and all are on time only if they never share a batch.
    jobs = [Job(id=str(k), duration=(10, 50)[k % 2], due=60 + 15 * k) for k in range(400)]
    machines = [Machine(id="A", capacity=2)]
    scaled = scale(Instance(machines=machines, jobs=jobs, objective="tardiness"))
    assert solve(scaled.problem, Budget(work=1)).value == 0


def test_ten_thousand_jobs():
    scaled = drawn(10_000)
    first = solve(scaled.problem, Budget(work=1))
    plan = solve(scaled.problem, Budget(work=50_000))
    assert checked_value(scaled, plan) < scaled.true_bound(first.value)


def test_ctrl_c_ends_a_search_without_limits():
    problem = washing(300).problem
    solve(problem, Budget(work=1))  # so that the interrupt meets the search, not the compiler
    timer = threading.Timer(0.2, _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        solve(problem, Budget())


@pytest.mark.thorough
def test_interpreted_code_finds_the_same_plans():
    script = "from tests.scheduling.local_search.test_plans import *; print(sample_starts())"
    output = subprocess.check_output(
        [sys.executable, "-c", script],
        cwd=Path(__file__).parents[3],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        text=True,
    )
    assert output.strip() == str(sample_starts())


def sample_starts():
    problems = [washing(12, objective).problem for objective in PLAIN_OBJECTIVES] + [
        drawn(12).problem
    ]
    return [solve(problem, Budget(work=5000)).start.tolist() for problem in problems]
