import random
from dataclasses import replace

import pytest

from scheduling.budget import Budget
from scheduling.errors import InputError
from scheduling.methods import find_method
from tests.scheduling.enumerator import optimum
from tests.scheduling.helpers import methods_from, problem_of, quick_and_thorough
from tests.scheduling.papers.equal_durations.cases import draw, make, solved

MILP = "ozturk-2012-milp"
NAMES = methods_from("Ozturk et al. 2012")
SWEEPS = quick_and_thorough(80, 3000)


@pytest.mark.parametrize("count", SWEEPS)
def test_sds_has_the_least_makespan_and_the_fewest_batches(count):
    rng = random.Random(1)
    for _ in range(count):
        instance = draw(rng, divisible=True)
        solution = solved(instance, "sds")
        assert solution.value == solution.bound == optimum(instance), instance
        assert len(solution.batches) == -(-sum(job.size for job in instance.jobs) // 12)


@pytest.mark.parametrize("count", SWEEPS)
def test_the_milp_is_exact_and_combine_job_within_twice_the_optimum(count):
    rng, searched = random.Random(2), 0
    for _ in range(count):
        instance = draw(rng)
        best = optimum(instance)
        combined, exact = solved(instance, "combine-job"), solved(instance, MILP)
        assert combined.bound <= best <= combined.value <= 2 * combined.bound, instance
        assert exact.value == exact.bound == best, instance
        searched += combined.bound < combined.value
    assert searched > count / 10


def test_sds_evicts_a_small_job_for_a_large_one():
    solution = solved(make([1, 2, 1], 2), "sds")
    assert [batch.jobs for batch in solution.batches] == [("1",), ("0", "2")]


def test_sds_takes_a_capacity_that_holds_everything():
    assert solved(make([1, 2, 4], 9, releases=[0, 5, 2]), "sds").value == 6


def test_combine_job_can_reach_twice_the_optimum():
    instance = make([1, 2, 1], 2, ready=(0, 0))
    assert (solved(instance, "combine-job").value, solved(instance, MILP).value) == (2, 1)


def test_combine_job_spends_no_cycle_on_a_batch_that_lost_its_only_job():
    assert solved(make([2, 1], 2, ready=(0, 0)), "combine-job").value == 1


def test_combine_job_reinserts_a_job_released_just_as_a_batch_is_ready():
    assert solved(make([1, 2, 2], 3), "combine-job").value == 2


def test_combine_job_starts_a_batch_sooner_once_its_latest_job_has_left():
    instance = make([1, 3, 2], 3, releases=[0, 5, 9])
    assert [batch.start for batch in solved(instance, "combine-job").batches] == [0, 9, 10]


def test_the_milp_does_not_deal_a_batch_to_a_machine_that_is_long_busy():
    solution = solved(make([2, 2, 2, 3], 3, ready=(0, 100)), MILP)
    assert solution.value == solution.bound == 4


def test_the_milp_rounds_numbers_too_long_for_highs_and_still_proves():
    rng = random.Random(3)
    for _ in range(25):
        instance = make(
            [rng.randint(2**20, 2**22) for _ in range(6)],
            2**22 + 1,
            releases=[rng.randint(0, 2**32) for _ in range(6)],
            ready=(0, rng.choice([0, 3**20])),
            duration=rng.randint(2**30, 2**31),
        )
        solution = solved(instance, MILP)
        assert solution.value == solution.bound == optimum(instance)


def test_the_milp_drops_a_batch_that_fits_only_when_rounded():
    instance = make([2**32 + 1, 2**32, 2**32 + 3, 1], 2**33)
    solution = solved(instance, MILP)
    assert (solution.bound, solution.value, optimum(instance)) == (2, 3, 3)


@pytest.mark.parametrize("limits", [{"work": 1}, {"seconds": 0}, {"work": 45_000}])
def test_the_milp_cut_short_keeps_a_valid_bound(limits):
    rng = random.Random(4)
    sizes = [rng.randint(1, 36) for _ in range(20)]
    instance = make(sizes, 36, releases=range(0, 400, 20), ready=(0, 0), duration=60)
    best, cut = solved(instance, MILP, seconds=30), solved(instance, MILP, **limits)
    assert cut.bound <= best.value
    assert cut.value <= solved(instance, "combine-job").value


@pytest.mark.parametrize("name", NAMES)
def test_thousands_of_jobs_get_a_schedule(name):
    rng = random.Random(5)
    sizes = [rng.choice([1, 4, 8]) for _ in range(2000)]
    instance = make(sizes, 8, releases=range(2000), ready=(0, 9, 0), duration=7)
    solution = solved(instance, name)
    assert solution.value <= 2 * solution.bound


@pytest.mark.parametrize("name", ["combine-job", MILP])
def test_numbers_need_not_be_in_lowest_terms(name):
    problem = problem_of(make([1, 2, 1, 2, 2, 1], 3, releases=[0, 0, 1, 1, 2, 3], duration=2))
    stretched = problem._replace(
        size=6 * problem.size,
        capacity=6 * problem.capacity + 5,
        release=60 * problem.release,
        duration=60 * problem.duration,
    )
    plan, other = (
        find_method(name).solve(each, Budget(work=10**6)) for each in (problem, stretched)
    )
    assert (other.value, other.bound) == (60 * plan.value, 60 * plan.bound)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    ("job", "machine", "assumption"),
    [
        ({"duration": 2}, {}, "equal durations"),
        ({"family": "eye"}, {}, "one family"),
        ({}, {"capacity": 4}, "identical machines"),
        ({}, {"stops": [(1, 2)]}, "no stops"),
    ],
)
def test_a_refusal_names_the_assumption(name, job, machine, assumption):
    usual = make([1, 2, 1], 2, ready=(0, 0))
    jobs = [replace(usual.jobs[0], **job), *usual.jobs[1:]]
    machines = [replace(usual.machines[0], **machine), usual.machines[1]]
    with pytest.raises(InputError, match=assumption):
        solved(replace(usual, jobs=jobs, machines=machines), name)


def test_sds_refuses_other_sizes():
    with pytest.raises(InputError, match="strongly divisible"):
        solved(make([2, 3, 6], 6), "sds")
