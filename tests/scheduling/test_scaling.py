import random
from fractions import Fraction

import pytest

from scheduling import solving
from scheduling.budget import Budget
from scheduling.errors import InputError
from scheduling.model.exact_numbers import exact
from scheduling.model.instance import Instance, Job, Machine
from scheduling.objectives import PLAIN_OBJECTIVES
from scheduling.solving import solve_instance
from tests.scheduling.enumerator import optimum


def solved(instance):
    return solve_instance(instance, "branch-and-bound", Budget())


def one_machine(*jobs):
    return Instance(machines=[Machine(id="M", capacity=6)], jobs=jobs, objective="makespan")


@pytest.mark.parametrize(
    ("number", "meant"),
    [(0.1, "1/10"), (25 * (1 / 6), "25/6"), (0.166666666666667, "1/6"), (0.1667, "1667/10000")],
)
def test_a_float_is_read_as_it_was_meant(number, meant):
    assert exact(number) == Fraction(meant)


def with_many_digits(seed, objective, whole=()):
    """Five jobs on two machines. The keys in `whole` are rounded to whole numbers."""
    uniform = random.Random(seed).uniform
    ranges = {"release": (0, 30), "size": (1, 5), "duration": (5, 20), "due": (0, 30)}
    jobs = [
        Job(
            id=str(index),
            **{
                key: round(uniform(*span), None if key in whole else 20)
                for key, span in (ranges | {"weight": (1, 3)}).items()
            },
        )
        for index in range(5)
    ]
    stops, closed = [(uniform(20, 30), uniform(30, 40))], [(uniform(5, 9), uniform(9, 15))]
    machines = [
        Machine(id="M", capacity=uniform(5, 8), stops=stops, closed=closed),
        Machine(id="N", capacity=4, ready=uniform(0, 40)),
    ]
    return Instance(machines=machines, jobs=jobs, objective=objective)


@pytest.fixture
def not_enumerated(monkeypatch):
    """Small instances take the way of large ones, so that the enumerator can check it."""
    monkeypatch.setattr(solving, "_MOST_ENUMERATED", 0)


@pytest.mark.parametrize("objective", PLAIN_OBJECTIVES)
@pytest.mark.parametrize("seed", range(8))
def test_numbers_without_a_common_unit_keep_the_bound_valid_and_close(
    objective, seed, not_enumerated
):
    instance = with_many_digits(seed, objective)
    solution, best = solved(instance), float(optimum(instance))
    assert solution.bound <= best <= solution.value
    assert (solution.bound, solution.value) == pytest.approx((best, best), rel=1e-4)


@pytest.mark.parametrize("objective", PLAIN_OBJECTIVES)
@pytest.mark.parametrize("seed", range(8))
def test_a_few_jobs_are_proven_whatever_their_digits(objective, seed):
    instance = with_many_digits(seed, objective)
    solution = solved(instance)
    assert (solution.status, solution.value) == ("optimal", float(optimum(instance)))


@pytest.mark.parametrize("objective", PLAIN_OBJECTIVES)
@pytest.mark.parametrize("seed", range(8))
def test_instants_with_many_digits_are_proven_by_rounding_each_way(objective, seed, not_enumerated):
    instance = with_many_digits(seed, objective, whole=("duration", "weight"))
    solution = solved(instance)
    assert (solution.status, solution.value) == ("optimal", float(optimum(instance)))


@pytest.mark.parametrize("seed", range(60))
def test_instants_a_hair_apart_never_raise_the_bound_above_the_optimum(seed, not_enumerated):
    dice = random.Random(seed)

    def near(*times):
        return dice.choice(times) + Fraction(dice.randint(0, 9), 10**15)

    jobs = [
        Job(id=str(n), duration=10, size=dice.randint(1, 2), release=near(0, 10), due=near(10, 20))
        for n in range(4)
    ]
    calendar = {"stops": [(near(30), near(40))], "closed": [(near(10, 20), near(30, 50))]}
    machine = Machine(id="M", capacity=2, **calendar)
    instance = Instance(machines=[machine], jobs=jobs, objective=PLAIN_OBJECTIVES[seed % 3])
    solution, best = solved(instance), float(optimum(instance))
    assert solution.bound <= best <= solution.value


def test_a_dozen_releases_with_many_digits_are_proven():
    uniform = random.Random(1).uniform
    jobs = [Job(id=str(n), duration=45, size=2, release=uniform(0, 400)) for n in range(12)]
    instance = Instance(machines=[Machine(id="M", capacity=6)], jobs=jobs)
    assert solved(instance).status == "optimal"


HAIR = Fraction(1, 10**13)


def test_a_load_that_fits_only_after_rounding_is_split():
    solution = solved(one_machine(*(Job(id=str(s), size=s, duration=1) for s in (3, 3 + HAIR))))
    assert (solution.value, solution.status) == (2, "optimal")


@pytest.mark.parametrize("count", [2, 10])
def test_sizes_that_just_miss_sharing_a_load_leave_no_machine_idle(count):
    machines = [Machine(id=str(n), capacity=6) for n in range(count)]
    jobs = [Job(id=str(n), size=3 + n * HAIR, duration=45) for n in range(count)]
    solution = solved(Instance(machines=machines, jobs=jobs, objective="makespan"))
    assert (solution.value, solution.status) == (45, "optimal")


def test_a_job_that_just_misses_a_stop_goes_to_another_machine(not_enumerated):
    machines = [
        Machine(id="A", capacity=1, stops=[(45, 900)]),
        Machine(id="B", capacity=1, ready=5),
    ]
    instance = Instance(machines=machines, jobs=[Job(id="a", duration=45 + HAIR)])
    assert solved(instance).value == float(50 + HAIR)


def test_timestamps_are_as_good_as_small_times():
    solution = solved(one_machine(Job(id="a", release=1_800_000_000.25, duration=0.001)))
    assert (solution.value, solution.status) == (1_800_000_000.251, "optimal")


def test_no_jobs_cost_nothing():
    assert (solved(one_machine()).value, solved(one_machine()).status) == (0, "optimal")


def test_times_too_far_apart_are_refused():
    with pytest.raises(InputError, match="too many digits apart"):
        solved(one_machine(Job(id="a", duration=1e-9), Job(id="b", duration=1e12)))
