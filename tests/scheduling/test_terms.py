"""Late jobs, maximum lateness, batches and weighted sums, held to the enumerator."""

import random
from dataclasses import replace
from fractions import Fraction

import pytest

from scheduling import branch_and_bound, local_search
from scheduling.auto import portfolio_for, run_portfolio
from scheduling.bounds import lower_bound
from scheduling.budget import Budget
from scheduling.errors import InputError
from scheduling.methods import METHODS
from scheduling.model.instance import Instance, Job, Machine
from scheduling.model.problem import NEVER, batches_of
from scheduling.model.scaling import scale
from scheduling.model.verify import verify
from scheduling.objectives import KINDS, PLAIN_OBJECTIVES
from scheduling.timing import lay_out
from tests.scheduling.branch_and_bound.bare_search import at_root, resume
from tests.scheduling.enumerator import optimum, optimum_with_ties
from tests.scheduling.helpers import (
    checked_value,
    on_like_machines,
    poor_incumbent,
    quick_and_thorough,
    solved,
    with_extras,
)
from tests.scheduling.strategies import random_instance
from tests.scheduling.test_scaling import with_many_digits

WITH_TERMS = KINDS[len(PLAIN_OBJECTIVES) :]


def laid_out_value(problem, plan):
    sequences = [[] for _ in problem.ready]
    for _, machine, jobs in batches_of(plan):
        sequences[machine].append(jobs)
    return lay_out(problem, sequences).value


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "seeds", quick_and_thorough(range(30), range(30, 500)), ids=["few", "many"]
)
def test_the_exact_search_and_the_bound_agree_with_enumeration(kind, seeds):
    for seed in seeds:
        rng = random.Random(seed)
        instance = random_instance(rng, min_jobs=2, max_jobs=5 + (seed > 300), objective=kind)
        scaled, extras = with_extras(rng, instance)
        value, flow = optimum_with_ties(instance, **extras)
        assert scaled.true_bound(lower_bound(scaled.problem)) <= value, seed
        for break_ties in (False, True):
            problem = scaled.problem._replace(break_ties=break_ties)
            plan = branch_and_bound.solve(problem, Budget())
            assert scaled.true_bound(plan.value) == value, seed
            assert plan.bound == plan.value == laid_out_value(problem, plan), seed
            _, bare_value, bare_tie, _, _ = resume(problem, at_root(problem), NEVER)
            assert bare_value == plan.value, seed
            assert bare_tie * scaled.tick * scaled.weight_unit == flow * break_ties, seed
        assert verify(replace(instance, objective="flow_time"), scaled.true_batches(plan)) == flow


@pytest.mark.parametrize("kind", WITH_TERMS)
@pytest.mark.parametrize(
    "seeds", quick_and_thorough(range(12), range(12, 150)), ids=["few", "many"]
)
def test_the_local_search_keeps_true_totals_and_comes_near_the_optimum(kind, seeds):
    missed = 0
    for seed in seeds:
        rng = random.Random(seed)
        instance = random_instance(rng, min_jobs=6, max_jobs=9, objective=kind)
        problem = with_extras(rng, instance)[0].problem._replace(break_ties=seed % 3 == 0)
        plan = local_search.solve(problem, Budget(work=60_000))
        best = branch_and_bound.solve(problem, Budget()).value
        assert plan.bound <= best <= plan.value == laid_out_value(problem, plan), seed
        missed += plan.value > best
    assert missed <= len(seeds) // 10


ONE = [{}]
LARGE = {"size": 6}
TIGHT = {
    "a job that is late even alone": ("late_jobs", ONE, [{"due": 9, "weight": 3}, {"due": 10}]),
    "the lightest are late": (
        "late_jobs",
        ONE,
        [LARGE | {"due": 20, "weight": w} for w in (5, 2, 3)],
    ),
    "the area that is due": (
        "late_jobs",
        ONE,
        [{"size": 10, "due": 25}] * 3 + [{"size": 1, "duration": 1, "due": 99}] * 3,
    ),
    "earliness": ("max_lateness", ONE, [LARGE | {"due": due} for due in (50, 45, None)]),
    "the durations that are due first": (
        "max_lateness",
        ONE,
        [*({"size": 5, "duration": time, "due": 4} for time in (9, 8, 3, 2, 1)), {"due": 99}],
    ),
    "room that no job fits": ("batches", ONE, [{"size": size} for size in (7, 7, 4, 4, 4)]),
    "families": ("batches", ONE, [LARGE | {"family": name} for name in "aabbc"]),
    "a sum": ({"makespan": 0.5, "flow_time": 1, "batches": 7}, [{}, {}], [LARGE] * 5),
}


@pytest.mark.parametrize(("objective", "machines", "jobs"), TIGHT.values(), ids=TIGHT)
def test_the_bound_sees(objective, machines, jobs):
    instance = Instance(
        objective=objective,
        machines=[Machine(id=f"M{at}", **{"capacity": 10} | m) for at, m in enumerate(machines)],
        jobs=[Job(id=f"J{at}", **{"duration": 10} | job) for at, job in enumerate(jobs)],
    )
    scaled = scale(instance)
    assert scaled.true_bound(lower_bound(scaled.problem)) == optimum(instance)


@pytest.mark.parametrize("cores", [1, 2])
def test_the_fewest_batches_are_proven_by_packing_each_family(cores):
    rng = random.Random(3)
    sizes = []
    for _ in range(30):  # each three fill a batch
        first, second = rng.randint(26, 37), rng.randint(26, 37)
        sizes += [first, second, 100 - first - second]
    columns = {"release": [rng.randint(0, 500) for _ in sizes], "family": ["a"] * 45 + ["b"] * 45}
    scaled = scale(on_like_machines("batches", 100, (0, 9), size=sizes, duration=60, **columns))
    incumbent, problem = poor_incumbent(scaled.problem), scaled.problem
    proving, finding = portfolio_for(problem)
    budget = Budget(work=50_000_000, cores=cores)
    run_portfolio((proving[:1], finding[:1]), problem, budget, incumbent)
    assert checked_value(scaled, incumbent.plan) == incumbent.plan.bound == 30


SUMS = [{"flow_time": 1, "batches": 7.5}, {"late_jobs": 9, "tardiness": 1 / 3, "makespan": 0.1}]


@pytest.mark.parametrize("objective", ["late_jobs", "max_lateness", "batches", *SUMS], ids=str)
def test_numbers_with_many_digits_keep_the_bound_valid_and_are_proven(objective):
    for seed in range(4):
        instance = with_many_digits(seed, objective)
        scaled, best = scale(instance), optimum(instance)
        bound = scaled.true_bound(branch_and_bound.solve(scaled.problem, Budget()).bound)
        assert best - Fraction(1, 1000) < bound <= best
        solution = solved(instance, "auto")
        assert (solution.status, solution.value) == ("optimal", float(best))


@pytest.mark.parametrize("weights", [(1e15, 1e-9), (1e-9, 1e15), (1e15, 1e15), (0.1 + 0.2, 2 / 7)])
def test_extreme_weights_do_not_overflow(weights):
    objective = dict(zip(("flow_time", "batches"), weights, strict=True))
    instance = on_like_machines(
        objective, 2, release=[0, 7, 10**9], duration=10, weight=[1, 10**9, 3]
    )
    solution = solved(instance, "auto")
    assert (solution.status, float(solution.value)) == ("optimal", float(optimum(instance)))


def test_one_weighted_term_is_the_plain_objective_to_a_papers_method():
    instance = on_like_machines({"makespan": 2.5, "batches": 0}, 2, duration=[3, 4, 5])
    solution = solved(instance, "dupont-2002")
    assert (solution.value, solution.objective) == (20, {"makespan": 2.5, "batches": 0})


@pytest.mark.parametrize("name", [name for name, each in METHODS.items() if each.objective])
def test_a_papers_method_names_the_objective_that_it_refuses(name):
    asked = {"late_jobs": "late_jobs", "a weighted sum of flow_time and batches": SUMS[0]}
    for words, objective in asked.items():
        with pytest.raises(InputError, match=f"but {words} is asked for"):
            solved(on_like_machines(objective, 2, duration=[3, 3]), name)


@pytest.mark.parametrize(
    ("objective", "words"),
    [
        ({"flow_time": 1, "batchs": 2}, "Did you mean 'batches'"),
        ({"flow_time": -1}, "0 or more"),
        ({"flow_time": float("nan")}, "out of range"),
        ({"flow_time": 0}, "no term"),
        ({}, "no term"),
        ({"max_lateness": 1, "batches": 1}, "stands alone"),
        ("cost", "a scenario's prices"),
    ],
)
def test_a_bad_objective_is_refused(objective, words):
    with pytest.raises(InputError, match=words):
        on_like_machines(objective, 1, duration=[1])
