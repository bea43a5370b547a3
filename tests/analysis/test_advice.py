"""A headline is an order only where the model and the runs support one."""

import pytest

import washplan
from tests.departments import RANDOM_SETS, department

COUNT = "washers.0.count"
QUIET = department({"times": [0, 100, 200], "size": 1}, washer={"count": 2}, policies=["fifo"])
UNMATCHED = {"calibration": {"agreed": False}}
FEWER = {"options": {"one fewer": {COUNT: 1}}}
STUDIES = {
    "run": lambda scenario: washplan.run(scenario | FEWER, jobs=1),
    "sweep": lambda scenario: washplan.sweep(scenario, {COUNT: "1,2"}, jobs=1),
    "capacity": lambda scenario: washplan.capacity(
        scenario, vary={COUNT: "1,2"}, targets=["mean_wait<=5"], jobs=1
    ),
}


@pytest.mark.parametrize("study", STUDIES)
def test_an_unmatched_model_gives_no_order_and_giving_up_a_machine_has_its_caveat(study):
    plain, unmatched = (STUDIES[study](each).verdict for each in (QUIET, QUIET | UNMATCHED))
    assert "Do with one washer fewer" in plain
    assert "unconfirmed model, the choice would be to do with one washer fewer" in unmatched
    assert "Do with" not in unmatched
    assert "has no breakdowns" in plain.partition("\n")[0]


def test_with_breakdowns_there_is_no_such_caveat():
    breaking = {"count": 2, "breakdowns": {"at": [500], "repair": 10}}
    scenario = department({"times": [0, 100], "size": 1}, washer=breaking, policies=["fifo"])
    verdict = STUDIES["sweep"](scenario).verdict
    assert "Do with one washer fewer" in verdict
    assert "no breakdowns" not in verdict


def test_one_replication_of_a_random_day_gives_no_order():
    scenario = department(RANDOM_SETS, washer={"count": 9}, run_length="5 h", replications=1)
    verdict = washplan.sweep(scenario | {"policies": ["fifo"]}, {COUNT: "8,9"}, jobs=1).verdict
    assert verdict.startswith("It may be possible to do with one washer fewer, but one replication")


@pytest.mark.parametrize(("price", "is_trade_off"), [(0, True), (1, False)])
def test_a_slight_gain_for_far_more_cycles_is_a_trade_off_without_prices(price, is_trade_off):
    scenario = {
        "programs": {"standard": {"duration": 10, "cost": price}},
        "washers": [{"capacity": 2}],
        "stations": [{"name": "cooling", "delay": 400}],
        "arrivals": [{"times": [0, 20, 100, 120], "size": 1}],
        "policies": [{"name": "full-load", "fill": 1, "patience": 60}, "first-fit"],
    }
    verdict = washplan.run(scenario, jobs=1).verdict
    assert ("is a trade-off" in verdict and "2% less, for 100% more" in verdict) == is_trade_off
    assert ("first-fit is best" in verdict) != is_trade_off


@pytest.mark.parametrize(
    ("seed", "headline"),
    [
        (5, "Add four more washers."),
        (4, "It may pay to add four more washers, but the gain is within noise."),
        (19, "Add four more washers: on fresh seeds, the mean wait is then"),
    ],
)
def test_a_gain_is_an_order_only_if_the_first_or_the_fresh_seeds_show_it(seed, headline):
    keys = {"run_length": "10 h", "replications": 3, "policies": ["fifo"], "seed": seed}
    scenario = department(RANDOM_SETS, washer={"count": 2}, **keys)
    assert washplan.sweep(scenario, {COUNT: "2,6,9"}, jobs=1).verdict.startswith(headline)
