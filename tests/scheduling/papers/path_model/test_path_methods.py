import random

import numpy as np
import pytest

from scenarios.instances.files import read_instances
from scenarios.instances.generators import generate
from scheduling.budget import Budget
from scheduling.errors import InputError
from scheduling.methods import find_method
from scheduling.model.instance import Instance, Job, Machine
from scheduling.papers.path_model import branch_and_bound, branch_and_price
from scheduling.solving import solve_instance
from tests.scheduling.enumerator import optimum
from tests.scheduling.helpers import problem_of
from tests.scheduling.papers.path_model.shops import paper_shop, shop, small_shop

SEARCHES = ("branch-and-price", "pr-branch-and-bound")
EXACT = (*SEARCHES, "alfieri-milp")
ALL = ("price-and-branch", *EXACT)
AMPLE = Budget(work=10**9)
EXAMPLE = ((42, 37, 21, 16), (3, 4, 6, 8), 10)


@pytest.mark.parametrize("method", ALL)
@pytest.mark.parametrize(
    ("instance", "best"),
    [
        pytest.param(shop(*EXAMPLE), 211, id="the paper's example"),
        pytest.param(shop((9, 9, 5, 8), (2, 2, 2, 8), 10), 44, id="knapsack boundary"),
        pytest.param(shop((2, 3), (6, 6), 10), 7, id="only singletons fit"),
        pytest.param(shop((1, 3), (1, 1), 2), 5, id="a batch closes with room left"),
    ],
)
def test_counterexamples_to_the_print(method, instance, best):
    solution = solve_instance(instance, method, AMPLE)
    assert solution.value == solution.bound == best


def test_example_on_two_machines():
    assert solve_instance(shop(*EXAMPLE, machines=2), "price-and-branch", AMPLE).value == 137


def check_exact(method, seeds, max_jobs):
    for seed in seeds:
        rng = random.Random(seed)
        instance = paper_shop(rng, max_jobs) if seed % 2 else small_shop(rng, 1, max_jobs)
        solution = solve_instance(instance, method, AMPLE)
        assert solution.value == solution.bound == float(optimum(instance)), seed


def check_price_and_branch(seeds):
    optimal = 0
    for seed in seeds:
        instance = small_shop(random.Random(seed), 3, 6)
        best = float(optimum(instance))
        for work in (300, 4000, AMPLE.work):
            solution = solve_instance(instance, "price-and-branch", Budget(work=work))
            assert solution.bound <= best <= solution.value, seed
        optimal += solution.value == best
    assert optimal >= 0.95 * len(seeds)


@pytest.mark.parametrize("method", SEARCHES)
def test_searches_equal_enumeration(method):
    check_exact(method, range(60), 7)


def test_compact_model_equals_enumeration():
    check_exact("alfieri-milp", range(10), 4)


def test_price_and_branch_on_unrelated_and_busy_machines():
    check_price_and_branch(range(80))


@pytest.mark.thorough
def test_many_instances_against_enumeration():
    for method in SEARCHES:
        check_exact(method, range(100, 1600), 6)
    check_exact("alfieri-milp", range(100, 160), 4)
    check_price_and_branch(range(100, 1100))


@pytest.mark.parametrize("fine", [1, 10**8], ids=["whole sizes", "fine sizes"])
def test_pricing_prunes_no_optimum(fine, monkeypatch):
    # Without the root's heuristic, the tree itself has to find the optimum.
    monkeypatch.setattr(branch_and_price, "best_over_batches", lambda root, _: root.schedule)
    priced_nodes = plain_nodes = 0
    for seed in range(25):
        rng = random.Random(seed)
        sizes = [rng.randint(1, 6) * fine + rng.randrange(min(fine, 2)) for _ in range(13)]
        problem = problem_of(shop([rng.randint(1, 100) for _ in sizes], sizes, 10 * fine))
        priced, nodes = branch_and_price.solve_counting_nodes(problem, AMPLE)
        plain, more_nodes = branch_and_bound.solve_counting_nodes(problem, AMPLE)
        assert priced.value == priced.bound == plain.value
        priced_nodes, plain_nodes = priced_nodes + nodes, plain_nodes + more_nodes
    assert 0 < priced_nodes < plain_nodes / 5


@pytest.mark.parametrize("method", ALL)
def test_any_budget_gives_a_plan_and_a_valid_bound(method):
    instance = paper_shop(random.Random(1), 14)
    best = solve_instance(instance, "pr-branch-and-bound", AMPLE).value
    for budget in (Budget(seconds=0), *(Budget(work=4**power) for power in range(9))):
        solution = solve_instance(instance, method, budget)
        assert 0 < solution.bound <= best <= solution.value


@pytest.mark.parametrize("method", ALL)
def test_thousands_of_jobs(method):
    solution = solve_instance(paper_shop(random.Random(1), 2000), method, Budget(work=20_000))
    assert solution.value < 1.3 * solution.bound


@pytest.mark.parametrize("method", ALL)
@pytest.mark.parametrize("weight", [0, 7])
def test_numbers_need_not_be_in_lowest_terms(method, weight):
    problem = problem_of(shop(*EXAMPLE))
    problem = problem._replace(
        duration=problem.duration * 60,
        size=problem.size * 6,
        capacity=problem.capacity * 6 + 1,
        ready=problem.ready + 7,
        weight=problem.weight * weight,
    )
    plan = find_method(method).solve(problem, AMPLE)
    assert plan.value == plan.bound == weight * (211 * 60 + 4 * 7)


@pytest.mark.parametrize("method", ALL)
def test_huge_numbers(method):
    for seed in range(8):
        rng = random.Random(seed)
        durations = [rng.randint(1, 9) * 2**22 + rng.randint(0, 2) for _ in range(5)]
        sizes = [rng.randint(1, 6) * 2**28 + rng.randint(0, 1) for _ in durations]
        instance = shop(durations, sizes, 10 * 2**28)
        solution = solve_instance(instance, method, AMPLE)
        assert solution.bound <= optimum(instance) <= solution.value
        assert method not in SEARCHES or solution.status == "optimal"


@pytest.mark.parametrize("method", ALL)
def test_a_work_limit_gives_the_same_plan_each_time(method):
    problem = problem_of(paper_shop(random.Random(2), 25))
    first, second = (find_method(method).solve(problem, Budget(work=100_000)) for _ in range(2))
    assert np.array_equal(first.start, second.start)
    assert first[2:] == second[2:]


@pytest.mark.parametrize("method", ALL)
@pytest.mark.parametrize(
    ("change", "assumption"),
    [
        ({"release": 5}, "no release times"),
        ({"weight": 2}, "equal weights"),
        ({"family": "eye"}, "one family"),
    ],
)
def test_refusals_name_the_assumption(method, change, assumption):
    jobs = [Job(id="a", duration=3), Job(id="b", duration=4, **change)]
    with pytest.raises(InputError, match=assumption):
        solve_instance(Instance(machines=[Machine(id="M", capacity=2)], jobs=jobs), method, AMPLE)


@pytest.mark.parametrize("method", EXACT)
def test_exact_methods_refuse_several_machines(method):
    with pytest.raises(InputError, match="one machine"):
        solve_instance(shop(*EXAMPLE, machines=2), method, AMPLE)


def test_generator_keeps_to_its_ranges():
    settings = {"jobs": 2000, "machines": 3, "sizes": "2-8"}
    (instance,) = read_instances(generate("alfieri-2021", settings, 1))
    assert len(instance.machines) == 3
    assert {job.size for job in instance.jobs} == set(range(2, 9))
    assert {job.duration for job in instance.jobs} == set(range(1, 101))
    with pytest.raises(InputError, match="capacity is 10"):
        generate("alfieri-2021", {"sizes": "1-50"}, 1)
