"""The technique by itself, from a plan that runs each job alone."""

import random
from dataclasses import replace

import numpy as np
import pytest

from scheduling import branch_and_bound
from scheduling.budget import Budget
from scheduling.model.instance import Instance, Job, Machine
from scheduling.model.scaling import scale
from scheduling.techniques.bin_packing import technique
from scheduling.techniques.bin_packing.incumbent import assign_machines
from scheduling.techniques.bin_packing.technique import improve, polish
from tests.scheduling.enumerator import optimum
from tests.scheduling.helpers import from_poor_plan, quick_and_thorough
from tests.scheduling.strategies import random_instance

AMPLE = 5_000_000


def run(instance, work=AMPLE, entry=improve):
    return from_poor_plan(entry, instance, work)


def one_machine(seed, count, sizes, capacity, longest):
    rng = random.Random(seed)
    jobs = [
        Job(id=f"J{job}", size=rng.randint(*sizes), duration=rng.randint(1, longest))
        for job in range(count)
    ]
    return Instance(machines=[Machine(id="M", capacity=capacity)], jobs=jobs, objective="makespan")


@pytest.fixture(params=["with the first search", "by the programme alone"])
def _either_search(request, monkeypatch):
    if request.param == "by the programme alone":
        monkeypatch.setattr(technique, "_LONG_SEARCH", 0)
        monkeypatch.setattr(technique, "_SHORT_SEARCH", 0)


@pytest.mark.usefixtures("_either_search")
@pytest.mark.parametrize("count", quick_and_thorough(40, 1200))
def test_small_instances_against_enumeration(count):
    for seed in range(count):
        rng = random.Random(seed)
        features = {"sizes", *rng.sample(["durations", "ready", "fractions"], 2)}
        instance = random_instance(rng, max_jobs=7, objective="makespan", features=features)
        best = optimum(instance)
        for entry, work in (
            (polish, 20_000),
            (improve, rng.choice([1, 1000, 9000])),
            (improve, AMPLE),
        ):
            value, bound = run(instance, work, entry)
            assert bound <= best <= value
        assert value == bound or len(instance.machines) > 1


@pytest.mark.usefixtures("_either_search")
@pytest.mark.parametrize("count", quick_and_thorough(12, 200))
def test_larger_instances_against_branch_and_bound(count):
    for seed in range(count):
        sizes = [(2, 20), (6, 13), (4, 9)][seed % 3]
        instance = one_machine(seed, 20, sizes, 24, [5, 40][seed % 2])
        scaled = scale(instance)
        best = scaled.true_bound(branch_and_bound.solve(scaled.problem, Budget()).value)
        assert run(instance) == (best, best)


def test_the_optimum_survives_shuffling_scaling_and_shifting():
    instance = one_machine(4, 100, (5, 30), 100, 40)
    value, bound = run(instance)
    jobs = [replace(job, duration=job.duration * 10**9, release=7) for job in instance.jobs]
    random.Random(0).shuffle(jobs)
    assert value == bound
    assert run(replace(instance, jobs=jobs)) == (value * 10**9 + 7,) * 2


def test_equal_durations_on_several_machines_are_proven():
    instance = one_machine(0, 60, (20, 100), 150, 1)
    bins, _ = run(instance)
    machines = [Machine(id=f"M{index}", capacity=150) for index in range(4)]
    assert run(replace(instance, machines=machines)) == (-(-bins // 4),) * 2


@pytest.mark.parametrize("entry", [improve, polish])
def test_counted_work_gives_the_same_result_each_time(entry):
    instance = one_machine(0, 150, (20, 40), 100, 150)
    value, bound = run(instance, 400_000, entry)
    assert bound < value < 1.2 * bound
    assert run(instance, 400_000, entry) == (value, bound)


def test_swaps_mend_what_longest_first_leaves_uneven():
    length = np.array([3, 3, 2, 2, 2])
    assert np.bincount(assign_machines(length, np.array([0, 0, 50])), length).tolist() == [6, 6]
