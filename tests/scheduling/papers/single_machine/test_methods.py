import random

import numpy as np
import pytest

from scheduling.budget import Budget
from scheduling.errors import InputError
from scheduling.methods import METHODS
from tests.scheduling.enumerator import optimum
from tests.scheduling.helpers import fix_slices, problem_of, quick_and_thorough, solved
from tests.scheduling.papers.single_machine.cases import NAMES, drawn, instance_of, planned
from tests.scheduling.strategies import random_instance


@pytest.mark.parametrize("count", quick_and_thorough(150, 4000))
def test_values_and_bounds_agree_with_enumeration(count):
    rng = random.Random(count)
    features = {"sizes", "durations", "ready", "weights", "fractions"}
    for number in range(count):
        if number % 3:
            instance = drawn(rng, rng.randint(5, 7))
        else:
            instance = random_instance(rng, max_machines=1, objective="makespan", features=features)
        best = float(optimum(instance))
        exact = solved(instance, "dupont-2002")
        assert (exact.status, exact.value) == ("optimal", best)
        for name in NAMES:
            for limits in ({}, {"work": 1}, {"seconds": 0}):
                solution = solved(instance, name, **limits)
                assert solution.bound <= best <= solution.value


@pytest.mark.parametrize(
    ("capacity", "sizes", "durations", "values"),
    [
        pytest.param(2, [2, 1], [1, 1], [2, 2, 2, 2], id="the knapsack's room is a size"),
        pytest.param(4, [1, 1, 3], [2, 2, 1], [3, 3, 4, 3], id="skp loses"),
        pytest.param(6, [3, 4, 1, 2, 2], [1] * 5, [2, 3, 2, 2], id="bflpt loses"),
        pytest.param(6, [3, 4, 2, 3], [1] * 4, [3, 2, 2, 2], id="fflpt loses"),
    ],
)
def test_small_cases(capacity, sizes, durations, values):
    instance = instance_of(capacity, sizes, durations)
    assert [solved(instance, name).value for name in NAMES] == values


@pytest.mark.parametrize("name", NAMES[:3])
def test_a_heuristic_gives_the_bound_of_jobs_cut_into_units(name):
    rng = random.Random(1)
    for _ in range(30):
        instance = drawn(rng, 20, capacities=[10, 37])
        (machine,) = instance.machines
        units = [job.duration for job in instance.jobs for _ in range(job.size)]
        assert solved(instance, name).bound == machine.ready + sum(units[:: machine.capacity])


@pytest.mark.parametrize("name", NAMES)
def test_units_do_not_change_the_plan(name):
    problem = problem_of(drawn(random.Random(2), 14, capacities=[20]))
    large = problem._replace(
        size=problem.size << 20,
        capacity=problem.capacity << 20,
        duration=problem.duration << 24,
        ready=problem.ready << 24,
    )
    small, scaled = (METHODS[name].solve(each, Budget()) for each in (problem, large))
    assert np.array_equal(small.start << 24, scaled.start)
    assert small.bound << 24 == scaled.bound


@pytest.mark.parametrize("name", ["skp", "dupont-2002"])
def test_thousands_of_jobs_stop_at_the_work_limit_however_it_is_sliced(name, monkeypatch):
    instance = drawn(random.Random(5), 3000, capacities=[2**30])
    usual = planned(instance, name, work=5000)
    assert solved(instance, name, work=5000).status == "feasible"
    fix_slices(monkeypatch, 1)
    finely = planned(instance, name, work=5000)
    assert 5000 <= usual.work == finely.work < 20_000
    assert np.array_equal(usual.start, finely.start)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    ("feature", "assumption"),
    [
        ("releases", "no release times"),
        ("families", "one family"),
        ("stops", "no stops"),
        ("capacities", "one machine"),
    ],
)
def test_a_refusal_names_the_assumption(name, feature, assumption):
    instance = random_instance(
        random.Random(5), min_jobs=9, max_jobs=9, objective="makespan", features={feature}
    )
    with pytest.raises(InputError, match=assumption):
        solved(instance, name)
