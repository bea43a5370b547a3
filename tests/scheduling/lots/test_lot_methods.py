import math
import random

import numpy as np
import pytest

from scenarios.instances.generators import generate
from scenarios.instances.lots import read_lot_instances
from scheduling.budget import Budget, BudgetTracker
from scheduling.errors import InputError
from scheduling.lots import branch_and_price, pricing
from scheduling.lots.branch_and_price import repair_allocation, round_allocation
from scheduling.lots.methods import LOT_METHODS
from scheduling.lots.pricing import Pricer
from scheduling.lots.problem import scale
from scheduling.lots.solving import solve_lots
from tests.scheduling.helpers import quick_and_thorough
from tests.scheduling.lots.lot_enumerator import EXAMPLE, instance_of, optimum, random_instance

EXACT = ("exact", "enumeration", "branch-and-bound")


def check_against_enumeration(instance):
    best = optimum(instance)
    expected = ("infeasible", None) if best == math.inf else ("optimal", float(best))
    for method in EXACT:
        solution = solve_lots(instance, method, Budget())
        assert (solution.status, solution.value) == expected, (method, instance)
    return expected[0]


def test_exact_methods_match_enumeration():
    statuses = [check_against_enumeration(random_instance(seed)) for seed in range(600)]
    assert 30 < statuses.count("infeasible") < 300


@pytest.mark.thorough
def test_exact_methods_match_enumeration_on_thousands():
    for seed in range(600, 6000):
        check_against_enumeration(random_instance(seed))


def crowded_instance(seed):
    """Long setups and close due dates, which make the search branch."""
    draw = random.Random(seed)
    return instance_of(
        *(
            (
                draw.randint(1, 4),
                draw.randint(10, 16),
                draw.choices([1, 1.5, 2], k=3),
                draw.choices([1, 2, 3, 5], k=3),
            )
            for _ in range(3)
        )
    )


@pytest.mark.parametrize("most_waiting", [0, 1000])
@pytest.mark.parametrize("count", quick_and_thorough(25, 80))
def test_branching_matches_enumeration_best_first_and_depth_first(monkeypatch, most_waiting, count):
    splits, halves = [], branch_and_price._split_range
    monkeypatch.setattr(
        branch_and_price, "_split_range", lambda *given: splits.append(1) or halves(*given)
    )
    monkeypatch.setattr(branch_and_price, "_MOST_WAITING", most_waiting)
    for seed in range(count):
        check_against_enumeration(crowded_instance(seed))
    assert len(splits) > count / 2


@pytest.fixture(scope="module")
def enumerated():
    drawn = [(crowded_instance if seed % 3 == 0 else random_instance)(seed) for seed in range(120)]
    return [(instance, optimum(instance)) for instance in drawn]


@pytest.mark.parametrize("method", LOT_METHODS)
def test_bounds_and_statuses_hold_when_cut_short(method, enumerated):
    for instance, best in enumerated:
        for work in (1, 40, 700, 2500):
            solution = solve_lots(instance, method, Budget(work=work))
            assert solution.bound <= float(best) if solution.bound is not None else best == math.inf
            assert solution.status != "optimal" or solution.value == float(best)


def test_any_prices_give_a_bound():
    generator = np.random.default_rng(1)
    for seed in range(100):
        instance = crowded_instance(seed)
        problem, _, unit = scale(instance)
        pricer, none = Pricer(problem, BudgetTracker(Budget())), np.zeros_like(problem.setup)
        price = generator.integers(-2 * pricer.ticks, 20 * pricer.ticks, 3)
        plans = pricer.best_plans(pricing.Subproblem(price, none, none + problem.demand[:, None]))
        assert plans.bound * unit <= optimum(instance)


def test_running_out_of_labels_proves_nothing(monkeypatch):
    monkeypatch.setattr(pricing, "MOST_LABELS", 3)
    solution = solve_lots(EXAMPLE, "exact", Budget())
    assert (solution.status, solution.value) == ("feasible", 168.5)


@pytest.mark.parametrize(
    ("method", "value"),
    [("proposed-continuous", 164.192), ("proposed", 168.5), *((name, 165) for name in EXACT)],
)
def test_the_papers_example(method, value):
    assert round(solve_lots(EXAMPLE, method, Budget()).value, 3) == value


@pytest.mark.parametrize("settings", [(2, 50, 1), (10, 20, 1), (3, 5, 50)])
def test_exact_proves_large_instances_with_little_work(settings):
    written = dict(zip(("jobs", "machines", "scale"), settings, strict=True), load="heavy")
    (instance,) = read_lot_instances(generate("yusriski-2026", written, 1))
    assert solve_lots(instance, "exact", Budget(work=1_000_000)).status == "optimal"
    assert solve_lots(instance, "exact", Budget(seconds=0)).status == "feasible"


@pytest.mark.parametrize("method", EXACT)
def test_fractions_that_just_fit_do_fit(method):
    assert solve_lots(instance_of((1, "0.3", ["0.1"], ["0.2"])), method, Budget()).value == 0.1
    late = instance_of((1, "0.299999999999", ["0.1"], ["0.2"]))
    assert solve_lots(late, method, Budget()).status == "infeasible"


def test_times_too_fine_for_exact_sums_are_refused():
    with pytest.raises(InputError, match="Round them"):
        solve_lots(instance_of((9, 10**6, ["1.0000000000001"], [1])), "exact", Budget())


def test_rounding_moves_units_off_a_machine_without_time():
    problem, _, _ = scale(instance_of((6, 5, [1, 1], [1, 2])))
    units = round_allocation(problem.demand, np.array([[5.6, 0.4]]))
    assert units.tolist() == [[6, 0]]
    assert repair_allocation(problem, units)
    assert units.tolist() == [[4, 2]]
    assert not repair_allocation(problem, np.array([[8, 0]]))
