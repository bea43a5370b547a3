import random
from dataclasses import replace

import numpy as np
import pytest

from scheduling import branch_and_bound
from scheduling.budget import Budget
from scheduling.model.instance import Machine
from scheduling.model.problem import batches_of
from scheduling.model.scaling import scale
from scheduling.papers.path_model.column_generation import PathRelaxation
from scheduling.techniques.lagrangian_search import states, technique
from scheduling.techniques.lagrangian_search.technique import improve
from scheduling.timing import lay_out
from tests.scheduling.enumerator import optimum
from tests.scheduling.helpers import poor_incumbent, problem_of
from tests.scheduling.papers.path_model.shops import paper_shop, shop, small_shop

AMPLE = 50_000_000


@pytest.fixture
def search_alone(monkeypatch):
    """The relaxation would close most small problems before the search began."""
    monkeypatch.setattr(PathRelaxation, "solve", lambda *_, **__: None)
    monkeypatch.setattr(PathRelaxation, "bound", 0)


def varied_shop(rng, jobs):
    """Like machines that may be busy, with many ties or few, and coarse sizes or fine ones."""
    longest, capacity = rng.choice([1, 3, 10, 100, 10**5]), rng.choice([4, 10, 30, 10**6])
    largest = capacity // rng.choice([1, 2, 3])
    durations = [rng.randint(1, longest) for _ in range(jobs)]
    instance = shop(durations, [rng.randint(1, largest) for _ in range(jobs)], capacity)
    latest = rng.choice([0, longest, 4 * longest])
    machines = [
        Machine(id=str(number), capacity=capacity, ready=rng.randint(0, latest))
        for number in range(rng.choice([1, 1, 2, 3]))
    ]
    return replace(instance, machines=machines)


def enlarged(problem, rng):
    """Numbers at the limit of a problem, with near ties that floating point cannot tell apart."""
    factor = 2**48 // int(problem.duration[:, 0].sum() + problem.ready.max())
    noise = np.array([[rng.randint(0, 2)] for _ in problem.size])
    unit = 2**33 // int(problem.capacity[0])
    return problem._replace(
        duration=factor * problem.duration - noise,
        ready=factor * problem.ready,
        size=unit * problem.size - noise[:, 0],
        capacity=unit * problem.capacity - 2 * (problem.capacity > problem.size.max()),
    )


def improved(problem, work=AMPLE):
    """From a batch for each job. The answer is checked to be a schedule of the value claimed."""
    incumbent = poor_incumbent(problem)
    improve(problem, Budget(work=work), incumbent)
    sequences = [[] for _ in problem.ready]
    for _, machine, jobs in batches_of(incumbent.plan):
        assert problem.size[jobs].sum() <= problem.capacity[machine]
        sequences[machine].append(jobs)
    again = lay_out(problem, sequences)
    assert again.value == incumbent.plan.value
    assert np.array_equal(again.start, incumbent.plan.start)
    return incumbent.plan


def enumerated(instance):
    scaled = scale(instance)
    return scaled.problem, scaled.true_bound, optimum(instance)


def check_against_enumeration(seed):
    rng = random.Random(seed)
    problem, exact, best = enumerated(varied_shop(rng, rng.randint(1, 7)))
    plan = improved(problem)
    assert exact(plan.value) == exact(plan.bound) == best
    assert exact(improved(problem, work=rng.randint(1, 300)).bound) <= best


def check_against_branch_and_bound(seed):
    rng = random.Random(seed)
    problem = problem_of(varied_shop(rng, rng.randint(9, 13)))
    if seed % 3 == 0:
        problem = enlarged(problem, rng)
    other, plan = branch_and_bound.solve(problem, Budget(work=300_000)), improved(problem)
    assert other.bound <= plan.bound == plan.value <= other.value
    assert improved(problem, work=rng.randint(1, 2000)).bound <= plan.value


@pytest.mark.usefixtures("search_alone")
def test_the_search_proves_the_enumerated_optimum():
    for seed in range(120):
        check_against_enumeration(seed)


@pytest.mark.usefixtures("search_alone")
def test_the_search_agrees_with_branch_and_bound():
    for seed in range(20):
        check_against_branch_and_bound(seed)


@pytest.mark.thorough
@pytest.mark.usefixtures("search_alone")
def test_thousands_of_searches():
    for seed in range(1000, 3500):
        check_against_enumeration(seed)
    for seed in range(1000, 1300):
        check_against_branch_and_bound(seed)


def test_the_relaxation_and_the_search_together():
    for seed in range(200, 230):
        check_against_enumeration(seed)


def test_unlike_machines_get_a_valid_bound():
    for seed in range(30):
        problem, exact, best = enumerated(small_shop(random.Random(seed), 3, max_jobs=6))
        plan = improved(problem)
        assert 0 < exact(plan.bound) <= best <= exact(plan.value)


@pytest.mark.usefixtures("search_alone")
@pytest.mark.parametrize(
    ("module", "limit", "value"), [(technique, "_MOST_ROOTS", 1), (states, "_MOST_CELLS", 150)]
)
def test_bounds_hold_when_a_limit_is_reached(monkeypatch, module, limit, value):
    problems = [problem_of(varied_shop(random.Random(seed), 10)) for seed in range(40)]
    optima = [improved(problem).value for problem in problems]
    monkeypatch.setattr(module, limit, value)
    for problem, best in zip(problems, optima, strict=True):
        assert improved(problem).bound <= best


@pytest.mark.parametrize(("jobs", "machines"), [(40, 1), (22, 2)])
def test_the_optimum_survives_shuffling_scaling_and_shifting(jobs, machines):
    rng = random.Random(jobs)
    instance = paper_shop(rng, jobs, machines)
    plan = improved(problem_of(instance))
    problem = problem_of(replace(instance, jobs=rng.sample(instance.jobs, jobs)))
    changed = improved(problem._replace(duration=7 * problem.duration, ready=problem.ready + 5))
    assert plan.bound == plan.value
    assert changed.bound == changed.value == 7 * plan.value + 5 * jobs


def test_counted_work_gives_the_same_answer_each_time():
    problem = problem_of(paper_shop(random.Random(1), 80, machines=2))
    first, second = improved(problem, 400_000), improved(problem, 400_000)
    assert first.bound == second.bound < first.value
    assert np.array_equal(first.start, second.start)


def test_weights_of_zero_make_any_plan_optimal():
    problem = problem_of(paper_shop(random.Random(0), 5))
    plan = improved(problem._replace(weight=0 * problem.weight))
    assert plan.bound == plan.value == 0


def test_too_many_jobs_are_declined():
    problem = problem_of(paper_shop(random.Random(0), 5000))
    incumbent = poor_incumbent(problem)
    assert improve(problem, Budget(work=AMPLE), incumbent) == 0
