"""`capacity` where there are too many combinations to simulate, and with a budget."""

import json
from itertools import product

import numpy as np
import pytest
import yaml

import washplan
from analysis.studies.capacity.stocks import StockModel

DAY = {
    "run_length": "1 d",
    "programs": {"standard": {"duration": 60}},
    "washers": [{"count": 1, "capacity": 1, "cost_per_day": 25}],
    "stations": [{"name": "cooling", "delay": 30}],
    "trays": {"hip": {"stock": 1, "cost_per_day": 10}, "eye": {"stock": 1, "cost_per_day": 3}},
    "cases": [
        {"name": "hips", "times": [0, 0, 170, 170, 400], "needs": {"hip": 1}, "duration": 30},
        {"name": "eyes", "times": [10, 20, 200, 210, 215], "needs": {"eye": 1}, "duration": 30},
    ],
    "policies": ["first-fit"],
}
STOCKS = {"trays.*.stock": "1..8"}


def plan(scenario, targets=(), **arguments):
    return washplan.capacity(scenario, targets, jobs=1, **arguments)


@pytest.fixture(scope="module")
def every_day():
    """All the departments that could be the cheapest, simulated one by one."""
    vary = {"trays.hip.stock": "1..5", "trays.eye.stock": "1..5", "washers.0.count": "1,2"}
    return washplan.sweep(DAY, vary, jobs=1).runs


@pytest.mark.parametrize("washer", [25, 4])
def test_trays_and_machines_are_chosen_together_as_by_enumeration(every_day, washer):
    enough = every_day[every_day["delayed_share"] == 0]
    columns = ["trays.hip.stock", "trays.eye.stock", "washers.0.count"]
    cheapest = enough.loc[(enough[columns] @ [10, 3, washer]).idxmin()]
    vary = STOCKS | {"washers.0.count": "1,2"}
    results = plan(DAY, "delayed_share<=0", vary=vary, overrides={"washers.0.cost_per_day": washer})
    assert [results.best[name] for name in columns] == cheapest[columns].tolist()
    assert results.best["washers.0.count"] == (1 if washer == 25 else 2)
    assert results.verdict.startswith("Buy ")
    assert "the cheapest found and is not proven cheapest" in results.verdict


@pytest.mark.parametrize("vary", [STOCKS, {"trays.*.stock": "1..5"}], ids=["search", "grid"])
def test_a_budget_buys_the_best_service_that_it_can(every_day, vary):
    budget = 365 * 62
    within = every_day[(every_day["cost_per_year"] <= budget) & (every_day["washers.0.count"] == 1)]
    results = plan(DAY, vary=vary, budget=budget)
    row = results.options.set_index(["trays.hip.stock", "trays.eye.stock"]).loc[
        results.best["trays.hip.stock"], results.best["trays.eye.stock"]
    ]
    assert row["cost_per_year"] <= budget
    assert 0 < row["delayed_share"] == within["delayed_share"].min()
    assert "within 22,630 a year" in results.verdict


def test_a_budget_that_buys_nothing_has_no_answer():
    results = plan(DAY, vary=STOCKS, budget=1)
    assert (results.best, results.nearest["trays.hip.stock"]) == (None, 1)


@pytest.mark.parametrize("seed", range(5))
def test_the_allocation_is_within_one_tray_of_the_best(seed):
    random = np.random.default_rng(seed)
    needed = random.poisson([3, 5, 2], (300, 3)) * (random.random((300, 3)) < 0.6)
    levels, prices = [range(1, 13)] * 3, random.integers(1, 9, 3).tolist()
    model = StockModel([needed], levels, prices)
    enough = [s for s in product(*levels) if (needed > s).any(axis=1).sum() <= 15]
    least = min(np.dot(prices, stocks) for stocks in enough)
    assert model.cheapest(15) in enough
    assert model.price(model.cheapest(15)) < least + max(prices)
    assert model.price(model.best_for(least)) <= least
    assert model.held(model.best_for(least + max(prices))) <= 15


ROSTER = DAY | {
    "washers": [{"capacity": 10, "count": 3, "cost_per_day": 1}],
    "stations": [{"name": "packing", "time": 30}],
    "staff": {
        "cost_per_hour": 20,
        "shifts": [
            {"name": "early", "count": 2, "hours": "06:00-12:00", "tasks": ["packing"]},
            {"name": "late", "count": 0, "hours": "12:00-18:00", "tasks": ["packing"]},
        ],
    },
    "trays": {"hip": {"stock": 1, "cost_per_day": 200}},
    "cases": [{"times": [300, 480, 720, 900], "needs": {"hip": 1}, "duration": 30}],
}


def test_a_packer_is_moved_where_that_is_cheaper_than_trays():
    vary = {"trays.*.stock": "auto", "staff.shifts.*.count": "auto"}
    results = plan(ROSTER, "delayed_share<=0", vary=vary, budget=365 * 443)
    assert results.verdict.startswith("Move one packer to 12:00.")
    assert plan(ROSTER, "delayed_share<=0", vary=vary).best == results.best


def test_a_shifts_start_is_found():
    vary = {"staff.shifts.early.start": "04:00..10:00", "staff.shifts.early.count": "1..9"}
    results = plan(
        ROSTER, "delayed_share<=0", vary=vary, overrides={"cases.0.times": [480, 720, 900]}
    )
    assert results.best["staff.shifts.early.count"] == 1
    assert results.best["staff.shifts.early.start"] in ("09:00", "10:00")


def test_random_cases_are_sized_under_a_rule_and_confirmed(command, tmp_path):
    """Nothing queues and cases are lost at once, so by Erlang B 8 trays lose 3.0%, and 7 6.3%."""
    scenario = DAY | {
        "run_length": "2 d",
        "warmup": "4 h",
        "replications": 5,
        "washers": [{"count": 12, "capacity": 1}],
        "trays": {"hip": {"stock": 3}},
        "cases": [{"rate": 2, "needs": {"hip": 1}, "duration": 30, "cancel_after": 0}],
        "policies": ["first-fit", "rolling"],
    }
    (tmp_path / "loss.yaml").write_text(yaml.safe_dump(scenario))
    line = "capacity loss.yaml --vary trays.hip.stock=1..60 --target 'cancelled_share<=5.5%'"
    printed = json.loads(command(f"{line} --jobs 1 --json")[1])
    assert printed["best"]["trays.hip.stock"] in (8, 9)
    assert printed["confirmed"]
    assert printed["search"]["untried_policies"] == ["rolling"]
    assert printed["search"]["simulated"] < 10
    page = (tmp_path / "results" / "report.html").read_text(encoding="utf-8")
    assert "What the search chose" in page
    assert "left out rolling" in page


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"vary": {"trays.hips.stock": "auto"}}, "no such value"),
        ({"vary": {"trays.hip.size": "auto"}}, "no usual range"),
        ({"vary": STOCKS | {"washers.0.cuont": "1..3"}}, "cuont"),
        ({"vary": {"staff.shifts.0.start": "12:00..08:00"}}, "runs backwards"),
        ({"budget": "plenty"}, "plenty"),
        ({"budget": 0}, "may cost in a year"),
    ],
)
def test_a_bad_range_or_budget_is_refused(arguments, words):
    with pytest.raises(washplan.InputError, match=words):
        plan(DAY, "delayed_share<=0", **arguments)


def test_a_rare_breakdown_of_a_steriliser_leaves_the_answer_provisional():
    machine = {"capacity": 9, "breakdowns": {"between": {"exponential": "200 d"}, "repair": "9 d"}}
    steam = {"name": "steam", "programs": {"wrapped": {"duration": 30}}, "machines": [machine]}
    scenario = DAY | {"stations": [steam]}
    results = plan(
        scenario, "mean_loop_time<=120", overrides={"washers.0.count": 4}, max_replications=5
    )
    assert not results.confirmed
    assert "a breakdown of a machine at steam" in results.verdict


@pytest.mark.thorough
def test_washers_alone_are_searched_beyond_the_grids_limit_without_their_options():
    scenario = {
        "run_length": "1 d",
        "programs": {"standard": {"duration": 60}},
        "washers": [{"count": 1, "capacity": 2, "cost_per_day": 5}],
        "arrivals": [{"times": [0] * 22}],
        "options": {"large": {"washers.0.capacity": 30}},
        "policies": ["fifo"],
    }
    vary = {"washers.0.count": "1..600", "programs.standard.duration": "60,90"}
    results = plan(scenario, "max_wait<=0", vary=vary)
    assert results.best["washers.0.count"] == 11
    assert "It left out the scenario's options: 'large'." in results.verdict
