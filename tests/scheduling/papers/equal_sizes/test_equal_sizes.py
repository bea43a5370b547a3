import random

import numpy as np
import pytest

from scenarios.instances.files import read_instances
from scenarios.instances.generators import generate
from scheduling.budget import Budget, BudgetTracker
from scheduling.errors import InputError
from scheduling.model.problem import NEVER
from scheduling.model.scaling import scale
from scheduling.papers.equal_sizes import branch_and_bound, milp
from scheduling.papers.equal_sizes.branch_and_bound import (
    is_dominated,
    new_visited_table,
    schedule_early_jobs,
)
from scheduling.papers.equal_sizes.instance import (
    equal_size_instance,
    new_schedule,
    plan_of,
    root_bounds,
)
from scheduling.papers.equal_sizes.moving_interval import best_interval
from scheduling.solving import solve_instance
from tests.scheduling.enumerator import optimum
from tests.scheduling.helpers import fix_slices, methods_from, on_like_machines, problem_of

NAMES = methods_from("Ozturk, Begen and Zaric 2017")

# The machines, their capacity, each job's (release, duration), and the least makespan.
CASES = {
    "appendix B": (2, 2, [(0, 10), (10, 10), (15, 20)], 35),
    "busy machine": (2, 2, [(0, 5), (1, 2), (2, 3)], 5),
    "busy machine, stronger bound": (2, 2, [(0, 6), (5, 6), (6, 5), (8, 2)], 12),
    "early update": (1, 3, [(0, 2), (1, 4), (4, 2), (7, 1)], 8),
    "backward time": (2, 1, [(1, 3), (2, 3), (3, 4)], 7),
    "unproven instant": (1, 1, [(1, 1), (1, 1), (2, 1), (2, 1)], 5),
    "seed release": (1, 2, [(0, 2), (1, 2), (2, 1)], 4),
    "carried start": (2, 2, [(0, 3), (1, 4), (2, 3), (4, 2)], 6),
    "lost batches": (1, 2, [(0, 2), (0, 1), (1, 2)], 3),
    "round robin": (2, 1, [(0, 3), (0, 1), (0, 1)], 3),
    "heuristic gap": (1, 2, [(0, 1), (0, 1), (1, 1), (1, 3), (2, 3)], 5),
}


def instance_of(ready, capacity, jobs, size=1):
    release, duration = zip(*jobs, strict=True)
    return on_like_machines(
        "makespan", capacity, ready, release=release, duration=duration, size=size
    )


def drawn(seed, most_jobs=7, most_machines=3):
    rng = random.Random(seed)
    longest, last, size = rng.choice([3, 8, 20]), rng.choice([3, 10, 30]), rng.choice([1, 6])
    count, machines = rng.randint(2, most_jobs), rng.randint(1, most_machines)
    ready = [rng.choice([0, 0, rng.randint(0, 2 * last)]) for _ in range(machines)]
    jobs = [(rng.randint(0, last), rng.randint(1, longest)) for _ in range(count)]
    return instance_of(ready, rng.randint(size, 4 * size), jobs, size)


def prepared_from(instance):
    return equal_size_instance(problem_of(instance))


def bare_search(instance):
    """The makespan and the bound, with no heuristic or root bound to hide a fault."""
    scaled = scale(instance)
    prepared = equal_size_instance(scaled.problem)
    schedule = new_schedule(prepared)
    bound = branch_and_bound.improve(prepared, schedule, NEVER, 0, BudgetTracker(Budget()))
    plan = plan_of(scaled.problem, prepared, schedule, bound, 0)
    return max(end for _, _, end, _ in scaled.true_batches(plan)), scaled.true_bound(bound)


def check_against_enumeration(instance):
    best = optimum(instance)
    assert bare_search(instance) == (best, best)
    for name in ["ozturk-2017"] + ["sung-choung"] * (len(instance.machines) == 1):
        solution = solve_instance(instance, name, Budget())
        assert solution.value == solution.bound == best
        for work in (1, 15):
            assert solve_instance(instance, name, Budget(work=work)).bound <= best
    assert solve_instance(instance, "moving-interval", Budget()).bound <= best


def check_model(instance):
    scaled, best = scale(instance), optimum(instance)
    prepared = equal_size_instance(scaled.problem)
    horizon = int(max(prepared.ready[-1], prepared.release[-1]) + prepared.duration.sum())
    plan = milp.solve_model(scaled.problem, prepared, horizon, BudgetTracker(Budget(work=10**9)))
    assert plan.value == plan.bound
    assert scaled.true_bound(plan.bound) == best


@pytest.mark.parametrize("case", CASES)
def test_counterexamples_to_the_printed_search(case):
    machines, capacity, jobs, best = CASES[case]
    instance = instance_of([0] * machines, capacity, jobs)
    assert optimum(instance) == best
    check_against_enumeration(instance)
    check_model(instance)


def test_searches_equal_enumeration():
    for seed in range(100):
        check_against_enumeration(drawn(seed))


def test_model_equals_enumeration():
    for seed in range(12):
        check_model(drawn(seed, most_jobs=4))


@pytest.mark.thorough
def test_thousands_of_instances_equal_enumeration():
    for seed in range(1000, 4000):
        check_against_enumeration(drawn(seed))
    for seed in range(1000, 1100):
        check_model(drawn(seed, most_jobs=5))


def test_the_two_searches_agree_beyond_enumeration():
    for seed in range(60):
        instance = drawn(seed, most_jobs=10, most_machines=1)
        value = solve_instance(instance, "sung-choung", Budget()).value
        assert bare_search(instance) == (value, value)


def test_slices_of_work_do_not_change_the_result(monkeypatch):
    (instance,) = read_instances(generate("ozturk-2017", {"jobs": 150, "last_release": 600}, 3))
    problem = problem_of(instance)
    usual = branch_and_bound.solve(problem, Budget(work=12_000))
    fix_slices(monkeypatch, 7)
    sliced = branch_and_bound.solve(problem, Budget(work=12_000))
    assert usual.bound < usual.value
    assert (usual.start.tolist(), *usual[2:]) == (sliced.start.tolist(), *sliced[2:])


def printed_heuristic(ready, capacity, jobs, awaited):
    left, free, ends = sorted(jobs, key=lambda job: job[0]), list(ready), []
    while left:
        now = max(left[min(awaited, len(left)) - 1][0], min(free))
        batch = sorted((job for job in left if job[0] <= now), key=lambda job: -job[1])[:capacity]
        for job in batch:
            left.remove(job)
        ends.append(now + batch[0][1])
        free[free.index(min(free))] = ends[-1]
    return max(ends)


def test_heuristic_is_algorithm_5():
    for seed in range(200):
        prepared = prepared_from(drawn(seed, most_jobs=15))
        jobs = list(zip(prepared.release.tolist(), prepared.duration.tolist(), strict=True))
        values = [
            printed_heuristic(prepared.ready, prepared.per_batch, jobs, k + 1)
            for k in range(len(jobs))
        ]
        assert best_interval(prepared, 0, BudgetTracker(Budget()))[1] == min(values)


def test_heuristic_can_miss():
    instance = instance_of([0], 2, CASES["heuristic gap"][2])
    assert solve_instance(instance, "moving-interval", Budget()).value == 7


def test_each_bound_by_hand():
    instance = instance_of([0], 2, [(0, 1), (3, 5), (3, 4), (3, 4)])
    assert root_bounds(prepared_from(instance)) == (8, 9, 11)


def test_count_bound_does_not_wait_for_a_busy_machine():
    assert root_bounds(prepared_from(instance_of([0, 3], 1, [(0, 1), (0, 1)]))) == (1, 2, 2)


@pytest.mark.parametrize(("case", "settled"), [("appendix B", 1), ("unproven instant", 0)])
def test_critical_instant(case, settled):
    machines, capacity, jobs, _ = CASES[case]
    prepared = prepared_from(instance_of([0] * machines, capacity, jobs))
    assert schedule_early_jobs(prepared, new_schedule(prepared)) == settled


def test_only_an_earlier_node_with_the_same_jobs_prunes():
    table = new_visited_table(1, 2, most_nodes=1)
    nodes = [(3, 5, [4, 6]), (3, 5, [4, 7]), (3, 5, [5, 5]), (3, 6, [5, 5]), (4, 6, [5, 5])]
    met = [
        is_dominated(table, count, np.array([bits]), np.array(free)) for count, bits, free in nodes
    ]
    assert met == [False, True, False, False, False]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("budget", [Budget(work=1), Budget(seconds=0), Budget(work=20_000)])
def test_a_large_instance_gets_a_schedule_under_any_budget(name, budget):
    instance = read_instances(generate("ozturk-2017", {"jobs": 1000, "last_release": 3000}, 1))[0]
    solution = solve_instance(instance, name, budget)
    assert sum(len(batch.jobs) for batch in solution.batches) == 1000
    assert 3000 < solution.bound < solution.value


@pytest.mark.parametrize("name", NAMES)
def test_huge_numbers(name):
    jobs = [(r * 2**40 + r, p * 2**40 + 1) for r, p in CASES["heuristic gap"][2]]
    instance = instance_of([0], 2**33, jobs, size=2**32 - 1)
    solution = solve_instance(instance, name, Budget(work=10**6))
    assert solution.bound <= optimum(instance) <= solution.value
    assert name == "moving-interval" or solution.value < 6 * 2**40


@pytest.mark.parametrize("name", NAMES)
def test_unequal_sizes_are_refused(name):
    instance = on_like_machines("makespan", 2, size=(1, 2), duration=1)
    with pytest.raises(InputError, match="equal sizes"):
        solve_instance(instance, name, Budget())


def test_sung_choung_refuses_a_second_machine():
    with pytest.raises(InputError, match="one machine"):
        solve_instance(instance_of([0, 0], 1, [(0, 1), (0, 2)]), "sung-choung", Budget())
