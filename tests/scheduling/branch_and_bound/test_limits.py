"""The search under limits on work, time and memory, and at sizes beyond the enumerator."""

import random
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from hypothesis import given, settings

from scheduling.bounds import lower_bound
from scheduling.branch_and_bound import improve, solve
from scheduling.budget import Budget
from scheduling.model.instance import Instance, Job, Machine
from scheduling.model.problem import NEVER, Incumbent
from scheduling.model.scaling import scale
from scheduling.model.verify import verify
from scheduling.objectives import PLAIN_OBJECTIVES
from tests.scheduling.branch_and_bound.bare_search import at_root, resume
from tests.scheduling.helpers import checked_value, problem_of
from tests.scheduling.strategies import instances


def department(count, objective="flow_time"):
    rng = random.Random(count)
    jobs = [
        Job(
            id=str(job),
            size=rng.randint(1, 36),
            duration=rng.randint(40, 80),
            release=rng.randint(0, 3 * count),
            due=rng.randint(50, 10 * count),
        )
        for job in range(count)
    ]
    machines = [Machine(id=name, capacity=36) for name in "ABC"]
    return scale(Instance(machines=machines, jobs=jobs, objective=objective))


@pytest.mark.parametrize("objective", PLAIN_OBJECTIVES)
@pytest.mark.parametrize("budget", [Budget(work=1), Budget(seconds=0), Budget(work=30_000)])
def test_any_budget_gives_a_whole_plan_and_the_root_bound(objective, budget):
    scaled = department(200, objective)
    for break_ties in (False, True):
        plan = solve(scaled.problem._replace(break_ties=break_ties), budget)
        checked_value(scaled, plan)
        assert lower_bound(scaled.problem) <= plan.bound <= plan.value
        assert plan.work <= budget.work


def test_the_bound_rises_before_the_proof_is_complete():
    problem = department(13).problem
    proven = solve(problem, Budget())
    bounds = [solve(problem, Budget(work=proven.work * part // 20)).bound for part in range(1, 20)]
    assert bounds == sorted(bounds)
    assert lower_bound(problem) < bounds[-1] <= proven.value


def test_threads_that_reuse_searches_do_not_disturb_each_other():
    problems = [department(9, objective).problem for objective in PLAIN_OBJECTIVES]

    def outcome(problem):
        plan = solve(problem, Budget())
        return plan.start.tolist(), plan[2:]

    expected = [outcome(problem) for problem in problems]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(outcome, problems * 100)) == expected * 100


@pytest.mark.parametrize("objective", PLAIN_OBJECTIVES)
def test_it_closes_an_incumbent(objective):
    scaled = department(12, objective)
    incumbent = Incumbent(solve(scaled.problem, Budget(work=1)))
    improve(scaled.problem, Budget(), incumbent)
    assert incumbent.plan.bound == incumbent.plan.value == solve(scaled.problem, Budget()).value
    checked_value(scaled, incumbent.plan)


def test_it_proves_an_optimum_over_several_words_of_jobs():
    # In each round, the first job should wait a minute for the other two.
    releases = [100 * round_ + delay for round_ in range(25) for delay in (0, 1, 1)]
    jobs = [Job(id=str(job), duration=10, release=time) for job, time in enumerate(releases)]
    scaled = scale(Instance(machines=[Machine(id="A", capacity=3)], jobs=jobs))
    plan = solve(scaled.problem, Budget())
    assert verify(scaled.instance, scaled.true_batches(plan)) == plan.bound == 25 * 31


@pytest.mark.parametrize("objective", PLAIN_OBJECTIVES)
def test_slicing_does_not_change_the_result(objective):
    problem = department(30, objective).problem._replace(break_ties=True)
    whole, sliced = at_root(problem), at_root(problem)
    for work in range(1, 20_000, 7):
        resume(problem, sliced, work)
    assert resume(problem, sliced, 20_000) == resume(problem, whole, 20_000)
    assert sliced.plan.tolist() == whole.plan.tolist()


@settings(max_examples=60)
@given(instances(min_jobs=6, max_jobs=8))
def test_tiny_chunks_and_little_memory_give_the_same_optimum(instance):
    problem = problem_of(instance)._replace(break_ties=instance.objective != "flow_time")
    roomy, cramped = at_root(problem), at_root(problem)
    visited = cramped.visited._replace(entries=cramped.visited.entries[:5])
    cramped = cramped._replace(chunk=1, visited=visited)
    assert resume(problem, cramped, NEVER)[:4] == resume(problem, roomy, NEVER)[:4]


@settings(max_examples=40)
@given(instances(min_jobs=7, max_jobs=11))
def test_an_incumbent_is_kept_or_beaten(instance):
    scaled = scale(instance)
    problem = scaled.problem._replace(break_ties=True)
    best, poor = solve(problem, Budget()), solve(problem, Budget(work=1))

    def standing(plan):
        batches = scaled.true_batches(plan)
        flow = verify(replace(instance, objective="flow_time"), batches)
        return verify(instance, batches), flow, plan.value, plan.bound

    assert standing(solve(problem, Budget(work=1), best)) == standing(best)
    assert standing(solve(problem, Budget(), poor)) == standing(best)


def test_ctrl_c_ends_a_search_without_limits():
    problem = department(80).problem
    solve(problem, Budget(work=5000))  # compiles
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.1, signal.raise_signal, [signal.SIGINT])
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            solve(problem, Budget())
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, usual)
