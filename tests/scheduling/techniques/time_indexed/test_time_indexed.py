import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from scheduling.auto import portfolio_for
from scheduling.branch_and_bound.tree import BEST
from scheduling.budget import Budget, BudgetTracker
from scheduling.model.instance import Instance, Job, Machine
from scheduling.model.problem import NEVER
from scheduling.model.scaling import scale
from scheduling.objectives import KINDS, covers
from scheduling.techniques.time_indexed import layout, relaxation, technique
from scheduling.techniques.time_indexed.beam import Beam, beam_search
from scheduling.techniques.time_indexed.branching import Branching
from scheduling.techniques.time_indexed.relaxation import Relaxation, Round
from tests.scheduling.branch_and_bound.bare_search import at_root, resume
from tests.scheduling.enumerator import optimum
from tests.scheduling.helpers import (
    checked_value,
    from_poor_plan,
    poor_incumbent,
    problem_of,
    quick_and_thorough,
    with_extras,
)
from tests.scheduling.strategies import random_instance

CLAIMED = [kind for code, kind in enumerate(KINDS) if covers(technique.VALID_FOR, code)]
ASCENT = Round(120, 0.15, 0.002, 0.85)


def relaxed(problem, step=1, horizon=None):
    """The relaxation, and first prices."""
    guess = layout.estimate(problem, poor_incumbent(problem).plan)
    if horizon is not None and horizon < guess.horizon:
        guess = guess._replace(horizon=horizon, is_enough=False)
    net = layout.build_network(problem, guess, step)
    prices = guess.prices * 2.0 ** (net.doublings - net.halvings)
    return Relaxation(problem, net, BudgetTracker(Budget())), prices


def roughly_relaxed(rng, problem, monkeypatch):
    """With any of: a coarse step, a short horizon, few lengths, few cells and coarse costs."""
    for name, rough, usual in (
        ("_MOST_LENGTHS", 2, 48),
        ("_MOST_CELLS", 3, 128),
        ("_MOST_INSTANTS", 1, 2**20),
        ("_HEADROOM", 2**27, 16),
    ):
        monkeypatch.setattr(layout, name, rough if rng.random() < 0.25 else usual)
    longest = int(problem.duration.max())
    step = rng.choice([1, 1, rng.randint(1, longest // 3 + 1), rng.randint(1, longest + 1)])
    return relaxed(problem, step, rng.choice([None, None, rng.randint(0, 4 * longest)]))


def cases(kind, count):
    """Scaled instances, each with its optimum. Some have prices of batches and latest starts."""
    for seed in range(count):
        rng = random.Random(f"{kind}{seed}")
        instance = random_instance(rng, min_jobs=2, objective=kind)
        scaled, extras = with_extras(rng, instance) if seed % 3 == 2 else (scale(instance), {})
        yield rng, scaled, optimum(instance, **extras)


@pytest.mark.parametrize("count", quick_and_thorough(12, 1000))
@pytest.mark.parametrize("kind", CLAIMED)
def test_no_prices_and_no_rounding_prove_more_than_enumeration_finds(kind, count, monkeypatch):
    for rng, scaled, best in cases(kind, count):
        problem = scaled.problem
        rough, first = roughly_relaxed(rng, problem, monkeypatch)
        net, peak = rough.network, technique._least_peak_cost(problem)
        bound = rough.run(first, ASCENT)
        found = rough.best_prices()
        assert scaled.true_bound(net.bound(bound) + peak) <= best

        branching = Branching(rough, 0, found)
        for _ in range(8):
            if branching.can_rise(NEVER):
                branching.advance(NEVER)
                assert scaled.true_bound(net.bound(branching.bound) + peak) <= best

        noisy = found * [rng.choice([0, 0.9, 1, 1.1, 3]) for _ in found]
        for prices in (found, noisy, np.full(len(found), 2.0**40)):
            search = at_root(problem)._replace(prices=rough.tables(prices))
            finished, value, *_ = resume(problem, search, 10**9)
            assert finished
            assert scaled.true_bound(value) == best
            # The search meets a cutoff just above the optimum only if no prices prune that away.
            search = at_root(problem)._replace(prices=search.prices)
            search.at[BEST] = value + 1
            assert resume(problem, search, 10**9)[1] == value


@pytest.mark.parametrize("count", quick_and_thorough(12, 400))
@pytest.mark.parametrize("kind", ["flow_time", "tardiness", "late_jobs", "weighted_sum"])
def test_branching_alone_nearly_always_reaches_the_optimum(kind, count):
    reached = 0
    for seed in range(count):
        instance = random_instance(random.Random(seed), min_jobs=4, objective=kind)
        scaled, best = scale(instance), optimum(instance)
        exact, prices = relaxed(scaled.problem)
        branching = Branching(exact, max(0, exact.run(prices, ASCENT)), exact.prices())
        for _ in range(300):
            bound = scaled.true_bound(exact.network.bound(branching.bound))
            if bound >= best or not branching.can_rise(NEVER):
                break
            branching.advance(NEVER)
        assert bound <= best
        reached += bound >= 0.99 * best
    assert reached >= 0.9 * count


@pytest.mark.parametrize("count", quick_and_thorough(6, 300))
@pytest.mark.parametrize("kind", CLAIMED)
def test_the_beam_and_the_whole_technique_give_sound_plans(kind, count, monkeypatch):
    for seed in range(count):
        rng = random.Random(seed)
        instance = random_instance(rng, objective=kind)
        scaled, best = scale(instance), optimum(instance)
        rough, prices = roughly_relaxed(rng, scaled.problem, monkeypatch)
        assert checked_value(scaled, beam_search(rough, prices, Beam(2, ASCENT))) >= best
        monkeypatch.setattr(technique, "_EXACT_UP_TO", 0)
        value, bound = from_poor_plan(technique.improve, instance, 60_000)
        assert bound <= best <= value


def busy_day(count, *, ticks=1, objective="flow_time"):
    """Three unlike machines, one with a stop, and two families, with releases to the tick."""
    rng = random.Random(count)
    machines = [
        Machine(id="A", capacity=10),
        Machine(id="B", capacity=10, stops=[(100, 130)]),
        Machine(id="C", capacity=8, ready=15),
    ]
    jobs = [
        Job(
            id=str(n),
            release=Fraction(rng.randint(0, 6 * count * ticks), ticks),
            size=rng.randint(1, 5),
            duration=rng.choice([40, 60]),
            weight=rng.randint(1, 3),
            family=rng.choice("ab"),
        )
        for n in range(count)
    ]
    jobs = [replace(job, due=job.release + 50) for job in jobs]
    return Instance(machines=machines, jobs=jobs, objective=objective)


@pytest.mark.parametrize(
    ("ticks", "objective"), [(1, "tardiness"), (60_000_000, {"flow_time": 1, "batches": 30})]
)
def test_a_busy_day_gets_a_close_bound_from_a_poor_plan(ticks, objective):
    instance = busy_day(45, ticks=ticks, objective=objective)
    first_thread, _ = portfolio_for(problem_of(instance))
    assert first_thread[0].location == f"{technique.__name__}:improve"
    value, bound = from_poor_plan(technique.improve, instance, 1_200_000)
    assert bound <= value <= 1.15 * bound


def test_prices_spare_the_exact_search_most_of_its_work():
    problem = problem_of(busy_day(14))
    exact, prices = relaxed(problem)
    exact.run(prices, Round(400, 0.15, 0.002, 0.85))
    plain = resume(problem, at_root(problem), 10**9)
    search = at_root(problem)._replace(prices=exact.tables(exact.best_prices()))
    priced = resume(problem, search, 10**9)
    assert priced[1] == plain[1]
    assert priced[4] < plain[4] / 3


def test_the_result_under_a_work_budget_does_not_depend_on_the_slices(monkeypatch):
    instance, results = busy_day(42), []
    for operations in (10**7, 30_000):
        monkeypatch.setattr(relaxation, "_SLICE", operations)
        results.append(from_poor_plan(technique.improve, instance, 300_000))
    assert results[0] == results[1]


def test_an_evaluation_that_takes_too_long_is_given_up_and_proves_nothing(monkeypatch):
    monkeypatch.setattr(relaxation, "_SLICE", 1)
    monkeypatch.setattr(relaxation, "_MOST_OPERATIONS", 10)
    assert from_poor_plan(technique.improve, busy_day(42), 300_000)[1] == 0


def test_a_problem_too_large_for_the_budget_is_left_to_the_other_searches():
    problem = problem_of(busy_day(1500))
    incumbent = poor_incumbent(problem)
    assert technique.improve(problem, Budget(work=1_000_000), incumbent) < 100_000
    assert incumbent.plan.bound == 0
