"""Each search is called by itself, from a plan that runs one job at a time."""

import random
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from scheduling import branch_and_bound
from scheduling.budget import Budget, BudgetTracker
from scheduling.model.instance import Instance, Job, Machine
from scheduling.model.scaling import scale
from scheduling.techniques.backward_search import (
    beam,
    bisection,
    dual_simplex,
    free_slots,
    job_subsets,
    relaxations,
)
from scheduling.techniques.backward_search.beam import backward_instance
from scheduling.techniques.backward_search.branch_and_cut import BranchAndCut, bound_by_suffixes
from scheduling.techniques.backward_search.large_neighbourhood import reoptimise
from scheduling.techniques.backward_search.relaxations import PRICE_SCALE, price_suffixes
from scheduling.techniques.backward_search.technique import improve, search_forwards
from tests.scheduling.enumerator import optimum
from tests.scheduling.helpers import from_poor_plan, on_like_machines, problem_of
from tests.scheduling.strategies import random_instance

AMPLE = 20_000_000
WIDTHS = (1, 2, *beam.NARROW, *beam.WIDE)  # the narrowest must not pass for complete


def by_free_slots(problem, tracker, incumbent):
    beam.search_targets(
        problem, free_slots.FreeSlotStates(backward_instance(problem)), WIDTHS, tracker, incumbent
    )


def by_job_subsets(problem, tracker, incumbent):
    backward = backward_instance(problem)
    listed = relaxations.enumerate_batches(backward)
    space = job_subsets.JobSubsetStates(
        backward, listed, price_suffixes(backward, listed, tracker), tracker
    )
    incumbent.prove(space.bound)
    beam.search_targets(problem, space, WIDTHS, tracker, incumbent)


def by_branch_and_cut(problem, tracker, incumbent):
    backward = backward_instance(problem)
    listed = relaxations.enumerate_batches(backward)
    dual_bound = relaxations.solve_relaxation(backward, listed, tracker)
    incumbent.prove(dual_bound.bound)
    BranchAndCut(problem, backward, listed, dual_bound, incumbent).search_targets(tracker)


def by_bisection(problem, tracker, incumbent):
    bisection.search_targets(problem, backward_instance(problem), tracker, incumbent)


def by_choice(problem, tracker, incumbent):
    tracker.work += improve(problem, tracker.share(), incumbent)


# Each search, with what may differ among its jobs, and its most machines.
KINDS = {
    "free slots": (by_free_slots, {"durations"}, 3),
    "job subsets": (by_job_subsets, {"durations", "sizes"}, 1),
    "branch and cut": (by_branch_and_cut, {"durations", "sizes"}, 1),
    "bisection": (by_bisection, {"sizes"}, 3),
}
each_kind = pytest.mark.parametrize("kind", KINDS)


def draw(kind, seed, fewest=1, most=7):
    rng = random.Random(seed)
    _, varied, machines = KINDS[kind]
    return random_instance(
        rng,
        min_jobs=fewest,
        max_jobs=most,
        max_machines=machines,
        objective="makespan",
        features={"releases", *varied, *rng.sample(["ready", "weights"], 1)},
    )


def crowded(kind, seed, count):
    """Releases that just keep the machines busy, so that many suffixes are nearly tight."""
    rng = random.Random(seed)
    _, varied, most_machines = KINDS[kind]
    capacity = rng.choice([10, 17]) if "sizes" in varied else rng.randint(2, 4)
    machines = [
        Machine(id=f"M{index}", capacity=capacity, ready=rng.choice([0, 0, 9]))
        for index in range(rng.randint(1, most_machines))
    ]
    longest = rng.choice([3, 20, 20])
    latest = rng.randint(2, 6) * count * longest // (20 * len(machines))
    jobs = [
        Job(
            id=f"J{index}",
            release=rng.randint(0, latest),
            size=rng.randint(1, 8) if "sizes" in varied else 1,
            duration=rng.randint(1, longest) if "durations" in varied else longest // 2,
        )
        for index in range(count)
    ]
    return Instance(machines=machines, jobs=jobs, objective="makespan")


def run(search, instance, work=AMPLE):
    def technique(problem, budget, incumbent):
        search(problem, BudgetTracker(budget), incumbent)

    return from_poor_plan(technique, instance, work)


def check_against_enumeration(kind, seeds):
    for seed in seeds:
        instance = draw(kind, seed)
        best = optimum(instance)
        assert run(KINDS[kind][0], instance) == (best, best), seed
        assert run(by_choice, instance) == (best, best), seed


def check_against_branch_and_bound(kind, seeds):
    for seed in seeds:
        instance = crowded(kind, seed, 10 + seed % 9)
        scaled = scale(instance)
        exact = branch_and_bound.solve(scaled.problem, Budget(work=AMPLE))
        value, bound = run(KINDS[kind][0], instance)
        assert bound <= scaled.true_bound(exact.value), seed
        assert scaled.true_bound(exact.bound) <= value <= scaled.true_bound(exact.value), seed


@each_kind
def test_the_optimum_is_found_and_proven(kind):
    check_against_enumeration(kind, range(30))


@each_kind
def test_larger_problems_agree_with_branch_and_bound(kind):
    check_against_branch_and_bound(kind, range(30))


@pytest.mark.thorough
@each_kind
def test_thousands_of_problems(kind):
    check_against_enumeration(kind, range(30, 1500))
    check_against_branch_and_bound(kind, range(30, 1000))


@each_kind
def test_no_bound_exceeds_the_optimum_at_any_budget(kind):
    search = KINDS[kind][0]
    for seed in range(6):
        instance = crowded(kind, seed, 20)
        best, _ = run(search, instance)
        for work in (1, 300, 3000, 10_000, 30_000, 60_000):
            assert run(search, instance, work)[1] <= best


@each_kind
def test_the_optimum_survives_shuffling_scaling_and_shifting(kind):
    search, factor, shift = KINDS[kind][0], 10**9 + 7, 13
    for seed in range(5):
        instance = crowded(kind, seed, 16)
        jobs = [
            replace(job, release=job.release * factor + shift, duration=job.duration * factor)
            for job in random.Random(seed).sample(instance.jobs, len(instance.jobs))
        ]
        machines = [replace(each, ready=each.ready * factor + shift) for each in instance.machines]
        moved = run(search, replace(instance, jobs=jobs, machines=machines))
        assert moved == tuple(time * factor + shift for time in run(search, instance))


@each_kind
def test_huge_numbers_without_a_common_factor(kind):
    for seed in range(10):
        rng, instance = random.Random(seed), draw(kind, seed, fewest=4, most=6)
        jobs = [
            replace(
                job,
                release=job.release * 2**22 + rng.randrange(99),
                duration=job.duration * 2**22 + 1,
                size=job.size * 2**16 - (rng.randrange(99) if kind != "free slots" else 0),
            )
            for job in instance.jobs
        ]
        machines = [replace(each, capacity=each.capacity * 2**16) for each in instance.machines]
        instance = replace(instance, jobs=jobs, machines=machines)
        assert run(KINDS[kind][0], instance) == (optimum(instance),) * 2


def test_the_forward_search_agrees_with_the_backward_one():
    for seed in range(40):
        instance = crowded("free slots", seed, 20)
        value, bound = run(search_forwards, instance)
        assert bound == value == run(by_free_slots, instance)[0], seed


def test_no_batch_is_worth_more_than_its_length():
    backward = backward_instance(problem_of(crowded("job subsets", 3, 14)))
    listed = relaxations.enumerate_batches(backward)
    prices = price_suffixes(backward, listed, BudgetTracker(Budget()))
    subsets = np.arange(2**14)[:, None] >> np.arange(14) & 1
    fitting = subsets[subsets @ backward.size <= backward.capacity]
    lengths = (fitting * backward.duration).max(axis=1)
    assert len(fitting) == len(listed.last)
    assert prices.any(axis=0).all()
    assert (fitting @ prices <= PRICE_SCALE * lengths[:, None]).all()


def test_too_many_batches_are_declined():
    jobs = [Job(id=str(n), release=n, size=1 + n % 2, duration=1 + n) for n in range(60)]
    instance = Instance(machines=[Machine(id="M", capacity=30)], jobs=jobs, objective="makespan")
    assert relaxations.enumerate_batches(backward_instance(problem_of(instance))) is None
    value, bound = run(by_choice, instance, work=100_000)
    assert bound < value


def test_reoptimising_reaches_the_optimum_and_repeats_itself():
    for seed in (1, 2, 3):
        instance = crowded("job subsets", seed, 30)
        found = run(reoptimise, instance, work=600_000)
        assert found[0] == run(by_job_subsets, instance)[1]
    assert run(reoptimise, instance, work=600_000) == found


def test_a_state_is_kept_however_poor_its_rank():
    times = [(1, 1)] * 3 + [(0, 2)] * 3 + [(0, 1)]
    jobs = [Job(id=str(n), release=at, duration=length) for n, (at, length) in enumerate(times)]
    machines = [Machine(id="A", capacity=7), Machine(id="B", capacity=7, ready=1)]
    assert run(by_free_slots, Instance(machines=machines, jobs=jobs, objective="makespan")) == (
        2,
        2,
    )


def fractional(seed, count):
    """Long, varied durations and early releases, which leave the relaxation short."""
    rng = random.Random(seed)
    return on_like_machines(
        "makespan",
        10,
        size=[rng.randint(1, 7) for _ in range(count)],
        duration=[rng.randint(1, 99) for _ in range(count)],
        release=[rng.randint(0, 8 * count) for _ in range(count)],
    )


@pytest.mark.parametrize("rule", ["counts", "leaders", "pairs"])
def test_each_way_of_branching_keeps_the_optimum(monkeypatch, rule):
    fractions, used = dual_simplex.fractions, []

    def preferring(columns, node):
        cells, values = fractions(columns, node)
        levels = len(columns.length)
        job, at = np.divmod(cells, levels + len(columns.release))
        kind = {"counts": at < levels, "leaders": at == levels + job, "pairs": at > levels + job}
        used.append(kind[rule].any())
        return (cells[kind[rule]], values[kind[rule]]) if used[-1] else (cells, values)

    monkeypatch.setattr(dual_simplex, "fractions", preferring)
    for instance, best in fractional_optima():
        assert run(by_branch_and_cut, instance) == (best, best)
    assert sum(used) > 10


@cache
def fractional_optima():
    tiny = [fractional(seed, 7) for seed in range(4)]
    larger = [fractional(seed, 16) for seed in range(8)]
    return [(each, optimum(each)) for each in tiny] + [
        (each, run(by_job_subsets, each)[1]) for each in larger
    ]


def test_inaccurate_pivots_prove_nothing_false(monkeypatch):
    child_of, rng = dual_simplex.child_of, np.random.default_rng(0)

    def damaged(*arguments):
        child = child_of(*arguments)
        rows = child.sizes[0]
        child.inverse[:rows, :rows] *= rng.uniform(0.9, 1.1, (rows, rows))
        child.dual[:rows] *= rng.uniform(0.9, 1.1, rows)
        return child

    monkeypatch.setattr(dual_simplex, "child_of", damaged)
    for instance, best in fractional_optima():
        value, bound = run(by_branch_and_cut, instance, work=100_000)
        assert bound <= best <= value


def test_branch_and_cut_repeats_itself_under_a_work_budget():
    instance = fractional(0, 40)
    value, bound = run(by_branch_and_cut, instance, work=150_000)
    assert bound < value
    assert run(by_branch_and_cut, instance, work=150_000) == (value, bound)


def test_a_tight_suffix_alone_gives_the_bound_of_the_whole():
    def by_suffixes(problem, tracker, incumbent):
        backward = backward_instance(problem)
        duals = relaxations.solve_relaxation(
            backward, relaxations.enumerate_batches(backward), tracker
        )
        bound_by_suffixes(problem, backward, duals, tracker, incumbent)

    for instance, best in fractional_optima():
        jobs = [replace(job, release=job.release + 1000) for job in instance.jobs]
        early = [Job(id=f"early {n}", size=1 + n % 7, duration=9 + n) for n in range(12)]
        assert run(by_suffixes, replace(instance, jobs=jobs + early))[1] == best + 1000
